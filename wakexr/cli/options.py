"""The commands' options. Each of ``wakexr run`` is both a flag and a key of the study file."""

from argparse import ArgumentParser, BooleanOptionalAction
from typing import Any, NamedTuple

from wakexr.core.amounts import amount
from wakexr.core.errors import InputError


class Option(NamedTuple):
    """`kind` is text(s), path(s), price, box, span, number, count, switch, pairs or lists."""

    kind: str
    metavar: Any
    help: str


TURBINES = {
    "turbines": Option("paths", "FILE", "turbine tables, windIO plants or GIS files"),
    "curves": Option("paths", "PATH", "power and thrust curves: files, a folder or a ZIP"),
    "bbox": Option("box", ("W", "S", "E", "N"), "keep the turbines in this box, in degrees"),
    "crs": Option("text", "CRS", "the CRS of x and y, such as EPSG:32632"),
    "farm": Option("text", "NAME", "the farm of turbines that name none"),
    "turbine_type": Option("text", "NAME", "the type for leases and turbines that name none"),
    "hub_height": Option("text", "LENGTH", "for turbines that give none, such as 119m"),
    "rotor_diameter": Option("text", "LENGTH", "for turbines that give none"),
    "capacity_density": Option("text", "VALUE", "for lease polygons, such as '8 MW/km^2'"),
    "columns": Option("pairs", "OURS=YOURS", "your headers, such as hub_height=NH"),
    "sheet": Option("text", "NAME", "the Excel sheet, GIS layer or windIO layout"),
    "encoding": Option("text", "NAME", "the code page of a table that is not Unicode"),
}
WEATHER = {
    "weather": Option("paths", "PATH", "ERA5 or other weather: files, patterns or folders"),
    "start": Option("text", "T", "the first time, in UTC"),
    "end": Option("text", "T", "the last time; a date includes the whole day"),
    "latitude": Option("number", "DEGREES", "the place, if the turbines give none"),
    "longitude": Option("number", "DEGREES", "the place, if the turbines give none"),
    "surface": Option("text", "KIND", "the weather point wanted: sea, land or nearest"),
    "names": Option("pairs", "OURS=YOURS", "your variable names, such as wind_speed_80m=A1"),
    "units": Option("pairs", "YOURS=UNIT", "units that the files lack"),
    "height": Option("text", "LENGTH", "the height of a wind that gives none"),
    "elevation": Option("text", "LENGTH", "the ground's height, for pressure levels"),
    "timezone": Option("text", "ZONE", "the zone of times that name none (UTC)"),
    "day_first": Option("switch", None, "whether 01/02/2024 is 1 February"),
}
SITE = {
    "speed_ups": Option(
        "switch", None, "let gridded wind vary across farms (on with --project and --impact)"
    ),
    "measured": Option("paths", "PATH", "a mast or lidar, by which the weather is corrected"),
    "measured_with": Option("pairs", "KEY=VALUE", "how to read it, such as height=100m"),
    "direction_step": Option("text", "ANGLE", "divide a wind climate's sectors this finely (5)"),
    "speed_step": Option("text", "SPEED", "and its speed bins (0.5m/s)"),
}
ATMOSPHERE = {
    "regional": Option("switch", None, "give each cluster of farms its own weather"),
    "cluster_size": Option("text", "LENGTH", "the size of those clusters (150km)"),
    "atmosphere": Option("pairs", "NAME=VALUE", "set parameters, such as layer_depth=600m"),
    "condense": Option("count", "N", "solve N weighted states for the record; 0 solves every step"),
}
PROJECT = {
    "project": Option("text", "NAME", "assess this farm, and write the report for its client"),
    "scenarios": Option("lists", "NAME=FARM,FARM", "the neighbours that stand in each; * is any"),
    "losses": Option("pairs", "NAME=SHARE", "other losses, such as availability=4%%"),
    "uncertainty": Option("pairs", "NAME=SHARE", "standard deviations, such as wind_speed=3%%"),
    "years": Option("span", ("FIRST", "LAST"), "the years of operation, each with its P50 and P90"),
    "degradation": Option("text", "SHARE", "the energy lost with each year of age, such as 0.2%%"),
    "discount_rate": Option("text", "SHARE", "for the revenue's present value, such as 6%%"),
}
IMPACT = {"impact": Option("texts", "NAME", "report what this planned farm costs its neighbours")}
PRICES = {
    "prices": Option("price", "PRICE", "such as '80 EUR/MWh', or a table of prices"),
    "prices_with": Option("pairs", "KEY=VALUE", "how to read that table, such as area=DE-LU"),
    "price_names": Option("pairs", "OURS=YOURS", "its columns, such as price=DA"),
}
SECOND = {
    "second_model": Option("text", "NAME", "set a PyWake model, such as TurbOPark, beside ours")
}
METERS = {
    "production": Option("paths", "FILE", "metered production, to set the model beside"),
    "production_with": Option("pairs", "KEY=VALUE", "how to read and compare it: stamps=end"),
    "production_names": Option("pairs", "OURS=YOURS", "its columns, such as power=P_avg"),
    "meters": Option("lists", "METER=FARM,FARM", "the farms or the turbine that a meter covers"),
    "calibrate": Option("switch", None, "fit the constants to the meters, and run with them"),
    "calibration": Option("path", "FILE", "run with the constants of a saved calibration"),
}
MODEL = {
    "coriolis": Option("switch", None, "include the Coriolis force (default)"),
    "gravity_waves": Option("switch", None, "include the inversion's gravity waves (default)"),
    "rigid_lid": Option("switch", None, "solve the limit of infinite stability"),
    "deflection": Option("text", "KIND", "what moves near wakes: disk (default) or coriolis"),
    "constants": Option("pairs", "NAME=VALUE", "fitted constants, such as shear_turbulence=0.06"),
}
MEANS = {
    "weights": Option("text", "months", "give each month its share of a year, in an uneven record"),
    "direction_uncertainty": Option("text", "ANGLE", "average the energies over this spread (0)"),
}
OPERATION = {
    "availability": Option("number", "SHARE", "the share of each turbine that runs (1)"),
    "commissioning": Option("switch", None, "start turbines at their commissioning dates"),
}
MAPS = {
    "by": Option(
        "texts", "GROUP", "also group by season, month, year, hour, sector, speed or stability"
    ),
    "sectors": Option("count", "N", "the number of direction sectors (12)"),
    "thresholds": Option("texts", "SPEED", "deficits for the share of time above, such as 0.5m/s"),
    "thrust": Option("text", "KIND", "what forces the maps: waked (default) or free"),
    "map_height": Option("text", "LENGTH", "map single wakes at this height, not the layer's mean"),
    "window": Option("text", "LENGTH", "the map's margin around the turbines (60km)"),
    "cell_size": Option("text", "LENGTH", "the cells of the maps' solution (1km)"),
    "domain": Option("text", "LENGTH", "the side of the solved domain (the layout + 500km)"),
}
OUTPUT = {
    "out": Option("path", "DIR", "the folder for the results"),
    "title_block": Option("pairs", "KEY=VALUE", "the report's author, client, date and revision"),
    "loss_range": Option("switch", None, "add a range for each loss, from up to 17 more solutions"),
    "hourly": Option("switch", None, "keep the hourly powers in energy.nc (default)"),
    "workers": Option("count", "N", "run on N worker processes, in place of threads"),
    "scheduler": Option("text", "ADDRESS", "run on this dask.distributed scheduler"),
}
GROUPS = {
    "turbines": TURBINES,
    "weather": WEATHER,
    "the site's wind": SITE,
    "atmosphere": ATMOSPHERE,
    "a project's assessment": PROJECT,
    "a dispute": IMPACT,
    "for a project or a dispute": PRICES | SECOND,
    "metered production": METERS,
    "model": MODEL | OPERATION | MEANS,
    "maps and groups": MAPS,
    "output and computing": OUTPUT,
}
OPTIONS = {name: option for group in GROUPS.values() for name, option in group.items()}

