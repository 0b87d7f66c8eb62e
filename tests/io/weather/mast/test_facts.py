"""What a table says of its place, its air and the factors of its units."""

import numpy as np
import pandas as pd
import pytest

import wakexr as wx

WIND = {"ws_100m [m/s]": 8, "wd_100m": 250}


@pytest.mark.parametrize(
    "columns",
    [
        {"GPS": ["-33.5 -70.25", "0.0 0.0", "#N/A", "-33.5 -70.25"]},
        {"Position": "33°30'S 70°15'W"},
        {"geometry": "POINT (-70.25 -33.5)"},
        {"lon/lat": "-70.25/-33.5"},
        {"Buoy_Lat": -33.5, "Buoy_Lon": -70.25},
        {"Lat (°S)": 33.5, "West longitude": 70.25},
        {"latitude": 33.5, "N/S": "S", "longitude": 70.25, "E/W": "W"},
        {"GPSLatitude": -33.5, "GPSLongitude (°W)": 70.25},
    ],
)
def test_a_position_in_a_column(columns, mast, turbines_at):
    weather = mast(WIND | columns)
    assert (weather.latitude, weather.longitude) == (-33.5, -70.25)
    with pytest.raises(wx.InputError, match="too far"):
        mast(WIND | columns, near=turbines_at([55.0], [7.0]))


@pytest.mark.parametrize(
    ("columns", "title"),
    [
        ({"GPS": "3330.00S 07015.00W"}, ""),
        ({"Easting": 412000, "Northing": 6100000}, ""),
        ({}, "Santiago (-33.5, -70.25)"),
    ],
)
def test_a_position_that_is_not_understood(columns, title, mast):
    with pytest.warns(wx.WakexrWarning, match="may give a position"):
        assert "latitude" not in mast(WIND | columns, title).coords


def test_a_position_in_a_name_or_in_attributes(mast, record, opened):
    ds = record(u100=8, v100=0).assign_attrs(site_latitude=-33.5, site_longitude="70.25 W")
    for weather in (opened(ds), mast(WIND, "Node_S33.500_W070.250")):
        assert (weather.latitude, weather.longitude) == (-33.5, -70.25)


@pytest.mark.parametrize("name", ["Air density 2 m", "rho_0m", "Surface air density"])
def test_a_density_is_brought_to_the_hubs(name, mast, turbines_at):
    """The standard atmosphere has 1.2250 kg/m³ at sea level, and 1.2133 at 100 m."""
    weather = mast(WIND | {f"{name} [kg/m3]": 1.225}, near=turbines_at([55.0], [7.0]))
    assert weather.air_density == pytest.approx(1.2133, abs=3e-4)


def test_the_density_of_a_climate_is_brought_to_the_hubs(opened):
    rose = pd.DataFrame({"wd": [0, 90, 180, 270], "f": 0.25, "A": 9, "k": 2, "rho 2 m": 1.225})
    np.testing.assert_allclose(opened(rose, height="90 m").air_density, 1.2133, atol=3e-4)


def test_a_turbulence_far_below_the_rotors(mast):
    with pytest.warns(wx.WakexrWarning, match="turbulence intensity at 10 m serves"):
        assert mast(WIND | {"TI_10m": 0.15}).turbulence_intensity == 0.15


@pytest.mark.parametrize(
    ("header", "title", "units"),
    [
        ("T_2m", "T_2m = Temperatuur (in 0.1 graden Celsius)", {}),
        ("T_2m", "T_2m: Temperatur in 1/10 Grad Celsius", {}),
        ("T_2m", "T_2m: temperature (0.1 °C)", {}),
        ("T_2m [tenths of degrees Celsius]", "", {}),
        ("T_2m [degC]", "", {"T_2m": "0.1 degC"}),
    ],
)
def test_a_unit_with_a_factor(header, title, units, mast):
    columns = {"ws_100m": 85, "wd_100m [10s deg]": 25, header: 31}
    weather = mast(columns, title, units={"ws_100m": "0.1 m/s", **units})
    found = weather[["reference_wind_speed", "reference_wind_direction", "air_temperature"]]
    np.testing.assert_allclose(found.to_array().squeeze(), [8.5, 250, 276.25])


def test_the_real_station_in_tenths(data, opened):
    path = data / "weather" / "forms" / "knmi_borssele_alpha_2024_01.txt"
    first = opened(path, "wind is missing", height="43 m").isel(time=0)
    assert (first.reference_wind_speed, first.air_temperature) == pytest.approx((15, 283.35))


def test_names_with_blanks_do_not_hide_the_tabs(write, opened):
    text = "Date/Time\tPod N~ws\tPod S~ws\tPod N~wd\n2021-03-14 06:00\t7.5\t7.6\t250\n"
    names = {"wind_speed_80m": "Pod N~ws", "wind_direction": "Pod N~wd"}
    with pytest.raises(wx.InputError, match="no wind was found.*Pod S~ws"):
        wx.open_weather(write("a.txt", text))
    weather = opened(write("a.txt", text), "Pod S~ws", "no unit", names=names)
    np.testing.assert_allclose(weather.reference_wind_speed, 7.5)


@pytest.mark.parametrize("booms", [("Nord", "Süd"), ("NO", "SW"), ("L", "R"), ("Thies", "sonic")])
def test_more_names_of_booms(booms, mast):
    columns = {f"Speed 120 m {boom} [m/s]": 9 + index / 5 for index, boom in enumerate(booms)}
    assert mast({**columns, "wd": 250}).reference_wind_speed == pytest.approx(9.1)
