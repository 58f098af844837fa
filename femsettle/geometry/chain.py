"""Pieces that are all segments or circular arcs, and so have lengths and tangents in closed form."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from femsettle.arrays import Floats, left, norm
from femsettle.geometry.outline import Pieces


class Chain(Pieces):
    """Pieces from `starts` to `ends` that turn left by `sweeps`, at most a half turn either way.

    The ends are stored, not computed, so that pieces which meet share their point to the last bit.
    """

    ends: Floats

    def __init__(self, starts: Floats, ends: Floats, sweeps: Floats) -> None:
        vars(self).update(starts=starts, ends=ends, sweeps=sweeps)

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

    def __getitem__(self, index: np.ndarray | slice) -> Chain:
        return Chain(self.starts[index], self.ends[index], self.sweeps[index])

    @property
    def chords(self) -> Floats:
        """From each start to its end."""
        return self.ends - self.starts

    @property
    def conjugates(self) -> Floats:
        """The chords, turned a quarter turn to the left."""
        return left(self.chords)

    @cached_property
    def lengths(self) -> Floats:
        """The length of each piece."""
        return norm(self.chords) / np.sinc(self.sweeps / (2 * np.pi))

    @cached_property
    def middles(self) -> Floats:
        """The point half way along each piece."""
        return (self.starts + self.ends - self.conjugates * np.tan(self.sweeps / 4)[:, None]) / 2

    def tangents(self, fraction: float) -> Floats:
        """Return the unit tangents at one fraction of every piece."""
        return turned(self.chords / norm(self.chords)[:, None], (fraction - 0.5) * self.sweeps)

    def areas(self, floor: float) -> Floats:
        """Return −∫(y − floor) dx for each piece. Round a closed curve, these add up to its signed area."""
        heights = ((self.starts[:, 1] - floor) + (self.ends[:, 1] - floor)) / 2
        return self.cap_areas - heights * (self.ends[:, 0] - self.starts[:, 0])

    def boxes(self, margin: float = 0.0) -> Floats:
        """Return a box round each piece: least x and y, then greatest x and y."""
        rise = self.middles - (self.starts + self.ends) / 2
        low = np.minimum(self.starts, self.ends) + np.minimum(rise, 0)
        high = np.maximum(self.starts, self.ends) + np.maximum(rise, 0)
        return np.hstack([low - margin, high + margin])


def turned(vectors: Floats, angles: Floats) -> Floats:
    """Return plane vectors turned counter-clockwise."""
    return vectors * np.cos(angles)[..., None] + left(vectors) * np.sin(angles)[..., None]
