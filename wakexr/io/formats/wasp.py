"""WAsP's observed wind climate (.tab) and its resource files (.wrg, .rsf)."""

import re
from contextlib import suppress
from functools import cache
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np
import xarray as xr

from wakexr.core.errors import InputError
from wakexr.io import limits
from wakexr.io.formats.text import read_text
from wakexr.io.log import Entry, Log
from wakexr.io.records.climate import Climate, common_whole, rounding
from wakexr.io.records.part import Format, Part, Reading
from wakexr.io.vocabulary.units import unit_of_shares
from wakexr.io.vocabulary.words import number

SUFFIXES = (".tab", ".wrg", ".rsf")
_TITLE_LINES = 6
_OTHER_MEAN = 0.04
"""A mean that differs from a histogram's by this share is not explained by its bins."""
_HEAD, _SECTOR = (10, 10, 10, 8, 5, 5, 6, 15, 3), (4, 4, 5)
"""The widths of a resource file's fields: name, x, y, ground, height, A, k, power and the number
of sectors, and then each sector's frequency in per mille, 10 A and 100 k."""

Line = tuple[int, str]


def _lines(text: str) -> list[Line]:
    numbered = enumerate(re.split(r"\r\n?|\n", text), 1)
    return [(count, line.rstrip()) for count, line in numbered if line.strip(' \t,;"')]


def _numbers(line: str) -> list[float] | None:
    """The numbers of a line. A comma is a decimal mark if something else separates them."""
    line = line.replace('"', " ").replace("\u2212", "-").strip(" \t,;")
    decimal = "." not in line and re.search(r"[\s;]", line) and not re.search(r",\s", line)
    try:
        return [
            float(word) for word in re.split(r"[\s;,]+", line.replace(",", "." if decimal else " "))
        ]
    except ValueError:
        return None


def _tab_start(lines: list[Line], named: bool) -> int | None:
    """The index of the line with the position, if the sectors follow as they must."""
    rows = [_numbers(line) or [] for _, line in lines[: _TITLE_LINES + 4]]
    for start in range(len(rows) - 3):
        place, head, rose, first = rows[start : start + 4]
        headed = len(place) == 3 and len(head) in (3, 4) and head[0] in range(1, 361)
        if headed and (len(rose) == len(first) - 1 == head[0] or (named and len(rose) > 4)):
            return start
    return None


def _recognises(path: Path, head: bytes) -> bool:
    suffix = path.suffix.lower()
    if suffix in (".lib", ".gwc"):
        return False
    lines = _lines(head.decode("utf-8-sig", "replace"))
    return suffix in SUFFIXES[1:] or _tab_start(lines, suffix == ".tab") is not None


def _open(path: Path, label: str, reading: Reading) -> list[Part]:
    lines = _lines(read_text(path, label))
    start = None if path.suffix.lower() in SUFFIXES[1:] else _tab_start(lines, True)
    above = tuple(line for _, line in lines[: start or 0])
    title = " ".join(above)
    if start is None:
        climate = _grid(lines, label, reading)
    else:
        climate = _tab(lines[start:], title, label, reading)
    climate.title = above
    climate.names["probability"] = "frequency"
    if given := reading.units.get("frequency"):
        climate.unit = unit_of_shares(given)
    reading.log.entries += [Entry(label, "title line", line) for line in above]
    return [Part(label, xr.Dataset(attrs={"title": title}), climate=climate)]


def _row(line: Line, count: int, label: str) -> list[float]:
    values = _numbers(line[1])
    if values is None or len(values) != count or not all(0 <= v < np.inf for v in values):
        raise InputError(
            f"{label}, line {line[0]} must hold {count} numbers, none of them negative, but is "
            f"{line[1].strip()[:60]!r}. Correct it, or export the file again."
        )
    return values


def _tab(lines: list[Line], title: str, label: str, reading: Reading) -> Climate:
    latitude, longitude, height = _numbers(lines[0][1]) or []
    second, (sectors, factor, offset, *kind) = lines[1][0], _numbers(lines[1][1]) or []
    if any(kind) or not 0 < factor < np.inf:
        cause = f"file's type is {kind[0]:g}" if any(kind) else f"speed factor is {factor:g}"
        raise InputError(f"{label}, line {second}: the {cause}. Export it as a plain histogram.")
    count, log = int(sectors), reading.log
    limits.check_cells(count * len(lines), label, "Use fewer bins.")
    rose = np.array(_row(lines[2], count, label))
    table = np.array([_row(line, count + 1, label) for line in lines[3:]])
    edges, table = np.r_[0, table[:, 0]], table[:, 1:]
    if (falling := np.diff(edges[1:]) <= 0).any():
        raise InputError(
            f"{label}, line {lines[4 + falling.argmax()][0]}: the upper edges of the speed bins "
            "must rise. Correct the line. A file must hold one climate only."
        )
    shares = _by_sector(table, rose, label, reading) * rose
    mean = np.average((edges[1:] + edges[:-1]) / 2, weights=shares.sum(axis=1))
    factor = _speed_factor(factor, np.diff(edges), mean, title, label, log)
    edges = edges * factor
    if (factor, offset) != (1, 0):
        log.note(
            f"{label}: the speeds were multiplied by {factor:g} and the sectors turned by "
            f"{offset:g}°, as it says."
        )
    low, direction = np.meshgrid(edges[:-1], (offset + 360 / count * np.arange(count)) % 360)
    columns = {"direction": direction, "speed_from": low, "probability": shares.T}
    columns["speed_to"] = np.broadcast_to(edges[1:], low.shape)
    cells = xr.Dataset({name: ("cell", values.ravel()) for name, values in columns.items()})
    climate = Climate(label, cells.assign(reference_height=height) if height > 0 else cells)
    climate.where = lambda cell: f"{label}, line {lines[3 + cell % len(table)][0]}"
    climate.rounded = rose
    if abs(latitude) <= 90 and abs(longitude) <= 360 and (latitude or longitude):
        climate.place = latitude, longitude - 360 * (longitude > 180)
    else:
        log.note(f"{label} gives no latitude and longitude, so its position was not checked.")
    return climate


