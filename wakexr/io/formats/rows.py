"""Text files and workbooks as numbered rows of cells, with their header and their title."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import islice, pairwise, repeat
from typing import Any

from wakexr.core.errors import InputError
from wakexr.io import limits
from wakexr.io.formats.archives import open_zip
from wakexr.io.refusals import damage_refused
from wakexr.io.vocabulary.cells import is_missing, is_number
from wakexr.io.vocabulary.farms import PLACE_NAMES
from wakexr.io.vocabulary.labels import MEANS, STATISTICS
from wakexr.io.vocabulary.units import unit_named
from wakexr.io.vocabulary.words import any_of

Row = tuple[int, list[Any]]
Known = Callable[[str], bool]

_SEPARATORS = ",;\t| "
_PADDING = " \t\r\n\u00a0\u202f\u200b\ufeff"
_QUALIFIER = re.compile(rf"{any_of([*MEANS, *STATISTICS])}|tot|\d{{1,4}}([.,]\d+)? ?(m|ft)", re.I)
_FACT = re.compile(
    rf"\W*(?:{any_of(sum(PLACE_NAMES.values(), ()))}|utc.offset|(?:hub.?)?height|(?:air.)?density)"
    r"(?![a-z])",
    re.I,
)
_LONGEST_LINE = 2_000
_PLAIN = str.maketrans("\u2212\uff0d\uff0e\uff1a\u00a0", "--.: ")


def _clean(cell: Any) -> Any:
    return "" if cell is None else cell.strip(_PADDING) if isinstance(cell, str) else cell


def _split(text: str, separator: str, name: str, strict: bool = True) -> Iterator[Row]:
    if separator == " ":
        text = text.replace("\t", " ")
    lines = io.StringIO(text, newline=None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line, padding = 1, repeat(_PADDING)
    try:
        for cells in reader:
            if strict and reader.line_num > line and _swallows_rows(cells, separator):
                raise csv.Error("a quotation mark is not closed")
            cells = list(map(str.strip, cells, padding))
            if separator == " ":
                cells = _join_units([cell for cell in cells if cell])
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"{name}, line {line}: {error}. Correct the line.") from error


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds whole rows, as after a stray quotation mark."""
    later = [line for cell in cells for line in cell.split("\n")[1:]]
    return separator != " " and any(
        line.count(separator) >= max(len(cells) - 1, 1) for line in later
    )


def _join_units(cells: list[str]) -> list[str]:
    joined: list[str] = []
    for cell in cells:
        if joined and cell[0] in "[(" and not joined[-1].endswith(("]", ")")):
            joined[-1] += " " + cell
        elif joined or cell != "#":
            joined.append(cell)
    return joined


def text_rows(text: str, name: str, known: Known | None) -> tuple[list[Row], str]:
    """The rows of a text table that are not empty, and its separator."""
    if stated := re.match(r'"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', text, re.I):
        separator, text = stated[1], text[stated.end() :]
    else:

        @cache
        def merit(candidate: str) -> tuple[int, ...]:
            score = find_header(_split(text[:200_000], candidate, name, strict=False), known)[0]
            return (score[0] > 1, score[1] > 0, candidate != " " and score[2] > 1, *score)

        # All that the text lacks leave its lines whole, so the first of them stands for the rest.
        lacking = [each for each in _SEPARATORS if each != " " and each not in text]
        separator = max(
            (each for each in _SEPARATORS if each not in (" ", *lacking[1:])), key=merit
        )
        # Blanks make a name of every date and time, which is slow, and they never have all three.
        if not all(merit(separator)[:3]):
            separator = max(separator, " ", key=merit)
        if separator == " ":
            separator = _around_blanks(text[:200_000], name, known)
    if separator != " ":
        limits.check_cells(text.count(separator), name)
    return _collect(_split(text, separator, name), name), separator


