"""A turbines Dataset, checked and stripped to the arrays that kernels take."""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
import xarray as xr

from wakexr.core.errors import InputError
from wakexr.core.units import dequantify, take_variable


@dataclass(frozen=True)
class Fleet:
    """Turbines in SI units. Turbine i has row ``kind[i]`` of the NaN-padded curve arrays."""

    x: np.ndarray
    y: np.ndarray
    hub_height: np.ndarray
    rotor_diameter: np.ndarray
    kind: np.ndarray
    curve_speed: np.ndarray
    curve_power: np.ndarray
    curve_thrust: np.ndarray

    @classmethod
    def of(cls, turbines: xr.Dataset) -> Self:
        source = "The turbines"
        if isinstance(turbines, xr.Dataset) and not turbines.sizes.get("turbine"):
            raise InputError(
                "The turbines Dataset is empty or has no 'turbine' dimension. Use "
                "wx.open_turbines, and select with a list: isel(turbine=[0])."
            )
        read = partial(by_turbine, turbines, source=source)
        columns = {name: read(name, "m") for name in ("x", "y", "hub_height", "rotor_diameter")}
        for name, values in columns.items():
            wrong = ~np.isfinite(values) | ((values <= 0) & (name not in "xy"))
            if wrong.any():
                raise InputError(
                    f"{source}: '{name}' of turbine {turbines.turbine.values[wrong][0]} is "
                    f"{values[wrong][0]:g}. Correct it or drop that turbine."
                )
        units = {"curve_wind_speed": "m s-1", "power_curve": "W", "thrust_curve": "1"}
        curves = np.stack([read(name, unit, "curve_point") for name, unit in units.items()], 1)
        kinds: dict[bytes, int] = {}
        kind = np.array([kinds.setdefault(curve.tobytes(), len(kinds)) for curve in curves])
        first = np.unique(kind, return_index=True)[1]
        for index in first:
            if not _is_usable(curves[index]):
                raise InputError(
                    f"{source}: turbine {turbines.get_index('turbine')[index]} has no usable "
                    "curve. It needs two or more rising wind speeds, each with a power and a "
                    "thrust coefficient; NaN may only pad the end."
                )
        speed, power, thrust = (np.ascontiguousarray(curves[first, i]) for i in range(3))
        return cls(**columns, kind=kind, curve_speed=speed, curve_power=power, curve_thrust=thrust)

    @property
    def rated_power(self) -> np.ndarray:
        """The top of each turbine's power curve."""
        return np.nanmax(self.curve_power, axis=1)[self.kind]

    @property
    def swept_area(self) -> np.ndarray:
        return np.pi / 4 * self.rotor_diameter**2

    @property
    def rotor_top(self) -> np.ndarray:
        return self.hub_height + self.rotor_diameter / 2


def by_turbine(ds: xr.Dataset, name: str, unit: str = "", *dims: str, source: str) -> np.ndarray:
    """A variable over ``turbine`` and `dims`: numbers in `unit`, or with none its own values."""
    array = take_variable(ds, name, unit, source) if unit else ds.variables[name]
    sizes = {dim: ds.sizes.get(dim, 1) for dim in ("turbine", *dims)}
    if not set(array.dims) <= set(sizes):
        raise InputError(f"{source}: '{name}' may only have the dimensions {(*sizes,)}.")
    whole = array if array.dims == (*sizes,) else array.set_dims(sizes)
    return np.array(whole.values, float if unit else None)


def farm_names(turbines: xr.Dataset) -> np.ndarray:
    """Each turbine's farm as text. Turbines that name none are one farm."""
    if "farm" not in turbines.variables:
        return np.full(turbines.sizes["turbine"], "farm")
    text = turbines.variables["farm"].dtype.kind in "UO"
    names = turbines if text else dequantify(turbines[["farm"]])
    return by_turbine(names, "farm", source="The turbines").astype(str)


def _is_usable(curve: np.ndarray) -> bool:
    points = curve[:, : np.isfinite(curve[0]).sum()]
    return points.shape[1] > 1 and np.isfinite(points).all() and (np.diff(points[0]) > 0).all()
