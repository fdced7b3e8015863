"""Theta against the block size, and the choice of one."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import evworkbench as ev
from evworkbench.plots.block_size import plot_block_size
from tests.theta.codes import codes


@pytest.fixture(scope="module")
def surge():
    return ev.datasets.newlyn()


@pytest.mark.parametrize("estimator", ["northrop", "bb", "bb_shifted"])
@pytest.mark.parametrize(("blocks", "bias"), [("sliding", "full"), ("disjoint", "none")])
def test_each_row_is_the_models_fit(surge, estimator, blocks, bias):
    options = {"estimator": estimator, "blocks": blocks, "bias": bias, "tail": "lower"}
    table = ev.choose_block_size(surge, [60, 20, 20], alpha=0.1, **options).table
    assert table.index.tolist() == [20, 60]
    assert table.columns.tolist() == ["theta", "se", "lower", "upper"]
    for b, row in table.iterrows():
        fit = ev.SemiparametricMaxima(surge, b, **options).fit()
        np.testing.assert_allclose(row, [fit.theta, fit.se, *fit.conf_int(0.1)[0]], atol=1e-6)


def test_best_is_the_size_of_the_automatic_rule(surge):
    choice = ev.choose_block_size(surge)
    auto = ev.extremal_index(surge)
    assert (choice.best, choice.reason) == (auto.block_size, auto.reason)
    assert choice.table.index[0] < choice.best < choice.table.index[-1]
    assert not choice.warnings
    assert "Best block size" in str(choice.summary())
    assert pickle.loads(pickle.dumps(choice)).table.equals(choice.table)


def test_best_fits_between_the_gaps():
    seasons = ev.processes.ARMAX(0.5).sample(6000, rng=1).reshape(-1, 30).T
    choice = ev.choose_block_size(seasons)
    assert choice.best == choice.table.index[-1] == 30
    assert "room for blocks of 30" in choice.reason
    assert ev.SemiparametricMaxima(seasons, choice.best).fit().se > 0


def test_the_default_range_stops_where_maxima_are_all_tied():
    x = np.minimum(ev.processes.ARMAX(0.5).sample(5000, rng=1), 5)
    assert ev.choose_block_size(x).table.index[-1] < 200
    with pytest.raises(ev.InputError, match="tied"):
        ev.choose_block_size(x, [10, 500])


def test_a_missing_interval_is_named():
    x = ev.processes.ARMAX(0.75).sample(8192, rng=1)
    with pytest.warns(ev.FitWarning):
        choice = ev.choose_block_size(x, [2, 50])
    assert codes(choice.warnings) == ["no_theta_variance"]
    assert choice.warnings[0].figures["block_sizes"] == [2]
    assert choice.table["lower"].isna().tolist() == [True, False]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"block_sizes": []}, "empty"),
        ({"block_sizes": [10, 2.5]}, "whole number"),
        ({"block_sizes": "ten"}, "block_sizes"),
        ({"block_sizes": [10, 2000]}, "too long"),
        ({"estimator": "cfg"}, "estimator"),
        ({"alpha": 95}, "alpha"),
    ],
)
def test_bad_arguments_are_refused(surge, options, words):
    with pytest.raises(ev.InputError, match=words):
        ev.choose_block_size(surge, **options)


def test_the_plot_overlays_the_intervals_estimator_on_request(surge):
    choice = ev.choose_block_size(surge, [10, 20, 40])
    ax = Figure().subplots()
    assert not any("Intervals" in line.get_label() for line in choice.plot().lines)
    assert choice.plot(intervals=True, ax=ax) is ax
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), choice.table["theta"])
    expected = ev.extremal_index(surge, "intervals", quantile=0.95).theta
    assert ax.lines[1].get_ydata()[1] == pytest.approx(expected)
    assert ax.lines[2].get_xdata()[0] == choice.best
    assert len(plot_block_size(choice.table).lines) == 1
    with pytest.raises(ev.InputError, match="ax=ax"):
        choice.plot(ax)


def test_a_record_too_short_to_choose_still_has_a_table_and_a_plot():
    choice = ev.choose_block_size(np.random.default_rng(1).normal(size=25))
    assert len(choice.plot(intervals=True).lines) == 2
    assert "Best" not in str(choice.summary())
    with pytest.raises(ev.InputError, match="too short"):
        _ = choice.best


def test_the_best_size_outlasts_a_season_that_the_table_does_not_remove():
    days = pd.date_range("1950", periods=20_000)
    x = np.random.default_rng(1).normal(size=days.size) + 5 * np.sin(np.arange(days.size) / 58.13)
    choice = ev.choose_block_size(pd.Series(x, days), [100])
    assert choice.best > 365
    assert "deseasonalised" in str(choice.summary())
