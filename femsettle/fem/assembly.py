"""Assembly of BᵀDB on pairs of cells, with the unknown on each pair's common edge eliminated.

This static condensation takes a quarter of the unknowns out of the sparse factorisation and adds almost no
entries. A patch is a pair or a cell left over. A pair's nodes are the first cell's (v, v, v, m, m), from the
vertex opposite the common edge, then the second cell's own (v, m, m), and last the common edge: the pivot.
Both cells run counter-clockwise, so the second meets the common vertices in reverse.
"""

from __future__ import annotations

import numpy as np

from femsettle.arrays import Floats, Ints
from femsettle.fem.kernels import kernel
from femsettle.fem.space import Gradient
from femsettle.meshing.backend import PETSc

_NODES = np.array([[0, 1, 2, 8, 3, 4], [5, 2, 1, 8, 6, 7], [0, 1, 2, 3, 4, 5]], dtype=np.uint8)
"""The places in a patch of the six nodes of a first, a second and a single cell."""
_SINGLE = 2


class Assembly:
    """One rank's share of the condensed matrix, and the maps between its unknowns and all of them."""

    def __init__(self, gradient: Gradient) -> None:
        self.gradient, fixed = gradient, len(gradient.indices)
        eligible = np.arange(fixed + 1) < gradient.size
        eligible[gradient.groups] = False
        self._sides, self._dofs = _patches(gradient.dofs, eligible)
        pivots = self._dofs[:, 8]
        self._kept = np.delete(np.arange(gradient.size), pivots[pivots < fixed])
        self.size = len(self._kept)
        numbers = np.zeros(gradient.size)
        numbers[self._kept] = (gradient.space.comm.exscan(self.size) or 0) + np.arange(self.size)
        indices = gradient.spread(numbers).astype(PETSc.IntType)
        rows, columns, self._slots = _pattern(np.ascontiguousarray(self._dofs[:, :8]), fixed)
        self.matrix = PETSc.Mat().create(gradient.space.comm)
        self.matrix.setSizes([(self.size, PETSc.DECIDE)] * 2)
        self.matrix.setType("aij")
        self.matrix.setPreallocationCOO(indices[rows], indices[columns])
        self._values, self._factors = np.empty(len(rows) + 1), np.zeros(self._dofs.shape)

    def assemble(self, tensors: Floats, weights: Floats) -> None:
        """Fill the matrix with the condensed Bᵀ(weights·tensors)B, which the two maps then belong to."""
        _condense(
            self._sides, self._slots, self.gradient.slopes, weights, tensors, self._values, self._factors
        )
        self.matrix.setValuesCOO(self._values[:-1])

    def reduce(self, load: Floats) -> Floats:
        """Return the right-hand side of the condensed system."""
        passed = np.zeros(len(self.gradient.indices) + 1)
        _pass_on(self._dofs, self._factors, load, passed)
        return (load + self.gradient.collect(passed))[self._kept]

    def expand(self, solution: Floats, load: Floats) -> Floats:
        """Return all unknowns, given the condensed system's solution for this load."""
        x = np.zeros(self.gradient.size)
        x[self._kept] = solution
        _substitute(self._dofs, self._factors, load, self.gradient.spread(x), x)
        return x