def _around_blanks(text: str, name: str, known: Known | None) -> str:
    """Names with blanks may look like more names. The rows below then show the separator."""
    rows = list(islice(_split(text, " ", name, strict=False), limits.MAX_TITLE_LINES + 1))
    first = rows[find_header(rows, known)[1]][0] if rows else 0

    def fits(separator: str) -> bool:
        below = (cells for line, cells in _split(text, separator, name, False) if line >= first)
        widths = [len(cells) for cells in islice(below, 4)]
        return len(set(widths)) == 1 and widths[0] > 1

    return next(filter(fits, " \t;,|"), " ")


def each_splitting(text: str, name: str) -> Iterator[list[Row]]:
    """The rows by each separator that the text holds."""
    for separator in (separator for separator in ";\t|, " if separator in text):
        yield _collect(_split(text, separator, name, strict=False), name)


def _collect(rows: Iterable[Row], name: str) -> list[Row]:
    kept, count = [], 0
    for row in rows:
        count += len(row[1]) or 1
        if count > limits.MAX_TABLE_CELLS or len(row[1]) > limits.MAX_TABLE_COLUMNS:
            limits.check_cells(count, name)
            limits.check_limit(
                len(row[1]), limits.MAX_TABLE_COLUMNS, "columns", name, "Remove unused ones."
            )
        if row[1].count("") < len(row[1]):
            kept.append(row)
    return kept


def workbook_rows(content: bytes, name: str) -> dict[str, list[Row]]:
    """The rows of each visible sheet of an .xlsx workbook. Formulas give their saved values."""
    import openpyxl

    with open_zip(content, name, limits.MAX_TABLE_BYTES) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{name} is not an .xlsx workbook. Save the table as .xlsx or CSV.")
    sheets = {}
    with damage_refused(name, "a damaged workbook", "Save it again."):
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=True, keep_links=False
        )
        for sheet in book.worksheets:
            if sheet.sheet_state == "visible":
                sheet.reset_dimensions()
                rows = enumerate(sheet.iter_rows(values_only=True), 1)
                cleaned = ((line, [_clean(cell) for cell in cells]) for line, cells in rows)
                sheets[sheet.title] = _collect(cleaned, name)
    return sheets


def fitting_sheets(
    sheets: dict[str, list[Row]], sheet: str | None, known: Known | None, name: str
) -> list[str]:
    """The chosen sheet, or else those with known names in a header, or else all with content."""
    if sheet is not None:
        if sheet not in sheets:
            raise InputError(f"{name} has no sheet {sheet!r}. Choose from: {', '.join(sheets)}.")
        return [sheet]
    filled = [title for title, rows in sheets.items() if rows]
    if not filled:
        raise InputError(f"{name} is empty. Check that it is the right file.")
    return [t for t in filled if find_header(sheets[t], known)[0][0] > 1] or filled


def find_header(rows: Iterable[Row], known: Known | None) -> tuple[tuple[int, ...], int]:
    """How much the best row looks like a header, and its index.

    It has the most known names, then the most numbers below it, then the most names.
    """
    best: tuple[tuple[int, ...], int] = ((0, 0, 0), 0)
    head = [row[1][: limits.MAX_TABLE_COLUMNS] for row in islice(rows, limits.MAX_TITLE_LINES + 5)]
    numeric = [sum(map(is_number, cells)) for cells in head]
    for index, cells in enumerate(head[: limits.MAX_TITLE_LINES + 1]):
        names = [cell for cell in cells if isinstance(cell, str) and cell and not is_number(cell)]
        if numeric[index] >= len(names):
            continue
        following = range(index + 1, min(index + 4, len(head)))
        below = [numeric[i] for i in following if all(c == "" for c in head[i][len(cells) + 1 :])]
        recognised = sum(map(known, names)) if known and len(names) > 1 else 0
        score = (recognised, min(max(below, default=0), len(names)) - numeric[index], len(names))
        if score > best[0]:
            best = (score, index)
    return best


