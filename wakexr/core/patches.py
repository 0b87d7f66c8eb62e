"""Every change that wakexr makes to another library. docs/other-tools.md lists them.

They concern only the quantities of cf_xarray's registry. tests/core/test_patches.py shows for each
that the library still needs it, and that it still works.
"""

from collections.abc import Callable
from copy import copy
from functools import partial, wraps
from typing import Any

import numpy as np
import pint
import xarray as xr
from dask.array import Array

from wakexr.core.angles import DEGREES, Angle
from wakexr.core.assembly import in_memory, shallow
from wakexr.core.errors import warn
from wakexr.core.parts import computed
from wakexr.core.registry import pint_xarray, shared, ureg


def install(bare_variable: Callable[[xr.Variable], xr.Variable]) -> None:
    """`bare_variable` turns a pint unit into a CF attribute.

    A patch looks up all its targets before it changes any, so that none is left half done.
    """
    without: dict[Callable[[], None], str] = {
        _compute_flags_beside_quantities: "compute may fail on a lazy result",
        _keep_units_in_chunks: "chunk may drop the unit of a lazy variable",
        _answer_without_printing: "compute may be slow on a result in memory",
        partial(_keep_units_in_files, bare_variable): (
            "to_netcdf and to_zarr may drop units in silence, unless you call wx.to_cf first"
        ),
        _keep_the_registry_in_pickles: "a pickled result may come back on another unit registry",
        _keep_angles_in_degrees: "a bare number beside a direction may be read as radians",
        _mix_with_the_shared_registry: "results may not mix with your own pint quantities",
        _quantify_on_our_registry: '.pint.quantify() may not read units such as "m s-1"',
    }
    for patch, consequence in without.items():
        try:
            patch()
        except AttributeError as error:
            warn(
                f"wakexr skips one of its patches to xarray {xr.__version__} and pint "
                f"{pint.__version__}, because its target has gone ({error}). So {consequence}. "
                "Update wakexr, or install an earlier release of that library."
            )


def _require(owner: object, *names: str) -> None:
    """Look up names that a patch would otherwise miss only later, in the middle of a call."""
    for name in names:
        getattr(owner, name)


def _is_ours(data: Any) -> bool:
    """xclim's quantities inherit from the class of ours, but have a registry of their own."""
    return getattr(data, "_REGISTRY", None) is ureg


def _compute_flags_beside_quantities() -> None:
    """``compute`` mistakes pint-wrapped dask beside bare dask for two back ends, and refuses.

    Flags cannot be quantities, since pint has no ``&``. Our back end also knows :func:`computed`.
    """
    module: Any = xr.core.dataset
    choose = module.get_chunked_array_type

    def back_end(*arrays: Any) -> Any:
        manager = copy(choose(*(a.magnitude if _is_ours(a) else a for a in arrays)))
        if any(map(_is_ours, arrays)):
            manager.compute = partial(computed, manager.compute)
        return manager

    module.get_chunked_array_type = back_end


def _keep_units_in_chunks() -> None:
    """``chunk`` calls ``rechunk``. pint would pass it on to the bare array, and lose the unit."""
    ureg.Quantity.rechunk = lambda self, *args, **kwargs: type(self)(
        self.magnitude.rechunk(*args, **kwargs), self.units
    )


def _answer_without_printing() -> None:
    """xarray and dask probe every array. pint prints one in full to say that it lacks a name.

    Even without that it answers slowly, so a result that is in memory is not probed at all.
    """
    ask, compute = ureg.Quantity.__getattr__, xr.Dataset.compute

    def quickly(self: Any, name: str) -> Any:
        array = vars(self).get("_magnitude")
        if isinstance(array, np.ndarray | Array) and not hasattr(array, name):
            raise AttributeError(f"Neither the quantity nor its array has the attribute {name!r}")
        return ask(self, name)

    ureg.Quantity.__getattr__ = quickly
    ureg.Quantity.ndim = property(lambda self: getattr(self._magnitude, "ndim", 0))

    @wraps(compute)
    def unless_loaded(self: xr.Dataset, **options: Any) -> xr.Dataset:
        stored = [v for v in self.variables.values() if not isinstance(v, xr.IndexVariable)]
        loaded = any(_is_ours(v._data) for v in stored) and all(map(in_memory, stored))
        return shallow(self) if loaded else compute(self, **options)

    xr.Dataset.compute = unless_loaded  # type: ignore[method-assign, assignment]


