"""What a layout needs whatever the weather, kept between calls that loop over single steps."""

import pickle
from collections.abc import Callable
from functools import lru_cache
from typing import TypeVar

from wakexr.farm_flow import launch
from wakexr.farm_flow.model import Model
from wakexr.farm_flow.state import Site

Result = TypeVar("Result")
_MOST_BYTES = 100_000
"""Of arguments that are kept. A site of this size has about 1,700 turbines."""


def kept(function: Callable[..., Result], *arguments: object, under: object = None) -> Result:
    """``function(*arguments)``, which must not warn, and whose result nobody may change.

    It is found by the arguments' content, so arrays that were changed in place get a new answer.
    So does a call `under` other conditions.
    """
    content = pickle.dumps(arguments)
    return function(*arguments) if len(content) > _MOST_BYTES else _answer(function, content, under)


@lru_cache(maxsize=4)
def _answer(function: Callable[..., Result], content: bytes, _: object) -> Result:
    return function(*pickle.loads(content))


def kept_model(site: Site) -> Model:
    """``Model.of(site)``, for the formulas as they are now."""
    return kept(Model.of, site, under=launch.formulas(Model.of))
