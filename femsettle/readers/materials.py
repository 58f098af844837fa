"""The fluid and the solid of a case file."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from femsettle.errors import InputError
from femsettle.geometry import Case, Particle, Shape, Units, checks
from femsettle.geometry.viscometer import (
    FLOW_INDICES,
    RATE_PER_RPM,
    STRESS_PER_DEGREE,
    FlowCurve,
    Readings,
    checked_readings,
)
from femsettle.readers import keys, quantities
from femsettle.readers.messages import note, within

_FLUID = ("density", "yield_stress", "viscosity", "consistency", "flow_index", "dial_readings")
_DENSEST = 23_000
"""Osmium, in kg/m³."""
_MEASURED = {
    "gravity": quantities.ACCELERATION,
    "pressure_gradient": quantities.GRADIENT,
    "density": quantities.DENSITY,
    "yield_stress": quantities.STRESS,
    "viscosity": quantities.VISCOSITY,
}


def particle(shape: Shape, buoyancy: Any, density: float | None) -> Particle:
    """Return a particle with a buoyancy, a density in kg/m³, or neither."""
    return (
        Particle(shape, density=density) if buoyancy is None else Particle(shape, buoyancy, density=density)
    )


def measured(values: keys.Table, key: str) -> float | None:
    """Return the SI value under a key, if there is one."""
    if key not in values:
        return None
    value = quantities.quantity(values[key], key, _MEASURED[key])
    if value < 0:
        raise InputError(f"{key} must not be negative")
    return value


def read_materials(
    top: keys.Table, unit: float | None, top_level: Collection[str]
) -> tuple[Units | None, float | None]:
    """Return the units and the flow index, which is None if dial readings set it."""
    with within("[fluid]"):
        fluid = keys.table(top.get("fluid", {}), _FLUID, top_level)
        readings = _dial_readings(fluid, top) if "dial_readings" in fluid else None
        flow_index, consistency = (None, None) if readings else _rheology(fluid, top.get("flow_index"))
        density, yield_stress = measured(fluid, "density"), measured(fluid, "yield_stress")
    with within("[solid]"):
        solid = measured(keys.table(top.get("solid", {}), ("density",), top_level), "density")
    data: dict[str, Any] = {
        "dial_readings": readings,
        "fluid_density": density,
        "solid_density": solid,
        "yield_stress": yield_stress,
        "consistency": consistency,
        "pressure_gradient": measured(top, "pressure_gradient"),
        "gravity": measured(top, "gravity"),
    }
    given = {key: value for key, value in data.items() if value is not None}
    if unit is None and given:
        raise InputError(
            'physical data need the unit of the coordinates: put length_unit = "mm", say, at the top'
        )
    return None if unit is None else Units(unit, **given), flow_index


def note_doubtful(case: Case) -> None:
    """Say which physical data cannot enter any result, and which no real material has."""
    if (units := case.units) is None:
        return
    if case.drive == "settling" and units.pressure_gradient is not None:
        note('pressure_gradient is not used without drive = "pressure"')
    if case.drive == "settling" and units.scales(case) is None and (units.yield_stress or units.consistency):
        note("results stay dimensionless: settling needs a density in both [fluid] and [solid]")
    solids = {units.solid_density, *(particle.density for particle in case.particles)}
    # The particles may be bubbles of air, but 2.65 kg/m³ is far likelier to be a slip for g/cm³.
    odd = sorted(rho for rho in solids if rho and not (0.08 < rho < 1.5 or 25 < rho < _DENSEST))
    if odd:
        note(f"a particle density of {odd[0]:g} kg/m³ is that of no solid, liquid or air; check its unit")
    viscous = ("viscosity", "Pa·s") if case.flow_index == 1 else ("consistency", "Pa·sⁿ")
    for (name, unit), value, least, most in (
        (("density", "kg/m³"), units.fluid_density, 400, _DENSEST),
        (("yield_stress", "Pa"), units.yield_stress, 0, 1e6),
        (viscous, units.consistency, 1e-4 if case.flow_index <= 1 else 0, 1e6),
    ):
        if value is not None and not least <= value <= most:
            note(
                f"[fluid]: a {name} of {value:g} {unit} is far from that of any mud or paste; check its unit"
            )
    if curve := units.flow_curve:
        _note_poor_fit(curve)


def _note_poor_fit(curve: FlowCurve) -> None:
    if len(curve.stresses) == 3:
        note("[fluid]: three dial_readings fix the three constants, so nothing checks the fit; add more")
    if curve.shear_rates[0] > 10 * RATE_PER_RPM:
        note("[fluid]: the yield stress is extrapolated from high speeds; add dial_readings at 3 and 6 rpm")
    if curve.flow_index in FLOW_INDICES or curve.misfit > max(STRESS_PER_DEGREE, 0.03 * curve.stresses[-1]):
        note(
            f"[fluid]: the dial_readings fit a Herschel–Bulkley fluid poorly, with a misfit of "
            f"{curve.misfit:.2g} Pa and a flow index of {curve.flow_index:.2g}; check them"
        )


def _dial_readings(fluid: keys.Table, top: keys.Table) -> Readings:
    for key in ("yield_stress", "viscosity", "consistency", "flow_index"):
        if key in fluid or key in top:
            raise InputError(f"give either dial_readings or {key}, not both: the readings set the constants")
    table = fluid["dial_readings"]
    if not isinstance(table, Mapping):
        raise InputError(
            "dial_readings must be a table of rpm = degrees, such as { 600 = 58, 300 = 39, 3 = 8 }"
        )
    pairs = []
    for key, reading in table.items():
        speed = re.fullmatch(
            r"(?i)\s*(?:r|θ|theta)?_?(\d+(?:\.\d+)?(?:e[-+]\d+)?)[\s_]*(?:rpm)?\s*", str(key)
        )
        if not speed or isinstance(reading, Mapping):
            raise InputError(
                f'{key!r:.60} in dial_readings is no speed in rpm; write 600, or "0.9" in quotes'
            )
        pairs.append((float(speed[1]), checks.number(reading, f"the dial reading at {speed[1]} rpm")))
    return checked_readings(pairs)


def _rheology(fluid: keys.Table, outer_index: Any) -> tuple[float, float | None]:
    if outer_index is not None and "flow_index" in fluid:
        raise InputError("flow_index is given twice, here and at the top of the file")
    given = fluid.get("flow_index", outer_index)
    index = 1.0 if given is None else checks.positive(given, "flow_index")
    if "viscosity" not in fluid and "consistency" not in fluid:
        return index, None
    if keys.one_of(fluid, "viscosity", "consistency") == "viscosity":
        if index != 1:
            raise InputError("a fluid with a flow_index other than 1 has a consistency, not a viscosity")
        key, value = "viscosity", measured(fluid, "viscosity")
    elif given is None:
        raise InputError("consistency needs a flow_index; for a Bingham fluid, write viscosity")
    else:
        key = "consistency"
        value = quantities.quantity(fluid[key], key, quantities.consistency(index))
    return index, checks.positive(value, key)
