"""Sensors at one height are averaged where they work and agree."""

import numpy as np
import pytest

import wakexr as wx

pytestmark = pytest.mark.filterwarnings("error::wakexr.WakexrWarning")
WIND = [8.0, 9.0, 10.5, 9.5, 8.5, 7.0, 8.0, 9.0]
REST = {"ws_30m [m/s]": 6, "wd_90m": 200}


@pytest.mark.parametrize(
    "names",
    [
        ("Speed 95 m A", "Speed 95 m B"), ("Spd95mN", "Spd95mS"), ("ws_95_1", "ws_95_2"),
        ("WS_95m_45deg", "WS_95m_225deg"), ("WS1_95m", "WS2_95m"), ("ws95a", "ws95b"),
        ("Ch1_Anem_95.00m_N_Avg", "Ch2_Anem_95.00m_N_Avg"), ("ws_95m_north", "ws_95m_south"),
    ],
)  # fmt: skip
def test_two_booms_give_their_mean(mast, names):
    a, b = (f"{name} [m/s]" for name in names)
    weather = mast({a: 8.0, b: 8.2, f"{names[0]} SD [m/s]": 1, f"{names[0]} Max [m/s]": 12, **REST})
    assert weather.reference_height == 95
    assert weather.reference_wind_speed == pytest.approx(8.1)


@pytest.mark.parametrize("dead", ["", 0, 0.35, -999, 9998, 12.0])
@pytest.mark.parametrize("order", [1, -1])
def test_a_dead_anemometer_is_left_out(mast, dead, order):
    booms = dict(zip(["ws_95m_A [m/s]", "ws_95m_B [m/s]"][::order], [WIND, dead], strict=True))
    with pytest.warns(wx.WakexrWarning, match="in 8 of 8 steps"):
        np.testing.assert_allclose(mast(booms | REST).reference_wind_speed, WIND)


def test_the_boom_in_the_lee_is_left_out_and_counted(mast):
    speeds = WIND * 2
    weather = mast({"ws_95m_A [m/s]": [6.0, *speeds[1:]], "ws_95m_B [m/s]": speeds, **REST})
    np.testing.assert_allclose(weather.reference_wind_speed, speeds)
    assert "in 1 of 16 steps" in weather.notes


def test_vanes_are_averaged_across_north_unless_one_is_dead(mast):
    speed = {"ws_95m [m/s]": 8}
    weather = mast({**speed, "wd_90m_A": 356, "wd_90m_B": 8})
    assert weather.reference_wind_direction == pytest.approx(2)
    with pytest.warns(wx.WakexrWarning, match="'wd_90m_A' is missing, stuck"):
        weather = mast({**speed, "wd_90m_A": 0, "wd_90m_B": [250, 255]})
    np.testing.assert_allclose(weather.reference_wind_direction, [250, 255])


def test_the_user_chooses_a_boom_and_its_unit(mast):
    columns = {"ws_95m_A [m/s]": 10.2, "ws_95m_B": 36, **REST}
    units = {"ws_95m_B": "km/h"}
    assert mast(columns, units=units).reference_wind_speed == pytest.approx(10.1)
    chosen = mast(columns, units=units, names={"wind_speed_95m": "ws_95m_B"})
    assert chosen.reference_wind_speed == pytest.approx(10)


def test_a_column_with_no_boom_comes_first(mast):
    assert mast({"ws_95m [m/s]": 8, "ws_95m_B [m/s]": 11, **REST}).reference_wind_speed == 8


@pytest.mark.parametrize(
    "others",
    [
        {"ws_95m_east [m/s]": 7.5, "ws_95m_north [m/s]": 2.8},
        {"ws_95m_mast [m/s]": 9},
        {"Anemometer 95 m [m/s]": "serial 7"},
    ],
)
def test_what_only_looks_like_a_boom_is_reported(mast, others):
    with pytest.warns(wx.WakexrWarning, match="not used|left out"):
        weather = mast({"ws_95m [m/s]": 8, **others, **REST})
    assert weather.reference_wind_speed == pytest.approx(8)


@pytest.mark.parametrize("flaky", [[9, 9, 0, 0], [9, 0] * 4, [9, 9, 6, 9, 9, 0, 9, 9]])
def test_a_steady_sensor_is_not_stuck_because_its_twin_drops_out(mast, flaky):
    with pytest.warns(wx.WakexrWarning, match="'ws_95m_B"):
        weather = mast({"ws_95m_A [m/s]": 9, "ws_95m_B [m/s]": flaky, **REST})
    np.testing.assert_allclose(weather.reference_wind_speed, 9)


def test_steps_that_no_boom_has_are_counted(mast):
    speeds = [170, *WIND, *WIND]
    with pytest.warns(wx.WakexrWarning, match="impossible in 1 step"):
        weather = mast({"ws_95m_A [m/s]": speeds, "ws_95m_B [m/s]": speeds, "wd": 200})
    np.testing.assert_allclose(weather.reference_wind_speed, [np.nan, *speeds[1:]])
