"""The subcommand ``idf``."""

import io
import json
import shlex
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import evworkbench as ev


@pytest.fixture
def run(command, table):
    table.assign(elevation=table.index % 7).to_csv("maxima.csv")
    return lambda line: command("idf", *shlex.split(line))


def test_json_has_the_levels_of_the_model_and_a_command_that_reproduces_them(run, table):
    status, out, err = run("maxima.csv --durations 10min,1h,6h --no-offset --at 2h --json")
    result = json.loads(out)
    fit = ev.DurationGEV(table, ["10min", "1h", "6h"], offset=False).fit()
    expected = fit.return_levels([2, 10, 50, 100], "2h")
    assert status == 0
    assert_allclose(pd.DataFrame(result["return_levels"])[expected.columns], expected, rtol=1e-6)
    assert list(result["parameters"]) == fit.param_names
    assert "elevation" in err
    again = run(result["command"].removeprefix("evworkbench idf") + " --json")
    assert json.loads(again[1]) == result


def test_a_series_gives_a_table_as_csv(run):
    status, out, _ = run("rain --durations 1D,4D --periods 10 --csv")
    levels = pd.read_csv(io.StringIO(out), index_col=["duration", "period"])
    expected = ev.DurationGEV(ev.datasets.rain(), ["1D", "4D"]).fit().return_levels(10)
    assert status == 0
    assert_allclose(levels, expected)


def test_the_report_has_the_warnings_and_keeps_the_users_text_as_text(run, table):
    table[:15].to_csv("short.csv")
    flags = "--durations 1h,6h --periods 10 --units '$<b>$' --title '<i>' -o idf.html"
    status, out, err = run(f"short.csv {flags}")
    page = Path("idf.html").read_text(encoding="utf-8")
    assert status == 0
    assert "10 years" in out
    assert "only 15 years" in err
    assert "only 15 years" in page
    assert "<b>" not in page
    assert "<i>" not in page


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rain", "needs durations"),
        ("rain --durations 1D,2D --factor 0", "must not be zero"),
        ("maxima.csv --at 3D", "outside the fitted range"),
        ("maxima.csv --year-start 10", "are for a series"),
        ("maxima.csv -o maxima.csv", "input"),
        ("unnamed.csv", "name the columns by their durations"),
        ("gauge.toml", "Give the data file"),
    ],
)
def test_bad_input_exits_with_one_message(run, table, line, message):
    table.add_prefix("max ").to_csv("unnamed.csv")
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert message in err
