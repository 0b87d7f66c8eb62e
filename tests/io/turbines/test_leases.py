"""No polygon is merged or dropped in silence, and exclusions are kept free."""

import json
import shutil

import numpy as np
import pyproj
import pytest
import shapely

import wakexr as wx
from wakexr import InputError, WakexrWarning
from wakexr.core import geo
from wakexr.io.turbines.boundaries import read_site

pytestmark = pytest.mark.filterwarnings("error::wakexr.WakexrWarning")
UTM = pyproj.CRS(32631)
ORIGIN = np.array([500e3, 6000e3])
SIZES = {"hub_height": "100 m", "rotor_diameter": "150 m", "capacity_density": "6 MW/km^2"}


def at(shape):
    return shapely.transform(shape, lambda points: points * 1e3 + ORIGIN)


LEASE, OTHER = at(shapely.box(0, 0, 4, 3)), at(shapely.box(5, 0, 9, 3))
STRIP, WRECK = at(shapely.box(1, -1, 2, 4)), at(shapely.Point(3, 2))
PIPE = at(shapely.LineString([(1.5, -1), (1.5, 4)]))


def in_degrees(shape):
    return shapely.transform(shape, lambda p: np.c_[geo.to_degrees(UTM, *p.T)[::-1]])


def site(boundary, farm="Own", crs=UTM, **keywords):
    return read_site(boundary, crs, farm, ORIGIN + [[300, 300], [3700, 300]], **keywords)


def km2(boundary, **keywords):
    return pytest.approx(site(boundary, **keywords).allowed.area / 1e6, abs=0.015)


@pytest.fixture
def geojson(write):
    def build(*pairs, name="areas.geojson", place=in_degrees):
        features = [
            {"type": "Feature", "geometry": place(shape).__geo_interface__, "properties": said}
            for shape, said in pairs
        ]
        return write(name, json.dumps({"type": "FeatureCollection", "features": features}))

    return build


def layers(path, **shapes):
    """A GeoPackage, or a ZIP of shapefiles. The layers alternate between two CRSs."""
    raw = pytest.importorskip("pyogrio.raw")
    (folder := path.with_suffix("")).mkdir()
    for index, (name, shape) in enumerate(shapes.items()):
        shape, crs = (in_degrees(shape), "EPSG:4326") if index % 2 else (shape, "EPSG:32631")
        file = path if path.suffix == ".gpkg" else folder / f"{name}.shp"
        keywords = {"crs": crs, "geometry_type": shape.geom_type, "layer": name}
        raw.write(file, shapely.to_wkb([shape]), [np.array([1])], ["n"], **keywords)
    return path if path.suffix == ".gpkg" else shutil.make_archive(folder, "zip", folder)


def placemark(shape, name="Untitled"):
    points = " ".join(f"{x},{y}" for x, y in shapely.get_coordinates(in_degrees(shape)))
    body = f"<coordinates>{points}</coordinates>"
    if shape.area:
        body = f"<outerBoundaryIs><LinearRing>{body}</LinearRing></outerBoundaryIs>"
    kind = shape.geom_type
    return f"<Placemark><name>{name}</name><{kind}>{body}</{kind}></Placemark>"


def folder(name, *content):
    return f"<Folder><name>{name}</name>{''.join(content)}</Folder>"


def kml(*content):
    return (
        f"<kml xmlns='http://www.opengis.net/kml/2.2'><Document>{''.join(content)}</Document></kml>"
    )


def assert_filled_beside_the_strip(turbines):
    points = shapely.points(*geo.to_map(UTM, turbines.latitude.values, turbines.longitude.values))
    assert shapely.distance(points, STRIP).min() > 74 and LEASE.contains(points).all()
    assert float(turbines.rated_power.sum()) == pytest.approx(9 * 6, abs=3)


MARKS = [
    {"kind": "exclusion"},
    {"TYPE": "No-Go Area"},
    {"name": "Own", "layer": "EXCL_ZONE_2"},
    {"Art": "Ausschlussfläche"},
    {"is_exclusion": True},
    {"buildable": 0},
]


