"""Units come off here on the way in and go on here on the way out.

Results carry pint units on their data variables. Coordinates stay plain, with a CF ``units``
attribute, so that ``sel(x=0)`` and plotting work as usual.
"""

import re
from collections.abc import Hashable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pint
import xarray as xr

from wakexr.core import patches
from wakexr.core.angles import Angle, quantity
from wakexr.core.assembly import extended, in_memory, made, relabelled, shallow
from wakexr.core.errors import InputError
from wakexr.core.registry import pint_xarray, ureg

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
_UNIT_TEXT = re.compile(r"[\w\s°%/*^().+\-·⁻]{0,60}")
_POWER_TOWER = re.compile(r"\d[\s)]*(\*\*|\^)")
_BARE = ("1", "degree")


@lru_cache(maxsize=512)
def _unit(spelling: str) -> Any:
    return ureg.Unit(spelling)


def parse_unit(text: Any, name: str) -> Any:
    """The pint unit that `text` spells, in pint's or CF's notation."""
    spelling = str(text).strip()
    if spelling.startswith("/"):
        spelling = "1" + spelling
    try:
        # pint evaluates arithmetic, so "9**9**9" in a file's attribute would never return.
        if not _UNIT_TEXT.fullmatch(spelling) or _POWER_TOWER.search(spelling):
            raise ValueError(spelling)
        return _unit(spelling)
    except Exception as error:
        raise InputError(
            f"{name}: the unit {text!r} is not understood. Write it like 'm/s' or 'm s-1'."
        ) from error


def convert(data: Any, found: Any, unit: str, name: str) -> Any:
    """Convert a NumPy or dask array from the unit `found` to `unit`, keeping it lazy."""
    if isinstance(found, str) and found == unit:
        return data
    source = parse_unit(found, name) if isinstance(found, str) else _unit(f"{found:D}")
    target = _unit(unit)
    if source == target:
        return data
    if unit == "degree" and source == ureg.dimensionless:
        return data  # pint would read a pure number as radians
    try:
        if type(data) is np.ndarray and data.ndim and (factor := _factor(source, target)):
            return data * factor
        return ureg.Quantity(data, source).to(target).magnitude
    except pint.DimensionalityError as error:
        raise InputError(
            f"{name} is in '{found}', which cannot be converted to '{unit}'. "
            "Check that it is the right variable, and correct its units."
        ) from error


@lru_cache(maxsize=512)
def _factor(source: Any, target: Any) -> float | None:
    """None if the conversion is not a product, as for degrees Celsius."""
    none, one = ureg.Quantity(np.array([0.0, 1.0]), source).to(target).magnitude.tolist()
    return None if none else one


def _bare_variable(variable: xr.Variable) -> xr.Variable:
    data: Any = variable._data  # not .data, which would load a variable that is still in its file
    if isinstance(data, pint.Quantity):
        data, unit = data.magnitude, data.units
    elif isinstance(meta := getattr(data, "_meta", None), pint.Quantity):
        # ds.chunk() puts the quantities inside the dask array, where only its blocks have units.
        data, unit = data.map_blocks(_magnitude, meta=meta.magnitude), meta.units
    else:
        return variable
    attrs = {**variable.attrs, "units": cf_spelling(unit)}
    return xr.Variable(variable.dims, data, attrs, variable.encoding)


def _magnitude(block: Any) -> Any:
    return np.asarray(getattr(block, "magnitude", block))


def cf_spelling(unit: Any) -> str:
    """A pint unit as CF writes it: ``m s-1``."""
    return _cf_spelling(pint.util.to_units_container(unit))


@lru_cache(maxsize=512)
def _cf_spelling(powers: pint.util.UnitsContainer) -> str:
    ours = _unit(f"{powers:D}")
    if ours in (ureg.degree, ureg.percent):
        return f"{ours:D}"
    return f"{ours:cf}" or "1"


def dequantify(obj: Any) -> Any:
    """A Dataset or DataArray with every pint unit turned into a CF ``units`` attribute."""
    obj = bare_labels(obj)
    if isinstance(obj, xr.Dataset):
        return extended(shallow(obj), _changed(obj.variables))
    bare = _bare_variable(obj.variable)
    result = obj.copy(deep=False, data=bare.data)
    result.attrs = dict(bare.attrs)
    return result


def bare_labels(obj: Any) -> Any:
    """`obj` itself, or a copy whose coordinates have lost their pint units."""
    if any(isinstance(index, pint_xarray.PintIndex) for index in obj.xindexes.values()):
        obj = obj.pint.dequantify(format="cf")
    return obj.assign_coords(coords) if (coords := _changed(obj.coords.variables)) else obj


def _changed(variables: Mapping[Any, xr.Variable]) -> dict[Any, xr.Variable]:
    """Those that have a pint unit, without it."""
    bare = {name: _bare_variable(variable) for name, variable in variables.items()}
    return {name: variable for name, variable in bare.items() if variable is not variables[name]}


