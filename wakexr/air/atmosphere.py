"""From weather to the parameters of the layer model."""

from dataclasses import replace
from functools import reduce
from operator import or_
from typing import Any

import numpy as np
import xarray as xr

from wakexr.air.derivation import Derivation
from wakexr.air.given import (
    EVERYWHERE,
    KEYWORD,
    UNCLAMPED,
    Given,
    checked,
    read_given,
    read_profiles,
    record,
    with_levels,
)
from wakexr.air.lookalikes import unused_lookalikes
from wakexr.air.similarity import MIXING_LIMIT
from wakexr.air.unturned import UNTURNED, unturned
from wakexr.core.constants import CALM_SPEED
from wakexr.core.errors import InputError, nearest, warn
from wakexr.core.quality import Quality, bit, flag_attrs
from wakexr.core.schema import LATITUDE, STABILITY_SOURCES, VARIABLES, Variable
from wakexr.core.units import dequantify, quantify, scalar

SHEAR_FLOOR = 0.05
_PARAMETERS = list(VARIABLES)[: list(VARIABLES).index("air_density") + 1]
_KEYWORDS = {**VARIABLES, "latitude": Variable("degree", "latitude", -90, 90)}
_STATEMENTS = (
    *("inverse_obukhov_length", "obukhov_length", "surface_heat_flux"),
    "sea_surface_temperature",
)
"""A keyword of these replaces the weather's better sources of stability, which come before it."""
_COPIES = [*(f"derived_{name}" for name in VARIABLES), UNCLAMPED]


def atmosphere(
    weather: xr.Dataset | None = None,
    *,
    shear: str | None = None,
    shear_floor: float | None = None,
    stability: str | None = None,
    **overrides: Any,
) -> xr.Dataset:
    """Complete the weather: keep what is given, and derive the model's other parameters.

    The friction is C = C_B + C_T, with C_B = 2 u*²/(H U) and C_T = C_B U/(U_g - U) (Smith &
    Gribben, Eqs. 5-6). Stable air lessens C_T and unstable air increases it, by the stability
    that is left where a typical farm adds its own turbulence.

    Each variable's ``source`` attribute says where it came from, and
    ``quality`` flags every estimate. Dimensions broadcast, and dask arrays stay lazy.

    Parameters
    ----------
    weather : Dataset, optional
        From :func:`open_weather`, built by hand, or an earlier atmosphere. In the last case the
        derived values are derived again, except those that were edited. Only wakexr's own names
        are read here. A variable such as ``zust`` or ``H`` is named in a warning, and not used.
    shear : {"vector", "scalar"}, default "vector"
        Whether U_g - U in Eq. 6 is the size of the vector difference, where both directions are
        known, or the difference of the speeds as printed. A ``geostrophic_wind_speed`` with no
        direction has the printed form, which gives shorter wakes, and a warning unless this is
        ``"scalar"``.
    shear_floor : float, default 0.05
        The least U_g - U, as a share of U.
    stability : {"auto", "neutral"}, default "auto"
        ``"auto"`` takes each step's Obukhov length from the best source in the weather: a given
        one, a heat flux, the air and sea temperatures, or the winds over the sea. ``"neutral"``
        ignores them all.
    **overrides : str, Quantity or DataArray, in any unit of the right kind
        Any variable of an atmosphere, or ``latitude``, as a string such as ``"500 m"``, a quantity
        or a DataArray, which may add dimensions. Whatever depends on it follows.

    Returns
    -------
    Dataset
        The weather's variables, the values that were needed on the way, and:

        - ``wind_speed`` (m/s), ``wind_direction`` (degrees): the layer's mean wind U.
        - ``layer_depth`` (m): H.
        - ``reduced_gravity`` (m/s²), ``buoyancy_frequency`` (1/s): g' and N.
        - ``rayleigh_friction``, ``coriolis_parameter`` (1/s): C and f.
        - ``diffusivity`` (m²/s), ``air_density`` (kg/m³): K and ρ.
        - ``inverse_obukhov_length`` (1/m): 1/L, positive in stable air.
        - ``wake_inverse_obukhov_length`` (1/m): 1/L with a typical farm's turbulence.
        - ``wake_deepening`` (m): how far above a stable layer that turbulence mixes a wake.
        - ``quality``: what was missing, estimated or clamped at each step.

    References
    ----------
    Smith & Gribben, Eqs. 5-6; Rampanelli & Zardi (2004); Charnock (1955);
    Paulson (1970); Beljaars & Holtslag (1991); Troen & Mahrt (1986); Zilitinkevich et al. (2007);
    Frandsen et al. (2006).

    Examples
    --------
    >>> air = atmosphere(
    ...     wind_speed="10 m/s", wind_direction=270, layer_depth="400 m", latitude=54,
    ...     friction_velocity="0.3 m/s", geostrophic_wind_speed="12 m/s", shear="scalar",
    ... )
    >>> print(f"{air.rayleigh_friction.item().magnitude:.2e}", air.rayleigh_friction.source)
    2.70e-04 C_B + C_T
    """
    if weather is not None and not isinstance(weather, xr.Dataset):
        raise InputError(
            f"The weather must be an xarray Dataset, not a {type(weather).__name__}. "
            "Read files with wx.open_weather."
        )
    ds = with_levels(dequantify(xr.Dataset() if weather is None else weather))
    overrides = {name: value for name, value in overrides.items() if value is not None}
    settings = _settings(ds, shear, shear_floor, stability, overrides)
    ds, unread = _set_aside(ds)
    ds, given = _users_part(ds, _replaced(ds, overrides))
    ds, keywords = _override(ds, overrides)
    given |= keywords
    given |= {name: _axis(ds, name) for name in VARIABLES if name in ds.indexes}
    latitude = (
        checked(ds["latitude"], "latitude", _KEYWORDS["latitude"]) if "latitude" in ds else None
    )
    if settings["stability"] == "neutral" and (own := given.pop("inverse_obukhov_length", None)):
        with np.errstate(divide="ignore"):  # kept, for a later call with stability="auto"
            given.setdefault("obukhov_length", replace(own, values=1 / own.values))

    derivation = Derivation(given, read_profiles(ds), latitude, **settings)
    values = {name: derivation[name] for name in _PARAMETERS}
    if {*given, *derivation.output} & STABILITY_SOURCES.keys():  # studies use it even if C is given
        derivation["wake_inverse_obukhov_length"], derivation["wake_deepening"]
    output = derivation.output
    for name in given.keys() - output.keys():
        source = given[name].source
        output |= record(name, given[name].values.where(given[name].where), None, source=source)
    quality = _quality(values, derivation)

    rest = ds.drop_vars([name for name in VARIABLES if name not in ds.indexes], errors="ignore")
    order = [*_PARAMETERS, *_COPIES, *VARIABLES]
    ours = {name: output[name] for name in order if name in output and name not in ds.indexes}
    air = xr.Dataset(ours).assign(rest.data_vars).assign(quality=quality).assign_coords(rest.coords)
    air.attrs = {**ds.attrs, **settings}
    known = {*given, *["latitude"] * (latitude is not None or "coriolis_parameter" in given)}
    for text in unused_lookalikes(rest, known, settings["stability"] == "neutral"):
        if text not in (notes := str(air.attrs.get("notes", ""))):
            warn(text)
            air.attrs["notes"] = f"{notes}\n{text}".strip()
    # The caution is given once, and its note stays true of the latest atmosphere.
    before = str(air.attrs.get("notes", "")).splitlines()
    others, caution = [n for n in before if not n.startswith(UNTURNED)], unturned(derivation)
    if caution and others == before:
        warn(caution)
    if caution or others != before:
        air.attrs["notes"] = "\n".join([*others, caution]).strip()
    return with_units(air.assign({n: v for n, v in unread.items() if n not in air.variables}))


