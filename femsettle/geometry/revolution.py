"""Bodies of revolution about the axis x = 0, each given by its whole section through that axis."""

import numpy as np
import shapely

from femsettle.arrays import Floats, Ints, norm
from femsettle.errors import InputError
from femsettle.geometry.outline import Outline
from femsettle.geometry.shapes import Shape

_PART = 0.2
"""Arcs are cut into parts of at most this many radians, on which six Gauss points reach round-off."""


def check_symmetric(shape: Shape, name: str, tolerance: float) -> None:
    """Refuse a shape that is not its own mirror image in x = 0.

    A simple closed curve with that symmetry meets the axis twice, so the shape holds one interval of it.
    """
    x0, _, x1, _ = shape.bounds
    if min(-x0, x1) <= tolerance:
        raise InputError(
            f"{name} does not cross the axis x = 0: it spans x = {x0:g} to {x1:g}. An axisymmetric case "
            "gives each shape whole, on both sides of the axis; rings around the axis are not supported"
        )
    outline = shape.outline
    piece, first, last = _parts(outline)
    points = np.vstack([outline.at(piece, first), outline.at(piece, (first + last) / 2)])
    strays = points[~_on_outline(outline, points * (-1, 1), tolerance)]
    if len(strays):
        x, y = strays[0]
        raise InputError(
            f"{name} is not symmetric about the axis x = 0, as a body of revolution must be: "
            f"its outline passes through ({x:.10g}, {y:.10g}), but not through ({0 - x:.10g}, {y:.10g})"
        )


def volume(shape: Shape) -> float:
    """Return the volume of revolution of a symmetric shape: π∫|x| dA = (π/2)∮ x|x| dy."""
    outline = shape.outline
    piece, first, last = _parts(outline)
    # The integrand has a kink on the axis, so each part is split there.
    kink = outline.axis_crossing(piece, first, last, outline.at(piece, first)[:, 0])
    piece, first, last = np.tile(piece, 2)[:, None], np.r_[first, kink], np.r_[kink, last]
    nodes, weights = np.polynomial.legendre.leggauss(6)
    fractions = first[:, None] + np.outer(last - first, (nodes + 1) / 2)
    x, dy = outline.at(piece, fractions)[..., 0], outline.tangent(piece, fractions)[..., 1]
    return float(np.pi / 4 * (last - first) @ (x * np.abs(x) * dy) @ weights)


def _parts(outline: Outline) -> tuple[Ints, Floats, Floats]:
    return outline.divide(np.maximum(np.ceil(np.abs(outline.sweeps) / _PART), 1).astype(int))


def _on_outline(outline: Outline, points: Floats, tolerance: float) -> np.ndarray:
    """Return which of the points, shape (n, 2), lie within the tolerance of the true curve."""
    piece, first, last = _parts(outline)
    ends = np.stack([outline.at(piece, first), outline.at(piece, last)])
    margin = (tolerance + _PART * norm(ends[1] - ends[0]) * (outline.sweeps[piece] != 0))[:, None]
    margin += norm(outline.at(piece, (first + last) / 2) - ends.mean(axis=0))[:, None]
    boxes = shapely.box(*(ends.min(axis=0) - margin).T, *(ends.max(axis=0) + margin).T)
    point, part = shapely.STRtree(boxes).query(shapely.points(points))
    nearest = outline.at(piece[part], np.clip(outline.fraction(piece[part], points[point]), 0, 1))
    return np.isin(np.arange(len(points)), point[norm(nearest - points[point]) <= tolerance])
