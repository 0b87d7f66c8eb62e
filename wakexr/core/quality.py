"""The bits of the ``quality`` variable: every estimate, clamp or skipped hour has one."""

from collections.abc import Mapping
from enum import IntFlag
from typing import Any

import numpy as np
import xarray as xr


class Quality(IntFlag):
    """Stored results hold these values, so a bit never changes its meaning."""

    MISSING = 1 << 0
    CALM = 1 << 1
    FRICTION_VELOCITY_ESTIMATED = 1 << 2
    LAYER_DEPTH_ESTIMATED = 1 << 3
    LAYER_DEPTH_CLAMPED = 1 << 4
    LAYER_WIND_ESTIMATED = 1 << 5
    GEOSTROPHIC_WIND_ESTIMATED = 1 << 6
    SHEAR_CLAMPED = 1 << 7
    STABILITY_ASSUMED = 1 << 8
    PROFILE_FIT_FAILED = 1 << 9
    AIR_DENSITY_ASSUMED = 1 << 10
    TURBULENCE_ESTIMATED = 1 << 11
    BEYOND_LINEAR_RANGE = 1 << 12
    WAKE_TOO_LONG = 1 << 13
    NOT_CONVERGED = 1 << 14
    HUB_WIND_ESTIMATED = 1 << 15
    FRICTION_CLAMPED = 1 << 16
    NEAR_EQUATOR = 1 << 17
    WEAK_STABILITY = 1 << 18
    OBUKHOV_FROM_HEAT_FLUX = 1 << 19
    OBUKHOV_FROM_TEMPERATURES = 1 << 20
    OBUKHOV_FROM_WINDS = 1 << 21
    NEUTRAL_ASSUMED = 1 << 22
    OBUKHOV_CLAMPED = 1 << 23
    ROTOR_ABOVE_LAYER = 1 << 24
    ROTOR_VEER_ESTIMATED = 1 << 25
    POINT_ABOVE_LAYER = 1 << 26
    WAKE_ONSET_CLAMPED = 1 << 27
    HEAT_FLUX_CLAMPED = 1 << 28
    PRESSURE_BEYOND_RANGE = 1 << 29
    INVERSION_DISPLACED = 1 << 30  # the last that int32 has room for


MEANINGS = {
    Quality.MISSING: "weather missing: left out of every mean",
    Quality.CALM: "calm: counted as time without wakes",
    Quality.FRICTION_VELOCITY_ESTIMATED: "friction velocity estimated from the wind",
    Quality.LAYER_DEPTH_ESTIMATED: "layer depth H estimated from u*/f",
    Quality.LAYER_DEPTH_CLAMPED: "layer depth H held to its range, or solved as part of 200 m",
    Quality.LAYER_WIND_ESTIMATED: "layer-mean wind extended from lower winds by a log law",
    Quality.GEOSTROPHIC_WIND_ESTIMATED: "geostrophic wind estimated from the drag law",
    Quality.SHEAR_CLAMPED: "wind difference across the layer top raised to its floor",
    Quality.STABILITY_ASSUMED: "inversion and stratification aloft (g', N) assumed typical",
    Quality.PROFILE_FIT_FAILED: "no inversion could be fitted to the temperature profile",
    Quality.AIR_DENSITY_ASSUMED: "air density assumed standard",
    Quality.TURBULENCE_ESTIMATED: "turbulence intensity estimated",
    Quality.BEYOND_LINEAR_RANGE: "the layer's deficit is beyond the linear model's range",
    Quality.WAKE_TOO_LONG: "wake too long for the solved domain",
    Quality.NOT_CONVERGED: "thrust iteration did not converge",
    Quality.HUB_WIND_ESTIMATED: "wind extended to the hubs by a power or log law",
    Quality.FRICTION_CLAMPED: "u*, the wind or C_T raised to a floor, to keep C in bounds",
    Quality.NEAR_EQUATOR: "within 10° of the equator: H or U_g estimated with the f of 10°",
    Quality.WEAK_STABILITY: "inversion too weak for the energy model's pressure field",
    Quality.OBUKHOV_FROM_HEAT_FLUX: "stability (Obukhov length) from the surface heat flux",
    Quality.OBUKHOV_FROM_TEMPERATURES: "stability estimated from the air and sea temperatures",
    Quality.OBUKHOV_FROM_WINDS: "stability estimated from the winds over the sea",
    Quality.NEUTRAL_ASSUMED: "stability unknown: assumed neutral",
    Quality.OBUKHOV_CLAMPED: "very stable or unstable (|L| < 100 m): the laws reach their bounds",
    Quality.ROTOR_ABOVE_LAYER: "rotors reach above the boundary layer",
    Quality.ROTOR_VEER_ESTIMATED: "rotor veer scaled from part of the rotor, or unknown",
    Quality.POINT_ABOVE_LAYER: "a point of waked_wind lies above the layer: it has no waked wind",
    Quality.WAKE_ONSET_CLAMPED: "deflection by Snaiki & Makki: the far wake starts at the rotor",
    Quality.HEAT_FLUX_CLAMPED: "stability from the winds held to a heat flux that is possible",
    Quality.PRESSURE_BEYOND_RANGE: "the pressure field at a rotor is beyond the linear range",
    Quality.INVERSION_DISPLACED: "the inversion moves by over half the layer's depth",
}


