"""The comparison with meters, on synthetic production whose truth is known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import bare, make_turbines

import wakexr as wx
from wakexr.studies.meters.pattern import Sample, score

pytestmark = pytest.mark.slow

HOURS = 840


@pytest.fixture(scope="module")
def turbines():
    i, j = np.divmod(np.arange(16), 2)
    return make_turbines(600.0 * i, 600.0 * j + 250 * (i // 2 % 2), np.array(list("abcd"))[i // 2])


@pytest.fixture(scope="module")
def air():
    """Part load but for one windy day, which sets the peak."""
    rng, hour = np.random.default_rng(0), np.arange(HOURS)

    def series(values, unit):
        time = pd.date_range("2023-03-15", periods=HOURS, freq="h")
        return xr.DataArray(values, {"time": time}, attrs={"units": unit})

    return wx.atmosphere(
        reference_wind_speed=series(np.where(hour < 24, 15, 8 + 0.5 * np.sin(hour / 9)), "m/s"),
        reference_wind_direction=series(hour * 2.9 % 360, "degree"),
        inverse_obukhov_length=series(rng.choice([-0.01, 0, 0.01], HOURS), "1/m"),
        reference_height="100 m",
        latitude=54,
    )


@pytest.fixture(scope="module")
def solved(turbines, air):
    return bare(wx.energy(turbines, air)[["power", "free_power"]])


@pytest.fixture(scope="module")
def meters(solved):
    """Farm d has no meter."""
    power = solved.power.groupby("turbine_farm").sum().rename(turbine_farm="farm")
    return power.assign_attrs(units="W").sel(farm=["c", "a", "b"]).to_dataset()


def compare(*inputs, **options):
    return bare(wx.compare(*inputs, other_losses=0, **options))


def test_the_model_matches_its_own_meters_whatever_the_weathers_speed(turbines, air, meters):
    wrong = wx.atmosphere(air, reference_wind_speed="11 m/s")
    check = compare(
        turbines, wrong, meters.assign(power=meters.power.pint.quantify().pint.to("MW"))
    )
    assert check.farm.values.tolist() == ["c", "a", "b"]
    assert check.pattern_error < 0.02 < 3 < abs(check.measured_pattern).max()
    np.testing.assert_allclose(check.pattern_slope_by_stability, 1, atol=2e-3)
    assert check.hours == check.hours_by_stability.sum() == check.hours_by_sector.sum()
    assert check.hours + check.hours_left_out.sum() == HOURS
    west = check.measured_pattern.sel(sector=270)
    assert west.sel(farm="a") > 0 > west.sel(farm="c")


def test_wakes_that_are_stronger_than_the_models_give_a_slope_over_one(turbines, air, solved):
    power = solved.free_power * (solved.power / solved.free_power) ** 1.2
    check = compare(turbines, air, power.assign_attrs(units="W").to_dataset(name="power"))
    assert check.measured_pattern.dims == ("sector", "turbine")
    assert float(check.pattern_slope) == pytest.approx(1.2, abs=0.03)
    axes = wx.plot.comparison(check, stability="stable")
    assert "Stable hours" in axes.get_title() and "12 of 16" in axes.get_title()
    one = wx.plot.comparison(check.sel(turbine=3))
    np.testing.assert_array_equal(one.lines[0].get_ydata(), check.measured_pattern.sel(turbine=3))
    with pytest.raises(wx.InputError, match="Choose from: unstable"):
        wx.plot.comparison(check, stability="calm")


def test_every_hour_left_out_has_its_reason(turbines, air, meters):
    times, power = meters.time, meters.power.copy()
    power[:] = power.where(times < times[24], power[24:].mean())
    power[100, 0], power[200, 1], power[300, 2], power[400:404] = np.nan, 1e9, 0, 0
    power[299, 2] = power[301, 2] = power[299, 2] / 2
    check = compare(turbines, air.isel(time=slice(0, 500)), power.to_dataset(), screen=False)
    assert check.hours_left_out.to_series().to_dict() == {
        "no_weather": HOURS - 500,
        "no_reading": 1,
        "impossible_reading": 1,
        "low_load": 4,
        "high_load": 24,
        "no_earlier_reading": 2,
        "unsteady": 2,
        "unit_down": 1,
        "faulty_units": 0,
        "not_matched": 0,
    }


def test_the_fit_finds_a_pattern_under_availability_and_outages_with_an_honest_error():
    slopes, errors = [], []
    for seed in range(12):
        rng, step = np.random.default_rng(seed), np.arange(1500)
        sector, quarter, week = rng.integers(8, size=1500), step // 500, step // 50
        truth = rng.normal(0, 0.1, (8, 5))
        truth -= truth.mean(0) + truth.mean(1)[:, None] - truth.mean()
        noise = rng.normal(0, 0.1, (30, 8, 5))[week, sector] + rng.normal(0, 0.3, (3, 5))[quarter]
        measured = 1.3 * truth[sector] + noise + rng.normal(0, 1, (1500, 1))
        measured[rng.integers(1500, size=10), 0] -= 3
        sample = Sample(np.stack([measured, truth[sector]], 1), None, quarter, week)
        found = score(sample, sector, 8)
        np.testing.assert_allclose(found.modelled_pattern, 100 * truth, atol=1e-6)
        slopes.append(found.pattern_slope), errors.append(found.pattern_slope_error)
    assert np.mean(slopes) == pytest.approx(1.3, abs=0.03)
    assert 0.6 < np.std(slopes, ddof=1) / np.mean(errors) < 1.6


def test_a_short_record_warns_of_its_error(turbines, air, meters):
    with pytest.warns(wx.WakexrWarning, match="resampling days"):
        check = compare(turbines, air, meters.isel(time=slice(0, 200)))
    assert check.pattern_slope_error < 0.01


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.rename(power="output"), "'power'"),
        (lambda m: m.rename(farm="unit"), "either 'farm' or 'turbine'"),
        (lambda m: m.assign_coords(farm=["a", "b", "North"]), "no farm 'North'"),
        (lambda m: m.assign_coords(farm=["a", "b", "b"]), "twice"),
        (lambda m: m.assign_coords(farm=["a", "b", "c + North"]), "no farm 'c . North'"),
        (lambda m: m.assign_coords(farm=["a", "b", "c + a"]), "'a' twice"),
        (lambda m: m.assign(availability=100 + 0 * m.power.drop_attrs()), "percent"),
        (lambda m: m.isel(time=[0, 1, 1, 2]), "repeated"),
        (
            lambda m: m.assign_coords(time=m.indexes["time"].tz_localize("CET", False, "NaT")),
            "time",
        ),
        (lambda m: m.assign_coords(time=m.time + np.timedelta64(365, "D")), "no_weather 840"),
        (lambda m: m.assign(power=m.power.assign_attrs(units="kW")), "Check the unit"),
        (lambda m: m.assign(power=m.power.drop_attrs()), "unit"),
    ],
)
def test_bad_meters_are_refused(turbines, air, meters, change, message):
    with pytest.raises(wx.InputError, match=message):
        wx.compare(turbines, air, change(meters))


def test_an_ensemble_is_refused(turbines, air, meters):
    with pytest.raises(wx.InputError, match="'time' alone"):
        wx.compare(turbines, wx.ensemble(air, layer_depth=["300 m", "600 m"]), meters)


def test_one_meter_may_cover_several_farms_and_case_does_not_matter(turbines, air, meters):
    power = meters.power.copy()
    power[:, 1] += power[:, 2]
    joined = power[:, :2].assign_coords(farm=[" C", "a + b"]).to_dataset()
    assert compare(turbines, air, joined).pattern_error < 0.02


def test_a_single_meter_gives_the_bias_alone(turbines, air, meters):
    one = meters.isel(farm=[0])
    with pytest.warns(wx.WakexrWarning, match="only the bias"):
        check = compare(turbines, air, one.assign(power=one.power * 0.8))
    assert check.pattern_error.isnull() and float(check.bias) == pytest.approx(25, abs=0.01)
    with pytest.raises(wx.InputError, match="two or more"):
        wx.calibrate(turbines, air, one)


def test_the_bias_and_the_scatter_are_those_of_the_total(turbines, air, meters):
    gain = xr.where(meters.time.dt.month == 3, 1 / 1.1, 1)
    check = compare(turbines, air, meters.assign(power=meters.power * gain), screen=False)
    np.testing.assert_allclose(check.bias_by_month.sel(month=[3, 4]), [10, 0], atol=0.01)
    total = meters.power.sum("farm")
    miss = total * (1 - gain)
    assert float(check.bias) == pytest.approx(100 * float(miss.sum() / (total * gain).sum()), 1e-3)
    assert float(check.scatter) == pytest.approx(100 * float(miss.std(ddof=1)) / (12 * 6e6), 1e-3)
    assert float(check.bias_by_speed.sel(speed=15)) == pytest.approx(10, abs=0.01)
    assert check.bias_hours_by_sector.sum() == check.bias_hours_by_speed.sum() == HOURS


def test_finer_meters_are_averaged_and_weather_at_half_past_serves(turbines, air, meters):
    finer = meters.resample(time="10min").ffill()
    wobble = 1 + 0.2 * np.cos(np.pi * np.arange(finer.time.size))
    finer["power"] = finer.power * xr.DataArray(wobble, dims="time")
    check = compare(turbines, air, finer.isel(time=slice(0, -1)), screen=False)
    assert check.pattern_error < 0.02 and check.hours + check.hours_left_out.sum() == HOURS - 1
    later = air.assign_coords(time=air.time + np.timedelta64(30, "m"))
    assert compare(turbines, later, meters).pattern_error < 0.02


def test_a_stopped_turbine_casts_no_wake_and_costs_no_hour(turbines, air):
    stopped = np.zeros((HOURS, 16), bool)
    stopped[100:500, 4], stopped[300:800, 9] = True, True
    availability = xr.DataArray(1.0 - stopped, dims=("time", "turbine"))
    meters = wx.energy(turbines, air, availability=availability, variables="power")
    check = compare(turbines, air, meters)
    np.testing.assert_array_equal(check.fault_hours.sel(fault="outage"), stopped.sum(axis=0))
    assert check.pattern_error < 0.05 and abs(check.bias) < 0.01 and check.hours > 800
    stated = meters.assign(availability=availability)
    check = compare(turbines, air, stated.rename(turbine="farm"), screen=False)
    assert check.fault_hours.sel(fault="unavailable").sum() == 900 and check.pattern_error < 0.05


@pytest.mark.parametrize("turn", [-12, 180])
def test_the_offset_of_the_direction_is_found_and_can_be_applied(turbines, air, solved, turn):
    wrong = wx.atmosphere(
        air, reference_wind_direction=(bare(air).reference_wind_direction - turn) % 360
    )
    with pytest.warns(wx.WakexrWarning, match="direction_offset='auto'"):
        check = compare(turbines, wrong, solved)
    assert abs((check.direction_offset - turn + 180) % 360 - 180) < 1 < check.pattern_error
    assert compare(turbines, wrong, solved, direction_offset=turn).pattern_error < 0.05
