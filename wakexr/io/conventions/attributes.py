"""What a variable is. The user's word counts first, then what the file states, then its name.

Attributes outlive arithmetic, so a speed made from ``u100`` may still call itself a component. A
statement is therefore set aside if it names the raw material of what the variable is called, or if
another variable makes it too.
"""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple, Self

from wakexr.core.schema import QUANTITIES
from wakexr.io.conventions.direction import variable_blows_to
from wakexr.io.log import Log
from wakexr.io.records.part import Basis, Field, Part, Reading
from wakexr.io.vocabulary.labels import (
    NOT_AT_THE_ROTORS,
    POLAR,
    STATISTIC_IN_PROSE,
    Label,
    read_header,
)
from wakexr.io.vocabulary.quantities import ALOFT, DOWNWARD_FLUXES, WINDS, meaning, quantity_of
from wakexr.io.vocabulary.units import fits
from wakexr.io.vocabulary.words import number, phrase

NOT_THE_WIND = (
    "stokes|drift|waves?|swell|currents?|water|ice|neutral|vertical|upward|radial|shear|storm|"
    "ship|platform|rotor|generator"
)
_OTHER_SUBJECTS = {
    **dict.fromkeys(WINDS, NOT_THE_WIND),
    "friction_velocity": "stokes|drift|currents?|water",
    "air_temperature": "soil|skin|ground|water|sea|ice|snow|logger|panel|virtual|potential|dew",
    "potential_temperature": "water|equivalent",
    "air_density": "water|snow|ice|soil|power|energy",
    "surface_pressure": "sea level|water|vapou?r",
}
"""Words that show a variable to be something else than its name suggests."""
_FLUXES = ("surface_heat_flux", *DOWNWARD_FLUXES)
_MADE_FROM = {
    **dict.fromkeys(("wind_speed", "wind_direction"), WINDS[:2]),
    "wind_to_direction": (*WINDS[:2], "wind_direction"),
    "potential_temperature": ("air_temperature",),
    "height": ("geopotential",),
    **dict.fromkeys(_FLUXES, _FLUXES),
}
_ALONG_GRID = {"x_wind": WINDS[0], "y_wind": WINDS[1]}
_ALONG_GRID |= {f"grid_{name}": name for name in WINDS[:2]}
_BY_THE_GRID = r"grid (relative|oriented)|relative to.* grid|not (\w+ )?(rotated|earth)"
_METRES = re.compile(r"(?<!from )(?<![\d.])(\d{1,4}(?:\.\d+)?) ?m(?:et(?:re|er)s?)?\b(?! ?s\b)")


def long_name(attrs: Mapping) -> str:
    """A variable's long name, or a description that is as short as one."""
    description = str(attrs.get("description", ""))
    return str(attrs.get("long_name", description if len(description) <= 60 else ""))


def recognise(name: str, part: Part, reading: Reading, repeated: Collection[str]) -> Field | None:
    """The field that a variable is, if any. `repeated` holds the long names that several have."""
    ours = next((ours for ours, theirs in reading.names.items() if theirs == name), None)
    array = part.ds[name]
    asked = reading.units if part.table is None else {}  # a table's columns already have theirs
    unit = asked.get(name, array.attrs.get("units"))
    entry = Field(name, "", array, None if unit is None else str(unit))
    if ours is not None:
        entry.quantity, entry.height = meaning(ours) or ("", None)
        entry.basis = "user"
    elif name not in part.unused:
        _weigh(entry, part, repeated, reading.log)
        if (entry.quantity, entry.height) in map(meaning, reading.names):
            part.leave_out(name, "names= chose another variable", matters=False)
    if not entry.quantity or (ours is None and name in part.unused):
        return None
    part.unused.pop(name, None)
    if entry.unit is None and part.si:
        entry.unit = QUANTITIES[entry.quantity].unit
    if entry.quantity == "downward_heat" and re.fullmatch(r"W.*2\}?", str(unit)):
        entry.quantity = "mean_downward_heat_flux"  # already divided by its hour
    if entry.quantity in WINDS[:2]:
        entry.along_grid = _along_grid(entry, part)
    return entry


def _weigh(entry: Field, part: Part, repeated: Collection[str], log: Log) -> None:
    """Set the quantity and the height, or leave out what only has the name of one of ours."""
    said = _Statements.of(entry, part, repeated)
    entry.label, entry.basis = _by_name(entry, part, said)
    suggested, named = entry.label.quantity or "", entry.label.height or number(entry.label.bare)
    derived = said.is_stale(entry.name, suggested)
    if not (quantity := suggested if derived else said.quantity or suggested):
        return
    if quantity in (said.by_standard, said.by_number):
        entry.basis = "standard"
    if other := _something_else(entry, quantity, "" if said.by_standard else said.standard):
        matters = quantity in WINDS and entry.height_named
        part.leave_out(entry.name, f"the file calls it '{other}'", matters=matters)
        return
    given = None if derived and named else said.height
    entry.quantity, entry.height = _as_meant(quantity, entry), given or named or None
    entry.height_stated = given is not None
    if quantity in WINDS:
        _tell_contradiction(entry, quantity, named, part.label, log)


