"""How far the meters' clock and the weather's direction are off, as array kernels."""

from typing import NamedTuple

import numpy as np
import pandas as pd

_HOUR = pd.Timedelta(hours=1)
_WIDEST_ZONE = 14 * _HOUR
_LEAST_CORRELATION = 0.5
_BINS = 72


class Lag(NamedTuple):
    """The `hours` by which the meters' stamps are late, and whether the data leave no doubt."""

    hours: float = np.nan
    clear: bool = False


def clock_lag(metered: pd.Series, expected: pd.Series, step: pd.Timedelta) -> Lag:
    """The lag at which the `metered` load correlates best with the weather's `expected` one.

    It is clear if it is nearer to an hour than to none, and beats no lag in most weeks. A stamp at
    the start of an hour is half an hour from the weather's instant, which is no fault.
    """
    reach = _WIDEST_ZONE // step
    lags = np.arange(-reach, reach + 1)
    moved = [expected.reindex(metered.index - lag * step).set_axis(metered.index) for lag in lags]
    with np.errstate(invalid="ignore", divide="ignore"):  # of a wind that never changes
        fits = np.array([metered.corr(each, min_periods=24) for each in moved])
    if not (fits > _LEAST_CORRELATION).any() or lags.size < 3:
        return Lag()
    best = int(np.nanargmax(fits))
    if best in (0, lags.size - 1):
        return Lag()
    hours = (lags[best] + _vertex(*fits[best - 1 : best + 2])) * (step / _HOUR)
    own, none, lagged = ((s - s.mean()) / s.std() for s in (metered, moved[reach], moved[best]))
    gains = ((own - none) ** 2 - (own - lagged) ** 2).resample("7D").mean().dropna()
    return Lag(hours, bool(abs(hours) > 0.75 and gains.mean() > 3 * gains.sem()))


def direction_offset(measured: np.ndarray, modelled: np.ndarray, direction: np.ndarray) -> float:
    """The degrees to add to `direction`, so that the modelled shares lie on the measured ones.

    The shares (step, unit) are free of the terms by step and by quarter. It is NaN if no turn fits.
    """
    place = np.floor(direction * _BINS / 360 + 0.5).astype(int) % _BINS
    count = np.bincount(place, minlength=_BINS)[:, None]
    seen, middles = np.flatnonzero(count), np.arange(_BINS)

    def means(shares: np.ndarray) -> np.ndarray:
        sums = (np.bincount(place, unit, _BINS)[seen] / count[seen, 0] for unit in shares.T)
        return np.transpose([np.interp(middles, seen, unit, period=_BINS) for unit in sums])

    def centred(pattern: np.ndarray) -> np.ndarray:
        pattern = (pattern - (count * pattern).sum(axis=0) / count.sum()) * np.sqrt(count)
        return pattern / max(float(np.linalg.norm(pattern)), 1e-9)

    found, model = centred(means(measured)), means(modelled)
    fits = np.array([np.vdot(found, centred(np.roll(model, -turn, axis=0))) for turn in middles])
    best = int(fits.argmax())
    if fits[best] < _LEAST_CORRELATION or seen.size < _BINS // 4:
        return np.nan
    turn = best + _vertex(*fits.take([best - 1, best, best + 1], mode="wrap"))
    return (turn * 360 / _BINS + 180) % 360 - 180


def _vertex(before: float, peak: float, after: float) -> float:
    """Where the parabola through three evenly spaced values has its top, from the middle one."""
    bend = before - 2 * peak + after
    return 0.5 * (before - after) / bend if bend < 0 else 0.0
