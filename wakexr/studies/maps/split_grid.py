"""A region's response as two parts that add up, so that no cluster needs the whole fine grid.

The long waves reach far, and are solved on a coarse grid over the whole domain. The short waves
fade within a distance that the weather sets, and are solved on a fine tile around each cluster.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import prod, sqrt
from typing import Any, Self

import numpy as np

from wakexr.core.jit import cached_kernel
from wakexr.core.wind import components
from wakexr.farm_flow.compiled import aligned
from wakexr.layer.grid import Grid, fast_size
from wakexr.layer.response import Layer
from wakexr.studies.maps.domain import Footprint, kernel_width
from wakexr.studies.maps.fourier import Fourier, Sources, padded, spectrum_shape
from wakexr.studies.maps.spectra import add_response, axis, scaled
from wakexr.studies.maps.window import Window

LEAST_CELLS = 400**2
"""A grid of fewer cells than this is as quickly solved whole."""
RATIO = 5
"""The coarse cell, in widths of a turbine's kernel."""
SPREAD = 1.25
"""The width, in coarse cells, of the Gaussian that puts thrust on that grid without aliasing."""
MARGIN = 4
"""The coarse cells around a cluster within which the filter's own ripples die away."""
LIFETIMES = 4
"""A tile follows the short waves until they have faded by this many factors of e."""
WEAK_INVERSION = 2.0
"""Below this g'H in m²/s², inertial waves resonate, and a tile must be the whole grid."""


