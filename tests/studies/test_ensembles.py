"""Random packings and the statistics of their Y_c."""

import dataclasses

import numpy as np
import pytest
import shapely
from geometries import SQUARE

import femsettle as fs
from femsettle.results import EnsembleResult, Sample


def least_gap(case):
    shapes = [shapely.Polygon(body.outline.polygon(2e-3)) for body in case.bodies]
    rim = shapely.LinearRing(case.container.outline.polygon(2e-3))
    pairs = [(a, b) for i, a in enumerate(shapes[: len(case.particles)]) for b in [*shapes[i + 1 :], rim]]
    return min(a.distance(b) for a, b in pairs)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("l_container", {"count": 9, "fraction": 0.35, "spread": 0.4}),
        ("fixed_wall", {"count": 8, "fraction": 0.3, "shape": "triangle"}),
        ("pacman", {"count": 4, "fraction": 0.25}),
        ("duct_annulus", {"count": 5, "fraction": 0.2}),
        ("heavy_and_light", {"count": 6}),
    ],
)
def test_packings_have_the_count_fraction_and_gap(name, options):
    given = fs.example(name)
    result = fs.ensemble(given, samples=2, gap=0.02, **options)
    for sample in result.samples:
        case = result.arrangement(sample.index)
        solid = case.particle_areas.sum()
        assert (len(case.particles), case.walls, case.drive) == (options["count"], given.walls, given.drive)
        assert solid / (solid + case.fluid_area) == pytest.approx(result.settings["fraction"])
        assert least_gap(case) > 0.02 - 1e-6
        assert sample.critical == pytest.approx(fs.critical(case, method="arcs").value, rel=1e-6)
    assert result.settings["fraction"] == options.get("fraction", result.settings["fraction"])


def test_a_fraction_alone_keeps_the_size():
    result = fs.ensemble(fs.Case(SQUARE, [fs.Disc((0.5, 0.5), 0.05)]), samples=1, fraction=0.2)
    assert result.settings["count"] == 25
    assert result.arrangement(0).particles[0].shape.radius == pytest.approx(0.05, rel=0.02)


def test_sizes_have_the_spread_and_places_are_uniform():
    discs = fs.ensemble(SQUARE, samples=1, count=400, fraction=0.1, spread=0.3).arrangement(0).bodies
    radii, centers = np.array([d.radius for d in discs]), np.array([d.center for d in discs])
    assert radii.std() / radii.mean() == pytest.approx(0.3, abs=0.04)
    assert np.histogram2d(*centers.T, 2, [(0, 1), (0, 1)])[0] == pytest.approx(100, abs=30)


def test_samples_depend_on_the_seed_alone_and_resume():
    steps = []
    whole = fs.ensemble(SQUARE, samples=6, count=4, on_step=steps.append)
    assert steps[-1] == whole and len(steps[0].samples) == 1
    marked = dataclasses.replace(steps[0], samples=(Sample(0, 7.0),))
    resumed = fs.ensemble(SQUARE, samples=6, count=4, resume=marked)
    assert resumed.samples == (Sample(0, 7.0), *whole.samples[1:])
    assert fs.ensemble(SQUARE, samples=6, count=4, seed=1).values.tolist() != whole.values.tolist()
    with pytest.raises(fs.InputError, match="other options"):
        fs.ensemble(SQUARE, samples=6, count=4, seed=1, resume=whole)


def test_the_picture_of_samples_that_are_all_alike(tmp_path):
    result = fs.ensemble(fs.Disc((0, 0), 1), samples=3, count=1, fraction=0.01, gap=0.7)
    assert result.values == pytest.approx(0.1 * 0.9 / 2)
    histogram = result.plot(tmp_path / "ensemble.png").axes[1]
    assert sum(bar.get_height() for bar in histogram.containers[0]) == 3


def with_values(values):
    samples = tuple(Sample(i, value, "lost" if value is None else None) for i, value in enumerate(values))
    return EnsembleResult(case=None, settings={}, samples=samples)


@pytest.mark.parametrize("probability", [0.05, 0.5, 0.95])
def test_intervals_cover_the_true_quantile(probability):
    draws = np.random.default_rng(0).random((600, 120))
    intervals = [with_values(draw).quantile(probability, confidence=0.9) for draw in draws]
    assert 0.89 < np.mean([q.lower <= probability <= q.upper for q in intervals]) < 0.98


def test_intervals_are_open_when_samples_are_few_and_wider_when_some_fail():
    assert with_values(range(50)).quantile(0.99).upper is None
    values = [float(v) for v in range(100)]
    whole, partial = with_values(values).quantile(0.5), with_values([None] * 3 + values[3:]).quantile(0.5)
    assert (whole.lower, whole.value, whole.upper) == (39, 49, 60)
    assert (partial.lower, partial.upper) == (39, 63)


def test_a_failed_sample_is_reported():
    """In a slot, the larger of the sizes that some samples draw do not fit."""
    result = fs.ensemble(fs.Rectangle((0, 0), (9, 1)), samples=4, count=2, fraction=0.12, spread=0.3, seed=7)
    assert len(result.samples) == 4 and 0 < len(result.failures) < 4 and not result.converged
    assert "found a place" in result.failures[0].failure
    assert "FAILED" in result.summary()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 300, "fraction": 0.7}, "only .* of 300 particles found a place"),
        ({"fraction": 20}, "not a percentage"),
        ({"count": 0}, "count"),
        ({"samples": 0}, "samples"),
        ({"spread": -1}, "spread"),
        ({"gap": -1}, "gap"),
        ({"seed": -1}, "seed"),
        ({"shape": "star"}, "shape"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(fs.InputError, match=message):
        fs.ensemble(SQUARE, **options)
