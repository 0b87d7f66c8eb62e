"""Meters as people keep them: every form of one record gives the same power."""

import gzip
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import wakexr as wx
from wakexr.io import ledgers
from wakexr.io.formats import long_table

TIMES = pd.date_range("2023-03-14 06:00", periods=6, freq="10min", name="time")
MW = pd.DataFrame(
    {"North": [1.5, 2.25, 3.0, np.nan, 0.0, -0.03], "C-Power": [6.0, 5.5, 4.5, 3.0, 1.5, 0.75]},
    TIMES,
)
WIDE = MW.add_suffix(" (MW)")
LONG = MW.melt(ignore_index=False, var_name="farm", value_name="power (MW)")


def opened(source, **keywords):
    return wx.to_cf(wx.open_production(source, **keywords))


def check(ds, expected=MW, dim="farm"):
    assert ds.power.dims == ("time", dim) and ds.power.units == "MW"
    assert ds[dim].values.tolist() == list(expected.columns)
    np.testing.assert_array_equal(ds.time, expected.index)
    np.testing.assert_allclose(ds.power, expected)


def hourly(start, count=8):
    times = pd.date_range(start, periods=count, freq="h", name="time")
    return pd.DataFrame({"A": np.arange(count) + 1.0, "B": np.arange(count) + 50.0}, times)


def local(times, zone="Europe/Berlin"):
    return times.tz_localize("UTC").tz_convert(zone).tz_localize(None)


@pytest.mark.parametrize("table", [WIDE, LONG], ids=["wide", "long"])
def test_every_container(table, tmp_path):
    table.to_csv(tmp_path / "a.csv")
    table.to_csv(tmp_path / "german.txt", sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")
    table.reset_index().to_excel(tmp_path / "a.xlsx", index=False)
    table.to_parquet(tmp_path / "a.parquet")
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(table.to_csv().encode()))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("inner/a.csv", table.to_csv())
    zoned = table.tz_localize("UTC").tz_convert("Asia/Kolkata")
    for source in (*tmp_path.iterdir(), table, table.reset_index(), zoned):
        check(opened(source))


def test_datasets_and_the_round_trip(tmp_path):
    ds = xr.DataArray(1000 * MW.T, dims=("turbine", "time"), attrs={"units": "kW"}).to_dataset(
        name="P"
    )
    ds["availability"] = (ds.P > 0).astype(float).drop_attrs()
    first = wx.open_production(ds)
    check(wx.to_cf(first), dim="turbine")
    for name in ("a.nc", "a.zarr"):
        wx.save(first, tmp_path / name)
        xr.testing.assert_equal(wx.to_cf(wx.open_result(tmp_path / name)), wx.to_cf(first))
        xr.testing.assert_equal(opened(tmp_path / name), wx.to_cf(first))


def test_the_bounds_of_a_netcdf_file_beat_its_times():
    ds = xr.Dataset({"power": (("time", "station"), MW.values, {"units": "MW"})})
    ds = ds.assign_coords(station=list(MW), time=TIMES + pd.Timedelta("5min"))
    ds["edges"] = ("time", "two"), np.c_[TIMES, TIMES + pd.Timedelta("10min")]
    ds.time.attrs["bounds"] = "edges"
    check(opened(ds))


@pytest.mark.parametrize(
    ("header", "factor", "keywords"),
    [
        ("{} [kW]", 1e3, {}),
        ("{}_power_kw", 1e3, {}),
        ("Active power: {} (W)", 1e6, {}),
        ("{} (kWh)", 1e3 / 6, {}),
        ("{}", 1e3 / 6, {"units": "hour * kilowatt"}),
        ("{} - Actual Aggregated [MW]", 1, {}),
        ("{}", 1 / 6, {"units": "MWh"}),
        ("{} (MW)", 1e3, {"units": {"North": "kW", "C-Power": "kW"}}),
    ],
)
def test_units_and_labels(header, factor, keywords):
    table = (MW * factor).rename(columns=header.format).assign(**{"wind speed (m/s)": 8.0})
    check(opened(table, **keywords))