@kernel
def _patches(dofs: Ints, eligible: Ints) -> tuple[Ints, Ints]:
    """Pair cells greedily. Return each patch's two sides, as 3·cell + edge or −1, and its nine unknowns."""
    uses = np.full((len(eligible), 2), -1, dtype=np.int32)
    for side in range(3 * len(dofs)):
        edge = dofs[side // 3, 3 + side % 3]
        uses[edge, int(uses[edge, 0] >= 0)] = side
    sides = np.full((len(dofs), 2), -1, dtype=np.int32)
    nodes = np.full((len(dofs), 9), len(eligible) - 1, dtype=np.int32)
    taken, count = np.zeros(len(dofs), dtype=np.bool_), 0
    for c in range(len(dofs)):
        if taken[c]:
            continue
        sides[count, 0], taken[c] = 3 * c, True
        for i in range(3 if c else 0):  # the first cell stays single, so some unknown is always left
            other = uses[dofs[c, 3 + i], 1]
            if eligible[dofs[c, 3 + i]] and other >= 0 and not taken[other // 3]:
                sides[count, 0], sides[count, 1], taken[other // 3] = 3 * c + i, other, True
                break
        for side in range(2 if sides[count, 1] >= 0 else 1):
            cell, first = divmod(sides[count, side], 3)
            places = side if sides[count, 1] >= 0 else _SINGLE
            for i in range(6):
                nodes[count, _NODES[places, i]] = dofs[cell, i - i % 3 + (first + i) % 3]
        count += 1
    return sides[:count].copy(), nodes[:count].copy()


@kernel
def _condense(
    sides: Ints, slots: Ints, slopes: Floats, weights: Floats, tensors: Floats, out: Floats, factors: Floats
) -> None:
    """Write the entries into `out`. A patch's factors are its pivot's row over the pivot, then 1/pivot."""
    out[:] = 0.0
    half, patch = np.empty((6, 6)), np.empty((9, 9))
    for p in range(len(sides)):
        patch[:] = 0.0
        for side in range(2 if sides[p, 1] >= 0 else 1):
            _cell_matrix(slopes, weights, tensors, sides[p, side] // 3, sides[p, side] % 3, half)
            places = side if sides[p, 1] >= 0 else _SINGLE
            for row in range(6):
                for column in range(6):
                    patch[_NODES[places, row], _NODES[places, column]] += (
                        half[row, column] + half[column, row]
                    )
        if sides[p, 1] >= 0:
            factors[p, 8] = 1 / patch[8, 8]
            for i in range(8):
                factors[p, i] = patch[8, i] * factors[p, 8]
        for row in range(8):
            for column in range(8):
                out[slots[p, row, column]] += patch[row, column] - patch[8, row] * factors[p, column]


@kernel
def _cell_matrix(slopes: Floats, weights: Floats, tensors: Floats, c: int, first: int, half: Floats) -> None:
    """Write the H for which a cell's matrix is H + Hᵀ, counting its nodes from the vertex `first`."""
    half[:] = 0.0
    vertex = first, (first + 1) % 3, (first + 2) % 3
    for i in range(3):
        j, k, here = (i + 1) % 3, (i + 2) % 3, vertex[i]
        xx, xy, yy = tensors[c, here, 0], tensors[c, here, 1], tensors[c, here, 2]
        ax, ay = slopes[c, vertex[j], 0], slopes[c, vertex[j], 1]
        bx, by = slopes[c, vertex[k], 0], slopes[c, vertex[k], 1]
        aa = weights[c, here] * (xx * ax * ax + 2 * xy * ax * ay + yy * ay * ay)
        bb = weights[c, here] * (xx * bx * bx + 2 * xy * bx * by + yy * by * by)
        ab = weights[c, here] * (xx * ax * bx + xy * (ax * by + ay * bx) + yy * ay * by)
        half[i, i] += 4.5 * (aa + bb) + 9 * ab
        half[i, j] += 3 * (aa + ab)
        half[i, k] += 3 * (bb + ab)
        half[i, 3 + k] -= 12 * (aa + ab)
        half[i, 3 + j] -= 12 * (bb + ab)
        half[j, j] += 0.5 * aa
        half[k, k] += 0.5 * bb
        half[j, k] += ab
        half[j, 3 + k] -= 4 * aa
        half[k, 3 + j] -= 4 * bb
        half[j, 3 + j] -= 4 * ab
        half[k, 3 + k] -= 4 * ab
        half[3 + k, 3 + k] += 8 * aa
        half[3 + j, 3 + j] += 8 * bb
        half[3 + j, 3 + k] += 16 * ab
    xx, xy, yy = tensors[c, 3, 0], tensors[c, 3, 1], tensors[c, 3, 2]
    for i in range(3):
        ax, ay = slopes[c, vertex[i], 0], slopes[c, vertex[i], 1]
        x, y = xx * ax + xy * ay, xy * ax + yy * ay
        for j in range(3):
            entry = weights[c, 3] / 18 * (x * slopes[c, vertex[j], 0] + y * slopes[c, vertex[j], 1])
            half[i, j] += entry
            half[i, 3 + j] -= 8 * entry
            half[3 + i, 3 + j] += 16 * entry


@kernel
def _pass_on(dofs: Ints, factors: Floats, load: Floats, out: Floats) -> None:
    """Add to `out` what the pivots' loads put on their neighbours."""
    for p in range(len(dofs)):
        if dofs[p, 8] < len(load):
            for i in range(8):
                out[dofs[p, i]] -= factors[p, i] * load[dofs[p, 8]]


@kernel
def _substitute(dofs: Ints, factors: Floats, load: Floats, known: Floats, x: Floats) -> None:
    """Write the pivots' unknowns into x."""
    for p in range(len(dofs)):
        if dofs[p, 8] < len(load):
            value = factors[p, 8] * load[dofs[p, 8]]
            for i in range(8):
                value -= factors[p, i] * known[dofs[p, i]]
            x[dofs[p, 8]] = value


@kernel
def _pattern(dofs: Ints, size: int) -> tuple[Ints, Ints, Ints]:
    """Return the rows and columns of a matrix's entries, and the slot of each patch's entry among them.

    The index `size` marks a fixed value. Its entries go to one spare slot after the others.
    """
    flat = dofs.ravel()
    starts = np.zeros(size + 2, dtype=np.int64)
    for dof in flat:
        starts[dof + 1] += 1
    starts = np.cumsum(starts)
    uses, filled = np.empty(len(flat), dtype=np.int32), starts.copy()
    for use, dof in enumerate(flat):
        uses[filled[dof]] = use
        filled[dof] += 1
    slots = np.full((len(flat), 8), -1, dtype=np.int32)
    rows, columns = np.empty(slots.size, dtype=np.int32), np.empty(slots.size, dtype=np.int32)
    latest = np.full(size, -1, dtype=np.int32)
    count = 0
    for row in range(size):
        first = count
        for use in uses[starts[row] : starts[row + 1]]:
            for i in range(8):
                column = dofs[use // 8, i]
                if column < size:
                    if latest[column] < first:
                        latest[column], rows[count], columns[count] = count, row, column
                        count += 1
                    slots[use, i] = latest[column]
    for use in range(len(flat)):
        for i in range(8):
            if slots[use, i] < 0:
                slots[use, i] = count
    return rows[:count].copy(), columns[:count].copy(), slots.reshape(-1, 8, 8)
