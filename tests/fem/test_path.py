"""The rules for a step's length: they stay within the cones, agree, and fall back on the common one."""

import numpy as np
import pytest
from mpi4py import MPI

import femsettle as fs
from femsettle.fem import cones, interior, path
from femsettle.fem.law import Fluid
from femsettle.fem.snapshot import solve_on
from femsettle.meshing.generate import generate
from femsettle.studies.adaptive import Adaptation
from femsettle.studies.options import FlowOptions


def margin(x):
    return x[0] - np.hypot(x[1], x[2])


@pytest.fixture
def steps():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(3, 500))
    x[0] = np.hypot(x[1], x[2]) + 10 ** rng.uniform(-6, 1, 500)
    return x, rng.normal(size=(3, 500)) * 10 ** rng.uniform(-6, 2, 500)


def test_a_cone_takes_its_whole_step_or_stops_short_of_its_boundary(steps):
    x, dx = steps
    moved = x.copy()
    cones.approach(moved, dx, cones.reaches(x, dx), 0.1)
    free = margin(x + dx / 0.9) > 0
    assert 100 < free.sum() < 400
    assert np.all(margin(moved) > 0)
    assert moved[:, free] == pytest.approx((x + dx)[:, free])
    assert margin(x + (moved - x) / 0.9)[~free] == pytest.approx(0, abs=1e-7)


def test_a_lifted_cone_takes_the_whole_step_of_its_vector_part(steps):
    x, dx = steps
    moved = x.copy()
    cones.lift(moved, dx, 0.1)
    assert moved[1:] == pytest.approx((x + dx)[1:])
    assert np.all(margin(moved) > 0.099 * margin(x))


def solve(index=1.0):
    case = fs.example("lifted_pair").normalized()[0]
    fluid = Fluid(0.7 * fs.critical(case, method="arcs").value, index)
    snapshot = solve_on(generate(case, 0.06), case, fluid, MPI.COMM_WORLD, solver="newton", tol=1e-6)
    assert snapshot.solver_converged
    return snapshot


def bounds(snapshot):
    return snapshot.certificate.lower, snapshot.certificate.upper


@pytest.mark.parametrize("index", [0.5, 1.0])
def test_own_steps_reach_the_common_rules_answer_sooner(monkeypatch, index):
    own = solve(index)
    monkeypatch.setattr(path, "QUICK_STEPS", 0)
    common = solve(index)
    assert bounds(own) == pytest.approx(bounds(common), rel=1e-4)
    assert own.iterations < common.iterations


@pytest.mark.parametrize(("setting", "value"), [("QUICK_STEPS", 2), ("KEPT_MARGIN", 1e-9)])
def test_own_steps_that_stall_or_diverge_give_way_to_the_common_rule(monkeypatch, setting, value):
    usual = solve()
    monkeypatch.setattr(path, setting, value)
    rescued = solve()
    assert bounds(rescued) == pytest.approx(bounds(usual), rel=1e-4)
    assert rescued.iterations > usual.iterations


def test_a_stress_that_strays_is_found_again_by_the_common_rule(monkeypatch):
    monkeypatch.setattr(interior, "MAX_EXCURSION", 0.0)
    strayed = solve()
    monkeypatch.setattr(path, "QUICK_STEPS", 0)
    assert strayed.stress == pytest.approx(solve().stress, abs=1e-10)


def test_newton_converges_on_thin_layers_in_a_crowded_section():
    case = fs.example("drilling_cuttings")
    critical, (unit, frame) = fs.critical(case, method="arcs"), case.normalized()
    loop = Adaptation(unit, frame, FlowOptions(tol=0.03, max_cells=6000), MPI.COMM_WORLD)
    snapshot = loop.solve(Fluid(0.995 * critical.value / frame.stress), 0.005, critical.limit)
    assert snapshot.solver_converged
    assert snapshot.certificate.upper < 0
