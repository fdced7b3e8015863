"""Each notebook runs in a clean kernel, and its closing table says what is true."""

import json
import re
from decimal import Decimal
from importlib.util import find_spec

import nbformat
import pandas as pd
import pytest

from case_studies.refresh import NAMES, execute, path_of, read

MAX_NOTEBOOK_BYTES = 600_000
# A POSIX path, a Windows path, or the address of an object.
MACHINE_SPECIFIC = re.compile(r"(?<!\w)/\w+/\w+|\w:\\| at 0x")


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def count_pictures(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


def rounding_error(printed):
    """Return just over half a unit in the last digit of a printed number."""
    return 0.5001 * 10.0 ** Decimal(printed).as_tuple().exponent


def closing_table(name):
    """Run a notebook, and check every row that claims to agree to its printed digits."""
    notebook = read(name)
    notebook.cells.append(nbformat.v4.new_code_cell("print(comparison.to_json())"))
    execute(notebook)
    for output in outputs(notebook):
        if output.get("name") == "stderr":
            assert "Warning" not in output.text
    assert count_pictures(notebook) == count_pictures(read(name))

    table = pd.DataFrame(json.loads(notebook.cells[-1].outputs[0].text))
    assert table[["published", "ours", "reason"]].notna().all(axis=None)
    for label, row in table[table["reason"] == "Agrees."].iterrows():
        tolerance = rounding_error(row["published"])
        assert row["ours"] == pytest.approx(float(row["published"]), abs=tolerance), label
    return table


def count_agreeing(table):
    return (table["reason"] == "Agrees.").sum()


@pytest.mark.parametrize("name", NAMES)
def test_stored_outputs_are_complete_small_and_clean(name):
    notebook = read(name)
    nbformat.validate(notebook)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert count_pictures(notebook) > 0
    assert path_of(name).stat().st_size < MAX_NOTEBOOK_BYTES
    assert not any(cell.metadata for cell in notebook.cells)
    for output in outputs(notebook):
        assert output.output_type != "error"
        assert output.get("name") != "stderr"
        text = output.get("text") or output.data["text/plain"]
        assert not MACHINE_SPECIFIC.search(text)


def test_newlyn():
    if not find_spec("pymc"):
        pytest.skip("the posterior needs PyMC, from the bayes extra")
    table = closing_table("newlyn")
    ours = table["ours"]
    assert count_agreeing(table) >= 18
    assert ours["1000-block level (evd)"] == pytest.approx(0.94167, abs=1e-4)
    assert ours["Its upper end, our default"] > ours["Its upper end, plain sandwich"]


def test_sp500():
    table = closing_table("sp500")
    ours = table["ours"]
    assert count_agreeing(table) >= 14
    assert ours["Losses: θ, bb, b = 150"] == pytest.approx(0.29, abs=0.01)
    assert ours["Losses: width of the interval"] == pytest.approx(2 * 0.10, abs=0.01)


def test_dax():
    table = closing_table("dax")
    ours = table["ours"]
    assert count_agreeing(table) >= 11
    assert ours["θ, cycles"] >= ours["θ, runs, their run 10"]
    # Three Monte Carlo errors: the notebook's tail chain against the value that the paper quotes.
    assert ours["θ of the normal GARCH(0.25, 0.7)"] == pytest.approx(0.447, abs=0.011)
    assert ours["θ of our fit, blocks of a year"] == pytest.approx(0.5, abs=0.05)
    assert ours["θ of the residuals"] > 0.85


def test_wooster_and_cheeseboro(shared_data, monkeypatch):
    monkeypatch.setenv("EVWORKBENCH_DATA", str(shared_data))
    table = closing_table("wooster_cheeseboro")
    assert count_agreeing(table) >= 9
    assert table["ours"]["Wooster: K-gaps"] == pytest.approx(0.397, abs=0.004)
    close = table[table["reason"] == "Within 0.003."]
    assert close["ours"].tolist() == pytest.approx([0.290, 0.294], abs=0.003)


def test_venice(shared_data, monkeypatch):
    monkeypatch.setenv("EVWORKBENCH_DATA", str(shared_data))
    assert count_agreeing(closing_table("venice")) == 13


def test_fort_collins(shared_data, monkeypatch):
    monkeypatch.setenv("EVWORKBENCH_DATA", str(shared_data))
    assert count_agreeing(closing_table("fort_collins")) == 10


def test_orestimba_and_moose(shared_data, monkeypatch):
    monkeypatch.setenv("EVWORKBENCH_DATA", str(shared_data))
    assert count_agreeing(closing_table("orestimba_moose")) == 13


def test_simulation_tables():
    table = closing_table("simulation_tables")
    published = table["published"].astype(float)
    # The least precise is the notebook's own study, whose Monte Carlo error is about 8%.
    agrees = table["reason"] == "Within Monte Carlo error."
    assert agrees.sum() >= 4
    assert table["ours"][agrees].tolist() == pytest.approx(published[agrees].tolist(), rel=0.25)
    # Where we differ, another reading of the paper at least halves the difference.
    distance = table[["ours", "reread"]].sub(published, axis=0).abs().dropna()
    assert len(distance) >= 5
    assert (distance["reread"] < distance["ours"] / 2).all()
