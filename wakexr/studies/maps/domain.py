"""The domain on which turbines are solved, and how their thrust is spread over it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from wakexr.core.errors import InputError
from wakexr.core.parameters import pair
from wakexr.core.units import scalar
from wakexr.layer.grid import Grid

FREE_LENGTH = 500e3
"""Metres of empty domain that a wake crosses before it comes round again."""
KERNEL_WIDTH = 1e3
"""Standard deviation, in metres, of the Gaussian over which a turbine's thrust is spread."""
_REACH = 5


def kernel_width(grid: Grid) -> float:
    """The kernel is never narrower than a cell, so that the grid resolves it."""
    return max(KERNEL_WIDTH, grid.dx)


def solved_grid(x: np.ndarray, y: np.ndarray, cell_size: Any, domain: Any) -> Grid:
    """The periodic grid around the points. `domain` is None, one length, or (width, height).

    It depends on the layout alone, so that the weather can stay lazy and every part of a record
    is solved on the same grid. Hours whose wakes are too long for it are flagged.
    """
    cell = scalar(cell_size, "m", "cell_size", positive=True)
    spans = np.array([np.ptp(x), np.ptp(y)])
    if domain is None:
        sides = spans + FREE_LENGTH
    else:
        sides = np.array([scalar(side, "m", "domain", positive=True) for side in pair(domain)])
    least = spans + 2 * (_REACH + 3) * max(KERNEL_WIDTH, cell)
    if (sides < least).any():
        raise InputError(
            f"The domain must be at least {least[0] / 1e3:.0f} km by {least[1] / 1e3:.0f} km to "
            f"hold the turbines and the map in cells of {cell:g} m. Enlarge it."
        )
    return Grid.around((x.min() + x.max()) / 2, (y.min() + y.max()) / 2, sides[0], sides[1], cell)


@dataclass(frozen=True)
class Footprint:
    """The patch of a grid that some turbines force. Each turbine's kernel sums to 1 / cell area."""

    rows: slice
    columns: slice
    corners: np.ndarray
    along_x: np.ndarray
    along_y: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray, grid: Grid, width: float | None = None) -> Self:
        """`width` is in cells, and by default that of :func:`kernel_width`."""
        width = width or kernel_width(grid) / grid.dx
        i, along_x = _kernel((x - grid.x0) / grid.dx, width)
        j, along_y = _kernel((y - grid.y0) / grid.dy, width)
        rows, columns = (slice(int(cells.min()), int(cells.max()) + 1) for cells in (j, i))
        corners = np.column_stack([j[:, 0] - rows.start, i[:, 0] - columns.start])
        return cls(rows, columns, corners, along_x / grid.dx, along_y / grid.dy)

    def fits(self, grid: Grid) -> bool:
        sides = (self.rows, grid.ny), (self.columns, grid.nx)
        return all(side.start >= 0 and side.stop <= cells for side, cells in sides)

    def drag(self, thrust: np.ndarray, mass: float) -> np.ndarray:
        """The acceleration on the patch, from each turbine's thrust in N and the layer's kg/m²."""
        height, width = (side.stop - side.start for side in (self.rows, self.columns))
        j, i = (
            first[:, None] + np.arange(weights.shape[1])
            for first, weights in zip(self.corners.T, (self.along_y, self.along_x), strict=True)
        )
        load = np.einsum("n,nj,ni->nji", thrust / np.float64(mass), self.along_y, self.along_x)
        cells = j[:, :, None] * width + i[:, None]
        return np.bincount(cells.ravel(), load.ravel(), height * width).reshape(height, width)


def _kernel(position: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
    reach = int(np.ceil(_REACH * width))
    cells = np.rint(position).astype(int)[:, None] + np.arange(-reach, reach + 1)
    weights = np.exp(-0.5 * ((cells - position[:, None]) / width) ** 2)
    return cells, weights / weights.sum(axis=1, keepdims=True)