DESIGN = {
    "farm": Option("text", "NAME", "the farm to move, if there are several"),
    "boundary": Option("path", "FILE", "its lease: a GIS file or a windIO site"),
    "spacing": Option("text", "LENGTH", "the least distance between towers, such as 600m or 4D"),
    "setback": Option("text", "LENGTH", "the least distance from the boundary (0m)"),
    "exclusions": Option("paths", "FILE", "where no tower may stand: GIS files or tables"),
    "clearance": Option("text", "LENGTH", "the least distance from an exclusion, such as 250m"),
    "neighbour_weight": Option(
        "text", "SHARE", "count this share of what it takes from others (0)"
    ),
    "seed": Option("count", "N", "the seed of the search (0)"),
    "states": Option("count", "N", "the states that the search runs on (600)"),
    "starts": Option("count", "N", "the layouts to climb from (2 to 16, by size)"),
    "iterations": Option("count", "N", "the most steps from each (80)"),
    **MODEL,
}
OPTIMISE = {
    "the design": DESIGN,
    "turbines": {name: option for name, option in TURBINES.items() if name != "farm"},
    "weather": WEATHER,
    "the site's wind": SITE | {"speed_ups": Option("switch", None, "let gridded wind vary")},
    "atmosphere": {name: option for name, option in ATMOSPHERE.items() if name != "condense"},
    "output": {"out": OUTPUT["out"], "overwrite": Option("switch", None, "replace earlier files")},
}

