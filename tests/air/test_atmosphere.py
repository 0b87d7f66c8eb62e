import re
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import bare, make_air

import wakexr as wx
from wakexr.core.quality import Quality
from wakexr.core.units import dequantify

pytestmark = pytest.mark.slow

LAYER = {"wind_speed": "10 m/s", "wind_direction": 270, "layer_depth": "400 m", "latitude": 54}
GIVEN = {**LAYER, "friction_velocity": "0.3 m/s"}


def series(values, unit, dim="time"):
    return xr.DataArray(np.array(values, float), dims=dim, attrs={"units": unit})


def flagged(air, flag):
    return air.quality.values & flag != 0


@pytest.fixture
def weather():
    """Synthetic hours. The fourth is missing, the fifth has no u*, and the sixth is still."""
    rng = np.random.default_rng(3)
    speed = rng.uniform(2, 25, 40)
    speed[[3, 5]] = np.nan, 0
    friction = 0.032 * speed
    friction[4] = np.nan
    return xr.Dataset(
        {
            "reference_wind_speed": series(speed, "m/s"),
            "reference_wind_direction": series(rng.uniform(0, 360, 40), "degree"),
            "friction_velocity": series(friction, "m/s"),
            "reference_height": ((), 100.0, {"units": "m"}),
            "rotor_top": ((), 200.0, {"units": "m"}),
        },
        {"time": pd.date_range("2020", periods=40, freq="h"), "latitude": 54.0},
    )


@pytest.fixture
def with_depth(weather):
    depth = np.linspace(20, 900, 40)
    depth[[8, 30]] = np.nan
    return weather.assign(layer_depth=series(depth, "m"))


@pytest.mark.parametrize(
    ("upper", "settings", "jump"),
    [
        ((12, None), {}, 2),
        ((12, 270), {}, 2),
        ((10, 330), {}, 10),
        ((8, 270), {}, 2),
        ((12, 330), {"shear": "scalar"}, 2),
        ((8, 270), {"shear": "scalar"}, 0.5),
        ((8, None), {"shear_floor": 0.1}, 1),
    ],
)
def test_equations_5_and_6(upper, settings, jump):
    aloft = {"geostrophic_wind_speed": f"{upper[0]} m/s", "geostrophic_wind_direction": upper[1]}
    air = bare(wx.atmosphere(**GIVEN, **aloft, **settings))
    assert air.bottom_friction == pytest.approx(4.5e-5)
    assert air.rayleigh_friction == pytest.approx(4.5e-5 * (1 + 10 / jump))
    assert flagged(air, Quality.SHEAR_CLAMPED) == (jump <= 1)
    xr.testing.assert_identical(bare(wx.atmosphere(air)), air)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_log_law_and_the_drag_law(sign):
    friction, roughness, f = 0.4, 2e-4, 1.2e-4
    air = wx.atmosphere(
        reference_wind_speed=f"{np.log(100 / roughness)} m/s",
        reference_wind_direction=270,
        reference_height="100 m",
        friction_velocity=f"{friction} m/s",
        coriolis_parameter=f"{sign * f} 1/s",
    ).pipe(bare)
    depth = 0.6 * friction / f / np.sqrt(1 + (0.6 / 1.36) ** 2 * 0.01 / f)
    geostrophic = np.hypot(np.log(friction / (f * roughness)) - 1.8, 4.5)
    assert air.layer_depth == pytest.approx(depth)
    assert air.wind_speed == pytest.approx(np.log(depth / roughness) - 1)
    assert air.geostrophic_wind_speed == pytest.approx(geostrophic)
    across = geostrophic * np.sin(np.deg2rad(air.geostrophic_wind_direction - 270))
    assert sign * f * depth * across == pytest.approx(friction**2)


def test_charnock_gives_the_sea_s_drag_coefficient():
    wind = {"reference_wind_speed": "10 m/s", "reference_wind_direction": 0}
    air = bare(wx.atmosphere(**wind, reference_height="10 m", latitude=54))
    assert (air.friction_velocity / 10) ** 2 == pytest.approx(1.45e-3, rel=0.02)
    assert flagged(air, Quality.FRICTION_VELOCITY_ESTIMATED)


