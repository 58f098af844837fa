"""The same sweep on one rank and on all of them, with the speed-up.

Every rank makes the same call and gets the whole result. femsettle hands whole flows to the ranks, the
dearest first, so they hardly have to talk. `comm` says which ranks take part.

    mpiexec -n 2 python demos/two_ranks.py [--quick]
"""

import sys
import time

from mpi4py import MPI

import femsettle as fs

world = MPI.COMM_WORLD
if world.size == 1:
    sys.exit("This demo needs several ranks: mpiexec -n 2 python demos/two_ranks.py")

case = fs.example("bridged_pair")
quick = "--quick" in sys.argv
fractions = [0.3, 0.5] if quick else [0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95]


def study(comm):
    """Return the flows, and the seconds that these ranks took."""
    began = time.perf_counter()
    flows = fs.sweep(case, fractions=fractions, tol=0.1 if quick else 0.01, comm=comm).flows
    return flows, time.perf_counter() - began


def meet():
    """Wait for the other ranks asleep. A plain barrier would keep a core busy, and slow the lone rank."""
    request = world.Ibarrier()
    while not request.Test():
        time.sleep(0.005)


fs.flow(case, 0.01, tol=0.2, comm=MPI.COMM_SELF)  # each rank loads the libraries before the clock starts
meet()
if world.rank == 0:
    alone, slow = study(MPI.COMM_SELF)
meet()
shared, fast = study(world)

if world.rank == 0:
    print(f"| Y/Y_c | Energy bounds on 1 rank | On {world.size} ranks |\n|---:|---:|---:|")
    for fraction, *flows in zip(fractions, alone, shared, strict=True):
        bounds = " | ".join(f"{flow.energy.lower:.4e} to {flow.energy.upper:.4e}" for flow in flows)
        print(f"| {fraction} | {bounds} |")
    print(f"\n1 rank takes {slow:.2f} s and {world.size} take {fast:.2f} s: a speed-up of {slow / fast:.2f}.")
