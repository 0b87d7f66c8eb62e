"""Time zones: their names, and which of those in a title is that of a column's times."""

import datetime as dt
import re
import zoneinfo
from collections.abc import Iterator, Sequence
from itertools import islice

from wakexr.core.errors import InputError
from wakexr.io.conventions.titles import GAP, Fact
from wakexr.io.vocabulary.quantities import LOCAL, ZONES, zone_apart
from wakexr.io.vocabulary.words import any_of, number

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+]) ?(\d\d?(?:[.,]\d\d?)?)(?::?(\d\d))?", re.I)
# Each of BST, EST, CST and the like names several zones, so they are found in order to be refused.
_ZONE_NAME = (
    r"(?<![a-z])(?:(?:UTC|GMT)(?: ?[-+] ?\d\d?(?::?\d\d|[.,]\d\d?)?(?:h(?:rs?)?)?)?"
    rf"|{any_of(ZONES)}|BST|[ECMP][SD]T"
    r"|(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US|Etc)/[\w/+-]+)(?![a-z])"
)
_LOCAL = rf"(?<![a-z])(?:{any_of(LOCAL)})(?![a-z])"
_LABEL = (
    r"(?:(?:time|zeit|tijd|tids)[ _-]?zone?|zona horaria|fuseau horaire|fuso orario|"
    r"(?<![a-z])tz|(?:utc|gmt|time)[ _-]?(?:offset|difference|shift)"
    r"|(?:offset|difference|hours)[ _](?:from|to)[ _](?:utc|gmt))"
)
_OTHER_ZONE = re.compile(
    r"(?<![A-Za-z])(?:[IJKHAN]ST|MSK|(?:A[CEKW]|NZ|SA)[SD]T|[AN]DT|BRT|SGT|HKT|LT)(?![A-Za-z])"
    r"|(?i:\b(?:(?<!mean )(?:standard|daylight|european|eastern|central|mountain|pacific) time"
    r"|(?:winter|normal|standard)zeit)\b|(?<=[\[(])(?:eastern|central|mountain|pacific)(?=[\])]))"
)
"""Zones that are not understood, but must not pass for UTC."""
_IN_WORDS = {
    "[\u2212\u2013](?= ?\\d)": "-",
    r"\b(?:one|an)(?= hour)": "1",
    r"(?<=UTC|GMT) minus ?(?=\d)": "-",
    r"(?<=UTC|GMT) plus ?(?=\d)": "+",
    r"\b([\d.:]+) ?h(?:ours?|rs?)? (?:behind|west of) (UTC|GMT)": r"\2-\1",
    r"\b([\d.:]+) ?h(?:ours?|rs?)? (?:ahead of|east of) (UTC|GMT)": r"\2+\1",
    r"(?<=[\[(])(?=[-+]\d\d:\d\d[\])])": "UTC",
}
"""Other ways to write an offset."""
_COUNTED = (
    rf"{_LABEL}(?P<words>(?:[ _](?:offset|from|to|utc|gmt|in|is|of|hours|h|min|minutes|seconds|s)"
    rf"(?![a-z])){{0,5}}){GAP}(?:UTC|GMT)? ?(?P<count>[-+]? ?\d{{1,5}}(?:[.,:]\d\d?)?)(?![\d/-])"
    r" ?(?P<unit>min|sec|s\b)?"
)
_MENTION = re.compile(f"{_COUNTED}|{_ZONE_NAME}", re.I)
_WORDS_TOO = {"Z": 0, "WET": 0, "WEST": 1}
"""These are zones only where one must stand."""
_MOST_IN_A_LINE = 20
_OF_THE_FILE = re.compile(r"(creat|export|download|generat|request|print|modif|erstell).*\d", re.I)
_SUMMER_TIME = re.compile(r"daylight|summer.?time|sommerzeit|\bDST\b", re.I)
_DENIED = re.compile(r"\b(no|not|without|false|off|ohne|keine|0)\b", re.I)


def parse_zone(text: str) -> dt.tzinfo:
    """The time zone that `text` names: UTC, +01:00, UTC+1, CET (fixed) or Europe/Berlin."""
    text = str(text).strip("()[] \t")
    known = (ZONES | _WORDS_TOO).get(text.upper(), text)
    if not isinstance(known, str):
        return dt.timezone(dt.timedelta(hours=known))
    try:
        if match := _OFFSET.fullmatch(text.rstrip("hrs")):
            offset = dt.timedelta(hours=number(match[2]), minutes=number(match[3]))
            if number(match[2]) % 0.25 == 0:  # 5.30 may mean hours and minutes
                return dt.timezone(-offset if match[1] == "-" else offset)
        if "/" in known:
            return zoneinfo.ZoneInfo(known.title() if known.islower() else known)
    except (ValueError, KeyError, OSError):
        pass
    raise InputError(
        f"The time zone {text!r} is unknown or ambiguous. Name it like 'UTC', 'UTC+01:00' or "
        "'Europe/Berlin'."
    )


def zone_in(text: str) -> str | None:
    """The time zone that a header mentions, as :func:`parse_zone` takes it."""
    text = _plain(zone_apart(text))
    found = re.findall(_ZONE_NAME, text, re.I) or re.findall(_LOCAL, text, re.I)
    return max(found or _OTHER_ZONE.findall(text), key=len, default=None)


