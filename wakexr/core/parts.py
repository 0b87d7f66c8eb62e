"""Small jobs as single dask tasks, and lazy arrays for the named parts of their results.

Dask spends half a millisecond on each array that it computes, and a result has nearly a hundred.
So ``Dataset.compute`` asks it for the task's whole result, and takes the parts from that.
"""

from collections.abc import Callable
from operator import getitem
from typing import Any
from uuid import uuid4

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph, MaterializedLayer
from dask.task_spec import Task, TaskRef

from wakexr.core.angles import quantity


class _Layer(MaterializedLayer):
    part: tuple[da.Array, str] | None = None


def one_task(function: Callable, shape: tuple, *arguments: Any) -> da.Array:
    """``function(*arguments)`` as the only block of an array. Lazy arguments have one block too."""
    name = f"task-{uuid4().hex}"  # a name from the content would take as long as the task
    key = (name, *[0] * len(shape))
    needs = [_part(each)[0] for each in arguments if isinstance(each, da.Array)]
    layer = _Layer({key: Task(key, function, *map(_referred, arguments))})
    graph = HighLevelGraph.from_collections(name, layer, needs)
    return da.Array(graph, name, [(n,) for n in shape], meta=np.empty((0,) * len(shape), object))


def part_of(whole: da.Array, name: str, shape: tuple[int, ...], dtype: type) -> da.Array:
    """An ordinary dask array, for the entry of this `name` in the one block of `whole`."""
    own, graph = f"{name}-{whole.name}", whole.dask
    key = (own, *[0] * len(shape))
    layer = _Layer({key: Task(key, getitem, _referred(whole), name)})
    layer.part = whole, name
    # The checks of dask's constructor would take longer than all the rest.
    array: Any = object.__new__(da.Array)
    needs = {**graph.dependencies, own: {whole.name}}
    array.dask, array._name = HighLevelGraph({**graph.layers, own: layer}, needs), own
    array._chunks, array._meta = tuple((n,) for n in shape), np.empty((0,) * len(shape), dtype)
    vars(array).update(shape=shape, ndim=len(shape))  # which dask would work out and keep there
    return array


def computed(compute: Callable[..., tuple], *arrays: Any, **options: Any) -> tuple:
    """``compute(*arrays, **options)``, with one array for all the parts of each whole."""
    parts = [_part(array) for array in arrays]
    distinct = {id(whole): whole for whole, _ in parts}
    found = dict(zip(distinct, compute(*distinct.values(), **options), strict=True))
    results = []
    for array, (whole, name) in zip(arrays, parts, strict=True):
        result = found[id(whole)]
        if name is not None:
            result = result[name].copy()
            result = result if isinstance(array, da.Array) else quantity(result, array)
        results.append(result)
    return tuple(results)


def _part(array: Any) -> tuple[Any, str | None]:
    """The whole that `array` is a part of and its name there, or else itself and None."""
    bare = getattr(array, "magnitude", array)
    layer = bare.dask.layers.get(bare.name) if isinstance(bare, da.Array) else None
    return layer.part if isinstance(layer, _Layer) and layer.part else (array, None)


def _referred(argument: Any) -> Any:
    if not isinstance(argument, da.Array):
        return argument
    whole, name = _part(argument)
    block = TaskRef((whole.name, *[0] * whole.ndim))
    return block if name is None else Task(None, getitem, block, name)
