"""Zones, sizes, thrusts and registers as other people and programs write them."""

import json

import numpy as np
import pandas as pd
import pytest

from wakexr import InputError, WakexrWarning

pytestmark = pytest.mark.filterwarnings("error::wakexr.WakexrWarning")
SIZES = {"hub_height": "100 m", "rotor_diameter": "150 m"}
ACROSS = pd.DataFrame({"easting": [695e3, 305e3], "northing": 5995e3})
"""On either side of 6°E, 2.7 km apart."""


@pytest.mark.parametrize(
    "column",
    [
        {"GZD": ["31U", "32U"]},
        {"Feld": ["31U", "32U"]},
        {"Zone": ["N31", "N32"]},
        {"zone_code": ["31N", "32N"]},
        {"Coordinate system": [32631, 32632]},
        {"WKID": [25831, 25832]},
        {"KBS": ["EPSG:25831", "EPSG:25832"]},
        {"System": ["UTM 31N", "UTM 32N"]},
    ],
)
def test_a_column_of_zones_is_known_by_its_cells(load, column):
    turbines = load(ACROSS.assign(**column), **SIZES)
    np.testing.assert_allclose(turbines.longitude, [5.98, 6.02], atol=0.003)


def test_a_jump_like_that_between_zones_is_reported(load):
    with pytest.warns(WakexrWarning, match="390 km apart in x"):
        load(ACROSS.assign(meridian=[3, 9]), **SIZES)
    rows = pd.DataFrame({"easting": [500e3, 501e3], "northing": 5995e3, "name": ["31U", "32U"]})
    assert "latitude" not in load(rows, **SIZES).variables


def test_a_size_in_an_unknown_word_does_not_give_way_to_the_curves_in_silence(load, curve):
    rows, curves = pd.DataFrame({"x": [0, 900], "y": 0}), curve.assign(hub_height=100, diameter=150)
    with pytest.warns(WakexrWarning, match="hub height is taken from the curve's .*'Napakorkeus'"):
        load(rows.assign(Napakorkeus=70), curves=curves)
    found = load(rows.assign(Nabe=125, Diámetro=152, water_depth=90), curves=curves)
    assert (found.hub_height[0], found.rotor_diameter[0]) == (125, 152)


def test_a_power_coefficient_is_not_taken_for_the_thrusts(load, table):
    speed, cp = np.array([4, 6, 8, 10, 12, 25]), np.array([0.3, 0.44, 0.45, 0.45, 0.32, 0.035])
    curves = pd.DataFrame({"ws": speed, "power": cp * 0.6125e-3 * np.pi * 75**2 * speed**3})
    with pytest.warns(WakexrWarning, match="too little thrust for its power"):
        load(table.drop(columns="rated_power", errors="ignore"), curves=curves.assign(ct=cp))


@pytest.mark.parametrize(
    "written",
    [
        lambda tags: {key.replace(":", "_"): value for key, value in tags.items()},
        lambda tags: {key.replace(":", "."): value for key, value in tags.items()},
        lambda tags: {"type": "node"} | {f"tags.{key}": value for key, value in tags.items()},
        lambda tags: {"tags": json.dumps(tags)},
        lambda tags: {"tags": str(tags)},
        lambda tags: {"all_tags": ",".join(f'"{key}"=>"{value}"' for key, value in tags.items())},
    ],
)
def test_openstreetmaps_tags_as_programs_mangle_them(load, written):
    sizes = {"height:hub": "120", "rotor:diameter": "150"}
    units = [{"generator:source": "wind"} | sizes, {"generator:source": "solar"}]
    rows = pd.DataFrame([written({"power": "generator"} | tags) for tags in units])
    assert load(rows.assign(lat=[54, 54.1], lon=7)).hub_height.values.tolist() == [120]


def test_the_german_registers_names_in_json(load, write):
    unit = {"MaStRNummer": "SEE1", "Breitengrad": 52.1, "Laengengrad": 9.2, "WindparkName": "P"}
    unit |= {"NabenhoeheWindenergieanlage": 125, "RotordurchmesserWindenergieanlage": 150}
    units = [unit | {"BetriebsStatusName": s} for s in ("In Betrieb", "Dauerhaft stillgelegt")]
    with pytest.warns(WakexrWarning, match="1 wind turbine .* is shut down for good"):
        found = load(write("units.json", json.dumps(units)))
    assert (found.hub_height.item(), found.farm.item()) == (125, "P")


def test_windios_named_layouts_and_unused_includes(load, write):
    def layout(name, x):
        return f"  {name}:\n    coordinates: {{x: [0, {x}], y: [0, 0]}}\n"

    unused = "    cables: [!include a.yaml, !include [b.nc]]\n"
    path = write("farm.yaml", f"name: F\nlayouts:\n{layout('initial_layout', 800)}{unused}")
    assert load(path, **SIZES).x.values.tolist() == [0, 800]
    path.write_text(path.read_text() + layout("optimised", 900))
    with pytest.raises(InputError, match="initial_layout, optimised. Choose one with sheet="):
        load(path, **SIZES)
    assert [load(path, sheet=part, **SIZES).x[1] for part in ("optimised", 0)] == [900, 800]
