"""From the P50 to the P90: independent, normal errors, added in quadrature."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import ndtri

from wakexr.core.units import take
from wakexr.studies.assessment.metered import Metered
from wakexr.studies.assessment.request import Request, usual_term
from wakexr.studies.assessment.site import SiteWind
from wakexr.studies.energy.loss_range import MODEL_ERROR, REACH
from wakexr.studies.engine.periods import HOURS_PER_YEAR

EXCEEDANCES = np.array([50, 75, 90, 99], np.int32)
HORIZONS = np.array([1, 10, 20], np.int32)
LEAST_YEARS = 3
"""With fewer whole years, the record cannot tell how years vary."""
WHOLE_YEAR = 0.95 * HOURS_PER_YEAR
_YEARLY_WIND, _UNMEASURED_WIND, _MEASURED_WIND, _CLIMATE_YEARS = 0.05, 0.05, 0.02, 10
_DRIFT, _METER, _FUTURE = 0.01, 0.005, 0.01
_SHEAR = 0.05
"""The error of a shear's exponent, which is about half of its usual value at sea."""
_PER_KM, _UNKNOWN_KM = 0.0005, 10.0
_PLANT = {"power_curve": 0.023, "availability": 0.028, "electrical": 0.005, "environmental": 0.0025}
"""The defaults of DTU's windkit 2.2, added in quadrature within each of its categories."""
YEARLY = "year_to_year"
"""The one term that is drawn anew each year."""


class Term(NamedTuple):
    """One standard deviation, as a share of the P50."""

    share: float
    basis: str
    assumed: bool = False


def terms(
    request: Request,
    air: xr.Dataset,
    site: SiteWind,
    yearly: np.ndarray,
    years: float | None,
    sensitivity: float,
    wakes: tuple[float, float],
) -> dict[str, Term]:
    """All terms for one year, with the user's in place of ours where they have the same name.

    `yearly` holds the energy of each whole year over the P50, and `years` is the record's length if
    it is known. `wakes` is their loss over the gross energy, and its range's width over the P50.
    """
    given = request.uncertainty
    own = {
        name: Term(share, f"Given as {share:.1%} of the energy.") for name, share in given.items()
    }
    if yearly.size >= LEAST_YEARS:
        spread = Term(yearly.std(ddof=1), f"The spread of the record's {yearly.size} whole years.")
    else:
        text = f"Assumed: the wind's annual mean varies by {_YEARLY_WIND:.0%}. The weather holds "
        spread = Term(_YEARLY_WIND * abs(sensitivity), text + "too few whole years to tell.", True)
    spread, length = own.get("year_to_year", spread), years or _CLIMATE_YEARS
    text = f"The variation between years, averaged over {length:.3g} years of weather"
    found = {
        "year_to_year": spread,
        "record_length": Term(
            spread.share / np.sqrt(length),
            text + ("." if years else ", which is assumed for a wind climate."),
            spread.assumed or not years,
        ),
        "wind_speed": _wind(given.get("wind_speed"), air, abs(sensitivity), request.metered),
        "wake_model": _wake_model(request, *wakes),
    }
    replaced = set(map(usual_term, given))
    usual = _usual(site, abs(sensitivity), request.metered)
    found |= {name: term for name, term in usual.items() if name not in replaced}
    if metered := request.metered:
        text = (
            f"The error of the meters' ratio to the model, {metered.error:.1%} from "
            f"{metered.hours:,.0f} hours, with {_METER:.1%} assumed for the meters themselves."
        )
        found["meters"] = Term(np.hypot(metered.error, _METER), text)
    if "condensed_energy_error" in air:
        error = float(take(air, "condensed_energy_error", "1", "The atmosphere"))
        found["condensing"] = Term(error, "The estimated error of condensing the record to states.")
    return found | {name: term for name, term in own.items() if name != "wind_speed"}


