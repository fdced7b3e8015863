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


def test_the_typed_names_are_the_lazy_ones():
    lazy = {name: getattr(ev, name) for name in ev.__all__}
    tree = ast.parse(Path(ev.__file__).read_text())
    typed = {
        alias.asname: getattr(import_module(node.module), alias.name)
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
        if alias.asname
    }
    assert typed == lazy


def test_a_misspelt_script_fails_mypy(tmp_path):
    pytest.importorskip("mypy", reason="needs the dev extra")
    script = tmp_path / "script.py"
    script.write_text(SCRIPT)
    command = [sys.executable, "-m", "mypy", str(script)]
    shown = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[1])
    flagged = {int(line) for line in re.findall(r"script\.py:(\d+): error", shown.stdout)}
    wrong = {i for i, line in enumerate(SCRIPT.splitlines(), 1) if line.endswith("# wrong")}
    assert flagged == wrong, shown.stdout
