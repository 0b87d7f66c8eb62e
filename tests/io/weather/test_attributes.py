"""The user's word beats what a file states, and that beats a name."""

import numpy as np
import pytest

import wakexr as wx

TURN = {"COSALPHA": (np.cos(0.5), {"units": ""}), "SINALPHA": (np.sin(0.5), {"units": ""})}


@pytest.mark.parametrize(
    ("name", "attrs", "lacking"),
    [
        ("ust", {"GRIB_paramId": 140215}, "friction_velocity"),
        ("ust", {"table": 140, "code": 215}, "friction_velocity"),
        ("ust", {"long_name": "Eastward Stokes drift"}, "friction_velocity"),
        ("UST", {"standard_name": "sea_surface_wave_stokes_drift_x_velocity"}, "friction_velocity"),
        ("rho", {"standard_name": "sea_water_density", "units": "kg m-3"}, "air_density"),
        ("density", {"long_name": "Snow density", "units": "kg m-3"}, "air_density"),
        ("t2", {"long_name": "Soil temperature, layer 2", "units": "K"}, "air_temperature"),
        ("speed", {"standard_name": "platform_speed_wrt_ground"}, "wind_speed"),
        ("sp", {"units": "kg"}, "air_density"),
    ],
)
def test_what_only_has_our_name_is_left_out(name, attrs, lacking, record, opened):
    weather = opened(record(u100=6, v100=8, **{name: (0.3, attrs)}))
    assert lacking not in weather and f"'{name}' was left out" in weather.notes


def test_ust_is_a_friction_velocity_unless_the_file_is_ecmwfs(record, opened):
    ds = record(u100=6, v100=8, ust=0.3)
    np.testing.assert_allclose(opened(ds, "If it is from ERA5").friction_velocity, 0.3)
    assert "friction_velocity" not in opened(ds.assign(swh=2), "Stokes drift")
    assert "friction_velocity" not in opened(ds.assign(vst=ds.ust))
    assert "friction_velocity" not in opened(ds.assign_attrs(title="ERA5"), "Stokes drift")
    named = opened(ds.assign(vst=ds.ust), names={"friction_velocity": "ust"})
    np.testing.assert_allclose(named.friction_velocity, 0.3)


@pytest.mark.parametrize(
    "attrs",
    [
        {"standard_name": "wind_speed_of_gust"},
        {"standard_name": "wind_speed", "cell_methods": "time: maximum"},
        {"long_name": "Standard deviation of the wind speed"},
        {"GRIB_paramId": 228029},
    ],
)
def test_a_statistic_is_not_the_wind(attrs, record, opened):
    ds = record(ws_100m=(14, attrs), ws_60m=8, wd=250)
    assert opened(ds, "looks like a wind: 'ws_100m'").reference_height == 60


@pytest.mark.parametrize(
    ("attrs", "expected"),
    [
        ({"standard_name": "wind_to_direction"}, 220),
        ({"long_name": "Direction towards which the wind blows, clockwise from north"}, 220),
        ({"comment": "oceanographic convention"}, 220),
        ({"long_name": "Direction from which the wind blows towards the mast"}, 40),
        ({"long_name": "10 min mean wind direction over water"}, 40),
    ],
)
def test_the_sense_of_a_direction(attrs, expected, record, opened):
    weather = opened(record(ws_80m=8, wind_direction=(40, attrs)))
    np.testing.assert_allclose(weather.reference_wind_direction, expected)


def test_a_flux_that_says_that_it_points_down_is_turned(record, opened):
    flux = (30, {"units": "W m-2", "positive": "down"})
    np.testing.assert_allclose(opened(record(u100=6, v100=8, HFX=flux)).surface_heat_flux, -30)


@pytest.mark.parametrize(
    "attrs",
    [
        [{"long_name": f"100 metre {way} wind component"} for way in "UV"],
        [{"GRIB_paramId": number} for number in (228246, 228247)],
    ],
)
def test_long_names_and_numbers_give_the_quantity_and_the_height(attrs, record, opened):
    unknown = opened(record(a=(6, attrs[0]), b=(8, attrs[1])))
    wrong = opened(record(v10=(6, attrs[0]), u10=(8, attrs[1])), "as its attributes say")
    for weather in (unknown, wrong):
        assert weather.reference_height == 100
        np.testing.assert_allclose(weather.reference_wind_direction, 216.8699)


def test_attributes_that_arithmetic_carried_along_do_not_count(record, opened):
    east = {"long_name": "100 metre U wind component", "GRIB_paramId": 228246}
    weather = opened(record(ws120=(9, east), wd120=200))
    assert weather.reference_height == 120 and np.allclose(weather.reference_wind_speed, 9)
    scaled = opened(record(u100=(6, east), v100=0, u150=(7, east), v150=0))
    assert scaled.height[0].values.tolist() == [100, 150]


def test_a_long_name_does_not_displace_a_known_variable(record, opened):
    other = (700, {"long_name": "Boundary layer height", "units": "m"})
    ds = record(u100=6, v100=8, blh=(500, {"units": "m"}), second=other)
    assert (opened(ds).layer_depth == 500).all()
    assert (opened(ds.drop_vars("blh")).layer_depth == 700).all()


@pytest.mark.parametrize(
    ("attrs", "turned"),
    [
        ([{}, {}], True),
        ([{"standard_name": f"{way}_wind"} for way in "xy"], True),
        ([{"standard_name": f"grid_{way}ward_wind"} for way in ("east", "north")], True),
        ([{"standard_name": f"{way}ward_wind"} for way in ("east", "north")], False),
        ([{"description": "earth-relative wind"}] * 2, False),
    ],
)
def test_only_winds_along_the_grid_are_turned(attrs, turned, record, opened):
    ds = record(U80=(5, attrs[0]), V80=(0, attrs[1]), U10=4, V10=0, **TURN)
    weather = opened(ds.assign_attrs(MAP_PROJ=1))
    np.testing.assert_allclose(weather.reference_wind_direction, 270 - np.rad2deg(0.5) * turned)
    np.testing.assert_allclose(weather.northward_wind[:, 0], 4 * np.sin(0.5))


def test_a_wind_along_the_grid_needs_the_grids_angle(record, opened):
    ds = record(u80=(5, {"standard_name": "x_wind"}), v80=(0, {"standard_name": "y_wind"}))
    for source in (ds, ds.assign(COSALPHA=1.0)):
        with pytest.raises(wx.InputError, match="follows the model's grid"):
            wx.open_weather(source)
    np.testing.assert_allclose(opened(ds.assign_attrs(MAP_PROJ=3)).reference_wind_direction, 270)


def test_files_along_the_grid_and_along_north_are_not_turned_alike(record):
    north = record(start="2021-03-04", u80=(5, {"standard_name": "eastward_wind"}), v80=0)
    with pytest.raises(wx.InputError, match="follows the grid in some files"):
        wx.open_weather([record(u80=5, v80=0, **TURN), north])


@pytest.mark.parametrize(
    ("attrs", "direction", "told"),
    [({"comment": "rotated to true north"}, 270, []), ({}, 240, ["taken to follow the model's"])],
)
def test_components_beside_a_rotation(attrs, direction, told, record, opened):
    turn = {"COSALPHA": (np.sqrt(0.75), {"units": "1"}), "SINALPHA": (0.5, {"units": "1"})}
    weather = opened(record(U10=(8, attrs), V10=(0, attrs), **turn), *told)
    np.testing.assert_allclose(weather.reference_wind_direction, direction)
