"""The sources of values by interval, which are meters and prices, as tables."""

import os
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import xarray as xr

from wakexr.core.errors import InputError, nearest
from wakexr.core.units import dequantify
from wakexr.io import limits
from wakexr.io.checks.account import some
from wakexr.io.conventions import titles
from wakexr.io.conventions.times import find_times
from wakexr.io.formats import archives, netcdf
from wakexr.io.formats.long_table import frame_table, numbers, text_blocks, texts
from wakexr.io.formats.table import Headers, read_table
from wakexr.io.formats.text import parse_json, syntax_of
from wakexr.io.log import Log
from wakexr.io.records.part import Reading
from wakexr.io.records.table import Table
from wakexr.io.refusals import damage_refused
from wakexr.io.sniff import matching
from wakexr.io.vocabulary.cells import is_fill

_BLANKS = ("n/e", "N/E")  # ENTSO-E's "not expected"
_IN_A_FOLDER = (".csv", ".tsv", ".xlsx", ".parquet", ".nc", ".zip")
_SAMPLE = 2_000


@dataclass
class Ledger:
    """A table that is read in two goes: its head to choose the columns, and then those."""

    first: Table
    rest: Iterator[Table]
    name: str = ""
    """That of its file, without the suffixes."""
    along: str | None = None
    """The column of a Dataset's other dimension."""

    @property
    def head(self) -> Table:
        return self.first.select(np.arange(min(len(self.first), _SAMPLE)))

    def read(
        self,
        words: Collection[str],
        values: Collection[str],
        keep: Callable[[Table], np.ndarray] | None = None,
    ) -> Table:
        """The columns `words` as text and `values` as floats, in the rows to `keep`."""
        parts: dict[str, list[np.ndarray]] = {column: [] for column in (*words, *values)}
        lines, count = [], 0
        seen: dict[str, str] = {}  # a text that is repeated is stored once
        if twice := self.first.twice.intersection(parts):
            raise InputError(f"{self.first.source} has several columns '{min(twice)}'. Keep one.")
        for block in chain([self.first], self.rest):
            block = block.select(keep(block)) if keep else block
            for column, found in parts.items():
                if column in values:
                    found.append(numbers(block, column, _BLANKS))
                else:
                    own, codes = texts(block, column)
                    found.append(np.array([seen.setdefault(t, t) for t in own], object)[codes])
            lines.append(block.lines)
            count += len(block) * len(parts)
            limits.check_limit(
                count, limits.MAX_WEATHER_VALUES, "cells", block.source, "Split the table."
            )
        columns = {column: np.concatenate(parts.pop(column)) for column in list(parts)}
        return replace(self.first, columns=columns, lines=np.concatenate(lines))