def test_a_unit_in_the_title_in_a_row_or_in_a_column(write):
    kw = (1000 * MW).to_csv().split("\n", 1)
    check(opened(write("a.csv", "Mean power in kW\n" + "\n".join(kw))))
    check(opened(write("b.csv", "\n,kW,kW\n".join(kw))))
    check(opened(LONG.rename(columns={"power (MW)": "value"}).assign(unit="MW")))


def test_other_signals_and_totals_are_no_meters():
    table = MW.set_axis(["T01", "T02"], axis=1)
    signals = ["{} power (MW)", "{} power max (MW)", "{} possible power (MW)", "{} energy (kWh)"]
    wide = pd.concat(
        [(table * (1 + n)).rename(columns=s.format) for n, s in enumerate(signals)], axis=1
    )
    check(opened(wide), table, "turbine")
    with pytest.warns(wx.WakexrWarning, match="not read as production: Total"):
        check(opened(WIDE.assign(**{"Total (MW)": MW.sum(axis=1)})))


def test_one_turbine_with_many_signals():
    table = pd.DataFrame(
        {"Power (kW)": 1000 * MW.North, "APE-2 (kW)": 1, "Virtual Production (kWh)": 2}
    )
    with pytest.warns(wx.WakexrWarning, match="not read as production: APE-2"):
        check(opened(table), MW[["North"]].set_axis(["meter"], axis=1))


def test_turbines_whose_names_look_like_the_weather():
    table = MW.set_axis(["D01", "U10"], axis=1)
    check(opened(table.assign(ws=8.0), units="MW", by="turbine"), table, "turbine")


def test_turbines_that_are_only_numbered(write):
    table = MW.set_axis(["7", "12"], axis=1)
    check(opened(write("a.csv", table.to_csv()), units="MW", by="turbine"), table, "turbine")


def test_turbines():
    numbered = MW.set_axis(["WTG 1", "WTG 2"], axis=1)
    check(opened(numbered.assign(farm="A"), units="MW"), numbered, "turbine")
    check(opened(LONG.rename(columns={"farm": "WTG"})), dim="turbine")
    check(opened(WIDE, by="turbine"), dim="turbine")
    check(opened(LONG.assign(turbine="1")), MW.add_suffix(" 1"), "turbine")
    odd = LONG.set_axis(["Einheit Nr", "Pges"], axis=1).rename_axis("wann")
    names = {"time": "wann", "turbine": "Einheit Nr", "power": "Pges"}
    check(opened(odd, names=names, units="MW"), dim="turbine")


def test_stamps_at_the_end(write):
    late = WIDE.shift(freq="10min")
    check(opened(late, stamps="end"))
    check(opened(late.rename_axis("Period end (UTC)")))
    check(opened(late.rename_axis("time (interval end)")))
    check(opened(write("b.csv", "Report for the period ending March 2023\n" + WIDE.to_csv())))
    check(opened(write("a.csv", "Time stamps mark the end of each interval\n" + late.to_csv())))
    check(opened(WIDE.rename_axis("from").assign(to=late.index)))


def test_hours_from_1_to_24():
    table = pd.DataFrame({"date": "2023-05-01", "hour": range(1, 25), "A (MWh)": 7.0})
    with pytest.warns(wx.WakexrWarning, match="from 1 to 24"):
        np.testing.assert_array_equal(opened(table).time, hourly("2023-05-01", 24).index)


@pytest.mark.parametrize("day", ["2023-03-25 22:00", "2023-10-28 21:00"])
@pytest.mark.parametrize("order", ["by meter", "by time", "by clock", "backwards"])
@pytest.mark.parametrize("stamps", ["start", "end", "end by the old clock"])
def test_local_times_across_a_change_of_the_clock(day, order, stamps):
    truth, hour = hourly(day), pd.Timedelta("1h")
    table = truth.melt(ignore_index=False, var_name="farm", value_name="energy (MWh)")
    table = table if order == "by meter" else table.sort_index(kind="stable")
    table.index = local(table.index + hour * int(stamps == "end")) + hour * int(len(stamps) > 5)
    table = table.sort_index(kind="stable") if order == "by clock" else table
    table = table[::-1] if order == "backwards" else table
    found = opened(table, timezone="Europe/Berlin", stamps=stamps.split()[0])
    check(found.sortby("farm"), truth)


