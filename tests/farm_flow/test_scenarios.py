"""The short cuts for turbines that do not stand, against a solution of each case by itself."""

import numpy as np
import pytest
from farm_flow.test_reference import random_case

from wakexr.farm_flow import model, scenarios
from wakexr.farm_flow.lanes import LANES
from wakexr.farm_flow.solver import Solver


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "wind"), [(0, 1), (1, 1), (3, 0.7), (4, 1), (5, 0.4), (6, 0.1), (7, 2.5), (10, 1)]
)
def test_each_lane_is_the_solution_of_its_own_rotors(seed, wind, monkeypatch):
    if seed == 1:  # distant rotors act in groups
        monkeypatch.setattr(model, "FEW", 2)
    site, hour = random_case(seed)
    site, rng = site._replace(coriolis_deflection=seed == 3), np.random.default_rng(seed)
    layer = hour.layer._replace(wind_speed=wind * hour.layer.wind_speed)
    hour = hour._replace(layer=layer, free_speed=wind * hour.free_speed)
    if seed == 10:
        hour = hour._replace(power_limit=np.resize([np.inf, 1e6, 0, 3e6, np.inf], 18))
    standing, targets = rng.random((LANES + 3, 18)) < 0.7, np.arange(5, 18)
    solver = Solver(model.Model.of(site))
    found = scenarios.solve(solver, hour.at(None).at([0, 0]), standing, targets)
    for case, stands in enumerate(standing):
        converged = solver.solve(hour._replace(running=hour.running * stands))
        power = solver.powers()["power"][targets].sum(dtype=float)
        np.testing.assert_allclose(found.power[case], power, rtol=2e-6)
        np.testing.assert_allclose(found.linear[case], solver.linear[0], rtol=1e-4)
        assert (found.converged[case] == converged).all()
    np.testing.assert_allclose(found.last[1], solver.powers()["power"], rtol=2e-5)


@pytest.mark.parametrize("seed", range(6))
def test_a_step_that_comes_again_with_fewer_rotors_is_solved_as_if_afresh(seed):
    site, hour = random_case(seed)
    stands = np.random.default_rng(seed).random((4, 18)) < [[1], [0.7], [1], [0.3 * (seed > 0)]]
    hours = hour.at(None).at([0] * 4)
    hours = hours._replace(
        running=hours.running * stands,
        rotor_direction=hours.rotor_direction + np.array([[0], [0], [40], [40]]),
    )
    solver, found = Solver(model.Model.of(site)), []
    for again in (None, np.array([False, True, False, True])):
        solver.solve_steps(hours._replace(again=again))
        found.append(solver.powers())
    assert found[0]["power"][1].any() and not found[1]["power_loss_matrix"][1].any()
    for name in ("power", "rotor_wind_speed"):
        np.testing.assert_array_equal(found[1][name], found[0][name])
    np.testing.assert_array_equal(*(each["power_loss_matrix"][::2] for each in found))


@pytest.mark.parametrize("seed", range(4))
def test_links_of_turbines_that_never_run_can_be_left_out(seed, monkeypatch):
    monkeypatch.setattr(model, "FEW", 2 if seed % 2 else 400)
    site, hour = random_case(seed)
    standing = site.fleet.x < np.median(site.fleet.x)
    whole, part = (model.Model.of(site._replace(standing=each)) for each in (None, standing))
    assert part.layout.links.group.size < whole.layout.links.group.size
    speeds = []
    for solver in map(Solver, (whole, part)):
        solver.solve(hour._replace(running=hour.running * standing))
        speeds.append(solver.flow.speed[standing])
    np.testing.assert_allclose(*speeds, rtol=1e-6)