def with_units(air: xr.Dataset) -> xr.Dataset:
    """Quantify what has a unit that pint knows. The user's other variables pass as they are."""
    for name in list(air.data_vars):
        try:
            air[name] = quantify(air[[name]])[name].variable
        except InputError:
            continue
    return air


def _set_aside(ds: xr.Dataset) -> tuple[xr.Dataset, dict[str, xr.Variable]]:
    """`ds` without the variables that have a name of ours but cannot tell the stability."""
    unread = {}
    for name in (name for name in STABILITY_SOURCES if name in ds.data_vars):
        bare = "units" not in ds[name].attrs and STABILITY_SOURCES[name].unit != "1"
        if bare or "level" in ds[name].dims:
            unread[name] = ds[name].variable
            warn(f"'{name}' is not used for the stability. Give it a unit, and at one height only.")
    return ds.drop_vars(unread), unread


def _settings(
    ds: xr.Dataset, shear: Any, floor: Any, stability: Any, overrides: dict[str, Any]
) -> dict[str, Any]:
    stated = [name for name in _STATEMENTS if name in overrides]
    if stability is None:
        stability = "neutral" if ds.attrs.get("stability") == "neutral" and not stated else "auto"
    if not isinstance(stability, str) or stability not in ("auto", "neutral"):
        raise InputError(
            f"stability is {stability!r}. Choose 'auto' or 'neutral', or state it with a keyword "
            "such as obukhov_length='300 m'."
        )
    if stated and stability == "neutral":
        raise InputError(f"stability='neutral' contradicts {stated[0]}=. Give one of them.")
    shear = ds.attrs.get("shear", "vector") if shear is None else shear
    if shear not in ("vector", "scalar"):
        raise InputError(f"shear is {shear!r}. Choose 'vector' or 'scalar'.")
    floor = ds.attrs.get("shear_floor", SHEAR_FLOOR) if floor is None else floor
    floor = scalar(floor, "1", "shear_floor", positive=True)
    return {"shear": shear, "shear_floor": floor, "stability": stability}


