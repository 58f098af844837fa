import json

import launch
import numpy as np
import pytest
from mpi4py import MPI
from readers.samples import DISCS, HOLES, discs, write_mesh

import femsettle as fs
from femsettle.readers import case_from_dict

TAGGED = HOLES + (
    "Physical Surface(1) = {4}; Physical Curve(1) = {1:4}; Physical Curve(3) = {5}; Physical Curve(2) = {6};"
)


def from_gmsh(path, script=TAGGED, **options):
    from dolfinx.io import gmsh

    data = gmsh.read_from_msh(write_mesh(path, script, **options), MPI.COMM_SELF, gdim=2)
    return data.mesh, data.facet_tags


def square(kind):
    """The unit square with tag 7 on its left side, and tag 5 around the meshed square [¼, ½]²."""
    from dolfinx import mesh

    domain = mesh.create_unit_square(MPI.COMM_SELF, 8, 8, mesh.CellType[kind])
    domain.topology.create_connectivity(1, 2)
    facets = np.arange(domain.topology.index_map(1).size_local, dtype=np.int32)
    middles = mesh.compute_midpoints(domain, 1, facets)[:, :2]
    values = 5 * np.isclose(np.abs(middles - 0.375).max(axis=1), 0.125) + 7 * np.isclose(middles[:, 0], 0)
    return domain, mesh.meshtags(domain, 1, facets[values > 0], values[values > 0].astype(np.int32))


@pytest.mark.parametrize(
    "options", [{"ElementOrder": 2}, {"ElementOrder": 3}, {"ElementOrder": 2, "SubdivisionAlgorithm": 1}]
)
def test_curved_cells_give_back_their_circles(options, tmp_path):
    mesh, tags = from_gmsh(tmp_path / "a.msh", **options)
    case = fs.case_from_dolfinx(mesh, tags, container=1, particles=[3, 2], model="planar", name="pair")
    assert all(isinstance(body, fs.Disc) for body in case.bodies)
    np.testing.assert_allclose(discs(case), DISCS, rtol=1e-8)
    assert (case.container.area, case.model, case.name, case.notes) == (1, "planar", "pair", ())


def test_what_the_tags_mean(tmp_path):
    mesh, tags = from_gmsh(tmp_path / "a.msh")

    def places(**options):
        case = fs.case_from_dolfinx(mesh, tags, **options)
        return len(case.particles), [round(body.to_shapely().centroid.x, 6) for body in case.bodies]

    assert places() == (2, [0.75, 0.25])
    assert places(walls=2) == places(particles=np.array([3]), holes="walls") == (1, [0.25, 0.75])
    assert places(drive="pressure") == (0, [0.75, 0.25])
    for options, message in [
        ({"particles": 3}, r"whether the hole at \(0.75.* under particles or walls, or set holes"),
        ({"particles": 9}, "no facet has the tag 9 of particles; the tags are 1, 2, 3"),
        ({"container": 2}, "tag 2 of the container does not lie on the outer boundary"),
        ({"walls": "2"}, "walls must be a list of tags"),
    ]:
        with pytest.raises(fs.InputError, match=message):
            places(**options)


@pytest.mark.parametrize("kind", ["triangle", "quadrilateral"])
def test_a_meshed_inclusion(kind):
    case = fs.case_from_dolfinx(*square(kind))
    assert [(s.bounds, len(s.vertices)) for s in (case.container, *case.bodies)] == [
        ((0, 0, 1, 1), 4),
        ((0.25, 0.25, 0.5, 0.5), 4),
    ]
    assert not case.notes
    (note,) = fs.case_from_dolfinx(*square(kind), drive="pressure", walls=[]).notes
    assert "read as fluid: curve 5" in note


def test_two_ranks_get_the_same_case_and_the_same_error(tmp_path):
    serial = fs.case_from_dolfinx(*from_gmsh(tmp_path / "a.msh"), walls=2)
    code = """
        import json, pathlib
        from mpi4py import MPI
        from dolfinx.io import gmsh
        from femsettle.readers import case_to_dict
        data = gmsh.read_from_msh("a.msh", MPI.COMM_WORLD, gdim=2)
        case = fs.case_from_dolfinx(data.mesh, data.facet_tags, walls=2)
        try:
            fs.case_from_dolfinx(data.mesh, data.facet_tags, particles=9)
        except fs.InputError:
            pathlib.Path(f"{MPI.COMM_WORLD.rank}.json").write_text(json.dumps(case_to_dict(case)))
    """
    launch.script(code, ranks=2, cwd=tmp_path, timeout=120)
    assert [case_from_dict(json.loads((tmp_path / f"{i}.json").read_text())) for i in range(2)] == [
        serial
    ] * 2
