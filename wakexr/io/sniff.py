"""Find the files, and say what each is. Content counts for more than a name."""

import codecs
import glob
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from fnmatch import fnmatch
from importlib import import_module
from pathlib import Path, PurePath

from wakexr.core.errors import InputError
from wakexr.io import limits
from wakexr.io.formats import archives, foreign, wasp
from wakexr.io.formats.archives import decompressed, is_compressed, is_zip, open_zip
from wakexr.io.formats.foreign import unread_kind
from wakexr.io.formats.netcdf import is_zarr, open_arrays
from wakexr.io.formats.table import read_tables
from wakexr.io.formats.text import syntax_of
from wakexr.io.log import Log
from wakexr.io.records.table import Table
from wakexr.io.vocabulary.farms import curve_column, is_position, text_pattern
from wakexr.io.vocabulary.quantities import is_price
from wakexr.io.vocabulary.words import words

# The first format that recognises a file opens it. Any other file is tried as a table.
_MODULES = "netcdf grib era5 wrf atlite windio open_meteo srw nrg windcube wasp"
FORMATS = [import_module(f"wakexr.io.formats.{name}").FORMAT for name in _MODULES.split()]
_PATTERNS = [*(p for each in FORMATS for p in each.patterns), "*.csv", "*.tsv", "*.xlsx", "*.zip"]
_TEXTS = ("*.txt", "*.dat", "*.sta", "*.json")
"""Weather in a folder may be named so, but so may a read-me or a station's description."""
_WIND_IN_TEXT = re.compile(
    rb'^\W*(TOA5|Header(Size|Length)=|SymphoniePRO|NRG )|"hourly"|'
    rb"(WSPD|MESS_DATUM|YYYYMMDD|(date|time).{0,200}"
    rb"[,;\t ](wind.?)?(ws|speed|spd|u10)).*+(\s*#.*+)*+\W{1,20}\d+[-/.,; ]+\d",
    re.I,
)
_LAYOUT_SUFFIXES = (".geojson", ".gpkg", ".shp", ".kml", ".kmz", ".osm")
_WIND = r"\b(ws|wd|wspd|wind ?speed|speed|direction|[uv]( \d+)?)\b"
_HEAD_BYTES = 200_000
_MARKS = {
    "turbines": rb"\b(layouts|wind_farm|layout_x|features|elements)[\"']?\s?:",
    "curves": rb"\b(performance|power_thrust_table|power_curve_file)[\"']?\s?:",
}
"""The keys by which YAML and JSON files show what they hold."""


def weather_among(paths: list[Path], label: str, log: Log) -> list[Path]:
    """The files with the usual suffixes, or else the others that may hold weather.

    A compressed file counts as usual beside plain ones of its kind.
    """
    named = {path: Path(archives.plain_name(path.name)) for path in paths if _is_weather(path)}
    kinds = {plain.suffix for path, plain in named.items() if plain.name == path.name}
    usual = [path for path, plain in named.items() if plain.suffix in kinds]
    others = [path for path in paths if path in named or _is_windy_text(path)]
    if usual and (unread := set(others) - set(usual)):
        log.caution(
            f"{label}: {min(unread).name} may hold weather, but was not read. Pass it by its name."
        )
    return usual or others or [path for path in paths if path.suffix.lower() in wasp.SUFFIXES]


def _is_windy_text(path: Path) -> bool:
    if not (_is_weather(path, _TEXTS) and path.is_file() and os.access(path, os.R_OK)):
        return False
    return archives.is_compressed(head := head_of(path)) or bool(_WIND_IN_TEXT.search(head))


def head_of(path: Path) -> bytes:
    """A file's first bytes, in UTF-8 if they are marked as UTF-16."""
    head = b"" if path.is_dir() else limits.read_bytes(path, None, foreign.HEAD_BYTES)
    wide = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return head.decode("utf-16", "replace").encode() if wide else head


def weather_files(path: Path, log: Log) -> list[Path]:
    if not (matches := matching(path)):
        raise InputError(f"No weather file matches {path}. Check the path.")
    files: list[Path] = []
    for match in matches:
        if match.is_dir() and not is_zarr(match):
            files += weather_among(sorted(match.iterdir()), match.name, log)
        elif match.suffix != ".idx":  # an index that another reader left beside its file
            files.append(match)
    if not files:
        raise InputError(f"{path} holds no weather files ({', '.join(_PATTERNS)}). Check the path.")
    return files


