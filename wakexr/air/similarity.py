"""Monin-Obukhov similarity. `stability` is the inverse Obukhov length 1/L, positive in stable air.

Unstable air follows Dyer (1974) as integrated by Paulson (1970), and stable air Beljaars &
Holtslag (1991), as in ECMWF's model. All are continuous through neutral, and level beyond a bound.
"""

from typing import Any

import numpy as np

PROFILE_RANGE = (-10.0, 2.0)
"""Profiles take z/L in this range."""
MIXING_LIMIT = 0.01
"""Mixing, turbulence and the depth of unstable air take 1/L up to this size."""
NEUTRAL_LENGTH = 500.0
"""Air is classed as neutral if |L| exceeds this (Gryning et al. 2007)."""
STABILITY_CLASSES = ("unstable", "neutral", "stable")
_B, _C, _D = 2 / 3, 5.0, 0.35


def _parts(height: Any, stability: Any) -> tuple[Any, Any, Any, Any]:
    zeta = np.clip(height * stability, *PROFILE_RANGE)
    stable = np.maximum(zeta, 0)
    tail = _B * ((stable - _C / _D) * np.exp(-_D * stable) + _C / _D)
    return zeta < 0, (1 - 16 * np.minimum(zeta, 0)) ** 0.25, stable, tail


def psi_momentum(height: Any, stability: Any) -> Any:
    """ψ_m in U = (u*/κ) (ln(z/z0) − ψ_m)."""
    unstable, x, zeta, tail = _parts(height, stability)
    convective = np.log((1 + x) ** 2 * (1 + x * x) / 8) - 2 * np.arctan(x) + np.pi / 2
    return np.where(unstable, convective, -zeta - tail)


def psi_heat(height: Any, stability: Any) -> Any:
    """ψ_h, the same for temperature and humidity."""
    unstable, x, zeta, tail = _parts(height, stability)
    return np.where(unstable, 2 * np.log((1 + x * x) / 2), 1 - (1 + 2 * zeta / 3) ** 1.5 - tail)


def mixing(stability: Any, height: Any) -> Any:
    """1/φ_m: the eddy diffusivity over that of neutral air at the same u* (Troen & Mahrt 1986)."""
    zeta = height * np.clip(stability, -MIXING_LIMIT, MIXING_LIMIT)
    stable = 1 + zeta * (1 + _B * (1 + _C - _D * zeta) * np.exp(-_D * zeta))
    return np.where(zeta < 0, (1 - 16 * np.minimum(zeta, 0)) ** 0.25, 1 / np.maximum(stable, 1))


def stability_class(stability: np.ndarray) -> np.ndarray:
    """The place in :data:`STABILITY_CLASSES`, or -1 for NaN."""
    clear = abs(stability) * NEUTRAL_LENGTH > 1 - 1e-6
    return np.fmax(1 + np.sign(stability) * clear, -1).astype(np.int32)
