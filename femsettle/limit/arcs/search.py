"""Column generation: alternate between the best mix of the known curves and the search for a better curve."""

from dataclasses import dataclass

from femsettle.errors import SolverError
from femsettle.geometry import Case
from femsettle.limit.arcs.cycles import CycleFinder
from femsettle.limit.arcs.graph import Graph
from femsettle.limit.arcs.master import Cycle, Master, Prices
from femsettle.limit.arcs.solids import Solids

_MAX_ROUNDS = 40
_MAX_STEPS = 5_000
_PRECISION = 2e-10
"""How well the programme is solved on the last graph: a little above the tolerances of its solver."""
_STRAIGHT = 1e-9


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best mix of one graph's cycles, and prices at which no cycle has a ratio above `ceiling`."""

    graph: Graph
    finder: CycleFinder
    master: Master
    mix: dict[Cycle, float]
    value: float
    prices: Prices
    ceiling: float

    @property
    def gap(self) -> float:
        """An estimate of how far, relatively, the value is below Y_c."""
        return self.ceiling / self.value - 1 + _mismatch(self.graph, self.value, self.prices) ** 2


def search(case: Case, solids: Solids, tol: float) -> Optimum:
    """Return the optimum on the graph whose arcs have the curvature that its own multipliers ask for."""
    master = Master(case, solids)
    value, prices = master.solve()
    best = None
    for _ in range(_MAX_ROUNDS):
        curvature = -prices.pressure / value
        graph = Graph(solids, curvature if abs(curvature) > _STRAIGHT else 0.0)
        finder = CycleFinder(graph)
        master.retire(value, prices)
        value, prices, ceiling = _generate(master, graph, finder, solids, prices)
        if (mix := master.mix()) is not None:
            best = Optimum(graph, finder, master, mix, value, prices, ceiling)
            if _mismatch(graph, value, prices) <= max(10 * tol, 1e-8):
                return best
    if best is None:
        raise SolverError(f"the radius of the arcs did not settle in {_MAX_ROUNDS} rounds")
    return best


def _mismatch(graph: Graph, value: float, prices: Prices) -> float:
    """Return the relative error of the graph's curvature. The quotient loses less than its square."""
    return abs(prices.pressure / value + graph.curvature) / max(abs(graph.curvature), 1.0)


def _generate(
    master: Master, graph: Graph, finder: CycleFinder, solids: Solids, centre: Prices
) -> tuple[float, Prices, float]:
    """Add cycles until none is better. Return the value, the best multipliers and their highest ratio.

    With many tied bodies the programme's multipliers jump about, so the search looks between them and the
    best ones so far.
    """
    known: set[tuple[int, int, int]] = set()
    ceiling, steady = float("inf"), len(master.tied) > 2
    pull = 1.0 if steady else 0.0
    for _ in range(_MAX_STEPS):
        value, prices = master.solve()
        enough = 0.01 * min(_mismatch(graph, value, prices), 1) ** 2
        if ceiling <= value * (1 + enough) and enough > _PRECISION:
            break
        if ceiling <= value * (1 + _PRECISION) and master.mix() is not None:
            break
        trial = prices.toward(centre, pull)
        gains = trial.gains(graph, solids)
        ratio, found = finder.best(gains, value)
        if ratio < ceiling:
            ceiling, centre = ratio, trial
        found = found[:8] + (finder.disjoint(gains, value) if steady and found else [])
        fresh = {(int(edges.min()), len(edges), int(edges.sum())): edges for edges in found}
        cycles = [Cycle.of(edges, graph, solids) for key, edges in fresh.items() if key not in known]
        known.update(fresh)
        if cycles:
            master.add(cycles)
        elif pull == 0:
            break
        pull = 0.8 if steady and any(prices.ratio(c) > value * (1 + _PRECISION) for c in cycles) else 0.0
    else:
        raise SolverError(f"the search for yield surfaces did not end in {_MAX_STEPS:,} steps")
    is_final = ceiling <= value * (1 + 10 * _PRECISION)
    return value, centre if is_final else Prices(prices.pressure, centre.bodies), ceiling
