"""Numbers, quantities and lists as people read them."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from femsettle.geometry import Case

_POUND_FORCE, _FOOT, _INCH, _GALLON = 4.4482216152605, 0.3048, 0.0254, 3.785411784e-3
_OILFIELD = {
    "Pa": ("lbf/100ft^2", _POUND_FORCE / (100 * _FOOT**2)),
    "Pa/m": ("psi/ft", _POUND_FORCE / _INCH**2 / _FOOT),
    "m/s": ("ft/min", _FOOT / 60),
    "m^3/s": ("gal/min", _GALLON / 60),
}
_SMALLER = {"m/s": ("mm/s", 1e-3), "m^3/s": ("L/min", 1e-3 / 60)}


def at_least(bound: float, digits: int = 7) -> str:
    """Round a lower bound down, so that the text is a bound too."""
    return _rounded(bound, digits, ROUND_FLOOR)


def at_most(bound: float, digits: int = 7) -> str:
    """Round an upper bound up, so that the text is a bound too."""
    return _rounded(bound, digits, ROUND_CEILING)


def percent(share: float) -> str:
    """Return a share to two significant digits."""
    return f"{float(f'{100 * share:.2g}'):g} %"


def quantity(value: float, unit: str, case: Case) -> str:
    """Return an SI value as text. A case that is drawn in inches or feet also gets it in oilfield units."""
    name, size = _SMALLER[unit] if unit in _SMALLER and abs(value) < 0.1 else (unit, 1.0)
    text = f"{_four_digits(value / size)} {name}"
    if case.units and case.units.length_name in ("in", "ft"):
        name, size = _OILFIELD[unit]
        text += f" ({_four_digits(value / size)} {name})"
    return text


def length(value: float, case: Case) -> str:
    """Return a length in the case's coordinates as text: in their unit, or in mm if that has no name."""
    if case.units is None:
        return f"{value:.4g}"
    if " " in case.units.length_name:
        return f"{_four_digits(1e3 * value * case.units.length)} mm"
    return f"{_four_digits(value)} {case.units.length_name}"


def count(number: int, noun: str) -> str:
    """Return "1 particle" or "2 particles"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listing(items: Sequence[str]) -> str:
    """Return "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _four_digits(value: float) -> str:
    return f"{float(f'{value:.4g}'):,.7g}"


def _rounded(value: float, digits: int, rounding: str) -> str:
    if not math.isfinite(value):
        return str(value)
    return f"{float(Context(digits, rounding).create_decimal(Decimal(repr(float(value))))):.{digits}g}"
