"""The checks that stand between the search and a reported bound."""

import numpy as np
import pytest
from geometries import SQUARE

import femsettle as fs
from femsettle.geometry.chain import Chain
from femsettle.limit import exact_limit
from femsettle.limit.arcs import exact
from femsettle.limit.arcs.clearance import points_in_solids
from femsettle.limit.arcs.levels import Loop
from femsettle.limit.arcs.obstacles import is_blocked
from femsettle.limit.arcs.solids import Solids
from femsettle.limit.arcs.splines import boundary
from femsettle.limit.arcs.winding import winding_numbers

BOX = fs.Rectangle((-0.5, -0.5), (0.5, 0.5))
CASE = fs.Case(BOX, [fs.Disc((-0.2, 0), 0.1)], [fs.Rectangle((0.1, -0.1), (0.3, 0.1))])


def piece(start, end, sweep=0.0):
    return Chain(np.array([start], dtype=float), np.array([end], dtype=float), np.array([sweep], dtype=float))


def circle(center, radius):
    chain = boundary(fs.Disc(center, radius), 0, around=True)
    return Loop(chain, np.ones(2, dtype=bool), np.zeros(2, dtype=int))


@pytest.mark.parametrize(
    ("start", "end", "sweep", "crosses"),
    [
        ((-0.4, 0.1), (0.4, 0.1), 0, False),  # grazes the disc and runs along the square
        ((-0.4, 0.1 - 1e-9), (0, 0.1 - 1e-9), 0, True),
        ((0, -0.2), (0.4, 0.2), 0, True),  # through two corners
        ((-0.2, 0.1), (-0.2, -0.1), np.pi, False),
        ((-0.2, 0.1), (-0.2, -0.1), 3, True),
        ((0.45, -0.2), (0.45, 0.2), 2, True),  # bulges through the container's wall
        ((0.45, 0.2), (0.45, -0.2), 2, False),
    ],
)
def test_both_checks_tell_touching_from_crossing(start, end, sweep, crosses):
    solids = Solids(CASE, 1e-9)
    assert bool(len(points_in_solids(piece(start, end, sweep), solids.chain))) == crosses
    assert is_blocked(*solids.tree, np.array([1]), *map(float, (*start, *end, sweep))) == crosses


def test_both_checks_agree_on_random_arcs():
    solids, rng = Solids(CASE, 1e-9), np.random.default_rng(0)
    verdicts = []
    for start, end, sweep in zip(
        *rng.uniform(-0.5, 0.5, (2, 300, 2)), rng.uniform(0, np.pi, 300), strict=True
    ):
        if winding_numbers(solids.chain, start[None])[0] == -1:
            verdicts.append(is_blocked(*solids.tree, np.array([1]), *start, *end, sweep))
            assert verdicts[-1] == bool(len(points_in_solids(piece(start, end, sweep), solids.chain)))
    assert 50 < sum(verdicts) < len(verdicts) - 50


@pytest.mark.parametrize(
    ("sinking", "complaint"),
    [(circle((-0.2, 0), 0.1 - 1e-8), "crosses a solid"), (circle((0, 0), 0.35), "move a wall")],
)
def test_bad_curves_are_an_error_and_never_a_bound(monkeypatch, sinking, complaint):
    monkeypatch.setattr(exact, "level_sets", lambda *_: ([sinking], [circle((0.4, 0.4), 0.05)]))
    with pytest.raises(fs.SolverError, match=complaint):
        exact_limit(CASE)


def test_winding_numbers_of_points_on_chords():
    chain = boundary(fs.Disc((0, 0), 1), 0, around=True)
    points = np.array([(0, 0), (0.5, 0), (0, 0.99), (0, -0.99), (1.01, 0), (0, -1.01), (0.8, 0.8)])
    assert winding_numbers(chain, points).tolist() == [1, 1, 1, 1, 0, 0, 0]


@pytest.mark.parametrize("around", [True, False])
@pytest.mark.parametrize("width", [0.002, 0.3, 0.999])
def test_a_spline_keeps_to_its_side_of_the_ellipse(width, around):
    chain = boundary(fs.Ellipse((0, 0), (1, width)), 1e-7, around=around)
    points = chain.at(np.arange(len(chain))[:, None], np.linspace(0, 1, 101)[None])
    excess = (np.hypot(points[..., 0], points[..., 1] / width) - 1) * (1 if around else -1)
    assert 0 < excess.min() < excess.max() < 1.1e-7
    assert exact_limit(fs.Case(SQUARE, [fs.Ellipse((0.5, 0.5), (0.3, 0.3 * width))]), tol=1e-6).converged
