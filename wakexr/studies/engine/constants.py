"""What ``constants=`` sets: the wakes' fitted constants, and factors on their layer."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from wakexr.core.constants import LEAST_DEPTH
from wakexr.core.errors import InputError, nearest
from wakexr.core.quality import Quality, bit
from wakexr.core.schema import Variable
from wakexr.core.units import scalar, take
from wakexr.farm_flow.equations import Fitted
from wakexr.studies.engine.inputs import Inputs

CONSTANTS = {
    "eddy_length": Variable("m", "distance over which a wake deepens linearly", 100, 1e5),
    "mixing_length": Variable("m", "distance over which a wake's excess mixes out", 1e3, 3e4),
    "shear_turbulence": Variable("1", "turbulence intensity of a wake's own shear", 0, 0.3),
    "wave_depth": Variable("m", "least depth for waves on the inversion", 0, 2e3),
    "wake_top": Variable("1", "least height of a wake, over that of its rotor's tip", 1, 5),
}
"""The unit and the allowed values of each field of :class:`Fitted`."""
FACTORS = {
    "wake_depth": Variable("1", "factor on the depth of the layer that wakes fill", 0.2, 5),
    "wake_friction": Variable("1", "factor on the friction that ends a wake", 0.1, 10),
    "stability_contrast": Variable("1", "factor on the wakes' response to stability", 0.2, 5),
}
"""The same for :class:`Factors`."""
ABOUT = CONSTANTS | FACTORS
_CONTRAST_LENGTH = 200.0
"""The Obukhov length at which three quarters of the contrast act, in the logarithm."""


class Factors(NamedTuple):
    """Corrections to the layer that wakes spread in. The free wind at the hubs stays as it is.

    The contrast divides depth and friction in very stable air, and multiplies them in very
    unstable air.
    """

    wake_depth: float = 1.0
    wake_friction: float = 1.0
    stability_contrast: float = 1.0

    def applied(self, inputs: Inputs) -> Inputs:
        if self == Factors():
            return inputs
        weather, flags = xr.apply_ufunc(
            self._scaled,
            inputs.weather,
            input_core_dims=[["cluster"]],
            output_core_dims=[["cluster"], []],
            dask="parallelized",
            dask_gufunc_kwargs={"meta": (np.empty(0, inputs.weather.dtype), np.empty(0, np.int32))},
        )
        quality = inputs.quality.copy(data=(inputs.quality.variable | flags).data)
        return replace(inputs, weather=weather, quality=quality)

    def _scaled(self, weather: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        weather = weather.copy()
        gain = self.stability_contrast ** -np.tanh(
            _CONTRAST_LENGTH * weather["inverse_obukhov_length"]
        )
        depth = weather["layer_depth"] * self.wake_depth * gain
        weather["layer_depth"] = np.maximum(depth, LEAST_DEPTH)
        weather["rayleigh_friction"] *= self.wake_friction * gain
        return weather, bit((depth < LEAST_DEPTH).any(axis=-1), Quality.LAYER_DEPTH_CLAMPED)


class Tuning(NamedTuple):
    """All the constants. Those from a calibration carry its errors.

    Each of the `deviations` is one standard deviation of an error that is independent of the
    others: it holds factors on the constants that it names. `model_error` is what the constants
    cannot mend, as a share of a loss.
    """

    fitted: Fitted = Fitted()
    factors: Factors = Factors()
    deviations: tuple[dict[str, float], ...] = ()
    model_error: float | None = None

    @classmethod
    def of(cls, given: Any) -> Self:
        """From the keyword ``constants``."""
        if isinstance(given, cls):
            return given
        if given is None or isinstance(given, Fitted):
            return cls(given or Fitted())
        tuning = cls()
        if isinstance(given, xr.Dataset):  # it may hold other variables, such as errors and scores
            tuning = cls(Fitted(), Factors(), *_errors(given))
            given = {name: given[name] for name in ABOUT if name in given} or None
        if not isinstance(given, Mapping):
            raise InputError(
                "constants must be a dict or a Dataset, as in {'shear_turbulence': 0.06}, with "
                f"some of: {', '.join(ABOUT)}. Open a saved calibration with wx.open_result."
            )
        values = {}
        for name, value in given.items():
            if name not in ABOUT:
                raise InputError(f"There is no constant {name!r}. {nearest(name, ABOUT, 0.8)}")
            about, what = ABOUT[name], f"The constant '{name}'"
            values[name] = float(about.check(scalar(value, about.unit, what), what))
        return tuning._with(values)

    @property
    def values(self) -> dict[str, float]:
        return self.fitted._asdict() | self.factors._asdict()

    def times(self, factors: Mapping[str, float]) -> Self:
        """With the constants of these names multiplied, within their ranges."""
        values = self.values
        return self._with(
            {
                name: float(np.clip(values[name] * factor, ABOUT[name].low, ABOUT[name].high))
                for name, factor in factors.items()
            }
        )

    def either_way(self) -> Iterator[tuple[Self, Self]]:
        """For each independent error, the constants one standard deviation up and down."""
        for factors in self.deviations:
            yield self.times(factors), self.times({n: 1 / f for n, f in factors.items()})

    def _with(self, values: Mapping[str, float]) -> Self:
        return self._replace(
            fitted=self.fitted._replace(**{n: v for n, v in values.items() if n in CONSTANTS}),
            factors=self.factors._replace(**{n: v for n, v in values.items() if n in FACTORS}),
        )


def _errors(fit: xr.Dataset) -> tuple[tuple[dict[str, float], ...], float | None]:
    if not {"covariance", "model_error"} <= set(fit.variables):
        return (), None
    covariance = take(fit, "covariance", "1", "The calibration")
    variances, axes = np.linalg.eigh(covariance.values)
    names = covariance["constant"].values.tolist()
    deviations = np.exp(axes * np.sqrt(variances.clip(min=0))).T.tolist()
    return (
        tuple(dict(zip(names, factors, strict=True)) for factors in deviations),
        float(take(fit, "model_error", "1", "The calibration")),
    )


def same_constants(one: xr.Dataset, other: xr.Dataset) -> bool:
    """Whether two results record the same constants and factors."""
    return all(one.attrs.get(n) == other.attrs.get(n) for n in ("constants", "layer_factors"))


def as_text(values: Fitted | Factors) -> str:
    """What a result's attribute records of these constants."""
    return ", ".join(
        f"{name}={value:g} {ABOUT[name].unit}".removesuffix(" 1")
        for name, value in values._asdict().items()
    )
