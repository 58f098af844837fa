"""The sweep as a table, rounded for people."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from femsettle.report.wording import percent
from femsettle.results import FlowResult, Result
from femsettle.results.physical import flow_values, own_flow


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

    @property
    def label(self) -> str:
        """The name with its unit."""
        return f"{self.name} ({self.unit})" if self.unit else self.name


def speed_of(flows: Sequence[FlowResult]) -> Speed:
    """Return the flow rates of a duct, or else the particles' speeds; in SI units if all flows have them."""
    physical = [flow_values(flow) for flow in flows]
    in_units = all("flow_rate_m3_per_s" in values for values in physical)
    if flows[0].case.drive == "pressure":
        rates = [
            p["flow_rate_m3_per_s"] if in_units else f.flow_rate for f, p in zip(flows, physical, strict=True)
        ]
        return Speed("flow rate", "m^3/s" if in_units else "", rates)
    velocities = [
        p["particle_velocities_m_per_s"] if in_units else f.particle_velocities
        for f, p in zip(flows, physical, strict=True)
    ]
    name = "speed" if len(velocities[0]) == 1 else "top speed"
    return Speed(name, "m/s" if in_units else "", [max(map(abs, each)) for each in velocities])


def sweep_table(result: Result) -> Table:
    """Return a row for each flow."""
    flows, own = result.flows, own_flow(result)
    critical = result.critical.value if result.critical else None
    physical = [flow_values(flow) for flow in flows]
    columns: dict[str, list[str]] = {}

    def add(heading: str, values: Sequence[float | None], form: Callable[[float], str]) -> None:
        if any(value is not None for value in values):
            columns[heading] = ["-" if value is None else form(value) for value in values]

    if critical:
        add("Y/Y_c", [flow.yield_number / critical for flow in flows], "{:.4g}".format)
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
    pairs = zip(scaled, speed.values, strict=True)
    speeds = {id(flow): value for flow, value in pairs if flow.fields or flow.status == "no flow"}
    add(speed.label, [speeds.get(id(flow)) for flow in flows], lambda value: f"{value:.3e}" if value else "0")
    add("yielded", [flow.yielded_fraction for flow in flows], percent)
    add("quotient", [flow.quotient for flow in flows], "{:.5g}".format)
    add("to limit", [flow.limit_distance for flow in flows], percent)
    add("gap", [flow.gap for flow in flows], percent)
    add("cells", [flow.cells for flow in flows], "{:,}".format)
    columns[""] = [_remark(flow, flow is own) for flow in flows]
    legend = {
        "top speed": "that of the fastest particle",
        "yielded": "the share of the fluid that shears",
        "quotient": "load / total variation, which rises to Y_c",
        "to limit": "how far the flow's shape is from the limiting one",
        "gap": "how far apart the proven bounds on the energy are",
    }
    explained = [f"{word}: {text}" for word, text in legend.items() if any(word in name for name in columns)]
    return Table(
        list(columns), [list(row) for row in zip(*columns.values(), strict=True)], "; ".join(explained)
    )


def _remark(flow: FlowResult, is_own: bool) -> str:
    remarks = {"this fluid": is_own, flow.status: flow.status != "flow", "NOT CONVERGED": not flow.converged}
    return ", ".join(remark for remark, applies in remarks.items() if applies)
