"""The SHA-256 of each input, so that a reader can tell which files a report rests on."""

import hashlib
import os
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from wakexr.core.errors import InputError
from wakexr.io.formats.netcdf import is_zarr
from wakexr.io.sniff import matching
from wakexr.report.document import Column, Table

_LARGEST = 2 * 10**10
"""Bytes. A study may read one point of a store that would take hours to read whole."""


def checksums(inputs: Iterable[str | os.PathLike[str]] | str | os.PathLike[str]) -> Table:
    """One row for each file of these paths, folders and patterns. No folder is named."""
    files: list[Path] = []
    for given in [inputs] if isinstance(inputs, str | os.PathLike) else inputs:
        if not isinstance(given, str | os.PathLike) or not (found := matching(given)):
            raise InputError(f"inputs: no file matches {given!r:.200}. Give the inputs' paths.")
        for path in found:
            inner = sorted(path.glob("[!.]*")) if path.is_dir() and not is_zarr(path) else [path]
            files += [each for each in inner if each.is_file() or is_zarr(each)]
    files = list(dict.fromkeys(Path(os.path.abspath(path)) for path in files))
    columns = [Column("File", [path.name for path in files]), Column("SHA-256", [*map(_of, files)])]
    note = "A Zarr store has the checksum of the list of its files' checksums and names, in order."
    return Table("Checksums", columns, note * any(map(Path.is_dir, files)), "words checksums")


def _of(path: Path) -> str:
    files = [path] if path.is_file() else sorted(filter(Path.is_file, path.rglob("*")), key=str)
    found = [(file, file.stat()) for file in files]
    if (size := sum(about.st_size for _, about in found)) > _LARGEST:
        return f"none, since it holds {size / 1e9:,.0f} GB"
    digests = [_digest(file, about.st_size, about.st_ctime_ns) for file, about in found]
    if path.is_file():
        return digests[0]
    names = (file.relative_to(path).as_posix() for file in files)
    listing = "".join(f"{each}  {name}\n" for each, name in zip(digests, names, strict=True))
    return hashlib.sha256(os.fsencode(listing)).hexdigest()


@lru_cache(maxsize=1024)
def _digest(path: Path, *version: int) -> str:
    """The page and the workbook read a file once between them."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