def test_a_complete_atmosphere_is_kept_and_nothing_is_added():
    air = bare(wx.atmosphere(make_air()))
    xr.testing.assert_equal(air.drop_vars("quality"), make_air())
    assert air.quality == 0
    assert "reference_wind_speed" not in wx.atmosphere(**LAYER)


def test_missing_calm_and_equatorial_hours(weather):
    air = bare(wx.atmosphere(weather, latitude=series([-60, 0, 54], "degree", "latitude")))
    assert (air.quality.isel(time=3) == Quality.MISSING).all()
    assert air.rayleigh_friction.isel(time=3).isnull().all()
    rest = air.drop_isel(time=3)
    for values in (rest.rayleigh_friction, rest.layer_depth):
        assert (np.isfinite(values) & (values > 0)).all()
    assert flagged(rest.sel(latitude=0), Quality.NEAR_EQUATOR).all()
    north = air.sel(latitude=54)
    assert np.flatnonzero(flagged(north, Quality.FRICTION_VELOCITY_ESTIMATED)).tolist() == [4]
    assert np.flatnonzero(flagged(north, Quality.CALM)).tolist() == [5]


def test_the_depth_is_raised_before_the_friction_is_computed():
    air = bare(wx.atmosphere(**{**GIVEN, "layer_depth": "50 m"}, rotor_top="200 m"))
    assert air.bottom_friction == pytest.approx(2 * 0.09 / (200 * 10))
    assert flagged(air, Quality.LAYER_DEPTH_CLAMPED)


CHANGES = [
    {},
    {"latitude": -20},
    {"layer_depth": "700 m"},
    {"rotor_top": "60 m"},
    {"rayleigh_friction": "1e-4 1/s"},
    {"reduced_gravity": series([0.02, 0.2], "m/s^2", "stability"), "air_density": "1.1 kg/m^3"},
    {"geostrophic_wind_speed": "30 m/s"},
]


@pytest.mark.parametrize("change", CHANGES, ids=lambda change: "+".join(change))
@pytest.mark.parametrize("source", ["weather", "with_depth"])
def test_nothing_stale_survives_an_override(source, change, request):
    weather = request.getfixturevalue(source)
    expected = bare(wx.atmosphere(weather, **change))
    xr.testing.assert_identical(bare(wx.atmosphere(wx.atmosphere(weather), **change)), expected)
    xr.testing.assert_identical(bare(wx.atmosphere(expected)), expected)


def test_an_atmosphere_can_be_cut_and_saved_first(with_depth, tmp_path):
    dequantify(wx.atmosphere(with_depth)).isel(time=slice(2, 9)).to_netcdf(tmp_path / "air.nc")
    again = wx.atmosphere(xr.load_dataset(tmp_path / "air.nc"), latitude=30)
    expected = wx.atmosphere(with_depth.isel(time=slice(2, 9)), latitude=30)
    xr.testing.assert_allclose(bare(again), bare(expected))


def test_edits_are_kept_and_flow_on(weather):
    air = wx.atmosphere(weather)
    air["layer_depth"] = air.layer_depth * 2
    air["reduced_gravity"] = air.reduced_gravity * 3
    expected = bare(
        wx.atmosphere(weather, layer_depth=air.layer_depth, reduced_gravity="0.15 m/s^2")
    )
    for _ in range(2):
        air = wx.atmosphere(air)
        for name in ("layer_depth", "reduced_gravity", "rayleigh_friction", "quality"):
            xr.testing.assert_allclose(bare(air)[name], expected[name])
        assert air.reduced_gravity.source == "edited by the user"


def test_single_hours_can_be_edited_in_place(weather):
    air = bare(wx.atmosphere(weather))
    air.layer_depth[10], air.wind_speed[11] = 1234, np.nan
    again = bare(wx.atmosphere(wx.atmosphere(air), latitude=30))
    assert again.layer_depth[10] == 1234 and again.layer_depth[12] > air.layer_depth[12]
    assert flagged(again, Quality.LAYER_DEPTH_ESTIMATED)[9:13].tolist() == [1, 0, 0, 1]
    assert again.quality[11] == Quality.MISSING