@pytest.mark.parametrize("mark", MARKS)
def test_an_attribute_marks_an_exclusion_for_both_readers(geojson, load, mark):
    path = geojson((STRIP, mark), (LEASE, {"name": "Own", "is_exclusion": False}))
    assert km2(path) == 9 and "marked as exclusions" in site(path).notes[0]
    turbines = load(path, **SIZES)
    assert_filled_beside_the_strip(turbines)
    assert "Exclusions take 3.00 km2" in turbines.attrs["notes"]


def test_an_obstacles_name_marks_it_with_a_warning(geojson, load):
    path = geojson((LEASE, {"name": "Wreck Bay"}), (STRIP, {"name": "Gas pipeline corridor"}))
    with pytest.warns(WakexrWarning, match="by their names.*Gas pipeline"):
        assert km2(path, farm="Wreck Bay") == 9
    path = geojson((LEASE, {"name": "Own"}), (STRIP, {"name": "Gas pipeline corridor"}))
    with pytest.warns(WakexrWarning, match="by their names.*Gas pipeline"):
        assert_filled_beside_the_strip(load(path, **SIZES))


@pytest.mark.parametrize("name", ["Site less exclusions", "Exclusive economic zone", "Cable Bay"])
def test_a_lone_lease_is_no_exclusion(geojson, name):
    assert km2(geojson((LEASE, {"name": name}))) == 12


@pytest.mark.parametrize("name", ["site.gpkg", "site.zip"])
def test_a_layers_name_marks_exclusions(tmp_path, load, name):
    path = layers(tmp_path / name, lease=LEASE, exclusion_zones=STRIP)
    assert km2(path) == 9
    assert_filled_beside_the_strip(load(path, **SIZES))
    assert_filled_beside_the_strip(load(path, sheet="lease", **SIZES))


def test_a_kml_folder_marks_all_that_is_in_it(write, load):
    closed = folder("Exclusions", folder("2024", placemark(STRIP)))
    path = write(
        "site.kml", kml(folder("Site and exclusions", folder("Lease", placemark(LEASE)), closed))
    )
    assert km2(path) == 9
    assert_filled_beside_the_strip(load(path, **SIZES))
    assert_filled_beside_the_strip(load(path, sheet="Lease", **SIZES))
    path = write("all.kml", kml(folder("Constraints", placemark(LEASE), placemark(STRIP, "No go"))))
    assert km2(path) == 9


def test_the_lease_of_the_farms_name_is_taken(geojson):
    path = geojson((OTHER, {"name": "Other"}), (LEASE, {"name": "Own"}), (WRECK, {"name": "T1"}))
    assert site(path).allowed.hausdorff_distance(LEASE) < 0.5
    assert "Left out: areas.geojson, feature 1 (name: Other)" in site(path).notes[0]
    with pytest.raises(InputError, match="none is called 'Third'"):
        site(path, "Third")
    with pytest.raises(InputError, match="only one has a place on Earth"):
        site(path, crs=None)


@pytest.mark.parametrize(
    ("own", "other"),
    [({"HOLDER": "OWN"}, {"HOLDER": "Rival"}), ({"OBJ": 1}, {"OBJ": 2}), ({}, {})],
)
def test_another_lease_without_a_name_is_left_out_with_a_warning(geojson, own, other):
    with pytest.warns(WakexrWarning, match="taken to be .*feature 2.*Left out.*feature 1"):
        assert km2(geojson((OTHER, other), (LEASE, own))) == 12


def test_polygons_that_cannot_be_told_apart_are_refused(geojson):
    with pytest.raises(InputError, match="No polygon is called 'Own' or holds its turbines"):
        site(geojson((OTHER, {}), (STRIP, {})))
    inner = at(shapely.box(1, 1, 2, 2))
    for pairs in ([(LEASE, {"name": "Own"}), (inner, {"name": "Own"})],
                  [(shapely.MultiPolygon([LEASE, inner]), {})]):  # fmt: skip
        with pytest.raises(InputError, match="lies within another"):
            site(geojson(*pairs))


