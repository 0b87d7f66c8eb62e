"""Dates as people spell them, turned into UTC."""

import datetime as dt
import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wakexr.core.errors import InputError
from wakexr.io.conventions.zones import parse_zone
from wakexr.io.vocabulary.cells import is_missing
from wakexr.io.vocabulary.words import by_spelling

_MONTH_NAMES = (
    "jan january januar januari", "feb february februar februari", "mar march mär märz mrz maart",
    "apr april", "may mai mei maj", "jun june juni", "jul july juli", "aug august",
    "sep sept september", "oct october okt oktober", "nov november", "dec december dez dezember",
)  # fmt: skip
_MONTHS = by_spelling(dict(enumerate(_MONTH_NAMES, 1)))
_CLOCK = re.compile(
    r"(.*?)(?:T|[\s,_]+|^)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap]\.?m\.?)?\s*(.*)", re.I
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[T _:]?(\d\d)(\d\d)?(\d\d)?(Z|[-+]\d{4})?)?")
_ISO = re.compile(
    r"\d{4}-\d\d-\d\d(?:[T ](?:[01]\d|2[0-3]):\d\d(?::[0-5]\d(?:\.0+)?)?(?:Z|[-+]0\d:00)?)?"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+", re.I)
_NUMERIC = re.compile(r"(\d\d?)([-/. ])(\d\d?)\2(\d{4}|\d\d)(?!\d)")
_PART = "(dd?|tt|mm?|yyyy|yy?|jjjj|jj)"
_FORM = re.compile(rf"(?<![a-z/.-]){_PART}([-/.]?){_PART}\2{_PART}(?![a-gi-z])")
_LETTERS = dict(zip("dtmyj", "ddmyy", strict=True))
_WHOLE = re.compile(r"(\d+)[.,]0+")
_FILL = re.compile(r"-9{2,6}(\.0)?")
_UNIX = re.compile(r"(\d{9}|1[0-8]\d{8})(\.\d+|(?<=\d{10})(?:000){1,3})?")
_HOURLY = re.compile(r"18\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d")
_EXCEL_EPOCH = dt.datetime(1899, 12, 30)
_REMEDY = "Write dates like 2024-02-01 13:00."


def stated_form(text: str) -> str | None:
    """The order of day, month and year in a pattern in `text`, if it gives only one.

    >>> stated_form("Date (TT.MM.JJJJ)"), stated_form("format: %y%m%d"), stated_form("YYYYMMDD")
    ('d m y', 'ymd', None)
    """
    plain = re.sub(r"%([dmy])", r"\1\1", text.lower())
    forms = {
        (" " if match[2] else "").join(_LETTERS[part[0]] for part in match.group(1, 3, 4))
        for match in _FORM.finditer(plain)
        if len(match[0]) > 4 and match.group(1, 3) != ("yyyy", "mm")  # that needs no telling
    }
    forms = {form for form in forms if set(form) >= set("dmy")}
    return forms.pop() if len(forms) == 1 else None


def in_form(texts: list[str], form: str) -> list[str]:
    """The texts with the dates that fit a :func:`stated_form` written like 2024-02-01."""
    # Without separators, a spreadsheet may have dropped the first zero.
    digits = r"\d\d?" if " " in form else r"(?:\d\d|^\d)"
    parts = {" ": "[-/. ]", "y": r"(?P<y>\d{4}|\d\d)"} | {p: f"(?P<{p}>{digits})" for p in "dm"}
    pattern = re.compile("^" + "".join(map(parts.__getitem__, form)) + r"(?=$|[T\s,_])")

    def written(date: re.Match[str]) -> str:
        return f"{full_year(date['y'])}-{date['m']:0>2}-{date['d']:0>2}"

    return [pattern.sub(written, _WEEKDAY.sub("", text)) for text in texts]


def is_unix(texts: Iterable[str]) -> bool:
    """Whether these count seconds or milliseconds since 1970, and are not like 1899123123."""
    given = list(filter(None, texts))
    counts = bool(given) and all(map(_UNIX.fullmatch, given))
    return counts and not all(map(_HOURLY.fullmatch, given))


def _day_first(texts: list[str], where: Callable[[int], str], remedy: str) -> bool:
    """The order of day and month, as the column proves it. With dots, the day comes first."""
    found = [(row, match) for row, text in enumerate(texts) if (match := _NUMERIC.match(text))]
    if any(int(match[1]) > 12 for _, match in found):
        firsts, lasts = ({match[part] for _, match in found} for part in (1, 4))
        row, match = found[0]
        if match[2] != "." and len(lasts) > len(firsts) and max(map(int, lasts)) <= 31:
            raise InputError(f"{where(row)}: in {texts[row]!r} the year may come first. {_REMEDY}")
        return True
    if any(int(match[3]) > 12 for _, match in found):
        return False
    for row, match in found:
        if match[2] != "." and int(match[1]) != int(match[3]):
            raise InputError(
                f"{where(row)}: in {texts[row]!r} either the day or the month may come first. "
                + remedy
            )
    return True


def full_year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    return int(digits) + (0 if len(digits) == 4 else 2000 if int(digits) < 69 else 1900)


def _date(text: str, day_first: bool) -> dt.datetime:
    if re.fullmatch(r"\d{5}", text):
        return _EXCEL_EPOCH + dt.timedelta(days=int(text))
    if re.fullmatch(r"\d{4}[.,]\d", text):  # 2016.5 may be July, and 2016.1 October
        raise ValueError(text)
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)?$", r"\1 \2 \3", text)
    parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.casefold()))
    named = [part for part in parts if part in _MONTHS]
    if named:
        parts.remove(named[0])
        parts = parts if parts and len(parts[0]) == 4 else parts[::-1]
        parts.insert(1, str(_MONTHS[named[0]]))
    elif len(parts) == 3 and len(parts[0]) != 4:
        parts = parts[::-1] if day_first else [parts[2], *parts[:2]]
    elif len(parts) == 2 and len(parts[1]) == 4:
        parts = parts[::-1]
    if not 1 <= len(parts) <= 3 or (len(parts) < 3 and not named and len(parts[0]) != 4):
        raise ValueError(text)
    year, month, day = (*parts, "1", "1")[:3]
    return dt.datetime(full_year(year), int(month), int(day))


