"""What is not wake, and the meters' clock, on synthetic loads whose faults are known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import make_air
from metered_case import cluster, spells

import wakexr as wx
from wakexr.studies.meters.faults import Fault
from wakexr.studies.meters.pattern import Sample, score
from wakexr.studies.meters.record import MeteredRecord

TURBINES = cluster(2)
RATED = 4 * 6e6


def record_of(change=None, *, seed=0, step="h", days=200, **options):
    """Five farms whose wakes take up to a third of the wind, under weather that is off by 8%."""
    rng, time = np.random.default_rng(seed), pd.date_range("2022-01-01", "2022-12-31", freq="h")
    time = time[: 24 * days]
    wind = np.hypot(4 + 7 * spells(rng, time.size, 30), 7 * spells(rng, time.size, 30)).clip(1, 24)
    air = make_air(wind_speed=xr.DataArray(wind, {"time": time}))
    wakes = 1 - 0.1 * abs(spells(rng, (time.size, 5), 10)).clip(max=3) * (wind < 13)[:, None]
    blown = (wind * np.exp(0.08 * spells(rng, time.size, 6)))[:, None] * wakes
    load = pd.DataFrame(np.minimum(blown / 11, 1) ** 3 * (blown > 3), time)
    load = load.resample(step).interpolate()
    if change:
        load = change(load, pd.Series(wind, time))
    names = list(dict.fromkeys(TURBINES.farm.values))[: load.shape[1]]
    power = xr.DataArray(load.values * RATED, {"time": load.index, "farm": names})
    meters = power.assign_attrs(units="W").to_dataset(name="power")
    return MeteredRecord.of(TURBINES, air, meters, **options)


def hours(record, fault):
    return record.fault_hours[fault - 1]


@pytest.mark.parametrize("seed", range(4))
def test_wakes_alone_are_no_fault(seed):
    record = record_of(seed=seed)
    assert record.fault_hours.sum() < 0.003 * record.faults.kind.size
    assert abs(record.lag) < 0.3 and record.shift == 0


@pytest.mark.parametrize("step", ["h", "10min"])
def test_each_fault_is_found_in_its_own_unit(step):
    def spoiled(load, wind):
        load.loc["2022-01-10":"2022-01-19", 0] = 0
        windy = wind["2022-01-10":"2022-01-19"].loc[lambda speed: speed > 7].index
        spoiled.shown = (windy[-1] - windy[0]) / pd.Timedelta(hours=1)
        load.loc["2022-02-10":"2022-02-14", 1] = 0.71234
        load.loc["2022-03-01":"2022-04-30", 2] *= 0.7
        noon = load.index.hour.isin(range(10, 15))
        load.loc[noon, 3] = load.loc[noon, 3].clip(upper=0.3)
        spoiled.cut = (load[3] == 0.3).mean() * wind.size
        return load

    record = record_of(spoiled, step=step)
    assert hours(record, Fault.OUTAGE)[0] == pytest.approx(spoiled.shown, rel=0.05)
    assert hours(record, Fault.FROZEN)[1] == pytest.approx(120, rel=0.01)
    assert 0.8 < hours(record, Fault.DERATING)[2] / (61 * 24) <= 1
    cut = hours(record, Fault.CURTAILMENT)[3] + hours(record, Fault.FROZEN)[3]
    assert 0.6 < cut / spoiled.cut < 1.05 and hours(record, Fault.FROZEN)[3] < cut / 10
    assert record.fault_hours[:, 4].sum() < 15
    assert record.faults.stopped[:, 0].sum() == pytest.approx(spoiled.shown, rel=0.05)


def test_a_logger_that_stops_and_a_cut_of_all_units_show_against_the_weather():
    def spoiled(load, wind):
        load.loc["2022-02-10":"2022-02-14"] = [0.6, 0.5, 0.7, 0.65, 0.55]
        spoiled.cut = (wind > 15) & (wind.index.month == 5)
        load[spoiled.cut] *= np.random.default_rng(0).uniform(0.2, 0.5, (spoiled.cut.sum(), 1))
        return load

    record = record_of(spoiled)
    np.testing.assert_array_equal(hours(record, Fault.FROZEN), 120)
    np.testing.assert_allclose(
        hours(record, Fault.CURTAILMENT) + hours(record, Fault.DERATING) >= spoiled.cut.sum(), True
    )


@pytest.mark.parametrize(("step", "late"), [("h", 1), ("h", -5), ("10min", 2)])
def test_a_wrong_clock_is_found_and_set_right(step, late):
    def moved(load, wind):
        return load.shift(freq=f"{late}h")

    with pytest.warns(wx.WakexrWarning, match="late" if late > 0 else "early"):
        record = record_of(moved, step=step)
    assert record.lag == pytest.approx(late, abs=0.2) and record.shift == late
    np.testing.assert_allclose(record.readings.power, record_of(step=step).readings.power)
    with pytest.warns(wx.WakexrWarning, match="not moved"):
        assert record_of(moved, step=step, clock=None).shift == 0


def test_local_times_taken_for_utc_are_named():
    def local(load, wind):
        load.index = load.index.tz_localize("UTC").tz_convert("Europe/London").tz_localize(None)
        return load[~load.index.duplicated()]

    with pytest.warns(wx.WakexrWarning) as said:
        record_of(local, days=364)
    assert any("as local times are" in str(each.message) for each in said)


def test_a_clock_offset_must_be_whole_steps():
    with pytest.raises(wx.InputError, match="multiple"):
        record_of(clock="20 min")


def test_readings_that_are_not_valid_or_derated_leave_the_pattern_as_it_is():
    rng, step = np.random.default_rng(0), np.arange(1200)
    sector, truth = rng.integers(8, size=step.size), rng.normal(0, 0.1, (8, 6))
    truth -= truth.mean(0) + truth.mean(1)[:, None] - truth.mean()
    valid, derated = rng.random((step.size, 6)) > 0.1, np.zeros((step.size, 6), bool)
    valid[:600, 0], derated[sector < 3, 1] = False, step[sector < 3] < 900
    measured = np.where(valid, truth[sector] - 0.3 * derated, -4)
    sample = Sample(np.stack([measured, truth[sector]], 1), None, step // 600, step // 50)
    found = score(sample._replace(valid=valid, derated=derated), sector, 8)
    np.testing.assert_allclose(found.measured_pattern, 100 * truth, atol=0.2)
