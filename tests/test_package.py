"""The package holds its data sets, and starts quickly."""

import subprocess
import sys

import pytest

import evworkbench as ev


@pytest.mark.parametrize(
    ("name", "size", "greatest"),
    [
        ("newlyn", 2894, 0.819),
        ("sp500", 7250, 0.109572),
        ("dax", 1786, 0.05076),
        ("portpirie", 65, 4.69),
        ("rain", 17531, 86.6),
    ],
)
def test_bundled_series(name, size, greatest):
    series = getattr(ev.datasets, name)()
    assert series.count() == size
    assert series.max() == pytest.approx(greatest, rel=1e-4)


def test_import_and_help_load_nothing_heavy():
    code = """
import sys, evworkbench.cli
sys.argv = ["evworkbench", "report", "--help"]
try:
    evworkbench.cli.main()
finally:
    heavy = ["statsmodels", "numba", "matplotlib", "pymc", "numpy"]
    print("heavy imports:", [name for name in heavy if name in sys.modules], end="")
"""
    output = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "Examples:" in output
    assert output.endswith("heavy imports: []")