def _replaced(ds: xr.Dataset, overrides: dict[str, Any]) -> set[str]:
    """The variables that the keywords replace or contradict."""
    for name in overrides.keys() - _KEYWORDS.keys():
        raise InputError(f"atmosphere has no keyword '{name}'. {nearest(name, _KEYWORDS)}")
    replaced = set(overrides)
    for rank, name in enumerate(_STATEMENTS):
        replaced |= set(_STATEMENTS[:rank]) if name in overrides else set()
    if "latitude" in overrides:
        replaced.add("coriolis_parameter")
    if replaced & {"reference_wind_speed", "reference_wind_direction", "reference_height"}:
        replaced |= {"eastward_wind", "northward_wind"}
    for name in ("wind_speed", "wind_direction"):
        if name in overrides and f"reference_{name}" in ds.keys() - replaced:
            warn(
                f"'{name}' sets only the layer's wind: the rotors still see the weather's "
                f"'reference_{name}'. Set that instead, and the layer's wind follows."
            )
    return replaced & set(map(str, ds.variables))


def _users_part(ds: xr.Dataset, replaced: set[str]) -> tuple[xr.Dataset, dict[str, Given]]:
    """`ds` without what is replaced or was derived, nor the dimensions that only those had."""
    found = {n: read_given(ds, n) for n in VARIABLES if n in ds.variables and n not in replaced}
    given = {name: value for name, value in found.items() if value is not None}
    dims = {dim for name in replaced for dim in ds[name].dims} - {"time", "state"}
    ds = ds.drop_vars(
        [*replaced, *found.keys() - given.keys(), *_COPIES, "quality"], errors="ignore"
    )
    ds = ds.assign({n: g.values.variable for n, g in given.items() if n in ds.data_vars})
    used = {dim for n in ds.variables if n in ds.data_vars or n in _KEYWORDS for dim in ds[n].dims}
    return ds.drop_dims((dims - used) & set(ds.dims)), given


def _axis(ds: xr.Dataset, name: str) -> Given:
    """A parameter that is its own dimension, as in an ensemble."""
    return Given(checked(ds[name], name, VARIABLES[name]), "given", EVERYWHERE)


def _override(ds: xr.Dataset, overrides: dict[str, Any]) -> tuple[xr.Dataset, dict[str, Given]]:
    """`ds` with the keywords' coordinates, and their values."""
    keywords: dict[str, Given] = {}
    for name, value in overrides.items():
        array = checked(value, name, _KEYWORDS[name])
        if array.ndim == 0 and array.chunks is None and np.isnan(array):
            raise InputError(f"The keyword '{name}' is NaN. Give a value, or leave it out.")
        if name == "obukhov_length" and array.chunks is None and (array == 0).any():
            raise InputError("obukhov_length is 0. For neutral air, pass stability='neutral'.")
        if name in ds.dims and name not in array.dims:
            raise InputError(f"The weather runs along '{name}'. Select one value of it first.")
        try:
            others: list[Any] = [ds, *(keyword.values for keyword in keywords.values())]
            xr.align(*others, array, join="exact", copy=False)
        except ValueError as error:
            raise InputError(
                f"The keyword '{name}' does not line up with the weather along "
                f"{', '.join(map(str, array.dims))}. Give it the same coordinates, with "
                "reindex_like or interp_like, or a dimension of another name."
            ) from error
        if isinstance(value, xr.DataArray):
            labels = dequantify(value).coords.items()
            ds = ds.assign_coords(
                {n: c.variable for n, c in labels if c.dims and n not in ds and n not in overrides}
            )
        if name == "latitude":
            ds = ds.assign_coords(latitude=(array.dims, array.data, LATITUDE))
        elif name in array.dims:
            attrs = {"units": _KEYWORDS[name].unit, "long_name": _KEYWORDS[name].long_name}
            ds = ds.assign_coords({name: (name, array.values, attrs)})
        else:
            keywords[name] = Given(array, KEYWORD, EVERYWHERE)
    return ds, keywords


def _quality(values: dict[str, xr.DataArray], derivation: Derivation) -> xr.DataArray:
    """An estimate of u* is flagged through the parameters that use it, so only where it matters."""
    speed, direction = values["wind_speed"], values["wind_direction"]
    values = {**values, "wind_direction": direction.where(speed != 0, 0)}
    missing = reduce(or_, (array.isnull() for array in values.values()))
    flags = [flags for name, flags in derivation.flags.items() if name != "friction_velocity"]
    if "inverse_obukhov_length" in derivation.output:
        extreme = abs(derivation["inverse_obukhov_length"]) > MIXING_LIMIT
        flags.append(bit(extreme, Quality.OBUKHOV_CLAMPED))
    quality = reduce(or_, flags, bit(speed < CALM_SPEED, Quality.CALM))
    quality = xr.where(missing, np.int32(Quality.MISSING), quality).astype(np.int32)
    return quality.drop_attrs(deep=False).assign_attrs(flag_attrs())