def test_unmarked_features_in_the_lease_are_reported(geojson):
    with pytest.warns(WakexrWarning, match="reach into the lease, and are kept free.*Zone 7"):
        assert km2(geojson((LEASE, {"name": "Own"}), (STRIP, {"name": "Zone 7"}))) == 9
    with pytest.warns(WakexrWarning, match="lines cross the lease"):
        assert km2(geojson((LEASE, {"name": "Own"}), (PIPE, {"name": "L 7"}))) == 12


def test_parts_that_differ_are_merged_with_a_warning(geojson, load):
    assert km2(geojson((LEASE, {"name": "Own"}), (OTHER, {"name": "Own"}))) == 24
    path = geojson(*((s, {"name": "Own", "capacity": c}) for s, c in ((LEASE, 60), (OTHER, 66))))
    with pytest.warns(WakexrWarning, match="taken to be .*feature 1.*feature 2"):
        assert km2(path) == 24
    with pytest.warns(WakexrWarning, match="form the one farm 'Own', and their capacities"):
        load(path, hub_height="100 m", rotor_diameter="150 m")


def test_a_point_in_a_lease_does_not_drop_it_in_silence(geojson, load):
    with pytest.warns(WakexrWarning, match="1 polygon .* holds points"):
        load(geojson((LEASE, {}), (WRECK, {}), (OTHER, {})), **SIZES)
    with pytest.warns(WakexrWarning) as caught:
        turbines = load(geojson((LEASE, {}), (WRECK, {"type": "wreck", "buffer": 400})), **SIZES)
    assert "not as turbines" in str(caught[0].message) and turbines.generated.all()
    assert "Exclusions take 0.50 km2" in turbines.attrs["notes"]


def test_exclusions_in_every_form(geojson, write, tmp_path):
    latitude, longitude = geo.to_degrees(UTM, WRECK.x, WRECK.y)
    forms = [
        [PIPE, WRECK],
        geojson((PIPE, {}), (WRECK, {}), (at(shapely.Point(900, 0)), {})),
        write("both.kml", kml(placemark(PIPE), placemark(WRECK))),
        layers(tmp_path / "both.gpkg", a=PIPE, b=WRECK),
        [PIPE, write("wrecks.csv", f"name,lat,lon\nW,{latitude},{longitude}\n")],
    ]
    for form in forms:
        allowed = site(LEASE, exclusions=form, clearance=200).allowed
        assert 200 <= allowed.distance(PIPE) < 201 and 200 <= allowed.distance(WRECK) < 201
        with pytest.raises(InputError, match="without a distance.*clearance="):
            site(LEASE, exclusions=form)
    with pytest.raises(InputError, match="without a distance"):
        site(LEASE, exclusions=[STRIP, WRECK])
    assert km2(LEASE, exclusions=STRIP.exterior) == 9


def test_distances_of_features_and_the_setback(geojson):
    path = geojson((WRECK, {"radius (km)": 0.3}), (PIPE, {"Buffer_m": "50"}))
    allowed = site(LEASE, exclusions=path, setback=75, clearance=200).allowed
    assert [allowed.distance(each) for each in (WRECK, PIPE)] == pytest.approx([375, 200], 0.004)


def test_marks_that_are_not_what_they_seem(geojson):
    assert km2(geojson((LEASE, {"name": "Cable Bay"}), (STRIP, {"name": "No go"}))) == 9
    assert km2(geojson((LEASE, {"name": "Site excl. cables"}), (STRIP, {"name": "Excl"}))) == 9
    with pytest.warns(WakexrWarning, match="look like exclusions, but are not taken so"):
        assert km2(geojson((LEASE, {"kind": "exclusion"}))) == 12


def test_an_empty_layer_is_passed_over(tmp_path):
    path, raw = layers(tmp_path / "site.gpkg", lease=LEASE), pytest.importorskip("pyogrio.raw")
    empty = {"layer": "exclusions", "crs": "EPSG:4326", "geometry_type": "Polygon"}
    raw.write(path, np.array([], object), [np.array([], int)], ["n"], **empty)
    assert km2(path) == 12


