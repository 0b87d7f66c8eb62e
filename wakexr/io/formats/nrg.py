"""The text exports of NRG's loggers, whose long title describes each channel."""

import re
from collections import defaultdict
from pathlib import Path

from wakexr.io.formats.table import read_table
from wakexr.io.formats.text import read_text
from wakexr.io.log import Entry, Log
from wakexr.io.records.part import Format, Reading
from wakexr.io.records.table import Table
from wakexr.io.vocabulary.labels import known_names
from wakexr.io.vocabulary.units import (
    PRESSURES,
    SPEEDS,
    TEMPERATURES,
    measure,
    split_header,
    unit_of,
)

_START = re.compile(
    rb"\A\W*(SymphoniePRO|NRG (Systems|Export|Cloud)|SDR\s)|[\r\n]\W?Site Properties\W*[\r\n]"
)
_HEADER = re.compile(r"^\W?(?:Timestamp|Date & Time Stamp)\W+Ch\d", re.I | re.M)
_CHANNEL = re.compile(r"^Channel[ #:\t]+(\d{1,5})", re.M)
_FIELD = re.compile(r"^(Height|Units|Description|Measurand):?[ \t]+(.*\S)", re.M)
_MEAN = re.compile(r"(?i)Ch(\d+)_?Avg(_[^_]*)?")
_BY_UNIT = dict.fromkeys(SPEEDS, "wind speed") | dict.fromkeys(TEMPERATURES, "temperature")
_BY_UNIT |= dict.fromkeys(PRESSURES, "air pressure") | {"degree": "wind direction"}
_OTHER_SUBJECTS = re.compile(
    r"vert|prop|gust|tilt|incl|module|panel|\bpv\b|soil|water|dew|intern", re.I
)
_OF_THE_SITE = re.compile("latitude|longitude|time zone|time offset", re.I)


def _open(path: Path, label: str, reading: Reading) -> list[Table]:
    text = read_text(path, label)
    text = re.sub(r"\r\n?", "\n", text)
    start = header.start() if (header := _HEADER.search(text)) else 0
    title = text[:start].replace('"', "")
    site = [line if _OF_THE_SITE.search(line) else "" for line in title.split("\n")]
    rest = sum(bool(line.strip()) for line in title.split("\n")) - sum(map(bool, site))
    reading.log.entries.append(Entry(label, "title line", "lines on the logger", number=rest))
    content = ("\n".join(site) + text[start:]).encode()
    usual = known_names(reading.names.values())
    table = read_table(
        content, name=label, known=lambda name: bool(re.match(r"(?i)ch\d", name)) or usual(name)
    )
    blocks, channels = _CHANNEL.split(title)[1:], defaultdict(list)
    for number, block in zip(blocks[::2], blocks[1::2], strict=True):
        channels[int(number)].append(dict(_FIELD.findall(block)))
    # SDR and LOGR name a column like CH1Avg or Ch1_Avg_m/s, and leave the rest to the title.
    for match in filter(None, map(_MEAN.fullmatch, table.columns)):
        if history := channels[int(match[1])]:
            _describe(table, match[0], history, reading.log)
    return [table]


def _describe(table: Table, column: str, history: list[dict[str, str]], log: Log) -> None:
    """Add a legend from the channel's last entry. It has several if its sensor was changed."""
    fields = history[-1]
    unit = unit_of(table.unit(column) or fields.get("Units", ""))
    about = " ".join(fields.get(name, "") for name in ("Description", "Measurand"))
    if unit not in _BY_UNIT or _OTHER_SUBJECTS.search(about):
        return
    height = measure(" ".join(fields.get("Height", "").split()), "m", "m")
    if len({entry.get("Height") for entry in history}) > 1:
        log.caution(f"{table.source}: '{column}' changed its height, and was read at the last one.")
    level = f" at {height:g} m" if height > 0 else ""
    table.units[column] = unit
    table.statements += (f"{split_header(column)[0]}: {_BY_UNIT[unit]}{level}",)


FORMAT = Format(recognises=lambda path, head: bool(_START.search(head)), open=_open)
