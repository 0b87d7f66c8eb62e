"""The steps in which the farms move the inversion further than a linear layer can follow."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.sparse

from wakexr.core.constants import CALM_SPEED
from wakexr.core.quality import Quality, bit
from wakexr.core.wind import along_and_across
from wakexr.farms.fleet import Fleet
from wakexr.layer.grid import Grid
from wakexr.layer.response import Layer, pressure_coefficient, response
from wakexr.studies.engine.aloft import among_nodes

LIFT_RANGE = 0.5
"""The largest displacement of the inversion, over the layer's depth, that is not flagged."""
_CELL, _FREE_LENGTH = 4e3, 250e3
_SCALES = np.array([2.5e3, 5e3, 10e3, 20e3, 40e3, 80e3])
_MARGIN = 2.0
"""η/H is at most this times the drag along a line through the farms, over U², in random air.

So most steps of most studies need no transform.
"""


class _Cluster(NamedTuple):
    """`frontage` is the most swept area that a metre of the wind's front passes, in m.

    `modes` holds the wavenumbers, and the smoothing of a drag.
    """

    grid: Grid
    share: scipy.sparse.csc_array
    frontage: float
    modes: tuple[np.ndarray, ...]

    def lift(self, force: np.ndarray, layer: Layer) -> float:
        """The largest displacement over the depth, for a force over ρH at each turbine."""
        (kx, ky, spread), grid = self.modes, self.grid
        nodes = (self.share @ force).reshape(grid.ny, grid.nx).astype(np.float32)
        moved = scipy.fft.rfft2(nodes) * spread * _lift(kx, ky, layer)
        return abs(scipy.fft.irfft2(grid.drop_nyquist(moved))).max()


def _lift(kx: np.ndarray, ky: np.ndarray, layer: Layer) -> np.ndarray:
    """η/H for a unit of drag: a twin of :func:`response` that takes a third of the time."""
    if layer.reduced_gravity < 1e-6:  # only then can Δ vanish away from the origin
        return response(-1.0, 0.0, kx, ky, layer).displacement / layer.layer_depth
    a, b = (each.astype(np.float32) for each in along_and_across(kx, ky, layer.wind_direction))
    kappa2, sigma, f = a * a + b * b, layer.wind_speed * a, layer.coriolis_parameter
    d = 1j * sigma + (layer.rayleigh_friction + layer.diffusivity * kappa2)
    g = layer.layer_depth * pressure_coefficient(sigma, np.sqrt(kappa2), layer)
    delta = sigma * (d * d + f * f) - 1j * d * kappa2 * g
    delta[0, 0] = 1
    return (a * d - b * f) / delta


def lift_flags(fleet: Fleet, cluster: np.ndarray, layers: Layer, force: np.ndarray) -> np.ndarray:
    """By step, for `layers` (step, cluster) and the `force` (step, turbine) on them in N.

    Each cluster is solved alone and on a coarse grid, which finds the peak to a fifth.
    """
    beyond, areas = np.zeros(len(force), bool), fleet.swept_area
    for own in range(layers.wind_speed.shape[1]):
        members = np.flatnonzero(cluster == own)
        air, swept = Layer(*(values[:, own] for values in layers)), areas[members]
        place = _laid_out(np.array([fleet.x[members], fleet.y[members], swept], float).tobytes())
        mass, felt = air.air_density * air.layer_depth, force.take(members, axis=1)
        load = (felt / swept.astype(felt.dtype)).max(axis=1) * place.frontage / mass
        suspect = (_MARGIN * load > LIFT_RANGE * air.wind_speed**2) & (air.wind_speed >= CALM_SPEED)
        for step in np.flatnonzero(suspect & ~beyond):
            layer = Layer(*(float(values[step]) for values in air))
            beyond[step] = place.lift(felt[step] / mass[step], layer) > LIFT_RANGE
    return bit(beyond, Quality.INVERSION_DISPLACED)


def _spread(grid: Grid, width: np.ndarray | float) -> np.ndarray:
    """Turns a spectrum of the nodes' amounts into that for each m², smoothed by this `width`."""
    kx, ky = grid.wavenumbers()
    return np.exp(-0.5 * (kx**2 + ky**2) * width**2) / _CELL**2


@lru_cache(maxsize=64)
def _laid_out(rotors: bytes) -> _Cluster:
    x, y, swept = np.frombuffer(rotors).reshape(3, -1)
    grid = Grid.around(0, 0, np.ptp(x) + _FREE_LENGTH, np.ptp(y) + _FREE_LENGTH, _CELL)
    nodes, weights = among_nodes(x - x.min(), y - y.min(), _CELL)
    at = np.arange(x.size).repeat(4), (nodes.imag * grid.nx + nodes.real).astype(int)
    share = scipy.sparse.csc_array((weights, at[::-1]), shape=(grid.cells, x.size))
    spectrum = scipy.fft.rfft2((share @ swept).reshape(grid.ny, grid.nx))
    density = scipy.fft.irfft2(spectrum * _spread(grid, _SCALES[:, None, None]))
    frontage = np.sqrt(2 * np.pi) * (_SCALES * density.max(axis=(1, 2))).max()
    return _Cluster(
        grid, share, frontage, (*grid.wavenumbers(), _spread(grid, _CELL / 2).astype(np.float32))
    )
