"""Fourier transforms of real fields, 16 lines at a time, for the loops over many hours.

They take half of SciPy's time, since they use the processor's whole width. FFTW would do so too,
but would bring the GPL with it. A drag's empty columns and a map's unwanted ones are left out.

A spectrum is (block, k, real or imaginary, lane). The lanes run through the modes l ≥ 0, and k is
in the order of ``fftfreq``. It holds amplitudes, so it can be inverted on a grid of any size.
"""

from functools import lru_cache
from math import cos, pi, sin
from typing import NamedTuple, Self

import numpy as np

from wakexr.farm_flow import launch
from wakexr.farm_flow.compiled import Complex, aligned, kernel, part, traced
from wakexr.farm_flow.lanes import LANES, Numbers
from wakexr.studies.maps.domain import Footprint


def padded(size: int) -> int:
    return -(-size // LANES) * LANES


def spectrum_shape(ny: int, nx: int) -> tuple[int, ...]:
    """Two-cell waves have no direction of travel, so they are never inverted."""
    return padded(ny // 2) // LANES, nx, 2, LANES


def as_complex(spectrum: np.ndarray, ny: int) -> np.ndarray:
    """A spectrum as ``rfft2`` lays out that of a field (x, y)."""
    nx, both = spectrum.shape[1], np.hstack(spectrum[:, :, 0] + 1j * spectrum[:, :, 1])
    both[nx // 2] = 0
    return np.pad(both[:, : ny // 2], [(0, 0), (0, 1)]) * (nx * ny)


class Sources(NamedTuple):
    """A footprint in blocks of 16 columns. Block b has the entries start[b] to start[b + 1], each
    of which is a ``turbine`` and its weights ``along_x``.
    """

    start: np.ndarray
    turbine: np.ndarray
    along_x: np.ndarray
    first_row: np.ndarray
    along_y: np.ndarray
    height: int
    width: int

    @classmethod
    def of(cls, at: Footprint) -> Self:
        height, width = (side.stop - side.start for side in (at.rows, at.columns))
        count, taps = at.along_x.shape
        block, lane = np.divmod(at.corners[:, 1:] + np.arange(taps), LANES)
        keys, entry = np.unique(block * count + np.arange(count)[:, None], return_inverse=True)
        along_x = aligned(keys.size, LANES)
        along_x[entry.reshape(lane.shape), lane] = at.along_x
        start = np.searchsorted(keys, np.arange(block.max() + 2) * count)
        rows = at.corners[:, 0].copy(), at.along_y.astype(np.float32)
        return cls(start, keys % count, along_x, *rows, height, width)


class Fourier(NamedTuple):
    """One thread's room for grids up to a size. Sides must have no prime factor over 5."""

    lines: np.ndarray
    half: np.ndarray

    @classmethod
    def of(cls, ny: int, nx: int) -> Self:
        lines = aligned(3, padded(max(ny, nx)), 2, LANES)
        return cls(lines, aligned(padded(ny // 2) * padded(nx) // LANES, 2, LANES))

    def forward(
        self, out: np.ndarray, load: np.ndarray, sources: Sources, row: int, column: int, ny: int
    ) -> None:
        """The spectrum of each turbine's `load`, on a footprint from this row and column on."""
        turns, end = (_turns(ny), _turns(out.shape[1])), row + sources.height
        assert 0 <= row < end <= ny and 0 <= column <= out.shape[1] - sources.width
        launch.call(_forward, out, load, *sources, row, column, *turns, *self)

    def inverse(
        self,
        out: np.ndarray,
        spectra: np.ndarray,
        modes: int,
        shape: tuple[int, int],
        rows: np.ndarray,
        columns: range,
    ) -> None:
        """The fields of the first `modes` of l on a grid of this `shape`, over the same domain.

        `out` (field, row, column) gets these `rows` and at least these `columns`, and its width is
        :func:`padded`. The `spectra` are left empty, for the next step's sums.
        """
        ends, turns = (columns.start // LANES * LANES, columns.stop), map(_turns, shape)
        launch.call(_inverse, out, spectra, modes, rows, *ends, *turns, *self)


@lru_cache(maxsize=256)
def _turns(size: int) -> np.ndarray:
    return np.exp(-2j * np.pi * np.arange(size) / size).astype(np.complex64).view(np.float32)


@kernel
def _forward(
    out: np.ndarray,
    load: np.ndarray,
    start: np.ndarray,
    turbine: np.ndarray,
    x_weights: np.ndarray,
    first_row: np.ndarray,
    y_weights: np.ndarray,
    _height: int,
    width: int,
    row: int,
    column: int,
    along_y: np.ndarray,
    along_x: np.ndarray,
    lines: np.ndarray,
    half: np.ndarray,
) -> None:
    """`along_y` and `along_x` are the turns of the two sides, with two numbers for each point."""
    line, done = lines[0], lines[2]
    run, scale = (start.size - 1) * LANES, 4 / (along_y.size * along_x.size)
    for b in range(start.size - 1):
        _clear(line, along_y.size // 2)
        for entry in range(start[b], start[b + 1]):
            n = turbine[entry]
            for j in range(y_weights.shape[1]):
                _spread(line, row + first_row[n] + j, x_weights, entry, load[n] * y_weights[n, j])
        _transform(done, lines, along_y)
        for block in range(len(out)):
            _transpose(half, block * run + b * LANES, done, block * LANES)
    for block in range(len(out)):
        _clear(line, along_x.size // 2)
        _add(line, column, half, block * run, width, (scale, scale))
        _transform(out[block], lines, along_x)


@traced
def _spread(line: np.ndarray, j: Numbers, weights: np.ndarray, n: Numbers, share: Numbers) -> None:
    line[j, 0] += share * weights[n]


@kernel
def _inverse(
    out: np.ndarray,
    spectra: np.ndarray,
    modes: int,
    rows: np.ndarray,
    first: int,
    end: int,
    along_y: np.ndarray,
    along_x: np.ndarray,
    lines: np.ndarray,
    half: np.ndarray,
) -> None:
    """A real field is the real part of the forward transform of its conjugate spectrum."""
    (fields, blocks, nx, _, _), line, done = spectra.shape, lines[0], lines[2]
    run, below = blocks * LANES, nx // 2 - 1
    zero = 0 * first  # numba would compile a constant's own copy of each part
    for field in range(fields):
        for block in range(blocks):
            spectrum = spectra[field, block]
            _clear(line, along_x.size // 2)
            _add(line, zero, spectrum, zero, nx // 2, (1.0, -1.0))
            _add(line, along_x.size // 2 - below, spectrum, nx - below, below, (1.0, -1.0))
            _clear(spectrum, nx)
            _transform(done, lines, along_x)
            for i in range(first, end, LANES):
                _transpose(half, i // LANES * run + block * LANES, done, i)
        for i in range(first, end, LANES):
            _clear(line, along_y.size // 2)
            # Each mode but the first stands for its opposite too.
            _add(line, zero, half, i // LANES * run, modes, (2.0, 2.0))
            _add(line, zero, half, i // LANES * run, zero + 1, (-1.0, -1.0))
            _transform(done, lines, along_y)
            for j in range(rows.size):
                _put_real(out, field, j, i, done, rows[j])


@part
def _clear(line: np.ndarray, count: int) -> None:
    for n in range(count):
        _put_zero(line, n)


@traced
def _put_zero(line: np.ndarray, n: Numbers) -> None:
    line[n, 0] = line[n, 1] = 0.0


@part
def _add(line: np.ndarray, at: int, values: np.ndarray, first: int, count: int, by: tuple) -> None:
    """Add so many `values`, with their real and imaginary parts multiplied `by` two factors."""
    for n in range(count):
        _add_one(line, at + n, values, first + n, by)


@traced
def _add_one(line: np.ndarray, at: Numbers, values: np.ndarray, n: Numbers, factors: tuple) -> None:
    for side, factor in enumerate(factors):
        line[at, side] += factor * values[n, side]


@traced
def _put_real(
    out: np.ndarray, field: Numbers, j: Numbers, i: Numbers, line: np.ndarray, n: Numbers
) -> None:
    out[field, j, i:] = line[n, 0]


@part
def _transpose(out: np.ndarray, at: int, line: np.ndarray, first: int) -> None:
    for side in range(2):
        _transpose_square(out, at, line, first, side)


@traced
def _transpose_square(
    out: np.ndarray, at: Numbers, line: np.ndarray, first: Numbers, side: Numbers
) -> None:
    """Four perfect shuffles turn 16 by 16 numbers about their diagonal."""
    rows, middle = [line[first + n, side] for n in range(LANES)], LANES // 2
    halves = [[start + n // 2 + n % 2 * LANES for n in range(LANES)] for start in (0, middle)]
    for _ in range(4):
        rows = [rows[n].picked(half, rows[n + middle]) for n in range(middle) for half in halves]
    for n, values in enumerate(rows):
        out[at + n, side] = values


@part
def _transform(out: np.ndarray, lines: np.ndarray, turns: np.ndarray) -> None:
    """The transform of the first of the `lines`, by Stockham's method. It overwrites two."""
    left, stride, now = turns.size // 2, 1, 0
    while left > 1:
        radix = 4 if left % 4 == 0 else 5 if left % 5 == 0 else 3 if left % 3 == 0 else 2
        left //= radix
        into, line = out if left == 1 else lines[1 - now], lines[now]
        for p in range(left):
            for q in range(stride):
                place = q + stride * p, stride * left, q + stride * p * radix, stride, stride * p
                if radix == 4:
                    _butterfly(into, line, turns, place, (0, 0, 0, 0))
                elif radix == 5:
                    _butterfly(into, line, turns, place, (0, 0, 0, 0, 0))
                elif radix == 3:
                    _butterfly(into, line, turns, place, (0, 0, 0))
                else:
                    _butterfly(into, line, turns, place, (0, 0))
        stride, now = stride * radix, 1 - now


@traced
def _butterfly(
    into: np.ndarray, line: np.ndarray, turns: np.ndarray, place: tuple, legs: tuple
) -> None:
    """A transform of as many points as there are `legs`, whose number is fixed as it compiles."""
    (first, apart, to, stride, turn), radix = place, len(legs)
    a = [Complex(*(line[first + n * apart, side] for side in range(2))) for n in range(radix)]
    for k in range(radix):
        # Opposite points share a cosine and a sine, so the compiler finds most terms twice.
        value = a[0] if radix % 2 else a[0] + a[radix // 2] * (-1.0) ** k
        for n in range(1, (radix + 1) // 2):
            even, odd = (round(f(2 * pi * n * k / radix), 15) for f in (cos, sin))
            value += (a[n] + a[-n]) * even + (a[-n] - a[n]).turned() * odd
        if k:
            value *= Complex(turns[2 * k * turn], turns[2 * k * turn + 1])
        into[to + k * stride, 0], into[to + k * stride, 1] = value.re, value.im