_ARGUMENTS: dict[str, dict[str, Any]] = {
    "texts": {"nargs": "+", "action": "extend"},
    "paths": {"nargs": "+", "action": "extend"},
    "pairs": {"nargs": "+", "action": "extend"},
    "lists": {"nargs": "+", "action": "extend"},
    "box": {"nargs": 4, "type": float},
    "span": {"nargs": 2, "type": int},
    "number": {"type": float},
    "count": {"type": int},
    "switch": {"action": BooleanOptionalAction},
}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_options(parser: ArgumentParser, title: str, options: dict[str, Option]) -> None:
    group = parser.add_argument_group(title)
    for name, (kind, metavar, text) in options.items():
        named = {} if metavar is None else {"metavar": metavar}
        group.add_argument(flag(name), help=text, **named, **_ARGUMENTS.get(kind, {}))


def given(args: Any, known: dict[str, Option] = OPTIONS) -> dict[str, Any]:
    """The options that were typed, as the study file would hold them."""
    found = {name: value for name in known if (value := getattr(args, name, None)) is not None}
    for name, value in found.items():
        if (kind := known[name].kind) in ("pairs", "lists"):
            if wrong := [pair for pair in value if "=" not in pair]:
                raise InputError(f"{flag(name)} {wrong[0]}: write it as {known[name].metavar}.")
            found[name] = dict(pair.split("=", 1) for pair in value)
        if kind == "lists":
            found[name] = {
                key: [item.strip() for item in items.split(",") if item.strip()]
                for key, items in found[name].items()
            }
    return found


def is_path(name: str, value: Any) -> bool:
    """Whether this value of an option names files."""
    kind = OPTIONS[name].kind
    return kind in ("path", "paths") or (kind == "price" and not amount(value))


def settings(study: dict[str, Any]) -> dict[str, Any]:
    """The keywords that every solution of a study shares. No commissioning is left unsaid."""
    given = pick(study, MODEL | OPERATION)
    return {name: value for name, value in given.items() if value or name != "commissioning"}


def keywords(study: dict[str, Any], name: str, known: tuple[str, ...]) -> dict[str, Any]:
    """The pairs of an option such as --measured-with, with its switches as True or False."""
    found = dict(study.get(name, {}))
    for key, value in found.items():
        if key not in known:
            raise InputError(f"{flag(name)} has no key {key!r}. It takes: {', '.join(known)}.")
        if key in ("day_first", "screen"):
            if str(value).lower() not in ("true", "false"):
                raise InputError(f"{flag(name)} {key}={value}: give true or false.")
            found[key] = str(value).lower() == "true"
    return found


def pick(study: dict[str, Any], group: dict[str, Option]) -> dict[str, Any]:
    return {name: study[name] for name in group if name in study}
