"""A project's assessment, beside separate runs of wx.energy and a Monte Carlo of its errors."""

from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
import xarray as xr
from cases import bare, make_air, make_turbines

import wakexr as wx
from wakexr.core.errors import NoKernels
from wakexr.core.units import dequantify
from wakexr.studies.assessment import solutions
from wakexr.studies.assessment.solutions import Solutions
from wakexr.studies.assessment.solved_record import SolvedRecord

pytestmark = pytest.mark.slow

X, Y = (np.ravel(axis) for axis in np.meshgrid([0, 800, 5e3, 5.8e3, 12e3], [0, 700]))
FARMS = make_turbines(X, Y, farm=np.select([X < 4e3, X < 9e3], ["West", "Ours"], "East"))
LOSSES = {"availability": "4 %", "electrical": 0.02}


@pytest.fixture(scope="module")
def air():
    return wx.atmosphere(wx.synthetic.weather().isel(time=slice(0, None, 73)))


@pytest.fixture(scope="module")
def study(air):
    scenarios = {"today": ["West"], "2035": "*", "alone": ["*", "!*st"]}
    found = wx.assess(FARMS, air, "Ours", scenarios=scenarios, losses=LOSSES, prices="50 EUR/MWh")
    return dequantify(found)


def net(air, *farms, turbines=FARMS, **options):
    chosen = turbines.isel(turbine=np.isin(turbines.farm, farms))
    return bare(wx.energy(chosen, air, **options).farm_net_energy).to_series()


def test_the_waterfall_adds_up(study, air):
    np.testing.assert_allclose(study.gross_energy - study.loss.sum("cause"), study.net_energy)
    assert (study.exceedance_energy.sel(exceedance=50) == study.net_energy).all()
    waked = net(air, "Ours", "West", "East")["Ours"]
    one = study.sel(scenario="2035")
    assert one.net_energy == pytest.approx(waked * 0.96 * 0.98)
    assert one.loss.sel(cause="availability") == pytest.approx(0.04 * waked)
    for parts in (one.turbine_net_energy, one.net_energy_by_month, one.revenue / 50e3):
        assert parts.sum() == pytest.approx(one.net_energy)
    assert one.capacity_factor == pytest.approx(one.net_energy / (24 * 8.76))
    np.testing.assert_allclose(one.loss_value, 50e3 * one.loss, atol=1e-6)


def test_each_neighbours_figure_is_the_difference_of_two_runs(study, air):
    built, one = net(air, "Ours", "West", "East"), study.sel(scenario="2035")
    taken = net(air, "West", "East") - built
    for name, other in (("West", "East"), ("East", "West")):
        lost = net(air, "Ours", other)["Ours"] - built["Ours"]
        assert one.lost_to.sel(farm=name) == pytest.approx(lost, rel=1e-3)
        assert one.loss.sel(cause=name) == pytest.approx(one.lost_to.sel(farm=name).item())
        assert one.taken_from.sel(farm=name) == pytest.approx(taken[name], rel=1e-3)
    impact = bare(wx.farm_impact(FARMS, air, "Ours").farm_energy_change)
    np.testing.assert_allclose(one.taken_from, -impact.sel(farm=one.farm), rtol=1e-4)


def test_a_farm_that_does_not_stand_takes_and_loses_nothing(study):
    assert study.standing.sum("farm").values.tolist() == [1, 2, 0]
    for name in ("lost_to", "taken_from", "farm_net_energy"):
        assert (study[name].where(~study.standing, 0) == 0).all()
    assert study.loss.sel(scenario="today", cause="neighbours together") == pytest.approx(0)
    assert np.ptp(study.loss.sel(cause="own wakes").values) == 0


