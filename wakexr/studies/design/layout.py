"""The best places for a farm's turbines, judged on the whole record."""

import os
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Never

import numpy as np
import shapely
import xarray as xr
from threadpoolctl import threadpool_limits

from wakexr.core import geo
from wakexr.core.errors import InputError, warn
from wakexr.core.progress import tqdm
from wakexr.core.quality import MEANINGS, Quality, label
from wakexr.core.units import dataset, dequantify, quantify, scalar, take
from wakexr.farms.fleet import by_turbine
from wakexr.io.results import save
from wakexr.io.turbines.boundaries import Site, read_site
from wakexr.studies.checkpoint import fingerprint
from wakexr.studies.condensing.states import condense
from wakexr.studies.design.allowed_area import AllowedArea
from wakexr.studies.design.journal import Journal
from wakexr.studies.design.objective import Objective
from wakexr.studies.design.search import Search
from wakexr.studies.energy.annual import annual
from wakexr.studies.engine.inputs import Inputs
from wakexr.studies.engine.settings import Constants, Deflection, Settings

_WORK, _FEWEST_STARTS, _MOST_STARTS = 300_000, 2, 16
"""By default, the starts times the turbines times the states come to about `_WORK`."""
_DIAMETERS = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*[x×*]?\s*(r?d|(rotor[ _])?diameters?)\s*", re.I)
_FIGURES = {
    "net_energy": "the farm's net annual energy",
    "taken_energy": "annual energy that the farm takes from its neighbours",
}


def optimise_layout(
    turbines: xr.Dataset,
    air: xr.Dataset,
    *,
    boundary: Any,
    spacing: Any,
    farm: str | None = None,
    setback: Any = "0 m",
    exclusions: Any = None,
    clearance: Any = None,
    neighbour_weight: Any = 0,
    seed: int = 0,
    states: int = 600,
    starts: int | None = None,
    iterations: int = 80,
    progress: bool = True,
    store: str | os.PathLike[str] | None = None,
    coriolis: bool = True,
    gravity_waves: bool = True,
    rigid_lid: bool = False,
    cell_size: Any = "500 m",
    deflection: Deflection = "disk",
    constants: Constants = None,
    **options: Never,
) -> xr.Dataset:
    """Move a farm's turbines within its lease to where they make most, among fixed neighbours.

    The search runs on a sample of the record, and the figures that it reports come from
    :func:`wakexr.energy` on all of it. If interrupted, it returns the best legal layout so far.

    Parameters
    ----------
    turbines : Dataset
        From :func:`wakexr.open_turbines`, with the neighbours. The search starts from these.
    air : Dataset
        From :func:`wakexr.atmosphere`: a record, or a wind climate.
    boundary : shapely polygon or path
        The lease, which may be concave, in parts or with holes. A polygon is in the turbines'
        metres. A file is GeoJSON, KML, GeoPackage, a shapefile or a windIO site. What it marks
        as an exclusion is kept free.
    spacing : str or Quantity, length
        The least distance from a tower of the farm to any other. This and the other distances may
        be in diameters of the farm's largest rotor, as in ``"4 D"``.
    farm : str, optional
        The farm to move. It may be left out if there is one.
    setback : str or Quantity, length
        The least distance from a tower to the boundary. A rotor's radius keeps the blades inside.
    exclusions : shapely geometry, path, GeoDataFrame or a list of these, optional
        Where no tower may stand, in the forms of `boundary`, or as a table of points. A point or a
        line needs a distance: its attribute ``buffer``, or `clearance`.
    clearance : str or Quantity, length, optional
        The least distance from a tower to any exclusion.
    neighbour_weight : float or str
        The objective is the farm's net energy, less this share of what it takes from other farms.
    seed : int
        The same inputs and seed give the same layout.
    states : int
        The number of states that the record is condensed to for the search.
    starts : int, optional
        The number of layouts to climb from. The default is 2 to 16, and more for a smaller case.
    iterations : int
        The most steps of the optimiser from each start.
    progress : bool
        Whether to show a progress bar.
    store : str or Path, optional
        A file for the search's progress. The same call then resumes after a kill, and other inputs
        are refused. If interrupted, it first saves the layout under that name with ``.csv`` added.
    coriolis, gravity_waves, rigid_lid, cell_size, deflection, constants : optional
        Which model is solved, as in :func:`wakexr.energy`.
    **options : dict
        Any other keyword is refused, with the nearest name.

    Returns
    -------
    Dataset
        The turbines, with the farm's new places, and:

        - ``x_before``, ``y_before`` (m): each turbine's place as it was given.
        - ``net_energy_before``, ``net_energy_after`` (GWh): the farm's AEP.
        - ``taken_energy_before``, ``taken_energy_after`` (GWh): what its neighbours lose to it.
        - ``energy_gain`` (GWh): the rise of the objective, which is that of the AEP if
          `neighbour_weight` is 0.

    Examples
    --------
    >>> import shapely, wakexr as wx
    >>> turbines = wx.synthetic.turbines().isel(turbine=[0, 1, 2])
    >>> air = wx.atmosphere(wx.synthetic.weather().isel(time=slice(0, 240)))
    >>> lease = shapely.Point(turbines.x.data.m[1], turbines.y.data.m[1]).buffer(2000)
    >>> better = wx.optimise_layout(
    ...     turbines, air, boundary=lease, spacing="600 m", starts=1, progress=False
    ... )
    >>> bool(better.energy_gain.data.m > 0)
    True
    """
    settings = Settings.of(locals())
    counts = {
        "seed": (seed, 0),
        "starts": (1 if starts is None else starts, 1),
        "iterations": (iterations, 1),
    }
    for name, (value, least) in counts.items():
        if not isinstance(value, int | np.integer) or value < least:
            raise InputError(f"{name} is {value!r}. Give a whole number of at least {least}.")
    whole = Objective.of(turbines, air, farm, neighbour_weight, settings)
    fleet, rng = whole.steps.inputs.fleet, np.random.default_rng(seed)
    _check_speed_ups(whole)
    given = np.c_[fleet.x, fleet.y][whole.own]
    area, site = _allowed_area(whole, boundary, exclusions, spacing, setback, clearance)
    asked = {"farm": whole.farm, "neighbour_weight": whole.share, "spacing": area.spacing}
    asked |= {"seed": seed, "states": states, "starts": starts, "iterations": iterations}
    journal = _journal(store, turbines, air, area, asked | vars(settings))
    first = area.first(given, rng)
    few = condense(air, states=states) if whole.steps.inputs.quality.dims else air
    sampled = Objective.of(turbines, few, farm, neighbour_weight, settings)
    search = Search(sampled, area, first, journal)
    work = _WORK // (fleet.x.size * search.shares.size)
    starts = starts or int(np.clip(work, _FEWEST_STARTS, _MOST_STARTS))
    interrupted = True  # it stays so if a second interrupt comes while the first is handled
    # Threads in BLAS would make the sums, and so the layout, depend on the machine's cores.
    with suppress(KeyboardInterrupt), threadpool_limits(1, "blas"), search.pool:
        interrupted = _search(search, starts, iterations, rng, progress)
    if interrupted and journal.path:  # a scheduler's kill may come before the figures
        save(_placed(whole, search.best), f"{journal.path}.csv")
    result = _judged(whole, given, search.best, area, settings)
    note = (
        f"The layout of '{whole.farm}' is optimised (seed {seed}{', interrupted' * interrupted})."
    )
    result.attrs["notes"] = "\n".join([result.attrs.get("notes", ""), *site.notes, note]).strip()
    result.attrs |= settings.layer_attrs | settings.wake_attrs
    result.attrs |= {"lease": area.lease.wkt, "exclusions": site.excluded.wkt}
    return quantify(result.assign_attrs(optimised_farm=whole.farm))


