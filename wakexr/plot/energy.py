"""Plots of the Dataset that :func:`wakexr.energy` returns. Losses are shares of gross energy."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from wakexr.core.errors import InputError
from wakexr.core.units import plain
from wakexr.plot import style

CAUSES = {
    "own_wake_loss": ("own wakes", style.BLUE),
    "own_blockage_loss": ("own blockage", "#9db8d2"),
    "neighbour_loss": ("neighbours", style.RED),
}
_LABEL = "loss (% of gross energy)"


def losses(power: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Each farm's loss as a share of its gross annual energy production (AEP), split by cause.

    Parameters
    ----------
    power : Dataset
        From :func:`wakexr.energy`. It reads ``farm_gross_energy``, ``farm_own_wake_loss``,
        ``farm_own_blockage_loss`` and ``farm_neighbour_loss`` (GWh).
    ax : matplotlib Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import wakexr as wx
    >>> air = wx.atmosphere(wx.synthetic.weather(hours=24))
    >>> losses(wx.energy(wx.synthetic.turbines(), air)).get_xlabel()
    'loss (% of gross energy)'
    """
    shares = _shares(power, "", ("farm",))
    order = np.argsort(np.nan_to_num(sum(shares.values())), kind="stable")
    ax = style.axes(ax, (7, 1.5 + 0.25 * order.size))
    _stack(ax.barh, np.arange(order.size), {k: v[order] for k, v in shares.items()}, 0.75)
    ax.set_yticks(range(order.size), _names(power)[order], parse_math=False)
    ax.set(xlabel=_LABEL, ylim=(-0.7, order.size - 0.3))
    _finish(ax, power, "Loss by farm")
    return ax


