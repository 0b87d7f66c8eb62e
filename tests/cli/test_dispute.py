"""From one command to the dispute's report."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from cases import bare, make_turbines

import wakexr as wx
from wakexr.cli import options
from wakexr.cli.main import _parser, main
from wakexr.cli.study_file import read_study, study_text

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::wakexr.WakexrWarning")]

NEW, NEAR = "<b>New", "=Near"
FARMS = make_turbines(
    [0, 0, 2e3, 2.7e3, 45e3], [0, 600, 300, 600, 9e3], [NEW, NEW, NEAR, NEAR, "Far"]
)
TIME = pd.date_range("2001-12-31 12:00", periods=36, freq="h")


@pytest.fixture(scope="module")
def flags(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dispute")
    wx.save(FARMS, folder / "turbines.nc")
    wx.save(wx.synthetic.weather(hours=36).assign_coords(time=TIME), folder / "weather.nc")
    # The price is 100 in 2001 and 0 in 2002, in a zone that is an hour ahead.
    table = {"when": TIME + pd.Timedelta("1h"), "mine": 100.0 * (TIME.year == 2001)}
    pd.DataFrame(table).to_csv(folder / "prices.csv", index=False)
    files = ["run", "--turbines", folder / "turbines.nc", "--weather", folder / "weather.nc"]
    files += ["--domain", "200km", "--cell-size", "4km", "--window", "10km"]
    prices = ["--prices", folder / "prices.csv", "--price-names", "time=when", "price=mine"]
    prices += ["--prices-with", "units=GBP/MWh", "timezone=Europe/Berlin"]
    return list(map(str, files)), list(map(str, prices))


def test_the_page_the_workbook_and_the_summary_give_the_same_answer(flags, tmp_path, capsys):
    assert main([*flags[0], *flags[1], "--impact", NEW, "--out", str(tmp_path)]) == 0
    impact = bare(wx.open_result(tmp_path / "impact.nc"))
    theirs = impact.sel(farm=[NEAR, "Far"])
    loss = [-theirs[f"farm_energy_change{end}"].values for end in ("", "_high", "_low")]
    in_2001 = theirs.farm_energy_change_by_year.sel(year=2001)
    np.testing.assert_allclose(theirs.farm_energy_change_value, 1e5 * in_2001, rtol=1e-6)

    said = "would cost 2 neighbours {:.3f} GWh ({:.3f} to {:.3f}) a year".format(*np.sum(loss, 1))
    page = (tmp_path / "report.html").read_text("utf-8")
    assert said in capsys.readouterr().out and page.index(said) < page.index("<h2>")
    assert NEW not in page and "The wind that it takes away" in page
    assert "1 neighbour farther off" in page

    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    sheet = {name: list(book[name].iter_rows(4, values_only=True)) for name in book.sheetnames}
    assert [row[0] for row in sheet["Neighbours"]] == [NEAR, "Far", "All neighbours"]
    np.testing.assert_allclose([row[3:6] for row in sheet["Neighbours"][:2]], np.transpose(loss))
    for name in ("By month", "By sector"):
        parts = np.array([row[1:4] for row in sheet[name]])
        np.testing.assert_allclose(parts.sum(axis=0), np.sum(loss, 1), rtol=1e-6)
    assert sheet["By year"][0][:2] == ("2001", pytest.approx(-3 * float(in_2001.sum())))

    air = wx.atmosphere(wx.synthetic.weather(hours=36))
    study = [FARMS, air, *(wx.open_result(tmp_path / f"{n}.nc") for n in ("climatology", "energy"))]
    other = impact.assign(farm_net_energy_with=impact.farm_net_energy_without)
    for wrong, message in (
        (impact.drop_vars("farm_energy_change_low"), "uncertainty=True"),
        (other, "not of the same study"),
    ):
        with pytest.raises(wx.InputError, match=message):
            wx.save_report(*study, tmp_path / "wrong.txt", impact=wrong)

    # A region's pairs have their range too: the solved one, or else a rule of thumb.
    spread = bare(wx.loss_range(FARMS, air))
    for given in (spread, None):
        wx.save_report(*study, tmp_path / "region.xlsx", loss_range=given)
        book = openpyxl.load_workbook(tmp_path / "region.xlsx")
        name, *_, middle, low, high = next(book["Largest losses"].iter_rows(4, values_only=True))
        pair = spread.sel(dict(zip(("farm", "source_farm"), name.split(" to "), strict=True)))
        solved = pair.loss_matrix_low, pair.loss_matrix_high
        np.testing.assert_allclose((low, high), solved if given else (middle / 3, middle * 3))


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--impact", "Nwe"], "no farm 'Nwe'"),
        (["--impact", NEW, NEAR, "Far"], "needs a neighbour"),
        (["--impact", NEW, "--project", NEW], "each write a report"),
        (["--impact", NEW, "--commissioning"], "takes no --commissioning"),
        (["--impact", NEW, "--years", "2030", "2040"], "--years needs --project"),
        (["--second-model", "TurbOPark"], "needs --project or --impact"),
        (["--impact", NEW, "--prices", "9 EUR/MWh", "--prices-with", "area=DK1"], "need a table"),
    ],
)
def test_flags_that_cannot_act_are_refused(flags, tmp_path, capsys, more, message):
    assert main([*flags[0], *more, "--out", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err


def test_a_life_and_a_title_block_pass_through_the_study_file(tmp_path):
    typed = ["run", "--years", "2030", "2054", "--title-block", "date=2030-01-02"]
    study = options.given(_parser().parse_args(typed))
    text = study_text(study, tmp_path).replace('"2030-01-02"', "2030-01-02")  # TOML's own date
    (tmp_path / "study.toml").write_text(text)
    expected = {"years": [2030, 2054], "title_block": {"date": "2030-01-02"}}
    assert read_study(tmp_path / "study.toml") == study == expected
