"""The augmented Lagrangian with interior Newton steps inside.

As in ALG2, the strain rate d is split from ∇v, and the stress τ is the multiplier that joins them:

    minimise  Σ w·[φ(d) + λ·(∇v − d) + r/2·|∇v − d|²] − L(v),    then    λ ← τ = λ + r(∇v − d).

ALG2 minimises over v and d in turn. Here one Newton step moves v, d and τ together, and then λ is updated.
The kink of φ is the cone |d| ≤ t, whose multiplier is w·(Y + tⁿ, −τ), and the step follows a barrier that
fades to zero; this is the interior point–proximal method of multipliers. Points pass between plug and shear
gradually, so the steps hardly grow in number near Y_c. The penalty bounds the stiffness of the plugs, which
keeps the matrix within reach of double precision. A full step puts τ in discrete equilibrium, so each step
yields a duality gap.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from femsettle.arrays import Floats, norm
from femsettle.fem.cones import vectorised
from femsettle.fem.law import Fluid
from femsettle.fem.linear import LinearSolveError, LinearSolver
from femsettle.fem.path import Path, Stride, as_cones, attempts
from femsettle.fem.velocity import VelocityProblem, VelocitySolution

PENALTY = 1e6
"""r, in units of the iterate's stress over its shear rate. Below 1e4 the multiplier converges slowly."""


def solve_newton(
    problem: VelocityProblem,
    fluid: Fluid,
    solver: LinearSolver,
    *,
    tol: float,
    start: Floats | None = None,
    energy_scale: float = 0.0,
) -> VelocitySolution:
    """Iterate from the stress `start` to a gap of `tol` times max(|energy|, `energy_scale`)."""
    best, steps = None, 0
    for stride, patience in attempts("own"):
        for velocity, stress, pressure in islice(
            _steps(problem, fluid, solver, start, energy_scale, stride, tol), patience
        ):
            steps += 1
            gap = problem.gap(fluid, velocity, problem.gradient(velocity), stress, energy_scale)
            if best is None or gap < best.gap:
                best = VelocitySolution(velocity, stress, pressure, gap, steps, gap <= tol)
            if best.converged:
                return best
    if best is None:
        raise LinearSolveError("the Newton solver could not take a step")
    return replace(best, iterations=steps)


def _steps(
    problem: VelocityProblem,
    fluid: Fluid,
    solver: LinearSolver,
    start: Floats | None,
    energy: float,
    stride: Stride,
    tol: float,
) -> Iterator[tuple[Floats, Floats, float]]:
    """Yield the velocity, the stress and the pressure gradient of each step along the path."""
    own, n = problem.gradient, fluid.index
    weights, yields = own.weights.ravel(), np.tile(fluid.point_yields, len(own.areas))
    s, y = _centred(problem, fluid, start, energy)
    system = _Augmented(problem, solver, s, y)
    path = Path(problem.space, system, s, y, stride)
    # A barrier far below the gap that is asked for gains nothing, and keeps λ from settling in the plugs.
    floor = tol * energy / 4
    while True:
        viscous = s[0] ** n
        compliance = s[0] / (n * weights * viscous)
        stress_square, rate_square = problem.space.total([y[0] @ (y[0] / weights), weights @ s[0] ** 2])
        system.softness = np.sqrt(rate_square / stress_square) / PENALTY / weights
        if not path.advance(compliance, compliance * (y[0] - weights * (yields + viscous)), floor):
            return
        yield system.full_step


def _centred(
    problem: VelocityProblem, fluid: Fluid, stress: Floats | None, energy: float
) -> tuple[Floats, Floats]:
    """Return a point on the central path that has this stress, and a gap safely above this energy."""
    weights, n = problem.gradient.weights, fluid.index
    if stress is None or energy == 0:
        stress = np.zeros((*weights.shape, 2))
        energy = 0.01 * max(fluid.yield_number, 0.01) ** (1 + 1 / n)
    else:
        energy *= 10
    barrier = energy / (4 * len(problem.space.mesh.cells))
    size = norm(stress)
    rate = np.minimum(
        (barrier / weights) ** (1 / (n + 1)),
        barrier / weights / np.maximum(fluid.point_yields - size, 1e-100),
    )
    y = as_cones(weights * (np.maximum(size, fluid.point_yields) + rate**n), -weights[..., None] * stress)
    return barrier * y * [[1], [-1], [-1]] / (y[0] ** 2 - y[1] ** 2 - y[2] ** 2), y


