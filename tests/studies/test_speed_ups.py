import numpy as np
import pandas as pd
import pytest
import xarray as xr

import wakexr as wx
from wakexr.air.speed_ups import SpeedUps
from wakexr.core import geo
from wakexr.io.weather import grid_speed_ups as from_grid
from wakexr.studies.engine.inputs import Inputs
from wakexr.studies.engine.rotor_wind import rotor_wind
from wakexr.studies.engine.site_wind import speed_ups

pytestmark = pytest.mark.filterwarnings("error::wakexr.WakexrWarning", "ignore:Annual figures")
POINT, SECTOR = "speed_up_point", "speed_up_sector"
CURVE = pd.DataFrame(
    {"ws": [4, 8, 12, 25], "power": [250, 2500, 6e3, 6e3], "ct": [0.8, 0.8, 0.5, 0.1]}
)
PLACES = pd.DataFrame({"lat": [54.05, 54.1, 54.2], "lon": [6.05, 6.2, 6.1]})


def load(source=PLACES, **options):
    sizes = {"hub_height": "100 m", "rotor_diameter": "150 m"}
    return wx.open_turbines(source, curves=CURVE, **sizes, **options)


def weather(directions=(0.0, 45.0, 90.0)):
    ds = wx.to_cf(wx.synthetic.weather(hours=len(directions)))
    ds.reference_wind_speed[:], ds.reference_wind_direction[:] = 8.0, list(directions)
    return ds


def hub_wind(turbines, weather, probes=None):
    inputs = Inputs.of(turbines, wx.atmosphere(weather))
    table = speed_ups(inputs, probes)
    cluster = np.resize(inputs.cluster, len(table))
    return rotor_wind(inputs.weather.values, np.full(len(table), 100.0), cluster, table).speed


def sloping(ds, latitude=(54.0, 54.0, 54.3, 54.3), longitude=(6.0, 6.3, 6.0, 6.3)):
    places = {
        "speed_up_latitude": (POINT, [*latitude]),
        "speed_up_longitude": (POINT, [*longitude]),
    }
    return ds.assign(speed_up=(POINT, np.array(latitude) - 53)).assign_coords(places)


@pytest.mark.parametrize("kind", ["grid", "grid with a hole", "scattered"])
def test_a_plane_is_met_exactly_and_held_at_the_edge(kind):
    rng = np.random.default_rng(0)
    points = np.mgrid[0:5, 0:5].reshape(2, -1).T * 1e3
    if kind == "grid with a hole":
        points = np.delete(points, 12, axis=0)
    elif kind == "scattered":
        points = np.r_[points[[0, 4, 20, 24]], rng.uniform(0, 4e3, (20, 2))]
    places = rng.uniform(-1e3, 5e3, (200, 2))
    slope, edge = np.array([[2e-5], [-1e-5]]), places.clip(0, 4e3)
    found, beyond = SpeedUps(points, 1 + points @ slope, 0).at(places)
    np.testing.assert_allclose(found, 1 + edge @ slope, rtol=1e-6)
    np.testing.assert_allclose(beyond, np.hypot(*(places - edge).T), atol=10)


def test_points_in_a_line_or_alone():
    points, table = np.array([[0, 0], [2e3, 2e3], [1e3, 1e3]]), np.array([[1.0], [1.4], [1.1]])
    places = np.array([[1500.0, 1500], [0, 1e3], [9e3, 9e3]])
    np.testing.assert_allclose(SpeedUps(points, table, 0).at(places)[0].ravel(), [1.25, 1.05, 1.4])
    np.testing.assert_allclose(SpeedUps(points[2:], table[2:], 0).at(places)[0], 1.1)


def test_sectors_are_from_true_north_on_a_turned_map():
    table = PLACES.assign(**{f"Speed-up {d}": 1 + d / 900 for d in (135, 45, 225, 315)})
    for crs, turn in ((None, 0), ("EPSG:32632", 2.3)):
        turbines = load(table, crs=crs)
        xy = (wx.to_cf(turbines)[axis].values for axis in "xy")
        assert abs(geo.north_offset(geo.crs_of(turbines), *xy)) == pytest.approx(turn, abs=0.1)
        found = hub_wind(turbines, weather([0.0, 90.0, 200.0]))
        np.testing.assert_allclose(found[:, 0], 8 * (1 + np.array([180, 90, 200]) / 900))


@pytest.mark.slow
def test_both_kinds_multiply_at_turbines_and_probes_and_are_recorded():
    turbines = load(PLACES.assign(speed_up=[1.1, 0.9, np.nan]))
    assert "1 of 3 turbines have no speed-up" in turbines.notes
    expected = 8 * np.array([1.1, 0.9, 1]) * (PLACES.lat.values - 53)
    probes = np.array([*(wx.to_cf(turbines)[axis].values for axis in "xy"), [100] * 3])
    found = hub_wind(turbines, sloping(weather()), probes)
    np.testing.assert_allclose(found, np.tile(expected, (3, 2)), rtol=1e-6)
    air = wx.ensemble(sloping(weather()), layer_depth=["400 m", "600 m"])
    result = wx.to_cf(wx.energy(turbines, air))
    assert not {POINT, SECTOR} & set(result.dims) and result.speed_ups == "weather, turbines"
    power = np.interp(expected, CURVE.ws, CURVE.power)
    np.testing.assert_allclose(result.gross_energy.T, np.tile(power * 8760e-6, (2, 1)).T, rtol=1e-4)


