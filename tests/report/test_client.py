import csv
import re
from html import unescape

import numpy as np
import openpyxl
import pytest
from cases import bare, make_turbines
from matplotlib.figure import Figure
from python_calamine import CalamineWorkbook

import wakexr as wx
from wakexr.report.document import Column, Document, Table
from wakexr.report.facts import Facts
from wakexr.report.text import assessment_summary, write_losses
from wakexr.report.workbook import write_workbook

pytestmark = pytest.mark.slow

PROJECT = "<b>$P$ & Co"
NEIGHBOURS = ["=1+1", "007", "1-2", "#N/A", "bell\a", "_x0041_", "Far", "Late"]
GRID = {"domain": "128 km", "window": "10 km", "cell_size": "2 km"}


def results(turbines, air):
    power = wx.energy(turbines, air).compute()
    return turbines, air, wx.climatology(turbines, air, thrust=power, **GRID).compute(), power


@pytest.fixture(scope="module")
def turbines():
    around = (2e3 + 700 * np.arange(8)) * np.exp(2.4j * np.arange(8))
    places = np.array([0, 700, 700j, *around])
    turbines = make_turbines(places.real, places.imag, [PROJECT] * 3 + NEIGHBOURS)
    return turbines.assign(generated=turbines.farm == PROJECT)


@pytest.fixture(scope="module")
def air():
    """Synthetic weather without the attributes that say so, to stand for real weather."""
    weather = wx.synthetic.weather().isel(time=slice(0, None, 731))
    weather.attrs = {}
    return wx.atmosphere(weather)


@pytest.fixture(scope="module")
def assessment(turbines, air):
    scenarios = {"today": NEIGHBOURS[:-1], "alone": []}
    more = {"losses": {"electrical": "2 %"}, "prices": "80 EUR/MWh"}
    return wx.assess(turbines, air, PROJECT, scenarios=scenarios | {"2035": ["Late"]}, **more)


@pytest.fixture(scope="module")
def study(turbines, air):
    return results(turbines.isel(turbine=slice(-1)), air)


def sheets(path):
    """Each sheet's header and rows, as a reader that shares no code with the writer sees them."""
    book = CalamineWorkbook.from_path(path)
    return {name: book.get_sheet_by_name(name).to_python()[2:] for name in book.sheet_names}


def by_label(rows):
    return {row[0]: dict(zip(rows[0], row, strict=True)) for row in rows[1:]}


@pytest.fixture(scope="module")
def book(study, assessment, tmp_path_factory):
    path = tmp_path_factory.mktemp("book") / "report.XLSX"
    wx.save_report(*study, path, assessment=assessment)
    return sheets(path.rename(path.with_suffix(".xlsx")))


@pytest.mark.filterwarnings("error", "ignore:Annual figures", "ignore:The default load_merged")
def test_the_page_opens_with_the_project_and_has_the_workbooks_tables(
    study, assessment, book, tmp_path
):
    wx.save_report(*study, tmp_path / "report.html", assessment=assessment)
    page = re.sub(r'src="data:[^"]*"', "", (tmp_path / "report.html").read_text("utf-8"))
    main = bare(assessment).isel(scenario=0)
    p90 = main.exceedance_energy.sel(exceedance=90, horizon=10)
    order = [
        f"{float(main.net_energy):.1f} GWh",
        f"{float(p90):.1f} GWh",
        "Waterfall",
        "also after these losses: electrical",
    ]
    order += [
        "not been validated",
        "(assumed)",
        "All neighbours",
        ">Scenarios<",
        "Appendix",
        "Froude",
    ]
    places = [page.index(text) for text in order]
    assert places == sorted(places)
    assert "<title>Wake and energy report" in page[:1024] and "<b>" not in page
    assert "in a generated layout" in page and "synthetic inputs" not in page
    assert "Largest losses" not in page and "Loss matrix" not in book
    unshown = ("Summary", "Notes", "Credits", "Wind rose", "Curves", "Turbulence, all speeds")
    tables = [rows for name, rows in book.items() if name not in unshown]
    for markup, rows in zip(re.findall("<table.*?</table>", page, re.S), tables, strict=True):
        cells = map(unescape, re.findall(r"<t[hd](?: [^>]*)?>(.*?)</t[hd]>", markup, re.S))
        for shown, value in zip(cells, (value for row in rows for value in row), strict=True):
            if isinstance(value, float):
                half = 0.5001 * 10.0 ** -len(shown.partition(".")[2])
                assert abs(float(shown.replace("−", "-").replace(",", "")) - value) <= half
            else:
                assert shown == value or (shown, value) == ("–", "")