def test_operation_is_a_loss_and_not_a_smaller_gross(study, air):
    limit = xr.DataArray(np.where(air.time.dt.hour < 6, 0.5, np.nan), {"time": air.time})
    options = {"availability": 0.9, "power_limit": limit}
    found = dequantify(wx.assess(FARMS, air, "Ours", scenarios={"": ["West"]}, **options)).squeeze()
    assert found.gross_energy == pytest.approx(study.gross_energy[0])
    assert found.net_energy == pytest.approx(net(air, "Ours", "West", **options)["Ours"])
    assert found.gross_energy - found.loss.sum() == pytest.approx(found.net_energy)
    assert 0.08 < found.loss.sel(cause="availability") / found.gross_energy < 0.1
    assert found.loss.sel(cause="curtailment") > 0.02 * found.gross_energy


def test_the_p90_agrees_with_a_monte_carlo():
    """Each draw takes years of the record, and solves the wind's error without linearising it."""
    weather = wx.synthetic.weather(hours=12 * 8766).isel(time=slice(0, None, 61))
    ours, errors = FARMS.isel(turbine=FARMS.farm == "Ours"), {"wind_speed": "3 %", "curve": "2 %"}
    usual = ("vertical", "horizontal", "climate", "availability", "electrical", "environmental")
    errors |= dict.fromkeys(usual, 0)
    study = dequantify(wx.assess(ours, wx.atmosphere(weather), uncertainty=errors))
    gain = xr.DataArray(np.linspace(0.88, 1.12, 5), dims="gain")
    winds = {name: weather[name] * gain for name in ("reference_wind_speed", "friction_velocity")}
    power = bare(wx.energy(ours, wx.atmosphere(weather.assign(winds))).power).sum("turbine")
    yearly = power.isel(gain=2).groupby("time.year").mean().values
    rng, draws = np.random.default_rng(1), 200_000
    level = np.polyval(np.polyfit(gain, power.mean("time"), 2), rng.normal(1, 0.03, draws))
    wakes = (study.wake_loss_high - study.wake_loss_low).item() * rng.normal(0, 1 / 3.29, draws)
    level = (level * 8760e-9 + wakes) * rng.normal(1, 0.02, draws)
    level *= rng.choice(yearly, (draws, 12)).mean(axis=1) / yearly.mean()
    for horizon in (1, 10, 20):
        energy = level * rng.choice(yearly, (draws, horizon)).mean(axis=1) / yearly.mean()
        expected = np.percentile(energy, [25, 10])
        found = study.exceedance_energy.sel(exceedance=[75, 90], horizon=horizon)
        assert found.values == pytest.approx(expected, rel=0.01)
    assert study.term_assumed.to_series().loc[lambda assumed: assumed].index.tolist() == [
        "wake_model"
    ]


def test_a_short_record_states_its_assumptions(study):
    assert study.term_assumed.all() and all(
        "ssum" in t or "years" in t for t in study.term_basis.values
    )
    one = study.sel(scenario="today", term="wind_speed", horizon=10)
    assert one.uncertainty == pytest.approx(0.05 * one.wind_sensitivity * one.net_energy)


def test_a_condensed_record_keeps_its_years_and_its_missing_steps_stay_out():
    air = dequantify(
        wx.atmosphere(wx.synthetic.weather(hours=3 * 8760).isel(time=slice(0, None, 6)))
    )
    air["wind_speed"] = air.wind_speed.where(np.arange(air.sizes["time"]) % 50 > 0)
    ours = FARMS.isel(turbine=FARMS.farm == "Ours")
    power = bare(wx.energy(ours, air).power).sum("turbine", skipna=False)
    inside = dequantify(wx.assess(ours, air, states=400))
    before = dequantify(wx.assess(ours, wx.condense(air, states=400)))
    for study in (inside, before):
        yearly = power.groupby("time.year").mean() * 8760e-9
        np.testing.assert_allclose(study.net_energy_by_year, yearly, rtol=0.01)
        assert "condensing" in study.term and "leave out 528 hours" in study.cautions
    table = power.groupby(["time.month", "time.hour"]).mean() * 1e-6
    found = inside.mean_power_by_month_and_hour.dropna("hour")
    np.testing.assert_allclose(found, table.transpose("month", "hour"), rtol=0.05)


