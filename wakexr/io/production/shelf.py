"""A place for what is needed again later, so that a long record is in memory only as the result."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, TypeVar

_Thing = TypeVar("_Thing")


@dataclass
class Shelf:
    """`file` is a temporary one of our own. Nothing that a user gives is ever unpickled."""

    file: IO[bytes]

    def put(self, thing: _Thing) -> Callable[[], _Thing]:
        """Store `thing`, and return the function that fetches it."""
        place = self.file.seek(0, 2)
        pickle.dump(thing, self.file, pickle.HIGHEST_PROTOCOL)

        def fetch() -> _Thing:
            self.file.seek(place)
            return pickle.load(self.file)

        return fetch
