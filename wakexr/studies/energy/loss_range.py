"""How uncertain a loss is: the model's own error, and an ensemble over its atmosphere."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple, Never, Self

import numpy as np
import xarray as xr

from wakexr.core.broadcasting import surely
from wakexr.core.constants import LEAST_DEPTH
from wakexr.core.errors import InputError
from wakexr.core.schema import VARIABLES, refuse_reserved
from wakexr.core.units import described, quantify, scalar, take
from wakexr.layer.state import WIND_ALOFT, layer_state
from wakexr.studies.energy.annual import annual, of_the_sums, tails
from wakexr.studies.engine.inputs import Inputs
from wakexr.studies.engine.settings import Constants, Deflection, Names, Settings, selected
from wakexr.studies.ensemble import ensemble

MODEL_ERROR = 0.23
"""The root mean square of the slope less 1, over the ten metered units of the Belgian cluster in
three classes of stability. validation/belgium.py prints it."""
REACH = 1.645
"""Standard deviations from the middle to either end of a range that holds nine cases in ten."""
TESTED = 35e3
"""Metres. The meters behind that error, like most, saw wakes over no more than this distance."""
FACTORS = {"friction_factor": 2, "gravity_factor": 2, "depth_factor": 1.5, "stability_factor": 2}
"""How far the atmosphere's uncertain inputs are varied, unless the user says otherwise."""
_WAKE_LOSSES = ("own_wake_loss", "own_blockage_loss", "neighbour_loss")


class Trials(NamedTuple):
    """The solutions behind a range, and the one rule that makes a range of them.

    `members` are those of the varied atmospheres, of which the first is unchanged. `tried` holds a
    pair for each error of a calibration, and `error` is the model's own, as a share of a loss.
    """

    members: xr.Dataset
    tried: list[list[xr.Dataset]]
    error: float

    @classmethod
    def of(
        cls,
        solve: Callable[[Inputs, Settings], xr.Dataset],
        inputs: Inputs,
        settings: Settings,
        model_error: Any = MODEL_ERROR,
        factors: Mapping[str, Any] = FACTORS,
    ) -> Self:
        """`solve` returns the figures. It must keep the dimension ``member`` of its inputs."""
        sizes = {name: scalar(value, "1", name, positive=True) for name, value in factors.items()}
        if model_error is MODEL_ERROR and settings.constants.model_error is not None:
            model_error = min(settings.constants.model_error, 0.6)
        if not 0 <= (error := scalar(model_error, "1", "model_error")) < 1 / REACH:
            raise InputError(f"model_error is {error:.0%}. Give 0 to 60% of the loss, like '20 %'.")
        air, name = inputs.air, "inverse_obukhov_length"
        refuse_reserved(air.dims, "loss_range")
        if name not in air or surely(air[name].fillna(0) == 0):
            sizes["stability_factor"] = 1.0
        corners = product(*((1 / size, size) for size in sizes.values()))
        members = np.array(list(dict.fromkeys([(1.0,) * len(sizes), *corners])))
        labels = {
            name: xr.Variable("member", column, {"units": "1", "long_name": name.replace("_", " ")})
            for name, column in zip(sizes, members.T, strict=True)
        }
        # The members are lazy, but lack the same steps as the atmosphere, which may be known now.
        varied = replace(Inputs.of(inputs.turbines, _varied(air, labels)), missing=inputs.missing)
        tried = [
            [solve(inputs, replace(settings, constants=each)) for each in pair]
            for pair in settings.constants.either_way()
        ]
        return cls(solve(varied, settings).assign_coords(labels), tried, error)

    def ends(
        self, name: str, middle: Any = None, wakes: Any = None, distance: Any = np.inf
    ) -> tuple[Any, Any]:
        """The low and the high end of a figure.

        They hold nine cases in ten of the errors of the model and its constants, and every member.
        `wakes` is the part of the figure that is due to wakes, by default all of it. If the trials
        are of a few states, `middle` is the figure on the whole record, and the range moves to it.
        Between farms at a `distance` within :data:`TESTED`, a calibration's errors stand in for the
        members.
        """
        values = self.members[name]
        own = values.isel(member=0, drop=True)
        middle = own if middle is None else middle
        # Where the few states all but miss a loss, its ratio to the record's says nothing.
        scale = (middle / own.where(own != 0)).fillna(1).clip(0.5, 2)
        moves = (scale * (up[name] - down[name]) / 2 for up, down in self.tried)
        wakes = middle if wakes is None else wakes
        half = REACH * np.sqrt((self.error * wakes) ** 2 + sum(move**2 for move in moves))
        spread = scale * (values - own) * (distance > TESTED if self.tried else 1)
        low = np.minimum(spread.min("member", skipna=False), -half)
        return middle + low, middle + np.maximum(spread.max("member", skipna=False), half)