def lower_header(
    header: list[str], rows: list[list[str]]
) -> tuple[list[str], dict[str, str], dict[str, str], int]:
    """The names, units and qualifiers of the columns, and how many of `rows` go on with the header.

    A name that stands twice gets its qualifier added.

    >>> lower_header(["t", "ws", "ws"], [["TS", "m/s", "m/s"], ["", "Avg", "Max"], ["1", "2", "3"]])
    (['t', 'ws Avg', 'ws Max'], {'t': 'TS', 'ws Avg': 'm/s', 'ws Max': 'm/s'}, {}, 2)
    """
    units, extras, count = [""] * len(header), [""] * len(header), 0
    for index, row in enumerate(rows):
        texts = _row_texts(row, len(header))
        if _are_qualifiers(texts):
            if texts[0] and re.search(r"\d", "".join(texts)):
                break  # data that carry their units, as in "North, 80 m"
            extras = ["", *map(str.strip, map("{} {}".format, extras[1:], texts[1:]))]
        elif any(_is_value(text) for text in texts):
            break
        elif not any(units) and any(unit_named(text) not in (None, "1") for text in texts):
            units = [unit_named(text) or text for text in texts]
        else:
            continue  # words belong to the header only if units or qualifiers follow
        count = index + 1
    names = [
        f"{name} {extra}".strip() if header.count(name) > 1 else name
        for name, extra in zip(header, extras, strict=True)
    ]
    qualifiers = {n: e for n, h, e in zip(names, header, extras, strict=True) if e and n == h}
    return names, {n: u for n, u in zip(names, units, strict=True) if u}, qualifiers, count


def _row_texts(row: list[str], width: int) -> list[str]:
    """A row that begins with "Height" gives each column's height in metres."""
    texts = [cell.strip("[]() ") for cell in (row + [""] * width)[:width]]
    if re.fullmatch(r"\W*(heights?|höhe)\W*m?\W*", texts[0], re.I):
        return ["", *(f"{text} m" if is_number(text) else text for text in texts[1:])]
    return texts


def _are_qualifiers(texts: list[str]) -> bool:
    given = [text for text in texts[1:] if not is_missing(text)]
    return bool(given) and all(map(_QUALIFIER.fullmatch, given)) and not re.search(r"\d", texts[0])


def _is_value(text: str) -> bool:
    unit = re.fullmatch(r"1|1/\w+|0-1|0-360|0\.0?1 ?[^\d\s].*", text)
    return not unit and (text[:1].isdigit() or is_number(text))


def title_lines(rows: Sequence[Sequence[str]], separator: str | None) -> tuple[str, ...]:
    r"""Title rows as lines, with tabs between cells. Values below their labels are put beside them.

    >>> title_lines([["Lat=54", "5"], ["site", "lon"], ["A", "6.5"]], ",")
    ('Lat=54,5', 'site: A\tlon: 6.5')
    """
    lines = []
    for cells in rows:
        line = ""
        for before, cell in pairwise(["", *filter(None, cells)]):
            cut = separator == "," and before[-1:].isdigit() and not is_number(before)
            line += ("," if cut and cell[0].isdigit() else " " if separator == " " else "\t") + cell
        lines.append(line.translate(_PLAIN).strip("#\t ")[:_LONGEST_LINE])
    labels: list[str] = []
    kept: list[str] = []
    for line, cells in zip(lines, rows, strict=True):
        words = list(cells) if "\t" in line else re.split(r"\s*[,;]\s*|\s+", line)
        valued = labels and len(words) >= len(labels) and any(map(is_number, words))
        if valued and is_number(words[_first_fact(labels)]):
            if not any(map(str.isdigit, kept[-1])):
                kept.pop()
            kept.append("\t".join(map("{}: {}".format, labels, words))[:_LONGEST_LINE])
        else:
            named = len(words) > 1 and _first_fact(words) >= 0 and not re.search(r"\d", line)
            labels = words if named else []
            kept.append(line)
    return tuple(filter(None, kept))


def _first_fact(labels: Sequence[str]) -> int:
    return next((index for index, label in enumerate(labels) if _FACT.match(label)), -1)
