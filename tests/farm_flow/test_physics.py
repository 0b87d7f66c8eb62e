"""The coupled model against closed forms, conservation, and the layer solver."""

import re

import numpy as np
import pytest
import xarray as xr
from cases import bare, make_air, make_forcing, make_turbines

import wakexr as wx
from wakexr.core.quality import Quality
from wakexr.farm_flow import equations, model, solver
from wakexr.farms.fleet import Fleet
from wakexr.wakes import disk

pytestmark = pytest.mark.slow


def square(side=6, spacing=1100.0, **options):
    offsets = (np.arange(side) - (side - 1) / 2) * spacing
    return make_turbines(*np.meshgrid(offsets, offsets, indexing="ij"), **options)


def points(x, y, z=100.0):
    columns = zip(("x", "y", "height"), np.broadcast_arrays(x, y, z), strict=True)
    return xr.Dataset({name: ("p", np.ravel(v), {"units": "m"}) for name, v in columns})


def neutral(**changes):
    """No pressure and no Coriolis force, which leaves the direct wake alone."""
    zeros = dict.fromkeys(("reduced_gravity", "buoyancy_frequency", "coriolis_parameter"), 0.0)
    return make_air(**zeros | changes).assign(turbulence_intensity=0.08)


def test_the_bell_is_close_to_a_gaussian():
    ratio = np.linspace(0, 30, 61)
    np.testing.assert_allclose(equations.bell(ratio), np.exp(-ratio / 2), atol=0.02)


def test_a_lone_turbine_follows_its_curves_with_shear_and_density():
    speeds = np.array([0, 2.9, 3, 3.2, 7.77, 11, 14.3, 24.9, 25, 25.1, 40])
    turbines = make_turbines([0, 0], [0, 250e3], hub_height=np.array([100.0, 160.0]))
    turbines["power_curve"][1] *= 2
    air = neutral(air_density=1.1).assign(
        reference_wind_speed=("time", speeds, {"units": "m/s"}),
        reference_height=((), 100.0, {"units": "m"}),
        shear_exponent=0.1,
    )
    result, fleet = bare(wx.energy(turbines, air)), Fleet.of(turbines)
    hub = speeds[:, None] * np.array([1, 1.6**0.1])
    np.testing.assert_allclose(result.rotor_wind_speed, hub, rtol=1e-6)
    np.testing.assert_allclose(result.power, equations.power(fleet, hub, 1.1), rtol=1e-5)
    thrust = 1.1 / 2 * equations.thrust_coefficient(fleet, hub, 1.1) * np.pi * 75**2 * hub**2
    np.testing.assert_allclose(result.thrust, thrust, rtol=1e-5)


def test_thrust_follows_the_waked_wind():
    turbines = square()
    result, fleet = bare(wx.energy(turbines, make_air(wind_speed=12))), Fleet.of(turbines)
    speed = result.rotor_wind_speed.values.astype(float)
    assert speed.min() < 11 < speed.max()
    expected = 0.6 * equations.thrust_coefficient(fleet, speed, 1.2) * np.pi * 75**2 * speed**2
    np.testing.assert_allclose(result.thrust, expected, rtol=1e-5)


def test_the_near_wake_is_bastankhahs_gaussian():
    turbines, x = make_turbines(0, 0, hub_height=400.0, thrust=0.75), 900.0
    air = neutral(layer_depth=2000.0, rayleigh_friction=1e-9)
    wind = bare(wx.waked_wind(turbines, air, points(x, [0, 40, 80], 400.0)))
    growth = 0.3837 * np.hypot(0.08, 0.055) + 0.003678
    width, depth = 0.2 * 150 * np.sqrt(1.5) + growth * x * np.array([1, (1 + x / 3200) ** -0.5])
    centre = 10 * (1 - np.sqrt(1 - 0.75 * 150**2 / (8 * width * depth)))
    expected = centre * np.exp(-0.5 * (np.array([0, 40, 80]) / width) ** 2)
    np.testing.assert_allclose(10 - wind.wind_speed, expected, atol=0.02 * centre)
    added = 0.73 * 0.25**0.8325 * 0.08**-0.0325 * 6**-0.32
    sigma = (wind.turbulence_intensity * wind.wind_speed)[0]
    assert sigma == pytest.approx(10 * np.hypot(0.08, added), rel=1e-4)


@pytest.mark.parametrize("x", [1200.0, 3500.0, 50e3])
def test_a_wake_carries_the_thrust_less_what_friction_restored(x):
    turbines, air = make_turbines(0, 0), neutral()
    y = np.linspace(-1, 1, 121) * min(0.3 * x, 7e3)
    z = np.arange(5, 400, 10.0)[:, None]
    speed = bare(wx.waked_wind(turbines, air, points(x, y, z))).wind_speed.values
    flux = 1.2 * (speed * (10 - speed)).sum() * (y[1] - y[0]) * 10
    thrust = bare(wx.energy(turbines, air)).thrust.item()
    assert flux == pytest.approx(thrust * np.exp(-1e-4 * x / 10), rel=0.03)


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({}, {}),
        ({"wind_direction": 240.0, "coriolis_parameter": -1.3e-4, "reduced_gravity": 0.3}, {}),
        ({"reduced_gravity": 0.0, "buoyancy_frequency": 0.0}, {}),
        ({}, {"rigid_lid": True}),
    ],
)
def test_far_wakes_are_those_of_the_layer_solver(changes, options):
    turbines, air = square(), make_air(rayleigh_friction=1.5e-4, **changes)
    thrust = bare(wx.energy(turbines, air, **options)).thrust.values

    def drag(x, y):
        gx, gy = (
            np.exp(-0.5 * ((axis.ravel() - turbines[name].values[:, None]) / 700) ** 2)
            for axis, name in ((x, "x"), (y, "y"))
        )
        return (gy.T * thrust) @ gx / (2 * np.pi * 700**2 * 1.2 * 400)

    flow = bare(wx.solve(make_forcing(drag, 512, cell=1e3), air, **options))
    turn = np.exp(1j * np.deg2rad(270 - air.wind_direction.item()))
    place = (turn * np.array([35, 60, 90, 50 + 12j, 50 - 12j, -40, 25j])).round() * 1e3
    where = points(place.real, place.imag)
    wind = bare(wx.waked_wind(turbines, air, where, **options))
    expected = flow.sel(x=where.x, y=where.y)
    # The excess volume deficit, which the linear layer lacks, has not quite gone at 35 km.
    np.testing.assert_allclose(10 - wind.wind_speed, expected.deficit, rtol=0.05, atol=0.007)
    left = wind.wind_speed * np.tan(np.deg2rad(wind.free_wind_direction - wind.wind_direction))
    np.testing.assert_allclose(left, expected.crosswind, rtol=0.04, atol=0.01)


