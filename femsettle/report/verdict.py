"""The answer to the user's question, in sentences."""

from collections import defaultdict

from femsettle.geometry import Case
from femsettle.report.wording import at_least, at_most, count, length, listing, percent, quantity
from femsettle.results import CriticalResult, FlowResult, Result
from femsettle.results.physical import critical_values, flow_values, own_flow, reynolds_number

LAMINAR = 2100
"""The Reynolds number up to which flow in a pipe stays laminar."""
MOST_LISTED = 50
"""The most particles whose speeds are spelt out."""


def describe(case: Case) -> str:
    """Return one line on what the case is."""
    fluid = (
        "a Bingham fluid" if case.flow_index == 1 else f"a Herschel-Bulkley fluid (n = {case.flow_index:g})"
    )
    particles = count(len(case.particles), "particle") + (
        " locked together" if case.motion == "locked" else ""
    )
    bodies = [particles] * bool(case.particles) + [count(len(case.walls), "fixed wall")] * bool(case.walls)
    if case.drive == "pressure":
        return f"{fluid} pushed along a duct" + (f" with {listing(bodies)}" if bodies else "")
    return f"{listing(bodies)} in {fluid}"


def verdict(result: Result) -> list[str]:
    """Return the answer as paragraphs, the most important first."""
    case, critical = result.case, result.critical
    if case.is_neutral:
        return ["Nothing moves, whatever the yield stress: the particles have no net weight. Y_c = 0."]
    paragraphs = []
    if critical is not None:
        paragraphs += _in_units(critical) or [_without_units(case, critical.value)]
    elif result.upwind is not None:
        paragraphs.append(_estimate(case, result.upwind.estimate))
    own = own_flow(result)
    if own is not None and own.status == "flow":
        paragraphs += _speeds(own)
    elif critical is None and len(result.flows) == 1:
        paragraphs.append(f"At Y = {result.flows[0].yield_number:.6g}: {result.flows[0].status}.")
    if critical is not None:
        paragraphs += [_bracket(critical), *_failure(critical)]
    return paragraphs


def meaning(case: Case) -> str:
    """Return what Y stands for, and what the model leaves out."""
    if case.drive == "pressure":
        return (
            "The yield number is Y = yield stress / (pressure gradient * unit of length). "
            "The flow is laminar, along a long straight duct; gradients are those beyond hydrostatic."
        )
    return (
        "The yield number is Y = yield stress / (density difference * gravity * unit of length). "
        "The particles are long cylinders that move along their axes (anti-plane flow), not spheres."
    )


def _movement(case: Case) -> tuple[str, str]:
    """Return the sentences' subject and verb: ("The particles", "settle")."""
    signs = {particle.buoyancy > 0 for particle in case.particles if particle.buoyancy}
    if case.motion == "locked":
        signs = {bool(case.weights.sum() > 0)}
    verb = "move" if len(signs) > 1 else "settle" if True in signs else "rise"
    return ("The particle", verb + "s") if len(case.particles) == 1 else ("The particles", verb)


def _without_units(case: Case, value: float) -> str:
    subject, verb = ("The fluid", "flows") if case.drive == "pressure" else _movement(case)
    return f"{subject} {verb} if the yield number Y is below Y_c = {value:.6g}; from there on nothing moves."


def _estimate(case: Case, value: float) -> str:
    stress = case.units.critical_yield_stress(case, value) if case.units else None
    in_units = "" if stress is None else f", a yield stress of {quantity(stress, 'Pa', case)}"
    return f"The flow stops at about Y_c = {value:.4g}{in_units}. This is an estimate, not a bound."


def _in_units(critical: CriticalResult) -> list[str]:
    case, values = critical.case, critical_values(critical)
    sentences = [_outcome(critical, values["holds"])] if "holds" in values else []
    if "startup_gradient_pa_per_m" in values:
        gradient = quantity(values["startup_gradient_pa_per_m"], "Pa/m", case)
        sentences.append(f"The start-up pressure gradient is {gradient}.")
    if "yield_stress_pa" in values:
        held = "stops the flow" if case.drive == "pressure" else f"holds {_movement(case)[0].lower()}"
        least = quantity(values["yield_stress_pa"], "Pa", case)
        sentences.append(f"The least yield stress that {held} is {least}.")
    if "safety_factor" in values and case.drive == "settling" and case.units:
        own, factor = quantity(case.units.yield_stress or 0, "Pa", case), values["safety_factor"]
        shown = f"{factor:.3g}" if abs(factor - 1) > 0.01 else f"{factor:.7g}"
        sentences.append(f"The fluid has {own}: a safety factor of {shown}, where 1 is just enough.")
    return sentences


