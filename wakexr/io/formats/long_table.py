"""Tables of many millions of rows, in blocks, and without an object for every cell."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from wakexr.core.errors import InputError, counted
from wakexr.io import limits
from wakexr.io.formats.markets import squared
from wakexr.io.formats.table import Headers, read_table
from wakexr.io.records.table import Table
from wakexr.io.refusals import refusing
from wakexr.io.vocabulary.cells import as_text, decimal_marks, is_number

WHOLE_BYTES = 4 * limits.MB
"""A smaller file is read at once."""
BLOCK_CELLS = 1_000_000
_HEAD_BYTES = limits.MB // 2
_NUMBERED = re.compile(rb'[^\d,;\t\n]*(?:[,;\t]"?\d+"?){2,}(?=\r?\n)')
"""A header such as time,1,2,3."""
_BLANKS = ("", "n/e", "N/E")  # ENTSO-E's "not expected"


def text_head(path: Path, name: str, known: Headers, encoding: str | None) -> tuple[Table, bool]:
    """A text table or its first rows, as the shared reader finds them, and whether it is whole."""
    start = limits.read_bytes(path, None, WHOLE_BYTES + 1)
    whole = len(start) <= WHOLE_BYTES
    if numbered := _NUMBERED.match(start):  # the shared reader takes no numbers for names
        start = re.sub(rb"(?<!\d)(?=\d)", b"value ", numbered[0]) + start[numbered.end() :]
    if whole:
        return read_table(squared(start), name=name, known=known, encoding=encoding), True
    end = start.rfind(b"\n", 0, _HEAD_BYTES) + 1 + start.startswith(codecs.BOM_UTF16_LE)
    head = read_table(start[:end], name=name, known=known, encoding=encoding) if end > 1 else None
    if head is None or head.separator == " ":
        return read_table(path, name=name, known=known, encoding=encoding), True
    return head, False


def text_blocks(
    path: Path, head: Table, encoding: str | None, values: Collection[str]
) -> Iterator[Table]:
    """All rows of the table that begins with `head`. The columns `values` are to be numbers."""
    name, separator = head.source, str(head.separator)
    wide = limits.read_bytes(path, None, 2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    codec = "utf-16" if wide else encoding or ("cp1252" if head.encoding_assumed else "utf-8")
    with (
        refusing(f"{name} is not valid {codec}. Pass encoding=, such as 'cp1252'.", UnicodeError),
        refusing(lambda error: f"{name}: {error}. Check its quotation marks.", csv.Error),
        path.open(encoding=codec) as file,
    ):
        above = {line.lstrip("\ufeff") for line in islice(file, head.lines[0] - 1)}
        first, places = int(head.lines[0]), list[int]()
        while lines := list(islice(file, BLOCK_CELLS // len(head.columns) + 1)):
            places = places or _places(head, _rows(lines[:2_000], separator, above))
            block = _plain_block(lines, head, places, values) if above.isdisjoint(lines) else None
            block = block or _any_block(_rows(lines, separator, above), head, places, first)
            yield replace(block, lines=block.lines + first)
            first += len(lines)


def _rows(lines: list[str], separator: str, above: set[str]) -> dict[int, list[str]]:
    """The rows of data, by their place among the lines."""
    kept = ("" if line in above else line for line in lines)  # joined files repeat their header
    reader = csv.reader(kept, delimiter=separator, skipinitialspace=True)
    rows = ((reader.line_num - 1, row) for row in reader if "".join(row).strip())
    return {n: row for n, row in rows if row[0][:1] != "#" or any(map(is_number, row[1:]))}


def _places(head: Table, rows: dict[int, list[str]]) -> list[int]:
    """Where each column stands in a row. The table has left out those with no name of their own."""
    first = islice(rows.values(), len(head))
    found = enumerate([cell.strip() for cell in cells] for cells in zip(*first, strict=False))
    with refusing(f"{head.source}: its first rows are not all data. Remove those.", StopIteration):
        return [
            next(place for place, cells in found if cells == list(column[: len(cells)]))
            for column in head.columns.values()
        ]


def _plain_block(
    lines: list[str], head: Table, places: list[int], values: Collection[str]
) -> Table | None:
    """Lines that all have the header's number of cells, through the fast parser of pandas."""
    text, separator = "".join(lines), str(head.separator)
    if text.count(separator) != places[-1] * len(lines) or "\n#" in f"\n{text}":
        return None
    marks = set().union(*(decimal_marks(head.columns[column][:200]) for column in values))
    clear = len(marks) == 1 and separator not in marks
    at = dict(zip(head.columns, places, strict=True))
    numeric = {at[column] for column in values if clear}
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=separator,
            header=None,
            decimal=marks.pop() if clear else ".",
            dtype={place: float if place in numeric else object for place in range(places[-1] + 1)},
            na_values=dict.fromkeys(numeric, [*_BLANKS, "NaN", "nan", "NA", "NULL", "-"]),
            keep_default_na=False,
            skipinitialspace=True,
        )
    except ValueError:  # the other way is slower, but knows more spellings and names the line
        return None
    if frame.shape != (len(lines), places[-1] + 1):
        return None
    columns = {column: frame[place].to_numpy() for column, place in at.items()}
    return replace(head, columns=columns, lines=np.arange(len(lines)))


