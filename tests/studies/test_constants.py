"""The factors among the constants act as the same changes of the atmosphere would."""

import numpy as np
import pytest
import xarray as xr
from cases import bare, make_air, make_turbines

import wakexr as wx

pytestmark = pytest.mark.slow

FARMS = make_turbines([0, 700, 15e3, 15.7e3], [0, 30, 0, 60], list("aabb"))
SMALL = {"domain": "200 km", "cell_size": "4 km"}
FACTORS = {"wake_depth": 0.75, "wake_friction": 2}


def air_of(**changes):
    return make_air(wind_direction=xr.DataArray([270.0, 268], dims="time"), **changes)


@pytest.mark.parametrize("lazy", [False, True])
def test_depth_and_friction_reach_the_energy_and_the_maps(lazy, tmp_path):
    air, changed = air_of(), air_of(layer_depth=300.0, rayleigh_friction=2e-4)
    air = air.chunk(time=1) if lazy else air
    maps, power = wx.run(FARMS, air, tmp_path / "a", **SMALL, constants=FACTORS, thrust="free")
    np.testing.assert_allclose(bare(power).power, bare(wx.energy(FARMS, changed)).power, 1e-6)
    expected = bare(wx.climatology(FARMS, changed, thrust="free", **SMALL)).mean_deficit
    np.testing.assert_allclose(bare(maps).mean_deficit, expected, atol=1e-7)
    assert maps.layer_factors == "wake_depth=0.75, wake_friction=2, stability_contrast=1"
    with pytest.raises(wx.InputError, match="factors"):
        wx.run(FARMS, air, tmp_path / "a", **SMALL, constants={"wake_depth": 0.8}, thrust="free")


def test_the_contrast_acts_on_stable_and_unstable_air_in_opposite_ways():
    stability = xr.DataArray([-0.01, 0, 0.01], dims="time", attrs={"units": "1/m"})
    air = make_air().assign(
        inverse_obukhov_length=stability, wake_inverse_obukhov_length=0 * stability
    )
    usual, changed = (
        bare(wx.energy(FARMS, air, constants={"stability_contrast": c})) for c in (1, 1.5)
    )
    longer = (changed.farm_wake_length / usual.farm_wake_length).isel(farm=0)
    np.testing.assert_allclose(longer, 1.5 ** np.tanh([-2, 0, 2]), 1e-6)
    np.testing.assert_array_equal(np.sign(changed.power - usual.power)[:, 2], [1, 0, -1])
    xr.testing.assert_equal(changed.free_power, usual.free_power)


def test_a_layer_that_would_be_too_shallow_is_held_and_flagged():
    for study in (wx.energy, lambda *a, **k: wx.climatology(*a, thrust="free", **SMALL, **k)):
        result = bare(study(FARMS, air_of(), constants={"wake_depth": 0.3}))
        assert result.flag_count.sel(flag="layer_depth_clamped") == 2


def test_maps_refuse_the_thrust_of_another_layer():
    power = wx.energy(FARMS, air_of(), constants=FACTORS)
    with pytest.raises(wx.InputError, match="same constants"):
        wx.climatology(FARMS, air_of(), thrust=power)
    assert wx.climatology(FARMS, air_of(), thrust=power, constants=FACTORS).layer_factors
