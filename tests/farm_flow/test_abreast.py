"""Steps that are solved in teams, against the same steps solved one by one."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from cases import bare
from farm_flow.test_reference import random_case

import wakexr as wx
from wakexr.farm_flow import abreast, solver
from wakexr.farm_flow.lanes import LANES
from wakexr.farm_flow.model import Model
from wakexr.farm_flow.solver import Solver

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("error:The compiled kernels cannot run"),
]


def record(seed, steps=120):
    """Winds from calm to beyond cut-out. Half are near the line of the farms, to fill teams."""
    (site, hour), rng = random_case(2 * seed, (200, 400), (150, 280)), np.random.default_rng(seed)
    hours = hour.at(None).at([0] * steps)
    turn = np.where(np.arange(steps) % 2, rng.normal(0, 8, steps), rng.uniform(-400, 400, steps))
    wind, depth = np.exp(rng.uniform([[-2], [-0.5]], [[1], [0.5]], (2, steps)))[..., None]
    layer = hours.layer._replace(
        wind_speed=hours.layer.wind_speed * wind,
        wind_direction=hours.layer.wind_direction + turn[:, None],
        layer_depth=hours.layer.layer_depth * depth,
    )
    return site, hours._replace(
        layer=layer,
        free_speed=hours.free_speed * wind,
        rotor_direction=hours.rotor_direction + turn[:, None],
        turbulence=hours.turbulence * rng.uniform(0.5, 2, (steps, 1)),
        running=rng.permuted(hours.running, axis=1),
        yaw=hours.yaw * rng.integers(2, size=(steps, 1)),
        power_limit=rng.choice([np.inf, 1e6, 0, 3e6], (steps, 18)) if seed % 2 else None,
        layer_gain=rng.uniform(1, 2, (steps, 18)) if seed == 4 else None,
    )


def solved(site, hours, **options):
    each = Solver(Model.of(site))
    each.solve_steps(hours, **options)
    return each.powers() | {"converged": each.converged, "linear": each.linear}


@pytest.mark.parametrize("seed", range(6))
def test_each_lane_is_the_solution_of_its_own_step(seed):
    site, hours = record(seed)
    alone, found = solved(site, hours), solved(site, hours, teams=True)
    assert (alone["power"] == 0).all(axis=1).any() and alone["neighbour_power_loss"].max() > 1e4
    # A loss is divided by its deficit, which is all rounding where the causes cancel.
    deficit = abs(hours.free_speed - alone["rotor_wind_speed"])
    sure = ((deficit > 1e-3) | (alone["free_power"] == 0)).all(axis=1)
    assert sure.mean() > 0.5
    for name, expected in alone.items():
        scale, at = (alone["free_power"], sure) if "loss" in name else (expected, ...)
        np.testing.assert_allclose(found[name][at], expected[at], 0, 2e-5 * abs(scale).max())


@pytest.mark.parametrize("seed", range(3))
def test_a_step_does_not_depend_on_its_team(seed):
    site, hours = record(seed)
    some = np.random.default_rng(seed).permutation(len(hours.yaw))[:25]
    whole, part = solved(site, hours, teams=True), solved(site, hours.at(some), teams=True)
    for name, values in part.items():
        np.testing.assert_array_equal(values, whole[name][some], err_msg=name)


def test_rotors_too_close_for_one_order_agree_to_the_tolerance():
    site, hours = record(1)
    site = site._replace(fleet=replace(site.fleet, x=site.fleet.x / 4, y=site.fleet.y / 4))
    alone, found = solved(site, hours), solved(site, hours, teams=True)
    gap = abs(found["rotor_wind_speed"] - alone["rotor_wind_speed"]) / hours.free_speed
    # A rotor on the edge of cut-in may end on or off.
    assert found["converged"].all() and np.quantile(gap.max(axis=1), 0.95) < 2 * 2e-4


def test_steps_that_do_not_converge_are_the_same_ones(monkeypatch):
    monkeypatch.setattr(solver, "MAX_SWEEPS", 2)
    alone, found = (solved(*record(0), teams=teams)["converged"] for teams in (False, True))
    assert 0 < alone.sum() < alone.size and (alone == found).all()


def test_teams_hold_every_step_once_and_stay_in_their_sectors():
    direction = np.append(np.random.default_rng(0).normal(350, 100, 500), [0, 360, -1e-9, 15])
    steps, sizes, middle = abreast.teams(direction)
    own = np.arange(LANES) < sizes[:, None]
    assert sorted(steps[own]) == list(range(direction.size)) and sizes.mean() > 11
    assert abs((direction[steps] - middle[:, None] + 180) % 360 - 180).max() < 7.51


def test_a_long_record_goes_in_teams_and_gives_the_same_study(monkeypatch):
    turbines = wx.synthetic.turbines().isel(turbine=slice(70, 95))
    weather = wx.synthetic.weather().isel(time=slice(0, None, 17))
    air = wx.atmosphere(weather.where(weather.time != weather.time[3]))
    calls, teams = [], abreast.teams
    monkeypatch.setattr(abreast, "teams", lambda way: calls.append(way.size) or teams(way))
    found = bare(wx.energy(turbines, air, by="month"))
    monkeypatch.setattr(abreast, "_FEWEST_STEPS", np.inf)
    expected = bare(wx.energy(turbines, air, by="month"))
    assert calls == [air.sizes["time"] - 1] and found.sizes["farm"] == 2
    for name, values in expected.items():
        xr.testing.assert_allclose(found[name], values, atol=2e-5 * abs(values).max().item())