def _any_block(rows: dict[int, list[str]], head: Table, places: list[int], first: int) -> Table:
    width = places[-1] + 1
    for line, row in rows.items():
        if len(row) < width or "".join(row[width:]).strip():
            raise InputError(
                f"{head.source}, line {first + line} has {counted(len(row), 'cell')}, but the "
                f"header has {width}. Remove or complete the line."
            )
    cells = np.array([row[:width] for row in rows.values()], object).reshape(-1, width)
    columns = {name: cells[:, place] for name, place in zip(head.columns, places, strict=True)}
    return replace(head, columns=columns, lines=np.array(list(rows), int))


def frame_table(frame: pd.DataFrame, name: str) -> Table:
    """A DataFrame as a table whose numbers stay in their arrays. Its index counts as columns."""
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    headers = [" ".join(map(str, h)) if isinstance(h, tuple) else str(h) for h in frame.columns]
    series = [(header.strip(), frame.iloc[:, place]) for place, header in enumerate(headers)]
    for level, label in reversed(list(enumerate(frame.index.names))):
        index = frame.index.get_level_values(level)
        if (label is not None or index.dtype.kind in "MO") and label not in headers:
            header = label or ("time" if index.dtype.kind == "M" else "index")
            series.insert(0, (str(header), index))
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
        found = np.datetime_as_string(utc, "s", "UTC" if found.tz else "naive")
    return np.array([*map(as_text, found.tolist()), ""], object)[codes]


@dataclass
class Distinct:
    """Numbers the distinct rows of some columns, block after block, so that each is read once."""

    head: Table
    columns: Sequence[str]
    _codes: dict[tuple[object, ...], int] = field(default_factory=dict)
    _lines: list[np.ndarray] = field(default_factory=list)

    def codes(self, block: Table) -> np.ndarray:
        """The number of each row."""
        rows = np.zeros(len(block), np.int64)
        for column in self.columns:
            own, found = pd.factorize(block.columns[column], use_na_sentinel=False)
            rows = pd.factorize(rows * len(found) + own)[0]
        first, known = np.flatnonzero(~pd.Index(rows).duplicated()), self._codes
        cells = [block.columns[column][first].tolist() for column in self.columns]
        keys, count = zip(*cells, strict=True) if cells else [()], len(known)
        codes = np.array([known.setdefault(key, len(known)) for key in keys], int)
        self._lines.append(block.lines[first[codes >= count]])
        limits.check_steps(len(known), f"{block.source}: '{', '.join(self.columns)}'")
        return codes.astype(np.int32)[rows]

    def table(self) -> Table:
        """Each distinct row as text, with the line on which it first stood."""
        columns = {
            column: np.array([as_text(key[place]).strip() for key in self._codes], object)
            for place, column in enumerate(self.columns)
        }
        return replace(self.head, columns=columns, lines=np.concatenate(self._lines))


def distinct_rows(table: Table, columns: Sequence[str]) -> tuple[Table, np.ndarray]:
    """The distinct rows of these columns, and which of them each row repeats."""
    distinct = Distinct(table, columns)
    codes = distinct.codes(table)
    return distinct.table(), codes


def texts(table: Table, column: str) -> tuple[np.ndarray, np.ndarray]:
    """The distinct texts of a column, and which of them each row has."""
    distinct, codes = distinct_rows(table, [column])
    merged, found = pd.factorize(distinct.columns[column])
    return np.asarray(found, object), merged[codes]


def numbers(table: Table, column: str) -> np.ndarray:
    """A column as floats, with each spelling parsed once."""
    if (cells := table.columns[column]).dtype.kind == "f":
        return cells
    codes, found = pd.factorize(cells, use_na_sentinel=False)
    stripped = (cell.strip() if isinstance(cell, str) else cell for cell in found)
    cells = np.array(["" if cell in _BLANKS else cell for cell in stripped], object)
    # The other columns stay, since they may show the decimal mark.
    lines = table.lines[~pd.Index(codes).duplicated()]
    return replace(table.with_column(column, cells), lines=lines).numbers(column, fills=False)[
        codes
    ]