def quantify(ds: xr.Dataset) -> xr.Dataset:
    """Turn the ``units`` attributes of numeric data variables into pint units.

    Those in degrees become an `Angle`, and all others an ordinary quantity.
    """
    result, labels = shallow(ds), set(ds.coords)
    for name, variable in result._variables.items():
        data, attrs = variable._data, variable._attrs or {}
        if "units" in attrs and name not in labels and data.dtype.kind in "fiuc":
            like = _one(str(attrs.pop("units")), str(name))
            variable._data = quantity(data if type(data) is np.ndarray else variable.data, like)
    return result


@lru_cache(maxsize=512)
def _one(unit: str, name: str) -> Any:
    return Angle(1, parse_unit(unit, name))


def described(array: xr.DataArray, unit: str, long_name: str, **attrs: Any) -> xr.DataArray:
    """`array` with exactly these attributes, ready for :func:`quantify`."""
    result = array.copy(deep=False)
    result.attrs = {"units": unit, "long_name": long_name, **attrs}
    return result


def plain(value: Any, unit: str, name: str, *, default: str | None = None) -> xr.DataArray:
    """Any input as a float DataArray of bare numbers in `unit`.

    `value` is a DataArray (pint units or a ``units`` attribute), a scalar quantity, or a string
    such as ``"20 km"``. A value with no unit is refused unless `default` names one; pure numbers
    (``"1"``) and angles (``"degree"``) need none.

    >>> float(plain("20 km", "m", "width"))
    20000.0
    """
    if isinstance(value, xr.DataArray):
        array = bare_labels(value)
        return relabelled(array, _numbers(array.variable, unit, name, default), array.name)
    return xr.DataArray(_numbers(_single(value, unit, name), unit, name, default))


def _single(value: Any, unit: str, name: str) -> xr.Variable:
    found: Any = None
    if isinstance(value, str):
        match = _NUMBER_AND_UNIT.fullmatch(value)
        if match is None:
            raise InputError(f"{name}: cannot read {value!r}. Write it like '10 {unit}'.")
        value, found = float(match[1]), match[2] or None
    elif isinstance(value, pint.Quantity):
        value, found = value.magnitude, value.units
    if np.ndim(value) != 0:
        raise InputError(f"{name} holds several values but no dimension name. Pass a DataArray.")
    return xr.Variable((), value, {"units": found})


def _numbers(variable: xr.Variable, unit: str, name: str, default: str | None) -> xr.Variable:
    data: Any = variable._data
    usual = type(data) in (ureg.Quantity, Angle) and in_memory(variable) and data.dtype.kind == "f"
    if usual and _is_as_wanted(data._units, unit):
        return made(variable.dims, data._magnitude, None)
    variable = _bare_variable(variable)
    if variable.dtype.kind not in "fiub":
        raise InputError(f"{name} is not numeric. Give numbers in '{unit}'.")
    if (found := variable.attrs.get("units")) is None:
        found = default or (unit if unit in _BARE else None)
    if found is None:
        raise InputError(
            f"{name} has no unit. Give a pint quantity, a 'units' attribute or a string "
            f"such as '10 {unit}'."
        )
    data = variable.data if variable.dtype.kind == "f" else variable.data.astype(float)
    found = found if isinstance(found, pint.Unit) else str(found)
    return xr.Variable(variable.dims, convert(data, found, unit, name))


@lru_cache(maxsize=512)
def _is_as_wanted(powers: pint.util.UnitsContainer, unit: str) -> bool:
    return bool(powers == _unit(unit)._units)


def scalar(value: Any, unit: str, name: str, *, positive: bool = False) -> float:
    """A keyword that holds one finite value, as a float in `unit`."""
    given = value.variable if isinstance(value, xr.DataArray) else _single(value, unit, name)
    array = _numbers(given, unit, name, None)
    if array.size != 1:
        raise InputError(f"{name} must be a single value, not {array.size}.")
    number = float(array.values.item())
    if not np.isfinite(number) or (positive and number <= 0):
        kind = "positive" if positive else "finite"
        raise InputError(f"{name} is {number:g} {unit}. It must be {kind}.")
    return number


def take(
    ds: xr.Dataset, name: Hashable, unit: str, source: str, *, default: str | None = None
) -> xr.DataArray:
    """A required variable of `ds` in `unit`. `source` names `ds` in error messages."""
    variable = take_variable(ds, name, unit, source, default=default)
    return relabelled(bare_labels(ds[name]), variable, name)


def take_variable(
    ds: xr.Dataset, name: Hashable, unit: str, source: str, *, default: str | None = None
) -> xr.Variable:
    """:func:`take` without the coordinates, which cost most of its time."""
    _need_dataset(ds, source)
    if name not in ds.variables:
        raise InputError(
            f"{source} has no variable '{name}'. Add it in '{unit}'. "
            f"Found: {', '.join(map(str, ds.variables)) or 'nothing'}."
        )
    return _numbers(ds.variables[name], unit, f"{source}: '{name}'", default)


def dataset(ds: Any, source: str) -> xr.Dataset:
    """A required Dataset, with its pint units turned into attributes."""
    _need_dataset(ds, source)
    return dequantify(ds)


def _need_dataset(ds: Any, source: str) -> None:
    if not isinstance(ds, xr.Dataset):
        raise InputError(f"{source} must be an xarray Dataset, not a {type(ds).__name__}.")


patches.install(_bare_variable)
