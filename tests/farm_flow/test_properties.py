"""Invariants of the energy model, on layouts and atmospheres that Hypothesis draws."""

import numpy as np
import pytest
from cases import make_turbines
from farm_flow.test_reference import random_case
from hypothesis import given
from hypothesis import strategies as st

from wakexr.farm_flow import equations
from wakexr.farm_flow.model import Model
from wakexr.farm_flow.solver import Solver
from wakexr.farm_flow.state import Hour, Site
from wakexr.farms.fleet import Fleet
from wakexr.layer.response import Layer

pytestmark = pytest.mark.slow

layouts = st.lists(
    st.tuples(st.integers(-12, 12), st.integers(-3, 3)), min_size=2, max_size=12, unique=True
).map(lambda cells: np.array(cells) @ [700, 700j])
layers = st.builds(
    Layer,
    wind_speed=st.floats(7, 24),
    wind_direction=st.floats(0, 360),
    layer_depth=st.floats(200, 2000),
    reduced_gravity=st.floats(0.01, 0.5),
    buoyancy_frequency=st.floats(0.004, 0.03),
    rayleigh_friction=st.floats(3e-5, 1e-3),
    coriolis_parameter=st.floats(-1.4e-4, 1.4e-4),
    diffusivity=st.floats(50, 500),
    air_density=st.floats(1.0, 1.35),
)


def solve(place, layer, farm=None):
    farm = np.zeros(place.size, int) if farm is None else farm
    site = Site(Fleet.of(make_turbines(place.real, place.imag)), 0 * farm, farm)
    hour = Hour(
        layer=Layer(*np.array(layer)[:, None]),
        rotor_direction=np.full(place.size, layer.wind_direction),
        turbulence=np.full(place.size, 0.06),
        mixing=np.ones(place.size),
        free_speed=np.full(place.size, layer.wind_speed),
        running=np.ones(place.size),
        yaw=np.zeros(place.size),
    )
    solver = Solver(Model.of(site))
    assert solver.solve(hour)
    return solver.powers()


def assert_same_wind(one, other):
    np.testing.assert_allclose(one["rotor_wind_speed"], other["rotor_wind_speed"], rtol=6e-4)


@given(layouts, layers, st.floats(0, 360), st.complex_numbers(max_magnitude=1e5))
def test_turning_and_moving_everything_changes_nothing(place, layer, angle, shift):
    turned = layer._replace(wind_direction=layer.wind_direction - angle)
    assert_same_wind(
        solve(place, layer), solve(place * np.exp(1j * np.deg2rad(angle)) + shift, turned)
    )


@given(layouts, layers)
def test_the_other_hemisphere_is_a_mirror_image(place, layer):
    mirrored = layer._replace(
        wind_direction=180 - layer.wind_direction, coriolis_parameter=-layer.coriolis_parameter
    )
    assert_same_wind(solve(place, layer), solve(place.conj(), mirrored))


@given(layouts, layers)
def test_farms_only_divide_a_loss_that_is_bounded(place, layer):
    farm = np.arange(place.size) % 2
    whole, split = solve(place, layer), solve(place, layer, farm)
    assert_same_wind(whole, split)
    assert ((split["power"] >= 0) & (split["power"] <= 6e6)).all()
    lost = np.bincount(farm, split["free_power"] - split["power"])
    np.testing.assert_allclose(split["power_loss_matrix"].sum(axis=1), lost, rtol=1e-4, atol=10)
    assert not whole["neighbour_power_loss"].any()


@given(layers)
def test_a_lone_turbine_loses_nothing(layer):
    alone = solve(np.zeros(1, complex), layer)
    assert alone["power"] == alone["free_power"] > 0


@given(st.floats(0.05, 0.85), st.floats(0.45, 3), st.floats(0.45, 3))
def test_a_gaussian_wake_carries_its_thrust(ct, width, depth):
    """∫ u (U − u) dA = ½ C_t A U², for a rotor of unit diameter."""
    centre = equations.centre_deficit(ct, 1.0, width, depth)
    flux = 2 * np.pi * width * depth * (centre - centre**2 / 2)
    np.testing.assert_allclose(flux, equations.thrust(ct, 1.0, 1.0), rtol=1e-9)


def test_memory_that_is_handed_on_leaves_no_trace_and_one_model_alone_keeps_any():
    (site, hour), (other, _) = random_case(0), random_case(2)
    model, turned = Model.of(site), hour._replace(rotor_direction=hour.rotor_direction + 170)
    first = Solver(model)
    first.solve(hour)
    expected, memory = first.powers(), first.memory
    first.solve(turned)
    assert Solver(model).memory is not memory
    del first
    second = Solver(model)
    second.solve(hour)
    assert second.memory is memory
    np.testing.assert_equal(second.powers(), expected)
    del second
    Solver(Model.of(other))
    assert not model.spare


@pytest.mark.slow
@pytest.mark.parametrize("diffusivity", [0.0, 1e6])
@pytest.mark.parametrize("speed", [0.1, 150.0])
def test_the_pressure_tables_stay_in_the_range_of_their_floats(speed, diffusivity):
    site, hour = random_case(0)
    extreme = {"wind_speed": speed, "diffusivity": diffusivity, "rayleigh_friction": 1e-6}
    layer = hour.layer._replace(**{name: np.array([value]) for name, value in extreme.items()})
    solver = Solver(Model.of(site._replace(cell_size=60.0)))
    solver.solve(hour._replace(layer=layer))
    assert np.isfinite(solver.memory.tables.values).all() and solver.memory.tables.values.any()
