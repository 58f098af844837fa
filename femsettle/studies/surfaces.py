"""Where the fluid yields, and the curves that part it from the plugs."""

import numpy as np
import shapely

from femsettle.arrays import Bools, Floats, lengths
from femsettle.meshing.boundary import CONTAINER
from femsettle.meshing.mesh import Mesh
from femsettle.models.law import Fluid
from femsettle.models.problem import Velocity
from femsettle.solvers.snapshot import Snapshot

_NOISE = 3e-3
"""Shear rates below this share of the typical one may be the solver's error in a plug. They count only
where the solver's own stress passes Y, and they reach this share of the mean over all the fluid."""
_STILL, _SLIP = 0.01, 0.05
"""Below these shares of the fastest particle's speed, a mechanism counts as still, and a jump as none."""


def yielded_cells(mesh: Mesh, flow: Snapshot, fluid: Fluid) -> tuple[Bools, list[Floats]]:
    """Return the cells that shear, and the yield surfaces as polylines.

    The surfaces are the zero level of |τ| − Y. In a plug the stress is not unique and may come close to Y
    anywhere, so the velocity decides which vertices shear, and the stress places the level between them.
    """
    if fluid.yield_number == 0:
        return np.ones(len(mesh.cells), dtype=bool), []

    def at_vertices(values: Floats) -> Floats:
        return np.bincount(mesh.cells.ravel(), values.ravel()) / np.bincount(mesh.cells.ravel())

    rates, volumes = lengths(flow.velocity.strain_rate.at_vertices()), flow.velocity.strain_rate.volumes
    typical = volumes @ (rates**2).sum(axis=1) / (volumes @ rates.sum(axis=1))
    mean = np.average(rates.mean(axis=1), weights=volumes)
    rate, excess = (
        at_vertices(rates),
        at_vertices(lengths(flow.stress.field.at_vertices())) - fluid.yield_number,
    )
    shears = (rate > _NOISE * typical) | ((rate > _NOISE * mean) & (mesh.to_vertices(flow.sheared) > 0.5))
    level = np.where(shears, np.maximum(rate**fluid.index, excess), -np.abs(excess))
    return shears[mesh.cells].sum(axis=1) >= 2, _contours(mesh, level, shears)


def envelope(mesh: Mesh, velocity: Velocity) -> tuple[Bools, list[Floats], bool]:
    """Return a mechanism's shearing cells, the outline of what moves, and whether it meets the container."""
    speeds, fastest = lengths(velocity.nodal), _particle_speed(velocity)
    level = mesh.to_vertices(speeds.mean(axis=1)) - _STILL * fastest
    rates, volumes = velocity.strain_rate.integral(1.0), velocity.strain_rate.volumes
    moving = speeds.mean(axis=1) > _STILL * fastest
    yielded = moving & (rates / volumes > 10 * _NOISE * rates.sum() / volumes[moving].sum())
    return (
        yielded,
        _contours(mesh, level, level > 0),
        bool(moving[mesh.rim_cells[mesh.rim_bodies == CONTAINER]].any()),
    )


def slip_lines(mesh: Mesh, velocity: Velocity) -> list[Floats]:
    """Return the polylines of edges along which a mechanism slips."""
    assert velocity.slips is not None
    fast = np.abs(velocity.slips.values).mean(axis=1) > _SLIP * _particle_speed(velocity)
    cells, sides = velocity.slips.facets[fast].T
    return _polylines(mesh.inner_points[mesh.cells[cells[:, None], (sides[:, None] + [1, 2]) % 3]])


def _particle_speed(velocity: Velocity) -> float:
    return float(lengths(velocity.motions[:, :2]).max())


def _contours(mesh: Mesh, level: Floats, above: Bools) -> list[Floats]:
    """Return the zero level of a linear field, between the vertices that are above it and the rest."""
    ends, sides = mesh.edges
    first, second = level[ends].T
    crossed = above[ends[:, 0]] != above[ends[:, 1]]
    share = np.divide(first, first - second, out=np.zeros(len(ends)), where=crossed).clip(1e-3, 1 - 1e-3)[
        :, None
    ]
    crossings = (1 - share) * mesh.inner_points[ends[:, 0]] + share * mesh.inner_points[ends[:, 1]]
    return _polylines(crossings[sides[crossed[sides]]].reshape(-1, 2, 2))


def _polylines(segments: Floats) -> list[Floats]:
    lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(segments))) if len(segments) else []
    return [shapely.get_coordinates(line) for line in lines]
