"""The memory and time to read ten years of ten-minute data for 100 synthetic turbines.

    python tests/benchmarks/production.py [wide.csv long.csv wide.parquet long.parquet]

That is 52.6 million readings. Each file is written and read in a process of its own.
The times are local, the powers have three decimals, and every turbine has a status.
"""

import resource
import subprocess
import sys
import tempfile
import time
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv, parquet

TURBINES, ZONE = 100, "Europe/Berlin"
TIMES = pd.date_range("2014", "2024", freq="10min", inclusive="left", tz="UTC")


def power(turbine):
    return np.random.default_rng(turbine).uniform(0, 8000, TIMES.size).round(3)


def write(path):
    stamps = pa.array(TIMES.tz_convert(ZONE).tz_localize(None).as_unit("s"))

    def signals(turbine, prefix=""):
        kw = power(turbine)
        status = pa.array(["running", "stopped"]).take((kw < 200).astype(int))
        return {f"{prefix}power (kW)": kw, f"{prefix}status": status}

    if path.stem == "wide":
        columns = {k: v for n in range(TURBINES) for k, v in signals(n, f"T{n:02d} ").items()}
        tables = iter([pa.table({"time": stamps, **columns})])
    else:  # each turbine lacks other rows
        tables = (
            pa.table({"time": stamps, "turbine": [f"T{n:02d}"] * TIMES.size, **signals(n)}).filter(
                np.arange(TIMES.size) != 1000 + n
            )
            for n in range(TURBINES)
        )
    first = next(tables)
    writer = csv.CSVWriter if path.suffix == ".csv" else parquet.ParquetWriter
    with writer(path, first.schema) as file:
        for table in chain([first], tables):
            file.write_table(table)


def read(path):
    import wakexr as wx

    began = time.process_time()
    found = wx.to_cf(wx.open_production(path, timezone=ZONE))
    seconds, peak = time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    np.testing.assert_array_equal(found.time, TIMES.tz_localize(None))
    one, expected = found.sel(turbine="T42").isel(time=slice(2000, None)), power(42)[2000:]
    np.testing.assert_allclose(1000 * one.power, expected)
    np.testing.assert_array_equal(one.availability, expected >= 200)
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
