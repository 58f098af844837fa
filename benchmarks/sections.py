"""Seeded random sections of every shape, variant and model."""

import contextlib
import sys
from dataclasses import replace

import numpy as np
import shapely
from problems import ROOT

import femsettle as fs

sys.path.insert(0, str(ROOT / "tests"))
from geometries import moved, random_case


def section(seed):
    """Return a case, and the words for what is unusual about it."""
    rng, words = np.random.default_rng([seed, 1]), []
    model = rng.choice(["antiplane", "planar", "axisymmetric"], p=[0.9, 0.05, 0.05])
    case = (
        _on_the_axis(rng)
        if model == "axisymmetric"
        else random_case(seed, most=1 if model == "planar" else 4)
    )
    if model != "axisymmetric":
        for word, chance in (
            ("near contact", 0.2),
            ("tiny particle", 0.15),
            ("second disc", model == "planar"),
        ):
            if rng.random() < chance / (2 if model == "planar" else 1):
                case, words = _with_disc(rng, case, word), [*words, word]
    if case.drive == "pressure" and model == "antiplane" and rng.random() < 0.4:
        case = replace(case, particles=())
    if rng.random() < 0.5:
        scale = 10 ** rng.uniform(-4, 4)
        shift = scale * 10 ** rng.uniform(-1, 3) * rng.normal(size=2) * [model != "axisymmetric", 1]
        case, words = moved(case, scale=scale, shift=tuple(shift)), [*words, "scaled and shifted"]
    case = replace(
        case,
        model=str(model),
        drive=case.drive if model == "antiplane" else "settling",
        flow_index=round(rng.uniform(0.3, 1.8), 2) if rng.random() < 0.35 else 1.0,
    )
    buoyancies = [particle.buoyancy for particle in case.particles]
    traits = {
        "pressure drive": case.drive == "pressure",
        "locked": case.motion == "locked" and len(buoyancies) > 1,
        "walls": case.walls,
        "mixed buoyancy": case.drive == "settling" and min(buoyancies) < 0 < max(buoyancies),
        "flow index not 1": case.flow_index != 1,
        "non-convex container": case.container.to_shapely().convex_hull.area > 1.001 * case.container.area,
    }
    return case, [case.model, *words, *(word for word, holds in traits.items() if holds)]


def _with_disc(rng, case, kind):
    """Add a particle that all but touches its nearest solid, or a tiny one, or a plain one."""
    solids = shapely.union_all([shape.to_shapely().exterior for shape in (case.container, *case.bodies)])
    while True:
        center = rng.random(2)
        room = solids.distance(shapely.Point(center))
        radii = {
            "near contact": room - 10 ** rng.uniform(-4, -2),
            "tiny particle": 10 ** rng.uniform(-4, -2.5),
        }
        with contextlib.suppress(fs.InputError):
            return replace(case, particles=[*case.particles, fs.Disc(center, radii.get(kind, room / 2))])


def _on_the_axis(rng):
    """One or two bodies of revolution in a vessel. The second may be light, locked to the first or fixed."""
    while True:
        with contextlib.suppress(fs.InputError):
            first, second = (_symmetric(rng, rng.uniform(-0.6, 0.6), rng.uniform(0.1, 0.35)) for _ in "12")
            others = [([], []), ([fs.Particle(second, rng.uniform(-1, 1))], []), ([], [second])]
            particles, walls = others[rng.choice(3, p=[0.5, 0.35, 0.15])]
            motion = "locked" if rng.random() < 0.25 else "free"
            return fs.Case(_symmetric(rng, 0.0, 1.0), [first, *particles], walls, motion=motion)


def _symmetric(rng, height, radius):
    """A sphere, spheroid, cylinder, spherical sector or turned profile, which may be a cone or waisted."""
    center, half = np.array([0, height]), radius * rng.uniform(0.4, 1, 2)
    angle, count = rng.uniform(60, 320), rng.integers(1, 4)
    side = center + np.column_stack(
        [radius * rng.uniform(0.4, 1, count), np.linspace(-1, 0.5, count) * half[1]]
    )
    shapes = (
        fs.Disc(center, radius),
        fs.Ellipse(center, half),
        fs.Rectangle(center - half, center + half),
        fs.Sector(center, radius, angle, 90 - angle / 2),
        fs.Polygon([*side, (0, height + half[1]), *(side[::-1] * [-1, 1])]),
    )
    return shapes[rng.integers(len(shapes))]
