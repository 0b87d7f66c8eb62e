"""How numba's loops call traced functions: its arguments as Values, and their results as its own.

This uses names that numba does not promise to keep. So it is imported only when a kernel is first
called, where a failure can be caught.
"""

import inspect
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.caching import NullCache
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from wakexr.farm_flow import operations  # noqa: F401 (its import gives Values their arithmetic)
from wakexr.farm_flow.lanes import BOOL, FLOAT, INDEX, INT, LANES, Value, cast, joined, refuse, wide


class _Array:
    """A C-ordered array of 32-bit numbers or of records, as traced functions see it.

    An index that ends in ``i:`` means the lanes from i on, and so does one that leaves out a last
    axis of :data:`LANES`. Lanes as an index gather or scatter, and of lanes with one index the
    first is stored. No bounds are checked.
    """

    def __init__(self, builder: ir.IRBuilder, data: Any, shape: list[Any], dtype: Any) -> None:
        self.builder, self.data, self.shape, self.dtype = builder, data, shape, dtype

    @property
    def flat(self) -> "_Array":
        return _Array(self.builder, self.data, [None], self.dtype)

    def _place(self, index: Any) -> tuple[Any, bool]:
        index, shape = list(index) if isinstance(index, tuple) else [index], self.shape
        if len(index) < len(shape):
            index, shape = [*index, slice(0, None)], [*shape[:-1], LANES]
        if is_run := isinstance(index[-1], slice):
            if index[-1].start is None or index[-1].stop is not None or index[-1].step is not None:
                refuse("a slice other than [i:]")
            index[-1] = index[-1].start
        flat = index[0]
        for size, at in zip(shape[1:], index[1:], strict=True):
            flat = flat * size + at
        return flat, is_run

    def _pointer(self, flat: Any, lanes: int = 0) -> Any:
        if self.dtype not in (types.float32, types.int32):
            refuse(f"an array of {self.dtype}")
        builder, kind = self.builder, FLOAT if self.dtype == types.float32 else INT
        first = builder.bitcast(self.data, kind.as_pointer())
        pointer = builder.gep(first, [cast(builder, flat, INDEX, False)], inbounds=True)
        return builder.bitcast(
            pointer, (ir.VectorType(kind, lanes) if lanes else kind).as_pointer()
        )

    def _load(self, flat: Any, lanes: int = 0) -> Value:
        code = self.builder.load(self._pointer(flat, lanes), align=4)
        return Value(self.builder, self.builder.sext(code, INDEX) if code.type == INT else code)

    def __getitem__(self, index: Any) -> Any:
        flat, is_run = self._place(index)
        if isinstance(self.dtype, types.Record):
            return _Record(self, flat)
        if getattr(flat, "is_wide", False):
            return joined([self._load(flat.lane(n)) for n in range(LANES)])
        return self._load(flat, LANES * is_run)

    def __setitem__(self, index: Any, value: Any) -> None:
        flat, is_run = self._place(index)
        kind = FLOAT if self.dtype == types.float32 else INT
        if getattr(flat, "is_wide", False):
            lanes = flat.new(cast(self.builder, value, kind, True))
            for n in reversed(range(LANES)):
                self.builder.store(
                    cast(self.builder, lanes.lane(n), kind, False), self._pointer(flat.lane(n))
                )
        else:
            code = cast(self.builder, value, kind, is_run)
            self.builder.store(code, self._pointer(flat, code.type.count if is_run else 0), align=4)

    def prefetch(self, *index: Any) -> None:
        """Start to bring these lanes or this record into the cache, even from past the end."""
        start = self.builder.bitcast(self.data, cgutils.voidptr_t)
        size = self.dtype.size if isinstance(self.dtype, types.Record) else 4
        pointer = self.builder.gep(start, [(self._place(index)[0] * size).code])
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, INT, INT, INT])
        function = cgutils.get_or_insert_function(self.builder.module, kind, "llvm.prefetch.p0")
        for line in range(0, size, 64):
            at = self.builder.gep(pointer, [INDEX(line)])
            self.builder.call(function, [at, INT(0), INT(3), INT(1)])

    def fours(self, place: Callable, *starts: Any) -> list[list[Value]]:
        """For each flat start, lanes of the number ``place(lane)`` past it, and of three more."""
        # Short loads and a transposition are quicker than single loads, or a gather instruction.
        parts = [_Array(self.builder, self._pointer(at), [None], self.dtype) for at in starts]
        quarters = []
        for first in range(4):  # a few places at a time, or they would not fit in the registers
            places = [place(n) for n in range(first, LANES, 4)]
            loaded = ([part._load(at, 4) for at in places] for part in parts)
            quarters.append(
                [_end_to_end(_end_to_end(a, b), _end_to_end(c, d)) for a, b, c, d in loaded]
            )
        return [_transposed(*each) for each in zip(*quarters, strict=True)]


def _end_to_end(one: Value, other: Value) -> Value:
    return one.picked(range(2 * one.code.type.count), other)


