"""ERA5, with the names and marks that it shares with ECMWF's other data."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from wakexr.io.records.part import Format, Part
from wakexr.io.vocabulary.quantities import DOWNWARD_FLUXES, SI_NAMES, meaning, quantity_of

_CREDIT = "Contains modified Copernicus Climate Change Service information (ERA5)."
_CODES = {
    **{(128, 129): "z", (128, 130): "t", (128, 131): "u", (128, 132): "v", (128, 134): "sp"},
    **{(128, 159): "blh", (128, 165): "u10", (128, 166): "v10", (128, 167): "t2m"},
    **{(128, 168): "d2m", (128, 172): "lsm", (128, 229): "iews", (128, 230): "inss"},
    **{(128, 34): "sst", (128, 146): "sshf", (128, 231): "ishf"},
    **{(228, 3): "zust", (228, 246): "u100", (228, 247): "v100"},
    **{(128, 10): "ws", (128, 207): "si10", (228, 249): "si100", (228, 239): "u200"},
    **{(228, 240): "v200", (128, 244): "fsr", (128, 156): "gh"},
}
"""By table and number. CDO leaves a variable under its number, such as ``var165``."""
_OTHER_CODES = {
    **{(228, 131): "a neutral wind", (228, 132): "a neutral wind", (128, 155): "a divergence"},
    **{(228, 29): "a gust", (128, 49): "a gust", (128, 135): "a vertical velocity"},
    **{(128, 235): "a skin temperature", (128, 151): "the pressure at sea level"},
}
_WAVE_TABLE = 140
_LONG_NAMES = {"100m_u_component_of_wind", "10m_u_component_of_wind"}
_MEAN_STEPS = ("avgua", "avgid", "avgad", "avgas", "avgia", "avgfc")
_LONGEST_LEAD = np.timedelta64(24, "h")
_OTHER_PRODUCTS = "a?ifs|hres|seas5|cams|cerra|carra|uerra|era.?(interim|20c|40)|gfs|merra|wrf"


def _is_era5(part: Part) -> bool:
    """A GRIB class or ERA5's name settles it. Else ECMWF's marks count, if nothing is against them.

    ERA5 as downloaded has no more than those marks, but ECMWF's forecasts have them too.
    """
    ds = part.ds
    if kind := ds.attrs.get("GRIB_marsClass"):
        return kind in ("ea", "l5")  # ERA5 and ERA5-Land
    if part.mentions("ERA-?5"):
        return True
    start, valid = (ds.variables.get(name, np.array(0)) for name in ("time", "valid_time"))
    forecast = start.dtype.kind == valid.dtype.kind == "M" and (valid - start > _LONGEST_LEAD).any()
    centre = ds.attrs.get("GRIB_centre")
    if forecast or centre not in (None, "ecmf") or part.mentions(f"({_OTHER_PRODUCTS})(?![a-z])"):
        return False
    names = {variable.attrs.get("header", name) for name, variable in ds.variables.items()}
    names |= set(part.unused)
    as_downloaded = {"expver", *_LONG_NAMES} & names or ("valid_time" in names and SI_NAMES & names)
    return bool(centre or as_downloaded) or part.mentions(r"adaptor\.mars|Centre for Medium-Range")


def _code(name: str, attrs: Mapping) -> tuple[int, int] | None:
    """A variable's table and number, as ecCodes or CDO note them."""
    if (number := str(attrs.get("GRIB_paramId"))).isdecimal():
        return int(number) // 1000 or 128, int(number) % 1000
    table, number = str(attrs.get("table")), str(attrs.get("code", name.removeprefix("var")))
    return (int(table), int(number)) if table.isdecimal() and number.isdecimal() else None


def _by_numbers(part: Part) -> None:
    """A number that several variables have was copied from one to the others, and says nothing."""
    codes = {name: _code(str(name), v.attrs) for name, v in part.ds.data_vars.items()}
    counts = Counter(codes.values())
    for name, code in codes.items():
        if code is None or counts[code] > 1:
            continue
        if spelling := _CODES.get(code):
            part.parameters[name] = spelling
        elif other := "from the wave model" if code[0] == _WAVE_TABLE else _OTHER_CODES.get(code):
            known = meaning(str(name))
            reason = f"its parameter number shows it to be {other}" if known else ""
            part.leave_out(name, reason, matters=bool(known and known[1]))


def _by_names(part: Part, era5: bool) -> None:
    """The wave model's variables in files that lost their numbers."""
    ds, names = part.ds, {*part.ds.data_vars, *part.unused}
    if "ust" in ds and "ust" not in part.parameters:
        said = " ".join(map(str, ds["ust"].attrs.values())).lower()
        sure = bool({"vst", "zust"} & names) or "stokes" in said
        likely = era5 or {"swh", "mwd", "mwp"} & names
        if "friction" not in said and "ust" not in part.unused and (sure or likely):
            part.leave_out("ust", "in ERA5 it is the Stokes drift", matters=not sure)
    for name in {"vst", "wind", "dwi"} & names if era5 or "vst" in names else ():
        if name != "wind" or "dwi" in names:
            part.leave_out(name, "", matters=False)


def _normalise(part: Part) -> None:
    ds, era5 = part.ds, _is_era5(part)
    _by_numbers(part)
    _by_names(part, era5)
    for name, variable in ds.variables.items():
        step, stream = (str(variable.attrs.get(f"GRIB_{key}")) for key in ("stepType", "stream"))
        if step in _MEAN_STEPS or stream == "moda":
            part.monthly.add(name)
        spellings = (part.parameters.get(name, ""), part.aliases.get(name, str(name)))
        if any(quantity_of(text) in DOWNWARD_FLUXES for text in spellings):
            part.misnamed.add(name)  # ECMWF's fluxes point downward, but are labelled upward
    if "expver" in ds.dims:  # final ERA5 is 1, and its preliminary version 5
        part.versions = "expver"
    marked = {"expver", "u100", "zust", *_LONG_NAMES} & set(ds.variables)
    if marked or re.search("ecmwf|era5|medium-range", " ".join(map(str, ds.attrs.values())), re.I):
        part.always_utc = "the weather has ERA5's names, and ERA5 is in UTC"
    if era5:
        part.credits.append(_CREDIT)


FORMAT = Format(normalise=_normalise)
