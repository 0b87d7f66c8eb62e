"""A record as weighted states."""

import numpy as np
import pytest
import xarray as xr
from cases import bare, make_air, make_turbines

import wakexr as wx
from wakexr.core.units import dequantify

X, Y = (np.ravel(axis) for axis in np.meshgrid([0, 800, 1600, 9e3, 9.8e3], [0, 700]))
FARMS = make_turbines(X, Y, farm=np.where(X < 5e3, "A", "B"))


@pytest.fixture(scope="module")
def air():
    weather = wx.synthetic.weather(hours=2 * 8760).isel(time=slice(0, None, 3))
    stability = 4e-3 * np.sin(np.arange(weather.sizes["time"]) / 17)
    stability = xr.DataArray(stability, {"time": weather.time}, attrs={"units": "1/m"})
    return wx.atmosphere(weather, inverse_obukhov_length=stability)


@pytest.fixture(scope="module")
def few(air):
    return wx.condense(air, states=600)


@pytest.mark.slow
def test_the_states_give_the_records_energy_within_the_stated_error(air, few):
    names = ["farm_net_energy", "farm_neighbour_loss"]
    miss = abs(bare(wx.energy(FARMS, few)[names]) / bare(wx.energy(FARMS, air)[names]) - 1)
    stated = dequantify(few)
    assert miss.farm_net_energy.max() < 3 * stated.condensed_energy_error < 0.01
    assert miss.farm_neighbour_loss.max() < 3 * stated.condensed_neighbour_error < 0.2


def test_each_state_is_a_step_of_the_record(air, few):
    states, steps = dequantify(few), dequantify(air).sel(time=few.record_time.values)
    assert few.sizes["state"] == 600 and "time" not in few.dims
    for name in ("wind_speed", "wind_direction", "inverse_obukhov_length", "quality"):
        np.testing.assert_array_equal(states[name], steps[name])
    assert states.probability.sum() == pytest.approx(1) and states.probability.min() > 0
    assert states.hours_by_record_year.sum("state").values == pytest.approx([8760, 8760])
    xr.testing.assert_identical(states, dequantify(wx.condense(air, states=600)))


def test_states_are_saved_derived_and_condensed_again(few, tmp_path):
    wx.save(few, tmp_path / "few.nc")
    fewer = dequantify(wx.condense(wx.atmosphere(wx.open_result(tmp_path / "few.nc")), states=50))
    assert fewer.hours_by_record_year.sum() == pytest.approx(2 * 8760)
    assert fewer.condensed_energy_error > dequantify(few).condensed_energy_error
    assert wx.energy(FARMS, fewer).period == "2001-01-01 to 2002-12-31"


def test_a_short_record_keeps_its_steps_and_counts_the_missing_ones(air):
    short = dequantify(air.isel(time=slice(20))).copy(deep=True)
    short.wind_speed[3] = np.nan
    kept = wx.condense(short)
    assert kept.sizes["state"] == 19 and "1 missing step is" in kept.notes
    assert dequantify(kept).condensed_energy_error < 1e-12
    xr.testing.assert_allclose(*(bare(wx.energy(FARMS, a).net_energy) for a in (kept, short)))


def test_equal_steps_are_one_state():
    speed = xr.DataArray(np.tile([7.0, 7.0, 11.0], 20), dims="time")
    few = dequantify(wx.condense(make_air(wind_speed=speed), states=10))
    assert few.sortby("wind_speed").probability.values == pytest.approx([2 / 3, 1 / 3])


def test_what_cannot_be_condensed_is_refused(air):
    with pytest.raises(wx.InputError, match="at least 10"):
        wx.condense(air, states=2.5)
    with pytest.raises(wx.InputError, match="single step"):
        wx.condense(air.isel(time=0))
    with pytest.raises(wx.InputError, match="Condense first"):
        wx.condense(wx.ensemble(air.isel(time=slice(20)), layer_depth=["300 m", "600 m"]))
