"""The limit on the wind aloft, and the flags of size and of the inversion's lift."""

import warnings

import numpy as np
import pytest
import xarray as xr
from cases import bare, make_air, make_turbines
from farm_flow.test_adjoint import power as made
from farm_flow.test_reference import random_case
from scipy.optimize import fsolve

import wakexr as wx
from wakexr.air.stirring import FARM_DRAG
from wakexr.core.quality import Quality
from wakexr.farm_flow import adjoint, reference
from wakexr.farm_flow.model import Model
from wakexr.farm_flow.solver import Solver
from wakexr.layer.grid import Grid
from wakexr.layer.response import Layer, response
from wakexr.studies.engine import aloft, lift
from wakexr.studies.engine.inputs import Inputs

pytestmark = pytest.mark.filterwarnings("ignore:The study is beyond", "ignore:One point")


def array(columns, rows, diameter=400.0, spacing=7):
    """Very large rotors, so that few of them fill a sea."""
    x, y = spacing * diameter * np.indices((columns, rows))
    return make_turbines(x, y, hub_height=0.6 * diameter, rotor_diameter=diameter, thrust=0.8)


def sea_air(speed="8 m/s", direction=270, **keywords):
    wind = {"reference_wind_speed": speed, "reference_wind_direction": direction}
    return wx.atmosphere(**wind, reference_height="180 m", latitude=54, **keywords)


def gain(turbines, air, running=1.0):
    inputs = Inputs.of(turbines, air)
    weather = np.asarray(inputs.weather).reshape(-1, inputs.weather.shape[-1])
    running = running + np.zeros((len(weather), inputs.cluster.size))
    return aloft.gain(inputs.fleet, inputs.cluster, weather, running)


@pytest.mark.parametrize("seed", range(5))
def test_the_endless_farm_has_the_seas_geostrophic_wind_over_its_own_roughness(seed):
    """Frandsen's two log layers meet at the hub, and the drag law holds with the upper one's z0."""
    free, rough, hub, f = np.random.default_rng(seed).uniform(
        [4, 1e-4, 80, 5e-5], [20, 1e-2, 180, 1.4e-4]
    )

    def geostrophic(friction, z0):
        return friction / 0.4 * np.hypot(np.log(friction / (f * z0)) - 1.8, 4.5)

    def imbalance(speed):
        above = np.hypot(0.4 * speed / np.log(hub / rough), np.sqrt(FARM_DRAG) * speed)
        return geostrophic(above, hub * np.exp(-0.4 * speed / above)) - geostrophic(sea, rough)

    sea = 0.4 * free / np.log(hub / rough)
    assert aloft.endless_wind(free, sea, hub, -f) == pytest.approx(fsolve(imbalance, free)[0], 1e-4)


def test_the_limit_grows_downwind_and_knows_only_running_turbines_upwind():
    turbines, air = array(100, 50), sea_air()
    x, y = turbines.x.values, turbines.y.values
    line = gain(turbines, air)[0].reshape(100, 50)[:, 25]
    assert line[0] == pytest.approx(1, abs=0.02) and line[80] > 1.2
    assert (np.diff(line) > -1e-6).all() and np.diff(line).max() < 0.1 * (line.max() - 1)

    first = x < 120e3
    stopped = gain(turbines, air, first)[0, first]
    np.testing.assert_allclose(stopped, gain(turbines.isel(turbine=first), air)[0], atol=1e-6)
    assert (gain(turbines, air, (x < 20e3) & (y < 20e3)) == 1).all()


def test_the_limit_turns_with_the_wind():
    turbines = array(60, 60)
    place = (turbines.x.values + 1j * turbines.y.values) * np.exp(-1j * np.deg2rad(37))
    turned = turbines.copy(data=dict(turbines) | {"x": place.real, "y": place.imag})
    one, other = gain(turbines, sea_air()) - 1, gain(turned, sea_air(direction=307)) - 1
    assert other.mean() == pytest.approx(one.mean(), rel=0.03)


def test_the_limit_needs_the_coriolis_force_and_leaves_missing_hours_alone():
    f = xr.DataArray([0, 1e-4, np.nan], dims="case")
    factor = gain(array(50, 30), make_air(coriolis_parameter=f, layer_depth=300.0))
    assert (factor[0] == 1).all() and factor[1].max() > 1


def test_the_built_north_sea_is_not_limited(data):
    folder = data / "farms" / "europe"
    with warnings.catch_warnings(action="ignore"):
        turbines = wx.open_turbines(
            folder / "turbines.csv", curves=folder / "power_curves.zip", bbox=(-3.3, 51, 8.7, 59)
        )
        assert gain(turbines, sea_air()) is None


@pytest.mark.slow
def test_a_study_beyond_the_tested_sizes_says_so_and_its_maps_carry_the_limit():
    turbines, air = array(36, 14), sea_air()
    with pytest.warns(wx.WakexrWarning, match="beyond the sizes") as told:
        power = bare(wx.energy(turbines, air))
    assert sum("beyond the sizes" in str(each.message) for each in told) == 1
    assert "beyond the sizes" in power.attrs["notes"]
    assert "beyond the sizes" not in wx.energy(array(5, 5), air).attrs.get("notes", "")

    grid = {"cell_size": "5 km", "thrust": power}
    drag = bare(wx.forcing(turbines, air, **grid)).drag
    depth = float(np.asarray(Inputs.of(turbines, air).weather)["layer_depth"][0])
    within = power.thrust.values * min(depth / 440, 1) / 1.225 / depth
    expected = within @ gain(turbines, air)[0]
    assert expected > 1.02 * within.sum()
    assert float(drag.sum()) * 5e3**2 == pytest.approx(expected, rel=1e-4)
    deficit = bare(wx.wake_maps(turbines, air, **grid)).deficit
    solved = bare(wx.solve(wx.forcing(turbines, air, **grid), air)).deficit
    assert float(deficit.max()) == pytest.approx(float(solved.max()), rel=1e-3)


