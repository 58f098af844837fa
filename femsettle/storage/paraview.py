"""The files for ParaView, in VTK's XML formats."""

from collections.abc import Callable, Iterator
from importlib.resources import files
from pathlib import Path
from typing import Any

from vtkmodules import vtkIOXML

from femsettle.results import FlowResult, Result
from femsettle.results.outlines import Outlines, limit_surfaces
from femsettle.storage import datasets

_WRITERS = {
    "vtu": vtkIOXML.vtkXMLUnstructuredGridWriter,
    "vtp": vtkIOXML.vtkXMLPolyDataWriter,
    "vti": vtkIOXML.vtkXMLImageDataWriter,
}


def paraview_files(result: Result, folder: Path) -> Iterator[tuple[str, str]]:
    """Yield each file's name and content, every collection after the files that it lists."""
    outlines = Outlines.of(result.case)
    flows = list({flow.yield_number: flow for flow in result.flows}.values())
    flows.sort(key=lambda flow: flow.yield_number)
    limit = result.critical.limit if result.critical else None
    yield _file("section.vtp", datasets.section(outlines))
    if flows:
        yield from _series("flow", "vtu", flows, lambda flow: datasets.fluid(flow, outlines))
        yield from _series("yield_surfaces", "vtp", flows, _yield_surfaces)
    if flows and result.case.particles:
        yield from _series("particles", "vtp", flows, lambda flow: datasets.particles(flow, outlines))
    if limit is not None:
        yield _file("limit_regions.vtp", datasets.limit_regions(limit, outlines))
        yield _file("limit_surfaces.vtp", datasets.curves(limit_surfaces(limit)))
    if result.upwind is not None:
        yield _file("upwind.vti", datasets.upwind_grid(result.upwind))
    if flows or limit or result.upwind:
        script = files(__package__).joinpath("templates", "paraview_view.py").read_text(encoding="utf-8")
        yield (
            "paraview_view.py",
            script.replace('WRITTEN_TO = "."', f"WRITTEN_TO = {str(folder.resolve())!a}"),
        )


def _yield_surfaces(flow: FlowResult) -> Any:
    return datasets.curves(flow.fields.yield_surfaces if flow.fields else ())


def _series(
    name: str, suffix: str, flows: list[FlowResult], dataset: Callable[[FlowResult], Any]
) -> Iterator[tuple[str, str]]:
    """Yield a file for each flow, then the collection that has Y as its time."""
    lines = ['<?xml version="1.0"?>', '<VTKFile type="Collection" version="0.1">', "  <Collection>"]
    for index, flow in enumerate(flows):
        path = f"steps/{name}_{index:03}.{suffix}"
        yield _file(path, dataset(flow))
        lines.append(f'    <DataSet timestep="{float(flow.yield_number)!r}" part="0" file="{path}"/>')
    yield f"{name}.pvd", "\n".join([*lines, "  </Collection>", "</VTKFile>", ""])


def _file(name: str, dataset: Any) -> tuple[str, str]:
    """Serialise in memory, since VTK's own writing is neither atomic nor raises when the disk is full."""
    writer = _WRITERS[name[-3:]]()
    writer.SetInputData(dataset)
    writer.SetDataModeToBinary()
    writer.SetCompressionLevel(1)
    writer.WriteToOutputStringOn()
    writer.Write()
    return name, writer.GetOutputString()
