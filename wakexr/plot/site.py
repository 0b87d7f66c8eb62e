"""A project's wind, turbines and turbulence, for the report. `main` is an assessment's scenario."""

from itertools import pairwise

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from scipy.stats import weibull_min

from wakexr.farms.fleet import Fleet
from wakexr.plot import style
from wakexr.plot.weather import stacked_rose

_EDGES = (0, 3.5, 7.5, 11.5, 15.5, np.inf)
_SPEED = "free wind speed at the hubs (m/s)"


def rose(main: xr.Dataset, *, ax: Axes) -> None:
    percent = 100 * style.variable(main, "wind_frequency", ("sector", "speed"))
    shares = {
        ends: percent.sel(speed=slice(*ends)).sum("speed").values for ends in pairwise(_EDGES)
    }
    stacked_rose(ax, main["sector"].values, shares)
    style.title(ax, main, "Wind rose at the hubs")


def speeds(main: xr.Dataset, *, ax: Axes) -> None:
    percent = 100 * main["wind_frequency"].sum("sector")
    ax.bar(percent["speed"], percent, 0.85, color="#7fa3c7", label="weather")
    scale, shape = float(main["weibull_scale"]), float(main["weibull_shape"])
    if np.isfinite(shape):
        fine, label = np.linspace(0.1, 30, 300), f"A = {scale:.2f} m/s\nk = {shape:.2f}"
        ax.plot(fine, 100 * weibull_min.pdf(fine, shape, scale=scale), color=style.RED, label=label)
    _finish(ax, main, "Wind speed and its Weibull fit", _SPEED, "share of the time (%)")


def curves(turbines: xr.Dataset, *, thrust: bool, ax: Axes) -> None:
    """The power or the thrust curve of each kind of these turbines."""
    fleet = Fleet.of(turbines)
    values = fleet.curve_thrust if thrust else fleet.curve_power / 1e6
    for name, speed, curve in zip(kinds(turbines), fleet.curve_speed, values, strict=True):
        ax.plot(speed, curve, label=style.short(name))
    ax.set(xlim=0, ylim=0)
    title, label = ("Thrust", "thrust coefficient") if thrust else ("Power", "power (MW)")
    _finish(ax, turbines, f"{title} curve in standard air", "wind speed (m/s)", label)


def kinds(turbines: xr.Dataset) -> list[str]:
    """A name for each row of the curves of the turbines' :class:`Fleet`."""
    first = np.unique(Fleet.of(turbines).kind, return_index=True)[1]
    given = np.broadcast_to(turbines.get("turbine_type", ""), turbines.sizes["turbine"])[first]
    return [str(name) or f"type {number}" for number, name in enumerate(given, 1)]


def losses_by_sector(main: xr.Dataset, *, ax: Axes) -> None:
    gross = float(main["gross_energy"]) or np.inf
    lost, others = (100 * main[f"{n}_loss_by_sector"].values / gross for n in ("wake", "neighbour"))
    places, width = main["sector"].values, 0.85 * 360 / main.sizes["sector"]
    ax.bar(places, lost - others, width, color="#7fa3c7", label="own wakes and blockage")
    if main["standing"].any():
        base = np.where(others * (lost - others) > 0, lost - others, 0)
        ax.bar(places, others, width, base, color=style.RED, label="neighbours")
    ax.set_xticks([0, 90, 180, 270], ["N", "E", "S", "W"])
    ax.margins(y=0.3)  # room for the legend
    _finish(ax, main, "Loss by sector", "where the wind comes from", "share of gross (%)")


def turbulence(main: xr.Dataset, *, ax: Axes) -> None:
    """`main` holds only the speeds to show."""
    waked = 100 * main["turbine_turbulence_intensity_by_speed"].transpose("speed", "turbine")
    speed, free = main["speed"].values, 100 * main["free_turbulence_intensity_by_speed"]
    ends = waked.min("turbine"), waked.max("turbine")
    ax.fill_between(speed, *ends, color=style.BLUE, alpha=0.25, linewidth=0, label="all turbines")
    ax.plot(speed, waked.mean("turbine"), ".-", color=style.BLUE, label="their mean, with wakes")
    ax.plot(speed, free, ".--", color=style.SOFT, label="free wind")
    ax.set_ylim(0)
    ax.locator_params(axis="x", integer=True)
    _finish(ax, main, "Turbulence intensity", _SPEED, "mean intensity (%)")


def _finish(ax: Axes, ds: xr.Dataset, title: str, x: str, y: str) -> None:
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    for text in ax.legend(frameon=False, fontsize=9).get_texts():
        text.set_parse_math(False)
    style.title(ax, ds, title)
