"""report.html, which needs no other file, and its figures. Drawing them needs no OpenGL or display."""

import base64
import io
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from femsettle.report import charts, figures
from femsettle.report.description import describe, meaning
from femsettle.report.motion import limit_fates, limit_noise
from femsettle.report.speeds import particle_speeds
from femsettle.report.summary import all_notes, cross_check
from femsettle.report.table import Table, sweep_table
from femsettle.report.verdict import verdict
from femsettle.results import Result
from femsettle.results.physical import own_flow, particle_diameters, scales_of
from femsettle.wording import digits_within

DPI = 130
MOST_ROWS = 500

_TEMPLATES = Environment(
    loader=PackageLoader("femsettle.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
)
_TEMPLATES.filters["symbols"] = lambda text: (
    escape(text).replace("Y_c", Markup("Y<sub>c</sub>")).replace(" %", "\xa0%")
)


@dataclass(frozen=True)
class Picture:
    """One figure of the report."""

    name: str
    heading: str
    caption: str
    draw: Callable[[Figure, Result], None]


_LIMIT = Picture(
    "limit",
    "Where the fluid gives way",
    "Just before the flow stops, the section moves as rigid blocks that slip along the black arcs and "
    "along solid boundaries. White is at rest.",
    figures.limit_figure,
)
_SECTION = Picture(
    "limit", "The section", "Particles are grey, and fixed walls hatched.", figures.limit_figure
)
_FIELDS = (
    Picture(
        "velocity",
        "Velocity",
        "White is at rest. The two sides of each colour bar have their own scales, "
        "so that a slow back flow shows.",
        figures.velocity_figure,
    ),
    Picture(
        "plugs",
        "Plugs",
        "The fluid shears where the stress exceeds the yield stress, and is rigid elsewhere. "
        "As Y rises, the shear gathers in thin layers.",
        figures.plugs_figure,
    ),
    Picture("mesh", "Mesh", "The mesh of the flow with the highest Y.", figures.mesh_figure),
    Picture(
        "quotient",
        "Approach to the limit",
        "The quotient of every flow is a lower bound on Y_c, and tends to it.",
        charts.quotient_chart,
    ),
    Picture("speed", "How fast", "The lines only join the computed flows.", charts.speed_chart),
)
_UPWIND = Picture(
    "upwind",
    "Cross-check",
    "The finite differences share only the geometry with the other methods.",
    figures.upwind_figure,
)


def report_files(result: Result, versions: Mapping[str, str]) -> Iterator[tuple[str, str | bytes]]:
    """Yield the name and content of each figure's files, then of the report."""
    shown = []
    for picture in pictures(result):
        png, svg = render(picture.draw, result, "png", "svg")
        yield f"figures/{picture.name}.png", png
        yield f"figures/{picture.name}.svg", svg
        shown.append((picture, _embedded(png)))
    page = _TEMPLATES.get_template("report.html")
    yield (
        "report.html",
        page.render(_words(result), pictures=shown, settings=result.settings, versions=versions),
    )


def notebook_html(result: Result, draw: Callable[[Figure, Result], None]) -> str:
    """Return the verdict, the sweep and one figure as a piece of a page."""
    (png,) = render(draw, result, "png")
    return _TEMPLATES.get_template("notebook.html").render(_words(result), image=_embedded(png))


def pictures(result: Result) -> list[Picture]:
    """Return the figures for which the result has the data."""
    first = _LIMIT if result.critical and result.critical.limit else _SECTION
    fields = _FIELDS if figures.moving_flows(result) else ()
    return [first, *fields, *([_UPWIND] if result.upwind else [])]


def render[T](draw: Callable[[Figure, T], None], result: T, *formats: str) -> list[bytes]:
    """Return a figure in these formats, whatever the user's own Matplotlib settings are."""
    with mpl.rc_context():
        mpl.rcdefaults()
        mpl.rcParams["svg.hashsalt"] = "femsettle"
        figure = Figure(dpi=DPI)
        draw(figure, result)
        if layout := figure.get_layout_engine():
            layout.execute(figure)  # once, where each savefig would do it again
        box = figure.get_tightbbox().padded(0.08)
        figure.set_layout_engine(None)
        buffers = {name: io.BytesIO() for name in formats}
        for name, buffer in buffers.items():
            figure.savefig(
                buffer, format=name, bbox_inches=box, metadata={"Date": None} if name == "svg" else {}
            )
    return [buffer.getvalue() for buffer in buffers.values()]


def _embedded(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


def _words(result: Result) -> dict[str, Any]:
    return {
        "name": result.case.name,
        "description": describe(result.case),
        "verdict": verdict(result),
        "converged": result.converged,
        "meaning": meaning(result.case),
        "sweep": sweep_table(result) if result.flows else None,
        "particles": _particle_table(result),
        "cross_check": cross_check(result),
        "notes": all_notes(result),
    }


def _particle_table(result: Result) -> Table | None:
    case, critical = result.case, result.critical
    if not case.particles:
        return None
    columns = {
        "particle": [str(number) for number in range(1, len(case.particles) + 1)],
        "volume" if case.model == "axisymmetric" else "area": [
            f"{size:.4g}" for size in case.particle_volumes
        ],
        "buoyancy": [f"{particle.buoyancy:.4g}" for particle in case.particles],
    }
    if (own := own_flow(result)) and own.fields and getattr(scales_of(own), "velocity", None):
        columns["speed in this fluid"] = particle_speeds(own)
    if critical is not None and critical.limit is not None:
        columns["limiting velocity"] = [f"{velocity:.4g}" for velocity in critical.limit.particle_velocities]
    elif critical is not None and critical.mechanism is not None:
        noise, velocities = limit_noise(critical), critical.particle_velocities or ()
        columns["limiting velocity"] = [_limiting(velocity, noise) for velocity in velocities]
        if motions := critical.particle_motions:
            pairs = zip(motions, particle_diameters(case), strict=True)
            columns["drift to the right"] = [_limiting(drift, noise) for drift, _, _ in motions]
            columns["counter-clockwise spin"] = [_limiting(motion[2], 2 * noise / d) for motion, d in pairs]
    if critical is not None and "limiting velocity" in columns:
        columns["in the limit it"] = limit_fates(critical)
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    legend = f"The first {MOST_ROWS}; result.json has all" if len(rows) > MOST_ROWS else ""
    return Table(list(columns), rows[:MOST_ROWS], legend)


def _limiting(value: float, noise: float) -> str:
    return f"{value:.{digits_within(value, noise)}g}" if abs(value) > noise else "0"
