"""The design tools beside PyWake and TopFarm, and the gradient beside the reference.

python tests/benchmarks/design.py [accuracy] [cost] [layouts] [steering] [table]

`layouts` needs the extra "topfarm". Times are CPU seconds in one run, after a call that compiles.
"""

import sys
import time
import warnings
from dataclasses import replace

import dask
import numpy as np
import peers
import regions
import shapely
import xarray as xr
from workloads import cpu, square_farms, synthetic_air

import wakexr as wx
from wakexr.core.units import dequantify
from wakexr.farm_flow import reference
from wakexr.farms.fleet import Fleet
from wakexr.io.turbines.boundaries import read_site
from wakexr.studies.engine.inputs import Inputs
from wakexr.studies.engine.settings import Settings
from wakexr.studies.engine.steps import Steps, prepared


def at(turbines, x, y):
    return turbines.assign(x=("turbine", x, {"units": "m"}), y=("turbine", y, {"units": "m"}))


def accuracy(step=0.25):
    """Every derivative of a farm of 9 behind another, over 12 synthetic hours."""
    turbines, air = square_farms(2, 3, 900.0, 7e3), synthetic_air(12)
    rng = np.random.default_rng(0)
    turbines = at(turbines, *(turbines[i].values + rng.normal(0, 100, 18) for i in "xy"))
    found = dequantify(wx.energy_gradient(turbines, air, farm="Synthetic 1").compute())
    inputs = Inputs.of(turbines, air)
    site, zero = Steps.of(inputs, Settings()).site, np.zeros(12)
    hours = prepared(site, (), inputs.weather.values, inputs.quality.values, zero + 1, zero)[0]

    def annual(axis, turbine, move):
        places = {axis: getattr(site.fleet, axis) + move * (np.arange(18) == turbine)}
        there = site._replace(fleet=replace(site.fleet, **places))
        return 8760e-9 * np.mean(
            [reference.solve(there, hours.at(t))["power"][9:].sum() for t in range(12)]
        )

    exact = [[annual(i, n, step) - annual(i, n, -step) for n in range(18)] for i in "xy"]
    exact, ours = np.array(exact) / (2 * step), np.array([found.gradient_x, found.gradient_y])
    for name, part in (
        ("all", slice(None)),
        ("the farm", slice(9, None)),
        ("its neighbour", slice(9)),
    ):
        error = np.linalg.norm((ours - exact)[:, part]) / np.linalg.norm(exact[:, part])
        print(f"Error over the gradient's size, {name}: {error:.2%}")


def cost():
    from py_wake.literature.gaussian_models import Bastankhah_PorteAgel_2014
    from py_wake.site import UniformSite
    from py_wake.utils.gradients import autograd

    turbines = square_farms(1, 9)
    model = Bastankhah_PorteAgel_2014(
        UniformSite(), peers.pywake_turbines(turbines)[0], k=0.0324555
    )
    for states in (73, 365, 1460):
        air = synthetic_air(states)
        speed, direction, turbulence = peers.inflow(turbines, air)
        wind = {"wd": direction % 360, "ws": speed[:, 0], "TI": turbulence, "time": True}
        calls = (
            lambda air=air: wx.energy_gradient(turbines, air).compute(),
            lambda wind=wind: model.aep_gradients(
                autograd, ["x", "y"], x=turbines.x.values, y=turbines.y.values, **wind
            ),
            lambda air=air: wx.energy(turbines, air).compute(),
        )
        with dask.config.set(scheduler="synchronous"):
            ours, theirs, plain = np.min([[cpu(call) for call in calls] for _ in range(3)], axis=0)
        print(
            f"81 turbines, {states} states: {ours:.3f} s against PyWake's {theirs:.3f} s, "
            f"{theirs / ours:.1f} times quicker. wx.energy takes {plain:.3f} s"
        )


def iea37(name, directions):
    """The turbines, air and site of a case, and PyWake's model of it on the same states."""
    from py_wake.deficit_models.gaussian import IEA37SimpleBastankhahGaussian
    from py_wake.site import XRSite

    folder, stem = regions.data_folder() / "farms" / "windio", f"IEA37_case_study_{name}"
    turbines = dequantify(wx.open_turbines(folder / "plant_wind_farm" / f"{stem}_wind_farm.yaml"))
    climate = wx.open_weather(
        folder / "plant_energy_resource" / f"{stem}_energy_resource.yaml",
        height=f"{float(turbines.hub_height[0])} m",
        **directions,
    )
    table = dequantify(climate).to_dataframe()
    table = table.set_index(["reference_wind_direction", "reference_wind_speed"]).probability
    rose = table.rename_axis(["wd", "ws"]).to_xarray().fillna(0).sortby("wd")
    site = XRSite(xr.Dataset({"P": rose, "TI": 0.075}), interp_method="nearest")
    model = IEA37SimpleBastankhahGaussian(site, peers.pywake_turbines(turbines)[0])
    wind = {"wd": rose.wd.values, "ws": rose.ws.values}
    outline = folder / "plant_energy_site" / f"{stem}_energy_site.yaml"
    lease = read_site(outline, None, "", np.zeros((1, 2))).allowed
    return turbines, wx.atmosphere(climate, latitude=52), lease, model, wind


