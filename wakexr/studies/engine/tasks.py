"""A study as dask tasks. Each gets a block of steps as named arrays, and returns named arrays."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from operator import getitem
from threading import Lock
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr
from dask.highlevelgraph import HighLevelGraph, MaterializedLayer

from wakexr.core.assembly import made
from wakexr.core.chunks import cut
from wakexr.core.parts import one_task, part_of


class Output(NamedTuple):
    """A result of a task. `dims` are those that it has at one step."""

    dims: tuple[str, ...]
    unit: str = ""
    long_name: str = ""
    dtype: type = np.float32

    @property
    def attrs(self) -> dict[str, str]:
        named = {"long_name": self.long_name} if self.long_name else {}
        return {"units": self.unit, **named} if self.unit else named


FLAGS = Output((), dtype=np.int32)


class shared:
    """`value`, or ``build(value)``, as an input that enters each worker once, not per task.

    The first task that needs it builds it. Were that a task of its own, dask's threads would go on
    with all that had waited for it, and hold every step's results before they began the sums.
    """

    def __init__(self, value: Any, build: Callable | None = None) -> None:
        self.value, self.build = value, build
        self._built, self._lock = None if build else value, Lock()

    def __reduce__(self) -> tuple:
        return shared, (self.value, self.build)

    def get(self) -> Any:
        with self._lock:
            if self._built is None and self.build:
                self._built = self.build(self.value)
        return self._built

    def boxed(self, lazy: bool) -> xr.Variable:
        box = np.empty((), dtype=object)
        box[()] = self
        if not lazy:
            return made((), box, None)
        name = f"shared-{da.core.tokenize(self.value, self.build)}"
        return xr.Variable((), da.from_array(box, chunks=(), name=name))


@dataclass(frozen=True)
class Tasks:
    """The `chunks` of a study's dimensions, and the `sizes` of its results' other dimensions.

    With `at_once` there is no graph: one call does all, and a dict stands in for the blocks.
    """

    dims: tuple[Any, ...]
    chunks: Mapping[Any, Any]
    sizes: Mapping[Any, int]
    at_once: bool = False

    def each_step(
        self, function: Callable, outputs: Mapping[str, Output], **arrays: Any
    ) -> dict[str, xr.Variable]:
        """The lazy `outputs` of ``function(**arrays)``, with all steps along one first axis."""
        blocks = self._blocks(partial(_flattened, function), "steps", arrays)
        return {name: self.pick(blocks, name, output) for name, output in outputs.items()}

    def each_member(self, function: Callable, **arrays: Any) -> Any:
        """Blocks of ``function(**arrays)``, which gets one member's steps along the last dim."""
        return self._blocks(partial(_by_member, function), "sums", arrays)

    def _blocks(self, function: Callable, token: str, arrays: Mapping[str, Any]) -> Any:
        given = {name: getattr(array, "variable", array) for name, array in arrays.items()}
        sizes = {d: n for v in given.values() for d, n in getattr(v, "sizes", {}).items()}
        single = all(not 0 < np.max(self.chunks.get(dim, -1)) < sizes[dim] for dim in self.dims)
        pairs: list[Any] = []
        axes = {}
        for name, variable in given.items():
            if isinstance(variable, shared):
                variable = variable.boxed(lazy=not single)
            order = tuple(dim for dim in self.dims if dim in variable.dims)
            if variable.dims[: len(order)] != order:
                variable = variable.transpose(*order, ...)
            index = [dim if dim in self.dims else f"{name} {dim}" for dim in variable.dims]
            pairs += [_in_one(variable.data) if single else cut(variable, self.chunks).data, index]
            axes[name] = tuple(slice(None) if d in variable.dims else None for d in self.dims)
        task, meta = partial(_task, function, axes), np.empty((0,) * len(self.dims), object)
        if self.at_once:
            return task(*pairs[::2])
        if single:
            return one_task(task, tuple(sizes[dim] for dim in self.dims), *pairs[::2])
        return da.blockwise(task, self.dims, *pairs, concatenate=False, token=token, meta=meta)

    def pick(self, blocks: Any, name: str, output: Output) -> xr.Variable:
        """One named result of `blocks`, which run along the first of the dims."""
        if isinstance(blocks, dict):
            own = self.dims[: blocks[name].ndim - len(output.dims)]
            return made((*own, *output.dims), np.asarray(blocks[name]), output.attrs)
        own = self.dims[: blocks.ndim]
        dims, axes = (*own, *output.dims), {dim: self.sizes[dim] for dim in output.dims}
        if blocks.npartitions == 1:
            data = part_of(blocks, name, (*blocks.shape, *axes.values()), output.dtype)
        else:
            meta: np.ndarray = np.empty((0,) * len(dims), output.dtype)
            data = da.blockwise(getitem, dims, blocks, own, name, None, new_axes=axes, meta=meta)
        return made(dims, data, output.attrs)


