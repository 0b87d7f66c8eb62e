"""Points and lease polygons from GeoJSON, GeoPackage, shapefiles and GeoDataFrames."""

import re
import shutil
import sqlite3
import tempfile
import warnings
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely
from pyproj import CRS

from wakexr.core.errors import InputError
from wakexr.io import limits
from wakexr.io.formats import osm
from wakexr.io.formats.table import from_frame
from wakexr.io.log import Log
from wakexr.io.records.farm import WGS84, Shapes
from wakexr.io.records.table import Table
from wakexr.io.refusals import refusing

_SIGNATURES = {".gpkg": b"SQLite format 3\x00", ".shp": b"\x00\x00\x27\x0a"}
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


@dataclass
class Features:
    """Shapely geometries, each with a row of attributes."""

    source: str
    shapes: np.ndarray
    attributes: pd.DataFrame
    crs: CRS | None
    patchy: bool = False
    groups: Sequence[tuple[str, ...]] = ()
    """The layer or the folders of each, if the file has several."""
    beside: Sequence["Features"] = ()
    """The file's other layers or folders that are named as exclusions."""

    def as_layer(self, name: str) -> "Features":
        return replace(self, groups=[(name,)] * len(self.shapes))


def from_records(
    records: Shapes, source: str, crs: CRS | None = WGS84, *, patchy: bool = False
) -> Features:
    shapes = np.full(len(records), None)
    shapes[:] = [shape for shape, _ in records]
    return Features(source, shapes, _frame([row for _, row in records], source), crs, patchy)


def records_table(records: list[dict], source: str, row_word: str) -> Table:
    table = from_frame(_frame(records, source), source)
    if not len(table):
        raise InputError(f"{source} holds no turbines. Check that it is the right file.")
    return replace(table, row_word=row_word, lines=table.lines + 1)


def _frame(records: list[dict], source: str) -> pd.DataFrame:
    limits.check_farm_rows(len(records), "features", source)
    rows = [{k: v for k, v in row.items() if not isinstance(v, list | dict)} for row in records]
    cells = len(set().union(*rows)) * len(rows)
    limits.check_cells(cells, source, "Remove unused properties.")
    return pd.DataFrame(rows, range(len(rows)), dtype=object)


def read_geojson(content: Any, path: Path, crs: CRS | None, log: Log) -> Features:
    """GeoJSON is in WGS 84, unless it has the old ``crs`` member or is plainly not in degrees."""
    place = str(path)
    with refusing(lambda e: f"{place} is not valid GeoJSON ({e}). Export it again.", Exception):
        kind = content["type"]
        single = content if kind == "Feature" else {"geometry": content}
        features = content["features"] if kind == "FeatureCollection" else [single]
        limits.check_farm_rows(len(features), "features", path)
        stated = content["crs"]["properties"]["name"] if content.get("crs") else None
        records = []
        for index, feature in enumerate(features):
            place = f"{path}, feature {index + 1}"
            with np.errstate(invalid="ignore"):
                shape = shapely.geometry.shape(feature["geometry"]) if feature["geometry"] else None
            records.append((shape, osm.flat_tags(feature.get("properties") or {})))
    found = from_records(records, str(path))
    log.credits += [
        str(content[k]) for k in ("attribution", "copyright", "license") if content.get(k)
    ]
    mapped = np.abs(shapely.get_coordinates(found.shapes)).max(initial=0) > 360
    usual = crs if crs is not None and (crs.is_geographic or mapped) else WGS84
    return replace(found, crs=parse_crs(stated, str(path)) if stated else usual)


