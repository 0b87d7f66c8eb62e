"""Plots of the atmosphere. A step counts for its length or probability, unless it is missing."""

from itertools import pairwise

import dask
import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from wakexr.core.constants import LEAST_DEPTH
from wakexr.core.errors import InputError
from wakexr.layer.state import layer_state
from wakexr.plot import style
from wakexr.studies.engine.periods import (
    averaged_dim,
    is_dated,
    sector_coordinate,
    sector_index,
    step_weights,
)
from wakexr.theory.numbers import froude_number

_SPEEDS = (0, 4, 8, 12, 16, np.inf)


def wind_rose(air: xr.Dataset, *, sectors: int = 12, ax: Axes | None = None) -> Axes:
    """The share of time by the layer's wind speed and the direction that it comes from.

    Parameters
    ----------
    air : Dataset
        From :func:`wakexr.atmosphere`. It draws ``wind_speed`` (m/s) and ``wind_direction``
        (degrees).
    sectors : int
        The number of direction sectors. The first is centred on north.
    ax : matplotlib Axes, optional
        Polar axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import wakexr as wx
    >>> wind_rose(wx.atmosphere(wx.synthetic.weather())).name
    'polar'
    """
    state, percent = _samples(air)
    middles, shares = sector_coordinate(sectors).values, {}
    sector = sector_index(state["wind_direction"], sectors).astype(int)
    for low, high in pairwise(_SPEEDS):
        chosen = (state["wind_speed"] >= low) & (state["wind_speed"] < high)
        shares[low, high] = np.bincount(sector[chosen], percent[chosen], sectors)
    stacked_rose(ax := style.axes(ax, (5.5, 4.5), polar=True), middles, shares)
    style.title(ax, air, "Wind rose of the layer")
    return ax


def stacked_rose(ax: Axes, middles: np.ndarray, shares: dict[tuple, np.ndarray]) -> None:
    """`shares` holds the percentages of the time by sector, for each range of speeds."""
    below, width = np.zeros(middles.size), 0.9 * 2 * np.pi / middles.size
    for index, ((low, high), share) in enumerate(shares.items()):
        label = f"{low}–{high}" if np.isfinite(high) else f"over {low}"
        colour = colormaps["viridis_r"](index / (len(shares) - 1))
        ax.bar(np.deg2rad(middles), share, width, below, color=colour, label=label)
        below += share
    style.compass(ax)
    ax.yaxis.set_major_locator(MaxNLocator(4, prune="lower"))
    ax.yaxis.set_major_formatter("{x:g}%")
    ax.legend(title="m/s", loc="center left", bbox_to_anchor=(1.08, 0.5), frameon=False)


