"""Tails that cannot cross a limit, and running means."""

import numpy as np
import pandas as pd
import pytest

import evworkbench as ev
from benchmarks.screening import NAMED
from evworkbench.analysis.sensitivity import sensitivity

FLOW = NAMED["low flow"].record(15, [1]).rename("flow")
LOW = {"tail": "lower"}
ENDS = ["level", "lower", "upper"]


@pytest.mark.parametrize("options", [{}, {"block_size": "year"}, {"route": "threshold"}])
def test_a_bound_is_an_analysis_of_the_logs(options):
    bounded = ev.analyze(FLOW + 3, bound=3, **LOW, **options)
    logs = ev.analyze(np.log(FLOW), **LOW, **options)
    for each, other in ((bounded, logs), (bounded.fit, logs.fit)):
        for query, asked in (("return_levels", [10, 100]), ("marginal_quantiles", 1e-3)):
            expected = 3 + np.exp(getattr(other, query)(asked)[ENDS])
            np.testing.assert_allclose(getattr(each, query)(asked)[ENDS], expected, rtol=1e-4)
        np.testing.assert_allclose(each.return_period(3.5), other.return_period(np.log(0.5)), 1e-3)
    assert bounded.exceedance_risk([3, 0], years=50)["probability"].tolist() == [0, 0]


def test_an_upper_bound_mirrors_a_lower_one():
    low, high = ev.analyze(FLOW, bound=0, **LOW), ev.analyze(100 - FLOW, bound=100)
    mirrored = 100 - high.return_levels()[["level", "upper", "lower"]]
    np.testing.assert_allclose(mirrored, low.return_levels()[ENDS], rtol=1e-3)


def test_a_threshold_is_in_the_datas_units():
    analysis = ev.analyze(FLOW, bound=0, threshold=2.5, **LOW)
    logs = ev.analyze(np.log(FLOW), threshold=np.log(2.5), **LOW)
    assert analysis.choices["value"]["threshold"] == 2.5
    assert "threshold = 2.5\n" in analysis.model_file()
    np.testing.assert_allclose(analysis.return_levels().level, np.exp(logs.return_levels().level))


def test_the_sensitivity_table_converts_a_threshold_too():
    options = {"covariate": "time", **LOW}
    bounded = sensitivity(ev.analyze(FLOW, bound=0, threshold=2.5, **options).result)
    logs = sensitivity(ev.analyze(np.log(FLOW), threshold=np.log(2.5), **options).result)
    assert bounded["level"].notna().all()
    np.testing.assert_allclose(bounded["level"], np.exp(logs["level"]), rtol=1e-3)


def test_zero_is_respected_where_only_the_fit_would_cross_it(tmp_path):
    free, inferred = ev.analyze(FLOW, bound="none", **LOW), ev.analyze(FLOW, **LOW)
    assert free.return_levels(100).lower[100] < 0 < inferred.return_levels(100).lower[100]
    assert "bound" not in free.choices.index and inferred.choices["value"]["bound"] == 0
    assert "bound" in [note.code for note in inferred.notes]
    assert "log(flow)" in inferred.report(tmp_path / "r.html").read_text(encoding="utf-8")
    assert inferred.to_dict()["data"] == free.to_dict()["data"]


def test_a_record_far_from_zero_is_left_alone():
    assert "bound" not in ev.analyze(FLOW + 500, **LOW).choices.index


def test_an_inferred_bound_for_values_that_do_not_crowd_at_zero_is_a_warning():
    cold = NAMED["temperature"].record(10, [1])
    assert ev.analyze(cold - cold.min() + 0.01, **LOW).warnings[0].code == "zero_bound_assumed"
    level, _, lower, _ = ev.analyze(cold, **LOW).return_levels(100).iloc[0]
    mild = ev.analyze(cold - (level + lower) / 2, **LOW)
    assert "bound" not in mild.choices.index and mild.warnings[0].code == "interval_crosses_zero"


