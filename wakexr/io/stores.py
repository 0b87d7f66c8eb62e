"""Zarr stores that wakexr wrote, and whether dask's workers can reach them.

Zarr reads a chunk that is not there as its fill value, which would pass for hours without power.
We write every chunk, so in our stores a missing one is an error.
"""

import os
from pathlib import Path
from typing import Any

import dask
import zarr
from zarr.storage import LocalStore

from wakexr.core.errors import InputError


class MissingChunk(InputError):
    """A store lacks a chunk, or the process that reads it cannot see the store."""


class WholeStore(LocalStore):
    """It looks as each chunk is read, since that may be much later and on another machine."""

    async def get(self, key: str, *args: Any, **options: Any) -> Any:
        return self._found(key, await super().get(key, *args, **options))

    def get_sync(self, key: str, **options: Any) -> Any:
        return self._found(key, super().get_sync(key, **options))

    def _found(self, key: str, content: Any) -> Any:
        # Zarr tries several names for its metadata, of which some are always missing.
        if content is None and not Path(key).name.startswith(("zarr.json", ".z")):
            raise MissingChunk(
                f"{self.root} has no chunk '{key}' for the process that reads it. If that is a "
                "dask worker which cannot reach the folder, compute with scheduler='threads'. "
                "Otherwise the store was deleted or damaged after it was opened."
            )
        return content

    def __dask_tokenize__(self) -> tuple[str, int]:
        """As xarray names the tasks of a path, so that a store which is replaced is read anew."""
        return str(self.root), self.root.stat().st_mtime_ns


def check_whole(path: Path, remedy: str) -> None:
    """Refuse a store that lacks any chunk."""
    for name, array in zarr.open_group(path, mode="r").arrays():
        if array.size and array.nchunks_initialized != array.nchunks:
            raise MissingChunk(f"{path} has lost part of '{name}'. {remedy}")


def client() -> Any:
    """The dask.distributed client that computes, or None if this process does."""
    found = getattr(dask.base.get_scheduler(), "__self__", None)
    return found if hasattr(found, "nthreads") else None


def workers_reach(path: Path) -> bool:
    """Whether `path` exists wherever tasks run. A cluster with no workers yet cannot tell."""
    if (cluster := client()) is None:
        return True
    return set(cluster.run(os.path.exists, str(path)).values()) == {True}
