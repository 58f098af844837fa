"""Results hold Python's own numbers."""

import dataclasses
from collections.abc import Mapping

import numpy as np

import femsettle as fs


def foreign(value, place="result"):
    """Yield the places that hold one of NumPy's scalars."""
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping | tuple | list):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from foreign(item, f"{place}.{key}")
    elif isinstance(value, np.generic):
        yield place


def test_no_public_result_holds_a_numpy_scalar(run):
    case = fs.example("eccentric")
    ensemble = fs.ensemble(case, samples=np.int64(2), fraction=np.float64(0.1))
    results = [
        run,
        fs.flow(case, np.float64(0.01), tol=0.5),
        fs.critical(case, method="stress", tol=np.float32(0.1)),
        fs.critical(fs.example("duct_square"), method="arcs"),
        fs.upwind_estimate(case, grid=np.int64(32), tol=np.float64(0.01)),
        ensemble,
        ensemble.quantile(np.float64(0.5)),
        fs.optimize(case, goal="max", starts=1, evaluations=3, method="arcs"),
    ]
    assert list(foreign(results)) == []


def test_the_records_convert_what_they_are_given(run):
    flow = dataclasses.replace(
        run.flows[1],
        yield_number=0,
        gap=np.float32(0.5),
        converged=np.False_,
        cells=np.int32(3),
        energy=fs.Bounds(value=np.array(1.0), lower=np.float64(0), upper=2),
        particle_velocity_errors=np.array([0.5, 0.25]),
        particle_motions=np.ones((2, 3)),
        unresolved_particles=np.array([2]),
    )
    assert list(foreign(flow)) == []
    assert repr((flow.yield_number, flow.converged, flow.unresolved_particles)) == "(0.0, False, (2,))"
    assert repr(flow.energy) == "Bounds(value=1.0, lower=0.0, upper=2.0)"
    assert (flow.particle_velocity_errors, flow.particle_motions) == ((0.5, 0.25), ((1.0, 1.0, 1.0),) * 2)
