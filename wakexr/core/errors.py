"""The one error and the one warning that users meet."""

import inspect
import warnings
from collections.abc import Collection
from difflib import get_close_matches
from pathlib import Path
from typing import SupportsInt

_PACKAGE = str(Path(__file__).parents[1] / "_").removesuffix("_")


class InputError(ValueError):
    """Bad input. The message names the file, the variable or row, the cause and the remedy."""


class WakexrWarning(UserWarning):
    """The calculation goes on, but its result needs care."""


class NoKernels(RuntimeError):
    """The kernels cannot run here. `reason` says why, in a sentence."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason

    def __str__(self) -> str:
        return (
            "Gradients, optimisers and the wind at points or at a height need wakexr's compiled "
            f"kernels, which cannot run. {self.reason}"
        )


def warn(message: str) -> None:
    """Issue a :class:`WakexrWarning`."""
    warnings.warn(message, WakexrWarning, stacklevel=3)


def first_in_call(topic: str) -> bool:
    """Whether `topic` comes up for the first time since the user called into the package.

    Studies call each other and solve a record many times, but should say a thing once.
    """
    frame, outermost = inspect.currentframe(), None
    while frame is not None:
        outermost = frame if frame.f_code.co_filename.startswith(_PACKAGE) else outermost
        frame = frame.f_back
    # Kept among the locals of that call, the topics end with it, however it ends.
    told = outermost.f_locals.setdefault("<topics>", []) if outermost else []
    told.append(topic)
    return told.count(topic) == 1


def counted(count: SupportsInt, noun: str, one: str = "", several: str = "") -> str:
    """A number of things, and the verb for `one` or for `several` of them.

    >>> counted(1, "row", "is", "are"), counted(1200, "row")
    ('1 row is', '1,200 rows')
    """
    return (f"1 {noun} {one}" if int(count) == 1 else f"{int(count):,} {noun}s {several}").rstrip()


def nearest(name: object, known: Collection[str], cutoff: float = 0.6) -> str:
    """The remedy for an unknown `name`: the one that was probably meant, or else all of them."""
    close = get_close_matches(str(name), known, n=1, cutoff=cutoff)
    return f"Did you mean {close[0]!r}?" if close else f"Choose from: {', '.join(known)}."
