"""Diagnostics: their codes, and when they are issued as warnings."""

import ast
import pickle
import re
import warnings
from pathlib import Path

import evworkbench as ev
from evworkbench.messages import Diagnostic, entry_point

PACKAGE = Path(ev.__file__).parent
PAGE = Path(__file__).parents[1] / "docs" / "diagnostics.md"
MAKERS = {"Diagnostic", "note", "warning"}
SHORT_RECORD = ev.datasets.portpirie()[:15]


def codes_in_source():
    """Yield the first argument of each call that makes a diagnostic, and each constant code."""
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and node.args:
                name = getattr(node.func, "id", getattr(node.func, "attr", None))
                if name in MAKERS and isinstance(getattr(node.args[0], "value", None), str):
                    yield node.args[0].value
            elif isinstance(node, ast.Assign) and ast.unparse(node.targets[0]).endswith("_CODE"):
                value = getattr(node.value, "value", None)
                if isinstance(value, str):
                    yield value


def test_the_manual_lists_every_code_and_no_other():
    first_cells = re.findall(r"^\| (`.*?) \|", PAGE.read_text(encoding="utf-8"), re.MULTILINE)
    listed = re.findall(r"`(\w+)`", " ".join(first_cells))
    assert sorted(listed) == sorted(set(codes_in_source()))


def test_a_diagnostic_keeps_its_code_and_figures_in_a_pickle():
    original = Diagnostic("trend", "There is a trend.", severity="note", pvalue=0.01)
    restored = pickle.loads(pickle.dumps(original))
    assert restored == "There is a trend."
    assert (restored.code, restored.severity, restored.figures) == (
        "trend",
        "note",
        {"pvalue": 0.01},
    )


def issued_by(function):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function()
    return caught


def test_a_warning_is_issued_once_and_points_at_the_caller():
    (warning,) = issued_by(lambda: ev.GEV(SHORT_RECORD).fit())
    assert warning.message.args[0].code == "few_extremes"
    assert warning.filename == __file__


def test_an_inner_fit_issues_nothing():
    assert issued_by(entry_point(lambda: ev.GEV(SHORT_RECORD).fit().params)) == []
