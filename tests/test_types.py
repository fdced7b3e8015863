"""What an editor or a type checker sees behind ``ev.``."""

import ast
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import evworkbench as ev

SCRIPT = """\
import evworkbench as ev

rain = ev.datasets.rain()
analysis: ev.Analysis = ev.analyze(rain, block_size="year", periods=[10, 100], tail="lower")
theta: float = analysis.theta
ev.analyze_many(rain.to_frame(), periods=10, workers=2)
ev.analyze(rain, blocksize=20)  # wrong
ev.analyze(rain, tail="left")  # wrong
ev.analyze_many(rain, peroids=[10])  # wrong
ev.analyse(rain)  # wrong
analysis.return_levels(100, alfa=0.1)  # wrong
analysis.return_level(100)  # wrong
"""


def typed_names():
    """Return what the ``from ... import name as name`` lines of ``__init__.py`` import."""
    objects = {}
    for node in ast.walk(ast.parse(Path(ev.__file__).read_text())):
        if not isinstance(node, ast.ImportFrom):
            continue
        for alias in node.names:
            if alias.asname:
                objects[alias.asname] = getattr(import_module(node.module), alias.name)
    return objects


def test_the_typed_names_are_the_lazy_ones():
    lazy_names = {name: getattr(ev, name) for name in ev.__all__}
    assert typed_names() == lazy_names


def test_a_misspelt_script_fails_mypy(tmp_path):
    pytest.importorskip("mypy", reason="needs the dev extra")
    script = tmp_path / "script.py"
    script.write_text(SCRIPT)
    command = [sys.executable, "-m", "mypy", str(script)]
    checkout = Path(__file__).parents[1]
    report = subprocess.run(command, capture_output=True, text=True, cwd=checkout).stdout

    flagged_lines = {int(number) for number in re.findall(r"script\.py:(\d+): error", report)}
    numbered_lines = enumerate(SCRIPT.splitlines(), start=1)
    wrong_lines = {number for number, line in numbered_lines if line.endswith("# wrong")}
    assert flagged_lines == wrong_lines, report
