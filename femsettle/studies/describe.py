"""Turn a flow of the normalised case into a result in the user's coordinates."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from femsettle.arrays import Floats
from femsettle.errors import SolverError
from femsettle.fem.law import Fluid
from femsettle.fem.snapshot import Snapshot
from femsettle.fem.surfaces import yielded_cells
from femsettle.geometry import Case, Frame
from femsettle.limit.quotient import limit_distance, normalised_velocities, quotient
from femsettle.results import Bounds, CriticalResult, FlowFields, FlowResult
from femsettle.wording import told_apart

_TO_VTK = [0, 1, 2, 5, 3, 4]
"""From vertices and opposite edges to vertices and the edges 01, 12, 20."""


def at_rest(critical: CriticalResult, yield_number: float) -> FlowResult:
    """Return the answer at a yield number for which no moving velocity is known."""
    case, n = critical.case, critical.case.flow_index
    assert critical.upper is not None
    # The stress behind the upper bound exceeds Y by at most this much, anywhere.
    excess = max(critical.upper - yield_number, 0.0)
    lower = 0.0 - n / (n + 1) * case.fluid_area * excess ** (1 + 1 / n)
    load = Bounds(value=0.0, lower=0.0, upper=case.fluid_area * critical.upper * excess ** (1 / n))
    note = "Y lies between the bounds on Y_c, so it is undecided whether the fluid flows."
    return FlowResult(
        case=case,
        yield_number=yield_number,
        status="undecided" if excess else "no flow",
        particle_velocities=(0.0,) * len(case.particles),
        particle_forces=None,
        pressure_gradient=None,
        flow_rate=0.0,
        energy=Bounds(value=0.0, lower=lower, upper=0.0),
        gap=None,
        velocity_error=math.sqrt(2 * abs(lower)) if n == 1 else None,
        load=load,
        mean_velocity=_mean_velocity(case, load),
        total_variation=0.0,
        dissipation=0.0,
        quotient=None,
        profile_velocities=None,
        limit_distance=None,
        yielded_fraction=0.0,
        cells=critical.cells,
        iterations=0,
        seconds=0.0,
        converged=not excess,
        notes=(note,) if excess else (),
        fields=None,
    )


def flowing(flow: Snapshot, critical: CriticalResult, yield_number: float, tol: float) -> FlowResult:
    """Return the answer that a computed flow supports."""
    case, bounds, mesh, limit = critical.case, flow.certificate, flow.mesh, critical.limit
    frame = case.normalized()[1]
    speed = frame.length * frame.stress ** (1 / case.flow_index)
    power = speed * frame.stress * frame.length
    if not bounds.lower <= bounds.upper * (1 - 1e-9):
        raise SolverError(
            f"the energy bounds cross: {bounds.lower * power:.9g} and {bounds.upper * power:.9g}"
        )
    energy = Bounds(value=bounds.upper * power, lower=bounds.lower * power, upper=bounds.upper * power)
    least, most = (value * power for value in bounds.load_bounds)
    load = Bounds(value=bounds.load * power, lower=least, upper=most)
    error = math.sqrt(2 * max(bounds.width, 0) * power) if case.flow_index == 1 else None
    ratio = quotient(flow)
    if ratio is None:
        proven = critical.lower is not None and yield_number < critical.lower
        note = f"No flow was found on {len(mesh.cells):,} cells, which does not prove that there is none."
        if proven:
            note = f"The fluid flows, since Y < Y_c, but {len(mesh.cells):,} cells do not resolve it."
        return replace(
            at_rest(replace(critical, upper=yield_number), yield_number),
            status="no flow" if bounds.lower == 0 else "flow" if proven else "undecided",
            energy=energy,
            velocity_error=error,
            load=load,
            mean_velocity=_mean_velocity(case, load),
            cells=len(mesh.cells),
            iterations=flow.iterations,
            converged=bounds.lower == 0,
            notes=(note,) if bounds.lower else (),
        )
    notes = []
    if bounds.gap > tol:
        reached, asked = told_apart(bounds.gap, tol)
        notes.append(f"The energy bounds are {reached} apart on {len(mesh.cells):,} cells, not {asked}.")
    if not flow.solver_converged:
        notes.append(f"The solver did not reach its own tolerance in {flow.iterations:,} steps.")
    converged = not notes
    if limit is not None and not limit.unique:
        notes.append("The limit is not unique: v_Y may tend to another one, so its distance need not vanish.")
    fields = _fields(flow, frame, speed, Fluid(yield_number / frame.stress, case.flow_index))
    return FlowResult(
        case=case,
        yield_number=yield_number,
        status="flow",
        particle_velocities=_floats(speed * flow.particle_velocities),
        particle_forces=_floats(frame.stress * frame.length * flow.particle_forces),
        pressure_gradient=frame.load * flow.pressure_gradient,
        flow_rate=speed * frame.length**2 * flow.flow_rate,
        energy=energy,
        gap=bounds.gap,
        velocity_error=error,
        load=load,
        mean_velocity=_mean_velocity(case, load),
        total_variation=speed * frame.length * bounds.variation,
        dissipation=power * bounds.dissipation,
        quotient=frame.stress * ratio,
        profile_velocities=_floats(normalised_velocities(case, flow)),
        limit_distance=None if limit is None else limit_distance(flow, limit, frame),
        yielded_fraction=float(np.average(fields.yielded, weights=mesh.areas)),
        cells=len(mesh.cells),
        iterations=flow.iterations,
        seconds=0.0,
        converged=converged,
        notes=tuple(notes),
        fields=fields,
    )


def _floats(values: Floats) -> tuple[float, ...]:
    return tuple(values.tolist())


def _mean_velocity(case: Case, load: Bounds) -> Bounds | None:
    weights = case.weights
    if (
        case.drive == "pressure"
        or case.is_neutral
        or (case.motion == "free" and weights.min() < 0 < weights.max())
    ):
        return None
    total = float(weights.sum())
    lower, upper = sorted((load.lower / total, load.upper / total))
    return Bounds(value=load.value / total, lower=lower, upper=upper)


def _fields(flow: Snapshot, frame: Frame, speed: float, fluid: Fluid) -> FlowFields:
    mesh = flow.mesh
    ends, sides = mesh.edges
    points = np.vstack([mesh.inner_points, mesh.inner_points[ends].mean(axis=1)])
    cells = np.hstack([mesh.cells, len(mesh.points) + sides])
    velocity = np.empty(len(points))
    velocity[cells] = speed * flow.velocity
    yielded, surfaces = yielded_cells(flow, fluid)
    return FlowFields(
        points=frame.place(points),
        cells=cells[:, _TO_VTK].astype(np.int32),
        velocity=velocity,
        stress=frame.stress * flow.stress,
        yielded=yielded,
        yield_surfaces=tuple(map(frame.place, surfaces)),
    )
