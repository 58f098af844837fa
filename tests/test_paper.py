"""Every file and name in the table from the paper to the code exists."""

import ast
import re

import launch

PAGE = (launch.ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
REFERENCES = re.findall(r"`([^`\s]*/[^`\s]*)`", PAGE)


def exists(reference):
    file, _, name = reference.partition("::")
    if not (launch.ROOT / file).is_file():
        return False
    scope = ast.parse((launch.ROOT / file).read_text(encoding="utf-8"))
    for part in name.split(".") if name else []:
        scope = next((node for node in scope.body if getattr(node, "name", None) == part), None)
        if scope is None:
            return False
    return True


def test_every_reference_exists():
    assert not exists("tests/test_paper.py::absent")
    assert [reference for reference in REFERENCES if not exists(reference)] == []


def test_every_experiment_is_listed():
    demos = {f"demos/paper/{path.name}" for path in (launch.ROOT / "demos" / "paper").glob("*.py")}
    assert demos - set(REFERENCES) == {"demos/paper/comparison.py"}
