"""Every limit on input, each far above real use. docs/limits.md lists them."""

import math
import os
from contextlib import suppress
from pathlib import Path

from wakexr.core.errors import InputError
from wakexr.io.refusals import refusing

MB = 10**6

MAX_TABLE_BYTES = 200 * MB
MAX_TABLE_CELLS = 20_000_000
MAX_TABLE_COLUMNS = 2_000
MAX_TITLE_LINES = 200
MAX_FARM_BYTES = 100 * MB
MAX_CURVE_BYTES = 5 * MB
MAX_YAML_BYTES = 50 * MB
MAX_YAML_DEPTH = 50
MAX_YAML_VALUES = 5_000_000
MAX_INCLUDES = 1_000
MAX_INCLUDE_DEPTH = 10
MAX_ARCHIVE_MEMBERS = 10_000
MAX_ARCHIVE_BYTES = 50_000 * MB
MAX_ARCHIVE_RATIO = 200
ARCHIVE_RATIO_FLOOR = 20 * MB
MAX_TURBINES = 100_000
MAX_FARM_ROWS = 500_000
MAX_CURVE_POINTS = 10_000
MAX_CURVE_VALUES = 20_000_000
MAX_WEATHER_FILES = 20_000
MAX_WEATHER_POINTS = 30_000_000
MAX_WEATHER_STEPS = 12_000_000
MAX_WEATHER_VALUES = 200_000_000


def check_limit(count: float, limit: int, what: str, source: object, remedy: str) -> None:
    """Refuse `count` of `what` if that is more than `limit`."""
    if count > limit:
        raise InputError(f"{source}: {count:,.0f} {what}, over the limit of {limit:,}. {remedy}")


def usable_memory() -> float:
    """The bytes of the machine, of its container or that ``ulimit -v`` leaves, if any is known."""
    found = [math.inf]
    with suppress(AttributeError, ValueError):
        found.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(OSError, ValueError):
        found.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with suppress(ImportError, OSError):
        import resource

        if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            pages = int(Path("/proc/self/statm").read_text().split()[0])
            found.append(cap - pages * resource.getpagesize())
    return min(found)


def check_farm_rows(count: int, what: str, source: object) -> None:
    check_limit(count, MAX_FARM_ROWS, what, source, "Keep only one region.")


def check_steps(count: int, source: object) -> None:
    check_limit(
        count, MAX_WEATHER_STEPS, "steps", source, "Split the file, or average it to hours."
    )


def check_file(path: Path, limit: int | None) -> None:
    """Refuse a path that is not a regular file of at most `limit` bytes."""
    with refusing(lambda e: f"{path} cannot be read: {e.strerror}. Check the path.", OSError):
        regular = path.is_file()
    if not regular:
        cause = "is not a regular file" if path.exists() else "does not exist"
        raise InputError(f"{path} {cause}. Check the path.")
    if limit is not None:
        check_limit(path.stat().st_size, limit, "bytes", path, "Keep only the part that you need.")


def read_bytes(path: Path, limit: int | None, count: int = -1) -> bytes:
    """The content, or the first `count` bytes, of a file of at most `limit` bytes."""
    check_file(path, limit)
    with (
        refusing(lambda e: f"{path} cannot be read: {e.strerror}. Check access.", OSError),
        path.open("rb") as file,
    ):
        return file.read(count)


def check_grid_points(count: int, label: str) -> None:
    remedy = "Cut out the region first, with xarray or CDO."
    check_limit(count, MAX_WEATHER_POINTS, "grid points", label, remedy)


def check_cells(count: int, source: object, remedy: str = "Split the table.") -> None:
    check_limit(count, MAX_TABLE_CELLS, "cells", source, remedy)