def _transposed(a: Value, b: Value, c: Value, d: Value) -> list[Value]:
    """Each four lanes of these are the rows of a square, and those of the results its columns."""

    def mixed(one: Value, other: Value, four: tuple[int, ...]) -> Value:
        return one.picked([at + n for at in range(0, LANES, 4) for n in four], other)

    return [
        mixed(mixed(a, b, half), mixed(c, d, half), pair)
        for half in ((0, LANES, 1, LANES + 1), (2, LANES + 2, 3, LANES + 3))
        for pair in ((0, 1, LANES, LANES + 1), (2, 3, LANES + 2, LANES + 3))
    ]


class _Record:
    """One record of an array, or lanes of them. A field may have lanes, and is read when named."""

    def __init__(self, array: _Array, flat: Any) -> None:
        vars(self).update(_array=array, _first=flat * (array.dtype.size // 4))

    def _field(self, name: str) -> tuple[_Array, Any]:
        array, dtype = self._array, self._array.dtype
        has_lanes = isinstance(kind := dtype.typeof(name), types.Array)
        numbers = _Array(array.builder, array.data, [None], kind.dtype if has_lanes else kind)
        numbers.data = numbers._pointer(dtype.offset(name) // 4)
        return numbers, slice(self._first, None) if has_lanes else self._first

    def __getattr__(self, name: str) -> Any:
        numbers, at = self._field(name)
        return numbers[at]

    def __setattr__(self, name: str, value: Any) -> None:
        numbers, at = self._field(name)
        numbers[at] = value


class _Lanes(types.Type):
    """Numba's name for lanes of floats, which its loops only hand on."""


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, wide(FLOAT))


_TYPES: dict[Any, Any] = {FLOAT: types.float32, INDEX: types.int64, BOOL: types.boolean}
_TYPES[wide(FLOAT)] = _Lanes("lanes")
_SIGNATURES: dict[tuple[Callable, tuple], Any] = {}
"""Those found so far, by traced function and the types of its arguments."""


def _enter(context: Any, builder: ir.IRBuilder, kind: Any, code: Any) -> Any:
    """An argument from numba, as a traced function sees it."""
    if isinstance(kind, types.BaseTuple):
        codes, kinds = cgutils.unpack_tuple(builder, code), getattr(kind, "types", ())
        items = [_enter(context, builder, *each) for each in zip(kinds, codes, strict=True)]
        return kind.instance_class(*items) if hasattr(kind, "instance_class") else tuple(items)
    if isinstance(kind, types.Array):
        assert kind.layout == "C"
        model = context.data_model_manager[kind]
        data, sizes = (model.get(builder, code, field) for field in ("data", "shape"))
        shape = [Value(builder, size) for size in cgutils.unpack_tuple(builder, sizes)]
        return _Array(builder, data, shape, kind.dtype)
    if isinstance(kind, types.Number):
        own = types.int64 if isinstance(kind, types.Integer) else types.float32
        code = context.cast(builder, code, kind, own)
    return Value(builder, code)


def _leave(context: Any, builder: ir.IRBuilder, result: Any) -> tuple[Any, Any]:
    """Numba's type and code for the result of a traced function."""
    if result is None:
        return types.none, context.get_dummy_value()
    if isinstance(result, int | float | np.number):  # from a formula that ignores its inputs
        return types.float32, cast(builder, result, FLOAT, False)
    if not isinstance(result, tuple):
        return _TYPES[result.code.type], result.code
    kinds, codes = zip(*(_leave(context, builder, item) for item in result), strict=True)
    kind = types.BaseTuple.from_types(kinds, type(result))
    return kind, context.make_tuple(builder, kind, codes)


def _emit(function: Callable, context: Any, builder: ir.IRBuilder, kinds: Any, codes: Any) -> tuple:
    arguments = (_enter(context, builder, *each) for each in zip(kinds, codes, strict=True))
    return _leave(context, builder, function(*arguments))


@cache
def register(function: Callable) -> None:
    """Tell numba that a call of `function` is the code which it emits when it runs on Values."""

    def signature(kinds: tuple) -> Any:
        """Numba asks for the result's type before it has a place for code, so this is a trial."""
        context = cpu_target.target_context
        shape = ir.FunctionType(ir.VoidType(), [context.get_value_type(kind) for kind in kinds])
        trial = ir.Function(ir.Module(), shape, "trial")
        builder = ir.IRBuilder(trial.append_basic_block())
        return _emit(function, context, builder, kinds, trial.args)[0](*kinds)

    class Typing(AbstractTemplate):
        key = function

        def generic(self, args: tuple, kws: dict) -> Any:
            kinds = tuple(map(types.unliteral, args))
            if (function, kinds) not in _SIGNATURES:
                _SIGNATURES[function, kinds] = signature(kinds)
            return _SIGNATURES[function, kinds]

    @lower_builtin(function, types.VarArg(types.Any))
    def lower(context: Any, builder: ir.IRBuilder, called: Any, codes: Any) -> Any:
        return _emit(function, context, builder, called.args, codes)[1]

    infer_global(function, types.Function(Typing))


def forget(jitted: Iterable[Any]) -> None:
    """Have these compiled again on their next call. Their caches on disk stay as they are."""
    _SIGNATURES.clear()
    for each in jitted:
        each._make_finalizer()()
        each._reset_overloads()
        each._compiler._failed_cache.clear()
        each._cache = NullCache()


TRACER = _emit, inspect.unwrap(register).__code__
"""What shapes a kernel's code, besides the functions that the kernel names."""