def test_turbines_outside_the_field_are_counted():
    with pytest.warns(wx.WakexrWarning, match=r"1 of 3 turbines lie outside .* 5\.56 km"):
        found = hub_wind(load(), sloping(weather(), latitude=(54.0, 54.0, 54.15, 54.15)))
    np.testing.assert_allclose(found[0], 8 * np.array([1.05, 1.1, 1.15]), rtol=1e-6)


def test_sectors_survive_saving_and_joining(tmp_path):
    turbines = load(PLACES.assign(speed_up_0=1.1, speed_up_180=[0.9, 0.8, 0.7]))
    wx.save(turbines.isel(turbine=[0, 2]), tmp_path / "t.nc")
    both = wx.to_cf(load([tmp_path / "t.nc", PLACES[1:2].assign(speed_up=1.2)]))
    assert both.speed_up.values.tolist() == [[1.1, 0.9], [1.1, 0.7], [1.2, 1.2]]
    assert both.sector.values.tolist() == [0, 180]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: load(PLACES.assign(speed_up=[1, -2, 1])), "the speed-up is -2"),
        (lambda: load(PLACES.assign(speed_up_0=1, speed_up_180=[1, 1, None])), "is nan"),
        (lambda: hub_wind(load().assign(speed_up=103), weather()), "such as 1.03"),
        (lambda: hub_wind(load().assign(speed_up=np.nan), weather()), "is missing"),
        (lambda: hub_wind(load().assign(speed_up=("sector", [1, 1])), weather()), "no directions"),
        (lambda: hub_wind(load().drop_vars("crs"), sloping(weather())), "local frame"),
        (lambda: hub_wind(load(), weather().assign(speed_up=1.1)), "speed_up_x"),
    ],
)
def test_bad_speed_ups_are_refused(attempt, message):
    with pytest.raises(wx.InputError, match=message):
        attempt()


@pytest.mark.parametrize("headers", [["Speed-up [%]"], ["speed_up_1", "speed_up_2"]])
def test_unclear_columns_are_left_with_a_warning(headers):
    with pytest.warns(wx.WakexrWarning, match="not used"):
        assert "speed_up" not in load(PLACES.assign(**dict.fromkeys(headers, 2.5)))


@pytest.fixture
def grid():
    """A synthetic wind that grows to the north by 1% in 0.1°, over a coast in the south."""
    wind = wx.to_cf(wx.synthetic.weather(hours=60))
    axes = {"latitude": np.arange(54.5, 53.7, -0.25), "longitude": np.arange(5.75, 6.6, 0.25)}
    ds = xr.Dataset(coords=axes | {"time": wind.time.values})
    land = (ds.latitude < 53.9) & (ds.longitude > 0)
    speed = wind.reference_wind_speed.variable * (1 + (ds.latitude - 54) / 10 - 0.3 * land)
    angle = np.deg2rad(wind.reference_wind_direction.variable)
    parts = {"u100": -speed * np.sin(angle), "v100": -speed * np.cos(angle)}
    parts = {name: part.assign_attrs(units="m/s") for name, part in parts.items()}
    return ds.assign(**parts, lsm=(1.0 * land).drop_attrs())


@pytest.mark.slow
def test_a_grid_gives_each_turbine_its_wind_whatever_the_point(grid, monkeypatch):
    monkeypatch.setattr(from_grid, "_BLOCK", 200)
    turbines = load()
    at_54 = np.hypot(grid.u100, grid.v100).sel(latitude=54, longitude=6).values
    expected = np.outer(at_54, 1 + (PLACES.lat - 54) / 10)
    for near, place in (
        (turbines, {}),
        (turbines, {"latitude": 54.5, "longitude": 6.5}),
        (turbines.assign(cluster=("turbine", [7, 7, 3])), {}),
    ):
        opened = wx.open_weather(grid, near=near, speed_ups=True, **place)
        assert opened.speed_up_latitude.min() == 54
        np.testing.assert_allclose(hub_wind(near, opened), expected, rtol=1e-6)
    assert "speed_up" not in wx.open_weather(grid, near=turbines)
    point = grid.sel(latitude=[54], longitude=[6])
    assert "speed_up" not in wx.open_weather(point, near=turbines, speed_ups=True)


def test_the_choice_of_an_era5_point_hardly_matters(data):
    turbines, energies = load(), {}
    for place in ((54.5, 6.0), (54.0, 6.0), (53.75, 6.5)):
        options = dict(zip(("latitude", "longitude"), place, strict=True))
        source = data / "weather/german_bight_2007"
        opened = wx.open_weather(source, near=turbines, speed_ups=True, **options)
        winds = hub_wind(turbines, opened), wx.to_cf(opened).reference_wind_speed.values[:, None]
        energies[place] = np.interp(np.hstack(winds), CURVE.ws, CURVE.power, 0, 0).mean(axis=0)
    table = np.array(list(energies.values()))
    spread = np.ptp(table, axis=0) / table.mean(axis=0)
    assert spread[-1] > 0.02 and (spread[:-1] < 0.004).all()
    assert (table[:, 2] > 1.003 * table[:, 0]).all()
