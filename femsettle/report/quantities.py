"""SI values as text. A case that is drawn in inches or feet also gets them in oilfield units.

Each is rounded in the unit in which it is shown, so that a bound is one in every unit. With no `unit`, a
value is dimensionless.
"""

from collections.abc import Callable

from femsettle.geometry import Case
from femsettle.wording import at_least, at_most, digits_between, digits_within

_POUND_FORCE, _FOOT, _INCH, _GALLON = 4.4482216152605, 0.3048, 0.0254, 3.785411784e-3
_OILFIELD = {
    "Pa": ("lbf/100ft^2", _POUND_FORCE / (100 * _FOOT**2)),
    "Pa/m": ("psi/ft", _POUND_FORCE / _INCH**2 / _FOOT),
    "m/s": ("ft/min", _FOOT / 60),
    "m^3/s": ("gal/min", _GALLON / 60),
}
_SMALLER = {"m/s": ("mm/s", 1e-3), "m^3/s": ("L/min", 1e-3 / 60)}


def quantity(value: float, unit: str, case: Case, *, error: float = 0.0, digits: int = 4) -> str:
    """Return a value with as many of `digits` as its absolute error leaves."""
    return _in_units(
        value,
        unit,
        case,
        lambda size: _grouped(f"{value / size:.{digits_within(value / size, error / size, digits)}g}"),
    )


def rounded_up(value: float, unit: str, case: Case, digits: int = 4) -> str:
    """Return an upper bound."""
    return _in_units(value, unit, case, lambda size: _grouped(at_most(value / size, digits)))


def rounded_down(value: float, unit: str, case: Case, digits: int = 4) -> str:
    """Return a lower bound."""
    return _in_units(value, unit, case, lambda size: _grouped(at_least(value / size, digits)))


def bracket(lower: float, upper: float, unit: str, case: Case) -> str:
    """Return "a to b", rounded outwards."""

    def ends(size: float) -> str:
        digits = max(digits_between(lower / size, upper / size), 2)
        return f"{_grouped(at_least(lower / size, digits))} to {_grouped(at_most(upper / size, digits))}"

    return _in_units(lower or upper, unit, case, ends)


def length(value: float, case: Case, rounding: Callable[[float, int], str] | None = None) -> str:
    """Return a length in the case's coordinates: in their unit, or in mm if that has no name."""
    unit = f" {case.units.length_name}" if case.units else ""
    if case.units and " " in case.units.length_name:
        value, unit = 1e3 * value * case.units.length, " mm"
    return _grouped(rounding(value, 3) if rounding else f"{value:.4g}") + unit


def _in_units(typical: float, unit: str, case: Case, number: Callable[[float], str]) -> str:
    """`number` gives the text for a unit of this size."""
    name, size = _SMALLER[unit] if unit in _SMALLER and abs(typical) < 0.1 else (unit, 1.0)
    text = f"{number(size)} {name}".rstrip()
    if unit in _OILFIELD and case.units and case.units.length_name in ("in", "ft"):
        name, size = _OILFIELD[unit]
        text += f" ({number(size)} {name})"
    return text


def _grouped(number: str) -> str:
    return f"{float(number):,}".removesuffix(".0")
