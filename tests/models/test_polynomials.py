"""The integrals behind the bounds never fall short."""

import numpy as np
import pytest

from femsettle.models.polynomials import Field, bernstein, lattice


@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize("radial", [False, True])
@pytest.mark.parametrize(
    ("power", "threshold"), [(1, 0), (1.2, 0), (2, 0), (3, 0), (6, 0.8), (2, 0.8), (1.5, 0.8)]
)
def test_the_rules_of_the_bounds_never_fall_short(degree, radial, power, threshold):
    rng = np.random.default_rng(1)
    corners = (
        rng.uniform(size=(40, 3)) * (rng.uniform(size=(40, 3)) > [0.5, 0.5, 0])
        if radial
        else np.ones((40, 3))
    )
    measure = corners @ bernstein(1, lattice(degree)).T
    field = Field(rng.normal(size=(*measure.shape, 3)) * measure[..., None], measure, np.ones(40))
    up = np.array([(i + 1 / 3, j + 1 / 3) for i in range(100) for j in range(100 - i)])
    places = np.vstack([up, (up + 1 / 3)[up.sum(axis=1) < 99]]) / 100
    sizes = np.linalg.norm(field.at(places), axis=-1)
    exact = (corners @ bernstein(1, places).T * (sizes - threshold).clip(0) ** power).mean(axis=1)
    found = field.integral(power, threshold)
    assert (found >= exact * (1 - 1e-5)).all() and field.peak >= sizes.max()
    if degree == 1 or power == 1:  # random cubics are too wild for high powers
        assert found.sum() == pytest.approx(exact.sum(), rel=0.1)
