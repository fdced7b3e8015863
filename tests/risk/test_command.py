import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import evworkbench as ev

RETURNS = ev.datasets.sp500()["2006":"2008"]
QUICK = ("--refit", 200)


@pytest.fixture
def run(command):
    close = 100 * np.exp(RETURNS.cumsum())
    prices = {"Open": close.shift(fill_value=100), "Close": close.cummax(), "Adj Close": close}
    pd.DataFrame(prices).rename_axis("Date")[::-1].to_csv("prices.csv")
    RETURNS[1:].to_csv("returns.csv")
    (-RETURNS[1:]).to_csv("losses.csv")
    return lambda *arguments: command("risk", *arguments)


@pytest.mark.parametrize(
    ("arguments", "sign"),
    [
        ("prices.csv", -1),
        ("prices.csv --column 'Adj Close' --transform losses", -1),
        ("prices.csv --transform returns", -1),
        ("prices.csv --tail lower", -1),
        ("prices.csv --tail upper", 1),
        ("returns.csv", -1),
        ("returns.csv --factor -1", -1),
        ("losses.csv --tail upper", -1),
    ],
)
def test_prices_returns_and_losses_give_the_risk_of_the_loss(run, arguments, sign):
    status, out, _ = run(*shlex.split(arguments), "--no-backtest", "--json")
    expected = ev.ConditionalRisk(sign * RETURNS[1:]).fit().forecast([0.01, 0.025])
    assert status == 0
    forecast = pd.DataFrame(json.loads(out)["forecast"]).set_index("probability")
    pd.testing.assert_frame_equal(forecast, expected, rtol=1e-3)


def test_the_json_holds_the_backtest_and_the_command_that_repeats_it(run):
    first = json.loads(run("prices.csv", "--probability", 0.05, *QUICK, "--json")[1])
    table = ev.ConditionalRisk(-RETURNS[1:]).fit().backtest(0.05, refit=200).table
    assert [row["violations"] for row in first["backtest"]["methods"]] == list(table["violations"])
    assert json.loads(run(*shlex.split(first["command"])[2:], "--json")[1]) == first


def test_the_report_keeps_names_as_text_and_the_text_goes_to_stdout(run):
    status, out, err = run("prices.csv", *QUICK, "--title", "<script>$x", "-o", "risk.html")
    page = Path("risk.html").read_text(encoding="utf-8")
    assert status == 0 and "turned into log losses" in err
    assert "<script>" not in page and "&lt;script&gt;$x" in page and page.count("<img") == 3
    assert "after 2008-12-31" in out and "Kupiec" in out


def test_a_rejected_backtest_stands_at_the_top_of_the_report(run):
    # The volatility grows too fast for a model that is never refitted.
    growth = np.exp(np.clip(np.arange(1000) - 500, 0, None) / 100)
    losses = np.random.default_rng(0).standard_normal(1000) * growth
    pd.Series(losses, name="loss").to_csv("growing.csv", index=False)
    arguments = ("growing.csv", "--tail", "upper", "--refit", 500)

    _, out, _ = run(*arguments, "-o", "risk.html")
    page = Path("risk.html").read_text(encoding="utf-8")
    assert 0 < page.index("The backtest rejects") < page.index("<table>")
    assert page.count("The backtest rejects") == 1
    assert 0 < out.index("The backtest rejects") < out.index("Probability")
    assert "backtest_rejected" in json.loads(run(*arguments, "--json")[1])["warning_codes"]


def test_a_short_series_gets_its_forecast_and_a_warning(run):
    RETURNS[:300].to_csv("short.csv")
    status, out, err = run("short.csv")
    assert status == 0 and "value at risk" in out and "untested" in err


def test_weekly_values_are_forecast_for_a_week(run):
    ev.datasets.sp500()["2000":"2005"].resample("W").sum().to_csv("weekly.csv")
    assert "For the week after 2006-01-01" in run("weekly.csv")[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("prices.csv -o prices.csv", "it is an input"),
        ("prices.csv -o risk.pdf", "cannot write .pdf"),
        ("prices.csv --column Shut", "Shut"),
        ("prices.csv --probability 0.99", "give 0.01"),
        ("rain", "neither prices nor"),
        ("absent.csv", "absent.csv"),
    ],
)
def test_bad_input(run, arguments, cause):
    status, out, err = run(*arguments.split())
    assert (status, out) == (2, "") and cause in err
