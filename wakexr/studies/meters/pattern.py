"""How each unit's share of the output changes with the wind's direction, as array kernels."""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

LARGEST_RESIDUAL = 0.5
"""A step counts as no further than this from the fit, in the logarithm: outages weigh little."""
LEAST_BLOCKS = 4
_ROUNDS, _SETTLED, _RESAMPLES = 200, 1e-4, 200


class Sample(NamedTuple):
    """By step. `shares` (step, measured or modelled, unit) is the log of power over free power.

    Steps of one `block` are resampled together, since their errors are not independent. Readings
    (step, unit) that are not `valid` count for nothing, and `derated` ones have their own level.
    """

    shares: np.ndarray
    direction: np.ndarray
    quarter: np.ndarray
    block: np.ndarray
    valid: np.ndarray | None = None
    derated: np.ndarray | None = None

    def at(self, steps: np.ndarray) -> Self:
        fields: list[Any] = [None if values is None else values[steps] for values in self]
        return type(self)(*fields)


class Score(NamedTuple):
    """The patterns are by sector and unit. They and the error are in points."""

    measured_pattern: np.ndarray
    modelled_pattern: np.ndarray
    pattern_error: float
    pattern_slope: float
    pattern_slope_error: float


def score(sample: Sample, sector: np.ndarray, sectors: int) -> Score:
    """Fit a term by step, one by unit and quarter, and the pattern, which is by unit and sector.

    A sector with no steps is NaN, and with fewer than two sectors or units so is all the rest.
    """
    if np.unique(sector).size < 2 or sample.shares.shape[-1] < 2:
        nothing = np.full((sectors, sample.shares.shape[-1]), np.nan)
        return Score(nothing, nothing, np.nan, np.nan, np.nan)
    design = _design(sample, sector, sectors)
    shares, once = _cleaned(sample, design), np.ones(sector.size)
    unread = np.zeros((sectors, 1, 1), bool)
    if sample.valid is not None:
        unread = (design.T @ sample.valid.astype(float))[:sectors, None] == 0

    def patterns(weights: np.ndarray) -> np.ndarray:
        found, seen = _terms(design, shares, weights)[:sectors], (weights @ design)[:sectors] > 0
        found = np.where(seen[:, None, None] & ~unread, found - found[seen].mean(axis=0), np.nan)
        return 100 * found.swapaxes(0, 1)

    measured, modelled = patterns(once)
    block, rng = np.unique(sample.block, return_inverse=True)[1], np.random.default_rng(0)
    spread, count = np.nan, block.max() + 1
    if count >= LEAST_BLOCKS:
        draws = rng.multinomial(count, np.full(count, 1 / count), _RESAMPLES)
        slopes = np.array([_slope(*patterns(draw[block])) for draw in draws])
        slopes = slopes[np.isfinite(slopes)]
        spread = slopes.std(ddof=1) if slopes.size > 1 else np.nan
    error = np.sqrt(np.nanmean((measured - modelled) ** 2))
    return Score(measured, modelled, error, _slope(measured, modelled), spread)


def separated(sample: Sample, sector: np.ndarray, sectors: int) -> tuple[np.ndarray, np.ndarray]:
    """Like the shares: the pattern at each step, and what none of the three terms explains."""
    design = _design(sample, sector, sectors)
    shares = _cleaned(sample, design)
    terms = _terms(design, shares, np.ones(sector.size))
    pattern = terms[sector] - terms[sector].mean(axis=0)
    valid = True if sample.valid is None else sample.valid[:, None]
    return pattern * valid, (shares - _fit(design, shares, terms)) * valid


def _design(sample: Sample, sector: np.ndarray, sectors: int) -> sparse.csr_array:
    steps, quarter = np.arange(sector.size), np.unique(sample.quarter, return_inverse=True)[1]
    places = np.tile(steps, 2), np.concatenate([sector, sectors + quarter])
    return sparse.csr_array((np.ones(2 * steps.size), places))


def _cleaned(sample: Sample, design: sparse.csr_array) -> np.ndarray:
    """The shares within reach of their fit. A reading that is not valid lies on the fit."""
    given, once = sample.shares, np.ones(len(sample.shares))
    valid = np.ones(given.shape, bool) if sample.valid is None else sample.valid[:, None]
    shares = np.where(valid, given, np.mean(given, axis=-1, where=valid, keepdims=True))
    derated = valid & (False if sample.derated is None else sample.derated[:, None])
    quarters = [sample.quarter == each for each in np.unique(sample.quarter[derated.any((1, 2))])]
    for _ in range(_ROUNDS):
        fit = _fit(design, shares, _terms(design, shares, once))
        residual = np.where(valid, given - fit, 0)
        for steps in quarters:
            low = derated[steps]
            residual[steps] -= low * (residual[steps] * low).sum(0) / np.maximum(low.sum(0), 1)
        shares, before = fit + residual.clip(-LARGEST_RESIDUAL, LARGEST_RESIDUAL), shares
        if abs(shares - before).max() < _SETTLED:
            break
    return shares


def _fit(design: sparse.csr_array, shares: np.ndarray, terms: np.ndarray) -> np.ndarray:
    by_unit = design @ terms.reshape(len(terms), -1)
    return shares.mean(axis=-1, keepdims=True) + by_unit.reshape(shares.shape)


def _terms(design: sparse.csr_array, shares: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Least squares for every unit at once. All have every step, so its term is their mean."""
    rest = (shares - shares.mean(axis=-1, keepdims=True)).reshape(len(shares), -1)
    weighted = design.T * weights
    terms = np.linalg.lstsq((weighted @ design).toarray(), weighted @ rest, rcond=1e-10)[0]
    return terms.reshape(-1, *shares.shape[1:])


def _slope(measured: np.ndarray, modelled: np.ndarray) -> float:
    """Through the origin. A model whose pattern is only rounding has none."""
    size = np.nansum(modelled**2)
    return np.nansum(measured * modelled) / size if size > 1e-6 else np.nan
