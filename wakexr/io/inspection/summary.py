"""The account in words, with what the turbines and the atmosphere come to."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import PurePath

import numpy as np
import xarray as xr

from wakexr.air.similarity import STABILITY_CLASSES, stability_class
from wakexr.core.broadcasting import apply
from wakexr.core.errors import counted
from wakexr.core.geo import crs_of
from wakexr.core.quality import MEANINGS, Quality
from wakexr.core.schema import VARIABLES
from wakexr.core.units import dequantify
from wakexr.io.checks.account import some, span_of
from wakexr.io.conventions.positions import spelled
from wakexr.io.log import Entry, Log
from wakexr.io.records.farm import Curve, Layout
from wakexr.io.records.part import Part
from wakexr.io.vocabulary.farms import AXES, SIZES
from wakexr.io.weather.points import extent

_MOST_KINDS = 48
_WORTH_ADDING = {
    Quality.FRICTION_VELOCITY_ESTIMATED: "friction velocity (ERA5's zust)",
    Quality.NEUTRAL_ASSUMED: "surface heat flux (ishf), or air and sea temperature (t2m, sst)",
    Quality.OBUKHOV_FROM_WINDS: "surface heat flux (ishf), which tells the stability better",
    Quality.LAYER_DEPTH_ESTIMATED: "boundary-layer height (blh)",
    Quality.STABILITY_ASSUMED: "wind and temperature aloft (u, v, t, z up to 650 hPa)",
    Quality.AIR_DENSITY_ASSUMED: "surface pressure and temperature (sp, t2m)",
}


def _section(title: str, lines: Iterable[str]) -> list[str]:
    indented = [f"  {line}" for line in dict.fromkeys(lines)]
    return [title, *indented, ""] if indented else []


def entry_lines(entries: list[Entry]) -> list[str]:
    """A line for each entry, except that harmless ones with the same reason share one."""
    lines, harmless = [], defaultdict(list)
    width = min(
        max((len(entry.item) for entry in entries if entry.status != "harmless"), default=0), 30
    )
    for entry in entries:
        item = " ".join(entry.item.split())
        item = {"title line": repr(item[:80]), "feature": f"{entry.number:,} {item}"}.get(
            entry.kind, item
        )
        if entry.status == "harmless":
            harmless[entry.detail].append(item)
            continue
        text = entry.meaning if entry.status == "used" else "not used, with a warning"
        text += f" [{entry.unit}]" * bool(entry.unit) + f": {entry.detail}" * bool(entry.detail)
        lines.append(f"  {item:<{width}}  {text}")
    return lines + [
        f"  {some(['Not used', why])}: {', '.join(items)}" for why, items in harmless.items()
    ]


def log_lines(log: Log) -> list[str]:
    notes = (note for note in log.notes if note not in log.cautions)
    return _section("Warnings:", log.cautions) + _section("Notes:", notes)


def layout_lines(layout: Layout) -> list[str]:
    rows, where = layout.rows, "a local frame"
    if layout.crs is not None:
        spans = " and ".join(f"{axis}s {span_of(rows[axis], '.2f')}" for axis in AXES[:2])
        where = f"{layout.crs.name.replace('unknown', 'a CRS of its own')}, at {spans}"
    what = "lease areas" if "polygon" in rows else "turbines"
    gaps = some(name for name in SIZES if rows[name].isna().any())
    left = [f"  Left to the curve files or to keywords: {gaps}"] * bool(gaps)
    return [f"Turbines: {layout.name}, {len(rows):,} {what} in {where}", *left]


def curve_lines(curve: Curve, notes: bool) -> list[str]:
    sizes = {"hub": curve.hub_height, "rotor": curve.rotor_diameter}
    heading = (
        f"Curve: '{curve.name}' in {PurePath(curve.source.split(', ')[0]).name}, "
        f"{span_of(curve.speed)} m/s, up to {curve.power.max() / 1e3:,.6g} kW, "
        f"thrust coefficient up to {curve.thrust.max():.2f}"
    ) + "".join(f", {name} {size:g} m" for name, size in sizes.items() if np.isfinite(size))
    return [
        "\n  Note: ".join([heading, *(f"{t}." for t in (*curve.notes, *curve.cautions) * notes)])
    ]


def fleet_lines(turbines: xr.Dataset) -> list[str]:
    """The turbines as the studies get them, by type and size."""
    ds, crs = dequantify(turbines), crs_of(turbines)
    counts = Counter(
        zip(*(ds[n].values for n in ("turbine_type", "rated_power", *SIZES)), strict=True)
    )
    frame = "a local frame" if crs is None else crs.name.replace("unknown", "a local map")
    lines = [
        f"{count:>6,} of '{kind}': {rated:g} MW, hub {hub:g} m, rotor {rotor:g} m"
        for (kind, rated, hub, rotor), count in counts.most_common(_MOST_KINDS)
    ] + [f"and {counted(len(counts) - _MOST_KINDS, 'more kind')}"] * (len(counts) > _MOST_KINDS)
    total = f"{counted(ds.sizes['turbine'], 'turbine')}, {float(ds.rated_power.sum()):,.1f} MW"
    return _section(f"Together: {total}, on {frame}; farms: {some(ds.farm.values)}", lines)


def weather_lines(parts: list[Part]) -> list[str]:
    located = ((part, part.latitude.size) for part in parts if part.latitude is not None)
    points = [f"Points: {size:,}, {extent(part)}" for part, size in located]
    if climate := parts[0].climate:
        points.append(f"It is a wind climate. Points: {climate.cells.sizes.get('point', 1):,}")
    return [f"Files: {some(part.label for part in parts)}", *dict.fromkeys(points)]


def air_lines(air: xr.Dataset, placed: bool) -> list[str]:
    """Where each parameter comes from. The states of a climate count by their probability."""
    air, climate = dequantify(air), "probability" in air
    weight = xr.ones_like(air.quality) * (air.probability if climate else 1)
    weight, lines = weight / weight.sum(), []
    for name in (name for name in VARIABLES if name in air):
        unit, values = VARIABLES[name].unit, air[name]
        median = "" if unit == "degree" else f" (median {_median(values, weight):.3g} {unit})"
        lines.append(f"{name}{median}: {values.source}")
    point = placed and "longitude" in air.coords and air.latitude.size == 1
    where = f" at {spelled((float(air.latitude), float(air.longitude)))}" if point else ""
    lines = _section(
        f"The atmosphere{where}, {weight.size:,} {'states' if climate else 'steps'}:", lines
    )
    if (stability := air.get("inverse_obukhov_length")) is not None:
        kind = apply(
            stability_class, stability.where(air.quality != Quality.MISSING), out=[np.int32]
        )
        classes = {name: kind == place for place, name in enumerate(STABILITY_CLASSES)}
        shares = (
            f"{float(weight.where(steps).sum()):.0%} {name}" for name, steps in classes.items()
        )
        lines += [f"Stability: {', '.join(shares)} ({stability.source})", ""]
    return lines + _flag_lines(air.quality, weight, climate)


def _median(values: xr.DataArray, weight: xr.DataArray) -> float:
    if values.dims != ("state",):
        # xarray's own median may go through numba, which fails once PyWake is imported.
        return float(np.nanmedian(values)) if values.notnull().any() else np.nan
    return float(values.sortby(values)[int((weight.sortby(values).cumsum() < 0.5).sum())])


def _flag_lines(quality: xr.DataArray, weight: xr.DataArray, climate: bool) -> list[str]:
    flagged = {flag: (quality & int(flag)) != 0 for flag in Quality}
    share = {flag: float((weight * steps).sum()) for flag, steps in flagged.items()}
    counts = [
        f"{int(s.sum()):>7,} ({share[f]:4.0%})  {MEANINGS[f]}"
        for f, s in flagged.items()
        if s.any()
    ]
    lacking = (text for flag, text in _WORTH_ADDING.items() if share[flag] > 0.5 and not climate)
    estimated = _section("Estimated, clamped or missing:", counts or ["nothing"])
    return estimated + _section("Missing from the files, and worth adding:", lacking)
