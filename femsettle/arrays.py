"""Array types and the plane vector algebra that all packages share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def cross(a: Floats, b: Floats) -> Floats:
    """Return a × b for plane vectors along the last axis."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def dot(a: Floats, b: Floats) -> Floats:
    """Return a · b for plane vectors along the last axis."""
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1]


def norm(a: Floats) -> Floats:
    """Return |a| for plane vectors along the last axis."""
    return np.sqrt(dot(a, a))


def lengths(a: Floats) -> Floats:
    """Return |a| for vectors of any size along the last axis."""
    return np.sqrt(np.einsum("...i,...i->...", a, a))


def left(a: Floats) -> Floats:
    """Return plane vectors turned a quarter turn counter-clockwise."""
    return np.stack([-a[..., 1], a[..., 0]], axis=-1)


def subdivide(counts: Ints) -> tuple[Ints, Ints]:
    """Cut item i into counts[i] parts. Return each part's item, and its number within that item."""
    items = np.repeat(np.arange(len(counts)), counts)
    return items, np.arange(len(items)) - np.repeat(np.cumsum(counts) - counts, counts)
