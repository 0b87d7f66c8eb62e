"""The map that a user asks for, which is a small part of the solved domain."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse
import xarray as xr
from scipy.special import i0

from wakexr.core.errors import InputError, warn
from wakexr.core.geo import crs_of, map_coordinates, to_degrees
from wakexr.core.jit import cached_kernel
from wakexr.core.units import scalar, take
from wakexr.farms.fleet import Fleet
from wakexr.layer.grid import Grid
from wakexr.studies.maps.domain import FREE_LENGTH, solved_grid

DEFAULT_POINTS = 512
"""A default map with more points than this on a side keeps every second, third... point."""
MAX_POINTS = 2048**2
MARGIN_AT_HEIGHT = 5e3
DEFAULT_POINTS_AT_HEIGHT = 400**2
MAX_POINTS_AT_HEIGHT = 1024**2


class Default(str):
    """A keyword that the user left out. A map at a height has defaults of its own."""


MARGIN, CELL_SIZE = Default("60 km"), Default("1 km")


@dataclass(frozen=True)
class Points:
    """The axes of a map."""

    x: np.ndarray
    y: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        return self.y.size, self.x.size

    def coordinates(self, turbines: xr.Dataset) -> dict[str, Any]:
        """x and y, with latitude and longitude where the turbines have a CRS."""
        coords = map_coordinates(self.x, self.y)
        if (crs := crs_of(turbines)) is not None:
            degrees = to_degrees(crs, *np.meshgrid(self.x, self.y))
            for name, way, values in zip(
                ("latitude", "longitude"), ("north", "east"), degrees, strict=True
            ):
                attrs = {"units": f"degrees_{way}", "standard_name": name, "long_name": name}
                coords[name] = (("y", "x"), values, attrs)
        return coords


@dataclass(frozen=True)
class Window(Points):
    """Map points, and the weights that interpolate to them from a part of the solved grid."""

    rows: np.ndarray
    columns: range
    along_x: scipy.sparse.csr_array
    along_y: scipy.sparse.csr_array

    @classmethod
    def on(cls, grid: Grid, x: np.ndarray, y: np.ndarray) -> Self:
        along_x = interpolation((x - grid.x0) / grid.dx, grid.nx)
        along_y = interpolation((y - grid.y0) / grid.dy, grid.ny)
        rows = np.unique(along_y.indices).astype(int)
        columns = range(along_x.indices.min(), along_x.indices.max() + 1)
        return cls(x, y, rows, columns, along_x, along_y[:, rows])

    def sample(self, rows: np.ndarray, out: np.ndarray) -> np.ndarray:
        """The map of a field in `out`, from its values on ``rows``. Both are float32."""
        if self._is_on_grid:
            out[:] = rows[:, self.columns.start : self.columns.stop]
            return out
        weights = ((m.indptr, m.indices, m.data) for m in (self.along_y, self.along_x))
        _sample(out, rows, tuple(weights))
        return out

    @cached_property
    def _is_on_grid(self) -> bool:
        """Whether the points are all the nodes of that part, in their order."""
        along = (self.along_y, range(self.rows.size)), (self.along_x, self.columns)
        return all(m.nnz == m.shape[0] and m.indices.tolist() == list(own) for m, own in along)

    def shown(self, field: np.ndarray) -> np.ndarray:
        """What the result holds of a field at the points."""
        return field


def grid_and_window(fleet: Fleet, window: Any, cell_size: Any, domain: Any) -> tuple[Grid, Window]:
    """The solved grid and the map. `window` is a margin around the turbines, or has x and y."""
    if _has_points(window):
        x, y = _given_points(window, MAX_POINTS)
        grid = covering(fleet, x, y, cell_size, domain)
    else:
        x, y = _around(fleet, scalar(window, "m", "window", positive=True))
        grid = covering(fleet, x, y, cell_size, domain)
        x, y = (_outward(a[0], a[-1], 1e3) for a in (x, y))
        step = grid.dx * np.ceil(max(np.ptp(x), np.ptp(y)) / grid.dx / DEFAULT_POINTS)
        x, y = (_outward(a[0], a[-1], step) for a in (x, y))
    return grid, Window.on(grid, x, y)


def points_at_height(fleet: Fleet, window: Any, cell_size: Any) -> Points:
    """The map of single wakes. Its points are `cell_size` apart, unless `window` has its own."""
    if _has_points(window):
        if not isinstance(cell_size, Default):
            raise InputError("At a height, window gives the map's points. Leave cell_size out.")
        return Points(*_given_points(window, MAX_POINTS_AT_HEIGHT))
    given = not isinstance(window, Default)
    x, y = _around(
        fleet, scalar(window, "m", "window", positive=True) if given else MARGIN_AT_HEIGHT
    )
    if isinstance(cell_size, Default):
        rotor, least = fleet.rotor_diameter.min(), np.ptp(x) * np.ptp(y) / DEFAULT_POINTS_AT_HEIGHT
        cell = 10 * max(rotor // 20, np.ceil(np.sqrt(least) / 10))
        if cell > rotor:
            warn(
                f"The map's points are {cell:g} m apart, too far to resolve the wake of a "
                f"{rotor:g} m rotor. Give a smaller cell_size, or a window with the x and y of "
                "the area that matters."
            )
    else:
        cell = scalar(cell_size, "m", "cell_size", positive=True)
    if (count := (np.ptp(x) / cell + 1) * (np.ptp(y) / cell + 1)) > MAX_POINTS_AT_HEIGHT:
        raise InputError(
            f"The map would have {count:,.0f} points, and at a height the limit is "
            f"{MAX_POINTS_AT_HEIGHT:,}. Use a larger cell_size or a smaller window."
        )
    return Points(*(_outward(a[0], a[-1], cell) for a in (x, y)))


def _has_points(window: Any) -> bool:
    return isinstance(window, xr.Dataset) or (isinstance(window, xr.DataArray) and window.ndim > 0)


def _given_points(window: Any, limit: int) -> tuple[np.ndarray, np.ndarray]:
    points = window if isinstance(window, xr.Dataset) else window.coords.to_dataset()
    x, y = (take(points, name, "m", "window").values for name in "xy")
    if any(a.ndim != 1 or not a.size or not np.isfinite(a).all() for a in (x, y)):
        raise InputError("window: 'x' and 'y' must be finite and one-dimensional.")
    if x.size * y.size > limit:
        raise InputError(f"window has over {limit:,} points. Use fewer.")
    return x, y


def _around(fleet: Fleet, margin: float) -> list[np.ndarray]:
    """The ends of the two axes."""
    return [np.array([a.min() - margin, a.max() + margin]) for a in (fleet.x, fleet.y)]


def _outward(low: float, high: float, step: float) -> np.ndarray:
    """The whole multiples of `step` that just cover the range."""
    return np.arange(np.floor(low / step), np.ceil(high / step) + 1) * step


def covering(fleet: Fleet, x: np.ndarray, y: np.ndarray, cell_size: Any, domain: Any) -> Grid:
    """The turbines' own grid, unless the map reaches far beyond them."""
    reach = max(
        max(own.min() - asked.min(), asked.max() - own.max())
        for own, asked in ((fleet.x, x), (fleet.y, y))
    )
    if reach <= FREE_LENGTH / 4:
        grid = solved_grid(fleet.x, fleet.y, cell_size, domain)
        if all(own[0] <= a.min() and a.max() <= own[-1] for own, a in ((grid.x, x), (grid.y, y))):
            return grid
    return solved_grid(np.append(fleet.x, x), np.append(fleet.y, y), cell_size, domain)


