"""Y_c and its mechanism in planar and axisymmetric flow."""

import json
import math
from dataclasses import replace
from functools import cache

import launch
import numpy as np
import pytest
import pyvista
import shapely

import femsettle as fs

DISC = fs.Disc((0, 0), 1)
COARSE = 0.06


def box(radius, height=7):
    return fs.Rectangle((-radius, -height), (radius, height))


# The model, the vessel's half width, the particle, our tolerance, and an independent code's bounds on Y_c
# and on the drag coefficient.
REFERENCES = {
    "sphere": ("axisymmetric", 6, DISC, None, (0.094422, 0.094507), (14.1084, 14.1209)),
    "sphere in a tube": ("axisymmetric", 2, DISC, 0.02, (0.0939046, 0.0944274), (14.1203, 14.1987)),
    "short cylinder": ("axisymmetric", 6, box(1, 1), 0.03, (0.0999495, 0.100416), (19.9172, 20.01)),
    "cylinder": ("planar", 6, DISC, None, (0.13128, 0.131623), (11.9342, 11.9651)),
    "diamond": (
        "planar",
        6,
        fs.RegularPolygon((0, 0), 1, 4),
        0.03,
        (0.0872882, 0.0876947),
        (11.4033, 11.4562),
    ),
}


@cache
def solved(name):
    model, radius, shape, tol, *_ = REFERENCES[name]
    return fs.critical(fs.Case(box(radius), [shape], model=model), tol=tol)


def overlap(found, lower, upper):
    return found.lower <= upper and lower <= found.upper


@pytest.mark.parametrize("name", REFERENCES)
def test_the_bracket_overlaps_an_independent_one(name):
    critical, (tol, yield_numbers, drags) = solved(name), REFERENCES[name][3:]
    assert critical.converged and critical.lower < critical.upper <= critical.lower * (1 + (tol or 5e-3))
    assert overlap(critical, *yield_numbers) and overlap(critical.drag_coefficient, *drags)


def test_the_cylinder_has_randolph_and_houlsbys_drag_and_slip_lines():
    critical = solved("cylinder")
    assert (
        critical.drag_coefficient.lower <= 2 * math.pi + 4 * math.sqrt(2) <= critical.drag_coefficient.upper
    )
    # Their outer slip line is an involute of the disc, from the tip of its wedge, and then an arc.
    angles = np.linspace(0, 0.55, 30)  # the lines cross at the tip, at π/4
    involute = np.exp(1j * angles) * (1 + 1j * (1 + math.pi / 4 - angles))
    fan = 1 + (1 + math.pi / 4) * np.exp(1j * np.linspace(0, math.pi / 2, 50))
    quarter = np.concatenate([fan, involute])
    exact = np.concatenate([quarter, -quarter, quarter.conj(), -quarter.conj()])
    lines = shapely.MultiLineString(critical.mechanism.slip_lines)
    assert shapely.distance(lines, shapely.points(exact.real, exact.imag)).max() < 0.08
    assert len(lines.geoms) < 16 and lines.length < 32  # 18.2 outside, 4 on the wedges and 3.1 on the disc
    plugs = critical.mechanism.fields.unyielded_region()
    inside = shapely.contains_xy(plugs, [0, 1.2, 3.5, 2, 0.9], [1.06, 0, 0, 0, 1.2])
    assert inside.tolist() == [True, True, True, False, False]


def test_only_a_narrow_tube_is_reached():
    reached = [name for name in REFERENCES if solved(name).mechanism.reaches_container]
    assert reached == ["sphere in a tube"]
    assert "reaches the container" in " ".join(solved("sphere in a tube").summary().split())


def test_two_distant_spheres_have_the_critical_number_of_one_and_near_ones_a_higher():
    one = solved("sphere")
    near = fs.critical(fs.example("two_spheres"), tol=0.03)
    far = fs.critical(
        fs.Case(box(4, 10), [fs.Disc((0, y), 1) for y in (-5, 5)], model="axisymmetric"), tol=0.02
    )
    assert overlap(far, one.lower, one.upper) and near.lower > 1.1 * one.upper
    assert near.particle_velocities == pytest.approx((1, 1), abs=0.01)


def test_a_tilted_ellipse_drifts_towards_its_lower_edge_and_does_not_turn():
    critical = fs.critical(fs.example("tilted_ellipse"), tol=0.03)
    ((drift, down, spin),) = critical.particle_motions
    assert drift == pytest.approx(-0.76, abs=0.08) and down == pytest.approx(1) and abs(spin) < 0.03
    assert "the particle sinks and drifts left." in " ".join(critical.summary().split())


NECK = fs.Polygon([(-3, -4), (3, -4), (1.4, 0), (3, 4), (-3, 4), (-1.4, 0)])
FUNNEL = fs.Polygon([(0, -7), (3, -1), (3, 4), (-3, 4), (-3, -1)])


def random_section(seed, model, vessel, motion):
    """A heavy ellipse over a cone that is light unless the two are locked, and in the plane a wall."""
    random, planar = np.random.default_rng(seed), model == "planar"
    (a, b, c, d), (x, turn) = random.uniform(0.4, 0.8, 4), planar * random.uniform(-1, 1, 2)
    ellipse = fs.Ellipse((0.4 * x, 2.4), (a, b), 90 * turn)
    cone = fs.Polygon([(-c, -2), (c, -2), (0.5 * x, -2 - 1.5 * d)])
    wall = fs.RegularPolygon((0.5 * x, 0), 0.4, 4)
    particles = [ellipse, fs.Particle(cone, buoyancy=0.5 if motion == "locked" else -random.uniform(1, 2))]
    return fs.Case(vessel, particles, [wall], model=model, motion=motion)


