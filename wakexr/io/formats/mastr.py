"""The German register (Marktstammdatenregister): its web export, its XML and open-mastr."""

from dataclasses import replace

import numpy as np

from wakexr.air.spellings import key
from wakexr.core.errors import InputError, counted
from wakexr.io.log import Log
from wakexr.io.records.farm import Names
from wakexr.io.records.table import Table
from wakexr.io.vocabulary.farms import headers_for

_CREDIT = "Marktstammdatenregister of the Bundesnetzagentur, under the licence dl-de/by-2-0"

_HEADERS = {
    "number": ("MaStR-Nr. der Einheit", "EinheitMastrNummer", "MaStRNummer"),
    "name": ("Anzeige-Name der Einheit", "NameStromerzeugungseinheit", "EinheitName"),
    "farm": ("Name des Windparks", "NameWindpark", "WindparkName"),
    "latitude": ("Koordinate: Breitengrad", "Breitengrad"),
    "longitude": ("Koordinate: Längengrad", "Laengengrad", "Längengrad"),
    "hub_height": ("Nabenhöhe der Windenergieanlage", "Nabenhoehe", "NabenhoeheWindenergieanlage"),
    "rotor_diameter": (
        "Rotordurchmesser der Windenergieanlage",
        "Rotordurchmesser",
        "RotordurchmesserWindenergieanlage",
    ),
    "rated_power": (
        *("Bruttoleistung der Einheit", "Bruttoleistung"),
        *("Nettonennleistung der Einheit", "Nettonennleistung"),
    ),
    "turbine_type": ("Typenbezeichnung",),
    "commissioning_date": ("Inbetriebnahmedatum der Einheit", "Inbetriebnahmedatum"),
    "planned": ("Datum der geplanten Inbetriebnahme", "GeplantesInbetriebnahmedatum"),
    "decommissioning_date": ("Datum der endgültigen Stilllegung", "DatumEndgueltigeStilllegung"),
    "status": ("Betriebs-Status", "EinheitBetriebsstatus", "BetriebsStatusName"),
    "source": ("Energieträger", "Energietraeger", "EnergietraegerName"),
}
_MARKS = (
    *_HEADERS["number"],
    *_HEADERS["name"][:2],
    *(_HEADERS[name][0] for name in ("hub_height", "rotor_diameter", "rated_power")),
    *("Koordinate: Breitengrad", "NameWindpark", "EinheitBetriebsstatus"),
)
_STATES = {
    "31": "In Planung",
    "35": "In Betrieb",
    "37": "Vorübergehend stillgelegt",
    "38": "Endgültig stillgelegt",
}
_WIND = ("", "wind", "windenergie", "windkraft", "2497")


def is_mastr(table: Table) -> bool:
    return table.find(*_MARKS) is not None


def mastr_columns(
    table: Table, names: Names, name: str, log: Log, *, placed: bool
) -> tuple[Table, Names]:
    """The wind turbines that stand or are planned. With `placed`, rows need no coordinates."""
    log.credits.append(_CREDIT)
    found = {field: header for field, h in _HEADERS.items() if (header := table.find(*h))}
    table = replace(table, columns=dict(table.columns), units=dict(table.units))

    def text(field: str) -> np.ndarray:
        return table.text(found[field]) if field in found else np.full(len(table), "", object)

    status = np.array([_STATES.get(cell, cell) for cell in text("status")], object)
    if "status" in found:
        table.columns[found["status"]] = status
    if "rated_power" in found and not table.unit(found["rated_power"]):
        table.units[found["rated_power"]] = "kW"
    if "planned" in found:
        dates = table.columns[found.setdefault("commissioning_date", found["planned"])]
        planned = table.columns[found["planned"]]
        table.columns[found["commissioning_date"]] = np.where(dates == "", planned, dates)

    kept = np.array([key(cell) in _WIND for cell in text("source")]) | (text("hub_height") != "")
    count = int(np.sum(~kept))
    log.left_out(
        name,
        count,
        "other units",
        counted(
            count, "unit", f"in {name} is no wind turbine.", f"in {name} are no wind turbines."
        ),
        matters=False,
    )
    closed = np.array([cell.casefold().startswith(("endg", "dauerhaft")) for cell in status])
    closed |= (status == "") & (text("decommissioning_date") != "")
    causes = {
        "are shut down for good (endgültig stillgelegt)": closed
        & (names.get("status", 1) is not None),
        "have no coordinates": (text("latitude") == "") & ("latitude" in found and not placed),
    }
    for cause, wrong in causes.items():
        count = int(np.sum(kept & wrong))
        said = f"{cause}, and are left out."
        one = said.replace("are ", "is ").replace("have ", "has ")
        said = counted(count, "wind turbine", f"in {name} {one}", f"in {name} {said}")
        log.left_out(name, count, f"turbines that {cause}", said, matters=True)
        kept &= ~wrong
    if not kept.any():
        raise InputError(
            f"{table.source} has no wind turbine that has coordinates and is not shut down. Check "
            "the export's filter. To keep those shut down, pass columns={'status': None}."
        )
    table = table.select(kept)
    named = all(text("name")) and len(set(zip(text("farm"), text("name"), strict=True))) == len(
        table
    )
    ours: dict[str, str | None] = {"turbine": found.get("name" if named else "number")}
    for field in found.keys() - {"number", "name", "planned", "source"}:
        ours[field] = found[field]
    # A column that the user has added under a usual name comes before the register's own.
    ours = {field: table.find(*headers_for(field)) or header for field, header in ours.items()}
    return table, {**ours, **names}
