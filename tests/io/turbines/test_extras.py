"""The columns that we do not use stay on the result."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import wakexr as wx
from wakexr.core.units import dequantify

pytestmark = pytest.mark.filterwarnings("error::wakexr.WakexrWarning", "ignore:Annual figures")
COLUMNS = {
    "row": ("row", ["1", "1", "2", "2"], [1, 1, 2, 2]),
    "Water depth (m)": ("Water_depth_m", ["20.5", "", "n/a", "31"], [20.5, np.nan, np.nan, 31]),
    "string/feeder": ("string_feeder", ["007", "8", "9", ""], ["007", "8", "9", ""]),
    "Row": ("Row_2", ["A", "2", "NA", "=x"], ["A", "2", "NA", "=x"]),
    "section": ("section", ["1.1", "1.10", "2", "3"], ["1.1", "1.10", "2", "3"]),
    "cluster": ("cluster_column", [*"nnss"], [*"nnss"]),
    "notes": ("notes_column", ["Rødsand", "", "", "<b>"], ["Rødsand", "", "", "<b>"]),
    "time": ("time_column", ["", "", "", ""], ["", "", "", ""]),
    "#": ("column", ["1", "2", "3", "4"], [1, 2, 3, 4]),
}


@pytest.fixture
def turbines(table, curve, write):
    cells = {header: cells for header, (_, cells, _) in COLUMNS.items()}
    return wx.open_turbines(write("t.csv", table.assign(**cells)), curves=curve)


def assert_kept(ds):
    for header, (name, _, values) in COLUMNS.items():
        np.testing.assert_equal(ds[name].values.tolist(), values)
        assert (ds[name].dims, ds[name].attrs["column"]) == (("turbine",), header)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
def test_columns_survive_saving_and_reopening(turbines, tmp_path, suffix):
    assert_kept(turbines)
    assert turbines.row.dtype.kind == "i"
    wx.save(turbines, tmp_path / f"t{suffix}")
    saved = wx.open_result(tmp_path / f"t{suffix}")
    assert_kept(saved)
    assert_kept(wx.open_turbines(saved))


@pytest.mark.slow
def test_columns_do_not_change_a_study(turbines, table, curve):
    air = wx.atmosphere(wx.synthetic.weather(hours=3))
    plain = wx.energy(wx.open_turbines(table, curves=curve), air)
    xr.testing.assert_equal(wx.energy(turbines, air).power.variable, plain.power.variable)


@pytest.mark.slow
def test_columns_reach_the_energy_and_its_file(turbines, tmp_path):
    turbines["power"] = turbines.row.assign_attrs(column="power")
    power = wx.energy(turbines, wx.atmosphere(wx.synthetic.weather(hours=3))).compute()
    wx.save(power, tmp_path / "energy.nc")
    assert_kept(wx.open_result(tmp_path / "energy.nc"))
    assert power.power_column.values.tolist() == [1, 1, 2, 2]
    by_row = dequantify(power.power.groupby("row").sum())
    np.testing.assert_allclose(by_row.sel(row=2), dequantify(power.power)[:, 2:].sum("turbine"))


@pytest.mark.filterwarnings("ignore:.*'height'")
def test_a_column_of_tip_heights_does_not_move_the_points_of_waked_wind(table, curve):
    turbines = wx.open_turbines(table.assign(height=190.0), curves=curve)
    wind = wx.waked_wind(turbines, wx.atmosphere(wx.synthetic.weather(hours=1)), turbines)
    np.testing.assert_array_equal(wind.point_height, dequantify(turbines).hub_height)


def test_columns_follow_a_box_and_join_across_sources(load, table):
    first = table[:2].assign(row=[1, 2], code=["1", "2"], built_by="us")
    second = table[2:].assign(row=[3, 4], code=[3, 4], seen=pd.Timestamp("2020-01-02"))
    both = load([first, second])
    assert both.row.values.tolist() == [1, 2, 3, 4]
    assert both.code.values.tolist() == ["1", "2", "3", "4"]
    assert both.built_by.values.tolist() == ["us", "us", "", ""]
    assert both.seen.values.astype("M8[D]").astype(str).tolist()[1:3] == ["NaT", "2020-01-02"]
    assert load(table.assign(row=[5, 6, 7, 8]), bbox=(6.6, 53, 7, 55)).row.values.tolist() == [7, 8]


def test_a_datasets_own_variables_keep_their_units(table, curve):
    turbines = wx.cluster(wx.open_turbines(table, curves=curve))
    again = dequantify(wx.open_turbines(turbines.assign(reach=turbines.hub_height * 2)))
    assert (again.reach.values[0], again.reach.units) == (201, "m")
    assert "cluster" not in again