@dataclass
class Opener:
    """How one call opens its sources. `known` are the names that tell a header from a title."""

    known: Headers
    reading: Reading
    sheet: str | None = None
    encoding: str | None = None

    def ledgers(self, source: object) -> Iterator[Ledger]:
        """Each table in a path, pattern, folder, DataFrame, Series, Dataset or list."""
        if isinstance(source, list | tuple) and source:
            for each in source:
                yield from self.ledgers(each)
        elif isinstance(source, str | os.PathLike):
            for path in _files(source):
                self.reading.log.files.append(path.name)
                yield from self._in_file(path, str(path))
        elif isinstance(source, pd.DataFrame | pd.Series):
            name = f"The {type(source).__name__}"
            self._refuse_unused(name)
            frame = source.to_frame(source.name or "value") if source.ndim == 1 else source
            table = frame_table(frame, name)
            if "units" in source.attrs:
                table.units = dict.fromkeys(map(str, frame.columns), str(source.attrs["units"]))
            yield _ledger(iter([table]))
        elif isinstance(source, xr.Dataset | xr.DataArray):
            if isinstance(source, xr.DataArray):
                source = source.to_dataset(name=source.name or "value")
            yield self._of_arrays(source, "The Dataset")
        else:
            raise InputError(
                f"The source is {source!r:.60}. Pass a path, a DataFrame or a Dataset, or a list."
            )

    def _refuse_unused(self, label: str, *taken: str) -> None:
        for keyword, kind in (("sheet", "workbook"), ("encoding", "text file")):
            if getattr(self, keyword) is not None and keyword not in taken:
                raise InputError(f"{label} is no {kind}, so {keyword}= cannot apply. Leave it out.")

    def _in_file(self, path: Path, label: str) -> Iterator[Ledger]:
        head = b"" if path.is_dir() else limits.read_bytes(path, None, 4096)
        name = Path(archives.plain_name(Path(label).name)).stem
        if netcdf.FORMAT.recognises(path, head):
            with netcdf.open_arrays(path, label) as ds:
                yield replace(self._of_arrays(ds, label), name=name)
        elif archives.is_compressed(head):
            with TemporaryDirectory() as folder:
                with path.open("rb") as packed, (plain := Path(folder, "table")).open("wb") as file:
                    archives.decompress(packed, file, label, limits.MAX_ARCHIVE_BYTES)
                yield from self._in_file(plain, label)
        elif archives.is_zip(path) and path.suffix.lower() == ".zip":
            with TemporaryDirectory() as folder:
                for member in _tables_among(archives.extract(path, Path(folder)), label):
                    yield from self._in_file(member, f"{label}/{member.name}")
        else:
            yield _ledger(self._blocks(path, label, head), name)

    def _blocks(self, path: Path, label: str, head: bytes) -> Iterator[Table]:
        if head.startswith(b"PK"):
            self._refuse_unused(label, "sheet")
            yield read_table(path, name=label, known=self.known, sheet=self.sheet)
        elif head.startswith(b"PAR1"):
            self._refuse_unused(label)
            yield frame_table(_parquet(path, label), label)
        else:
            self._refuse_unused(label, "encoding")
            if syntax_of(head) == "json" and (rows := _records(path, label, self.encoding)):
                yield frame_table(pd.DataFrame(rows), label)
            else:
                yield from text_blocks(path, label, self.known, self.encoding)

    def _of_arrays(self, ds: xr.Dataset, label: str) -> Ledger:
        """The variables over time and one other dimension, as a long table."""
        self._refuse_unused(label)
        ds, name = dequantify(ds), self.reading.names.get("time")
        times = find_times(ds, label, name, self.reading.timezone)
        if times is None or times.ndim != 1:
            raise InputError(
                f"{label} has no times. Call them 'time', or pass names={{'time': ...}}."
            )
        dim, bounds = times.dims[0], ds.get(ds[times.dims[0]].attrs.get("bounds", ""))
        timed = [n for n, v in ds.items() if dim in v.dims and n != getattr(bounds, "name", None)]
        others = list({str(d): 0 for n in timed for d in ds[n].dims if d != dim})
        if len(others) > 1 or not timed:
            raise InputError(
                f"{label} needs variables over time and at most one other dimension, but has "
                f"{', '.join(map(str, ds.dims))}. Select those that you need."
            )
        size = times.size * (ds.sizes[others[0]] if others else 1) * len(timed)
        limits.check_limit(size, limits.MAX_WEATHER_VALUES, "values", label, "Select a part.")
        frame = ds[timed].drop_vars(dim, errors="ignore").to_dataframe([dim, *others])
        frame = frame.reset_index(others)
        steps = frame.index.to_numpy()
        stamps = {name or "time": times.values}
        if bounds is not None and bounds.dtype.kind == "M":
            edges = (
                np.sort(bounds.transpose(dim, ...).values)
                + (times.values - ds[dim].values)[:, None]
            )
            stamps = {name or "start": edges[:, 0], "end": edges[:, -1]}
        frame = frame.reset_index(drop=True)[[*others, *timed]].assign(
            **{column: pd.DatetimeIndex(each[steps], tz="UTC") for column, each in stamps.items()}
        )
        units = {str(n): str(ds[n].attrs["units"]) for n in timed if "units" in ds[n].attrs}
        table = replace(frame_table(frame, label), units=units)
        return replace(_ledger(iter([table])), along=next(iter(others), None))


