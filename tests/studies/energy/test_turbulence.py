"""The turbulence intensity with wakes, against Crespo & Hernández's law."""

import numpy as np
import xarray as xr
from cases import bare, make_turbines

import wakexr as wx


def test_two_turbines_in_line_by_wind_speed():
    def steps(values, unit):
        return xr.DataArray(np.array(values, float), dims="time", attrs={"units": unit})

    speed, ambient = np.array([8, 8, 14, 27]), np.array([0.06, 0.1, 0.08, 0.07])
    air = wx.atmosphere(
        reference_wind_speed=steps(speed, "m/s"),
        reference_wind_direction=steps([270, 90, 270, 270], "degree"),
        turbulence_intensity=steps(ambient, "1"),
        reference_height="100 m",
        latitude=54,
    )
    turbines = make_turbines([0, 6 * 150], 0, thrust=0.75)
    result = bare(wx.energy(turbines, air, by="speed"))

    # A thrust coefficient of 0.75 is an induction of 0.25. Beyond cut-out there is no wake.
    waked = np.hypot(ambient, 0.73 * 0.25**0.8325 * ambient**-0.0325 * 6**-0.32)
    expected = [[0.06, waked[0]], [waked[1], 0.1], [0.08, waked[2]], [0.07, 0.07]]
    np.testing.assert_allclose(result.turbulence_intensity, expected, rtol=1e-5)
    np.testing.assert_allclose(result.farm_wind_speed[:, 0], speed, rtol=1e-6)
    binned = result.sel(speed=[8, 14, 27, 5])
    np.testing.assert_allclose(
        binned.mean_turbulence_intensity_by_speed,
        [np.mean(expected[:2], axis=0), *expected[2:], [np.nan] * 2],
        rtol=1e-5,
    )
    free = binned.mean_free_turbulence_intensity_by_speed[:, 0]
    np.testing.assert_allclose(free, [0.08, 0.08, 0.07, np.nan], rtol=1e-6)
