"""The .srw files of the System Advisor Model, in which the WIND Toolkit also comes.

Five lines give the site, a description, and each column's quantity, unit and height. The rows have
no times: they run through one year of 365 days.
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from wakexr.core.errors import InputError, counted
from wakexr.io.formats.rows import text_rows, title_lines
from wakexr.io.formats.text import read_text
from wakexr.io.records.part import Format, Reading
from wakexr.io.records.table import Table
from wakexr.io.vocabulary.cells import is_number

_QUANTITY = re.compile("temp(erature)?|pres(sure)?|speed|velocity|dir(ection)?", re.I)
_HOURS = 8760
_ANY_YEAR = "2001"


def _open(path: Path, label: str, reading: Reading) -> list[Table]:
    text = read_text(path, label)
    rows, separator = text_rows(text, label, lambda name: bool(_QUANTITY.fullmatch(name)))
    named = [i for i, (_, cells) in enumerate(rows[:9]) if _QUANTITY.fullmatch(cells[0])]
    if not named or not named[0] or len(rows) < named[0] + 4:
        raise InputError(
            f"{label} is not a whole .srw file. It needs lines for the site, a description, the "
            "quantities, their units and their heights, and then the data."
        )
    site, rows = rows[max(named[0] - 2, 0)][1] + [""] * 7, rows[named[0] :]
    width = len(list(filter(None, rows[0][1])))
    for line, cells in rows:
        if len(cells) < width or any(cells[width:]):
            raise InputError(f"{label}, line {line} does not have {width} cells. Correct it.")
    grid = np.array([cells[:width] for _, cells in rows], object)
    names = [f"{name} at {height} m [{unit}]" for name, unit, height in grid[:3].T]
    if not all(map(is_number, grid[2])) or len(set(names)) < width:
        raise InputError(f"{label}, line {rows[2][0]} must give each column a height of its own.")
    columns = {"time": _times(re.sub(r"[.,]0+$", "", site[4]), len(rows) - 3, label, reading)}
    columns |= dict(zip(names, grid[3:].T, strict=True))
    lines = np.array([line for line, _ in rows[3:]])
    place = title_lines([["Latitude", site[5], "Longitude", site[6]]], None)
    table = Table(label, columns, lines, separator=separator, statements=place)
    return [table]


def _times(year: str, count: int, label: str, reading: Reading) -> np.ndarray:
    stated = bool(re.fullmatch(r"(19|20)\d\d", year))
    year, leap = year if stated else _ANY_YEAR, count % (_HOURS + 24) == 0
    hours = _HOURS + 24 * leap
    if count > hours and count % hours:
        rows = counted(count, "row")
        raise InputError(f"{label} has {rows}, which is not one year in equal steps.")
    step = pd.Timedelta(hours=1) / max(count // hours, 1)
    times = pd.date_range(year, periods=count + pd.Timedelta(days=1) // step, freq=step)
    times = times[leap | (times.month != 2) | (times.day != 29)][:count]
    (reading.log.note if stated and reading.timezone else reading.log.caution)(
        f"{label} has no times{'' if stated else ' and no year'}, so its rows were counted from "
        f"the start of {year}, in {reading.timezone or 'UTC'}. Such files are often in local "
        "standard time, which timezone= can name."
    )
    return np.array(times.strftime("%Y-%m-%d %H:%M:%S"), object)


FORMAT = Format(
    patterns=("*.srw",), recognises=lambda path, head: path.suffix.lower() == ".srw", open=_open
)
