"""Tables of millions of rows, from text or a DataFrame, without an object for every cell."""

import codecs
import csv
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from wakexr.core.errors import InputError
from wakexr.io import limits
from wakexr.io.formats.markets import squared
from wakexr.io.formats.table import Headers, read_table
from wakexr.io.records.table import Table
from wakexr.io.refusals import refusing
from wakexr.io.vocabulary.cells import as_text, is_number

WHOLE_BYTES = 8 * limits.MB
"""A smaller file is read at once."""
_HEAD_BYTES = limits.MB
_BLOCK_CELLS = 1_000_000


def text_blocks(path: Path, name: str, known: Headers, encoding: str | None) -> Iterator[Table]:
    """A text table in blocks of rows. The shared reader finds its form, from the first lines."""
    start = limits.read_bytes(path, None, WHOLE_BYTES + 1)
    if len(start) <= WHOLE_BYTES:
        yield read_table(squared(start), name=name, known=known, encoding=encoding)
        return
    wide = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    end = start.rfind(b"\n", 0, _HEAD_BYTES) + 1 + start.startswith(codecs.BOM_UTF16_LE)
    head = read_table(start[:end], name=name, known=known, encoding=encoding) if end > 1 else None
    if head is None or head.separator in (None, " "):
        yield read_table(path, name=name, known=known, encoding=encoding)
        return
    codec = "utf-16" if wide else encoding or ("cp1252" if head.encoding_assumed else "utf-8")
    with (
        refusing(f"{name} is not valid {codec}. Pass encoding=, such as 'cp1252'.", UnicodeError),
        refusing(lambda error: f"{name}: {error}. Check its quotation marks.", csv.Error),
        path.open(encoding=codec, newline="") as file,
    ):
        yield from _blocks(file, head)


def _blocks(file: Iterator[str], head: Table) -> Iterator[Table]:
    above = [line.lstrip("\ufeff") for line in islice(file, head.lines[0] - 1)]
    separator = str(head.separator)
    headers = list(csv.reader(above, delimiter=separator, skipinitialspace=True))
    reader = csv.reader(file, delimiter=separator, skipinitialspace=True)
    rows = ((reader.line_num + len(above), row) for row in reader)
    rows = (
        (line, row)
        for line, row in rows
        if "".join(row).strip()
        and row not in headers
        and not (row[0].startswith("#") and not any(map(is_number, row[1:])))
    )
    places: list[int] = []
    while block := list(islice(rows, max(_BLOCK_CELLS // len(head.columns), 1))):
        places = places or _places(head, [row for _, row in block[: len(head)]])
        width = places[-1] + 1
        for line, row in block:
            if len(row) != width and (len(row) < width or "".join(row[width:]).strip()):
                raise InputError(
                    f"{head.source}, line {line} has {len(row)} cells, but the header has {width}. "
                    "Remove or complete the line."
                )
        cells = np.array([row[:width] for _, row in block], object)
        columns = {name: cells[:, place] for name, place in zip(head.columns, places, strict=True)}
        yield replace(head, columns=columns, lines=np.array([line for line, _ in block]))


def _places(head: Table, rows: list[list[str]]) -> list[int]:
    """Where each column stands in a row. The table has left out those with no name of their own."""
    found = enumerate([cell.strip() for cell in cells] for cells in zip(*rows, strict=False))
    with refusing(f"{head.source}: its first rows are not all data. Remove those.", StopIteration):
        return [
            next(place for place, cells in found if cells == list(column[: len(cells)]))
            for column in head.columns.values()
        ]


def frame_table(frame: pd.DataFrame, name: str) -> Table:
    """A DataFrame as a table whose numbers stay in their arrays. Its index counts as columns."""
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    headers = [" ".join(map(str, h)) if isinstance(h, tuple) else str(h) for h in frame.columns]
    series = [(header.strip(), frame.iloc[:, place]) for place, header in enumerate(headers)]
    for level, label in reversed(list(enumerate(frame.index.names))):
        index = frame.index.get_level_values(level)
        if (label is not None or index.dtype.kind in "MO") and label not in headers:
            series.insert(
                0, (str(label or ("time" if index.dtype.kind == "M" else "index")), index)
            )
    names = [header for header, _ in series]
    twice = frozenset(header for header in names if names.count(header) > 1)
    columns = {header: _cells(values) for header, values in series}
    return Table(name, columns, np.arange(len(frame)), row_word="row", twice=twice)


def _cells(values: pd.Series | pd.Index) -> np.ndarray:
    if values.dtype.kind in "fiu":
        return values.to_numpy(float, na_value=np.nan)
    codes, found = pd.factorize(values)
    if isinstance(found, pd.DatetimeIndex):
        utc = (found.tz_convert(None) if found.tz else found).to_numpy()
        found = np.datetime_as_string(utc, "s", "UTC" if found.tz else "naive").tolist()
    return np.array([*map(as_text, found), ""], object)[codes]


def distinct_rows(table: Table, columns: Sequence[str]) -> tuple[Table, np.ndarray]:
    """The first row with each content of these columns, and which of them each row repeats."""
    codes = np.zeros(len(table), np.int64)
    for column in columns:
        own, found = pd.factorize(table.columns[column], use_na_sentinel=False)
        codes = pd.factorize(codes * len(found) + own)[0]
    first = np.flatnonzero(~pd.Index(codes).duplicated())
    cells = {column: _stripped(table.columns[column][first]) for column in columns}
    return replace(table, columns=cells, lines=table.lines[first]), codes


def _stripped(cells: np.ndarray) -> np.ndarray:
    return np.array([cell.strip() if isinstance(cell, str) else cell for cell in cells], object)


def texts(table: Table, column: str) -> tuple[np.ndarray, np.ndarray]:
    """The distinct texts of a column, and which of them each row has."""
    distinct, codes = distinct_rows(table, [column])
    merged, found = pd.factorize(distinct.text(column))
    return np.asarray(found, object), merged[codes]


def numbers(table: Table, column: str, blanks: Sequence[str] = ()) -> np.ndarray:
    """A column as floats, with each spelling parsed once. `blanks` are more words for missing."""
    if table.columns[column].dtype.kind == "f":
        return table.columns[column]
    distinct, codes = distinct_rows(table, [column])
    cells = distinct.columns[column]
    cells[np.isin(cells, np.array(blanks, object))] = ""
    # The other columns may show the decimal mark.
    within = replace(table.with_column(column, cells), lines=distinct.lines)
    return within.numbers(column, fills=False)[codes]