def _speed_factor(
    factor: float, widths: np.ndarray, mean: float, title: str, label: str, log: Log
) -> float:
    """The factor to apply. brightwind writes the bins' width in its place, and means none.

    `mean` is the mean speed without it, which a title may confirm or contradict.
    """
    said = re.search(r"(?i)(?:mean|average)\D{0,60}(\d+[.,]\d+) ?m/s", title)
    stated = number(said[1]) if said else np.nan
    with_it, without = (abs(mean * each - stated) for each in (factor, 1))
    if factor != 1 and (abs(widths - factor) < 0.006).any() and not with_it < without:
        log.tell(
            "brightwind" not in title.lower(),
            f"{label}: the speed factor {factor:g} was not applied, since it seems to be the bins' "
            f"width, as brightwind writes it. The mean is {mean:.2f} m/s. If the factor is meant, "
            "multiply the bins' edges by it, and set it to 1.",
        )
        factor = 1
    if abs(mean * factor - stated) > _OTHER_MEAN * stated:
        log.caution(
            f"{label}: its mean speed is {mean * factor:.2f} m/s, but the title says {stated:g}. "
            "Check the speed factor and the bins' upper edges."
        )
    return factor


def _by_sector(table: np.ndarray, rose: np.ndarray, label: str, reading: Reading) -> np.ndarray:
    """Each sector's frequencies as shares of it. They are per mille, or counts of observations."""
    sums, occurs = table.sum(axis=0), rose > 0
    if not sums[occurs].all() or not occurs.any():
        raise InputError(
            f"{label}: sector {(occurs & (sums == 0)).argmax() + 1} has no speeds or no frequency. "
            "Export the file again."
        )
    whole = common_whole(sums.max())
    exact = (
        whole and (abs(sums[occurs] / whole - 1) <= max(rounding(table[:, 0], whole), 2e-3)).all()
    )
    if not exact and not np.allclose(sums / sums.sum(), rose / rose.sum(), atol=2e-3):
        ends = " to ".join(dict.fromkeys(f"{end(sums[occurs]):g}" for end in (min, max)))
        text = f"{label}: the speeds of a sector add up to {ends}, and not to 1000"
        if sums[occurs].min() < 0.98 * whole if whole else sums.max() < 1000:
            raise InputError(f"{text}. The file may be cut short: export it again.")
        reading.log.caution(
            f"{text}. Each was scaled to its sector's frequency: check that no line is lost."
        )
    return table / np.where(sums > 0, sums, 1)


def _grid(lines: list[Line], label: str, reading: Reading) -> Climate:
    grid = _numbers(lines[0][1]) if lines else None
    gridded = grid is not None and len(grid) == 5
    lines = lines[gridded:]
    if not lines:
        raise InputError(f"{label} is a WAsP resource grid with no points. Export it again.")
    first = _record(lines[0], label)
    count = len(lines) * len(first)
    limits.check_cells(count, label, "Export a smaller area.")
    table = np.empty((len(lines), len(first)))
    for row, line in zip(table, lines, strict=True):
        if len(values := _record(line, label)) != len(first):
            raise InputError(
                f"{label}, line {line[0]} has other sectors than the first. Correct it."
            )
        row[:] = values
    sectors = table[:, 8:].reshape(len(table), -1, 3) / (1, 10, 100)
    names = ("probability", "weibull_a", "weibull_k")
    cells = xr.Dataset({name: (("point", "cell"), sectors[..., i]) for i, name in enumerate(names)})
    cells["direction"] = "cell", np.linspace(0, 360, sectors.shape[1], endpoint=False)
    cells = cells.assign(x=("point", table[:, 0]), y=("point", table[:, 1]))
    if table[:, 3].any():
        cells["reference_height"] = "point", table[:, 3]
    if grid and gridded and len(table) < grid[0] * grid[1]:
        reading.log.caution(
            f"{label} has {len(table):,} of the {grid[0] * grid[1]:,.0f} points of its grid. "
            "Unless the others were masked, the file is cut short."
        )
    return Climate(label, cells, unit="per mille")


def _record(line: Line, label: str) -> list[float]:
    """The numbers after the name. Fields may touch, and some programs keep to no columns."""
    text, head, each = line[1], sum(_HEAD), sum(_SECTOR)
    count, rest = divmod(len(text) - head, each)
    if count > 0 and not rest and text[head - 3 : head].strip() == str(count):
        with suppress(ValueError):
            return [float(text[start:end]) for start, end in _fields(count)]
    words = re.split(
        r"[\s;,]+" if "." in text[10:] else r"[\s;]+", text.replace('"', " ").strip(" \t,;")
    )
    for start in range(min(len(words) - 10, 5)):
        values = _numbers(" ".join(words[start:]))
        if values and len(values) == 8 + 3 * values[7]:
            return values
    raise InputError(
        f"{label}, line {line[0]} is no line of a WAsP resource grid: it needs a name, x, y, the "
        "ground's height, the wind's height, A, k, a power, the number of sectors, and three "
        "numbers for each sector. Export the file again."
    )


@cache
def _fields(sectors: int) -> list[tuple[int, int]]:
    return list(pairwise(accumulate(_HEAD + _SECTOR * sectors)))


FORMAT = Format(recognises=_recognises, open=_open)
