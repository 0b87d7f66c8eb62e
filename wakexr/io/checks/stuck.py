"""Dead sensors, which give themselves away by holding a value while the wind moves.

The arrays of a mast are (step, point, level).
"""

import numpy as np

from wakexr.air.profiles import pick
from wakexr.io.checks.plausible import listed, usual_hours
from wakexr.io.log import Log
from wakexr.io.vocabulary.labels import POLAR

_STANDSTILL = 0.5
"""A cup that does not turn reads less than this, in m/s: its calibration's offset."""
_BREEZE = 3.0
_LONG_RUN = 18
VEER = 30.0
"""Vanes that differ by more than this many degrees show different winds."""
_LONGEST_STILL = 6
"""A sensor that repeats its value for this many steps, while its twin moves, is stuck."""
_FROZEN_HOURS, _CALM_HOURS = 6.0, 24.0
"""The least time for which a sensor with no witness must hold a value, and one that may be calm."""
_CHANCE = 1e-4
"""A record is allowed any run that it holds by chance more often than this."""


def nearest_working(values: np.ndarray, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In each step, the first level in `order` that has a value: that value, and its index."""
    index = order[np.isfinite(values[..., order]).argmax(axis=-1)]
    return pick(values, index), index


def _runs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each value, the number of its run of equal values, and that run's length."""
    starts = np.ones(values.shape, bool)
    starts[1:] = values[1:] != values[:-1]
    runs = starts.T.cumsum().reshape(values.T.shape).T
    return runs, np.bincount(runs.ravel())[runs]


def _count(runs: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """For each value, how many steps of its run are marked."""
    return np.bincount(runs.ravel(), marked.ravel())[runs]


def stuck_cups(speed: np.ndarray) -> np.ndarray:
    """Cups that stand still for three steps while a lower one turns, or for good while any does."""
    still = speed < _STANDSTILL
    if speed.shape[-1] < 2 or not still.any():
        return np.zeros(speed.shape, bool)
    runs, length = _runs(speed)
    fastest = np.fmax.accumulate(speed, axis=-1)
    witness = np.where(length == len(speed), fastest[..., -1:], fastest) > _BREEZE
    contradicted = _count(runs, witness) > length / 2
    return still & (length >= 3) & contradicted


def frozen_cups(speed: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Cups that hold a value for longer than the rest of their own record makes credible.

    A calm sets in gently and may last, so a standstill counts early only between two breezes.
    """
    runs, length = _runs(speed)
    hours, still = length * usual_hours(steps), speed < _STANDSTILL
    beside = np.array([np.roll(speed, shift, axis=0) for shift in (1, -1)])
    beside[0, 0] = beside[1, -1] = np.nan
    gentle = _count(runs, ((beside != speed) & ~(beside > _BREEZE)).any(axis=0)) > 0
    held = hours >= np.where(still & gentle, _CALM_HOURS, _FROZEN_HOURS)
    rate = _repeats(speed, held)
    return _unlikely(
        held, length, np.where(still, np.fmax(rate, _repeats(speed, held, still)), rate)
    )


def frozen_vanes(direction: np.ndarray, speed: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The same for vanes in a breeze. One that reports coarse sectors may well stay in one."""
    runs, length = _runs(direction)
    windy = np.broadcast_to((speed > _BREEZE).any(axis=-1, keepdims=True), direction.shape)
    held = length * usual_hours(steps) >= _FROZEN_HOURS
    rate = _repeats(direction, held)
    return _unlikely(held & (_count(runs, windy) > length / 2) & (rate < 0.2), length, rate)


def _repeats(values: np.ndarray, held: np.ndarray, among: np.ndarray | None = None) -> np.ndarray:
    """How often each sensor repeats its value outside the `held` runs, if enough steps show it."""
    free = (np.isfinite(values) & ~held & (True if among is None else among))[:-1]
    count, same = free.sum(axis=0), (free & (values[:-1] == values[1:])).sum(axis=0)
    return np.where(count >= _LONG_RUN, (same + 1) / (count + 2), np.nan)


def _unlikely(held: np.ndarray, length: np.ndarray, rate: np.ndarray) -> np.ndarray:
    return (
        held
        & (length >= _LONGEST_STILL)
        & ((length - 1) * np.log(rate) < np.log(_CHANCE / len(held)))
    )


def stuck_vanes(direction: np.ndarray) -> np.ndarray:
    """Vanes that hold one value for long, while the next one shows other winds.

    If both hold still, only a reading of zero is doubted, since loggers write that for no signal.
    """
    stuck = np.zeros(direction.shape, bool)
    if direction.shape[-1] < 2:
        return stuck
    runs, length = _runs(direction)
    held = length >= np.clip(len(direction), 3, _LONG_RUN)
    levels = np.arange(direction.shape[-1])
    for level in np.flatnonzero(held.any(axis=(0, 1))):
        own, run = direction[..., level], runs[..., level]
        witnesses = np.where(held & ((own != 0)[..., None] | (direction == 0)), np.nan, direction)
        other = nearest_working(witnesses, np.argsort(abs(levels - level), kind="stable")[1:])[0]
        apart = abs((own - other + 180) % 360 - 180) > VEER
        stuck[..., level] = held[..., level] & (_count(run, apart) > length[..., level] / 4)
    return stuck


def without(
    values: np.ndarray, stuck: np.ndarray, sensors: list[str], steps: np.ndarray, log: Log
) -> np.ndarray:
    """The values, with those of stuck sensors missing and named in a warning."""
    for index in np.flatnonzero(stuck.any(axis=(0, 1))):
        when = steps[stuck[..., index].any(axis=1)]
        log.caution(
            f"The {sensors[index]} is stuck in {when.size:,} of {steps.size:,} steps: it repeats "
            f"one value. Those were read as missing: {listed(when)}."
        )
    return np.where(stuck, values * np.nan, values)


def stuck_twins(own: np.ndarray, twin: np.ndarray, quantity: str) -> np.ndarray:
    """Where a sensor stands still while its twin moves, or stands at 0 while that does not."""
    runs, length = _runs(own)
    margin = 1.0 if quantity == "wind_speed" else 10.0 if quantity in POLAR else 0.0
    starts = np.flatnonzero(np.diff(runs, prepend=0))
    high, low = (extreme.reduceat(twin, starts)[runs - 1] for extreme in (np.fmax, np.fmin))
    # A twin that only drops out and comes back is no witness.
    fresh = np.isfinite(twin) & (twin != np.roll(twin, 1)) & (twin != np.roll(twin, 2))
    lively = _count(runs, fresh) > np.maximum(length / 2, 2)
    moved = np.where(own == 0, high > margin, lively & (high - low > margin))
    return moved & (length >= min(_LONGEST_STILL, own.size))
