"""OpenStreetMap, the German register, KML and FLORIS, and the names of formats not read."""

import gzip
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import turbine_samples as samples
import yaml

from wakexr import InputError, WakexrWarning

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::wakexr.WakexrWarning")]


def assert_the_pair(turbines, farm):
    np.testing.assert_allclose(np.c_[turbines.longitude, turbines.latitude], samples.PLACES)
    assert list(turbines.hub_height) == [110, 125.5]
    assert list(turbines.rotor_diameter) == [150, 150]
    assert list(turbines.rated_power) == [6, 6]
    assert list(turbines.turbine.values) == ["A1", "A2"]
    assert list(turbines.farm.values) == [farm] * 2


@pytest.mark.parametrize("name", ["overpass.json", "map.osm", "turbo.geojson", "nested.geojson"])
def test_every_form_of_openstreetmap(load, write, name):
    turbines = load(write(name, samples.LAYOUTS[name]))
    assert_the_pair(turbines, "Heide")
    assert turbines.commissioning_date.values[0] == np.datetime64("2019-06-01")
    assert "OpenStreetMap" in turbines.credit and "no wind turbines" in turbines.notes
    assert list(turbines.operator.values) == ["Us", ""]


def test_openstreetmap_tags_in_a_table(load, write):
    rows = [
        {"@lon": x, "@lat": y} | t for (x, y), t in zip(samples.PLACES, samples.TAGS, strict=True)
    ]
    assert_the_pair(load(write("t.tsv", pd.DataFrame(rows).to_csv(sep="\t", index=False))), "t")
    packed = [",".join(f'"{k}"=>"{v}"' for k, v in tags.items()) for tags in samples.TAGS]
    table = pd.DataFrame(samples.PLACES, columns=["lon", "lat"]).assign(other_tags=packed)
    assert_the_pair(load(table), "farm")


@pytest.mark.parametrize(
    ("tags", "count", "message"),
    [
        ({"power": None, "removed:power": "generator"}, 1, "1 turbine is.*removed"),
        ({"power": None, "proposed:power": "generator"}, 2, "'proposed' in 1 of 2"),
        (dict.fromkeys(["generator:source", "height:hub", "rotor:diameter"]), 1, "names no source"),
        ({"disused": "yes"}, 2, "'disused' in 1 of 2"),
        ({"start_date": "~2010"}, 2, "'~2010'.*not understood"),
        ({"model": "Other"}, 2, "only curve given.*2 types"),
    ],
)
def test_what_mappers_say_is_reported(load, write, tags, count, message):
    content = samples.overpass()
    mine = content["elements"][1]
    mine["tags"] = {k: v for k, v in (mine["tags"] | tags).items() if v}
    with pytest.warns(WakexrWarning, match=message):
        assert load(write("t.json", json.dumps(content))).sizes["turbine"] == count


def test_compressed_files_and_lists_of_records(load, table, curve, write):
    packed = write("c.csv.gz", gzip.compress(curve.to_csv().encode()))
    for name, text in (("t.csv", table.to_csv()), ("t.json", table.to_json(orient="records"))):
        found = load(write(f"{name}.gz", gzip.compress(text.encode())), curves=packed)
        assert found.equals(load(table))


def test_a_cut_off_query_is_refused(load, write):
    content = samples.overpass() | {"remark": "runtime error: Query timed out"}
    with pytest.raises(InputError, match="incomplete"):
        load(write("t.json", json.dumps(content)))


@pytest.mark.parametrize("name", ["export.csv", "open_mastr.csv", "EinheitenWind.xml"])
def test_every_form_of_the_german_register(load, write, name):
    path = write(name, samples.LAYOUTS[name], "utf-16" if "xml" in name else "utf-8-sig")
    with pytest.warns(WakexrWarning) as caught:
        turbines = load(path)
    assert_the_pair(turbines, "Heide")
    dates = turbines.commissioning_date.values.astype("M8[D]").astype(str)
    assert list(dates) == ["2019-06-01", "2031-02-03"]
    said = [str(warning.message) for warning in caught]
    assert len(said) == 3
    for text, part in zip(said, ("shut down", "no coordinates", "'In Planung' in 1"), strict=True):
        assert part in text
    with pytest.warns(WakexrWarning, match="no coordinates"):
        assert load(path, columns={"status": None}).sizes["turbine"] == 3


@pytest.mark.parametrize("name", ["data.kml", "schema.kml", "table.kml", "text.kml"])
def test_every_form_of_kml(load, write, tmp_path, name):
    assert_the_pair(load(write(name, samples.LAYOUTS[name]), farm="Heide"), "Heide")
    with zipfile.ZipFile(tmp_path / "park.kmz", "w") as archive:
        archive.writestr("doc.kml", samples.LAYOUTS[name])
        archive.writestr("files/icon.png", b"")
    assert_the_pair(load(tmp_path / "park.kmz"), "park")


