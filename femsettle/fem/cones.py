"""Pointwise algebra of interior steps on the cones s₀ ≥ |(s₁, s₂)|.

The Nesterov–Todd scaling of a pair (s, y) is W = η·[[w₀, wᵀ], [w, I + wwᵀ/(1 + w₀)]], with Wy = W⁻¹s; it
is stored as (w₀, w₁, w₂, 1/η). A step satisfies Δy = ρ − W⁻²Δs. The radius s₀ answers to the multiplier by
Δs₀ = compliance·Δy₀ + lag, and both are zero where the radius is fixed. With Δs₀ eliminated, the vector
parts obey y + Δy = force − D·Δs.

The loops are written to vectorise: s, y, ρ and W are (components, points), and the fields that pass to and
from the cell loops are flat.
"""

import math

import numpy as np

from femsettle.arrays import Floats
from femsettle.jit import cached_njit

Triple = tuple[float, float, float]
vectorised = cached_njit(error_model="numpy", nogil=True, fastmath={"contract", "arcp", "nsz"})


@vectorised
def _size(a: float, b: float, c: float) -> float:
    return math.sqrt(a * a - (b * b + c * c))


@vectorised
def _boost(w0: float, w1: float, w2: float, eta: float, a: float, b: float, c: float) -> Triple:
    along = w1 * b + w2 * c
    shift = a + along / (1 + w0)
    return eta * (w0 * a + along), eta * (b + shift * w1), eta * (c + shift * w2)


@vectorised
def _reach(x0: float, x1: float, x2: float, d0: float, d1: float, d2: float) -> float:
    """Return 1/t for the t at which x + t·d leaves the cone."""
    size = _size(x0, x1, x2)
    axial = (x0 * d0 - x1 * d1 - x2 * d2) / size
    factor = (axial + d0) / (x0 + size)
    a, b = d1 - factor * x1, d2 - factor * x2
    return (math.sqrt(a * a + b * b) - axial) / size


@vectorised
def scale(s: Floats, y: Floats, w: Floats) -> None:
    """Write the scalings into w."""
    for p in range(s.shape[1]):
        size_s, size_y = _size(s[0, p], s[1, p], s[2, p]), _size(y[0, p], y[1, p], y[2, p])
        product = (s[0, p] * y[0, p] + s[1, p] * y[1, p] + s[2, p] * y[2, p]) / size_s / size_y
        unit = 1 / math.sqrt(2 + 2 * product)
        w1, w2 = unit * (s[1, p] / size_s - y[1, p] / size_y), unit * (s[2, p] / size_s - y[2, p] / size_y)
        w[0, p], w[1, p], w[2, p], w[3, p] = (
            math.sqrt(1 + w1 * w1 + w2 * w2),
            w1,
            w2,
            math.sqrt(size_y / size_s),
        )


@vectorised
def tensors(w: Floats, compliance: Floats) -> Floats:
    """Return D."""
    out = np.empty(3 * w.shape[1])
    for p in range(w.shape[1]):
        w1, w2, stiff = w[1, p], w[2, p], w[3, p] * w[3, p]
        give = compliance[p] * stiff
        beta = 2 * (1 - give) / (1 + give * (1 + 2 * (w1 * w1 + w2 * w2)))
        out[3 * p], out[3 * p + 1] = stiff * (1 + beta * w1 * w1), stiff * beta * w1 * w2
        out[3 * p + 2] = stiff * (1 + beta * w2 * w2)
    return out


@vectorised
def force(w: Floats, y: Floats, rho: Floats, compliance: Floats, lag: Floats) -> Floats:
    """Return the vector part of y + Δy for a step that leaves the vector part of s alone."""
    out = np.empty(2 * w.shape[1])
    for p in range(w.shape[1]):
        w0, stiff = w[0, p], w[3, p] * w[3, p]
        radius = (compliance[p] * rho[0, p] + lag[p]) / (1 + compliance[p] * stiff * (2 * w0 * w0 - 1))
        pull = 2 * stiff * w0 * radius
        out[2 * p], out[2 * p + 1] = (
            y[1, p] + rho[1, p] + pull * w[1, p],
            y[2, p] + rho[2, p] + pull * w[2, p],
        )
    return out


