"""The sources of values by interval, which are meters and prices, as tables."""

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import xarray as xr

from wakexr.core.errors import InputError, counted, nearest
from wakexr.core.units import dequantify
from wakexr.io import limits
from wakexr.io.checks.account import some
from wakexr.io.conventions import titles
from wakexr.io.conventions.times import find_times
from wakexr.io.formats import archives, netcdf
from wakexr.io.formats.long_table import BLOCK_CELLS, frame_table, numbers, text_blocks, text_head
from wakexr.io.formats.table import Headers, read_table
from wakexr.io.formats.text import parse_json, syntax_of
from wakexr.io.log import Log
from wakexr.io.records.part import Reading
from wakexr.io.records.table import Table
from wakexr.io.refusals import refusing
from wakexr.io.sniff import matching
from wakexr.io.vocabulary.cells import is_fill

_IN_A_FOLDER = (".csv", ".tsv", ".xlsx", ".parquet", ".nc", ".zip")
_SAMPLE = 2_000


@dataclass
class Ledger:
    """A table that is read in two goes: its head to choose the columns, and then its blocks."""

    head: Table
    source: Callable[[Collection[str]], Iterable[Table]]
    """Gives the blocks, when it is told which columns hold numbers."""
    name: str = ""
    """That of its file, without the suffixes."""
    along: str | None = None
    """The column of a Dataset's other dimension."""

    def __post_init__(self) -> None:
        if not len(self.head) or not self.head.columns:
            raise InputError(f"{self.head.source} has no rows. Check its selection.")
        self.head = self.head.select(np.arange(min(len(self.head), _SAMPLE)))

    def blocks(self, words: Collection[str], values: Collection[str]) -> Iterator[Table]:
        """The columns `words` as they stand, and `values` as floats."""
        if twice := self.head.twice.intersection([*words, *values]):
            raise InputError(f"{self.head.source} has several columns '{min(twice)}'. Keep one.")
        count = 0
        for block in filter(len, self.source(values)):
            count += len(block) * len(values)
            _check_size(count, block.source)
            columns = {column: block.columns[column] for column in words}
            yield replace(block, columns=columns | {c: numbers(block, c) for c in values})

    def read(self, words: Collection[str], values: Collection[str]) -> Table:
        """The same, in one piece."""
        blocks = list(self.blocks(words, values))
        columns = {c: np.concatenate([b.columns[c] for b in blocks]) for c in blocks[0].columns}
        return replace(self.head, columns=columns, lines=np.concatenate([b.lines for b in blocks]))


def _check_size(count: int, label: str) -> None:
    limits.check_limit(count, limits.MAX_WEATHER_VALUES, "values", label, "Pass a part of it.")


def _of_frames(
    frames: Callable[[], Iterator[pd.DataFrame]], label: str, units: dict[str, str]
) -> Ledger:
    def blocks(values: Collection[str] = ()) -> Iterator[Table]:
        count = 0
        for frame in frames():
            yield replace(
                frame_table(frame, label), lines=count + np.arange(len(frame)), units=units
            )
            count += len(frame)

    return Ledger(next(blocks(), Table(label, {}, np.arange(0))), blocks)


def _of_frame(frame: pd.DataFrame, label: str, unit: object = None) -> Ledger:
    size = BLOCK_CELLS // max(frame.shape[1], 1) + 1
    units = dict.fromkeys(map(str, frame.columns), str(unit)) if unit else {}
    return _of_frames(
        lambda: (frame.iloc[n : n + size] for n in range(0, len(frame), size)), label, units
    )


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
            yield _of_frame(frame, name, source.attrs.get("units"))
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
            yield replace(self._of_table(path, label, head), name=name)

    def _of_table(self, path: Path, label: str, start: bytes) -> Ledger:
        if start.startswith(b"PAR1"):
            self._refuse_unused(label)
            return _of_frames(partial(_parquet, path, label), label, {})
        if start.startswith(b"PK"):
            self._refuse_unused(label, "sheet")
            head, whole = read_table(path, name=label, known=self.known, sheet=self.sheet), True
        else:
            self._refuse_unused(label, "encoding")
            if syntax_of(start) == "json" and (rows := _records(path, label, self.encoding)):
                return _of_frame(pd.DataFrame(rows), label)
            head, whole = text_head(path, label, self.known, self.encoding)
        if whole:
            return Ledger(head, lambda values: [head])
        return Ledger(head, partial(text_blocks, path, head, self.encoding))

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
        width = ds.sizes[others[0]] if others else 1
        _check_size(times.size * width, label)
        stamps = {name or "time": times.values}
        if bounds is not None and bounds.dtype.kind == "M":
            shift = times.values - ds[dim].values
            first, last = np.sort(bounds.transpose(dim, ...).values).T[[0, -1]] + shift
            stamps = {name or "start": first, "end": last}
        ds = ds[timed].assign_coords({dim: np.arange(times.size)})

        def frames() -> Iterator[pd.DataFrame]:
            for at in range(0, times.size, size := BLOCK_CELLS // max(width, 1) + 1):
                frame = ds.isel({dim: slice(at, at + size)}).to_dataframe([dim, *others])
                steps = frame.index.get_level_values(dim)
                yield (
                    frame[timed]
                    .reset_index(others)
                    .reset_index(drop=True)
                    .assign(
                        **{c: pd.DatetimeIndex(each[steps], tz="UTC") for c, each in stamps.items()}
                    )
                )

        units = {str(n): str(ds[n].attrs["units"]) for n in timed if "units" in ds[n].attrs}
        return replace(_of_frames(frames, label, units), along=next(iter(others), None))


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


def _parquet(path: Path, label: str) -> Iterator[pd.DataFrame]:
    try:
        from pyarrow import parquet
    except ImportError as error:
        raise InputError(
            f"{label} is a Parquet file, which needs pyarrow: pip install 'wakexr[parquet]'."
        ) from error
    with (
        refusing(
            lambda e: f"{label} is damaged or incomplete ({e}). Fetch it again.",
            ValueError,
            OSError,
        ),
        parquet.ParquetFile(path, buffer_size=2**16, pre_buffer=False) as file,
    ):
        for batch in file.iter_batches(BLOCK_CELLS // max(file.metadata.num_columns, 1) + 1):
            yield batch.to_pandas()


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


def without_fills(
    values: np.ndarray, lowest: float, head: Table, what: str, log: Log
) -> np.ndarray:
    """The values with NaN for -999 and the like, if that is below `lowest` or far above the rest.

    999.9 kW and -99.99 EUR/MWh are real values.
    """
    suspect, stated = is_fill(values), titles.fills(head.statements).value or []
    highest = np.nanmax(np.abs(values), initial=0, where=~suspect)
    fills = suspect & ((values < lowest) | (values > 3 * highest)) | np.isin(values, stated)
    if not fills.any():
        return values
    said = counted(fills.sum(), "fill value", f"of '{what}' counts", f"of '{what}' count")
    log.note(f"{head.source}: {said} as missing.")
    return np.where(fills, np.nan, values)
