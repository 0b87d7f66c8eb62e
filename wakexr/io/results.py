"""Results as CF netCDF and Zarr."""

import asyncio
import csv
import json
import os
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

import dask
import numpy as np
import pandas as pd
import xarray as xr
import zarr
from zarr.codecs import ZstdCodec

from wakexr import __version__
from wakexr.core.errors import InputError, warn
from wakexr.core.geo import crs_of
from wakexr.core.labels import for_spreadsheet
from wakexr.core.units import dequantify, quantify, take
from wakexr.io import stores
from wakexr.io.atomic import recover, replacing
from wakexr.io.formats.netcdf import is_zarr
from wakexr.io.refusals import damage_refused
from wakexr.io.vocabulary.farms import DATES

FORMAT_VERSION = 1
_VERSION_KEY = "wakexr_format_version"
_IN_MEMORY_BYTES = 2**28
_LISTED = {"turbine": "", "farm": "", "turbine_type": ""}
_LISTED |= {"hub_height": "m", "rotor_diameter": "m", "rated_power": "MW"}
"""The columns of a table of turbines, besides their positions, and the unit of each."""
_OF_ONE_PERIOD = (
    "The statistics are those of this file's whole period. Join several files with "
    "wakexr.open_result, since xarray.open_mfdataset would repeat them along time."
)
_Labelled = TypeVar("_Labelled", xr.Dataset, xr.DataArray)