def _moment(text: str, day_first: bool) -> dt.datetime:
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return _EXCEL_EPOCH + dt.timedelta(minutes=round(float(text.replace(",", ".")) * 1440))
    if match := _COMPACT.fullmatch(text):
        date, clock, half, zone = "-".join(match.groups()[:3]), match.groups()[3:6], None, match[7]
    elif match := _CLOCK.fullmatch(text):
        date, clock, half, zone = match[1], match.groups()[1:4], match[5], match[6]
    elif match := re.fullmatch(r"(\d{4}-\d\d-\d\d)[T ](\d\d)(Z)?", text):
        date, clock, half, zone = match[1], (match[2], None, None), None, match[3]
    else:
        return _date(text, day_first)
    hour, minute, second = (float((part or "0").replace(",", ".")) for part in clock)
    if minute >= 60 or second > 60 or hour + minute / 60 > (12.99 if half else 24):
        raise ValueError(text)
    if half:
        hour = hour % 12 + 12 * (half[0].lower() == "p")
    moment = _date(date, day_first) + dt.timedelta(hours=hour, minutes=minute, seconds=second)
    return moment.replace(tzinfo=parse_zone(zone)) if zone else moment


def _spelled(cell: Any) -> str:
    if type(cell) is str and _ISO.fullmatch(cell):  # the usual case, which needs none of the rest
        return cell
    if is_missing(cell) or _FILL.fullmatch(str(cell)):
        return ""
    if isinstance(cell, dt.date):
        return cell.isoformat()
    return whole(_WEEKDAY.sub("", " ".join(str(cell)[:80].split())))


def whole(text: str) -> str:
    """A whole number without the zeros that pandas and Excel add, as in 2016.0."""
    return match[1] if (match := _WHOLE.fullmatch(text)) else text


