"""What a planned farm changes, from one solution with it and one without."""

from dataclasses import replace
from typing import Any, Never

import numpy as np
import xarray as xr

from wakexr.core.errors import InputError
from wakexr.core.units import described, quantify
from wakexr.studies.energy.annual import annual, of_the_sums, tails
from wakexr.studies.engine.inputs import Inputs
from wakexr.studies.engine.operation import operating
from wakexr.studies.engine.settings import Constants, Deflection, Names, Settings, selected


def farm_impact(
    turbines: xr.Dataset,
    air: xr.Dataset,
    farm: Any,
    *,
    by: Any = None,
    prices: Any = None,
    direction_uncertainty: Any = None,
    weights: xr.DataArray | str | None = None,
    sectors: int = 12,
    yaw: Any = None,
    availability: Any = None,
    power_limit: Any = None,
    commissioning: bool = False,
    coriolis: bool = True,
    gravity_waves: bool = True,
    rigid_lid: bool = False,
    cell_size: Any = "500 m",
    deflection: Deflection = "disk",
    constants: Constants = None,
    variables: Names = None,
    **options: Never,
) -> xr.Dataset:
    """What a planned farm changes, from one solution with it and one without.

    Unlike a column of the loss matrix, this includes what the other farms' own wakes and blockage
    gain or lose when their inflow changes.

    Parameters
    ----------
    turbines, air : Dataset
        As for :func:`energy`. The turbines include the planned ones.
    farm : str or list of str
        The names of the planned farms.
    by, prices, direction_uncertainty, weights, sectors : optional
        As in :func:`energy`. With `by`, `sectors` or `prices`, figures come again with suffixes.
    yaw, availability, power_limit, commissioning : optional
        How the turbines run, as in :func:`wakexr.energy`.
    coriolis, gravity_waves, rigid_lid, cell_size, deflection, constants : optional
        Which model is solved, as in :func:`wakexr.energy`.
    variables : str or list of str, optional
        Return these variables alone.
    **options : dict
        Any other keyword is refused, with the nearest name.

    Returns
    -------
    Dataset
        - ``net_energy_without``, ``net_energy_with`` (GWh): each turbine's AEP.
        - ``energy_change`` (GWh): their difference. For a planned turbine it is all that it makes,
          so the sum is what the region gains.
        - ``farm_net_energy_without`` and so on (GWh): the sums of these three over each farm.
        - ``farm_relative_change`` (1): the change over the energy without the planned farm.
        - ``hours`` (h), ``flag_count``: as in :func:`energy`.

    Examples
    --------
    >>> import wakexr as wx
    >>> turbines = wx.synthetic.turbines()
    >>> air = wx.atmosphere(wx.synthetic.weather().isel(time=slice(0, 24)))
    >>> impact = wx.farm_impact(turbines, air, turbines.farm.values[0]).compute()
    >>> bool(impact.farm_energy_change.sum() > 0)
    True
    """
    settings, sums = Settings.of(locals()), of_the_sums(locals())
    inputs = Inputs.of(turbines, air)
    built = annual(inputs, settings, **sums)
    names, known = np.ravel(farm).astype(str).tolist() or [""], built["farm"].values.tolist()
    if unknown := sorted(set(names) - set(known)):
        raise InputError(
            f"The turbines have no farm {unknown[0]!r}. Choose from: {', '.join(known)}."
        )
    others = xr.DataArray(~np.isin(built["turbine_farm"].values, names), dims="turbine")
    running = operating(turbines, air, False, availability) * others
    before = annual(inputs, replace(settings, availability=running), **sums)
    result = xr.Dataset(attrs=built.attrs | {"title": "wakexr farm impact"})
    result.attrs["planned_farms"] = "\n".join(names)
    for prefix, tail in [("", ""), *(("farm_", tail) for tail in tails(built, by, sectors))]:
        old, new = (solved[f"{prefix}net_energy{tail}"] for solved in (before, built))
        for name, values, long_name in (
            ("net_energy_without", old, "annual energy without the planned farm"),
            ("net_energy_with", new, "annual energy with the planned farm"),
            ("energy_change", new - old, "change in annual energy from the planned farm"),
        ):
            result[prefix + name + tail] = described(values, new.units, _worded(long_name, tail))
        if prefix and not tail.startswith("_value"):
            text = _worded("relative change in annual energy", tail)
            relative = (new - old) / old.where(old != 0)
            result[f"farm_relative_change{tail}"] = described(relative, "1", text)
    result["hours"] = built["hours"]
    counts: Any = np.maximum(built["flag_count"], before["flag_count"])
    result["flag_count"] = counts.assign_attrs(built["flag_count"].attrs)
    return quantify(selected(result, variables))


def _worded(long_name: str, tail: str) -> str:
    valued = "value of the " * tail.startswith("_value")
    return valued + long_name + tail.removeprefix("_value").replace("_", " ")
