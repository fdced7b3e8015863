"""The diagnostics for the condition D(k), against the formulas and processes with a known k."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import evworkbench as ev
from evworkbench.simulation.processes import ARMAX, GARCH, MovingMaxima, UniformAR
from tests.theta.codes import codes


def literal_statistics(segments, u, k, r):
    """p_k and d_k as section 4 of the paper prints them, summed over segments."""
    windows = [x[j : j + r] for x in segments for j in range(len(x) - r + 1) if x[j] > u]
    quiet = [w for w in windows if all(w[1:k] <= u)]
    total = np.sum(segments[0] > u) if len(segments) == 1 else len(windows)
    if not windows or r <= k:
        return np.nan, np.nan
    return sum(any(w[k:] > u) for w in quiet) / total, len(quiet)


@given(st.integers(0, 10**6), st.lists(st.integers(1, 90), min_size=1, max_size=4))
def test_equals_the_formulas_with_and_without_gaps(seed, lengths):
    rng = np.random.default_rng(seed)
    segments = [rng.integers(0, 8, n).astype(float) for n in [60, *lengths][: len(lengths)]]
    assume(np.sum(segments[0][:40] > 6) >= 2)
    data = np.concatenate([[*x, np.nan] for x in segments])
    table = ev.local_dependence(data, threshold=6, k=range(1, 7), window=9).table
    for k, row in table.iterrows():
        assert (row.p, row.d) == pytest.approx(literal_statistics(segments, 6, k, 9))
        if k > 1:
            cycles = [x[: len(x) // (k - 1) * (k - 1)].reshape(-1, k - 1).max(1) for x in segments]
            expected = literal_statistics(cycles, 6, 2, math.ceil(9 / (k - 1)))
            assert (row.p_cycles, row.d_cycles) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("weights", [[1], [1, 3, 2], [2, 1, 3], [1, 0, 0, 0, 1]])
def test_finds_the_k_of_proposition_3_1(weights):
    process = MovingMaxima(weights)
    chosen = [ev.local_dependence(process.sample(10_000, rng=run)).best for run in range(40)]
    assert chosen.count(process.smallest_k) >= 34
    assert min(k for k in chosen if k) == process.smallest_k


def test_the_test_holds_its_level_where_d2_is_true():
    tables = [ev.local_dependence(ARMAX(0.5).sample(5000, rng=i), k=2).table for i in range(400)]
    table = pd.concat(tables)
    assert np.mean(table.pvalue < 0.05) < 0.06
    assert table.p.mean() == pytest.approx(table.chance.mean(), abs=0.005)


def test_a_return_after_two_steps_is_not_hidden_by_a_lull_after_one():
    chosen = [ev.local_dependence(UniformAR(2).sample(5000, rng=run)).best for run in range(20)]
    assert chosen.count(3) >= 18


def test_short_stretches_do_not_shrink_the_proportions():
    x = MovingMaxima([2, 1, 3]).sample(2_000_000, rng=0)
    whole = ev.local_dependence(x)
    cut = ev.local_dependence(x.reshape(-1, 40).T)
    for column in ("p", "chance"):
        assert cut.table[column].to_numpy() == pytest.approx(whole.table[column], abs=0.01)
    assert cut.best == whole.best == 3


def test_lower_tail_mirrors_the_upper():
    x = ARMAX(0.5).sample(3000, rng=0)
    upper = ev.local_dependence(x, threshold=15)
    lower = ev.local_dependence(-x, threshold=-15, tail="lower")
    pd.testing.assert_frame_equal(upper.table, lower.table)
    assert lower.threshold == -15


def test_warns_when_no_k_can_be_chosen():
    with pytest.warns(ev.FitWarning):
        result = ev.local_dependence(GARCH(0.25, 0.7).sample(50_000, rng=0), k=[1, 2, 3])
    assert result.best is None
    assert codes(result.warnings) == ["local_dependence_rejected"]
    with pytest.warns(ev.FitWarning):
        result = ev.local_dependence(ARMAX(0).sample(500, rng=0), quantile=0.6)
    assert result.best is None
    assert codes(result.warnings) == ["local_dependence_untested"]
    assert len(result.plot().lines) == 2


def test_paths_use_the_papers_threshold_and_window():
    x = GARCH(0.25, 0.7).sample(10_000, rng=0)
    paths = ev.local_dependence(x).paths(tau=100, power=3)
    assert paths.loc[(3, 10_000), "window"] == 12
    for m, row in paths.loc[3].iloc[::6].iterrows():
        r = m // int(np.log(m) ** 3)
        expected = literal_statistics([x[:m]], np.quantile(x[:m], 1 - 100 / m), 3, r)
        assert (row.p, row.d) == pytest.approx(expected, nan_ok=True)


def test_result_pickles_shows_and_plots():
    x = pd.Series(MovingMaxima([2, 1, 3]).sample(10_000, rng=0), name="<b>")
    result = pickle.loads(pickle.dumps(ev.local_dependence(x, k=range(1, 6))))
    assert "&lt;b&gt;" in result._repr_html_()
    left, right = Figure().subplots(1, 2)
    assert result.plot(ax=left) is left and result.plot_paths("d", ax=right) is right
    assert np.array_equal(left.lines[0].get_ydata(), result.table.p)
    assert len(right.lines) == 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": []}, "k is empty"),
        ({"k": [0, 1]}, "at least 1"),
        ({"k": "3"}, "finite number"),
        ({"window": 10}, "above the largest k"),
        ({"window": 2000}, "shorter window"),
        ({"alpha": 5}, "alpha"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ev.InputError, match=message):
        ev.local_dependence(ARMAX(0.5).sample(1000, rng=0), **options)


def test_bad_paths():
    result = ev.local_dependence(ARMAX(0.5).sample(1000, rng=0))
    with pytest.raises(ev.InputError, match="below n / 4"):
        result.paths(tau=500)
    with pytest.raises(ev.InputError, match="lower one lengthens"):
        result.paths(power=5)


def test_a_very_large_power_is_refused():
    result = ev.local_dependence(MovingMaxima([2, 1, 3]).sample(5000, rng=1))
    with pytest.raises(ev.InputError, match="window is at most 0"):
        result.paths(power=30)


def test_the_warning_names_a_k_that_fails_only_through_the_next():
    # Exceedances recur at lag 5, which the test of k = 5 sees more sharply than that of k = 2.
    x = np.random.default_rng(0).random(2000)
    x = np.maximum(x[5:], x[:-5])
    with pytest.warns(ev.FitWarning):
        pvalues = ev.local_dependence(x, k=[2, 5]).table["pvalue"]
    assert pvalues[5] < pvalues[2]
    with pytest.warns(ev.FitWarning, match="not rejected for k = 2,"):
        result = ev.local_dependence(x, k=[2, 5], alpha=pvalues.mean())
    assert result.best is None
