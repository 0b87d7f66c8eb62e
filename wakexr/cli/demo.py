"""The inputs of ``wakexr demo``: synthetic files, which also show what real ones look like."""

import filecmp
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wakexr import synthetic
from wakexr.cli.folder import STORE, attributes, refuse_foreign, targets
from wakexr.cli.run_command import run_study
from wakexr.core.units import dequantify
from wakexr.io.atomic import replacing
from wakexr.io.locks import locked
from wakexr.io.results import save


def _weather() -> xr.Dataset:
    """Synthetic weather in which the air is warmer than the sea in spring, and colder in autumn."""
    weather = dequantify(synthetic.weather()).drop_vars(["friction_velocity", "layer_depth"])
    year = 2 * np.pi * weather["time"].dt.dayofyear / 365
    sea = 284 - 5 * np.cos(year - 0.9)
    southerly = -np.cos(np.deg2rad(weather["reference_wind_direction"]))
    air = sea - 0.5 + 1.5 * np.cos(year - 2) + 1.5 * southerly
    return weather.assign(
        sea_surface_temperature=sea.drop_attrs().assign_attrs(units="K"),
        air_temperature_2m=air.drop_attrs().assign_attrs(units="K"),
    )


def demo_study(out: Path) -> dict[str, Any]:
    """Write the inputs into `out`, and return the study that reads them."""
    turbines = dequantify(synthetic.turbines())
    layout = turbines[["farm", "latitude", "longitude", "hub_height", "rotor_diameter"]]
    names = {"curve_wind_speed": "ws", "power_curve": "power", "thrust_curve": "ct"}
    tables = {
        "turbines": layout.reset_coords(drop=True).to_dataframe().round(6),
        "curves": pd.DataFrame({new: turbines[old][0] for old, new in names.items()}).round(3),
    }
    study: dict[str, Any] = {"out": str(out)}
    for name, table in tables.items():
        path = out / f"synthetic_{name}.csv"
        study[name] = [str(path)]
        with replacing(path) as draft:
            table.to_csv(draft, index=False)
            if path.exists() and not filecmp.cmp(path, draft, shallow=False):
                raise refuse_foreign(path)
    path, weather = out / "synthetic_weather.nc", _weather()
    if path.exists() and attributes(path).get("notes") != weather.attrs["notes"]:
        raise refuse_foreign(path)
    save(weather, path)
    return study | {"weather": [str(path)], "domain": "400 km"}


def run_demo(out: Path) -> None:
    with locked(out / STORE):
        targets(out)
        run_study(demo_study(out), restart=True)
