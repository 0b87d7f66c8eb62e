"""The same turbines and states in one of PyWake's models, for a second opinion."""

import copy
import warnings
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple, Self

import numpy as np

from wakexr.core.errors import InputError, nearest
from wakexr.farm_flow import equations
from wakexr.farms.fleet import Fleet
from wakexr.io.refusals import refusing
from wakexr.studies.engine.inputs import Inputs
from wakexr.studies.engine.rotor_wind import rotor_wind
from wakexr.studies.engine.site_wind import speed_ups

NAMED = {
    "TurbOPark": "Nygaard_2022",
    "Jensen": "Jensen_1983",
    "Niayifar": "Niayifar_PorteAgel_2016",
    "Zong": "Zong_PorteAgel_2020",
    "Blondel": "Blondel_Cathelain_2020",
}
"""The models in ``py_wake.literature`` that need no constant from the user."""
_PAIRS = 3e8
"""Pairs of turbines times states in a solution: about a minute of TurbOPark on one core."""
_PAIRS_AT_ONCE = 3e7
"""The same in one call. PyWake keeps a deficit for each, so this bounds its memory."""


def second_states(turbines: int) -> int:
    """How many states a second model gets. Its time grows as the square of the `turbines`."""
    return int(np.clip(_PAIRS / turbines**2, 150, 2000))


class SecondModel(NamedTuple):
    """``build(site, turbines)`` returns the PyWake model."""

    name: str
    build: Callable

    @classmethod
    def of(cls, given: Any) -> Self:
        """From the keyword ``second_model``: a name, a model, or a function that builds one."""
        absent = "second_model needs PyWake. Run: pip install 'wakexr[pywake]'"
        with refusing(absent, ImportError), warnings.catch_warnings(action="ignore"):
            literature = import_module("py_wake.literature")
            from py_wake.wind_farm_models.wind_farm_model import WindFarmModel
        if isinstance(given, WindFarmModel):

            def refitted(site: Any, turbines: Any) -> Any:
                model = copy.copy(given)
                model.site, model.windTurbines = site, turbines
                return model

            return cls(type(given).__name__, refitted)
        if callable(given):
            return cls(getattr(getattr(given, "func", given), "__name__", "PyWake"), given)
        for name, published in NAMED.items():
            if str(given).casefold() in (name.casefold(), published.casefold()):
                return cls(name, getattr(literature, published))
        raise InputError(
            f"second_model is {given!r}. {nearest(str(given), NAMED)} From Python it may also be "
            "any PyWake model."
        )

    def power(self, inputs: Inputs, standing: np.ndarray, at: Any = slice(None)) -> np.ndarray:
        """The power (step, turbine) in W of the turbines that are `standing`, and 0 of the rest.

        Each gets the free wind that our own model gives it. PyWake takes one direction and one
        turbulence intensity a step, which are the means over the turbines `at`. Missing steps are
        NaN.
        """
        fleet, weather = inputs.fleet, inputs.weather.values.reshape(-1, inputs.north.size)
        known = np.isfinite(weather["wind_speed"][:, 0])
        free = rotor_wind(weather[known], fleet.hub_height, inputs.cluster, speed_ups(inputs))
        density = weather["air_density"][known][:, inputs.cluster]
        # Deficits are shares of the wind, so the density may act on the free wind. The cut-in and
        # the cut-out stay true speeds.
        speed = free.speed * equations.density_gain(density)
        ends = np.nanmin(fleet.curve_speed, axis=1), np.nanmax(fleet.curve_speed, axis=1)
        low, high = (end[fleet.kind] for end in ends)
        speed = np.where((free.speed < low) | (free.speed > high), free.speed, speed.clip(max=high))
        direction = np.angle(np.exp(1j * np.deg2rad(free.direction[:, at])).mean(axis=1), deg=True)
        flow = speed[:, standing], direction % 360, free.turbulence[:, at].mean(axis=1)
        power = np.where(known[:, None], np.zeros(standing.size), np.nan)
        if known.any() and standing.any():
            solve = self.solver(fleet, standing)
            calls = min(1 + int(known.sum() * standing.sum() ** 2 / _PAIRS_AT_ONCE), known.sum())
            parts = zip(*(np.array_split(values, calls) for values in flow), strict=True)
            power[np.ix_(known, standing)] = np.concatenate([solve(*part) for part in parts])
        return power

    def solver(self, fleet: Fleet, standing: Any = slice(None)) -> Callable:
        """From the free speed (step, turbine), map direction and turbulence to the power in W."""
        from py_wake.site import UniformSite

        turbines, kind = machines(fleet)
        unfit = f"second_model {self.name} cannot be built from a site and turbines alone."
        with refusing(unfit, TypeError), warnings.catch_warnings(action="ignore"):
            model = self.build(UniformSite(), turbines)

        def solve(speed: np.ndarray, direction: np.ndarray, turbulence: np.ndarray) -> np.ndarray:
            flow = {"wd": direction, "ws": speed.mean(axis=1), "WS": speed.T}
            flow["TI"] = turbulence[None]  # or as many steps as turbines would be read by turbine
            with warnings.catch_warnings(action="ignore"):
                solved = model(
                    fleet.x[standing], fleet.y[standing], type=kind[standing], time=True, **flow
                )
            return solved.Power.transpose("time", "wt").values

        return solve


def machines(fleet: Fleet) -> tuple[Any, np.ndarray]:
    """PyWake's turbines, and each turbine's index among them."""
    from py_wake.wind_turbines import WindTurbines
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

    described = np.column_stack([fleet.kind, fleet.rotor_diameter, fleet.hub_height])
    kinds, index = np.unique(described, axis=0, return_inverse=True)
    curves = []
    for kind in kinds[:, 0].astype(int):
        valid = np.isfinite(fleet.curve_speed[kind])
        speed, power, thrust = (
            table[kind, valid]
            for table in (fleet.curve_speed, fleet.curve_power, fleet.curve_thrust)
        )
        # Beyond its curve a turbine stands still, where PyWake would hold the last value.
        speed = np.concatenate([[-1, speed[0] - 1e-6], speed, [speed[-1] + 1e-6, 200]])
        curves.append(PowerCtTabular(speed, np.pad(power, 2), "W", np.pad(thrust, 2)))
    names = [f"type {number}" for number in range(len(kinds))]
    return WindTurbines(names, kinds[:, 1], kinds[:, 2], curves), index.ravel()
