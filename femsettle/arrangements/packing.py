"""Random sequential addition: each particle in turn goes to a uniformly random place where it fits."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from femsettle.arrangements.room import Body, Room
from femsettle.arrays import Floats

_ATTEMPTS = 20_000


class Packing:
    """The particles placed so far."""

    def __init__(self, room: Room, gap: float, capacity: int) -> None:
        self._room, self._gap, self._count = room, gap, 0
        self._cores = np.empty(capacity, dtype=object)
        self._centers, self._radii, self._circumradii = np.empty((capacity, 2)), *np.empty((2, capacity))

    def add(self, body: Body, center: Floats, degrees: float = 0.0) -> None:
        """Record a particle."""
        i, self._count = self._count, self._count + 1
        self._cores[i] = body.cores(center[None], np.array([degrees]))[0]
        self._centers[i], self._radii[i], self._circumradii[i] = center, body.radius, body.circumradius

    def vacancies(self, body: Body, rng: np.random.Generator, *, turn: bool, batch: int = 8) -> Floats:
        """Return rows of x, y and angle where the body fits, from the first batch of trials that has any."""
        room, tried = self._room, 0
        while tried < _ATTEMPTS:
            centers = rng.uniform(room.low, room.high, (batch, 2))
            places = np.column_stack([centers, rng.uniform(0, 360, batch) * turn])
            if len(free := self._fitting(body, places)):
                return free
            tried += batch
            batch = min(4 * batch, 2048, max(8, 1_000_000 // (self._count + len(body.points))))
        return np.empty((0, 3))

    def _fitting(self, body: Body, places: Floats) -> Floats:
        room, margin, count = self._room, body.radius + self._gap, self._count
        near = (
            cdist(places[:, :2], self._centers[:count])
            <= body.circumradius + self._gap + self._circumradii[:count]
        )
        if body.radius:  # between discs, near is already too near
            kept = ~near[:, self._radii[:count] > 0].any(axis=1)
            places, near = places[kept], near[kept]
        cores = body.cores(places[:, :2], places[:, 2])
        fits = shapely.intersects(room.space, cores) & ~shapely.dwithin(room.boundary, cores, margin)
        trial, other = np.nonzero(near & fits[:, None])
        fits[trial[shapely.dwithin(cores[trial], self._cores[other], margin + self._radii[other])]] = False
        return places[fits]


def scatter(
    room: Room, bodies: Sequence[Body], gap: float, rng: np.random.Generator, *, turn: bool
) -> tuple[Floats | None, int]:
    """Place the bodies, largest first. Return rows of x, y and angle, or None, and the most that fitted."""
    order = np.argsort([-body.circumradius for body in bodies], kind="stable")
    places, most = np.empty((len(bodies), 3)), 0
    for _ in range(int(np.clip(300 // len(bodies), 2, 20))):
        packing = Packing(room, gap, len(bodies))
        for placed, i in enumerate(order):
            free = packing.vacancies(bodies[i], rng, turn=turn)
            if not len(free):
                most = max(most, placed)
                break
            places[i] = free[0]
            packing.add(bodies[i], free[0, :2], free[0, 2])
        else:
            return places, len(bodies)
        if most == 0:  # the largest body does not even fit alone
            break
    return None, most
