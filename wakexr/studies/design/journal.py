"""The progress of a search, as a file of all that it has solved.

A search is repeatable, so it resumes by running again with the recorded answers, and ends in the
same layout as if it had never stopped. The file's first line holds a digest of every input. Each
further line holds a digest of a layout, and its answer.
"""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from wakexr.core.errors import InputError
from wakexr.io.atomic import replacing


class Journal:
    """Open the file at `path`, or start one. One of other inputs is refused."""

    def __init__(self, path: Path | None = None, inputs: dict[str, str] | None = None) -> None:
        self.path, self.answers, inputs = path, dict[str, np.ndarray](), inputs or {}
        if path is None:
            return
        if not path.exists():
            with replacing(path) as draft:
                draft.write_text(json.dumps({"wakexr_search": inputs}))
        before = _recorded_inputs(path)
        if changed := [name for name in before | inputs if before.get(name) != inputs.get(name)]:
            raise InputError(
                f"{path} holds the progress of a search with other inputs. Changed: "
                f"{'; '.join(changed)}. Restore them to resume, or delete it (--restart)."
            )
        for line in path.read_bytes().splitlines()[1:]:
            with suppress(ValueError, TypeError):  # a kill may cut a line short
                digest, answer = json.loads(line)
                self.answers[digest] = np.array(answer, float)

    def recall(self, places: np.ndarray, solve: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The recorded answer for `places`, or else a new one, which is recorded."""
        digest = hashlib.sha256(places.tobytes()).hexdigest()[:24]
        if (answer := self.answers.get(digest)) is None:
            answer = self.answers[digest] = solve(places)
            if self.path:
                with self.path.open("a") as file:
                    file.write("\n" + json.dumps([digest, answer.tolist()]))
        return answer


def discard(path: Path) -> None:
    """Delete the file at `path`, if there is one. Anything else of that name is refused."""
    if path.exists():
        _recorded_inputs(path)
        path.unlink()


def _recorded_inputs(path: Path) -> dict[str, str]:
    try:
        with path.open() as file:
            return dict(json.loads(file.readline())["wakexr_search"])
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} exists and is not the progress of a search. Move it, or choose another place."
        ) from error