def test_a_repeated_hour_that_is_given_once_is_left_out():
    truth = hourly("2023-10-28 21:00")
    table = truth.set_axis(local(truth.index)).groupby("time").last()
    with pytest.warns(wx.WakexrWarning, match="1 row was left out"):
        found = opened(table, timezone="Europe/Berlin", units="MWh")
    check(found, truth.drop(truth.index[3:5]))


def test_several_files(write, tmp_path):
    write("part1.csv", WIDE[:4].to_csv())
    write("part2.csv", LONG[LONG.index >= TIMES[3]].to_csv())
    check(opened(tmp_path / "part*.csv"))
    check(opened(tmp_path))
    each = [write(f"{name}.csv", MW[name].rename("power (MW)").to_csv()) for name in MW]
    check(opened(each))
    titled = [
        write(f"{n}.txt", f"# Turbine: {name}\n" + each[n].read_text()) for n, name in enumerate(MW)
    ]
    check(opened(titled), dim="turbine")


def test_steps_that_differ_are_averaged_where_they_are_whole():
    fine = pd.DataFrame(
        {"A (MWh)": np.arange(11.0)}, pd.date_range("2023-01-01", periods=11, freq="15min")
    )
    with pytest.warns(wx.WakexrWarning, match="averaged to 60"):
        found = opened([fine, hourly("2023-01-01", 3)[["B"]].add_suffix(" (MW)")])
    np.testing.assert_allclose(found.power, [[6, 50], [22, 51], [np.nan, 52]])
    assert found.interval_minutes == 60


def test_a_gap_does_not_lengthen_an_interval():
    keep = np.random.default_rng(0).random(200) < 0.7
    times = pd.date_range("2023-01-01", periods=200, freq="10min")[keep]
    found = opened(pd.DataFrame({"A (kWh)": 500.0}, times))
    np.testing.assert_allclose(found.power, 3.0)


def test_meters_are_renamed_added_and_shared():
    table = WIDE.assign(**{"x (MW)": 1.0, "y (MW)": 2.0})
    found = opened(table, meters={"North": "N", "C-Power": "N", "x": ["A", "B"], "y": ["B", "A"]})
    check(found, pd.DataFrame({"N": MW.North + MW["C-Power"], "A + B": 3.0}))


def test_the_period():
    check(opened(WIDE, start="2023-03-14 06:10", end="2023-03-14 06:30"), MW[1:4])


def test_fill_values_and_real_values_that_look_like_them():
    table = pd.DataFrame({"A (kW)": [-999, 999.9, 2000, 99999, -3, 0]}, TIMES)
    np.testing.assert_allclose(opened(table).power[:, 0], [np.nan, 0.9999, 2, np.nan, -0.003, 0])


@pytest.mark.parametrize(
    ("column", "cells", "keywords", "expected"),
    [
        ("status", ["OK", "Running", "Stop", "curtailed", "", "ok"], {}, [1, 1, 0, 0, np.nan, 1]),
        ("status code", [0, 1, -1, 7, np.nan, 1], {"normal": [0, 1]}, [1, 1, 0, 0, np.nan, 1]),
        ("availability (%)", [100, 50, 0, 1, np.nan, 100], {}, [1, 0.5, 0, 0.01, np.nan, 1]),
        ("available", [True, False] * 3, {}, [1, 0] * 3),
        ("curtailed", ["no", "yes"] * 3, {}, [1, 0] * 3),
        ("curtailment (MW)", [0, 0.4] * 3, {}, [1, 0] * 3),
    ],
)
def test_states(column, cells, keywords, expected):
    long = opened(LONG.assign(**{column: cells * 2}), **keywords)
    wide = opened(WIDE.assign(**{f"North {column}": cells}), **keywords)
    check(long), check(wide)
    np.testing.assert_allclose(long.availability.T, [expected, expected])
    np.testing.assert_allclose(wide.availability.T, [expected, [np.nan] * 6])


def test_a_status_can_be_left_unread():
    assert "availability" not in opened(LONG.assign(status=4), names={"status": None})
    assert "availability" not in opened(LONG.assign(**{"curtailment limit (MW)": 8}))


def test_the_stamps_of_a_spreadsheet_that_adds_up_its_steps(write):
    drifting = WIDE.set_axis(TIMES - pd.to_timedelta(range(6), "ms")).rename_axis("time")
    check(opened(write("a.csv", drifting.to_csv())))


