"""Every keyword of the meters' studies changes their figures."""

import inspect
from functools import cache

import numpy as np
import pytest
from cases import bare, make_turbines

import wakexr as wx

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::wakexr.WakexrWarning")]

TURBINES = make_turbines([0, 700, 300], [0, 30, 900], list("aab"))
TURBINES["commissioning_date"] = "turbine", np.array(["2000", "2000", "2001-01-15"], "M8[ns]")
OWN = {"direction_uncertainty": 1, "direction_offset": 3, "clock_offset": "1 h", "screen": False}
OWN |= {"other_losses": 0, "sectors": 8, "class_sectors": 6, "constants": {"wake_depth": 0.6}}
SHARED = {"yaw": 10, "availability": 0.9, "power_limit": "4 MW", "commissioning": True}
SHARED |= {"coriolis": False, "gravity_waves": False, "rigid_lid": True, "cell_size": "250 m"}
SHARED |= {"deflection": "coriolis"}


@cache
def inputs():
    air = wx.atmosphere(wx.synthetic.weather(hours=800))
    meters = bare(wx.energy(TURBINES, air, variables="power")).isel(turbine=[0, 1]).copy(deep=True)
    meters.power[100:200, 0] = 2e6
    return TURBINES, air, meters


@cache
def outcome(study, keyword=None):
    changed = {keyword: (OWN | SHARED)[keyword]} if keyword else {}
    return bare(getattr(wx, study)(*inputs(), **{"direction_uncertainty": 0} | changed))


CASES = [
    pytest.param(study, name, marks=[pytest.mark.long] * (study != "compare" or name in SHARED))
    for study in ("compare", "calibrate")
    for name, parameter in inspect.signature(getattr(wx, study)).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY
]


@pytest.mark.parametrize(("study", "keyword"), CASES)
def test_a_keyword_changes_the_result(study, keyword):
    assert not outcome(study, keyword).equals(outcome(study))
