"""What makes a grain hard to hold: its shape, the width of its tube, and a neighbour in line with it.

Every grain is a body of revolution with the volume of the unit sphere, so the least yield stress that holds
it is Y_c·Δρ·g·R, where R is the radius of the sphere of equal volume.

    python demos/grain_shapes.py [--quick]
"""

import sys

from matplotlib.figure import Figure
from mpi4py import MPI

import femsettle as fs

quick = "--quick" in sys.argv
aspects = [1] if quick else [0.25, 0.5, 1, 2, 4]
widths = [1.5] if quick else [1.1, 1.25, 1.5, 1.75, 2, 2.5, 4]
distances = [3] if quick else [2.1, 2.5, 3, 3.5, 4, 4.5, 5, 6]


def grain(kind, aspect):
    """Return the cut through a grain whose height is `aspect` times its diameter."""
    r = ({"spheroid": 1, "cylinder": 2 / 3, "cone": 2}[kind] / aspect) ** (1 / 3)
    h = aspect * r
    if kind == "spheroid":
        return fs.Ellipse((0, 0), (r, h))
    return fs.Rectangle((-r, -h), (r, h)) if kind == "cylinder" else fs.Polygon([(0, -h), (r, h), (-r, h)])


def critical(grains, width=7):
    tube = fs.Rectangle((-width, -9), (width, 9))
    return fs.critical(fs.Case(tube, grains, model="axisymmetric"), tol=0.06 if quick else 0.02)


sphere = critical([fs.Disc((0, 0), 1)])
panels = {
    "height / diameter": {
        kind: {aspect: critical([grain(kind, aspect)]) for aspect in aspects}
        for kind in ("spheroid", "cylinder", "cone")
    },
    "tube radius / R": {"sphere": {width: critical([fs.Disc((0, 0), 1)], width) for width in widths}},
    "distance of centres / R": {
        "two spheres": {d: critical([fs.Disc((0, d / 2), 1), fs.Disc((0, -d / 2), 1)]) for d in distances}
    },
}

if MPI.COMM_WORLD.rank == 0:
    print("| Grain | Varied | Value | Y_c, from | to | Reaches the tube |\n|---|---|---|---|---|---|")
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    all_axes = figure.subplots(1, 3, sharey=True)
    for axes, (varied, curves) in zip(all_axes, panels.items(), strict=True):
        axes.axhspan(
            sphere.lower,
            sphere.upper,
            color="0.85",
            label=None if len(curves) > 1 else "one sphere in a wide tube",
        )
        for name, curve in curves.items():
            for x, found in curve.items():
                ends = f"{found.lower - 5e-5:.4f} | {found.upper + 5e-5:.4f}"  # rounded outwards
                reaches = "yes" if found.mechanism.reaches_container else "no"
                print(f"| {name} | {varied} | {x:g} | {ends} | {reaches} |")
            values, errors = zip(
                *((each.value, each.upper - each.value) for each in curve.values()), strict=True
            )
            axes.errorbar(list(curve), values, errors, fmt=".-", capsize=3, label=name)
        axes.set(xlabel=varied)
        axes.legend(frameon=False, loc="lower right")
    all_axes[0].set(xscale="log", ylabel="$Y_c$, with its bounds")
    all_axes[0].set_xticks(aspects, map(str, aspects))
    all_axes[0].minorticks_off()
    figure.suptitle("Grains with the volume of a sphere of radius R, in axisymmetric flow")
    figure.savefig("grain_shapes.png", dpi=90)
