"""A whole result folder: what `storage` writes, and the report."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from femsettle.files import write_file
from femsettle.parallel import communicator, on_root
from femsettle.results import CriticalResult, FlowResult, Result, as_result
from femsettle.storage.folder import claim
from femsettle.storage.store import write_document

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


def save(
    result: Result | CriticalResult | FlowResult,
    folder: str | os.PathLike[str],
    *,
    report: bool = False,
    overwrite: bool = False,
    comm: Intracomm | None = None,
) -> None:
    """Write result.json, the fields and the files for ParaView; with `report`, also report.html.

    An earlier result of the same case is replaced. That of another case is only replaced with `overwrite`.
    All ranks of `comm` call this, and one writes.
    """
    whole, path = as_result(result), Path(folder)

    def write() -> None:
        claim(path, whole.case, overwrite=overwrite, switch="overwrite=True")
        document = write_document(whole, path)
        write_derived(whole, path, document, report=report)

    on_root(communicator(comm), write)


def write_derived(result: Result, folder: Path, document: Mapping[str, Any], *, report: bool) -> None:
    """Write the table and the files for ParaView, and last of all draw the report."""
    from femsettle.storage.paraview import paraview_files
    from femsettle.storage.table import sweep_csv

    if result.flows:
        write_file(folder / "sweep.csv", sweep_csv(document["flows"]))
    for name, text in paraview_files(result, folder):
        write_file(folder / name, text)
    if report:
        from femsettle.report.page import report_files

        for name, content in report_files(result, document["versions"]):
            write_file(folder / name, content)