@pytest.mark.parametrize(
    "header",
    [
        "DateTime ResolutionCode AreaCode GenerationUnitEIC PowerSystemResourceName ProductionType "
        "ActualGenerationOutput ActualConsumption InstalledGenCapacity UpdateTime",
        "DateTime(UTC) ResolutionCode AreaCode GenerationUnitCode GenerationUnitName "
        "GenerationUnitType ActualGenerationOutput[MW] ActualConsumption[MW] "
        "GenerationUnitInstalledCapacity(MW) UpdateTime(UTC)",
    ],
)
def test_the_bulk_file_of_entsoe(header, write):
    truth = hourly("2023-07-01", 3)
    units = [
        ("A", "Wind Offshore", 0, 2),
        ("A", "Wind Offshore", 9, 1),
        ("B", "Wind Onshore", 0, 1),
    ]
    rows = [
        f"{time}.000\tPT60M\t10Y\t22W{name}\t{name}\t{kind}\t{value + wrong}"
        f"\t\t300\t2023-08-0{issue} 10:00:00"
        for name, kind, wrong, issue in [*units, ("B", "Nuclear", 900, 3)]
        for time, value in truth[name][::-1].items()
    ]
    check(opened(write("a.csv", "\n".join([header.replace(" ", "\t"), *rows]))), truth)


def test_units_of_entsoe_that_share_a_name_stay_apart():
    table = LONG.rename(columns={"farm": "GenerationUnitCode"}).assign(GenerationUnitName="Sea")
    check(opened(table), MW.add_suffix(" Sea"))


@pytest.mark.parametrize("day", ["2023-03-25 22:00", "2023-10-28 21:00", "2023-02-01"])
def test_a_download_of_entsoe_with_whole_intervals(day, write):
    truth, form = hourly(day), "%d/%m/%Y %H:%M:%S"
    edges = [local(truth.index + pd.Timedelta(hours=n)).strftime(form) for n in (0, 1)]
    rows = [
        f'"{a} - {b}","BZN|BE","{name}","Wind Offshore","{value}","n/e"'
        for name in truth
        for a, b, value in zip(*edges, truth[name], strict=True)
    ]
    header = "MTU (CET/CEST),Area,Generation Unit,Production Type,Generation (MW),Consumption (MW)"
    check(opened(write("a.csv", "\n".join([header, *rows]))), truth)


@pytest.mark.parametrize(
    ("day", "first", "count"),
    [("2023-03-26", "2023-03-26", 46), ("2023-10-29", "2023-10-28 23:00", 50)],
)
def test_the_settlement_periods_of_elexon(day, first, count, write):
    times, periods = pd.date_range(first, periods=count, freq="30min"), np.arange(1, count + 1)
    truth = pd.DataFrame({"T_A-1": 2.0 * periods}, times)
    ends = (times + pd.Timedelta("30min")).strftime("%Y-%m-%dT%H:%M:%S")
    new = pd.DataFrame({"dataset": "B1610", "psrType": "Generation", "bmUnit": "T_A-1"}, periods)
    new = new.assign(settlementDate=day, settlementPeriod=periods, halfHourEndTime=ends)
    new = new.assign(quantity=periods, settlementRunType="SF")
    runs = pd.concat([new, new.assign(quantity=0, settlementRunType="II")])
    old = pd.DataFrame({"BM Unit ID": "T_A-1", "Settlement Date": day, "SP": periods})
    old = old.assign(**{"Quantity (MW)": 2 * periods})[::-1].to_csv(index=False)
    for source in (
        write("new.csv", runs.to_csv(index=False)),
        write("new.json", json.dumps({"data": new.to_dict("records")})),
        write("old.csv", "Actual Generation Output Per Generation Unit (B1610)\n" + old),
        new.drop(columns="settlementPeriod"),
    ):
        check(opened(source), truth)
    with pytest.raises(wx.InputError, match=f"no settlement period {count + 1}"):
        opened(new.assign(settlementPeriod=periods + 1))


