"""Primal–dual interior Newton steps, with Nesterov–Todd scaling and Mehrotra's corrector.

There is one cone for each of the four points of every cell. The velocity and the stress problems differ
only in the linear system that ties the cones together.
"""

from __future__ import annotations

from typing import Literal, Protocol

import numpy as np

from femsettle.arrays import Floats
from femsettle.fem import cones
from femsettle.fem.linear import LinearSolveError
from femsettle.fem.space import Space

MAX_STEPS = 150
QUICK_STEPS = 50
TO_BOUNDARY = 0.98
KEPT_MARGIN = 0.1
TRUSTED_REACH = 5.0
"""Where the predictor goes this many times the way to a cone's boundary, its second-order term is damped."""
_BROKEN = 1e300

Stride = Literal["common", "own", "lifted"]
"""How far a step goes.

- common: all cones move by the one length that the worst of them allows. This is the textbook rule.
- own: the system takes the whole step, and each s and y goes as far as its own cone allows. The next step
  makes up what they fell short, so the system must not rely on s meeting its constraints.
- lifted: as own, but the vector part of s takes the whole step, so it keeps its constraints, and the radius
  rises to hold it. The radius must be free.

A few cones on the yield surfaces cut the common step short, so the other two need a third fewer steps.
They have no proof of convergence, so their callers test a true duality gap and fall back on the common rule.
"""


class System(Protocol):
    """The linear constraints of a problem. Fields are (cells, 4, …)."""

    def factorise(self, tensors: Floats) -> None:
        """Prepare for steps with y + Δy = force − tensors·Δs."""

    def solve(self, force: Floats) -> Floats:
        """Return the vector part of the Δs that satisfies all constraints."""

    def accept(self, length: float) -> None:
        """Move this far along the last solution."""


class Path:
    """The iterate (s, y) within the cones, each (3, points), on its way along the central path."""

    def __init__(self, space: Space, system: System, s: Floats, y: Floats, stride: Stride) -> None:
        self.space, self.system, self.s, self.y, self.stride = space, system, s, y, stride
        self.steps, self.infeasibility = 0, 1.0
        self.balanced = y.copy()
        """y + Δy of the last step. It meets the linear constraints, and may lie outside the cones."""
        self._ds, self._dy, self._rho = np.empty((3, *s.shape))
        self._scaling = np.empty((4, s.shape[1]))

    @property
    def gap(self) -> float:
        """s·y: the duality gap, once the constraints hold."""
        return float(self.space.total(np.vdot(self.s, self.y)))

    def advance(self, compliance: Floats, lag: Floats, floor: float = 0.0) -> bool:
        """Take one step, which aims at an s·y no lower than `floor`.

        Return False, and leave the iterate alone, once round-off allows no more.
        """
        if self.steps >= MAX_STEPS:
            return False
        try:
            cones.scale(self.s, self.y, self._scaling)
            self.system.factorise(cones.tensors(self._scaling, compliance).reshape(-1, 4, 3))
            np.negative(self.y, out=self._rho)
            reaches, worst = self._direction(compliance, lag)
            gap, points = self.gap, 4 * len(self.space.mesh.cells)
            target = max((1 - 1 / max(worst, 1)) ** 3 * gap, min(gap, floor)) / points
            if self.stride != "common":
                self._ds *= TRUSTED_REACH / np.maximum(np.maximum(*reaches), TRUSTED_REACH)
            cones.aim(self._scaling, self.y, self._ds, self._dy, target, self._rho)
            reaches, worst = self._direction(compliance, lag)
        except (LinearSolveError, np.linalg.LinAlgError):
            if self.steps == 0:
                raise
            return False
        if worst >= (1e4 if self.stride == "common" else _BROKEN):
            return False
        np.add(self.y, self._dy, out=self.balanced)
        length = self._move(reaches, worst)
        self.system.accept(length)
        self.steps, self.infeasibility = self.steps + 1, self.infeasibility * (1 - length)
        return True

    def _move(self, reaches: tuple[Floats, Floats], worst: float) -> float:
        """Move s and y, and return the length of the step for the system's own unknowns."""
        if self.stride == "common":
            length = TO_BOUNDARY / max(worst, TO_BOUNDARY)
            self.s += length * self._ds
            self.y += length * self._dy
            return length
        if self.stride == "lifted":
            cones.lift(self.s, self._ds, KEPT_MARGIN)
        else:
            cones.approach(self.s, self._ds, reaches[0], KEPT_MARGIN)
        cones.approach(self.y, self._dy, reaches[1], KEPT_MARGIN)
        return 1.0

    def _direction(self, compliance: Floats, lag: Floats) -> tuple[tuple[Floats, Floats], float]:
        """Find the step for the present ρ. Return the reaches of s and y, and the largest on any rank."""
        force = cones.force(self._scaling, self.y, self._rho, compliance, lag)
        change = self.system.solve(force.reshape(-1, 4, 2))
        cones.direction(self._scaling, self._rho, compliance, lag, change.ravel(), self._ds, self._dy)
        reaches = cones.reaches(self.s, self._ds), cones.reaches(self.y, self._dy)
        worst = np.maximum(reaches[0].max(initial=0), reaches[1].max(initial=0))
        return reaches, self.space.largest(float(worst) if np.isfinite(worst) else _BROKEN)


def attempts(quick: Stride) -> tuple[tuple[Stride, int], ...]:
    """Return the rules to try in turn, each from the start, with the steps that each may take."""
    return (quick, QUICK_STEPS), ("common", MAX_STEPS)


def as_field(x: Floats) -> Floats:
    """Return the vector parts of points in the cones as a field, (cells, 4, 2)."""
    return np.ascontiguousarray(x[1:].T).reshape(-1, 4, 2)


def as_cones(radius: Floats, field: Floats) -> Floats:
    """Invert `as_field`."""
    return np.array([radius.ravel(), field[..., 0].ravel(), field[..., 1].ravel()])
