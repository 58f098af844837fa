"""Results as PyVista meshes, for `to_pyvista` and for ParaView's files. Nothing here needs OpenGL."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pyvista as pv
import shapely

from femsettle.arrays import Floats
from femsettle.errors import InputError
from femsettle.limit.profile import Limit
from femsettle.results import FlowResult, Result
from femsettle.results.outlines import Outlines, limit_levels, peak_speed
from femsettle.results.physical import scales_of

if TYPE_CHECKING:
    from femsettle.upwind.result import UpwindResult

WARP = 0.3
"""The height of a warped view at the largest speed, relative to the size of the section."""


def fluid(flow: FlowResult, outlines: Outlines) -> pv.UnstructuredGrid:
    """Return the fluid with its fields. Without flow the stress is not determined, and is left out."""
    fields = flow.fields
    if fields is None:
        grid = _filled([shapely.Polygon(outlines.container, outlines.bodies)])[0].cast_to_unstructured_grid()
        grid.cell_data["yielded"] = np.zeros(grid.n_cells, dtype=np.uint8)
        _add_velocities(grid, flow, np.zeros(grid.n_points))
        return grid
    grid = pv.UnstructuredGrid({pv.CellType.QUADRATIC_TRIANGLE: fields.cells}, _in_space(fields.points))
    stress = _in_space(fields.stress.mean(axis=1))
    grid.cell_data["stress"] = stress
    if scales := scales_of(flow):
        grid.cell_data["stress_pa"] = stress * scales.stress
    grid.cell_data["yielded"] = fields.yielded.astype(np.uint8)
    _add_velocities(grid, flow, fields.velocity)
    return grid


def particles(flow: FlowResult, outlines: Outlines) -> pv.PolyData:
    """Return the particles, each at its velocity."""
    mesh, owners = _filled([shapely.Polygon(ring) for ring in outlines.particles])
    mesh.cell_data["particle"] = owners + 1
    _add_velocities(mesh, flow, np.repeat(np.array(flow.particle_velocities)[owners], 3))
    return mesh


def limit_regions(limit: Limit, outlines: Outlines) -> pv.PolyData:
    """Return the section, cut into the regions that sink, rest and rise."""
    levels = limit_levels(limit)
    rest = shapely.Polygon(outlines.container, outlines.walls)
    for region, _ in levels:
        rest = rest.difference(region)
    mesh, owners = _filled([rest, *(region for region, _ in levels)])
    velocity = np.repeat(np.array([0.0, *(level for _, level in levels)])[owners], 3)
    mesh.point_data["velocity"] = velocity
    mesh.point_data["rescaled_velocity"] = velocity / limit.total_variation
    mesh.point_data["relative_velocity"] = velocity / np.abs(velocity).max()
    return mesh


def upwind_grid(upwind: UpwindResult) -> pv.ImageData:
    """Return the upwind scheme's profile on its cells."""
    rows, columns = upwind.profile.shape
    grid = pv.ImageData(
        dimensions=(columns + 1, rows + 1, 1), spacing=(upwind.spacing,) * 3, origin=(*upwind.origin, 0)
    )
    grid.cell_data["velocity"] = upwind.profile.ravel()
    grid.cell_data["relative_velocity"] = upwind.profile.ravel() / (np.abs(upwind.profile).max() or 1)
    return grid


def curves(polylines: Sequence[Floats]) -> pv.PolyData:
    """Return polylines in the plane."""
    if not polylines:
        empty = pv.PolyData()
        empty.points = np.empty((0, 3))  # ParaView 5.11 reports an error if there is no array at all
        return empty
    ends = np.cumsum([len(line) for line in polylines])
    lines = [np.r_[len(line), end - len(line) : end] for line, end in zip(polylines, ends, strict=True)]
    return pv.PolyData(_in_space(np.concatenate(polylines)), lines=np.concatenate(lines))


def section(outlines: Outlines) -> pv.PolyData:
    """Return the outlines of the container, the particles and the walls."""
    return curves([np.vstack([ring, ring[:1]]) for ring in (outlines.container, *outlines.bodies)])


def to_pyvista(result: Result, *, warp: bool) -> pv.DataSet:
    """Return a result's last flow, or else its limit, or else its upwind profile."""
    outlines = Outlines.of(result.case)
    mesh: Any
    if flows := [flow for flow in result.flows if flow.fields] or list(result.flows):
        mesh = _whole_section(flows[-1], outlines)
    elif result.critical and result.critical.limit:
        mesh = limit_regions(result.critical.limit, outlines)
    elif result.upwind is not None:
        mesh = upwind_grid(result.upwind).cell_data_to_point_data()
    else:
        raise InputError("this result has no flow, limit or profile to show")
    if warp:
        mesh = mesh.warp_by_scalar("relative_velocity", factor=WARP * result.case.size, normal=(0, 0, 1))
    mesh.set_active_scalars("velocity")
    return mesh


def _whole_section(flow: FlowResult, outlines: Outlines) -> pv.DataSet:
    """Return the fluid with the particles in its holes. Each has zeros in the other's cell arrays."""
    grid = fluid(flow, outlines)
    grid.cell_data["particle"] = np.zeros(grid.n_cells, dtype=np.int64)
    if not outlines.particles:
        return grid
    solids = particles(flow, outlines)
    for name, array in grid.cell_data.items():
        if name != "particle":
            solids.cell_data[name] = np.zeros((solids.n_cells, *array.shape[1:]), dtype=array.dtype)
    return grid.merge(solids, merge_points=False)


def _add_velocities(mesh: Any, flow: FlowResult, velocity: Floats) -> None:
    mesh.point_data["velocity"] = velocity
    mesh.point_data["rescaled_velocity"] = velocity / (flow.total_variation or 1)
    mesh.point_data["relative_velocity"] = velocity / (peak_speed(flow) or 1)
    if (scales := scales_of(flow)) and scales.velocity is not None:
        mesh.point_data["velocity_m_per_s"] = velocity * scales.velocity
    mesh.set_active_scalars("velocity")


def _filled(polygons: Sequence[Any]) -> tuple[pv.PolyData, Any]:
    """Return triangles, each with points of its own, and the polygon that each belongs to."""
    triangles, owners = shapely.get_parts(shapely.constrained_delaunay_triangles(polygons), return_index=True)
    points = (
        shapely.get_coordinates(shapely.orient_polygons(triangles)).reshape(-1, 4, 2)[:, :3].reshape(-1, 2)
    )
    faces: Any = np.arange(len(points)).reshape(-1, 3)
    return pv.PolyData.from_regular_faces(_in_space(points), faces), owners


def _in_space(vectors: Floats) -> Any:
    return np.column_stack([vectors, np.zeros(len(vectors))])
