"""windIO 2: plants, turbines and wind resources. Their units are SI."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from wakexr.core.errors import InputError
from wakexr.io.formats.gis import Features, from_records, parse_crs
from wakexr.io.formats.safe_yaml import entry, load_yaml, number_at, numbers_at
from wakexr.io.formats.table import from_frame
from wakexr.io.log import Log
from wakexr.io.records.farm import (
    Curve,
    Layout,
    Origin,
    check_points,
    make_curve,
    typed_rows,
    wind_power,
)
from wakexr.io.records.part import Format, Part, Reading
from wakexr.io.refusals import refusing
from wakexr.io.vocabulary.quantities import meaning, quantity_of
from wakexr.io.vocabulary.units import fits

UNUSED = frozenset(
    {
        "site",
        "attributes",
        "simulation_output",
        "electrical_collection_array",
        "bathymetry",
        "roads",
    }
)
_STEP = 0.1  # m/s, for curves that are given as a formula
_POWERS = {
    "power_curve": Origin("power_curve", "W"),
    "Cp_curve": Origin("Cp_curve", "the power coefficient"),
    "rated_power": Origin("rated_power", "W"),
}
_PLAIN = (str, int, float, bool, type(None))
_OF_A_LAYOUT = ("x", "y", "turbine_types", "turbine_identifiers")
_TAKEN = ("time", "shear", "wind_turbine", "x", "y")
_SHARES = {"probability", "sector_probability"}
_CLIMATE = (*_SHARES, "weibull_a", "weibull_k", "x", "y")


def _series(performance: dict, name: str, source: str) -> tuple[np.ndarray, np.ndarray]:
    curve = entry(performance, f"{name}_curve", source)
    speed, values = (
        numbers_at(curve, f"{name}_{end}", source) for end in ("wind_speeds", "values")
    )
    check_points(len(speed), source)
    if len(speed) != len(values) or (np.diff(speed) < 0).any() or speed[0] < 0 or speed[-1] > 200:
        raise InputError(
            f"{source}: '{name}_curve' needs rising wind speeds in m/s, each with one value. "
            f"It has {len(speed)} speeds and {len(values)} values."
        )
    return speed, values


def _steps(low: float, high: float) -> np.ndarray:
    return np.linspace(low, high, max(round((high - low) / _STEP), 1) + 1)


def _power_from_cp(
    speed: np.ndarray, cp: np.ndarray, diameter: float
) -> tuple[np.ndarray, np.ndarray]:
    """Power at the given speeds and, where C_p is steadier than power, between them too."""
    power = cp * wind_power(speed, diameter)
    steady = np.abs(np.diff(cp)) * power[1:] < np.abs(np.diff(power)) * cp[1:]
    wide = np.flatnonzero(steady & (np.diff(speed) > 0.51) & (cp[:-1] > 0))
    extra = np.concatenate([[], *(_steps(*speed[i : i + 2])[1:-1] for i in wide)])
    speeds = np.r_[speed, extra]
    order = np.argsort(speeds, kind="stable")
    power = np.r_[power, np.interp(extra, speed, cp) * wind_power(extra, diameter)]
    return speeds[order], power[order]


def _power(
    performance: dict, diameter: float, source: str
) -> tuple[np.ndarray, np.ndarray, tuple[str, ...]]:
    if "power_curve" in performance:
        return *_series(performance, "power", source), ()
    if "Cp_curve" in performance:
        speed, power = _power_from_cp(*_series(performance, "Cp", source), diameter)
        power *= number_at(performance, "generator_efficiency", source, 1.0)
        power = np.minimum(power, number_at(performance, "rated_power", source, np.inf))
        note = f"power comes from its Cp curve, and peaks at {power.max() / 1e6:.4g} MW"
        return speed, power, (note,)
    rated_power = number_at(performance, "rated_power", source)
    low, rated, high = (
        number_at(performance, f"{name}_wind_speed", source)
        for name in ("cutin", "rated", "cutout")
    )
    if not low < rated <= high <= 200:
        raise InputError(f"{source}: cut-in, rated and cut-out speed must rise. Correct them.")
    speed = np.unique(np.r_[_steps(low, rated), high])
    power = rated_power * np.minimum((speed - low) / (rated - low), 1) ** 3
    return speed, power, ("no power curve is given, so a cubic rise to rated power is assumed",)


def turbine_curve(turbine: Any, file: str) -> Curve:
    """A windIO plant turbine, with its power and thrust on common speeds."""
    performance = entry(turbine, "performance", f"{file}: the turbine")
    name = str(turbine.get("name") or Path(file).stem)
    source = f"{file}, turbine '{name}'"
    diameter = number_at(turbine, "rotor_diameter", source)
    thrust_speed, thrust = _series(performance, "Ct", source)
    speed, power, notes = _power(performance, diameter, source)
    # Thrust comes from the points with some, so that a step to zero at either end stays a step.
    first, last = np.flatnonzero(thrust)[[0, -1]] if thrust.any() else (0, len(thrust) - 1)
    stated = np.interp(speed, thrust_speed, thrust)
    thrust_speed, thrust = thrust_speed[first : last + 1], thrust[first : last + 1]
    held = np.where(power > 0, np.interp(speed, thrust_speed, thrust), stated)
    curve = make_curve(name, source, speed, power, held).between(
        *(
            number_at(performance, f"{end}_wind_speed", source, np.nan)
            for end in ("cutin", "cutout")
        )
    )
    low, high = curve.speed[[0, -1]]
    if thrust_speed[0] > low + 1 or thrust_speed[-1] < high - 1:
        raise InputError(
            f"{source} runs from {low:g} to {high:g} m/s, but has thrust only from "
            f"{thrust_speed[0]:g} to {thrust_speed[-1]:g} m/s. Extend 'Ct_curve'."
        )
    curve = curve.at(np.union1d(curve.speed, thrust_speed.clip(low, high)))
    thrust = np.interp(curve.speed, thrust_speed, thrust)
    return replace(
        make_curve(name, source, curve.speed, curve.power, thrust),
        hub_height=number_at(turbine, "hub_height", source, np.nan),
        rotor_diameter=diameter,
        rated_power=number_at(performance, "rated_power", source, np.nan),
        notes=(*notes, *curve.notes),
        read={
            "power": next(
                (_POWERS[n] for n in _POWERS if n in performance), _POWERS["rated_power"]
            ),
            "thrust coefficient": Origin("Ct_curve"),
        },
    )


def read_plant(content: Any, path: Path, part: str | int | None, log: Log) -> list[Layout]:
    """The farms of a wind farm file, a list of them, or a whole wind energy system."""
    if isinstance(content, dict):
        content = content.get("wind_farm", content)
    farms = content if isinstance(content, list) and content else [content]
    return [_farm(farm, path, index, part, log) for index, farm in enumerate(farms, 1)]


def _farm(farm: Any, path: Path, index: int, part: str | int | None, log: Log) -> Layout:
    listed = entry(farm, "layouts", str(path))
    name = str(farm.get("name") or f"{path.stem} {index}")
    source = f"{path}, farm '{name}'"
    listed = _chosen(listed, part, source)
    types = _types(farm, path, source)
    parts = [_positions(layout, types, source) for layout in listed]
    systems = {str(layout["coordinates"].get("crs") or "") for layout in listed}
    if len(parts) > 1:
        hulls = [shapely.multipoints(rows[["x", "y"]].to_numpy()).convex_hull for rows in parts]
        if len(systems) > 1 or shapely.STRtree(hulls).query(hulls, "intersects").shape[1] > len(
            parts
        ):
            raise InputError(
                f"{source} has {len(parts)} layouts that overlap or differ in CRS, so they look "
                "like alternatives. Choose one with sheet=0, sheet=1 and so on."
            )
        log.caution(f"The {len(parts)} layouts of '{name}' are all taken as built.")
    rows = pd.concat(parts, ignore_index=True).assign(farm=name)
    crs = systems.pop()
    read = {axis: Origin(f"coordinates: {axis}", "the CRS's unit" if crs else "m") for axis in "xy"}
    for size in ("hub_height", "rotor_diameter") * bool(types):
        read[size] = Origin(size, "m")
    others = pd.concat(map(_other_lists, listed), ignore_index=True)
    table = from_frame(others, source, keep_empty=True)
    return Layout(path.name, rows, parse_crs(crs, source) if crs else None, read=read, table=table)


def _positions(layout: Any, types: dict[str, Curve], source: str) -> pd.DataFrame:
    x, y = (numbers_at(entry(layout, "coordinates", source), axis, source) for axis in "xy")
    lists = {"y": list(y)}
    for name in ("turbine_types", "turbine_identifiers"):
        lists[name] = layout.get(name) or [""] * len(x)
    for name, values in lists.items():
        if not isinstance(values, list) or len(values) != len(x):
            raise InputError(f"{source}: '{name}' must list {len(x)} values, as 'x' does.")
    kinds = list(map(str, lists["turbine_types"]))
    if len(types) == 1 and set(kinds) <= {"", "0"}:
        types = dict.fromkeys(kinds, *types.values())
    if types and (unknown := set(kinds) - set(types)):
        raise InputError(
            f"{source}: the turbine type {min(unknown)!r} is not defined. In the layout's "
            f"'turbine_types', give each turbine one of: {', '.join(types)}."
        )
    rows = typed_rows(source, (x, y), kinds, [types.get(kind) for kind in kinds])
    return rows.assign(label=list(map(str, lists["turbine_identifiers"])))


def _chosen(layouts: Any, part: str | int | None, source: str) -> list[Any]:
    """windIO 2 has one layout or a list. Earlier versions name each, as alternatives."""
    named = {}
    if isinstance(layouts, dict) and "coordinates" not in layouts:
        named = {str(name): each for name, each in layouts.items() if isinstance(each, dict)}
    listed = layouts if isinstance(layouts, list) and layouts else [layouts]
    listed = list(named.values()) if named else listed
    choices = {str(index): each for index, each in enumerate(listed)} | named
    names = ", ".join(named) if named else f"0 to {len(listed) - 1}"
    if part is None and named and len(listed) > 1:
        raise InputError(f"{source} has the layouts {names}. Choose one with sheet=.")
    if part is not None and str(part) not in choices:
        raise InputError(f"{source} has no layout {part!r}. Choose {names}.")
    return listed if part is None else [choices[str(part)]]


def _types(farm: dict, path: Path, source: str) -> dict[str, Curve]:
    """The curves by the layouts' numbers for them. That of a farm with one type has none."""
    if not isinstance(defined := farm.get("turbine_types") or {}, dict):
        raise InputError(f"{source}: 'turbine_types' must map numbers to turbines. Correct it.")
    one = {} if farm.get("turbines") is None else {"": farm["turbines"]}
    return {str(kind): turbine_curve(each, str(path)) for kind, each in (defined | one).items()}


