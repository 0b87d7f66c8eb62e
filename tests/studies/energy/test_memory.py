"""A study that cannot fit in memory is refused before it starts."""

import numpy as np
import pytest
import xarray as xr
from cases import make_air, make_turbines
from dask.callbacks import Callback

import wakexr as wx
from wakexr.io.limits import usable_memory
from wakexr.studies.engine import footprint, steps

AIR = make_air(wind_speed=xr.DataArray(np.linspace(6, 12, 48), dims="time"))


def array(count, farms):
    index, side = np.arange(count), int(count**0.5)
    return make_turbines(index % side * 600, index // side * 600, (index % farms).astype(str))


@pytest.fixture
def small_machine(monkeypatch):
    monkeypatch.setattr(footprint, "usable_memory", lambda: 2e9)
    monkeypatch.setattr(footprint, "CPU_COUNT", 2)


@pytest.mark.parametrize(
    ("count", "farms", "remedy"), [(3000, 3000, "one name in 'farm'"), (20000, 1, "bbox=")]
)
def test_what_cannot_fit_is_refused_at_the_call(small_machine, tmp_path, count, farms, remedy):
    turbines = array(count, farms)
    with pytest.raises(wx.InputError, match=f"{count:,} turbines .* there are 2.0 GB.*{remedy}"):
        wx.energy(turbines, AIR)
    with pytest.raises(wx.InputError, match=remedy):
        wx.run(turbines, AIR, tmp_path / "progress.zarr")
    assert not list(tmp_path.iterdir())


def test_a_cap_on_the_address_space_counts(monkeypatch):
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(resource, "getrlimit", lambda _: (10**8, 10**8))
    assert usable_memory() < 10**8


def test_a_step_that_runs_out_of_memory_names_the_remedy(monkeypatch):
    monkeypatch.setattr(steps.Solver, "solve_steps", lambda *_, **__: np.empty(2**58))
    with pytest.raises(wx.InputError, match="do not fit in memory.*bbox="):
        wx.energy(array(4, 2), AIR).compute()


@pytest.mark.slow
def test_a_block_of_steps_is_summed_before_the_next_is_solved(monkeypatch):
    monkeypatch.setattr(steps, "TASK_BYTES", 2000)
    annual, held = wx.energy(array(4, 2), AIR).drop_dims("time"), []

    def count(key, result, graph, state, worker):
        held.append(sum(getattr(v, "shape", ()) == (3, 2, 2) for v in state["cache"].values()))

    with Callback(posttask=count):
        annual.compute(scheduler="synchronous")
    assert 0 < max(held) < 4  # of 16 blocks of loss matrices
