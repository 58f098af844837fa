"""The files for ParaView and the meshes for PyVista hold the result's own numbers."""

import os
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import pyvista as pv
from PIL import Image

import femsettle as fs


def integrals(mesh):
    """Return the area and the integral of the velocity, exactly for linear and quadratic triangles."""
    area = flux = 0.0
    for cells in mesh.cast_to_unstructured_grid().cells_dict.values():
        a, b, c = mesh.points[cells[:, :3]].swapaxes(0, 1)
        areas = np.cross(b - a, c - a)[:, 2] / 2
        area, flux = area + areas.sum(), flux + areas @ mesh["velocity"][cells[:, -3:]].mean(axis=1)
    return area, flux


def test_the_flows_have_y_as_their_time(run, folder):
    reader = pv.get_reader(folder / "flow.pvd")
    assert reader.time_values == [flow.yield_number for flow in run.flows]
    reader.set_active_time_point(1)
    grid, flow = reader.read()[0], run.flows[1]
    assert grid.n_cells == len(flow.fields.cells)
    np.testing.assert_array_equal(grid["velocity"], flow.fields.velocity)
    np.testing.assert_allclose(grid["rescaled_velocity"] * flow.total_variation, grid["velocity"])
    np.testing.assert_array_equal(grid["yielded"], flow.fields.yielded)
    stress = np.linalg.norm(grid["stress_pa"], axis=1)
    assert np.median(stress[flow.fields.yielded]) > 4 > np.median(stress[~flow.fields.yielded])


def test_without_flow_the_fluid_is_there_and_at_rest(run, folder):
    grid = pv.read(folder / "steps/flow_002.vtu")
    assert integrals(grid)[0] == pytest.approx(run.case.fluid_area, rel=1e-3)
    assert all(not grid[name].any() for name in ("velocity", "rescaled_velocity", "yielded"))


def test_the_limit_and_the_grid(run, folder):
    limit, regions = run.critical.limit, pv.read(folder / "limit_regions.vtp")
    area, flux = integrals(regions)
    assert area == pytest.approx(320 - np.pi, rel=1e-3)
    assert abs(flux) < 1e-3 * limit.sinking.area * limit.sinking.velocity
    assert set(regions["velocity"]) == {limit.rising.velocity, 0, limit.sinking.velocity}
    curves = limit.sinking.curves + limit.rising.curves
    turning = sum(abs(sweep) for c in curves for sweep, free in zip(c.sweeps, c.free, strict=True) if free)
    length = pv.read(folder / "limit_surfaces.vtp").compute_cell_sizes()["Length"].sum()
    assert length == pytest.approx(turning * limit.arc_radius, rel=1e-4)
    grid = pv.read(folder / "upwind.vti")
    assert grid["velocity"][grid.find_containing_cell((7, 8, 0))] == pytest.approx(
        run.upwind.particle_velocities[0]
    )
    assert grid["velocity"][grid.find_containing_cell((17, 13, 0))] == 0


def test_pyvista_gets_the_whole_section(run):
    mesh = run.to_pyvista()
    area, flux = integrals(mesh)
    assert area == pytest.approx(320 - np.pi, rel=2e-3)
    assert abs(flux) < 0.02 * run.case.particle_areas @ run.flows[1].particle_velocities
    assert set(mesh["particle"]) == {0, 1, 2}


@pytest.mark.parametrize("part", ["flows", "critical", "upwind"])
def test_the_warped_view_is_the_graph_of_the_velocity(run, part):
    mesh = fs.Result(case=run.case, **{part: getattr(run, part)}).to_pyvista(warp=True)
    np.testing.assert_allclose(mesh.points[:, 2], 6 * mesh["velocity"] / mesh["velocity"].max(), atol=1e-5)


@pytest.mark.skipif(
    not (shutil.which("pvpython") and shutil.which("xvfb-run")), reason="needs pvpython, Xvfb"
)
def test_paraview_renders_a_run_that_was_moved(folder, tmp_path):
    shutil.copytree(folder, tmp_path / "moved")
    server = "-screen 0 1280x1024x24 -noreset"  # else Xvfb resets whenever its last client leaves
    command = ["xvfb-run", "-a", "-s", server, shutil.which("pvpython"), tmp_path / "moved/paraview_view.py"]
    environment = {"PATH": os.defpath, "HOME": str(tmp_path)}  # pvpython must find the system's own Python
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert (done.returncode, "ERR" in done.stderr) == (0, False), done.stderr
    red, _, blue = np.asarray(Image.open(tmp_path / "moved/view.png").convert("RGB"), dtype=int).T
    assert (red > blue + 40).mean() > 0.02
    assert (blue > red + 20).mean() > 0.02


@pytest.mark.parametrize("shape", [fs.Disc((0, 1), 2), fs.Polygon([(-2, 0), (2, 0), (0, 4)])])
def test_a_body_of_revolution_is_revolved(run, shape, tmp_path):
    case = fs.Case(fs.Disc((0, 0), 8), [shape], model="axisymmetric")
    fs.save(replace(run.flows[2], case=case, particle_velocities=(0,)), tmp_path)
    body = pv.read(tmp_path / "steps/particles_000.vtp")
    assert body.volume == pytest.approx(case.particle_volumes[0], rel=0.01)
    assert pv.read(tmp_path / "steps/flow_000.vtu")["velocity"].shape[1] == 3


def test_a_planar_particle_drifts_and_turns_about_its_centroid(run):
    case = fs.Case(fs.Disc((0, 0), 8), [fs.Rectangle((1, 1), (3, 5))], model="planar")
    flow = replace(run.flows[2], case=case, particle_velocities=(2,), particle_motions=[(1, 2, 3)])
    body = flow.to_pyvista().threshold(0.5, scalars="particle")
    x, y, z = (body.points - (2, 3, 0)).T
    np.testing.assert_allclose(body["velocity"].T, [1 - 3 * y, -2 + 3 * x, z], atol=1e-12)
