"""From a `Case` to a self-contained case file that reads back to an equal `Case`."""

import os
from pathlib import Path
from typing import Any

import tomli_w

from femsettle.errors import FemsettleError
from femsettle.geometry import Case, Units
from femsettle.geometry.units import STANDARD_GRAVITY
from femsettle.readers import quantities
from femsettle.readers.shapes import write_shape


def case_to_dict(case: Case) -> dict[str, Any]:
    """Return the case in the words of a case file, as data that suit both TOML and JSON."""
    data: dict[str, Any] = {"name": case.name, "motion": case.motion, "drive": case.drive}
    if case.model != "antiplane":
        data["model"] = case.model
    data["notes"] = list(case.notes)
    if case.units is not None:
        data |= _physical(case.units, case.flow_index)
    if case.flow_index != 1:
        data.setdefault("fluid", {})["flow_index"] = case.flow_index
    usual = case.units.buoyancy() if case.units else 1.0
    data["container"] = write_shape(case.container)
    data["particles"] = [
        write_shape(p.shape) | ({} if p.buoyancy == usual else {"buoyancy": p.buoyancy})
        for p in case.particles
    ]
    data["walls"] = [write_shape(wall) for wall in case.walls]
    return {key: value for key, value in data.items() if value != []}


def write_case(case: Case, path: str | os.PathLike[str]) -> None:
    """Write a TOML case file. A file that is already there is replaced whole, or not at all."""
    path = Path(path)
    draft = path.parent / f".{path.name}.{os.getpid()}.tmp"
    try:
        try:
            draft.write_text(_toml(case_to_dict(case)), encoding="utf-8", errors="replace")
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise FemsettleError(f"cannot write {path}: {error.strerror}") from None


def _physical(units: Units, flow_index: float) -> dict[str, Any]:
    def measures(**values: tuple[float | None, quantities.Kind]) -> dict[str, str]:
        return {key: f"{value!r} {kind.unit}" for key, (value, kind) in values.items() if value is not None}

    if flow_index == 1:
        viscous = measures(viscosity=(units.consistency, quantities.VISCOSITY))
    else:
        viscous = measures(consistency=(units.consistency, quantities.consistency(flow_index)))
    data = {
        "length_unit": units.length_name,
        **measures(
            gravity=(None if units.gravity == STANDARD_GRAVITY else units.gravity, quantities.ACCELERATION),
            pressure_gradient=(units.pressure_gradient, quantities.GRADIENT),
        ),
        "fluid": measures(
            density=(units.fluid_density, quantities.DENSITY),
            yield_stress=(units.yield_stress, quantities.STRESS),
        )
        | viscous,
        "solid": measures(density=(units.solid_density, quantities.DENSITY)),
    }
    return {key: value for key, value in data.items() if value}


def _toml(data: dict[str, Any]) -> str:
    """Lay the data out as a person would. Left to itself, tomli-w gives every coordinate a line."""

    def pairs(table: dict[str, Any]) -> str:
        return "".join(
            f"{key} = {_array(value)}\n" if isinstance(value, list) else tomli_w.dumps({key: value})
            for key, value in table.items()
        )

    blocks = [
        tomli_w.dumps({key: item for key, item in data.items() if isinstance(item, str) or key == "notes"})
    ]
    for key, value in data.items():
        if isinstance(value, dict):
            blocks.append(f"[{key}]\n{pairs(value)}")
        elif key in ("particles", "walls"):
            blocks += [f"[[{key}]]\n{pairs(entry)}" for entry in value]
    return "\n".join(blocks)


def _array(items: list[Any]) -> str:
    return repr(items) if len(items) <= 4 else "[\n" + "".join(f"    {item!r},\n" for item in items) + "]"