def _usual(site: SiteWind, sensitivity: float, metered: Metered | None) -> dict[str, Term]:
    """The terms that are assumed for any project. Meters hold all of them but the future."""

    def of_wind(share: float, why: str) -> Term:
        return Term(share * sensitivity, f"Assumed: {share:.1%} of the mean wind, {why}.", True)

    future = {"future_climate": of_wind(_FUTURE, "as the years to come may differ from the past")}
    if metered:
        return future
    height, far = site.figures["weather_height"], site.figures["weather_distance"]
    shear = f"for an error of {_SHEAR:g} in the shear's exponent from {height:.0f} m to the hubs"
    way = f"at {10 * _PER_KM:.1%} for each 10 km, as the weather's point "
    way += f"is {far:.1f} km from the turbines" if np.isfinite(far) else "is not known"
    text = "Assumed: {:.2%} of the energy, after the defaults of DTU's windkit."
    return {
        "vertical_extrapolation": of_wind(
            _SHEAR * site.rise, shear if np.isfinite(height) else "as it is taken to be the hubs'"
        ),
        "horizontal_extrapolation": of_wind(
            min(_PER_KM * np.nan_to_num(far, nan=_UNKNOWN_KM), _UNMEASURED_WIND), way
        ),
        **future,
        **{name: Term(share, text.format(share), True) for name, share in _PLANT.items()},
    }


def _wake_model(request: Request, loss: float, width: float) -> Term:
    text = (
        "Assumed: the annual wake loss is as uncertain as the wakes that were metered in the "
        f"Belgian cluster, {MODEL_ERROR:.0%} of the loss, or more if the atmosphere's "
        "uncertain inputs move it further."
    )
    if (error := request.model.constants.model_error) is not None:
        text = f"From the calibration: the errors of its constants, and {error:.0%} of the loss."
    share = width / (2 * REACH)
    if request.metered:  # they hold the wakes of their own period, whatever the model says
        share *= abs(loss - request.metered.wake_loss) / (abs(loss) or np.inf)
        text += " It acts only on the change of that loss since the metered period."
    return Term(share, text, error is None)


def _wind(
    share: float | None, air: xr.Dataset, sensitivity: float, metered: Metered | None
) -> Term:
    if share is not None:
        return Term(share * sensitivity, f"Given as {share:.1%} of the mean wind.")
    if metered:
        text = f"Assumed: the weather's bias drifts by {_DRIFT:.0%} of the wind over its record."
        return Term(_DRIFT * sensitivity, text, True)
    error = float(air.attrs.get("correction_wind_error", np.nan))
    if not np.isfinite(error):
        text = f"Assumed: {_UNMEASURED_WIND:.0%} of the mean wind, as no measurement corrects it."
        return Term(_UNMEASURED_WIND * sensitivity, text, True)
    text = (
        f"Assumed: {_MEASURED_WIND:.0%} of the mean wind for the measurement, with the "
        f"correction's cross-validated error of {error:.1%}."
    )
    return Term(np.hypot(_MEASURED_WIND, error) * sensitivity, text, True)


def exceedance(net: float, found: Mapping[str, Term]) -> dict[str, np.ndarray]:
    """The errors of a mean over each horizon, and the energies that it exceeds, in `net`'s unit.

    Only the variation between years averages out. Years count as independent.
    """
    years = {name: HORIZONS if name == YEARLY else HORIZONS**0 for name in found}
    each = np.array([net * term.share / np.sqrt(years[name]) for name, term in found.items()])
    total = np.linalg.norm(each, axis=0)
    return {
        "uncertainty": each,
        "total_uncertainty": total,
        "exceedance_energy": exceeded(net, total),
    }


def exceeded(middle: float | np.ndarray, error: float | np.ndarray) -> np.ndarray:
    """The values along the exceedances, and then along `error`. None of a gain is a loss."""
    found = middle - np.multiply.outer(ndtri(EXCEEDANCES / 100), error)
    return np.where(np.asarray(middle) >= 0, found.clip(min=0), found)
