"""Tables with a column for each sector, and frequency tables with one for each speed."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wakexr.air.spellings import key
from wakexr.core.errors import InputError, counted
from wakexr.io import limits
from wakexr.io.climates.states import sector_width
from wakexr.io.climates.tables import climate_part, is_summary, table_climate
from wakexr.io.formats.rows import Row, title_lines
from wakexr.io.records.part import Part, Reading
from wakexr.io.records.table import Table
from wakexr.io.vocabulary.cells import is_missing, is_number
from wakexr.io.vocabulary.labels import read_header
from wakexr.io.vocabulary.roses import bin_edges, is_calm, own_term, sector_centres
from wakexr.io.vocabulary.units import SPEEDS, split_header, unit_in

MAX_BYTES, _MAX_ROWS = 5 * limits.MB, 1000
"""A larger table is no matrix."""
_WHOLE_SECTOR = ("", "all", "total", "totals", "sum", "gesamt")


def frame_rows(frame: pd.DataFrame) -> Iterator[list[Row]]:
    """The rows of a DataFrame, with its labels in the index or else in the first column."""
    if max(frame.shape) <= _MAX_ROWS:
        cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
        if frame.index.name or not frame.index.equals(pd.RangeIndex(len(frame))):
            indexed = [[label, *row] for label, row in zip(frame.index, cells, strict=True)]
            yield list(enumerate([[frame.index.name or "", *frame.columns], *indexed], -1))
        yield list(enumerate([list(frame.columns), *cells], -1))


def matrix_part(readings: Iterable[list[Row]], label: str, reading: Reading) -> Part | None:
    """The climate in the first of these readings of a file that shows one."""
    for rows in (rows for rows in readings if len(rows) <= _MAX_ROWS):
        for start in range(min(len(rows) - 1, limits.MAX_TITLE_LINES)):
            if matrix := _matrix(rows[start][1], rows[start + 1 :], label):
                title = [[str(cell) for cell in cells] for _, cells in rows[:start]]
                table = Table(label, {}, matrix.lines[0], title="\n".join(map(" ".join, title)))
                table.statements = title_lines([*title, [matrix.corner]], None)
                if not _are_weibulls(matrix.speeds):
                    return _unfolded(matrix, table, reading)
                table.columns = dict(zip(map(str, matrix.speeds), matrix.cells, strict=True))
                table.columns["direction"] = np.array(matrix.sectors, object)
                return climate_part(table, label, reading)
    return None


def _goes_round(cells: list[Any]) -> bool:
    """Whether these labels are those of all sectors."""
    cells = [cell for cell in cells if not (is_summary(cell) or is_calm(cell))]
    if len(cells) < 4 or np.isnan(centres := sector_centres(cells)).any():
        return False
    width = sector_width(centres, False)
    return width is not None and 0 <= len(cells) - round(360 / width) <= 1


def _are_speeds(cells: list[Any]) -> bool:
    """Whether these labels are speeds in order, apart from a few that are words."""
    middles = bin_edges([cell for cell in cells if not _is_total(cell)]).sum(axis=0)
    steps = np.diff(middles[~np.isnan(middles)].clip(max=1e3))
    return 2 * steps.size >= middles.size > 1 and bool((steps > 0).all() or (steps < 0).all())


def _may_be_speeds(cells: list[Any]) -> bool:
    """Whether they are, or are ranges in a spelling that is then refused by name."""
    ranges = sum(bool(re.match(r"\W*\d+([.,]\d+)?[^\d.,:-]{1,9}\d", str(cell))) for cell in cells)
    return _are_speeds(cells) or (2 * ranges > len(cells) > 2)


def _are_weibulls(cells: list[Any]) -> bool:
    return {"weibull_a", "weibull_k"} <= set(map(_meaning, cells)) and not _are_speeds(cells)


def _meaning(cell: Any) -> str:
    return own_term(str(cell)) or ""


def _is_total(cell: Any) -> bool:
    """Whether this labels something of whole sectors: their frequency, mean or Weibull fit."""
    words = split_header(str(cell))[0]
    return not words or is_summary(words) or bool(re.search("probability|weibull", _meaning(cell)))


def _is_value(cell: Any) -> bool:
    return is_number(cell.rstrip("% ") if isinstance(cell, str) else cell)


class _Matrix(NamedTuple):
    """`cells` and their `lines` are by speed and sector."""

    corner: str
    speeds: list[Any]
    sectors: list[Any]
    cells: np.ndarray
    lines: np.ndarray


def _matrix(header: list[Any], body: list[Row], label: str) -> _Matrix | None:
    """The matrix below this header, if it is one. An empty cell is zero."""
    margin = min(next((i for i, c in enumerate(r) if c != ""), 0) for _, r in body)
    end = max((i for i, cell in enumerate(header) if cell != ""), default=0) + 1
    corner, *across = header[margin:end] or [""]
    upright = _goes_round(across)
    if not (upright or _may_be_speeds(across)):
        return None
    body = [(n, r[margin:]) for n, r in body if any(map(_is_value, r[margin + 1 :]))]
    down = [cells[0] for _, cells in body]
    if not ((_may_be_speeds(down) or _are_weibulls(down)) if upright else _goes_round(down)):
        return None
    grid = _grid(body, len(across) + 1, label)
    lines = np.broadcast_to(np.array([line for line, _ in body])[:, None], grid.shape)
    if upright:
        return _Matrix(str(corner), down, across, grid, lines)
    return _Matrix(str(corner), across, down, grid.T, lines.T)


def _unfolded(matrix: _Matrix, table: Table, reading: Reading) -> Part:
    """The climate, by way of `table`, which gets a row for each cell."""
    bins = np.array([not _is_total(cell) for cell in matrix.speeds])
    speeds, sectors = np.array(matrix.speeds, object), np.array(matrix.sectors, object)
    speed, sector = np.meshgrid(speeds[bins], sectors, indexing="ij")
    kinds = [own_term(matrix.corner), *reading.names]
    edge = next((kind for kind in kinds if kind in ("speed_from", "speed_to")), "speed")
    columns = {"speed": speed, "sector": sector, "frequency": matrix.cells[bins]}
    names = {edge: "speed", "direction": "sector", "probability": "frequency"}
    table.lines = matrix.lines[bins].ravel()
    if unit := unit_in(matrix.corner, SPEEDS):
        table.units["speed"] = unit
    roses = [row for row, cell in enumerate(speeds) if "probability" in _meaning(cell)]
    roses += [
        row for row, cell in enumerate(speeds) if key(cell) in _WHOLE_SECTOR and not bins[row]
    ]
    if roses:
        names["sector_probability"] = "sector frequency"
        columns["sector frequency"] = np.broadcast_to(matrix.cells[roses[0]], speed.shape)
    table.columns = {name: cells.ravel() for name, cells in columns.items()}
    part = table_climate(table, names, table.source, reading)
    if height := read_header(matrix.corner)[0].height:
        assert part.climate is not None
        part.climate.cells["reference_height"] = height
    return part


def _grid(body: list[Row], width: int, label: str) -> np.ndarray:
    for line, cells in body:
        if any(cell != "" for cell in cells[width:]) or len(cells) < width:
            raise InputError(
                f"{label}, line {line} has {counted(len(cells), 'cell')}, but the header has "
                f"{width}. Remove or complete the line."
            )
    return np.array(
        [["0" if is_missing(c) else c for c in cells[1:width]] for _, cells in body], object
    )
