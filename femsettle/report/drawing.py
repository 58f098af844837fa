"""Sections and fields on Matplotlib axes, all in one diverging colour map that is centred on zero."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap, TwoSlopeNorm
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation
from numpy.typing import ArrayLike

from femsettle.arrays import Floats, Ints, norm
from femsettle.geometry import Case
from femsettle.limit.profile import Limit
from femsettle.results import FlowFields, FlowResult
from femsettle.results.outlines import Outlines, limit_levels, limit_surfaces

if TYPE_CHECKING:
    from femsettle.upwind.result import UpwindResult

INK, PARTICLE, WALL, PLUG, YIELDED = "#1a1a1a", "#8c8c8c", "#d9d9d9", "#f4f4f4", "#f0a43c"
_MAP = ListedColormap(colormaps["RdBu_r"](np.linspace(0.12, 0.88, 255)))
_SHADE = (0.78, 0.78, 0.78, 1.0)
"""Particles are darker than fluid of the same velocity."""
_BANDS = 12
"""The colour bands on each side of zero."""


class Colours(ScalarMappable):
    """Red sinks and blue rises. The slower side is paler, but stretched so that a back flow shows."""

    def __init__(self, values: ArrayLike) -> None:
        least, most = (float(extreme(np.append(values, 0.0))) for extreme in (np.min, np.max))
        reach = max(most, -least) or 1.0
        self.rises, self.sinks = least < -1e-4 * reach, most > 1e-4 * reach
        self.least, self.most = least if self.rises else -reach, most if self.sinks else reach
        ends = [end / (0.55 + 0.45 * abs(end) / reach) for end in (self.least, self.most)]
        super().__init__(TwoSlopeNorm(0.0, *ends), _MAP)

    @property
    def levels(self) -> Floats:
        """The edges of the bands. None lies at zero or at an extreme, where a plug's noise would cross it."""
        steps = (np.arange(_BANDS + 1) + 0.5) / _BANDS
        return np.concatenate([self.least * steps[::-1], self.most * steps])

    @property
    def bands(self) -> Floats:
        """The value that each band stands for."""
        steps = np.arange(1, _BANDS + 1) / _BANDS
        return np.concatenate([self.least * steps[::-1], [0.0], self.most * steps])

    def add_bar(self, axes: Axes, label: str) -> None:
        """Explain the colours beside the axes."""
        bar = axes.figure.colorbar(self, ax=axes, label=label, shrink=0.85, aspect=22, pad=0.03)
        ticks = [self.least] * self.rises + [0.0] + [self.most] * (self.sinks or not self.rises)
        bar.set_ticks(ticks, labels=[f"{tick:.3g}".replace("-", "−") for tick in ticks])
        bar.ax.set_ylim(ticks[0], ticks[-1])


def draw_section(axes: Axes, case: Case, particle_colours: Any = PARTICLE) -> None:
    """Draw the container, the particles and the hatched walls, and label the axes."""
    outlines = Outlines.of(case)
    width = 0.9 if len(case.bodies) <= 200 else 0.25
    style: dict[str, Any] = {"edgecolors": INK, "linewidths": width, "zorder": 3}
    axes.add_collection(PolyCollection(outlines.particles, facecolors=particle_colours, **style))
    axes.add_collection(PolyCollection(outlines.walls, facecolors=WALL, hatch="////", **style))
    axes.fill(*outlines.container.T, fill=False, edgecolor=INK, linewidth=1.2, zorder=3)
    x0, y0, x1, y1 = case.container.bounds
    margin = 0.015 * case.size
    unit = f" ({case.units.length_name})" if case.units else ""
    axes.set(xlim=(x0 - margin, x1 + margin), ylim=(y0 - margin, y1 + margin), aspect="equal")
    axes.set(xlabel=f"x{unit}", ylabel=f"y{unit}")
    axes.spines[:].set_visible(False)
    for axis, span in ((axes.xaxis, x1 - x0), (axes.yaxis, y1 - y0)):
        axis.set_major_locator(MaxNLocator(max(1, round(5 * span / case.size)), steps=[1, 2, 5, 10]))
    if x1 - x0 < 0.4 * case.size:
        axes.tick_params(axis="x", labelrotation=90)


