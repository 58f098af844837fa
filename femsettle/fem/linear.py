"""Sparse Cholesky solves with BᵀDB, by MUMPS. PETSc options apply under the prefix `femsettle_`."""

from __future__ import annotations

import time
from functools import cache
from types import TracebackType
from typing import Any, Self

import numpy as np
from threadpoolctl import ThreadpoolController

from femsettle.arrays import Floats
from femsettle.errors import SolverError
from femsettle.fem.assembly import Assembly
from femsettle.fem.kernels import kernel
from femsettle.fem.space import Gradient
from femsettle.meshing.backend import PETSc

PREFIX = "femsettle_"
BACKWARD_ERROR = 1e-7
_AMF, _METIS, _PARALLEL_ANALYSIS, _PT_SCOTCH = 2, 5, 2, 1
_libraries = cache(ThreadpoolController)


class LinearSolveError(SolverError):
    """A factorisation broke down, or a solution does not satisfy its equations."""


class LinearSolver:
    """Solves with one sparsity pattern and changing values. The symbolic factorisation is made once."""

    def __init__(self, gradient: Gradient) -> None:
        self.gradient, self._assembly = gradient, Assembly(gradient)
        self._matrix = self._assembly.matrix
        self._x, self._b = self._matrix.createVecs()
        self._ksp: Any = None
        self.seconds = 0.0
        """The time spent in factorisations and triangular solves."""

    def __enter__(self) -> Self:
        # Threads gain nothing at these sizes, and would fight the other ranks for the cores.
        self._threads = _libraries().limit(limits=1, user_api="blas")
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._threads.restore_original_limits()
        # Freeing is collective, so it is left to PETSc after an error that other ranks may not share.
        if error is None or isinstance(error, SolverError) or self.gradient.space.comm.size == 1:
            for item in (self._ksp, self._matrix, self._x, self._b):
                if item is not None:
                    item.destroy()

    def factorise(self, tensors: Floats, weights: Floats) -> None:
        """Assemble and factorise Bᵀ(weights·tensors)B."""
        self._assembly.assemble(tensors, weights)
        self._matrix.setOption(PETSc.Mat.Option.SPD, True)
        self._matrix.getDiagonal(self._b)
        self._diagonal = np.abs(self._b.array_r)
        start = time.perf_counter()
        try:
            self._ksp = self._ksp or self._configure()
            self._ksp.setOperators(self._matrix)
            self._ksp.setUp()
        except PETSc.Error as error:
            raise LinearSolveError(f"PETSc could not set up the linear solver: {error}") from None
        self.seconds += time.perf_counter() - start
        if self.gradient.space.largest(self._ksp.getPC().getFailedReason()):
            # MUMPS does not recover from a breakdown, so the next matrix gets a new solver.
            self._ksp.destroy()
            self._ksp = None
            raise LinearSolveError("the sparse factorisation broke down")

    def factorise_laplacian(self) -> None:
        """Factorise the matrix of ∫∇u·∇v."""
        self.factorise(np.tile([1.0, 0.0, 1.0], (len(self.gradient.areas), 4, 1)), self.gradient.weights)

    def solve(self, loads: Floats) -> Floats:
        """Return the solution for each row of `loads`, after checking its residual."""
        reduced = np.array([self._assembly.reduce(load) for load in loads])
        start = time.perf_counter()
        solutions = self._solve_block(reduced)
        self.seconds += time.perf_counter() - start
        for load, solution in zip(reduced, solutions, strict=True):
            self._check(load, solution)
        return np.array([self._assembly.expand(*pair) for pair in zip(solutions, loads, strict=True)])

    def _solve_block(self, loads: Floats) -> Floats:
        if len(loads) == 1:  # a block solve sets up its scatter between ranks anew at every call
            self._b.array[:] = loads[0]
            self._ksp.solve(self._b, self._x)
            return np.array([self._x.array_r])
        solutions, comm = np.zeros_like(loads), self.gradient.space.comm
        sizes = (self._assembly.size, PETSc.DECIDE), (PETSc.DECIDE, len(loads))
        given, found = (
            PETSc.Mat().createDense(sizes, array=a.ravel(), comm=comm) for a in (loads, solutions)
        )
        self._ksp.matSolve(given, found)
        given.destroy()
        found.destroy()
        return solutions

    def _check(self, load: Floats, solution: Floats) -> None:
        """Test the backward error of the condensed system, scaled to a unit diagonal."""
        self._x.array[:] = solution
        self._matrix.mult(self._x, self._b)
        squares = _scaled_squares(self._diagonal, self._b.array_r, solution, load)
        residual, *sizes = np.sqrt(self.gradient.space.total(squares))
        if not residual <= BACKWARD_ERROR * sum(sizes) < np.inf:
            raise LinearSolveError(
                f"a linear solve failed: its relative residual is {residual / sum(sizes):.1e}"
            )

    def _configure(self) -> Any:
        comm = self.gradient.space.comm
        ksp = PETSc.KSP().create(comm)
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
            factor = pc.getFactorMatrix()
            # Nested dissection gives a balanced tree. Two ranks gain less from that than it costs to find.
            dissect = comm.size > 2 and self._matrix.size[0] > 50_000
            if dissect and PETSc.Sys.hasExternalPackage("ptscotch"):
                factor.setMumpsIcntl(28, _PARALLEL_ANALYSIS)
                factor.setMumpsIcntl(29, _PT_SCOTCH)
            else:
                factor.setMumpsIcntl(7, _METIS if dissect else _AMF)
            factor.setMumpsIcntl(8, 0)  # Cholesky needs no scaling
        return ksp


@kernel
def _scaled_squares(diagonal: Floats, product: Floats, x: Floats, load: Floats) -> tuple[float, float, float]:
    """Return the squared norms of the residual, the solution and the load, for a unit diagonal."""
    residual = solution = given = 0.0
    for i in range(len(x)):
        inverse = 1 / diagonal[i]
        residual += (product[i] - load[i]) ** 2 * inverse
        solution += x[i] ** 2 * diagonal[i]
        given += load[i] ** 2 * inverse
    return residual, solution, given
