"""The approach to Y_c: the paper's estimates, the accuracy there, and what is said at and beyond it."""

import re

import launch
import numpy as np
import pytest
from reference import CRITICAL

import femsettle as fs
from femsettle.studies.sweeps import disagreement


@pytest.fixture(scope="module", params=["square_in_square", "bridged_pair", "lifted_pair", "pacman"])
def result(request):
    return fs.run(fs.example(request.param), critical_tol=1e-3, grid=128)


def test_the_default_sweep_is_accurate_up_to_the_limit(result):
    value = result.critical.value
    assert [flow.yield_number / value for flow in result.flows] == pytest.approx([0, 0.5, 0.9, 0.99])
    assert result.converged and result.upwind is not None and not result.notes
    *_, far, near = result.flows
    assert far.gap <= 0.01 and far.quotient > 0.96 * value
    assert near.gap <= 0.05 and near.quotient > 0.995 * value
    assert max(flow.cells for flow in result.flows) <= 60_000


def test_the_papers_identity_and_estimates(result):
    case, value = result.case, result.critical.value
    for flow in result.flows:
        load = case.weights @ flow.particle_velocities
        assert flow.dissipation == pytest.approx(load - flow.yield_number * flow.total_variation, rel=1e-9)
        assert (
            flow.dissipation <= -2 * flow.energy.lower <= case.fluid_area * (value - flow.yield_number) ** 2
        )
    assert (np.diff([flow.total_variation for flow in result.flows]) < 0).all()
    assert (np.diff([*(flow.quotient for flow in result.flows), value]) > 0).all()


def test_the_rescaled_flows_approach_the_exact_limit(result):
    distances = [flow.limit_distance for flow in result.flows]
    assert (np.diff(distances) < 0).all() and distances[-1] < 0.02
    profile = result.flows[-1].profile_velocities
    assert np.average(profile, weights=result.case.particle_areas) == pytest.approx(1)
    assert profile == pytest.approx(result.critical.particle_velocities, abs=2e-3)


def test_there_is_flow_a_thousandth_below_the_limit():
    value = CRITICAL["square_in_square"]
    flow = fs.flow(fs.example("square_in_square"), 0.999 * value, tol=0.1)
    assert flow.converged and flow.energy.upper < 0 and 0.999 * value < flow.quotient < value


def test_no_flow_needs_a_stress_and_the_bracket_itself_is_undecided():
    result = fs.sweep(fs.example("concentric"), fractions=[1.001, 1, 50])
    between, *beyond = result.flows
    assert (between.status, between.converged) == ("undecided", False)
    assert between.energy.lower < 0 == between.energy.upper
    for flow in beyond:
        assert flow.yield_number >= result.critical.upper
        assert (flow.status, flow.converged, flow.quotient) == ("no flow", True, None)
        assert flow.particle_velocities == (0,) and flow.energy == fs.Bounds(value=0, lower=0, upper=0)


def test_a_mesh_that_stops_too_early_does_not_claim_rest():
    flow = fs.flow(fs.example("concentric"), 0.104, adapt=False, mesh_size=0.2)
    assert (flow.status, flow.converged, flow.quotient) == ("flow", False, None)
    assert flow.energy.lower < 0 == flow.energy.upper and "do not resolve" in flow.notes[0]


def test_a_spent_budget_returns_the_best_bounds():
    flow = fs.flow(fs.example("concentric"), 0.0945, tol=1e-6, max_cells=3000)
    assert not flow.converged and flow.cells <= 3000 and flow.gap < 0.05
    assert flow.energy.lower < -1.18072643e-06 < flow.energy.upper


def test_a_limit_that_is_not_unique_is_explained():
    flow = fs.flow(fs.example("grid_3x3"), 0.005, tol=0.1)
    assert flow.converged and "not unique" in flow.notes[0]


def test_the_cross_check_warns_beyond_what_its_grid_explains():
    assert disagreement(0.1, 0.098, 0.03) == ()
    assert "5 % from" in disagreement(0.1, 0.095, 0.03)[0]
    assert "3.001 % from" in disagreement(0.1, 0.096999, 0.03)[0]


def test_a_grid_that_is_too_coarse_only_costs_the_cross_check():
    case = fs.Case(fs.Rectangle((0, 0), (1, 1)), [fs.Disc((0.5, 0.5), 0.01)])
    result = fs.run(case, fractions=[2], grid=16, critical_tol=1e-2)
    assert result.upwind is None and "left out" in result.notes[0] and result.converged


def test_the_demo(tmp_path):
    done = launch.python(launch.ROOT / "demos" / "stopping_limit.py", "--quick", cwd=tmp_path, ranks=2)
    assert float(re.search(r"falls like \(Y_c - Y\)\^(\S+),", done.stdout)[1]) == pytest.approx(3, abs=0.15)
    assert (tmp_path / "stopping_limit.png").exists()
