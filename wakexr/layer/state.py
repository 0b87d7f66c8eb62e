"""An atmosphere Dataset, checked and stripped to what the layer kernels take."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from wakexr.air.given import read_given
from wakexr.core.assembly import assembled, relabelled
from wakexr.core.broadcasting import apply, surely
from wakexr.core.constants import CALM_SPEED, DIFFUSIVITY, LEAST_FRICTION, STANDARD_AIR_DENSITY
from wakexr.core.errors import InputError
from wakexr.core.parameters import rotation
from wakexr.core.quality import Quality, bit, flag_attrs
from wakexr.core.schema import VARIABLES
from wakexr.core.units import bare_labels, dequantify, take, take_variable
from wakexr.core.wind import components
from wakexr.layer.grid import Grid
from wakexr.layer.response import Layer

LINEAR_RANGE = 0.3
"""The largest deficit, over the wind speed, that is not flagged as beyond the linear range."""
WRAP_LIMIT = 0.02
"""The largest share of a wake that may come round the periodic domain without a flag."""
WIND_ALOFT = ("geostrophic_wind_speed", "geostrophic_wind_direction")
_DEEPENING = "wake_deepening"


def layer_state(
    air: xr.Dataset, *, least_depth: float = 0.0, north: float = 0.0
) -> dict[str, xr.DataArray]:
    """:func:`layer_variables` with the coordinates of `air`."""
    state = layer_variables(air, least_depth=least_depth, north=north)
    dims, labels = set(state["quality"].dims), bare_labels(air).coords.variables
    coords = {name: label for name, label in labels.items() if set(label.dims) <= dims}
    like = assembled({"quality": state["quality"]}, coords)["quality"]
    # Not a Dataset: where a parameter is also a dimension, its raw labels would replace the field.
    return {name: relabelled(like, variable, None) for name, variable in state.items()}


def layer_variables(
    air: xr.Dataset, *, least_depth: float = 0.0, north: float | xr.Variable = 0.0
) -> dict[str, xr.Variable]:
    """The fields of :class:`Layer` as bare SI variables over all of `air`'s dims, and ``quality``.

    A member with any parameter missing is NaN throughout and flagged. With a `least_depth`, the
    layer is the one that turbines drive: it is :func:`stirred` over the atmosphere's
    ``wake_deepening``, and if still shallower it is :func:`deepened` and flagged. `north` (degrees,
    or a Variable of them) turns true directions into map directions. Values in memory are checked
    at once, and lazy ones as they are computed.
    """
    if not isinstance(air, xr.Dataset):
        raise InputError("The atmosphere must be a Dataset, as wx.atmosphere returns.")
    if getattr(air.indexes.get("time"), "tz", None) is not None:
        raise InputError(
            "The atmosphere's times have a time zone. Give them in UTC without one: "
            "air.assign_coords(time=air.indexes['time'].tz_convert(None))."
        )
    given: dict[str, Any] = {"diffusivity": DIFFUSIVITY, "air_density": STANDARD_AIR_DENSITY}
    if "coriolis_parameter" not in air.variables and "latitude" in air.variables:
        given["coriolis_parameter"] = rotation(air, "The atmosphere").variable
    for name in Layer._fields:
        unit = VARIABLES[name].unit
        if name in air.variables:
            given[name] = take_variable(air, name, unit, "The atmosphere")
        elif name not in given:
            raise InputError(
                f"The atmosphere has no '{name}'. Add it in '{unit}', or pass the weather "
                "through wx.atmosphere, which derives it."
            )
    flags: Any = air.variables.get("quality", 0)
    # fillna is slow, but without it dask would hold all forcings of a lazy ensemble at once.
    if "quality" in air and (flags.dtype.kind != "i" or flags.chunks):
        flags = flags.fillna(int(Quality.MISSING))
    if hasattr(getattr(flags, "data", None), "magnitude"):
        flags = flags.copy(data=flags.data.magnitude)
    assumed = 0 if "air_density" in air.variables else int(Quality.AIR_DENSITY_ASSUMED)
    arrays = {"north": north, "flags": flags, **{name: given[name] for name in Layer._fields}}
    if least_depth:
        arrays |= _for_deepening(air, surely(given["layer_depth"] >= least_depth))
    out, options = [float] * len(Layer._fields) + [np.int32], (list(arrays), least_depth, assumed)
    *fields, quality = apply(partial(_prepare, *options), *arrays.values(), out=out)
    quality.attrs = flag_attrs()
    for dim, size in quality.sizes.items():
        if size == 0:
            raise InputError(f"The atmosphere is empty along '{dim}'. Check the period chosen.")
    return dict(zip(Layer._fields, fields, strict=True), quality=quality)


def _for_deepening(air: xr.Dataset, deep: bool) -> dict[str, Any]:
    """What :func:`stirred` and :func:`deepened` need, or nothing if they would change nothing."""

    def read(*names: str) -> dict[str, xr.Variable]:
        known = (name for name in names if name in air.variables)
        return {n: take_variable(air, n, VARIABLES[n].unit, "The atmosphere") for n in known}

    extra = read(_DEEPENING)
    if deep and all(surely(values == 0) for values in extra.values()):
        return {}
    names = {"rayleigh_friction", "derived_rayleigh_friction"} & air.variables.keys()
    unlabelled = xr.Dataset({name: air.variables[name] for name in names})  # labels cost most
    own = read_given(dequantify(unlabelled), "rayleigh_friction")
    return (
        extra
        | read(*WIND_ALOFT, "bottom_friction")
        | {"given_friction": False if own is None else own.where.variable}
    )


def _mixed(layer: Layer, depth: Any, upper_speed: Any, upper_direction: Any) -> Layer:
    """`layer` with the air above it mixed in up to `depth`. That air has the geostrophic wind."""
    share = np.minimum(layer.layer_depth / depth, 1)
    upper = np.where(np.isnan(upper_speed), layer.wind_speed, upper_speed)
    turn = np.deg2rad(np.nan_to_num(upper_direction - layer.wind_direction))
    wind = share * layer.wind_speed + (1 - share) * upper * np.exp(1j * turn)
    return layer._replace(
        wind_speed=abs(wind),
        wind_direction=layer.wind_direction + np.angle(wind + 0.0, deg=True) * (share < 1),
        layer_depth=np.maximum(layer.layer_depth, depth),
    )


def stirred(layer: Layer, depth: Any, bottom: Any, *aloft: Any) -> Layer:
    """Ours: `layer` as a farm's turbulence mixes it up to `depth`.

    The surface's stress then acts on more air, so the `bottom` part of C falls (Eq. 5). C_T stays,
    since the wind's jump at the top falls as the depth grows (Eq. 6).
    """
    spared = np.minimum(bottom, layer.rayleigh_friction) * (1 - layer.layer_depth / depth)
    return _mixed(layer, depth, *aloft)._replace(rayleigh_friction=layer.rayleigh_friction - spared)


def deepened(layer: Layer, depth: float, given_friction: Any, *aloft: Any) -> Layer:
    """Ours: a layer shallower than `depth`, together with the stratified air above it up to there.

    That air has no friction, so a derived C falls with the layer's share s of the depth. If the
    whole is lifted evenly, the inversion rises s times as far as the top, and the potential energy
    gives g' s² + N² depth (1 − s³)/3 in place of g'.
    """
    share, friction = np.minimum(layer.layer_depth / depth, 1), layer.rayleigh_friction
    stratified = layer.buoyancy_frequency**2 * depth * (1 - share**3) / 3
    lessened = np.maximum(friction * share, np.minimum(friction, LEAST_FRICTION))
    return _mixed(layer, depth, *aloft)._replace(
        reduced_gravity=layer.reduced_gravity * share**2 + stratified,
        rayleigh_friction=np.where(given_friction, friction, lessened),
    )


def _prepare(names: list[str], least: float, assumed: int, *arrays: Any) -> tuple[np.ndarray, ...]:
    named = dict(zip(names, np.broadcast_arrays(*arrays), strict=True))
    north, flags = named.pop("north"), named.pop("flags")
    layer = Layer(*(named.pop(name) for name in Layer._fields))
    _check(layer)
    direction = layer.wind_direction
    direction = np.where(layer.wind_speed == 0, np.nan_to_num(direction), direction)
    layer = layer._replace(wind_direction=direction)
    extra = VARIABLES[_DEEPENING].check(
        named.get(_DEEPENING, 0), f"The atmosphere's '{_DEEPENING}'"
    )
    depth = layer.layer_depth + np.nan_to_num(extra)
    missing, shallow = ~np.isfinite(layer).all(axis=0), depth < least
    calm = layer.wind_speed < CALM_SPEED
    if named:
        # An estimated layer already has the direction of the wind at the rotors.
        guessed = flags.astype(np.int32) & Quality.GEOSTROPHIC_WIND_ESTIMATED
        speed, direction = (named.get(name, np.nan) for name in WIND_ALOFT)
        aloft = speed, np.where(guessed, np.nan, direction)
        with np.errstate(invalid="ignore"):
            given = named["given_friction"]
            bottom = np.where(given, 0, np.nan_to_num(named.get("bottom_friction", 0)))
            layer = deepened(stirred(layer, depth, bottom, *aloft), least, given, *aloft)
    layer = layer._replace(wind_direction=layer.wind_direction + north)
    quality = (
        (flags.astype(np.int32) & ~np.int32(Quality.MISSING))
        | np.int32(assumed)
        | bit(calm, Quality.CALM)
        | bit(shallow, Quality.LAYER_DEPTH_CLAMPED)
    )
    quality = np.where(missing, np.int32(Quality.MISSING), quality)
    return *(np.where(missing, np.nan, value) for value in layer), quality


def _check(layer: Layer) -> None:
    for name, values in layer._asdict().items():
        about = VARIABLES[name]._replace(low=1) if name == "layer_depth" else VARIABLES[name]
        about.check(values[np.isfinite(values)], f"The atmosphere's '{name}'")
    if (layer.rayleigh_friction == 0).any():
        raise InputError(
            "The atmosphere's 'rayleigh_friction' is 0. Without friction the wake never ends, so "
            "a periodic domain has no steady solution. Give a positive C, such as '1e-4 1/s'."
        )


def grid_of(ds: xr.Dataset, source: str) -> Grid:
    """The grid of a Dataset with evenly spaced `x` and `y`."""
    axes = []
    for name in "xy":
        axis = take(ds, name, "m", source)
        values = axis.values.astype(float)
        if axis.dims != (name,) or values.size < 4:
            raise InputError(f"{source}: '{name}' must be a dimension of at least 4 points.")
        step = (values[-1] - values[0]) / (values.size - 1)
        if not (step and np.allclose(np.diff(values), step, rtol=1e-3, atol=0)):
            raise InputError(
                f"{source}: '{name}' is not evenly spaced. Interpolate to a regular grid."
            )
        axes.append((float(values[0]), float(step), values.size))
    (x0, dx, nx), (y0, dy, ny) = axes
    return Grid(x0, y0, dx, dy, nx, ny)


def wake_too_long(layer: Any, grid: Grid, width: float, height: float) -> Any:
    """Whether a wake comes back round the domain to a region of this size stronger than allowed.

    The wake decays over U/C, and travels the free length of the domain before it returns.
    """
    east, north = components(layer.wind_speed / layer.rayleigh_friction, layer.wind_direction)
    gap_x, gap_y = abs(grid.dx) * grid.nx - width, abs(grid.dy) * grid.ny - height
    reach = -np.log(WRAP_LIMIT)
    return (reach * abs(east) > gap_x) | (reach * abs(north) > gap_y)
