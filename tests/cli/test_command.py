import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import bare

import wakexr as wx
from wakexr import synthetic
from wakexr.cli import options
from wakexr.cli.demo import demo_study
from wakexr.cli.main import main
from wakexr.cli.study_file import read_study, study_text

pytestmark = pytest.mark.slow

FILES = {"climatology.nc", "energy.nc", "losses.csv", "map.png", "report.html", "study.toml"}


def same_results(one, other):
    for name in ("climatology.nc", "energy.nc"):
        xr.testing.assert_allclose(
            bare(wx.open_result(one / name)), bare(wx.open_result(other / name))
        )


def test_help_loads_no_numerical_library():
    script = (
        "import sys; from wakexr.cli.main import main\n"
        "try: main(['run', '--help'])\n"
        "except SystemExit: print({'numpy', 'xarray', 'pandas', 'dask'} & set(sys.modules))"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "--turbines" in printed and printed.endswith("set()\n")


@pytest.mark.filterwarnings("error", "ignore:Annual figures")  # the demo itself has a whole year
def test_the_demo_says_that_it_is_synthetic(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(synthetic, "weather", partial(synthetic.weather, hours=24))
    assert main(["demo", "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr()
    assert "synthetic" in printed.out and "Warning" not in printed.err and "24/24" in printed.err
    assert "synthetic" in (tmp_path / "report.html").read_text("utf-8").split("</title>")[0]
    assert (pd.read_csv(tmp_path / "losses.csv").inputs == "synthetic").all()
    assert "synthetic" in wx.open_result(tmp_path / "climatology.nc").attrs["notes"]


def test_the_study_file_repeats_a_run_also_on_worker_processes(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    more = ["--by", "sector", "--atmosphere", "reduced_gravity=0.1m/s^2", "--loss-range"]
    assert main([*command, *more, "--out", "a"]) == 0
    assert {path.name for path in (tmp_path / "a").iterdir()} == FILES
    table = pd.read_csv("a/losses.csv", index_col="farm")
    power = bare(wx.open_result("a/energy.nc"))
    np.testing.assert_allclose(table.net_energy_GWh, power.farm_net_energy, atol=1e-4)
    parts = table.filter(like="_loss_GWh").sum(axis=1)
    np.testing.assert_allclose(parts, table.gross_energy_GWh - table.net_energy_GWh, atol=1e-3)
    assert table.loss_percent.between(table.loss_low_percent, table.loss_high_percent).all()
    assert "reduced_gravity: given" in power.attrs["atmosphere_sources"]
    assert main(["run", "a/study.toml", "--out", "b", "--workers", "2"]) == 0
    same_results(tmp_path / "a", tmp_path / "b")


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--bbox", "10", "10", "11", "11"], "box"),
        (["--cell-size", "10m"], "too large for memory"),
        (["--window", "20"], "no unit"),
        (["--atmosphere", "layer_depth=5m/s"], "cannot be converted"),
        (["--atmosphere", "layer_depth"], "NAME=VALUE"),
        (["--weather", "absent.nc"], "absent.nc"),
        (["--workers", "0"], "1 or more"),
        (["--availability", "97"], "between 0 and 1"),
    ],
)
def test_bad_input_gets_its_message_alone(command, tmp_path, capsys, more, message):
    assert main([*command, *more, "--out", str(tmp_path / "out")]) == 2
    printed = capsys.readouterr()
    assert message in printed.err and printed.err.count("\n") == 1 and not printed.out
    assert not (tmp_path / "out").exists()


def test_every_option_survives_the_study_file(tmp_path):
    odd = 'a "b" \\ ü\n\x7f😀'
    values = {
        "text": odd,
        "texts": [odd] * 9,
        "path": str(tmp_path / "out"),
        "paths": [str(tmp_path.parent / "era5" / "*.nc")],
        "box": [-3.3, 51, 8.7, 59],
        "span": [2030, 2054],
        "number": 1e-5,
        "count": 3,
        "switch": False,
        "pairs": {odd: odd, "a.b": "c=d"},
        "lists": {odd: [odd, "!*"], "none": []},
        "price": "80 EUR/MWh",
    }
    study = {name: values[option.kind] for name, option in options.OPTIONS.items()}
    (tmp_path / "study.toml").write_text(study_text(study, tmp_path), "utf-8-sig")
    assert read_study(tmp_path / "study.toml") == study


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("turbine = 'a.csv'", "Did you mean 'turbines'"),
        ("bbox = [1, 2, 3]", "four numbers"),
        ("regional = 'no'", "true or false"),
        ("window = 20 km", "not valid TOML"),
    ],
)
def test_a_wrong_study_file_is_refused(tmp_path, text, message):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(wx.InputError, match=message):
        read_study(tmp_path / "study.toml")


@pytest.mark.parametrize("more", [[], ["--regional", "--cluster-size", "80km"]])
def test_a_day_of_the_german_bight(data, tmp_path, capsys, more):
    farms = data / "farms" / "europe"
    arguments = ["--turbines", farms / "turbines.csv", "--curves", farms / "power_curves.zip"]
    arguments += ["--weather", *(data / "weather" / "german_bight_2007").glob("*.nc")]
    arguments += ["--bbox", 5.5, 53.6, 8.3, 55.3, "--start", "2007-04-01", "--end", "2007-04-01"]
    assert main(["run", *map(str, arguments), *more, "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert "1,479 turbines in 25 farms" in printed
    assert "layer depth H estimated" in printed and "geostrophic wind estimated" in printed
    assert "Copernicus" in (tmp_path / "report.html").read_text("utf-8")
    maps = bare(wx.open_result(tmp_path / "climatology.nc"))
    assert (maps.attrs["clusters"] > 1) == bool(more)
    peak = maps.mean_deficit.isel(maps.mean_deficit.argmax(...))
    assert np.hypot(maps.turbine_x - peak.x, maps.turbine_y - peak.y).min() < 3e3


@pytest.mark.filterwarnings("error::wakexr.core.errors.WakexrWarning", "ignore:Annual")
def test_the_readme_example_runs_on_the_demos_inputs(tmp_path, monkeypatch):
    readme = (Path(__file__).parents[2] / "README.md").read_text("utf-8")
    monkeypatch.setattr(synthetic, "weather", partial(synthetic.weather, hours=24))
    monkeypatch.chdir(tmp_path)
    demo_study(Path("wakexr-demo"))
    exec(readme.split("```python\n")[1].split("```")[0], {})
    assert bare(wx.open_result("maps.nc")).hours == 24
    assert Path("wakes.png").stat().st_size > 10_000
