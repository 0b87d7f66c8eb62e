"""Give each turbine its curve, sizes and farm, and check that they agree."""

import unicodedata
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from wakexr.core.errors import InputError, counted
from wakexr.io.checks.any_column import AnyColumn
from wakexr.io.formats.archives import plain_name
from wakexr.io.log import Log
from wakexr.io.records.farm import Curve, Layout, refuse
from wakexr.io.turbines.library import Library
from wakexr.io.vocabulary.farms import FARM_TERMS, SIZES

_LARGEST = 500.0  # m, for hub height and diameter
_POSSIBLE_CP = (0.01, 10.0)  # wide enough for any idealised curve, but not for a factor of 1000
_USUAL_CP = (0.2, 0.65)
_CLOSEST = 0.9  # rotor diameters
_NO_SIZES = (
    r"depth|tiefe|elev|ground|terrain|yaw|angle|dir|orient|avail|cable|dist|mass|weight|sound|"
    r"noise|count|capacity|\b(id|no|nr|row|string|ele|ref|mw)\b"
)


def equip(layout: Layout, library: Library, given: dict[str, Any], log: Log) -> Layout:
    """Fill each gap from the keywords in `given`, and then from the turbine's curve file."""
    rows = layout.rows.copy()
    untyped = (rows["turbine_type"] == "") & rows["curve"].isna()
    rows["turbine_type"] = rows["turbine_type"].mask(untyped, given.get("turbine_type", ""))
    _attach_curves(rows, layout, library, log)
    unnamed = rows["farm"] == ""
    names: Any = given.get("farm", PurePath(plain_name(layout.name)).stem)
    if "farm" not in given and unnamed.any() and not unnamed.all():
        if not layout.patchy:
            refuse(rows, unnamed, "the farm's name is missing. Fill it in, or pass farm=.")
        forms = (f"of {layout.name} name{s} no farm, and form{s}" for s in ("s", ""))
        log.note(f"{counted(unnamed.sum(), 'turbine', *forms)} '{names}'.")
    if "polygon" in rows and len(rows) > 1 and "farm" not in given:
        names = [f"{names} {number + 1}" for number in rows["number"]]
    rows["farm"] = np.where(unnamed, names, rows["farm"])
    for name in SIZES:
        missing, words = rows[name].isna(), name.replace("_", " ")
        rows[name] = rows[name].fillna(given.get(name, _of_curves(rows, name)))
        refuse(
            rows,
            rows[name].isna(),
            f"the {words} is missing or a fill value. Give it in a column '{name}', or pass "
            f"{name}='120 m', say. {_quoted(layout.hints.get(name, ''))}".strip(),
        )
        refuse(
            rows,
            ~((rows[name] > 0) & (rows[name] <= _LARGEST)),
            f"the {words} is {{{name}:g}} m, which no turbine has. Give it in metres.",
        )
        if missing.all() and name not in given:
            _tell_unread_size(layout, rows[name], name, log)
        from_file = name == "hub_height" and name not in given
        if missing.any() and (from_file or not missing.all()):
            origin = f"{name}=" if name in given else "the curve files"
            patches = layout.patchy and name in layout.read and name not in given
            verbs = f"of {layout.name} takes its", f"of {layout.name} take their"
            log.tell(patches, f"{counted(missing.sum(), 'row', *verbs)} {words} from {origin}.")
    refuse(
        rows,
        rows["hub_height"] < rows["rotor_diameter"] / 2,
        "a rotor of {rotor_diameter:g} m on a hub at {hub_height:g} m would reach below the "
        "surface. Check the units, and that the two are not swapped.",
    )
    for curve, diameter in dict.fromkeys(zip(rows["curve"], rows["rotor_diameter"], strict=True)):
        _check_curve(curve, diameter, log)
    rows["rated_power"] = _rated_power(rows, layout, log)
    return replace(layout, rows=rows)


