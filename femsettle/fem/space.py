"""DOLFINx's distributed P2 space, with some values tied together or fixed, and its gradient operator."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from femsettle.arrays import Floats, Ints, left
from femsettle.fem import kernels
from femsettle.meshing.backend import MPI, PETSc, dolfinx
from femsettle.meshing.distribute import distribute
from femsettle.meshing.mesh import Mesh, barycentric_slopes

FREE, FIXED = -1, -2


class Space:
    """One rank's share of the quadratic functions on a mesh."""

    def __init__(self, comm: MPI.Intracomm, mesh: Mesh) -> None:
        self.comm, self.mesh = comm, mesh
        domain = distribute(comm, mesh.points, mesh.cells)
        self.functions = dolfinx.fem.functionspace(domain, ("Lagrange", 2))
        count = domain.topology.index_map(2).size_local
        self.cells: Ints = np.array(domain.topology.original_cell_index[:count])
        """This rank's cells, as indices into the whole mesh."""
        self.dofs: Ints = self.functions.dofmap.list[:count]

    def total(self, values: Any) -> Any:
        """Return the sum over ranks of a number or an array."""
        if self.comm.size == 1:
            return values
        result = np.array(values, dtype=float)
        self.comm.Allreduce(MPI.IN_PLACE, result)
        return result[()]

    def largest(self, value: float) -> float:
        """Return the maximum over ranks."""
        return float(value if self.comm.size == 1 else self.comm.allreduce(value, MPI.MAX))

    def gather(self, values: Floats) -> Floats:
        """Return values on this rank's cells as values on all cells, in the order of the whole mesh."""
        whole = np.zeros((len(self.mesh.cells), *values.shape[1:]))
        whole[self.cells] = values
        return self.total(whole)


class Gradient:
    """The map B from unknowns to gradients at the points of this rank's cells.

    `labels` gives, for the six nodes of each cell of the whole mesh, FREE, FIXED (zero) or the number of
    a group whose nodes share one unknown. This is the prolongation, applied once to the indices.
    A vector holds the unknowns that this rank owns; the last rank owns the groups, at the end.
    """

    def __init__(self, space: Space, points: Floats, labels: Ints, *, turned: bool = False) -> None:
        self.space = space
        self.corners = points[space.mesh.cells[space.cells]]
        slopes, self.areas = barycentric_slopes(self.corners)
        self.slopes = left(slopes) if turned else slopes
        self.weights = self.areas[:, None] * kernels.RULE
        self._number(labels[space.cells], max(int(labels.max()) + 1, 0))

    def __call__(self, x: Floats) -> Floats:
        """Return Bx, as (cells, 4, 2)."""
        return kernels.gradient(self.dofs, self.slopes, self.spread(x))

    def adjoint(self, field: Floats, weights: Floats) -> Floats:
        """Return Bᵀ(weights·field)."""
        return self.collect(kernels.adjoint(self.dofs, self.slopes, weights, field, len(self.indices) + 1))

    def spread(self, x: Floats) -> Floats:
        """Return the owned unknowns, then those of other ranks that these cells use, then a zero."""
        local = np.zeros(len(self.indices) + 1)
        local[: self.size] = x
        self._exchange(local, PETSc.InsertMode.INSERT, PETSc.ScatterMode.FORWARD)
        return local

    def collect(self, local: Floats) -> Floats:
        """Return the adjoint of `spread`: each rank's contributions, summed at the owner."""
        self._exchange(local, PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
        return local[: self.size]

    def nodal(self, x: Floats) -> Floats:
        """Return the values at the six nodes of each of this rank's cells."""
        return self.spread(x)[self.dofs]

    def group_values(self, x: Floats) -> Floats:
        """Return the unknown of each group."""
        return self.spread(x)[self.groups]

    @cached_property
    def _ghosted(self) -> Any:
        ghosts = self.indices[self.size :]
        return PETSc.Vec().createGhost(ghosts, (self.size, PETSc.DECIDE), comm=self.space.comm)

    def _exchange(self, local: Floats, insert: Any, direction: Any) -> None:
        if self.space.comm.size > 1:
            with self._ghosted.localForm() as form:
                form.array[:] = local[:-1]
            self._ghosted.ghostUpdate(insert, direction)
            with self._ghosted.localForm() as form:
                local[:-1] = form.array_r

    def _number(self, labels: Ints, groups: int) -> None:
        comm, index_map = self.space.comm, self.space.functions.dofmap.index_map
        label = np.full(index_map.size_local + index_map.num_ghosts, FIXED)
        label[self.space.dofs] = labels
        free = np.flatnonzero(label == FREE)
        owned, foreign = free[free < index_map.size_local], free[free >= index_map.size_local]
        counts = comm.allgather(len(owned))
        numbers = dolfinx.la.vector(index_map, dtype=np.int64)
        numbers.array[owned] = sum(counts[: comm.rank]) + np.arange(len(owned))
        numbers.scatter_forward()
        self.size = len(owned) + (groups if comm.rank == comm.size - 1 else 0)
        self.groups = len(owned) + np.arange(groups)
        parts = [numbers.array[owned], sum(counts) + np.arange(groups), numbers.array[foreign]]
        self.indices = np.concatenate(parts).astype(PETSc.IntType)
        """The global index of each entry of `spread`."""
        local = np.where(label == FIXED, len(self.indices), len(owned) + label)
        local[owned], local[foreign] = np.arange(len(owned)), len(owned) + groups + np.arange(len(foreign))
        self.dofs = local[self.space.dofs].astype(np.int32)
