"""The public interface as plain data: names, parameters, flags and result variables.

At a release, `python tests/released/interface.py` writes it beside this file, under the version's
number. A record is never rewritten.
"""

import argparse
import functools
import inspect
import json
import tempfile
from pathlib import Path

import shapely
import xarray as xr

import wakexr as wx
from wakexr.cli.main import _parser
from wakexr.core.units import dequantify


def parameters():
    """Each public name, and for a function its parameters in order: name, kind and default."""
    found = {}
    for name in wx.__all__:
        value = getattr(wx, name)
        inner = value.__all__ if inspect.ismodule(value) else []
        found |= {name: value} | {f"{name}.{each}": getattr(value, each) for each in inner}
    return {
        name: [
            [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
            for p in inspect.signature(value).parameters.values()
        ]
        if inspect.isfunction(value)
        else []
        for name, value in found.items()
    }


def flags():
    """Each command's flags and positional arguments, with the number of values that they take."""
    (commands,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        command: {
            flag: repr(action.nargs)
            for action in parser._actions
            for flag in action.option_strings or [action.dest]
        }
        for command, parser in {"wakexr": _parser(), **commands.choices}.items()
    }


@functools.cache
def variables():
    """The dimensions and unit of every variable of every result, and the quality flags' bits."""
    results = _studies() | _idealised() | _turbine_scale() | _simulation()
    described = {
        call: {
            str(name): f"({', '.join(variable.dims)}) {variable.attrs.get('units', '')}".strip()
            for name, variable in dequantify(result).variables.items()
            if not str(name).startswith("derived_")
        }
        for call, result in results.items()
    }
    attrs = results["atmosphere"].quality.attrs
    bits = zip(attrs["flag_meanings"].split(), attrs["flag_masks"].tolist(), strict=True)
    return described | {"quality": dict(bits)}


def _studies():
    turbines = wx.synthetic.turbines().isel(turbine=[0, 1, 100])
    weather = wx.synthetic.weather(hours=3)
    air, small = wx.atmosphere(weather), {"domain": "200 km", "cell_size": "4 km"}
    lease = shapely.Point(turbines.x.data.m[0], turbines.y.data.m[0]).buffer(2e3)
    rules = {"boundary": lease, "spacing": "600 m", "starts": 1, "iterations": 2, "progress": False}
    month = wx.atmosphere(wx.synthetic.weather(hours=800))
    meters = wx.energy(turbines, month, variables="power").compute()
    money = {"prices": "80 EUR/MWh", "discount_rate": "6 %"}
    with tempfile.TemporaryDirectory() as folder:
        maps, power = wx.run(turbines, air, f"{folder}/run.zarr", by="month", **small)
    return {
        "synthetic.turbines": turbines,
        "synthetic.weather": weather,
        "open_turbines": wx.open_turbines(turbines),
        "open_weather": wx.open_weather(weather, near=turbines),
        "cluster": wx.cluster(turbines),
        "atmosphere": air,
        "ensemble": wx.ensemble(weather, layer_depth=["400 m", "800 m"]),
        "energy": wx.energy(turbines, air),
        "farm_impact": wx.farm_impact(turbines, air, "Synthetic East"),
        "loss_range": wx.loss_range(turbines, air),
        "compare": wx.compare(turbines, month, meters),
        "calibrate": wx.calibrate(turbines, month, meters, direction_uncertainty=0),
        "open_production": wx.open_production(meters),
        "farm_impact: range": wx.farm_impact(turbines, air, "Synthetic East", uncertainty=True),
        "assess: life": wx.assess(turbines, air, "Synthetic West", years=(2030, 2031), **money),
        "waked_wind": wx.waked_wind(turbines, air, turbines),
        "climatology": wx.climatology(turbines, air, by=["season", "sector"], **small),
        "wake_maps": wx.wake_maps(turbines, air, **small),
        "forcing": wx.forcing(turbines, air, **small),
        "climatology: height": wx.climatology(turbines, air, height="120 m", window="1 km"),
        "condense": wx.condense(air),
        "assess": wx.assess(turbines, air, "Synthetic West", prices="80 EUR/MWh"),
        "energy_gradient": wx.energy_gradient(turbines, air, farm="Synthetic West"),
        "optimise_layout": wx.optimise_layout(turbines, air, farm="Synthetic West", **rules),
        "optimise_yaw": wx.optimise_yaw(turbines, air, progress=False),
        "run: maps": maps,
        "run: energy": power,
    }


def _idealised():
    air = wx.ensemble(wind_speed="10 m/s", wind_direction=270, latitude=54, layer_depth="400 m")
    size = {"drag": "3e-4 m/s^2", "cell": "4 km", "domain": "256 km"}
    farm = wx.idealised.rectangle("40 km", **size)
    flow, km = wx.solve(farm, air), {"units": "km"}
    places = xr.Dataset({"x": ("sensor", [-30, 30], km), "y": ("sensor", [0, 0], km)})
    sensors, box = wx.diagnostics.sample(flow, places), {"length": "7 km", "drag": size["drag"]}
    extras = {"transect": {"along": "50 km", "across": ("-9 km", "9 km")}}
    extras["edge_jets"] = {"along": "75 km"}
    names = "summary deflection force_budget transect recovery edge_jets wake_length"
    theory, deficit = wx.theory, {"deficit": "1 m/s"}
    return {
        "solve": flow,
        "idealised.rectangle": farm,
        "idealised.super_gaussian": wx.idealised.super_gaussian("40 km", **size),
        "idealised.polygon": wx.idealised.polygon(shapely.box(0, 0, 9, 9), units="km", **size),
        "diagnostics.sample": sensors,
        "diagnostics.pressure_laplacian": wx.diagnostics.pressure_laplacian(flow),
        "diagnostics.dipole_drag": wx.diagnostics.dipole_drag(sensors, farm, air),
        "diagnostics.fitted_drag": wx.diagnostics.fitted_drag(sensors, farm, air),
        "theory.scales": theory.scales(air, width="40 km"),
        "theory.stability": theory.stability(
            "285 K", inversion_strength="1.5 K", lapse_rate="3 K/km"
        ),
        "theory.dipole": theory.dipole(air, **box),
        "theory.rigid_lid_field": theory.rigid_lid_field(air, "-8 km", "0 km", **box),
        "theory.inertial_wave": theory.inertial_wave(air, "50 km", **deficit),
        "theory.geostrophic_wake": theory.geostrophic_wake(air, "0 km", width="9 km", **deficit),
    } | {
        f"diagnostics.{n}": getattr(wx.diagnostics, n)(flow, farm, air, **extras.get(n, {}))
        for n in [*names.split(), "balance_distance"]
    }


def _turbine_scale():
    case = wx.wakes.case(
        **{"rotor_diameter": "100 m", "hub_height": "90 m", "thrust_coefficient": 0.8},
        **{"hub_wind_speed": "8 m/s", "turbulence_intensity": 0.06, "eddy_viscosity": "2 m2/s"},
        **{"latitude": 55, "geostrophic_wind_speed": "10 m/s", "deflection": "9 m"},
        **{"wake_spreading": 0.05, "x": "700 m", "y": "0 m", "z": (range(10, 3000, 20), "m")},
    )
    les, flow = wx.les, wx.les.example()
    column = wx.wakes.ekman_inflow(case).merge(case.drop_vars(["x", "y"]), compat="override")
    column = column.assign({f"geostrophic_{n}": column[n].isel(z=-1, drop=True) for n in "uv"})
    rows = xr.DataArray([[2, 0.9], [2, 1]], {"row": [1, 2], "column": [1, 2]})
    names = "momentum_budget vorticity_budget flow_angle centroids deflection_budget streamtube"
    results = {f"les.{name}": getattr(les, name)(flow) for name in names.split()}
    return results | {
        "wakes.case": case,
        **{f"wakes.{n}": getattr(wx.wakes, n)(case) for n in set(wx.wakes.__all__) - {"case"}},
        "les.example": flow,
        "les.streamtube_average": les.streamtube_average(flow[["u"]], results["les.streamtube"]),
        "les.rotor_veer": les.rotor_veer(column),
        "les.flux_balance": les.flux_balance(column),
        "les.relative_power": les.relative_power(xr.Dataset({"power": rows}), reference_row=1),
    }


def _simulation():
    times = {"spin_up": "1 min", "development": "1 min", "window_length": "1 min", "windows": 2}
    les = wx.les
    case = les.case("heck-howland-conventionally-neutral", cell_size="48 m", **times)
    flow = les.simulate(case, progress=False)
    names = ("inflow_statistics", "entrainment", "farm_flux", "window_mean")
    return {f"les.{name}": getattr(les, name)(flow) for name in names} | {
        "les.case": case,
        "les.simulate": flow,
        "les.window_spread": les.window_spread(flow[["power"]]),
    }


if __name__ == "__main__":
    record = {"parameters": parameters(), "flags": flags(), "variables": variables()}
    parts = [
        f'"{part}": {{\n'
        + ",\n".join(f'"{k}": {json.dumps(v)}' for k, v in sorted(entries.items()))
        + "\n}"
        for part, entries in record.items()
    ]
    with Path(__file__).with_name(f"{wx.__version__}.json").open("x") as file:
        file.write("{\n" + ",\n".join(parts) + "\n}\n")
