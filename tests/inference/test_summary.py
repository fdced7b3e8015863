"""A summary survives being pasted into a paper or opened in a spreadsheet."""

import csv
import io
import shutil
import subprocess

import pandas as pd
import pytest

import evworkbench as ev
from evworkbench.inference.summary import Summary

NAME = r'=1+1, "Höhe" in m³/s: 50% & $x_1^2$ #3 ~{\input{x}} <a|b>'


@pytest.fixture(scope="module")
def summaries():
    surge = ev.datasets.newlyn().rename(NAME)
    awkward = pd.DataFrame({"a_b": [-1.5, float("nan")], "@c": ["-x", "y\nz"]}, ["[1]", "*"])
    return [
        ev.KGaps(surge).fit().summary(),
        ev.GEV(ev.datasets.portpirie().rename(NAME)[:12]).fit().summary(),
        ev.compare_estimators(surge, ["runs", "log_blocks"]).summary(),
        Summary(NAME, {"Series": NAME}, awkward, warnings=[NAME]),
    ]


def test_csv_is_a_rectangle_without_formulas(summaries):
    for summary in summaries:
        rows = list(csv.reader(io.StringIO(summary.as_csv())))
        assert len({len(row) for row in rows}) == 1
        assert len(pd.read_csv(io.StringIO(summary.as_csv()))) == len(rows) - 1
        assert ["Series", "'" + NAME] in [row[:2] for row in rows]
        assert not [cell for row in rows for cell in row if cell.startswith(("=", "+", "@"))]
    assert rows[-3:] == [
        ["[1]", "-1.5", "'-x"],
        ["*", "", "y\nz"],
        [f"Warning: {NAME}", "", ""],
    ]


def test_csv_keeps_every_digit():
    fit = ev.GEV(ev.datasets.portpirie()).fit()
    rows = {row[0]: row[1:] for row in csv.reader(io.StringIO(fit.summary().as_csv()))}
    assert [float(rows[name][0]) for name in ("loc", "scale", "shape")] == list(fit.params)


def test_latex_keeps_headings_with_their_columns_and_text_as_text(summaries):
    latex = summaries[-1].as_latex()
    table = [r"\begin{tabular}{lrr}", r"\hline", r" & a\_b & @c \\", r"\hline"]
    assert "\n".join([*table, r"{[}1] & -1.5 & -x \\", r"{*} & n/a & y z \\"]) in latex
    assert r"50\% \& \$x\_1\textasciicircum{}2\$ \#3" in latex
    assert r"\input" not in latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles(summaries, tmp_path):
    body = "\n\n".join(summary.as_latex() for summary in summaries)
    page = rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "page.tex").write_text(page, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "page.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stdout.decode(errors="replace")
