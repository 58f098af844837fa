"""Clarabel, a general conic solver, and the limit problem as a cone program in its two forms."""

import math

import clarabel
import numpy as np
from problems import timed
from scipy import sparse


def pruned(matrix):
    """Return a matrix without the entries that are zero but for round-off, which would only cause fill."""
    entries = sparse.coo_array(matrix, copy=True)
    entries.sum_duplicates()
    kept = abs(entries.data) > 1e-13 * abs(entries).max(axis=1).toarray().ravel()[entries.row]
    return sparse.csr_array((entries.data[kept], (entries.row[kept], entries.col[kept])), entries.shape)


def solve_conic(costs, rows, targets, count, size, quadratic=None, **settings):
    """Return Clarabel's solution, and the seconds that it took on one thread.

    The entries of targets − rows·x are first those that vanish, then the radii of `count` cones, and then
    the cones' vectors, each of this size. By default it factorises with QDLDL.
    """
    equations = len(targets) - count * (1 + size)
    cones = np.column_stack([np.arange(count), count + np.arange(count * size).reshape(-1, size)])
    order = np.append(np.arange(equations), equations + cones)
    chosen = clarabel.DefaultSettings()
    defaults = {"verbose": False, "max_threads": 1, "direct_solve_method": "qdldl", "tol_gap_abs": 0.0}
    for name, value in (defaults | settings).items():
        setattr(chosen, name, value)
    arguments = (
        sparse.csc_array((len(costs), len(costs))) if quadratic is None else quadratic,
        costs,
        rows.tocsr()[order].tocsc(),
        targets[order],
        [clarabel.ZeroConeT(equations), *[clarabel.SecondOrderConeT(1 + size)] * count],
    )
    return timed(lambda: clarabel.DefaultSolver(*arguments, chosen).solve())


def conic_variation(problem, optimum, *, form, balance, **settings):
    """Minimise Σ b·|Bx| subject to f·x = 1, Cx = 0 and Dx = 0. Return the value, the steps and the seconds.

    The "dual" form maximises the multiple of f that stresses within the cones can balance. Clarabel is told
    the optimum, by which the problem is scaled. Each cone is scaled by its weight to the power `balance`,
    and then each unknown and each equation to unit length.
    """
    used = problem.plastic_weights > 0
    count, size, weights = int(used.sum()), problem.operator.size, problem.plastic_weights[used]
    scales = (weights / weights.mean()) ** balance
    costs = weights / weights.mean() / scales
    strain = sparse.diags_array(np.repeat(scales, size)) @ pruned(problem.operator.at(used).matrix)
    constraints = [np.vstack([problem.load, problem.constraints])]
    constraints += [problem.divergence.matrix] if problem.divergence else []
    equations = sparse.vstack([pruned(part) for part in constraints], format="csr")
    equations = equations[np.diff(equations.indptr) > 0]
    columns = sparse.linalg.norm(strain, axis=0)
    columns = sparse.diags_array(1 / np.where(columns > 0, columns, np.median(columns)))
    strain, equations = strain @ columns, equations @ columns
    norms = sparse.linalg.norm(equations, axis=1)
    equations = sparse.diags_array(1 / norms) @ equations
    # With this load the mean of the cones' radii, weighted by their costs, is 1.
    unit = optimum / costs.sum()
    load = np.zeros(len(norms))
    load[0] = weights.mean() / unit / norms[0]
    if form == "primal":
        rows = sparse.block_array([[equations, None], [None, -sparse.eye_array(count)], [-strain, None]])
        objective = np.append(np.zeros(strain.shape[1]), costs)
        targets, sign = np.append(load, np.zeros(count * (1 + size))), 1
    else:
        radii, vectors = sparse.csr_array((count, count * size)), sparse.eye_array(count * size)
        rows = sparse.block_array([[strain.T, -equations.T], [radii, None], [-vectors, None]])
        objective = np.append(np.zeros(count * size), -load)
        targets, sign = np.concatenate([np.zeros(strain.shape[1]), costs, np.zeros(count * size)]), -1
    solution, seconds = solve_conic(objective, rows, targets, count, size, **settings)
    value = sign * solution.obj_val * unit if str(solution.status).endswith("Solved") else math.nan
    return value, solution.iterations, seconds
