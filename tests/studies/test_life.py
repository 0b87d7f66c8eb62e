"""A project's years, its wind and its neighbours' ranges, beside separate studies."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import bare, make_air, make_turbines
from scipy.stats import weibull_min

import wakexr as wx
from wakexr.studies.assessment.solutions import Solutions

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Annual figures")]


def dated(starts, ends):
    farm = ["West", "West", "Ours", "Ours", "East"]
    turbines = make_turbines([0, 600, 3e3, 3.6e3, 6e3], [0, 90, 0, 60, 0], farm=farm)
    dates = {"commissioning_date": starts, "decommissioning_date": ends}
    return turbines.assign({n: ("turbine", np.array(d, "M8[ns]")) for n, d in dates.items()})


FARMS = dated(
    ["2010", "2010", "2030-10", "2032", "2034"], ["2033-04-12", "2033-04-20", "2035", "2035", "NaT"]
)
TIME = pd.date_range("2001-01-16", periods=24, freq="365h")
PLACE = np.arange(24)
AIR = make_air(
    wind_speed=xr.DataArray(8 + 2 * np.cos(PLACE * np.pi / 12), {"time": TIME}),
    wind_direction=xr.DataArray(np.where(PLACE % 3, 262.0, 82) + PLACE % 5 * 4, {"time": TIME}),
)
ASKED = {"losses": {"electrical": "2 %"}, "prices": "50 EUR/MWh"}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return tmp_path_factory.mktemp("life") / "progress"


@pytest.fixture(scope="module")
def study(store):
    options = {"years": (2029, 2035), "discount_rate": "6 %", "store": store}
    return bare(wx.assess(FARMS, AIR, "Ours", **ASKED, **options))


def energy_by_month(*turbines):
    solved = bare(wx.energy(FARMS.isel(turbine=list(turbines)), AIR, by="month"))
    return 0.98 * solved.farm_net_energy_by_month.sel(farm="Ours").values


@pytest.mark.parametrize(("year", "turbines"), [(2031, [0, 1, 2]), (2034, [2, 3, 4])])
def test_a_year_equals_an_assessment_of_its_turbines(study, year, turbines):
    alone = bare(wx.assess(FARMS.isel(turbine=turbines), AIR, "Ours", **ASKED)).sel(horizon=1)
    one = study.sel(operating_year=year)
    np.testing.assert_allclose(one.lifetime_energy, alone.exceedance_energy, rtol=1e-4)
    np.testing.assert_allclose(one.lifetime_revenue, alone.exceedance_revenue, rtol=1e-4)


def test_a_part_of_a_year_has_its_own_seasons(study):
    energy = study.lifetime_energy.sel(exceedance=50).to_series()
    assert energy[2029] == energy[2035] == 0
    assert energy[2030] == pytest.approx(energy_by_month(0, 1, 2)[9:].sum(), rel=1e-4)
    assert energy[2030] > 1.2 * energy[2031] * 92 / 365  # the autumn is windy
    before = np.r_[1, 1, 1, 0.5, np.zeros(8)]
    mixed = before @ energy_by_month(0, 1, 2, 3) + (1 - before) @ energy_by_month(2, 3)
    assert energy[2033] == pytest.approx(mixed, rel=1e-4)
    np.testing.assert_allclose(study.standing_share.sel(farm="West")[3:6], [1, 105 / 365, 0])
    np.testing.assert_allclose(study.project_standing_share[:4], [0, 46 / 365, 0.5, 1])
    assert "2 dates are moved to the mean" in study.cautions
    assert "no decommissioning date stand to the end of 2035, in 'East'" in study.cautions


def test_degradation_counts_from_each_turbines_start_and_needs_no_new_solution(
    study, store, monkeypatch
):
    for name in ("_solve", "_tried"):
        monkeypatch.setattr(Solutions, name, lambda *_: pytest.fail("It was in the store."))
    options = {"years": (2031, 2032), "degradation": "1 %", "store": store}
    worn = bare(wx.assess(FARMS, AIR, "Ours", **ASKED, **options)).lifetime_energy[:, 0]
    monkeypatch.undo()
    each = bare(wx.energy(FARMS.isel(turbine=[0, 1, 2, 3]), AIR).net_energy).values[2:]
    assert worn[0] == pytest.approx(0.99 * study.lifetime_energy[2, 0].item())
    assert worn[1] == pytest.approx(0.98 * each @ [0.99**2, 1], rel=1e-4)


def test_the_present_value_agrees_with_a_monte_carlo():
    ours = make_turbines([0], [0])
    options = {"years": (2030, 2049), "discount_rate": 0.06, "prices": "50 EUR/MWh"}
    with pytest.warns(wx.WakexrWarning, match="no commissioning date stand from 2030"):
        study = bare(wx.assess(ours, AIR, uncertainty={"year_to_year": "20 %"}, **options))
    errors = (study.uncertainty.sel(horizon=1) / study.net_energy).to_series()
    rng, draws = np.random.default_rng(0), 100_000
    lasting = rng.normal(0, errors.drop("year_to_year"), (draws, errors.size - 1)).sum(axis=1)
    years = 1 + lasting[:, None] + rng.normal(0, 0.2, (draws, 20))
    values = study.revenue.item() * years @ 1.06 ** -np.arange(1.0, 21)
    assert study.present_value[0] == pytest.approx(11.46992 * study.revenue.item())  # an annuity
    np.testing.assert_allclose(study.present_value[1:3], np.percentile(values, [25, 10]), rtol=5e-3)
    mean = study.exceedance_energy.sel(horizon=20)
    np.testing.assert_allclose(study.lifetime_total_energy, 20 * mean)


@pytest.mark.parametrize(
    ("options", "match"),
    [
        ({"degradation": "0.2 %"}, "degradation.*Give years"),
        ({"discount_rate": "6 %", "prices": "50 EUR/MWh"}, "discount_rate.*Give years"),
        ({"years": (2030, 2031), "discount_rate": "6 %"}, "Give prices"),
        ({"years": (2030, 2031), "degradation": 0.2}, "like '0.2 %'"),
        ({"years": 25}, "first and the last"),
        ({"years": (2054, 2030)}, "first and the last"),
        ({"years": [2030, 2040, 2050]}, "first and the last"),
        ({"years": (2040, 2050)}, "'Ours' does not stand"),
    ],
)
def test_what_cannot_act_is_refused(options, match):
    with pytest.raises(wx.InputError, match=match):
        wx.assess(FARMS, AIR, "Ours", **options)


def test_commissioning_stops_a_retired_turbine():
    turbines = dated(["2000"] * 5, ["2001-07", "NaT", "NaT", "NaT", "NaT"])
    power = bare(wx.energy(turbines, AIR, commissioning=True).power).isel(turbine=0)
    assert ((power > 0) == (TIME < "2001-07")).all()
    with pytest.raises(wx.InputError, match="precedes"):
        wx.energy(dated(["2000"] * 5, ["1999"] * 5), AIR, commissioning=True)


def test_the_groups_are_those_of_energy(study):
    solved = bare(wx.energy(FARMS, AIR)).sel(farm="Ours")
    for group in ("_by_sector", "_by_stability"):
        gross, net = (solved[f"farm_{name}_energy{group}"] for name in ("gross", "net"))
        np.testing.assert_allclose(study[f"gross_energy{group}"], gross, rtol=1e-5)
        np.testing.assert_allclose(study[f"wake_loss{group}"], gross - net, atol=1e-4)
        np.testing.assert_allclose(study[f"hours{group}"], solved[f"hours{group}"])
        assert study[f"neighbour_loss{group}"].sum() == pytest.approx(study.total_lost_to.item())
    at = np.rint(solved.farm_wind_speed) == 9
    waked = solved.turbulence_intensity.isel(turbine=[2, 3], time=at).mean("time")
    np.testing.assert_allclose(study.turbine_turbulence_intensity_by_speed[9], waked, rtol=1e-5)
    free = solved.farm_turbulence_intensity[at].mean().item()
    assert study.free_turbulence_intensity_by_speed[9] == pytest.approx(free)
    assert study.wind_frequency.sel(speed=9).sum() == pytest.approx(at.mean().item())


def test_what_is_taken_has_the_range_of_farm_impact(study):
    impact = bare(wx.farm_impact(FARMS, AIR, "Ours", uncertainty=True)).sel(farm=study.farm)
    np.testing.assert_allclose(study.taken_from_high, -impact.farm_energy_change_low, rtol=1e-3)
    np.testing.assert_allclose(study.taken_from_low, -impact.farm_energy_change_high, rtol=1e-3)
    for name in ("lost_to", "total_lost_to", "total_taken_from"):
        assert (study[f"{name}_low"] < 0.623 * study[name]).all()
        assert (study[f"{name}_high"] > 1.377 * study[name]).all()
        np.testing.assert_allclose(study[f"{name}_value_low"], 50e3 * study[f"{name}_low"])


def test_the_second_model_gives_what_it_gives_farm_impact(study, store):
    pytest.importorskip("py_wake")
    both = bare(wx.assess(FARMS, AIR, "Ours", second_model="Jensen", store=store))
    for name, farm, planned in (("lost_to", "Ours", "West"), ("taken_from", "West", "Ours")):
        impact = bare(wx.farm_impact(FARMS, AIR, planned, second_model="Jensen")).sel(farm=farm)
        found = both[f"second_{name}"].sel(farm="West")
        assert found == pytest.approx(-impact.second_farm_energy_change.item(), rel=1e-4)
        np.testing.assert_allclose(both[f"same_states_{name}"], study[name], rtol=1e-3)
    assert both.same_states_wake_loss == pytest.approx(study.turbine_wake_loss.sum().item(), 1e-3)
    assert both.second_wake_loss > both.second_lost_to.sum() and both.second_model == "Jensen"


def test_a_lidar_below_the_hubs_and_the_users_own_terms():
    speeds = weibull_min.ppf(np.random.default_rng(0).permutation(240) / 240 + 1 / 480, 2.2, 0, 9)
    record = wx.synthetic.weather(hours=240)
    record["reference_wind_speed"] = "time", speeds, {"units": "m/s"}
    record["shear_exponent"] = (), 0.1, {"units": "1"}
    turbine = wx.synthetic.turbines().isel(turbine=[0])
    hub = bare(turbine.hub_height).item()
    lidar = record.assign(reference_height=((), hub - 50, {"units": "m"}))
    with pytest.warns(wx.WakexrWarning):  # of so short a measurement
        air = wx.atmosphere(wx.correct_weather(record, lidar, height=f"{hub} m", sectors=1))
    own = {"Turbine_performance": "1 %", "Electrical losses": "1 %"}
    study = bare(wx.assess(turbine, air, uncertainty=own))
    terms = (study.uncertainty.sel(horizon=1) / study.net_energy).to_series()
    rise = np.log(hub / (hub - 50))
    assert terms.vertical_extrapolation == pytest.approx(
        0.05 * rise * study.wind_sensitivity.item()
    )
    assert terms.Turbine_performance == pytest.approx(0.01)
    assert not {"power_curve", "electrical"} & set(terms.index)
    assert terms.availability == pytest.approx(0.028)
    assert study.weather_height == hub - 50 and study.weather_latitude == 55
    assert study.weibull_shape == pytest.approx(2.2, rel=0.01)
    assert study.weibull_scale == pytest.approx(9 * np.exp(0.1 * rise), rel=0.01)
    assert study.shear_exponent == pytest.approx(0.1)
