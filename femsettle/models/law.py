"""The Herschel–Bulkley law, which is Bingham's for a flow index of 1."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Fluid:
    """|τ| = Y + |γ̇|ⁿ where the fluid shears, and |τ| ≤ Y where it is rigid.

    The potentials take the sizes |γ̇| and |τ|, as numbers, arrays or UFL expressions. By Young's inequality
    φ(γ̇) + φ*(τ) ≥ τ·γ̇, with equality exactly where the two obey the law.
    """

    yield_number: float
    index: float = 1.0

    def potential(self, rate: Any) -> Any:
        """φ(γ̇) = |γ̇|ⁿ⁺¹/(n + 1) + Y|γ̇|."""
        return rate ** (self.index + 1) / (self.index + 1) + self.yield_number * rate

    def conjugate(self, stress: Any) -> Any:
        """φ*(τ) = n/(n + 1)·(|τ| − Y)₊^(1 + 1/n)."""
        return self.index / (self.index + 1) * self.rate(stress) ** (self.index + 1)

    def rate(self, stress: Any) -> Any:
        """|γ̇| = (|τ| − Y)₊^(1/n)."""
        excess = stress - self.yield_number
        return ((excess + abs(excess)) / 2) ** (1 / self.index)

    def best_multiple(self, dissipation: float, variation: float, load: float) -> tuple[float, float]:
        """Return the t ≥ 0 that minimises G_Y(t·v), and that energy, given ∫|γ̇|ⁿ⁺¹, ∫|γ̇| and L(v)."""
        surplus = load - self.yield_number * variation
        if not (surplus > 0 and dissipation > 0):
            return 0.0, 0.0
        factor = float(surplus / dissipation) ** (1 / self.index)
        return factor, float(-self.index / (self.index + 1) * factor * surplus)
