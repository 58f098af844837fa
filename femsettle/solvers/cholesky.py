"""Sparse Cholesky factorisations: CHOLMOD on one rank, and MUMPS through PETSc on several.

PETSc options under the prefix `femsettle_` select PETSc on one rank too.
"""

from __future__ import annotations

from contextlib import suppress
from functools import cache
from typing import Any

import cvxopt
import numpy as np
from cvxopt import cholmod
from scipy import sparse

from femsettle.arrays import Floats
from femsettle.errors import SolverError
from femsettle.meshing.backend import MPI, PETSc

PREFIX = "femsettle_"
_QAMD, _METIS = 6, 5


class LinearSolveError(SolverError):
    """A factorisation broke down, or a solution does not satisfy its equations."""


def cholesky(lower: sparse.csr_array, comm: MPI.Intracomm) -> Cholmod | Mumps:
    """Return a factorisation for matrices with this lower triangle, summed over the ranks."""
    if comm.size > 1 or PETSc.Options(PREFIX).getAll() or not _cholmod_is_sound():
        return Mumps(lower, comm)
    return Cholmod(lower)


@cache
def _cholmod_is_sound() -> bool:
    """CVXOPT's wheel brings an old OpenBLAS, and those can miscalculate on processors that came later."""
    matrix = np.minimum.outer(*[np.arange(1.0, 201)] * 2)
    factor = Cholmod(lower := sparse.csr_array(np.tril(matrix)))
    with suppress(LinearSolveError):
        factor.factorise(lower.data)
        return np.allclose(factor.solve(matrix.sum(axis=1)), 1)
    return False


class Cholmod:
    """The supernodal factorisation of SuiteSparse, which is nearly twice as fast as MUMPS on one core."""

    def __init__(self, lower: sparse.csr_array) -> None:
        rows, columns = (cvxopt.matrix(index.astype(int)) for index in lower.tocoo().coords)
        # CHOLMOD permutes an upper triangle in one pass and not in two. CVXOPT would take quadratic time to
        # build that directly, since a particle or the pressure may fill a whole column.
        self._matrix = cvxopt.spmatrix(1.0, rows, columns, lower.shape).T
        self._factor = cholmod.symbolic(self._matrix, uplo="U")

    def factorise(self, values: Floats) -> None:
        """Factorise the matrix with these values."""
        self._matrix.V = cvxopt.matrix(values)
        try:
            cholmod.numeric(self._matrix, self._factor)
        except ArithmeticError as error:
            raise LinearSolveError(f"CHOLMOD found pivot {error} not positive") from None

    def solve(self, load: Floats) -> Floats:
        """Return the solution for one right-hand side."""
        x = cvxopt.matrix(load)
        cholmod.solve(self._factor, x)
        return np.asarray(x)[:, 0]

    def close(self) -> None:
        """Free the factor."""
        self._factor = self._matrix = None


class Mumps:
    """A PETSc solver, by default MUMPS. Vectors are whole on every rank."""

    def __init__(self, lower: sparse.csr_array, comm: MPI.Intracomm) -> None:
        rows, columns = (index.astype(PETSc.IntType) for index in lower.tocoo().coords)
        self._comm, self._mirrored = comm, rows != columns
        self._matrix = PETSc.Mat().create(comm)
        self._matrix.setSizes(lower.shape)
        self._matrix.setType("aij")
        self._matrix.setPreallocationCOO(
            np.r_[rows, columns[self._mirrored]], np.r_[columns, rows[self._mirrored]]
        )
        self._x, self._b = self._matrix.createVecs()
        self._ksp: Any = None

    def factorise(self, values: Floats) -> None:
        """Factorise the matrix with these values."""
        self._matrix.setValuesCOO(np.r_[values, values[self._mirrored]])
        self._matrix.setOption(PETSc.Mat.Option.SPD, True)
        try:
            self._ksp = self._ksp or self._configure()
            self._ksp.setOperators(self._matrix)
            self._ksp.setUp()
        except PETSc.Error as error:
            raise LinearSolveError(f"PETSc could not set up the linear solver: {error}") from None
        pc = self._ksp.getPC()
        if reason := self._comm.allreduce(pc.getFailedReason(), MPI.MAX):
            cause = f"PETSc's reason {reason}"
            if pc.getFactorSolverType() == "mumps":
                cause = "MUMPS's INFOG(1) = {}, INFOG(2) = {}".format(
                    *map(pc.getFactorMatrix().getMumpsInfog, (1, 2))
                )
            self._ksp.destroy()  # MUMPS does not recover from a breakdown
            self._ksp = None
            raise LinearSolveError(f"the sparse factorisation broke down, with {cause}")

    def solve(self, load: Floats) -> Floats:
        """Return the solution for one right-hand side."""
        self._b.array[:] = load[slice(*self._b.getOwnershipRange())]
        self._ksp.solve(self._b, self._x)
        return np.concatenate(self._comm.allgather(self._x.array_r))

    def close(self) -> None:
        """Free the factor, on all ranks together."""
        for item in (self._ksp, self._matrix, self._x, self._b):
            if item is not None:
                item.destroy()

    def _configure(self) -> Any:
        ksp = PETSc.KSP().create(self._comm)
        ksp.setOptionsPrefix(PREFIX)
        ksp.setOperators(self._matrix)
        ksp.setType("preonly")
        ksp.setTolerances(rtol=1e-12)  # for those who choose an iterative method
        pc = ksp.getPC()
        pc.setType("cholesky")
        pc.setFactorSolverType("mumps")
        ksp.setFromOptions()
        if pc.getType() in ("cholesky", "lu") and pc.getFactorSolverType() == "mumps":
            pc.setFactorSetUpSolverType()
            # Nested dissection gives ranks a balanced tree. Both orderings cope with a few dense rows.
            pc.getFactorMatrix().setMumpsIcntl(7, _METIS if self._comm.size > 1 else _QAMD)
            pc.getFactorMatrix().setMumpsIcntl(8, 0)  # Cholesky needs no scaling
        return ksp