def _check_speed_ups(objective: Objective) -> None:
    turbines = objective.steps.inputs.turbines
    if "speed_up" in turbines.variables and "turbine" in turbines["speed_up"].dims:
        own = dequantify(turbines["speed_up"]).transpose("turbine", ...).values[objective.own]
        if (own != own[0]).any():
            raise InputError(
                "The farm's 'speed_up' belongs to the places that its turbines would leave. Drop "
                "it, and open a gridded wind climate with speed_ups=True."
            )


def _metres(value: Any, name: str, diameter: float) -> float:
    """A distance, which may be in rotor diameters."""
    if isinstance(value, str) and (match := _DIAMETERS.fullmatch(value)):
        return float(match[1]) * diameter
    try:
        metres = scalar(value, "m", name)
    except InputError as error:
        raise InputError(f"{error} It may also be in rotor diameters, such as '4 D'.") from error
    if metres < 0:
        raise InputError(f"{name} is {metres:g} m. Give 0 or more.")
    return metres


def _allowed_area(
    objective: Objective, boundary: Any, exclusions: Any, spacing: Any, setback: Any, clearance: Any
) -> tuple[AllowedArea, Site]:
    inputs, own = objective.steps.inputs, objective.own
    places = np.c_[inputs.fleet.x, inputs.fleet.y]
    size = float(inputs.fleet.rotor_diameter[own].max())
    if (least := _metres(spacing, "spacing", size)) < size:
        raise InputError(f"spacing is {least:g} m, less than the rotors' diameter of {size:g} m.")
    site = read_site(
        boundary,
        geo.crs_of(inputs.turbines),
        objective.farm,
        places[own],
        exclusions=exclusions,
        setback=_metres(setback, "setback", size),
        clearance=0.0 if clearance is None else _metres(clearance, "clearance", size),
    )
    return AllowedArea(site.allowed, least, int(own.sum()), places[~own]), site