class _Statements(NamedTuple):
    """The quantity by a variable's standard name, parameter number and long name."""

    standard: str
    by_standard: str
    by_number: str
    by_text: str
    height: float | None

    @classmethod
    def of(cls, entry: Field, part: Part, repeated: Collection[str]) -> Self:
        attrs = entry.array.attrs
        standard = str(attrs.get("standard_name", ""))
        standard = "" if standard == "unknown" or entry.name in part.misnamed else standard
        text = phrase(long_name(attrs))
        text = text if " " in text and long_name(attrs) not in repeated else ""
        by_text = quantity_of(text)
        if by_text and fits(entry.unit, QUANTITIES[by_text].unit) is False:
            by_text = ""
        by_number, height = meaning(part.parameters.get(entry.name, "")) or ("", None)
        heights = [float(found) for found in _METRES.findall(text) if float(found)]
        height = height or (heights[0] if len(heights) == 1 else None)
        by_standard = quantity_of(_ALONG_GRID.get(standard, standard))
        return cls(standard, by_standard, by_number, by_text, height)

    @property
    def quantity(self) -> str:
        return self.by_standard or self.by_number or self.by_text

    def is_stale(self, name: str, suggested: str) -> bool:
        """Whether they describe what the variable was made from."""
        if self.by_standard and name not in QUANTITIES:
            return False
        raw = self.quantity in _MADE_FROM.get(suggested, ())
        return raw or suggested.endswith(f"_{self.quantity}")


def _by_name(entry: Field, part: Part, said: _Statements) -> tuple[Label, Basis]:
    """What the name says. A logger's label counts only for what a mast measures."""
    if (usual := part.label_of(entry.name)).quantity:
        return usual, "name"
    label, unit = read_header(entry.name)
    at_a_mast = label.quantity in POLAR or (
        label.quantity in ALOFT and (label.height or label.bare)
    )
    agreed = said.quantity in ("", label.quantity) and not NOT_AT_THE_ROTORS.search(entry.name)
    if not at_a_mast or not agreed or label.statistic:
        return usual, "long name"
    entry.unit = entry.unit or unit or ("degree" if label.quantity in POLAR[1:] else None)
    return label, "label"


def _tell_contradiction(entry: Field, quantity: str, named: float, source: str, log: Log) -> None:
    suggested = entry.label.quantity
    renamed = suggested in WINDS and quantity not in (suggested, "wind_to_direction")
    if renamed or (named and entry.height != named):
        where = f" at {entry.height:g} m" if entry.height else ""
        log.caution(
            f"{source}: '{entry.name}' was read as the {phrase(quantity)}{where}, as its "
            "attributes say and its name does not. If the name is right, pass it in names=."
        )


def _something_else(entry: Field, quantity: str, standard: str) -> str:
    """The statement that rules `quantity` out, if any. `standard` is one that we do not know."""
    attrs = entry.array.attrs
    own = set(phrase(f"{quantity} {QUANTITIES[quantity].long_name} {entry.name}").split())
    strange = "_" in standard and not own & {*phrase(standard).split()} - {"of", "the", "surface"}
    if standard and ((strange and "component" not in standard) or len(entry.name) == 1):
        return standard  # d may be a divergence, and not a dew point
    if quantity not in _OTHER_SUBJECTS:
        return ""
    method = str(attrs.get("cell_methods", ""))
    if re.search(r"time\w*: *(max|min|standard_dev|variance)", method, re.I):
        return method
    unconfirmed = entry.basis != "standard"
    name = entry.name if entry.basis == "long name" else ""
    for shown in (standard, long_name(attrs), name):
        said = phrase(shown)
        subject = re.split(r"\b(?:above|over|at|by|on|from the|measured|relative)\b", said)[0]
        if quantity == "surface_pressure":
            subject = said
        other = unconfirmed and re.search(rf"\b({_OTHER_SUBJECTS[quantity]})\b", subject)
        if other or re.search(rf"\b({STATISTIC_IN_PROSE})\b", said):
            return shown
    return ""


def _said(attrs: Mapping) -> str:
    return " ".join(phrase(attrs.get(name, "")) for name in ("long_name", "comment", "description"))


def _as_meant(quantity: str, entry: Field) -> str:
    """The quantity, or its twin of the other sign or kind where the attributes say so."""
    attrs = entry.array.attrs
    if quantity == "geopotential" and entry.unit in ("m", "gpm"):
        return "altitude"
    if quantity == "height" and entry.array.ndim < 2:
        return "reference_height"
    if entry.basis == "standard":
        return quantity
    if quantity == "wind_direction" and variable_blows_to(attrs):
        return "wind_to_direction"
    text = _said(attrs)
    down = re.search(r"\bdown", f"{text} {attrs.get('positive', '')}") and "upward" not in text
    return "downward_heat_flux" if quantity == "surface_heat_flux" and down else quantity


def _along_grid(entry: Field, part: Part) -> bool | None:
    """Whether a component follows the grid or true north, or None if nothing says."""
    attrs = entry.array.attrs
    standard = str(attrs.get("standard_name"))
    text = _said(attrs)
    if entry.name in part.along_grid:
        return part.along_grid[entry.name]
    if standard in _ALONG_GRID or re.search(_BY_THE_GRID, text):
        return None if entry.basis == "user" else True
    earth = re.search(r"earth|true north|geographic|eastward|northward|zonal|meridional", text)
    if standard in WINDS or earth or phrase(entry.name).startswith(("eastward", "northward")):
        return False
    return True if part.turned_grid else None