def test_the_tables_are_the_assessments_and_add_up(assessment, book):
    whole = bare(assessment)
    main = whole.isel(scenario=0)
    steps = book["Gross to net"][1:]
    for column, net in ((1, main.net_energy), (4, main.revenue / 1e3)):
        assert sum(row[column] for row in steps[:-1]) == pytest.approx(float(net))
        assert steps[-1][column] == pytest.approx(float(net))
    assert by_label(book["Gross to net"])["Electrical"]["Efficiency (%)"] == pytest.approx(98)
    rows = by_label(book["Neighbours"])
    assert set(rows) == {*NEIGHBOURS[:-1], "Neighbours together", "All neighbours"}
    for name in NEIGHBOURS[:-1]:
        found = rows[name]["Project loses (GWh)"], rows[name]["Neighbour loses (GWh)"]
        own = main.sel(farm=name)
        assert found == pytest.approx((float(own.lost_to), float(own.taken_from)))
    scenarios = by_label(book["Scenarios"])
    gained = (scenarios["alone"]["P50 (GWh)"] - scenarios["today"]["P50 (GWh)"]) / 0.98
    assert rows["All neighbours"]["Project loses (GWh)"] == pytest.approx(gained, rel=1e-4)
    late = by_label(book["Neighbours by scenario"])["Late"]
    assert late["today: project loses (GWh)"] == ""
    lost = whole.lost_to.sel(scenario="2035", farm="Late")
    assert late["2035: project loses (GWh)"] == pytest.approx(float(lost))
    for name in ("Turbines", "By month"):
        rows = [row for label, row in by_label(book[name]).items() if label != "Year"]
        parts = [row.get("Net (GWh)", row.get("Net energy (GWh)")) for row in rows]
        assert sum(parts) == pytest.approx(float(main.net_energy), rel=1e-5)
    power = main.mean_power_by_month_and_hour.sel(month=1, hour=11)
    assert by_label(book["12 by 24"])[11]["Jan (MW)"] == pytest.approx(float(power))


def test_the_waterfall_groups_small_neighbours_and_ends_at_the_p50(assessment):
    ax = wx.plot.waterfall(assessment, ax=Figure().add_subplot())
    labels, bars = [label.get_text() for label in ax.get_yticklabels()], ax.patches
    assert labels[8:] == [
        "2 other neighbours",
        "Neighbours together",
        "Electrical",
        "Net energy, P50",
    ]
    ends = [bar.get_x() + bar.get_width() for bar in bars]
    starts = [ends[0], *(bar.get_x() for bar in bars[1:-1])]
    assert ends[1:] == pytest.approx(starts)
    assert ends[-1] == pytest.approx(float(bare(assessment).net_energy[0]))
    alone = wx.plot.waterfall(assessment.sel(scenario="alone"), ax=Figure().add_subplot())
    assert len(alone.patches) == 5 and "alone" in alone.get_title()
    with pytest.raises(wx.InputError, match="Keep every 'cause'"):
        wx.plot.waterfall(assessment.isel(cause=slice(1, None)))