def test_grouping_distant_turbines_changes_little(monkeypatch):
    turbines, air = square(20, 900.0), make_air(wind_direction=250.0)
    exact = bare(wx.energy(turbines, air))
    monkeypatch.setattr(model, "FEW", 0)
    grouped = bare(wx.energy(turbines, air))
    assert 0 < abs(grouped.rotor_wind_speed - exact.rotor_wind_speed).max() < 0.02
    assert abs(grouped.power.sum() / exact.power.sum() - 1) < 1e-3


def test_blockage_needs_a_lid_and_grows_as_the_layer_thins():
    def front(air, **options):
        result = bare(wx.energy(square(), air, **options))
        return float((result.power / result.free_power)[:6].mean())

    assert front(make_air(), gravity_waves=False) == pytest.approx(1, abs=1e-5)
    rigid = [front(make_air(layer_depth=depth), rigid_lid=True) for depth in (300, 600, 1200)]
    assert rigid[0] < rigid[1] < rigid[2] < 0.995


def test_the_switches_equal_zeroed_parameters():
    turbines = square()
    for option, zeros in (
        ("coriolis", {"coriolis_parameter": 0}),
        ("gravity_waves", {"reduced_gravity": 0, "buoyancy_frequency": 0}),
    ):
        found = bare(wx.energy(turbines, make_air(), **{option: False})).power
        np.testing.assert_array_equal(found, bare(wx.energy(turbines, make_air(**zeros))).power)
        assert not np.array_equal(found, bare(wx.energy(turbines, make_air())).power)


def test_yaw_costs_power_and_steers_the_wake_as_the_yawed_disk_does():
    turbines, angle, local = make_turbines(0, 0), np.deg2rad(25), disk.local_thrust(0.8)
    air = neutral(wind_speed=9.0)
    straight, yawed = (bare(wx.energy(turbines, air, yaw=yaw)).power.item() for yaw in (0, 25))
    assert yawed / straight == pytest.approx(disk.power_ratio(local, angle), rel=3e-3)
    y = np.arange(-300, 300.0)
    wind = bare(wx.waked_wind(turbines, air, points(1200.0, y), yaw=25))
    centre = y[wind.wind_speed.values.argmin()]
    assert centre == pytest.approx(150 * disk.deflection(8.0, local, angle), abs=1.5)
    assert centre < -30


def test_an_unavailable_turbine_is_as_good_as_absent():
    turbines = square()
    share = xr.DataArray(np.arange(36) % 5 > 0, dims="turbine")
    result = bare(wx.energy(turbines, make_air(), availability=share))
    without = bare(wx.energy(turbines.isel(turbine=share.values), make_air()))
    np.testing.assert_allclose(result.power[share], without.power, rtol=3e-4)
    assert not result.power[~share].any() and not result.thrust[~share].any()


def test_an_hour_that_does_not_converge_is_flagged(monkeypatch):
    air = make_air(wind_speed=xr.DataArray([9.0, 2.0], dims="time"))
    assert not (bare(wx.energy(square(), air)).quality & Quality.NOT_CONVERGED).any()
    monkeypatch.setattr(solver, "MAX_SWEEPS", 1)
    result = bare(wx.energy(square(), air))
    assert ((result.quality & Quality.NOT_CONVERGED) > 0).values.tolist() == [True, False]
    assert result.flag_count.sel(flag="not_converged") == 1


def test_random_atmospheres_converge_to_bounded_powers():
    rng = np.random.default_rng(5)

    def drawn(low, high):
        return xr.DataArray(np.exp(rng.uniform(np.log(low), np.log(high), 300)), dims="time")

    air = make_air(
        wind_speed=drawn(0.3, 35),
        wind_direction=drawn(1, 360),
        layer_depth=drawn(50, 3000),
        reduced_gravity=drawn(1e-3, 1),
        buoyancy_frequency=drawn(1e-3, 0.05),
        rayleigh_friction=drawn(1e-5, 3e-3),
        diffusivity=drawn(1, 2000),
    ).assign(turbulence_intensity=drawn(0.005, 0.5))
    result = bare(wx.energy(square(8, 600.0), air))
    assert result.flag_count.sel(flag="not_converged") == 0
    assert ((result.power >= 0) & (result.power <= 6e6)).all()
    assert (result.rotor_wind_speed < 1.3 * air.wind_speed).all()
    ratios = [name for name in result if re.search("(fraction|length|factor|intensity)_by", name)]
    result = result.drop_vars(ratios)  # 0/0 in a group with no hours
    assert not [name for name, variable in result.items() if not np.isfinite(variable).all()]
