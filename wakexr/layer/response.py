"""The layer's response to a force, in Fourier space (Smith & Gribben, Eqs. 18-27 and A1-A3).

Everything here is in SI units and in axes along the wind and to its left. With a and b the
wavenumbers along these axes, σ = U a and G = H Φ, putting Eq. 25 into Eq. 27 cancels D² + f²:

    Δ = σ (D² + f²) − i D κ² G
    û = [(σ D − i G b²) F̂a + (σ f + i G a b) F̂b] / Δ
    v̂ = [(−σ f + i G a b) F̂a + (σ D − i G a²) F̂b] / Δ
    η̂ = −H [a (D F̂a + f F̂b) + b (D F̂b − f F̂a)] / Δ
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from wakexr.core.wind import along_and_across


class Layer(NamedTuple):
    """The atmosphere as bare SI numbers or arrays. The direction is measured on the map."""

    wind_speed: Any
    wind_direction: Any
    layer_depth: Any
    reduced_gravity: Any
    buoyancy_frequency: Any
    rayleigh_friction: Any
    coriolis_parameter: Any
    diffusivity: Any
    air_density: Any


class Spectra(NamedTuple):
    """Transforms of the wind perturbation (along and to the left), of η and of the pressure."""

    along: np.ndarray
    across: np.ndarray
    displacement: np.ndarray
    pressure: np.ndarray


def wind_wavenumbers(kx: Any, ky: Any, direction: float) -> tuple[np.ndarray, np.ndarray]:
    """Wavenumbers along and across the wind. Round-off does not move a mode off the line σ = 0."""
    a, b = along_and_across(kx, ky, direction)
    return np.where(np.abs(a) < 1e-10 * np.abs(b), 0.0, a), b


def wind_force(forces: Sequence[np.ndarray], direction: float) -> tuple[np.ndarray, np.ndarray]:
    """``[drag]`` or ``[force_x, force_y]`` as a force along the wind and to its left."""
    if len(forces) == 1:
        return -forces[0], np.broadcast_to(0.0, forces[0].shape)
    return along_and_across(forces[0], forces[1], direction)


def pressure_coefficient(sigma: np.ndarray, kappa: np.ndarray, layer: Layer) -> np.ndarray:
    """Φ of Eqs. 21-22: waves radiate upward where σ² > f², and decay with height elsewhere."""
    excess = sigma**2 - layer.coriolis_parameter**2
    size = layer.buoyancy_frequency * np.sqrt(np.abs(excess)) / np.where(kappa > 0, kappa, np.inf)
    return layer.reduced_gravity + size * np.where(excess > 0, 1j * np.sign(sigma), 1)


def response(
    force_along: Any,
    force_across: Any,
    kx: np.ndarray,
    ky: np.ndarray,
    layer: Layer,
    *,
    rigid_lid: bool = False,
) -> Spectra:
    """The flow that a force (an acceleration) drives in one atmosphere."""
    fa, fb = force_along, force_across
    speed, depth, f = layer.wind_speed, layer.layer_depth, layer.coriolis_parameter
    a, b = wind_wavenumbers(kx, ky, layer.wind_direction)
    kappa2 = kx**2 + ky**2
    origin = kappa2 == 0
    sigma = speed * a
    d = 1j * sigma + (layer.rayleigh_friction + layer.diffusivity * kappa2)
    push_a, push_b = d * fa + f * fb, d * fb - f * fa
    divergence = a * push_a + b * push_b

    if rigid_lid:
        scale = 1 / (d * np.where(origin, 1, kappa2))
        curl = (b * fa - a * fb) * scale
        along, across = np.where(origin, fa / d, b * curl), np.where(origin, fb / d, -a * curl)
        pressure = -1j * layer.air_density * divergence * scale
        return Spectra(along, across, np.zeros_like(pressure), pressure)

    phi = pressure_coefficient(sigma, np.sqrt(kappa2), layer)
    ig = 1j * depth * phi
    inertia = d * d + f * f
    delta = sigma * inertia - d * kappa2 * ig
    degenerate = delta == 0
    scale = 1 / np.where(degenerate, 1, delta)
    turn = ig * (b * fa - a * fb)
    along, across = (sigma * push_a - b * turn) * scale, (sigma * push_b + a * turn) * scale
    displacement = -depth * divergence * scale
    pressure = phi * displacement

    # Δ vanishes at the origin, and on the line σ = 0 if Φ does too. Divide by σ and take the limit,
    # in which Φ/σ = iN/κ. A part of η that is odd in σ has no limit and keeps its principal value.
    at = np.nonzero(degenerate)
    kappa = np.sqrt(kappa2[at])
    waves = depth * layer.buoyancy_frequency * kappa
    limit = inertia[at] + d[at] * waves
    along[at] = (push_a[at] + waves * np.broadcast_to(fa, d.shape)[at]) / limit
    across[at] = push_b[at] / limit
    free_surface = layer.reduced_gravity == 0 and layer.buoyancy_frequency * f == 0
    # Near the origin η goes as 1/(C + HNκ), a spike that narrows as N grows. Its peak would lift
    # the whole domain, so the origin takes the harmonic mean of κ over its cell.
    if free_surface and speed:
        lowest = 0.284 * np.sqrt(np.min(kappa2, where=~origin, initial=1.0))
        waves = depth * layer.buoyancy_frequency * np.maximum(kappa, lowest)
        displacement[at] = -depth * push_a[at] / (speed * (inertia[at] + d[at] * waves))
    else:
        displacement[at] = 0
    pressure[at] = -1j * depth * layer.buoyancy_frequency * np.sign(b[at]) * across[at]
    return Spectra(along, across, displacement, layer.air_density * pressure)