def draw_limit(axes: Axes, case: Case, limit: Limit) -> Colours:
    """Draw the regions that sink and rise, and the exact yield surfaces between them."""
    colours = Colours([limit.sinking.velocity, limit.rising.velocity])
    axes.fill(*Outlines.of(case).container.T, color=_colour(colours, 0.0), linewidth=0)
    for region, velocity in limit_levels(limit):
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(region)))
        path = Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))
        axes.add_artist(PathPatch(path, facecolor=_colour(colours, velocity), linewidth=0))
    draw_curves(axes, limit_surfaces(limit))
    draw_section(axes, case, colours.to_rgba(np.array(limit.particle_velocities)) * _SHADE)
    return colours


def draw_curves(axes: Axes, polylines: Sequence[Floats], width: float = 1.5) -> None:
    """Draw yield surfaces."""
    axes.add_collection(LineCollection(polylines, colors=INK, linewidths=width, zorder=2.5), autolim=False)


def draw_velocity(axes: Axes, flow: FlowResult, scale: float = 1.0) -> Colours:
    """Draw the velocity times `scale`."""
    colours = Colours(flow.fields.velocity * scale if flow.fields else [])
    axes.fill(*Outlines.of(flow.case).container.T, color=_colour(colours, 0.0), linewidth=0, zorder=0)
    if (fields := flow.fields) is not None:
        levels, (x, y) = colours.levels, fields.points.T
        axes.tricontourf(
            Triangulation(x, y, _triangles(fields, flow.case.size / 100)),
            fields.velocity * scale,
            levels=levels,
            colors=colours.to_rgba(colours.bands),
            rasterized=True,
        )
    draw_section(axes, flow.case, colours.to_rgba(np.array(flow.particle_velocities) * scale) * _SHADE)
    return colours


def draw_plugs(axes: Axes, flow: FlowResult) -> None:
    """Draw where the fluid shears and where it is rigid."""
    axes.fill(*Outlines.of(flow.case).container.T, color=PLUG, linewidth=0)
    if (fields := flow.fields) is not None:
        path = Path.make_compound_path_from_polys(fields.points[fields.cells[fields.yielded, :3]])
        axes.add_artist(PathPatch(path, facecolor=YIELDED, linewidth=0, rasterized=True))
        draw_curves(axes, fields.yield_surfaces, width=0.5)
    draw_section(axes, flow.case)


def draw_mesh(axes: Axes, case: Case, fields: FlowFields, width: float) -> None:
    """Draw the edges of the cells."""
    _, once = np.unique(fields.cells[:, 3:], return_index=True)  # a midpoint names its edge
    ends = np.stack([fields.cells[:, :3].ravel()[once], fields.cells[:, [1, 2, 0]].ravel()[once]], axis=1)
    codes = np.tile([Path.MOVETO, Path.LINETO], len(ends))
    path = Path(fields.points[ends.ravel()], codes)
    axes.add_artist(
        PathPatch(path, fill=False, edgecolor="#24507a", linewidth=width, rasterized=True, snap=False)
    )
    draw_section(axes, case, WALL)


def draw_upwind(axes: Axes, case: Case, upwind: UpwindResult) -> Colours:
    """Draw the grid's profile."""
    colours = Colours(upwind.profile)
    image = axes.imshow(colours.to_rgba(upwind.profile, bytes=True), origin="lower", extent=upwind.extent)
    image.set_clip_path(Path(Outlines.of(case).container), axes.transData)
    draw_section(axes, case, "none")
    return colours


def _colour(colours: Colours, value: float) -> Any:
    return tuple(colours.to_rgba(np.array([value]))[0])


def _triangles(fields: FlowFields, small: float) -> Ints:
    """Cut each quadratic cell into four, unless it is too small for that to show."""
    corners = fields.points[fields.cells[:, :3]]
    large = norm(corners - np.roll(corners, 1, axis=1)).max(axis=1) > small
    quarters = fields.cells[large][:, [0, 3, 5, 3, 1, 4, 5, 4, 2, 3, 4, 5]].reshape(-1, 3)
    return np.concatenate([fields.cells[~large, :3], quarters])
