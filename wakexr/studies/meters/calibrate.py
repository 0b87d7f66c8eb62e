"""A few of the model's constants, fitted to metered production."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from wakexr.core.errors import InputError, warn
from wakexr.core.units import quantify
from wakexr.studies.energy.loss_range import MODEL_ERROR
from wakexr.studies.engine.constants import ABOUT, Tuning
from wakexr.studies.engine.periods import sector_coordinate, sector_index
from wakexr.studies.engine.settings import Constants, Deflection, Settings
from wakexr.studies.meters.fitting import Cells, Estimate, misfit, slope_scatter
from wakexr.studies.meters.matching import Trial
from wakexr.studies.meters.record import MeteredRecord
from wakexr.studies.meters.sampling import Sampled
from wakexr.studies.meters.scores import as_dataset, checked_losses, completed, scores
from wakexr.studies.meters.search import PRIOR, Search

_TOLD = 0.7
"""The meters tell a constant if they narrow its error to this share of what it was."""
_BETTER = 0.99
"""A fit must bring the error under this share. Less of a gain is as good as none."""
_SCORED = ("pattern_error", "pattern_slope", "pattern_slope_error")
_RATIO_STEPS = 500
"""The ratio of two like solutions needs few steps."""


def calibrate(
    turbines: xr.Dataset,
    air: xr.Dataset,
    production: xr.Dataset,
    *,
    direction_uncertainty: Any = "auto",
    direction_offset: Any = "auto",
    clock_offset: Any = "auto",
    screen: bool = True,
    other_losses: Any = "4 %",
    sectors: int = 24,
    class_sectors: int = 12,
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
) -> xr.Dataset:
    """Fit the wakes' depth, friction, response to stability and own turbulence to the meters.

    The fit is to the patterns of :func:`compare` in each class of stability. Each constant is held
    near its default where the data say little. The fit is then tested on periods that it did not
    see, and the defaults are kept, with a warning, unless it beats them there. Every study takes
    the result as ``constants=``, and :func:`save` stores it. It is computed at once.

    Parameters
    ----------
    turbines, air, production : Dataset
        As for :func:`compare`, with two or more meters and at least four weeks.
    direction_uncertainty, direction_offset, clock_offset : optional
        As in :func:`compare`, but all three are estimated by default, since an error in any of
        them would pass for weaker wakes.
    screen, other_losses, sectors, class_sectors : optional
        As in :func:`compare`.
    yaw, availability, power_limit, commissioning : optional
        How the turbines run, as in :func:`wakexr.energy`.
    coriolis, gravity_waves, rigid_lid, cell_size, deflection, constants : optional
        Which model is solved, as in :func:`wakexr.energy`. `constants` replaces the defaults.

    Returns
    -------
    Dataset
        - ``wake_depth``, ``wake_friction``, ``stability_contrast``, ``shear_turbulence`` (1): the
          constants to use, each with its standard ``_error``. The unfitted ones stand beside them.
        - ``adopted``: whether these are the fitted values, and not the defaults.
        - ``resolved``: by ``constant``, whether the meters tell it.
        - ``covariance`` (1): of the constants' logarithms.
        - ``model_error`` (1): what the constants cannot mend, as a share of a loss.
        - ``pattern_error_before``, ``pattern_error_after`` (percent): with the defaults, and with
          the fit on periods that it did not see. The slopes, and the scores ``_by_stability``, have
          the same suffixes.
        - ``neighbour_loss_fraction`` (1): what the metered turbines lose to other farms in the
          metered period, with its ``_error`` and its value ``_before``.
        - All that :func:`compare` returns, for the constants to use.

    Examples
    --------
    Synthetic meters, from wakes that widen faster than the model's:

    >>> import wakexr as wx
    >>> turbines = wx.synthetic.turbines().isel(turbine=slice(0, 12))
    >>> air = wx.atmosphere(wx.synthetic.weather(hours=1000))
    >>> meters = wx.energy(turbines, air, constants={"shear_turbulence": 0.1}, variables="power")
    >>> fit = wx.calibrate(turbines, air, meters, direction_uncertainty=0, other_losses=0)
    >>> round(float(fit.shear_turbulence.pint.magnitude), 2)
    0.1
    """
    settings, lost = Settings.of(locals()), checked_losses(other_losses)
    sector_coordinate(sectors), sector_coordinate(class_sectors)
    record = MeteredRecord.of(turbines, air, production, clock_offset, screen)
    if record.readings.rated.size < 2:
        raise InputError(
            "One meter cannot tell wakes from the wind, since the fit is to the units' shares of "
            "their total. Give the meters of two or more farms or turbines."
        )
    sampled = Sampled.of(record, settings, lost, direction_uncertainty, direction_offset)
    sector = sector_index(sampled.sample.direction, class_sectors).astype(int)
    cells = Cells(sampled.classes.group.values, sector, class_sectors)
    before = scores(sampled.sample, sampled, record.readings, (sectors, class_sectors))
    search = Search(sampled, cells)
    found, unseen = search.run()
    after = scores(unseen, sampled, record.readings, (sectors, class_sectors))

    adopted = bool(
        after["pattern_error"] < _BETTER * before["pattern_error"]
        and misfit(unseen, cells) < _BETTER * misfit(sampled.sample, cells)
    )
    resolved = np.sqrt(found.covariance.diagonal()) < _TOLD * np.array(list(PRIOR.values()))
    if not adopted:  # the defaults are as uncertain as the fit, and as far off as it lies
        found = Estimate(0 * found.values, found.covariance + np.outer(*[found.values] * 2))
    scatter = slope_scatter(unseen if adopted else sampled.sample, cells, MODEL_ERROR)
    fit = _constants(search.tuning(found.values), found.covariance, scatter, adopted, resolved)
    used = replace(settings, constants=Tuning.of(fit))

    result = completed((after if adopted else before).copy(), record, sampled, used, lost)
    result.update(fit)
    result.update(_neighbour_loss(record, used, settings.constants, sampled.trial.offset))
    for name in (name + tail for name in _SCORED for tail in ("", "_by_stability")):
        for when, text in (("before", "the defaults"), ("after", "the fit, on unseen periods")):
            values = (before if when == "before" else after)[name]
            result[f"{name}_{when}"] = values.assign_attrs(
                long_name=f"{values.long_name}, of {text}"
            )
    for text in (cautions := _cautions(before, after, adopted, resolved)):
        warn(text)
    told = "\n".join([*cautions, result.attrs["cautions"]]).strip()
    return quantify(result.assign_attrs(title="wakexr calibration", cautions=told))


def _constants(
    tuning: Tuning, covariance: np.ndarray, scatter: float, adopted: bool, resolved: np.ndarray
) -> xr.Dataset:
    values = tuning.values
    found: dict[str, tuple] = {name: ((), values[name], *ABOUT[name][:2]) for name in ABOUT}
    for name, variance in zip(PRIOR, covariance.diagonal(), strict=True):
        error = values[name] * np.sqrt(variance)
        found[f"{name}_error"] = ((), error, ABOUT[name].unit, f"standard error of {name}")
    pair = ("constant", "other_constant")
    found["covariance"] = (pair, covariance, "1", "covariance of the constants' logarithms")
    found["model_error"] = ((), scatter, "1", "error of a loss that the constants cannot mend")
    labels = {dim: (dim, list(PRIOR), {"long_name": "fitted constant"}) for dim in pair}
    return (
        as_dataset(found)
        .assign_coords(labels)
        .assign(
            adopted=((), adopted, {"long_name": "whether the fit replaces the defaults"}),
            resolved=("constant", resolved, {"long_name": "whether the meters tell the constant"}),
        )
    )


def _neighbour_loss(
    record: MeteredRecord, settings: Settings, before: Tuning, offset: float
) -> xr.Dataset:
    """Of the metered turbines in plain operation, over the times that have meters and weather."""
    rows, tuning = np.flatnonzero(record.stamps.notna()), settings.constants
    few = np.sort(np.random.default_rng(0).permutation(rows)[:_RATIO_STEPS])
    whole, part = (
        Trial(record.turbines, record.air_at(r), settings, record.readings.member, offset=offset)
        for r in (rows, few)
    )

    def share(trial: Trial, constants: Tuning) -> float:
        powers = trial.steps(constants=constants).powers()[["neighbour_power_loss", "free_power"]]
        sums = powers.isel(turbine=trial.member.any(axis=1)).astype(float).sum().compute()
        return float(sums["neighbour_power_loss"] / sums["free_power"])

    loss = share(whole, tuning)
    gain = loss / (share(part, tuning) or np.inf)
    error = np.linalg.norm([(share(part, a) - share(part, b)) / 2 for a, b in tuning.either_way()])
    name, text = "neighbour_loss_fraction", "metered turbines' loss to other farms"
    return as_dataset(
        {
            name: ((), loss, "1", text),
            f"{name}_error": ((), abs(gain) * error, "1", f"standard error of the {text}"),
            f"{name}_before": ((), gain * share(part, before), "1", f"{text}, by the defaults"),
        }
    )


def _cautions(
    before: xr.Dataset, after: xr.Dataset, adopted: bool, resolved: np.ndarray
) -> list[str]:
    cautions = []
    if not adopted:
        cautions.append(
            "On periods that it did not see, the fit does not beat the defaults by 1%, both "
            "overall and within the classes of stability. "
            f"Its error is {float(after['pattern_error']):.2f} "
            f"points against {float(before['pattern_error']):.2f}. The defaults are kept."
        )
    if untold := [name for name, told in zip(PRIOR, resolved, strict=True) if not told]:
        cautions.append(
            f"This layout and record cannot tell {', '.join(untold)}, which the defaults mostly "
            "decide. It takes meters in each other's wakes, near and far, in every kind of air."
        )
    return cautions
