"""The one reader of text and Excel tables, as people save them."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wakexr.air.spellings import key
from wakexr.core.errors import InputError, counted
from wakexr.io import limits
from wakexr.io.formats.archives import decompressed
from wakexr.io.formats.foreign import refuse_foreign
from wakexr.io.formats.rows import (
    Known,
    Row,
    each_splitting,
    find_header,
    fitting_sheets,
    lower_header,
    text_rows,
    title_lines,
    workbook_rows,
)
from wakexr.io.formats.text import decode
from wakexr.io.records.table import Table
from wakexr.io.vocabulary.cells import as_text, is_number, looks_dated
from wakexr.io.vocabulary.units import header_keys, split_header

Headers = Collection[str] | Known | None
"""The column names that a caller understands, or a test of a name."""
_TOTALS = ("total", "totals", "sum", "summe", "gesamt", "mean", "average")


def from_frame(
    frame: pd.DataFrame, name: str = "The DataFrame", *, keep_empty: bool = False
) -> Table:
    """A DataFrame as a table. A named index counts as a column, and so does one of times."""
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
        frame = frame.rename_axis("time")
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), "").to_numpy()
    cells = np.frompyfunc(lambda cell: cell.strip() if isinstance(cell, str) else cell, 1, 1)(cells)
    filled = np.flatnonzero((cells != "").any(axis=1) | keep_empty)
    columns, twice = _by_header([str(header).strip() for header in frame.columns], cells[filled])
    return Table(name, columns, filled, row_word="row", twice=twice)


def read_table(
    source: Path | str | bytes,
    *,
    name: str | None = None,
    known: Headers = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    r"""Read a text or .xlsx table, which may be compressed, from a path or from its bytes.

    `known` holds the column names that the caller understands, or tests a header's name. It
    helps to tell the header from a title, and to choose the sheet.

    >>> table = read_table(b"Mast 1\n\nHeight (m);Speed\n80;7,5\n100;-999\n", name="mast.csv")
    >>> table.numbers(table.find("speed")), table.unit(table.find("height")), table.where(1)
    (array([7.5, nan]), 'm', 'mast.csv, line 5')
    """
    name = name or ("The table" if isinstance(source, bytes) else str(source))
    limit = limits.MAX_TABLE_BYTES
    content = source if isinstance(source, bytes) else limits.read_bytes(Path(source), limit)
    limits.check_limit(len(content), limit, "bytes", name, "Keep only the part that you need.")
    tables = read_tables(content, name, known, encoding, sheet)
    if len(tables) > 1:
        raise InputError(
            f"{name} has tables on several sheets ({', '.join(tables)}). Choose one with sheet=, "
            "or save it alone."
        )
    return tables.popitem()[1]


def read_tables(
    content: bytes, name: str, known: Headers, encoding: str | None = None, sheet: str | None = None
) -> dict[str, Table]:
    """The table of a text file, or those of a workbook that have `known` names, by sheet."""
    test = _recogniser(known)
    content = decompressed(content, name, limits.MAX_TABLE_BYTES)
    refuse_foreign(content, name)
    if content.startswith(b"PK\x03\x04"):
        sheets = workbook_rows(content, name)
        return {
            title: replace(_build(sheets[title], f"{name}, sheet '{title}'", test), row_word="row")
            for title in fitting_sheets(sheets, sheet, test, name)
        }
    text, assumed = decode(content, name, encoding)
    rows, separator = text_rows(text, name, test)
    return {"": replace(_build(rows, name, test, separator), encoding_assumed=assumed)}


def raw_rows(path: Path, name: str) -> Iterator[list[Row]]:
    """The rows of each sheet, or by each separator, of a table whose header may be numbers."""
    with suppress(InputError):
        content = limits.read_bytes(path, limits.MAX_TABLE_BYTES)
        refuse_foreign(content, name)
        if content.startswith(b"PK\x03\x04"):
            yield from workbook_rows(content, name).values()
        else:
            yield from each_splitting(decode(content, name)[0], name)


def _recogniser(known: Headers) -> Known | None:
    if known is None:
        return None
    if callable(known):
        return cache(lambda header: known(split_header(header)[0]))
    keys = set(map(key, known))
    return lambda header: not keys.isdisjoint(header_keys(header))


def _build(rows: list[Row], name: str, known: Known | None, separator: str | None = None) -> Table:
    if not rows:
        raise InputError(f"{name} is empty. Check that it is the right file.")
    score, start = find_header(rows, known)
    header = [" ".join(as_text(cell).split()) for cell in rows[start][1]]
    if not any(score) or not any(header):
        raise InputError(f"{name} has no header. Add a first line that names the columns.")
    above = [[as_text(cell) for cell in cells] for _, cells in rows[:start]]
    title = "\n".join(" ".join(cells).strip() for cells in above)
    below = [[as_text(cell) for cell in cells] for _, cells in rows[start + 1 : start + 6]]
    header, units, qualifiers, count = lower_header(header, below)
    repeats = [cells for _, cells in rows[max(start - 1, 0) : start + 1 + count]]
    body = [row for row in rows[start + 1 + count :] if row[1] not in repeats and _is_data(row[1])]
    kept = _fitted(body, header, rows[start][0], separator, name)
    if not kept:
        raise InputError(f"{name} has a header but no rows. Check that it is the right file.")
    if not header[0] and looks_dated(kept[0][1][0]):  # as pandas writes a nameless index
        header[0] = "index"
    columns, twice = _by_header(header, np.array([cells for _, cells in kept], dtype=object))
    lines = np.array([line for line, _ in kept])
    table = Table(name, columns, lines, units, title, separator, twice=twice)
    return replace(table, statements=title_lines(above, separator), qualifiers=qualifiers)


def _is_data(cells: list[Any]) -> bool:
    if isinstance(cells[0], str) and cells[0][:1].isdigit():  # as most rows begin
        return True
    remark = str(cells[0]).startswith("#") and not any(map(is_number, cells[1:]))
    return not remark and not all(map(_is_rule, cells))


def _fitted(
    body: list[Row], header: list[str], first: int, separator: str | None, name: str
) -> list[Row]:
    """The rows with one cell for each name of the header on line `first`, and with no total."""
    width, named = len(header), max(index for index, text in enumerate(header) if text) + 1
    kept = []
    for row in body:
        line, cells = row
        if len(cells) == width:
            kept.append(row)
            continue
        if separator == " " and len(cells) == width + 1 and _is_stamp(cells):
            cells = [" ".join(cells[:2]), *cells[2:]]
        short = separator is not None and len(cells) < named  # a workbook omits empty last cells
        if short or any(cell != "" for cell in cells[width:]):
            raise InputError(
                f"{name}, line {line} has {counted(len(cells), 'cell')}, but the header on line "
                f"{first} has {width}. Remove or complete the line, and put quotation marks "
                "around any cell that holds the separator."
            )
        kept.append((line, (cells + [""] * width)[:width]))
    return kept[:-1] if len(kept) > 2 and _is_total(kept[-1][1], kept[-2][1]) else kept


def _is_stamp(cells: list[str]) -> bool:
    """Whether a row begins with a date and a time of day."""
    return looks_dated(cells[0]) and ":" in cells[1]


def _is_rule(cell: Any) -> bool:
    return isinstance(cell, str) and not cell.strip("-–=:`")


def _is_total(cells: list[Any], above: list[Any]) -> bool:
    """Whether a last row's only text is a word such as "Total"."""
    words = [(c, a) for c, a in zip(cells, above, strict=True) if c != "" and not is_number(c)]
    return len(words) == 1 and words[0][0] != words[0][1] and key(words[0][0]) in _TOTALS


def _by_header(
    header: list[str], cells: np.ndarray
) -> tuple[dict[str, np.ndarray], frozenset[str]]:
    columns: dict[str, np.ndarray] = {}
    twice = set()
    for index, (name, column) in enumerate(zip(header, cells.T, strict=True)):
        if (not name or name in columns) and set(column) <= set("NSEW"):  # a hemisphere
            name = f"Unnamed: {index}"
        if name and not np.array_equal(columns.setdefault(name, column), column):
            twice.add(name)
    return columns, frozenset(twice)
