"""Fields reach DOLFINx whole, on one mesh and with their facet tags."""

from dataclasses import replace

import launch
import numpy as np
import pytest

import femsettle as fs

FORMAT_1 = launch.ROOT / "tests/storage/format_1"


def test_an_old_result_has_its_rescaled_velocity():
    flow = fs.load(FORMAT_1).flows[0]
    np.testing.assert_array_equal(flow.fields.rescaled_velocity, flow.fields.velocity / flow.total_variation)
    assert (flow.fields.shear_rate, flow.particle_velocity_errors, flow.unresolved_particles) == (
        None,
        None,
        (),
    )


def test_fields_and_tags_stand_in_one_form_on_two_ranks(folder):
    code = """
        import sys
        import numpy as np
        from femsettle.meshing.backend import MPI, dolfinx
        import ufl

        def total(form):
            return MPI.COMM_WORLD.allreduce(dolfinx.fem.assemble_scalar(dolfinx.fem.form(form)))

        for flow in (fs.load(sys.argv[1]).flows[0], fs.load(sys.argv[2]).flows[1]):
            fields, case = flow.fields, flow.case
            velocity = fields.to_dolfinx(MPI.COMM_WORLD)
            mesh = velocity.function_space.mesh
            rescaled, stress = (fields.to_dolfinx(name=n, mesh=mesh) for n in ("rescaled_velocity", "stress"))
            dx = ufl.dx(degree=4)
            assert abs(total(ufl.sqrt(ufl.grad(rescaled) ** 2) * dx) - 1) < 0.05
            # Virtual work: the stress is in equilibrium with the load.
            assert abs(total(ufl.dot(stress, ufl.grad(velocity)) * dx) / flow.load.value - 1) < 0.03
            ds = ufl.Measure("ds", mesh, subdomain_data=fields.facet_tags(mesh))
            speeds = [0, *flow.particle_velocities, *[0] * len(case.walls)]
            for tag, (shape, speed) in enumerate(zip((case.container, *case.bodies), speeds), 1):
                length = total(1 * ds(tag))
                assert abs(length / shape.to_shapely().length - 1) < 0.03
                assert abs(total(velocity * ds(tag)) / length - speed) < 1e-9
    """
    launch.script(code, FORMAT_1, folder, ranks=2)


def test_a_mesh_of_other_fields_and_an_unknown_name_are_refused(run):
    first, second = (flow.fields for flow in run.flows[:2])
    with pytest.raises(fs.InputError, match="these fields' to_dolfinx"):
        second.to_dolfinx(name="stress", mesh=first.to_dolfinx().function_space.mesh)
    with pytest.raises(fs.InputError, match="rescaled_velocity"):
        first.to_dolfinx(name="pressure")


@pytest.mark.parametrize("broken", [False, True])
def test_vectors_and_tensors_follow_the_axes_of_the_mesh(run, broken):
    fields = run.flows[0].fields
    if broken:
        own = np.arange(fields.cells.size).reshape(-1, 6)
        fields = replace(fields, points=fields.points[fields.cells.ravel()], cells=own)
    x, y = fields.points.T
    stress = np.column_stack([x, y, x + y])[fields.cells[:, :3]]
    fields = replace(fields, velocity=np.column_stack([x * y, y**2]), stress=stress)
    velocity = fields.to_dolfinx()
    mesh = velocity.function_space.mesh
    assert velocity.ufl_element().discontinuous == broken
    x, y, _ = velocity.function_space.tabulate_dof_coordinates().T
    np.testing.assert_allclose(velocity.x.array.reshape(-1, 2).T, [x * y, -(y**2)], atol=1e-10)
    tensor = fields.to_dolfinx(name="stress", mesh=mesh)
    x, y, _ = tensor.function_space.tabulate_dof_coordinates().T
    np.testing.assert_allclose(tensor.x.array.reshape(-1, 4).T, [x, x + y, x + y, y], atol=1e-10)
    assert set(fields.facet_tags(mesh).values) == {1, 2, 3, 4}