def loss_matrix(power: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """What each farm takes from every other. Gains are blue, and a farm's own loss is left out.

    Parameters
    ----------
    power : Dataset
        From :func:`wakexr.energy`. It reads ``loss_matrix`` and ``farm_gross_energy`` (GWh).
    ax : matplotlib Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import wakexr as wx
    >>> air = wx.atmosphere(wx.synthetic.weather(hours=24))
    >>> loss_matrix(wx.energy(wx.synthetic.turbines(), air)).get_ylabel()
    'farm that loses'
    """
    wanted = {"loss_matrix": ("farm", "source_farm"), "farm_gross_energy": ("farm",)}
    matrix, gross = _energies(power, wanted)
    percent, names = _percent(matrix, gross[:, None]), _names(power)
    if not np.array_equal(power["farm"], power["source_farm"]):
        raise InputError(
            "The matrix needs the same farms in 'farm' and 'source_farm'. Select both."
        )
    np.fill_diagonal(percent, np.nan)
    side = min(4.5 + 0.2 * names.size, 16)
    ax = style.axes(ax, (side + 1, side))
    scale = style.centred(percent)
    image = ax.imshow(percent, cmap=style.DIVERGING, norm=scale)
    ax.set_facecolor("#d9dde1")
    style.colour_bar(ax, image, _LABEL)
    size = 9 if names.size < 30 else 6
    ax.set_xticks(range(names.size), names, rotation=90, parse_math=False, fontsize=size)
    ax.set_yticks(range(names.size), names, parse_math=False, fontsize=size)
    if names.size <= 30:
        for row, column in np.argwhere(abs(percent) >= (0.05 if names.size <= 12 else 0.5)):
            value = percent[row, column]
            colour = "white" if abs(scale(value) - 0.5) > 0.3 else style.INK
            text = {"ha": "center", "va": "center", "fontsize": 9 if names.size <= 12 else 6}
            ax.text(column, row, f"{value:.1f}", color=colour, fontdict=text)
    ax.set(xlabel="farm that takes", ylabel="farm that loses")
    style.title(ax, power, "Loss to each neighbour")
    return ax


def seasons(power: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The loss of all farms together in each season.

    Parameters
    ----------
    power : Dataset
        From :func:`wakexr.energy`. It reads ``farm_gross_energy``, ``farm_own_wake_loss``,
        ``farm_own_blockage_loss`` and ``farm_neighbour_loss`` (GWh), each with the suffix
        ``_by_season``.
    ax : matplotlib Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import wakexr as wx
    >>> air = wx.atmosphere(wx.synthetic.weather(hours=24))
    >>> seasons(wx.energy(wx.synthetic.turbines(), air)).get_xticklabels()[0].get_text()
    'DJF'
    """
    return _by_class(power, "season", ax)


def stability(power: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The loss of all farms together in unstable, neutral and stable air.

    Parameters
    ----------
    power : Dataset
        From :func:`wakexr.energy`. It reads the variables of :func:`seasons`, with the suffix
        ``_by_stability``.
    ax : matplotlib Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import wakexr as wx
    >>> air = wx.atmosphere(wx.synthetic.weather(hours=24), obukhov_length="300 m")
    >>> stability(wx.energy(wx.synthetic.turbines(), air)).get_xticklabels()[2].get_text()
    'stable'
    """
    return _by_class(power, "stability", ax)


def _by_class(power: xr.Dataset, dim: str, ax: Axes | None) -> Axes:
    shares = _shares(power, f"_by_{dim}", (dim, "farm"))
    ax = style.axes(ax, (5.5, 4))
    _stack(ax.bar, np.arange(power.sizes[dim]), shares, 0.7)
    ax.set_xticks(range(power.sizes[dim]), power[dim].values)
    ax.set(ylabel=_LABEL, xlim=(-0.6, power.sizes[dim] - 0.4))
    _finish(ax, power, f"Loss by {dim}")
    return ax


def sectors(power: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The loss of all farms together by the direction that the wind comes from.

    Parameters
    ----------
    power : Dataset
        From :func:`wakexr.energy`. It reads ``farm_gross_energy``, ``farm_own_wake_loss``,
        ``farm_own_blockage_loss`` and ``farm_neighbour_loss`` (GWh), each with the suffix
        ``_by_sector``.
    ax : matplotlib Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import wakexr as wx
    >>> air = wx.atmosphere(wx.synthetic.weather(hours=24))
    >>> sectors(wx.energy(wx.synthetic.turbines(), air)).get_xlabel()
    'wind from (°)'
    """
    shares = _shares(power, "_by_sector", ("sector", "farm"))
    ax = style.axes(ax, (5.5, 4))
    _stack(ax.bar, power["sector"].values, shares, 0.85 * 360 / power.sizes["sector"])
    ax.set_xticks([0, 90, 180, 270], ["0 (N)", "90 (E)", "180 (S)", "270 (W)"])
    ax.set(xlabel="wind from (°)", ylabel=_LABEL)
    _finish(ax, power, "Loss by sector")
    return ax


def ranged_bars(
    ds: xr.Dataset, *, labels: Any, values: np.ndarray, title: str, ax: Axes, digits: Any = None
) -> None:
    """Losses with their low and high ends, for the report. With `digits`, as labelled rows."""
    (middle, low, high), places = values, np.arange(len(labels))
    reach, names = np.array([middle - low, high - middle]).clip(min=0), map(style.short, labels)
    look: dict[str, Any] = {"color": style.RED, "ecolor": style.INK, "capsize": 2.5}
    look["error_kw"], label = {"linewidth": 0.9}, "GWh a year, with the range"
    if digits is None:
        ax.bar(places, middle, 0.7, yerr=reach, **look)
        ax.set_xticks(places, names, rotation=90 * (places.size > 16), parse_math=False)
        ax.set_ylabel("GWh a year")
    else:
        ax.barh(places, middle, 0.62, xerr=reach, **look)
        ax.set_yticks(places, names, parse_math=False)
        for place, row in enumerate(values.T):
            text = "{} ({} to {})".format(*(f"{value:z,.{digits}f}" for value in row))
            at = (max(row[2], 0), place)
            ax.annotate(text, at, (6, 0), textcoords="offset points", va="center", size=9)
        ax.set(xlabel=label, ylim=(places.size - 0.4, -0.6))
    ax.spines[["top", "right"]].set_visible(False)
    style.title(ax, ds, title)


def _energies(power: xr.Dataset, wanted: dict[str, tuple[str, ...]]) -> list[np.ndarray]:
    """Several variables from one computation."""
    arrays = {name: style.variable(power, name, dims) for name, dims in wanted.items()}
    ds = xr.Dataset({name: plain(array, "GW h", name) for name, array in arrays.items()}).compute()
    return [ds[name].values for name in wanted]


def _shares(power: xr.Dataset, suffix: str, dims: tuple[str, ...]) -> dict[str, np.ndarray]:
    """Each cause's percentage along the first of `dims`."""
    names = [f"farm_{name}{suffix}" for name in ("gross_energy", *CAUSES)]
    energies = _energies(power, dict.fromkeys(names, dims))
    gross, *parts = (values.reshape(len(values), -1).sum(axis=1) for values in energies)
    return {name: _percent(part, gross) for name, part in zip(CAUSES, parts, strict=True)}


def _percent(part: np.ndarray, gross: np.ndarray) -> np.ndarray:
    return 100 * part / np.where(gross > 0, gross, np.nan)


def _names(power: xr.Dataset) -> np.ndarray:
    return np.array([style.short(name) for name in np.ravel(power["farm"].values)])


def _stack(bars: Any, places: np.ndarray, shares: dict[str, np.ndarray], width: float) -> None:
    """Losses stack one way from zero, and gains the other."""
    lost, gained = np.zeros(places.size), np.zeros(places.size)
    for name, (label, colour) in CAUSES.items():
        share = np.nan_to_num(shares[name])
        bars(places, share, width, np.where(share < 0, gained, lost), color=colour, label=label)
        lost, gained = lost + np.maximum(share, 0), gained + np.minimum(share, 0)


def _finish(ax: Axes, power: xr.Dataset, title: str) -> None:
    ax.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False, fontsize=9)
    ax.spines[["top", "right"]].set_visible(False)
    style.title(ax, power, title, pad=26)
