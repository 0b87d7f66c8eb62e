import gzip

import numpy as np
import pytest
from scipy.special import gamma

import wakexr as wx
from wakexr.core.geo import to_degrees
from wakexr.io import limits
from wakexr.io.formats.gis import parse_crs

TAB = """Synthetic mast
54.0 6.5 80.0
4 1.0 0.0
     10.0  20.0  30.0  40.0
4.0 500.0 250.0 100.0   0.0
8.0 500.0 500.0 400.0 500.0
12.0  0.0 250.0 500.0 500.0
"""
MEAN = 0.1 * 4 + 0.2 * 6 + 0.3 * 7.6 + 0.4 * 8
UTM = "EPSG:32632"


def mean(weather):
    return float(weather.probability @ weather.reference_wind_speed)


@pytest.mark.parametrize(
    "name, content",
    [
        ("a.tab", TAB),
        ("a.txt", TAB.replace("\n", "\r\n")),
        ("a.TAB", TAB.replace(".", ",")),
        ("a.tab", TAB.replace("Synthetic mast", "").replace("1.0 0.0\n", "1.0, 0.0, 0\n")),
        ("a.tab", TAB.encode("utf-16")),
        ("a.tab.gz", gzip.compress(TAB.encode())),
        ("a.tab", TAB[: TAB.index("4.0 500")] + "4 10 10 6 0\n8 10 20 24 40\n12 0 10 30 40\n"),
    ],
)
def test_a_tab_file(write, opened, name, content):
    weather = opened(write(name, content))
    assert mean(weather) == pytest.approx(MEAN)
    assert (weather.reference_height, weather.latitude, weather.longitude) == (80, 54, 6.5)


def test_the_speed_factor_and_the_direction_offset(write, opened):
    weather = opened(write("a.tab", TAB.replace("1.0 0.0", "0.5 15.0")), direction_step="file")
    assert mean(weather) == pytest.approx(MEAN / 2)
    assert set(weather.reference_wind_direction.values) == {15, 105, 195, 285}


def test_the_height_and_the_place_of_a_tab_file(write, opened, turbines_at):
    path, far = write("a.tab", TAB), turbines_at([40.0], [6.5])
    assert opened(path, "at 119 m, as height= says", height="119 m").reference_height == 119
    assert opened(path.parent, height="80 m").reference_height == 80
    with pytest.raises(wx.InputError, match="too far"):
        opened(path, near=far)
    assert opened(path, "Yours were used", latitude=40, longitude=6).latitude == 40
    for place in ("0 0", "349942 5909530"):
        assert opened(write("a.tab", TAB.replace("54.0 6.5", place)), near=far).latitude == 40


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("80.0\n", "0\n", "does not give its height"),
        ("1.0 0.0", "1.0 0.0 1", "line 3: the file's type is 1"),
        ("1.0 0.0", "0 0", "speed factor is 0"),
        ("12.0  0.0", "12.0", "line 7 must hold 5 numbers"),
        ("12.0  0.0", "12.0 -1", "line 7"),
        ("12.0", "7.0", "line 7: the upper edges"),
        ("12.0  0.0 250.0 500.0 500.0\n", "", "cut short"),
    ],
)
def test_a_wrong_tab_file(write, old, new, message):
    with pytest.raises(wx.InputError, match=message):
        wx.open_weather(write("a.tab", TAB.replace(old, new)))


def test_a_series_named_tab_is_a_series(write, opened):
    assert (
        opened(write("a.tab", "time\tws_80m [m/s]\twd_80m\n2020-01-01 01:00\t8\t270\n")).time.size
        == 1
    )


def line(x, y, scale, shape=2.0, height=100.0, name="GridPoint"):
    sectors = "".join(f"{250:4}{10 * a:4.0f}{100 * shape:5.0f}" for a in np.zeros(4) + scale)
    place = f"{name:10}{x:10.1f}{y:10.2f}{0:8.1f}{height:5.1f}"
    return f"{place}{10:5.2f}{2:6.3f}{500:15.4E}  4{sectors}\n"


def grid(shape=lambda i: 2.0):
    """21 by 3 points, a kilometre apart, whose west wind grows eastward."""
    points = [(i, j) for j in range(3) for i in range(21)]
    rows = [line(4e5 + 1e3 * i, 6e6 + 1e3 * j, [9, 9, 9, 9 + i / 10], shape(i)) for i, j in points]
    return "21 3 400000 6000000 1000\n" + "".join(rows)


def near(turbines_at):
    return turbines_at(*map(list, to_degrees(parse_crs(UTM, ""), [409e3, 411e3], [6001e3] * 2)))


@pytest.mark.parametrize(
    "text",
    [
        line(4e5, 6e6, 10, name="Turbine 12"),
        "1 1 400000 6000000 1\n" + line(4e5, 6e6, 10),
        "WTG 1 400000 6000000 0 100 10 2 500 4" + " 250 100 200" * 4,
    ],
)
def test_one_point_in_fixed_columns_or_free(write, opened, text):
    weather = opened(write("a.rsf", text), crs=UTM)
    assert mean(weather) == pytest.approx(10 * gamma(1.5))
    assert weather.reference_height == 100 and "speed_up" not in weather
    assert weather.latitude == pytest.approx(54.138, abs=1e-3)


def test_rounding_is_not_taken_for_calms(write, opened):
    weather = opened(write("a.rsf", "WTG 0 0 0 100 10 2 500 12" + " 83 100 200" * 12))
    assert mean(weather) == pytest.approx(10 * gamma(1.5)) and "adds up to 996" in weather.notes


def test_a_grid_gives_the_speed_ups_near_the_turbines(write, opened, turbines_at):
    weather = opened(write("a.wrg", grid()), near=near(turbines_at), crs=UTM)
    assert mean(weather) == pytest.approx(9.25 * gamma(1.5))
    assert weather.speed_up_sector.values.tolist() == [0, 90, 180, 270]
    np.testing.assert_allclose(weather.speed_up[:, :3], 1)
    west = weather.speed_up[:, 3]
    assert 15 <= west.size <= 21 and {0.98, 1, 1.02} <= set(west.values.round(9))
    assert np.corrcoef(west, weather.speed_up_longitude)[0, 1] > 0.99
    assert opened(write("a.wrg", grid())).speed_up_x.size == 63


def test_what_the_speed_ups_leave_out_is_sized(write, opened):
    opened(write("a.wrg", grid(lambda i: 1.2 + i / 10)), r"k \(by up to 1.00\).*worst point")


def test_a_map_that_is_not_the_turbines(write, opened):
    turbines = wx.synthetic.turbines()
    with pytest.raises(wx.InputError, match="km from the turbines.*crs="):
        opened(write("a.wrg", grid()), near=turbines)
    opened(write("a.rsf", line(4e5, 6e6, 10)), "km from the turbines", near=turbines)


def test_a_wrong_grid(write, opened, monkeypatch):
    opened(write("a.wrg", grid() + line(0, 0, 0)), "1 point has no wind")
    opened(write("a.wrg", "".join(grid().splitlines(True)[:30])), "29 of the 63 points")
    with pytest.raises(wx.InputError, match="line 64 is no line"):
        opened(write("a.wrg", grid()[:-20]))
    monkeypatch.setattr(limits, "MAX_TABLE_CELLS", 10)
    for path in (write("a.wrg", grid()), write("a.tab", TAB)):
        with pytest.raises(wx.InputError, match="over the limit"):
            opened(path)