def test_exclusions_that_cannot_be_meant(geojson):
    for distance in (0.5, "2 cables"):
        with pytest.raises(InputError, match="not understood as metres"):
            site(LEASE, exclusions=geojson((WRECK, {"radius": distance})))
    with pytest.warns(WakexrWarning, match="widened by their own distance"):
        assert km2(LEASE, exclusions=geojson((STRIP, {"buffer": 100}))) == 8.4
    with pytest.raises(InputError, match="not an area"):
        site(shapely.Polygon())
    with pytest.raises(InputError, match="seems to be in degrees"):
        site(LEASE, exclusions=in_degrees(STRIP))
    with pytest.raises(InputError, match="feature 1 excludes the whole lease"):
        site(LEASE, exclusions=geojson((LEASE, {})))
    with pytest.raises(InputError, match="there are none"):
        site(LEASE, clearance=100)
    with pytest.warns(WakexrWarning, match="lies outside the lease"):
        assert km2(LEASE, exclusions=OTHER) == 12
    with pytest.warns(WakexrWarning, match="taken to share it"):
        assert km2(LEASE, exclusions=geojson((STRIP, {}), place=lambda shape: shape)) == 9


def polygon(shape, **more):
    x, y = shapely.get_coordinates(shape).T.tolist()
    return {"polygons": [{"x": x, "y": y, **more}]}


@pytest.mark.parametrize(
    "content",
    [
        {"boundaries": polygon(LEASE, crs=UTM.to_string()), "exclusions": polygon(STRIP)},
        {"site": {"boundaries": polygon(LEASE, crs="+proj=utm +zone=31 +datum=WGS84"),
                  "exclusions": polygon(in_degrees(STRIP), crs="EPSG:4326")}},
    ],
)  # fmt: skip
def test_a_windio_site_is_put_on_the_turbines_map(write, content):
    local = geo.local_crs(*geo.to_degrees(UTM, *ORIGIN))
    found = read_site(write("site.yaml", json.dumps(content)), local, "Own", np.zeros((1, 2)))
    assert found.allowed.area == pytest.approx(9e6, 0.002)
    assert found.allowed.bounds == pytest.approx((0, 0, 4000, 3000), abs=3)


def test_a_windio_site_in_a_frame_of_its_own(write):
    path = write(
        "site.yaml",
        "boundaries: {polygons: [{x: [0, 4000, 4000, 0], y: [0, 0, 3000, 3000]}]}\n"
        "exclusions: {circle: {center: {x: 1000, y: 1000}, radius: 500}}\n"
        "energy_resource: !include absent.yaml\n",
    )
    found = read_site(path, None, "A", np.zeros((1, 2)))
    assert found.allowed.area == pytest.approx(12e6 - np.pi * 500**2, rel=1e-5)
    with pytest.raises(InputError, match="only one has a place on Earth"):
        read_site(path, geo.local_crs(54, 6), "A", np.zeros((1, 2)))
    for crs, stated in ((UTM, {}), (None, {"crs": "EPSG:32631"})):
        path.write_text(json.dumps({"boundaries": polygon(LEASE, **stated)}))
        with pytest.warns(WakexrWarning, match="taken to share it"):
            assert km2(path, crs=crs) == 12
    path.write_text("boundaries: {polygons: [{x: [0, 1], y: [0]}]}")
    with pytest.raises(InputError, match="no usable 'boundaries'"):
        site(path)


def test_the_readers_warnings_about_a_boundary_file_reach_the_user(geojson):
    path = geojson((LEASE, {"name": "Own"}))
    path.write_bytes(path.read_text().replace("Own", "Süd").encode("cp1252"))
    with pytest.warns(WakexrWarning, match="read as Windows-1252"):
        site(path, "Süd")


@pytest.mark.parametrize("said", [{}, {"capacity": 30}])
@pytest.mark.parametrize("sliver", [shapely.box(5, 0, 5.05, 0.05), shapely.box(5, 0, 9, 0.1)])
def test_a_sliver_is_named_as_too_small(geojson, curve, sliver, said):
    with pytest.raises(InputError, match="feature 2 is too small for a turbine.*Remove it"):
        wx.open_turbines(geojson((LEASE, said), (at(sliver), said)), curves=curve, **SIZES)
