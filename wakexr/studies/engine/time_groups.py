"""Weighted sums over time, for the whole record and for groups of steps: maps and energy alike.

A study names its sums, and says how a block of steps adds to them. Each :class:`Statistic` is a
formula of those sums, and comes once for the record and once for every grouping, as
``mean_deficit`` and ``mean_deficit_by_month``.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import dask.array as da
import numpy as np
import xarray as xr
from dask.core import flatten

from wakexr.core.assembly import assembled
from wakexr.core.errors import InputError
from wakexr.core.jit import cached_kernel
from wakexr.core.parts import one_task
from wakexr.core.quality import count_flags, flag_attrs
from wakexr.core.schema import RESERVED
from wakexr.studies.engine.groupings import Grouping, grouping_of, joined, listed
from wakexr.studies.engine.inputs import Inputs
from wakexr.studies.engine.periods import absent_hours
from wakexr.studies.engine.seasons import GIVEN, weighting, weights_of
from wakexr.studies.engine.tasks import Output, Tasks


class Statistic(NamedTuple):
    """`formula` gets a group's sums by name, with its ``hours`` and the record's ``all_hours``.

    Their axes come in reverse order, so that a sum divides by the hours as it is.
    """

    dims: tuple[str, ...]
    unit: str
    long_name: str
    formula: Callable[[Mapping[str, np.ndarray]], np.ndarray]


class Block(NamedTuple):
    """One task's weights by step and, by suffix, each step's group and the number of groups."""

    weights: np.ndarray
    group: dict[str, np.ndarray]
    size: dict[str, int]

    def total(self, suffix: str, values: np.ndarray, index: np.ndarray) -> np.ndarray:
        """The weighted sum of `values` (step, ...) in each group, by an `index` that fits them."""
        index = np.array(index.reshape(len(values), -1), np.intp, order="C")
        kind = np.promote_types(values.dtype, np.float32)
        flat = np.require(values, kind, ["C", "W"]).reshape(*index.shape, -1)
        sums = np.zeros((self.size[suffix], *flat.shape[1:]))
        assert self.weights.shape == values.shape[:1] and index.max(initial=-1) < len(sums)
        _add_steps(sums, flat, index, np.array(self.weights, float))
        return sums.reshape(-1, *values.shape[1:])


@cached_kernel()
def _add_steps(sums: Any, values: Any, index: Any, weights: Any) -> None:
    for step in range(index.shape[0]):
        for column in range(index.shape[1]):
            group = index[step, column]
            if group >= 0:
                at, weight = np.uint64(group), weights[step]
                for n in range(values.shape[2]):
                    sums[at, column, n] += weight * values[step, column, n]


@dataclass(frozen=True)
class Groups:
    """The weight of each step, the groupings by name, and the names of those that are `joint`."""

    weights: xr.Variable
    groupings: dict[str, Grouping]
    attrs: dict[str, Any]
    joint: tuple[tuple[str, ...], ...] = ()

    @classmethod
    def of(
        cls,
        inputs: Inputs,
        by: Any,
        sectors: int,
        weights: Any,
        taken: Collection,
        own: Collection = (),
    ) -> Self:
        """`taken` holds the names in the study's result, and `own` the groups that it adds."""
        air, timed = inputs.air, inputs.along in inputs.quality.dims
        if weights is not None and not timed:
            raise InputError("weights need an atmosphere that varies along 'time'.")
        groupings: dict[str, Grouping] = {}
        named: dict[Any, str] = {}

        def add(request: Any) -> str:
            if isinstance(request, str) and request in own:
                return request.removeprefix("time.")
            if (key := request if isinstance(request, str) else id(request)) not in named:
                name, grouping = grouping_of(air, request, sectors)
                if name in {*groupings, *taken, *RESERVED["by"], *air.dims}:
                    raise InputError(f"by: the name {name!r} is taken. Rename the labels.")
                named[key], groupings[name] = name, grouping
            return named[key]

        requests = [tuple(dict.fromkeys(map(add, listed(each)))) for each in listed(by)]
        joint = tuple(dict.fromkeys(names for names in requests if len(names) > 1))
        attrs = {
            "weights": weighting(air, weights),
            "absent_hours": absent_hours(air) if timed and inputs.along == "time" else 0.0,
        }
        hours = (
            weights_of(air, inputs.missing, weights) if timed else xr.Variable(inputs.along, [1.0])
        )
        return cls(hours, groupings, attrs, joint)

    @property
    def along(self) -> str:
        return str(self.weights.dims[-1])

    @cached_property
    def _each(self) -> list[tuple[str, str, Grouping]]:
        """The suffix, the dimension and the steps of each grouping. The record is one group."""
        each = [("", "_all", Grouping(xr.Variable((), 0), xr.Variable("_all", [0])))]
        for names in (*((name,) for name in self.groupings), *self.joint):
            dim = "_and_".join(names)
            each.append((f"_by_{dim}", dim, joined([self.groupings[name] for name in names])))
        return each

    def tasks(self, steps: Any, chunks: Callable, sizes: Mapping[Any, int]) -> Tasks:
        """Tasks for the dimensions of `steps`, with the one that is summed over last."""
        own = {d: n for d, n in steps.sizes.items() if d != self.along} | dict(self.weights.sizes)
        groups = {dim: grouping.labels.size for _, dim, grouping in self._each}
        return Tasks(tuple(own), chunks(own), {**sizes, **groups})

    def blocks(self, tasks: Tasks, function: Callable, **arrays: Any) -> Any:
        """``function(block, **arrays)`` for each :class:`Block`. It returns sums by full name."""
        index = {f"index{suffix}": grouping.group for suffix, _, grouping in self._each}
        size = {suffix: grouping.labels.size for suffix, _, grouping in self._each}
        task = partial(_in_block, function, size)
        return tasks.each_member(task, weights=self.weights, **index, **arrays)

    def total(self, blocks: Any, names: Collection[str] = ()) -> Any:
        """For each member, the sums of these `names`, or of all, over the `blocks` of time."""
        if isinstance(blocks, dict):
            return blocks
        add = partial(_add, [name + suffix for name in names for suffix, _, _ in self._each])
        if blocks.npartitions == 1:
            return one_task(add, blocks.shape[:-1], blocks)
        meta = np.empty((0,) * (blocks.ndim - 1), object)
        options: Any = {"dtype": object, "split_every": 2, "concatenate": False, "meta": meta}
        return da.reduction(blocks, add, add, axis=-1, name="total", **options)

    def stored(self, tasks: Tasks, total: da.Array, dims: Mapping[str, tuple]) -> xr.Dataset:
        """A :meth:`total` as variables that can be saved. `dims` names each sum's dimensions."""
        return xr.Dataset(
            {
                name + suffix: tasks.pick(total, name + suffix, Output((dim, *own), dtype=float))
                for suffix, dim, _ in self._each
                for name, own in dims.items()
            }
        )

    def statistics(
        self,
        tasks: Tasks,
        total: Any,
        wanted: Mapping[str, Statistic],
        ungrouped: Mapping[str, tuple[Output, Callable]] | None = None,
    ) -> xr.Dataset:
        """The `wanted` statistics and the ``hours``, from a lazy or a :meth:`stored` total.

        The `ungrouped` results come once, each from a formula of the total as it is.
        """
        hours = ("h", "time that the statistics rest on")
        if self.attrs["weights"] == GIVEN:
            hours = ("1", "sum of the given weights of the steps used")
        outputs = {}
        for suffix, dim, grouping in self._each:
            group, text = (dim,) if suffix else (), suffix.replace("_", " ")
            for name, (dims, unit, long_name, _) in wanted.items():
                outputs[name + suffix] = Output((*group, *dims), unit, long_name + text, float)
            farm = ("farm",) * ("farm" in grouping.group.dims)
            outputs["hours" + suffix] = Output((*group, *farm), *hours, float)
        formulas = {}
        for name, (output, formula) in (ungrouped or {}).items():
            outputs[name], formulas[name] = output, formula
        finish = partial(_finish, wanted, formulas, [suffix for suffix, _, _ in self._each])
        if isinstance(total, Mapping):
            found: Any = finish({str(name): np.asarray(sums) for name, sums in total.items()})
        elif total.npartitions == 1:
            found = one_task(finish, total.shape, total)
        else:
            found = total.map_blocks(finish, meta=total._meta)
        variables = {name: tasks.pick(found, name, output) for name, output in outputs.items()}
        for names in self.joint:
            dim, sizes = "_and_".join(names), {n: self.groupings[n].labels.size for n in names}
            variables |= {n: _unfolded(v, dim, sizes) for n, v in variables.items()}
        labels = {name: grouping.labels for name, grouping in self.groupings.items()}
        return assembled(variables, labels, self.attrs)

    def with_flags(self, result: xr.Dataset, quality: xr.Variable) -> xr.Dataset:
        """`result` with the steps' ``quality``, and how many of them carry each flag."""
        flags = xr.DataArray(quality.data, dims=quality.dims, attrs=flag_attrs())
        counts = count_flags(flags, [dim for dim in flags.dims if dim == self.along])
        return result.assign(quality=flags, flag_count=counts)