def test_kml_folders_areas_and_links(load, write):
    def point(x):
        return (
            f"<Placemark><name>T</name><Point><coordinates>{x},53</coordinates></Point></Placemark>"
        )

    ring = (
        "<LinearRing><coordinates>8,54 8.1,54\n8.1, 54.05 8,54.05 8,54</coordinates></LinearRing>"
    )
    area = f"<Placemark><Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon></Placemark>"
    folders = {"Old": point(9) + point(9.1), "New": point(9.2), "Lease": area}
    body = "".join(f"<Folder><name>{n}</name>{marks}</Folder>" for n, marks in folders.items())
    path, sizes = (
        write("t.kml", samples.kml(body)),
        {"hub_height": "99 m", "rotor_diameter": "150 m"},
    )
    with pytest.warns(WakexrWarning) as caught:
        assert load(path, **sizes).sizes["turbine"] == 3
    assert "'Old', 'New'" in str(caught[0].message)
    with pytest.warns(WakexrWarning, match="polygons with no turbines"):
        turbines = load(path, columns={"farm": "folder"}, **sizes)
    assert list(turbines.farm.values) == ["Old", "Old", "New"]
    assert load(path, sheet="Old", **sizes).longitude.values.tolist() == [9, 9.1]
    assert load(path, sheet="Lease", capacity_density="3 MW/km^2", **sizes).sizes["turbine"] == 18
    with pytest.raises(InputError, match="network links are not followed"):
        load(write("t.kml", samples.kml("<NetworkLink/>")))
    with pytest.raises(InputError, match="placemark 1.*longitude,latitude"):
        load(write("t.kml", samples.kml(point("9,5,1"))))


@pytest.mark.parametrize("density", [1.225, 1.1])
@pytest.mark.parametrize("version", [2, 3, 4])
def test_floris_turbines_equal_their_table(load, table, curve, write, version, density):
    density = 1.225 if version == 2 else density
    turbine = samples.floris(curve, version, density)
    path = (
        write("c.json", json.dumps(turbine))
        if version == 2
        else write("c.yaml", yaml.dump(turbine))
    )
    found = load(table.drop(columns=["hub_height", "rotor_diameter"]), curves=path)
    expected = load(table, curves=curve.assign(air_density=density))
    assert (found.hub_height[0], found.rotor_diameter[0]) == (105, 150)
    for name in ("curve_wind_speed", "power_curve", "thrust_curve"):
        np.testing.assert_allclose(found[name], expected[name], 1e-9)


def test_a_floris_farm(load, curve, write):
    write("library/big.yaml", yaml.dump(samples.floris(curve, 4) | {"hub_height": 130}))
    farm = {
        "layout_x": [0, 900],
        "layout_y": [0, 50],
        "turbine_type": [samples.floris(curve, 3), "big"],
    }
    path = write("input.yaml", yaml.dump({"farm": farm, "flow_field": {}}))
    turbines = load(path, curves=path.parent / "library")
    assert (list(turbines.y), list(turbines.hub_height)) == ([0, 50], [105, 130])
    with pytest.raises(InputError, match="Pass it as curves="):
        load(path.parent / "library/big.yaml")


@pytest.mark.parametrize(
    ("name", "content", "what"),
    [
        ("t.gpx", "<gpx/>", "GPX"),
        ("t.xml", '<?xml version="1.0"?><gpx/>', "GPX"),
        ("t.csv", "<!DOCTYPE html><html></html>", "web page"),
        ("t.osm.pbf", "\0", "OpenStreetMap's binary"),
        ("t.wwh", "PK\3\4", "WAsP workspace"),
        ("t.w36p", "\0", "windPRO file"),
        ("t.trbx", "<a/>", "WindFarmer turbine"),
        ("t.json", '{"geometryType": "esriGeometryPoint", "features": []}', "Esri JSON"),
        ("t.json", '{"type": "Topology", "arcs": []}', "TopoJSON"),
        ("t.yaml", "components: {blade: 1}", "windIO turbine design"),
        ("t.yaml", "definitions: {position: 1}", "IEA Task 37"),
    ],
)
def test_other_formats_are_named(load, table, write, name, content, what):
    path = write(name, content)
    with pytest.raises(InputError, match=what):
        load(path)
    with pytest.raises(InputError, match=what):
        load(table, curves=path)


def test_other_curve_formats_are_named(load, table, curve, write):
    with pytest.raises(InputError, match="windPRO"):
        load(table, curves=write("c.wtg", b"\x01\x02EMD"))
    several = samples.floris(curve, 4) | {"multi_dimensional_cp_ct": True}
    for turbine in (several, {"power_thrust_data_file": "waves.csv"}):
        with pytest.raises(InputError, match="several sea states"):
            load(table, curves=write("c.yaml", yaml.dump(turbine)))
