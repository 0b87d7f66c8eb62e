"""``open_production``: read the meters, put them on one axis of time, and name them."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wakexr.air.spellings import key
from wakexr.core.errors import InputError, nearest
from wakexr.core.units import quantify
from wakexr.io import limits
from wakexr.io.checks.account import some
from wakexr.io.conventions.intervals import HOUR, MINUTE, Intervals
from wakexr.io.ledgers import Opener, checked_names
from wakexr.io.log import Log
from wakexr.io.production.columns import METERS, STATES, is_known, output_unit
from wakexr.io.production.readings import Reader, Readings, in_order
from wakexr.io.production.shelf import Shelf
from wakexr.io.records.part import Reading, distinct, within
from wakexr.io.vocabulary.cells import as_text
from wakexr.io.vocabulary.units import split_header
from wakexr.io.weather.timeline import parse_period

_Meters = dict[str, list[Callable[[], Readings]]]
_IN_MEMORY = 100 * limits.MB
"""Readings beyond this wait in a temporary file."""
_ATTRS = {
    "power": {"units": "MW", "long_name": "metered mean power in the interval"},
    "availability": {"units": "1", "long_name": "share of normal running in the interval"},
}


def open_production(
    source: Any,
    *,
    by: str | None = None,
    meters: Mapping[str, str | Sequence[str] | None] | None = None,
    names: Mapping[str, str | None] | None = None,
    units: Mapping[str, str] | str | None = None,
    stamps: str | None = None,
    normal: Any = None,
    timezone: str | None = None,
    day_first: bool | None = None,
    start: Any = None,
    end: Any = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> xr.Dataset:
    """Read metered production or SCADA data, by farm or by turbine.

    Parameters
    ----------
    source : str, Path, DataFrame, Dataset or a list of these
        A file, a pattern or a folder of CSV, Excel, Parquet or netCDF. A table has a column for
        each meter, or a column that names each row's meter. ENTSO-E's generation by unit and
        Elexon's B1610 are read as they are downloaded.
    by : {"farm", "turbine"}, optional
        What a meter measures. The default is "farm", unless the file speaks of turbines.
    meters : dict of str to str or list of str, optional
        Your name for each of the file's meters that needs another. Meters with one name are added
        up. A meter that covers ``["A", "B"]`` gets the label ``"A + B"``, and None leaves one out.
    names : dict of str to str, optional
        Your column for each of ours that is not recognised: ``time``, ``farm``, ``turbine``,
        ``power``, ``energy``, ``status``, ``availability`` or ``curtailment``. None in place of a
        column leaves it unread.
    units : str or dict of str to str, optional
        The unit of all values that have none, such as ``"kW"``, or that of each column. An energy
        such as ``"kWh"`` is that of one interval.
    stamps : {"start", "end"}, optional
        Which end of its interval a time marks. The default is the start, unless the file says
        otherwise.
    normal : str, number or a list of these, optional
        The codes in a column of status that mean normal running.
    timezone : str, optional
        The zone of times that name none, such as ``"Europe/Berlin"``. The default is UTC.
    day_first : bool, optional
        Whether 01/02/2024 is 1 February. It is needed only if no other row shows it.
    start, end : str or datetime, optional
        The period, in UTC. ``end="2023-01-31"`` includes that whole day.
    sheet : str, optional
        The sheet of a workbook that has several tables.
    encoding : str, optional
        That of text which is not in UTF-8, UTF-16 or Windows-1252.

    Returns
    -------
    Dataset
        ``time`` is the start of each interval in UTC, and the other dimension is ``farm`` or
        ``turbine``. The attribute ``interval_minutes`` is the length of every interval, and
        ``notes`` and ``source_files`` say what was done and read.

        - ``power`` (time, farm or turbine), MW: the mean in the interval, or NaN with no reading
        - ``availability`` (time, farm or turbine), 1: if the file has a status, availability or
          curtailment. It is 1 in normal running, less otherwise, and NaN if unknown.

    Raises
    ------
    InputError
        If a unit, a date or a status is unclear, if a meter has two readings for one time, or if
        the intervals are longer than an hour.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({
    ...     "time": ["2024-01-01 00:30", "2024-01-01 01:00"], "North (MWh)": [40.0, 45.0],
    ... })
    >>> production = open_production(table, stamps="end")
    >>> production.power.sel(farm="North").pint.magnitude, str(production.time.values[0])[:16]
    (array([80., 90.]), '2024-01-01T00:00')
    """
    if by not in (None, *METERS):
        raise InputError(f"by is {by!r}. Choose 'farm' or 'turbine'.")
    if not (isinstance(units, Mapping | None) or isinstance(units, str) and output_unit(units)):
        raise InputError(f"units is {units!r}. Give one like 'kW' or 'MWh', or a dict by column.")
    ours = checked_names(names, ["time", "power", "energy", *METERS, *STATES])
    reading = Reading(ours, {}, None, timezone, day_first, period=parse_period(start, end))
    codes = None if normal is None else [as_text(code) for code in np.ravel(np.array(normal, "O"))]
    theirs = set(map(key, ours.values()))
    opener = Opener(lambda name: key(name) in theirs or is_known(name), reading, sheet, encoding)
    with SpooledTemporaryFile(_IN_MEMORY) as file:
        reader = Reader(reading, Shelf(file), units or {}, stamps, codes)
        found = _by_meter((r for each in opener.ledgers(source) for r in reader.read(each)), reader)
        _refuse_unused(reader)
        ds = _on_one_axis(found, reading)
    if by is None and len(reader.kinds) > 1:
        raise InputError("Some files are by turbine and some by farm. Open them apart.")
    ds = _relabelled(ds, {} if meters is None else meters)
    ds = ds.rename(meter=by or next(iter(reader.kinds), "farm"))
    return quantify(ds.assign_attrs(reading.log.close()))


def _refuse_unused(reader: Reader) -> None:
    if reader.normal is not None and 1 not in reader.statuses:
        raise InputError(
            f"normal= needs a column of status that holds {some(reader.normal)}. Check the codes, "
            "or name the column with names={'status': ...}."
        )
    headers = [*reader.headers, *(split_header(header)[0] for header in reader.headers)]
    for name in reader.units if isinstance(reader.units, Mapping) else ():
        if name not in headers:
            raise InputError(f"units= has {name!r}, which is no column. {nearest(name, headers)}")


def _by_meter(readings: Iterable[Readings], reader: Reader) -> _Meters:
    """Files that name no meter are one each if they cover the same time, and else one in all."""
    stored, spans = [], []
    for own in readings:
        stored.append((own.meter, own.file, reader.shelf.put(own)))
        if not own.meter:
            spans.append((*own.intervals.start[[0, own.power.size // 2, -1]], own.file))
    spans.sort()
    apart = any(last >= middle for (_, _, last, _), (_, middle, _, _) in pairwise(spans))
    files = [file for *_, file in spans]
    if len(files) > 1 and not apart:
        reader.reading.log.caution(
            "The files name no meter and follow each other in time, so they were read as one: "
            f"{some(files)}."
        )
    meters: _Meters = defaultdict(list)
    for meter, file, fetch in stored:
        meters[meter or (file if apart else files[0]) or "meter"].append(fetch)
    return meters


def _each(meters: _Meters) -> Iterator[Readings]:
    return (fetch() for parts in meters.values() for fetch in parts)


def _joined(parts: list[Readings]) -> Readings:
    """A meter's readings from all tables."""
    if len(parts) == 1:
        return parts[0]

    def column(name: str, default: float) -> np.ndarray | None:
        own = [(getattr(part, name), part.power.size) for part in parts]
        filled = [np.full(size, default) if array is None else array for array, size in own]
        return np.concatenate(filled) if any(array is not None for array, _ in own) else None

    whole = parts[0]._replace(
        intervals=Intervals(*map(np.concatenate, zip(*(p.intervals for p in parts), strict=True))),
        power=np.concatenate([part.power for part in parts]),
        availability=column("availability", np.nan),
        revision=column("revision", 0),
    )
    ends = np.cumsum([part.power.size for part in parts])
    return in_order(whole, lambda row: parts[np.searchsorted(ends, row, "right")].source)


