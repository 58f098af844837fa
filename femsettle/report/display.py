"""One figure for a result, on the screen or in a file."""

import io
import os
from collections.abc import Callable
from pathlib import Path

from matplotlib.backends import BackendFilter, backend_registry
from matplotlib.figure import Figure

from femsettle.errors import InputError
from femsettle.files import write_file
from femsettle.report import figures
from femsettle.report.rendering import DPI
from femsettle.results import Result


def main_figure(result: Result) -> Callable[[Figure, Result], None]:
    """Return the figure that says most about a result."""
    if len(figures.moving_flows(result)) > 1:
        return figures.velocity_figure
    if len(result.flows) == 1:
        return figures.flow_figure
    return figures.upwind_figure if result.upwind and not result.critical else figures.limit_figure


def show(draw: Callable[[Figure], None], path: str | os.PathLike[str] | None) -> Figure:
    """Save a figure, or without a path show it where Matplotlib can."""
    if path is not None:
        figure, buffer, suffix = Figure(), io.BytesIO(), Path(path).suffix[1:].lower()
        if suffix not in figure.canvas.get_supported_filetypes():
            raise InputError(f"{path}: the name of a picture must end in .png, .svg, .pdf or the like")
        draw(figure)
        figure.savefig(buffer, format=suffix, dpi=DPI, bbox_inches="tight")
        write_file(Path(path), buffer.getvalue())
        return figure

    import matplotlib.pyplot as plt

    figure = plt.figure()
    draw(figure)
    backend = plt.get_backend().lower()
    if "inline" in backend:
        plt.close(figure)  # a notebook shows the returned figure, and would show an open one again
    elif backend not in backend_registry.list_builtin(BackendFilter.NON_INTERACTIVE):
        plt.show()
    return figure