def _unfolded(variable: xr.Variable, dim: str, sizes: Mapping[str, int]) -> xr.Variable:
    """`variable` with these dimensions in place of `dim`, if it has that."""
    if dim not in variable.dims:
        return variable
    at, dims, shape = variable.dims.index(dim), variable.dims, variable.shape
    data = variable.data.reshape(*shape[:at], *sizes.values(), *shape[at + 1 :])
    return xr.Variable((*dims[:at], *sizes, *dims[at + 1 :]), data, variable.attrs)


def _finish(wanted: Mapping[str, Statistic], once: dict, suffixes: list[str], sums: dict) -> dict:
    names = [name for name in sums if all(name + suffix in sums for suffix in suffixes)]
    results, all_hours = {}, np.where(sums["hours"] > 0, sums["hours"], np.nan).T
    for suffix in suffixes:
        own = {name: sums[name + suffix].T for name in names}
        found = {"hours": own["hours"]}
        own |= {"hours": np.where(own["hours"] > 0, own["hours"], np.nan), "all_hours": all_hours}
        found |= {name: statistic.formula(own) for name, statistic in wanted.items()}
        for name, values in found.items():
            results[name + suffix] = values.T if suffix else values.T.squeeze(all_hours.ndim - 1)
    return results | {name: formula(sums) for name, formula in once.items()}


def _in_block(function: Callable, size: dict[str, int], weights: np.ndarray, **arrays: Any) -> dict:
    index = {suffix: arrays.pop(f"index{suffix}") for suffix in size}
    return function(Block(weights, index, size), **arrays)


def _add(names: list[str], parts: Any, **_: Any) -> dict[str, np.ndarray]:
    first, *rest = flatten([parts], container=list)
    return {name: sum((part[name] for part in rest), first[name]) for name in names or first.keys()}
