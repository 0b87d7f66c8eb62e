"""The layer's response to one turbine, less its direct wake: blockage, waves and Coriolis force.

The direct wake is narrow, and `far_wake` has it in closed form. What is left is smooth far from
its source, so it is split into bands of scale, each transformed on a small grid of its own that
points downwind. Their sum is a Green's function from 500 m to thousands of kilometres.

A table is (y, x, strength), for a turbine's two strengths: its thrust, and the excess of that. It
holds the side y ≥ 0 alone, and only as far out as the layout needs. So the transform is written as
two products of matrices, which can leave the rest out, and can take any wavenumbers.
"""

from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy import sqrt, where

from wakexr.farm_flow import equations
from wakexr.farm_flow.compiled import LANE, Complex, aligned, part, traced, zeros
from wakexr.farm_flow.lanes import LANES, Numbers
from wakexr.farm_flow.state import COARSEST_CELL
from wakexr.layer.grid import fast_size

_SIDE = 32e3
BANDS = 5
RATIO = 4
REACH = 15 / 32
"""A band ends at this share of its grid's side, short of where its waves repeat."""
_CLOSE = 4
"""A table that is read within so many cells needs only every second mode across the wind. The
turbine's images then stand 28 cells away, which is about where the band ends anyway."""
BATCH = 32
"""So many blocks of points are looked up at a time. It is a power of two."""
DEFICIT, EVEN_CROSSWIND, ODD_CROSSWIND = range(3)
"""What a table can hold. The last changes its sign with y."""


class Bands(NamedTuple):
    """What does not depend on the weather, for one cell size. Wavenumbers are in 1/km, and
    along l the even modes come first.

    ``wavenumbers`` is (band, k or l, mode), and ``source`` and ``per_kappa`` (band, l, k).
    ``across`` (even or odd, y, l) transforms along l, and ``along`` (band, run, term) along k. A
    run is 8 cells of x with both strengths, and one starts at every fourth cell.
    """

    wavenumbers: np.ndarray
    source: np.ndarray
    per_kappa: np.ndarray
    across: np.ndarray
    along: np.ndarray
    fade: np.ndarray


class Tables(NamedTuple):
    """``values`` is (cluster, band, y, x and strength), of which ``extent`` (cluster, band) cells
    around the turbine are filled from every ``stride``-th mode of l.
    ``per_cell`` is of the finest, and the three before it are scratch. If each lane has tables of
    its own, they lie so many numbers ``apart``.
    """

    values: np.ndarray
    extent: np.ndarray
    stride: np.ndarray
    spectra: np.ndarray
    cells: np.ndarray
    shares: np.ndarray
    per_cell: np.float32
    rigid_lid: bool
    apart: int = 0


def cell_used(cell_size: float) -> float:
    """The finest table's cell: the largest up to `cell_size` and 500 m that suits the grids."""
    return _SIDE / (2 * RATIO * fast_size(_SIDE / min(cell_size, COARSEST_CELL) / (2 * RATIO)))


def reach(band: Numbers) -> Numbers:
    """How far from the turbine a band's table is read, in m."""
    return REACH * _SIDE * RATIO**band


def bands(cell_size: float, fitted: equations.Fitted) -> Bands:
    cell = cell_used(cell_size)
    # Only for the cache's key, so that the bands follow a formula that is replaced at run time.
    formulas = equations.source_spectrum, equations.excess_spectrum, equations.smooth_step
    return _bands(cell, round(_SIDE / cell), fitted, (*formulas, equations.SOURCE_WIDTH))


