"""The Herschel–Bulkley constants of a fluid, τ = τ_y + K·γ̇ⁿ, fitted to a rotational viscometer's readings."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from femsettle.arrays import Floats
from femsettle.errors import InputError
from femsettle.geometry import checks

FLOW_INDICES = (0.2, 2.0)
"""The least and the greatest flow index that a case may have."""
STRESS_PER_DEGREE = 0.511
"""Pa per degree of the dial, on a Fann 35 with the standard bob and spring."""
RATE_PER_RPM = 1.703
"""1/s per revolution per minute, on the same instrument."""

Readings = tuple[tuple[float, float], ...]
"""Pairs of a speed in rpm and a dial reading in degrees, by rising speed."""


@dataclass(frozen=True)
class FlowCurve:
    """Measured points and the law through them, in SI units."""

    shear_rates: tuple[float, ...]
    stresses: tuple[float, ...]
    yield_stress: float
    consistency: float
    flow_index: float

    def stress(self, shear_rates: Floats) -> Floats:
        """Return the fitted stress at these shear rates."""
        return self.yield_stress + self.consistency * shear_rates**self.flow_index

    @property
    def misfit(self) -> float:
        """The root mean square of the measured stress minus the fitted one, in Pa."""
        return float(np.sqrt(np.mean((self.stress(np.array(self.shear_rates)) - self.stresses) ** 2)))


def checked_readings(value: Any) -> Readings:
    """Return the readings in a mapping from speed to reading, or in a list of such pairs."""
    items = value.items() if isinstance(value, Mapping) else value
    pairs = [
        checks.point(item, "a dial reading") for item in checks.sequence(items, "dial_readings", "pairs")
    ]
    readings = sorted((checks.positive(rpm, "a speed of dial_readings"), dial) for rpm, dial in pairs)
    if len(readings) < 3:
        raise InputError(
            f"dial_readings has too few readings: three constants need at least three, not {len(readings)}; "
            "add those at low speeds, such as 3 and 6 rpm, which decide the yield stress"
        )
    for (slow, low), (fast, high) in pairwise(readings):
        if slow == fast:
            raise InputError(f"dial_readings has two readings at {slow:g} rpm")
        if high < low:
            raise InputError(
                f"dial_readings fall with speed, from {low:g} at {slow:g} rpm to {high:g} at {fast:g} rpm; "
                "a fluid's stress rises with its shear rate, so check for a swap or a gel that had not broken"
            )
    if readings[0][1] < 0 or readings[0][1] == readings[-1][1]:
        raise InputError("dial_readings must not be negative, and must rise with speed")
    return tuple(readings)


@functools.lru_cache(maxsize=16)
def fit_flow_curve(readings: Readings) -> FlowCurve:
    """Fit the stresses by least squares, unweighted since a dial is read equally well over its range.

    The constants are rounded to six digits, so that stored readings give the same case on any machine.
    """
    from scipy.optimize import least_squares

    rates, stresses = np.transpose(readings) * [[RATE_PER_RPM], [STRESS_PER_DEGREE]]
    x, y = rates / rates[-1], stresses / stresses[-1]
    (least, most), exact = FLOW_INDICES, dict.fromkeys(("ftol", "xtol", "gtol"), 1e-15)
    fits = (
        least_squares(
            lambda p: p[0] + p[1] * x ** p[2] - y,
            (y[0], 1 - y[0], start),
            jac=lambda p: np.column_stack([np.ones_like(x), x ** p[2], p[1] * x ** p[2] * np.log(x)]),
            bounds=((0, 0, least), (np.inf, np.inf, most)),
            method="dogbox",
            **exact,
        )
        for start in (0.5, 1.5)
    )
    plastic, viscous, index = min(fits, key=lambda fit: fit.cost).x
    constants = (round(plastic, 9) * stresses[-1], viscous * stresses[-1] / rates[-1] ** index, index)
    return FlowCurve(tuple(rates.tolist()), tuple(stresses.tolist()), *(float(f"{c:.6g}") for c in constants))
