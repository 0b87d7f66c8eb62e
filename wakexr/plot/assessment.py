"""Plots of the Dataset that :func:`wakexr.assess` returns."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from wakexr.core.errors import InputError
from wakexr.core.units import dataset, plain
from wakexr.plot import style

COLOURS = {"own": "#7fa3c7", "neighbour": style.RED, "overlap": "#e2a597", "other": "#8a949e"}
_NAMED = 5
_LABEL = "energy (GWh a year)"


def waterfall(assessment: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The steps from a project's gross energy through each loss to its net energy, the P50.

    The five largest neighbours have a step each, and the others share one.

    Parameters
    ----------
    assessment : Dataset
        From :func:`wakexr.assess`. It reads ``gross_energy`` and ``loss`` (GWh). Of several
        scenarios it draws the first, so select another with ``sel(scenario=...)``.
    ax : matplotlib Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import wakexr as wx
    >>> air = wx.atmosphere(wx.synthetic.weather(hours=2))
    >>> turbines = wx.synthetic.turbines().isel(turbine=slice(70, 90))
    >>> study = wx.assess(turbines, air, project="Synthetic West")
    >>> waterfall(study).get_yticklabels()[1].get_text()
    'Own wakes'
    """
    main = main_scenario(assessment)
    gross, net = (float(_energy(main, name, ())) for name in ("gross_energy", "net_energy"))
    labels, losses, kinds, _ = zip(*(steps := waterfall_steps(main)), strict=True)
    levels = gross - np.cumsum([0, *losses])
    if not np.isclose(levels[-1], net, rtol=1e-4):
        raise InputError("The losses do not lead from gross to net energy. Keep every 'cause'.")
    span = float(np.ptp(levels)) or gross or 1.0
    start, rows, digits = max(levels.min() - 0.45 * span, 0), len(losses) + 2, decimals(gross)
    ax = style.axes(ax, (7, 1.2 + 0.27 * rows))
    colours = [style.BLUE, *(COLOURS[kind] for kind in kinds), style.BLUE]
    ax.barh(range(rows), [gross, *losses, net], 0.68, [0, *levels[1:], 0], color=colours)
    places = np.arange(rows - 1)
    ax.vlines(levels, places - 0.34, places + 1.34, color=style.SOFT, linewidth=0.5)
    texts = [f"{-loss:+z,.{digits}f}  ({100 * -loss / (gross or 1):z.1f}%)" for loss in losses]
    ends = [gross, *np.maximum(levels[:-1], levels[1:]), net]
    beside: dict[str, Any] = {"textcoords": "offset points", "va": "center", "size": 9}
    for row, text in enumerate([f"{gross:,.{digits}f}", *texts, f"{net:,.{digits}f}"]):
        ax.annotate(text.replace("-", "−"), (ends[row], row), (4, 0), color=style.INK, **beside)
    beside |= {"size": 8, "color": style.SOFT}
    for figure, step in zip(list(ax.texts)[1:], steps, strict=False):
        if step.ends:
            ax.annotate(step.note(digits), (1, 0.5), (5, 0), figure, **beside)
    ax.set_yticks(range(rows), ["Gross energy", *labels, "Net energy, P50"], parse_math=False)
    for row in (0, rows - 1):
        ax.texts[row].set_fontweight("bold")
        ax.get_yticklabels()[row].set_fontweight("bold")
    # A neighbour's label is longer, with its range.
    reach = max((end for end, step in zip(ends[1:], steps, strict=False) if step.ends), default=0)
    right = max(levels.max() + 0.36 * span, start + (reach - start) / 0.56)
    ax.set(xlim=(start, right), ylim=(rows - 0.4, -0.6))
    ax.set_xlabel(_LABEL + "; the axis does not start at zero" * bool(start))
    _finish(ax, main, "From gross to net energy")
    return ax