def test_it_is_saved_whole(study, tmp_path):
    wx.save(study, tmp_path / "study.nc")
    xr.testing.assert_allclose(dequantify(wx.open_result(tmp_path / "study.nc")), study)


@pytest.mark.parametrize(
    ("options", "match"),
    [
        ({"project": "ours"}, "Did you mean 'Ours'"),
        ({"project": None}, "Choose from"),
        ({"scenarios": {"a": ["North"]}}, "scenario 'a'.*no farm 'North'"),
        ({"scenarios": {"a": ["!West"]}}, "before listing"),
        ({"scenarios": ["West"]}, "must name the neighbours"),
        ({"losses": {"availability": "96 %"}}, "share that is lost"),
        ({"losses": {"electrical": 2}}, "like '4 %'"),
        ({"losses": LOSSES, "availability": 0.96}, "counted twice"),
        ({"uncertainty": {"wind_speed": "-3 %"}}, "between 0%"),
        ({"uncertainty": {"wind_speed": 0.03, "Wind speed": 0.02}}, "twice"),
        ({"commissioning": True}, "Use scenarios"),
        ({"states": 20, "yaw": xr.DataArray(np.zeros(120), dims="time")}, "cannot be condensed"),
    ],
)
def test_a_bad_brief_is_refused(air, options, match):
    with pytest.raises(wx.InputError, match=match):
        wx.assess(FARMS, air, **{"project": "Ours"} | options)


def test_a_steering_plan_keeps_the_gain_that_it_was_made_for():
    row = make_turbines([0, 700], [0, 20])
    air = make_air(wind_direction=xr.DataArray([268.0, 272], dims="time"))
    plan = bare(wx.optimise_yaw(row, air, direction_uncertainty=3, progress=False))
    study = bare(wx.assess(row, air, yaw=plan.yaw, direction_uncertainty=3))
    gain = (plan.net_energy_after - plan.net_energy_before).item()
    assert gain > 0.1 and study.loss.sel(cause="yaw") == pytest.approx(-gain, rel=1e-3)
    assert study.net_energy == pytest.approx(plan.net_energy_after.item(), rel=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        {"power_limit": "80 %", "availability": 0.9},
        pytest.param({"yaw": 10, "direction_uncertainty": 1}, marks=pytest.mark.long),
    ],
)
def test_neighbours_solved_together_take_what_separate_solutions_say(
    options, monkeypatch, tmp_path
):
    """The winds reach from calm over the rated speed to beyond cut-out, and one is missing."""
    x = np.array([0, 900, -3e3, -2200, -9e3, -40e3, 6e3, 1e3])
    names = ["Ours", "Ours", "Near", "Near", "Next", "Far", "Behind", "Beside"]
    turbines = make_turbines(x, 3e3 * (x == 1e3), farm=names)
    speed = xr.DataArray([1, 5, 8, 11, 13, 14.5, 19, 24.5, 25.2, 32, np.nan], dims="time")
    air = make_air(wind_speed=speed, wind_direction=268.0 + 0 * speed)
    monkeypatch.setattr(solutions, "FACTORS", dict.fromkeys(solutions.FACTORS, 1))
    study = bare(wx.assess(turbines, air, "Ours", store=tmp_path / "kept", **options))

    def energy(without="", wind=1, of="Ours"):
        running = xr.DataArray(np.array(names) != without, dims="turbine")
        asked = options | {"availability": running * options.get("availability", 1.0)}
        scaled = {name: air[name] * wind for name in ("wind_speed", "rayleigh_friction")}
        found = wx.energy(turbines, air.assign(scaled), variables="farm_net_energy", **asked)
        return bare(found.farm_net_energy).sel(farm=of).values

    built = energy()
    expected = [energy(name) - built for name in study.farm.values]
    np.testing.assert_allclose(study.lost_to, expected, rtol=1e-3, atol=2e-7 * built)
    taken = energy("Ours", of=study.farm.values) - energy(of=study.farm.values)
    np.testing.assert_allclose(study.taken_from, taken, rtol=1e-3, atol=2e-7 * built)
    slope = (energy(wind=1.02) - energy(wind=0.98)) / (0.04 * built)
    assert study.wind_sensitivity == pytest.approx(slope, rel=1e-4)

    broken = Mock(side_effect=NoKernels("They are broken."))
    monkeypatch.setattr("wakexr.farm_flow.scenarios.solve", broken)
    resumed = bare(wx.assess(turbines, air, "Ours", store=tmp_path / "kept", **options))
    assert resumed.identical(study) and not broken.called
    singly = bare(wx.assess(turbines, air, "Ours", **options))
    np.testing.assert_allclose(singly.lost_to, expected, rtol=1e-3, atol=2e-7 * built)
    assert broken.called and singly.flag_count.equals(study.flag_count)


