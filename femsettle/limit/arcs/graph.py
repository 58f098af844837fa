"""The directed graph whose cycles are the closed curves made of solid boundaries and tangent arcs."""

import numpy as np

from femsettle.arrays import Floats
from femsettle.limit.arcs.chains import Chain, turned
from femsettle.limit.arcs.solids import FLOOR, Solids, successors
from femsettle.limit.arcs.tangents import tangent_arcs


class Graph:
    """A node is a point of a track. Edge i follows the track from node i; the later edges are the arcs.

    All arcs turn left. For a negative curvature, `sign` is −1 and a cycle stands for its reverse, so a cycle
    is the velocity sign × winding number. Each edge is the exact piece between its nodes' points, so every
    cycle is a closed curve, however close its nodes lie.
    """

    def __init__(self, solids: Solids, curvature: float) -> None:
        self.curvature = curvature
        self.sign = -1.0 if curvature < 0 else 1.0
        arcs = tangent_arcs(solids, abs(curvature))
        count, rail_count = len(arcs.sweeps), len(solids.rails)
        # At one point, arrivals come before departures.
        rails = np.concatenate([np.arange(rail_count), arcs.rails[1], arcs.rails[0]])
        fractions = np.concatenate([np.full(rail_count, -0.5), arcs.fractions[1], arcs.fractions[0]])
        fractions = np.clip(fractions, -0.5, 0.5)
        order = np.lexsort((fractions, rails))
        nodes = np.empty_like(order)
        nodes[order] = np.arange(len(order))
        self.rails, fractions = rails[order], fractions[order]
        """The rail of each node."""
        self.owners = solids.tracks[self.rails] // 2
        """The body of each node; the container comes last."""

        following = successors(solids.tracks[self.rails])
        self.tails = np.concatenate([np.arange(len(order)), nodes[rail_count + count :]])
        self.heads = np.concatenate([following, nodes[rail_count : rail_count + count]])
        self.exits = np.full(len(order), -1)
        """The arc that leaves each node, or −1."""
        self.exits[self.tails[len(order) :]] = len(order) + np.arange(count)

        frames = solids.rails[self.rails]
        points = _points(frames, fractions)
        steps = np.where(self.rails[following] == self.rails, fractions[following], 0.5) - fractions
        sweeps = np.concatenate([np.where(frames[:, 4] > 0, frames[:, 5] * steps, 0.0), arcs.sweeps])
        self.chain = Chain(points[self.tails], points[self.heads], sweeps)
        self.areas = self.chain.areas(FLOOR)


def _points(frames: Floats, fractions: Floats) -> Floats:
    half = frames[:, 5] * fractions / 2
    chords = frames[:, 4] * fractions * np.sinc(half / np.pi)
    return frames[:, :2] + chords[:, None] * turned(frames[:, 2:4], half)