@dataclass(frozen=True)
class Split:
    """What is fixed through a study. All the grids cover the same periodic domain.

    `shown` is the fine grid, or every second cell of it if the `window` lies on those. The
    filters of the `axes`, y and x, take the long waves from the `footprints` on the `coarse` grid.
    """

    shown: Grid
    window: Window
    coarse: Grid
    footprints: list[Footprint]
    axes: list[np.ndarray]

    @classmethod
    def of(cls, fine: Grid, window: Window, places: list[tuple]) -> Self | None:
        """The split for clusters at these x and y, unless the grid is better solved whole."""
        if len(places) == 1 or fine.cells < LEAST_CELLS:
            return None
        shown, width = fine, kernel_width(fine)
        cells = (window.x - fine.x0) / fine.dx, (window.y - fine.y0) / fine.dy
        if all((each % 2 == round(each[0]) % 2).all() for each in cells):
            x0, y0 = fine.x[round(cells[0][0]) % 2], fine.y[round(cells[1][0]) % 2]
            shown = Grid(x0, y0, 2 * fine.dx, 2 * fine.dy, fine.nx // 2, fine.ny // 2)
        sides = fine.nx * fine.dx, fine.ny * fine.dy
        nx, ny = (fast_size(side / (RATIO * width)) for side in sides)
        coarse = Grid(shown.x0, shown.y0, sides[0] / nx, sides[1] / ny, nx, ny)
        footprints = [Footprint.of(x, y, coarse, SPREAD) for x, y in places]
        if not all(footprint.fits(coarse) for footprint in footprints):
            return None
        axes = [_filtered(n, d, width, SPREAD * d) for n, d in ((ny, coarse.dy), (nx, coarse.dx))]
        return cls(shown, Window.on(shown, window.x, window.y), coarse, footprints, axes)


class SplitGrid:
    """Does the work of :class:`.WholeGrid`.

    Long waves add up as spectra, and short ones as values on the rows that the map needs. Both
    hold the sums of the fields, and then any hourly deficit.
    """

    def __init__(
        self,
        split: Split,
        grid: Grid,
        footprints: Sequence[Footprint],
        rigid_lid: bool,
        fields: int,
        hourly: bool,
    ) -> None:
        self.split, self.grid, self.footprints = split, grid, footprints
        self.rigid_lid, self.fields, rows = rigid_lid, fields, split.window.rows
        coarse, shown = split.coarse, split.shown
        self.wide, self.narrow = (list(map(Sources.of, f)) for f in (split.footprints, footprints))
        self.long = aligned(fields + hourly, *spectrum_shape(coarse.ny, coarse.nx))
        self.short = np.zeros((fields + hourly, rows.size, shown.nx), np.float32)
        self.place = np.full(shown.ny, -1)
        self.place[rows] = np.arange(rows.size)
        # Room for a tile as large as the grid. Pages that no tile touches cost nothing.
        self.fourier, size = Fourier.of(grid.ny, grid.nx), prod(spectrum_shape(grid.ny, grid.nx))
        self.drag, self.spectra = aligned(size), aligned(fields * size)
        self.rows = aligned(fields * rows.size * padded(shown.nx))
        self.source = np.array([*[0, 0, 1, 2][:fields], 0])
        self.map = np.empty((split.window.y.size, split.window.x.size), np.float32)

    def add(self, cluster: int, thrust: np.ndarray, layer: Layer, weight: float) -> None:
        """Add the response to one cluster's `thrust`."""
        load = thrust / np.float64(layer.air_density * layer.layer_depth)
        at, ny = self.split.footprints[cluster], self.split.coarse.ny
        drag, air = _shaped(self.drag, *self.long.shape[1:]), scaled(layer, self.rigid_lid, weight)
        self.fourier.forward(drag, load, self.wide[cluster], at.rows.start, at.columns.start, ny)
        sums, now = self.long[: self.fields], self.long[self.fields :]
        add_response(sums, now, drag, air, *self.split.axes)
        self._add_short(cluster, load, layer, weight)

    def take_deficit(self) -> np.ndarray:
        return self._take(self.fields)

    def take_sums(self) -> Iterator[np.ndarray]:
        return map(self._take, range(self.fields))

    take_step = take_sums

    def _add_short(self, cluster: int, load: np.ndarray, layer: Layer, weight: float) -> None:
        grid, shown, width = self.grid, self.split.shown, kernel_width(self.grid)
        east, north = map(float, components(layer.wind_speed, layer.wind_direction))
        at = self.footprints[cluster]
        column, nx = _extent(at.columns, east, layer, grid, grid.nx, shown.x0 != grid.x0)
        row, ny = _extent(at.rows, north, layer, grid, grid.ny, shown.y0 != grid.y0)
        drag, step = _shaped(self.drag, *spectrum_shape(ny, nx)), grid.nx // shown.nx
        corner = at.rows.start - row, at.columns.start - column
        self.fourier.forward(drag, load, self.narrow[cluster], *corner, ny)
        spectra = _shaped(self.spectra, min(self.fields, 3), *drag.shape)
        axes = _filtered(ny, grid.dy, width), _filtered(nx, grid.dx, width)
        add_response(spectra, spectra[:0], drag, scaled(layer, self.rigid_lid, 1), *axes, rest=True)

        shape = ny // step, nx // step
        places = self.place[(row // step + np.arange(shape[0])) % shown.ny]
        rows, column = np.flatnonzero(places >= 0), column // step % shown.nx
        values = _shaped(self.rows, len(spectra), rows.size, padded(shape[1]))
        self.fourier.inverse(values, spectra, ny // 2, shape, rows, range(shape[1]))
        # The relative deficit and the hourly one are multiples of the first field.
        weights = [weight, weight / (layer.wind_speed or np.inf), weight, weight]
        shares = np.array([*weights[: self.fields], 1], np.float32)
        _paste(self.short, places[rows], column, values, shape[1], self.source, shares)

    def _take(self, index: int) -> np.ndarray:
        long, shown, window = self.long[index, None], self.split.shown, self.split.window
        rows = _shaped(self.rows, 1, window.rows.size, padded(shown.nx))
        modes, wanted = self.split.coarse.ny // 2, slice(window.columns.start, window.columns.stop)
        self.fourier.inverse(rows, long, modes, (shown.ny, shown.nx), window.rows, window.columns)
        rows[0, :, wanted] += self.short[index, :, wanted]
        self.short[index, :, wanted] = 0
        return window.sample(rows[0], self.map)


def _shaped(room: np.ndarray, *shape: int) -> Any:
    return room[: prod(shape)].reshape(shape)


def _extent(
    patch: slice, wind: float, layer: Layer, grid: Grid, whole: int, odd: bool
) -> tuple[int, int]:
    """A tile's first cell, which is `odd` or even, and its length, along one axis of the wind."""
    cell = RATIO * kernel_width(grid)
    wavenumber = 0.5 * np.pi / cell
    damping = layer.rayleigh_friction + layer.diffusivity * wavenumber**2
    # Gravity waves fade half as fast, but also radiate. Only those slower than the wind can stand.
    radiation = layer.buoyancy_frequency * layer.layer_depth * wavenumber
    wake_time, wave_time = LIFETIMES / damping, 2 * LIFETIMES / (damping + radiation)
    inversion = layer.reduced_gravity * layer.layer_depth
    speed = min(sqrt(inversion), layer.wind_speed)
    before, after = (
        max(MARGIN * cell, way * wake_time, (way + speed) * wave_time) / grid.dx
        for way in (-wind, wind)
    )
    size = patch.stop - patch.start
    cells = whole if inversion < WEAK_INVERSION else min(fast_size(size + before + after), whole)
    first = patch.start - int((cells - size - 1) * before / (before + after))
    return first - (first + odd) % 2, cells


@lru_cache(maxsize=512)
def _filtered(cells: int, cell: float, width: float, spread: float = 0.0) -> np.ndarray:
    """An axis whose filter is flat for long waves, and nil at the coarse grid's shortest.

    A drag that was put on the grid with a Gaussian of another `spread` is narrowed to `width`.
    """
    wavenumbers = axis(cells, cell)[0]
    k = 1e-3 * wavenumbers.astype(float)
    narrowing = 0.5 * k**2 * ((spread or width) ** 2 - width**2)
    share = np.exp(narrowing - 8 * (k * RATIO * width / np.pi) ** 4)
    return np.array([wavenumbers, np.where(share > 1e-7, share, 0)], np.float32)


@cached_kernel(fastmath=True)
def _paste(
    onto: np.ndarray,
    rows: np.ndarray,
    column: int,
    values: np.ndarray,
    width: int,
    source: np.ndarray,
    shares: np.ndarray,
) -> None:
    """Add shares of the `source` fields onto these `rows`, from `column` on and round the edge."""
    fitting = min(width, onto.shape[2] - column)
    for field in range(len(onto)):
        for j in range(rows.size):
            rest, line, share = onto[field, rows[j]], values[source[field], j], shares[field]
            first = rest[column:]
            for i in range(fitting):
                first[i] += share * line[i]
            for i in range(width - fitting):
                rest[i] += share * line[fitting + i]
