"""When several profiles are optimal, choose the one that spreads the motion most evenly over all of them."""

import numpy as np
from scipy.optimize import nnls

from femsettle.arrays import Floats, left
from femsettle.limit.arcs.master import Cycle
from femsettle.limit.arcs.search import Optimum
from femsettle.limit.arcs.solids import Solids

_TIE = 1e-9
_REWARD = 1e-7
_DISTINCT = 1e-6
_MAX_SEARCHES = 24
_MAX_CYCLES = 2_000


def even_mix(optimum: Optimum, solids: Solids) -> tuple[Floats, bool]:
    """Return the velocity jump across each edge, and whether the optimum is unique.

    Of all optimal mixes this one has the least ∫ jump² along its curves. That mix is unique, so once
    every tied curve is found it shares the symmetries of the case and ignores the order of the particles.
    """
    cycles = _tight_cycles(list(optimum.mix), optimum, solids)
    shares = np.array([optimum.mix.get(cycle, 0.0) for cycle in cycles])
    lengths = np.array([cycle.length for cycle in cycles])
    unique = True
    if len(cycles) > len(optimum.mix):
        even = _least_squares_shares(cycles, lengths, optimum)
        marks = np.array([np.concatenate([_moments(c, optimum), c.windings]) / c.length for c in cycles])
        unique = bool(np.abs((even - shares) @ marks).max() <= 1e-5 * np.abs(shares @ marks).max())
        shares = shares if unique else even
    jumps = np.zeros(len(optimum.graph.heads))
    for cycle, jump in zip(cycles, shares / lengths, strict=True):
        jumps[cycle.edges] += jump
    return jumps, unique


def _tight_cycles(cycles: list[Cycle], optimum: Optimum, solids: Solids) -> list[Cycle]:
    """Add the other cycles that reach the optimal ratio, found by rewarding the edges not yet seen."""
    graph, value = optimum.graph, optimum.value
    gains, rewards = optimum.prices.gains(graph, solids), _REWARD * value * graph.chain.lengths
    moments = [_moments(cycle, optimum) for cycle in cycles]
    found = [cycle.edges for cycle in cycles]
    for _ in range(_MAX_SEARCHES):
        rewards[np.concatenate(found)] = 0
        found = optimum.finder.disjoint(gains + rewards, optimum.ceiling * (1 + 0.1 * _TIE))
        if not found or len(cycles) > _MAX_CYCLES:
            break
        for edges in found[:_MAX_CYCLES]:
            cycle = Cycle.of(edges, graph, solids)
            own = _moments(cycle, optimum)
            is_new = np.abs(np.array(moments) - own).max(axis=1).min() > _DISTINCT * cycle.length
            if is_new and optimum.prices.ratio(cycle) >= value * (1 - _TIE):
                cycles.append(cycle)
                moments.append(own)
    return cycles


def _moments(cycle: Cycle, optimum: Optimum) -> Floats:
    """Return the length, the area and ∫ x ds, which tell a curve from others but not from its own copies."""
    chain = optimum.graph.chain[cycle.edges]
    half = chain.sweeps / 2
    safe = np.where(np.abs(half) < 1e-3, 1.0, half)
    rise = np.where(np.abs(half) < 1e-3, half / 3, 1 / safe - 1 / np.tan(safe))
    centroids = (chain.starts + chain.ends - rise[:, None] * left(chain.chords)) / 2
    return np.array([cycle.length, cycle.area, *(chain.lengths @ centroids)])


def _least_squares_shares(cycles: list[Cycle], lengths: Floats, optimum: Optimum) -> Floats:
    rows, common = optimum.master.columns(cycles), optimum.master.common
    if common.any():
        rows -= np.outer(common, common @ rows) / (common @ common)
    matrix = np.vstack([1e7 * rows, np.diag(np.sqrt(lengths.min() / lengths))])
    target = np.zeros(len(matrix))
    target[0] = 1e7
    shares = nnls(matrix, target, maxiter=30 * len(cycles))[0]
    return np.where(shares > 1e-9, shares, 0.0)
