"""What is kept between calls, or cut into other tasks, changes no answer."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from cases import bare, make_air, make_turbines

import wakexr as wx
from wakexr.core.geo import crs_coordinate
from wakexr.core.quality import flag_shares
from wakexr.farm_flow import pressure_tables
from wakexr.studies.energy.annual import annual
from wakexr.studies.engine import aloft, kept, steps

pytestmark = pytest.mark.filterwarnings("ignore::wakexr.WakexrWarning")
AIR = make_air(wind_direction=270.0)


def row():
    return make_turbines([0.0, 800, 1600], [0.0, 0, 0], ["a", "a", "b"])


def afresh(turbines):
    kept._answer.cache_clear()
    return bare(wx.energy(turbines, AIR))


@pytest.mark.parametrize("name", ["y", "hub_height", "rotor_diameter", "power_curve", "farm"])
def test_turbines_that_are_changed_in_place_are_solved_as_they_are_now(name):
    turbines = bare(row()).copy(deep=True)
    before = bare(wx.energy(turbines, AIR))
    values = turbines[name].values
    values[1] = "b" if name == "farm" else values[1] + 30
    after = bare(wx.energy(turbines, AIR))
    assert not after.farm_net_energy.equals(before.farm_net_energy)
    xr.testing.assert_identical(after, afresh(turbines))


def test_another_projection_turns_the_wind():
    def mapped(false_easting):
        crs = pyproj.CRS(proj="tmerc", lat_0=55, x_0=false_easting)
        return row().assign_coords(crs=crs_coordinate(crs))

    along, turned = (bare(wx.energy(mapped(easting), AIR)) for easting in (0, 4e5))
    assert turned.power[1] > 1.05 * along.power[1]
    xr.testing.assert_identical(turned, afresh(mapped(4e5)))


def test_a_result_that_is_changed_in_place_spoils_no_later_one():
    expected, spoilt = afresh(row()).copy(deep=True), bare(wx.energy(row(), AIR))
    for name, variable in spoilt.variables.items():
        variable.attrs["long_name"] = "spoilt"
        if name not in spoilt.dims and variable.dtype.kind == "f":
            variable.values[...] = -1
    xr.testing.assert_identical(bare(wx.energy(row(), AIR)), expected)


def test_a_kept_layout_follows_a_constant_that_is_replaced(monkeypatch):
    site = steps.Steps.of(steps.Inputs.of(row(), AIR), steps.Settings()).site
    first = kept.kept_model(site)
    assert kept.kept_model(site).layout is first.layout
    monkeypatch.setattr(pressure_tables, "_SIDE", 2 * pressure_tables._SIDE)
    assert kept.kept_model(site).layout is not first.layout


def test_little_is_kept():
    calls = []
    for size in (10, 10, 10**5, 10**5):
        kept.kept(calls.append, np.zeros(size))
    assert [values.size for values in calls] == [10, 10**5, 10**5]


def test_every_call_gives_its_warnings():
    for _ in range(2):
        with pytest.warns(wx.WakexrWarning, match="stretched over 400 km"):
            wx.energy(make_turbines([0, 4e5], 0), AIR)


def test_a_small_record_is_one_lazy_task_with_the_sums_of_many(monkeypatch, no_compute):
    time = {"time": pd.date_range("2001", periods=7, freq="50D")}
    air = make_air(
        wind_speed=xr.DataArray([8, np.nan, 0, 9, 12, 7, 10], time),
        wind_direction=xr.DataArray([[270.0, 90]], {"p": [1], "q": ["u", "v"]}),
    ).stack(member=["p", "q"])
    with no_compute():
        whole = wx.energy(row(), air, by="month", power_limit="80 %")
    monkeypatch.setattr(steps, "TASK_BYTES", 2000)
    parts = wx.energy(row(), air, by="month", power_limit="80 %")
    assert [np.prod(list(map(len, each.power.chunks))) for each in (whole, parts)] == [1, 4]
    xr.testing.assert_allclose(whole := bare(whole), bare(parts), rtol=1e-12)
    steps_of = (whole[name].variable for name in ("quality", "step_weight"))
    lost = whole.farm_wake_power_loss.variable.sum("farm")
    for name, share in flag_shares(*steps_of, lost, "time").items():
        xr.testing.assert_allclose(whole[name].variable, share)
    assert whole.sel(q="u").flag_count.sel(flag=["missing", "calm"]).values.tolist() == [[1, 1]]


@pytest.mark.parametrize("largest", [False, True])
def test_the_energy_without_some_turbines_is_that_of_a_study_in_which_they_stop(
    largest, monkeypatch
):
    if largest:  # the wind aloft runs out, so the weights depend on who stands
        monkeypatch.setattr(aloft, "gain", lambda *given: 1 + given[-1][:, [0, 0, 0]])
    speed = xr.DataArray([8, np.nan, 0, 9, 12], dims="time")
    air, absent = make_air(wind_speed=speed, wind_direction=270.0), np.array([True, False, False])
    options = {"yaw": 10, "power_limit": "80 %"}
    inputs, settings = steps.Inputs.of(row(), air), steps.Settings.of(options)
    both = annual(inputs, settings, direction_uncertainty=1, absent=absent).compute()
    for tail, running in (("", np.ones(3)), ("_without", 1.0 * ~absent)):
        asked = options | {"availability": xr.DataArray(running, dims="turbine")}
        alone = bare(wx.energy(row(), air, direction_uncertainty=1, **asked))
        np.testing.assert_allclose(both[f"net_energy{tail}"], alone.net_energy, rtol=1e-12)
        if not tail:
            np.testing.assert_allclose(both.own_wake_loss, alone.own_wake_loss, rtol=1e-12)
