"""What a report is made of. The page and the workbook are two ways of writing the same blocks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from wakexr.core.errors import counted as counted


class Column(NamedTuple):
    """Numbers that are shown with `digits` decimals, or labels if it has none. NaN is no value."""

    name: str
    values: Any
    unit: str = ""
    digits: int | None = None

    @property
    def header(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


@dataclass(frozen=True)
class Table:
    """`name` is also that of its sheet. The first column labels the rows.

    `look` holds any of: "totalled" and "opened" for a bold last and first row, "shaded" for cells
    coloured by value, "words" for text, "list" for one column of sentences, "tiles" for one row of
    headline figures, and "unshown" for numbers that the page has as a picture.
    """

    name: str
    columns: list[Column]
    note: str = ""
    look: str = ""
    caption: str = ""

    @property
    def rows(self) -> list[tuple]:
        return list(zip(*(column.values for column in self.columns), strict=True))


class Heading(NamedTuple):
    """`look` is "appendix" for the heading that starts a new printed page."""

    text: str
    level: int = 2
    look: str = ""


class Text(NamedTuple):
    """A paragraph. One whose `look` is "caution" or "statement" is in the workbook too."""

    text: str
    look: str = ""
    lead: str = ""


class Picture(NamedTuple):
    """``draw(ds, ax=...)``, which is called only for the page. `size` is in inches."""

    draw: Callable
    ds: xr.Dataset
    alt: str
    size: tuple[float, float] = (5.2, 3.8)
    polar: bool = False


Block = Table | Heading | Text | Picture | list[Picture]
"""A list is pictures side by side."""


class Document(NamedTuple):
    """`title` names the file, and `heading` opens it, under `kind` if there is one."""

    title: str
    kind: str
    heading: str
    subtitle: str
    blocks: list[Block]
    title_block: tuple[tuple[str, str], ...] = ()


def number(value: Any, digits: int = 1) -> str:
    return f"{value:z,.{digits}f}".replace("-", "−") if np.isfinite(value) else "–"


def percent(part: Any, whole: Any) -> Any:
    return 100 * np.asarray(part) / np.where(np.asarray(whole) != 0, whole, np.nan)


def listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def marked(names: Any, generated: Any) -> list[str]:
    """Farms' names, of which those in `generated` say so."""
    return [f"{name} (generated layout)" if name in generated else str(name) for name in names]