def _on_one_axis(meters: _Meters, reading: Reading) -> xr.Dataset:
    """Shorter intervals are averaged to the longest, where they fill it."""
    if not meters:
        raise InputError("The production has no reading with a time. Check the file.")
    step, origin = _common_step(meters, reading.log)
    every = np.array([], "M8[ns]")
    for start in (part.intervals.start for part in _each(meters)):
        every = distinct(every, start - (start - origin) % step)
    if not (inside := within(every, reading.period)).any():
        raise InputError(
            f"The production runs from {every[0].astype('M8[m]')} to {every[-1].astype('M8[m]')}, "
            "and has no time in the period asked for. Change start and end."
        )
    labels, times = list(meters), every[inside]
    size = len(labels) * times.size
    limits.check_limit(size, limits.MAX_WEATHER_VALUES, "values", "The production", "Split it.")
    arrays = {"power": np.empty((len(labels), times.size))}
    if any(part.availability is not None for part in _each(meters)):
        arrays["availability"] = np.empty((len(labels), times.size))
    for place, parts in enumerate(meters.values()):
        own = _joined([fetch() for fetch in parts])
        rows = np.searchsorted(every, own.intervals.start, "right") - 1
        share = own.intervals.length / step
        whole = np.isclose(np.bincount(rows, share, every.size), 1)
        for name, array in arrays.items():
            values = np.nan if getattr(own, name) is None else getattr(own, name)
            means = np.where(whole, np.bincount(rows, share * values, every.size), np.nan)
            array[place] = means[inside]
    if all(np.isnan(power).all() for power in arrays["power"]):
        raise InputError("All values of the production are missing. Check the file and the period.")
    return xr.Dataset(
        {name: (("time", "meter"), array.T, _ATTRS[name]) for name, array in arrays.items()},
        {"time": ("time", times, {"long_name": "start of the interval"}), "meter": labels},
        {"interval_minutes": float(step / MINUTE)},
    )


