"""The calibration, on synthetic meters whose atmosphere is known."""

import numpy as np
import pytest
import xarray as xr
from cases import bare
from metered_case import case, spells

import wakexr as wx
from wakexr.studies.meters.fitting import Cells, estimate, slope_scatter
from wakexr.studies.meters.pattern import Sample

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::wakexr.WakexrWarning")]


@pytest.fixture(scope="module")
def other():
    return case(0, hours=4000, side=3, spread=0, depth=0.5, friction=0.4)


@pytest.fixture(scope="module")
def fit(other):
    return wx.calibrate(*other[:3], direction_uncertainty=0)


def test_the_loss_to_neighbours_of_another_atmosphere_is_found(other, fit):
    fit, true = bare(fit), other[3]
    assert fit.adopted and fit.pattern_error_after < fit.pattern_error_before
    assert fit.neighbour_loss_fraction_before < 0.8 * true
    miss = abs(fit.neighbour_loss_fraction - true)
    assert miss < 0.1 * true and miss < 2 * fit.neighbour_loss_fraction_error
    assert fit.applied_clock_offset_hours == 2 and fit.fault_hours.sel(fault="outage").sum() > 50


def test_a_saved_calibration_gives_a_study_its_own_loss(other, fit, tmp_path):
    wx.save(fit, tmp_path / "fit.nc")
    power = bare(wx.energy(*other[:2], constants=wx.open_result(tmp_path / "fit.nc")))
    loss = power.neighbour_loss.sum() / power.gross_energy.sum()
    assert float(loss) == pytest.approx(float(bare(fit).neighbour_loss_fraction), rel=2e-3)
    assert power.layer_factors == fit.layer_factors
    plain = bare(wx.energy(*other[:2], variables="gross_energy"))
    xr.testing.assert_equal(power.gross_energy, plain.gross_energy)


def test_a_fit_that_fails_on_unseen_weeks_keeps_the_defaults():
    """The wakes are weak in the weeks of one fold and strong in those of the next."""
    turbines, air, meters, _ = case(1, hours=1400, side=2, spread=0)
    weak, strong = (
        bare(wx.energy(turbines, air, constants={"wake_depth": depth}, variables="power")).power
        for depth in (2, 0.6)
    )
    power = weak.where(air.time.dt.isocalendar().week % 2 == 0, strong)
    meters = power.groupby("turbine_farm").sum().rename(turbine_farm="farm").to_dataset()
    with pytest.warns(wx.WakexrWarning, match="defaults are kept"):
        fit = wx.calibrate(turbines, air, meters, direction_uncertainty=0, other_losses=0)
    assert not fit.adopted and fit.wake_depth == 1 and fit.wake_depth_error > 0
    assert "layer_factors" not in wx.energy(turbines, air, constants=fit).attrs
    with pytest.raises(wx.InputError, match="at least 4 weeks"):
        wx.calibrate(turbines, air, meters.isel(time=slice(0, 300)), direction_uncertainty=0)


def test_one_small_farm_in_neutral_air_cannot_tell_friction_or_stability():
    turbines = wx.synthetic.turbines().isel(turbine=[0, 1, 8, 9])
    air = wx.atmosphere(wx.synthetic.weather(hours=1000))
    meters = bare(wx.energy(turbines, air, constants={"shear_turbulence": 0.09}, variables="power"))
    meters["power"] *= np.exp(np.random.default_rng(0).normal(0, 0.02, meters.power.shape))
    with pytest.warns(wx.WakexrWarning, match="cannot tell wake_friction, stability_contrast"):
        fit = bare(wx.calibrate(turbines, air, meters, direction_uncertainty=0, other_losses=0))
    assert abs(fit.shear_turbulence - 0.09) < 2 * fit.shear_turbulence_error < 0.09 - 0.055
    assert fit.stability_contrast == 1 and float(fit.stability_contrast_error) == pytest.approx(
        0.35
    )


def test_the_spread_of_the_direction_is_estimated():
    *inputs, _ = case(2, hours=1500, side=2, spread=6)
    check = bare(wx.compare(*inputs, direction_uncertainty="auto", direction_offset="auto"))
    assert abs(check.direction_uncertainty - 6) <= 1 and abs(check.direction_offset) < 2


def linear(seed, truth, steps=1500, own=0.0):
    """Shares that are linear in two constants, with noise that lasts for days."""
    rng = np.random.default_rng(seed)
    sector = (3 * spells(rng, steps, 10)).astype(int) % 12
    model, slopes = rng.normal(0, 0.1, (12, 6)), rng.normal(0, 0.03, (2, 12, 6))
    measured = (model * (1 + rng.normal(0, own, 6)) + np.tensordot(truth, slopes, 1))[sector]
    measured += 0.1 * spells(rng, (steps, 6), 20)
    shares = np.stack([measured, model[sector], *(model + 0.1 * slopes)[:, sector]], 1)
    step = np.arange(steps)
    return Sample(shares, None, step // 500, step // 50), Cells(0 * step, sector, 12)


def test_the_errors_hold_the_truth_in_about_nine_cases_of_ten():
    prior, misses = np.array([0.4, 0.4]), []
    for seed in range(60):
        truth = np.random.default_rng(1000 + seed).normal(0, prior)
        found = estimate(*linear(seed, truth), np.zeros(2), 0.1, prior)
        misses += list((found.values - truth) / np.sqrt(found.covariance.diagonal()))
    assert np.mean(np.abs(misses) < 2) >= 0.9 and 0.7 < np.std(misses) < 1.15


def test_the_scatter_of_the_slopes_leaves_out_their_noise():
    def scatter(own):
        cases = (linear(seed, np.zeros(2), 6000, own) for seed in range(6))
        return np.mean([slope_scatter(*each, 0.23) for each in cases])

    assert scatter(0) < 0.16 and 0.25 < scatter(0.4) < 0.4