def _outcome(critical: CriticalResult, held: bool | None) -> str:
    case = critical.case
    if case.drive == "pressure":
        still, moving = "The fluid does not flow", "The fluid flows"
    else:
        subject, verb = _movement(case)
        still, moving = f"{subject} {'is' if len(case.particles) == 1 else 'are'} held", f"{subject} {verb}"
    if held is not None:
        return f"{still if held else moving}."
    if critical.upper is None:
        return f"{still}, as far as the lower bound on Y_c tells; the upper bound would prove it."
    if critical.lower is None:
        return f"{moving}, as far as the upper bound on Y_c tells; the lower bound would prove it."
    return "Too close to call: the fluid's yield stress lies between the two bounds on the critical one."


def _speeds(flow: FlowResult) -> list[str]:
    case, values = flow.case, flow_values(flow)
    if flow.fields is None:
        return ["The flow is too slow for the mesh to resolve; allow more cells to learn its speed."]
    if "flow_rate_m3_per_s" not in values:
        return ["Give the fluid a viscosity to learn how fast."]
    caveat = "" if flow.converged else " (tolerance not reached)"
    paragraphs = []
    if case.drive == "pressure":
        gradient = quantity(values["pressure_gradient_pa_per_m"], "Pa/m", case)
        rate = quantity(values["flow_rate_m3_per_s"], "m^3/s", case)
        paragraphs.append(f"At {gradient} the flow rate is {rate}{caveat}.")
    velocities = values["particle_velocities_m_per_s"]
    fastest = max(map(abs, velocities), default=0.0)

    def speed(velocity: float) -> str:
        if abs(velocity) <= 1e-5 * fastest:
            return "at rest"
        direction = "" if case.drive == "pressure" else " down" if velocity > 0 else " up"
        return quantity(abs(velocity), "m/s", case) + direction

    if len(velocities) > MOST_LISTED:
        span = f"from {speed(min(velocities))} to {speed(max(velocities))}"
        paragraphs.append(f"The speeds range {span}{caveat}; result.json has each particle's.")
    elif velocities:
        lines = [f"  particle {number}: {speed(velocity)}" for number, velocity in enumerate(velocities, 1)]
        paragraphs.append("\n".join([f"Speeds in this fluid{caveat}:", *lines]))
    if (reynolds := reynolds_number(flow)) and reynolds > LAMINAR:
        paragraphs.append(
            f"Caution: at a Reynolds number of about {float(f'{reynolds:.2g}'):,.0f} a real flow would "
            "hardly be laminar, and would be slower. The critical values are not affected."
        )
    return paragraphs


def _bracket(critical: CriticalResult) -> str:
    lower, upper = critical.lower, critical.upper
    if lower is not None and upper is not None:
        digits = 7 if critical.tolerance >= 1e-5 else 10
        text = f"Y_c lies between {at_least(lower, digits)} and {at_most(upper, digits)}"
        text += f", bounds that are {percent((upper - lower) / upper)} apart"
    elif lower is not None:
        text = f"Y_c is at least {at_least(lower, 10)}"
    else:
        text = f"Y_c is at most {at_most(upper or critical.value)}"
    shortfall = "" if critical.converged else f" The tolerance of {critical.tolerance:g} was not reached."
    return f"Proven: {text}.{shortfall}"


def _failure(critical: CriticalResult) -> list[str]:
    """Say how the section moves just before it stops."""
    case, limit = critical.case, critical.limit
    if limit is None:
        return []
    groups = defaultdict(list)
    for number, (particle, state) in enumerate(zip(case.particles, limit.particle_states, strict=True), 1):
        groups[particle_fate(case, particle.buoyancy, state)].append(str(number))
    clauses = [
        _who(numbers, len(case.particles), fate) for fate, numbers in sorted(groups.items(), reverse=True)
    ]
    if not any(any(curve.free) for curve in limit.sinking.curves + limit.rising.curves):
        where = "only along solid boundaries"
    elif limit.arc_radius is None:
        where = "along straight lines"
    else:
        where = f"along arcs of radius {length(limit.arc_radius, case)}"
    sentences = [f"Just before the flow stops, the fluid gives way {where}."]
    if clauses:
        sentences.append(f"Then {'; '.join(clauses)}.")
    if not limit.unique:
        sentences.append("Other ways of moving stop at the same Y_c.")
    return [" ".join(sentences)]


def particle_fate(case: Case, buoyancy: float, state: str) -> str:
    """Return what a particle does in the limit, telling its own motion from being carried."""
    if state == "rests":
        return "rests"
    if case.drive == "pressure":
        return "moves with the flow"
    if state == "sinks":
        return "sinks" if buoyancy > 0 else "is carried down"
    return "rises" if buoyancy < 0 else "is carried up"


def _who(numbers: list[str], total: int, fate: str) -> str:
    if len(numbers) == 1:
        return f"{'the particle' if total == 1 else 'particle ' + numbers[0]} {fate}"
    verb, space, rest = fate.partition(" ")
    plural = ("are" if verb == "is" else verb.removesuffix("s")) + space + rest
    if len(numbers) == total:
        return f"{'both' if total == 2 else 'all'} particles {plural}"
    return (
        f"particles {listing(numbers)} {plural}"
        if len(numbers) <= 6
        else f"{len(numbers)} particles {plural}"
    )