def test_the_printed_summary_has_every_scenario(assessment):
    text, net = assessment_summary(assessment), bare(assessment).net_energy.values
    assert re.search(rf"Net energy, P50 +{net[0]:.2f}", text)
    assert f"Scenario alone: P50 {net[1]:.2f} GWh" in text and "\a" not in text


def test_an_assessment_of_other_turbines_is_refused(study, assessment, tmp_path):
    for other, message in (
        (assessment.sel(scenario="2035"), "differ in the farm"),
        (assessment.assign_coords(turbine_x=assessment.turbine_x + 50), "another layout"),
        (study[3], "wx.assess returns"),
    ):
        with pytest.raises(wx.InputError, match=message):
            wx.save_report(*study, tmp_path / "a.xlsx", assessment=other)


def test_a_lone_project_in_weighted_states(turbines, air, tmp_path):
    states = air.isel(time=[0, 1, 2]).drop_vars("time").rename(time="state")
    states["wind_speed"] = states.wind_speed * np.array([0, 1, 1])
    states = states.assign(probability=("state", [0.1, 0.5, 0.4]))
    states.attrs |= {"period": "1990 to 2023", "notes": "The weather is synthetic."}
    lone = turbines.isel(turbine=[0, 1])
    study = results(lone, states)
    wx.save_report(*study, tmp_path / "a.xlsx", assessment=wx.assess(lone, states))
    book = sheets(tmp_path / "a.xlsx")
    calm = by_label(book["Estimated"])["calm: counted as time without wakes"]
    assert (calm["States"], calm["Share (%)"]) == (1, pytest.approx(10))
    assert not {"Neighbours", "Scenarios", "By month"} & set(book)
    summary = openpyxl.load_workbook(tmp_path / "a.xlsx")["Summary"]
    assert "synthetic inputs" in summary["A1"].value and "1990 to 2023" in summary["A2"].value
    assert any("Nothing is deducted for availability" in row[0] for row in book["Summary"])


def test_the_regional_tables_mark_only_the_generated_farm(study, tmp_path):
    wx.save_report(*study, tmp_path / "a.xlsx")
    rows = by_label(sheets(tmp_path / "a.xlsx")["Farms"])
    assert set(rows) == {f"{PROJECT} (generated layout)", *NEIGHBOURS[:-1], "All farms"}
    factor = 100 * float(bare(study[3]).power.isel(turbine=4).mean()) / 6e6
    assert rows["007"]["Capacity factor (%)"] == pytest.approx(factor, rel=1e-5)
    write_losses(Facts.of(study[0], *study[2:], None), tmp_path / "losses.csv")
    with (tmp_path / "losses.csv").open(encoding="utf-8-sig", newline="") as file:
        table = {row["farm"]: row for row in csv.DictReader(file)}
    assert (table[PROJECT]["inputs"], table["007"]["inputs"]) == ("generated layout", "")
    name, written = list(table["007"].items())[-1]
    assert name == "capacity_factor_percent" and float(written) == pytest.approx(factor, abs=1e-4)


def test_any_text_comes_back_from_a_workbook_as_it_went_in(tmp_path):
    pieces = [*"=+-@'\"<&\t\r\n\0\x1b _1東😀", "_x000D_", "TRUE", "1e5", "#REF!"]
    random = np.random.default_rng(0)
    texts = [
        "".join(pieces[i] for i in random.integers(len(pieces), size=1 + n % 4)) for n in range(300)
    ]
    table = Table("Names", [Column("=Name", texts), Column("Size", np.arange(300) / 7, "m", 1)])
    write_workbook(Document("", "", "=A1", "+1", [table]), tmp_path / "a.xlsx")
    header, *rows = sheets(tmp_path / "a.xlsx")["Names"]
    assert header == ["=Name", "Size (m)"] and [row[0] for row in rows] == texts
    assert [row[1] for row in rows] == pytest.approx(np.arange(300) / 7)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.properties.creator == f"wakexr {wx.__version__}"
    assert not [c for sheet in book for row in sheet for c in row if c.data_type in ("f", "e")]
