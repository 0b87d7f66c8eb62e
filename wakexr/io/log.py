"""What a reader has to tell: the files read, whom to credit, and all that was assumed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from wakexr.core.errors import warn

Status = Literal["used", "harmless", "reported"]


@dataclass(frozen=True)
class Entry:
    """What became of one column, variable or title line, or of several features alike."""

    source: str
    kind: str
    item: str
    status: Status = "harmless"
    meaning: str = ""
    unit: str = ""
    detail: str = ""
    number: int = 1


@dataclass
class Log:
    """A caution is a note that can change the user's conclusions, and so is also a warning."""

    files: list[str] = field(default_factory=list)
    credits: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    leases: list[str] = field(default_factory=list)
    """The boundaries of the leases that were filled with turbines, as WKT."""
    entries: list[Entry] = field(default_factory=list)
    """What became of the features and lines that go no further than their format."""
    unused: set[str] = field(default_factory=set)
    """The variables that a caution says were not used."""

    def note(self, text: str) -> None:
        self.notes.append(text)

    def caution(self, text: str, *unused: str) -> None:
        self.notes.append(text)
        self.cautions.append(text)
        self.unused.update(name for names in unused for name in (names, *names.split(", ")))

    def tell(self, matters: object, text: str) -> None:
        (self.caution if matters else self.note)(text)

    def left_out(self, source: str, count: int, item: str, text: str, *, matters: bool) -> None:
        """Account for `count` features or rows that are not read, if there are any."""
        if count:
            self.tell(matters, text)
            status: Status = "reported" if matters else "harmless"
            self.entries.append(Entry(source, "feature", item, status, number=int(count)))

    def inherit(self, attrs: Mapping[Any, Any]) -> None:
        """Carry on what an earlier result says of itself."""
        for name, separator, lines in self._lists():
            lines += filter(None, str(attrs.get(name, "")).split(separator))

    def close(self) -> dict[str, str]:
        """Issue the warnings, and return the attributes of the result."""
        for text in dict.fromkeys(self.cautions):
            warn(text)
        attrs = {name: sep.join(dict.fromkeys(lines)) for name, sep, lines in self._lists()}
        return {name: text for name, text in attrs.items() if text or name != "leases"}

    def _lists(self) -> list[tuple[str, str, list[str]]]:
        return [
            ("source_files", ", ", self.files),
            ("credit", "\n", self.credits),
            ("notes", "\n", self.notes),
            ("leases", "\n", self.leases),
        ]
