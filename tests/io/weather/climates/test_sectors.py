"""However a rose names its sectors, it is the same rose."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import wakexr as wx

AT = {"height": "90 m"}
SHARES = np.array([3, 6, 9, 11, 14, 17, 19, 21]) / 100
CENTRES = 45 * np.arange(8)


def table(labels=CENTRES, name="sector", shares=SHARES):
    return pd.DataFrame({name: labels, "frequency": shares, "A": 9.5, "k": 2.0})


@pytest.mark.parametrize(
    "points",
    [
        "N NO O SO S SW W NW",
        "N NE E SE S SO O NO",
        "N NE L SE S SO O NO",
        "N NO O ZO Z ZW W NW",
        "N NØ Ø SØ S SV V NV",
        "N NO O SO S SV V NV",
        "S SV V JV J JZ Z SZ",
        "P KO I KA E LO L LU",
        "С СВ В ЮВ Ю ЮЗ З СЗ",
        "Nord Nord-Est Est Sud-Est Sud Sud-Ouest Ouest Nord-Ouest",
        "norte noreste este sureste sur suroeste oeste noroeste",
    ],
)
def test_a_compass_in_any_language(points, opened, rose):
    np.testing.assert_allclose(rose(opened(table(points.split()), **AT), 8), SHARES)
    series = pd.DataFrame({"ws [m/s]": 7.0, "wd": points.split()})
    weather = opened(series.set_axis(pd.date_range("2020", periods=8, freq="h")), "compass", **AT)
    np.testing.assert_allclose(weather.reference_wind_direction.round(6) % 360, CENTRES)


@pytest.mark.parametrize("points", ["N NO O SO S", "N E SO W NO"])
def test_a_compass_of_no_one_language_is_refused(points):
    with pytest.raises(wx.InputError, match="east in German and west in French"):
        wx.open_weather(table(points.split(), shares=0.2), **AT)


@pytest.mark.parametrize(
    ("name", "offset", "told"),
    [
        ("dir_from", -22.5, "edge of each sector"),
        ("Sector start (deg)", -22.5, "edge of each sector"),
        ("upper direction", 22.5, "edge of each sector"),
        ("dir_to", 22.5, "edge of each sector"),
        ("dir_from", 0, "where the wind comes from"),
        ("direction_to", 180, "where the wind blows to"),
    ],
)
def test_one_edge_of_each_sector(name, offset, told, opened, rose):
    weather = opened(table((CENTRES + offset) % 360, name), told, **AT)
    np.testing.assert_allclose(rose(weather, 8), SHARES)


def test_a_named_column_holds_centres(opened, rose):
    names = {"wind_direction": "dir_from"}
    weather = opened(table(CENTRES + 22.5, "dir_from"), names=names, **AT)
    np.testing.assert_allclose(rose(weather, 8, first=22.5), SHARES)


@pytest.mark.parametrize("last", [0, 360])
@pytest.mark.parametrize(
    ("north", "told"), [((3, 3), "once"), ((1.5, 1.5), "two halves"), ((1, 2), "two halves")]
)
def test_north_twice(last, north, told, opened, rose):
    shares = [north[0], *100 * SHARES[1:], north[1]]
    weather = opened(table([*CENTRES, last], shares=shares), told, **AT)
    np.testing.assert_allclose(rose(weather, 8), SHARES)


def test_north_twice_in_a_matrix_and_in_windio(opened, rose):
    closed, labels = np.r_[SHARES, SHARES[0]], [*CENTRES, 360]
    matrix = pd.DataFrame([closed / 2] * 2, ["0-6", "6-12"], labels)
    resource = xr.Dataset(
        {"probability": ("wind_direction", closed), "wind_speed": 6.0}, {"wind_direction": labels}
    )
    for source in (matrix, resource):
        weather = opened(source, "at 0° twice", **AT)
        np.testing.assert_allclose(rose(weather, 8), SHARES)
        assert (weather.probability * weather.reference_wind_speed).sum() == pytest.approx(6)


@pytest.mark.parametrize(
    ("title", "turned"),
    [
        ("Mast 4. Wind blowing towards", True),
        ("Convention: oceanographic", True),
        ("Direction: towards (not from)", True),
        ("Direction: from, not towards", False),
        ("Direction of the waves: towards", False),
    ],
)
def test_a_title_turns_a_table_and_a_tab_file(title, turned, opened, rose, write):
    tab = f"55 7 90\n8 1 0\n{' '.join(map(str, 100 * SHARES))}\n5{' 500' * 8}\n10{' 500' * 8}\n"
    for name, text in (("a.csv", table().to_csv(index=False)), ("a.tab", tab)):
        weather = opened(write(name, f"{title}\n{text}"), *["blows to"] * turned, **AT)
        np.testing.assert_allclose(rose(weather, 8), np.roll(SHARES, 4 * turned))


@pytest.mark.parametrize(
    ("title", "factor", "mean", "told"),
    [
        ("Made with brightwind", 3, 6, []),
        ("Mast 4", 3, 6, ["was not applied"]),
        ("Mean speed 18.0 m/s", 3, 18, []),
        ("In knots", 0.5, 3, []),
        ("Mean speed 7.0 m/s", 1, 6, ["the title says 7"]),
    ],
)
def test_the_speed_factor_of_a_tab_file(title, factor, mean, told, opened, write):
    bins = "".join(f"{edge}{' 250' * 4}\n" for edge in (3, 6, 9, 12))
    weather = opened(write("a.tab", f"{title}\n55 7 90\n4 {factor} 0\n10 20 30 40\n{bins}"), *told)
    assert (weather.probability * weather.reference_wind_speed).sum() == pytest.approx(mean)


@pytest.mark.parametrize("form", ["Weibull {} 70m", "{}_70", "{} (70 m)", "{} at 229.66 ft"])
def test_weibull_parameters_with_their_height(form, opened):
    weather = opened(table().rename(columns={name: form.format(name) for name in "Ak"}))
    mean = (weather.probability * weather.reference_wind_speed).sum()
    assert mean == pytest.approx(9.5 * np.sqrt(np.pi) / 2)
    assert weather.reference_height == pytest.approx(70, abs=0.01)


def test_bins_with_blanks_between_their_edges(opened, write):
    rows = "".join(f"{point},10,10,5\n" for point in "NESW")
    weather = opened(write("a.csv", f"# A rose\nDirection, 0  4, 4  8, 8 12\n{rows}"), **AT)
    assert (weather.probability * weather.reference_wind_speed).sum() == pytest.approx(5.2)
    with pytest.raises(wx.InputError, match="'0 thru 4' is no speed"):
        wx.open_weather(write("b.csv", f"# A rose\nDirection,0 thru 4,4 thru 8,8 thru 9\n{rows}"))


def test_weights_that_make_no_whole(opened):
    rng = np.random.default_rng(0)
    states = pd.DataFrame(
        {"ws": rng.uniform(3, 9, 20), "wd": rng.uniform(0, 360, 20), "weight": 0.02}
    )
    with pytest.raises(wx.InputError, match="adds up to 0.4.*units={'weight': 'count'}"):
        wx.open_weather(states, **AT)
    np.testing.assert_allclose(opened(states, units={"weight": "count"}, **AT).probability, 0.05)


@pytest.mark.parametrize("name", ["a.lib", "a.txt"])
def test_a_generalised_climate_with_empty_lines(name, write):
    text = "Site <coordinates>7,55,0</coordinates>\r\n\r\n2 1 4\r\n\r\n0.0 0.1\r\n\r\n50\r\n"
    with pytest.raises(wx.InputError, match="generalised wind climate"):
        wx.open_weather(write(name, text))
