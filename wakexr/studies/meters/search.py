"""The search for constants that fit the meters, and their test on periods that it did not see."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wakexr.core.errors import InputError
from wakexr.studies.engine.constants import Tuning
from wakexr.studies.meters.fitting import Cells, Estimate, estimate, misfit
from wakexr.studies.meters.matching import Made, Trial, drawn_turns
from wakexr.studies.meters.pattern import Sample
from wakexr.studies.meters.sampling import Sampled, log_share

PRIOR = {"wake_depth": 0.35, "wake_friction": 0.5, "stability_contrast": 0.35}
PRIOR |= {"shear_turbulence": 0.35}
"""The constants that are fitted, and how far each is thought to be off, in the logarithm."""
_WIDTHS = np.array(list(PRIOR.values()))
_NUDGE, _ROUNDS, _FOLDS, _REACH = 0.1, 8, 4, 4.0
_LONGEST_STEP, _SAME_SLOPES = 0.5, 0.15
"""How far a constant may move in one round, and before the slopes are solved anew."""
_DEPTHS = (1, 0.5, 0.7, 1.5)
_ALL = slice(None)


@dataclass(frozen=True)
class Search:
    """The model is smoothed over directions once, at the constants that the search starts from.

    What other constants change is found from one direction for each step, drawn from that spread.
    """

    sampled: Sampled
    cells: Cells

    def tuning(self, values: np.ndarray) -> Tuning:
        start = self.sampled.trial.settings.constants
        return start.times(dict(zip(PRIOR, np.exp(values), strict=True)))

    def run(self) -> tuple[Estimate, Sample]:
        """The fit to all steps, and the shares of each step by a fit to the other periods."""
        folds, sample = self._folds(), self.sampled.sample
        trial = self.sampled.trial.at(self.sampled.kept)
        values, made = self._first_guess(trial)
        sloped = values + np.inf
        for round_ in range(_ROUNDS):
            at, shares = values, self._shares(made)
            if abs(at - sloped).max() > _SAME_SLOPES:
                sloped = at
                nudged = [self._drawn(trial, at + _NUDGE * each) for each in np.eye(at.size)]
                changes = np.stack([self._shares(each)[:, 1] - shares[:, 1] for each in nudged], 1)
                gains = np.array([self._total(each) - self._total(made) for each in nudged])
            columns = [_unbiased(shares, sample.valid), shares[:, 1:], shares[:, 1:] + changes]
            sample = sample._replace(shares=np.hstack(columns))
            found = _held(estimate(sample, self.cells, at, _NUDGE, _WIDTHS), at)
            values, moved = found.values, abs(found.values - at)
            settled = (moved < np.maximum(0.3 * np.sqrt(found.covariance.diagonal()), 0.02)).all()
            if settled or round_ == _ROUNDS - 1:
                break
            # Stronger wakes need more wind to make the metered total, which goes as its cube.
            expected = self._total(made) + (values - at) / _NUDGE @ gains
            miss = np.log(self.sampled.measured.sum(axis=1)) - expected
            trial = trial.scaled(np.exp(miss.clip(-0.5, 0.5) / 3))
            made = self._drawn(trial, values)
        unseen = shares.copy()
        for steps in folds:
            own = _held(estimate(sample.at(~steps), self.cells.at(~steps), at, _NUDGE, _WIDTHS), at)
            unseen[steps] = self._shares(self._drawn(trial.at(steps), own.values, steps), steps)
        return found, sample._replace(shares=unseen)

    def _first_guess(self, trial: Trial) -> tuple[np.ndarray, Made]:
        """The best of a few depths. A lid acts only once it is low, so slopes alone may miss it."""
        guesses = np.outer(np.log(_DEPTHS), np.array(list(PRIOR)) == "wake_depth")
        tried = [
            (each, self._drawn(trial, each) if each.any() else self._start) for each in guesses
        ]
        samples = (self.sampled.sample._replace(shares=self._shares(made)) for _, made in tried)
        return tried[np.argmin([misfit(sample, self.cells) for sample in samples])]

    def _folds(self) -> list[np.ndarray]:
        """Whole months in turn, or whole weeks in a record of under eight months."""
        for length, least in (("M", 2 * _FOLDS), ("W", _FOLDS)):
            periods = np.unique(self.sampled.times.to_period(length).asi8, return_inverse=True)[1]
            if periods.max() + 1 >= least:
                return [periods % _FOLDS == fold for fold in range(_FOLDS)]
        raise InputError(
            f"The usable hours lie in {periods.max() + 1} weeks, too few to test a fit on periods "
            f"that it did not see. Give at least {_FOLDS} weeks, and better a year."
        )

    @cached_property
    def _turns(self) -> np.ndarray:
        direction = self.sampled.sample.direction + 360 * self.cells.kind  # each class on its own
        return drawn_turns(self.sampled.spread, direction, 1)

    def _drawn(self, trial: Trial, values: np.ndarray, steps: Any = _ALL) -> Made:
        return trial.made(self._turns[:, steps], constants=self.tuning(values)).mean(np.ones(1))

    @cached_property
    def _start(self) -> Made:
        return self._drawn(self.sampled.trial.at(self.sampled.kept), np.zeros(_WIDTHS.size))

    def _power(self, drawn: Made, steps: Any = _ALL) -> np.ndarray:
        """As it would be if it were smoothed."""
        smooth = self.sampled.made
        shift = (smooth.power - self._start.power) / np.maximum(smooth.free_power, 1)
        return drawn.power + shift[steps] * drawn.free_power

    def _shares(self, drawn: Made, steps: Any = _ALL) -> np.ndarray:
        powers = np.stack([self.sampled.measured[steps], self._power(drawn, steps)], axis=1)
        return log_share(powers, drawn.free_power)

    def _total(self, drawn: Made) -> np.ndarray:
        return np.log(np.maximum((self._power(drawn) * self.sampled.sample.valid).sum(axis=1), 1))


def _unbiased(shares: np.ndarray, valid: Any) -> np.ndarray:
    """The measured shares, with their departure from the model in proportion and not in logarithm.

    An uncertain direction scatters the power most where wakes are sharp. The mean of its logarithm
    is then too low there, which would pass for stronger wakes.
    """
    miss = shares[:, 0] - shares[:, 1]
    miss -= np.mean(miss, axis=1, where=valid, keepdims=True)
    return shares[:, 1:] + np.expm1(miss)[:, None]


def _held(found: Estimate, at: np.ndarray) -> Estimate:
    """A long linear step would overshoot, as the model is far from linear in the logarithms."""
    step = found.values - at
    values = at + step * _LONGEST_STEP / max(abs(step).max(), _LONGEST_STEP)
    return found._replace(values=values.clip(-_REACH * _WIDTHS, _REACH * _WIDTHS))
