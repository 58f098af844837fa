"""The drag on a sphere that sinks along the axis of a tube of Bingham fluid, against the Bingham number.

The drag F is the sphere's net weight, and the flow gives its speed U. With the radius R, the viscosity μ and
the yield stress τ_y, the Bingham number is Bn = 2R·τ_y/(μU). As it grows, the yielded fluid draws back from
the wall, whose distance then ceases to matter, and F/(τ_y·πR²) falls towards its value at Y_c.

    python demos/sphere_drag.py [--quick]
"""

import math
import sys

import numpy as np
from matplotlib.figure import Figure
from mpi4py import MPI

import femsettle as fs

quick = "--quick" in sys.argv
fractions = [0.02, 0.4] if quick else [0.005, 0.02, 0.08, 0.25, 0.5, 0.7, 0.85]
tol, results = 0.05 if quick else 0.02, {}
for width in [2, 4] if quick else [2, 4, 8]:
    case = fs.Case(fs.Rectangle((-width, -12), (width, 12)), [fs.Disc((0, 0), 1)], model="axisymmetric")
    critical = fs.critical(case, tol=tol)
    results[width] = [fs.flow(case, each * critical.value, tol=tol, critical=critical) for each in fractions]

if MPI.COMM_WORLD.rank == 0:
    print("| Tube radius / R | Y | Bn | F/(6πμRU) | F/(τ_y·πR²) |\n|---|---|---|---|---|")
    figure = Figure(figsize=(10, 3.9), layout="constrained")
    viscous, plastic = figure.subplots(1, 2, sharex=True)
    for width, flows in results.items():
        numbers, speeds, drags = np.array(
            [(flow.yield_number, flow.particle_velocities[0], flow.drag_coefficient) for flow in flows]
        ).T
        bingham, stokes = 2 * numbers / speeds, case.weights[0] / (6 * math.pi * speeds)
        for row in zip(numbers, bingham, stokes, drags, strict=True):
            print(f"| {width} |", " | ".join(f"{float(f'{value:.3g}'):g}" for value in row), "|")
        viscous.loglog(bingham, stokes, "o-", label=f"tube radius {width} R")
        plastic.loglog(bingham, drags, "o-")
    limit = critical.drag_coefficient.value
    plastic.axhline(limit, color="k", linestyle="--", label=f"at $Y_c$: about {limit:.0f}")
    for axes, label in ((viscous, r"$F\,/\,6\pi\mu R U$"), (plastic, r"$F\,/\,\tau_y \pi R^2$")):
        axes.set(xlabel=r"Bingham number $2R\,\tau_y/\mu U$", ylabel=label)
        axes.legend(frameon=False)
    figure.suptitle("The drag on a sphere in a tube, in axisymmetric flow")
    figure.savefig("sphere_drag.png", dpi=90)
