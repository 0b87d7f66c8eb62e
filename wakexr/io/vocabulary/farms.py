"""What headers and titles call a farm's quantities. A new spelling here works in every reader."""

import re
from typing import NamedTuple

from wakexr.air.spellings import SPELLINGS, key
from wakexr.io.vocabulary.units import header_keys
from wakexr.io.vocabulary.words import any_of, words


class Term(NamedTuple):
    """All that is known of the names of one quantity."""

    spellings: str = ""
    """Headers that are read, the best first. Case and punctuation do not count."""
    likely: str = ""
    """A pattern of further keys that can hardly mean anything else."""
    resembles: str = ""
    """A pattern of words that make an unread column worth a warning."""
    in_text: str = ""
    """A pattern of its names in a title, besides the longer spellings."""
    unit: str = ""
    believable: tuple[float, float] = (0, 0)
    """The values that a title can mean."""


_OF_A_TURBINE = "(wtg|wt|wea|wec|turbine|t|anlagen?)?"
_NO_SIZE = r"(?!\W?(?:speed|rpm|area|swept|mass|weight|tilt|type))"
TURBINE_TERMS = {
    "latitude": Term("lat xlat nav_lat ylat lat_dd lat_wgs84 latitude_wgs84 breitengrad breite"),
    "longitude": Term(
        "lon long lng xlong xlon nav_lon lon_dd lon_wgs84 longitude_wgs84 längengrad länge",
        likely="laenge(ngrad)?",
    ),
    "x": Term(
        "easting east utm_x x_utm utm_e utm_easting x_coord x_coordinate x_pos rechtswert",
        likely="e|eastings|ost|ostwert",
    ),
    "y": Term(
        "northing north utm_y y_utm utm_n utm_northing y_coord y_coordinate y_pos hochwert",
        likely="n|northings|nord|nordwert",
    ),
    "crs": Term("epsg epsg_code srid wkid"),
    "turbine": Term("turbine_id turbine_name wtg_id wtg wt_id case_id id name label"),
    "farm": Term(
        "wind_farm farm_name wind_farm_name project project_name p_name windpark park site",
        likely=r"(name(of|des)?)?(wind|offshorewind)?(farm|parks?|plant|proje[ck]t|owf|wf)"
        r"(name|id|code|no|nr|number)?",
    ),
    "turbine_type": Term(
        "turbine_model wtg_type t_model model type typ",
        likely=_OF_A_TURBINE + r"(type?|modell?)(name|code|id|generator|bezeichnung)?|"
        r"\w*(curve|kennlinie|manufact|hersteller)\w*|oem|make|machine",
    ),
    "hub_height": Term(
        "hh hub hub_ht z_hub h_hub t_hh nabenhöhe",
        likely=_OF_A_TURBINE
        + r"(hub(h|ht|hgt|hei\w*)?|h(eight)?hub|hh|nh|nabe|nabenh(ö|oe|o)he\w*|"
        r"hauteur(du|de)?moyeu|altura(del?)?buje|ashoogte|navh[øöo][jy]de?)(agl|aboveground)?",
        resembles=r"hub|nabe|height|h(ö|oe)he|hauteur|altura|altezza|hoogte|h[øö]jd|nacelle|"
        r"\b(h|hh|nh|ht|hgt|th|z|alt|altitude|tower|tip|ttlh|agl)\b",
        in_text=rf"\bhub\b{_NO_SIZE}|nabenhoehe|\b[hn]h\b",
        unit="m",
        believable=(5, 500),
    ),
    "rotor_diameter": Term(
        "diameter rotor rd d t_rd rotordurchmesser",
        likely=_OF_A_TURBINE + r"((rot|rotor)?(dia|diam|di[aáâ]m[eè]?\w{3,4}|durchm\w*)"
        r"((du|del?)?rotor)?|rotord|drotor|rotorsize)",
        resembles=r"di[aáâ]m|durchm|rotor|radius|swept|blade|\b(d|r|rd|drot|dia|rsa|size|ø)\b",
        in_text=rf"(?:rotor[\s_-]?)?durchmesser|rotor[\s_-]?diam?\b|\brotor\b{_NO_SIZE}|"
        r"\br?d(?=\s?[=:])",
        unit="m",
        believable=(5, 500),
    ),
    "rated_power": Term(
        "rated_capacity nominal_power t_cap capacity power nennleistung power_rated",
        resembles=r"rated|capacity|nominal|nameplate|leistung|puissance|\b[km] ?w\b",
    ),
    "commissioning_date": Term(
        "commissioning commissioned commission_date commissioning_year cod p_year inbetriebnahme"
    ),
    "decommissioning_date": Term(
        "decommissioning decommissioned decommission_date decommissioning_year decommission_year "
        "date_decommissioned decom_date decom_year retirement_date retirement_year retired "
        "retired_year end_of_life end_of_operation d_year stilllegung stilllegungsdatum "
        "außerbetriebnahme planned_decommissioning planned_decommissioning_date"
    ),
    "capacity": Term("total_capacity installed_capacity power"),
    "capacity_density": Term("power_density density"),
    "speed_up": Term("speed_up_factor"),
    "status": Term(),
}
FARM_TERMS = TURBINE_TERMS | {
    # A curve may have a rotor's speed too, so its own order comes before the weather's spellings.
    "ws": Term(
        "wind_speed curve_wind_speed wsp speed velocity wind v u "
        + " ".join(SPELLINGS["wind_speed"][:2])
    ),
    "power": Term("power_curve power_output electrical_power p leistung"),
    "ct": Term(
        "thrust_coefficient thrust_coeff thrust_coef ct_curve schubbeiwert thrust_curve thrust"
    ),
    "air_density": Term(
        " ".join(SPELLINGS["air_density"][:2]),
        likely=r"(ref(erence)?|site)?(air|luft)?(density|dichte|rho|ρ)(air|ref)?",
        unit="kg/m^3",
    ),
    "cut_in": Term(
        "cut_in_speed cut_in_wind cut_in_wind_speed",
        in_text=r"cut[\s_-]?in",
        unit="m/s",
        believable=(0, 8),
    ),
    "cut_out": Term(
        "cut_out_speed cut_out_wind cut_out_wind_speed",
        in_text=r"cut[\s_-]?off(?:[\s_]wind)?(?:[\s_]speed)?",
        unit="m/s",
        believable=(12, 60),
    ),
}
AXES, SIZES = ("latitude", "longitude", "x", "y"), ("hub_height", "rotor_diameter")
DATES = ("commissioning_date", "decommissioning_date")
LEASE_NAMES = ("name", "lease", "lease_name", "lease_number", "id")
"""What names a lease's farm, if no column of farms does."""
CURVE_COLUMNS = ("ws", "power", "ct")
_SHAPEFILE_WIDTH = 10
_SYSTEM_WORDS = re.compile(
    r"\b(utm( zone| z)?( \d\d?( [c-x])?)?|zone \d\d?( [c-x])?|epsg \d+|"
    r"(wgs|etrs|nad|ed|osgb|gda)( \d+)?|[ck]oord\w*|"
    r"pos|position|location|site|point|wtg|turbine|dd|deg(rees?)?|decimal|positive|m)\b"
)
_SIDES = {
    "latitude": re.compile(r"\b(n|s|north|south|nord|süd|(nörd|süd)liche?)\b|(?<=^lat)[ns]$"),
    "longitude": re.compile(r"\b(e|w|east|west|ost|(öst|west)liche?)\b|(?<=^lon)[ew]$"),
}