def _in_one(data: Any) -> Any:
    """One chunk, or a copy that the user's later edits do not reach. Records are our own."""
    if isinstance(data, np.ndarray):
        return data if data.dtype.names else data.copy()
    return data if data.npartitions == 1 else data.rechunk(-1)


def _task(function: Callable, axes: dict[str, tuple], *blocks: Any) -> dict[str, np.ndarray]:
    """Unpack what is shared, and broadcast the other blocks over all the task's steps."""
    named = dict(zip(axes, map(_only, blocks), strict=True))
    whole = {name: box.item().get() for name, box in named.items() if box.dtype == object}
    named = {name: block[axes[name]] for name, block in named.items() if name not in whole}
    shape = np.broadcast_shapes(*(block.shape[: len(axes[name])] for name, block in named.items()))
    for name, block in named.items():
        if block.shape[: len(shape)] != shape:
            named[name] = np.broadcast_to(block, shape + block.shape[len(shape) :])
    return function(shape, named, whole)


def _only(block: Any) -> np.ndarray:
    """Dask lists the chunks along each other dimension, of which there is one."""
    return _only(*block) if isinstance(block, list) else np.asarray(block)


def _flattened(function: Callable, shape: tuple, arrays: dict, whole: dict) -> dict:
    flat = {name: a.reshape(-1, *a.shape[len(shape) :]) for name, a in arrays.items()}
    return {name: a.reshape(shape + a.shape[1:]) for name, a in function(**flat, **whole).items()}


def _by_member(function: Callable, shape: tuple, arrays: dict, whole: dict) -> dict:
    if len(shape) == 1:
        return function(**arrays, **whole)
    members = np.ndindex(shape[:-1])
    found = [function(**{k: a[one] for k, a in arrays.items()}, **whole) for one in members]
    return {k: np.reshape([f[k] for f in found], shape[:-1] + a.shape) for k, a in found[0].items()}


def sparing(part: Any, whole: Any) -> tuple[da.Array, da.Array]:
    """`part` and `whole` again, where the blocks of `whole` also hold all that `part` gives.

    Computed alone, `part` runs its own cheaper tasks. Together, those of `whole` serve both.
    """
    either, after = f"either-{part.name}", f"after-{whole.name}"
    blocks = list(np.ndindex(whole.numblocks))
    choice = _Either({(either, *block): (whole.name, *block) for block in blocks})
    choice.cheaper = part.name
    graph = HighLevelGraph.from_collections(either, choice, [part, whole])
    part = da.Array(graph, either, whole.chunks, meta=whole._meta)
    # Coming after the choice, this layer is culled before it, and so shows what else is wanted.
    aliases: dict = {(after, *block): (whole.name, *block) for block in blocks}
    graph = HighLevelGraph.from_collections(after, aliases, [part, whole])
    return part, da.Array(graph, after, whole.chunks, meta=whole._meta)


class _Either(MaterializedLayer):
    """Aliases, each of which turns to the `cheaper` task unless its own is wanted anyway."""

    cheaper: str

    def cull(self, keys: set, all_hlg_keys: Any) -> Any:
        chosen = {
            k: v if v in keys else (self.cheaper, *v[1:]) for k, v in self.items() if k in keys
        }
        return MaterializedLayer(chosen), {key: {target} for key, target in chosen.items()}