def read_layers(
    path: Path, source: str, choose: Callable[[list[str]], list[str]], encoding: str | None
) -> list[Features]:
    """A shapefile, or those layers of a GeoPackage that are chosen from its list."""
    with refusing(f"{source} needs pyogrio. Run: pip install pyogrio", ImportError):
        import pyogrio
    suffix = path.suffix.lower()
    # GDAL picks its driver by content, and some drivers open further files or URLs.
    if not limits.read_bytes(path, limits.MAX_FARM_BYTES, 16).startswith(_SIGNATURES[suffix]):
        raise InputError(f"{source} is not a real {suffix} file. Export it again.")

    def unreadable(error: Exception) -> str:
        cause = str(error).replace(str(copy), path.name)
        return f"{source} cannot be read ({cause}). Export it again."

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        copy = _plain_copy(path, Path(folder), source)
        with refusing(unreadable, Exception):
            if suffix == ".shp":
                return [_layer(copy, source, None, encoding)]
            views = _views(copy, source)
            layers = [n for n, shape in pyogrio.list_layers(copy) if shape and n not in views]
            chosen = choose(layers)
            if len(layers) == 1:
                return [_layer(copy, source, chosen[0], None)]
            return [_layer(copy, source, name, None).as_layer(name) for name in chosen]


def _layer(path: Path, source: str, layer: str | None, encoding: str | None) -> Features:
    import pyogrio

    meta, _, shapes, fields = pyogrio.raw.read(
        path,
        layer=layer,
        encoding=encoding,
        force_2d=True,
        datetime_as_string=True,
        max_features=limits.MAX_FARM_ROWS + 1,
    )
    limits.check_farm_rows(len(shapes), "features", source)
    attributes = pd.DataFrame(dict(zip(meta["fields"], fields, strict=True)), range(len(shapes)))
    if layer is None:  # a shapefile cuts names to ten letters
        attributes = attributes.rename(
            columns=lambda n: re.sub(r"(?i)^capacity_[mk]$", r"\g<0>w", n)
        )
    undefined = not meta["crs"] or "undefined" in meta["crs"][:60].lower()
    crs = None if undefined else parse_crs(meta["crs"], source)
    return Features(source, shapely.from_wkb(shapes), attributes, crs)


def _plain_copy(path: Path, folder: Path, source: str) -> Path:
    """A copy under a name that GDAL cannot take for a URL or an archive."""
    parts = {path.suffix.lower(): path}
    if ".shp" in parts:
        beside = (p for p in path.parent.iterdir() if p.stem == path.stem)
        parts = {p.suffix.lower(): p for p in beside if p.suffix.lower() in _SHAPEFILE_PARTS}
        if missing := {".shx", ".dbf"} - set(parts):
            raise InputError(f"{source} lacks its {min(missing)} file. Put it beside the .shp.")
    for suffix, part in parts.items():
        limits.check_file(part, limits.MAX_FARM_BYTES)
        shutil.copyfile(part, folder / f"farm{suffix}")
    return folder / f"farm{path.suffix.lower()}"


def _views(path: Path, source: str) -> set[str]:
    """The stored queries of a GeoPackage, which are never run."""
    with closing(sqlite3.connect(path)) as database:
        found = database.execute("SELECT name FROM sqlite_master WHERE type = 'view'")
        views = {name for (name,) in found}
    if any(name.lower().startswith(("gpkg", "rtree")) for name in views):
        raise InputError(f"{source} has a query in place of a system table. Export it again.")
    return views


def from_geodataframe(frame: Any) -> Features:
    crs = parse_crs(frame.crs, "The GeoDataFrame") if frame.crs else None
    attributes = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    return Features("The GeoDataFrame", np.asarray(frame.geometry, object), attributes, crs)


def parse_crs(value: object, source: str) -> CRS:
    """The horizontal CRS that `value` names."""
    message = f"{source}: {str(value)[:80]!r} is not a known map CRS. Name it like 'EPSG:25832'."
    with refusing(message, pyproj.exceptions.ProjError, ValueError, TypeError):
        crs = CRS.from_user_input(value).to_2d()
        if not (crs.is_projected or crs.is_geographic):
            raise ValueError(value)
        pyproj.Transformer.from_crs(crs, WGS84)
    return crs
