"""The geometry of a result as polygons and polylines, fine enough to look at."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from femsettle.arrays import Floats
from femsettle.geometry import Case, Shape
from femsettle.limit.profile import Limit
from femsettle.results import FlowResult

_STRAY = 5e-5
"""How far a polygon may stray from its curve, relative to the size of the section."""


@dataclass(frozen=True, eq=False)
class Outlines:
    """Counter-clockwise polygons. Those of the bodies lie within them, so that they keep apart."""

    container: Floats
    particles: list[Floats]
    walls: list[Floats]

    @classmethod
    def of(cls, case: Case) -> Outlines:
        """Return the outlines of a case."""

        def angle(shape: Shape) -> float:
            x0, y0, x1, y1 = shape.bounds
            return min(0.3, 4 * (_STRAY * case.size / max(x1 - x0, y1 - y0)) ** 0.5)

        bodies = [body.outline.polygon(angle(body), "within") for body in case.bodies]
        container = case.container.outline.polygon(angle(case.container), "around")
        return cls(container, bodies[: len(case.particles)], bodies[len(case.particles) :])

    @property
    def bodies(self) -> list[Floats]:
        """The particles, then the walls."""
        return self.particles + self.walls


def limit_levels(limit: Limit) -> list[tuple[Any, float]]:
    """Return each moving region as a Shapely shape, with its velocity."""
    return [
        (region.to_shapely(), region.velocity) for region in (limit.sinking, limit.rising) if region.curves
    ]


def limit_surfaces(limit: Limit) -> list[Floats]:
    """Return the parts of the regions' boundaries that cross the fluid."""
    return [line for curve in limit.sinking.curves + limit.rising.curves for line in curve.free_lines()]


def peak_speed(flow: FlowResult) -> float:
    """Return the largest speed in the section."""
    return 0.0 if flow.fields is None else float(np.abs(flow.fields.velocity).max())