def label(flag: Quality) -> str:
    """The flag's word in ``flag_meanings``."""
    return str(flag.name).lower()


_MASKS = np.array(list(Quality), dtype=np.int32)
_LABELS = [label(flag) for flag in Quality]
COUNTED = "number of time steps that carry the flag"
SHARES = {
    "flag_time_share": "share of the time that carries the flag",
    "flag_loss_share": "share of the energy lost to wakes and blockage that carries the flag",
}


def flag_labels() -> xr.Variable:
    """The coordinate ``flag``."""
    return xr.Variable("flag", _LABELS, {"long_name": "quality flag"})


def flag_attrs() -> dict[str, Any]:
    """CF attributes of a ``quality`` variable (int32)."""
    return {
        "long_name": "what was missing, estimated or clamped",
        "flag_masks": _MASKS.copy(),
        "flag_meanings": " ".join(_LABELS),
    }


def bit(condition: Any, flag: Quality) -> Any:
    """`flag` where `condition` holds and 0 elsewhere, as int32."""
    return condition.astype(np.int32) * np.int32(flag)


def count_flags(quality: xr.DataArray, dims: list[Any] | None = None) -> xr.DataArray:
    """How many elements carry each flag, along the new dimension ``flag``."""
    over = list(quality.dims) if dims is None else dims
    counts = ((quality.variable & xr.Variable("flag", _MASKS)) != 0).sum(over).astype(np.int32)
    coords = {
        name: c.variable for name, c in quality.coords.items() if set(over).isdisjoint(c.dims)
    }
    coords["flag"] = flag_labels()
    return xr.DataArray(counts, coords, name=quality.name, attrs={"long_name": COUNTED})


def flag_sums(quality: np.ndarray, weight: np.ndarray, loss: np.ndarray) -> dict[str, np.ndarray]:
    """The steps, their time and their `loss` of energy: with each flag, and last of all steps."""
    kinds = np.unique(quality)
    marked, kind = np.ones((kinds.size, _MASKS.size + 1)), kinds.searchsorted(quality)
    marked[:, :-1] = kinds[:, None] & _MASKS != 0
    amounts = None, weight, weight * np.where(np.isnan(loss), 0, loss)
    sums = [np.bincount(kind, amount) for amount in amounts] @ marked
    return dict(zip(("flag_count", *SHARES), sums, strict=True))


def flag_share(name: str, sums: Mapping[str, np.ndarray]) -> np.ndarray:
    """One of the :data:`SHARES`, from :func:`flag_sums`."""
    return sums[name][..., :-1] / np.where(sums[name][..., -1:] != 0, sums[name][..., -1:], np.nan)


def flag_shares(
    quality: xr.Variable, weight: xr.Variable, loss: xr.Variable, along: str
) -> dict[str, xr.Variable]:
    """The shares of the time and of a `loss` of power that lie in the steps with each ``flag``."""

    def shares(*steps: np.ndarray) -> tuple[np.ndarray, ...]:
        sums = flag_sums(*map(np.ravel, np.broadcast_arrays(*steps)))
        return tuple(flag_share(name, sums) for name in SHARES)

    given = quality, weight, loss
    found = xr.apply_ufunc(
        shares,
        *given,
        input_core_dims=[[along] * (along in each.dims) for each in given],
        output_core_dims=[["flag"]] * len(SHARES),
        vectorize=True,
        dask="parallelized",
        output_dtypes=[float] * len(SHARES),
        dask_gufunc_kwargs={"output_sizes": {"flag": _MASKS.size}, "allow_rechunk": True},
    )
    for share, text in zip(found, SHARES.values(), strict=True):
        share.attrs = {"units": "1", "long_name": text}
    return dict(zip(SHARES, found, strict=True))
