"""The responses of clusters, added up as spectra on the grid of `solve`."""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy.fft

from wakexr.farm_flow.compiled import aligned
from wakexr.layer import transforms
from wakexr.layer.grid import Grid
from wakexr.layer.response import Layer, response
from wakexr.studies.maps.domain import Footprint
from wakexr.studies.maps.fourier import Fourier, Sources, as_complex, padded, spectrum_shape
from wakexr.studies.maps.spectra import add_response, axis, scaled
from wakexr.studies.maps.window import Window


class WholeGrid:
    """One task's arrays. dask's workers return freed memory at once, so each step reuses these.

    It holds the weighted sums of the first `fields` fields and, if `hourly`, one step's deficit.
    Taking a map empties it, and the next map overwrites that one.
    """

    def __init__(
        self,
        window: Window,
        grid: Grid,
        footprints: Sequence[Footprint],
        rigid_lid: bool,
        fields: int,
        hourly: bool,
    ) -> None:
        self.grid, self.footprints, self.rigid_lid = grid, footprints, rigid_lid
        self.window, self.fourier = window, Fourier.of(grid.ny, grid.nx)
        self.sources = list(map(Sources.of, footprints))
        self.drag, self.holds_pattern = aligned(*spectrum_shape(grid.ny, grid.nx)), False
        self.sums, self.now = self._zeros(fields), self._zeros(int(hourly))
        self.rows = aligned(window.rows.size, padded(grid.nx))
        self.map = np.empty((window.y.size, window.x.size), np.float32)

    def _zeros(self, fields: int) -> np.ndarray:
        return aligned(fields, *self.drag.shape)

    def add(self, cluster: int, thrust: np.ndarray, layer: Layer, weight: float) -> None:
        """Add the response to one cluster's `thrust`."""
        at, grid, factor = self.footprints[cluster], self.grid, 1.0
        mass = layer.air_density * layer.layer_depth
        # Turbines of equal thrust force the same pattern in every hour.
        if equal := len(self.footprints) == 1 and bool((thrust == thrust[0]).all()):
            factor, thrust, mass = thrust[0] / mass, np.ones(thrust.size), 1
        if not (equal and self.holds_pattern):
            place = self.sources[cluster], at.rows.start, at.columns.start, grid.ny
            self.fourier.forward(self.drag, thrust / np.float64(mass), *place)
        self.holds_pattern, axes = equal, (axis(grid.ny, grid.dy), axis(grid.nx, grid.dx))
        air = scaled(layer, self.rigid_lid, weight, factor)
        add_response(self.sums, self.now, self.drag, air, *axes)

    def take_deficit(self) -> np.ndarray:
        return self._take(self.now[0])

    def take_step(self) -> Iterator[np.ndarray]:
        """The map of each field, where the sums are of one step."""
        return map(self._take, self.sums)

    def take_sums(self) -> Iterator[np.ndarray]:
        for spectrum in self.sums:
            field = transforms.inverse(as_complex(spectrum, self.grid.ny), self.grid.ny).T
            spectrum[:] = 0
            yield self.window.sample(field[self.window.rows].astype(np.float32, "C"), self.map)

    def _take(self, spectrum: np.ndarray) -> np.ndarray:
        shape, window = (self.grid.ny, self.grid.nx), self.window
        wanted = window.rows, window.columns
        self.fourier.inverse(self.rows[None], spectrum[None], shape[0] // 2, shape, *wanted)
        return window.sample(self.rows, self.map)


class PlainGrid(WholeGrid):
    """The same in NumPy, for where the kernels cannot be compiled."""

    def _zeros(self, fields: int) -> np.ndarray:
        return np.zeros((fields, self.grid.ny, self.grid.nx // 2 + 1), complex)

    def add(self, cluster: int, thrust: np.ndarray, layer: Layer, weight: float) -> None:
        at, drag = self.footprints[cluster], np.zeros((self.grid.ny, self.grid.nx))
        drag[at.rows, at.columns] = at.drag(thrust, layer.air_density * layer.layer_depth)
        force, waves = -scipy.fft.rfft2(drag), self.grid.wavenumbers()
        flow = response(force, 0.0, *waves, layer, rigid_lid=self.rigid_lid)
        fields = -flow.along, -flow.along / (layer.wind_speed or np.inf), flow.across, flow.pressure
        self.sums += weight * np.array(fields[: len(self.sums)])
        self.now += fields[0]

    def take_sums(self) -> Iterator[np.ndarray]:
        return self.take_step()

    def _take(self, spectrum: np.ndarray) -> np.ndarray:
        field = scipy.fft.irfft2(self.grid.drop_nyquist(spectrum))
        spectrum[:] = 0
        return self.window.sample(field[self.window.rows].astype(np.float32), self.map)
