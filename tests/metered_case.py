"""Synthetic meters from an atmosphere that is not the one which the model is given."""

import warnings

import numpy as np
import xarray as xr
from cases import bare, make_turbines
from scipy.signal import lfilter

import wakexr as wx

FARMS = {"West": (0, 0), "Middle": (4.5, 1), "East": (11, -1), "North": (5, 7), "South": (2, -6)}
TRUTHS = {
    "the model's own": {},
    "half the depth, and 0.4 of its friction": {"depth": 0.5, "friction": 0.4},
    "1.5 times the depth, and three times its friction": {"depth": 1.5, "friction": 3},
    "0.7 of the depth, and 1/L three times as large": {"depth": 0.7, "stability": 3},
}


def cluster(side=4):
    """Five farms of `side` by `side` turbines."""
    i, j = (each.ravel() - side / 2 for each in np.mgrid[:side, :side])
    grid = (i + 1j * j) * 750
    places = [1e3 * complex(*at) + grid * 1j ** (n / 5) for n, at in enumerate(FARMS.values())]
    place = np.concatenate(places)
    return make_turbines(place.real, place.imag, np.repeat(list(FARMS), side**2))


def spells(rng, shape, hours):
    memory = np.exp(-1 / hours)
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=shape), axis=0)


def case(seed, hours=8760, side=4, spread=5, noise=0.05, depth=1, friction=1, stability=1):
    """The turbines, the given air, the meters, and the true loss to neighbours in the given wind.

    The true wind is off the weather's by 8% and by `spread` degrees. The meters have this `noise`,
    lose 4%, are down now and then, and are two hours late.
    """
    rng, turbines = np.random.default_rng(seed), cluster(side)
    weather = bare(wx.synthetic.weather(hours=hours, seed=seed))

    def series(values, unit):
        return xr.DataArray(values, {"time": weather.time}, attrs={"units": unit})

    weather = weather.drop_vars("friction_velocity")
    weather["inverse_obukhov_length"] = series(spells(rng, hours, 20) / 250, "1/m")

    def true_air(weather):
        changes = {"layer_depth": depth, "inverse_obukhov_length": stability}
        air = wx.atmosphere(weather.assign({n: weather[n] * f for n, f in changes.items()}))
        return wx.atmosphere(air, rayleigh_friction=air.rayleigh_friction * friction)

    speed = weather.reference_wind_speed.values * np.exp(0.08 * spells(rng, hours, 6))
    direction = weather.reference_wind_direction.values + spread * spells(rng, hours, 2)
    blown = weather.assign(
        reference_wind_speed=series(speed, "m/s"),
        reference_wind_direction=series(direction % 360, "degree"),
    )
    running = (spells(rng, (hours, len(FARMS)), 30) < 2.2).astype(float)
    availability = xr.DataArray(np.repeat(running, side**2, axis=1), dims=("time", "turbine"))
    with warnings.catch_warnings(action="ignore"):  # of a record that is no year
        power = wx.energy(turbines, true_air(blown), availability=availability, variables="power")
        names = ["neighbour_loss", "gross_energy"]
        truth = bare(wx.energy(turbines, true_air(weather), variables=names)).sum()
    power = bare(power).power.values.reshape(hours, len(FARMS), -1).sum(axis=2)
    power *= 0.96 * np.exp(noise * spells(rng, power.shape, 4) * (1 - power / power.max()))
    meters = xr.Dataset(
        {"power": (("time", "farm"), power, {"units": "W"})},
        {"time": weather.time.values + np.timedelta64(2, "h"), "farm": list(FARMS)},
    )
    loss = float(truth.neighbour_loss / truth.gross_energy)
    return turbines, wx.atmosphere(weather), meters, loss
