"""Ranks take parts as they fall idle, and all learn of every result and every error."""

import json

import launch
import pytest

import femsettle as fs

PRELUDE = """
import json, pathlib, time
import numpy as np
from mpi4py.MPI import COMM_WORLD as world
from femsettle.studies.sharing import Part, share_out

def part(name, cost, before=lambda: None):
    def task(team):
        before()
        return {"name": name, "rank": world.rank, "team": team.size, "field": np.full(10**6, cost)}
    return Part(task, cost)

def wait_for(name):
    while not pathlib.Path(name).exists():
        time.sleep(0.01)

def show(value):
    values = world.gather(value)
    if world.rank == 0:
        print(json.dumps(values))
"""


def on_ranks(code, ranks, folder, env=None):
    code = PRELUDE + "if True:" + code
    return json.loads(launch.script(code, ranks=ranks, cwd=folder, env=env, timeout=60).stdout)


@pytest.mark.parametrize(("busy", "as_if_on_two_hosts"), [(0, 0), (1, 0), (0, 1)])
def test_an_idle_rank_takes_all_that_is_left(busy, as_if_on_two_hosts, tmp_path):
    code = f"""
        parts = [part(name, 9 - index) for index, name in enumerate("abcde")]
        parts[{busy}] = part("slow", 9 - {busy}, lambda: wait_for("done"))
        seen = []
        share_out([*parts, part("last", 1, pathlib.Path("done").touch)], world, seen.append)
        show([(each["name"], each["rank"], each["field"].mean()) for each in seen])
    """
    first, second = on_ranks(code, 2, tmp_path, {"MPIR_CVAR_NOLOCAL": as_if_on_two_hosts})
    assert first == second and sorted(mean for *_, mean in first) == [1, 5, 6, 7, 8, 9]
    assert [name for name, rank, _ in first if rank == busy] == ["slow"]


def test_a_result_arrives_while_its_sender_works_on(tmp_path):
    code = """
        def receive(result):
            if world.rank == 0:
                pathlib.Path(result["name"]).touch()
        def hold():
            pathlib.Path("holding").touch()
            wait_for("quick")
        parts = [part("first", 3, lambda: wait_for("holding")), part("quick", 2), part("held", 1, hold)]
        share_out(parts, world, receive)
        show(pathlib.Path("first").exists())
    """
    assert on_ranks(code, 2, tmp_path)[0]


@pytest.mark.parametrize(("count", "sizes"), [(1, [3]), (2, [1, 2]), (7, [1] * 7)])
def test_spare_ranks_form_teams_and_the_receiver_may_be_collective(count, sizes, tmp_path):
    code = f"""
        seen = []
        def receive(result):
            assert len(set(world.allgather(result["name"]))) == 1
            seen.append(result["team"])
        share_out([part(index, index) for index in range({count})], world, receive)
        show(sorted(seen))
    """
    assert on_ranks(code, 3, tmp_path) == [sizes] * 3


@pytest.mark.parametrize("culprit", ["part", "receiver"])
def test_an_error_on_one_rank_stops_the_work_and_reaches_all(culprit, tmp_path):
    code = f"""
        def fail():
            raise KeyError("only here")
        def receive(result):
            seen.append(result["name"])
            if world.rank == 1 and {culprit == "receiver"}:
                fail()
        parts = [part(index, -index, lambda: time.sleep(0.2)) for index in range(50)]
        if {culprit == "part"}:
            parts[1] = part(1, -1, fail)
        seen = []
        try:
            share_out(parts, world, receive)
        except KeyError as error:
            show([*error.args, seen])
    """
    (message, seen), (other, _) = on_ranks(code, 2, tmp_path)
    assert message == other == "only here" and 0 in seen and len(seen) < 25


def test_a_run_on_two_ranks_resumes_from_any_of_its_steps(tmp_path):
    code = """
        case, steps = fs.example("eccentric"), []
        options = {"fractions": [0.3, 0.8], "tol": 0.1, "critical_tol": 0.01, "grid": 32}
        whole = fs.run(case, on_step=steps.append, **options)
        steps.append(fs.Result(case=case, settings=whole.settings, flows=whole.flows))
        for index, step in enumerate(steps):
            fs.save(step, f"step-{index}")
            resumed = fs.run(case, resume=(stored := fs.load(f"step-{index}")), **options)
            assert all(flow in resumed.flows for flow in stored.flows)
            assert [flow.cells for flow in resumed.flows] == [flow.cells for flow in whole.flows]
            assert resumed.critical.upper == whole.critical.upper and resumed.upwind
        show(len(steps))
    """
    assert on_ranks(code, 2, tmp_path) == [5, 5]


def test_a_sweep_killed_on_two_ranks_keeps_its_finished_flows(tmp_path):
    fs.write_case(fs.example("concentric"), tmp_path / "case.toml")
    sweep = ("flow", "case.toml", "--fractions", 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, "-o", "out")
    process = launch.start("-m", "femsettle", *sweep, ranks=2, cwd=tmp_path)
    assert any("finished flow" in line for line in process.stderr)
    process.terminate()
    launch.finish(process, status=None)
    stored = fs.load(tmp_path / "out").flows
    assert 1 <= len(stored) < 8

    launch.command(*sweep, ranks=2, cwd=tmp_path)
    resumed = fs.load(tmp_path / "out").flows
    assert len(resumed) == 8 and all(flow in resumed for flow in stored)
