"""From the rows of a table to discs."""

import functools
import math
from pathlib import Path
from typing import Any

from femsettle.errors import InputError
from femsettle.geometry import Disc, Particle, checks
from femsettle.geometry.units import LENGTHS
from femsettle.readers import files, quantities
from femsettle.readers.materials import particle
from femsettle.readers.messages import listing, within
from femsettle.readers.tables import numerals
from femsettle.readers.tables.grid import MAX_MEGABYTES, Grid, read_grid
from femsettle.readers.tables.header import Column, is_header, read_header

_SUMMARIES = {"mean", "average", "median", "sd", "std", "min", "max", "sum", "total", "totals", "count"}
_BLANKS = {"", "-", "–", "na", "n/a", "null", "none"}
_OPTIONAL = ("buoyancy", "density")

Cells = dict[str, Any]
Measures = dict[str, tuple[float, str]]


def read_particles(path: Path, unit: float | None, sheet: str | None = None) -> list[Particle]:
    """Return a disc for each row. `unit` is the case's unit of length, in metres."""
    grid = read_grid(files.read_bytes(path, MAX_MEGABYTES), sheet)
    with within(f"row {grid.header[0]}"):
        columns = read_header(grid.header[1])
    rows, units = _data_rows(grid, columns)
    if not rows:
        raise InputError("there are no rows of numbers below the header")
    mark = numerals.decimal_mark((cell for cells in rows.values() for cell in cells.values()), grid.separator)
    measures = {}
    for number, cells in rows.items():
        with within(f"row {number}"):
            read = {role: numerals.read_number(cell, role, mark) for role, cell in cells.items()}
        measures[number] = {role: (value, own or units[role]) for role, (value, own) in read.items()}
    _check_units(list(measures.values()), unit)
    grains = []
    for number, row in measures.items():
        with within(f"row {number}"):
            grains.append(
                _grain({role: value * _size(role, text, unit) for role, (value, text) in row.items()})
            )
    return grains


def _data_rows(grid: Grid, columns: dict[str, Column]) -> tuple[dict[int, Cells], dict[str, str]]:
    """Return the rows that are particles, and each column's unit, which may have a row of its own."""
    units = {role: column.unit for role, column in columns.items()}
    width, body = len(grid.header[1]), list(grid.rows)
    while body and any(str(cell).casefold().rstrip(":") in _SUMMARIES for cell in body[-1][1][:2]):
        body.pop()
    rows: dict[int, Cells] = {}
    for number, row in body:
        cells = {
            role: row[column.index] if column.index < len(row) else "" for role, column in columns.items()
        }
        filled = [cell for cell in row if cell != ""]
        numeric = any(map(numerals.is_number, cells.values()))
        is_note = len(filled) == 1 and not numeric and not str(filled[0]).lstrip("\"'+-.")[:1].isdigit()
        is_comment = str(row[0]).startswith("#") and not str(row[0])[1:].isdigit() and not _is_error(row[0])
        if row == grid.header[1] or is_note or is_comment or all(cell == "" for cell in cells.values()):
            continue
        if not numeric and is_header(row):
            raise InputError(f"row {number} starts a second table; keep one table in a file or sheet")
        if not numeric and not rows and not any(units.values()) and _are_units(cells):
            units = {role: str(cell).strip("()[]-") for role, cell in cells.items()}
            continue
        if grid.separator and (any(row[width:]) or (grid.separator == " " and len(row) != width)):
            hint = (
                "; with decimal commas, separate the columns by semicolons" if grid.separator == "," else ""
            )
            raise InputError(f"row {number} has {len(row)} cells, but the header has {width}{hint}")
        rows[number] = {
            role: cell
            for role, cell in cells.items()
            if role not in _OPTIONAL or str(cell).casefold() not in _BLANKS
        }
    return rows, units


def _is_error(cell: str) -> bool:
    """Whether a cell is a spreadsheet's error value, such as #REF! or #N/A, rather than a comment."""
    return (cell.rstrip("#") == "" and len(cell) > 1) or (
        cell[1:2].isalpha() and cell.isupper() and " " not in cell
    )


def _are_units(cells: Cells) -> bool:
    text = str(cells["x"]).strip("()[]")
    try:
        return text in ("-", "px") or quantities.unit_size(text, "x", quantities.LENGTH) > 0
    except InputError:
        return False


def _check_units(rows: list[Measures], unit: float | None) -> None:
    lengths = {text for row in rows for role, (_, text) in row.items() if role not in _OPTIONAL}
    if unit is None and len({text.rstrip("^2²") for text in lengths} - {""}) > 1:
        raise InputError(
            f"the table mixes the units {listing(sorted(lengths - {''}))}, so the case needs a length_unit"
        )
    bare = [value for row in rows for role, (value, text) in row.items() if role == "density" and not text]
    if bare and max(bare) < 500:  # Larger values make sense in no usual unit but kg/m³.
        raise InputError("the unit of density is unclear; put it in the heading, as in: density (g/cm^3)")


@functools.lru_cache(maxsize=64)
def _size(role: str, text: str, unit: float | None) -> float:
    """Return the factor from a column's unit to that of the case."""
    if role == "buoyancy":
        if text not in ("", "-", "1"):
            raise InputError(f"buoyancy is a pure number, but has the unit {text!r:.60}")
        return 1.0
    if role == "density":
        return quantities.unit_size(text or "kg/m^3", role, quantities.DENSITY)
    if not text or unit is None:
        return 1.0
    if text.casefold().startswith(("px", "pixel")):
        if unit in LENGTHS.values():
            raise InputError(
                f'{role} is in pixels; give the size of a pixel as length_unit, such as "0.05 mm"'
            )
        return 1.0
    if role == "area":
        return quantities.unit_size(text, role, quantities.AREA) / unit**2
    return quantities.unit_size(text, role, quantities.LENGTH) / unit


def _grain(row: dict[str, float]) -> Particle:
    sizes = {role: checks.positive(row[role], role) for role in ("radius", "diameter", "area") if role in row}
    radii = [
        {"radius": v, "diameter": v / 2, "area": math.sqrt(v / math.pi)}[role] for role, v in sizes.items()
    ]
    if not math.isclose(radii[0], radii[-1], rel_tol=0.02):
        raise InputError("diameter is not twice radius; remove or rename one of the two columns")
    return particle(Disc((row["x"], row["y"]), radii[0]), row.get("buoyancy"), row.get("density"))
