"""How far is a regularised Bingham fluid from the true one? Solved by DOLFINx, on femsettle's mesh.

A unit pressure gradient drives the fluid along a duct with the section Ω. Its velocity ω obeys

    −div τ = 1  in Ω,      ω = 0  on ∂Ω.

A Bingham fluid has τ = (1 + Y/|∇ω|)·∇ω where |τ| > Y, and ∇ω = 0 elsewhere. It stops at Y = Y_c.
Papanastasiou (1987) smooths that law with a large number m, so that Newton's method applies:

    τ = η(|∇ω|)·∇ω,      η(γ) = 1 + Y·(1 − exp(−mγ))/γ.

Multiply by a test function v that vanishes on ∂Ω, and integrate by parts. The weak form is

    F(ω; v) = ∫ η(|∇ω|) ∇ω·∇v dx − ∫ v dx = 0      for all such v.

Its plugs creep, with a viscosity of about Y·m. The true flow rate Q = ∫ω dx lies between two bounds that
femsettle proves, so the error of the regularised one can be read off without a reference solution.

    python demos/papanastasiou.py [--quick]
"""

import sys

from mpi4py import MPI  # before DOLFINx, which needs its library

# isort: split
import numpy as np
from dolfinx import fem
from dolfinx.fem.petsc import NonlinearProblem
from matplotlib.figure import Figure
from ufl import Measure, TestFunction, dot, exp, grad, sqrt

import femsettle as fs

quick = "--quick" in sys.argv
fractions = [0.5, 0.9] if quick else [0.5, 0.8, 0.9, 0.95, 0.98, 0.99]
exponents = [1e2, 1e4] if quick else [1e2, 1e3, 1e4, 1e5]


def regularised_flow_rates(flow):
    """Yield Q for each m, on the mesh that femsettle adapted to this flow."""
    # femsettle's velocity is a DOLFINx function. It brings the mesh, and the space V of quadratics.
    V = flow.fields.to_dolfinx().function_space
    mesh = V.mesh
    dx = Measure("dx", mesh, metadata={"quadrature_degree": 4})

    # ω = 0 on the container, whose facets have the tag 1.
    wall = flow.fields.facet_tags(mesh).find(1)
    no_slip = fem.dirichletbc(0.0, fem.locate_dofs_topological(V, 1, wall), V)

    # The weak form. A tiny term under the root keeps η and its derivative defined where ∇ω = 0.
    omega, v = fem.Function(V), TestFunction(V)
    Y, m = fem.Constant(mesh, flow.yield_number), fem.Constant(mesh, 1.0)
    gamma = sqrt(dot(grad(omega), grad(omega)) + (1e-4 / m) ** 2)
    eta = 1 + Y * (1 - exp(-m * gamma)) / gamma
    F = eta * dot(grad(omega), grad(v)) * dx - v * dx
    Q = fem.form(omega * dx)

    # DOLFINx derives the Jacobian. For large m, Newton's method needs the backtracking line search.
    options = {
        "snes_linesearch_type": "bt",
        "snes_rtol": 1e-7,
        "snes_max_it": 200,
        "snes_error_if_not_converged": True,
        "ksp_type": "preonly",
        "pc_type": "cholesky",
        "pc_factor_mat_solver_type": "mumps",
    }
    problem = NonlinearProblem(F, omega, bcs=[no_slip], petsc_options_prefix="demo_", petsc_options=options)
    for m.value in exponents:
        omega.x.array[:] = 0
        problem.solve()
        yield mesh.comm.allreduce(fem.assemble_scalar(Q))


flows = fs.sweep(fs.example("duct_square"), fractions=fractions, tol=0.02 if quick else 0.005).flows
rates = np.array([list(regularised_flow_rates(flow)) for flow in flows])

if MPI.COMM_WORLD.rank == 0:
    # Under pressure drive the load is the flow rate.
    lower, upper = np.array([(flow.load.lower, flow.load.upper) for flow in flows]).T
    labels = [f"m = {m:,.0f}" for m in exponents]
    print("The regularised flow rate, over the proven upper bound on the true one:\n")
    print(f"| Y/Y_c | Upper bound on Q | Lower bound/upper | {' | '.join(labels)} |")
    print("|---:" * (3 + len(exponents)) + "|")
    for fraction, least, most, found in zip(fractions, lower, upper, rates, strict=True):
        ratios = " | ".join(f"{rate / most:,.2f}" for rate in (least, *found))
        print(f"| {fraction} | {most:.2e} | {ratios} |")

    figure, deficit = Figure(figsize=(10, 4), layout="constrained"), 1 - np.array(fractions)
    panels = figure.subplots(1, 2, sharex=True)
    for axes, unit, name in zip(panels, (lower**0, upper), ("flow rate $Q$", "$Q$/upper bound"), strict=True):
        axes.fill_between(deficit, lower / unit, upper / unit, color="0.25", label="Bingham: proven bounds")
        axes.loglog(deficit, rates / unit[:, None], "o-", markersize=4, linewidth=1, label=labels)
        axes.set(xlabel="$Y/Y_c$", ylabel=name)
        axes.set_xticks(deficit, map(str, fractions))
        axes.set_xticks([], minor=True)
    panels[0].invert_xaxis()
    panels[0].legend()
    figure.suptitle("Papanastasiou's fluid in a square duct keeps flowing as the Bingham fluid stops")
    figure.savefig("papanastasiou.png", dpi=90)
