"""Cycles of a graph with a high ratio of gain to length, by policy iteration.

Each node either stops or follows one of its edges, and is worth the sum of gain − level·length along its
path. Nodes switch to better edges until none can. If their choices close a cycle, its ratio is above
the level.
"""

import numpy as np

from femsettle.arrays import Floats, Ints
from femsettle.errors import SolverError
from femsettle.jit import cached_njit
from femsettle.limit.arcs.graph import Graph

_STOP = -1
_MAX_SWEEPS = 20_000


class CycleFinder:
    """Searches one graph again and again, each time from the choices that the last search left."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._policy = np.full(len(graph.exits), _STOP)

    def best(self, gains: Floats, level: float) -> tuple[float, list[Ints]]:
        """Return the highest ratio, or `level` if that is higher, and the cycles met, best first."""
        return self._run(gains, level, True)

    def disjoint(self, gains: Floats, level: float) -> list[Ints]:
        """Return cycles above `level` that share no node, until every other such cycle meets one of them."""
        return self._run(gains.copy(), level, False)[1]

    def _run(self, gains: Floats, level: float, climb: bool) -> tuple[float, list[Ints]]:
        graph = self._graph
        level, edges, ends, ratios = _iterate(
            graph.heads, graph.exits, gains, graph.chain.lengths, self._policy, level, climb
        )
        if not np.isfinite(level):
            raise SolverError("the search for the best closed curve did not settle")
        return level, [edges[ends[i] : ends[i + 1]] for i in np.argsort(-ratios, kind="stable")]


@cached_njit(error_model="numpy")
def _iterate(
    heads: Ints, exits: Ints, gains: Floats, lengths: Floats, policy: Ints, level: float, climb: bool
) -> tuple[float, Ints, Ints, Floats]:
    count, floor = len(exits), level
    values, order, marks = np.zeros(count), np.empty(count, np.int64), np.empty(count, np.int64)
    edges, ends, ratios = [0][:0], [0], [0.0][:0]
    noise = 2e-15
    for _ in range(_MAX_SWEEPS):
        # List the paths, each from its far end, and cut the cycles open.
        marks[:] = -1
        done = 0
        for start in range(count):
            node, first = start, done
            while marks[node] < 0:
                marks[node], order[done] = start, node
                done += 1
                if policy[node] == _STOP:
                    break
                node = heads[policy[node]]
            if done > first and marks[node] == start and policy[node] != _STOP:
                entry, gain, length = done, 0.0, 0.0
                while entry == done or order[entry] != node:
                    entry -= 1
                    gain += gains[policy[order[entry]]]
                    length += lengths[policy[order[entry]]]
                if gain > floor * length and length > 0:
                    for k in range(entry, done):
                        edges.append(policy[order[k]])
                        if not climb:
                            gains[order[k]] = gains[policy[order[k]]] = -np.inf
                    ends.append(len(edges))
                    ratios.append(gain / length)
                if not gain / length > level * (1 + 1e-15):
                    noise *= 1.5  # only round-off closed this cycle
                elif climb:
                    level = gain / length
                policy[order[done - 1]] = _STOP
            for k in range((done - first) // 2):
                order[first + k], order[done - 1 - k] = order[done - 1 - k], order[first + k]

        largest = 0.0
        for k in range(count):
            node = order[k]
            edge, value = policy[node], 0.0
            if edge != _STOP:
                value = gains[edge] - level * lengths[edge] + values[heads[edge]]
                if not value > 0:
                    policy[node], value = _STOP, 0.0
            values[node] = value
            largest = max(largest, value)

        changed, margin = False, min(noise, 1e-11) * max(largest, 0.01 * level)
        for node in range(count - 1, -1, -1):
            for edge in (node, exits[node]):
                if edge >= 0:
                    value = gains[edge] - level * lengths[edge] + values[heads[edge]]
                    if value > values[node] + (0.0 if edge == policy[node] else margin):
                        changed |= edge != policy[node]
                        policy[node], values[node] = edge, value
        if not changed:
            return level, np.array(edges), np.array(ends), np.array(ratios)
    return np.inf, np.array(edges), np.array(ends), np.array(ratios)
