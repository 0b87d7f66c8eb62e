"""A project's assessment from the command, on a day of the demo's synthetic files."""

from unittest.mock import Mock

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from cases import bare

import wakexr as wx
from wakexr.cli import run_command
from wakexr.cli.main import main

pytestmark = pytest.mark.slow

PROJECT = ["--project", "Synthetic East"]


@pytest.fixture(scope="module")
def folder(command, tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    prices = pd.DataFrame({"HOUR": range(24), "PRICE (EUR/MWH)": np.repeat([0.0, 100.5], 12)})
    prices.to_csv(folder / "prices.csv", index=False, sep=";", decimal=",")
    brief = ["--scenarios", "today=*,!*North", "later=*", "--losses", "electrical=2%"]
    brief += ["--prices", str(folder / "prices.csv"), "--out", str(folder / "out")]
    assert main([*command, *PROJECT, *brief]) == 0
    return folder / "out"


def test_the_files_of_a_project_agree(folder):
    study = bare(wx.open_result(folder / "assessment.nc")).sel(scenario="today")
    power = bare(wx.open_result(folder / "energy.nc"))
    assert power.farm.values.tolist() == ["Synthetic East", "Synthetic West"]
    waked = power.farm_net_energy.sel(farm="Synthetic East").item()
    assert study.net_energy == pytest.approx(0.98 * waked, rel=1e-5)
    afternoon = power.power[12:, power.turbine_farm.values == "Synthetic East"].sum().item() / 24
    assert study.revenue == pytest.approx(0.98 * afternoon * 8760e-6 * 100.5, rel=1e-5)
    page = (folder / "report.html").read_text("utf-8")
    assert f"{study.net_energy.item():,.0f} GWh" in page and "electrical: 2%" in page
    assert "left out, such as availability, turbine performance" in page


def test_the_study_file_repeats_it_but_never_replaces_an_edited_workbook(folder, capsys):
    first = bare(wx.open_result(folder / "assessment.nc"))
    assert main(["run", str(folder / "study.toml")]) == 0
    xr.testing.assert_allclose(bare(wx.open_result(folder / "assessment.nc")), first)
    book = openpyxl.load_workbook(folder / "report.xlsx")
    book.properties.lastModifiedBy = "a spreadsheet program"
    book.save(folder / "report.xlsx")
    assert main(["run", str(folder / "study.toml")]) == 2
    assert "report.xlsx was not written by wakexr, or has been edited" in capsys.readouterr().err


def test_a_region_is_condensed(command, tmp_path):
    assert main([*command, "--condense", "12", "--out", str(tmp_path)]) == 0
    power = bare(wx.open_result(tmp_path / "energy.nc"))
    assert power.sizes["state"] == 12 and "condensed from 24 steps to 12" in power.notes


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--losses", "electrical=2%"], "--losses needs --project"),
        (["--project", "Synthetic east"], "Did you mean 'Synthetic East'"),
        ([*PROJECT, "--scenarios", "today"], "write it as NAME=FARM,FARM"),
        ([*PROJECT, "--prices", "80 EUR"], "not money over energy"),
        (["--measured-with", "height=100m"], "needs --measured"),
    ],
)
def test_a_bad_brief_is_refused_before_anything_is_solved(
    command, tmp_path, capsys, solved, flags, message
):
    assert main([*command, *flags, "--out", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err and not solved


def test_a_condensed_project_has_months_and_resumes_with_agreeing_energies(
    command, tmp_path, monkeypatch, solved
):
    more = ["--condense", "20", "--by", "month", "--direction-uncertainty", "1"]
    line = [*command, *PROJECT, *more, "--scenarios", "alone=", "--out", str(tmp_path)]
    with monkeypatch.context() as patch:
        patch.setattr(run_command, "_write", Mock(side_effect=KeyboardInterrupt))
        assert main(line) == 130
    solved.clear()
    assert main(line) == 0 and not solved
    power, study = (bare(wx.open_result(tmp_path / f"{n}.nc")) for n in ("energy", "assessment"))
    assert power.direction_uncertainty_degrees == study.direction_uncertainty_degrees == 1
    assert (power.sizes["time"], study.solved_steps) == (24, 20)
    january = power.farm_net_energy_by_month.sel(month=1).item()
    assert january == pytest.approx(study.net_energy.item(), rel=0.01)