def loss_range(
    turbines: xr.Dataset,
    air: xr.Dataset,
    *,
    friction_factor: float = 2.0,
    gravity_factor: float = 2.0,
    depth_factor: float = 1.5,
    stability_factor: float = 2.0,
    model_error: Any = MODEL_ERROR,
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
    """The range of each farm's loss, from the model's error against metered production.

    The range holds nine cases in ten of that error. It is widened wherever a loss is more sensitive
    to the atmosphere, as that to a distant neighbour is. For this, an :func:`ensemble` holds the
    atmosphere as it is and every combination of high and low C, g', H and 1/L: 17 members, or nine
    if every step is neutral.

    Parameters
    ----------
    turbines, air : Dataset
        As for :func:`energy`.
    friction_factor, gravity_factor, depth_factor : float
        C, g' and H are multiplied and divided by these. A factor of 1 leaves its parameter alone.
    stability_factor : float
        The inverse Obukhov length is multiplied and divided by this in every law of stability,
        before the other factors act. It stands for errors in those laws as well as in L.
    model_error : float or str, share
        One standard deviation of each loss to wakes and blockage, as a share of that loss. With 0,
        the range is that of the members alone. A calibration in `constants` gives its own in place
        of the default, and adds the errors of its constants.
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
        - ``farm_loss_fraction`` (1), ``farm_net_energy`` (GWh) and the other ``farm_`` energies
          and losses of :func:`energy`, and its ``loss_matrix``: for the atmosphere as it is.
        - The same with the suffixes ``_low``, ``_high`` and ``_by_member``.
        - ``hours`` (h), ``flag_count``: the largest among the members.

    Examples
    --------
    >>> import wakexr as wx
    >>> air = wx.atmosphere(wx.synthetic.weather().isel(time=slice(0, 6)))
    >>> spread = wx.loss_range(wx.synthetic.turbines(), air).compute()
    >>> bool((spread.farm_loss_fraction_low < spread.farm_loss_fraction_high).all())
    True
    """
    settings, sums = Settings.of(locals()), of_the_sums(locals())
    given = (friction_factor, gravity_factor, depth_factor, stability_factor)
    factors, inputs = dict(zip(FACTORS, given, strict=True)), Inputs.of(turbines, air)
    trials = Trials.of(partial(annual, **sums), inputs, settings, model_error, factors)
    solved = trials.members
    result = solved[["hours", "flag_count"]].max("member", keep_attrs=True)
    central = solved.isel(member=0, drop=True)
    for tail in tails(solved, by, sectors):
        for name, wakes in _wake_part(central, tail).items():
            values, long_name = solved[name + tail], solved[name + tail].attrs["long_name"]
            low, high = trials.ends(name + tail, wakes=wakes)
            if name == "farm_loss_fraction":
                high = high.clip(max=1)
            elif name == "farm_net_energy" and "_value" not in tail:  # prices may be negative
                low = low.clip(min=0)
            for suffix, part, text in (
                ("", central[name + tail], long_name),
                ("_low", low, f"lowest {long_name}"),
                ("_high", high, f"highest {long_name}"),
                ("_by_member", values, f"{long_name} by member"),
            ):
                result[name + tail + suffix] = described(part, values.units, text)
    result.attrs = solved.attrs | {"title": "wakexr loss range", "model_error": trials.error}
    labels = {name: solved[name].variable for name in FACTORS}
    return quantify(selected(result.assign_coords(labels), variables))


def _wake_part(solved: xr.Dataset, tail: str) -> dict[str, Any]:
    """How much of each of the farms' figures with this suffix is due to wakes and blockage."""
    losses = {name: solved[f"farm_{name}{tail}"] for name in _WAKE_LOSSES}
    total, gross = sum(losses.values()), solved[f"farm_gross_energy{tail}"]
    fraction = (
        {} if tail.startswith("_value") else {"loss_fraction": total / gross.where(gross > 0)}
    )
    parts = fraction | {"gross_energy": 0, "net_energy": total} | losses
    matrix = {} if "_by_" in tail else {"loss_matrix": solved[f"loss_matrix{tail}"]}
    return {f"farm_{name}": part for name, part in parts.items()} | matrix


def _varied(air: xr.Dataset, factors: dict[str, xr.Variable]) -> xr.Dataset:
    """`air` along ``member``, with the flags of the estimates that the members start from."""

    def scaled(name: str, factor: str, values: Any = None) -> dict[str, xr.DataArray]:
        unit = VARIABLES[name].unit
        values = take(air, name, unit, "The atmosphere") if values is None else values
        return {name: (values * xr.DataArray(factors[factor])).assign_attrs(units=unit)}

    flags = air.get("quality", 0)
    if (factors["stability_factor"] != 1).any():
        air = ensemble(air, **scaled("inverse_obukhov_length", "stability_factor"))
    friction = layer_state(air, least_depth=LEAST_DEPTH)["rayleigh_friction"]
    varied = scaled("rayleigh_friction", "friction_factor", friction)
    varied |= scaled("reduced_gravity", "gravity_factor") | scaled("layer_depth", "depth_factor")
    aloft = {name: air[name].variable for name in WIND_ALOFT if name in air.data_vars}
    air = ensemble(air, **varied).assign(aloft)  # with C given, it would derive no wind aloft
    return air.assign(quality=air["quality"] | flags)
