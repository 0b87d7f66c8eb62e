import numpy as np
import pytest
import xarray as xr
from cases import bare, make_air, make_turbines

import wakexr as wx
from wakexr.core.quality import Quality
from wakexr.studies.energy.sums import summarise
from wakexr.studies.engine.inputs import Inputs
from wakexr.studies.engine.settings import Settings
from wakexr.studies.engine.steps import Steps
from wakexr.studies.engine.time_groups import Groups


def test_a_lid_too_weak_for_the_pressure_tables_is_flagged():
    air = make_air(
        reduced_gravity=xr.DataArray([0.001, 0.001, 0, 0.05], dims="time"),
        buoyancy_frequency=xr.DataArray([0.001, 0.01, 0, 0], dims="time"),
    )
    quality = bare(wx.energy(make_turbines([0, 900], 0), air)).quality
    assert ((quality & Quality.WEAK_STABILITY) != 0).values.tolist() == [True, False, False, False]


def test_a_calendar_without_leap_days_has_seasons():
    time = xr.date_range("2001-02-28", periods=2, freq="D", calendar="noleap", use_cftime=True)
    air = make_air(wind_speed=xr.DataArray([9.0, 9.0], coords={"time": time}))
    result = bare(wx.energy(make_turbines([0], 0), air))
    shares = result.gross_energy_by_season / result.gross_energy
    assert shares.round(9).values.ravel().tolist() == [0.5, 0.5, 0, 0]


@pytest.mark.slow
def test_flags_are_shares_of_the_time_and_of_the_loss(tmp_path):
    """The first step, with a weak lid, puts b behind a. The second puts a behind b."""
    air = make_air(
        wind_direction=xr.DataArray([270.0, 90, 90], dims="time"),
        wind_speed=xr.DataArray([9, 8, np.nan], dims="time"),
        reduced_gravity=xr.DataArray([0.001, 0.1, 0.1], dims="time"),
        buoyancy_frequency=0.001,
    )
    farms, weights = make_turbines([0, 900], 0, ["a", "b"]), xr.DataArray([1, 6, 3], dims="time")
    power = bare(wx.energy(farms, air, weights=weights))
    study = bare(wx.assess(farms, air, "b", weights=weights))
    lost = ((power.free_power - power.power) * weights).fillna(0).values
    flags = {"flag": ["weak_stability", "missing"]}
    for result, loss in ((power, lost.sum(axis=1)), (study, lost[:, 1])):
        np.testing.assert_allclose(result.flag_time_share.sel(flags), [0.1, 0.3])
        np.testing.assert_allclose(
            result.flag_loss_share.sel(flags), [loss[0] / loss.sum(), 0], 1e-5
        )
    own = 100 * lost[0, 1] / lost[:, 1].sum()
    assert own > 90 and f"10.0% of the time, which holds {own:.1f}% of the proj" in study.cautions

    maps = bare(wx.climatology(farms, air, domain="200 km", cell_size="8 km"))
    maps["quality"][0] |= int(Quality.BEYOND_LINEAR_RANGE)
    wx.save_report(farms, air, maps, power, tmp_path / "project.txt", assessment=study)
    said = f"range (10.0% of the time, and {own:.1f}% of the project's wake loss)"
    assert said in (tmp_path / "project.txt").read_text("utf-8")


def test_powers_that_a_store_has_cut_between_turbines_add_up_by_farm():
    air = make_air(wind_speed=xr.DataArray([8.0, 9], dims="time"))
    inputs = Inputs.of(make_turbines([0, 900, 1800], 0, ["b", "a", "b"]), air)
    powers = Steps.of(inputs, Settings()).powers().chunk(turbine=2)
    result = summarise(powers, Groups.of(inputs, None, 12, None, ()), inputs, 12).compute()
    lost = (result.free_power - result.power).groupby("turbine_farm").sum()
    np.testing.assert_allclose(result.farm_wake_power_loss, lost.transpose("time", ...))


def test_turbines_with_no_commissioning_date_are_announced():
    farms = make_turbines([0, 900, 1800], 0, ["built", "planned", "planned"])
    farms["commissioning_date"] = "turbine", np.array(["2000", "2030", "NaT"], "M8[ns]")
    air = make_air().assign_coords(time=np.datetime64("2020", "ns"))
    with pytest.warns(wx.WakexrWarning, match=r"first step, in 'planned' \(1 of 2\)") as caught:
        impact = wx.farm_impact(farms, air, "built", commissioning=True)
    assert len(caught) == 1 and "'planned' (1 of 2)" in impact.notes


def test_a_strong_pressure_field_has_a_flag_apart_from_the_maps_deficit():
    x, y = np.meshgrid(np.arange(8) * 300, np.arange(20) * 160)
    air = make_air(layer_depth=200, wind_speed=8)
    counts = bare(wx.energy(make_turbines(x, y), air, rigid_lid=True)).flag_count
    assert counts.sel(flag=["pressure_beyond_range", "beyond_linear_range"]).values.tolist() == [
        1,
        0,
    ]