def test_a_later_query_that_crosses_zero_warns():
    minima = np.random.default_rng(1).gumbel(size=200)
    analysis = ev.analyze(12 - minima, per_year=1, shape=0, **LOW)
    with pytest.warns(ev.FitWarning, match="bound=0"):
        analysis.return_levels(1e9)


@pytest.mark.parametrize("loss", [0.3, 1, 4])
def test_a_river_that_dries(loss, tmp_path):
    dry = (FLOW - loss).clip(lower=0).round(2)
    analysis = ev.analyze(dry, **LOW)
    levels, minima = analysis.return_levels(), dry.resample("YS").min()
    assert levels.level[100] == 0 and (levels >= 0).all(axis=None)
    assert levels.lower[2] <= minima.quantile(0.75) and minima.quantile(0.25) <= levels.upper[2]
    assert f"first on {dry.idxmin():%Y-%m-%d}" in analysis.warnings[0]
    if loss == 4:
        assert "That is the bound" in analysis.report(tmp_path / "r.html").read_text("utf-8")


def test_the_probability_of_running_dry_is_that_of_the_record():
    minima = np.maximum(np.random.default_rng(1).normal(1, 1, 400), 0)
    chance = ev.analyze(minima, per_year=1, **LOW).exceedance_risk(0, years=1).iloc[0]
    assert chance["lower"] < 0.1587 < chance["upper"] < 0.25


def test_many_series_say_which_are_in_logs():
    table = ev.analyze_many(pd.DataFrame({"low": FLOW, "high": FLOW + 500}), **LOW)
    assert table["fitted_to"].tolist() == ["log(value)", "value"]
    assert table["level_100"]["low"] == ev.analyze(FLOW, **LOW).return_levels(100).level[100]


def test_the_posterior_keeps_the_bound():
    pytest.importorskip("pymc")
    fit = ev.analyze(FLOW, bound=0, block_size="year", **LOW).fit
    draws = ev.bayes.posterior(fit, draws=150, tune=150, chains=2, seed=1)
    level, _, lower, upper = fit.return_levels(10).iloc[0]
    assert lower < ev.bayes.return_levels(draws, 10).level[10] < upper
    assert 0 < ev.bayes.predictive_levels(draws, 100)[100] < level


@pytest.mark.parametrize("options", [{"block_size": "year"}, {"route": "threshold"}])
@pytest.mark.parametrize("seasonal", [False, True])
def test_a_duration_is_a_running_mean_that_spans_no_gap(options, seasonal):
    rain = ev.datasets.rain().copy()
    rain.iloc[[1000, 5000, 5002]] = np.nan
    rain = rain.where(rain.index.month.isin([10, 11, 12, 1])) if seasonal else rain
    levels = ev.analyze(rain, duration=3, **options).return_levels(100)
    expected = ev.analyze(rain.rolling(3).mean().round(9), **options).return_levels(100)
    pd.testing.assert_frame_equal(levels, expected, rtol=2e-3)


def test_the_command_takes_both(command):
    FLOW.to_csv("flow.csv")
    status, out, err = command(
        "levels", "flow.csv", *["--tail", "lower", "--bound", "0", "--duration", "7"]
    )
    assert status == 0 and "mean of 7 values" in out.replace("\n", " ")
    assert "Bound: 0. As given." in err
    assert " -" in command("levels", "flow.csv", "--tail", "lower", "--bound", "none")[1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"bound": 0}, "upper limit.*tail='lower'"),
        ({"bound": 1, **LOW}, "lower limit.* on 19"),
        ({"bound": "zero"}, "'none'"),
        ({"bound": 0, "threshold": -1, **LOW}, "No value is below the threshold -1"),
        ({"duration": 0}, "at least 1"),
        ({"duration": 5000}, "shorter duration"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(ev.InputError, match=cause):
        ev.analyze(FLOW, **options)
