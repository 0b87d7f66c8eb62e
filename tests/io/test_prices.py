"""Prices as markets export them, and the price that each step of the weather takes."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import wakexr as wx
from wakexr.studies.energy.prices import Prices

HOUR, QUARTER = pd.Timedelta("1h"), pd.Timedelta("15min")
CHANGES = ["2025-03-29 22:00", "2025-10-25 21:00", "2025-02-01 00:00"]


def series(start, count=8, step=HOUR):
    times = pd.date_range(start, periods=count, freq=step, name="time")
    return pd.Series(np.arange(count) * 1.25 - 3, times)


def local(times, form, zone="Europe/Berlin"):
    return times.tz_localize("UTC").tz_convert(zone).strftime(form)


def check(prices, truth, step=HOUR, units="EUR/MWh"):
    assert prices.units == units
    np.testing.assert_array_equal(prices.time, truth.index)
    np.testing.assert_allclose(prices, truth)
    assert (prices.interval.to_index() == step).all()


def per_step(prices, start="2023-05-01 10:00", count=3, step="1h", **keywords):
    times = pd.date_range(start, periods=count, freq=step, **keywords)
    return Prices.of(prices, xr.Dataset(coords={"time": times}).time).per_step.values / 1000


@pytest.mark.parametrize("start", CHANGES)
@pytest.mark.parametrize("zone", ["CET/CEST", "CET"])
def test_the_older_download_of_entsoe(start, zone, write):
    """It ends each hour by the clock of its start, and lists the hour that spring skips."""
    truth = series(start)
    clock = pd.DatetimeIndex(local(truth.index, "%Y-%m-%d %H:%M"))
    cells = list(zip(clock, truth, strict=True))
    cells += [(pd.Timestamp("2025-03-30 02:00"), "")] * ("-03-" in start)
    rows = [f'"{t:%d.%m.%Y %H:%M} - {t + HOUR:%d.%m.%Y %H:%M}","{p}","EUR"' for t, p in cells]
    header = f'"MTU ({zone})","Day-ahead Price [EUR/MWh]","Currency","BZN|NL"'
    path = write("a.csv", "\n".join([header, *(row + ',""' for row in rows)]))
    check(wx.open_prices(path), truth)
    check(wx.open_prices(path, area="NL"), truth)
    check(wx.open_prices(write("b.csv", "\n".join([header, *rows]))), truth)


@pytest.mark.parametrize("start", CHANGES)
def test_the_newer_download_of_entsoe(start, write):
    """It names the zone only near a change, and lists a second auction for Germany."""
    truth = series(start, 32, QUARTER)

    def edge(times):
        near = np.isin(times.hour, (0, 1)) & (times.day > 20)
        return local(times, "%d/%m/%Y %H:%M:%S") + np.where(near, local(times, " (%Z)"), "")

    table = pd.DataFrame(
        {"MTU (CET/CEST)": edge(truth.index) + " - " + edge(truth.index + QUARTER)}
    )
    table = table.assign(Area="BZN|DE-LU", Sequence="Sequence Sequence 1")
    table["Day-ahead Price (EUR/MWh)"] = truth.values
    table["Intraday Period (CET/CEST)"] = table["Intraday Price (EUR/MWh)"] = ""
    check(wx.open_prices(write("a.csv", table)), truth, QUARTER)
    second = table.assign(Sequence="Sequence Sequence 2", **{"Day-ahead Price (EUR/MWh)": 900})
    with pytest.warns(wx.WakexrWarning, match="Sequence 2"):
        check(
            wx.open_prices(write("b.csv", pd.concat([second, table]).sort_index())), truth, QUARTER
        )


def test_the_bulk_file_of_entsoe(write):
    truth = series("2025-01-01")
    table = pd.DataFrame({"DateTime(UTC)": truth.index, "ResolutionCode": "PT60M", "MapCode": "PL"})
    table = table.assign(ContractType="Day-ahead", **{"Price[Currency/MWh]": truth.values})
    both = pd.concat([table.assign(Currency="PLN"), table.assign(MapCode="FR", Currency="EUR")])
    check(
        wx.open_prices(write("a.csv", both.to_csv(sep="\t", index=False)), area="PL"),
        truth,
        units="PLN/MWh",
    )


@pytest.mark.parametrize("start", CHANGES)
@pytest.mark.parametrize(
    ("header", "stamps", "area"),
    [
        ("Datum von;Datum bis;{} [€/MWh] Originalauflösungen",
         "{a:%d.%m.%Y %H:%M};{b:%d.%m.%Y %H:%M}", "Deutschland/Luxemburg"),
        ("Start date;End date;{} [€/MWh] Calculated resolutions",
         "{a:%b %d, %Y %I:%M %p};{b:%b %d, %Y %I:%M %p}", "Germany/Luxembourg"),
        ("Datum;Anfang;Ende;{} [€/MWh] Originalauflösungen",
         "{a:%d.%m.%Y;%H:%M};{b:%H:%M}", "Dänemark 1"),
        ("Date;Time of day;{}[€/MWh]", "{a:%b %d, %Y;%I:%M %p}", "Germany/Luxembourg"),
    ],
)  # fmt: skip
def test_the_downloads_of_smard(start, header, stamps, area, write):
    truth, mark = series(start), "," if "Datum" in header else "."
    times = truth.index.tz_localize("UTC").tz_convert("Europe/Berlin")
    rows = [
        stamps.format(a=time, b=time + HOUR) + f";{price};-;7.5".replace(".", mark)
        for time, price in zip(times, truth, strict=True)
    ]
    header = "\ufeff" + header.format(area) + ";DE/AT/LU [€/MWh];Polen [€/MWh]"
    path = write("a.csv", "\n".join([header, *rows]))
    check(wx.open_prices(path, area=area), truth)
    with pytest.raises(wx.InputError, match=rf"Polen\).*open_prices\(..., area='{area}'"):
        wx.open_prices(path)


@pytest.mark.parametrize(("time", "price"), [("Hour", "SpotPrice"), ("Time", "DayAheadPrice")])
def test_the_downloads_of_energinet(time, price, write):
    truth = series(CHANGES[1])
    table = pd.DataFrame(
        {f"{time}UTC": truth.index.astype(str), f"{time}DK": local(truth.index, "%Y-%m-%d %H:%M")}
    )
    table = table.assign(
        PriceArea="DK1", **{f"{price}DKK": 7.5 * truth.values, f"{price}EUR": truth.values}
    )
    both = pd.concat([table, table.assign(PriceArea="DK2", **{f"{price}EUR": 0.5})]).sort_index()[
        ::-1
    ]
    path = write("a.csv", both.to_csv(sep=";", decimal=",", index=False))
    answer = write("a.json", json.dumps({"total": 16, "records": both.to_dict("records")}))
    for source in (path, answer, both.drop(columns=f"{time}UTC")):
        check(wx.open_prices(source, area="DK1"), truth)
    crowns = wx.open_prices(path, area="DK1", names={"price": f"{price}DKK"})
    check(crowns, 7.5 * truth, units="DKK/MWh")
    with pytest.raises(wx.InputError, match="area='DK"):
        per_step(path)


def test_a_market_that_says_cet_in_summer():
    truth = series("2023-07-01")
    table = pd.DataFrame(
        {"Delivery Start (CET)": truth.index + HOUR, "Price (EUR/MWh)": truth.values}
    )
    with pytest.warns(wx.WakexrWarning, match="no summer time"):
        check(wx.open_prices(table), truth)
    check(wx.open_prices(table.assign(delivery_start_utc=truth.index)), truth)


def test_hours_that_turn_into_quarters(write):
    truth = pd.concat([series("2025-09-30 19:00", 3), series("2025-09-30 22:00", 8, QUARTER)])
    truth = truth.rename("price (EUR/MWh)")
    files = [write("a1.csv", truth[:3].to_csv()), write("a2.csv", truth[3:].to_csv())]
    for source in (truth, files, files[0].with_name("a?.csv")):
        check(wx.open_prices(source), truth, [HOUR] * 3 + [QUARTER] * 8)
    expected = truth.resample("h").mean()
    np.testing.assert_allclose(per_step(truth, expected.index[0], 5), expected)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("step", ["10min", "30min", "1h", "3h", "1D"])
def test_a_step_takes_the_mean_over_its_interval(step, seed):
    rng = np.random.default_rng(seed)
    prices = series("2023-05-01", 500, ["15min", "30min", "1h", "1D"][seed]) * rng.normal(size=500)
    expected = prices.resample("5min").ffill().resample(step).mean()[:4]
    for given in (prices, prices.to_xarray(), prices.sample(frac=1, random_state=seed)):
        np.testing.assert_allclose(per_step(given, "2023-05-01", 4, step), expected)


def test_steps_off_the_hour_and_samples():
    prices = series("2023-05-01", 100)
    np.testing.assert_allclose(per_step(prices, "2023-05-01 10:30"), prices[10:13])
    np.testing.assert_allclose(per_step(prices, "2023-05-01", 4, "25h"), prices[::25])
    np.testing.assert_allclose(
        per_step(prices.shift(freq="30min"), "2023-05-01 10:30"), prices[10:13]
    )


def test_prices_by_the_day_the_month_and_the_hour():
    months = pd.Series(
        [1.0, 2, 3], pd.date_range("2023-02", periods=3, freq="MS", tz="Europe/Oslo")
    )
    assert per_step(months, "2023-03-31 21:00", 2).tolist() == [2, 3]
    assert per_step(months, "2023-04-30 21:00", 1) == 3
    days = pd.Series([1.0, 2, 3], pd.date_range("2023-10-28", periods=3, tz="Europe/Oslo"))
    np.testing.assert_allclose(per_step(days, "2023-10-29 22:00", 2), [2, 3])
    hours = pd.Series(np.arange(24.0)).rename_axis("hour")
    np.testing.assert_allclose(per_step(hours, "2023-05-01", 3, "3h"), [1, 4, 7])


@pytest.mark.parametrize("step", ["15min", "1h"])
@pytest.mark.parametrize("lost", [[12], [12, 14], [12, 13, 14]])
def test_gaps_stay_errors(step, lost):
    prices = series("2023-05-01", 40, step)
    for gappy in (prices.drop(prices.index[lost]), prices.mask(np.isin(range(40), lost))):
        with pytest.raises(
            wx.InputError,
            match=f"no value for . of the 3 steps, first for {prices.index[12]:%Y-%m-%dT%H}",
        ):
            per_step(gappy, prices.index[12])


def test_times_with_a_zone():
    prices = series("2023-05-01", 24)
    zoned = prices.tz_localize("UTC").tz_convert("Asia/Tokyo")
    hours = xr.DataArray(prices.values, {"hour": range(24)})
    for given in (prices, zoned, zoned.to_xarray(), zoned.to_frame("price (EUR/MWh)"), hours):
        np.testing.assert_allclose(per_step(given), prices[10:13])
        np.testing.assert_allclose(
            per_step(given, "2023-05-01 12:00", tz="Europe/Paris"), prices[10:13]
        )


def test_a_price_that_looks_like_a_fill_value(write):
    text = "time,price (EUR/MWh)\n2023-05-01 10:00,20\n2023-05-01 11:00,{}\n2023-05-01 12:00,400\n"
    for price in (-99.99, -99.9, -99, 999.99):
        assert per_step(write("a.csv", text.format(price)))[1] == pytest.approx(price)
    for fill in (-999, -9999, 99999, "n/e"):
        with pytest.raises(wx.InputError, match="no value for 1 of"):
            per_step(write("a.csv", text.format(fill)))


@pytest.mark.parametrize(
    "name",
    ["price (EUR/kWh)", "Preis in €/kWh", "price_eur_per_kwh", "Spot [Euro/kWh] net", "EUR/kWh"],
)
def test_the_unit_in_a_name(name, write):
    prices = pd.Series(0.08, series("2023-05-01 10:00").index, name=name)
    for given in (prices, prices.to_xarray(), prices.to_frame(), write("a.csv", prices.to_csv())):
        np.testing.assert_allclose(per_step(given), 80)


@pytest.mark.parametrize(
    ("text", "value", "currency"),
    [
        ("12,000 JPY/MWh", 12000, "JPY"),
        ("12 345.5 JPY/MWh", 12345.5, "JPY"),
        ("1.200.000 IDR/MWh", 1.2e6, "IDR"),
        ("1.2e4 JPY/MWh", 12000, "JPY"),
        ("80,5 EUR/MWh", 80.5, "EUR"),
        ("0,085 EUR/kWh", 85, "EUR"),
        ("£80/MWh", 80, "£"),
    ],
)
def test_a_written_price(text, value, currency):
    found = Prices.of(text, xr.DataArray([0], dims="state", name="state"))
    assert (found.per_step.item(), found.currency) == (pytest.approx(1000 * value), currency)


@pytest.mark.parametrize(
    ("text", "keywords", "match"),
    [
        ("time,DA\n2023-05-01,3\n", {}, r"open_prices\(..., names="),
        ("time,price\n2023-05-01,3\n", {}, r"open_prices\(..., units="),
        ("time,price (EUR/MWh)\n2023-05-01,3\n2023-05-01,4\n", {}, "line 3.*has a price already"),
        ("time (local),price (EUR/MWh)\n2023-05-01,3\n", {}, "open_prices.*timezone="),
        ("time,price (EUR/MWh)\n01/02/2023,3\n", {}, "open_prices.*day_first="),
        ("time,price (EUR/MWh)\n2023-05-01,3\n", {"area": "DK1"}, "no area 'DK1'"),
        ("hour,price (EUR/MWh)\n0,3\n", {"timezone": "CET"}, "cannot apply"),
        ("time,price (EUR/MWh),currency\n2023-05-01,3,PLN\n", {}, "in EUR, PLN"),
        ("time,price (A) [€/MWh],price (B) [€/MWh]\n2023-05-01,3,4\n", {}, "several series"),
        ("hour,price (EUR/MWh),tz\n0,3,CET\n", {}, "'hour' is in CET"),
    ],
)
def test_refusals(text, keywords, match, write):
    with pytest.raises(wx.InputError, match=match):
        wx.open_prices(write("a.csv", text), **keywords) if keywords else per_step(
            write("a.csv", text)
        )


def test_an_unclear_written_price_is_refused():
    with pytest.raises(wx.InputError, match="is not clear"):
        per_step("8,125 ct/kWh")
    with pytest.raises(wx.InputError, match="cannot be converted"):
        per_step(series("2023-05-01 10:00").rename("price (EUR/MW)"))
