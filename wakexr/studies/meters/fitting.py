"""The constants' best values and their errors from a model that is linear in them, as kernels.

The constants are in logarithms. What is fitted is the pattern of each class of stability, in which
a sector weighs by its hours.
"""

from typing import NamedTuple

import numpy as np

from wakexr.studies.meters.pattern import Sample, separated

_LEAST_NOISE = 0.01**2
"""The least variance of one reading's share. The linear model is no better than this."""
_PRIOR_UNITS = 3
"""The usual error of the model weighs as much as this many well-measured units."""


class Cells(NamedTuple):
    """By step: the class of stability and the sector, of `sectors`."""

    kind: np.ndarray
    sector: np.ndarray
    sectors: int

    def at(self, steps: np.ndarray) -> "Cells":
        return Cells(self.kind[steps], self.sector[steps], self.sectors)

    def separated(self, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        """:func:`separated` for each class on its own."""
        pattern, rest = np.zeros((2, *sample.shares.shape))
        for steps in (self.kind == kind for kind in np.unique(self.kind)):
            pattern[steps], rest[steps] = separated(
                sample.at(steps), self.sector[steps], self.sectors
            )
        return pattern, rest


class Estimate(NamedTuple):
    values: np.ndarray
    covariance: np.ndarray


def estimate(
    sample: Sample, cells: Cells, at: np.ndarray, nudge: float, prior: np.ndarray
) -> Estimate:
    """Least squares, with each constant held to zero by its `prior` standard deviation.

    The shares are the measured ones, those modelled `at` these values, and those with each value
    raised by the `nudge`.
    """
    pattern, rest = cells.separated(sample)
    slopes, changes = ((each[:, 2:] - each[:, 1:2]) / nudge for each in (pattern, pattern + rest))
    misfit = (pattern + rest)[:, 0] - (pattern + rest)[:, 1]
    normal = np.einsum("siu,sju->sij", slopes, slopes)
    total, pull = normal.sum(axis=0), np.einsum("siu,su->i", slopes, pattern[:, 0] - pattern[:, 1])
    count = np.unique(cells.kind * cells.sectors + cells.sector).size * (misfit.shape[1] - 1)

    noise, holding = max(misfit.var(), _LEAST_NOISE), np.diag(prior**-2.0)
    for _ in range(4):  # the noise is what the fit leaves, and weighs the fit against the prior
        covariance = np.linalg.inv(total / noise + holding)
        step = covariance @ (pull / noise - holding @ at)
        left = pattern[:, 0] - pattern[:, 1] - step @ slopes
        pulls = np.einsum("siu,su->si", slopes, misfit - step @ changes)
        noise = max(
            _LEAST_NOISE,
            (left**2).sum() / max(count - at.size, 1),
            *(
                _jackknife(normal, pulls, by, noise * holding)
                for by in (sample.block, cells.sector)
            ),
        )
    return Estimate(at + step, covariance)


def _jackknife(normal: np.ndarray, pulls: np.ndarray, by: np.ndarray, holding: np.ndarray) -> float:
    """The variance of independent readings that would move the fit as leaving out a group does.

    Errors of one week go together, as weather lasts, and so do those of one sector, as the model's
    own faults do.
    """
    groups = by == np.unique(by)[:, None]
    total, own = normal.sum(axis=0), np.tensordot(groups, normal, 1)
    moves = np.linalg.solve(total - own + holding, (groups @ pulls)[..., None])[..., 0]
    told = np.linalg.solve(total + holding, total)
    return np.einsum("gi,ij,gj->", moves, total, moves) / max(np.trace(told @ told), 0.1)


def misfit(sample: Sample, cells: Cells) -> float:
    """The root mean square of the measured less the modelled pattern, over the steps."""
    pattern = cells.separated(sample)[0]
    return float(np.sqrt(((pattern[:, 0] - pattern[:, 1]) ** 2).mean()))


def slope_scatter(sample: Sample, cells: Cells, usual: float) -> float:
    """How far the slopes of single units in single classes lie from 1, beyond their own errors.

    It stays near the `usual` value where few units tell.
    """
    pattern, rest = cells.separated(sample)
    model, left = pattern[:, 1], (pattern + rest)[:, 0] - (pattern + rest)[:, 1]
    excess, weight = 0.0, 0.0
    for steps in (cells.kind == kind for kind in np.unique(cells.kind)):
        weeks = sample.block[steps] == np.unique(sample.block[steps])[:, None]
        size = (model[steps] ** 2).sum(axis=0)
        if len(weeks) < 4 or not (seen := size > 1e-6).any():
            continue
        off = (model[steps] * left[steps]).sum(axis=0)[seen] / size[seen]
        own = (model[steps] * (left[steps]))[:, seen] - off * model[steps][:, seen] ** 2
        variance = ((weeks @ own) ** 2).sum(axis=0) / size[seen] ** 2
        trust = (usual**2 / (usual**2 + variance)) ** 2
        excess, weight = excess + trust @ (off**2 - variance), weight + trust.sum()
    return float(np.sqrt((max(excess, 0) + _PRIOR_UNITS * usual**2) / (weight + _PRIOR_UNITS)))
