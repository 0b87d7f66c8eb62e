"""Turbines as a drag field for :func:`wakexr.solve`."""

from typing import Any

import numpy as np
import xarray as xr

from wakexr.core.chunks import of_fields
from wakexr.core.constants import LEAST_DEPTH
from wakexr.core.errors import InputError
from wakexr.core.geo import map_coordinates
from wakexr.core.units import quantify
from wakexr.studies.engine.aloft import on_layer
from wakexr.studies.engine.inputs import Inputs
from wakexr.studies.engine.settings import Constants, Deflection, Settings
from wakexr.studies.engine.tasks import Output, shared
from wakexr.studies.maps.domain import Footprint, kernel_width, solved_grid
from wakexr.studies.maps.thrust import map_settings, thrust_of


def forcing(
    turbines: xr.Dataset,
    air: xr.Dataset,
    *,
    thrust: str | xr.Dataset = "free",
    cell_size: Any = "1 km",
    domain: Any = None,
    yaw: Any = None,
    availability: Any = None,
    power_limit: Any = None,
    commissioning: bool = False,
    coriolis: bool = True,
    gravity_waves: bool = True,
    rigid_lid: bool = False,
    deflection: Deflection = "disk",
    constants: Constants = None,
) -> xr.Dataset:
    """The turbines' drag on the layer, ½ C_t A U² / H, spread over a Gaussian 1 km wide.

    Parameters
    ----------
    turbines, air : Dataset
        From :func:`wakexr.open_turbines` and :func:`wakexr.atmosphere`.
    thrust : {"free", "waked"} or Dataset
        ``"free"`` takes thrust from the undisturbed wind at the hubs. ``"waked"``, or the result
        of :func:`wakexr.energy`, takes it from the waked wind.
    cell_size, domain : str or Quantity, length
        As in :func:`wakexr.climatology`, which solves the same grid.
    yaw, availability, power_limit, commissioning : optional
        How the turbines run, as in :func:`wakexr.energy`.
    coriolis, gravity_waves, rigid_lid, deflection, constants : optional
        Which model gives a ``"waked"`` thrust, as in :func:`wakexr.energy`.

    Returns
    -------
    Dataset
        A lazy ``drag`` (m/s²) over the dimensions of `air`, ``y`` and ``x``. It is NaN where `air`
        is missing.

    Examples
    --------
    >>> import wakexr as wx
    >>> turbines, weather = wx.synthetic.turbines(), wx.synthetic.weather()
    >>> air = wx.atmosphere(weather.isel(time=[0, 1]))
    >>> wx.solve(wx.forcing(turbines, air), air).deficit.dims
    ('time', 'y', 'x')
    """
    settings = map_settings(locals())
    waked = isinstance(thrust, str) and thrust == "waked"
    if not waked and settings.layer_attrs != Settings().layer_attrs:
        raise InputError(
            "coriolis, gravity_waves, rigid_lid and constants change a forcing only with "
            "thrust='waked'. For the layer's response, set them in the atmosphere and in wx.solve."
        )
    if isinstance(air, xr.Dataset) and "cluster" in air.dims:
        raise InputError(
            "forcing and solve take one atmosphere for all turbines. For weather by cluster, "
            "use wx.wake_maps or wx.climatology."
        )
    inputs = Inputs.of(turbines, air)
    fleet = inputs.fleet
    grid = solved_grid(fleet.x, fleet.y, cell_size, domain)
    force = thrust_of(inputs, thrust, settings)
    drag = inputs.tasks(
        of_fields(inputs.quality.sizes, grid.cells), y=grid.ny, x=grid.nx
    ).each_step(
        _drag,
        {
            "drag": Output(
                ("y", "x"), "m s-2", "turbine drag per unit mass, against the wind", float
            )
        },
        weather=inputs.weather.isel(cluster=0),
        thrust=force["thrust"],
        place=shared((Footprint.of(fleet.x, fleet.y, grid), grid, fleet)),
    )
    result = xr.Dataset(
        drag,
        coords={**inputs.quality.coords.variables, **map_coordinates(grid.x, grid.y)},
        attrs={
            "title": "wakexr forcing",
            **force.attrs,
            "kernel_width_m": kernel_width(grid),
            "rotor_top": float(fleet.rotor_top.max()),
            "least_layer_depth": LEAST_DEPTH,
            "north_offset": float(inputs.north[0]),
        },
    )
    if "crs" in turbines.variables:
        result.coords["crs"] = turbines["crs"].variable
    return quantify(result)


def _drag(weather: np.ndarray, thrust: np.ndarray, place: tuple) -> dict[str, np.ndarray]:
    footprint, grid, fleet = place
    force = on_layer(fleet, np.zeros(fleet.x.size, int), weather[:, None], thrust)
    drag = np.zeros((len(thrust), grid.ny, grid.nx))
    for step, air in enumerate(weather):
        patch = footprint.drag(force[step], air["air_density"] * air["layer_depth"])
        if np.isnan(patch).any():
            drag[step] = np.nan
        else:
            drag[step][footprint.rows, footprint.columns] = patch
    return {"drag": drag}
