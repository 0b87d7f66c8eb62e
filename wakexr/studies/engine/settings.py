"""The keywords that the studies share, as one record.

A study spells them out in its signature, where editors see them, and begins with
``Settings.of(locals())``. A test holds every signature to this record.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, Literal, Self, get_args

import xarray as xr

from wakexr.core.errors import InputError, nearest
from wakexr.studies.engine.constants import Factors, Tuning, as_text
from wakexr.studies.engine.inputs import Inputs
from wakexr.wakes.inputs import choice

Deflection = Literal["disk", "coriolis"]
Constants = Mapping[str, Any] | xr.Dataset | None
Names = str | Iterable[str] | None

_nearest = partial(nearest, cutoff=0.8)


@dataclass(frozen=True)
class Settings:
    """Which model is solved, and how the turbines run. :func:`wakexr.energy` describes each."""

    coriolis: bool = True
    gravity_waves: bool = True
    rigid_lid: bool = False
    cell_size: Any = "500 m"
    deflection: Deflection = "disk"
    constants: Tuning = Tuning()

    yaw: Any = None
    availability: Any = None
    power_limit: Any = None
    commissioning: bool = False

    @classmethod
    def of(cls, keywords: Mapping[str, Any], hint: str = "") -> Self:
        """The settings among a study's `keywords`. Any in their ``options`` is refused."""
        for name in keywords.get("options", ()):
            known = [each for each in keywords if each not in ("turbines", "air", "options")]
            raise InputError(
                f"There is no keyword {name!r}. {_nearest(name, known)} {hint}".strip()
            )
        own = {each.name: keywords[each.name] for each in fields(cls) if each.name in keywords}
        for name in (each.name for each in fields(cls) if each.type is bool):
            if isinstance(own.get(name), str):  # "off" would count as true
                raise InputError(f"{name} is {own[name]!r}. Give True or False.")
        settings = replace(cls(**own), constants=Tuning.of(own.get("constants")))
        if settings.rigid_lid and not settings.gravity_waves:
            raise InputError("rigid_lid=True and gravity_waves=False are opposites. Pick one.")
        choice(settings.deflection, "deflection", get_args(Deflection))
        return settings

    @property
    def operation(self) -> dict[str, Any]:
        """Those that were given of the yaw, the availability and the power limit."""
        names = ("yaw", "availability", "power_limit")
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    @property
    def model(self) -> Self:
        """The same model, with every turbine in plain operation."""
        return replace(self, yaw=None, availability=None, power_limit=None, commissioning=False)

    @property
    def layer_attrs(self) -> dict[str, str]:
        """What a result records of the layer's response."""
        waves = "gravity waves" if self.gravity_waves else "none"
        factors = self.constants.factors
        return {
            "lid": "rigid" if self.rigid_lid else waves,
            "coriolis_force": "on" if self.coriolis else "off",
            **({} if factors == Factors() else {"layer_factors": as_text(factors)}),
        }

    @property
    def wake_attrs(self) -> dict[str, str]:
        """What a result records of the turbines' wakes."""
        turned = {} if self.deflection == "disk" else {"deflection": self.deflection}
        return {"constants": as_text(self.constants.fitted), **turned}

    @property
    def described(self) -> dict[str, Any]:
        """All that a solution depends on, for the fingerprint of stored progress."""
        factors = as_text(self.constants.factors)
        return vars(self) | self.wake_attrs | {"the constants' factors": factors}

    def applied(self, inputs: Inputs) -> Inputs:
        """`inputs` with the constants' factors, and without the forces that are switched off."""
        inputs = self.constants.factors.applied(inputs)
        off = () if self.gravity_waves else ("reduced_gravity", "buoyancy_frequency")
        return inputs.without(off if self.coriolis else (*off, "coriolis_parameter"))


def selected(result: xr.Dataset, variables: Names) -> xr.Dataset:
    """The `variables` of a study's `result`, or with None all of it."""
    if variables is None:
        return result
    names = [variables] if isinstance(variables, str) else variables
    if not isinstance(names, Iterable) or not (names := list(dict.fromkeys(names))):
        raise InputError("variables must name one or more variables. Leave it out for all.")
    for name in names:
        if name not in result.data_vars:
            known = [
                str(each)
                for each in result.data_vars
                if "_by_" in str(name) or "_by_" not in str(each)
            ]
            raise InputError(f"variables: the result has no {name!r}. {_nearest(name, known)}")
    return result[names]
