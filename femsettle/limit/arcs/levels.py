"""The sinking and the rising region of a mix of cycles.

Walls, rigidity and locking hold for each level set of an admissible velocity on its own. So by the coarea
formula every level set of an optimal mix is optimal, and two of them, weighted for zero flux, are an optimum
with three values, however many cycles the mix has.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from femsettle.arrays import Bools, Floats, Ints, left
from femsettle.geometry.chain import Chain
from femsettle.limit.arcs.graph import Graph
from femsettle.limit.arcs.winding import winding_numbers

_BESIDE = 1e-10
_SHORT = 1e-7
_FAINT = 1e-5
_POINT = 1e-13


class Loop(NamedTuple):
    """A closed curve with its region on the left, and the solid that each piece starts on."""

    chain: Chain
    free: Bools
    owners: Ints


def level_sets(graph: Graph, jumps: Floats) -> tuple[list[Loop], list[Loop]]:
    """Return the boundaries of the sets where the velocity is positive and where it is negative."""
    edges = np.flatnonzero(jumps)
    chain, runs = graph.chain[edges], _runs(graph, edges)
    # The velocities beside a run are read off its longest edge. Runs of next to no length only join others.
    order = np.lexsort((chain.lengths, runs))
    long = np.bincount(runs, chain.lengths) > _SHORT
    probes = chain[order[np.cumsum(np.bincount(runs)) - 1][long]]
    step = _BESIDE * left(probes.tangents(0.5))
    beside = winding_numbers(chain, np.vstack([probes.middles + step, probes.middles - step]), jumps[edges])
    on_left, on_right = beside.reshape(2, -1)
    noise, highest, lowest = 4e-15 * float(jumps.max()), float(beside.max()), float(beside.min())

    def boundary(level: float) -> list[Loop]:
        chosen = ~long
        chosen[long] = (on_right < level) & (level < on_left)
        return [_loop(graph, cycle, backward=level < 0) for cycle in _cycles(graph, edges[chosen[runs]])]

    above, below = boundary(max(_FAINT * highest, noise)), boundary(min(_FAINT * lowest, -noise))
    return (above, below) if graph.sign > 0 else (below, above)


def _runs(graph: Graph, edges: Ints) -> Ints:
    """Number the edges so that those which follow each other without a fork share a number."""
    tails, heads, count = graph.tails[edges], graph.heads[edges], len(graph.exits)
    plain = (np.bincount(tails, minlength=count) == 1) & (np.bincount(heads, minlength=count) == 1)
    leaving = np.zeros(count, dtype=int)
    leaving[tails] = np.arange(len(edges))
    joined = np.flatnonzero(plain[heads])
    links = sparse.csr_array(
        (np.ones(len(joined)), (joined, leaving[heads[joined]])), shape=(len(edges),) * 2
    )
    return connected_components(links, directed=False)[1]


def _cycles(graph: Graph, edges: Ints) -> list[Ints]:
    """Return one cycle from each strongly connected part. Any others in it are copies of the same curve."""
    tails, heads, count = graph.tails[edges], graph.heads[edges], len(graph.exits)
    links = sparse.csr_array((np.ones(len(edges)), (tails, heads)), shape=(count, count))
    parts = connected_components(links, connection="strong")[1]
    inner = parts[tails] == parts[heads]
    leaving = dict(zip(tails[inner].tolist(), edges[inner].tolist(), strict=True))
    cycles = []
    for node in tails[inner][np.sort(np.unique(parts[tails[inner]], return_index=True)[1])].tolist():
        path: dict[int, int] = {}
        while node not in path:
            path[node] = leaving[node]
            node = int(graph.heads[path[node]])
        cycles.append(np.array(list(path.values())[list(path).index(node) :]))
    return cycles


def _loop(graph: Graph, cycle: Ints, backward: bool) -> Loop:
    """Return the cycle with one piece for each arc and for each stretch of a support."""
    cycle = cycle[graph.chain.lengths[cycle] > _POINT]
    free = cycle >= len(graph.exits)
    labels = np.where(free, -cycle, graph.supports[graph.tails[cycle]])
    is_first = labels != np.roll(labels, 1)
    shift = int(np.argmax(is_first))
    cycle, free, firsts = np.roll(cycle, -shift), np.roll(free, -shift), np.flatnonzero(is_first) - shift
    sweeps = np.add.reduceat(graph.chain.sweeps[cycle], firsts)
    points, owners = graph.chain.starts[cycle[firsts]], graph.owners[graph.tails[cycle[firsts]]]
    if backward:
        chain = Chain.closed(np.roll(points, -1, axis=0)[::-1], 0.0 - sweeps[::-1])
        return Loop(chain, free[firsts][::-1], np.roll(owners, -1)[::-1])
    return Loop(Chain.closed(points, sweeps), free[firsts], owners)