def test_the_sensitivity_leaves_out_only_farms_that_the_project_hardly_feels(monkeypatch):
    x, y = np.array([0, 900, -3e3, -2200, 0, 900]), np.array([0, 0, 0, 0, 90e3, 90e3])
    turbines = make_turbines(x, y, farm=["Ours", "Ours", "Near", "Near", "Far", "Far"])
    speed = xr.DataArray([5.0, 7, 9, 11], dims="time")
    air = make_air(wind_speed=speed, wind_direction=268.0 + 0 * speed)
    monkeypatch.setattr(solutions, "FACTORS", dict.fromkeys(solutions.FACTORS, 1))
    felt, found = solutions.Solutions._felt, []
    monkeypatch.setattr(
        solutions.Solutions, "_felt", lambda *given: found.append(felt(*given)) or found[-1]
    )
    whole = bare(wx.assess(turbines, air, "Ours"))
    monkeypatch.setattr(solutions, "_WORTH_LEAVING", 2)
    study = bare(wx.assess(turbines, air, "Ours"))
    assert found[0].all() and found[-1].tolist() == [True] * 4 + [False] * 2
    assert study.wind_sensitivity == pytest.approx(whole.wind_sensitivity.item(), rel=2e-4)
    assert study.net_energy == whole.net_energy and study.lost_to.equals(whole.lost_to)


def test_the_commands_powers_save_a_solution_and_change_nothing(air, monkeypatch):
    asked, solve = {"availability": 0.9}, Mock(side_effect=Solutions._solve)
    record = SolvedRecord.of(air, 10, None, {}, None)
    record = replace(record, powers=wx.energy(FARMS, record.air, **asked))
    monkeypatch.setattr(Solutions, "_solve", lambda *arguments: solve(*arguments))
    monkeypatch.setattr(solutions, "FACTORS", dict.fromkeys(solutions.FACTORS, 1))
    plain, count = bare(wx.assess(FARMS, air, "Ours", states=10, **asked)), solve.call_count
    xr.testing.assert_allclose(bare(wx.assess(FARMS, air, "Ours", states=record, **asked)), plain)
    assert solve.call_count == 2 * count - 1


def test_a_stopped_assessment_resumes(air, tmp_path, monkeypatch):
    calls, solve = [], Solutions._solve

    def stopping(*arguments):
        calls.append(arguments)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return solve(*arguments)

    def assess(**more):
        return bare(wx.assess(FARMS, air.isel(time=[0, 40, 80]), "Ours", **more))

    whole, store = assess(losses=LOSSES), tmp_path / "progress"
    monkeypatch.setattr(Solutions, "_solve", stopping)
    with pytest.raises(KeyboardInterrupt):
        assess(store=store)
    xr.testing.assert_identical(assess(store=store, losses=LOSSES), whole)
    assert len(calls) == 7 + 1  # alone, all, without each of the three, and two other winds
    for changed in ({"direction_uncertainty": 2}, {"yaw": 5}, {"scenarios": {"now": ["West"]}}):
        with pytest.raises(wx.InputError, match="other inputs"):
            assess(store=store, **changed)
