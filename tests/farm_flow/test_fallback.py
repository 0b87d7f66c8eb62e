"""Without the kernels, energy runs on the reference, and what cannot run says why."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from cases import bare, make_turbines
from farm_flow.test_reference import random_case

import wakexr as wx
from wakexr.farm_flow import adjoint, launch, reference
from wakexr.farm_flow.model import Model
from wakexr.farm_flow.solver import Solver
from wakexr.farms.fleet import Fleet


@pytest.fixture
def break_kernels(monkeypatch):
    def fail(kernel):
        raise ImportError("cannot import name 'cgutils'")

    def start():
        monkeypatch.setattr(launch, "_failed", {})
        monkeypatch.setattr(launch, "_prepare", fail)

    return start


def test_the_solver_gives_the_same_record_without_its_kernels(break_kernels):
    site, hour = random_case(1)
    hour = hour._replace(power_limit=np.resize([np.inf, 1e6, 0, 3e6, np.inf], 18))
    fast, plain = (Solver(Model.of(site)) for _ in range(2))
    fast.solve(hour)
    break_kernels()
    with pytest.warns(wx.WakexrWarning, match="plain reference.*ImportError.*cgutils"):
        assert plain.solve(hour)
    assert plain.powers().keys() == fast.powers().keys()
    for name, values in reference.solve(site, hour).items():
        np.testing.assert_allclose(
            plain.powers()[name], values, rtol=1e-6, atol=1e-6 * values.max()
        )
    np.testing.assert_allclose(plain.flow, fast.flow, rtol=2e-3)
    assert plain.linear == pytest.approx(fast.linear, rel=0.02)
    in_teams = Solver(plain.model)
    in_teams.solve_steps(hour.at(None), teams=True)
    np.testing.assert_array_equal(in_teams.powers()["power"][0], plain.powers()["power"])
    with pytest.raises(launch.NoKernels, match="Gradients.*cgutils"):
        adjoint.gradient(plain, hour._replace(power_limit=None).at(None), np.ones(18))
    probed = site._replace(probes=np.array([[0.0], [0], [100]]), cluster=np.append(site.cluster, 0))
    with pytest.raises(launch.NoKernels, match="wind at points"):
        Solver(Model.of(probed)).solve(hour)


def test_an_hour_with_no_steady_state_is_solved_with_its_rotors_held_on_or_off(break_kernels):
    """The first rotor's wake brings the second below cut-out, whose blockage stops the first."""
    site, hour = random_case(0)
    fleet = Fleet.of(make_turbines([0, 700], [0, 0], thrust=0.8))
    site = site._replace(fleet=fleet, cluster=np.zeros(2, int), farm=np.zeros(2, int))
    same = {"rotor_direction": 270.0, "turbulence": 0.06, "mixing": 1.0, "running": 1, "yaw": 0}
    hour = hour._replace(
        layer=hour.layer._replace(wind_direction=np.array([270.0])),
        free_speed=np.array([3.005, 25.1]),
        **{name: np.full(2, value) for name, value in same.items()},
    )
    with pytest.raises(ArithmeticError, match="no steady state"):
        reference.solve(site, hour)
    break_kernels()
    solver = Solver(Model.of(site))
    with pytest.warns(wx.WakexrWarning, match="plain reference"):
        assert solver.solve(hour)
    on = solver.thrust() > 0
    assert np.isfinite(solver.flow).all() and on.any()
    full = 0.4 * hour.layer.air_density * np.pi * 75**2 * solver.flow.speed**2
    np.testing.assert_allclose(solver.thrust()[on], full[on], rtol=1e-5)


@pytest.mark.parametrize("rigid_lid", [False, True])
def test_the_maps_are_the_same_without_their_kernels(break_kernels, rigid_lid):
    turbines = wx.synthetic.turbines().isel(turbine=[0, 1, 2, -1])
    air = wx.atmosphere(wx.synthetic.weather(hours=3))
    asked = {"thrust": "free", "domain": "160 km", "window": "10 km", "rigid_lid": rigid_lid}
    fast = [bare(study(turbines, air, **asked)) for study in (wx.wake_maps, wx.climatology)]
    break_kernels()
    for study, expected in zip((wx.wake_maps, wx.climatology), fast, strict=True):
        for name, values in bare(study(turbines, air, **asked)).items():
            atol = 1e-4 * abs(expected[name]).max().item() * (values.dtype.kind == "f")
            np.testing.assert_allclose(values, expected[name], rtol=0, atol=atol, err_msg=name)


SCRIPT = """
import json, warnings
import wakexr as wx

turbines = wx.synthetic.turbines().isel(turbine=[0, 1, 2, -1])
air = wx.atmosphere(wx.synthetic.weather(hours=2)).compute()
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    power = wx.to_cf(wx.energy(turbines, air.chunk(time=1)).compute()).power
    said = [str(w.message) for w in caught if "kernels" in str(w.message)]
hour = air.isel(time=[0])
maps = wx.climatology(turbines, hour, domain="160 km", cell_size="4 km", window="10 km")
found = {"power": power.values.tolist(), "map": wx.to_cf(maps).mean_deficit.values.tolist()}
"""


@pytest.mark.slow
def test_energy_and_maps_run_with_numba_turned_off():
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT + "print(json.dumps([found, said]))"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    found, said = json.loads(done.stdout)
    exec(SCRIPT, compiled := {})
    assert compiled["said"] == []
    for name, share in (("power", 1e-3), ("map", 2e-3)):
        expected = np.array(compiled["found"][name])
        assert expected.max() > 0
        np.testing.assert_allclose(found[name], expected, atol=share * expected.max())
    assert len(said) == 1 and "NUMBA_DISABLE_JIT" in said[0]
