"""The energy model against the layer solver on a wide domain, out to 500 km on every side."""

import numpy as np
import pytest
import xarray as xr
from cases import bare, make_air, make_forcing, make_turbines

import wakexr as wx
from wakexr.farm_flow import reference
from wakexr.farm_flow.model import Model
from wakexr.farm_flow.solver import Solver
from wakexr.farm_flow.state import Hour, Site
from wakexr.farms.fleet import Fleet
from wakexr.layer.response import Layer

pytestmark = pytest.mark.slow

AIRS = {
    "stable": {"layer_depth": 300.0, "rayleigh_friction": 7e-5},
    "neutral": {"layer_depth": 500.0, "rayleigh_friction": 2.5e-4},
    "unstable": {"layer_depth": 1200.0, "rayleigh_friction": 3e-4},
}
OFFSETS = (np.arange(10) - 4.5) * 1100
FARM = np.ravel(OFFSETS + 1j * OFFSETS[:, None])


@pytest.mark.parametrize("stability", AIRS)
def test_the_far_field_is_that_of_the_layer_solver(stability):
    turbines = make_turbines(FARM.real, FARM.imag)
    air = make_air(reduced_gravity=0.05, coriolis_parameter=1.2e-4, **AIRS[stability])
    thrust = bare(wx.energy(turbines, air)).thrust.values
    # Far away, only the width of the source across the wind matters.
    x, y = (np.arange(1024) - 512) * 4e3, (np.arange(1536) - 768) * 1e3
    along, across = (
        np.exp(-0.5 * ((axis - place[:, None]) / width) ** 2) / (width * np.sqrt(2 * np.pi))
        for axis, place, width in ((x, FARM.real, 3e3), (y, FARM.imag, 700))
    )
    drag = (across.T * thrust) @ along / (1.2 * air.layer_depth.item())
    forcing = make_forcing(lambda *_: drag, x.size, y.size, cell=1e3)
    flow = wx.solve(forcing.assign_coords(x=("x", x, {"units": "m"})), air)

    angle = xr.DataArray(np.arange(0, 360, 15), dims="angle")
    distance = xr.DataArray([64e3, 100e3, 176e3, 250e3, 350e3, 500e3], dims="distance")
    turn = distance * np.exp(1j * np.deg2rad(angle))
    where = xr.Dataset({"x": (turn.real / 4e3).round() * 4e3, "y": turn.imag.round(-3)})
    where["height"] = xr.full_like(where.x, 100)
    for variable in where.values():
        variable.attrs["units"] = "m"
    found = 10 - bare(wx.waked_wind(turbines, air, where)).wind_speed
    expected = bare(flow[["deficit"]]).deficit.sel(x=where.x, y=where.y)
    error = abs(found - expected)
    assert error.where(turn.real < 1).max() < 1.5e-3
    assert (error < 1.5e-3 + 0.1 * expected.max("angle")).all()


def test_a_farm_downwind_costs_less_the_further_away_it_is():
    """The plain reference has to agree, since it stands in when the kernels cannot run."""
    layer = Layer(*np.array([[10, 270, 300, 0.05, 0.01, 7e-5, 1.2e-4, 200, 1.2]]).T)
    place = np.append([-50e3, -100e3, -175e3, -300e3], FARM[::7])
    one, zero = np.ones(place.size), np.zeros(place.size, int)
    site = Site(Fleet.of(make_turbines(place.real, place.imag)), zero, zero)
    # The rotors upwind only feel the flow, and the others stand for seven each.
    hour = Hour(layer, 10 * one, 270 * one, 0.08 * one, one, 7.0 * (place.real > -1e4), 0 * one)
    solver = Solver(Model.of(site))
    solver.solve(hour)
    found, expected = 10 - solver.flow.speed, 10 - reference.solve(site, hour)["rotor_wind_speed"]
    assert (np.diff(found[:3]) < 0).all() and (np.diff(expected[:4]) < 0).all()
    np.testing.assert_allclose(found[:4], expected[:4], atol=1e-3)
