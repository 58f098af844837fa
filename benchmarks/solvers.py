"""The default flow solver against ALG2, FISTA* and Clarabel, from rest, to a relative duality gap of 1e-5.

A first-order peer is stopped once it has taken several times what its target allows.
"""

import time
from functools import partial

import numpy as np
import peers
from femsettle.fem.space import Space
from femsettle.fem.velocity import VelocityProblem
from mpi4py import MPI
from problems import adapted, in_turn, verdict

from femsettle.cli.process import keep_freed_memory

FRACTIONS = (0.5, 0.9, 0.99)
PATIENCE = {"ALG2": 16, "FISTA*": 6}
NAMES = ("Newton", "Clarabel", "FISTA*", "ALG2")


def timed(task):
    began = time.perf_counter()
    return *task(), time.perf_counter() - began


def best_penalty(problem, fluid, solution, steps):
    """Return the penalty, among powers of 2 around stress over shear rate, that gets ALG2 furthest."""
    velocity, stress = solution[:2]
    penalties = problem.rms(stress) / problem.rms(problem.gradient(velocity)) * 2.0 ** np.arange(-3, 6)

    def score(penalty):
        velocity, stress, taken = peers.alg2(problem, fluid, penalty, steps)
        return taken, peers.checked_gap(problem, fluid, velocity, stress)

    return min(penalties, key=score)


def clarabel(problem, fluid, velocity, balances):
    """Return the balance and the task of the Clarabel run that passes the check in the fewest steps."""
    energy = problem.rms(problem.gradient(velocity)) ** 2 * problem.gradient.areas.sum() / 2
    runs = []
    for balance in balances:
        for tol in (2e-5, 2e-6, 1e-8):
            task = partial(
                peers.conic, problem, fluid, np.abs(velocity).max(), energy, tol=tol, balance=balance
            )
            run = task()
            if passed := peers.checked_gap(problem, fluid, *run[:2]) <= peers.TOL:
                break
        runs.append((not passed, run[2], run[-1], balance, task))
    return min(runs, key=lambda entry: entry[:3])[3:]


def compare(fraction):
    """Yield a row for the small mesh, on which the peers are tuned, and one for the large mesh."""
    case, fluid, meshes = adapted(fraction, 60_000)
    penalty, balances = None, (0.0, 0.5, 1.0)
    for mesh, rounds in zip(meshes, (9, 3), strict=True):
        problem = VelocityProblem(case, Space(MPI.COMM_SELF, mesh))
        balance, task = clarabel(problem, fluid, peers.newton(problem, fluid)[0], balances)
        newton = partial(timed, partial(peers.newton, problem, fluid))
        ours, conic = in_turn((newton, task), rounds, seconds=lambda run: run[-1])
        peers.fista(problem, fluid, 0.0)
        fista = timed(lambda p=problem, t=ours[-1]: peers.fista(p, fluid, PATIENCE["FISTA*"] * t))
        peers.alg2(problem, fluid, 1.0, 1)
        short, long = (timed(lambda p=problem, n=n: peers.alg2(p, fluid, 1.0, n))[-1] for n in (20, 120))
        pace = (long - short) / 100
        steps = int(PATIENCE["ALG2"] * ours[-1] / pace)
        penalty, balances = penalty or best_penalty(problem, fluid, ours, steps), (balance,)
        alg2 = timed(lambda p=problem, r=penalty, n=steps: peers.alg2(p, fluid, r, n))
        if alg2[2] == steps and alg2[-1] < 0.75 * PATIENCE["ALG2"] * ours[-1]:  # its pace was misjudged
            alg2 = timed(lambda p=problem, r=penalty, n=2 * steps: peers.alg2(p, fluid, r, n))
        row = {"fraction": fraction, "cells": len(mesh.cells), "share": ours[3] / ours[-1]}
        for name, run in zip(NAMES, (ours, conic, fista, alg2), strict=True):
            row[name] = (run[-1], run[2], peers.checked_gap(problem, fluid, *run[:2]))
        yield row


def cell(row, name):
    seconds, steps, gap = row[name]
    ratio = "" if name == "Newton" else f", {seconds / row['Newton'][0]:.1f}×"
    if gap <= 1.01 * peers.TOL:
        return f"{seconds:.2f} s, {steps} steps{ratio}"
    return f"{f'gap {gap:.0e}' if gap < 1e3 else 'no flow'} after {seconds:.1f} s{ratio}"


def main():
    keep_freed_memory()
    print(f"| Y/Y_c | Cells | {' | '.join(NAMES)} | Newton in MUMPS |\n|{'---:|' * 7}")
    rows = []
    for fraction in FRACTIONS:
        for row in compare(fraction):
            rows.append(row)
            cells = " | ".join(cell(row, name) for name in NAMES)
            print(f"| {fraction} | {row['cells']:,} | {cells} | {row['share']:.0%} |", flush=True)
    ratio = {name: np.array([row[name][0] / row["Newton"][0] for row in rows]) for name in NAMES}
    mean = np.exp(np.log(ratio["Clarabel"]).mean())
    growth = max(
        (large["Newton"][0] / small["Newton"][0]) ** (np.log(10) / np.log(large["cells"] / small["cells"]))
        for small, large in zip(rows[::2], rows[1::2], strict=True)
    )
    print()
    verdict(all(row["Newton"][2] <= 1.01 * peers.TOL for row in rows), "Newton reaches the gap everywhere")
    verdict(mean >= 5, f"5 times faster than Clarabel in the geometric mean ({mean:.1f})")
    verdict(ratio["Clarabel"].min() >= 1, "never slower than Clarabel")
    verdict(ratio["ALG2"][2:].min() >= 10, "10 times faster than ALG2 from 0.9·Y_c on")
    verdict(ratio["FISTA*"][2:].min() >= 3, "3 times faster than FISTA* from 0.9·Y_c on")
    verdict(min(r[:2].min() for r in ratio.values()) >= 1 / 1.5, "within 1.5 times the best peer at 0.5·Y_c")
    verdict(min(row["share"] for row in rows) >= 0.6, "60 % of the time in factorisations and solves")
    verdict(growth <= 25, f"ten times the unknowns take at most 25 times as long ({growth:.0f})")


if __name__ == "__main__":
    main()