def _other_lists(layout: dict) -> pd.DataFrame:
    """What else a layout lists for each turbine. A z of zero throughout says nothing."""
    count = np.size(layout["coordinates"]["x"])
    lists = {
        name: values
        for name, values in (layout | layout["coordinates"]).items()
        if name not in _OF_A_LAYOUT and type(values) is list and len(values) == count
        if all(type(v) in _PLAIN for v in values) and (name != "z" or any(values))
    }
    return pd.DataFrame(lists, range(count), dtype=object)


def site_features(content: Any, path: Path) -> list[Features]:
    """The ``boundaries`` of a site or a system, and then its ``exclusions``, as layers."""
    faults = (KeyError, TypeError, ValueError, AttributeError)
    with refusing(
        lambda e: f"{path} has no usable 'boundaries' of a windIO site ({e!r}).", *faults
    ):
        site = content.get("site", content)
        names = [name for name in ("boundaries", "exclusions") if site.get(name)] or ["boundaries"]
        found = [(name, *area) for name in names for area in _areas(site[name], path)]
        # The areas are in one frame, which a file need not name more than once.
        named = {str(crs) for *_, crs in found if crs} or {str(site.get("crs") or "")}
    if len(named) > 1 and not all(crs for *_, crs in found):
        raise InputError(
            f"{path} has areas in several CRSs, and some name none. Give each its own."
        )
    layers: dict[tuple[str, str], list[shapely.Geometry]] = {}
    for name, shape, crs in found:
        layers.setdefault((name, str(crs or min(named))), []).append(shape)
    return [
        from_records(
            [(shapely.MultiPolygon(shapes), {})],
            f"{path}, {name}",
            parse_crs(crs, str(path)) if crs else None,
        ).as_layer(name)
        for (name, crs), shapes in layers.items()
    ]


