"""Other solvers for the discrete Bingham problem, and the one check that judges them all."""

import math
import time

import clarabel
import numpy as np
from femsettle.fem import kernels
from femsettle.fem.alg2 import CHECK_EVERY, solve_alg2
from femsettle.fem.linear import LinearSolver
from femsettle.fem.newton import solve_newton
from numba import njit
from scipy import sparse

TOL = 1e-5


def checked_gap(problem, fluid, velocity, stress):
    """Return the relative duality gap, after the least changes that make both fields exactly admissible."""
    own, zero = problem.gradient, np.zeros(problem.gradient.size)
    with LinearSolver(own) as solver:
        solver.factorise_laplacian()
        stress = stress + own(problem.correction(solver, zero, problem.imbalance(stress, 0.0))[0])
    # The flux is put right by a multiple of the upward part, which leaves the plugs rigid.
    rising = np.minimum(velocity, 0)
    velocity = velocity - (problem.flux @ velocity) / (problem.flux @ rising or 1.0) * rising
    return problem.gap(fluid, velocity, own(velocity), stress)


def newton(problem, fluid):
    """The default solver, from rest. Also returns its seconds in factorisations and triangular solves."""
    with LinearSolver(problem.gradient) as solver:
        solution = solve_newton(problem, fluid, solver, tol=TOL)
    return solution.velocity, solution.stress, solution.iterations, solver.seconds


def alg2(problem, fluid, penalty, max_steps):
    """Classic ALG2 with a fixed penalty."""
    with LinearSolver(problem.gradient) as solver:
        solution = solve_alg2(problem, fluid, solver, tol=TOL, penalty=penalty, max_steps=max_steps)
    return solution.velocity, solution.stress, solution.iterations


def fista(problem, fluid, max_seconds):
    """FISTA* (Treskatis, Moyers-González and Price, 2016) with the gradient restart and the exact step 1."""
    own, zero = problem.gradient, np.zeros(problem.gradient.size)
    stress, ahead, plastic = (own(zero) for _ in range(3))
    momentum, response, step, deadline = 1.0, None, 0, time.perf_counter() + max_seconds
    with LinearSolver(own) as solver:
        solver.factorise_laplacian()
        while True:
            step += 1
            velocity, _, response = problem.correction(
                solver, zero, problem.imbalance(plastic, 0.0), response
            )
            gradient = own(velocity)
            momentum = _accelerate(
                stress, ahead, plastic, gradient, own.weights, fluid.point_yields, momentum
            )
            if step % CHECK_EVERY == 0 and (
                problem.gap(fluid, velocity, gradient, stress) <= TOL or time.perf_counter() > deadline
            ):
                return velocity, stress, step


@njit(cache=True, error_model="numpy")
def _accelerate(stress, ahead, plastic, gradient, weights, yields, momentum):
    uphill = 0.0
    for c in range(len(stress)):
        for i in range(4):
            for d in range(2):
                new = plastic[c, i, d] + gradient[c, i, d]
                uphill += weights[c, i] * (ahead[c, i, d] - new) * (new - stress[c, i, d])
    momentum = 1.0 if uphill > 0 else momentum
    following = (1 + math.sqrt(1 + 4 * momentum**2)) / 2
    push = (momentum - 1) / following
    for c in range(len(stress)):
        for i in range(4):
            for d in range(2):
                new = plastic[c, i, d] + gradient[c, i, d]
                ahead[c, i, d], stress[c, i, d] = new + push * (new - stress[c, i, d]), new
            kept = min(yields[i] / (math.sqrt(ahead[c, i, 0] ** 2 + ahead[c, i, 1] ** 2) + 1e-300), 1.0)
            plastic[c, i, 0], plastic[c, i, 1] = kept * ahead[c, i, 0], kept * ahead[c, i, 1]
    return following


def gradient_matrix(own):
    """Return B as a sparse matrix."""
    count = len(own.dofs)
    local = np.arange(6 * count, dtype=np.int32).reshape(-1, 6)
    values = np.stack([kernels.gradient(local, own.slopes, np.tile(unit, count)) for unit in np.eye(6)], -1)
    places = np.repeat(np.arange(8 * count), 6), np.repeat(own.dofs, 8, axis=0).ravel()
    matrix = sparse.csr_array((values.ravel(), places), shape=(8 * count, own.size + 1))[:, :-1]
    matrix.eliminate_zeros()
    return matrix


def conic(problem, fluid, speed, energy, *, tol, balance):
    """Clarabel on the cone program, scaled by the solution's own speed and energy, which it is told.

    The viscous term is a quadratic objective. Each vertex has a cone t ≥ |∇v|, scaled by its weight to the
    power `balance`. Returns the seconds that Clarabel itself took, last.
    """
    own = problem.gradient
    matrix, size = gradient_matrix(own) * speed, own.size
    weights = np.repeat(own.weights.ravel(), 2)
    count = 3 * len(own.areas)
    unit = energy / math.sqrt(count)
    viscous = sparse.triu(matrix.T @ sparse.diags_array(weights / unit) @ matrix)
    costs = np.repeat(own.areas / 3, 3) * fluid.yield_number / unit
    scales = costs**balance * (costs.sum() / own.areas.sum() * energy / fluid.yield_number) ** (balance - 1)
    at_vertices = matrix[np.flatnonzero(np.tile(np.arange(8) < 6, len(own.areas)))]
    blocks = [[None, sparse.eye_array(count)], [sparse.diags_array(np.repeat(scales, 2)) @ at_vertices, None]]
    order = np.column_stack([np.arange(count), count + np.arange(2 * count).reshape(-1, 2)]).ravel()
    flux = sparse.csr_array(np.concatenate([problem.flux / problem.flux.max(), np.zeros(count)])[None])
    constraints = sparse.vstack([flux, -sparse.block_array(blocks, format="csr")[order]], format="csc")
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.direct_solve_method = (
        False,
        1,
        "qdldl",
    )  # faer is slower here
    settings.tol_gap_abs, settings.tol_gap_rel, settings.tol_feas = 0.0, tol, tol
    arguments = (
        sparse.block_diag([viscous, sparse.csc_array((count, count))], format="csc"),
        np.concatenate([-problem.load * speed / unit, costs / scales]),
        constraints,
        np.zeros(1 + 3 * count),
        [clarabel.ZeroConeT(1), *[clarabel.SecondOrderConeT(3)] * count],
    )
    began = time.perf_counter()
    solution = clarabel.DefaultSolver(*arguments, settings).solve()
    seconds = time.perf_counter() - began
    velocity = speed * np.array(solution.x[:size])
    stress = own(velocity)
    plastic = -np.array(solution.z[1:]).reshape(-1, 3)[:, 1:] * (scales * unit)[:, None]
    stress[:, :3] += plastic.reshape(-1, 3, 2) / own.weights[:, :3, None]
    return velocity, stress, solution.iterations, seconds
