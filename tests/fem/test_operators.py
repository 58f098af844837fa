"""The hand-written cell loops against forms that FFCx compiles, and the checks on linear solves."""

import numpy as np
import pytest
import ufl
from mpi4py import MPI

import femsettle as fs
from femsettle.fem.assembly import Assembly
from femsettle.fem.law import Fluid
from femsettle.fem.linear import LinearSolveError, LinearSolver
from femsettle.fem.space import Space
from femsettle.fem.velocity import VelocityProblem
from femsettle.meshing.backend import PETSc, dolfinx
from femsettle.meshing.generate import generate


@pytest.fixture
def problem():
    case = fs.example("lifted_pair").normalized()[0]
    return VelocityProblem(case, Space(MPI.COMM_WORLD, generate(case, 0.1)))


def test_a_flows_integrals_are_those_that_dolfinx_finds():
    case = fs.example("square_in_square")
    flow = fs.flow(case, 0.03, adapt=False, mesh_size=0.04)
    velocity = flow.fields.to_dolfinx()

    def integral(integrand):
        return dolfinx.fem.assemble_scalar(dolfinx.fem.form(integrand * ufl.dx(degree=20)))

    square = ufl.dot(ufl.grad(velocity), ufl.grad(velocity))
    particle = flow.particle_velocities[0] * case.particle_areas[0]
    assert integral(velocity) == pytest.approx(-particle, rel=1e-10)
    assert 1 <= flow.dissipation / integral(square) < 1.002
    assert 1 <= flow.total_variation / integral(ufl.sqrt(square)) < 1.001
    energy = integral(square / 2 + 0.03 * ufl.sqrt(square)) - particle
    assert energy <= flow.energy.upper < 0.995 * energy


def test_the_matrix_is_the_adjoint_of_the_tensors_times_the_gradient(problem):
    own, rng = problem.gradient, np.random.default_rng(0)
    tensors = rng.uniform([1, -0.5, 1], [3, 0.5, 3], (len(own.areas), 4, 3))
    x = rng.normal(size=own.size)
    stress = np.einsum("cqab,cqb->cqa", tensors[..., [[0, 1], [1, 2]]], own(x))
    load = own.adjoint(stress, own.weights)
    assert load @ x == pytest.approx(np.einsum("cq,cqa,cqa", own.weights, stress, own(x)))
    with LinearSolver(own) as solver:
        solver.factorise(tensors, own.weights)
        assert solver.solve(load[None])[0] == pytest.approx(x, abs=1e-9)


def test_condensation_takes_out_a_fifth_of_the_unknowns_or_more(problem):
    assert 0.7 < Assembly(problem.gradient).size / problem.gradient.size < 0.8


@pytest.mark.parametrize("rule", [0.0, np.nan, [0, 0, 0, 1]], ids=["zero", "nan", "singular"])
def test_a_broken_matrix_is_an_error_that_the_solver_outlives(problem, rule):
    weights = problem.gradient.weights * rule
    with LinearSolver(problem.gradient) as solver:
        solver.factorise_laplacian()
        before = solver.solve(problem.load[None])
        with pytest.raises(LinearSolveError):
            solver.factorise(np.tile([1.0, 0.0, 1.0], (len(weights), 4, 1)), weights)
            solver.solve(problem.load[None])
        solver.factorise_laplacian()
        assert solver.solve(problem.load[None]) == pytest.approx(before)


def test_petsc_options_pass_through_and_a_poor_solve_is_caught(problem):
    options = PETSc.Options("femsettle_")
    options["pc_type"] = "jacobi"
    try:
        with pytest.raises(LinearSolveError, match="residual"), LinearSolver(problem.gradient) as solver:
            solver.factorise_laplacian()
            solver.solve(problem.load[None])
        options["ksp_type"] = "cg"
        with LinearSolver(problem.gradient) as solver:
            solver.factorise_laplacian()
            assert solver.solve(problem.load[None])[0] @ problem.load > 0
    finally:
        del options["pc_type"], options["ksp_type"]


@pytest.mark.parametrize("index", [0.2, 1, 2])
def test_the_rules_of_the_bounds_never_fall_short(index):
    rng, fluid = np.random.default_rng(1), Fluid(0.8, index)
    field, areas = rng.normal(size=(40, 3, 2)), np.ones(40)
    up = np.array([(i + 1 / 3, j + 1 / 3) for i in range(150) for j in range(150 - i)])
    places = np.vstack([up, (up + 1 / 3)[up.sum(axis=1) < 149]]) / 150
    size = np.linalg.norm(np.column_stack([places, 1 - places.sum(axis=1)]) @ field, axis=-1)
    conjugate = index / (index + 1) * np.maximum(size - 0.8, 0) ** (1 + 1 / index)
    pairs = (fluid.variation, size), (fluid.dissipation, size ** (index + 1)), (fluid.conjugate, conjugate)
    for rule, integrand in pairs:
        assert (rule(field, areas) >= integrand.mean(axis=1)).all()
        assert rule(field, areas).sum() == pytest.approx(integrand.mean(axis=1).sum(), rel=0.1)
