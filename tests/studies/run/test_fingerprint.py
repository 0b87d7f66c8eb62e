"""A change deep inside any kind of option is noticed, and an equal option is not."""

import dataclasses

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

from wakexr.core.units import ureg
from wakexr.studies.checkpoint import fingerprint

TIME = pd.date_range("2020-01-01", periods=2000, freq="h")


@dataclasses.dataclass
class Holder:
    values: np.ndarray


def of(value):
    return fingerprint({}, {"by": value})["the option by"]


HOLDERS = {
    "array": lambda v: v,
    "masked": lambda v: np.ma.array(np.ones(v.size), mask=v != 1),
    "lazy": da.from_array,
    "list": list,
    "series": lambda v: pd.Series(v, TIME),
    "texts": lambda v: pd.Series(v.astype(str), TIME.tz_localize("UTC")),
    "categories": lambda v: pd.Series(v, TIME, dtype="category"),
    "index": lambda v: pd.Series(1.0, v),
    "frame": lambda v: pd.DataFrame({"a": 1, "b": v}),
    "quantity": lambda v: ureg.Quantity(v, "m"),
    "one quantity": lambda v: ureg.Quantity(v[1000], "m"),
    "variable": lambda v: xr.Variable("time", ureg.Quantity(v, "m")),
    "data array": lambda v: xr.DataArray(v, {"time": TIME}).chunk(),
    "coordinate": lambda v: xr.DataArray(np.ones(v.size), {"x": v}),
    "nested": lambda v: ["month", ("hour", {"labels": pd.Series(v)})],
    "objects": lambda v: np.array([None, v], object),
    "record": Holder,
    "shape": lambda v: shapely.LineString(np.c_[v, v]),
}


@pytest.mark.parametrize("kind", HOLDERS)
def test_the_last_digit_of_one_value_counts(kind):
    hold, changed = HOLDERS[kind], np.ones(TIME.size)
    changed[1000] += 1e-12
    assert of(hold(np.ones(TIME.size))) == of(hold(np.ones(TIME.size))) != of(hold(changed))
    assert len(of(hold(changed))) < 50


def test_names_units_shapes_and_nesting_count():
    ones = np.ones(6)
    values = [
        ["month", "hour"],
        [("month", "hour")],
        ones.reshape(2, 3),
        ones.reshape(3, 2),
        *(ureg.Quantity(ones, unit) for unit in ("m", "km")),
        *(kind(ones, name=name) for kind in (pd.Series, xr.DataArray) for name in "ab"),
        *(xr.DataArray(ones, attrs={"units": unit}) for unit in ("EUR/MWh", "EUR/kWh")),
        *(xr.Dataset({name: 1.0}) for name in "ab"),
        *(pd.Series(ones, TIME[:6].tz_localize(zone)) for zone in ("UTC", "Europe/Berlin")),
    ]
    assert len(set(map(of, values))) == len(values)
    assert of({"a": 1, "b": 2}) == of({"b": 2, "a": 1})


def test_a_file_counts_by_its_content(tmp_path):
    path, found = tmp_path / "prices.csv", []
    for price in (80, 81, 80):
        path.write_text(f"price\n{price}\n")
        found.append(of(path))
    assert found[0] == found[2] == of(str(path)) != found[1]