def friction(air: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The distribution of the Rayleigh friction C, beside the Coriolis parameter.

    Parameters
    ----------
    air : Dataset
        From :func:`wakexr.atmosphere`. It draws ``rayleigh_friction`` and the median size of
        ``coriolis_parameter`` (1/s).
    ax : matplotlib Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import wakexr as wx
    >>> friction(wx.atmosphere(wx.synthetic.weather())).get_xlabel()
    'C (10⁻⁴/s)'
    """
    state, percent = _samples(air)
    ax = _histogram(1e4 * state["rayleigh_friction"], percent, ax, "C (10⁻⁴/s)")
    if f := float(np.median(abs(state["coriolis_parameter"]))):
        ax.axvline(1e4 * f, color=style.INK, linestyle="--", label="C = |f|")
        ax.legend(frameon=False)
    style.title(ax, air, "Rayleigh friction")
    return ax


def froude(air: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The distribution of the Froude number U/√(g'H). Hours with no inversion have none.

    Parameters
    ----------
    air : Dataset
        From :func:`wakexr.atmosphere`. It finds the number from ``wind_speed`` (m/s),
        ``reduced_gravity`` (m/s²) and ``layer_depth`` (m).
    ax : matplotlib Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import wakexr as wx
    >>> froude(wx.atmosphere(wx.synthetic.weather())).get_xscale()
    'log'
    """
    state, percent = _samples(air)
    number = froude_number(state["wind_speed"], state["reduced_gravity"], state["layer_depth"])
    ax = _histogram(number, percent, ax, "Fr = U/√(g'H)")
    ax.axvline(1, color=style.INK, linestyle="--", label="Fr = 1")
    ax.legend(frameon=False)
    style.title(ax, air, "Froude number")
    return ax


def wake_length(air: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The distance U/C over which a far wake fades to 1/e, by month or else by wind direction.

    Parameters
    ----------
    air : Dataset
        From :func:`wakexr.atmosphere`. It draws ``wind_speed`` (m/s) over ``rayleigh_friction``
        (1/s). Weather with no dates, such as weighted states, is drawn in twelve sectors.
    ax : matplotlib Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import wakexr as wx
    >>> wake_length(wx.atmosphere(wx.synthetic.weather())).get_ylabel()
    'U/C (km)'
    """
    state, percent = _samples(air)
    dated = "month" in state
    group = state["month"] if dated else sector_index(state["wind_direction"], 12).astype(int) + 1
    length, places = state["wind_speed"] / state["rayleigh_friction"] / 1e3, np.arange(1, 13)
    spread = np.full((3, 12), np.nan)
    for place in np.unique(group):
        own = group == place
        spread[:, place - 1] = np.quantile(
            length[own], [0.1, 0.5, 0.9], weights=percent[own], method="inverted_cdf"
        )
    ax = style.axes(ax, (5.5, 3.5))
    low, median, high = spread
    ax.bar(places, high - low, 0.7, low, color=style.BLUE, alpha=0.3, label="80% of the time")
    ax.plot(places, median, "o", color=style.BLUE, label="median")
    ax.set_xticks(places, list("JFMAMJJASOND") if dated else map(str, range(0, 360, 30)))
    ax.set_xlabel("" if dated else "wind from (°)")
    ax.set(ylabel="U/C (km)", xlim=(0.4, 12.6), ylim=(0, 1.2 * np.nanmax(high) or 1))
    ax.legend(frameon=False, ncols=2, loc="upper right")
    style.title(ax, air, "Wake length " + ("through the year" if dated else "by wind direction"))
    return ax


def _samples(air: xr.Dataset) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The layer's parameters at every valid step, and each step's share of the time in percent."""
    (state,) = dask.compute(layer_state(air, least_depth=LEAST_DEPTH))
    speed = state["wind_speed"]
    dim = averaged_dim(air)
    hours = xr.Variable(dim, step_weights(air, None)) if dim in speed.dims else xr.Variable((), 1)
    if "time" in speed.dims and is_dated(speed["time"]):
        state["month"] = speed["time"].dt.month.variable.set_dims(dict(speed.sizes))
    weights = hours.set_dims(dict(speed.sizes)).values
    valid = np.isfinite(speed.values) & (weights > 0)
    if not valid.any():
        raise InputError("The atmosphere has no valid step to plot.")
    weights = weights[valid]
    return {name: v.values[valid] for name, v in state.items()}, 100 * weights / weights.sum()


def _histogram(values: np.ndarray, percent: np.ndarray, ax: Axes | None, label: str) -> Axes:
    ax = style.axes(ax, (5.5, 3.5))
    shown = np.isfinite(values) & (values > 0)
    ax.set(xscale="log", ylabel="share of time (%)")
    if shown.any():
        bins = np.geomspace(min(values[shown].min() / 1.2, 0.5), max(values[shown].max() * 1.2, 5))
        ax.hist(values[shown], list(bins), weights=percent[shown], color=style.BLUE)
        if bins[-1] < 300 * bins[0]:
            ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
    if not shown.all():
        label += f"; zero or infinite {percent[~shown].sum():.1f}% of the time"
    ax.set_xlabel(label)
    return ax