@vectorised
def direction(
    w: Floats, rho: Floats, compliance: Floats, lag: Floats, change: Floats, ds: Floats, dy: Floats
) -> None:
    """Write Δs and Δy, given the vector part of Δs."""
    for p in range(w.shape[1]):
        w0, stiff = w[0, p], w[3, p] * w[3, p]
        along = w[1, p] * change[2 * p] + w[2, p] * change[2 * p + 1]
        radius = compliance[p] * (rho[0, p] + 2 * stiff * w0 * along) + lag[p]
        ds[0, p] = radius / (1 + compliance[p] * stiff * (2 * w0 * w0 - 1))
        ds[1, p], ds[2, p] = change[2 * p], change[2 * p + 1]
    for p in range(w.shape[1]):
        stiff = w[3, p] * w[3, p]
        across = 2 * (w[0, p] * ds[0, p] - w[1, p] * ds[1, p] - w[2, p] * ds[2, p])
        dy[0, p] = rho[0, p] - stiff * (w[0, p] * across - ds[0, p])
        dy[1, p] = rho[1, p] - stiff * (ds[1, p] - w[1, p] * across)
        dy[2, p] = rho[2, p] - stiff * (ds[2, p] - w[2, p] * across)


@vectorised
def reaches(x: Floats, dx: Floats) -> Floats:
    """Return 1/t for the t at which each x + t·dx leaves its cone; it is negative if there is none."""
    out = np.empty(x.shape[1])
    for p in range(x.shape[1]):
        out[p] = _reach(x[0, p], x[1, p], x[2, p], dx[0, p], dx[1, p], dx[2, p])
    return out


@vectorised
def aim(w: Floats, y: Floats, ds: Floats, dy: Floats, target: float, rho: Floats) -> None:
    """Write ρ for Mehrotra's corrector, after the affine step (ds, dy)."""
    for p in range(w.shape[1]):
        w0, w1, w2, inverse = w[0, p], w[1, p], w[2, p], w[3, p]
        l0, l1, l2 = _boost(w0, w1, w2, 1 / inverse, y[0, p], y[1, p], y[2, p])
        a0, a1, a2 = _boost(w0, -w1, -w2, inverse, ds[0, p], ds[1, p], ds[2, p])
        b0, b1, b2 = _boost(w0, w1, w2, 1 / inverse, dy[0, p], dy[1, p], dy[2, p])
        r0, r1, r2 = target - (a0 * b0 + a1 * b1 + a2 * b2), -(a0 * b1 + b0 * a1), -(a0 * b2 + b0 * a2)
        x0 = (l0 * r0 - l1 * r1 - l2 * r2) / (l0 * l0 - (l1 * l1 + l2 * l2))
        x0, x1, x2 = _boost(w0, -w1, -w2, inverse, x0, (r1 - x0 * l1) / l0, (r2 - x0 * l2) / l0)
        rho[0, p], rho[1, p], rho[2, p] = x0 - y[0, p], x1 - y[1, p], x2 - y[2, p]


@vectorised
def approach(x: Floats, dx: Floats, reach: Floats, keep: float) -> None:
    """Move each x by dx, or less, so that the share `keep` of the way to the cone's boundary is left."""
    for i in range(3):
        for p in range(x.shape[1]):
            x[i, p] += dx[i, p] * (1 - keep) / max(reach[p], 1 - keep)


@vectorised
def lift(x: Floats, dx: Floats, keep: float) -> None:
    """Move each x by dx. Then raise x₀ to keep that share of its margin, and to mirror any overshoot."""
    for p in range(x.shape[1]):
        margin = x[0, p] - math.sqrt(x[1, p] * x[1, p] + x[2, p] * x[2, p])
        radius, a, b = x[0, p] + dx[0, p], x[1, p] + dx[1, p], x[2, p] + dx[2, p]
        size = math.sqrt(a * a + b * b)
        x[0, p], x[1, p], x[2, p] = size + max(abs(radius - size), keep * margin), a, b