def _plain(text: str) -> str:
    """A text with its offsets written like UTC-5.

    >>> _plain("Times are 5 hours behind UTC"), _plain("time (+01:00)")
    ('Times are UTC-5', 'time (UTC+01:00)')
    """
    for words, short in _IN_WORDS.items():
        text = re.sub(words, short, text)
    return text


def offset_zone(count: str, unit: str = "") -> str | None:
    """The zone that lies `count` hours, minutes or seconds ahead of UTC.

    >>> offset_zone("5.5"), offset_zone("-18000", "seconds"), offset_zone("+0100")
    ('UTC+05:30', 'UTC-05:00', 'UTC+01:00')
    """
    sign, digits = "-" if "-" in count else "+", count.lstrip("+- ")
    stated = re.search(r"(?<![a-z])(min|sec|s(?![a-z]))", unit.lower())
    if not stated and (clock := re.fullmatch(r"(\d\d?(?=:)|0\d|1[0-4]):?(00|30|45)", digits)):
        minutes = 60.0 * int(clock[1]) + int(clock[2])
    elif re.fullmatch(r"\d{1,5}([.,]\d+)?", digits):
        size = number(digits)
        scale = stated[1][0] if stated else "h" if size <= 14 else "m" if size <= 840 else "s"
        minutes = size * {"h": 60, "m": 1, "s": 1 / 60}[scale]
    else:
        return None
    whole = round(minutes)
    exact = abs(minutes - whole) < 1e-6 and whole % 15 == 0 and whole <= 840
    return f"UTC{sign}{whole // 60:02d}:{whole % 60:02d}" if exact else None


def _mentions(line: str) -> Iterator[tuple[str | None, str]]:
    """Each zone in a line, or None for one that is not understood, with the words about it."""
    line, end = _plain(line), 0
    for match in islice(_MENTION.finditer(line), _MOST_IN_A_LINE):
        lead, after, end = line[end : match.start()], line[match.end() :], match.end()
        clauses = [part for part in re.split(r"[;,\t]|\. ", lead) if re.search(r"[^\W\d]", part)]
        about = "".join(clauses[-1:])
        if _OF_THE_FILE.search(about):
            continue
        if match["count"]:
            behind = re.match(r"(?i)\s*(h\w*\s+)?(behind|west|W\b)", after)
            unit = " ".join(filter(None, match.group("words", "bracket", "unit")))
            yield (
                offset_zone("-" * bool(behind) + match["count"], unit),
                f"{re.split(r'[;,]|[^ -~]', lead)[-1]}{match[0]}",
            )
        elif re.match(r"(?i)\s*=|[ _-]?offset", after) or re.search(r"(?i)(from|of) $", lead):
            yield None, about  # as in "UTC = local + 5" or "converted from UTC"
        elif match[0][0].isupper() or re.search("(?i)time|zeit|tz", about):
            yield match[0], about or re.split(r"[;,\t]", after)[0]


def _rank(about: str, column: str) -> int:
    """How surely these words speak of the times in `column`."""
    local = re.search("(?i)local|site|station|lokal|orts", about)
    if re.search("(?i)offset.seconds", about):  # the shift that a program applied to the times
        return 5
    if local and re.search("(?i)local|lokal", column):
        return 4
    named = rf"(?<!\w)(?:data|times|time ?stamps?|{re.escape(column)})(?!\w)(?![ -]?zone)"
    if re.search(named, re.sub(r"(?i)(local|site|station).time", "", about), re.I):
        return 3
    return 1 if local else 2 if re.search(f"(?i)time|zeit|{_LABEL}", about) else 0


def title_zones(lines: Sequence[str], column: str) -> Fact[list[str | None]]:
    """The zones that the title gives the times in `column`, as a list with the likeliest first.

    The list ends in None if the title says more than is understood.

    >>> title_zones(["time in UTC, local_time in Europe/Berlin"], "time").value
    ['UTC']
    >>> title_zones(["Site Timezone: -5; Data Timezone: 0"], "Hour").value
    ['UTC+00:00']
    """
    found = [(_rank(about, column), zone, s) for s in lines for zone, about in _mentions(s)]
    if ranks := [rank for rank, zone, _ in found if zone]:
        best = {zone: line for rank, zone, line in found if zone and rank == max(ranks)}
        return _with_doubts(best, lines, by_place=max(ranks) == 1)
    timed = [s for s in lines if re.search("(?i)time|zeit|dates", s) and not _OF_THE_FILE.search(s)]
    if local := [line for line in timed if re.search(_LOCAL, line, re.I)]:
        return Fact(["local"], tuple(local))
    labelled = [s for s in lines if re.search(rf"{_LABEL}\W*\w", s, re.I)]
    labelled += filter(_OTHER_ZONE.search, timed)
    unclear = tuple(dict.fromkeys([*(line for _, _, line in found), *labelled]))
    return Fact([None] * bool(unclear), unclear)


def _with_doubts(
    best: dict[str, str], lines: Sequence[str], by_place: bool
) -> Fact[list[str | None]]:
    """A fixed offset beside "daylight saving" is in doubt, and so is a zone of the site alone."""
    zones = sorted(best, key=lambda zone: "/" not in zone)
    summer = [s for s in lines if _SUMMER_TIME.search(s) and not _DENIED.search(s)]
    summer = [] if "/" in zones[0] or zones[0] in ("UTC", "CEST", "MESZ") else summer
    of_site = by_place and re.search("(?i)site|station|local_", " ".join(best.values()))
    doubt = [None] * bool(summer or of_site)
    return Fact([*zones, *doubt], tuple(dict.fromkeys([*best.values(), *summer])))
