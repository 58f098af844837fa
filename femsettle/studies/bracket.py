"""The critical yield number, between the quotient of the exact arcs and the peak of a stress."""

from __future__ import annotations

import logging
import time
from typing import TYPE_CHECKING, Literal

from femsettle.errors import SolverError
from femsettle.geometry import Case, checks
from femsettle.limit.profile import Limit
from femsettle.parallel import communicator, on_root
from femsettle.results import CriticalResult
from femsettle.studies.options import FlowOptions, cell_budget, tolerance
from femsettle.wording import told_apart

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

log = logging.getLogger(__name__)

MAX_CELLS = 300_000
ROUND_OFF = 1e-11
"""Bounds that cross by less than this have met."""


def critical(
    case: Case,
    *,
    tol: float = 1e-4,
    method: Literal["both", "arcs", "stress"] = "both",
    max_cells: int = MAX_CELLS,
    comm: Intracomm | None = None,
) -> CriticalResult:
    """Return Y_c, the least yield number at which nothing moves.

    The exact arcs give the lower bound and the limiting yield surfaces, usually in well under a second.
    An admissible stress gives the upper bound, on meshes of up to `max_cells` that are refined until the
    bracket's relative width is `tol`. With `method="stress"` there is no lower bound, and refinement stops
    on an estimate of the error.
    """
    checks.choice(method, "method", ("both", "arcs", "stress"))
    tol, max_cells, comm = tolerance(tol, "tol", 1e-12), cell_budget(max_cells), communicator(comm)
    began, notes = time.perf_counter(), []
    lower = upper = limit = velocities = None
    cells, converged = 0, True
    if case.is_neutral:
        lower = upper = 0.0
        velocities = (0.0,) * len(case.particles)
        notes.append("The particles have no net weight, so nothing moves at any yield stress.")
    elif method != "stress":
        try:
            limit = on_root(comm, lambda: _arcs(case, tol))
        except SolverError as error:
            notes.append(f"The arc search failed ({error}), so the lower bound is the quotient of a flow.")
            log.warning(notes[-1])
        else:
            lower, velocities, converged = limit.quotient, limit.particle_velocities, limit.converged
            log.info("exact arcs: Y_c ≥ %.10g", lower)
    if not case.is_neutral and (method != "arcs" or limit is None):
        upper, cells, converged = stress_bound(case, lower, tol, max_cells, comm)
        if lower is None and method != "stress":
            lower, velocities = _flow_bound(case, upper, comm)
        if lower is not None:
            upper = ordered(lower, upper)
            converged = upper - lower <= tol * lower
        if not converged:
            reached, asked = told_apart((upper - lower) / lower if lower else tol, tol)
            width = f": they are {reached} apart" if lower else ""
            notes.append(f"The bounds did not come within {asked} of each other on {cells:,} cells{width}.")
    value = lower if limit is not None else upper
    assert value is not None
    return CriticalResult(
        case=case,
        value=value,
        lower=lower,
        upper=upper,
        particle_velocities=velocities,
        converged=converged,
        method=method,
        tolerance=tol,
        limit=limit,
        cells=cells,
        seconds=comm.bcast(time.perf_counter() - began),
        notes=tuple(notes),
    )


def ordered(lower: float, upper: float) -> float:
    """Return the upper bound on Y_c, after checking it against a lower one."""
    if not lower <= upper * (1 + ROUND_OFF):
        raise SolverError(f"the bounds on Y_c cross: {lower:.12g} from below and {upper:.12g} from above")
    return max(lower, upper)


def stress_bound(
    case: Case, lower: float | None, tol: float, max_cells: int, comm: Intracomm
) -> tuple[float, int, bool]:
    """Return an upper bound on Y_c, the cells that it took, and whether it met the tolerance."""
    from femsettle.fem.peak import peak_bound

    unit, frame = case.normalized()
    bound = peak_bound(unit, comm, lower=lower and lower / frame.stress, tol=tol, max_cells=max_cells)
    return bound.upper * frame.stress, bound.cells, bound.converged


def _arcs(case: Case, tol: float) -> Limit:
    from femsettle.limit import exact_limit

    return exact_limit(case, tol=min(1e-8, tol / 100))


def _flow_bound(case: Case, upper: float, comm: Intracomm) -> tuple[float, tuple[float, ...] | None]:
    """Return the quotient and the profile of a Bingham flow just below the upper bound."""
    from femsettle.fem.law import Fluid
    from femsettle.limit.quotient import normalised_velocities, quotient
    from femsettle.studies.adaptive import Adaptation

    unit, frame = case.normalized()
    loop = Adaptation(unit, frame, FlowOptions(tol=0.1), comm)
    for deficit in (0.01, 0.1, 1.0):
        flow = loop.solve(Fluid((1 - deficit) * upper / frame.stress), deficit, None)
        if (value := quotient(flow)) is not None:
            return value * frame.stress, tuple(normalised_velocities(unit, flow).tolist())
    return 0.0, None