def _keep_units_in_files(bare_variable: Callable[[xr.Variable], xr.Variable]) -> None:
    """``to_netcdf`` and ``to_zarr`` would drop a pint unit in silence, or fail."""
    module: Any = xr.conventions
    encode = module.encode_dataset_coordinates
    _require(xr.Variable((), 0), "_data")

    def with_units(dataset: xr.Dataset) -> Any:
        variables, attrs = encode(dataset)
        for name, variable in variables.items():
            if _is_ours(variable._data) or _is_ours(getattr(variable._data, "_meta", None)):
                variables[name] = bare_variable(variable)
        return variables, attrs

    module.encode_dataset_coordinates = with_units


def _keep_the_registry_in_pickles() -> None:
    """pint unpickles into the application registry, so results would leave ours on a worker."""
    _require(ureg.Quantity(1), "_units")
    quantity, unit = ureg.Quantity.__reduce__, ureg.Unit.__reduce__
    ureg.Quantity.__reduce__ = lambda self: (
        (_unpickled, (self._units, self._units is DEGREES, self.magnitude))
        if _is_ours(self)
        else quantity(self)
    )
    ureg.Unit.__reduce__ = lambda self: (
        (_unpickled, (self._units, self._units is DEGREES)) if _is_ours(self) else unit(self)
    )
    # A worker also pickles the class of each result, and logs errors unless its name leads to it.
    ureg.Quantity.__module__, ureg.Quantity.__qualname__ = __name__, "ureg.Quantity"


def _unpickled(units: Any, angle: bool, *magnitude: Any) -> Any:
    for name in units:
        ureg.parse_units(name)  # defines a unit with a prefix
    units = DEGREES if angle else units
    return ureg.Quantity(*magnitude, units) if magnitude else ureg.Unit(units)


def _keep_angles_in_degrees() -> None:
    """pint-xarray and pint's NumPy functions work with the unit of an `Angle`, not its class."""
    _require(ureg.Quantity(1), "_units")
    new, magnitude_as = ureg.Quantity.__new__, ureg.Quantity.m_as

    def angle_or_quantity(cls: type, *args: Any, **kwargs: Any) -> Any:
        made = new(cls, *args, **kwargs)
        if made._units is DEGREES and cls is ureg.Quantity:
            made.__class__ = Angle
        return made

    def m_as(self: Any, units: Any) -> Any:
        bare = not self._units and getattr(units, "_units", None) is DEGREES
        return self.magnitude if bare else magnitude_as(self, units)

    ureg.Quantity.__new__, ureg.Quantity.m_as = staticmethod(angle_or_quantity), m_as


def _mix_with_the_shared_registry() -> None:
    """Let results meet ``pint.Quantity(3, "m/s")``. pint refuses to mix two registries."""
    base: Any = pint.util.SharedRegistryObject
    plain: Any = pint.facets.plain.PlainQuantity
    _require(ureg.Quantity(1), "_units", "_REGISTRY")
    check, compare = base._check, plain.compare

    def across(a: Any, b: Any) -> bool:
        other = getattr(b if _is_ours(a) else a if _is_ours(b) else None, "_REGISTRY", None)
        return other is not ureg and (other is shared or other is pint.application_registry.get())

    def compare_across(self: Any, other: Any, op: Any) -> Any:
        if isinstance(other, plain) and across(self, other):
            other = self._REGISTRY.Quantity(other.magnitude, other._units)
        return compare(self, other, op)

    base._check = lambda self, other: across(self, other) or check(self, other)
    plain.compare = compare_across


def _quantify_on_our_registry() -> None:
    """pint's own registry cannot read "m s-1", and xarray needs one whose scalars are arrays."""
    if shared is ureg:
        return
    if shared is pint._DEFAULT_REGISTRY or not (shared.force_ndarray_like or shared.force_ndarray):
        _require(pint_xarray.accessors, "default_registry")
        pint_xarray.unit_registry = pint_xarray.accessors.default_registry = ureg