def _ledger(blocks: Iterator[Table], name: str = "") -> Ledger:
    first = next(blocks)
    if not len(first) or not first.columns:
        raise InputError(f"{first.source} has no rows. Check its selection.")
    return Ledger(first, blocks, name)


def _files(pattern: str | os.PathLike[str]) -> Iterator[Path]:
    if not (paths := matching(pattern)):
        raise InputError(f"{pattern} does not exist. Check the path.")
    for path in paths:
        folder = path.is_dir() and not netcdf.is_zarr(path)
        yield from _tables_among(sorted(path.glob("[!.~]*")), str(path)) if folder else [path]


def _tables_among(paths: list[Path], label: str) -> list[Path]:
    found = [p for p in paths if archives.plain_name(p.name).lower().endswith(_IN_A_FOLDER)]
    if not found:
        raise InputError(f"{label} holds no {', '.join(_IN_A_FOLDER)} file. Name the files.")
    return found


def _parquet(path: Path, label: str) -> pd.DataFrame:
    try:
        from pyarrow import parquet
    except ImportError as error:
        raise InputError(
            f"{label} is a Parquet file, which needs pyarrow: pip install 'wakexr[parquet]'."
        ) from error
    with damage_refused(label), parquet.ParquetFile(path) as file:
        size = file.metadata.num_rows * file.metadata.num_columns
        limits.check_limit(size, limits.MAX_WEATHER_VALUES, "cells", label, "Split the table.")
        return file.read().to_pandas(strings_to_categorical=True)


def _records(path: Path, label: str, encoding: str | None) -> list[dict[str, object]]:
    """The rows in the answer of a web service, such as Energinet's or Elexon's."""
    content = parse_json(limits.read_bytes(path, limits.MAX_TABLE_BYTES), label, encoding)[0]
    rows = content.get("records", content.get("data")) if isinstance(content, dict) else content
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        return []
    return [{k: v for k, v in row.items() if not isinstance(v, list | dict)} for row in rows]


def checked_names(names: object, ours: Collection[str]) -> dict[str, str]:
    """The user's ``names=``. None, for a column that is not to be read, becomes empty."""
    if not isinstance(names, Mapping | None):
        raise InputError(f"names is {names!r}. Give a dict, such as {{'time': 'Zeit'}}.")
    for name in names or {}:
        if name not in ours:
            raise InputError(f"names= has {name!r}, which is not ours. {nearest(name, ours)}")
    return {name: "" if theirs is None else str(theirs) for name, theirs in (names or {}).items()}


def named_column(table: Table, names: Mapping[str, str], ours: str) -> str | None:
    """The column that ``names=`` gives for one of ours."""
    if not (theirs := names.get(ours)):
        return None
    if (column := table.exactly(theirs)) is None:
        raise InputError(
            f"{table.source} has no column '{theirs}', which names= gives for {ours}. "
            f"Found: {some(table.columns)}."
        )
    return column


def without_fills(table: Table, column: str, lowest: float, log: Log) -> np.ndarray:
    """A column with NaN for -999 and the like, where they lie below `lowest` or far above the rest.

    999.9 kW and -99.99 EUR/MWh are real values.
    """
    values, stated = table.columns[column], titles.fills(table.statements).value or []
    suspect = is_fill(values)
    highest = np.nanmax(np.abs(values), initial=0, where=~suspect)
    fills = suspect & ((values < lowest) | (values > 3 * highest)) | np.isin(values, stated)
    if fills.any():
        log.note(f"{table.source}: {fills.sum():,} fill values in '{column}' count as missing.")
    return np.where(fills, np.nan, values)
