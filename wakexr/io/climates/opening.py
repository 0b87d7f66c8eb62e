"""A wind climate as weather along ``state``."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from wakexr.air import laws
from wakexr.core.constants import STANDARD_TEMPERATURE
from wakexr.core.errors import InputError
from wakexr.io.climates.dividing import Steps, divide
from wakexr.io.climates.spatial import Frame, at_site
from wakexr.io.conventions.direction import about_directions, title_blows_to
from wakexr.io.conventions.positions import is_overruled
from wakexr.io.records.climate import KNOWN, Climate
from wakexr.io.records.part import Part, Reading
from wakexr.io.vocabulary.roses import apart

_REFERENCE = {"speed": "reference_wind_speed", "direction": "reference_wind_direction"}


def climate_among(parts: Sequence[Part], reading: Reading) -> Climate | None:
    """The climate, if that is what was opened. It must stand alone, and have a height."""
    climate = next((part.climate for part in parts if part.climate is not None), None)
    if climate is None:
        return None
    if len(parts) > 1:
        other = next(part.label for part in parts if part.climate is not climate)
        raise InputError(
            f"{climate.label} is a wind climate, which has no times, and so cannot be joined with "
            f"{other}. Open each by itself."
        )
    if reading.height is None and "reference_height" not in climate.cells:
        raise InputError(
            f"{climate.label} is a wind climate that does not give its height. Pass it, as in "
            "height='100 m'. If the climate is that at the hubs, pass their height."
        )
    return climate


def read_states(
    part: Part, reading: Reading, near: xr.Dataset | None, hub: float, crs: object, steps: Steps
) -> xr.Dataset:
    """The states, with units as attributes. `part` gets the place that they are for."""
    climate, log = part.climate, reading.log
    assert climate is not None

    if title_blows_to(about_directions(climate.title), f"Each sector of {climate.label}", log):
        climate.cells["direction"] = (climate.cells["direction"] + 180) % 360
    if "air_density" in climate.cells and (level := apart(climate.name("air_density"))[1]):
        density = climate.cells["air_density"]
        climate.cells["air_density"] = laws.density_aloft(
            density, STANDARD_TEMPERATURE, hub - level
        )
        log.note(f"The air density was brought from {level:g} to {hub:g} m.")
    frame = _frame(climate, reading, near, crs)
    cells, place = at_site(climate, frame, reading.height or hub, log)
    cells = _at_height(cells.drop_vars(["x", "y", "point"], errors="ignore"), climate, reading)
    if place and not is_overruled(place, reading.place, f"{climate.label} puts itself", log):
        part.latitude, part.longitude = (xr.DataArray([float(angle)]) for angle in place)
    found = divide(climate, cells, steps, log)
    for name in (name for name in KNOWN if name in found):
        unit, long_name = KNOWN[_REFERENCE.get(name, name)][:2]
        given = climate.cells[name].attrs if name in climate.cells else {}
        source = given.get("source", f"given: {climate.label}")
        if name == "reference_height" and name not in climate.cells:
            source = "given as a keyword"
        found[name].attrs = {"units": unit, "long_name": long_name, "source": source}
    state = "state", np.arange(found.sizes["state"], dtype=np.int32), {"long_name": "state"}
    found = found.rename(_REFERENCE).assign_coords(state=state).drop_attrs(deep=False)
    return found[[name for name in (*KNOWN, "speed_up") if name in found.data_vars]]


def _frame(climate: Climate, reading: Reading, near: xr.Dataset | None, crs: object) -> Frame:
    mapped, log = "point" in climate.cells.dims, reading.log
    frame = Frame.of(near, reading.place, crs) if mapped else Frame(None, False, None, None)
    if crs is not None and not mapped:
        log.caution(f"crs= is not used: {climate.label} has no x and y.")
    if reading.place and frame.crs is None and "x" in climate.cells and climate.cells.x.size > 1:
        log.caution(f"Without crs=, latitude= and longitude= choose no point of {climate.label}.")
    return frame


def _at_height(cells: xr.Dataset, climate: Climate, reading: Reading) -> xr.Dataset:
    """``height=`` fills in a height, and replaces the only one."""
    asked, stated = reading.height, climate.cells.get("reference_height")
    if asked is None or (stated is not None and np.allclose(cells["reference_height"], asked)):
        return cells
    if stated is not None and np.ptp(stated.values) > 0:
        reading.log.caution(f"height= is not used: {climate.label} has several heights of its own.")
        return cells
    if stated is not None:
        reading.log.caution(
            f"{climate.label} was taken to be at {asked:g} m, as height= says, and not at "
            f"{stated.values.flat[0]:g} m. Leave height= out if it is there: the wind is brought "
            "to the hubs anyway."
        )
    return cells.assign(reference_height=asked)
