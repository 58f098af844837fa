"""Write a mesh as a Gmsh file with physical groups."""

from pathlib import Path

import numpy as np

from femsettle.geometry import Case, Frame
from femsettle.meshing.boundary import AXIS, CONTAINER
from femsettle.meshing.mesh import Mesh
from femsettle.meshing.session import scratch_model

_LINE, _TRIANGLE = 1, 2


def write_msh(mesh: Mesh, case: Case, frame: Frame, path: Path) -> None:
    """Write MSH 4.1 with the surface "fluid" and the curves "container", "particle_1", …, "wall_1", …."""
    with scratch_model() as gmsh:
        model = gmsh.model
        surface = model.addDiscreteEntity(2)
        points = np.column_stack([frame.place(mesh.points), np.zeros(len(mesh.points))])
        model.mesh.addNodes(2, surface, np.arange(len(points)) + 1, points.ravel())
        model.mesh.addElementsByType(surface, _TRIANGLE, [], mesh.cells.ravel() + 1)
        model.addPhysicalGroup(2, [surface], 1, "fluid")
        bodies = mesh.rim_bodies
        for tag, body in enumerate([*range(CONTAINER, len(case.bodies)), *[AXIS] * (AXIS in bodies)], 2):
            curve = model.addDiscreteEntity(1)
            model.mesh.addElementsByType(curve, _LINE, [], mesh.rim[bodies == body].ravel() + 1)
            name = {CONTAINER: "container", AXIS: "axis"}.get(body) or case.body_name(body).replace(" ", "_")
            model.addPhysicalGroup(1, [curve], tag, name)
        model.mesh.reclassifyNodes()
        gmsh.write(str(path))