def _areas(given: Any, path: Path) -> Iterator[tuple[shapely.Geometry, Any]]:
    """The polygons and circles of an entry, each with the CRS that it names."""
    for each in given if isinstance(given, list) else [given]:
        if not each.keys() & {"polygons", "circle"}:
            raise KeyError("polygons")
        polygons = each.get("polygons") or []
        for polygon in [polygons] if isinstance(polygons, dict) else polygons:
            corners = np.c_[tuple(numbers_at(polygon, axis, str(path)) for axis in "xy")]
            yield shapely.Polygon(corners), polygon.get("crs") or each.get("crs")
        if circle := each.get("circle"):
            centre, radius = circle["center"], number_at(circle, "radius", str(path))
            crs = centre.get("crs") or circle.get("crs") or each.get("crs")
            if crs and parse_crs(crs, str(path)).axis_info[0].unit_name != "metre":
                raise InputError(f"{path}: a circle needs a CRS in metres. Give it as a polygon.")
            yield shapely.Point(float(centre["x"]), float(centre["y"])).buffer(radius, 128), crs


def _open(path: Path, label: str, reading: Reading) -> list[Part]:
    """The wind of a windIO system, site or energy resource."""
    node = load_yaml(path, skip=UNUSED - {"site"} | {"wind_farm", "boundaries", "exclusions"})
    for name in ("site", "energy_resource", "wind_resource"):
        node = node.get(name, node) if isinstance(node, dict) else node
    unused = {}
    if isinstance(node, dict) and node.keys() & {"time", *_SHARES}:
        taken = {*_TAKEN, *(() if "time" in node else _CLIMATE)}
        if not {"time", "ABL_height"} <= node.keys():
            taken.add("capping_inversion_height")
        unused = {str(name): "" for name in node if not meaning(str(name)) and name not in taken}
        node = _dataset(node, path)
    if not isinstance(node, xr.Dataset) or not _has_wind(set(map(str, node.variables))):
        raise InputError(
            f"{path.name} holds no time series of wind and no wind climate. It needs a "
            "'wind_resource' with 'wind_direction', and with 'time' and 'wind_speed', with "
            "'probability' and 'wind_speed', or with 'sector_probability', 'weibull_a' and "
            "'weibull_k'."
        )
    return [Part(label, reading.stack.enter_context(node), si=True, unused=unused)]


