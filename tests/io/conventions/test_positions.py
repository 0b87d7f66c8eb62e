"""A hemisphere counts once, wherever a table states it, for turbines and for weather."""

import pytest
import xarray as xr

import wakexr as wx
from wakexr.io.conventions import titles

pytestmark = pytest.mark.filterwarnings("error::wakexr.WakexrWarning")


@pytest.fixture
def places(write, load):
    def read(headers, cells):
        turbines = load(write("t.csv", f"{headers},hh,d\n{cells},99,150\n"))
        rows = "".join(f"2020-01-01 0{h}:00,{cells},8,270\n" for h in range(3))
        weather = wx.to_cf(
            wx.open_weather(write("w.csv", f"time,{headers},ws_80m (m/s),wd_80m\n{rows}"))
        )
        return [(each.latitude.item(), each.longitude.item()) for each in (turbines, weather)]

    return read


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("lat,lat_hemisphere,lon,lon_hemisphere", "33.5,S,71.5,W"),
        ("lat,lat_hemisphere,lon,lon_hemisphere", "-33.5,S,-71.5,W"),
        ("Latitude,N/S,Longitude,E/W", "33.5,s,71.5,w"),
        ("lat,lon,NS,EW", "33°30',71°30',South,West"),
        ("lat,lon,hemisphere", "33.5,71.5,SW"),
        ("lat,lon,Hemisphere", "33.5,-71.5,Southern"),
        ("lat,lon,GPSLatitudeRef,GPSLongitudeRef", "33.5,71.5,S,W"),
        ("lat,Hemisphere,lon,Hemisphere", "33.5,S,71.5,W"),
        ("lat,,lon,", "33.5,S,71.5,W"),
        ("lat_S,lon_W", "33.5,71.5"),
        ("LatS,LonW", "33.5,71.5"),
        ("Latitude South,Longitude West", "33.5,71.5"),
        ("Latitude °S,Longitude °W", "33.5,71.5"),
        ("lat (deg S),lon (deg W)", "33.5,-71.5"),
        ("lat (S),lon [decimal degrees west]", "33.5,71.5"),
        ("lat (N),lon (positive west)", "-33.5,71.5"),
        ("lat (south negative),lon (E+ W-)", "-33.5,-71.5"),
        ("lat (deg S),lon (deg W)", "33.5 S,71.5 W"),
        ("lat,lon", "-33.5 S,-71.5W"),
    ],
)
def test_south_and_west(places, headers, cells):
    assert places(headers, cells) == [(-33.5, -71.5)] * 2


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("lat,lon,side of the road", "33.5,71.5,W"),
        ("lat (south negative),lon (west negative)", "33.5,71.5"),
        ("lat (deg S),lon (deg W)", "33.5 N,71.5 E"),
    ],
)
def test_what_turns_nothing(places, headers, cells):
    assert places(headers, cells) == [(33.5, 71.5)] * 2


@pytest.mark.parametrize(
    ("title", "place"),
    [
        ("Hemisphere: S, longitude positive west", (-33.5, -71.5)),
        ("Southern hemisphere", (-33.5, 71.5)),
        ("Western hemisphere is negative", (33.5, 71.5)),
        ("South Bank wind farm", (33.5, 71.5)),
    ],
)
def test_a_hemisphere_in_the_title(write, load, title, place):
    turbines = load(write("t.csv", f"# {title}\nlat,lon,hh,d\n33.5,71.5,99,150\n"))
    assert (turbines.latitude.item(), turbines.longitude.item()) == place


def test_each_row_has_its_own_side(write, load):
    text = "lat,lon,lon_dir,hh,d\n53.5,0.01,W,99,150\n53.5,0.01,E,99,150\n"
    assert load(write("t.csv", text)).longitude.values.tolist() == [-0.01, 0.01]
    with pytest.raises(wx.InputError, match="line 3.*wrong hemisphere"):
        load(write("t.csv", text.replace(",E,", ",unknown,")))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("-33.5,N,71.5,W", "wrong hemisphere"),
        ("33.5,N,71.5,O", "wrong hemisphere"),
        ("54 60,N,7,E", "60 or more minutes"),
        ("54°10'75,N,7,E", "60 or more minutes"),
    ],
)
def test_what_is_in_doubt_is_refused(places, cells, message):
    with pytest.raises(wx.InputError, match=message):
        places("lat,NS,lon,EW", cells)


@pytest.mark.parametrize("angle", ["54 60", "54 75", "54:60", "54 10 61"])
def test_a_title_with_impossible_minutes_gives_no_position(angle):
    line = f"Lat {angle} Lon 6 30"
    assert titles.position([line]) == (None, (line,))
    assert titles.position(["Lat 54°59'60\" Lon 6 30"]).value == (55, 6.5)


def test_a_dataset_of_turbines_in_degrees_west(load):
    sizes = {"hub_height": (99, "m"), "rotor_diameter": (150, "m")}
    columns = {"lat": (33.5, "degrees_south"), "lon": (71.5, "degW")} | sizes
    ds = xr.Dataset({n: ("turbine", [v], {"units": unit}) for n, (v, unit) in columns.items()})
    assert (load(ds).latitude.item(), load(ds).longitude.item()) == (-33.5, -71.5)


def test_a_hemisphere_beside_a_position_of_an_unusual_name(write):
    rows = "".join(f"2020-01-01 0{hour}:00,33.5,S,71.5,W,8,270\n" for hour in range(3))
    path = write("w.csv", f"time,Buoy_Lat,N/S,Buoy_Lon,E/W,ws_80m (m/s),wd_80m\n{rows}")
    weather = wx.to_cf(wx.open_weather(path))
    assert (weather.latitude.item(), weather.longitude.item()) == (-33.5, -71.5)
