"""Where the fluid yields, and the curves that part it from the plugs."""

import numpy as np
import shapely

from femsettle.arrays import Bools, Floats, dot, lengths
from femsettle.meshing.boundary import CONTAINER
from femsettle.meshing.mesh import Mesh, barycentric_slopes
from femsettle.models.law import Fluid
from femsettle.models.problem import Velocity
from femsettle.solvers.snapshot import Snapshot

_NOISE = 3e-3
"""Shear rates below this share of the typical one may be the solver's error in a plug. They count only
where the solver's own stress passes Y, and they reach this share of the mean over all the fluid."""
_STILL, _SLIP, _LAYER = 0.01, 0.05, 0.25
"""Below these shares of the fastest particle's speed, a mechanism counts as still, and a jump at a solid or
across a layer as none."""
_RIGID = 0.03
"""Below this share of the mean shear rate of all that moves, a mechanism counts as rigid."""
_HOOP = 0.1
"""A slip stretches no hoops, so in its layer they have less than this share of the shear rate."""
_THIN, _SHORT = 2.2, 14
"""A slip line's layer has a standard deviation of at most so many cells, and crosses more than so many."""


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
    """Return a mechanism's shearing cells, their outline, and whether moving fluid meets the container.

    The outline is the yielded envelope, and within it the edges of the plugs that move.
    """
    speeds, volumes = (
        lengths(velocity.nodal).mean(axis=1) / _particle_speed(velocity),
        velocity.strain_rate.volumes,
    )
    moving, rates = speeds > _STILL, _shear_rates(mesh, velocity)
    typical = np.average(rates[moving], weights=volumes[moving])
    level = np.minimum(mesh.to_vertices(speeds) / _STILL, mesh.to_vertices(rates) / (_RIGID * typical))
    level = np.sqrt(level) - 1  # a speed falls off about quadratically, so its root places the level best
    return (
        (level > 0)[mesh.cells].sum(axis=1) >= 2,
        _contours(mesh, level, level > 0),
        bool(moving[mesh.rim_cells[mesh.rim_bodies == CONTAINER]].any()),
    )


def slip_lines(mesh: Mesh, velocity: Velocity) -> list[Floats]:
    """Return the polylines along which a mechanism slips: on solids, and within the fluid."""
    slips, least = velocity.slips, _SLIP * _particle_speed(velocity)
    assert slips is not None
    fast = (slips.facets[:, 0] == slips.others) & (np.abs(slips.values).mean(axis=1) > least)
    cells, sides = slips.facets[fast].T
    on_solids = _polylines(mesh.inner_points[mesh.cells[cells[:, None], (sides[:, None] + [1, 2]) % 3]])
    rates, hoop = _shear_rates(mesh, velocity), lengths(velocity.strain_rate.at_vertices()[..., 2:])
    plane = mesh.to_vertices(hoop.mean(axis=1)) < _HOOP * mesh.to_vertices(rates)
    return on_solids + _crests(mesh, rates, _LAYER * _particle_speed(velocity), plane)


def _shear_rates(mesh: Mesh, velocity: Velocity) -> Floats:
    """Return the mean of |γ̇| over each cell, with half of the jumps to its neighbours."""
    slips, rate = velocity.slips, velocity.strain_rate
    assert slips is not None
    halves = slips.variation / 2 * (slips.facets[:, 0] != slips.others)
    jumps = sum(np.bincount(cells, halves, len(mesh.cells)) for cells in (slips.facets[:, 0], slips.others))
    return (rate.integral(1.0) + jumps) / rate.volumes


def _crests(mesh: Mesh, rates: Floats, least: float, allowed: Bools) -> list[Floats]:
    """Return the crests of the layers, a few cells thick, across which the velocity changes by `least`.

    A slip line that follows no edges is smeared into such a layer. Across it the shear rate is taken for a
    bell curve, whose height and curvature give its width and its integral, the jump. The crests keep to the
    `allowed` vertices.
    """
    corners, ends = mesh.inner_points[mesh.cells], mesh.edges[0]
    slopes = barycentric_slopes(corners)[0]

    def gradient(values: Floats) -> Floats:
        return mesh.to_vertices(np.einsum("cv...,cvd->c...d", values[mesh.cells], slopes))

    height = mesh.to_vertices(rates)
    slope = gradient(height)
    hessian = gradient(slope)
    curvatures, axes = np.linalg.eigh(hessian + hessian.mT)
    normal, width = axes[:, :, 0], np.sqrt(height / (-curvatures[:, 0] / 2).clip(1e-100))
    across = np.einsum("cvd,cwd->cvw", corners, normal[mesh.cells])
    spacing = mesh.to_vertices(np.ptp(across, axis=1).mean(axis=1))
    in_layer = allowed & (width < _THIN * spacing) & (np.sqrt(2 * np.pi) * height * width > least)

    # A normal has no sign, so each edge turns that of its second end to agree with its first.
    first, second = dot(normal, slope)[ends].T
    second = second * np.sign(dot(*normal[ends.T]))
    crossed = (first * second < 0) & in_layer[ends].any(axis=1)
    segments = _segments(mesh, first, second, crossed)
    return [_smoothed(line) for line in _polylines(segments) if len(line) > _SHORT]


def _smoothed(line: Floats) -> Floats:
    for _ in range(4):
        line = np.vstack([line[:1], (line[:-2] + 2 * line[1:-1] + line[2:]) / 4, line[-1:]])
    return line


def _particle_speed(velocity: Velocity) -> float:
    return float(lengths(velocity.motions[:, :2]).max())


def _contours(mesh: Mesh, level: Floats, above: Bools) -> list[Floats]:
    """Return the zero level of a linear field, between the vertices that are above it and the rest."""
    start, end = mesh.edges[0].T
    return _polylines(_segments(mesh, level[start], level[end], above[start] != above[end]))


def _segments(mesh: Mesh, first: Floats, second: Floats, crossed: Bools) -> Floats:
    """Join the zeros on the crossed edges, between their ends' values, in each cell that has two."""
    ends, sides = mesh.edges
    share = np.divide(first, first - second, out=np.zeros(len(ends)), where=crossed).clip(1e-3, 1 - 1e-3)
    start, end = mesh.inner_points[ends.T]
    sides = sides[crossed[sides].sum(axis=1) == 2]
    return (start + share[:, None] * (end - start))[sides[crossed[sides]]].reshape(-1, 2, 2)


def _polylines(segments: Floats) -> list[Floats]:
    lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(segments))) if len(segments) else []
    return [shapely.get_coordinates(line) for line in lines]
