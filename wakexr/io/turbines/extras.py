"""The columns that we do not use, on their way from a source to the result."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wakexr.core.errors import InputError
from wakexr.core.units import dequantify, parse_unit
from wakexr.io.records.farm import Layout
from wakexr.io.records.table import Table
from wakexr.io.vocabulary.cells import is_missing

_TAKEN = frozenset(
    ("turbine", "x", "y", "latitude", "longitude", "hub_height", "rotor_diameter", "rated_power")
    + ("farm", "turbine_type", "commissioning_date", "curve_wind_speed", "power_curve", "crs")
    + ("thrust_curve", "curve_point", "cluster", "time", "notes", "credit", "source_files")
    + ("generated", "speed_up", "decommissioning_date")
    + ("height",)  # which waked_wind would take for that of its points
)
"""Names that mean something to wakexr in a turbines Dataset, even where it lacks them."""
_CODE = re.compile(r"\+.*|-?0\d.*|\d+[eE]\d+|-?\d{16,}")
"""Text such as 007, which a number would not give back."""
_LONGEST_NAME = 60


@dataclass(frozen=True)
class Extra:
    """The label of such a column among a layout's rows."""

    name: str
    header: str
    unit: str | None = None


def with_extras(rows: pd.DataFrame, extras: dict[Extra, np.ndarray]) -> pd.DataFrame:
    columns = {label: pd.Series(v, rows.index, object) for label, v in extras.items()}
    return pd.concat([rows, pd.DataFrame(columns, rows.index)], axis=1)


def extra_variables(rows: pd.DataFrame) -> dict[str, xr.Variable]:
    """Their names differ in more than case, which not every file system tells apart in Zarr."""
    variables, taken = {}, set(_TAKEN)
    for label in rows.columns:
        if isinstance(label, Extra):
            name, count = label.name, 1
            while name.casefold() in taken:
                name = f"{label.name}_{(count := count + 1)}"
            taken.add(name.casefold())
            values = _typed(rows[label].to_numpy(object))
            attrs = {"long_name": label.header, "column": label.header}
            if label.unit and values.dtype.kind in "fi":
                attrs["units"] = label.unit
            variables[name] = xr.Variable("turbine", values, attrs)
    return variables


def _known_unit(variable: xr.Variable) -> str | None:
    with suppress(KeyError, InputError):
        parse_unit(variable.attrs["units"], "")
        return str(variable.attrs["units"])
    return None


def _own(header: str) -> str:
    """A name that any file can hold, and that is none of ours."""
    name = re.sub(r"\W+", "_", header)[:_LONGEST_NAME].strip("_") or "column"
    return f"{name}_column" if name.casefold() in _TAKEN else name


def _extra_values(table: Table, header: str) -> np.ndarray:
    """Numbers, if a text file has nothing else in the column and nothing is lost by it."""
    cells = table.columns[header]
    if table.separator is None:  # the source has types of its own
        return cells
    texts = {cell for cell in cells if not is_missing(cell)}
    if not texts or any(_CODE.fullmatch(text) for text in texts):
        return cells
    try:
        numbers = table.numbers(header, fills=False)
    except InputError:
        return cells
    if len(set(numbers[~np.isnan(numbers)])) < len({re.sub(r"[.,]0+$", "", t) for t in texts}):
        return cells  # as for 1.1 and 1.10
    whole = np.isfinite(numbers).all() and all(text.lstrip("-").isdigit() for text in texts)
    return (numbers.astype(np.int64) if whole else numbers).astype(object)


def _typed(cells: np.ndarray) -> np.ndarray:
    """Cells of one kind as an array of that kind, and a mixture as text."""
    empty = np.array([c == "" if isinstance(c, str) else pd.isna(c) is True for c in cells])
    filled = cells[~empty]

    def all_are(*kinds: Any) -> bool:
        return bool(filled.size) and all(isinstance(cell, kinds) for cell in filled)

    if all_are(bool, np.bool_):
        if not empty.any():
            return cells.astype(bool)
    elif all_are(Real) and all(isinstance(cell, float) or abs(cell) < 2**53 for cell in filled):
        whole = all_are(int, np.integer) and not empty.any()
        return np.where(empty, np.nan, cells).astype(np.int64 if whole else float)
    elif all_are(datetime) and all(not c.tzinfo and 1700 < c.year < 2200 for c in filled):
        return pd.to_datetime(np.where(empty, pd.NaT, cells)).to_numpy("datetime64[ns]")
    texts = ("" if blank else str(cell) for cell, blank in zip(cells, empty, strict=True))
    # Neither netCDF nor Zarr can hold a null character or half of a surrogate pair.
    return np.array([t.replace("\0", "").encode(errors="replace").decode() for t in texts], object)


def with_table_extras(layout: Layout) -> Layout:
    """The layout with the other columns of its table."""
    table, extras = layout.table, {}
    for header in layout.other_headers():
        assert table is not None
        full = f"{header} ({table.units[header]})" if header in table.units else header
        extras[Extra(_own(header), full)] = _extra_values(table, header)
    return replace(layout, rows=with_extras(layout.rows, extras)) if extras else layout


def dataset_extras(ds: xr.Dataset) -> dict[Extra, np.ndarray]:
    """The other variables along ``turbine``. Clusters are of one layout only, and so are left."""
    extras = {}
    for name, variable in dequantify(ds).variables.items():
        if variable.dims == ("turbine",) and name not in _TAKEN:
            unit = _known_unit(variable)
            label = Extra(_own(str(name)), str(variable.attrs.get("column", name)), unit)
            extras[label] = pd.Series(variable.values).to_numpy(object)
    return extras
