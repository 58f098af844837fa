"""The pictures of the section. Each function fills an empty figure and sets its size."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from femsettle.geometry import Case
from femsettle.report import drawing
from femsettle.results import FlowResult, Result
from femsettle.results.outlines import limit_surfaces
from femsettle.results.physical import scales_of
from femsettle.wording import percent

MOST_PANELS = 6
MOST_NUMBERED = 60


def panels(figure: Figure, case: Case, count: int, side: float, *, bars: bool = False) -> list[Axes]:
    """Lay out views of the section, each about `side` inches long, with room for colour bars if asked."""
    x0, y0, x1, y1 = case.container.bounds
    width, height = (span / case.size * side for span in (x1 - x0, y1 - y0))
    elongated = max(width, height) > 2 * min(width, height)
    if width > 2 * height:
        columns, width, height = 1, 7.5, max(height * 7.5 / width, 1.4)
    else:
        columns = min(count, 3 if elongated or count in (3, 5, 6) else 2)
    rows = math.ceil(count / columns)
    figure.set_size_inches(columns * (max(width, 1.3) + 0.8 + 1.1 * bars), rows * (height + 0.9) + 0.3)
    figure.set_layout_engine("constrained" if elongated else "compressed")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for spare in axes[count:]:
        spare.remove()
    return axes[:count]


def moving_flows(result: Result) -> list[FlowResult]:
    """Return the flows that have fields, by rising Y. Of a long sweep, an even selection."""
    flows = sorted((flow for flow in result.flows if flow.fields), key=lambda flow: flow.yield_number)
    picks = np.linspace(0, len(flows) - 1, min(len(flows), MOST_PANELS)).round().astype(int)
    return [flows[pick] for pick in picks]


def limit_figure(figure: Figure, result: Result) -> None:
    """The section, with its limiting profile if that is known."""
    case, limit = result.case, result.critical.limit if result.critical else None
    (axes,) = panels(figure, case, 1, 5.2, bars=limit is not None)
    if limit is None:
        drawing.draw_section(axes, case)
        axes.set_title("The section")
    else:
        drawing.draw_limit(axes, case, limit).add_bar(axes, _velocity_label(case, "relative"))
        axes.set_title(f"The limit at $Y_c$ = {limit.quotient:.6g}")
    for number, particle in enumerate(case.particles if 1 < len(case.particles) <= MOST_NUMBERED else (), 1):
        x, y = particle.shape.to_shapely().representative_point().coords[0]
        if particle.shape.area > (0.025 * case.size) ** 2:
            pale = limit is not None and limit.particle_states[number - 1] == "rests"
            axes.text(
                x, y, str(number), ha="center", va="center_baseline", size=8, color="k" if pale else "w"
            )


def flow_figure(figure: Figure, result: Result) -> None:
    """One flow: its velocity beside its plugs."""
    flow = result.flows[-1]
    left, right = panels(figure, result.case, 2, 4.0, bars=True)
    _show_velocity(left, flow)
    drawing.draw_plugs(right, flow)
    left.set_title(_title(flow, result) + ("" if flow.fields else f": {flow.status}"))
    right.set_title(f"{percent(flow.yielded_fraction)} yielded")
    _plug_legend(figure, result.case)


def velocity_figure(figure: Figure, result: Result) -> None:
    """The velocity along Y."""
    flows = moving_flows(result)
    for axes, flow in zip(panels(figure, result.case, len(flows), 3.0, bars=True), flows, strict=True):
        _show_velocity(axes, flow)
        axes.set_title(_title(flow, result))


def plugs_figure(figure: Figure, result: Result) -> None:
    """Where the fluid shears, along Y."""
    flows = moving_flows(result)
    for axes, flow in zip(panels(figure, result.case, len(flows), 3.3), flows, strict=True):
        drawing.draw_plugs(axes, flow)
        axes.set_title(f"{_title(flow, result)}\n{percent(flow.yielded_fraction)} yielded", size="medium")
    _plug_legend(figure, result.case)


def mesh_figure(figure: Figure, result: Result) -> None:
    """The mesh of the last flow, and a close-up where its cells are densest."""
    case, flow = result.case, moving_flows(result)[-1]
    assert flow.fields is not None
    whole, close = panels(figure, case, 2, 4.4)
    drawing.draw_mesh(whole, case, flow.fields, 0.15)
    drawing.draw_mesh(close, case, flow.fields, 0.25)
    centres = flow.fields.points[flow.fields.cells[:, :3]].mean(axis=1)
    x0, y0, x1, y1 = case.container.bounds
    step = min(case.size / 16, (x1 - x0) / 3, (y1 - y0) / 3)
    squares, counts = np.unique((centres - (x0, y0)) // step, axis=0, return_counts=True)
    x, y = (x0, y0) + (squares[counts.argmax()] - 0.5) * step
    close.set(xlim=(x, x + 2 * step), ylim=(y, y + 2 * step), title="Close-up")
    whole.add_artist(
        Rectangle((x, y), 2 * step, 2 * step, fill=False, edgecolor="#c0392b", zorder=4, clip_on=False)
    )
    whole.set_title(f"{len(centres):,} cells at {_title(flow, result)}")


def upwind_figure(figure: Figure, result: Result) -> None:
    """The grid's profile under the exact yield surfaces, beside the finite elements' last flow."""
    case, upwind, flows = result.case, result.upwind, moving_flows(result)[-1:]
    assert upwind is not None
    axes = panels(figure, case, 1 + len(flows), 3.8, bars=True)
    drawing.draw_upwind(axes[0], case, upwind).add_bar(axes[0], _velocity_label(case, "relative"))
    axes[0].set_title(f"Finite differences\ngrid of {upwind.grid}")
    for flow in flows:
        _show_velocity(axes[1], flow)
        axes[1].set_title(f"Finite elements\n{_title(flow, result)}")
    if result.critical and result.critical.limit and (surfaces := limit_surfaces(result.critical.limit)):
        for each in axes:
            drawing.draw_curves(each, surfaces, width=0.8)
        line = Line2D([], [], color=drawing.INK, linewidth=0.8, label="exact limiting yield surfaces")
        figure.legend(handles=[line], loc="outside lower center", frameon=False)


def _show_velocity(axes: Axes, flow: FlowResult) -> None:
    """Draw a velocity with its colour bar, in m/s if the case allows."""
    scales = scales_of(flow)
    scale, unit = (scales.velocity, "m/s") if scales and scales.velocity else (1.0, "")
    drawing.draw_velocity(axes, flow, scale).add_bar(axes, _velocity_label(flow.case, unit))


def _title(flow: FlowResult, result: Result) -> str:
    if flow.yield_number and result.critical and result.critical.value:
        return f"$Y$ = {flow.yield_number / result.critical.value:.4g} $Y_c$"
    return f"$Y$ = {flow.yield_number:.5g}"


def _velocity_label(case: Case, unit: str) -> str:
    name = "velocity" if case.drive == "pressure" else "downward velocity"
    return f"{name} ({unit})" if unit else name


def _plug_legend(figure: Figure, case: Case) -> None:
    kinds = {"yielded": drawing.YIELDED, "rigid plug": drawing.PLUG}
    if case.particles:
        kinds["particle"] = drawing.PARTICLE
    handles = [Patch(facecolor=colour, edgecolor=drawing.INK, label=name) for name, colour in kinds.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)
