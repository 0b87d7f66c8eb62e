"""A steering plan as a table: how the studies read one, and what optimise_yaw's is worth."""

import numpy as np
import pytest
import xarray as xr
from cases import bare, make_turbines

import wakexr as wx

pytestmark = pytest.mark.slow

PAIR = make_turbines([0, 750], 0)


def table(values=((0, 10), (20, 30), (-8, -8)), directions=(10, 270, 350)):
    coords = {"hub_direction": list(directions), "hub_speed": [6.0, 10.0]}
    yaw = xr.DataArray(np.array(values, float), coords)
    yaw["hub_speed"].attrs["units"] = "m/s"
    return yaw


def power(air, turbines=PAIR, **keywords):
    return bare(wx.energy(turbines, air, variables="power", **keywords)).power


@pytest.mark.parametrize("spread", [None, 1])
def test_a_table_is_linear_round_the_compass_and_holds_its_last_speed(wind, spread):
    air = wind([270, 270, 270, 0, 310, 355], speed=np.array([7, 4, 10.5, 10, 6, 6]))
    by_hand = xr.DataArray([22.5, 20, 30, 1, 6, -6], dims="state")
    own = xr.DataArray([1, 0.5], {"turbine": [0, 1]})
    shuffled = (table() * own).isel(hub_direction=[2, 0, 1], hub_speed=[1, 0], turbine=[1, 0])
    np.testing.assert_allclose(
        power(air, yaw=shuffled, direction_uncertainty=spread),
        power(air, yaw=by_hand * own, direction_uncertainty=spread),
        rtol=1e-6,
    )


@pytest.mark.filterwarnings("ignore:Annual figures")
def test_a_table_is_read_by_true_north_in_an_assessment_of_a_condensed_record():
    turbines = wx.synthetic.turbines().isel(turbine=[0, 1])
    air = wx.atmosphere(wx.synthetic.weather().isel(time=slice(0, None, 200)))
    few, yaw = wx.condense(air, states=12), table().isel(hub_speed=0, drop=True)
    direction = bare(wx.energy(turbines, few)[["farm_wind_direction"]]).farm_wind_direction[:, 0]
    by_hand = np.interp(direction, yaw.hub_direction, yaw, period=360)
    expected = bare(wx.energy(turbines, few, yaw=xr.DataArray(by_hand, dims="state"))).net_energy
    found = bare(wx.assess(turbines, air, yaw=yaw, states=12))
    np.testing.assert_allclose(found.turbine_net_energy, expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("yaw", "message"),
    [
        (table(directions=(0, 180, 360)), "two different rows"),
        (table().drop_vars("hub_direction"), "needs a coordinate"),
        (table().assign_coords(hub_speed=[6, 10]), "hub_speed has no unit"),
        (table().expand_dims(state=1), "not 'state'"),
        (table().expand_dims(turbine=[0]), "every 'turbine'"),
        (table().where(table() > 0), "no NaN"),
    ],
)
def test_an_unclear_table_is_refused(wind, yaw, message):
    with pytest.raises(wx.InputError, match=message):
        wx.energy(PAIR, wind([270]), yaw=yaw)


def test_the_table_gains_in_winds_that_it_did_not_see(wind):
    asked = {"direction_uncertainty": 3, "deflection": "coriolis"}
    plan = wx.optimise_yaw(PAIR, wind([20, 140], 9), table=True, progress=False, **asked)
    unseen = wind(np.r_[259:282:2, 79:102:2], speed=8)
    best = bare(wx.optimise_yaw(PAIR, unseen, progress=False, **asked))
    made = power(unseen, yaw=plan.yaw_table, **asked).sum()
    kept = (made - best.unsteered_power.sum()) / (best.steered_power - best.unsteered_power).sum()
    assert 0.8 < kept < 1.001
    plan = bare(plan)
    assert plan.net_energy_with_table == pytest.approx(float(plan.net_energy_before), rel=1e-6)
    assert abs(plan.yaw_table.diff("hub_direction")).max() <= 25
    assert not plan.yaw_table.sel(hub_speed=[3, 17]).any()
