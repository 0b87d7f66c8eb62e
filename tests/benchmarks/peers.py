"""PyWake's published models, set up on the same turbines and wind as wakexr."""

import warnings
from functools import partial

import numpy as np

with warnings.catch_warnings(action="ignore"):  # its progress bars warn in a notebook
    import tqdm.auto  # noqa: F401

from wakexr.core.constants import STANDARD_AIR_DENSITY
from wakexr.farm_flow import equations
from wakexr.farms.fleet import Fleet
from wakexr.studies.energy import second_model
from wakexr.studies.engine.inputs import Inputs
from wakexr.studies.engine.rotor_wind import rotor_wind

TURBULENCE = 0.06
"""What the peers get where the atmosphere has no turbulence intensity."""


def pywake_turbines(turbines):
    """PyWake's turbines, and each turbine's index among them."""
    return second_model.machines(Fleet.of(turbines))


def inflow(turbines, air):
    """Free speed (step, turbine), map direction and turbulence of a one-dimensional atmosphere."""
    inputs = Inputs.of(turbines, air)
    weather = inputs.weather.values
    local = weather[:, 0]
    if not np.allclose(local["air_density"], STANDARD_AIR_DENSITY):
        raise ValueError("The peers' curves are for standard air.")
    turbulence = np.nan_to_num(local["turbulence_intensity"], nan=TURBULENCE)
    speed = rotor_wind(weather, inputs.fleet.hub_height, inputs.cluster).speed
    return speed, local["reference_wind_direction"], turbulence


def pywake(turbines, air, model="TurbOPark"):
    """A function that solves every step with PyWake, and returns power (step, turbine) in W.

    `model` is "TurbOPark" (Nygaard et al. 2022) or "Niayifar" (Niayifar & Porté-Agel 2016).
    Setting up is done here, so that only the solution is timed.
    """
    solve = second_model.SecondModel.of(model).solver(Fleet.of(turbines))
    return partial(solve, *inflow(turbines, air))


def free_power(turbines, air):
    """The power (step, turbine) in W without wakes."""
    return equations.power(Fleet.of(turbines), inflow(turbines, air)[0])
