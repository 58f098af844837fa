"""Chambolle–Pock to a given duality gap, with restarts and balanced steps.

The slow part of the error is a wave that runs to and fro across the grid. Averaging the iterates cancels it,
so the iteration restarts from its average whenever the gap has fallen enough. The rules for restarting and
balancing follow PDLP (Applegate et al., NeurIPS 2021).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from femsettle.arrays import Floats
from femsettle.upwind.duality import lower_bound, trivial_bound, upper_bound
from femsettle.upwind.iteration import Iteration, State
from femsettle.upwind.levels import top_layers
from femsettle.upwind.problem import Problem
from femsettle.upwind.threads import ThreadChooser

RELAXATION = 1.9
"""Any factor below 2 converges, and this one takes little more than half the steps of 1."""
BALANCE_RANGE = (0.3, 10.0)
"""The limits of √(τ/σ), for a velocity of root mean square 1. Left free, it can collapse to zero."""
SAMPLES = 12
"""The iterates that enter the average between two evaluations of the gap."""
SINGLE_PRECISION_GAP = 1e-4
"""Smaller gaps are sought in double precision. Beyond a grid of 512, the threshold grows with the grid."""
TRIES = 3
"""How often a profile of more than three values is peeled and solved again."""
PATIENCE = 5.0
"""The iteration gives up after PATIENCE·grid/√tol steps, over ten times what it usually needs."""


@dataclass(frozen=True, eq=False)
class Solution:
    """Y_c of a discrete problem lies between `lower` and `upper`. `velocity` attains `lower`."""

    problem: Problem
    velocity: Floats
    lower: float
    upper: float
    iterations: int
    state: State
    balance: float

    @property
    def gap(self) -> float:
        """The relative duality gap."""
        return max(self.upper / self.lower - 1, 0.0)


def solve(problem: Problem, tol: float, *, coarse: Solution | None = None, threads: int = 1) -> Solution:
    """Iterate until the gap is below `tol`, starting from another solution of the case if there is one."""
    precision = np.float32 if tol >= SINGLE_PRECISION_GAP * max(1, problem.grid / 512) else np.float64
    anchor = start(problem, precision, coarse)
    iteration, chooser = Iteration(problem, anchor), ThreadChooser(threads)
    balance = 1.0 if coarse is None else coarse.balance
    stride = max(8, problem.grid // 16)
    limit = PATIENCE * max(problem.grid, 128) / math.sqrt(max(tol, 1e-6))

    best = problem.admissible(anchor.velocity)
    lower, upper = lower_bound(problem, best), trivial_bound(problem)
    if coarse is not None and coarse.problem is problem:
        upper = coarse.upper * problem.grid
    average, samples, steps = anchor.copy(), 0, 0
    gap_at_restart = previous_gap = math.inf
    while upper > lower * (1 + tol) and steps < limit:
        for _ in range(SAMPLES):
            with chooser.choose() as count:
                iteration.advance(stride, balance=balance, relaxation=RELAXATION, threads=count)
            samples += 1
            average.approach(iteration.state, 1 / samples)
        steps += SAMPLES * stride

        above = upper_bound(problem, average)
        velocity = problem.admissible(average.velocity)
        below = lower_bound(problem, velocity)
        if below > lower:
            best, lower = velocity, below
        upper, gap = min(upper, above), above / below - 1

        stalled = previous_gap < gap < 0.8 * gap_at_restart
        if gap < 0.3 * gap_at_restart or stalled or samples * stride >= 0.36 * steps:
            balance = _rebalanced(balance, anchor, average)
            anchor.become(average)
            iteration.restart(average)
            samples, gap_at_restart = 0, gap
        previous_gap = gap
    return Solution(problem, best, lower / problem.grid, upper / problem.grid, steps, average, balance)


def three_valued(solution: Solution, tol: float, *, threads: int = 1) -> Solution:
    """Return a solution within the same gap that has one level in each direction, if a few tries find one."""
    for _ in range(TRIES):
        layers = top_layers(solution.velocity)
        if layers is None or solution.gap > tol:
            break
        again = solve(solution.problem, tol, coarse=replace(solution, velocity=layers), threads=threads)
        solution = replace(
            again if again.gap <= tol else solution, iterations=solution.iterations + again.iterations
        )
        if again.gap > tol:
            break
    return solution


def start(problem: Problem, precision: type[np.floating], coarse: Solution | None = None) -> State:
    """Return a first state whose velocity is admissible, has a positive load and a mean square of 1."""
    shape = problem.groups.shape
    velocity: Floats = np.zeros(shape)
    stress, multiplier = np.zeros((4, *shape), precision), 0.0
    if coarse is not None:
        ratio = coarse.problem.grid / problem.grid
        offset = (np.array(coarse.velocity.shape) - 1 - ratio * (np.array(shape) - 1)) / 2
        for old, new in zip((coarse.velocity, *coarse.state.stress), (velocity, *stress), strict=True):
            ndimage.affine_transform(old, [ratio, ratio], offset, output=new, order=1)
        stress[:, [0, -1]] = stress[:, :, [0, -1]] = 0
        velocity, multiplier = problem.admissible(velocity), ratio * coarse.state.multiplier
    if not problem.load(velocity) > 0:
        velocity = np.full(shape, float(problem.pressure))
        if not problem.pressure:
            problem.assign(velocity, problem.weights / problem.sizes)
        velocity = problem.admissible(velocity)
    velocity *= math.sqrt(problem.cells) / np.linalg.norm(velocity)
    return State(velocity.astype(precision), stress, multiplier)


def _rebalanced(balance: float, old: State, new: State) -> float:
    """Move √(τ/σ) towards half the ratio of the distances that the velocity and the stress have gone."""
    moved, turned = np.linalg.norm(new.velocity - old.velocity), np.linalg.norm(new.stress - old.stress)
    if turned == 0:
        return balance
    return float(np.clip(math.sqrt(balance * moved / turned / 2), *BALANCE_RANGE))
