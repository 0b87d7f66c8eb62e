"""The model's wakes drawn over metered production."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from wakexr.core.errors import InputError
from wakexr.plot import style

MOST_UNITS = 12
_LEAST_HOURS = 10
_AXES = {"month": "month", "speed": "the weather's wind (m/s)", "sector": "wind from (°)"}


def comparison(check: xr.Dataset, *, stability: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw each metered unit's pattern by wind direction, as measured and as modelled.

    Each unit has a row, whose line is its mean share. Of over twelve units, those with the
    strongest measured pattern are drawn. Use ``check.sel`` to choose others.

    Parameters
    ----------
    check : Dataset
        From :func:`wakexr.compare`.
    stability : {"unstable", "neutral", "stable"}, optional
        Draw this class in place of all hours.
    ax : matplotlib Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import wakexr as wx
    >>> turbines = wx.synthetic.turbines().isel(turbine=slice(0, 4))
    >>> air = wx.atmosphere(wx.synthetic.weather(hours=1000))
    >>> check = wx.compare(turbines, air, wx.energy(turbines, air)[["power"]])
    >>> [text.get_text() for text in comparison(check).get_legend().get_texts()]
    ['measured', 'modelled']
    """
    style.variable(check, "pattern_error", ())
    suffix, sector = ("_by_stability", "class_sector") if stability else ("", "sector")
    if stability:
        if stability not in (known := check["stability"].values.ravel().tolist()):
            raise InputError(f"stability is {stability!r}. Choose from: {', '.join(known)}.")
        check = check.sel(stability=stability) if "stability" in check.dims else check
    kind = "farm" if "farm" in check.coords else "turbine"
    check = check if kind in check.dims else check.expand_dims(kind)
    measured, modelled = (
        style.variable(check, f"{name}_pattern{suffix}", (kind, sector)).values
        for name in ("measured", "modelled")
    )
    if np.isnan(measured).all():
        raise InputError(f"The {stability} hours have no pattern: they fill under two sectors.")
    shown = np.sort(np.argsort(-np.nansum(measured**2, axis=1))[:MOST_UNITS])
    gap = 10 * np.ceil(np.nanmax(np.abs([measured[shown], modelled[shown]])) * 0.15 + 0.1)
    rows, direction = -gap * np.arange(shown.size), check[sector].values

    ax = style.axes(ax, (7.5, 2.2 + 0.55 * shown.size))
    ax.hlines(rows, -15, 360, color=style.SOFT, linewidth=0.4)
    dots = ax.plot(direction, measured[shown].T + rows, "o", color=style.INK, markersize=3)
    lines = ax.plot(direction, modelled[shown].T + rows, color=style.RED, linewidth=1.3)
    ax.set_yticks(rows, map(style.short, check[kind].values[shown]), parse_math=False)
    ax.set(xticks=range(0, 360, 45), xlim=(-15, 360), xlabel="wind from (°)")
    ax.set_ylabel(f"share of the output; rows are {gap:g} points apart")
    ax.legend(
        [dots[0], lines[0]],
        ["measured", "modelled"],
        loc="lower center",
        bbox_to_anchor=(0.5, 0.99),
        ncols=2,
        frameon=False,
    )
    error, slope, spread = (
        float(style.variable(check, f"pattern_{name}{suffix}", ()))
        for name in ("error", "slope", "slope_error")
    )
    text = f"{(stability or 'all').title()} hours: error {error:.1f} points, slope {slope:.2f}"
    text += f" ± {spread:.2f}" * bool(np.isfinite(spread))
    text += f"; {shown.size} of {len(measured)} drawn" * (shown.size < len(measured))
    style.title(ax, check, text, pad=26)
    return ax


def bias(check: xr.Dataset, dim: str, *, ax: Axes | None = None) -> Axes:
    """The bias by month, speed or sector as bars, with the scatter as a line."""
    values, scatter, hours = (
        style.variable(check, f"{name}_by_{dim}", (dim,)).values
        for name in ("bias", "scatter", "bias_hours")
    )
    at, shown = check[dim].values, hours >= _LEAST_HOURS
    ax = style.axes(ax, (4.6, 3))
    width = 0.8 * np.diff(at).min(initial=360 if dim == "sector" else 1)
    ax.bar(at[shown], values[shown], width, color=style.BLUE, label="bias, of the metered")
    ax.plot(at[shown], scatter[shown], ".-", color=style.RED, label="scatter, of the rated")
    ax.axhline(0, color=style.INK, linewidth=0.6)
    ax.set(xlabel=_AXES[dim], ylabel="%")
    if dim == "month":
        ax.set_xticks(at, [style.MONTHS[month - 1][0] for month in at])
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 0.98), ncols=2, frameon=False, fontsize=8)
    style.title(ax, check, f"Modelled less metered, by {dim}", pad=20)
    return ax
