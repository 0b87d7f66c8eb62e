"""Array loops from hourly thrust to maps. They are means over the layer's depth."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from wakexr.core.chunks import of_steps
from wakexr.core.quality import Quality, bit
from wakexr.farms.fleet import Fleet
from wakexr.layer.grid import Grid
from wakexr.layer.response import Layer
from wakexr.layer.solve import FIELDS as SOLVED
from wakexr.layer.state import LINEAR_RANGE, wake_too_long
from wakexr.studies.engine.aloft import on_layer
from wakexr.studies.engine.inputs import Inputs, layer_of
from wakexr.studies.engine.time_groups import Block
from wakexr.studies.maps.domain import Footprint, kernel_width
from wakexr.studies.maps.spectra import FIELDS, compiles
from wakexr.studies.maps.split_grid import Split, SplitGrid
from wakexr.studies.maps.sums import add_hourly, start_sums, sum_shapes
from wakexr.studies.maps.whole_grid import PlainGrid, WholeGrid
from wakexr.studies.maps.window import Window

_ALL = {**SOLVED, "relative_deficit": ("1", "layer-mean wind speed deficit over the wind speed")}


@dataclass(frozen=True)
class Mapper:
    """All that is fixed through a study. Weather is (step, cluster), and thrust (step, turbine).

    `over` holds the rows and columns of the map that lie over each cluster.
    """

    grid: Grid
    window: Window
    members: list[np.ndarray]
    footprints: list[Footprint]
    split: Split | None
    fleet: Fleet
    cluster: np.ndarray
    over: list[tuple[Any, Any]]
    extent: tuple[float, float]
    rigid_lid: bool

    @classmethod
    def of(cls, inputs: Inputs, grid: Grid, window: Window, rigid_lid: bool) -> Self:
        x, y = inputs.fleet.x, inputs.fleet.y
        members = [np.flatnonzero(inputs.cluster == i) for i in range(inputs.cluster.max() + 1)]
        places = [(x[m], y[m]) for m in members]
        footprints = [Footprint.of(*place, grid) for place in places]
        split = Split.of(grid, window, places)
        turbines, extent = (inputs.fleet, inputs.cluster), (np.ptp(x), np.ptp(y))
        over = [
            (_among(window.y, grid.y[each.rows]), _among(window.x, grid.x[each.columns]))
            for each in footprints
        ]
        return cls(grid, window, members, footprints, split, *turbines, over, extent, rigid_lid)

    @property
    def descriptions(self) -> dict[str, tuple[str, str]]:
        return {name: _ALL[name] for name in FIELDS}

    @property
    def attrs(self) -> dict[str, Any]:
        return {
            "cell_size_m": self.grid.dx,
            "domain_width_m": self.grid.nx * self.grid.dx,
            "domain_height_m": self.grid.ny * self.grid.dy,
            "kernel_width_m": kernel_width(self.grid),
        }

    def chunks(self, sizes: Any) -> dict[Any, int]:
        """The steps of a task that sums."""
        return of_steps(sizes)

    def sums(
        self, block: Block, thresholds: np.ndarray | None, weather: np.ndarray, thrust: np.ndarray
    ) -> dict[str, np.ndarray]:
        """The sums of every grouping, and the ``quality`` flags that the steps' flow raises.

        The model is linear, so spectra are summed, and inverted once for all the steps that share
        their groups. With no `thresholds` only the deficit is summed, which needs no hourly map.
        """
        whole, shapes = thresholds is not None, sum_shapes(FIELDS, self.window.shape, thresholds)
        valid, weights = is_valid(weather, thrust), block.weights
        fields, sums = FIELDS if whole else FIELDS[:1], start_sums(block, valid, shapes)
        force = on_layer(self.fleet, self.cluster, weather, thrust)
        usable, flags = valid & (thrust != 0).any(axis=-1), bit(~valid, Quality.MISSING)
        groups, scale = np.column_stack(list(block.group.values())), weights.max() or 1.0
        work, peaks = self._work(len(fields), hourly=whole), np.full(weather.shape, np.nan)
        layers = _layers(weather)
        for combination in np.unique(groups[usable], axis=0):
            part = {name: np.zeros(size) for name, size in shapes.items() if name not in fields}
            for step in np.flatnonzero(usable & (groups == combination).all(axis=1)):
                self._respond(layers[step], force[step], weights[step] / scale, work)
                if thresholds is not None:
                    deficit = work.take_deficit()
                    add_hourly(self.window.shown(deficit), weights[step], thresholds, part)
                    peaks[step] = self._peaks(deficit)
            for name, total in zip(fields, work.take_sums(), strict=True):
                part[name] = self.window.shown(total) * np.float64(scale)
            for suffix, group in zip(block.group, combination, strict=True):
                for name in part if group >= 0 else ():
                    sums[name + suffix][group] += part[name]
        return sums | {"quality": flags | self._flags(weather, peaks)}

    def hourly(self, weather: np.ndarray, thrust: np.ndarray) -> dict[str, np.ndarray]:
        """:data:`FIELDS` at every step, and the ``quality`` flags that they raise."""
        maps = {n: np.full((len(thrust), *self.window.shape), np.nan, np.float32) for n in FIELDS}
        work = self._work(len(FIELDS), hourly=False)
        force = on_layer(self.fleet, self.cluster, weather, thrust)
        layers, peaks = _layers(weather), np.full(weather.shape, np.nan)
        for step in np.flatnonzero(is_valid(weather, thrust)):
            self._respond(layers[step], force[step], 1.0, work)
            for name, field in zip(FIELDS, work.take_step(), strict=True):
                maps[name][step] = self.window.shown(field)
                if name == "deficit" and thrust[step].any():
                    peaks[step] = self._peaks(field)
        return maps | {"quality": self._flags(weather, peaks)}

    def _work(self, fields: int, hourly: bool) -> WholeGrid | SplitGrid:
        problem = (self.grid, self.footprints, self.rigid_lid, fields, hourly)
        if not compiles():
            return PlainGrid(self.window, *problem)
        return SplitGrid(self.split, *problem) if self.split else WholeGrid(self.window, *problem)

    def _respond(
        self, layers: list[Layer], force: np.ndarray, weight: float, work: WholeGrid | SplitGrid
    ) -> None:
        """Add one step's response to each running cluster."""
        for cluster, (layer, members) in enumerate(zip(layers, self.members, strict=True)):
            if (own := force[members]).any():
                work.add(cluster, own, layer, weight)

    def _peaks(self, deficit: np.ndarray) -> list[float]:
        """The largest deficit of either sign, which is set against each cluster's own wind."""
        parts = [deficit[j][:, i] for j, i in self.over] if len(self.over) > 1 else [deficit]
        return [max(part.max(initial=0), -part.min(initial=0)) for part in parts]

    def _flags(self, weather: np.ndarray, peaks: np.ndarray) -> np.ndarray:
        """`peaks` is NaN in the steps that were not mapped, and these raise no flag."""
        layer = layer_of(weather)
        nonlinear = (peaks > LINEAR_RANGE * layer.wind_speed).any(axis=1)
        wraps = (wake_too_long(layer, self.grid, *self.extent) & (peaks >= 0)).any(axis=1)
        return bit(nonlinear, Quality.BEYOND_LINEAR_RANGE) | bit(wraps, Quality.WAKE_TOO_LONG)


def _layers(weather: np.ndarray) -> list[list[Layer]]:
    """By step and cluster, in Python's own numbers, which are quicker one at a time."""
    return [list(map(Layer._make, step)) for step in np.stack(layer_of(weather), -1).tolist()]


def _among(points: np.ndarray, cells: np.ndarray) -> np.ndarray | slice:
    found = np.flatnonzero((points >= cells[0]) & (points <= cells[-1]))
    return slice(found[0], found[-1] + 1) if found.size and np.ptp(found) < found.size else found


def is_valid(weather: np.ndarray, thrust: np.ndarray) -> np.ndarray:
    """Whether each step has its weather and every turbine's thrust."""
    return np.isfinite(weather["wind_speed"][:, 0]) & np.isfinite(thrust).all(axis=-1)
