"""Sectors that a file gives by one edge, or twice."""

import numpy as np

from wakexr.core.errors import InputError
from wakexr.io.climates.states import sector_width
from wakexr.io.log import Log
from wakexr.io.records.climate import Climate, common_whole
from wakexr.io.vocabulary.words import words


def from_one_edge(
    values: np.ndarray, column: str, side: int, source: str, log: Log
) -> tuple[np.ndarray, bool]:
    """The centres from lone starts (`side` 1) or ends (-1), and whether the wind blows to them.

    "From" and "to" may instead say which way the wind blows. Nearly every rose has a sector centred
    on north, so they are taken in that sense if one of the values is north.
    """
    width, worded = sector_width(values, True), {"from", "to"} & set(words(column).split())
    if worded and (width is None or np.isclose(values % 360, 0).any()):
        sense, edge = ("comes from", "start") if side > 0 else ("blows to", "end")
        log.caution(
            f"{source}: '{column}' was read as where the wind {sense}, at the sectors' centres. If "
            f"it is their {edge}, call it 'sector_{edge}'."
        )
        return values, side < 0
    if width is None:
        raise InputError(f"{source}: '{column}' is one edge of unequal sectors. Add the other.")
    ours = "wind_to_direction" if "to" in worded else "wind_direction"
    log.caution(
        f"{source}: '{column}' was read as the edge of each sector, {width / 2:.4g}° from its "
        f"centre. If it is the centre, pass names={{'{ours}': '{column}'}}."
    )
    return (values + side * width / 2) % 360, False


def count_once(climate: Climate, log: Log) -> None:
    """Take the frequency from a sector's second copy, as in a rose that is closed for plotting."""
    cells = climate.cells
    keys = cells[[name for name in ("direction", "speed", "speed_from") if name in cells]]
    keys = keys.to_dataframe().assign(direction=cells["direction"].values.round(6) % 360)
    again = keys.duplicated().to_numpy()
    if (
        climate.has_states
        or not again.any()
        or sector_width(keys["direction"].values, True) is None
    ):
        return
    angle = keys["direction"].to_numpy()[again][0]
    first = (keys["direction"] == angle).to_numpy() & ~again
    if first.sum() != again.sum() or (keys["direction"][again] != angle).any():
        return
    said = f"{climate.label} has the sector at {angle:g}° twice"
    others, shares = cells.drop_vars("direction"), cells["probability"]
    total, rest = (float(each.sum("cell").mean()) for each in (shares, shares.isel(cell=~again)))
    whole = common_whole(np.array(total)) or np.inf
    halves = abs(total / whole - 1) < min(abs(rest / whole - 1), 0.01)
    if halves or not others.isel(cell=first).equals(others.isel(cell=again)):
        log.caution(f"{said}. Both count, as its two halves. If one is a repeat, remove it.")
    else:
        log.caution(f"{said}, with the same values. It counts once. If they are halves, add them.")
        cells["probability"] = shares.where(shares["cell"].copy(data=~again), 0)
