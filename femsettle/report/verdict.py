"""The answer to the user's question, in sentences that claim only what the bounds prove."""

from femsettle.geometry import Case, Disc
from femsettle.report.motion import flow_fates, giving_way, limit_fates, who_does_what
from femsettle.report.quantities import bracket, length, quantity, rounded_down, rounded_up
from femsettle.report.speeds import inertia_cautions, speed_paragraphs
from femsettle.results import CriticalResult, FlowResult, Result
from femsettle.results.physical import critical_values, holds, largest_held_width, own_flow
from femsettle.wording import at_least, at_most, digits_apart, digits_within, percent_at_most


def verdict(result: Result) -> list[str]:
    """Return the answer as paragraphs, the most important first."""
    case, critical, own = result.case, result.critical, own_flow(result)
    if case.is_neutral:
        return ["Nothing moves, whatever the yield stress: the particles have no net weight. Y_c = 0."]
    paragraphs = []
    if critical is not None:
        paragraphs += _in_units(critical, own) or [_without_units(critical)]
    elif result.upwind is not None:
        paragraphs.append(_estimate(case, result.upwind.estimate, result.upwind.uncertainty))
    if (flow := own or (result.flows[0] if len(result.flows) == 1 else None)) is not None:
        if own is None or critical is None:
            paragraphs.append(f"At Y = {flow.yield_number:.6g}: {flow.status}.")
        if flow.status == "flow":
            paragraphs += speed_paragraphs(flow, is_own=flow is own)
    paragraphs += inertia_cautions(result)
    if critical is not None:
        paragraphs += [_bracket(critical), *_drag(critical), *giving_way(critical)]
    return paragraphs


def critical_number(critical: CriticalResult) -> str:
    """Return Y_c in the digits that its bracket leaves, or else the one bound, rounded outwards."""
    value, lower, upper = critical.value, critical.lower, critical.upper
    if lower is None or upper is None:
        return at_most(value, 6) if lower is None else at_least(lower, 6)
    return f"{value:.{max(digits_within(value, max(upper - value, value - lower), 7), 2)}g}"


def _subject(case: Case) -> str:
    if case.drive == "pressure":
        return "The fluid"
    return "The particle" if len(case.particles) == 1 else "The particles"


def _moves(case: Case, fates: list[str]) -> str | None:
    """Return "The particles settle" or the like, unless they may go different ways."""
    if case.drive == "pressure":
        return "The fluid flows"
    if len(case.particles) == 1 or case.motion == "locked":
        verb: str | None = "settle" if case.weights.sum() > 0 else "rise"
    elif len(verbs := {fate.split()[0].rstrip(",") for fate in fates}) == 1:
        verb = {"sinks": "settle", "rises": "rise"}.get(verbs.pop())
    else:
        verb = None
    return verb and f"{_subject(case)} {verb}{'s' * (len(case.particles) == 1)}"


def _without_units(critical: CriticalResult) -> str:
    moves = _moves(critical.case, limit_fates(critical)) or "The particles are not all held"
    number = critical_number(critical)
    if critical.lower is None:
        return f"Nothing moves if the yield number Y is {number} or more. A lower value may be enough."
    if critical.upper is None:
        return (
            f"{moves} if the yield number Y is below {number}. "
            "It takes an upper bound on Y_c to prove that nothing moves above that."
        )
    return f"{moves} if the yield number Y is below Y_c = {number}; from there on nothing moves."


def _estimate(case: Case, value: float, uncertainty: float) -> str:
    stress = case.units.critical_yield_stress(case, value) if case.units else None
    number = quantity(value, "", case, error=value * uncertainty)
    if stress is not None:
        number += f", a yield stress of {quantity(stress, 'Pa', case, error=stress * uncertainty)}"
    return f"The flow stops at about Y_c = {number}. This is an estimate, not a bound."


def _in_units(critical: CriticalResult, own: FlowResult | None) -> list[str]:
    case, values = critical.case, critical_values(critical)
    sentences = [_outcome(critical, values["case_yield_number"], own)] if "holds" in values else []
    if "startup_gradient_pa_per_m" in values:
        ends = (values.get(f"startup_gradient_{end}_pa_per_m") for end in ("lower", "upper"))
        sentences.append(f"The start-up pressure gradient is {_gradient(case, *ends)}.")
    if "yield_stress_pa" in values:
        sentences += _holding(case, values)
    if (width := largest_held_width(critical)) is not None:
        sentences.append(_largest_grain(critical, width))
    return sentences


