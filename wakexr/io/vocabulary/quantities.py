"""What plain names stand for: the quantities of the weather, times and their zones."""

import re

from wakexr.air.spellings import SPELLINGS, key
from wakexr.core.schema import QUANTITIES, STABILITY_SOURCES
from wakexr.io.vocabulary.words import any_of, by_spelling

WINDS = ("eastward_wind", "northward_wind", "wind_speed", "wind_direction", "wind_to_direction")
_HEIGHTS = ("geopotential", "altitude", "height")
ALOFT = (*WINDS, "air_temperature", "potential_temperature", "turbulence_intensity", "air_density")
BY_LEVEL = (*ALOFT, *_HEIGHTS)
DOWNWARD_FLUXES = ("downward_heat_flux", "mean_downward_heat_flux", "downward_heat")
DISPENSABLE = {*STABILITY_SOURCES, *DOWNWARD_FLUXES} - {"air_temperature", "dewpoint"}
"""If one of these cannot be read, it is left out with a warning, and the next source serves."""
UNCHANGING = ("geopotential", "altitude", "land_fraction", "cos_rotation", "sin_rotation")

_MEANINGS = {key(quantity): quantity for quantity in QUANTITIES}
_MEANINGS |= {key(word): name for name, each in SPELLINGS.items() for word in each.usual.split()}
SI_NAMES = frozenset(
    {"u10", "v10", "u100", "v100", "t2m", "d2m", "sst", "sp", "blh", "zust", "fsr", "lsm"}
    | {"iews", "inss", "sshf", "ishf", "msshf", "avg_ishf"}
)
"""ERA5's names, which imply SI units even at the head of a column."""
_HEIGHT = re.compile(r"(\D*?)(\d{1,4}(?:\.\d+)?)([\s_-]*(?:met(?:re|er)s?|m)(?![a-z]{2})|m)?(\D*)")
_FILLER = re.compile(r"(?<![a-z])(at|avg|mean|agl|height)(?![a-z])")
HIGHEST_BARE = 300
"""A larger number with no 'm', as in U850, is a pressure level."""

ROLES = by_spelling(
    {
        "stamp": "validtime xtime times datetime timestamp datetimestamp timeanddate dateandtime "
        "timedate zeitstempel datumzeit datumuhrzeit zeitpunkt messdatum unixtime epoch "
        "yyyymmddhh yyyymmddhhmm mtu timeinterval",
        "date": "date datum fecha yyyymmdd yymmdd ddmmyy ddmmyyyy",
        "time": "time timeofday zeit uhrzeit tijd heure hora hhmm hhmmss hrmn hourminute",
        "year": "year yyyy yy yr jahr",
        "month": "month mo mon monat mm",
        "day": "day dd dy tag",
        "doy": "doy dayofyear julianday jday",
        "hour": "hour hh hr stunde",
        "minute": "minute min mn mi",
        "second": "second sec ss",
        "zone": "timezone tz zeitzone utcoffset utcoffsetseconds gmtoffset",
    }
)
TIME_NAMES = ("valid_time", "time", "xtime", "times", "datetime", "timestamp", "date")
"""The names of a whole time, the best first."""
ZONES: dict[str, float | str] = {
    **{"UTC": 0, "GMT": 0, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3},
    **{"CET/CEST": "Europe/Berlin", "MEZ/MESZ": "Europe/Berlin"},
    **{"EET/EEST": "Europe/Athens", "WET/WEST": "Europe/Lisbon"},
}
"""The hours ahead of UTC, or the place whose clock changes a zone follows."""
LOCAL = ("local", "lst", "ortszeit")
_ASIDE = re.compile(rf"(?<![a-z])({any_of([*ZONES, *LOCAL])})(?![a-z])([ _]?[-+][\d:]+)?", re.I)
UTC = ("UTC", "GMT", "UTC+00:00")
_TIMED = "(?:date|time|stamp|datum|zeit|uhr|period|interval|delivery|half|hour|mtu|valid|of)*"
_EDGE = re.compile(
    f"{_TIMED}(?:(?P<start>start|starting|begin|beginn|beginning|anfang|from|von)"
    f"|(?P<end>end|ending|ende|to|until|bis)){_TIMED}"
)
_PRICE = re.compile(r"(?i)(price|preis|prix|prijs|pris|precio|prezzo)(?![se]?[ _]?(area|zone|omr))")
_CODES = "EUR GBP USD DKK NOK SEK PLN CHF CZK JPY AUD CAD"
_CURRENCIES = {code.lower(): code for code in _CODES.split()} | {"€": "EUR", "euro": "EUR"}
_ENERGIES = {unit.lower(): unit for unit in ("kWh", "MWh", "GWh")}
_MONEY = rf"(?i:{any_of([*_CURRENCIES, '£', '$'])}|(?<![a-z])(?:ct|cents?|[øö]re|p(?=/)))"
_PER_ENERGY = rf"({_MONEY})(?i:[ _]?(?:/|per)?[ _]?)((?i:{any_of(_ENERGIES)}))"