def _common_step(meters: _Meters, log: Log) -> tuple[np.timedelta64, np.datetime64]:
    """The shortest interval that all others fill, and the start of one."""
    lengths = distinct(*(pd.unique(part.intervals.length) for part in _each(meters)))
    # An odd length is refused below, and must not set the step.
    seconds = lengths[HOUR % lengths == 0 * HOUR] // np.timedelta64(1, "s")
    step = np.timedelta64(int(np.lcm.reduce([1, *seconds])), "s")
    longest = next(p.intervals for p in _each(meters) if lengths[-1] in p.intervals.length)
    origin = longest.start[longest.length.argmax()]
    if step > lengths[-1]:
        origin = origin.astype("M8[h]").astype(origin.dtype)
    for part in _each(meters):
        start, length = part.intervals
        if (wrong := (HOUR % length > 0 * HOUR) | ((start - origin) % step + length > step)).any():
            row = int(wrong.argmax())
            raise InputError(
                f"{part.source}: the reading of {length[row] / MINUTE:g} minutes from "
                f"{start[row].astype('M8[s]')} UTC does not fit even steps of an hour or less. "
                "Give means over regular intervals, such as ten minutes or an hour."
            )
    if lengths.size > 1:
        log.caution(
            f"The readings last {some(f'{each / MINUTE:g}' for each in lengths)} minutes, and were "
            f"averaged to {step / MINUTE:g} where they fill that time."
        )
    return step, origin


def _relabelled(ds: xr.Dataset, meters: Mapping[str, str | Collection[str] | None]) -> xr.Dataset:
    """A sum of meters is missing wherever one of them is."""
    if not isinstance(meters, Mapping):
        raise InputError(f"meters is {meters!r}. Give a dict, such as {{'T_NORTH-1': 'North'}}.")
    labels = {name: name for name in ds["meter"].values.tolist()}
    for theirs, ours in meters.items():
        if (name := str(theirs)) not in labels:
            raise InputError(f"meters= has {name!r}, which is no meter. {nearest(name, labels)}")
        if ours is None:
            del labels[name]
            continue
        covered = list(
            dict.fromkeys(map(as_text, ours if isinstance(ours, list | tuple) else [ours]))
        )
        if not covered or not all(covered):
            raise InputError(
                f"meters= gives {ours!r} for {name!r}. Give a name or a list of names."
            )
        same = (old for old in labels.values() if set(old.split(" + ")) == set(covered))
        labels[name] = next(same, " + ".join(covered))
    if not labels:
        raise InputError("meters= leaves out every meter. Keep at least one.")
    if len(labels) < ds.sizes["meter"]:
        ds = ds.sel(meter=list(labels))
    ds = ds.assign_coords(meter=list(labels.values()))
    if (order := list(dict.fromkeys(labels.values()))) == list(labels.values()):
        return ds
    groups = ds.groupby("meter")
    means = groups.mean(skipna=False, keep_attrs=True)
    sums = groups.sum(skipna=False, keep_attrs=True)
    return means.assign(power=sums["power"]).sel(meter=order).transpose("time", "meter")