def _climate_dims(name: str, entries: dict) -> list[str]:
    """The dimensions of a plain list: a coordinate's own, or else the directions and speeds."""
    if name in ("x", "y", "height") and "wind_turbine" in entries:
        return ["wind_turbine"]
    own = name in ("x", "y", "height", "wind_direction", "wind_speed")
    return [name] if own else ["wind_direction", "wind_speed"]


def _normalise(part: Part) -> None:
    ds = part.ds
    marked = {"z0", "fc", "LMO", "ABL_height", "tau_x", "capping_inversion_height"} & set(
        ds.variables
    )
    if "wind_speed" not in ds or not (marked or part.si):
        return
    part.si = True
    part.optional.add("turbulence_intensity")  # some of windIO's own examples have it in percent
    if "capping_inversion_height" in ds and "ABL_height" not in ds:
        part.aliases["capping_inversion_height"] = "layer_depth"
    for name, way in (("tau_x", "eastward"), ("tau_y", "northward")):
        # windIO leaves open whether a stress is divided by the density, so it needs a unit.
        if name in ds and fits(ds[name].attrs.get("units"), "Pa") and "height" not in ds[name].dims:
            part.aliases[name] = f"{way}_stress"


FORMAT = Format(
    recognises=lambda path, head: path.suffix.lower() in (".yaml", ".yml"),
    open=_open,
    normalise=_normalise,
)


def _has_wind(names: set[str]) -> bool:
    speed = "wind_speed" in map(quantity_of, names)
    if names & _SHARES and "time" not in names:
        return "wind_direction" in names and (speed or "weibull_a" in names)
    return speed


def _dataset(resource: dict, path: Path) -> xr.Dataset:
    entries = dict(resource)
    if isinstance(shear := entries.pop("shear", None), dict):
        entries.setdefault("reference_height", shear.get("h_ref"))
        entries["shear_exponent"] = shear.get("alpha")
    entries.setdefault("ABL_height", entries.pop("capping_inversion_height", None))
    variables: dict[str, Any] = {}
    name, timed = "time", "time" in entries
    try:
        for name, given in entries.items():
            if given is None or not (
                name in (["time"] if timed else _CLIMATE) or meaning(str(name))
            ):
                continue
            data = given["data"] if isinstance(given, dict) else given
            data = np.array(data, dtype=None if name == "time" else float)
            dims = given.get("dims") if isinstance(given, dict) else None
            if not (dims and all(isinstance(dim, str) for dim in dims)):  # some files give sizes
                dims = ["height"] if name == "height" else ["time", "height"]
                dims = dims if timed else _climate_dims(name, entries)
            attrs = {"units": "m"} if name == "height" else {}
            variables[name] = xr.Variable(dims if data.ndim > 2 else dims[: data.ndim], data, attrs)
        return xr.Dataset(variables)
    except InputError:  # of an include that is missing
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{path.name}: the wind resource's data do not fit their dims, at '{name}' or before "
            f"({error}). Give each variable one number for each value of its dims."
        ) from error