def meaning(name: str) -> tuple[str, float | None] | None:
    """The quantity that a name stands for, and the height that it holds.

    >>> meaning("100m_u_component_of_wind"), meaning("Wind speed at 80 m"), meaning("u850")
    (('eastward_wind', 100.0), ('wind_speed', 80.0), None)
    """
    name = name[:200].lower().replace("u*", "ustar").replace("u_*", "ustar")
    for spelling in (name, _FILLER.sub("", name)):
        if key(spelling) in _MEANINGS:
            return _MEANINGS[key(spelling)], None
    match = _HEIGHT.fullmatch(name)
    if match is None or not 0 < float(match[2]) <= (1e4 if match[3] else HIGHEST_BARE):
        return None
    quantity = _MEANINGS.get(key(_FILLER.sub("", f"{match[1]} {match[4]}")))
    if quantity is None or quantity not in (*ALOFT, "dewpoint"):
        return None
    return quantity, float(match[2])


def quantity_of(name: str) -> str:
    """Like :func:`meaning`, without the height. It is empty if the name is not known."""
    return (meaning(name) or [""])[0]


def role(name: str) -> str | None:
    """The part of a time that a column of this name holds."""
    return ROLES.get(key(name)) or ROLES.get(key(_ASIDE.sub("", zone_apart(name))))


def zone_apart(name: str) -> str:
    """A name with a space before a zone that is joined to it, as in HourUTC."""
    return re.sub(r"(?<=[a-z])(?=UTC|Utc|GMT|CES?T|Local)|(?<=^[Ll]ocal)(?=[DT])", " ", name)


def names_for(*roles: str) -> list[str]:
    """The names of the columns that hold these parts of a time."""
    return [name for each in roles for name, held in ROLES.items() if held == each]


def edge(name: str) -> str | None:
    """Whether a column of this name holds the "start" or the "end" of an interval.

    >>> edge("Datum von"), edge("halfHourEndTime"), edge("interval_start_utc"), edge("East End")
    ('start', 'end', 'start', None)
    """
    match = _EDGE.fullmatch(key(_ASIDE.sub("", zone_apart(name[:200]))))
    return match and match.lastgroup


def is_price(header: str) -> bool:
    """Whether a header names a price, or has a price's unit. "PriceArea" names none."""
    return bool(_PRICE.search(header[:200]) or re.search(_PER_ENERGY, header[:200]))


def price_unit(text: str) -> str | None:
    """The money in a header, and the energy that it is for if the header says.

    >>> [price_unit(h) for h in ("DE [€/MWh] Original", "price_eur_kwh", "SpotPriceDKK", "Price")]
    ['EUR/MWh', 'EUR/kWh', 'DKK', None]
    """
    text = text[:200]
    match = re.search(r"[\[(]([^\[\]()/]+)/([^\[\]()/]*(?:Wh|wh|WH|J))[\])]", text)
    match = match or re.search(_PER_ENERGY, text) or re.search(rf"({_MONEY})\W*()$", text)
    if not match:
        return None
    money, energy = match[1].strip(), match[2].strip()
    money = _CURRENCIES.get(money.lower(), money)
    return f"{money}/{_ENERGIES.get(energy.lower(), energy)}" if energy else money