def kind_of(path: Path) -> str | None:
    """Whether a file or archive holds "turbines", "curves", "prices", or a windIO "system" of
    turbines and weather. Anything else gives None.
    """
    with suppress(InputError):
        if path.suffix.lower() in _LAYOUT_SUFFIXES:
            return "turbines"
        if not is_zip(path) or path.suffix.lower() in (".xlsx", ".xlsm"):
            content = limits.read_bytes(path, None, _HEAD_BYTES)
            if content.startswith(b"PK") or is_compressed(content):
                content = limits.read_bytes(path, limits.MAX_FARM_BYTES)
            return _kind(path, decompressed(content, str(path), limits.MAX_FARM_BYTES))
        with open_zip(path, str(path)) as archive:
            for name in archive.namelist()[:12]:
                if name.lower().endswith((".shp", ".kml")):
                    return "turbines"
                with suppress(InputError), archive.open(name) as member:
                    if _kind(PurePath(name), member.read(_HEAD_BYTES)) == "curves":
                        return "curves"
    return None


def _kind(path: PurePath, content: bytes) -> str | None:
    suffix, head = path.suffix.lower(), content[:_HEAD_BYTES].replace(b"\0", b"")
    if suffix == ".nc" and b"turbine" in head and isinstance(path, Path):
        with open_arrays(path, str(path)) as ds:
            return "turbines" if "turbine" in ds.dims and "rotor_diameter" in ds else None
    if suffix == ".wtg" or b"<WindTurbineGenerator" in head:
        return "curves"
    if syntax_of(content) == "xml":
        return "turbines" if re.search(rb"<(kml|osm|gpx|EinheitenWind)\b", head) else None
    if suffix in (".yaml", ".yml") or syntax_of(content):
        return _document_kind(head)
    if what := unread_kind(path):
        return "curves" if what.endswith("turbine") or "curve" in what else None
    if not content.startswith(b"PK") and len(content) >= _HEAD_BYTES:
        end = content.rfind(b"\n", 0, _HEAD_BYTES) + 1
        content = content[: end + content.startswith(codecs.BOM_UTF16_LE)]
    tables = read_tables(content, path.name, _is_telling)
    return next(filter(None, map(table_kind, tables.values())), None)


def _is_telling(header: str) -> bool:
    return is_position(header) or bool(curve_column(header)) or is_price(header)


def _document_kind(head: bytes) -> str | None:
    if re.search(rb"(?m)^wind_farm:", head) and re.search(
        rb"(?m)^(site|(energy|wind)_resource):", head
    ):
        return "system"
    return next((kind for kind, mark in _MARKS.items() if re.search(mark, head)), None)


def table_kind(table: Table) -> str | None:
    """Turbines stand in different places, and a series of weather in one."""

    def has(pattern: str) -> bool:
        return any(re.search(pattern, words(header)) for header in table.columns)

    timed = has(r"time|zeit|^dat(e|um)$")
    axes = [table.text(header) for header in table.columns if is_position(header)]
    apart = len(axes) > 1 and len(set(zip(*axes, strict=True))) > len(table) / 2
    if apart and len(table) > 1 and has(f"hub|rotor|{text_pattern('hub_height')}"):
        return "turbines"
    if apart and not has(_WIND) and not (timed and len(table) == 1):
        return "turbines"
    if not has(_WIND) and any(map(is_price, table.columns)):
        return "prices"
    curve = {"ws", "power"} <= set(map(curve_column, table.columns))
    return "curves" if curve and not timed else None


def by_kind(pattern: str | os.PathLike[str]) -> dict[Path, str]:
    """The files of a path, folder or pattern, each with its kind. Weather alone stays as given."""
    kinds: dict[Path, str | None] = {}
    for path in matching(pattern):
        if path.is_dir() and not is_zarr(path):
            inner = {file: kind_of(file) for file in sorted(path.glob("[!.~]*"))}
            rest = weather_among([file for file in inner if not inner[file]], path.name, Log())
            kinds |= {file: kind for file, kind in inner.items() if kind or file in rest}
        else:
            kinds[path] = kind_of(path)
    if not any(kinds.values()):
        return {Path(pattern): "weather"}
    return {path: kind or "weather" for path, kind in kinds.items()}


def matching(pattern: str | os.PathLike[str]) -> list[Path]:
    """The path itself if it exists, whatever marks its name has, or else those that it matches."""
    path = os.path.expanduser(pattern)
    found = [path] if os.path.exists(path) else sorted(glob.glob(path, recursive=True))
    return list(map(Path, found))


def _is_weather(path: Path, patterns: Sequence[str] = _PATTERNS) -> bool:
    name = archives.plain_name(path.name.lower())
    return not name.startswith((".", "~$")) and any(fnmatch(name, p) for p in patterns)
