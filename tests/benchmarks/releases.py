"""Jobs that any release can do, and a way to run them on one from the git history.

They use only names that the last release had.
"""

import io
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import timeit
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

ROOT = Path(__file__).parents[2]
RELEASE_04, LAST = "0422de6", "d6a8963"


def measured(release, job, *arguments):
    """What `job` returns in a new process that has nothing compiled.

    A release is a commit, or None for this copy.
    """
    with tempfile.TemporaryDirectory() as folder:
        if release is not None:
            archive = ["git", "-C", ROOT, "archive", release, "wakexr"]
            code = subprocess.check_output(archive)
            subprocess.run(["tar", "-x", "-C", folder], input=code, check=True)
        source = str(ROOT) if release is None else folder
        settings = {"PYTHONPATH": source, "NUMBA_CACHE_DIR": f"{folder}/compiled"}
        command = [sys.executable, "-W", "ignore", __file__, job.__name__, json.dumps(arguments)]
        found = json.loads(subprocess.check_output(command, env=os.environ | settings))
    assert found["source"].startswith(source)
    return found


def _european(wx, bbox):
    folder = Path(os.environ["WAKEXR_TEST_DATA"]) / "farms" / "europe"
    return wx.open_turbines(folder / "turbines.csv", curves=folder / "power_curves.zip", bbox=bbox)


def _first_calls(wx):
    turbines = wx.synthetic.turbines().isel(turbine=[0, 1])
    air, start = wx.atmosphere(wx.synthetic.weather(hours=2)), time.process_time()
    wx.energy(turbines, air).compute()
    wx.climatology(turbines, air, domain="150 km").compute()
    return time.process_time() - start


def compiling(wx):
    return {"seconds": _first_calls(wx)}


def everyday(wx):
    """The least CPU time of a few turns at each job."""
    found = {"Compiling": _first_calls(wx)}
    bight, small = _european(wx, (5.5, 53.6, 8.3, 55.3)), wx.synthetic.turbines()
    files = Path(os.environ["WAKEXR_TEST_DATA"]) / "weather" / "german_bight_2007"
    air = wx.atmosphere(weather := wx.open_weather(files, near=bight).compute())
    some, one = air.isel(time=slice(0, None, 12)), air.isel(time=0)
    jobs = {
        "Reading the German Bight's turbines": lambda: _european(wx, (5.5, 53.6, 8.3, 55.3)),
        "Reading its weather": lambda: wx.open_weather(files, near=bight).compute(),
        "Its atmosphere": lambda: wx.atmosphere(weather),
        "Its powers in 730 hours": lambda: wx.energy(bight, some).power.compute(),
        "Its maps in 730 hours": lambda: wx.climatology(bight, some, thrust="free").compute(),
        "A year of 16 turbines": lambda: wx.energy(small.isel(turbine=slice(16)), air).compute(),
        "One hour of 81 turbines": lambda: wx.energy(small.isel(turbine=slice(81)), one).compute(),
    }
    for name, job in jobs.items():
        turns = timeit.repeat(job, timer=time.process_time, number=1, repeat=3)
        found[name] = min(turns)
    return found


def regional(wx, bbox, file):
    _first_calls(wx)
    turbines = wx.cluster(_european(wx, bbox))
    air, start = wx.atmosphere(wx.open_weather(file, near=turbines)), time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        wx.run(turbines, air, f"{folder}/run.zarr")
    return {
        "seconds": time.process_time() - start,
        "gigabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9,
        "turbines": turbines.sizes["turbine"],
        "clusters": air.sizes["cluster"],
    }


def command(wx, first, timed):
    """The time of the imports and of the `timed` arguments. The `first` compile the kernels."""
    from wakexr.cli.main import main

    imports = time.process_time()
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as said:
        assert main(first) == 0, said.getvalue()
        seconds, wall = time.process_time() - imports, time.perf_counter() - imports
        assert main(timed) == 0, said.getvalue()
    return {"seconds": time.process_time() - seconds, "wall": time.perf_counter() - wall}


if __name__ == "__main__":
    import wakexr

    result = globals()[sys.argv[1]](wakexr, *json.loads(sys.argv[2]))
    print(json.dumps(result | {"source": wakexr.__file__}))
