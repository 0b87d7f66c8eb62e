"""What a planned farm costs its neighbours: the range, the map and the second model."""

import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import bare, make_air, make_turbines

import wakexr as wx
from wakexr.studies.energy import impact as module
from wakexr.studies.energy import second_model

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::wakexr.WakexrWarning")]

X, Y = np.array([0, 0, 3e3, 3.8e3, 50e3]), np.array([0, 600, 100, 500, 0])
NAMES = np.array(["new", "new", "near", "near", "far"])
FARMS = make_turbines(X, Y, NAMES)
TIME = pd.date_range("2001-11-01", periods=5, freq="25D")
SPEED, DIRECTION = np.array([8, 10, 9, 7, 12.0]), np.array([270, 265, 272, 90, 275.0])
TURBULENCE = np.array([0.05, 0.06, 0.07, 0.08, 0.09])
AIR = make_air(
    wind_speed=xr.DataArray(SPEED, {"time": TIME}),
    wind_direction=xr.DataArray(DIRECTION, {"time": TIME}),
    air_density=1.225,
).assign(turbulence_intensity=("time", TURBULENCE, {"units": "1"}))
ENDS = ("_low", "", "_high")


def ends(impact, tail=""):
    return xr.concat([impact[f"farm_energy_change{tail}{end}"] for end in ENDS], "end")


def test_the_parts_and_their_ranges_add_up_to_the_year():
    prices = xr.DataArray([50, 80, -20, 60, 30.0], {"time": TIME}, attrs={"units": "EUR/MWh"})
    asked = {"by": ["month", "year"], "prices": prices, "uncertainty": True}
    impact = bare(wx.farm_impact(FARMS, AIR, "new", **asked))
    for value in ("", "_value"):
        year = ends(impact, value)
        assert (year.diff("end") > 0).all()
        for dim in ("month", "year", "sector", "stability"):
            parts = ends(impact, f"{value}_by_{dim}")
            np.testing.assert_allclose(parts.sum(dim), year, rtol=1e-6)
            assert (parts.diff("end") >= 0).all()
    np.testing.assert_allclose(impact.farm_distance, [50, np.hypot(3, 0.1), 0])

    # Each end is that of the model's error, or of the farthest of the varied atmospheres.
    members = [
        bare(wx.loss_range(FARMS, AIR, availability=running)).farm_net_energy_by_member
        for running in (1, xr.DataArray(NAMES != "new", dims="turbine"))
    ]
    change = (members[0] - members[1]).sel(farm=["near", "far"])
    error = change.isel(member=0).values * [[1 - 1.645 * 0.23], [1 + 1.645 * 0.23]]
    held = np.vstack([change.transpose("member", "farm"), error])
    found = ends(impact).sel(farm=["near", "far"]).values
    np.testing.assert_allclose(found[[0, 2]], [held.min(axis=0), held.max(axis=0)], rtol=1e-4)
    width = (found[0] - found[2]) / found[1]
    assert width[1] > 1.3 * width[0]


def test_a_calibration_narrows_the_range_only_where_meters_reach():
    fit = xr.Dataset(
        {"wake_depth": 1.0, "model_error": 0.05, "covariance": (("constant", "other"), [[1e-8]])},
        {"constant": ["wake_depth"]},
    )
    impact = bare(wx.farm_impact(FARMS, AIR, "new", uncertainty=True, constants=fit))
    ratio = ends(impact) / impact.farm_energy_change
    np.testing.assert_allclose(ratio.sel(farm="near"), 1 + 0.08225 * np.r_[1, 0, -1], rtol=1e-4)
    assert ratio.sel(farm="far")[0] > 1.4 and impact.range_basis == "calibration"


