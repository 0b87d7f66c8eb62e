"""Values that cannot be true. A few make their steps missing; a wrong unit is refused."""

from typing import Any

import numpy as np

from wakexr.core.errors import InputError, counted
from wakexr.core.schema import QUANTITIES, Variable
from wakexr.io.log import Log
from wakexr.io.records.part import Field
from wakexr.io.vocabulary.cells import may_be_fill
from wakexr.io.vocabulary.quantities import WINDS
from wakexr.io.vocabulary.units import in_unit, unit_of

MASKS = ("land_fraction", "cos_rotation", "sin_rotation")
_FASTEST = QUANTITIES["wind_speed"].high
_FASTEST_ALOFT = QUANTITIES["eastward_wind"].high
_ALOFT = 3e3, 7e4
"""Above this height, or under this pressure, a jet stream may blow."""
_SPIKE = 50.0
_LISTED = 10


def clean(
    raw: np.ndarray, entry: Field, steps: np.ndarray | None, place: str, log: Log
) -> tuple[np.ndarray, np.ndarray]:
    """(step, level, point) values in SI, NaN where they cannot be true, and which steps those are.

    A fill value only says that there is no value, so it spoils no step.
    """
    wanted, unit = QUANTITIES[entry.quantity], entry.unit
    if entry.quantity in MASKS and unit not in ("%", "percent"):
        unit = "1"
    if unit is None and wanted.unit not in ("1", "degree"):
        raise InputError(
            f"{place} has no unit. Add a 'units' attribute, or pass "
            f"units={{'{entry.name}': '{wanted.unit}'}}."
        )
    unit, raw = unit_of(wanted.unit if unit is None else unit), raw.astype(float)
    values = np.array(in_unit(raw, unit, wanted.unit, place))
    low, high = (np.full((entry.levels.size, 1), float(end)) for end in (wanted.low, wanted.high))
    if entry.quantity in WINDS[:3]:
        aloft = entry.levels < _ALOFT[1] if entry.kind == "pressure" else entry.levels > _ALOFT[0]
        high[:, 0] = np.where(aloft | (entry.kind == "model"), _FASTEST_ALOFT, _FASTEST)
        low = -high if wanted.low else low
        wanted = wanted._replace(low=low.max(), high=high.min())
    wrong = (values < low) | (values > high) | (np.isinf(values) & (not wanted.infinite))
    if wanted.infinite:
        wrong |= np.isin(raw, (-999, -9999))
    if wanted.unit in ("m s-1", "degree") and entry.kind in ("surface", "height"):
        # The range lets -99° pass, but 99° and 99 km/h are true.
        unlikely = (raw < 0) | ((values > _FASTEST) & (wanted.unit != "degree"))
        wrong |= unlikely & may_be_fill(raw)
    if (fills := wrong & may_be_fill(raw) if wrong.any() else wrong).any():
        odd = raw[fills]
        times = counted(odd.size, "time")
        log.caution(f"{place} holds the fill value {odd[0]:g} ({times}), read as missing.")
        values[fills], wrong = np.nan, wrong & ~fills
    if wrong.any():
        found = f"{raw[wrong][0]:g} {unit}".removesuffix(" 1").strip()
        _judge(values, wrong, wanted, steps, f"{place} holds {found}", log)
        values[wrong] = np.nan
    known = values[np.isfinite(values)]
    if wanted.unit == "degree" and known.size > 100 and known.max() < 6.3 and np.ptp(known) > 2:
        raise InputError(
            f"{place} never exceeds 2π, so it looks like radians. If so, pass "
            f"units={{'{entry.name}': 'rad'}}."
        )
    return values, wrong.any(axis=(1, 2))


def too_fast(wind: np.ndarray, height: Any, steps: np.ndarray, place: str, log: Log) -> np.ndarray:
    """Which of these (step, point, level) vectors are impossible as a whole, or are lone spikes."""
    speed = np.where(height <= _ALOFT[0], abs(wind), np.nan)
    if (wrong := speed > _FASTEST + 1e-6).any():
        text = f"{place} give {speed[wrong][0]:.0f} m s-1"
        _judge(speed, wrong, QUANTITIES["wind_speed"], steps, text, log)
    spikes = np.zeros_like(wrong)
    if usual_hours(steps) <= 1:  # even a hurricane does not come and go in so short a time
        around = np.maximum(speed[:-2], speed[2:])
        spikes[1:-1] = ~wrong[1:-1] & (speed[1:-1] > np.maximum(_SPIKE, 3 * around))
    if spikes.any():
        log.caution(
            f"{place} give {speed[spikes][0]:.0f} m s-1 for one step, between winds of under a "
            "third of that. Such spikes were read as missing: "
            f"{listed(steps[spikes.any(axis=(1, 2))])}."
        )
    return wrong | spikes


def usual_hours(steps: np.ndarray) -> float:
    """The usual time from one step to the next, or NaN if they are not times."""
    timed = steps.dtype.kind == "M" and steps.size > 1
    return float(np.median(np.diff(steps) / np.timedelta64(1, "h"))) if timed else np.nan


def _judge(
    values: np.ndarray,
    wrong: np.ndarray,
    wanted: Variable,
    steps: np.ndarray | None,
    text: str,
    log: Log,
) -> None:
    """Refuse the variable, or name the steps that it loses."""
    limits = f"{wanted.low:g} to {wanted.high:g} {wanted.unit}".removesuffix(" 1")
    text += f", but the {wanted.long_name} lies from {limits}"
    bad, good = values[wrong], values[~wrong & np.isfinite(values)]
    if bad.size > good.size or _misscaled(bad, good, wanted):
        raise InputError(
            f"{text}. {bad.size:,} of its {bad.size + good.size:,} values are impossible"
            f"{', and the others look wrong too' * (bad.size <= good.size)}. Correct its unit "
            "with units=, or set missing values to NaN."
        )
    when = "" if steps is None else f": {listed(steps[wrong.any(axis=(1, 2))])}"
    count = f"{bad.size:,} impossible values were" if bad.size > 1 else "That value was"
    log.caution(f"{text}. {count} read as missing{when}.")


def _misscaled(bad: np.ndarray, good: np.ndarray, wanted: Variable) -> bool:
    """Whether the impossible values are the tail of a whole that is wrong, as with km/h for m/s."""
    excess = np.fmax(bad - wanted.high, wanted.low - bad)
    many = bad.size > good.size / 4 and np.unique(bad).size > 10
    if many and np.median(excess) < np.ptp(np.quantile(good, [0.1, 0.9])):
        return True
    windy = wanted.unit == "m s-1"
    if not (windy or wanted.low == 0) or not (abs(bad) > wanted.high).any():
        return False
    share = abs(good) / wanted.high
    gales = windy and (share > 0.5).sum() > max(bad.size, good.size / 100)
    return bool(np.median(share) > 0.25 or gales)


def listed(steps: np.ndarray) -> str:
    """The first of these times or cases, in words."""
    dated = steps.dtype.kind == "M"
    texts = [str(s)[:16].replace("T", " ") if dated else f"step {s}" for s in steps[:_LISTED]]
    more = (
        f" and {steps.size - _LISTED:,} more, up to {listed(steps[-1:])}"
        if steps[_LISTED:].size
        else ""
    )
    return ", ".join(texts) + more


def span(times: np.ndarray) -> str:
    return " to ".join(str(t)[:16].replace("T", " ") for t in (times.min(), times.max()))
