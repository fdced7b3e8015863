"""The extremogram against a literal count, exact values and permutations."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import evworkbench as ev

pytestmark = pytest.mark.filterwarnings("ignore::evworkbench.FitWarning")


def literal(stretches, threshold, lag):
    """Count the pairs one by one, and return the estimate and their number."""
    outcomes = [
        values[t + lag] > threshold
        for values in stretches
        for t in range(len(values) - lag)
        if values[t] > threshold and not np.isnan(values[t : t + lag + 1]).any()
    ]
    return np.mean(outcomes), len(outcomes)


def exact(limit, quantile):
    """Return the extremogram of a max-stable process at a quantile, given its limit."""
    return (1 - 2 * quantile + quantile ** (2 - limit)) / (1 - quantile)


def test_no_pair_spans_a_gap_or_two_columns():
    rng = np.random.default_rng(1)
    values = np.where(rng.random((150, 3)) < 0.05, np.nan, rng.normal(size=(150, 3)))
    table = ev.extremogram(values, threshold=0.5, max_lag=8).table
    expected = [literal(values.T, 0.5, lag) for lag in range(1, 9)]
    np.testing.assert_allclose(table[["estimate", "pairs"]], expected)


def test_no_pair_spans_two_winters():
    rain = ev.datasets.rain()
    winter = rain[rain.index.month.isin([12, 1])]
    winters = [
        part.to_numpy() for _, part in winter.groupby((winter.index + pd.offsets.Day(40)).year)
    ]
    table = ev.extremogram(winter, threshold=15, max_lag=30).table
    assert tuple(table.loc[30, ["estimate", "pairs"]]) == pytest.approx(literal(winters, 15, 30))


@pytest.mark.parametrize("a", [0.3, 0.8])
def test_armax_has_its_exact_values(a):
    table = ev.extremogram(ev.processes.ARMAX(a).sample(400_000, rng=2), quantile=0.98).table
    np.testing.assert_allclose(table["estimate"], exact(a**table.index, 0.98), atol=0.025)


def test_an_echo_shows_at_its_lag_only():
    noise = np.random.default_rng(3).random(200_003)
    table = ev.extremogram(np.maximum(noise[3:], noise[:-3]), quantile=0.98, max_lag=4).table
    np.testing.assert_allclose(table["estimate"], exact(np.array([0, 0, 0.5, 0]), 0.98), atol=0.012)


def test_the_interval_covers_and_is_not_too_wide():
    process = ev.processes.ARMAX(0.7)
    samples = (process.sample(5000, rng=run) for run in range(150))
    table = pd.concat(ev.extremogram(sample, max_lag=4).table for sample in samples)
    truth = exact(0.7 ** table.index.to_numpy(), 0.95)
    assert 0.92 < np.mean((table["lower"] <= truth) & (truth <= table["upper"])) < 0.99


def test_the_band_is_that_of_permutations():
    rng = np.random.default_rng(4)
    values = rng.normal(size=3000)
    row = ev.extremogram(values, quantile=0.8, max_lag=1).table.loc[1]
    permuted = rng.permuted(np.tile(values > np.quantile(values, 0.8), (3000, 1)), axis=1)
    estimates = (permuted[:, 1:] & permuted[:, :-1]).sum(axis=1) / permuted[:, :-1].sum(axis=1)
    assert row["independent"] == pytest.approx(estimates.mean(), abs=0.001)
    band = row[["band_lower", "band_upper"]].tolist()
    assert band == pytest.approx(np.quantile(estimates, [0.025, 0.975]), abs=0.003)


def test_a_season_is_not_dependence_if_the_dates_show_it():
    days = pd.date_range("1990", periods=10_000)
    noise = np.random.default_rng(5).normal(size=days.size)
    series = pd.Series(2 * np.cos(2 * np.pi * np.arange(days.size) / 365.25) + noise, days)
    dated = ev.extremogram(series).table
    undated = ev.extremogram(series.to_numpy()).table
    assert dated["estimate"].equals(undated["estimate"])
    assert (dated["estimate"] > dated["band_upper"]).sum() <= 3
    assert (undated["estimate"] > undated["band_upper"]).all()


def test_results_repeat_mirror_pickle_print_and_plot():
    surge = ev.datasets.newlyn()
    result = ev.extremogram(surge)
    lower = pickle.loads(pickle.dumps(ev.extremogram(-surge, tail="lower")))
    assert lower.threshold == -result.threshold
    assert lower.table.equals(result.table)
    assert ev.extremogram(surge, max_lag=5).table.equals(result.table.loc[:5])
    assert "band_upper" in str(result.summary())
    ax = result.plot()
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), result.table["estimate"])
    pyplot.close(ax.figure)


def test_lags_longer_than_every_stretch_are_nan_with_a_warning():
    result = ev.extremogram(np.random.default_rng(6).normal(size=(12, 200)), max_lag=14)
    assert result.table.index[result.table["estimate"].isna()].tolist() == [12, 13, 14]
    assert [warning.code for warning in result.warnings] == ["lags_without_pairs"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"max_lag": 0}, "max_lag"),
        ({"max_lag": 3000}, "less than the number"),
        ({"quantile": 98}, "quantile"),
        ({"threshold": 5}, "No value"),
        ({"alpha": 0}, "alpha"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(ev.InputError, match=cause):
        ev.extremogram(ev.datasets.newlyn(), **options)
