"""A record is judged by how it covers the months, and can be weighted to cover them evenly."""

import warnings

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from cases import bare, make_air, make_turbines
from hypothesis import given
from hypothesis import strategies as st

import wakexr as wx
from wakexr.studies.engine.periods import step_hours
from wakexr.studies.engine.seasons import season_caution, weights_of

FARMS = make_turbines([0, 900], 0, ["a", "b"])
YEAR = pd.date_range("2001", "2001-12-31", freq="D")
LONGER = pd.date_range("2001-10-01", "2003-03-31", freq="D")
SMALL = {"domain": "200 km", "cell_size": "8 km", "window": "8 km"}


def weather(times, missing=False):
    """10 m/s from October to March, and 6 m/s in the other months."""
    speed = np.where(np.isin(times.month, range(4, 10)), 6.0, 10.0)
    return make_air(wind_speed=xr.DataArray(np.where(missing, np.nan, speed), {"time": times}))


def cautions(call):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call()
    return [str(each.message) for each in caught if "Annual figures" in str(each.message)]


@pytest.mark.parametrize(
    ("times", "said"),
    [
        (YEAR, ""),
        (YEAR[::3], ""),
        (YEAR.delete(slice(100, 110)), ""),
        (pd.date_range("2003-07-01", "2004-06-30", freq="D"), ""),
        (pd.date_range("2001", "2011-06-30", freq="D"), ""),
        (xr.date_range("2001", periods=360, freq="D", calendar="360_day"), ""),
        (LONGER, "720 of April but 1,488 of January"),
        (LONGER[~np.isin(LONGER.month, range(4, 10))], "nothing of April to September"),
        (YEAR[YEAR.month != 2], "8,088 hours of weather, with nothing of February,"),
        (YEAR[:244:81], "from 4 hours of weather"),
        (YEAR[YEAR.day == 15], "12 steps"),
    ],
)
def test_a_record_is_judged_by_its_months(times, said):
    caution = season_caution(xr.Dataset(coords={"time": times}), np.zeros(times.size, bool), "")
    assert said in caution and bool(said) == bool(caution)


def test_lone_hours_do_not_stand_for_the_weeks_between_them():
    times = pd.date_range("2001", periods=48, freq="h").append(YEAR[100:140:10])
    assert step_hours(xr.Dataset(coords={"time": times})).tolist() == [1] * 52


