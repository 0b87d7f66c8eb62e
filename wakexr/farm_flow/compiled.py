"""What kernels are written with. Numba takes the loops, and :func:`traced` their arithmetic."""

from collections.abc import Callable
from math import prod
from typing import Any

import numba
import numpy as np

from wakexr.farm_flow.lanes import FLOAT, LANES, Numbers, Value, cast, folded

f32, i32 = np.float32, np.int32
LANE = np.arange(LANES)

# Kernels allocate nothing, so they need no reference counts, which are slow to compile and to keep.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_njit: Any = numba.njit  # its annotations lack the options that follow
kernel = _njit(nogil=True, **_OPTIONS)
"""For a function that Python calls, through :func:`wakexr.farm_flow.launch.call`."""
part = _njit(no_cpython_wrapper=True, **_OPTIONS)
"""For a function that only kernels call."""
inlined = _njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)
TRACED: list[Callable] = []


def traced(function: Callable) -> Any:
    """Let kernels call `function`, which has no branch. It runs on Values, as they compile."""
    TRACED.append(function)
    return function


def record(floats: str, integers: str = "") -> np.dtype:
    """A record with these names of float32 and int32 fields."""
    return np.dtype([(n, f32) for n in floats.split()] + [(n, i32) for n in integers.split()])


def filled(dtype: np.dtype, shape: tuple[int, ...], **fields: Any) -> np.ndarray:
    """Records with these `fields`, and 0 in the others."""
    # Whole records are copied faster than single fields, so the first of each row is filled first.
    first, others = np.zeros((*shape[:-1], 1), dtype), {}
    for name, given in fields.items():
        if np.shape(values := distinct(given))[-1:] in ((), (1,)):
            first[name] = values
        else:
            others[name] = values
    records = first.repeat(shape[-1], axis=-1)
    for name, values in others.items():
        records[name] = values
    return records


def distinct(values: Any) -> Any:
    """`values`, or its first column alone if the others are only broadcast from that."""
    return values[..., :1] if getattr(values, "strides", ())[-1:] == (0,) else values


def aligned(*shape: int) -> np.ndarray:
    """Float32 zeros that start on a cache line. Pages that are never touched cost nothing."""
    room = np.zeros(prod(shape) + 16, f32)
    return room[-room.ctypes.data % 64 // 4 :][: room.size - 16].reshape(shape)


def in_lanes(dtype: np.dtype, size: int) -> np.ndarray:
    """Records like those of `dtype`, in which each field has lanes of float32."""
    names = dtype.names or ()
    return aligned(size * len(names) * LANES).view([(name, f32, LANES) for name in names])


@traced
def some(values: Value) -> Value:
    """Whether a number, or any of its lanes, is other than 0."""
    return (values != 0).bits() != 0 if values.is_wide else values != 0


@traced
def zeros(like: Value) -> Value:
    """Lanes of 0.0, to start a sum. `like` is any number."""
    return like.new(cast(like.builder, 0.0, FLOAT, True))


@traced
def greatest(values: Value) -> Value:
    return folded(np.maximum, values)


def keep(kept: np.ndarray, count: Numbers, first: Numbers, wanted: Value) -> Numbers:
    """Append to the `count` numbers in `kept` those from `first` on that are `wanted`."""
    for start in range(0, LANES, 8):
        lanes, more = (wanted.bits() >> start & 255).chosen()
        kept[count:] = (first + start + lanes).picked(range(8))
        count += more
    return count


class Complex:
    """A complex number in a traced function."""

    def __init__(self, re: Numbers, im: Numbers) -> None:
        self.re, self.im = re, im

    def __add__(self, other: "Complex | Numbers") -> "Complex":
        if isinstance(other, Complex):
            return Complex(self.re + other.re, self.im + other.im)
        return Complex(self.re + other, self.im)

    def __sub__(self, other: "Complex") -> "Complex":
        return Complex(self.re - other.re, self.im - other.im)

    def __mul__(self, other: "Complex | Numbers") -> "Complex":
        if isinstance(other, Complex):
            re = self.re * other.re - self.im * other.im
            return Complex(re, self.re * other.im + self.im * other.re)
        return Complex(self.re * other, self.im * other)

    def turned(self) -> "Complex":
        """Times i."""
        return Complex(-self.im, self.re)

    def times(self, other: "Complex", plus: "Complex") -> "Complex":
        """``self * other + plus``, in the order that takes the fewest instructions."""
        re = plus.re + self.re * other.re - self.im * other.im
        return Complex(re, plus.im + self.re * other.im + self.im * other.re)

    def inverse(self, factor: Numbers = 1.0) -> "Complex":
        """`factor` over this number."""
        scale = factor / (1e-36 + self.re * self.re + self.im * self.im)
        return Complex(self.re * scale, -self.im * scale)
