import csv
from html.parser import HTMLParser

import numpy as np
import pytest
import xarray as xr
from cases import bare, make_air
from matplotlib.figure import Figure

import wakexr as wx
from wakexr.report.facts import Facts
from wakexr.report.text import write_losses

NAMES = ['<script>alert("x")</script> & Co', "=1+1, $\\frac{a$", "007 東海"]


@pytest.fixture(scope="module")
def study():
    turbines = wx.synthetic.turbines().isel(turbine=slice(None, None, 3))
    names = np.array(NAMES)[np.unique(turbines.farm, return_inverse=True)[1]]
    turbines = turbines.assign(farm=("turbine", names)).assign_attrs(credit="<img src=x> Agency")
    air = wx.atmosphere(wx.synthetic.weather(hours=30))
    power = wx.energy(turbines, air).compute()
    maps = wx.climatology(turbines, air, thrust=power, domain="128 km", window="15 km").compute()
    return turbines, air, maps, power


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts += filter(None, [data.strip()])


@pytest.mark.slow
@pytest.mark.filterwarnings("error", "ignore:Annual figures")
def test_the_report_opens_with_the_answer_and_keeps_names_as_text(study, tmp_path):
    wx.save_report(*study, tmp_path / "report.html", settings={"<b>": "<i>"})
    page = Page((tmp_path / "report.html").read_text("utf-8"))
    assert not page.tags & {"script", "link", "b", "i"}
    assert len(page.links) == 9 and all(link.startswith("data:image/png") for link in page.links)
    power = bare(study[3])
    for name in NAMES:
        row = page.texts.index(name)
        assert row < page.texts.index("Wake map")
        assert page.texts[row + 1] == f"{float(power.farm_net_energy.sel(farm=name)):,.1f}"
        assert page.texts[row + 2] == f"{100 * float(power.farm_loss_fraction.sel(farm=name)):.1f}"
    assert "<img src=x> Agency" in page.texts
    assert any("taken as neutral" in text for text in page.texts)
    assert any("scaled from 30 hours" in text for text in page.texts)


@pytest.mark.slow
def test_the_report_splits_the_loss_by_stability(study, tmp_path):
    length = xr.DataArray([-200.0] * 20 + [300.0] * 10, dims="time", attrs={"units": "m"})
    turbines, air = study[0], wx.atmosphere(study[1], obukhov_length=length)
    power = wx.energy(turbines, air).compute()
    maps = wx.climatology(turbines, air, thrust=power, domain="128 km", window="15 km")
    wx.save_report(turbines, air, maps, power, tmp_path / "report.html")
    texts = Page((tmp_path / "report.html").read_text("utf-8")).texts
    stable = bare(power).isel(time=slice(20, None))
    loss = 100 * (1 - stable.power.sum() / stable.free_power.sum())
    wake = stable.farm_wake_length.mean() / 1e3
    row = texts[texts.index("Stable") :]
    assert (row[1], row[2], row[4]) == ("33.3", f"{loss:.1f}", f"{wake:.1f}")
    assert "Neutral" not in texts and not any("taken as neutral" in text for text in texts)


@pytest.mark.slow
def test_a_report_of_one_farm_in_one_undated_calm(study, tmp_path):
    turbines, air = study[0].isel(turbine=[0]), make_air(wind_speed=0.5)
    maps = wx.climatology(turbines, air, domain="64 km", window="10 km")
    wx.save_report(turbines, air, maps, wx.energy(turbines, air), tmp_path / "report.html")
    texts = Page((tmp_path / "report.html").read_text("utf-8")).texts
    assert "0 GWh" in texts and not any("nan" in text.split() for text in texts)


def test_csv_names_are_never_formulas(study, tmp_path):
    write_losses(Facts.of(study[0], *study[2:], None), tmp_path / "losses.csv")
    with (tmp_path / "losses.csv").open(encoding="utf-8-sig", newline="") as file:
        names = {row["farm"] for row in csv.DictReader(file)}
    assert names == {NAMES[0], "'" + NAMES[1], NAMES[2]}


def test_a_map_is_north_up_in_km_and_centred_on_zero(study):
    maps = study[2].isel(y=slice(None, None, -1)).transpose("x", ...)
    ax = Figure().add_subplot()
    assert wx.plot.wake_map(maps, "mean_pressure", margin="500 km", ax=ax) is ax
    mesh = ax.collections[0]
    np.testing.assert_array_equal(mesh.get_array(), bare(study[2]).mean_pressure)
    assert ax.get_ylim() == (maps.y.min() / 1e3 - 0.5, maps.y.max() / 1e3 + 0.5)
    assert mesh.norm(0) == 0.5 and mesh.colorbar.ax.get_ylabel() == "mean pressure (Pa)"
    assert len(ax.lines) >= 3
    with pytest.raises(wx.InputError, match="Select one"):
        wx.plot.wake_map(maps, "exceedance")


def test_bars_add_up_to_each_farms_loss(study):
    ax = wx.plot.losses(study[3], ax=Figure().add_subplot())
    total = sum(np.array([bar.get_width() for bar in bars]) for bars in ax.containers)
    np.testing.assert_allclose(total, 100 * np.sort(bare(study[3]).farm_loss_fraction))


def test_the_wind_rose_points_where_the_wind_comes_from():
    air = make_air(wind_direction=xr.DataArray([90, 92, 359, np.nan], dims="time"))
    ax = wx.plot.wind_rose(air, sectors=4, ax=Figure().add_subplot(polar=True))
    shares = sum(np.array([bar.get_height() for bar in bars]) for bars in ax.containers)
    np.testing.assert_allclose(shares, [100 / 3, 200 / 3, 0, 0])
    centre, east = ax.transData.transform([(0, 0), (np.pi / 2, 50)])
    assert east[0] > centre[0] and east[1] == pytest.approx(centre[1])


def test_the_flow_at_an_unknown_time_is_refused(study):
    with pytest.raises(wx.InputError, match="no time"):
        wx.plot.flow(*study[:2], "1999-01-01")