def topfarm(model, wind, first, lease, circle, spacing, seconds):
    """SLSQP with autograd from the given layout, then from random ones until the time is up."""
    from py_wake.utils.gradients import autograd
    from topfarm import TopFarmProblem
    from topfarm.constraint_components.boundary import (
        CircleBoundaryConstraint,
        XYBoundaryConstraint,
    )
    from topfarm.constraint_components.spacing import SpacingConstraint
    from topfarm.cost_models.py_wake_wrapper import PyWakeAEPCostModelComponent
    from topfarm.easy_drivers import EasyScipyOptimizeDriver
    from topfarm.plotting import NoPlot

    outline = shapely.get_coordinates(lease)[:-1]
    edge = (
        CircleBoundaryConstraint([0, 0], 1300)
        if circle
        else XYBoundaryConstraint(outline, "polygon")
    )
    problem = TopFarmProblem(
        {"x": first[0], "y": first[1]},
        PyWakeAEPCostModelComponent(model, first[0].size, grad_method=autograd, **wind),
        EasyScipyOptimizeDriver(optimizer="SLSQP", maxiter=200, tol=1e-8, disp=False),
        [edge, SpacingConstraint(spacing)],
        NoPlot(),
        expected_cost=1e-4,
        reports=False,
    )
    problem.evaluate()
    problem.evaluate_gradients()  # the first of each loads and sets up
    rng, start, best, runs = np.random.default_rng(0), time.process_time(), (np.inf, None), 0
    while time.process_time() - start < seconds:
        value, state, _ = problem.optimize({"x": first[0], "y": first[1]})
        points = shapely.points(state["x"], state["y"])
        apart = shapely.distance(points[:, None], points) + spacing * np.eye(points.size)
        if value < best[0] and lease.distance(points).max() < 0.5 and apart.min() > spacing - 0.5:
            best = value, (state["x"].copy(), state["y"].copy())
        drawn, runs = rng.uniform(lease.bounds[:2], lease.bounds[2:], (2000, 2)), runs + 1
        first = drawn[shapely.contains_xy(lease, *drawn.T)][: points.size].T
    return best[1], runs, time.process_time() - start


def layouts():
    """On each case's own directions, and on case 1's sectors divided into degrees."""
    own = {"direction_step": "file"}
    for name, directions in (("1_2", own), ("3", own), ("1_2", {})):
        turbines, air, lease, model, wind = iea37(name, directions)
        spacing, given = (
            2 * float(turbines.rotor_diameter[0]),
            (turbines.x.values, turbines.y.values),
        )
        rules = {"boundary": lease, "spacing": f"{spacing} m", "progress": False}
        wx.optimise_layout(turbines, air, starts=1, iterations=1, **rules)
        start = time.process_time()
        better = dequantify(wx.optimise_layout(turbines, air, seed=1, **rules))
        seconds = time.process_time() - start
        theirs, runs, spent = topfarm(model, wind, given, lease, name == "1_2", spacing, seconds)
        print(
            f"Case {name[0]}, {wind['wd'].size} directions: {seconds:.0f} s; TopFarm {spent:.0f} s "
            f"in {runs} starts"
        )
        judges = {
            "wakexr": lambda x, y, t=turbines, air=air: (
                wx.energy(at(t, x, y), air).net_energy.sum().data.m
            ),
            "PyWake": lambda x, y, model=model, wind=wind: model.aep(x, y, **wind),
        }
        for judge, aep in judges.items():
            base, own, other = (
                float(aep(*p)) for p in (given, (better.x.values, better.y.values), theirs)
            )
            print(
                f"  judged by {judge}: {base:.2f} GWh; ours {own / base - 1:+.2%}, TopFarm's "
                f"{other / base - 1:+.2%}; {(own - base) / (other - base):.0%} of its gain",
                flush=True,
            )


def row_in_wind(count, turbulence):
    turbines = square_farms(1, count).isel(turbine=np.arange(count))
    size = float(turbines.rotor_diameter[0])
    turbines = at(turbines, 5 * size * np.arange(count), np.zeros(count))
    values = {
        "reference_wind_speed": (8.0, "m/s"),
        "reference_wind_direction": (270.0, "degree"),
        "reference_height": (float(turbines.hub_height[0]), "m"),
        "turbulence_intensity": (turbulence, "1"),
    }
    weather = xr.Dataset({name: ((), v, {"units": unit}) for name, (v, unit) in values.items()})
    return turbines, wx.atmosphere(weather, latitude=54, stability="neutral")


def steering():
    for turbulence in (0.02, 0.06):
        print(f"Five turbines at 8 m/s, with a turbulence intensity of {turbulence}")
        steered_row(5, turbulence)


