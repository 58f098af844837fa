"""Settings that all tests share, and that the processes they start inherit."""

import os

import pytest
from hypothesis import settings

import femsettle as fs  # loads no library yet

# Test workers and MPI ranks already fill the cores. These are read when each library first loads.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ["MPLBACKEND"] = "agg"

# Open MPI, which conda and clusters may bring, refuses more ranks than cores.
os.environ.setdefault("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe")
os.environ.setdefault("OMPI_MCA_rmaps_base_oversubscribe", "1")

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


@pytest.fixture(scope="session")
def run():
    """A small, real run with all in it: units, a wall, an awkward name, and a Y that stops the flow."""
    units = fs.Units(1e-3, fluid_density=1200, solid_density=2650, yield_stress=4, consistency=0.5)
    case = fs.Case(
        fs.Rectangle((0, 0), (20, 16)),
        [fs.Disc((7, 8), 2), fs.Rectangle((11, 6), (14, 9))],
        [fs.Disc((17, 13), 1)],
        units=units,
        name='<b>&"x $Y_c$ {{ 7 * 7 }}',
    )
    own = units.yield_number(case)
    return fs.run(case, fractions=[0, 1.2], yield_numbers=[own], tol=0.2, critical_tol=0.02, grid=64)


@pytest.fixture(scope="session")
def folder(run, tmp_path_factory):
    """That run on disk, with its report. Tests must not change it."""
    path = tmp_path_factory.mktemp("it's a run")
    fs.save(run, path, report=True)
    return path
