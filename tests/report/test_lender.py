"""What a lender's engineer looks for in a project's report."""

import csv
import hashlib
import re

import numpy as np
import pytest
import shapely
from cases import bare
from matplotlib.figure import Figure
from python_calamine import CalamineWorkbook

import wakexr as wx
from wakexr.cli.folder import targets
from wakexr.core import geo
from wakexr.report.checksums import checksums
from wakexr.report.text import assessment_summary

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::wakexr.WakexrWarning")]

ABC = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"  # FIPS 180-4's example
RING = [[6.30, 54.14], [6.33, 54.14], [6.33, 54.16], [6.31, 54.16], [6.30, 54.14]]


@pytest.fixture(scope="module")
def turbines(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    (folder / "old.csv").write_text("farm,lat,lon\nOld,54.15,6.27\nOld,54.13,6.27\n")
    (folder / "6MW.csv").write_text("ws,power,ct\n4,250,0.8\n8,2500,0.8\n12,6000,0.5\n25,6000,0.05")
    (folder / "lease.geojson").write_text(
        '{"type": "Feature", "properties": {"name": "New", "capacity": 18}, "geometry": '
        f'{{"type": "Polygon", "coordinates": [{RING}]}}}}'
    )
    sizes = {"hub_height": "100 m", "rotor_diameter": "150 m", "curves": folder / "6MW.csv"}
    return wx.open_turbines([folder / "old.csv", folder / "lease.geojson"], **sizes)


@pytest.fixture(scope="module")
def study(turbines):
    air = wx.atmosphere(wx.synthetic.weather().isel(time=slice(0, None, 731)))
    power = wx.energy(turbines, air).compute()
    grid = {"domain": "128 km", "window": "10 km", "cell_size": "2 km"}
    return turbines, air, wx.climatology(turbines, air, thrust=power, **grid).compute(), power


@pytest.fixture(scope="module")
def assessment(study):
    life = {"years": (2030, 2032), "degradation": "1 %", "discount_rate": "5 %"}
    more = {"losses": {"turbine_performance": "2 %"}, "prices": "80 EUR/MWh"}
    return bare(wx.assess(*study[:2], "New", **life, **more))


def sheets(study, folder, **keywords):
    wx.save_report(*study, folder / "a.xlsx", **keywords)
    book = CalamineWorkbook.from_path(folder / "a.xlsx")
    return {name: book.get_sheet_by_name(name).to_python()[2:] for name in book.sheet_names}


def column(rows, header):
    return [row[rows[0].index(header)] for row in rows[1:]]


def test_the_workbook_holds_the_life_the_wind_and_the_ranges(study, assessment, tmp_path):
    book, net = sheets(study, tmp_path, assessment=assessment), float(assessment.net_energy)
    years = net * 0.99 ** np.arange(3)
    assert column(book["Life"], "P50 (GWh)") == pytest.approx([*years, years.sum()])
    first = {row[0]: row[1] for row in book["Summary"]}
    assert first["Present value at 5%, P50"] == pytest.approx(80 * years @ 1.05 ** -np.arange(1, 4))
    assert first["Total of 3 years, P90"] < first["Total of 3 years, P50"]
    assert column(book["Gross to net"], "Step")[-2] == "Turbine performance"
    assert "turbine_" not in str(book["Summary"])
    for name, label in (("lost_to", "Project loses"), ("taken_from", "Neighbour loses")):
        for end in ("low", "high"):
            found = column(book["Neighbours"], f"{label}, {end} (GWh)")
            assert found == pytest.approx(assessment[f"{name}_{end}"].values)
    for name in ("By sector", "By stability"):
        lost = column(book[name], "Wake loss (GWh)")[-1]
        assert lost == pytest.approx(float(assessment.gross_energy) - net / 0.98, rel=1e-4)
    assert sum(sum(row[1:]) for row in book["Wind rose"][1:]) == pytest.approx(100)
    assert column(book["Curves"], "Power (kW)") == [250, 2500, 6000, 6000]
    assert column(book["Turbines"], "Turbine") == [1, 2, 3]
    assert column(book["Turbines"], "Label in the data") == [2, 3, 4]
    rows = book["Turbulence, all speeds"]
    waked = assessment.turbine_turbulence_intensity_by_speed.sel(speed=int(rows[0][2].split()[0]))
    assert [row[2] for row in rows[2:]] == pytest.approx(100 * waked.values)


def test_the_summary_and_the_pictures_have_the_ranges(assessment):
    low, high = (f"{assessment[f'lost_to_{end}'].item():.2f}" for end in ("low", "high"))
    text = assessment_summary(assessment)
    assert re.search(rf"Old .* range -{low} to -{high}\n", text)
    assert f"to {assessment.total_taken_from_high.item():.2f}) from its neighbours" in text
    ax = wx.plot.waterfall(assessment, ax=Figure().add_subplot())
    assert f"range −{low} to −{high}" in [text.get_text() for text in ax.texts]
    line = wx.plot.neighbours(assessment, ax=Figure().add_subplot()).collections[0].get_segments()
    assert line[0][:, 0] == pytest.approx([float(low), float(high)], abs=0.005)
    drawn = wx.plot.lifetime(assessment, ax=Figure().add_subplot()).lines[1].get_ydata()
    assert drawn == pytest.approx(assessment.lifetime_energy.sel(exceedance=90).values)


def test_an_assessment_without_the_new_variables_says_so(study, assessment, tmp_path):
    new = "(lost_to|taken_from).*_(low|high)|total_(lost|taken).*|present_value|exceedance_revenue"
    old = assessment.drop_dims(["operating_year", "sector", "speed", "stability"])
    old = old.drop_vars([name for name in old if re.fullmatch(new, name)])
    book = sheets(study, tmp_path, assessment=old)
    assert not {"Life", "Wind", "By sector", "Turbulence"} & set(book)
    assert column(book["Neighbours"], "Project loses, low (GWh)") == [""]
    assert assessment_summary(old).count("range not known") == 2


def test_the_title_block_and_the_checksums(study, tmp_path):
    (tmp_path / "secret").mkdir()
    (tmp_path / "secret" / "wind.csv").write_text("abc")
    asked = {"title_block": {"author": "=A1", "revision": 2}, "inputs": [tmp_path / "secret"]}
    book = sheets(study, tmp_path, **asked)
    assert {"Author: =A1", "Revision: 2"} <= {row[0] for row in book["Summary"]}
    assert book["Checksums"][1:] == [["wind.csv", ABC]] and "secret" not in str(book)


def test_a_store_has_one_checksum_and_a_missing_input_is_refused(tmp_path):
    (tmp_path / "a.zarr").mkdir()
    (tmp_path / "a.zarr" / "zarr.json").write_text("abc")
    listed = hashlib.sha256(f"{ABC}  zarr.json\n".encode()).hexdigest()
    assert checksums(tmp_path / "*.zarr").rows == [("a.zarr", listed)]
    with pytest.raises(wx.InputError, match="no file matches"):
        checksums([tmp_path / "b.csv"])


def test_the_table_of_losses_says_that_its_net_is_not_the_p50(study, assessment, tmp_path):
    wx.save_report(*study, tmp_path / "losses.csv", assessment=assessment)
    with (tmp_path / "losses.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = {row["farm"]: row for row in csv.DictReader(file)}
    p50, net = (float(rows["New"][name]) for name in ("p50_GWh", "net_energy_GWh"))
    assert p50 == pytest.approx(0.98 * net, rel=1e-4) and rows["Old"]["p50_GWh"] == ""
    assert "p50_GWh" in rows["New"]["note"] and "losses.csv" in targets(tmp_path)


def test_a_map_draws_the_lease_that_was_filled_or_given(turbines):
    def drawn(ds):
        lines = wx.plot.layout(ds, ax=Figure().add_subplot()).lines
        return [line.get_xydata() for line in lines if line.get_label() == "Lease"]

    longitude, latitude = np.transpose(RING)
    lease = shapely.Polygon(np.c_[geo.to_map(geo.crs_of(turbines), latitude, longitude)] / 1e3)
    for ds in (turbines, turbines.assign_attrs(leases=shapely.Polygon(RING).wkt)):
        assert shapely.hausdorff_distance(shapely.Polygon(*drawn(ds)), lease) < 0.002
    assert not drawn(turbines.isel(turbine=[0, 1]))
    with pytest.raises(wx.InputError, match="polygons as WKT"):
        drawn(turbines.assign_attrs(leases="lease.geojson"))
