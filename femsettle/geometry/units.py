"""The physical scales of a case, which turn dimensionless results into SI values.

Let ℓ be the unit of the coordinates and f the driving force per volume: |ρ_solid − ρ_fluid|·g when
particles settle, or the pressure gradient. Stresses scale by σ = f·ℓ, so Y = τ_y/σ. The viscous stress
K·(U/ℓ)ⁿ equals σ at the velocity U = ℓ·(σ/K)^(1/n).
"""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

from femsettle.errors import InputError
from femsettle.geometry import checks
from femsettle.geometry.viscometer import FlowCurve, Readings, checked_readings, fit_flow_curve

if TYPE_CHECKING:
    from femsettle.geometry.case import Case

STANDARD_GRAVITY = 9.80665
LENGTHS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "µm": 1e-6, "nm": 1e-9, "in": 0.0254, "ft": 0.3048}


@dataclass(frozen=True, kw_only=True)
class Scales:
    """The SI value of one dimensionless unit of each quantity. The last two need a viscosity."""

    stress: float
    """Pa."""
    pressure_gradient: float
    """Pa/m."""
    force: float
    """N in an axisymmetric case; otherwise N per metre along the particles."""
    velocity: float | None
    """m/s."""
    flow_rate: float | None
    """m³/s."""


@dataclass(frozen=True)
class Units:
    """Physical data in SI units. `length` is the unit of the case's coordinates, in metres.

    A buoyancy of ±1 stands for a density that differs from the fluid's by as much as `solid_density`
    does. `consistency` is the plastic viscosity of a Bingham fluid, or K in Pa·sⁿ.

    `dial_readings` of a viscometer, given as {rpm: degrees}, set the yield stress and the consistency.
    """

    length: float
    _: KW_ONLY
    fluid_density: float | None = None
    solid_density: float | None = None
    yield_stress: float | None = None
    consistency: float | None = None
    pressure_gradient: float | None = None
    gravity: float = STANDARD_GRAVITY
    dial_readings: Readings | None = None

    def __post_init__(self) -> None:
        if self.dial_readings is not None:
            object.__setattr__(self, "dial_readings", checked_readings(self.dial_readings))
            for name in ("yield_stress", "consistency"):
                fitted = getattr(self.flow_curve, name)
                if getattr(self, name) not in (None, fitted):
                    raise InputError(f"give either dial_readings or {name}, not both; set the other to None")
                object.__setattr__(self, name, fitted)
        for name, value in list(vars(self).items()):
            if name == "dial_readings" or (value is None and name not in ("length", "gravity")):
                continue
            may_vanish = name in ("solid_density", "yield_stress")
            zero = may_vanish and checks.number(value, name) == 0
            object.__setattr__(self, name, 0.0 if zero else checks.positive(value, name))
        if self.solid_density is not None and self.fluid_density is None:
            raise InputError("the particles have a density, so the fluid needs one too")

    @property
    def flow_curve(self) -> FlowCurve | None:
        """The fit to the `dial_readings`, if there are any (internal)."""
        return None if self.dial_readings is None else fit_flow_curve(self.dial_readings)

    @property
    def length_name(self) -> str:
        """The unit of the coordinates as text: "mm", or "0.25 m" if it has no name."""
        return next((name for name, size in LENGTHS.items() if size == self.length), f"{self.length!r} m")

    def buoyancy(self, density: float | None = None) -> float:
        """Return the buoyancy of a particle of this density; by default the solid's, which is 1, 0 or −1."""
        if density is None and self.solid_density is None:
            return 1.0
        if self.fluid_density is None or self.solid_density is None:
            raise InputError("a density gives a buoyancy only with fluid_density and solid_density")
        excess = _excess(self.solid_density if density is None else density, self.fluid_density)
        return excess / _reference_excess(self.solid_density, self.fluid_density)

    def scales(self, case: Case, yield_number: float | None = None) -> Scales | None:
        """Return the scales of the case's results, or None if the driving force is unknown.

        Under pressure drive with no gradient given, a flow's `yield_number` fixes it as τ_y/(Y·ℓ).
        """
        if case.drive == "pressure":
            drive = self.pressure_gradient
            if drive is None and self.yield_stress and yield_number:
                drive = self.yield_stress / (yield_number * self.length)
        elif self.solid_density is None or self.fluid_density is None:
            drive = None
        else:
            drive = _reference_excess(self.solid_density, self.fluid_density) * self.gravity
        if drive is None:
            return None
        stress, velocity = drive * self.length, None
        if self.consistency is not None:
            velocity = self.length * min(stress / self.consistency, 1e50) ** (1 / case.flow_index)
        return Scales(
            stress=stress,
            pressure_gradient=drive,
            force=stress * self.length ** (2 if case.model == "axisymmetric" else 1),
            velocity=velocity,
            flow_rate=None if velocity is None else velocity * self.length**2,
        )

    def yield_number(self, case: Case) -> float | None:
        """Return the case's own Y, or None without a yield stress or a driving force."""
        scales = self.scales(case)
        return None if scales is None or self.yield_stress is None else self.yield_stress / scales.stress

    def critical_yield_stress(self, case: Case, critical: float) -> float | None:
        """Return the least yield stress that stops the flow, in Pa, given Y_c."""
        scales = self.scales(case)
        return None if scales is None else critical * scales.stress

    def startup_gradient(self, case: Case, critical: float) -> float | None:
        """Return the pressure gradient at which a duct starts to flow, in Pa/m, given Y_c."""
        if case.drive != "pressure" or self.yield_stress is None:
            return None
        return self.yield_stress / (critical * self.length)


def _excess(density: float, fluid: float) -> float:
    """Densities that differ only by the rounding of a unit conversion are equal."""
    return 0.0 if math.isclose(density, fluid, rel_tol=1e-12) else density - fluid


def _reference_excess(solid: float, fluid: float) -> float:
    """A neutral solid sets no scale, so the fluid's own density stands in."""
    return abs(_excess(solid, fluid)) or fluid