@lru_cache(maxsize=2)
def _bands(cell: float, n: int, fitted: equations.Fitted, _formulas: tuple) -> Bands:
    modes, cells = np.arange(-(-n // (2 * LANES)) * LANES), cell * float(RATIO) ** np.arange(BANDS)
    # Each has a row for k and one for l. A mode's share of the spectrum includes its opposite's.
    even = 2 * np.pi * modes / n, np.where(modes, 2, 1) / n
    phase, share = np.stack([_crowded(modes, n), even], axis=1)
    wavenumbers = phase / cells[:, None, None]
    k = wavenumbers[:, 0]
    kappa2 = k[:, None] ** 2 + wavenumbers[:, 1, :, None] ** 2
    split = kappa2 * (cells[:, None, None] * COARSEST_CELL / cell) ** 2
    finer = (1 + split) * np.exp(-split)
    coarser = (1 + RATIO**2 * split) * np.exp(-(RATIO**2) * split)
    finer[0], coarser[-1] = 1, 0
    # The sinc undoes the smoothing of linear interpolation.
    weight = share * (modes < n // 2) / np.sinc(phase / (2 * np.pi)) ** 2
    source = equations.source_spectrum(kappa2) * (finer - coarser)
    source *= weight[0] * weight[1, :, None] / cells[:, None, None] ** 2

    x, y = np.arange(n) - n // 2, np.arange(n // 2)[:, None]
    strengths = np.stack([np.ones(k.shape), equations.excess_spectrum(k, fitted)], axis=-1)
    waves = np.exp(1j * phase[0, :, None] * x)[:, :, None] * strengths[:, :, None]
    along = np.concatenate([waves.real, -waves.imag], axis=1).reshape(BANDS, -1, 2, 2 * n)
    runs: Any = np.lib.stride_tricks.sliding_window_view(along, LANES, axis=-1)[..., ::8, :]
    along = runs.transpose(0, 3, 1, 4, 2).reshape(BANDS, runs.shape[3], -1)
    fade = equations.smooth_step(6 - 6 * np.hypot(x, y) / (REACH * n)).repeat(2, axis=1)
    across = np.array([np.cos(phase[1] * y), np.sin(phase[1] * y)])
    order = np.argsort(modes % 2, kind="stable")
    wavenumbers[:, 1], across = wavenumbers[:, 1, order], across[..., order]
    source, kappa2 = source[:, order], kappa2[:, order]
    arrays = (1e3 * wavenumbers, source, 1e-3 / np.sqrt(kappa2), across, along, fade)
    made = Bands(*(aligned(*array.shape) for array in arrays))
    for target, array in zip(made, arrays, strict=True):
        target[...] = array
    return made


def _crowded(modes: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Phases for each cell along the wind, and the share of the range from 0 to π that each has.

    A wake fades over U/C, which can be many times a grid's side. With even phases the grid would
    repeat, and the wake would come in again from upwind. These are 8 times closer near zero, where
    a long wake has its spectrum, and turn even so smoothly that their sum stays accurate.
    """
    middle, end = (modes + 0.5) / 2, np.arcsinh(np.sinh(n / 4) / 8)
    slope = np.cosh(middle) / np.hypot(8, np.sinh(middle)) / 2
    return np.pi * np.arcsinh(np.sinh(middle) / 8) / end, slope / end


def empty_tables(bands: Bands, furthest: np.ndarray, rigid_lid: bool) -> Tables:
    """Room for look-ups up to `furthest` metres from the turbine, by cluster."""
    per_cell, modes, every = len(bands.fade) * 2 / _SIDE, bands.source.shape[1], np.arange(BANDS)
    needed = np.minimum(furthest[:, None], reach(every)) * per_cell / RATIO**every
    extent = (needed + 0.01).astype(np.int64) + 2
    for band in range(BANDS):
        finer = extent[:, band - 1] // RATIO + 1 if band else 0
        extent[:, band] = -(-np.maximum(extent[:, band], finer) // 4) * 4
    stride = np.where(needed < _CLOSE, 2, 1)
    values = aligned(*extent.shape, *bands.fade.shape)
    spectra, shares = aligned(modes + 5, 2 * modes), aligned(BATCH, 3, LANES)
    cells = aligned(BATCH, LANES).view(np.int32)
    return Tables(values, extent, stride, spectra, cells, shares, np.float32(per_cell), rigid_lid)


@part
def tabulate(tables: Tables, bands: Bands, air: np.ndarray, field: int) -> None:
    """Fill the tables with this `field` for a unit of each strength."""
    for c in range(air.size):
        fill(tables.values[c], tables, bands, air, c, field)


@part
def fill(
    values: np.ndarray, tables: Tables, bands: Bands, air: np.ndarray, c: int, field: int
) -> None:
    """Put the tables of cluster c into `values`."""
    modes = bands.source.shape[1]
    spectrum, rows = tables.spectra[:modes], tables.spectra[modes:]
    across, middle = bands.across[int(field == ODD_CROSSWIND)], bands.fade.shape[1] // 2
    for band in range(BANDS - 1, -1, -1):
        stride, cells = tables.stride[c, band], tables.extent[c, band]
        layer, used = _scaled(air, c, tables.rigid_lid, stride), modes // stride
        for i in range(0, modes, LANES):
            column = _column(bands, layer, band, i)
            for j in range(used):
                if field == DEFICIT:
                    _deficit(spectrum, bands, layer, column, j)
                else:
                    _crosswind(spectrum, bands, layer, column, j, field == ODD_CROSSWIND)
        for j in range(0, cells, 4):
            for i in range(0, 2 * modes, 2 * LANES):
                tile = _no_tile(i)
                for k in range(used):
                    tile = _add_across(tile, across, spectrum, j, k, i)
                _store_rows(rows, tile, i)
            for i in range(middle - 2 * cells, middle + 2 * cells, LANES):
                tile = _no_tile(i)
                for k in range(0, 2 * modes, 2):
                    tile = _add_along(tile, rows, bands.along, band, k, i)
                _nest(values, tile, bands.fade, band, j, i)


class _Scaled(NamedTuple):
    """A layer in km and ks, which keeps |Δ|² within the range of float32. A rigid lid is the
    limit of a large G, in which the terms that are `free` of it vanish.
    """

    speed: Numbers
    friction: Numbers
    diffusivity: Numbers
    f: Numbers
    turning: Numbers
    inversion: Numbers
    waves: Numbers
    free: Numbers
    gain: Numbers


@traced
def _scaled(air: np.ndarray, c: Numbers, rigid_lid: Numbers, stride: Numbers) -> _Scaled:
    layer = air[c]
    return _Scaled(
        speed=layer.wind_speed,
        friction=layer.rayleigh_friction * 1e3,
        diffusivity=layer.diffusivity * 1e-3,
        f=layer.coriolis_parameter * 1e3,
        turning=layer.inertial_frequency * 1e3,
        inversion=where(rigid_lid, 1.0, layer.reduced_gravity * layer.layer_depth),
        waves=where(rigid_lid, 0.0, layer.buoyancy_frequency * layer.layer_depth),
        free=where(rigid_lid, 0.0, 1.0),
        gain=1e3 * stride / layer.layer_depth,
    )


class _Column(NamedTuple):
    """What the modes from i on share for every l: a, σ, and κ times the waves' part of iG."""

    band: Numbers
    i: Numbers
    a: Numbers
    sigma: Numbers
    radiating: Numbers
    trapped: Numbers


@traced
def _column(bands: Bands, layer: _Scaled, band: Numbers, i: Numbers) -> _Column:
    a = bands.wavenumbers[band, 0, i:]
    excess = (sigma := layer.speed * a) ** 2 - layer.f**2
    size, free = layer.waves * sqrt(abs(excess)), excess > 0
    return _Column(band, i, a, sigma, where(free, -size, 0.0), where(free, 0.0, size))


def _mode(bands: Bands, layer: _Scaled, column: _Column, j: Numbers) -> tuple[Numbers, ...]:
    """b, D, D², iG, Δ and Q, as in :mod:`wakexr.layer.response`. D/Q is the direct wake.

    Products are what this costs, so those that do not depend on l are kept together.
    """
    b, sigma = bands.wavenumbers[column.band, 1, j], column.sigma
    kappa2, per_kappa = column.a**2 + b * b, bands.per_kappa[column.band, j, column.i :]
    ig = Complex(column.radiating * per_kappa, layer.inversion + column.trapped * per_kappa)
    d = Complex(layer.friction + layer.diffusivity * kappa2, sigma)
    square = Complex(d.re * d.re - (sigma * sigma), d.re * (2.0 * sigma))
    free = layer.free * sigma
    delta = d.times(d * free - ig * kappa2, plus=Complex(free * layer.f**2, 0.0))
    return b, d, square, ig, delta, square + layer.turning**2


def _store(
    spectrum: np.ndarray,
    bands: Bands,
    column: _Column,
    j: Numbers,
    top: Complex,
    delta: Complex,
    q: Complex,
) -> None:
    """The source's spectrum times `top` over ΔQ."""
    value = top * delta.inverse(bands.source[column.band, j, column.i :]) * q.inverse()
    spectrum[j, column.i :], spectrum[j, column.i + spectrum.shape[0] :] = value.re, value.im


@traced
def _deficit(
    spectrum: np.ndarray, bands: Bands, layer: _Scaled, column: _Column, j: Numbers
) -> None:
    """(σD − iGb²)/Δ − D/Q over one denominator: a twin of the spectrum in `reference`."""
    b, d, square, ig, delta, q = _mode(bands, layer, column, j)
    turned = d * (column.sigma * (layer.gain * layer.free * (layer.turning**2 - layer.f**2)))
    pressed = square * (column.a**2 * layer.gain) + b * b * -(layer.turning**2 * layer.gain)
    _store(spectrum, bands, column, j, ig.times(pressed, plus=turned), delta, q)


@traced
def _crosswind(
    spectrum: np.ndarray, bands: Bands, layer: _Scaled, column: _Column, j: Numbers, odd: Numbers
) -> None:
    """The even or odd part of (σf − iGab)/Δ − f/Q. The odd one takes the i of its sines."""
    b, _, _, ig, delta, q = _mode(bands, layer, column, j)
    ab, even = column.a * b, layer.free * column.sigma * layer.f
    top = Complex(where(odd, ig.im * ab, even), where(odd, -ig.re * ab, 0.0))
    top = top * q + delta * where(odd, 0.0, -layer.turning)
    _store(spectrum, bands, column, j, top * layer.gain, delta, q)


@traced
def _no_tile(like: Numbers) -> Numbers:
    """The sums for 4 rows of a product of matrices, each 2 runs of lanes wide."""
    return (zeros(like),) * 8


def _added(tile: tuple, factors: list[Numbers], right: Any, *at: Numbers) -> Numbers:
    runs = [right[*at[:-1], at[-1] + first :] for first in (0, LANES)]
    return tuple(total + a * b for total, (a, b) in zip(tile, product(factors, runs), strict=True))


@traced
def _add_across(
    tile: tuple, across: np.ndarray, spectrum: np.ndarray, j: Numbers, k: Numbers, i: Numbers
) -> Numbers:
    return _added(tile, [across[j + n, k] for n in range(4)], spectrum, k, i)


@traced
def _store_rows(rows: np.ndarray, tile: tuple, i: Numbers) -> None:
    for n, total in enumerate(tile):
        rows[n // 2, i + n % 2 * LANES :] = total


@traced
def _add_along(
    tile: tuple, rows: Any, along: np.ndarray, band: Numbers, k: Numbers, i: Numbers
) -> Numbers:
    """Terms k and k + 1 lie side by side, so that each factor serves two runs of lanes."""
    factors = [rows[n, k:].picked((LANE % 2).tolist()) for n in range(4)]
    return _added(tile, factors, along, band, i >> 3, k * LANES)


@traced
def _nest(values: Any, tile: tuple, fade: Any, band: Numbers, j: Numbers, i: Numbers) -> None:
    """Fade a band out at its reach and add the coarser ones, so that one look-up gives all.

    The lanes are the two strengths at the eight points across two coarser cells.
    """
    middle, above = fade.shape[1] >> 1, np.minimum(band + 1, BANDS - 1)
    row, column, edges = j >> 2, middle + ((i - middle) >> 2), []
    for coarse in (values[above, row, column:], values[above, row + 1, column:]):
        left, right = (coarse.picked((LANE // 8 * 2 + LANE % 2 + n).tolist()) for n in (0, 2))
        edges.append(where(band < above, left + LANE // 2 % RATIO / RATIO * (right - left), 0.0))
    for n in range(4):
        even, odd = (tile[2 * n].picked((2 * LANE + m).tolist(), tile[2 * n + 1]) for m in (0, 1))
        coarser = edges[0] + n / RATIO * (edges[1] - edges[0])
        values[band, j + n, i:] = (even + odd) * fade[j + n, i:] + coarser
