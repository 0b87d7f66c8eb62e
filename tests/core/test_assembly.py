"""The short cuts give what xarray's and dask's own ways give."""

import pickle

import cloudpickle
import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.callbacks import Callback
from xarray.testing.assertions import _assert_internal_invariants

from wakexr.core.assembly import applied, assembled, extended, shallow
from wakexr.core.parts import part_of
from wakexr.core.units import dequantify, plain, quantify, take

LABELS = [
    np.array(["a", "bb"]),
    np.array(["a", "bb"], object),
    np.array([3, 1], np.int32),
    np.array([0.5, np.nan], np.float32),
    pd.date_range("2001", periods=2),
    xr.date_range("2001", periods=2, calendar="360_day", use_cftime=True),
]


@pytest.mark.parametrize("indexed", [False, True])
@pytest.mark.parametrize("labels", LABELS)
def test_a_dataset_is_the_one_that_xarray_makes(labels, indexed):
    label = xr.Variable("n", labels, {"long_name": "n"}, {"dtype": "kept"})
    coords = {"n": label.to_index_variable() if indexed else label, "m": xr.Variable("n", [1, 2])}
    first, more = {"a": xr.Variable("n", [1.0, 2])}, {"b": xr.Variable(("k", "n"), [[3, 4]])}
    found = extended(assembled(first, attrs={"p": 1}), more, coords, {"q": 2})
    expected = xr.Dataset(first | more, coords, {"p": 1, "q": 2})
    _assert_internal_invariants(found, check_default_indexes=True)
    xr.testing.assert_identical(found, expected)
    assert (found.n.dtype, found.n.encoding) == (expected.n.dtype, expected.n.encoding)
    found.n.attrs["long_name"] = found.m.attrs["long_name"] = "edited"
    assert coords["n"].attrs == {"long_name": "n"} and not coords["m"].attrs


@pytest.mark.parametrize("labels", LABELS)
def test_a_shallow_copy_is_xarrays_and_has_its_own_attributes(labels):
    given = xr.Dataset({"a": ("n", [1.0, 2], {"p": 1}, {"q": 2})}, {"n": labels}, {"r": 3})
    expected, found = given.copy(deep=True), shallow(given)
    _assert_internal_invariants(found, check_default_indexes=True)
    xr.testing.assert_identical(found, expected)
    assert found.a.encoding == {"q": 2} and np.shares_memory(found.a.data, given.a.data)
    for each in (found, *found.variables.values()):
        each.attrs["edited"] = each.encoding["edited"] = True
    xr.testing.assert_identical(given, expected)
    assert not any("edited" in each.encoding for each in (given, *given.variables.values()))


def test_a_variable_that_is_replaced_takes_its_dimension_away_and_none_may_conflict():
    given = xr.Dataset({"a": ("n", [1, 2])})
    assert extended(given, {"a": xr.Variable("k", [1])}).sizes == {"k": 1}
    with pytest.raises(ValueError, match="conflicting sizes"):
        extended(given, {"b": xr.Variable("n", [1])})


def test_a_result_in_a_tree_computes_to_a_dataset():
    result = quantify(xr.Dataset({"length": ("n", [2.0], {"units": "km"})}, {"n": [1]}))
    found = xr.DataTree(result).dataset.compute()
    assert type(found) is xr.Dataset and dequantify(found).identical(dequantify(result))


def test_a_stacked_dimension_keeps_its_levels():
    stacked = xr.Dataset({"a": (("p", "q"), [[1, 2]])}, {"p": [1], "q": ["u", "v"]})
    stacked = stacked.stack(n=["p", "q"])
    found = assembled({"a": stacked.a.variable}, stacked.coords.variables)
    _assert_internal_invariants(found, check_default_indexes=True)
    xr.testing.assert_identical(found, stacked)


@pytest.mark.parametrize("seed", range(10))
def test_a_function_is_applied_as_xarray_applies_it(seed):
    rng, sizes = np.random.default_rng(seed), {"a": 2, "b": 3, "c": 1, "level": 4}

    def variable(*core):
        dims = rng.permutation([*rng.permutation(list("abc"))[: rng.integers(4)], *core]).tolist()
        return xr.Variable(dims, rng.random([sizes[dim] for dim in dims]))

    def function(profile, factor, number):
        return (profile * factor[..., None], profile.sum(-1) + factor + number)

    arrays, core, out = (variable("level"), variable(), 2.0), [["level"], [], []], [["level"], []]
    expected = xr.apply_ufunc(function, *arrays, input_core_dims=core, output_core_dims=out)
    for found, wanted in zip(applied(function, arrays, core, out), expected, strict=True):
        xr.testing.assert_identical(found, wanted)


def test_unequal_lengths_are_not_broadcast():
    with pytest.raises(ValueError, match="mismatched lengths"):
        applied(np.add, [xr.Variable("a", [1]), xr.Variable("a", [1, 2])], [[], []], [[]])


def test_the_parts_of_a_task_are_computed_from_one_run_of_it():
    runs, speeds = [], np.array([1.0, 2.0])

    def task(_):
        runs.append(1)
        return {"speed": speeds, "angle": np.array(90.0), "flag": np.array([0, 1])}

    whole = da.zeros(1).map_blocks(task, meta=np.empty(0, object))
    bare = {
        "speed": ("n", part_of(whole, "speed", (2,), float), {"units": "m s-1"}),
        "angle": ((), part_of(whole, "angle", (), float), {"units": "degree"}),
        "flag": ("n", part_of(whole, "flag", (2,), int)),
    }
    lazy = quantify(xr.Dataset(bare))
    lazy = lazy.assign(twice=2 * lazy.speed, again=lazy.speed)
    with Callback(pretask=lambda key, *_: tasks.append(key)):
        tasks = []
        found = lazy.compute(scheduler="synchronous")
    assert len(runs) == 1 and not any("angle" in str(key) for key in tasks)
    assert found.angle > 45 and found.twice.pint.magnitude.tolist() == [2, 4]
    for other in (dask.compute(dequantify(lazy))[0], lazy.persist().compute()):
        xr.testing.assert_identical(dequantify(found), dequantify(other))
    found.speed.pint.magnitude[0] = 7
    assert speeds[0] == found.again.pint.magnitude[0] == 1


@pytest.mark.parametrize("values", [np.array(2.0), np.arange(6, dtype=np.int32).reshape(2, 3)])
def test_a_part_is_an_array_as_dask_makes_it(values):
    whole = da.zeros(1).map_blocks(lambda _: {"a": values}, meta=np.empty(0, object))
    part = part_of(whole, "a", values.shape, values.dtype)
    da.utils.assert_eq(part, da.from_array(values))
    da.utils.assert_eq(pickle.loads(cloudpickle.dumps(part + 1)), values + 1)
    assert str(values.dtype) in part._repr_html_() and part.dask._repr_html_()


def test_a_quantity_with_a_units_attribute_is_converted_and_not_wrapped_again():
    once = quantify(xr.Dataset({"length": ("n", [2.0], {"units": "km"})}))
    twice = quantify(once.assign(length=once.length.assign_attrs(units="m")))
    assert type(twice.length.data.magnitude) is np.ndarray and twice.length.data.magnitude == 2000


def test_the_labels_of_a_bare_input_are_not_the_users_own():
    given = xr.Dataset({"length": ("n", [2.0], {"units": "km"})}, {"n": [1]})
    for found in (take(given, "length", "m", "It"), plain(given.length, "m", "It")):
        found["n"].attrs["long_name"] = "ours"
        assert found.item() == 2000 and not given.n.attrs
