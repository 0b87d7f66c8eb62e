"""What the exports of electricity markets and grid operators leave unsaid."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple


class Market(NamedTuple):
    """A provider, known by a pattern that one of its headers matches."""

    name: str = ""
    mark: str = ""
    zones: Mapping[str, str] = {}
    """By a pattern for the header of its times. A user who renamed them may have shifted them."""
    day_first: bool | None = None
    energy: str | None = None
    """The unit of its quantities, and of the energy in its prices, where it names none."""

    def zone_of(self, header: str) -> str | None:
        return next((z for own, z in self.zones.items() if re.fullmatch(own, header, re.I)), None)


MARKETS = (
    # ENTSO-E's early downloads say CET, but their clock follows summer time like the later ones.
    Market(
        "ENTSO-E",
        r"MTU\b.*|Time( Interval)? \(CET/CEST\)",
        {r"MTU \(CET\)": "CET/CEST"},
        day_first=True,
    ),
    Market("ENTSO-E", "ResolutionCode", {"DateTime": "UTC"}, energy="MWh"),
    Market(
        "SMARD",
        ".*(Originalauflösungen|Berechnete Auflösungen|(Original|Calculated) resolutions?)"
        "|(Deutschland|Germany|DE)/(Luxembo?urg|AT/LU|Österreich|Austria).*",
        {"Datum( von)?|(Start )?date": "Europe/Berlin"},
    ),
    Market(
        "Energinet", "(Hour|Time)(UTC|DK)", {"(Hour|Time)DK": "Europe/Copenhagen"}, energy="MWh"
    ),
    Market("Elexon", "halfHourEndTime|bmUnit", {"halfHourEndTime": "UTC"}, True, "MWh"),
    Market("Elexon", "Settlement ?(Date|Period)", day_first=True),
)
SETTLEMENT_ZONE = "Europe/London"
"""Elexon's half hours are counted from midnight here, so that a day has 46, 48 or 50."""
SETTLEMENT_RUNS = ("II", "SF", "R1", "R2", "R3", "RF", "DF")
"""Each run of Elexon's settlement corrects those before it."""


def market_of(headers: Iterable[str]) -> Market:
    """The provider of a table with these headers, or one that implies nothing."""
    headers = list(headers)
    found = (m for m in MARKETS if any(re.fullmatch(m.mark, each, re.I) for each in headers))
    return next(found, Market())


def squared(content: bytes) -> bytes:
    """ENTSO-E's older downloads end their header with the area, and have no cells below it."""
    if headed := re.match(rb'[^\n]*?([,;])"?BZN\|[^\n]*\n', content):
        return re.sub(rb"\r?\n|\Z", headed[1] + b"\n", content)
    return content
