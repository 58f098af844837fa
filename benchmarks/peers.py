"""Other solvers for the discrete Bingham problem, and the one check that judges them all.

Each returns the unknowns, the multiplier (the stress times each point's weight) and its number of steps.
"""

import math
import time

import numpy as np
from conic import pruned, solve_conic
from mpi4py import MPI
from numba import njit
from scipy import sparse

from femsettle.arrays import lengths
from femsettle.solvers.alg2 import CHECK_EVERY, solve_alg2
from femsettle.solvers.energy import Energy
from femsettle.solvers.newton import solve_newton

TOL = 1e-5


def checked_gap(problem, fluid, velocity, multiplier):
    """Return the relative duality gap, after the least changes that make both fields exactly admissible.

    The two energies are summed here, and not by the code that tells the solvers when to stop.
    """
    weights, yields, flux = (
        problem.viscous_weights,
        fluid.yield_number * problem.plastic_weights,
        problem.constraints[0],
    )
    with Energy.of(problem, fluid, MPI.COMM_SELF).system as system:
        system.factorise(weights)
        change = system.step(system.rest(), multiplier)[0]
    multiplier = multiplier + weights[:, None] * problem.operator(change)
    # The flux is put right by a multiple of the upward part, which leaves the plugs rigid.
    rising = np.minimum(velocity, 0)
    velocity = velocity - (flux @ velocity) / (flux @ rising or 1.0) * rising
    rates = lengths(problem.operator(velocity))
    surplus = problem.load @ velocity - yields @ rates
    if not surplus > 0:
        return math.inf
    upper = -(surplus**2) / (weights @ rates**2) / 2  # the energy of the velocity's best multiple
    lower = -((lengths(multiplier) - yields).clip(0) ** 2 / weights).sum() / 2
    return (upper - lower) / -upper


def newton(problem, fluid):
    """The default solver, from rest. Also returns its seconds in factorisations and triangular solves."""
    energy = Energy.of(problem, fluid, MPI.COMM_SELF)
    with energy.system:
        solution = solve_newton(energy, tol=TOL)
    return solution.x, solution.multiplier, solution.steps, energy.system.seconds


def alg2(problem, fluid, penalty, max_steps):
    """Classic ALG2 with a fixed penalty."""
    energy = Energy.of(problem, fluid, MPI.COMM_SELF)
    with energy.system:
        solution = solve_alg2(energy, tol=TOL, penalty=penalty, max_steps=max_steps)
    return solution.x, solution.multiplier, solution.steps


def fista(problem, fluid, max_seconds):
    """FISTA* (Treskatis, Moyers-González and Price, 2016) with the gradient restart and the exact step 1."""
    momentum, step, deadline = 1.0, 0, time.perf_counter() + max_seconds
    energy = Energy.of(problem, fluid, MPI.COMM_SELF)
    with energy.system as system:
        system.factorise(energy.weights)
        rest = system.rest()
        multiplier, ahead, plastic = np.zeros((3, *rest.multiplier.shape))
        while True:
            step += 1
            velocity = system.step(rest, plastic)[0]
            gradient = system.operator(velocity)
            momentum = _accelerate(
                multiplier, ahead, plastic, gradient, energy.weights, energy.plastic, momentum
            )
            if step % CHECK_EVERY == 0:
                gap, conjugate = energy.gap(gradient, multiplier)
                if gap <= TOL * (conjugate - gap) or time.perf_counter() > deadline:
                    return velocity, multiplier, step


@njit(cache=True, error_model="numpy")
def _accelerate(multiplier, ahead, plastic, gradient, weights, yields, momentum):
    uphill = 0.0
    for p in range(len(multiplier)):
        for d in range(2):
            new = plastic[p, d] + weights[p] * gradient[p, d]
            uphill += (ahead[p, d] - new) * (new - multiplier[p, d]) / weights[p]
    momentum = 1.0 if uphill > 0 else momentum
    following = (1 + math.sqrt(1 + 4 * momentum**2)) / 2
    push = (momentum - 1) / following
    for p in range(len(multiplier)):
        for d in range(2):
            new = plastic[p, d] + weights[p] * gradient[p, d]
            ahead[p, d], multiplier[p, d] = new + push * (new - multiplier[p, d]), new
        kept = min(yields[p] / (math.sqrt(ahead[p, 0] ** 2 + ahead[p, 1] ** 2) + 1e-300), 1.0)
        plastic[p, 0], plastic[p, 1] = kept * ahead[p, 0], kept * ahead[p, 1]
    return following


def conic(problem, fluid, speed, energy, *, tol, balance):
    """Clarabel on the cone program, scaled by the solution's own speed and energy, which it is told.

    The viscous term is a quadratic objective. Each vertex has a cone t ≥ |∇v|, scaled by its weight to the
    power `balance`. Returns the seconds that Clarabel itself took, last.
    """
    matrix, flux, vertices = (
        pruned(problem.operator.matrix) * speed,
        problem.constraints,
        problem.plastic_weights > 0,
    )
    count = int(vertices.sum())
    unit = energy / math.sqrt(count)
    viscous = sparse.triu(
        matrix.T @ sparse.diags_array(np.repeat(problem.viscous_weights, 2) / unit) @ matrix
    )
    costs = problem.plastic_weights[vertices] * fluid.yield_number / unit
    scales = costs**balance * (energy / unit) ** (balance - 1)
    tails = sparse.diags_array(np.repeat(scales, 2)) @ matrix[np.repeat(vertices, 2)]
    rows = sparse.block_array([[flux / flux.max(), None], [None, -sparse.eye_array(count)], [-tails, None]])
    solution, seconds = solve_conic(
        np.concatenate([-problem.load * speed / unit, costs / scales]),
        rows,
        np.zeros(1 + 3 * count),
        count,
        2,
        quadratic=sparse.block_diag([viscous, sparse.csc_array((count, count))], format="csc"),
        tol_gap_rel=tol,
        tol_feas=tol,
    )
    velocity = speed * np.array(solution.x[: matrix.shape[1]])
    multiplier = problem.viscous_weights[:, None] * problem.operator(velocity)
    multiplier[vertices] -= np.array(solution.z[1:]).reshape(-1, 3)[:, 1:] * (scales * unit)[:, None]
    return velocity, multiplier, solution.iterations, seconds
