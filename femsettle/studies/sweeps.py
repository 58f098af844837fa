"""Flows at increasing yield numbers, and the main job that adds the bracket and the cross-check."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any, Literal

from femsettle.errors import InputError
from femsettle.geometry import Case, checks
from femsettle.parallel import communicator
from femsettle.results import CriticalResult, Result
from femsettle.studies.bracket import critical
from femsettle.studies.flows import settle, solve_flow
from femsettle.studies.options import FlowOptions, not_negative, tolerance

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

log = logging.getLogger(__name__)

FRACTIONS = (0.0, 0.5, 0.9, 0.99)
MAX_FLOWS = 10_000


def sweep(
    case: Case,
    *,
    fractions: Iterable[float] | None = None,
    yield_numbers: Iterable[float] | None = None,
    tol: float = 1e-2,
    solver: Literal["newton", "alg2"] = "newton",
    solver_tol: float | None = None,
    mesh_size: float | None = None,
    adapt: bool = True,
    max_cells: int = 60_000,
    resume: Result | None = None,
    on_step: Callable[[Result], None] | None = None,
    comm: Intracomm | None = None,
) -> Result:
    """Return the flows at these fractions of Y_c or at these yield numbers, in increasing order.

    With neither, the fractions are 0, 0.5, 0.9 and 0.99, and the case's own yield stress is added. See
    `flow` for the options. `on_step` receives the result so far after
    each part, and such a result, passed as `resume` with the same case and settings, is continued.
    """
    options = FlowOptions(tol, solver, solver_tol, mesh_size, adapt, max_cells)
    job = _Job(case, fractions, yield_numbers, asdict(options), resume, on_step, communicator(comm))
    job.flows(lambda: critical(case, method="arcs", comm=comm), lambda _: options)
    return job.result


def run(
    case: Case,
    *,
    fractions: Iterable[float] | None = None,
    yield_numbers: Iterable[float] | None = None,
    tol: float | None = None,
    solver: Literal["newton", "alg2"] = "newton",
    solver_tol: float | None = None,
    mesh_size: float | None = None,
    adapt: bool = True,
    max_cells: int = 60_000,
    critical_tol: float = 1e-4,
    grid: int = 256,
    resume: Result | None = None,
    on_step: Callable[[Result], None] | None = None,
    comm: Intracomm | None = None,
) -> Result:
    """Do the main job: bracket Y_c, sweep the flows, and cross-check Y_c by the upwind scheme on a grid.

    The arguments are those of `sweep`. Without `tol`, the energy bounds are brought within 1 % up to
    0.97·Y_c, widening to 3 % from 0.99·Y_c on, where each digit costs many more cells.
    """
    options = FlowOptions(1e-2 if tol is None else tol, solver, solver_tol, mesh_size, adapt, max_cells)
    critical_tol, grid = tolerance(critical_tol, "critical_tol", 1e-12), checks.whole(grid, "grid", 16, 4096)
    settings = {**asdict(options), "tol": tol and options.tol, "critical_tol": critical_tol, "grid": grid}
    job = _Job(case, fractions, yield_numbers, settings, resume, on_step, communicator(comm))

    def options_at(deficit: float) -> FlowOptions:
        return options if tol else replace(options, tol=round(3e-4 / min(max(deficit, 0.01), 0.03), 6))

    job.flows(lambda: critical(case, tol=critical_tol, comm=comm), options_at)
    if job.result.upwind is None and not case.is_neutral:
        job.record(**_cross_check(job.result, grid, job.comm))
    return job.result


class _Job:
    """A result that grows part by part."""

    def __init__(
        self,
        case: Case,
        fractions: Iterable[float] | None,
        yield_numbers: Iterable[float] | None,
        settings: dict[str, Any],
        resume: Result | None,
        on_step: Callable[[Result], None] | None,
        comm: Intracomm,
    ) -> None:
        self.fractions, self.yield_numbers = (
            _levels(fractions, "fractions"),
            _levels(yield_numbers, "yield_numbers"),
        )
        if fractions is None and yield_numbers is None:
            own = case.units.yield_number(case) if case.units else None
            self.fractions, self.yield_numbers = list(FRACTIONS), [] if own is None else [own]
        settings = {"fractions": self.fractions, "yield_numbers": self.yield_numbers, **settings}
        self.result, self.on_step, self.comm = Result(case=case, settings=settings), on_step, comm
        if resume is not None and resume.case == case and _plain(resume.settings) == settings:
            self.result = replace(resume, settings=settings)
            log.info("continuing after %d finished flows", len(resume.flows))

    def record(self, **parts: Any) -> None:
        self.result = replace(self.result, **parts)
        if self.on_step is not None:
            self.on_step(self.result)

    def flows(
        self, find_critical: Callable[[], CriticalResult], options_at: Callable[[float], FlowOptions]
    ) -> None:
        bounds = self.result.critical or find_critical()
        levels = sorted({*(fraction * bounds.value for fraction in self.fractions), *self.yield_numbers})
        if self.result.critical is None:
            undecided = [level for level in levels if level >= bounds.value]
            bounds = settle(bounds, min(undecided, default=0.0), self.comm)
            self.record(critical=bounds)
        for level in levels[len(self.result.flows) :]:
            done = self.result.flows
            options = options_at(1 - level / bounds.value if bounds.value else 0.0)
            self.record(flows=(*done, solve_flow(bounds, level, options, self.comm)))


def _levels(values: Iterable[float] | None, name: str) -> list[float]:
    if values is None:
        return []
    items = checks.sequence(values, name, "numbers")
    if not 0 < len(items) <= MAX_FLOWS:
        raise InputError(f"{name} must hold from 1 to {MAX_FLOWS:,} numbers, not {len(items):,}")
    return sorted({not_negative(value, f"each of the {name.replace('_', ' ')}") for value in items})


def _plain(settings: Any) -> dict[str, Any]:
    return {key: list(value) if isinstance(value, tuple) else value for key, value in settings.items()}


def _cross_check(result: Result, grid: int, comm: Intracomm) -> dict[str, Any]:
    """Return the upwind estimate, and a warning if it differs from Y_c by more than its grid explains."""
    from femsettle.upwind import upwind_estimate

    assert result.critical is not None
    try:
        upwind = upwind_estimate(result.case, grid=grid, comm=comm)
    except InputError as error:
        return {"notes": (f"The upwind cross-check was left out: {error}",)}
    return {
        "upwind": upwind,
        "notes": disagreement(result.critical.value, upwind.estimate, upwind.uncertainty),
    }


def disagreement(value: float, estimate: float, uncertainty: float) -> tuple[str, ...]:
    """Return a warning if the grid's estimate is further from Y_c than its relative uncertainty."""
    difference = abs(estimate / value - 1)
    if difference <= uncertainty:
        return ()
    note = (
        f"Warning: the upwind scheme gives {estimate:.5g}, which is {100 * difference:.1f} % from "
        f"Y_c = {value:.5g}; its grid explains only {100 * uncertainty:.1f} %. Try a finer grid."
    )
    log.warning(note)
    return (note,)
