"""The adapted meshes, the timing and the verdicts that the solver benchmarks share."""

from femsettle.fem.law import Fluid
from mpi4py import MPI

import femsettle as fs
from femsettle.meshing.adapt import adapt
from femsettle.meshing.metric import present
from femsettle.studies.adaptive import Adaptation
from femsettle.studies.options import FlowOptions

CASE = "square_in_square"


def adapted(fraction, *sizes):
    """Return the normalised case, the fluid, and meshes of about 6,000 cells and of each further size."""
    case = fs.example(CASE)
    critical = fs.critical(case, method="arcs", comm=MPI.COMM_SELF)
    unit, frame = case.normalized()
    fluid = Fluid(fraction * critical.value / frame.stress)
    loop = Adaptation(unit, frame, FlowOptions(tol=1e-6, solver_tol=1e-3, max_cells=6400), MPI.COMM_SELF)
    meshes = [loop.solve(fluid, 1 - fraction, critical.limit).mesh]
    for size in sizes:
        metric = present(meshes[0]) * 1.2 * size / len(meshes[0].cells)
        meshes.append(adapt(meshes[0], metric, 1.0, int(1.03 * size)))
    return unit, fluid, meshes


def in_turn(tasks, rounds, seconds):
    """Alternate timed tasks, so that all meet the same load on the machine. Return their median runs."""
    runs = [[task() for task in tasks] for _ in range(rounds)]
    return [sorted(side, key=seconds)[rounds // 2] for side in zip(*runs, strict=True)]


def verdict(met, target):
    """Print whether a target was met."""
    print(f"- {'met' if met else 'MISSED'}: {target}")
