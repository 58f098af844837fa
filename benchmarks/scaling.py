"""One flow at 0.9·Y_c on a given adapted mesh: time and memory by size, and on one rank against two.

A flow here is all that `femsettle.flow` does on one mesh: distribution, the stress, the velocity, the bounds.
"""

import json
import pickle
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from femsettle.cli.process import keep_freed_memory

SIZES = (57_000, 300_000, 570_000)


def megabytes(field):
    line = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith(field))
    return int(line.split()[1]) / 1024


def measure(path):
    from femsettle.fem.snapshot import solve_on
    from mpi4py import MPI

    from femsettle.meshing.generate import generate

    keep_freed_memory()
    comm = MPI.COMM_WORLD
    case, fluid, mesh = pickle.loads(Path(path).read_bytes())
    solve_on(generate(case), case, fluid, comm, solver="newton", tol=0.1)  # loads the compiled kernels
    idle, began = megabytes("VmRSS"), time.perf_counter()
    flow = solve_on(mesh, case, fluid, comm, solver="newton", tol=1e-4)
    seconds, peak = time.perf_counter() - began, comm.allreduce(megabytes("VmHWM"), MPI.MAX)
    if comm.rank == 0:
        unknowns = len(mesh.points) + len(mesh.edges[0])
        row = {"unknowns": unknowns, "seconds": seconds, "peak": peak, "used": peak - idle}
        print(json.dumps(row | {"gap": flow.certificate.gap}))


def launch(path, ranks):
    mpiexec = shutil.which("mpiexec", path=str(Path(sys.executable).parent)) or "mpiexec"
    command = [mpiexec, "-n", str(ranks), sys.executable, __file__, str(path)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def show(row, ranks):
    figures = f"{row['seconds']:.1f} | {row['peak']:,.0f} | {row['used']:,.0f} | {row['gap']:.1e}"
    print(f"| {row['unknowns']:,} | {ranks} | {figures} |", flush=True)


def prepare(folder):
    """Store the meshes. Return a line on the work that stays on one rank."""
    from problems import adapted

    from femsettle.meshing.adapt import adapt
    from femsettle.meshing.generate import generate
    from femsettle.meshing.metric import present

    case, fluid, meshes = adapted(0.9, *SIZES)
    for size, mesh in zip(SIZES, meshes[1:], strict=True):
        (folder / str(size)).write_bytes(pickle.dumps((case, fluid, mesh)))
    began = time.perf_counter()
    uniform, between = generate(case, (2.1 / SIZES[1]) ** 0.5), time.perf_counter()
    remeshed = adapt(meshes[2], 1.3 * present(meshes[2]), 1.0, 2 * SIZES[1])
    return (
        f"On one rank, Gmsh makes {len(uniform.cells):,} cells in {between - began:.1f} s, "
        f"and one remeshing to {len(remeshed.cells):,} cells takes {time.perf_counter() - between:.1f} s."
    )


def main():
    from problems import in_turn, verdict

    print("| Unknowns | Ranks | Seconds | Peak MB a rank | Of these, for the solve | Energy gap |")
    print("|---:" * 6 + "|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        serial = prepare(folder)
        small, large = (launch(folder / str(size), 1) for size in SIZES[::2])
        tasks = [partial(launch, folder / str(SIZES[1]), ranks) for ranks in (1, 2)]
        one, two = in_turn(tasks, 3, seconds=lambda row: row["seconds"])
    for row, ranks in ((small, 1), (one, 1), (two, 2), (large, 1)):
        show(row, ranks)
    tenfold = 10 * small["unknowns"] / large["unknowns"]
    time_growth, memory_growth = (tenfold * large[key] / small[key] for key in ("seconds", "used"))
    speed_up = one["seconds"] / two["seconds"]
    print(f"\n{serial}\n")
    verdict(speed_up >= 1.4, f"two ranks are 1.4 times faster than one ({speed_up:.2f})")
    verdict(time_growth <= 25, f"ten times the unknowns take at most 25 times as long ({time_growth:.1f})")
    verdict(memory_growth <= 13, f"and at most 13 times the memory ({memory_growth:.1f})")
    verdict(large["unknowns"] >= 1e6 and large["peak"] <= 6000, "a million unknowns fit in 6 GB")


if __name__ == "__main__":
    measure(sys.argv[1]) if len(sys.argv) > 1 else main()