def _tell_unread_size(layout: Layout, used: pd.Series, name: str, log: Log) -> None:
    """Before a curve file's size serves, name any column that may hold it in another language."""
    if layout.table is None or name in {*layout.hints, *layout.chosen}:
        return
    for column in (AnyColumn(layout.table, header) for header in layout.other_headers()):
        few = 0 < len(column.counts) <= max(len(layout.table) // 4, 2)
        judged = any(column.like(FARM_TERMS[size].resembles) for size in SIZES)
        if not few or judged or column.header in layout.spare or column.like(_NO_SIZES):
            continue
        values = column.lengths()
        if ((values > 0.5 * used) & (values < 2.5 * used)).all() and (abs(values - used) > 1).any():
            log.caution(
                f"{layout.name}: The {name.replace('_', ' ')} is taken from the curve's file. If "
                f"the column '{column.header}' holds it, pass columns={{'{name}': "
                f"'{column.header}'}}, and if not, columns={{'{name}': None}}."
            )


def _quoted(text: str) -> str:
    """Text that `refuse` leaves as it is."""
    return text.replace("{", "{{").replace("}", "}}")


def _of_curves(rows: pd.DataFrame, name: str) -> pd.Series:
    return pd.Series([getattr(curve, name) for curve in rows["curve"]], rows.index, float)


def _attach_curves(rows: pd.DataFrame, layout: Layout, library: Library, log: Log) -> None:
    bare = rows["curve"].isna().to_numpy()
    if not library:
        refuse(rows, bare, "no power and thrust curve. Pass a file, folder or ZIP as curves=.")
    kinds, curves = rows["turbine_type"].to_numpy(object), rows["curve"].to_numpy(object, copy=True)
    needed = list(dict.fromkeys(kinds[bare]))
    for kind in needed:
        mine = bare & (kinds == kind)
        curve = library.find(kind) if kind else None
        if curve is None and len(needed) == 1 and (curve := library.only(kind)) and kind:
            log.note(f"The only curve given, '{curve.name}', is used for '{kind}'.")
        if curve is None and layout.patchy and (curve := library.only("")):
            log.caution(
                f"The only curve given, '{curve.name}', is used for all {len(needed)} types of "
                f"{layout.name}: {', '.join(kind or 'none' for kind in needed)[:200]}."
            )
        if curve is None:
            cause = (
                "no curve for the turbine type {turbine_type!r}. Add a file of that name, or pass "
                "curves= as a mapping from type to file."
                if kind
                else "no turbine type. Give it in a column 'turbine_type' or as turbine_type=, or "
                "pass a single curve."
            )
            more = f"Among the curves are: {library.nearest(kind)}. "
            refuse(
                rows,
                mine,
                f"{cause} {_quoted(more + layout.hints.get('turbine_type', ''))}".strip(),
            )
        curves[mine] = curve
    rows["curve"] = curves
    rows["turbine_type"] = [kind or curve.name for kind, curve in zip(kinds, curves, strict=True)]


def _check_curve(curve: Curve, diameter: float, log: Log) -> None:
    name, cp = f"The curve '{curve.name}'", curve.peak_power_coefficient(diameter)
    finding = (
        f"peaks at {curve.power.max() / 1e3:,.6g} kW, which for a rotor of {diameter:g} m is a "
        f"power coefficient of {cp:.2g}, where about 0.45 is usual"
    )
    if not _POSSIBLE_CP[0] < cp < _POSSIBLE_CP[1]:
        raise InputError(
            f"{curve.source}: the curve {finding}. Its power looks like "
            f"{'MW' if cp < 1 else 'W'} taken for kW, or the like. Correct the values, or state "
            "their unit in the header, as in 'power (MW)'."
        )
    if not _USUAL_CP[0] < cp < _USUAL_CP[1]:
        log.caution(f"{name} {finding}. Check the diameter and the units.")
    if abs(curve.rotor_diameter / diameter - 1) > 0.03:
        log.caution(f"{name} is for a rotor of {curve.rotor_diameter:g} m, not {diameter:g} m.")
    if curve.thrust.max() < 0.2:
        log.caution(f"{name} has a thrust coefficient of at most {curve.thrust.max():.2g}.")
    if curve.speed[-1] < 18:
        log.caution(f"{name} ends at {curve.speed[-1]:g} m/s, which is taken as cut-out.")
    if curve.thrust_is_force():
        log.caution(f"{name} has a thrust that rises with the power. Check that it is no force.")
    elif _USUAL_CP[0] < cp < _USUAL_CP[1] and curve.lacks_thrust(diameter):
        log.caution(
            f"{name} has too little thrust for its power, by momentum theory. Check that its "
            "thrust coefficient is no force or power coefficient, and the diameter."
        )
    for caution in curve.cautions:
        log.caution(f"{name}: {caution}.")
    log.notes += [f"{name}: {note}." for note in curve.notes]


def _rated_power(rows: pd.DataFrame, layout: Layout, log: Log) -> pd.Series:
    """In W. A column with no unit is in whichever of W, kW and MW fits the curves."""
    peak = pd.Series([curve.power.max() for curve in rows["curve"]], rows.index)
    rated = rows["rated_power"]
    refuse(rows, rated <= 0, "the rated power is {rated_power:g}. Correct it, or leave it empty.")
    if not layout.power_has_unit and rated.notna().any():
        thousands = np.round(np.log10(peak / rated) / 3).mode().iloc[0]
        rated = rated * 1000 ** np.clip(thousands, 0, 2)
    rated = rated.fillna(_of_curves(rows, "rated_power")).fillna(peak)
    ratio = np.maximum(rated / peak, peak / rated)
    finding = (
        "the rated power is {rated:,.6g} kW, but the curve of '{turbine_type}' peaks at "
        "{peak:,.6g} kW"
    )
    shown = rows.assign(rated=rated / 1e3, peak=peak / 1e3)
    refuse(
        shown,
        ratio > 2,
        finding + ". Check that kW is not taken for MW, and that it is one turbine's.",
    )
    for row in shown[ratio > 1.1].drop_duplicates("turbine_type").to_dict("records"):
        log.caution(f"In {layout.name} {finding.format_map(row)}. The curve is used as it is.")
    return rated


def check_spacing(rows: pd.DataFrame, local: bool) -> None:
    """Refuse turbines so close that their rotors would collide."""
    points, diameter = rows[["x", "y"]].to_numpy(float), rows["rotor_diameter"].to_numpy()
    _, first, group = np.unique(points, axis=0, return_index=True, return_inverse=True)
    other, apart = first[group.ravel()], np.zeros(len(rows))
    wrong = other != np.arange(len(rows))
    if not wrong.any() and len(rows) > 1:
        apart, other = (found[:, 1] for found in KDTree(points).query(points, 2))
        wrong = apart < _CLOSEST * (diameter + diameter[other]) / 2
    remedy = "Remove the duplicate, or correct its position."
    if wrong.all() and apart.max() < 10 and local:
        remedy = (
            "If x and y are degrees, pass crs='EPSG:4326'. If km, head them 'x (km)', 'y (km)'."
        )
    elif wrong.all():
        remedy += " Check also the CRS and the unit of the coordinates."
    refuse(
        rows.assign(apart=apart, other=rows["place"].to_numpy()[other]),
        wrong,
        "the turbine is {apart:.3g} m from that of {other}, less than a rotor diameter. " + remedy,
    )


def check_farm_names(rows: pd.DataFrame, log: Log) -> None:
    """Names stay as they are, but two that look the same would split a farm unseen."""
    seen: dict[str, str] = {}
    for name in rows["farm"].unique():
        look = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
        if seen.setdefault(look, name) != name:
            log.caution(f"{seen[look]!a} and {name!a} look alike, but count as two farms.")


def meant_for(layout: Layout, layouts: list[Layout], given: dict, log: Log) -> dict[str, Any]:
    """The keywords for one source. The turbine chosen for a lease is not that of its neighbours."""
    if "polygon" in layout.rows or not any("polygon" in each.rows for each in layouts):
        return given
    for size in ("hub_height", "rotor_diameter"):
        if {size, "turbine_type"} <= set(given) and (gaps := layout.rows[size].isna().sum()):
            log.caution(f"{size}= is used for the lease, and for {gaps} rows of {layout.name} too.")
    return {name: value for name, value in given.items() if name != "turbine_type"}


def report_unused(layouts: list[Layout], keywords: list[str], log: Log) -> None:
    """Keywords only fill gaps, so one that finds none must not seem to have worked."""

    def has_gap(layout: Layout, keyword: str) -> bool:
        column = "curve" if keyword == "curves" else keyword
        if column not in layout.rows:
            return False
        named = column in ("farm", "turbine_type")
        gap = layout.rows[column] == "" if named else layout.rows[column].isna()
        if keyword == "capacity_density":
            gap &= layout.rows["capacity"].isna()
        return bool(gap.any())

    leases = [layout for layout in layouts if "polygon" in layout.rows] or layouts
    for keyword in keywords:
        among = leases if keyword == "turbine_type" else layouts
        if not any(has_gap(layout, keyword) for layout in among):
            log.cautions.append(f"{keyword}= is not used: it only fills gaps, and there are none.")
