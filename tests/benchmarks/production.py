"""The memory and time to read ten years of ten-minute data for 100 synthetic turbines.

    python tests/benchmarks/production.py [wide.csv long.csv wide.parquet long.parquet]

Each file is written and read in a process of its own. The times are local, the powers have three
decimals, and every turbine has a status.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

TURBINES, ZONE = 100, "Europe/Berlin"
TIMES = pd.date_range("2014", "2024", freq="10min", inclusive="left", tz="UTC")


def power(turbine):
    return np.random.default_rng(turbine).uniform(0, 8000, TIMES.size).round(3)


def write(path):
    stamps = pd.Categorical(TIMES.tz_convert(ZONE).tz_localize(None).astype(str))

    def rows(turbine):
        kw = power(turbine)
        status = pd.Categorical.from_codes((kw < 200).astype(int), ["running", "stopped"])
        return pd.DataFrame({"power (kW)": kw, "status": status}, pd.Index(stamps, name="time"))

    if path.stem == "wide":
        parts = [rows(n).add_prefix(f"T{n:02d} ") for n in range(TURBINES)]
        table = pd.concat([part.reset_index(drop=True) for part in parts], axis=1).assign(
            time=stamps
        )
    else:
        table = pd.concat(
            rows(n).reset_index().assign(turbine=f"T{n:02d}") for n in range(TURBINES)
        )
    (table.to_csv if path.suffix == ".csv" else table.to_parquet)(path, index=False)


def read(path):
    import wakexr as wx

    began = time.process_time()
    found = wx.to_cf(wx.open_production(path, timezone=ZONE))
    seconds, peak = time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    np.testing.assert_array_equal(found.time, TIMES.tz_localize(None))
    np.testing.assert_allclose(1000 * found.power.sel(turbine="T42"), power(42))
    np.testing.assert_array_equal(found.availability.sel(turbine="T42"), power(42) >= 200)
    size = path.stat().st_size / 1e6
    print(f"{path.name}: {size:.0f} MB, read in {seconds:.0f} s of CPU and {peak * 1024e-9:.2f} GB")


if __name__ == "__main__":
    if sys.argv[1:2] in (["write"], ["read"]):
        {"write": write, "read": read}[sys.argv[1]](Path(sys.argv[2]))
    else:
        for name in sys.argv[1:] or ["wide.csv", "long.csv", "wide.parquet", "long.parquet"]:
            with tempfile.TemporaryDirectory() as folder:
                for job in ("write", "read"):
                    subprocess.run([sys.executable, __file__, job, f"{folder}/{name}"], check=True)
