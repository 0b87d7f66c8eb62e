"""The first WindCube lidars, which number their columns and list the heights in the title."""

import re
from pathlib import Path

from wakexr.core.errors import InputError
from wakexr.io.formats.table import read_table
from wakexr.io.records.part import Format, Reading
from wakexr.io.records.table import Table
from wakexr.io.vocabulary.labels import known_names
from wakexr.io.vocabulary.units import split_header
from wakexr.io.vocabulary.words import PLAIN_NUMBER

_ALTITUDES = r"Altitudes ?\(m\) ?="
_NUMBERED = re.compile(r"(Vhm?|Azim?|Avail)(?![A-Za-z])\D*?([1-9]\d?)(?: ?\(.*\))?")
_MEANINGS = {"Vh": "wind speed, in m/s", "Az": "wind direction, in degrees"}


def _open(path: Path, label: str, reading: Reading) -> list[Table]:
    usual = known_names(reading.names.values())
    table = read_table(path, name=label, known=lambda n: bool(_NUMBERED.match(n)) or usual(n))
    listed = next((line for line in table.statements if re.search(_ALTITUDES, line)), "")
    heights, legend = re.findall(PLAIN_NUMBER, listed), []
    for match in filter(None, map(_NUMBERED.fullmatch, table.columns)):
        if int(match[2]) > len(heights):
            raise InputError(
                f"{label} has '{match[0]}', but lists only {len(heights)} altitudes. Correct it."
            )
        table.qualifiers[match[0]] = height = f"{heights[int(match[2]) - 1]} m"
        if meaning := _MEANINGS.get(match[1][:2]):
            legend.append(f"{split_header(match[0])[0]}: {meaning}, at {height}")
    if legend:
        table.use("the heights", listed)
        table.statements += (*legend, "Dates: dd/mm/yyyy")
    return [table]


FORMAT = Format(
    recognises=lambda path, head: bool(re.search(_ALTITUDES.encode(), head)), open=_open
)