@pytest.mark.slow
def test_the_flagged_steps_are_those_in_which_solve_lifts_the_inversion_by_half_the_depth():
    """The coarse grid finds the peak to a fifth, so steps within that of the limit go any way."""
    rng, turbines = np.random.default_rng(0), array(45, 30, 300.0, 5)
    ranges = {
        "wind_speed": (5, 11),
        "wind_direction": (180, 360),
        "layer_depth": (200, 350),
        "reduced_gravity": (0.005, 0.3),
        "buoyancy_frequency": (0.0005, 0.01),
        "rayleigh_friction": (5e-5, 3e-4),
    }
    drawn = {name: np.exp(rng.uniform(*np.log(ends), 16)) for name, ends in ranges.items()}
    air = make_air(**{name: xr.DataArray(values, dims="case") for name, values in drawn.items()})
    power = bare(wx.energy(turbines, air))
    grid = {"cell_size": "2 km", "domain": "400 km", "thrust": power}
    moved = abs(bare(wx.solve(wx.forcing(turbines, air, **grid), air)).displacement).max(["x", "y"])
    share, flagged = moved / air.layer_depth, power.quality & int(Quality.INVERSION_DISPLACED) != 0
    assert (share > 0.625).any() and (share < 0.416).any()
    assert flagged[share > 0.625].all() and not flagged[share < 0.416].any()

    maps = wx.wake_maps(turbines, air, **grid | {"thrust": "free"}).quality.compute()
    assert (maps & int(Quality.INVERSION_DISPLACED))[flagged].all()
    for thrust in (power, power.drop_vars("quality"), "waked"):
        maps = wx.wake_maps(turbines, air, **grid | {"thrust": thrust}).quality.compute()
        assert ((maps & int(Quality.INVERSION_DISPLACED) != 0).values == flagged.values).all()
    for name in ("quality", "flag_count", "flag_loss_share"):
        assert bare(wx.energy(turbines, air, variables=name))[name].equals(power[name])
    farm = ("turbine", np.where(np.arange(turbines.sizes["turbine"]) < 5, "New", "Old"))
    impact = bare(wx.farm_impact(turbines.assign(farm=farm), air, "New"))
    assert impact.flag_count.sel(flag="inversion_displaced")[flagged].all()
    rigid = wx.energy(turbines, air, rigid_lid=True).quality.compute()
    assert not (rigid & int(Quality.INVERSION_DISPLACED)).any()


@pytest.mark.long
def test_deep_in_a_farm_of_300_km_the_deficit_is_that_of_the_drag_law():
    """The farm is the law's typical one. Without the limit, the slowest wind has 0.6 of it."""
    turbines = array(150, 150, 300.0)
    speed = xr.DataArray([6.0, 9, 13], dims="case", attrs={"units": "m/s"})
    air = sea_air(speed, xr.DataArray(np.arange(227.5, 270, 5), dims="direction"))
    middle = (abs(turbines.x - 200e3) < 10e3) & (abs(turbines.y - 200e3) < 20e3)
    found = bare(wx.energy(turbines, air, variables="rotor_wind_speed")).rotor_wind_speed
    found = found.isel(turbine=middle.values).mean(["direction", "turbine"])
    law = aloft.endless_wind(speed.values, bare(air).friction_velocity.values, 180.0, 1.18e-4)
    np.testing.assert_allclose(speed - found, speed - law, rtol=0.15)


@pytest.mark.slow
def test_the_kernels_and_their_adjoint_apply_the_gain_as_the_reference_does():
    site, plain = random_case(1)
    rng, weights = np.random.default_rng(0), np.ones(18)
    hour, solver = plain._replace(layer_gain=rng.uniform(1, 2, 18)), Solver(Model.of(site))
    expected, before = (reference.solve(site, each)["rotor_wind_speed"] for each in (hour, plain))
    assert solver.solve(hour)
    error = abs(solver.powers()["rotor_wind_speed"] - expected).max()
    assert error < 0.05 * abs(expected - before).max()

    def slopes(hour):
        ends = [made(site, hour, weights, free_speed=hour.free_speed + s) for s in (1e-3, -1e-3)]
        found = adjoint.gradient(solver, hour.at(None), weights).free_speed.sum()
        return np.array([found, (ends[0] - ends[1]) / 2e-3])

    found, expected = slopes(hour) - slopes(plain)
    assert found == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("seed", range(8))
def test_the_twin_of_the_lift_equals_the_response(seed):
    layer = Layer(*(float(values[0]) for values in random_case(seed)[1].layer))
    if seed % 2:  # modes lie on the line of no frequency
        layer = layer._replace(wind_direction=90.0 * seed, reduced_gravity=1e-6 * (seed > 4))
    kx, ky = Grid.around(0, 0, 300e3, 260e3, 4e3).wavenumbers()
    expected = response(-1.0, 0.0, kx, ky, layer).displacement / layer.layer_depth
    found = lift._lift(kx, ky, layer)
    np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-5 * abs(expected).max())
