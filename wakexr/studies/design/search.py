"""The search for a layout: SciPy's L-BFGS-B on the adjoint's gradient, from several starts.

The lease and the spacing enter as a quadratic penalty, which is smooth at the lease's corners and
costs little for any number of turbines. It is soft at first, so that turbines can pass each other.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from dask.system import CPU_COUNT
from scipy.optimize import minimize

from wakexr.farm_flow.model import Model
from wakexr.studies.design.allowed_area import AllowedArea
from wakexr.studies.design.gradient import moved, slopes, speed_up_slopes
from wakexr.studies.design.journal import Journal
from wakexr.studies.design.objective import Objective
from wakexr.studies.engine.periods import step_weights
from wakexr.studies.engine.site_wind import speed_ups

_STAGES = ((0.3, 0.6), (0.03, 0.4))
"""How many diameters the first typical slope may push a turbine out, and the share of the steps."""
_LEAST_ROTOR_STEPS = 4000
"""A thread needs at least so many to be of use."""


class Search:
    """`best` is the best legal layout so far, and `latest` the optimiser's last iterate."""

    def __init__(
        self, objective: Objective, area: AllowedArea, first: np.ndarray, journal: Journal
    ) -> None:
        self.objective, self.area, self.best, self.latest = objective, area, first, first
        inputs = objective.steps.inputs
        self.weather, self.quality = inputs.weather.values, inputs.quality.values
        self.weather = self.weather.reshape(-1, self.weather.shape[-1])
        shares = step_weights(inputs.air, None) if inputs.quality.dims else np.ones(1)
        self.shares, self.unit = (
            shares / shares.sum(),
            inputs.fleet.rotor_diameter[objective.own].mean(),
        )
        threads = np.clip(shares.size * objective.own.size // _LEAST_ROTOR_STEPS, 1, CPU_COUNT)
        self.parts = [np.arange(n, shares.size, threads) for n in range(min(threads, shares.size))]
        self.pool, self.scale = (
            ThreadPoolExecutor(threads),
            inputs.fleet.rated_power[objective.own].mean() / 2,
        )
        self.value, self.journal = -np.inf, journal

    def worth(self, places: np.ndarray) -> tuple[float, np.ndarray]:
        """The mean power that is sought, over a typical turbine's, and its gradient by place."""
        mean = self.journal.recall(places, self._solved)
        return float(mean[0]), mean[1:].reshape(2, -1).T

    def _solved(self, places: np.ndarray) -> np.ndarray:
        steps, own = self.objective.steps, self.objective.own
        x, y = steps.site.fleet.x.copy(), steps.site.fleet.y.copy()
        x[own], y[own] = places.T
        inputs = moved(steps.inputs, x, y)
        model = Model.of(
            steps.site._replace(fleet=inputs.fleet, speed_up=speed_ups(inputs, quiet=True))
        )
        tilts, found = speed_up_slopes(inputs), np.empty((self.shares.size, 2 * len(places) + 1))

        def solve(part: np.ndarray) -> None:
            given = {"running": np.ones(part.size), "yaw": np.zeros(part.size)}
            given |= {"weather": self.weather[part], "quality": self.quality.ravel()[part]}
            some = slopes(self.objective.weights, model=model, tilts=tilts, **given)
            found[part] = np.c_[some["power"], some["x"][:, own], some["y"][:, own]]

        list(self.pool.map(solve, self.parts))
        return (self.shares[:, None] * np.nan_to_num(found)).sum(axis=0) / self.scale

    def offer(self, places: np.ndarray) -> None:
        """Keep the legal layout that is closest to `places`, if it is the best so far."""
        if (legal := self.area.legal(places)) is not None:
            value = self.worth(legal)[0]
            if value > self.value:
                self.best, self.value = legal, value

    def climb(self, places: np.ndarray, iterations: int, stepped: Callable[[], object]) -> None:
        """Go uphill from `places`, and offer the top."""

        def placed(moves: np.ndarray) -> np.ndarray:
            return places + self.unit * moves.reshape(-1, 2)

        def cost(moves: np.ndarray, stiffness: float) -> tuple[float, np.ndarray]:
            (value, slope), (wrong, push) = (
                self.worth(placed(moves)),
                self.area.trespass(placed(moves)),
            )
            return stiffness * wrong - value, self.unit * (stiffness * push - slope).ravel()

        def note(moves: np.ndarray) -> None:
            self.latest = placed(moves)
            stepped()

        moves = np.zeros(places.size)
        pull = np.hypot(*self.worth(places)[1].T).mean() + 1e-12
        for give, share in _STAGES:
            most = max(round(share * iterations), 1)
            # The model is float32, so SciPy's tolerances would only chase its rounding.
            options = {
                "maxiter": most,
                "maxfun": 2 * most,
                "maxls": 10,
                "ftol": 0,
                "gtol": 0.002 * pull * self.unit,
            }
            moves = minimize(
                cost,
                moves,
                (pull / give / self.unit,),
                "L-BFGS-B",
                jac=True,
                callback=note,
                options=options,
            ).x
        self.offer(placed(moves))
