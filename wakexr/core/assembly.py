"""Putting together variables that are known to fit, without xarray's alignment and merging.

Those cost more than solving an hour of a farm. The short cuts use private names of xarray, and
tests/core/test_assembly.py holds them to its public ways.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from copy import copy
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from xarray.indexes import PandasIndex

Variables = Mapping[Hashable, xr.Variable] | Mapping[str, xr.Variable]


def extended(
    ds: xr.Dataset,
    variables: Variables | None = None,
    coords: Variables | None = None,
    attrs: Mapping | None = None,
) -> xr.Dataset:
    """`ds` with these `variables`, `coords` and `attrs` assigned. It shares all its variables."""
    labels: dict = {name: copied(label) for name, label in (coords or {}).items()}
    given, indexes = {**(variables or {}), **labels}, dict(ds._indexes)
    for name, label in labels.items():
        if label._dims == (name,):
            index, found = _indexed(name, label)
            given, indexes = given | found, indexes | dict.fromkeys(found, index)
    own, sizes = ds._variables, dict(ds._dims)
    new = {n: v for n, v in given.items() if n not in own or own[n]._dims != v._dims}
    pairs = (pair for v in new.values() for pair in zip(v._dims, v._data.shape, strict=True))
    if new.keys() & own.keys() or any(sizes.setdefault(dim, n) != n for dim, n in pairs):
        sizes = xr.core.variable.calculate_dimensions(own | given)
    names, attrs = ds._coord_names | set(labels), {**ds.attrs, **(attrs or {})}
    return ds._construct_direct(own | given, names, sizes, attrs, indexes, copy(ds._encoding))


def made(dims: tuple, data: Any, attrs: Mapping | None, like: Any = None) -> xr.Variable:
    """A Variable of an array that fits its `dims`, with the class and encoding of one `like` it."""
    variable = object.__new__(xr.Variable if like is None else type(like))
    variable._dims, variable._data, variable._attrs = dims, data, dict(attrs) if attrs else None
    variable._encoding = dict(like._encoding) if like is not None and like._encoding else None
    return variable


def copied(variable: xr.Variable) -> xr.Variable:
    """``variable.copy(deep=False)``."""
    if isinstance(variable._data, xr.core.indexing.MemoryCachedArray):
        return variable.copy(deep=False)
    return made(variable._dims, variable._data, variable._attrs, variable)


def shallow(ds: xr.Dataset) -> xr.Dataset:
    """``ds.copy()``, which shares the indexes too, since nothing changes those in place."""
    variables = {name: copied(variable) for name, variable in ds._variables.items()}
    rest: Any = (ds._coord_names, ds._dims, ds._attrs, ds._indexes, ds._encoding)
    return ds._construct_direct(variables, *map(copy, rest))


def _indexed(name: Hashable, label: xr.Variable) -> tuple[xr.Index, dict]:
    """The index of a dimension's `label`, and the variables that belong to it."""
    data: Any = label._data
    if type(data) is xr.core.indexing.PandasIndexingAdapter and data.array.name == name:
        return PandasIndex(data.array, name, data.dtype, fastpath=True), {name: label}
    if isinstance(data, np.ndarray) and data.dtype.kind in "Uif" and data.size < 2000:
        index, plain = _kept_index(name, data.dtype, data.tobytes())
        variable = made(label._dims, plain._data, label._attrs, plain)
        variable._encoding = copy(label._encoding)
        return index, {name: variable}
    index = xr.Coordinates({name: label}).xindexes[name]
    return index, index.create_variables({name: label})


@lru_cache(maxsize=32)
def _kept_index(name: Hashable, dtype: np.dtype, content: bytes) -> tuple[xr.Index, xr.Variable]:
    """An index cannot be changed, so results may share it."""
    index = PandasIndex(np.frombuffer(content, dtype), name, dtype)
    return index, index.create_variables()[name]


def assembled(
    variables: Variables, coords: Variables | None = None, attrs: Mapping | None = None
) -> xr.Dataset:
    """``xr.Dataset(variables, coords, attrs)``, which shares the `variables`."""
    return extended(xr.Dataset._construct_direct({}, set()), variables, coords, attrs)


def relabelled(array: xr.DataArray, variable: xr.Variable, name: Hashable) -> xr.DataArray:
    """`variable` with a copy of the coordinates of `array`, whose dimensions it has."""
    return array.copy(deep=False)._replace(variable, name=name)


def applied(
    function: Callable,
    arrays: Sequence[Any],
    core: Sequence[list],
    out: Sequence[list],
    **lazy: Any,
) -> list[xr.Variable]:
    """``xr.apply_ufunc`` on Variables with these `core` dims. The results have those in `out`."""
    given = [a if isinstance(a, xr.Variable) else made((), np.asarray(a), None) for a in arrays]
    sizes = {(dim, size): dim for v in given for dim, size in zip(v.dims, v.shape, strict=True)}
    if len(set(sizes.values())) < len(sizes) or not all(in_memory(v) for v in given):
        options = {"input_core_dims": core, "output_core_dims": out, "dask": "parallelized", **lazy}
        found = xr.apply_ufunc(function, *given, keep_attrs=False, **options)
        return list(found) if out[1:] else [found]
    dims = [dim for dim in sizes.values() if not any(dim in own for own in core)]
    blocks = []
    for variable, own in zip(given, core, strict=True):
        order = [variable.dims.index(dim) for dim in (*dims, *own) if dim in variable.dims]
        axes = tuple(slice(None) if dim in variable.dims else None for dim in dims)
        blocks.append(variable.data.transpose(order)[*axes, ...])
    found = function(*blocks) if out[1:] else [function(*blocks)]
    return [made((*dims, *own), np.asarray(a), None) for own, a in zip(out, found, strict=True)]


def in_memory(variable: xr.Variable) -> bool:
    """Whether `variable` holds a NumPy array, with or without a unit."""
    return isinstance(getattr(variable._data, "_magnitude", variable._data), np.ndarray)