def neighbours(assessment: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """What each neighbour takes from a project, and what the project takes from it.

    Parameters
    ----------
    assessment : Dataset
        From :func:`wakexr.assess`. It draws ``lost_to`` and ``taken_from`` (GWh) of the ten
        neighbours with the largest figures, and their ranges. Of several scenarios it draws the
        first.
    ax : matplotlib Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import wakexr as wx
    >>> air = wx.atmosphere(wx.synthetic.weather(hours=2))
    >>> turbines = wx.synthetic.turbines().isel(turbine=slice(70, 90))
    >>> study = wx.assess(turbines, air, project="Synthetic West")
    >>> neighbours(study).get_yticklabels()[0].get_text()
    'Synthetic East'
    """
    main = main_scenario(assessment)
    lost, taken = (with_ends(main, name) for name in ("lost_to", "taken_from"))
    standing = np.flatnonzero(np.ravel(main["standing"]))
    if not standing.size:
        raise InputError("No neighbour stands in this assessment. Choose another scenario.")
    order = standing[np.argsort(-np.maximum(abs(lost), abs(taken))[0][standing], kind="stable")][
        :10
    ]
    ax = style.axes(ax, (7, 1.4 + 0.32 * order.size))
    rows = np.arange(order.size)
    for (values, *ends), shift, colour, label in (
        (lost[:, order], -0.2, style.RED, "it takes from the project"),
        (taken[:, order], 0.2, style.BLUE, "the project takes from it"),
    ):
        ax.barh(rows + shift, values, 0.38, color=colour, label=label)
        ax.hlines(rows + shift, *ends, color=style.INK, linewidth=0.8)
    ax.set_yticks(rows, map(style.short, np.ravel(main["farm"])[order]), parse_math=False)
    ax.grid(axis="x", color="#d9dde1")
    lines = "; the lines are the ranges" if "lost_to_low" in main else "; the ranges are not known"
    ax.set(xlabel=_LABEL + lines, axisbelow=True, ylim=(order.size - 0.4, -0.6))
    ax.legend(ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False, fontsize=9)
    some = f": the {order.size} largest of {standing.size}" * (order.size < standing.size)
    _finish(ax, main, f"Neighbours{some}", pad=26)
    return ax


def lifetime(assessment: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """A project's P50 and P90 in each year of its life.

    Parameters
    ----------
    assessment : Dataset
        From :func:`wakexr.assess` with ``years=``. It draws ``lifetime_energy`` (GWh). Of several
        scenarios it draws the first.
    ax : matplotlib Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import wakexr as wx
    >>> air = wx.atmosphere(wx.synthetic.weather(hours=2))
    >>> study = wx.assess(wx.synthetic.turbines().isel(turbine=[0, 1]), air, years=(2030, 2032))
    >>> lifetime(study).lines[0].get_xdata().tolist()
    [2030, 2031, 2032]
    """
    main = main_scenario(assessment)
    if "lifetime_energy" not in main:
        raise InputError("The assessment has no future years. Give wx.assess years=(first, last).")
    ax, years = style.axes(ax, (7, 3)), np.ravel(main["operating_year"])
    for level, colour, label in ((50, style.BLUE, "P50"), (90, style.RED, "P90 of one year")):
        energy = _energy(main.sel(exceedance=level), "lifetime_energy", ("operating_year",))
        ax.plot(years, energy, "o-", color=colour, markersize=3, linewidth=1.2, label=label)
    ax.set(xlim=(years[0] - 0.6, years[-1] + 0.6), ylabel="GWh")
    ax.margins(y=0.15)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])
    ax.yaxis.set_major_formatter("{x:,.10g}")
    ax.grid(axis="y", color="#d9dde1")
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=9)
    _finish(ax, main, "Net energy in each year")
    ax.xaxis.set_major_formatter("{x:.0f}")
    return ax


def production(main: xr.Dataset, *, dim: str, ax: Axes) -> None:
    """The net energy by "year" or by "month", for the report."""
    places = main[dim].values
    ax.bar(places, _energy(main, f"net_energy_by_{dim}", (dim,)), 0.75, color=style.BLUE)
    if dim == "month":
        ax.set_xticks(places, [style.MONTHS[month - 1][0] for month in places])
    else:
        ax.locator_params(axis="x", integer=True, nbins=6)
        ax.ticklabel_format(axis="x", useOffset=False)
        ax.axhline(
            float(_energy(main, "net_energy", ())), color=style.RED, linewidth=1, label="P50"
        )
        ax.legend(loc="lower right", fontsize=9)
    ax.spines[["top", "right"]].set_visible(False)
    ax.yaxis.set_major_formatter("{x:,.10g}")
    ax.set_ylabel("GWh")
    style.title(ax, main, f"Net energy by {dim}")


