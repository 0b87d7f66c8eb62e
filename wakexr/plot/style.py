"""What the plots share."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Normalize
from matplotlib.patheffects import withStroke

from wakexr.core.errors import InputError
from wakexr.core.units import dequantify, parse_unit
from wakexr.studies.engine.provenance import is_synthetic

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
DIVERGING = "RdBu_r"
INK = "#1f2933"
SOFT = "#52606d"
BLUE: str = "#3d6f9e"
GREEN = "#2e7d4f"
RED = "#c8553d"
HALO: list[Any] = [withStroke(linewidth=1.8, foreground="#ffffffc8")]


def axes(ax: Axes | None, size: tuple[float, float], *, polar: bool = False) -> Axes:
    """The given axes, or those of a new figure."""
    if ax is None:
        from matplotlib import pyplot as plt

        ax = plt.figure(figsize=size, layout="constrained").add_subplot(polar=polar)
    if polar != (ax.name == "polar"):
        raise InputError(f"This plot needs axes made with polar={polar}.")
    return ax


def centred(values: np.ndarray) -> Normalize:
    """A colour scale that is symmetric about zero."""
    limit = float(np.abs(values[np.isfinite(values)]).max(initial=0)) or 1.0
    return Normalize(-limit, limit)


def colour_bar(ax: Axes, colours: Any, label: str, **options: Any) -> Colorbar:
    """A bar that is as high as the axes."""
    return ax.figure.colorbar(colours, ax.inset_axes((1.03, 0, 0.035, 1)), label=label, **options)


def short(name: Any) -> str:
    """A name as one line of at most 32 characters."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    return text if len(text) <= 32 else f"{text[:18]}…{text[-13:]}"


def variable(ds: xr.Dataset, name: str, dims: tuple[str, ...]) -> xr.DataArray:
    """A variable of `ds` with exactly `dims`, and its unit as an attribute."""
    if not isinstance(ds, xr.Dataset) or name not in ds.variables:
        raise InputError(f"This plot needs a Dataset that holds '{name}'.")
    array = dequantify(ds[name])
    if "farm" in dims and "farm" in array.coords and "farm" not in array.dims:
        array = array.expand_dims("farm")
    array = array.squeeze([d for d in array.dims if d not in dims and array.sizes[d] == 1])
    if set(array.dims) != set(dims):
        raise InputError(
            f"'{name}' has the dimensions {array.dims}, and this plot needs {dims}. Select one "
            "value of each other dimension with sel or isel."
        )
    return array.transpose(*dims)


def unit_label(unit: str) -> str:
    """A unit as it is printed on an axis: m/s."""
    return f"{parse_unit(unit, 'unit'):~P}".replace("W·h", "Wh")


def title(ax: Axes, ds: xr.Dataset, text: str, pad: float = 6) -> None:
    """Set the title, and say so if the data are synthetic."""
    text += " (synthetic inputs)" if is_synthetic(ds) else ""
    ax.set_title(text, parse_math=False, fontsize=11, pad=pad)


def compass(ax: Any) -> None:
    """Make polar axes read as directions: north up, clockwise."""
    ax.set_theta_zero_location("N")
    ax.set_theta_direction(-1)
    ax.set_thetagrids([0, 90, 180, 270], ["N", "E", "S", "W"])
    ax.set_axisbelow(True)


def capital(text: str) -> str:
    """`text` with a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]


def words(name: Any) -> str:
    """A key, such as ``turbine_performance``, as a label."""
    return capital(str(name).replace("_", " "))
