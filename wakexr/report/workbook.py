"""A document as an Excel workbook: a summary, and then a sheet for each table."""

import re
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

from wakexr import __version__
from wakexr.report.document import Document, Table, Text

_HEADER_ROW = 3
_NAVY = "1F3A56"
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
"""What XML cannot hold, and what a reader would take for the format's own escape, _x0007_."""


def write_workbook(document: Document, path: Path) -> None:
    book = Workbook()
    book.properties.creator = f"wakexr {__version__}"
    _summary(book.worksheets[0], document)
    for table in document.blocks:
        if isinstance(table, Table) and "tiles" not in table.look:
            _sheet(book.create_sheet(table.name), table, document.heading)
    for sheet in book:
        sheet.sheet_view.showGridLines = False
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.page_setup.fitToHeight, sheet.page_setup.paperSize = 0, sheet.PAPERSIZE_A4
        sheet.page_setup.orientation = "landscape"
    book.save(path)


def _put(sheet: Any, row: int, column: int, value: Any, digits: int | None = None) -> Any:
    """Text stays text, also where it looks like a formula, a date, a number or an error."""
    cell = sheet.cell(row, column)
    cell.alignment = _aligned(column, right=digits is not None)
    if digits is not None:
        cell.value = float(value) if np.isfinite(value) else None
        cell.number_format = "#,##0" + f".{'0' * digits}" * bool(digits)
    elif isinstance(value, int | np.integer) and abs(int(value)) < 10**11:
        cell.value = int(value)
    else:
        cell.value = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value))
        cell.data_type, cell.quotePrefix = "s", True
    return cell


def _aligned(column: int, *, right: bool) -> Alignment:
    return Alignment(
        "right" if right else "left", "top", wrap_text=True, indent=int(column > 1 and not right)
    )


def _header(sheet: Any, names: list[str], numeric: list[bool], widths: list[float]) -> None:
    _fit(sheet, _HEADER_ROW, names, [width - 1 for width in widths])
    for index, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(index)].width = width
    for index, (name, right) in enumerate(zip(names, numeric, strict=True), 1):
        cell = _put(sheet, _HEADER_ROW, index, name)
        cell.font, cell.fill = (
            Font("Calibri", 11, b=True, color="FFFFFF"),
            PatternFill("solid", _NAVY),
        )
        cell.alignment = _aligned(index, right=right)


def _title(sheet: Any, text: str) -> None:
    cell = _put(sheet, 1, 1, text)
    cell.font, cell.alignment = Font("Calibri", 14, b=True, color=_NAVY), Alignment()


def _paragraph(sheet: Any, row: int, text: str, widths: list[float]) -> None:
    """Text across the columns of these widths."""
    _put(sheet, row, 1, text)
    sheet.merge_cells(start_row=row, end_row=row, start_column=1, end_column=len(widths))
    _fit(sheet, row, [text], [sum(widths)])


def _fit(sheet: Any, row: int, texts: list[str], widths: list[float]) -> None:
    """Make a row high enough for its wrapped text, which not every reader does by itself."""
    lines = max(
        len(textwrap.wrap(t, int(width) - 1)) for t, width in zip(texts, widths, strict=True)
    )
    sheet.row_dimensions[row].height = min(15 * max(lines, 1) + 3, 400)


def _summary(sheet: Any, document: Document) -> None:
    sheet.title, widths = "Summary", [36.0, 14, 50]
    _title(sheet, ": ".join(filter(None, [document.kind, document.heading])))
    _paragraph(sheet, 2, document.subtitle, widths)
    _header(sheet, ["Quantity", "Value", "Unit"], [False, True, False], widths)
    tiles = (b for b in document.blocks if isinstance(b, Table) and "tiles" in b.look)
    for row, column in enumerate((c for table in tiles for c in table.columns), _HEADER_ROW + 1):
        _put(sheet, row, 1, column.name)
        _put(sheet, row, 2, column.values[0], column.digits)
        _put(sheet, row, 3, column.unit)
    said = [
        b for b in document.blocks if isinstance(b, Text) and b.look in ("caution", "statement")
    ]
    lines = [f"{name}: {value}" for name, value in document.title_block]
    lines += [f"{text.lead or 'Caution.'} {text.text}" for text in said]
    for row, line in enumerate(lines, sheet.max_row + 2):
        _paragraph(sheet, row, line, widths)


def _sheet(sheet: Any, table: Table, heading: str) -> None:
    columns, rows = table.columns, table.rows
    widths = [
        13.0
        if column.digits is not None
        else min(max(len(str(value)) for value in [column.header, *column.values]) + 4, 80)
        for column in columns
    ]
    _title(sheet, f"{heading}: {table.caption or table.name}")
    _header(sheet, [c.header for c in columns], [c.digits is not None for c in columns], widths)
    bold = {0: "opened" in table.look, len(rows) - 1: "totalled" in table.look}
    line = Border(bottom=Side("thin", color="D9DDE1"))
    for index, values in enumerate(rows):
        texts = [value if isinstance(value, str) else "" for value in values]
        _fit(sheet, _HEADER_ROW + 1 + index, texts, widths)
        for place, (column, value) in enumerate(zip(columns, values, strict=True), 1):
            cell = _put(sheet, _HEADER_ROW + 1 + index, place, value, column.digits)
            cell.border = line
            if bold.get(index):
                cell.font = Font("Calibri", 11, b=True)
    if table.note:
        _paragraph(sheet, 2, table.note, widths)
    sheet.freeze_panes = f"{'B' if len(columns) > 5 else 'A'}{_HEADER_ROW + 1}"
    sheet.print_title_rows = f"{_HEADER_ROW}:{_HEADER_ROW}"
