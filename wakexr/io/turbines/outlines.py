"""The features of a GIS source, each with what the source says it is."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import shapely

from wakexr.core.errors import InputError
from wakexr.io.checks.any_column import AnyColumn
from wakexr.io.formats.gis import Features
from wakexr.io.formats.table import from_frame
from wakexr.io.log import Log
from wakexr.io.records.farm import Outline, listed
from wakexr.io.records.table import Table
from wakexr.io.vocabulary.cells import is_missing
from wakexr.io.vocabulary.exclusions import DISTANCE, Mark, mark_in, mark_of


def attributes_of(features: Features) -> Table:
    if not np.isfinite(shapely.get_coordinates(features.shapes)).all():
        raise InputError(f"{features.source} has a coordinate that is no number. Correct it.")
    table = from_frame(features.attributes, features.source, keep_empty=True)
    table.row_word, table.lines = "feature", table.lines + 1
    return table


def outlines_of(features: Features, table: Table | None = None, farm: str = "") -> list[Outline]:
    """One for each feature. `table` holds their attributes, if those are read already.

    The name of the `farm` marks nothing, whatever its words.
    """
    table = attributes_of(features) if table is None else table
    columns = {header: table.text(header) for header in table.columns}
    distances = np.zeros(len(table))
    for column in (AnyColumn(table, header) for header in columns):
        if DISTANCE.fullmatch(column.name) and column.numbers.size:
            given = [not is_missing(cell) for cell in columns[column.header]]
            distances = np.maximum(distances, np.where(given, column.lengths(), 0))
    own, shared = cache(mark_in), cache(mark_of)
    outlines = []
    for row, shape in enumerate(features.shapes):
        groups = features.groups[row] if features.groups else ()
        said = {header: cells[row] for header, cells in columns.items() if cells[row]}
        marks = [own(*pair) for pair in said.items() if pair[1] not in (*groups, farm)]
        outlines.append(
            Outline(
                table.where(row),
                shape,
                features.crs,
                ({"layer": groups[-1]} if groups and "folder" not in said else {}) | said,
                max(marks, default=Mark.NONE),
                max((shared(name) for name in groups if name != farm), default=Mark.NONE),
                distances[row],
            )
        )
    return outlines


def excluded(outlines: Sequence[Outline], wanted: np.ndarray) -> np.ndarray:
    """Which are exclusions. Marks that would leave none of the `wanted` are about something else,
    as a folder "Constraints" that holds the lease too.
    """
    marks = np.array([(each.mark, each.own_mark) for each in outlines]).T
    for marked in (*(marks > Mark.NONE), *(marks == Mark.EXCLUSION)):
        if (wanted & ~marked).any():
            return marked
    return marked & ~wanted


def tell_overruled(kept: Sequence[Outline], log: Log) -> None:
    if marked := [each for each in kept if each.mark is Mark.EXCLUSION]:
        log.caution(
            f"These look like exclusions, but are not taken so, as no lease would be left: "
            f"{listed(marked)}. Check that it is the right file."
        )


def areas_or_points(shape: shapely.Geometry) -> shapely.Geometry:
    """Of a collection of several kinds, its polygons, or else its points."""
    if isinstance(shape, shapely.GeometryCollection):
        parts = shapely.get_parts(shapely.get_parts(shape))
        for kind, joined in (("Polygon", shapely.MultiPolygon), ("Point", shapely.MultiPoint)):
            if found := [part for part in parts if part.geom_type == kind]:
                return joined(found)
    return shape
