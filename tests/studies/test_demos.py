"""The demos for FEniCSx and MPI users run, and print numbers that bear out what they say."""

import re

import launch
import pytest

DEMOS = launch.ROOT / "demos"


def table(output):
    """Return the numbers in each row of a Markdown table."""
    rows = [line for line in output.splitlines() if line.startswith("|")][2:]
    return [[float(number) for number in re.split(r"\||to", row.strip("|").replace(",", ""))] for row in rows]


def test_papanastasiou(tmp_path):
    done = launch.python(DEMOS / "papanastasiou.py", "--quick", cwd=tmp_path)
    (_, _, least, _, sharp), (_, _, least_near, blunt_near, sharp_near) = table(done.stdout)
    assert least <= sharp <= 1  # far from Y_c, DOLFINx's own solution lies within the proven bounds
    assert blunt_near > 2 and least_near <= sharp_near < 1.2
    assert (tmp_path / "papanastasiou.png").exists()


def test_two_ranks():
    done = launch.python(DEMOS / "two_ranks.py", "--quick", ranks=2)
    rows = table(done.stdout)
    assert len(rows) == 2
    for _, lower, upper, shared_lower, shared_upper in rows:
        assert max(lower, shared_lower) <= min(upper, shared_upper) < 0
    slow, fast, speed_up = map(float, re.findall(r"\d+\.\d+", done.stdout.splitlines()[-1]))
    assert speed_up == pytest.approx(slow / fast, rel=0.1)


def test_two_ranks_says_how_to_start_it():
    assert "mpiexec -n 2" in launch.python(DEMOS / "two_ranks.py", status=1).stderr
