"""What the command adds to the solvers: its start, and the files and the report of a run."""

import subprocess
import sys
import tempfile
from pathlib import Path

from problems import command_line, head, row, timed, verdict

import femsettle as fs


def shortest(repeats, task, *arguments, **options):
    """Return the shortest of several wall-clock times."""
    return min(timed(task, *arguments, **options)[1] for _ in range(repeats))


def start(*arguments):
    """Return the time that Python takes with these arguments."""
    return shortest(10, subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)


def main():
    size, repeats = (0.05, 1) if command_line(__doc__).parse_args().quick else (0.0062, 2)
    bare, helping = start("-c", "pass"), start("-m", "femsettle", "--help")
    case = fs.example("bridged_pair")
    result = fs.run(
        case, fractions=[0, 0.3, 0.5, 0.7], mesh_size=size, adapt=False, tol=0.1, critical_tol=0.01
    )
    cells = max(flow.cells for flow in result.flows)
    with tempfile.TemporaryDirectory() as folder:
        files = shortest(repeats, fs.save, result, folder)
        report = shortest(repeats, fs.save, result, folder, report=True) - files
        megabytes = (Path(folder) / "report.html").stat().st_size / 1e6
    solving = sum(flow.seconds for flow in result.flows)
    head("Step", "Time", "Ratio")
    row("`femsettle --help`", f"{helping:.2f} s", f"{helping / bare:.1f} × Python's own start")
    row(f"Solve four flows on {cells:,} cells each", f"{solving:.1f} s", "")
    row("Store them, with the ParaView files", f"{files:.1f} s", f"{files / solving:.2f} × solving")
    row(f"Draw the report ({megabytes:.1f} MB)", f"{report:.1f} s", f"{report / solving:.2f} × solving")
    print()
    verdict(helping < 0.3, "`--help` in under 0.3 s")


if __name__ == "__main__":
    main()
