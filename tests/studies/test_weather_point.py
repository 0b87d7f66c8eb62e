"""An assessment names the weather's point only if the weather or the user does."""

import numpy as np
import pandas as pd
import pytest

import wakexr as wx

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::wakexr.WakexrWarning")]


@pytest.mark.parametrize("place", [{}, {"latitude": 54.3, "longitude": 6.5}])
def test_a_series_with_no_place_does_not_take_that_of_the_turbines(place):
    turbines = wx.synthetic.turbines().isel(turbine=[0, 1])
    time = pd.date_range("2001", periods=12, freq="h")
    series = pd.DataFrame({"time": time, "u100": np.linspace(5, 9, 12), "v100": np.cos(range(12))})
    air = wx.atmosphere(wx.open_weather(series, near=turbines, **place))
    study = wx.to_cf(wx.assess(turbines, air, states=10))
    np.testing.assert_equal(float(study.weather_latitude), place.get("latitude", np.nan))
    assert np.isfinite(study.weather_distance) == bool(place)