def spellings_of(name: str) -> list[str]:
    return [name, *FARM_TERMS[name].spellings.split()]


_KEYS = {name: set(map(key, spellings_of(name))) for name in FARM_TERMS}
PLACE_NAMES = {axis: tuple(spellings_of(axis)) for axis in AXES[:2]}


def headers_for(name: str) -> list[str]:
    """The spellings, and then what a shapefile leaves of them."""
    return [*spellings_of(name), *(word[:_SHAPEFILE_WIDTH] for word in spellings_of(name))]


def text_pattern(name: str) -> str:
    """A pattern for a quantity's name in a title, where a short spelling may be another word."""
    longer = any_of(word for word in spellings_of(name) if len(word) > 5)
    return f"{longer}|{FARM_TERMS[name].in_text}".rstrip("|")


def may_name(name: str, text: str) -> bool:
    """Whether `text` is one of a quantity's spellings, or a likely name for it."""
    return key(text) in _KEYS[name] or bool(
        re.fullmatch(FARM_TERMS[name].likely or name, key(text))
    )


def axis_named(header: str) -> str | None:
    """The coordinate that a header names, beside any words about its system.

    >>> axis_named("X_UTM32N"), axis_named("UTM32_N"), axis_named("Koordinate: Breite (WGS84)")
    ('x', 'y', 'latitude')
    """
    plain = words(header)
    rest = _SYSTEM_WORDS.sub("", plain).strip() or plain[-1:] * ("utm" in plain)
    found = (axis for axis in AXES if may_name(axis, plain) or may_name(axis, rest))
    sided = (axis for axis, side in _SIDES.items() if may_name(axis, side.sub("", rest, 1)))
    return next(found, None) or next(sided, None)


def is_position(header: str) -> bool:
    """Whether a header names a coordinate. A lone N or E may as well be a cell of data."""
    return header.upper() not in ("N", "E") and axis_named(header) is not None


def curve_column(header: str) -> str | None:
    """Which of "ws", "power" and "ct" a header names."""
    return next((name for name in CURVE_COLUMNS if _KEYS[name] & header_keys(header)), None)
