"""A layout before and after it was optimised."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from wakexr.core.errors import InputError
from wakexr.core.geo import crs_of
from wakexr.core.units import scalar, take
from wakexr.plot import frame, style
from wakexr.plot.farms import Farms


def layout_change(optimised: xr.Dataset, *, margin: Any = None, ax: Axes | None = None) -> Axes:
    """Draw a farm's old and new places in its lease, with its exclusions and neighbours.

    Parameters
    ----------
    optimised : Dataset
        From :func:`wakexr.optimise_layout`.
    margin : length, optional
        How much to show around the lease, such as ``"10 km"``.
    ax : matplotlib Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import shapely, wakexr as wx
    >>> turbines = wx.synthetic.turbines().isel(turbine=[0, 1])
    >>> air = wx.atmosphere(wx.synthetic.weather().isel(time=slice(0, 24)))
    >>> lease = shapely.Point(turbines.x.data.m[0], turbines.y.data.m[0]).buffer(2000)
    >>> better = wx.optimise_layout(
    ...     turbines, air, boundary=lease, spacing="600 m", starts=1, progress=False
    ... )
    >>> [text.get_text()[:6] for text in layout_change(better).get_legend().get_texts()]
    ['Lease', 'Before', 'After:']
    """
    farms, name = Farms.of(optimised), optimised.attrs.get("optimised_farm")
    if name is None:
        raise InputError("These turbines are not a result of wx.optimise_layout. Use plot.layout.")
    own = (farms.names == name) | ("farm" not in optimised.variables)
    before = np.stack([take(optimised, f"{i}_before", "km", "The layout").values for i in "xy"], 1)
    outlines = [optimised.attrs.get(name, "POLYGON EMPTY") for name in ("lease", "exclusions")]
    lease, excluded = shapely.transform(shapely.from_wkt(outlines), lambda xy: xy / 1e3)
    shown = np.r_[shapely.get_coordinates(lease), before[own]]
    room = 0.25 * np.ptp(shown, axis=0).max() if margin is None else scalar(margin, "km", "margin")
    view, ax = frame.around(shown, room), style.axes(ax, (7.5, 6.5))
    frame.draw(ax, crs_of(optimised), view)
    replace(farms.without(own), lease=lease).draw(ax, view, None, lease.convex_hull)
    if not excluded.is_empty:
        ax.add_artist(_hatched(excluded))
    looks: dict[str, Any] = {
        "before": (before, {"markerfacecolor": "none", "color": style.SOFT, "markersize": 5}),
        "after": (farms.points, {"color": style.RED, "markersize": 4}),
    }
    for when, (points, look) in looks.items():
        made, taken = (
            float(take(optimised, f"{figure}_energy_{when}", "GW h", "The layout"))
            for figure in ("net", "taken")
        )
        label = f"{when.title()}: {made:,.1f} GWh" + f", takes {taken:,.1f} GWh" * (not own.all())
        ax.plot(*points[own].T, "o", markeredgewidth=0.7, label=label, **look)
    columns = 3 if excluded.is_empty else 2
    ax.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.09), ncols=columns, fontsize=8, frameon=False
    )
    style.title(ax, optimised, f"Optimised layout of {style.short(name)}")
    return ax


def _hatched(area: shapely.Geometry) -> PathPatch:
    # Matplotlib leaves a ring open only if it runs against its outline, as it does once normalised.
    rings = shapely.get_rings(shapely.get_parts(area.normalize()))
    path = Path.make_compound_path(*(Path(ring.coords, closed=True) for ring in rings))
    look = {"facecolor": f"{style.SOFT}18", "edgecolor": f"{style.SOFT}90", "linewidth": 0.4}
    return PathPatch(path, hatch="////", label="Exclusions", **look)
