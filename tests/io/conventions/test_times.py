"""The columns, titles and headers that say when a row of a table was measured."""

import warnings

import numpy as np
import pytest

import wakexr as wx
from wakexr.io.conventions.times import Clock, read_times
from wakexr.io.formats.table import read_table
from wakexr.io.log import Log
from wakexr.io.records.part import Reading


def first(header, cells, title="", **keywords):
    """The time of a table's one row, and the cautions."""
    text = f"{title}\n{header};ws;wd\n{cells};8;270\n"
    reading = Reading({}, {}, **keywords)
    table = read_table(text.encode(), known=["ws", "wd"])
    return str(read_times(table, None, reading)[0][0])[:16], reading.log.cautions


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Timestamp (s);Time and Date", "516909600;18/05/2016 18:10"),
        ("Date;Time;Timestamp", "2016-05-18;18:10;516909600"),
        ("Time;Year;Month;Day;Hour;Minute", "43200;2016;5;18;18;10"),
        ("Timestamp;Date;Time", "1463595000;2016-05-18;20:10"),  # Unix time beside a local one
        ("time (hours since 2016-05-18 12:00)", "6.166667"),
        ("time", "1463595000000000000"),
        ("Year;Month;Date;Hour;Minute", "2016.0;5.0;18.0;18.0;10.0"),
        ("date;time", "20160518.0;1810.0"),
        ("year;doy;hhmm", "2016,00;139,00;1810,00"),
        ("Year;Month;Day;Hours;Minutes", "2016;5;18;18;10"),
        ("Year;Month;Day;Min;Hour", "2016;5;18;10;18"),
        ("Date;Time;AM/PM", "2016-05-18;6:10;PM"),
        ("Date;Klokslag", "2016-05-18;18:10"),
        ("Date;Time", "2016-05-18;1899-12-30 18:10:00"),
        ("Date;Time", "18.05.2016;18.10.00"),
        ("Date;Heure", "18/05/2016;18h10"),
        ("time (yy/mm/dd)", "16/05/18 18:10"),
        ("date (mmddyy);time", "51816;18:10"),
        ("time (yyyy-dd-mm)", "2016-18-05 18:10"),
        ("time (-05:00)", "2016-05-18 13:10"),
        ("Time (UTC\u221205:00)", "2016-05-18 13:10"),
        ("HourDK;HourUTC", "2016-05-18 20:10;2016-05-18 18:10"),
    ],
)
def test_the_columns_of_a_time(header, cells):
    assert first(header, cells) == ("2016-05-18T18:10", [])


@pytest.mark.parametrize(
    "title",
    [
        "Times are 3 hours behind UTC",
        "Time zone: UTC minus 3",
        "Time zone: UTC – 3",
        "Zona horaria: -3",
        "time zone: america/sao_paulo",
    ],
)
def test_a_zone_in_other_words(title):
    assert first("time", "2020-05-18 12:00", title) == ("2020-05-18T15:00", [])


@pytest.mark.parametrize("zone", ["JST", "AEST", "Eastern Time", "Normalzeit"])
def test_an_unknown_zone_does_not_pass_for_utc(zone):
    assert "not clear" in first("time", "2020-05-18 12:00", f"All times in {zone}")[1][0]
    with pytest.raises(wx.InputError, match="unknown or ambiguous"):
        first(f"time ({zone})", "2020-05-18 12:00")
    assert first(f"time ({zone})", "2020-05-18 12:00", timezone="UTC+9")[0] == "2020-05-18T03:00"


@pytest.mark.parametrize("form", ["%d/%m/%Y", "TT/MM/JJJJ", "D/M/Y"])
def test_a_stated_order_of_dates(form):
    assert first("time", "03/04/2016 10:00", f"Format: {form}")[0] == "2016-04-03T10:00"


def test_a_lone_count_of_seconds_in_the_last_century_is_doubted():
    assert "seconds since 1970" in first("Timestamp (s)", "516909600")[1][0]
    assert first("unix time", "516909600") == ("1986-05-19T18:00", [])


def test_the_clock_of_the_dwd(write):
    rows = "".join(f"3;{stamp};5.0;200\n" for stamp in ("199912312350", "200001010000"))
    path = write("a.txt", "STATIONS_ID;MESS_DATUM;FF_10;DD_10\n" + rows)
    with warnings.catch_warnings(action="ignore"):
        times = wx.open_weather(path, height="10 m").time
    np.testing.assert_array_equal(times, np.array(["1999-12-31T22:50", "2000-01-01"], "M8[m]"))
    assert first("MESS_DATUM", "199807011200", timezone="CET")[0] == "1998-07-01T11:00"
    assert "timezone='CET'" in first("MESS_DATUM", "1998070112")[1][0]


def test_a_year_as_pandas_saves_it():
    table = read_table(b"x,year\n1,2016.0\n2,\n3,20170301.0\n4,2016.5\n")
    clock, texts = Clock(table, ["year"], "year", Log()), list(table.text("year"))
    np.testing.assert_array_equal(clock.read(texts[:3]), np.array(["2016", "NaT", "2017-03"], "M8"))
    with pytest.raises(wx.InputError, match="'2016.5' is not a date"):
        clock.read(texts)
