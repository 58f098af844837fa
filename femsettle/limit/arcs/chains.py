"""Directed segments and circular arcs in bulk: their lengths, areas and winding numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femsettle.arrays import Floats, Ints, left, norm
from femsettle.geometry.outline import Pieces


@dataclass(frozen=True, eq=False)
class Chain:
    """Pieces from `starts` to `ends` that turn left by `sweeps`, at most a half turn either way."""

    starts: Floats
    ends: Floats
    sweeps: Floats

    @classmethod
    def closed(cls, points: Floats, sweeps: Floats) -> Chain:
        """Join each point to the next, and the last to the first."""
        return cls(points, np.concatenate([points[1:], points[:1]]), sweeps)

    @classmethod
    def joined(cls, chains: Sequence[Chain]) -> Chain:
        """Return the pieces of all these chains."""
        return cls(
            np.concatenate([np.empty((0, 2)), *(chain.starts for chain in chains)]),
            np.concatenate([np.empty((0, 2)), *(chain.ends for chain in chains)]),
            np.concatenate([np.empty(0), *(chain.sweeps for chain in chains)]),
        )

    def __len__(self) -> int:
        return len(self.sweeps)

    def __getitem__(self, index: np.ndarray) -> Chain:
        return Chain(self.starts[index], self.ends[index], self.sweeps[index])

    @cached_property
    def chords(self) -> Floats:
        """From each start to its end."""
        return self.ends - self.starts

    @cached_property
    def lengths(self) -> Floats:
        """The length of each piece."""
        return norm(self.chords) / np.sinc(self.sweeps / (2 * np.pi))

    @cached_property
    def middles(self) -> Floats:
        """The point half way along each piece."""
        return (self.starts + self.ends - left(self.chords) * np.tan(self.sweeps / 4)[:, None]) / 2

    def at(self, piece: Ints, fraction: Floats) -> Floats:
        """Return the points at these fractions of these pieces."""
        return Pieces(self.starts, self.chords, left(self.chords), self.sweeps).at(piece, fraction)

    def tangents(self, fraction: float) -> Floats:
        """Return the unit tangents at one fraction of every piece."""
        return turned(self.chords / norm(self.chords)[:, None], (fraction - 0.5) * self.sweeps)

    def areas(self, floor: float) -> Floats:
        """Return −∫(y − floor) dx for each piece. Round a closed curve, these add up to its signed area."""
        sweep = self.sweeps
        small = np.abs(sweep) < 0.03
        safe, square = np.where(small, 1.0, sweep), sweep * sweep
        series = sweep * (1 - square / 20 * (1 - square / 42)) / 12
        caps = self.lengths**2 * np.where(small, series, (safe - np.sin(safe)) / (2 * safe * safe))
        return caps - ((self.starts[:, 1] - floor) + (self.ends[:, 1] - floor)) / 2 * self.chords[:, 0]

    def boxes(self, margin: float = 0.0) -> Floats:
        """Return a box round each piece: least x and y, then greatest x and y."""
        rise = self.middles - (self.starts + self.ends) / 2
        low = np.minimum(self.starts, self.ends) + np.minimum(rise, 0)
        high = np.maximum(self.starts, self.ends) + np.maximum(rise, 0)
        return np.hstack([low - margin, high + margin])

    def frames(self) -> Floats:
        """Return rows of midpoint x and y, tangent there, length and sweep: the form that kernels take."""
        return np.column_stack([self.middles, self.tangents(0.5), self.lengths, self.sweeps])

    def winding(self, points: Floats, weights: Floats | None = None) -> Floats:
        """Return the winding number about each point, if the pieces form closed curves with these weights."""
        return self._crossings(points, np.ones(len(self)) if weights is None else weights, per_point=True)

    def enclosed(self, points: Floats, weights: Floats) -> Floats:
        """Return a share for each piece. Round a closed curve, these add up to Σ weight·winding."""
        return self._crossings(points, weights, per_point=False)

    def _crossings(self, points: Floats, weights: Floats, per_point: bool) -> Floats:
        from femsettle.limit.arcs.winding import sum_crossings  # Numba is slow to import

        arrays = (self.starts, self.ends, self.sweeps, points, weights)
        order = np.argsort(points[:, 0], kind="stable")
        return sum_crossings(*(np.ascontiguousarray(a, dtype=float) for a in arrays), order, per_point)


def turned(vectors: Floats, angles: Floats) -> Floats:
    """Return plane vectors turned counter-clockwise."""
    return vectors * np.cos(angles)[..., None] + left(vectors) * np.sin(angles)[..., None]
