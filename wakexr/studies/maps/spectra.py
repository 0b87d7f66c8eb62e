"""The response to a drag in float32, for loops over many hours: a twin of `layer.response`.

With Δ and G as defined there, a drag Â against the wind gives

    deficit = Â (σ D − i G b²) / Δ,   crosswind = Â (σ f − i G a b) / Δ,   p = ρ Â G (a D − b f) / Δ
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy import maximum, sqrt, where

from wakexr.core.errors import NoKernels
from wakexr.core.wind import components
from wakexr.farm_flow import launch
from wakexr.farm_flow.compiled import Complex, f32, kernel, traced
from wakexr.farm_flow.lanes import LANES, Numbers
from wakexr.layer.response import Layer
from wakexr.studies.maps.fourier import padded

FIELDS = ("deficit", "relative_deficit", "crosswind", "pressure")


class _Scaled(NamedTuple):
    """A layer in km and ks, which keeps |Δ|² within the range of float32, and the fields' weights.

    A rigid lid is the limit of a large G, in which the terms that are `free` of it vanish.
    """

    speed: Numbers
    east: Numbers
    north: Numbers
    friction: Numbers
    diffusivity: Numbers
    f: Numbers
    inversion: Numbers
    waves: Numbers
    free: Numbers
    gain: Numbers
    deficit: Numbers
    relative_deficit: Numbers
    crosswind: Numbers
    pressure: Numbers


def scaled(layer: Layer, rigid_lid: bool, weight: float, factor: float = 1.0) -> np.ndarray:
    """One layer for :func:`add_response`, with the `weight` of its sums and a `factor` on all."""
    (east, north), depth = components(1.0, layer.wind_direction), layer.layer_depth
    numbers = _Scaled(
        speed=layer.wind_speed,
        east=east,
        north=north,
        friction=layer.rayleigh_friction * 1e3,
        diffusivity=layer.diffusivity * 1e-3,
        f=layer.coriolis_parameter * 1e3,
        inversion=1.0 if rigid_lid else layer.reduced_gravity * depth,
        waves=0.0 if rigid_lid else layer.buoyancy_frequency * depth,
        free=not rigid_lid,
        gain=factor * 1e3,
        deficit=weight,
        relative_deficit=weight / layer.wind_speed if layer.wind_speed else 0.0,
        crosswind=weight,
        pressure=weight * layer.air_density,
    )
    return np.array(numbers, f32)


@lru_cache(maxsize=512)
def axis(cells: int, cell: float) -> np.ndarray:
    """The wavenumbers in 1/km along a side of a grid, and a second row of ones for a filter."""
    k = np.resize(2e3 * np.pi * np.fft.fftfreq(cells, cell), padded(cells))
    return np.array([k, np.ones(k.size)], f32)


def add_response(
    sums: np.ndarray,
    deficits: np.ndarray,
    drag: np.ndarray,
    layer: np.ndarray,
    along_y: np.ndarray,
    along_x: np.ndarray,
    *,
    rest: bool = False,
) -> None:
    """Add the response of a :func:`scaled` layer to the spectrum `drag` (SI) onto others.

    `sums` gains :data:`FIELDS` with their weights: all, all but the relative deficit, or the first.
    `deficits` gains the deficit as it is, if it has room for one. The drag passes the filters of
    the two axes, or it is the `rest` that they leave.
    """
    launch.call(_add, sums, deficits, drag, layer, along_y, along_x, rest)


def compiles() -> bool:
    """Whether the maps' kernels can run."""
    nothing, line = np.zeros((0, 0, 0, 2, LANES), f32), axis(LANES, 1.0)
    try:
        add_response(nothing, nothing, nothing.sum(axis=0), line[0], line, line)
    except NoKernels:
        return False
    return True


@kernel
def _add(
    sums: np.ndarray,
    deficits: np.ndarray,
    drag: np.ndarray,
    layer: np.ndarray,
    along_y: np.ndarray,
    along_x: np.ndarray,
    rest: bool,
) -> None:
    air = _read(layer)
    for block in range(len(drag)):
        for i in range(drag.shape[1]):
            found = _fields(drag, air, along_y, along_x, rest, block, i)
            _add_mode(sums, 0, block, i, found[0], air.deficit)
            if len(deficits):
                _add_mode(deficits, 0, block, i, found[0], 1.0)
            if len(sums) > 3:
                _add_mode(sums, 1, block, i, found[0], air.relative_deficit)
            if len(sums) > 1:
                _add_mode(sums, len(sums) - 2, block, i, found[1], air.crosswind)
                _add_mode(sums, len(sums) - 1, block, i, found[2], air.pressure)


@traced
def _read(layer: np.ndarray) -> _Scaled:
    return _Scaled(*(layer[n] for n in range(len(_Scaled._fields))))


@traced
def _fields(
    drag: np.ndarray,
    air: _Scaled,
    along_y: np.ndarray,
    along_x: np.ndarray,
    rest: Numbers,
    block: Numbers,
    i: Numbers,
) -> tuple:
    """The real and imaginary parts of the deficit, the crosswind and the pressure over ρ."""
    kx, ky = along_x[0, i], along_y[0, block * LANES :]
    a, b = kx * air.east + ky * air.north, ky * air.east - kx * air.north
    kappa2, passed = kx * kx + ky * ky, along_x[1, i] * along_y[1, block * LANES :]
    # Off the line σ = 0 by this much, the formula takes its limit there by itself.
    sigma = where(abs(air.speed * a) < 1e-7, 1e-7, air.speed * a)
    excess = sigma * sigma - air.f * air.f
    size = air.waves * sqrt(abs(excess) / maximum(kappa2, 1e-12))
    radiating = where(excess > 0, where(sigma > 0, size, -size), 0.0)
    g = Complex(air.inversion + where(excess > 0, 0.0, size), radiating)
    d, ig = Complex(air.friction + air.diffusivity * kappa2, sigma), g.turned()
    # Under a rigid lid, only the mean flow is free of the pressure, and it does not turn.
    free = where(kappa2 > 0, air.free, 1.0) * sigma
    f = where(kappa2 > 0, 1.0, air.free) * air.f
    force = Complex(drag[block, i, 0], drag[block, i, 1]) * where(rest, 1.0 - passed, passed)
    q = force * (((d * d + f * f) * free - d * ig * kappa2).inverse() * air.gain)
    responses = d * free - ig * (b * b), ig * -(a * b) + free * f, g * (d * a + -b * f)
    return tuple((each.re, each.im) for each in (q * response for response in responses))


@traced
def _add_mode(
    sums: np.ndarray, field: Numbers, block: Numbers, i: Numbers, value: tuple, weight: Numbers
) -> None:
    for side in range(2):
        sums[field, block, i, side] += weight * value[side]
