import numpy as np
import pytest

from wakexr.farm_flow.compiled import aligned
from wakexr.layer.grid import Grid
from wakexr.layer.response import Layer, response
from wakexr.studies.maps.domain import Footprint
from wakexr.studies.maps.fourier import Fourier, Sources, as_complex, padded, spectrum_shape
from wakexr.studies.maps.spectra import add_response, axis, scaled


def in_lanes(field):
    """A field's spectrum by NumPy, as the kernels lay it out."""
    shape = spectrum_shape(*field.shape)
    modes = np.fft.fft2(field, norm="forward")[np.arange(shape[0] * 16) % len(field)]
    modes = modes.reshape(shape[0], 16, -1).transpose(0, 2, 1)
    return np.stack([modes.real, modes.imag], axis=2).astype(np.float32, "C")


def without_two_cell_waves(field):
    grid = Grid(0, 0, 1, 1, *field.shape[::-1])
    return np.fft.irfft2(grid.drop_nyquist(np.fft.rfft2(field)))


@pytest.mark.parametrize("seed", range(20))
def test_the_transform_of_a_footprint_is_numpys(seed):
    rng = np.random.default_rng(seed)
    ny, nx = (int(n) for n in rng.choice([30, 32, 50, 54, 90, 128, 150], 2))
    grid, load = Grid(0, 0, 1e3, 1e3, nx, ny), rng.uniform(0, 1, 40)
    places = rng.uniform(12e3, [[nx * 1e3 - 13e3], [ny * 1e3 - 13e3]], (2, 40))
    at, field = Footprint.of(*places, grid, rng.choice([1, 2.2])), np.zeros((ny, nx))
    field[at.rows, at.columns] = at.drag(load, 1)
    assert field.sum() * 1e6 == pytest.approx(load.sum())
    found = aligned(*spectrum_shape(ny, nx))
    Fourier.of(150, 160).forward(found, load, Sources.of(at), at.rows.start, at.columns.start, ny)
    expected = np.fft.rfft2(without_two_cell_waves(field).T)
    assert abs(as_complex(found, ny) - expected).max() < 1e-6 * abs(expected).max()


@pytest.mark.parametrize("seed", range(30))
def test_a_spectrum_is_inverted_on_its_own_grid_a_coarser_and_a_finer_one(seed):
    rng = np.random.default_rng(seed)
    ny, nx = (int(n) for n in rng.choice([4, 6, 10, 30, 32, 54, 100], 2))
    field, fourier = rng.normal(size=(ny, nx)), Fourier.of(3 * ny, 3 * nx)
    expected = without_two_cell_waves(field)
    for every, step in ((1, 1), (2, 1), (1, 3)):
        shape = ny // every * step, nx // every * step
        rows, columns = np.arange(0, shape[0], step)[1:], range(rng.integers(shape[1]), shape[1])
        out = aligned(rows.size, padded(shape[1]))
        fourier.inverse(out[None], spectra := in_lanes(field)[None], ny // 2, shape, rows, columns)
        assert not spectra.any()
        wanted = np.array([i for i in columns if i % step == 0], int)
        there = expected[np.ix_(rows // step * every, wanted // step * every)]
        np.testing.assert_allclose(out[:, wanted], there, atol=5e-6)


@pytest.mark.parametrize("seed", range(40))
def test_the_fast_twin_equals_the_response(seed):
    rng = np.random.default_rng(seed)
    layer = Layer(
        wind_speed=rng.uniform(1, 30),
        wind_direction=rng.choice([0, 45, 270, rng.uniform(0, 360)]),
        layer_depth=rng.uniform(150, 3000),
        reduced_gravity=rng.choice([0, 0.05, 1000]),
        buoyancy_frequency=rng.choice([0, 0.01]),
        rayleigh_friction=10 ** rng.uniform(-4.5, -3),
        coriolis_parameter=rng.choice([0, 1.2e-4, -1e-4]),
        diffusivity=rng.choice([0, 200]),
        air_density=1.2,
    )
    grid, rigid = Grid(0, 0, 1e3, 1.5e3, 64, 50), seed % 5 == 0
    field = rng.uniform(0, 1e-3, (50, 64))
    ky, kx = 2 * np.pi * np.fft.rfftfreq(50, grid.dy), 2 * np.pi * np.fft.fftfreq(64, grid.dx)
    force = -np.fft.rfft2(without_two_cell_waves(field).T)
    flow = response(force, 0.0, kx[:, None], ky[None], layer, rigid_lid=rigid)
    expected = [-flow.along, -flow.along / layer.wind_speed, flow.across, flow.pressure]
    drag, axes = in_lanes(field), (axis(50, grid.dy), axis(64, grid.dx))
    sums, deficits = (aligned(count, *drag.shape) for count in (4, 1))
    for hourly in (deficits[:0], deficits):
        add_response(sums, hourly, drag, scaled(layer, rigid, 0.5), *axes)
    for ours, theirs in zip([*sums, *deficits], [*expected, expected[0]], strict=True):
        scale = max(abs(theirs).max(), 1e-4 * abs(flow.along).max())
        assert abs(as_complex(ours, 50) - theirs).max() < 2e-4 * scale