class Written(NamedTuple):
    """Times as a column has them. Those that named their own zone are in UTC already."""

    times: np.ndarray
    naive: np.ndarray
    """Which of them are still as the clock of `zone` showed them."""
    zone: str | None

    def take(self, rows: np.ndarray) -> "Written":
        return Written(self.times[rows], self.naive[rows], self.zone)

    def readings(self) -> tuple[np.ndarray, np.ndarray]:
        """The earlier and the later time in UTC that each may mean. A skipped one gives NaT."""
        if self.zone is None:
            return self.times, self.times
        zone, clock = parse_zone(self.zone), pd.DatetimeIndex(self.times)
        one, other = (
            clock.tz_localize(zone, np.full(len(clock), summer), "NaT").tz_convert(None).to_numpy()
            for summer in (True, False)
        )
        early, late = np.minimum(one, other), np.maximum(one, other)
        return np.where(self.naive, early, self.times), np.where(self.naive, late, self.times)

    def placed(self) -> np.ndarray:
        """The times in UTC. Their order tells the two passes through autumn's repeated hour apart,
        and where it does not, they are NaT.
        """
        early, late = self.readings()
        times, twice = early.copy(), np.flatnonzero(early < late)
        falling = (times[1:] < times[:-1]).sum() > (times[1:] > times[:-1]).sum()
        for _, night in pd.Series(twice).groupby(self.times[twice].astype("M8[M]")):
            rows = night.to_numpy()[:: -1 if falling else 1]
            second = _second_pass(self.times[rows])
            times[rows] = "NaT" if second is None else np.where(second, late[rows], early[rows])
        return times

    def in_utc(self, where: Callable[[int], str]) -> np.ndarray:
        """The times in UTC, if all of them can be placed."""
        if (lost := np.isnat(times := self.placed()) & self.naive).any():
            raise self.refusal(int(lost.argmax()), where)
        return times

    def refusal(self, row: int, where: Callable[[int], str]) -> InputError:
        skipped = np.isnat(self.take(np.array([row])).readings()[0][0])
        return InputError(
            f"{where(row)}: the times do not follow the clock changes of {self.zone}, where "
            f"{pd.Timestamp(self.times[row])} {'does not exist' if skipped else 'comes twice'}. "
            "If the clock ignores summer time, name a fixed offset such as 'UTC+01:00'."
        )


def _second_pass(shown: np.ndarray) -> np.ndarray | None:
    """Which times of a repeated hour come after the clock was put back, if their order tells."""
    if (back := np.flatnonzero(shown[1:] <= shown[:-1])).size == 1:
        return np.arange(shown.size) > back[0]
    paired = (np.unique(shown, return_counts=True)[1] == 2).all()  # sorted by the clock
    return pd.Index(shown).duplicated() if paired else None


def parse_times(
    cells: Iterable[Any], where: Callable[[int], str], *, zone: str | None, day_first: bool | None
) -> np.ndarray:
    """A column as datetime64[ns] in UTC, NaT where missing.

    `zone` holds for the cells that name none. Without it they are taken as UTC.
    """
    return as_written(cells, where, zone, day_first).in_utc(where)


def as_written(
    cells: Iterable[Any],
    where: Callable[[int], str],
    zone: str | None,
    day_first: bool | None,
    order_remedy: str | None = None,
) -> Written:
    texts = [_spelled(cell) for cell in cells]
    zoned = np.zeros(len(texts), bool)
    if is_unix(texts):
        seconds = [int(match[1]) if match else None for match in map(_UNIX.fullmatch, texts)]
        return Written(np.array(seconds, "M8[s]").astype("M8[ns]"), zoned, None)
    day_first = (
        _day_first(texts, where, order_remedy or _REMEDY) if day_first is None else day_first
    )
    moments: list[dt.datetime | None] = [None] * len(texts)
    for row, text in enumerate(texts):
        if not text:
            continue
        try:
            iso = _ISO.fullmatch(text)
            moment = dt.datetime.fromisoformat(text) if iso else _moment(text, day_first)
            if not 1800 <= moment.year <= 2200:
                raise ValueError(text)
        except InputError as error:
            raise InputError(f"{where(row)}: {error}") from error
        except (ValueError, OverflowError) as error:
            raise InputError(f"{where(row)}: {text!r} is not a date. {_REMEDY}") from error
        if moment.tzinfo is not None:
            zoned[row], moment = True, moment.astimezone(dt.UTC).replace(tzinfo=None)
        moments[row] = moment
    times = pd.DatetimeIndex(moments).as_unit("ns").to_numpy(copy=True)
    naive = ~zoned & ~np.isnat(times)
    if zone is not None and naive.any():
        try:
            parse_zone(zone)
        except InputError as error:
            raise InputError(f"{where(int(naive.argmax()))}: {error}") from error
    elif naive.any() and zoned.any():
        raise InputError(
            f"{where(int(naive.argmax()))}: this time names no time zone, but others in its "
            "column do. Give all of them one."
        )
    return Written(times, naive, zone if naive.any() else None)
