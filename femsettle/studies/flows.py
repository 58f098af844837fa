"""One flow, with bounds on its energy."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from femsettle.errors import InputError
from femsettle.geometry import Case
from femsettle.parallel import communicator
from femsettle.results import CriticalResult, FlowResult
from femsettle.studies import bracket
from femsettle.studies.options import FlowOptions, not_negative

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


def flow(
    case: Case,
    yield_number: float,
    *,
    tol: float = 1e-2,
    solver: Literal["newton", "alg2"] = "newton",
    solver_tol: float | None = None,
    mesh_size: float | None = None,
    adapt: bool = True,
    max_cells: int = 60_000,
    critical: CriticalResult | None = None,
    comm: Intracomm | None = None,
) -> FlowResult:
    """Return the flow at this yield number.

    The mesh is adapted until the energy bounds are within `tol` of each other, relatively, or it has
    `max_cells` cells; `converged` says which. `mesh_size` is the longest edge, and with `adapt=False`
    that mesh is the only one. `solver_tol` is the relative duality gap on each mesh, by default well
    below `tol`. `critical` saves computing Y_c again.
    """
    options = FlowOptions(tol, solver, solver_tol, mesh_size, adapt, max_cells)
    yield_number, comm = not_negative(yield_number, "the yield number"), communicator(comm)
    if critical is not None and critical.case != case:
        raise InputError("critical belongs to another case")
    critical = settle(critical or bracket.critical(case, method="arcs", comm=comm), yield_number, comm)
    return solve_flow(critical, yield_number, options, comm)


def settle(critical: CriticalResult, yield_number: float, comm: Intracomm) -> CriticalResult:
    """Add an upper bound on Y_c if the lower one alone does not say whether the fluid flows."""
    if critical.upper is not None or critical.lower is None or yield_number < critical.lower:
        return critical
    tol = min(max(0.99 * (yield_number / critical.lower - 1), critical.tolerance), 0.1)
    upper, cells, _ = bracket.stress_bound(critical.case, critical.lower, tol, bracket.MAX_CELLS, comm)
    return replace(
        critical, upper=bracket.ordered(critical.lower, upper), cells=cells, method="both", tolerance=tol
    )


def solve_flow(
    critical: CriticalResult, yield_number: float, options: FlowOptions, comm: Intracomm
) -> FlowResult:
    """Return the flow of `critical.case`, given bounds on Y_c that `settle` has completed."""
    from femsettle.fem.law import Fluid
    from femsettle.studies import describe
    from femsettle.studies.adaptive import Adaptation

    case, began = critical.case, time.perf_counter()
    if yield_number >= (critical.value if critical.limit else critical.upper or 0.0):
        return describe.at_rest(critical, yield_number)
    unit, frame = case.normalized()
    fluid = Fluid(yield_number / frame.stress, case.flow_index)
    deficit = 1 - yield_number / critical.value
    snapshot = Adaptation(unit, frame, options, comm).solve(fluid, deficit, critical.limit)
    result = describe.flowing(snapshot, critical, yield_number, options.tol)
    if result.quotient is not None and critical.upper is not None:
        bracket.ordered(result.quotient, critical.upper)
    return replace(result, seconds=comm.bcast(time.perf_counter() - began))
