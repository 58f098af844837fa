"""Admissible velocities of planar and axisymmetric flow, from cubic stream functions.

The mesh lies within the true fluid, and the slivers outside it move with their bodies.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from ufl import FacetNormal, SpatialCoordinate, TrialFunction, dot, perp

from femsettle.arrays import Floats, Ints, norm
from femsettle.models import admissibility, clough_tocher
from femsettle.models.antiplane import EXACT_RULE
from femsettle.models.forms import FIXED, FREE, Domain, Space, dimension, function, ties
from femsettle.models.polynomials import (
    CENTROID,
    GAUSS,
    NODES,
    THIRDS,
    Field,
    bernstein,
    bernstein_element,
    inside,
    lattice,
    moments,
    to_bernstein,
)
from femsettle.models.problem import Operator, Slips, Solution, StrainProblem, Velocity

if TYPE_CHECKING:
    from femsettle.models.stokes import Stokes

DEGREE = 3


def smooth(model: Stokes) -> StrainProblem[Velocity]:
    """Return the problem of the flow. On each body, ψ and ∇ψ are those of its rigid motion."""
    mesh, (points, thirds) = model.mesh, clough_tocher.split(model.mesh)
    domain = Domain(points, thirds)
    space = domain.space(bernstein_element(DEGREE))
    edges, bodies = mesh.edges[1][mesh.rim_cells, mesh.rim_sides][model.solid], mesh.rim_bodies[model.solid]
    vertices, first = np.unique(mesh.rim[model.solid], return_index=True)
    values, gradients, _ = model.moving_bodies.at(points[vertices], bodies[first // 2])
    slopes = (
        _along(clough_tocher.edge_normals(mesh)[edges])
        @ model.moving_bodies.at(points[mesh.edges[0][edges]].mean(axis=1), bodies)[1]
    )
    count, to_thirds = len(mesh.points), clough_tocher.coefficients(mesh)
    given = np.concatenate([vertices, (count + 2 * vertices[:, None] + [0, 1]).ravel(), 3 * count + edges])
    tied = _prescribed(to_thirds.shape[1], given, sparse.vstack([values, gradients, slopes]))
    extension = (to_thirds @ tied)[np.argsort(domain.dofs(space).ravel())]

    def check(psi: object, unknowns: Floats) -> None:
        on_thirds = [
            np.column_stack([3 * cells + sides, np.full(len(cells), 2)])
            for cells, sides in (facets.T for facets in (*model.inner_facets, mesh.rim_facets[model.solid]))
        ]
        numbers = np.arange(len(thirds))
        following = np.column_stack([numbers - numbers % 3 + (numbers + 1) % 3, np.ones_like(numbers)])
        pairs = (
            np.vstack([on_thirds[0], np.column_stack([numbers, 0 * numbers])]),
            np.vstack([on_thirds[1], following]),
        )
        admissibility.check_velocity(model, domain, psi, unknowns, pairs, on_thirds[2], may_slip=False)

    places = inside(THIRDS, np.vstack([lattice(DEGREE - 2 + model.MEASURE_DEGREE), CENTROID])).reshape(-1, 2)
    return replace(_problem(model, domain, space, extension, points[thirds], check), points=places)


def slipping(model: Stokes) -> StrainProblem[Velocity]:
    """Return the problem of the limit. On each body only ψ is prescribed, and a slip costs its size."""
    mesh, domain = model.mesh, model.domain
    space, x, n = domain.space(("Lagrange", DEGREE)), SpatialCoordinate(domain.mesh), FacetNormal(domain.mesh)
    (plus, minus), rim, bodies = (
        model.inner_facets,
        mesh.rim_facets[model.solid],
        mesh.rim_bodies[model.solid],
    )
    given, first = np.unique(domain.facet_dofs(space, rim), return_index=True)
    values = model.moving_bodies.at(
        space.tabulate_dof_coordinates()[given, :2], bodies[first // (DEGREE + 1)]
    )[0]
    extension = _prescribed(dimension(space), given, values)

    def check(psi: object, unknowns: Floats) -> None:
        admissibility.check_velocity(model, domain, psi, unknowns, (plus, minus), rim, may_slip=True)

    cells = _problem(model, domain, space, extension, mesh.inner_points[mesh.cells], check)

    # The slip is the tangential velocity beyond an edge less that within the cell, in Bernstein form.
    degree, facets = DEGREE - 1 + model.MEASURE_DEGREE, np.vstack([plus, rim])
    nodes, mix = lattice(degree, "interval"), to_bernstein(degree, "interval")
    tangential = dot(model.velocity(TrialFunction(space), x), perp(n))
    within, beyond = (domain.matrix(tangential, nodes, side, mix) @ extension for side in (facets, minus))
    places, chords = (
        domain.values(x, nodes, facets),
        np.diff(mesh.inner_points[mesh.rim[model.solid]], axis=1)[:, 0],
    )
    rigid = model.moving_bodies.at(places[len(plus) :].reshape(-1, 2), np.repeat(bodies, len(nodes)))[2]
    rigid = (
        _along(np.repeat(chords / norm(chords)[:, None], len(nodes), axis=0)) @ rigid
    )  # linear, so in Bernstein form
    rigid = sparse.hstack([sparse.csr_array((rigid.shape[0], extension.shape[1] - rigid.shape[1])), rigid])
    slip = sparse.vstack([-beyond, rigid], format="csr") - within
    ends = model.measure(places[:, :2].T).T * norm(places[:, 1] - places[:, 0])[:, None]
    weights = ends @ moments(degree, "interval").T

    def result(solution: Solution) -> Velocity:
        jumps = (slip @ solution.x).reshape(weights.shape)
        slips = Slips(
            facets=facets,
            others=np.concatenate([minus[:, 0], rim[:, 0]]),
            values=jumps @ bernstein(degree, GAUSS[0]).T,
            weights=ends @ bernstein(1, GAUSS[0]).T * GAUSS[1],
            variation=(weights * np.abs(jumps)).sum(axis=1),
        )
        return replace(cells.result(solution), slips=slips)

    padded = sparse.kron(slip, sparse.eye_array(model.SIZE, 1), format="csr")
    owners = np.concatenate([cells.operator.cells, np.repeat(facets[:, 0], len(nodes))])
    return replace(
        cells,
        operator=Operator(sparse.vstack([cells.operator.matrix, padded], format="csr"), model.SIZE, owners),
        viscous_weights=np.zeros(len(owners)),
        plastic_weights=np.concatenate([cells.plastic_weights, weights.ravel()]),
        result=result,
    )


def _problem(
    model: Stokes,
    domain: Domain,
    space: Space,
    extension: sparse.csr_array,
    corners: Floats,
    check: Callable[[object, Floats], None],
) -> StrainProblem[Velocity]:
    """Return the problem on cells or thirds, whose points are γ̇'s Bernstein coefficients and the centroid.

    The yield term weighs the coefficients, and so never falls short. The viscous term has the EXACT_RULE.
    """
    mesh, x, degree = model.mesh, SpatialCoordinate(domain.mesh), DEGREE - 2 + model.MEASURE_DEGREE
    mix = np.vstack([to_bernstein(degree), bernstein(degree, CENTROID[None]) @ to_bernstein(degree)])
    matrix = domain.matrix(model.strain_rate(TrialFunction(space), x), lattice(degree), mix=mix) @ extension
    parts = len(corners) // len(mesh.cells)
    measure = model.measure(corners.T).T
    volumes = np.repeat(mesh.inner_areas / parts, parts)[:, None] * measure
    viscous, plastic = np.zeros((2, len(corners), len(mix)))
    viscous[:, [0, 1, 2, -1]] = np.column_stack([volumes, volumes.mean(axis=1)]) * EXACT_RULE
    plastic[:, :-1] = volumes @ moments(degree).T
    count = len(model.moving_bodies.load)

    def result(solution: Solution) -> Velocity:
        psi, unknowns = function(space, extension @ solution.x), solution.x[-count:]
        check(psi, unknowns)
        nodal = domain.values(model.velocity(psi, x), NODES)
        if parts == len(
            THIRDS
        ):  # a third starts at the vertex that follows its own, and holds the opposite edge
            thirds = nodal.reshape(-1, 3, len(NODES), 2)
            nodal = np.hstack([thirds[:, [2, 0, 1], 0], thirds[:, :, 5]])
        total = degree + model.MEASURE_DEGREE
        values = domain.values(model.measure(x) * model.strain_rate(psi, x), lattice(total))
        field = Field(
            to_bernstein(total) @ values, measure @ bernstein(1, lattice(total)).T, mesh.inner_areas
        )
        motions, load = model.moving_bodies.motions(unknowns), float(model.moving_bodies.load @ unknowns)
        return Velocity(nodal=nodal * [1, -1], strain_rate=field, load=load, motions=motions)

    return StrainProblem(
        operator=Operator(matrix, model.SIZE, np.repeat(np.arange(len(mesh.cells)), parts * len(mix))),
        viscous_weights=viscous.ravel(),
        plastic_weights=plastic.ravel(),
        load=np.concatenate([np.zeros(matrix.shape[1] - count), model.moving_bodies.load]),
        constraints=np.zeros((0, matrix.shape[1])),
        result=result,
    )


def _prescribed(count: int, dofs: Ints, values: sparse.csr_array) -> sparse.csr_array:
    """Return the map to `count` degrees of freedom from the free ones, and from the unknowns of `values`."""
    labels = np.full(count, FREE)
    labels[dofs] = FIXED
    placed = sparse.csr_array((np.ones(len(dofs)), (dofs, np.arange(len(dofs)))), (count, len(dofs)))
    return sparse.hstack([ties(labels), placed @ values], format="csr")


def _along(directions: Floats) -> sparse.csr_array:
    """Return the map from a vector at each point to its component in that point's direction."""
    size = directions.size
    return sparse.csr_array(
        (directions.ravel(), np.arange(size), np.arange(0, size + 1, 2)), (size // 2, size)
    )
