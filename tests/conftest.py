import contextlib
import os
from pathlib import Path

import dask
import hypothesis
import numpy as np
import pytest

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Real data, the long runs and the docstrings' examples are slow without being marked."""
    for item in items:
        example = isinstance(item, pytest.DoctestItem)
        if example or "data" in item.fixturenames or item.get_closest_marker("long"):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def plain_numpy(asarray=np.asarray):
    """Importing PyWake replaces np.asarray, after which numba cannot compile xarray's median."""
    np.asarray = asarray


@pytest.fixture(scope="session")
def data():
    """The folder of real weather, farms and validation cases."""
    folder = os.environ.get("WAKEXR_TEST_DATA")
    if not folder:
        pytest.skip("WAKEXR_TEST_DATA does not name the folder of real data")
    return Path(folder)


@pytest.fixture
def no_compute():
    """A context in which any dask computation fails the test."""

    def refuse(*args, **kwargs):
        raise AssertionError("dask computed before it was asked to")

    @contextlib.contextmanager
    def context():
        with dask.config.set(scheduler=refuse):
            yield

    return context


@pytest.fixture
def solved(monkeypatch):
    """The number of steps in each call of the solver."""
    from wakexr.farm_flow.solver import Solver

    counts, original = [], Solver.solve_steps

    def counting(solver, hours, **options):
        counts.append(len(hours.running))
        original(solver, hours, **options)

    monkeypatch.setattr(Solver, "solve_steps", counting)
    return counts
