"""A result's values in SI units, under the keys of result.json. What the units do not fix is left out."""

import math
from typing import Any

from femsettle.geometry.units import Scales
from femsettle.results import CriticalResult, FlowResult, Result


def scales_of(flow: FlowResult) -> Scales | None:
    """Return the SI scales of a flow, if its case has them."""
    return flow.case.units.scales(flow.case, flow.yield_number) if flow.case.units else None


def own_flow(result: Result) -> FlowResult | None:
    """Return the flow at the yield stress that the case itself gives, if it was computed."""
    own = result.case.units.yield_number(result.case) if result.case.units else None
    if own is None:
        return None
    return next((flow for flow in result.flows if math.isclose(flow.yield_number, own, rel_tol=1e-9)), None)


def holds(critical: CriticalResult, yield_number: float) -> bool | None:
    """Return whether the bounds prove that nothing moves at this Y, or that something does; else None."""
    if critical.case.is_neutral or (critical.upper is not None and yield_number >= critical.upper):
        return True
    if critical.lower is not None and yield_number < critical.lower:
        return False
    return None


def critical_values(critical: CriticalResult) -> dict[str, Any]:
    """Return the least yield stress that stops the flow, and how the case's own fluid compares."""
    case, units = critical.case, critical.case.units
    if units is None:
        return {}
    own = units.yield_number(case)
    values = {
        "yield_stress_pa": units.critical_yield_stress(case, critical.value),
        "startup_gradient_pa_per_m": units.startup_gradient(case, critical.value),
        "safety_factor": own / critical.value if own is not None and critical.value else None,
    }
    verdict = {} if own is None else {"case_yield_number": own, "holds": holds(critical, own)}
    return _known(values) | verdict


def flow_values(flow: FlowResult) -> dict[str, Any]:
    """Return a flow's stresses and forces, and with a viscosity its speeds."""
    scales = scales_of(flow)
    if scales is None:
        return {}
    gradient = 1.0 if flow.case.drive == "pressure" else flow.pressure_gradient
    return _known(
        {
            "yield_stress_pa": flow.yield_number * scales.stress,
            "particle_velocities_m_per_s": _times(flow.particle_velocities, scales.velocity),
            "mean_velocity_m_per_s": _times(flow.mean_velocity and flow.mean_velocity.value, scales.velocity),
            "particle_forces_n_per_m": _times(flow.particle_forces, scales.force),
            "pressure_gradient_pa_per_m": _times(gradient, scales.pressure_gradient),
            "flow_rate_m3_per_s": _times(flow.flow_rate, scales.flow_rate),
        }
    )


def reynolds_number(flow: FlowResult) -> float | None:
    """Return 8ρU²/τ, with τ the stress at the shear rate 8U/D: for a Newtonian fluid in a pipe, ρUD/μ.

    D is the hydraulic diameter, and U a duct's mean speed or else that of the fastest particle.
    """
    case, units, scales = flow.case, flow.case.units, scales_of(flow)
    if not (units and units.fluid_density and units.consistency and scales and scales.velocity):
        return None
    perimeter = sum(shape.to_shapely().length for shape in (case.container, *case.bodies))
    diameter = 4 * case.fluid_area / perimeter * units.length
    speeds = [flow.flow_rate / case.fluid_area] if case.drive == "pressure" else flow.particle_velocities
    speed = max(map(abs, speeds)) * scales.velocity
    stress = flow.yield_number * scales.stress + units.consistency * (8 * speed / diameter) ** case.flow_index
    return 8 * units.fluid_density * speed**2 / stress if speed else 0.0


def _times(value: Any, scale: float | None) -> Any:
    if value is None or scale is None:
        return None
    return [item * scale for item in value] if isinstance(value, tuple) else value * scale


def _known(values: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}
