"""Several sensors of one quantity at one height, made into one series."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from wakexr.core.errors import InputError, counted
from wakexr.core.schema import QUANTITIES
from wakexr.io.checks.stuck import VEER, stuck_twins
from wakexr.io.log import Log
from wakexr.io.records.part import Part, Sensor
from wakexr.io.vocabulary.labels import POLAR

_SHADOW = 0.15
"""A cup that reads less than its twin by this share, and by `_NOISE`, is in the lee or dead."""
_NOISE = 0.5
_SAME_HEIGHT = 0.03
"""Channels whose mean speeds differ by more than this share may be at different heights."""


def join_booms(sensors: list[Sensor], source: str, log: Log) -> list[Sensor]:
    """One sensor for each quantity and height."""
    groups = defaultdict(list)
    for sensor in sensors:
        groups[sensor.quantity, sensor.height].append(sensor)
    placed = {sensor.quantity for sensor in sensors if sensor.given or not sensor.channel}
    kept = []
    for (quantity, height), group in groups.items():
        given, tags = [sensor for sensor in group if sensor.given], [s.tag for s in group]
        if height is None and quantity in placed and all(sensor.channel for sensor in group):
            log.caution(
                f"{source}: {_names_were(group)} left out, since a channel's number is no height. "
                f"Pass names={{'{quantity}_80m': ...}} with the height of each.",
                *(sensor.column for sensor in group),
            )
        elif given or len(group) == 1:
            kept += given or group
        elif len(set(tags)) < len(tags) or set(tags) - {""} == {"east", "north"}:
            kept += _surest(group, source, log)
        else:
            kept.append(_joined(group, *_usable(group, source), log))
    return kept


def join_variables(part: Part, log: Log) -> None:
    """Join the booms of a Dataset as those of a table are."""
    series = (entry for entry in part.fields if entry.array.ndim == 1 and entry.level_dim is None)
    booms = {f.name: f for f in series if f.label.tag and f.kind == "height" and f.unit}
    sensors = [
        Sensor(n, n, f.quantity, str(f.unit), f.levels[0], tag=f.label.tag, values=f.array.values)
        for n, f in booms.items()
    ]
    part.fields = [entry for entry in part.fields if entry.name not in booms]
    for sensor in join_booms(sensors, part.label, log):
        part.members[sensor.name] = sensor.members or {sensor.name: sensor.unit}
        first = booms[next(iter(part.members[sensor.name]))]
        array = first.array.copy(data=sensor.values)
        part.fields.append(replace(first, name=sensor.name, array=array, unit=sensor.unit))


def _surest(group: list[Sensor], source: str, log: Log) -> list[Sensor]:
    """These are no booms, but two sources or two components. A plain name is the surest."""
    tags = [sensor.tag for sensor in group]
    kept = [s for s in group if s.plain] or [s for s in group if tags.count(s.tag) > 1]
    if others := [sensor for sensor in group if sensor not in kept]:
        log.caution(f"{source}: {_names_were(others)} not used. To use one, pass names=.")
    return kept


def _usable(group: list[Sensor], source: str) -> tuple[np.ndarray, np.ndarray]:
    """The values by sensor and step, and which of them are possible and not stuck."""
    values, quantity = np.array([sensor.possible() for sensor in group]), group[0].quantity
    pairs = zip(values, np.roll(values, 1, axis=0), strict=True)
    usable = np.isfinite(values) & ~np.array([stuck_twins(*pair, quantity) for pair in pairs])
    if quantity == "wind_speed" and all(sensor.channel for sensor in group):
        _refuse_heights(np.where(usable, values, np.nan), group, source)
    return values, usable


def _names_were(group: list[Sensor]) -> str:
    names = ", ".join(f"'{sensor.column}'" for sensor in group[:12])
    return f"{names} {'were' if len(group) > 1 else 'was'}"


def _refuse_heights(values: np.ndarray, group: list[Sensor], source: str) -> None:
    values = values[np.isfinite(values).any(axis=1)]
    shared = np.isfinite(values).all(axis=0)
    means = values[:, shared].sum(axis=1)
    if len(values) < len(group) or not shared.any() or np.ptp(means) > _SAME_HEIGHT * means.max():
        raise InputError(
            f"{source}: {_names_were(group)} found, with no heights and different speeds. Name "
            f"those to use with their heights, as in names={{'wind_speed_80m': '{group[0].name}'}}."
        )


def _joined(group: list[Sensor], values: np.ndarray, usable: np.ndarray, log: Log) -> Sensor:
    """The mean of the sensors that work and agree. One with no boom in its name comes first."""
    quantity, steps = group[0].quantity, np.arange(values.shape[1])
    plain = np.array([not sensor.tag for sensor in group])
    values = np.where(usable, values, np.nan)
    lead = values[(usable * (1 + plain[:, None])).argmax(axis=0), steps]
    if quantity == "wind_speed":
        fastest = np.fmax.reduce(values)
        usable &= plain[:, None] | (fastest - values <= np.maximum(_SHADOW * fastest, _NOISE))
    elif quantity in POLAR:
        values = lead + (values - lead + 180) % 360 - 180
        usable = abs(values - lead) <= VEER
    used = usable & (plain[:, None] | ~usable[plain].any(axis=0))
    count = used.sum(axis=0)
    mean = np.where(used, values, 0).sum(axis=0) / np.where(count, count, np.nan)
    log.note(f"{_names_were(group)} joined into one series, as sensors at the same height.")
    for sensor, lost in zip(group, (~usable & (count > 0)).sum(axis=1), strict=True):
        if lost:
            log.tell(
                lost > steps.size / 10,
                f"'{sensor.column}' is missing, stuck or at odds with the other sensors at its "
                f"height in {lost:,} of {steps.size:,} steps, where only those were used.",
            )
    if lost := (np.isfinite([sensor.values for sensor in group]).any(axis=0) & (count == 0)).sum():
        when = counted(lost, "step")
        log.caution(f"{_names_were(group)} all filled, stuck or impossible in {when}.")
    name = " + ".join(sensor.name for sensor in group)
    mean = mean % 360 if quantity in POLAR[1:] else mean
    members, unit = {sensor.column: sensor.unit for sensor in group}, QUANTITIES[quantity].unit
    return replace(group[0], column=name, name=name, unit=unit, members=members, values=mean)
