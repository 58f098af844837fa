"""How fast one flow is, in the digits that its errors leave, and whether inertia would matter."""

from femsettle.report.motion import UNCLEAR, UNRESOLVED, flow_fates, sideways, velocity_errors
from femsettle.report.quantities import bracket, quantity
from femsettle.results import Bounds, FlowResult, Result
from femsettle.results.physical import flow_values, own_flow, scales_of
from femsettle.wording import digits_within, numbered

MOST_LISTED = 50
"""The most particles whose speeds are spelt out."""


def proven_speed(flow: FlowResult) -> Bounds | None:
    """Return the bracket on a duct's flow rate, or on the size of the particles' mean velocity."""
    mean = flow.load if flow.case.drive == "pressure" else flow.mean_velocity
    if mean is None or flow.case.drive == "pressure" or flow.case.weights.sum() > 0:
        return mean
    return Bounds(value=0 - mean.value, lower=0 - mean.upper, upper=0 - mean.lower)


def speed_paragraphs(flow: FlowResult, *, is_own: bool) -> list[str]:
    """Return the flow rate, the particles' speeds and what is proven of them, in SI units if possible."""
    case, scales = flow.case, scales_of(flow)
    if is_own and not (scales and scales.velocity):
        return ["Give the fluid a viscosity to learn how fast.", *_unresolved(flow)]
    if flow.fields is None:
        slow = "The flow is too slow for the mesh to resolve; allow more cells to learn its speed."
        return [slow, *_proven(flow)]
    caveat = "" if flow.converged else " (tolerance not reached)"
    paragraphs = []
    if case.drive == "pressure":
        scale, unit = _scale(flow, "flow_rate")
        rate = scale * flow.flow_rate
        gradient = f"At {quantity(scales.pressure_gradient, 'Pa/m', case)} the" if scales else "The"
        shown = quantity(rate, unit, case, error=rate * (flow.gap or 0))
        paragraphs.append(f"{gradient} flow rate is {shown}{caveat}.")
    speeds, velocities = particle_speeds(flow), flow.particle_velocities
    if len(speeds) > MOST_LISTED:
        resolved = [i for i in range(len(speeds)) if i + 1 not in flow.unresolved_particles]
        if resolved:
            least, most = (speeds[extreme(resolved, key=velocities.__getitem__)] for extreme in (min, max))
            paragraphs.append(f"The speeds range from {least} to {most}{caveat}; result.json has each one.")
        paragraphs += _unresolved(flow)
    elif speeds:
        lines = [f"  particle {number}: {speed}" for number, speed in enumerate(speeds, 1)]
        paragraphs.append("\n".join([f"Speeds{' in this fluid' * is_own}{caveat}:", *lines]))
    return paragraphs + _proven(flow) + _creeping(flow)


def particle_speeds(flow: FlowResult) -> list[str]:
    """Return each particle's speed and direction, and in the plane its drift and spin where they show."""
    case, (scale, unit) = flow.case, _scale(flow, "velocity")
    rows = zip(flow.particle_velocities, velocity_errors(flow), flow_fates(flow), sideways(flow), strict=True)
    texts = []
    for velocity, error, fate, ((drift, drift_error), (spin, spin_error)) in rows:
        if fate == UNRESOLVED:
            texts.append("NOT RESOLVED by the mesh")
            continue
        if fate == UNCLEAR and flow.particle_velocity_errors is None:
            # A small particle's speed can be far off without showing in the gap.
            parts = ["too slow on this mesh to tell from the error"]
        elif fate == UNCLEAR:
            parts = [f"0 to within about {quantity(scale * error, unit, case, digits=1)}"]
        else:
            direction = "" if case.drive == "pressure" else " down" if velocity > 0 else " up"
            parts = [quantity(scale * abs(velocity), unit, case, error=scale * error) + direction]
        if drift:
            size = quantity(scale * abs(drift), unit, case, error=scale * drift_error)
            parts.append(f"{size} to the {'right' if drift > 0 else 'left'}")
        if spin:
            rate = scale / case.units.length if unit and case.units else 1.0
            size = quantity(rate * abs(spin), unit and "rad/s", case, error=rate * spin_error)
            parts.append(f"turning at {size} {'counter-' * (spin > 0)}clockwise")
        texts.append(", ".join(parts))
    return texts


def rounded_speed(value: float, error: float) -> str:
    """Return a speed for a table."""
    return f"{value:.{digits_within(value, error) - 1}e}" if value else "0"


def inertia_cautions(result: Result) -> list[str]:
    """Return a warning if any of the flows is too fast for a model without inertia."""
    values = {id(flow): flow_values(flow) for flow in result.flows}
    fast = {key: each["reynolds_number"] for key, each in values.items() if each.get("inertia_matters")}
    if not fast:
        return []
    own = id(own_flow(result))
    reynolds = fast[own] if own in fast else max(fast.values())
    number = quantity(reynolds, "", result.case, digits=2)
    if own in fast or len(result.flows) == 1:
        where = f"at a Reynolds number of about {number}"
    else:
        where = f"in the flows that the table marks, at Reynolds numbers of up to about {number},"
    if result.case.drive == "pressure":
        effect = "a real flow would hardly be laminar, and would be slower"
    else:
        effect = "inertia would matter, and real particles would move more slowly"
    return [f"Caution: {where} {effect}. The critical values are not affected."]


def _scale(flow: FlowResult, name: str) -> tuple[float, str]:
    """Return the SI value of a unit of "velocity" or of "flow_rate" and its name, or else 1 and no name."""
    scale = getattr(scales_of(flow), name, None)
    return (scale, "m/s" if name == "velocity" else "m^3/s") if scale else (1.0, "")


def _proven(flow: FlowResult) -> list[str]:
    case, bounds = flow.case, proven_speed(flow)
    if bounds is None:
        return []
    scale, unit = _scale(flow, "flow_rate" if case.drive == "pressure" else "velocity")
    if case.drive == "pressure":
        name = "the flow rate"
    elif len(case.particles) == 1 or case.motion == "locked":
        name = "the speed"
    else:
        name = "the mean speed, weighted by net weight,"
    return [f"Proven: {name} is {bracket(scale * bounds.lower, scale * bounds.upper, unit, case)}."]


def _creeping(flow: FlowResult) -> list[str]:
    values = flow_values(flow)
    if flow.case.drive == "pressure" or values.get("inertia_matters", True):
        return []
    number = quantity(values["reynolds_number"], "", flow.case, digits=1)
    return [f"The Reynolds number is about {number}, so this flow is creeping, as the model assumes."]


def _unresolved(flow: FlowResult) -> list[str]:
    numbers = flow.unresolved_particles
    return [f"The mesh does NOT RESOLVE {numbered('particle', numbers, MOST_LISTED)}."] if numbers else []