def save(result: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write a result as CF netCDF (``.nc``) or Zarr (``.zarr``), computing it if it is lazy.

    A large lazy result is written chunk by chunk. The file takes its name only once it is whole,
    so a failed or interrupted write leaves an earlier one intact.

    Parameters
    ----------
    result : Dataset
        Any Dataset, with pint units or CF ``units`` attributes.
    path : str or Path
        Where to write it. The suffix chooses the format: ``.nc`` or ``.nc4`` for netCDF, ``.zarr``
        for Zarr. Turbines can also be a ``.csv`` table, which leaves out their curves. Missing
        folders are made, and a file or store of that name is replaced.

    Returns
    -------
    None
        The file holds every variable with its dimensions, and its unit as a CF attribute.

    Raises
    ------
    InputError
        If the suffix is unknown, the place cannot be written, or the name is that of a folder
        which is not a Zarr store.
    OSError
        If the disk is full.

    Examples
    --------
    >>> import tempfile, wakexr as wx
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     wx.save(wx.synthetic.turbines(), f"{folder}/turbines.nc")
    ...     print(wx.open_result(f"{folder}/turbines.nc").hub_height.pint.units)
    meter
    """
    path = Path(path).expanduser()
    if not isinstance(result, xr.Dataset):
        raise InputError("save takes a Dataset. Turn a DataArray into one with to_dataset().")
    table = path.suffix == ".csv" and set(_LISTED) <= set(result.variables)
    if path.suffix not in (".nc", ".nc4", ".zarr") and not table:
        raise InputError(f"{path}: the name must end in .nc for netCDF or .zarr for Zarr.")
    if path.exists() and not (is_zarr(path) if path.suffix == ".zarr" else path.is_file()):
        raise InputError(f"{path} exists and is not a result of that kind. Choose another name.")
    if table:
        rows = _turbine_table(dequantify(result))
        with replacing(path) as draft:
            rows.to_csv(draft, index=False, encoding="utf-8-sig", quoting=csv.QUOTE_NONNUMERIC)
        return
    ds = _as_cf(result)
    try:
        _write(ds, path)
    except stores.MissingChunk:
        if stores.client() is None:
            raise
        with dask.config.set(scheduler="threads"):  # it may read a store that only we can reach
            _write(ds, path)


def _write(ds: xr.Dataset, path: Path) -> None:
    with replacing(path) as draft:
        if ds.nbytes < _IN_MEMORY_BYTES:
            ds = ds.compute()
        here = dask.is_dask_collection(ds) and not _workers_can_write(draft)
        with dask.config.set({"scheduler": "threads"} if here else {}):
            if path.suffix == ".zarr":
                _write_zarr(ds, draft)
            else:
                _write_netcdf(ds, draft, path)


def _workers_can_write(draft: Path) -> bool:
    """Each machine may have a folder of this name, such as /tmp, so they look for a new file."""
    draft.touch()
    reached = stores.workers_reach(draft)
    draft.unlink()
    if not reached:
        warn(
            f"dask's workers cannot reach {draft.parent}, so this process computes and writes the "
            "result alone. Choose a folder that they share to have their help."
        )
    return reached


def _turbine_table(ds: xr.Dataset) -> pd.DataFrame:
    """Every turbine, to a millimetre. Those on a map are given in degrees, which need no CRS."""
    table = pd.DataFrame({name: ds[name].values for name, unit in _LISTED.items() if not unit})
    table = table.map(lambda cell: for_spreadsheet(cell) if isinstance(cell, str) else cell)
    if crs_of(ds):
        table = table.assign(**{n: ds[n].values.round(8) for n in ("latitude", "longitude")})
    else:
        table = table.assign(
            **{f"{n} (m)": take(ds, n, "m", "The turbines").values.round(3) for n in "xy"}
        )
    for name, unit in _LISTED.items():
        if unit:
            table[f"{name} ({unit})"] = take(ds, name, unit, "The turbines").values
    return table.assign(**{name: ds[name].values for name in DATES if name in ds})


def open_result(path: str | os.PathLike[str]) -> xr.Dataset:
    """One result with pint units, in memory unless it is large."""
    path = Path(path).expanduser()
    ds = open_lazily(path)
    if ds.nbytes < _IN_MEMORY_BYTES:
        with ds, damage_refused(path, "damaged", "Write it again."):
            ds.load(scheduler="synchronous")
    return quantify(ds)


def to_cf(result: _Labelled) -> _Labelled:
    """Take the pint units off a result, for a tool that does not know pint.

    Parameters
    ----------
    result : Dataset or DataArray
        Anything that wakexr returns, or that was computed from it. It may be lazy.

    Returns
    -------
    Dataset or DataArray
        The same numbers as plain arrays, each with its unit as a CF ``units`` attribute. Lazy
        variables stay lazy, and wakexr takes the result as an input again.

    Examples
    --------
    >>> import wakexr as wx
    >>> weather = wx.to_cf(wx.synthetic.weather(hours=3))
    >>> weather.reference_wind_speed.units, weather.reference_wind_direction.units
    ('m s-1', 'degree')
    """
    if not isinstance(result, xr.Dataset | xr.DataArray):
        raise InputError(f"to_cf takes a Dataset or a DataArray, not a {type(result).__name__}.")
    return dequantify(result)


def open_lazily(path: Path, remedy: str = "Write it again.") -> xr.Dataset:
    """A result backed by dask, with units as attributes. `remedy` is that for a lost chunk."""
    recover(path)
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    with damage_refused(path, "not a readable netCDF file or Zarr store", remedy=""):
        if path.is_dir():
            ds = _open_zarr(path, remedy)
        else:
            ds = xr.open_dataset(path, chunks={}, engine="netcdf4")
    version = ds.attrs.get(_VERSION_KEY)
    if not isinstance(version, int | np.integer) or version > FORMAT_VERSION:
        ds.close()
        raise InputError(
            f"{path} was not written by wx.save. Open weather with wx.open_weather."
            if version is None
            else f"{path} has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade wakexr."
        )
    for variable in ds.variables.values():
        if "flag_masks" in variable.attrs:  # JSON, and so Zarr, forgets their type
            variable.attrs["flag_masks"] = np.array(variable.attrs["flag_masks"], variable.dtype)
    return ds


def _open_zarr(path: Path, remedy: str) -> xr.Dataset:
    source: Any = path
    if _VERSION_KEY in zarr.open_group(path, mode="r").attrs:  # others may leave chunks out
        stores.check_whole(path, remedy)
        source = stores.WholeStore(path.absolute(), read_only=True)
    return xr.open_dataset(source, chunks={}, engine="zarr", consolidated=False)


def _write_zarr(ds: xr.Dataset, draft: Path) -> None:
    options: Any = {"consolidated": False, "align_chunks": True, "write_empty_chunks": True}
    try:
        ds.to_zarr(draft, encoding=_encoding(ds, compressors=ZstdCodec(level=1)), **options)
    except BaseException:
        from zarr.core.sync import sync

        sync(_other_writes())
        raise
    # A worker that joins later may write its chunks to a disk of its own.
    stores.check_whole(draft, "Save it in a folder that all of dask's workers share.")


async def _other_writes() -> None:
    """When one chunk fails, Zarr writes on. Each that then found the draft gone would be logged."""
    pending = asyncio.all_tasks() - {asyncio.current_task()}
    await asyncio.wait([asyncio.gather(*pending, return_exceptions=True)], timeout=10)


def _write_netcdf(ds: xr.Dataset, draft: Path, path: Path) -> None:
    """CF wants time last among other dimensions unless it is the record dimension, and no strings
    as coordinate variables. Characters are allowed, and xarray reads them back as strings. All
    text is written so, since the library may crash on the strings of a file that is open twice.
    """
    encoding = _encoding(ds, zlib=True, complevel=1)
    for name, variable in ds.variables.items():
        if variable.dtype == object and isinstance(next(variable.values.flat, None), str):
            encoding[name] = {"dtype": "S1"}
    timed = [variable for variable in ds.variables.values() if "time" in variable.dims]
    record = ["time"] if timed and all(v.dims[0] == "time" for v in timed) else []
    try:
        ds.to_netcdf(draft, engine="netcdf4", encoding=encoding, unlimited_dims=record)
    except (RuntimeError, PermissionError) as error:  # netCDF's names for a full disk
        if isinstance(error, RuntimeError) and not str(error).startswith("NetCDF"):
            raise
        raise OSError(
            f"{path} could not be written ({error}). The disk is probably full: free some space."
        ) from error


def _as_cf(result: xr.Dataset) -> xr.Dataset:
    ds = dequantify(result).drop_encoding().copy()
    ds = ds.reset_index([d for d in ds.dims if isinstance(ds.indexes.get(d), pd.MultiIndex)])
    if slashed := [name for name in (*ds.variables, *ds.dims) if "/" in str(name)]:
        raise InputError(f"No file can hold the name {slashed[0]!r}. Rename it without the '/'.")
    # Zarr has no stable type for fixed-width text.
    for name in [name for name, variable in ds.variables.items() if variable.dtype.kind in "OUT"]:
        ds[name] = xr.Variable(ds[name].dims, _as_text(ds[name].values), ds[name].attrs)
    for name, variable in ds.variables.items():
        variable.attrs = {"long_name": str(name).replace("_", " "), **_storable(variable.attrs)}
        if name in ("latitude", "longitude") and "degrees_" in str(variable.attrs.get("units")):
            variable.attrs["standard_name"] = name
        if variable.dtype.kind == "M":
            standard = {"standard_name": "time", "axis": "T"} if name == "time" else {}
            leaps = {"units_metadata": "leap_seconds: none"}
            variable.attrs = {**standard, **leaps, **variable.attrs}
        if "crs" in ds.variables and name in ds.data_vars and {"x", "y"} <= set(variable.dims):
            variable.attrs["grid_mapping"] = "crs"
    entry = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} saved by wakexr {__version__}"
    ds.attrs = {
        "title": "wakexr result",
        **({"comment": _OF_ONE_PERIOD} if "hours" in ds and "time" in ds.dims else {}),
        **_storable(ds.attrs),
        "Conventions": "CF-1.11",
        "history": "\n".join(filter(None, [str(ds.attrs.get("history", "")), entry])),
        _VERSION_KEY: np.int32(FORMAT_VERSION),
    }
    return ds


def _as_text(values: np.ndarray) -> np.ndarray:
    """Labels of any kind, such as intervals, as strings. Dates of other calendars are kept."""

    def text(value: Any) -> Any:
        return value if hasattr(value, "calendar") else "" if pd.isna(value) is True else str(value)

    return np.array([text(value) for value in values.flat], object).reshape(values.shape)


def _storable(attrs: dict[Any, Any]) -> dict[str, Any]:
    """Attributes as text and numbers. Anything else becomes JSON text."""

    def store(value: Any) -> Any:
        numbers = isinstance(value, list | tuple) and all(type(v) in (int, float) for v in value)
        simple = isinstance(value, str | int | float | np.number | np.ndarray)
        if (simple or (numbers and value)) and not isinstance(value, bool):
            return value
        return json.dumps(value, default=str)

    return {str(name): store(value) for name, value in attrs.items()}


def _encoding(ds: xr.Dataset, **compression: Any) -> dict[Any, dict[str, Any]]:
    encoding: dict[Any, dict[str, Any]] = {}
    netcdf = "zlib" in compression
    for name, variable in ds.variables.items():
        own = encoding[name] = {}
        if variable.dtype.kind in "fiu" and variable.size > 1000:
            own |= compression
        if variable.chunks and variable.size > 1000:
            own["chunksizes" if netcdf else "chunks"] = tuple(map(max, variable.chunks))
        elif netcdf and variable.dims[:1] == ("time",) and variable.dtype.kind != "O":
            steps = max(
                min(2**20 * variable.shape[0] // max(variable.size, 1), variable.shape[0]), 1
            )
            own["chunksizes"] = (steps, *variable.shape[1:])
        if name in ds.coords and variable.dtype.kind == "f":
            own["_FillValue"] = None
    return encoding
