"""Winding numbers of segments and arcs, counted on a ray that leaves each point upward."""

import math

import numpy as np

from femsettle.arrays import Floats, Ints
from femsettle.jit import cached_njit


@cached_njit()
def sum_crossings(
    starts: Floats,
    ends: Floats,
    sweeps: Floats,
    points: Floats,
    weights: Floats,
    order: Ints,
    per_point: bool,
) -> Floats:
    """Return the weighted crossings, summed for each point or for each piece. `order` sorts points by x.

    An arc counts as its chord plus the cap between the two. One test of the side serves both parts, so a
    point that lies on a chord is counted once whatever the round-off.
    """
    xs, ys = np.empty(len(order)), np.empty(len(order))
    for k in range(len(order)):
        xs[k], ys[k] = points[order[k], 0], points[order[k], 1]
    total = np.zeros(len(points) if per_point else len(sweeps))
    for i in range(len(sweeps)):
        x0, y0, x1, y1, sweep = starts[i, 0], starts[i, 1], ends[i, 0], ends[i, 1], sweeps[i]
        dx, dy = x1 - x0, y1 - y0
        sine, cosine = math.sin(abs(sweep) / 2), math.cos(sweep / 2)
        reach = abs(dy) * sine / (1 + cosine) * 0.500001
        low, high = min(x0, x1), max(x0, x1)
        k = np.searchsorted(xs, low - reach)
        while k < len(xs) and xs[k] <= high + reach:
            x, y = xs[k], ys[k]
            side = dx * (y - y0) - dy * (x - x0)
            right = side < 0 or (side == 0 and (dy > 0 or (dy == 0 and dx < 0)))
            count = 0
            if low <= x < high and right == (dx > 0):
                count = -1 if right else 1
            inside = ((x - x0) * (x - x1) + (y - y0) * (y - y1)) * sine + abs(side) * cosine < 0
            if inside and sweep != 0 and right == (sweep > 0):
                count += 1 if right else -1
            if per_point:
                total[order[k]] += count * weights[i]
            else:
                total[i] += count * weights[order[k]]
            k += 1
    return total
