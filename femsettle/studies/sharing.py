"""Share the independent parts of a job out over the ranks."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from femsettle.parallel import in_teams
from femsettle.results import CriticalResult

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

BRACKET_COST, GRID_COST = 1.0, 1.0
"""Rough times of the anti-plane upper bound and of a grid of 256, where that of a flow at 0.9·Y_c is 1."""


class Part(NamedTuple):
    """A piece of work that is collective over the ranks that it is given, and its rough time."""

    task: Callable[[Intracomm], dict[str, Any]]
    cost: float


def flow_cost(critical: CriticalResult, yield_number: float) -> float:
    """Return the rough time of a flow."""
    if yield_number >= critical.value:
        return 1e-3
    return (0.1 / max(1 - yield_number / critical.value, 1e-3)) ** 0.5 * (1 if yield_number else 0.3)


def share_out(parts: Sequence[Part], comm: Intracomm, *, in_batches: bool) -> Iterator[list[dict[str, Any]]]:
    """Yield the parts' results on every rank, as they become known.

    One rank takes the parts in turn. Several meet only at the end, or if `in_batches` after about twice the
    time of the dearest part.
    """
    limit = 0.0 if comm.size == 1 else 2.0 * comm.size * max((part.cost for part in parts), default=0.0)
    batch: list[Part] = []
    for index, part in enumerate(parts):
        batch.append(part)
        cost = sum(each.cost for each in (*batch, *parts[index + 1 : index + 2]))
        if index + 1 == len(parts) or (cost > limit and (in_batches or comm.size == 1)):
            jobs = [partial(_in_turn, queue) for queue in _queues(batch, comm.size)]
            yield [result for results in in_teams(comm, jobs) for result in results]
            batch = []


def _queues(parts: Sequence[Part], ranks: int) -> list[list[Part]]:
    """Give each part, from the dearest down, to the queue that is shortest."""
    queues: list[list[Part]] = [[] for _ in range(min(ranks, len(parts)))]
    for part in sorted(parts, key=lambda part: -part.cost):
        min(queues, key=lambda queue: sum(each.cost for each in queue)).append(part)
    return queues


def _in_turn(queue: Sequence[Part], team: Intracomm) -> list[dict[str, Any]]:
    return [part.task(team) for part in queue]