def main_scenario(assessment: xr.Dataset) -> xr.Dataset:
    """The first scenario, computed and with no pint units."""
    ds = dataset(assessment, "The assessment")
    if "loss" not in ds or "cause_kind" not in ds.coords:
        raise InputError("The assessment must be the Dataset that wx.assess returns.")
    return ds.isel(scenario=0, missing_dims="ignore").compute()


class Step(NamedTuple):
    """A loss in GWh. A neighbour's has the `ends` of its range, which are NaN if not known."""

    label: str
    loss: float
    kind: str
    ends: tuple[float, ...] = ()

    def note(self, digits: int) -> str:
        """The range of the step as it is drawn, on which a loss is negative."""
        return range_text(-self.ends[0], -self.ends[1], digits) if self.ends else ""


def waterfall_steps(main: xr.Dataset) -> list[Step]:
    """The steps from gross to net energy, with the small neighbours as one step."""
    losses, kinds = _energy(main, "loss", ("cause",)), main["cause_kind"].values
    absent = set(np.ravel(main["farm"])[~np.ravel(main["standing"]).astype(bool)])
    ends = dict(zip(np.ravel(main["farm"]), with_ends(main, "lost_to")[1:].T, strict=True))
    steps = [
        Step(style.short(name), float(loss), "neighbour", tuple(ends.get(name, [np.nan] * 2)))
        if kind == "neighbour"
        else Step(style.short(style.words(name)), float(loss), str(kind))
        for name, loss, kind in zip(main["cause"].values, losses, kinds, strict=True)
        if not (kind == "neighbour" and name in absent)
    ]
    farms = sorted((s for s in steps if s.kind == "neighbour"), key=lambda step: -abs(step.loss))
    shown = [step for step in steps if step.kind == "overlap" and (step.loss or len(farms) > 1)]
    if len(rest := farms[_NAMED:]) > 1:  # one model errs alike for all, so the ends add up
        loss, *both = np.sum([(step.loss, *step.ends) for step in rest], axis=0)
        farms[_NAMED:] = [Step(f"{len(rest)} other neighbours", loss, "neighbour", tuple(both))]
    own, other = ([step for step in steps if step.kind == kind] for kind in ("own", "other"))
    return [*own, *farms, *shown, *other]


def with_ends(main: xr.Dataset, name: str) -> np.ndarray:
    """A figure in GWh or in money, and its low and high end, which are NaN if not stored."""
    dims = () if name.startswith("total_") else ("farm",)
    unit = "1" if name.endswith("_value") else "GW h"
    ends = [end for end in (f"{name}_low", f"{name}_high") if end in main]
    rows = [plain(style.variable(main, each, dims), unit, each).values for each in (name, *ends)]
    return np.array(rows if ends else [rows[0], *[rows[0] * np.nan] * 2])


def range_text(low: float, high: float, digits: int) -> str:
    text = f"range {low:z,.{digits}f} to {high:z,.{digits}f}".replace("-", "−")
    return text if np.isfinite(low + high) else "range not known"


def decimals(gross: float) -> int:
    """How many to show of the energies in GWh of a project with this gross energy."""
    return 1 if gross >= 200 else 2 if gross >= 20 else 3


def _energy(main: xr.Dataset, name: str, dims: tuple[str, ...]) -> np.ndarray:
    return plain(style.variable(main, name, dims), "GW h", name).values


def _finish(ax: Axes, main: xr.Dataset, title: str, pad: float = 6) -> None:
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.tick_params(axis="y", length=0)
    ax.xaxis.set_major_formatter("{x:,.10g}")
    if "scenario" in main.coords:
        title += f", scenario “{style.short(main['scenario'].item())}”"
    style.title(ax, main, title, pad)
