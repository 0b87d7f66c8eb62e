"""Numbers as people spell them in the cells of a table."""

import re
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any

import numpy as np

from wakexr.core.errors import InputError

MISSING = frozenset(
    ("", "-", "--", "---", "–", "—", "?", "na", "n/a", "n.a.", "#n/a", "#nv", "nan", "nat")
    + ("null", "none", "missing", "\\n", "<na>", "tbd", "tbc", "unknown")
)
FILL_VALUES = [-float(nines + end) for nines in ("99", "999", "9999") for end in ("", ".9", ".99")]
FILL_VALUES += [-99999.0, -999999.0, -32767.0, -32768.0, 999.9, 999.99, 9999.0, 9999.9, 99999.0]
_LOGGERS_FILLS = (6999, 7999, 8888, 9990, 9991, 9998, 65535)

_SPACED = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN_COLUMN = re.compile(r"(?:-?[0-9]++(?:\.[0-9]++)?+\n)++")
_SPELLING = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\{group}\d{{3}})+)(?:\{mark}\d*)?|\{mark}\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


def is_missing(cell: Any) -> bool:
    """Whether a cell is empty or says that its value is missing."""
    return cell.casefold() in MISSING if isinstance(cell, str) else cell is None or cell != cell


def is_fill(values: np.ndarray) -> np.ndarray:
    """Where `values` holds a number, such as -999, that stands for a missing one."""
    return np.isin(np.round(np.clip(values, -1e9, 1e9), 3), FILL_VALUES) | (np.abs(values) >= 1e19)


def may_be_fill(values: np.ndarray) -> np.ndarray:
    """Like :func:`is_fill`, for values that cannot be true: 99 and 999 then count too."""
    return is_fill(-np.abs(values)) | np.isin(np.abs(values), _LOGGERS_FILLS)


def _tidy(text: str) -> str:
    return _SPACED.sub("", text.replace("\u2212", "-").removeprefix("'"))


def is_number(cell: Any) -> bool:
    """Whether a cell is a number in some spelling."""
    if not isinstance(cell, str):
        return isinstance(cell, Real)
    text = _tidy(cell)
    return any(pattern.fullmatch(text) for pattern in _SPELLING.values())


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that these cells prove. 1.234 and 1,234 prove nothing."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            text = _tidy(cell)
            fits = [mark for mark, pattern in _SPELLING.items() if pattern.fullmatch(text)]
            if len(fits) == 1:
                marks.add(fits[0])
            elif fits and text != cell.replace("\u2212", "-").removeprefix("'"):
                marks.add("." if "." in text else ",")
    return marks


def parse_numbers(
    cells: np.ndarray, mark: Callable[[], str | None], where: Callable[[int], str]
) -> np.ndarray:
    """A column as floats, NaN where missing.

    `mark` gives the table's decimal mark, and is asked only if the column does not show its own.
    """
    proven = next(filter(None, (decimal_marks([cell]) for cell in cells)), None)
    decimal = proven.pop() if proven else mark()
    pattern, group = _SPELLING[decimal or "."], "." if decimal == "," else ","
    if decimal == "." and are_plain(cells):
        return cells.astype(float)
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if isinstance(cell, str):
            text = _tidy(cell)
            if decimal is None and _EITHER.fullmatch(text):
                raise InputError(
                    f"{where(row)}: {cell!r} may hold a decimal mark or a thousands separator. "
                    "Save the table without thousands separators, with decimal points and with "
                    "commas between the columns."
                )
            if pattern.fullmatch(text):
                values[row] = float(text.replace(group, "").replace(",", "."))
                continue
        elif isinstance(cell, Real) and not isinstance(cell, bool):
            values[row] = cell
            continue
        if not is_missing(cell):
            cause = (
                "has another decimal mark than its column" if is_number(cell) else "is not a number"
            )
            raise InputError(f"{where(row)}: {str(cell)[:60]!r} {cause}. Correct it.")
    return values


def are_plain(cells: np.ndarray) -> bool:
    """Whether all are numbers in the simplest spelling, which one search of the column tells."""
    if set(map(type, cells)) != {str}:
        return False
    text = "\n".join(cells) + "\n"
    return text.count("\n") == len(cells) and bool(_PLAIN_COLUMN.fullmatch(text))


def looks_dated(cell: Any) -> bool:
    """Whether a cell begins with a whole date."""
    return bool(re.match(r"\d{4}([-/.])\d\d?\1\d|\d\d?([-/.])\w{1,3}\2\d{4}", str(cell)))


def as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell
    if is_missing(cell):
        return ""
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