SEARCH = {"boundary": shapely.box(600, -500, 2e3, 500), "spacing": "500 m", "farm": "b"}
STUDIES = {
    "energy": lambda air, _: wx.energy(FARMS, air),
    "ensemble": lambda air, _: wx.energy(FARMS, wx.ensemble(air, layer_depth=["400 m", "800 m"])),
    "farm_impact": lambda air, _: wx.farm_impact(FARMS, air, "a"),
    "loss_range": lambda air, _: wx.loss_range(FARMS, air),
    "assess": lambda air, _: wx.assess(FARMS, air, "a"),
    "condense": lambda air, _: wx.condense(air, states=10),
    "run": lambda air, folder: wx.run(FARMS, air, folder / "run", **SMALL),
    "energy_gradient": lambda air, _: wx.energy_gradient(FARMS, air, farm="b"),
    "optimise_yaw": lambda air, _: wx.optimise_yaw(FARMS, air, progress=False),
    "optimise_layout": lambda air, _: wx.optimise_layout(
        FARMS, air, **SEARCH, starts=1, iterations=1, progress=False
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_every_study_of_a_year_warns_once(name, tmp_path):
    (said,) = cautions(lambda: STUDIES[name](weather(YEAR[:3]), tmp_path))
    assert "72 hours of weather, with nothing of February to December" in said


def test_what_claims_no_year_is_not_warned_of():
    air = weather(YEAR[:3])
    climate = air.drop_vars("time").rename(time="state").assign(probability=("state", [1, 0, 0]))
    for quiet in (air.isel(time=0), air.isel(time=[0]), climate, weather(YEAR)):
        assert not cautions(lambda: wx.energy(FARMS, quiet))  # noqa: B023
    assert not cautions(lambda: wx.energy(FARMS, air, weights=xr.ones_like(air.time, float)))
    assert not cautions(lambda: wx.climatology(FARMS, air, **SMALL))


@pytest.mark.filterwarnings("ignore:Annual figures")
def test_missing_steps_count_also_in_stored_states_and_in_lazy_weather(tmp_path, no_compute):
    air = weather(YEAR, missing=YEAR.month == 7)
    wx.save(wx.condense(air, states=10), tmp_path / "states.nc")
    lazy = air.chunk(time=200)
    with no_compute():
        impact = wx.farm_impact(FARMS, lazy, "a").farm_energy_change
    for call in (
        lambda: wx.energy(FARMS, air),
        lambda: wx.loss_range(FARMS, air),
        lambda: wx.energy(FARMS, wx.open_result(tmp_path / "states.nc")),
        impact.compute,
    ):
        (said,) = cautions(call)
        assert "nothing of July" in said


@pytest.mark.slow
@pytest.mark.filterwarnings("error::wakexr.WakexrWarning")
def test_even_months_give_the_energy_of_a_whole_year(tmp_path):
    power = 6e6 * (np.array([6, 10]) / 11) ** 3 * 1.2 / 1.225
    year = bare(wx.energy(FARMS, weather(YEAR)))
    assert year.gross_energy[0] == pytest.approx(power @ [183, 182] * 24e-9, rel=0.01)
    air = weather(LONGER, missing=(LONGER.month == 6) & (LONGER.day > 10))
    states, even = wx.condense(air, states=10, weights="months"), {"weights": "months"}
    for result in (
        wx.energy(FARMS, air.chunk(time=300), **even),
        wx.energy(FARMS, states),
        wx.run(FARMS, states, tmp_path / "run", **SMALL, **even)[1],
    ):
        np.testing.assert_allclose(bare(result.net_energy), year.net_energy, 1e-6)
        assert result.attrs["weights"] == "months weighted evenly"
    for count in (None, 10):
        study = bare(wx.assess(FARMS, air, "b", states=count, **even))
        assert study.net_energy == pytest.approx(year.net_energy[1].item(), rel=1e-6)
        assert study.hours_by_year.values.tolist() == [92 * 24, 345 * 24, 90 * 24]
        assert "seasons" not in study.cautions


@given(st.lists(st.integers(1, 28), min_size=12, max_size=12))
def test_each_month_gets_its_days(kept):
    missing = LONGER.day > np.array(kept)[LONGER.month - 1]
    air = xr.Dataset(coords={"time": LONGER})
    weights = pd.Series(weights_of(air, xr.Variable("time", missing), "months"), LONGER)[~missing]
    shares = weights.groupby(weights.index.month).sum() / (24 * weights.size)
    np.testing.assert_allclose(365 * shares, YEAR[YEAR.day == 1].days_in_month)


def test_a_month_of_a_few_days_is_still_warned_of():
    air = weather(YEAR, missing=(YEAR.month == 7) & (YEAR.day > 2))
    (said,) = cautions(lambda: wx.energy(FARMS, air, weights="months"))
    assert "less than a week of July" in said


@pytest.mark.parametrize(
    ("air", "asked", "message"),
    [
        (lambda: weather(YEAR[:200]), {"weights": "months"}, "none in August to December"),
        (lambda: weather(YEAR, YEAR.month == 7), {"weights": "months"}, "none in July"),
        (lambda: weather(YEAR).drop_vars("time"), {"weights": "months"}, "holds dates"),
        (lambda: wx.condense(weather(YEAR)), {"weights": "months"}, "pass it to wx.condense"),
        (lambda: wx.condense(weather(YEAR)), {"by": "month"}, "Leave out wx.condense"),
        (lambda: weather(YEAR), {"weights": "seasons"}, "Give 'months'"),
    ],
)
def test_months_that_are_not_there_are_refused(air, asked, message):
    with pytest.raises(wx.InputError, match=message):
        wx.energy(FARMS, air(), **asked)
