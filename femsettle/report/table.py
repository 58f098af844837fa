"""The sweep as a table, rounded for people."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from femsettle.report.motion import sideways, velocity_errors
from femsettle.report.speeds import proven_speed, rounded_speed
from femsettle.results import FlowResult, Result
from femsettle.results.physical import flow_values, own_flow, scales_of
from femsettle.wording import (
    at_least,
    at_most,
    digits_apart,
    digits_between,
    numbered,
    percent,
    percent_at_most,
)


@dataclass(frozen=True)
class Table:
    """Text in columns, and what the columns mean."""

    headings: list[str]
    rows: list[list[str]]
    legend: str


@dataclass(frozen=True)
class Speed:
    """The one number per flow that says how fast it is."""

    name: str
    unit: str
    values: list[float]
    errors: list[float]
    """Estimates, which say how many digits mean something."""
    brackets: list[tuple[float, float] | None]
    """The proven bounds on the flow rate, or on the mean speed."""

    @property
    def label(self) -> str:
        """The name with its unit."""
        return f"{self.name} ({self.unit})" if self.unit else self.name


def speed_of(flows: Sequence[FlowResult]) -> Speed:
    """Return the flow rates of a duct, or else the particles' speeds; in SI units if all flows have them."""
    case = flows[0].case
    duct = case.drive == "pressure"
    scales = [getattr(scales_of(flow), "flow_rate" if duct else "velocity", None) or 0.0 for flow in flows]
    unit = ("m^3/s" if duct else "m/s") if all(scales) else ""
    speed = Speed(
        "flow rate" if duct else "speed" if len(case.particles) == 1 else "top speed", unit, [], [], []
    )
    for flow, scale in zip(flows, scales if unit else [1.0] * len(flows), strict=True):
        if duct:
            value, error = flow.flow_rate, flow.flow_rate * (flow.gap or 0)
        else:
            value, error = max(zip(map(abs, flow.particle_velocities), velocity_errors(flow), strict=True))
        bounds = proven_speed(flow)
        speed.values.append(scale * value)
        speed.errors.append(scale * error)
        speed.brackets.append((scale * bounds.lower, scale * bounds.upper) if bounds else None)
    return speed


def fraction_text(fraction: float) -> str:
    """Return Y/Y_c, which reads 1 only if it is."""
    return f"{fraction:.{digits_apart(round(fraction, 12), 1, 4)}g}"


def sweep_table(result: Result) -> Table:
    """Return a row for each flow."""
    flows, own = result.flows, own_flow(result)
    critical = result.critical.value if result.critical else None
    physical = [flow_values(flow) for flow in flows]
    columns: dict[str, list[str]] = {}

    def add(heading: str, values: Sequence[Any], form: Callable[[Any], str]) -> None:
        if any(value is not None for value in values):
            columns[heading] = ["-" if value is None else form(value) for value in values]

    if critical:
        add("Y/Y_c", [flow.yield_number / critical for flow in flows], fraction_text)
    units = result.case.units
    if result.case.drive == "pressure" and units and units.pressure_gradient is None and any(physical):
        add(
            "gradient (Pa/m)",
            [values.get("pressure_gradient_pa_per_m") for values in physical],
            "{:.5g}".format,
        )
    elif any(physical):
        add("yield stress (Pa)", [values.get("yield_stress_pa") for values in physical], "{:.4g}".format)
    else:
        add("Y", [flow.yield_number for flow in flows], "{:.6g}".format)
    # A duct that is given no gradient has no physical flow rate at Y = 0.
    scaled = [flow for flow, values in zip(flows, physical, strict=True) if values] or list(flows)
    speed = speed_of(scaled)
    pairs = zip(scaled, speed.values, speed.errors, strict=True)
    speeds = {id(flow): pair for flow, *pair in pairs if flow.fields or flow.status == "no flow"}
    add(speed.label, [speeds.get(id(flow)) for flow in flows], lambda pair: rounded_speed(*pair))
    brackets = dict(zip(map(id, scaled), speed.brackets, strict=True))
    mean = speed.name == "top speed" and result.case.motion == "free"
    add("proven mean" if mean else "proven", [brackets.get(id(flow)) for flow in flows], _bracket)
    for heading, motions in _drift_and_spin(flows, speed.unit).items():
        add(heading, motions, lambda pair: rounded_speed(*pair))
    add("drag", [flow.drag_coefficient for flow in flows], "{:.4g}".format)
    add("yielded", [flow.yielded_fraction for flow in flows], percent)
    add("quotient", [flow.quotient for flow in flows], lambda value: at_least(value, 5))
    add("to limit", [flow.limit_distance for flow in flows], percent)
    add("gap", [flow.gap for flow in flows], percent_at_most)
    add("cells", [flow.cells for flow in flows], "{:,}".format)
    columns[""] = [_remark(flow, flow is own, values) for flow, values in zip(flows, physical, strict=True)]
    legend = {
        "top speed": "that of the fastest particle",
        "proven mean" if mean else "proven": (
            "bounds on the particles' mean speed, weighted by net weight"
            if mean
            else f"bounds on the {speed.name}"
        ),
        "drift": "to the right, or 0 if it is within the error",
        "spin": "counter-clockwise, or 0 if it is within the error",
        "drag": "force / (yield stress * frontal area)",
        "yielded": "the share of the fluid that shears",
        "quotient": "load / total variation, which rises to Y_c",
        "to limit": "how far the flow's shape is from the limiting one",
        "gap": "how far apart the proven bounds on the energy are",
    }
    explained = [f"{word}: {text}" for word, text in legend.items() if any(word in name for name in columns)]
    return Table(
        list(columns), [list(row) for row in zip(*columns.values(), strict=True)], "; ".join(explained)
    )


def _drift_and_spin(flows: Sequence[FlowResult], unit: str) -> dict[str, list[Any]]:
    """Return values and errors for a lone particle's drift and for its spin, if any flow shows them."""
    case, columns = flows[0].case, {}
    if case.model != "planar" or len(case.particles) != 1:
        return {}
    scales = [getattr(scales_of(flow), "velocity", 1.0) if unit else 1.0 for flow in flows]
    length = case.units.length if unit and case.units else 1.0
    for i, (name, per) in enumerate((("drift (m/s)", 1.0), ("spin (rad/s)", length))):
        pairs = [
            [part * scale / per for part in sideways(flow)[0][i]] if flow.fields else None
            for flow, scale in zip(flows, scales, strict=True)
        ]
        if any(pair and pair[0] for pair in pairs):
            columns[name if unit else name.split()[0]] = pairs
    return columns


def _bracket(ends: tuple[float, float]) -> str:
    lower, upper = ends
    if not upper:
        return "0"
    digits = min(max(digits_between(lower, upper), 2), 3)
    texts = at_least(lower, digits), at_most(upper, digits)
    return " to ".join(f"{float(text):.{digits - 1}e}" if float(text) else "0" for text in texts)


def _remark(flow: FlowResult, is_own: bool, physical: dict[str, Any]) -> str:
    remarks = {
        "this fluid": is_own,
        flow.status: flow.status != "flow",
        "inertia matters": physical.get("inertia_matters"),
        "NOT CONVERGED": not flow.converged,
    }
    if flow.unresolved_particles:
        remarks[f"{numbered('particle', flow.unresolved_particles, 4)} not resolved"] = True
    return ", ".join(remark for remark, applies in remarks.items() if applies)
