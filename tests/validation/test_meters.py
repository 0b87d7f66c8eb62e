"""The wakes between the farms of the Belgian cluster, against their meters."""

import loaders as cases
import numpy as np
import pytest
from cases import bare

import wakexr as wx
from wakexr.studies.energy.loss_range import MODEL_ERROR
from wakexr.studies.engine import smoothing


@pytest.mark.long
def test_the_wakes_have_the_metered_strength_in_every_kind_of_air(data):
    check = bare(wx.compare(*cases.belgium(), direction_uncertainty=8, screen=False))
    assert check.hours == 2603
    assert check.pattern_error <= 5.9 and check.pattern_error_by_stability[2] <= 9.5
    unstable, neutral, stable = check.pattern_slope_by_stability
    assert 0.85 <= unstable <= 1.15 and 0.8 <= neutral <= 1.25 and 0.85 <= stable <= 1.15
    measured, modelled = check.measured_pattern_by_stability, check.modelled_pattern_by_stability
    slopes = (measured * modelled).sum("class_sector") / (modelled**2).sum("class_sector")
    assert np.sqrt(((slopes - 1) ** 2).mean()) == pytest.approx(MODEL_ERROR, abs=0.005)


def test_the_stable_hours_alone_with_a_coarser_smoothing(data, monkeypatch):
    monkeypatch.setattr(smoothing, "_WIDEST_STEP", 8.0)
    turbines, air, production = cases.belgium()
    air = air.sel(time=bare(air).inverse_obukhov_length >= 1 / 500)
    check = bare(
        wx.compare(turbines, air, production, direction_uncertainty=8, screen=False, sectors=12)
    )
    assert check.hours == 636 and check.pattern_error <= 9.5 and 0.85 <= check.pattern_slope <= 1.15
