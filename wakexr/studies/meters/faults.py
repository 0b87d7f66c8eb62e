"""What the meters show that is not wake, as kernels on arrays of (step, unit).

A wake takes much of a unit's power at part load, so a shortfall alone proves nothing there. A fault
must show as a standstill, as a value that holds while the wind moves, or in a wind so strong that
no wake could explain it.
"""

import warnings
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from wakexr.studies.meters.readings import POSSIBLE

FULLY_AVAILABLE = {"farm": 0.8, "turbine": 0.99}
"""A unit whose stated availability is lower has a fault. A farm always has a few turbines down."""
_STANDING, _WORKING = 0.005, 0.2
"""The load of a unit that stands, and that of its witness if this is to be an outage."""
_REDUCED, _CURTAILED = 0.9, 0.6
"""In a strong wind, days under the first load are derating, and a step under the other is cut."""
_LEVEL, _MOVED = 0.003, 0.1
"""A load is level if it changes by less than the first, while its witness moves by the second."""
_HELD = pd.Timedelta(hours=3)
_LONGEST_DERATING_GAP = 30
"""Days between two strong winds, across which a derating that both show is taken to last."""


class Fault(IntEnum):
    """A reading has the first of these that holds."""

    NONE = 0
    NO_READING = 1
    IMPOSSIBLE_READING = 2
    UNAVAILABLE = 3
    OUTAGE = 4
    FROZEN = 5
    CURTAILMENT = 6
    DERATING = 7


UNKNOWN = (Fault.NO_READING, Fault.IMPOSSIBLE_READING, Fault.FROZEN)
"""With these, the meter does not tell what the unit made."""


class Wind(NamedTuple):
    """By step, the load of a turbine standing alone in the weather's wind and in 0.8 of it."""

    load: np.ndarray
    cautious: np.ndarray


class Faults(NamedTuple):
    """`stopped` is the share of each unit that stood. A `capped` reading is at a derated top."""

    kind: np.ndarray
    stopped: np.ndarray
    capped: np.ndarray


def stated(load: np.ndarray, availability: np.ndarray | None, least: float) -> Faults:
    """The faults that need no search. `load` is the power over the rated power."""
    share = np.float32(1) if availability is None else availability
    found = [np.isnan(load), abs(load) > POSSIBLE, share < least]
    kind = np.select(found, np.array(list(Fault)[1:4], np.int8), np.int8(Fault.NONE))
    # A unit that is marked but makes power is curtailed or in test, and still casts a wake.
    stopped = np.where(share < least, ~(load > _STANDING), np.nan_to_num(1 - share))
    return Faults(kind, stopped.astype(np.float32), np.zeros(load.shape, bool))


def screened(
    known: Faults, load: np.ndarray, wind: Wind, times: pd.DatetimeIndex, step: pd.Timedelta
) -> Faults:
    """The `known` faults, and those that the `load` shows."""
    own = np.where(known.kind == Fault.IMPOSSIBLE_READING, np.nan, load)
    own /= np.fmax(np.nanquantile(own, 0.995, axis=0), 0.75)  # its top, if the record reaches it
    witness, strong = _witness(own), _strong(own, wind)
    steps, days = max(round(_HELD / step), 3), (times - times[0].normalize()).days.to_numpy()
    kind, stopped, capped = (values.copy() for values in known)
    for unit, values in enumerate(own.T):
        outage = _outage(values, witness, wind)
        frozen, level = _held(values, witness, wind, steps)
        plain = strong & ~outage & ~frozen & (kind[:, unit] == Fault.NONE)
        ceiling = _ceiling(np.where(plain, values, np.nan), days, steps)
        derated = np.isfinite(ceiling)
        short = strong & (values < _CURTAILED * np.where(derated, ceiling, 1))
        found = np.select([outage, frozen, short | (level & ~derated), derated], list(Fault)[4:])
        kind[:, unit] = np.where(kind[:, unit] == Fault.NONE, found, kind[:, unit])
        stopped[outage, unit] = 1
        capped[:, unit] = derated & (level | (values > _REDUCED * ceiling))
    return Faults(kind, stopped, capped)


def _witness(load: np.ndarray) -> np.ndarray:
    """The median load of the units that run. It is NaN if none does, or with a single meter."""
    if load.shape[1] == 1:
        return np.full(len(load), np.nan)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # none may run
        return np.nanmedian(np.where(load > _STANDING, load, np.nan), axis=1)


def _strong(load: np.ndarray, wind: Wind) -> np.ndarray:
    """The steps with wind enough for full load in any wake, if the meters mostly bear that out."""
    strong = (wind.cautious > 0.97) & (wind.load > 0.97)
    best = np.fmax.reduce(load[strong], axis=1)
    return strong & (np.count_nonzero(best > _REDUCED) > np.isfinite(best).sum() / 2)


def _runs(same: np.ndarray) -> np.ndarray:
    """The number of each step's run, where `same` says if a step goes on from the one before."""
    return np.concatenate([[0], np.cumsum(~same)])


def _outage(load: np.ndarray, witness: np.ndarray, wind: Wind) -> np.ndarray:
    """A standstill while the others work. It goes on through any calm between two such steps."""
    standing = load <= _STANDING
    shown = standing & np.where(np.isnan(witness), wind.cautious > 2 * _WORKING, witness > _WORKING)
    run = _runs(standing[1:] & standing[:-1])
    since, until = (pd.Series(shown[::way]).groupby(run[::way]).cummax() for way in (1, -1))
    return since.to_numpy() & until.to_numpy()[::-1]


def _held(
    load: np.ndarray, witness: np.ndarray, wind: Wind, steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """Where the load is frozen, and where it is level as under a limit.

    A frozen value repeats exactly, and at some time is more than the wind gives.
    """

    def over_runs(change: float, *others: np.ndarray) -> tuple[np.ndarray, ...]:
        run = _runs(abs(np.diff(load)) <= change)
        starts = np.flatnonzero(np.diff(run, prepend=-1))
        ends = (end.reduceat(each, starts)[run] for each in others for end in (np.fmin, np.fmax))
        return (np.bincount(run)[run] >= steps) & (load > 10 * _STANDING), *ends

    long, low, high, *weather = over_runs(0, witness, wind.load)
    # A logger that has stopped holds the other units too, and only the weather moves.
    low, high = np.where(high > low, (low, high), weather)
    # A unit may well stay at its top while others are waked, or the weather's wind is too weak.
    frozen = long & (low < np.where(load < _REDUCED, load, _WORKING)) & (high - low > _MOVED)
    long, low, high = over_runs(_LEVEL, np.where(np.isnan(witness), wind.cautious, witness))
    return frozen, long & (high - low > _MOVED) & (high > load + _MOVED) & (load < _REDUCED)


def _ceiling(load: np.ndarray, days: np.ndarray, steps: int) -> np.ndarray:
    """The top of a derated unit, from its `load` in strong winds. Elsewhere it is NaN.

    It holds from one day of strong wind to the next, if the unit fell short on both.
    """
    by_day = pd.Series(load).groupby(days).agg(["max", "count"])
    top = by_day["max"][by_day["count"] >= steps]
    ceiling = np.full(days[-1] + 1, np.nan)
    for (first, before), (last, after) in zip(top.items(), top.iloc[1:].items(), strict=False):
        if max(before, after) < _REDUCED and last - first <= _LONGEST_DERATING_GAP:
            ceiling[first : last + 1] = max(before, after)
    return ceiling[days]