@cached_kernel(fastmath=True)
def _sample(out: np.ndarray, rows: np.ndarray, weights: tuple) -> None:
    (y_start, y_index, y_weight), (x_start, x_index, x_weight) = weights
    line = np.empty(rows.shape[1], np.float32)
    for j in range(out.shape[0]):
        line[:] = 0
        for k in range(y_start[j], y_start[j + 1]):
            row, weight = rows[y_index[k]], y_weight[k]
            for i in range(line.size):
                line[i] += weight * row[i]
        for i in range(out.shape[1]):
            total = np.float32(0)
            for k in range(x_start[i], x_start[i + 1]):
                total += x_weight[np.uint64(k)] * line[np.uint64(x_index[np.uint64(k)])]
            out[j, i] = total


def interpolation(position: np.ndarray, size: int, taps: int = 24) -> scipy.sparse.csr_array:
    """Periodic windowed-sinc weights. A point on the grid takes its value as it is."""
    nodes = np.floor(position).astype(int)[:, None] + np.arange(1 - taps // 2, 1 + taps // 2)
    offsets = nodes - position[:, None]
    weights = np.sinc(offsets) * i0(6 * np.sqrt(1 - (2 * offsets / taps) ** 2))
    weights /= weights.sum(axis=1, keepdims=True)
    weights[abs(weights) < 1e-9] = 0
    points = np.repeat(np.arange(position.size), taps)
    matrix = scipy.sparse.csr_array(
        (weights.ravel().astype(np.float32), (points, nodes.ravel() % size)), (position.size, size)
    )
    matrix.eliminate_zeros()
    return matrix
