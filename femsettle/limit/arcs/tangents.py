"""All arcs of one curvature that leave one rail and reach another tangentially, and cross no solid.

Two oriented circles with curvatures κ and k, through points d apart where their left normals are n and n′,
touch if κk|d|²/2 + κ d·n′ − k d·n + |n − n′|²/2 = 0. No centre appears, so the equation stays accurate as
either curvature tends to zero.
"""

import math
from typing import NamedTuple

import numpy as np

from femsettle.arrays import Floats, Ints, left
from femsettle.jit import cached_njit
from femsettle.limit.arcs.obstacles import is_blocked, last_parameter, place, roots
from femsettle.limit.arcs.solids import Solids

_SLACK = 1e-9
"""A contact this far beyond the end of a rail is moved onto it, so that none falls between two rails."""
_SHORTEST = 5e-8
"""No gap is this narrow, and round-off splits a double root into arcs not much shorter."""


class Arcs(NamedTuple):
    """Row 0 holds the departures and row 1 the arrivals. Fractions run from −½ to ½ along a rail."""

    rails: Ints
    fractions: Floats
    sweeps: Floats


def tangent_arcs(solids: Solids, curvature: float) -> Arcs:
    """Return the arcs that turn left with this curvature, by at most a half turn."""
    rails = solids.rails
    excess = rails[:, 5] - curvature * rails[:, 4]
    # A taut curve rests only on a solid that bends it: more tightly on its left, or less so on its right.
    active = np.flatnonzero(np.where(solids.tracks % 2, -excess, excess) > 1e-13)
    boxes = _centre_boxes(rails[active], curvature)
    order = np.argsort(boxes[:, 0], kind="stable")
    active = active[order]
    found = _search(rails[active], boxes[order], curvature, *solids.tree)
    return Arcs(active[found[:, :2].T.astype(int)], found[:, 2:4].T, found[:, 4])


def _centre_boxes(rails: Floats, curvature: float) -> Floats:
    """Return boxes round curvature × the centres of the arcs that touch each rail."""
    tangents, sweeps = rails[:, 2:4], rails[:, 5]
    half = (curvature * rails[:, 4] - sweeps) / 2
    along = np.abs((half * np.sinc(sweeps / (2 * np.pi)))[:, None] * tangents) + 10 * _SLACK
    across = (half * np.sin(sweeps / 4) * np.sinc(sweeps / (4 * np.pi)))[:, None] * left(tangents)
    middle = curvature * rails[:, :2] + left(tangents)
    return np.hstack([middle - along + np.minimum(across, 0), middle + along + np.maximum(across, 0)])


@cached_njit(error_model="numpy")
def _departures(rails: Floats, i: int, j: int, curvature: float) -> tuple[float, float]:
    """Return u at the two points of rail i's circle whose tangent arcs also touch rail j's circle."""
    tx, ty, length, h = rails[i, 2], rails[i, 3], rails[i, 4], rails[i, 5] / 2
    sx, sy, other_length, other_sweep = rails[j, 2], rails[j, 3], rails[j, 4], rails[j, 5]
    ex, ey = rails[j, 0] - rails[i, 0], rails[j, 1] - rails[i, 1]
    along, across, other_across = ex * tx + ey * ty, ey * tx - ex * ty, ey * sx - ex * sy
    sine, versine = ty * sx - tx * sy, ((tx - sx) ** 2 + (ty - sy) ** 2) / 2
    shared = curvature * (other_sweep * (ex * ex + ey * ey) / 2 + other_length * other_across)
    c = shared - other_sweep * across + other_length * versine
    b = (2 * h - curvature * length) * (other_sweep * along + other_length * sine)
    a = (
        h * h * (shared + other_sweep * across + other_length * (2 - versine))
        - h * length * (other_sweep * (1 + curvature * across) + curvature * other_length * (1 - versine))
        + curvature * other_sweep * length**2 / 2
    )
    return roots(a, b, c)


@cached_njit(error_model="numpy")
def _arrival(rails: Floats, j: int, curvature: float, x: float, y: float, tx: float, ty: float) -> float:
    """Return u where the arc through a point, with this tangent there, touches rail j's circle."""
    sx, sy, length, sweep = rails[j, 2], rails[j, 3], rails[j, 4], rails[j, 5]
    gx, gy = curvature * (rails[j, 0] - x) + ty, curvature * (rails[j, 1] - y) - tx
    divisor = sweep * (1 + gx * sy - gy * sx) - 2 * curvature * length
    # Opposite the rail's middle this is 0/0.
    return 2 * (gx * sx + gy * sy) / divisor if divisor / (sweep - curvature * length) > 0.5 else math.nan


@cached_njit()
def _fraction(sweep: float, u: float) -> float:
    return u if abs(sweep) < 1e-8 else 2 * math.atan(sweep * u / 2) / sweep


@cached_njit(error_model="numpy")
def _search(rails: Floats, boxes: Floats, curvature: float, circles: Floats, frames: Floats) -> Floats:
    """Return rows of two rails, two fractions and a sweep. The boxes are sorted by their left sides."""
    ends, reach = np.empty(len(rails)), np.empty(len(rails))
    for i in range(len(rails)):
        ends[i] = last_parameter(rails[i, 5])
        reach[i] = ends[i] + _SLACK + min(1e-13 / abs(rails[i, 5] - curvature * rails[i, 4]), 0.1)
    found = [0.0][:0]
    for i in range(len(rails)):
        for j in range(i + 1, len(rails)):
            if boxes[j, 0] > boxes[i, 2]:
                break
            if boxes[j, 1] > boxes[i, 3] or boxes[j, 3] < boxes[i, 1]:
                continue
            for u in _departures(rails, i, j, curvature):
                if not abs(u) <= reach[i]:
                    continue
                u = min(max(u, -ends[i]), ends[i])
                x0, y0, tx, ty = place(rails, i, u)
                w = _arrival(rails, j, curvature, x0, y0, tx, ty)
                if not abs(w) <= reach[j]:
                    continue
                w = min(max(w, -ends[j]), ends[j])
                x1, y1, _, _ = place(rails, j, w)
                square, ahead = (x1 - x0) ** 2 + (y1 - y0) ** 2, (x1 - x0) * tx + (y1 - y0) * ty
                if square < _SHORTEST**2:
                    continue
                sweep = 2 * math.atan2(curvature * square / 2, abs(ahead))
                f, g = _fraction(rails[i, 5], u), _fraction(rails[j, 5], w)
                half_turn = sweep > math.pi - 1e-7
                if (ahead > 0 or half_turn) and not is_blocked(circles, frames, x0, y0, x1, y1, sweep):
                    for value in (float(i), float(j), f, g, sweep):
                        found.append(value)
                if (ahead < 0 or half_turn) and not is_blocked(circles, frames, x1, y1, x0, y0, sweep):
                    for value in (float(j), float(i), g, f, sweep):
                        found.append(value)
    return np.array(found).reshape(-1, 5)
