"""A dead sensor gives way to the nearest one that works, and the user is told."""

import numpy as np
import pytest

import wakexr as wx

HOUR = np.arange(48)
TURNING = 200.0 + 3 * HOUR


def test_each_hour_takes_the_nearest_working_vane(record, opened):
    top, middle = np.where(HOUR < 10, 250, np.nan), np.where(HOUR < 20, 245, np.nan)
    ds = record(ws_100m=9, wd_98m=top, wd_70m=middle, wd_30m=240)
    weather = opened(ds, "vane at 98 m has no value in 38 of 48 steps.*mostly the vane at 30 m")
    np.testing.assert_allclose(weather.reference_wind_speed, 9)
    np.testing.assert_allclose(
        weather.reference_wind_direction, np.repeat([250, 245, 240], [10, 10, 28])
    )


@pytest.mark.parametrize(("value", "other"), [(0, TURNING), (0, 250), (123, TURNING)])
def test_a_stuck_vane_is_dead(value, other, record, opened):
    ds = record(ws_100m=9, wd_100m=value, wd_50m=other)
    weather = opened(ds, "vane at 100 m is stuck in 48", "vane at 100 m has no value")
    np.testing.assert_allclose(weather.reference_wind_direction, other)


def test_steady_winds_and_calms_are_not_dead_sensors(record, opened):
    calm = np.where(HOUR < 9, 0, 6)
    weather = opened(record(ws_100m=calm, ws_50m=calm * 0.9, wd_100m=270, wd_50m=220))
    np.testing.assert_allclose(weather.reference_wind_speed, calm)


def test_a_speed_with_no_vane_takes_the_direction_of_components(record, opened):
    weather = opened(record(u10=5, v10=0, si100=8))
    assert weather.reference_height == 100
    np.testing.assert_allclose(weather.reference_wind_direction, 270)


@pytest.mark.parametrize(("value", "told"), [(np.nan, []), (0.3, ["stuck"]), (-999, ["fill"])])
def test_a_dead_top_anemometer(value, told, record, opened):
    dead = (HOUR >= 30) & (HOUR < 40)
    ds = record(ws_100m=np.where(dead, value, 10), ws_80m=9, ws_40m=8, wd=TURNING)
    weather = opened(ds, "100 m has no value in 10 of 48 steps, where the nearest working", *told)
    np.testing.assert_allclose(weather.reference_wind_speed, np.where(dead, 9, 10))
    np.testing.assert_allclose(weather.reference_height, np.where(dead, 80, 100))
    assert np.isfinite(wx.atmosphere(weather, latitude=54).wind_speed.pint.magnitude).all()

    ds["ws_100m"][:] = value
    weather = opened(ds, "wind at 100 m has a value in only 0%", *told)
    assert weather.reference_height == 80


def test_a_gap_between_two_heights_is_counted(record, opened):
    ds = record(ws_100m=np.where(HOUR == 3, np.nan, 10), ws_50m=8, ws_200m=11, wd=TURNING)
    weather = opened(ds, "in 1 of 48 steps, where it was interpolated.*2021-03-02 03:00")
    assert weather.reference_wind_speed[3] == pytest.approx(9.5)


def test_the_turbulence_comes_from_a_height_that_has_it(record, opened):
    ds = record(ws_100m=9, wd=200, TI_100m=(np.nan, {"units": "1"}), TI_60m=(0.1, {"units": "1"}))
    assert (opened(ds, "turbulence intensity at 100 m").turbulence_intensity == 0.1).all()


@pytest.fixture
def lively():
    rng = np.random.default_rng(3)
    return rng.uniform(5, 12, 200).round(1), rng.integers(200, 300, 200).astype(float)


@pytest.mark.parametrize(
    ("value", "count", "step"), [(0.3, 40, "h"), (0, 8, "h"), (7.4, 12, "h"), (0.2, 50, "10min")]
)
@pytest.mark.parametrize("names", [("ws_100m", "wd"), ("wind_speed", "wd"), ("u100", "v100")])
def test_the_only_anemometer_is_stuck(value, count, step, names, lively, record, opened):
    speed, other = lively[0], lively[1] if names[1] == "wd" else 0
    speed[60 : 60 + count] = value
    ds = record(200, step, **dict(zip(names, (speed, other), strict=True)))
    weather = opened(ds, f"stuck in {count} of 200", *["wind is missing"] * (count > 20))
    found = weather.get("reference_wind_speed", weather.get("wind_speed"))
    np.testing.assert_array_equal(np.flatnonzero(found.isnull()), 60 + np.arange(count))


def test_the_only_vane_is_stuck(lively, record, opened):
    speed, direction = lively
    direction[60:75] = 17
    weather = opened(record(200, ws_100m=speed, wd_100m=direction), "vane at 100 m is stuck in 15")
    assert weather.reference_wind_direction.isnull().sum() == 15


def test_a_calm_and_a_repeated_hour_are_no_stuck_sensor(lively, record, opened):
    speed, direction = lively
    speed[60:76], direction[60:76] = [2, 1, *[0] * 12, 1, 2], 0
    for rows in (np.arange(200), np.arange(200) // 8):
        values = speed[rows]
        weather = opened(record(200, ws_100m=values, wd_100m=direction[rows]))
        np.testing.assert_allclose(weather.reference_wind_speed, values)


def test_a_lone_spike_is_missing_and_a_hurricane_is_not(record, opened):
    speed = [9, 70, 8, 25, 45, 70, 50, 20]
    weather = opened(record(8, ws_100m=speed, wd=250), "70 m s-1 for one step", "wind is missing")
    np.testing.assert_allclose(weather.reference_wind_speed, [9, np.nan, *speed[2:]])