@pytest.mark.parametrize("form", ["wide", "long"])
def test_blocks_give_what_the_whole_gives(form, tmp_path, monkeypatch):
    truth = hourly("2023-10-28", 60) + 0.25
    truth.iloc[[7, 40], 0] = np.nan
    table = truth.add_suffix(" (MW)").set_axis(local(truth.index))
    if form == "long":
        table = truth.set_axis(table.index).melt(
            ignore_index=False, var_name="farm", value_name="MW"
        )
    table.to_csv(tmp_path / "a.csv")
    table.to_parquet(tmp_path / "a.parquet")
    monkeypatch.setattr(long_table, "WHOLE_BYTES", 700)
    for module in (long_table, ledgers):
        monkeypatch.setattr(module, "BLOCK_CELLS", 50)
    for source in (*tmp_path.iterdir(), table):
        check(found := opened(source, timezone="Europe/Berlin"), truth)
    check(opened(found), truth)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_long_file_is_read_in_blocks(encoding, tmp_path, monkeypatch):
    truth = hourly("2023-01-01", 40).set_axis(["007", "Rødsand"], axis=1) + 0.5
    table = truth.melt(ignore_index=False, var_name="farm", value_name="power (MW)").reset_index()
    text = "Meters\n\n" + table.to_csv(sep=";", decimal=",") + "\n# the end\n"
    monkeypatch.setattr(long_table, "WHOLE_BYTES", 700)
    monkeypatch.setattr(long_table, "BLOCK_CELLS", 50)
    (path := tmp_path / "a.csv").write_text(text, encoding)
    check(opened(path), truth)
    for wrong, match in ((";8x", "line 82, column 'power"), ("", "line 82 has 3 cells")):
        path.write_text(text.replace(";88,5", wrong), encoding)
        with pytest.raises(wx.InputError, match=match):
            opened(path)


@pytest.mark.parametrize(
    ("source", "keywords", "match"),
    [
        (MW, {}, "'North' has no unit"),
        (WIDE.reset_index(drop=True), {}, "no column of times"),
        (LONG.drop(columns="farm"), {}, "row 6: 'meter' has another reading for 2023-03-14T06:00"),
        (LONG.assign(status=3), {}, r"normal=\['3'\]"),
        (LONG.assign(availability=600), {}, "600 is no share"),
        (LONG.assign(**{"power (kW)": 1.0}), {}, "several columns of production"),
        (WIDE.set_axis(pd.date_range("2023", periods=6)), {}, "1440 minutes"),
        (WIDE.set_axis(TIMES + pd.to_timedelta([0, 0, 0, 3, 0, 0], "min")), {}, "even steps"),
        (hourly("2023", 200), {"units": "MWh"}, "counts the energy up"),
        (hourly("2023-03-26"), {"units": "MW", "timezone": "Europe/Paris"}, "does not exist"),
        (WIDE, {"meters": {"Nort": "N"}}, "Did you mean 'North'"),
        (WIDE, {"names": {"power": "P"}}, "no column 'P'"),
        (WIDE, {"names": {"speed": "P"}}, "not ours"),
        (WIDE, {"units": {"South": "kW"}}, "no column"),
        (WIDE, {"units": "kW"}, "units="),
        (WIDE, {"normal": 1}, "needs a column of status"),
        (LONG.assign(status="Run 1"), {"normal": "Rum 1"}, "that holds Rum 1"),
        (LONG.assign(unit=["MW", "kW"] * 6), {}, "Keep one unit"),
        (WIDE, {"sheet": "A"}, "no workbook"),
        (WIDE, {"stamps": "middle"}, "'start' or 'end'"),
        (WIDE, {"start": "2024"}, "no time in the period"),
        ("absent.csv", {}, "does not exist"),
    ],
)
def test_refusals(source, keywords, match):
    with pytest.raises(wx.InputError, match=match):
        opened(source, **keywords)


def test_a_meter_can_be_left_out():
    table = pd.DataFrame({"time": ["2024-01-01 00:00", "2024-01-01 01:00"], "A (MW)": [1, 2]})
    table["Gas (MW)"] = [400, 400]
    found = wx.to_cf(wx.open_production(table, meters={"Gas": None, "A": "North"}))
    assert found.power.to_pandas().to_dict("list") == {"North": [1, 2]}
    with pytest.raises(wx.InputError, match="every meter"):
        wx.open_production(table, meters={"Gas": None, "A": None})
