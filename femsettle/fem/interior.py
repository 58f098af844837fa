"""The best admissible stresses on one mesh, by an interior-point method.

Both problems put |τ| ≤ s₀ at the four points of all cells. For Y_c the radius s₀ is 1 and the load is
maximised. For a flow s₀ = Y + t, at the cost φ*(t). Every iterate is admissible, hence a valid bound.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from femsettle.arrays import Floats, norm
from femsettle.fem import kernels
from femsettle.fem.law import Fluid, point_sums
from femsettle.fem.linear import LinearSolveError, LinearSolver
from femsettle.fem.path import Path, Stride, as_cones, as_field, attempts
from femsettle.fem.stress import StressProblem

MAX_EXCURSION = 1e4
"""Round-off would cost a stress its equilibrium, if it came back from beyond this multiple of its start."""


@dataclass(frozen=True, eq=False)
class PeakStress:
    """One rank's share of an admissible stress whose largest norm is nearly the least possible."""

    stress: Floats
    mass: Floats
    """The multipliers of each cell's constraints. They mark where the fluid gives way."""


def least_peak_stress(
    problem: StressProblem, solver: LinearSolver, enough: Callable[[float, float], bool]
) -> PeakStress:
    """Minimise max|τ|, until `enough(peak, relative duality gap)`."""
    space, fields = problem.space, problem.smoothed(solver)
    system = _Admissible(problem, solver, fields, cost=-np.eye(len(fields))[0])
    ones, peak = np.ones_like(problem.curl.weights), space.largest(float(norm(fields[0]).max(initial=0)))
    start = as_cones(ones, 0 * fields[0])
    path = Path(space, system, start, start / (4 * len(space.mesh.cells) * peak), "common")
    fixed = np.zeros(ones.size)
    while path.advance(fixed, fixed):
        load = system.coefficients[0]
        if load > 0 and enough(1 / load, path.gap / load + path.infeasibility):
            break
    if not system.coefficients[0] > 0:
        raise LinearSolveError("the interior-point method found no stress")
    return PeakStress(as_field(path.s) / system.coefficients[0], path.y[0].reshape(-1, 4).sum(axis=1))


def least_energy_stress(problem: StressProblem, solver: LinearSolver, fluid: Fluid, tol: float) -> Floats:
    """Minimise ∫φ*(τ), to a relative duality gap of `tol` or until no point yields."""
    space, fields = problem.space, problem.smoothed(solver)
    weights, n = problem.curl.weights, fluid.index
    products = space.total(np.tensordot(fields * weights[..., None], fields, ([1, 2, 3], [1, 2, 3])))
    newtonian = fields[0] - np.tensordot(np.linalg.solve(products[1:, 1:], products[1:, 0]), fields[1:], 1)
    if fluid == Fluid(0.0):
        return newtonian
    best, least = newtonian, np.inf
    for stride, patience in attempts("lifted"):
        system = _Admissible(problem, solver, fields[1:], cost=np.zeros(len(fields) - 1))
        for stress, strain in islice(_energy_steps(system, fluid, newtonian, stride), patience):
            # The multipliers are a compatible strain rate, whose energy bounds the minimum from below.
            sums = point_sums(strain / weights[..., None], stress, weights, np.full(4, fluid.yield_number), n)
            dissipation, plastic, energy, work = space.total([*sums, -np.vdot(strain, stress)])
            if energy < least:
                best, least = stress, energy
            if (
                abs(energy + fluid.best_multiple(dissipation, work - plastic)[1]) <= tol * energy
                or energy == 0
            ):
                return best
    return best


def _energy_steps(
    system: _Admissible, fluid: Fluid, start: Floats, stride: Stride
) -> Iterator[tuple[Floats, Floats]]:
    """Yield the stress and its multiplier at each step along the path."""
    space, weights, n = system.curl.space, system.curl.weights, fluid.index
    size, area = norm(start), space.total(weights.sum())
    typical = np.sqrt(space.total(np.vdot(weights, size**2)) / area)
    multiplier = np.full_like(size, typical ** (1 / n) * area / (4 * len(space.mesh.cells)))
    s = as_cones(np.maximum(size, fluid.yield_number) + typical, start)
    path = Path(space, system, s, as_cones(multiplier, 0 * start), stride)
    limit = MAX_EXCURSION * space.largest(float(size.max(initial=0)))
    while True:
        excess = (path.y[0] / weights.ravel()) ** n
        if not path.advance(n * excess / path.y[0], fluid.yield_number + excess - path.s[0]):
            return
        if stride != "common" and space.largest(float(np.abs(path.s[1:]).max(initial=0))) > limit:
            return
        yield as_field(path.s), as_field(path.balanced)


class _Admissible:
    """Steps Δτ = curl Δψ + Σ Δzⱼ·columnⱼ, whose multipliers balance the cost of z."""

    def __init__(self, problem: StressProblem, solver: LinearSolver, columns: Floats, cost: Floats) -> None:
        self.curl, self.solver, self.columns, self.cost = problem.curl, solver, columns, cost
        self.coefficients, self._change = np.zeros((2, len(columns)))
        self._ones = np.ones_like(self.curl.weights)
        self._tensors: Floats | None = None

    def factorise(self, tensors: Floats) -> None:
        self.solver.factorise(tensors, self._ones)
        self._tensors = tensors

    def solve(self, force: Floats) -> Floats:
        pending = [] if self._tensors is None else [kernels.apply(self._tensors, c) for c in self.columns]
        stream, *streams = self.solver.solve(
            np.array([self.curl.adjoint(f, self._ones) for f in (force, *pending)])
        )
        total, change = self.curl.space.total, self.curl(stream)
        if self._tensors is not None:
            # The dense columns are made D-orthogonal to all curls, so that their Schur complement is a plain
            # Gram matrix. Formed as a difference, it would lose every digit near the optimum.
            columns = [column - self.curl(part) for column, part in zip(self.columns, streams, strict=True)]
            shape = (len(columns), force.size)
            self._basis = np.reshape(columns, shape)
            self._pressed = np.reshape([kernels.apply(self._tensors, column) for column in columns], shape)
            self._gram, self._tensors = total(self._basis @ self._pressed.T), None
        unbalanced = total(self._basis @ force.ravel() - self._pressed @ change.ravel()) - self.cost
        self._change = np.linalg.solve(self._gram, unbalanced)
        return change + (self._change @ self._basis).reshape(change.shape)

    def accept(self, length: float) -> None:
        self.coefficients += length * self._change