def test_lazy_ensembles_equal_their_members(with_depth, no_compute):
    latitude = series([30, 60], "degree", "latitude")
    stability = series([0.02, 0.1, 0.3], "m/s^2", "stability").assign_coords(stability=list("abc"))
    with no_compute():
        first = wx.atmosphere(with_depth.chunk(time=16))
        air = wx.atmosphere(first, latitude=latitude, reduced_gravity=stability)
    assert air.quality.chunks and set(air.quality.dims) == {"latitude", "stability", "time"}
    member = bare(air).sel(latitude=30, stability="b", drop=True)
    expected = bare(wx.atmosphere(with_depth, latitude=30, reduced_gravity="0.1 m/s^2"))
    for name in ("wind_speed", "layer_depth", "rayleigh_friction", "quality"):
        np.testing.assert_array_equal(member[name], expected[name])
    assert set(wx.atmosphere(bare(air), latitude=9, reduced_gravity="1 m/s^2").dims) == {"time"}


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("name", ["reference_wind_speed", "reference_wind_direction", "latitude"])
def test_any_one_input_may_be_the_only_one_that_varies(name, lazy):
    unit = "m/s" if "speed" in name else "degree"
    fixed = {"reference_wind_speed": "8 m/s", "reference_wind_direction": 8, "latitude": 8}
    values = series([8, 20], unit, "member")
    varied = {**fixed, name: values.chunk(1) if lazy else values}
    air, one = (bare(wx.atmosphere(**k, reference_height="70 m")) for k in (varied, fixed))
    assert air.rayleigh_friction[0] == one.rayleigh_friction


def test_a_dimension_may_bear_the_keyword_s_name():
    depth = series([0.3, 0.6], "km", "layer_depth")
    air = bare(wx.atmosphere(**{**GIVEN, "layer_depth": depth}))
    assert air.bottom_friction.sel(layer_depth=600) == pytest.approx(3e-5)


def test_setting_only_the_layer_s_wind_warns(weather):
    with pytest.warns(wx.WakexrWarning, match="rotors still see"):
        wx.atmosphere(weather, wind_speed="9 m/s")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"layer_depth": 400}, "no unit"),
        ({"layer_depth": "400 s"}, "cannot be converted"),
        ({"layer_depth": "-999 m"}, "fill values"),
        ({"layer_dept": "400 m"}, "Did you mean 'layer_depth'"),
        ({"latitude": 95}, r"outside the range \[-90, 90\]"),
        ({"latitude": None}, "no 'latitude'"),
        ({"wind_speed": None}, "no 'wind_speed'"),
        ({"wind_direction": None}, "no 'wind_direction'"),
        ({"shear": "both"}, "'vector' or 'scalar'"),
        ({"wind_speed": series([5, 6], "m/s"), "layer_depth": series([1, 2, 3], "km")}, "line up"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(wx.InputError, match=message):
        wx.atmosphere(**{**LAYER, **change})


def test_a_geostrophic_wind_with_no_direction_says_what_that_does():
    given = {**GIVEN, "geostrophic_wind_speed": "12 m/s"}
    with pytest.warns(wx.WakexrWarning, match="no direction.*loss to neighbours") as caught:
        air = wx.atmosphere(**given)
    turn, less = map(float, re.search(r"the (\d+)° .* (\d+)% smaller", air.notes).groups())
    assert str(caught[0].message) == air.notes
    with warnings.catch_warnings(action="error"):
        turned = wx.atmosphere(air, geostrophic_wind_direction=270 + turn)
        assert wx.atmosphere(air).notes == air.notes and not turned.notes
        assert wx.atmosphere(**given, shear="scalar").top_friction == air.top_friction
        wx.atmosphere(**given, rayleigh_friction="1e-4 1/s")
    assert 1 - bare(turned).top_friction / bare(air).top_friction == pytest.approx(
        less / 100, abs=0.02
    )
