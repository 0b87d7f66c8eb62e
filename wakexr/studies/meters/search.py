"""The search for constants that fit the meters, and their test on periods that it did not see."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from wakexr.core.errors import InputError
from wakexr.studies.engine.constants import Tuning
from wakexr.studies.meters.fitting import Cells, Estimate, estimate
from wakexr.studies.meters.matching import Made, Trial
from wakexr.studies.meters.pattern import Sample
from wakexr.studies.meters.sampling import Sampled, log_share

PRIOR = {"wake_depth": 0.35, "wake_friction": 0.5, "stability_contrast": 0.35}
PRIOR |= {"shear_turbulence": 0.35}
"""The constants that are fitted, and how far each is thought to be off, in the logarithm."""
_WIDTHS = np.array(list(PRIOR.values()))
_NUDGE, _ROUNDS, _FOLDS, _REACH = 0.1, 5, 4, 4.0
_GOLDEN = (5**0.5 - 1) / 2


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
        folds, trial, values = self._folds(), self.sampled.trial, np.zeros(_WIDTHS.size)
        for _ in range(_ROUNDS):
            at = values
            made = [
                self._made(trial, at + _NUDGE * each) for each in np.eye(at.size + 1, at.size, -1)
            ]
            sample = self._sample(*made)
            found = _held(estimate(sample, self.cells, at, _NUDGE, _WIDTHS))
            values, last = found.values, trial
            moved = np.abs(values - at) / np.sqrt(found.covariance.diagonal())
            if ((moved < 0.3) | (abs(values - at) < 0.02)).all():
                break
            trial = self._rematched(trial, made, (values - at) / _NUDGE)
        unseen = sample.shares[:, :2].copy()
        for steps in folds:
            own = _held(estimate(sample.at(~steps), self.cells.at(~steps), at, _NUDGE, _WIDTHS))
            unseen[steps] = self._sample(self._made(last, own.values)).shares[steps]
        return found, sample._replace(shares=unseen)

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
        """They sample the spread evenly among the steps of each class and direction."""
        order = np.lexsort((self.sampled.sample.direction, self.cells.kind))
        turns = np.zeros(self.sampled.kept.size)
        quantiles = (0.5 + _GOLDEN * np.arange(order.size)) % 1
        turns[np.flatnonzero(self.sampled.kept)[order]] = ndtri(quantiles) * self.sampled.spread
        return turns

    def _drawn(self, trial: Trial, values: np.ndarray) -> Made:
        made = trial.made([self._turns], constants=self.tuning(values)).mean(np.ones(1))
        return Made(*(each[self.sampled.kept] for each in made))

    @cached_property
    def _start(self) -> Made:
        return self._drawn(self.sampled.trial, np.zeros(_WIDTHS.size))

    def _made(self, trial: Trial, values: np.ndarray) -> Made:
        first = trial is self.sampled.trial and not values.any()
        drawn, smooth = self._start if first else self._drawn(trial, values), self.sampled.made
        free = np.maximum(drawn.free_power, 1)
        shift = (smooth.power - self._start.power) / np.maximum(smooth.free_power, 1)
        return drawn._replace(power=drawn.power + shift * free)

    def _sample(self, *made: Made) -> Sample:
        powers = np.stack([self.sampled.measured, *(each.power for each in made)], axis=1)
        return self.sampled.sample._replace(shares=log_share(powers, made[0].free_power))

    def _rematched(self, trial: Trial, made: list[Made], steps: np.ndarray) -> Trial:
        """Stronger wakes need more wind to make the metered total, which goes about as its cube."""
        valid = self.sampled.sample.valid
        totals = np.log(np.maximum([(each.power * valid).sum(axis=1) for each in made], 1))
        expected = totals[0] + steps @ (totals[1:] - totals[0])
        gain = np.ones(self.sampled.kept.size)
        miss = np.log(self.sampled.measured.sum(axis=1)) - expected
        gain[self.sampled.kept] = np.exp(miss.clip(-0.5, 0.5) / 3)
        return trial.scaled(gain)


def _held(found: Estimate) -> Estimate:
    """A linear step may overshoot into constants that no atmosphere has."""
    return found._replace(values=found.values.clip(-_REACH * _WIDTHS, _REACH * _WIDTHS))
