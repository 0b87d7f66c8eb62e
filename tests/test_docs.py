"""Every Python snippet and wakexr command of the docs runs, on small synthetic files."""

import json
import re
import shlex
import warnings
import zipfile
from functools import partial
from glob import glob
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from distributed import Client

import wakexr as wx
from wakexr import synthetic
from wakexr.cli.main import main
from wakexr.io.records.part import Format, Part, Reading
from wakexr.studies.engine.time_groups import Statistic

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(python|sh|toml|json)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [path for path in sorted(ROOT.glob("docs/*.md")) if BLOCK.search(path.read_text("utf-8"))]
pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore:The weather has at most one value a day"),
]
LOCAL = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}


def write_inputs():
    """The files that the pages name. The weather has every 300th hour, and one is missing."""
    farms = ["Alpha Ventus", "Gode Wind 3"]
    layout = pd.DataFrame({"farm": np.repeat(farms, 2), "longitude": [6.6, 6.62, 6.9, 6.92]})
    layout = layout.assign(latitude=54.0, hub_height=105, rotor_diameter=154, turbine_type="T")
    layout.to_csv("turbines.csv", index=False)
    curve = [(4, 200, 0.8), (8, 2500, 0.8), (12, 7000, 0.5), (25, 7000, 0.05)]
    with zipfile.ZipFile("power_curves.zip", "w") as archive:
        archive.writestr("T.csv", pd.DataFrame(curve, columns=["ws", "power", "ct"]).to_csv())
    points = "".join(
        f'<DataPoint WindSpeed="{speed}" PowerOutput="{2e3 * power}" ThrustCoEfficient="{ct}"/>'
        for speed, power, ct in curve
    )
    Path("15MW.wtg").write_text(
        '<WindTurbineGenerator Description="15MW" RotorDiameter="240"><SuggestedHeights><Height>150'
        '</Height></SuggestedHeights><PerformanceTable AirDensity="1.225"><DataTable>'
        f"{points}</DataTable></PerformanceTable></WindTurbineGenerator>"
    )
    ring = [[6.0, 54.2], [6.1, 54.2], [6.1, 54.25], [6.0, 54.25], [6.0, 54.2]]
    shapes = {
        "leases": ({"type": "Polygon", "coordinates": [ring]}, {"name": "Lease"}),
        "zones": ({"type": "Polygon", "coordinates": [ring]}, {"name": "Zone"}),
        "planned": ({"type": "Point", "coordinates": ring[0]}, layout.iloc[0].drop("farm")[2:]),
    }
    for name, (geometry, facts) in shapes.items():
        facts = json.loads(pd.Series(facts).to_json())
        features = [{"type": "Feature", "geometry": geometry, "properties": facts}]
        text = json.dumps({"type": "FeatureCollection", "features": features})
        Path(f"{name}.geojson").write_text(text)

    time = pd.Timestamp("2007-04-14 12:00") + pd.to_timedelta(300 * np.arange(-8, 21), "h")
    wind = np.random.default_rng(1).normal(6, 3, (2, time.size))
    wind[:, 0] = np.nan
    Path("era5").mkdir()
    xr.Dataset(
        {n: ("time", w, {"units": "m s**-1"}) for n, w in zip(["u100", "v100"], wind, strict=True)},
        {"time": time, "latitude": 54.0, "longitude": 6.75},
    ).to_netcdf("era5/synthetic.nc")
    mast = {"Zeit": time[:3], "Anemo 1": [30, 36, 40], "Fahne": [250, 260, 270]}
    pd.DataFrame(mast).to_excel("mast.xlsx", index=False)


@pytest.fixture
def names(tmp_path, monkeypatch):
    """What the pages take for granted, in a folder with their files, and with no real cluster."""
    plt.close("all")  # with those that the docstrings' examples left open, a page would have 20
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(synthetic, "weather", partial(synthetic.weather, hours=12))
    write_inputs()
    turbines = wx.open_turbines("turbines.csv", curves="power_curves.zip")
    weather = wx.open_weather("era5", near=turbines)
    internal = {kind.__name__: kind for kind in (Format, Part, Reading, Statistic, Path)}
    air = wx.atmosphere(weather)
    queue = SimpleNamespace(scale=lambda jobs: None, scheduler_address="none")
    clusters = {"Client": lambda *_, **__: Client(**LOCAL), "SLURMCluster": lambda **_: queue}
    yield (
        dict(wx=wx, xr=xr, pd=pd, turbines=turbines, weather=weather, air=air) | internal | clusters
    )
    plt.close("all")


def run_page(page, names):
    ran = 0
    for language, text in BLOCK.findall(page.read_text("utf-8")):
        if language in ("toml", "json"):
            Path("study.toml" if language == "toml" else "lease.geojson").write_text(text)
        elif language == "python":
            text = re.sub(r"from \w+ import (Client|SLURMCluster)", "", text)
            exec(compile(f"{{{text}}}" if text.startswith('"') else text, page, "exec"), names)
            ran += 1
        else:
            for line in text.replace("\\\n", " ").splitlines():
                program, *words = shlex.split(line.split(" > ")[0], comments=True)
                if program == "wakexr":
                    assert main([w for word in words for w in glob(word) or [word]]) == 0, line
                    ran += 1
    return ran


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_a_page_runs(page, names):
    text = page.read_text("utf-8")
    assert run_page(page, names) >= text.count("```python")
    if page.stem == "tutorial":  # whose first hour is missing
        january = wx.to_cf(names["power"].power.sel(time="2007-01")).values
        assert np.isnan(january[0]).all()
        mean = wx.to_cf(names["monthly"]).isel(time=0).sum()
        assert mean == pytest.approx(january[1:].sum(axis=1).mean() / 1e6)


def test_the_table_of_idioms_is_true(names):
    page = ROOT / "docs" / "other-tools.md"
    run_page(page, names)
    rows = re.findall(r"^\| `(.*)` \| (.*) \| `(.*)` \|$", page.read_text("utf-8"), re.MULTILINE)
    assert len(rows) >= 10
    for plain, outcome, better in rows:
        with warnings.catch_warnings(action="error", category=pint.UnitStrippedWarning):
            right = eval(better, names)
        if outcome.startswith("An error"):
            with pytest.raises((TypeError, ValueError, KeyError)):
                eval(plain, names)
        elif "with a warning" in outcome:
            with pytest.warns(pint.UnitStrippedWarning):
                eval(plain, names)
        elif "false everywhere" in outcome:
            assert not eval(plain, names).any()
        else:
            assert eval(plain, names).pint.units != right.pint.units
