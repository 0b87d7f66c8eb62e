"""The weighted sums of maps over time, from which every statistic follows."""

from collections.abc import Iterable

import numpy as np

from wakexr.core.chunks import PLANE
from wakexr.core.jit import cached_kernel
from wakexr.studies.engine.time_groups import Block

_OF_HOURLY_MAPS = {
    "hourly_deficit": PLANE,
    "hourly_deficit_squared": PLANE,
    "time_above": ("threshold", *PLANE),
}


def sum_dims(fields: Iterable[str]) -> dict[str, tuple[str, ...]]:
    """The sums of a study that maps these `fields`, and their dimensions within a group."""
    return {**dict.fromkeys(fields, PLANE), **_OF_HOURLY_MAPS, "hours": ()}


def sum_shapes(
    fields: Iterable[str], shape: tuple[int, int], thresholds: np.ndarray | None
) -> dict[str, tuple[int, ...]]:
    """The shape of each sum of maps. With no `thresholds`, only the deficit is summed."""
    if thresholds is None:
        return {"deficit": shape}
    sizes = {"y": shape[0], "x": shape[1], "threshold": thresholds.size}
    return {n: tuple(sizes[dim] for dim in dims) for n, dims in sum_dims(fields).items() if dims}


def start_sums(block: Block, valid: np.ndarray, shapes: dict) -> dict[str, np.ndarray]:
    """Zeros of these `shapes` for every group, and the ``hours`` of its `valid` steps."""
    sums: dict[str, np.ndarray] = {}
    for suffix, index in block.group.items():
        sums |= {n + suffix: np.zeros((block.size[suffix], *s)) for n, s in shapes.items()}
        sums["hours" + suffix] = block.total(suffix, valid, index)
    return sums


def add_hourly(deficit: np.ndarray, weight: float, thresholds: np.ndarray, sums: dict) -> None:
    """Add one hour's map onto the `sums` that are not linear, or that pair with one."""
    _add_hourly(deficit, weight, thresholds, **{name: sums[name] for name in _OF_HOURLY_MAPS})


@cached_kernel()
def _add_hourly(
    deficit: np.ndarray,
    weight: float,
    thresholds: np.ndarray,
    hourly_deficit: np.ndarray,
    hourly_deficit_squared: np.ndarray,
    time_above: np.ndarray,
) -> None:
    for j in range(deficit.shape[0]):
        row, first, second = deficit[j], hourly_deficit[j], hourly_deficit_squared[j]
        for i in range(row.size):
            first[i] += weight * row[i]
            second[i] += weight * row[i] * row[i]
        for level in range(thresholds.size):
            above, threshold, count = time_above[level, j], thresholds[level], 0
            for i in range(row.size):
                count += row[i] > threshold
            for i in range(row.size if count else 0):  # many rows' sums need not be read
                above[i] += weight if row[i] > threshold else 0.0
