"""What the user asks of an assessment, checked before anything is solved."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from fnmatch import fnmatchcase
from typing import Any, Self

import numpy as np

from wakexr.core.errors import InputError, warn
from wakexr.core.units import scalar
from wakexr.studies.assessment.metered import Metered
from wakexr.studies.engine.settings import Settings
from wakexr.studies.engine.smoothing import direction_spread

OWN = ("own wakes", "blockage")
TOGETHER = "neighbours together"
OPERATION = {"yaw": "yaw", "availability": "availability", "power_limit": "curtailment"}
"""The keywords that change how turbines run, and the cause that each is in the waterfall."""
TERMS = ("year_to_year", "record_length", "wind_speed", "wake_model", "meters")
_USUAL_TERMS = {
    "vertical_extrapolation": "(vertical|height)(extrapolation)?|(wind)?shear(extrapolation)?",
    "horizontal_extrapolation": "(horizontal|spatial)(extrapolation|variation)?|(wind)?flowmodel",
    "future_climate": "(future)?climate(change)?|futurewind(variability)?",
    "power_curve": "(turbine|power)?(curves?|performance)|turbinepowercurves?",
    "availability": "(turbine|plant)?availability|downtime",
    "electrical": "electric(al)?(efficiency)?",
    "environmental": "environment(al)?",
}
"""The other default terms, and the patterns of the user's names that take their place."""


@dataclass(frozen=True)
class Request:
    """With no scenarios given, the only one is named None. Shares are of 1.

    `spread` is the uncertainty of the wind's direction, in degrees.
    """

    project: str
    scenarios: dict[Any, frozenset[str]]
    losses: dict[str, float]
    uncertainty: dict[str, float]
    operation: dict[str, Any]
    model: Settings
    spread: float
    metered: Metered | None = None

    @classmethod
    def of(
        cls,
        farms: list[str],
        project: Any,
        scenarios: Any,
        losses: Any,
        uncertainty: Any,
        settings: Settings,
        direction_uncertainty: Any,
    ) -> Self:
        project = farms[0] if project is None and len(farms) == 1 else project
        if project is None or str(project) not in farms:
            raise _no_farm("project", project, farms)
        standing = {None: frozenset(farms)} if scenarios is None else _scenarios(scenarios, farms)
        request = cls(
            str(project),
            {name: each - {str(project)} for name, each in standing.items()},
            _shares(losses, "losses", least=-0.5),
            _terms(_shares(uncertainty, "uncertainty", least=0)),
            settings.operation,
            settings.model,
            direction_spread(direction_uncertainty)[0],
        )
        causes = list(request.causes)
        if twice := [name for name in causes if causes.count(name) > 1]:
            raise InputError(
                f"{twice[0]!r} would be two causes of loss, and might be counted twice. Rename "
                "the loss or the farm, or leave one out."
            )
        return request

    @property
    def neighbours(self) -> list[str]:
        """Those that stand in any scenario."""
        return sorted(frozenset().union(*self.scenarios.values()))

    @property
    def kept(self) -> float:
        """The share of the energy that the `losses` leave."""
        return float(np.prod([1 - share for share in self.losses.values()]))

    @property
    def causes(self) -> list[str]:
        """The steps of the waterfall, in order."""
        operation = [OPERATION[name] for name in self.operation]
        return [*OWN, *self.neighbours, TOGETHER, *operation, *self.losses]

    @property
    def kinds(self) -> list[str]:
        kinds = ["own"] * len(OWN) + ["neighbour"] * len(self.neighbours) + ["overlap"]
        return kinds + ["other"] * (len(self.operation) + len(self.losses))


def _no_farm(what: str, name: Any, farms: list[str]) -> InputError:
    spelled = {farm.casefold(): farm for farm in farms}
    close = get_close_matches(str(name).casefold(), spelled, n=1)
    hint = f"Did you mean {spelled[close[0]]!r}?" if close else f"Choose from: {', '.join(farms)}."
    return InputError(f"{what}: the turbines have no farm {name!r}. {hint}")


def _scenarios(scenarios: Any, farms: list[str]) -> dict[Any, frozenset[str]]:
    if not isinstance(scenarios, Mapping) or not scenarios:
        raise InputError(
            "scenarios must name the neighbours that stand in each, as in {'today': ['Gemini']}."
        )
    found = {}
    for label, names in scenarios.items():
        if str(label) in found:
            raise InputError(f"scenarios names {label!r} twice. Rename one.")
        standing: set[str] = set()
        for name in map(str, np.ravel(list(names) if isinstance(names, set) else names)):
            without = name not in farms and name.startswith("!")
            name = name[without:]
            meant = {name} & set(farms) or {farm for farm in farms if fnmatchcase(farm, name)}
            if not meant:
                raise _no_farm(f"The scenario {label!r}", name, farms)
            if without and not meant & standing:
                raise InputError(f"The scenario {label!r} leaves out {name!r} before listing it.")
            standing = standing - meant if without else standing | meant
        found[str(label)] = frozenset(standing)
    return found


def _shares(given: Any, keyword: str, least: float) -> dict[str, float]:
    if not isinstance(given := {} if given is None else given, Mapping):
        raise InputError(f"{keyword} must be a dict of shares, as in {{'electrical': '2 %'}}.")
    shares = {
        str(name): scalar(value, "1", f"{keyword}: {name!r}") for name, value in given.items()
    }
    for name, share in shares.items():
        if not least <= share <= 0.5:
            raise InputError(
                f"{keyword}: {name!r} is {share:.0%}, but must lie between {least:.0%} and 50%. "
                "Write it like '4 %', and give the share that is lost, not the share that is left."
            )
    return shares


def usual_term(name: str) -> str | None:
    """Which of the usual terms a name of the user's means."""
    key = re.sub(r"[\W_]|uncertainty|errors?|loss(es)?", "", name.casefold())
    return next((ours for ours, names in _USUAL_TERMS.items() if re.fullmatch(names, key)), None)


def _terms(shares: dict[str, float]) -> dict[str, float]:
    """Our own terms are known in any spelling, so that none is added beside its default."""
    ours, terms = {name.replace("_", ""): name for name in TERMS}, dict[str, float]()
    for name, share in shares.items():
        key = re.sub(r"[\W_]", "", name.casefold())
        if ours.get(key, name) in terms:
            raise InputError(f"uncertainty gives {name!r} twice. Give it once.")
        terms[ours.get(key, name)] = share
        if key not in ours and not usual_term(name) and re.search("wind|speed|wake|annual", key):
            warn(
                f"uncertainty: {name!r} counts as a share of the energy, beside the default terms. "
                f"To replace one of those, name it: {', '.join(TERMS)}."
            )
    return terms