def test_few_states_give_the_range_of_a_long_record(monkeypatch):
    air = wx.atmosphere(wx.synthetic.weather(hours=400))
    farms = make_turbines(*np.mgrid[:8, :4] * 800, "near")
    farms["farm"][:16], farms["x"][:16] = "new", farms.x[:16] - 4e3
    whole = ends(bare(wx.farm_impact(farms, air, "new", uncertainty=True)))
    monkeypatch.setattr(module, "_FEW_STATES", 100)
    few = ends(bare(wx.farm_impact(farms, air, "new", uncertainty=True)))
    np.testing.assert_allclose(few[1], whole[1])
    np.testing.assert_allclose(few, whole, rtol=0.1)


def test_the_map_is_the_wind_with_the_farm_less_that_without():
    change = bare(wx.farm_impact(FARMS, AIR, "new", window="7 km")).mean_wind_speed_change
    at = change.sel(x=[2e3, 6e3], y=[0], method="nearest")
    points = xr.Dataset(coords={"x": at.x.variable, "y": at.y.variable})
    both = [
        bare(wx.waked_wind(farms, AIR, points, height="100 m")).wind_speed.mean("time")
        for farms in (FARMS, FARMS.isel(turbine=NAMES != "new"))
    ]
    assert (at < -0.05).all()
    np.testing.assert_allclose(at, (both[0] - both[1]).transpose(*at.dims), rtol=0.02)


def in_pywake(build, speed=SPEED):
    """The change of each farm in GWh a year, with none of our code."""
    from py_wake.site import UniformSite
    from py_wake.wind_turbines import WindTurbine
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

    speeds, power, thrust = (
        FARMS[name].values[0] for name in ("curve_wind_speed", "power_curve", "thrust_curve")
    )
    model = build(
        UniformSite(), WindTurbine("T", 150, 100, PowerCtTabular(speeds, power, "kW", thrust))
    )
    change = np.zeros(X.size)
    for sign, standing in ((1, NAMES != ""), (-1, NAMES != "new")):
        flow = model(X[standing], Y[standing], wd=DIRECTION, ws=speed, TI=[TURBULENCE], time=True)
        change[standing] += sign * flow.Power.mean("time").values * 8760e-9
    return [change[name == NAMES].sum() for name in np.unique(NAMES)]


@pytest.mark.parametrize("kind", ["name", "function", "model", "denser air"])
def test_the_second_models_figures_are_pywakes_own(kind, monkeypatch):
    literature = pytest.importorskip("py_wake.literature")
    from py_wake.examples.data.hornsrev1 import V80, Hornsrev1Site

    monkeypatch.setattr(second_model, "_PAIRS_AT_ONCE", 1e9 if kind == "name" else 60)
    jensen = partial(literature.Jensen_1983, k=0.03)
    given = {"function": jensen, "model": jensen(Hornsrev1Site(), V80())}.get(kind, "TurbOPark")
    gain = 1.02 if kind == "denser air" else 1
    air = AIR.assign(air_density=AIR.air_density.copy(data=1.225 * gain**3))
    impact = bare(wx.farm_impact(FARMS, air, "new", second_model=given))
    expected = in_pywake(literature.Nygaard_2022 if given == "TurbOPark" else jensen, gain * SPEED)
    np.testing.assert_allclose(impact.second_farm_energy_change, expected, rtol=1e-6)
    np.testing.assert_allclose(
        impact.same_states_farm_energy_change, impact.farm_energy_change, rtol=1e-5
    )
    assert impact.second_model_states == 5 and expected[1] < -0.1


def test_what_cannot_be_done_is_refused(monkeypatch):
    with pytest.raises(wx.InputError, match="Give True or False"):
        wx.farm_impact(FARMS, AIR, "new", uncertainty="no")
    pytest.importorskip("py_wake")
    with pytest.raises(wx.InputError, match="Did you mean 'TurbOPark'"):
        wx.farm_impact(FARMS, AIR, "new", second_model="TurbOParks")
    monkeypatch.setitem(sys.modules, "py_wake.literature", None)
    with pytest.raises(wx.InputError, match=r"pip install 'wakexr\[pywake\]'"):
        wx.farm_impact(FARMS, AIR, "new", second_model="TurbOPark")
