"""Every study takes the same model keywords, and they reach the model."""

import inspect
from dataclasses import fields

import numpy as np
import pytest
import xarray as xr
from cases import bare, make_air, make_turbines

import wakexr as wx
from wakexr.farm_flow.equations import Fitted
from wakexr.studies.engine.constants import CONSTANTS
from wakexr.studies.engine.settings import Settings

pytestmark = pytest.mark.slow

MODEL = ["coriolis", "gravity_waves", "rigid_lid", "cell_size", "deflection", "constants"]
MAPS = ["climatology", "wake_maps", "forcing", "run"]
STUDIES = [*MAPS, "energy", "farm_impact", "loss_range", "waked_wind", "assess", "compare"]
STUDIES += ["energy_gradient", "optimise_layout", "optimise_yaw"]
SMALL = {"domain": "200 km", "cell_size": "4 km"}
OTHER = {"constants": {"shear_turbulence": 0.1, "eddy_length": "2 km"}}
FARMS = make_turbines([0, 700, 5e3, 5.7e3], [0, 30, 0, 60], list("aabb"))
AIR = make_air(wind_direction=xr.DataArray([270.0, 268], dims="time"))


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_spells_out_the_model_with_the_records_defaults(name):
    parameters = inspect.signature(getattr(wx, name)).parameters
    assert set(MODEL) <= set(parameters)
    own = {"constants"} | ({"cell_size"} if name in MAPS else set())
    for field in fields(Settings):
        if field.name in parameters.keys() - own:
            assert parameters[field.name].default == field.default


def test_the_maps_switches_equal_zeroed_parameters(tmp_path):
    off = {"coriolis": False, "gravity_waves": False}
    zeroed = AIR.assign({n: 0 * AIR[n] for n in ("coriolis_parameter", "reduced_gravity")})
    zeroed["buoyancy_frequency"] = 0 * AIR.buoyancy_frequency
    maps, power = wx.run(FARMS, AIR, tmp_path / "run", **SMALL, **off)
    expected = bare(wx.climatology(FARMS, zeroed, **SMALL))
    np.testing.assert_allclose(bare(maps).mean_deficit, expected.mean_deficit, atol=1e-7)
    np.testing.assert_allclose(bare(power).power, bare(wx.energy(FARMS, zeroed)).power)
    assert maps.coriolis_force == power.coriolis_force == "off" and maps.lid == "none"
    with pytest.raises(wx.InputError, match="constants from eddy_length=4000 m"):
        wx.run(FARMS, AIR, tmp_path / "run", **SMALL, **off, **OTHER)


def test_constants_come_from_a_dataset_too_and_a_given_thrust_keeps_its_own():
    assert list(CONSTANTS) == list(Fitted._fields)
    fit = xr.Dataset({"shear_turbulence": 0.1, "eddy_length": ((), 2, {"units": "km"}), "score": 5})
    power = wx.energy(FARMS, AIR, constants=fit)
    xr.testing.assert_identical(bare(power.power), bare(wx.energy(FARMS, AIR, **OTHER).power))
    for model in ({}, OTHER):
        assert wx.climatology(FARMS, AIR, thrust=power, **model).constants == power.constants


@pytest.mark.parametrize(("name", "about"), CONSTANTS.items())
def test_the_ends_of_a_constants_range_give_possible_powers(name, about):
    for end in (about.low, about.high):
        result = bare(
            wx.energy(
                FARMS, AIR.isel(time=0), constants={name: f"{end} {about.unit}".removesuffix(" 1")}
            )
        )
        share = result.power / result.free_power
        assert ((share > 0.1) & (share < 1.02)).all() and result.quality.cf != "not_converged"


def test_variables_selects_from_the_whole_result():
    names = ["farm_net_energy_by_sector", "power"]
    some = wx.energy(FARMS, AIR, variables=names)
    assert list(some.data_vars) == names
    xr.testing.assert_identical(bare(some), bare(wx.energy(FARMS, AIR)[names]))
    assert list(wx.climatology(FARMS, AIR, variables="mean_deficit").data_vars) == ["mean_deficit"]


def test_impacts_and_ranges_follow_groups_and_prices():
    asked = {"by": "sector", "sectors": 4, "prices": "50 EUR/MWh"}
    impact = bare(wx.farm_impact(FARMS, AIR, "a", **asked))
    change = impact.farm_energy_change
    np.testing.assert_allclose(impact.farm_energy_change_by_sector.sel(sector=270), change)
    np.testing.assert_allclose(impact.farm_energy_change_value, 50e3 * change, 1e-6)
    spread = bare(wx.loss_range(FARMS, AIR, **asked))
    low = spread.farm_net_energy_low
    np.testing.assert_allclose(spread.farm_net_energy_by_sector_low.sum("sector"), low)
    np.testing.assert_allclose(spread.farm_net_energy_value_low, 50e3 * low, 1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: wx.energy(FARMS, AIR, constants={"eddy_lenght": "1 km"}), "mean 'eddy_length'"),
        (lambda: wx.energy(FARMS, AIR, constants={"eddy_length": 3000}), "no unit"),
        (lambda: wx.energy(FARMS, AIR, constants={"shear_turbulence": 6}), "outside the range"),
        (lambda: wx.energy(FARMS, AIR, constants={"wake_top": np.nan}), "wake_top"),
        (lambda: wx.energy(FARMS, AIR, constants=AIR), "dict or a Dataset"),
        (lambda: wx.energy(FARMS, AIR, coriolis="off"), "True or False"),
        (lambda: wx.energy(FARMS, AIR, variables=["net_enrgy"]), "mean 'net_energy'"),
        (lambda: wx.energy(FARMS, AIR, variables=[]), "one or more"),
        (lambda: wx.loss_range(FARMS, AIR, corriolis=False), "mean 'coriolis'"),
        (lambda: wx.climatology(FARMS, AIR, thrust="free", **OTHER), "knows no constants"),
        (lambda: wx.climatology(FARMS, AIR, thrust=wx.energy(FARMS, AIR), **OTHER), "constants"),
        (lambda: wx.forcing(FARMS, AIR, coriolis=False), "thrust='waked'"),
    ],
)
def test_a_setting_that_cannot_act_is_refused(call, message):
    with pytest.raises(wx.InputError, match=message):
        call()
