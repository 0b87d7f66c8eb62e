"""A long run's progress, kept in Zarr.

The store's attributes hold a digest of every input. Each batch of time adds a group of hourly
powers, and then replaces the group ``sums``, which lists the batches that are whole. Both writes
are atomic, so the store is consistent wherever a run is killed.
"""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence, Set
from dataclasses import is_dataclass
from datetime import date, timedelta
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pint
import xarray as xr
import zarr
from dask.base import tokenize

from wakexr import __version__
from wakexr.core.errors import InputError
from wakexr.core.units import dequantify
from wakexr.io.atomic import recover, remove, replacing
from wakexr.io.results import open_lazily, save
from wakexr.io.stores import workers_reach

_DAMAGED = "Delete the progress (--restart) and run again."
_IN_MEMORY_BYTES = 10**9
_QUOTED = 120
"""The longest text of an option that a message quotes."""


class Checkpoint:
    """Open the store at `path`, or start one. A store of other inputs is refused."""

    def __init__(self, path: Path, inputs: dict[str, str], along: str = "time") -> None:
        self.path, self.along = path, along
        if not path.exists():
            with replacing(path) as draft:
                zarr.create_group(draft, attributes={"wakexr_inputs": inputs})
        before = _recorded_inputs(path)
        changes = [
            _change(name, before.get(name), inputs.get(name))
            for name in before | inputs
            if before.get(name) != inputs.get(name)
        ]
        if changes:
            raise InputError(
                f"{path} holds the progress of a run with other inputs. Changed: "
                f"{'; '.join(changes)}. Restore them to resume, or delete it (--restart)."
            )
        self.sums: xr.Dataset | None = None
        recover(path / "sums.zarr")
        if (path / "sums.zarr").exists():
            self.sums = open_lazily(path / "sums.zarr", _DAMAGED).load(scheduler="synchronous")

    @property
    def done(self) -> int:
        """How many time steps are finished."""
        return 0 if self.sums is None else self.sums.sizes[self.along]

    @property
    def _parts(self) -> list[str]:
        return [] if self.sums is None else self.sums.attrs["parts"].split()

    def add(self, hourly: xr.Dataset, sums: xr.Dataset) -> None:
        """Record the next batch: its hourly powers, and its sums of maps."""
        part = f"hourly-{self.done}-{self.done + sums.sizes[self.along]}.zarr"
        save(hourly, self.path / part)
        if self.sums is not None:
            quality = xr.concat([self.sums.quality, sums.quality], self.along)
            sums = (self.sums.drop_dims(self.along) + sums.drop_dims(self.along)).assign(
                quality=quality
            )
        sums.attrs = {"parts": " ".join([*self._parts, part])}
        save(sums, self.path / "sums.zarr")
        self.sums = sums

    def hourly(self) -> xr.Dataset:
        """The hourly powers so far: lazy, unless dask's workers would fail to read them."""
        parts = [open_lazily(self.path / part, _DAMAGED) for part in self._parts]
        joined = xr.concat(
            parts,
            self.along,
            data_vars="minimal",
            coords="minimal",
            compat="override",
            join="override",
        )
        newest = self.path.absolute() / self._parts[-1]
        if joined.nbytes < _IN_MEMORY_BYTES and not workers_reach(newest):
            joined.load(scheduler="threads")
        return joined.drop_encoding()


def discard(path: Path) -> None:
    """Delete the store at `path`, if there is one. Anything else of that name is refused."""
    if path.exists():
        _recorded_inputs(path)
        # Were it deleted in place, a killed run could leave a part that passes for the user's.
        rest = path.with_name(f".{path.name}.discarded")
        remove(rest)
        remove(path.rename(rest))


def _recorded_inputs(path: Path) -> dict[str, str]:
    try:
        return json.loads((path / "zarr.json").read_text())["attributes"]["wakexr_inputs"]
    except (OSError, KeyError, ValueError) as error:
        raise InputError(
            f"{path} exists and is not the progress of a run. Move it, or choose another place."
        ) from error


def fingerprint(datasets: dict[str, xr.Dataset], options: dict[str, Any]) -> dict[str, str]:
    """A short text for each variable and option, which changes whenever it does.

    An option that names a file changes with that file's content.
    """
    texts = {"the wakexr version": __version__}
    for owner, ds in datasets.items():
        for name, variable in dequantify(ds).compute().variables.items():
            if not str(name).startswith("derived_"):
                about = variable.dims, variable.attrs.get("units"), variable.attrs.get("crs_wkt")
                texts[f"{owner} '{name}'"] = _text([about, variable.values])
    return texts | {f"the option {name}": _text(value) for name, value in options.items()}


def _text(value: Any) -> str:
    """A short value as a message can quote it, or else # and a digest of all that it holds."""
    text = _in_full(value)
    if len(text) <= _QUOTED and "#" not in text:
        return text
    return _digest(text.encode(errors="backslashreplace"))


def _in_full(value: Any) -> str:
    """Only plain values are taken as they print, since arrays and tables are cut and rounded."""
    match value:
        case str() | os.PathLike() if os.path.isfile(path := os.path.expanduser(value)):
            return f"{value} {_digest(Path(path).read_bytes())}"
        case None | str() | os.PathLike() | Number() | np.generic() | date() | timedelta():
            return str(value)
        case pint.Quantity():
            return f"{_text(value.magnitude)} {value.units:D}"
        case xr.DataArray():
            return _text([value.name, value.to_dataset(name="_values")])
        case xr.Dataset():
            return _text(dequantify(value).variables)
        case xr.Variable():
            return _text([value.dims, value.attrs, value.data])
        case pd.DataFrame():
            return _text([column for _, column in value.items()])
        case pd.Series():
            return _text([value.name, value.index, value.array])
        case pd.Index():
            return _text([value.names, value.to_numpy()])
        case pd.Categorical():
            return _text([value.categories, value.codes])
        case Mapping():
            return _text({f"{_text(key)}: {_text(item)}" for key, item in value.items()})
        case Set():
            return f"{{{', '.join(sorted(map(_text, value)))}}}"
        case Sequence():
            return f"[{', '.join(map(_text, value))}]"
        case _ if is_dataclass(value):
            return _text(vars(value))
        case _ if hasattr(value, "__array__"):
            return _of_array(np.asanyarray(value))
    return "#" + tokenize(value)


def _of_array(values: np.ndarray) -> str:
    about = f"{values.shape} {values.dtype}"
    if values.dtype.kind in "OT" or np.ma.isMaskedArray(values):
        cells = (v if isinstance(v, str) else _text(v) for v in values.ravel().tolist())
        return about + _digest(json.dumps(list(cells)).encode())
    return about + _digest(values.tobytes())


def _digest(content: bytes) -> str:
    return "#" + hashlib.sha256(content).hexdigest()[:24]


def _change(name: str, old: str | None, new: str | None) -> str:
    if old is None or new is None:
        return f"{name} was {'added' if old is None else 'removed'}"
    return name if "#" in old + new else f"{name} from {old} to {new}"