def table():
    """A table of yaw from the odd months of 2007, judged on the even ones."""
    turbines, air = regions.german_bight()
    turbines = turbines.isel(turbine=turbines.farm.values == "Borkum Riffgrund 1")
    odd = air.time.dt.month.values % 2 == 1
    seen, unseen = (
        wx.condense(air.isel(time=part), states=n) for part, n in ((odd, 200), (~odd, 400))
    )
    start, asked = time.process_time(), {"direction_uncertainty": 4}
    yaw = wx.optimise_yaw(turbines, seen, table=True, progress=False, **asked).yaw_table
    print(f"{time.process_time() - start:.0f} s", flush=True)
    best = dequantify(wx.optimise_yaw(turbines, unseen, progress=False, **asked))
    made = dequantify(wx.energy(turbines, unseen, yaw=yaw, **asked)).net_energy.sum()
    gains = [float(e / best.net_energy_before) - 1 for e in (made, best.net_energy_after)]
    print(f"Table {gains[0]:.3%}, state by state {gains[1]:.3%}: {gains[0] / gains[1]:.0%} is kept")


def steered_row(count, turbulence):
    """A row at 5 D. PyWake's parts are changed one at a time, from its defaults to ours."""
    from py_wake.deficit_models import BastankhahGaussianDeficit, NiayifarGaussianDeficit
    from py_wake.deflection_models import JimenezWakeDeflection
    from py_wake.rotor_avg_models import GaussianOverlapAvgModel
    from py_wake.site import UniformSite
    from py_wake.superposition_models import LinearSum, SquaredSum
    from py_wake.turbulence_models import CrespoHernandez
    from py_wake.wind_farm_models import PropagateDownwind
    from scipy.optimize import minimize

    turbines, air = row_in_wind(count, turbulence)
    fleet, machines = Fleet.of(turbines), peers.pywake_turbines(turbines)[0]
    for deflection in ("disk", "coriolis"):
        plan = dequantify(
            wx.optimise_yaw(turbines, air, limits=30, deflection=deflection, progress=False)
        )
        gain = float(plan.steered_power / plan.unsteered_power) - 1
        print(f"wakexr, {deflection}: {gain:.1%} at {plan.yaw.values.round()}")

    class Halved(JimenezWakeDeflection):
        """With the factor that gives our deflection at 5 D and 25°."""

        def calc_deflection(self, dw_ijlk, hcw_ijlk, **others):
            dw, hcw, dh = super().calc_deflection(dw_ijlk=dw_ijlk, hcw_ijlk=hcw_ijlk, **others)
            return dw, hcw_ijlk + share * (hcw - hcw_ijlk), dh

    Halved.args4deflection = JimenezWakeDeflection().args4deflection
    rotor = wx.wakes.case(rotor_diameter="1 m", thrust_coefficient=0.8, yaw=25, x="5 m")
    ours = -float(dequantify(wx.wakes.actuator_disk(rotor)).deflection)
    angle = np.deg2rad(25)
    theirs = 0.4 * np.cos(angle) ** 2 * np.sin(angle) * 5 / (1 + JimenezWakeDeflection().beta * 5)
    print(f"At 5 D and 25°, C_t = 0.8: ours moves {ours:.2f} D, PyWake's Jiménez {theirs:.2f} D")
    share, mean = ours / theirs, GaussianOverlapAvgModel()
    stirred = {"superpositionModel": LinearSum(), "turbulenceModel": CrespoHernandez()}
    plain = {"superpositionModel": SquaredSum()}
    models = {
        "PyWake: Gaussian at the hub, Jiménez": (
            BastankhahGaussianDeficit(),
            plain,
            JimenezWakeDeflection,
        ),
        "  with our deflection": (BastankhahGaussianDeficit(), plain, Halved),
        "PyWake: the mean over the rotor": (
            BastankhahGaussianDeficit(rotorAvgModel=mean),
            plain,
            JimenezWakeDeflection,
        ),
        "PyWake: and Niayifar's growth": (
            NiayifarGaussianDeficit(rotorAvgModel=mean),
            stirred,
            JimenezWakeDeflection,
        ),
        "  and our deflection": (NiayifarGaussianDeficit(rotorAvgModel=mean), stirred, Halved),
    }
    for name, (wake, more, bend) in models.items():
        model = PropagateDownwind(UniformSite(), machines, wake, deflectionModel=bend(), **more)

        def loss(yaw, model=model):
            return (
                -float(
                    model(
                        fleet.x, fleet.y, wd=270, ws=8, TI=turbulence, yaw=yaw, tilt=0
                    ).Power.sum()
                )
                / 1e5
            )

        best = minimize(loss, np.full(count, 20.0), bounds=[(0, 30)] * count)
        print(f"{name}: {best.fun / loss(np.zeros(count)) - 1:.1%} at {best.x.round()}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ("accuracy", "cost", "layouts", "steering"):
        globals()[part]()
