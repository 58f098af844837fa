"""Cell loops for quadratic elements whose gradients are taken at four points: the vertices and the centroid.

A cell's unknowns are its vertex values v₀ v₁ v₂, then the values m₀ m₁ m₂ on the opposite edges. With
barycentric coordinates λ, and (i, j, k) in cyclic order, the gradient at vertex i is

    (4 m_k − 3 v_i − v_j) ∇λ_j + (4 m_j − 3 v_i − v_k) ∇λ_k,

and at the centroid it is Σ (v_i − 4 m_i) ∇λ_i / 3. Fields and weights are given as (cells, 4, …).
`slopes` holds ∇λ for each cell. Symmetric 2 × 2 tensors are stored as (xx, xy, yy).
"""

import numpy as np

from femsettle.arrays import Floats, Ints
from femsettle.jit import cached_njit

kernel = cached_njit(error_model="numpy", nogil=True)

RULE = np.array([1 / 12, 1 / 12, 1 / 12, 3 / 4])
"""The share of a cell's area at each point. This rule is exact for quadratics."""


@kernel
def gradient(dofs: Ints, slopes: Floats, x: Floats) -> Floats:
    """Return Bx: the gradient at the points of each cell."""
    out = np.empty((len(dofs), 4, 2))
    for c in range(len(dofs)):
        for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
            here = x[dofs[c, i]]
            a = 4 * (x[dofs[c, 3 + k]] - here) - (x[dofs[c, j]] - here)
            b = 4 * (x[dofs[c, 3 + j]] - here) - (x[dofs[c, k]] - here)
            out[c, i, 0] = a * slopes[c, j, 0] + b * slopes[c, k, 0]
            out[c, i, 1] = a * slopes[c, j, 1] + b * slopes[c, k, 1]
        for d in range(2):
            out[c, 3, d] = (out[c, 0, d] + out[c, 1, d] + out[c, 2, d]) / 3
    return out


@kernel
def adjoint(dofs: Ints, slopes: Floats, weights: Floats, field: Floats, size: int) -> Floats:
    """Return Bᵀ(weights·field)."""
    out = np.zeros(size)
    for c in range(len(dofs)):
        for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
            x = weights[c, i] * field[c, i, 0] + weights[c, 3] / 3 * field[c, 3, 0]
            y = weights[c, i] * field[c, i, 1] + weights[c, 3] / 3 * field[c, 3, 1]
            a, b = x * slopes[c, j, 0] + y * slopes[c, j, 1], x * slopes[c, k, 0] + y * slopes[c, k, 1]
            out[dofs[c, i]] -= 3 * (a + b)
            out[dofs[c, j]] -= a
            out[dofs[c, k]] -= b
            out[dofs[c, 3 + k]] += 4 * a
            out[dofs[c, 3 + j]] += 4 * b
    return out


@kernel
def apply(tensors: Floats, field: Floats) -> Floats:
    """Return the tensors times the vectors, point by point."""
    out = np.empty_like(field)
    for c in range(len(field)):
        for i in range(4):
            out[c, i, 0] = tensors[c, i, 0] * field[c, i, 0] + tensors[c, i, 1] * field[c, i, 1]
            out[c, i, 1] = tensors[c, i, 1] * field[c, i, 0] + tensors[c, i, 2] * field[c, i, 1]
    return out
