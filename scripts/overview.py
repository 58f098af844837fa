"""Draw docs/images/overview.png, the picture in the README."""

from pathlib import Path

from matplotlib.figure import Figure

import femsettle as fs
from femsettle.report import drawing

particles = [
    fs.Disc((0.36, 0.4), 0.1),
    fs.Ellipse((0.5, 0.58), (0.12, 0.07), rotation=10),
    fs.RegularPolygon((0.59, 0.38), 0.11, 5, rotation=-10),
    fs.Disc((0.2, 0.78), 0.045),
    fs.Disc((0.82, 0.2), 0.04),
]
case = fs.Case(fs.Rectangle((0, 0), (1, 1)), particles)
result = fs.sweep(case, fractions=[0.3, 0.9], tol=0.02)
slow, slower = result.flows

figure = Figure(figsize=(12, 3.2), layout="constrained")
panels = figure.subplots(1, 4)
drawing.draw_velocity(panels[0], slow)
drawing.draw_velocity(panels[1], slower)
drawing.draw_mesh(panels[2], case, slower.fields, 0.15)
drawing.draw_limit(panels[3], case, result.critical.limit)
titles = [
    "Flow at $0.3\\,Y_c$: red sinks, blue rises",
    "Flow at $0.9\\,Y_c$",
    "Its adapted mesh",
    f"The exact limit at $Y_c$ = {result.critical.value:.7f}",
]
for axes, title in zip(panels, titles, strict=True):
    axes.set_title(title, size=11)
    axes.set_axis_off()
figure.savefig(Path(__file__).parents[1] / "docs/images/overview.png", dpi=130, bbox_inches="tight")
