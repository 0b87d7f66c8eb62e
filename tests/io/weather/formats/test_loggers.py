"""Every provider's layout of the same wind gives that wind, with no warning."""

import json

import numpy as np
import pandas as pd
import pytest
from cases import bare
from logger_samples import ANSWER, BY_TITLE, HEIGHTLESS, PLACED, SAMPLES, SRW, START

import wakexr as wx

pytestmark = pytest.mark.filterwarnings("error::wakexr.WakexrWarning")


@pytest.fixture
def opened(write):
    def opened(name):
        height = "80 m" if name in HEIGHTLESS else None
        return bare(wx.open_weather(write(name, (SAMPLES | BY_TITLE)[name]), height=height))

    return opened


@pytest.mark.parametrize("name", SAMPLES | BY_TITLE)
def test_the_same_wind(opened, name):
    weather = opened(name)
    np.testing.assert_array_equal(weather.time, pd.date_range(START, periods=3, freq="h"))
    np.testing.assert_allclose(weather.reference_wind_speed, [10, 11, 12])
    np.testing.assert_allclose(weather.reference_wind_direction, 250)
    assert weather.reference_height == 80
    if name in (*PLACED, "knmi.txt", "cloud.txt", "logr.dat"):
        assert (weather.latitude, weather.longitude) == (55.5, 7.5)


def test_what_stands_beside_the_wind(opened):
    vortex, buoy = opened("vortex.txt").isel(time=0), opened("buoy.txt").isel(time=0)
    assert (vortex.air_density, vortex.inverse_obukhov_length) == (1.26, 0.002)
    assert buoy.sea_surface_temperature == pytest.approx(280.65) and np.isnan(buoy.dewpoint)
    np.testing.assert_allclose(opened("knmi.txt").air_temperature, 277.65)
    assert "Open-Meteo" in opened("meteo.csv").credit == opened("meteo.json").credit


def test_open_meteo_for_several_places_is_refused(write):
    with pytest.raises(wx.InputError, match="2 places"):
        wx.open_weather(write("a.json", json.dumps([ANSWER] * 2)))


def test_an_srw_file_runs_through_a_year_of_365_days(write):
    path = write("a.srw", SRW + "5.5,0.99,10.5,250\n" * 8760)
    with pytest.warns(wx.WakexrWarning, match="has no times"):
        wx.open_weather(path)
    weather = bare(wx.open_weather(path, timezone="UTC+1"))
    assert weather.time[-1] == np.datetime64("2020-12-31T22:00") and weather.latitude == 55.5
    assert weather.reference_height == 80
    np.testing.assert_allclose(weather.reference_wind_speed, 10.5)
    np.testing.assert_allclose(weather.air_density, 0.99 * 101325 / 287.05 / 278.65, rtol=3e-3)


def test_the_real_buoy_needs_only_a_height_and_a_place(data):
    path = data / "weather" / "gulf_of_maine_2012.dat"
    weather = wx.open_weather(path, height="5 m", latitude=43, longitude=-69)
    rows, air = pd.read_csv(path, sep=r"\s+"), bare(wx.atmosphere(weather))
    np.testing.assert_allclose(bare(weather).reference_wind_speed, rows.WSPD.where(rows.WSPD < 99))
    warm = (rows.WSPD.between(4, 50) & (abs(rows.ATMP - rows.WTMP) > 1)).to_numpy()
    signs = np.sign(rows.ATMP - rows.WTMP)[warm]
    assert (np.sign(air.inverse_obukhov_length.values[warm]) == signs).mean() > 0.99


@pytest.mark.parametrize("name", ["symphonie.txt", "meteo.json", "buoy.txt"])
@pytest.mark.parametrize(("newline", "encoding"), [("\r", "utf-8-sig"), ("\r\n", "utf-16")])
def test_a_format_is_known_however_it_was_saved(opened, write, name, newline, encoding):
    path = write("saved.txt", SAMPLES[name].replace("\n", newline), encoding)
    assert bare(wx.open_weather(path, height="80 m")).equals(opened(name))


def test_a_numbered_availability_is_that_of_its_height(write):
    text = BY_TITLE["windcube_1.sta"].replace("01/01/", "02/01/").replace("250\t100", "250\t20", 1)
    with pytest.warns(wx.WakexrWarning) as caught:
        weather = bare(wx.open_weather(write("a.sta", text)))
    assert "'Avail.2' marks bad values" in str(caught[0].message)
    np.testing.assert_allclose(weather.reference_wind_speed, [7, 11, 12])
    assert weather.time[0] == np.datetime64("2021-01-02")