def _journal(
    store: str | os.PathLike[str] | None,
    turbines: xr.Dataset,
    air: xr.Dataset,
    area: AllowedArea,
    options: dict[str, Any],
) -> Journal:
    if store is None:
        return Journal()
    corners = xr.DataArray(shapely.get_coordinates(area.lease))
    datasets = {"the turbines'": turbines, "the atmosphere's": air}
    options = options | {"boundary, exclusions, setback or clearance": corners}
    return Journal(Path(store).expanduser(), fingerprint(datasets, options))


def _search(
    search: Search, starts: int, iterations: int, rng: np.random.Generator, progress: bool
) -> bool:
    """Climb from the first layout, then by turns from a new one and from the best, shaken up.

    Returns whether it was interrupted.
    """
    count = search.area.count
    try:
        with tqdm(
            total=starts * iterations, desc="Optimising", unit=" steps", disable=not progress
        ) as bar:
            search.offer(search.best)
            for start in range(starts):
                some = count if start % 2 and start < starts / 2 + 1 else -(-count // 5)
                free = rng.permutation(count)[: some * bool(start)]
                search.climb(search.area.spread(search.best, free, rng), iterations, bar.update)
                bar.update(max((start + 1) * iterations - bar.n, 0))
    except KeyboardInterrupt:
        warn("The search was interrupted. This is the best legal layout so far.")
        search.offer(search.latest)
        return True
    return False


def _judged(
    objective: Objective,
    given: np.ndarray,
    found: np.ndarray,
    area: AllowedArea,
    settings: Settings,
) -> xr.Dataset:
    """The turbines in the better of the two layouts, with their figures on the whole record."""
    old, new, air = _placed(objective, given), _placed(objective, found), objective.steps.inputs.air

    def solved(turbines: xr.Dataset, running: Any = None) -> np.ndarray:
        """The net energy of the farm, and that of the others."""
        result = annual(Inputs.of(turbines, air), replace(settings, availability=running))
        result = dequantify(result[["net_energy", "flag_count"]].compute())
        for flag in (Quality.MISSING, Quality.NOT_CONVERGED) if turbines is new else ():
            if count := int(result.flag_count.sel(flag=label(flag))):
                warn(f"The new layout's figures, in {count:,} of the steps: {MEANINGS[flag]}.")
        return np.bincount(
            ~objective.own, take(result, "net_energy", "GW h", "The energy").values, 2
        )

    worth, without = [1, objective.share], xr.DataArray(~objective.own, dims="turbine")
    try:
        before, after = solved(old), solved(new)
        alone = 0.0 if objective.own.all() else solved(old, without)[1]
    except KeyboardInterrupt:
        warn("The run on the whole record was interrupted, so the layout's figures are NaN.")
        before, after, alone = np.full(2, np.nan), np.full(2, np.nan), np.nan
    if not area.allows(given) and area.trespass(given)[0] > area.count:
        warn(
            "The given layout breaks the boundary, an exclusion or the spacing, so the gain is not "
            "like for like."
        )
    elif area.allows(given) and (after - before) @ worth < 0:
        warn("No layout beat the given one on the whole record, so it is kept. Try more states.")
        new, after = old, before
    figures = {"energy_gain": ((after - before) @ worth, "rise of the objective by the new layout")}
    for when, (own, others) in (("before", before), ("after", after)):
        for (name, text), value in zip(_FIGURES.items(), (own, alone - others), strict=True):
            figures[f"{name}_{when}"] = value, f"{text} {when} the optimisation"
    new = new.assign(
        {n: ((), v, {"units": "GW h", "long_name": t}) for n, (v, t) in figures.items()}
    )
    for axis in "xy":
        new[f"{axis}_before"] = old[axis].assign_attrs(long_name=f"{axis} before the optimisation")
    return new


def _placed(objective: Objective, places: np.ndarray) -> xr.Dataset:
    """The turbines without pint units, with the farm at `places`."""
    ds = dataset(objective.steps.inputs.turbines, "The turbines").copy()
    values = dict(zip("xy", places.T, strict=True))
    if (crs := geo.crs_of(ds)) and {"latitude", "longitude"} <= set(ds.variables):
        values["latitude"], values["longitude"] = geo.to_degrees(crs, *places.T)
    for name, own in values.items():
        unit = "m" if name in "xy" else ""
        column = by_turbine(ds, name, unit, source="The turbines").astype(float)
        column[objective.own] = own
        ds[name] = "turbine", column, ds[name].attrs | ({"units": unit} if unit else {})
    return ds