def _outcome(critical: CriticalResult, yield_number: float, own: FlowResult | None) -> str:
    case, held = critical.case, holds(critical, yield_number)
    if held is None and own is not None and own.status != "undecided":
        held = own.status == "no flow"
    if held is None:
        if critical.upper is None:
            return "Undecided: the lower bound on Y_c finds no flow, but only the upper bound can prove that."
        if critical.lower is None:
            return "Undecided: the upper bound on Y_c allows a flow, but only the lower bound can prove one."
        return "Too close to call: the fluid's yield stress lies between the two bounds on the critical one."
    if held and case.drive == "pressure":
        return "The fluid does not flow."
    if held:
        return f"{_subject(case)} {'is' if len(case.particles) == 1 else 'are'} held."
    if own is None or own.fields is None:
        return f"{_moves(case, limit_fates(critical)) or 'The particles are not all held'}."
    fates = flow_fates(own)
    return f"{_moves(case, fates) or f'The particles are not all held: {who_does_what(fates)}'}."


def _gradient(case: Case, lower: float | None, upper: float | None) -> str:
    if lower is None or upper is None:
        # Round-off in the one bound should not turn 1,000 into 1,001.
        bound = float(f"{lower or upper:.13g}")
        return (
            f"at least {rounded_down(bound, 'Pa/m', case)}"
            if lower
            else f"at most {rounded_up(bound, 'Pa/m', case)}"
        )
    return bracket(lower, upper, "Pa/m", case)


def _holding(case: Case, values: dict[str, float]) -> list[str]:
    """Return the yield stress that holds, and the safety factor, both on the safe side."""
    lower, upper = values.get("yield_stress_lower_pa"), values.get("yield_stress_upper_pa")
    own = case.units.yield_stress if case.units else None
    aim = "stop the flow" if case.drive == "pressure" else f"hold {_subject(case).lower()}"
    digits = max(digits_apart(own, end, 3) + 1 for end in (lower, upper) if end is not None) if own else 4
    digits = min(digits, 12)
    if upper is None:
        least = rounded_down(values["yield_stress_lower_pa"], "Pa", case, digits)
        sentences = [f"It takes at least {least} to {aim}; only the upper bound can prove what is enough."]
    else:
        least = rounded_up(upper, "Pa", case, digits)
        sentences = [f"The least yield stress that is proven to {aim} is {least}."]
    if own is not None and case.drive == "settling":
        if upper is None:
            factor = f"at most {at_most(values['safety_factor_upper'], 3)}"
        else:
            factor = "at least " * (lower is None) + at_least(values["safety_factor_lower"], 3)
        has = quantity(own, "Pa", case, digits=digits)
        sentences.append(f"The fluid has {has}: a safety factor of {factor}, where 1 is just enough.")
    return sentences


def _largest_grain(critical: CriticalResult, width: float) -> str:
    case = critical.case
    size = length(width, case, at_least)
    measure = "in diameter" if isinstance(case.particles[0].shape, Disc) else "wide"
    text = (
        f"The largest grain of this shape that the fluid is proven to hold is {size} {measure}, "
        f"with the container{' and the walls' * bool(case.walls)} scaled alike."
    )
    if critical.mechanism is not None and critical.mechanism.reaches_container:
        text += " That matters here: in a container that is wider for the grain, it may not be held."
    return text


def _bracket(critical: CriticalResult) -> str:
    lower, upper = critical.lower, critical.upper
    if lower is not None and upper is not None:
        width = (upper - lower) / lower if lower else 1.0
        digits = max(digits_within(upper, (upper - lower) / 100, 10), 3)
        text = f"Y_c lies between {at_least(lower, digits)} and {at_most(upper, digits)}"
        text += f", bounds that are {percent_at_most(width)} apart"
    elif lower is not None:
        text = f"Y_c is at least {at_least(lower, 10)}"
    else:
        text = f"Y_c is at most {at_most(upper or critical.value)}"
    shortfall = "" if critical.converged else f"\nThe tolerance of {critical.tolerance:g} was not reached."
    return f"Proven: {text}.{shortfall}"


def _drag(critical: CriticalResult) -> list[str]:
    if (drag := critical.drag_coefficient) is None:
        return []
    ends = bracket(drag.lower, drag.upper, "", critical.case)
    return [f"Proven: the drag coefficient, force / (yield stress * frontal area), is {ends} at Y_c."]