class _Augmented:
    """Steps that keep the stress in equilibrium, with ∇v − d = Δτ/r."""

    def __init__(self, problem: VelocityProblem, solver: LinearSolver, s: Floats, y: Floats) -> None:
        self.problem, self.solver, self.s, self.y = problem, solver, s, y
        self.velocity, self.pressure = np.zeros(problem.gradient.size), 0.0
        self.gradient = problem.gradient(self.velocity)
        self._response: Floats | None = None
        self.softness = np.zeros(s.shape[1])
        """1/(r·w)."""

    def factorise(self, tensors: Floats) -> None:
        self._tensors, self._response = _in_series(tensors.ravel(), self.softness), None
        self.solver.factorise(self._tensors.reshape(-1, 4, 3), np.ones_like(self.problem.gradient.weights))

    def solve(self, force: Floats) -> Floats:
        own, state = (
            self.problem.gradient,
            (self._tensors, self.softness, self.problem.gradient.weights.ravel()),
        )
        stress = _standing(*state, self.s, self.y, self.gradient.ravel(), force.ravel()).reshape(force.shape)
        self._change, rise, self._response = self.problem.correction(
            self.solver, self.velocity, self.problem.imbalance(stress, self.pressure), self._response
        )
        self.full_step = self.velocity + self._change, stress, self.pressure + rise
        """The velocity, stress and pressure gradient of the whole step, which the cones may cut short."""
        delta = own(self._change)
        return _moving(*state, self.s, self.y, self.gradient.ravel(), delta.ravel(), stress.ravel())

    def accept(self, length: float) -> None:
        self.velocity = self.velocity + length * self._change
        self.gradient = self.problem.gradient(self.velocity)
        self.pressure = self.full_step[2]


@vectorised
def _in_series(tensors: Floats, softness: Floats) -> Floats:
    """Return (D⁻¹ + softness)⁻¹: the cone and the penalty act as two springs in series."""
    out = np.empty_like(tensors)
    for p in range(len(softness)):
        xx, xy, yy = tensors[3 * p], tensors[3 * p + 1], tensors[3 * p + 2]
        extra = softness[p] * (xx * yy - xy * xy)
        factor = 1 / (1 + softness[p] * (xx + yy + extra))
        out[3 * p], out[3 * p + 1], out[3 * p + 2] = factor * (xx + extra), factor * xy, factor * (yy + extra)
    return out


@vectorised
def _standing(
    tensors: Floats, softness: Floats, weights: Floats, s: Floats, y: Floats, gradient: Floats, force: Floats
) -> Floats:
    """Return the stress after a step that leaves v alone."""
    out = np.empty_like(force)
    for p in range(len(softness)):
        a = gradient[2 * p] - s[1, p] + softness[p] * (force[2 * p] - y[1, p])
        b = gradient[2 * p + 1] - s[2, p] + softness[p] * (force[2 * p + 1] - y[2, p])
        out[2 * p] = (tensors[3 * p] * a + tensors[3 * p + 1] * b - force[2 * p]) / weights[p]
        out[2 * p + 1] = (tensors[3 * p + 1] * a + tensors[3 * p + 2] * b - force[2 * p + 1]) / weights[p]
    return out


@vectorised
def _moving(
    tensors: Floats,
    softness: Floats,
    weights: Floats,
    s: Floats,
    y: Floats,
    gradient: Floats,
    delta: Floats,
    stress: Floats,
) -> Floats:
    """Add to the stress what the change `delta` of ∇v causes, and return the change of d."""
    out = np.empty_like(delta)
    for p in range(len(softness)):
        a, b = delta[2 * p], delta[2 * p + 1]
        x = stress[2 * p] + (tensors[3 * p] * a + tensors[3 * p + 1] * b) / weights[p]
        z = stress[2 * p + 1] + (tensors[3 * p + 1] * a + tensors[3 * p + 2] * b) / weights[p]
        stress[2 * p], stress[2 * p + 1] = x, z
        out[2 * p] = gradient[2 * p] - s[1, p] + a - softness[p] * (weights[p] * x + y[1, p])
        out[2 * p + 1] = gradient[2 * p + 1] - s[2, p] + b - softness[p] * (weights[p] * z + y[2, p])
    return out
