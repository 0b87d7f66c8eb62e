import os
import pickle
import signal
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from cases import bare, blob, make_forcing
from distributed import Client, LocalCluster, WorkerPlugin

import wakexr as wx
from wakexr.core.units import dequantify, ureg

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    with Client(cluster) as client:
        client.wait_for_workers(2)
        yield client


def test_studies_run_unchanged_on_worker_processes(study, assert_uninterrupted, client, tmp_path):
    turbines, air, options = study
    assert_uninterrupted(wx.climatology(turbines, air, **options), wx.energy(turbines, air))
    assert_uninterrupted(*wx.run(turbines, air, tmp_path / "p.zarr", **options))
    members = wx.ensemble(air.isel(time=0), latitude=[-50, 50])
    for lazy in (
        wx.solve(make_forcing(blob, 32), members),
        wx.climatology(turbines, members, **options),
        wx.loss_range(turbines, air.isel(time=[0, 1])),
    ):
        xr.testing.assert_allclose(bare(lazy), bare(lazy.compute(scheduler="synchronous")))
    pickled_class = client.submit(lambda q: pickle.dumps(type(q)), ureg("1 m")).result()
    assert pickle.loads(pickled_class) is ureg.Quantity
    assert set(client.run(os.getenv, "OPENBLAS_NUM_THREADS").values()) == {"1"}


def test_results_come_back_from_workers_on_our_registry_and_in_degrees(study, client):
    air = study[1]
    for returned in (air.chunk(time=10).compute(), client.submit(lambda ds: ds, air).result()):
        assert returned.wind_speed.pint.registry is ureg
        xr.testing.assert_equal(returned.wind_direction > 180, bare(air).wind_direction > 180)


@pytest.mark.parametrize("suffix", [".zarr", ".nc"])
def test_hourly_fields_stream_to_a_file(study, client, tmp_path, monkeypatch, suffix):
    monkeypatch.setattr("wakexr.io.results._IN_MEMORY_BYTES", 0)
    monkeypatch.setattr("wakexr.core.chunks.CHUNK_CELLS", 2**16)
    maps = wx.wake_maps(*study[:2], domain="128 km", window="15 km")
    assert len(maps.deficit.chunksizes["time"]) > 2
    wx.save(maps, tmp_path / f"hourly{suffix}")
    stored = wx.open_result(tmp_path / f"hourly{suffix}")
    np.testing.assert_array_equal(bare(stored).deficit, bare(maps).deficit)


@pytest.fixture
def unshared(tmp_path, monkeypatch, client):
    """A folder that is another one in each process, as a node's own disk is."""
    if not Path("/proc/self/cwd").exists():
        pytest.skip("needs /proc")
    (tmp_path / "client").mkdir()
    monkeypatch.chdir(tmp_path / "client")
    client.run(os.chdir, tmp_path)
    monkeypatch.setattr(Path, "resolve", Path.absolute)
    return Path("/proc/self/cwd")


def test_a_run_needs_no_shared_folder(study, assert_uninterrupted, unshared, monkeypatch):
    turbines, air, options = study
    maps, power = wx.run(turbines, air, unshared / "p.zarr", **options)
    assert_uninterrupted(maps, power)

    # Powers that are too many to hold stay lazy. Workers must not take them for NaN.
    monkeypatch.setattr("wakexr.studies.checkpoint._IN_MEMORY_BYTES", 0)
    power = wx.run(turbines, air, unshared / "p.zarr", **options)[1]
    with pytest.raises(wx.InputError, match="cannot reach the folder"):
        power.power.sum().compute()
    wx.save(power, unshared / "small.nc")
    monkeypatch.setattr("wakexr.io.results._IN_MEMORY_BYTES", 0)
    with pytest.warns(wx.WakexrWarning, match="workers cannot reach"):
        wx.save(power, unshared / "large.zarr")
    for name in ("small.nc", "large.zarr"):
        assert_uninterrupted(maps, wx.open_result(unshared / name).compute(scheduler="threads"))


def test_a_killed_worker_costs_nothing_but_time(study, assert_uninterrupted, client, tmp_path):
    marker = tmp_path / "killed"

    class KillOnce(WorkerPlugin):
        def transition(self, key, start, finish, **kwargs):
            if "sums-" in str(key) and finish == "memory" and not marker.exists():
                marker.touch()
                os.kill(os.getpid(), signal.SIGKILL)

    client.register_plugin(KillOnce(), name="kill-once")
    turbines, air, options = study
    results = wx.run(turbines, air, tmp_path / "p.zarr", **options)
    assert marker.exists()
    assert_uninterrupted(*results)


def test_graphs_are_small_and_hold_large_arrays_once():
    turbines = wx.synthetic.turbines()

    def graph(years):
        air = wx.atmosphere(wx.synthetic.weather(hours=8760 * years))
        return dequantify(wx.climatology(turbines, air)).mean_deficit.data.dask

    one, four = graph(1), graph(4)
    assert len(one) < 1000 and len(four) < 4.1 * len(one)
    assert sum(name.startswith("shared-") for name in four.layers) == 2
    assert len(pickle.dumps(four)) - len(pickle.dumps(one)) < 3 * 8760 * 200