def mirrored(shape):
    if isinstance(shape, fs.Ellipse):
        return fs.Ellipse((-shape.center[0], shape.center[1]), shape.semi_axes, -shape.rotation)
    return fs.Polygon(shape.outline.starts * (-1, 1))


def mapped(case, change, sign=1):
    particles = [fs.Particle(change(each.shape), buoyancy=sign * each.buoyancy) for each in case.particles]
    return replace(
        case, container=change(case.container), particles=particles, walls=list(map(change, case.walls))
    )


@pytest.mark.parametrize(
    ("seed", "model", "vessel", "motion"),
    [
        (1, "planar", NECK, "free"),
        (2, "planar", fs.Ellipse((0, 0), (3, 4.5)), "locked"),
        (3, "axisymmetric", NECK, "locked"),
        (4, "axisymmetric", FUNNEL, "free"),
    ],
)
def test_the_bounds_are_ordered_and_follow_scale_shift_and_mirroring(seed, model, vessel, motion):
    case = random_section(seed, model, vessel, motion)
    first = fs.critical(case, tol=COARSE)
    assert first.converged and 0 < first.lower < first.upper
    assert case.weights @ first.particle_velocities > 0
    if motion == "locked":
        assert first.particle_velocities == pytest.approx((1, 1))

    scale, shift = np.random.default_rng(seed).uniform(1e-3, 1e-2), (0.3 * (model == "planar"), -5.0)
    # Upside down and with the opposite buoyancy, a mirror image has the same flow.
    image = mapped(
        case, lambda shape: mirrored(shape).transformed(scale=scale, rotation=180, shift=shift), -1
    )
    other = fs.critical(image, tol=COARSE)
    assert other.converged and overlap(other, scale * first.lower, scale * first.upper)
    assert np.dot(first.particle_velocities, other.particle_velocities) < 0


def test_freedom_raises_the_critical_number_and_a_mirror_turns_the_drift_round():
    case = fs.Case(box(3, 3), [fs.Ellipse((0.5, 0), (1, 0.3), 50)], model="planar")
    free, image = (fs.critical(each, tol=COARSE) for each in (case, mapped(case, mirrored)))
    assert overlap(image, free.lower, free.upper)
    assert free.particle_motions[0][0] == pytest.approx(-image.particle_motions[0][0], rel=0.15)
    locked = fs.critical(replace(case, motion="locked"), tol=COARSE)
    assert locked.upper < free.lower and locked.particle_motions[0] == pytest.approx((0, 1, 0))


def test_two_ranks_find_the_same_bracket_and_flow():
    code = """
        import json
        from mpi4py import MPI

        def numbers(case, comm):
            critical = fs.critical(case, tol=0.1, comm=comm)
            flow = fs.flow(case, critical.value / 4, tol=0.2, critical=critical, comm=comm)
            return [critical.lower, critical.upper, flow.energy.lower, flow.energy.upper]

        cases, world = [fs.example("sphere"), fs.example("tilted_ellipse")], MPI.COMM_WORLD
        together = world.gather([numbers(case, world) for case in cases])
        alone = world.gather(numbers(cases[world.rank], MPI.COMM_SELF))
        if world.rank == 0:
            print(json.dumps([*together, alone]))
    """
    first, second, alone = json.loads(launch.script(code, ranks=2).stdout)
    assert first == second
    np.testing.assert_allclose(first, alone, rtol=1e-6)


@pytest.mark.parametrize("name", ["sphere", "diamond"])
def test_a_mechanism_is_stored_with_its_figure_and_files(name, tmp_path):
    critical = solved(name)
    fs.save(critical, tmp_path, report=True)
    loaded = fs.load(tmp_path).critical
    assert loaded.summary() == critical.summary() and loaded.particle_motions == critical.particle_motions
    old, new = critical.mechanism, loaded.mechanism
    for key in ("points", "cells", "velocity", "stress", "yielded", "rescaled_velocity"):
        np.testing.assert_array_equal(getattr(new.fields, key), getattr(old.fields, key))
    np.testing.assert_array_equal(np.vstack(new.slip_lines), np.vstack(old.slip_lines))
    stored = json.loads((tmp_path / "result.json").read_text())["critical"]
    assert stored["drag_coefficient"]["upper"] == critical.drag_coefficient.upper
    assert (tmp_path / "figures" / "limit.png").stat().st_size > 10_000
    assert "finite differences" not in (tmp_path / "report.html").read_text(encoding="utf-8")

    flow, particle, envelope, slips = (
        pyvista.read(tmp_path / file)
        for file in ("limit_flow.vtu", "limit_particles.vtp", "limit_surfaces.vtp", "slip_lines.vtp")
    )
    np.testing.assert_allclose(particle["velocity"] - (0, -1, 0), 0, atol=1e-6)
    assert flow.bounds[:2] == pytest.approx((-6, 6)) and slips.n_points
    assert 2.1 < envelope.bounds.x_max < 3.5
    assert envelope.bounds.z_max == pytest.approx(envelope.bounds.x_max * (name == "sphere"), rel=0.01)
