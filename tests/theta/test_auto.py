"""The automatic estimate of theta: its formula, its accuracy and its diagnostics."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import evworkbench as ev
from evworkbench.theta.automatic.curve import Ranks, extrapolate
from tests.theta.codes import codes

ARMAX = ev.processes.ARMAX(0.5)


def simulate(draw, runs=40):
    """Estimate theta for several series, which ``draw`` makes from a random generator."""
    return [ev.extremal_index(draw(np.random.default_rng([7, run]))) for run in range(runs)]


def coverage(results, theta):
    lower, upper = np.vstack([result.conf_int() for result in results]).T
    return np.mean((lower <= theta) & (theta <= upper))


def mean_theta(results):
    return np.mean([result.theta for result in results])


@pytest.mark.parametrize("b", [1, 3, 8, 37])
def test_the_curve_equals_the_literal_formula(b):
    x = ARMAX.sample(300, rng=1)
    maxima = np.array([np.roll(x, -t)[:b].max() for t in range(300)])
    y = -b * np.log((x <= maxima[:, None]).mean(axis=1))
    k = 300 / b
    y += max(y.mean() * k / (k - 1), 1) / (2 * k)
    expected = (math.gamma(1.25) / np.mean(y**0.25)) ** 4
    assert Ranks.of(x).curve([b]).theta == pytest.approx([expected])


def test_thinned_ranks_are_the_ranks_of_the_thinned_series():
    x = np.log(ARMAX.sample(500, rng=1)).round(1)
    keep = np.random.default_rng(2).random(500) < 0.6
    thinned = Ranks.of(x).thinned(keep)
    np.testing.assert_array_equal(thinned.edges, Ranks.of(x[keep]).edges)
    np.testing.assert_array_equal(x[keep][np.argsort(thinned.rank)], np.sort(x[keep])[::-1])


def test_extrapolation_is_exact_for_armax_and_stays_positive():
    # The maximum of b values of ARMAX has the distribution F^(1 + (b - 1) theta).
    assert extrapolate((1 + 4 * 0.3) / 5, (1 + 19 * 0.3) / 20, 4) == pytest.approx(0.3)
    assert extrapolate(1 / 5, 1 / 20, 4) > 0
    assert extrapolate(0.5, 0.6, 4) == 0.6


@pytest.mark.parametrize(
    "process",
    [
        ev.processes.ARMAX(0.0),
        ev.processes.ARMAX(0.9),
        ev.processes.ARCH(0.7),
        ev.processes.CauchyAR(-0.6),
        ev.processes.DoublyStochastic(0.8, 0.6),
    ],
    ids=repr,
)
def test_the_interval_covers_without_a_warning(process):
    results = simulate(lambda rng: process.sample(8192, rng=rng))
    assert coverage(results, process.theta) >= 0.9
    assert mean_theta(results) == pytest.approx(process.theta, abs=0.04)
    assert np.mean([result.se for result in results]) < 0.1
    assert sum(bool(result.warnings) for result in results) <= 2


@pytest.mark.parametrize(
    "process", [ARMAX, ev.processes.ARMAX(0.9), ev.processes.CauchyAR(-0.6)], ids=repr
)
def test_the_sampling_se_is_close_to_the_standard_deviation_of_the_estimate(process):
    results = simulate(lambda rng: process.sample(8192, rng=rng), runs=100)
    ratio = np.mean([each.sampling_se for each in results]) / np.std(
        [each.theta for each in results]
    )
    assert 0.7 < ratio < 1.4


@pytest.mark.parametrize(
    "x",
    [
        ARMAX.sample(4000, rng=1),
        np.where(np.arange(4000) % 7, ARMAX.sample(4000, rng=1), np.nan),
        np.random.default_rng(1).normal(size=5000).cumsum(),
    ],
    ids=["plain", "gaps", "unstable"],
)
def test_the_two_parts_of_the_se_add_in_squares_and_are_in_the_summary(x):
    result = ev.extremal_index(x)
    assert 0 < result.sampling_se < result.se
    assert math.hypot(result.sampling_se, result.bias_allowance) == pytest.approx(result.se)
    summary = str(result.summary())
    assert f"{result.sampling_se:.4g}" in summary
    assert f"{result.bias_allowance:.4g}" in summary
    assert "conservative" in summary


def test_it_beats_the_fixed_block_size():
    errors = []
    for run in range(60):
        x = ARMAX.sample(4096, rng=run)
        errors.append([ev.extremal_index(x).theta, ev.SemiparametricMaxima(x, 64).fit().theta])
    auto, fixed = ((np.array(errors) - 0.5) ** 2).mean(axis=0)
    assert auto < fixed


def test_longer_clusters_get_longer_blocks_and_longer_records_narrower_intervals():
    short, long = (ev.processes.ARMAX(a).sample(20_000, rng=1) for a in (0.2, 0.95))
    assert ev.extremal_index(long).block_size > 2 * ev.extremal_index(short).block_size
    assert ev.extremal_index(short).se < ev.extremal_index(short[:2000]).se


def test_stable_estimates_at_short_blocks_do_not_hide_a_late_recurrence():
    shocks = np.random.default_rng(1).gumbel(size=50_100)
    result = ev.extremal_index(np.maximum(shocks[100:], shocks[:-100]))
    assert result.block_size > 400
    assert coverage([result], 0.5)


@pytest.mark.parametrize(
    "degrade",
    [
        lambda x, rng: x.round(),
        lambda x, rng: np.maximum(x, np.quantile(x, 0.95)),
        lambda x, rng: np.minimum(x, np.quantile(x, 0.98)),
        lambda x, rng: np.where(rng.random(x.size) < 0.25, np.nan, x),
        lambda x, rng: rng.permutation(x.reshape(-1, 20)).T,
    ],
    ids=["rounded", "zeros", "capped", "gaps", "seasons"],
)
def test_degraded_records_keep_their_theta(degrade):
    results = simulate(lambda rng: degrade(np.log(ARMAX.sample(8000, rng=rng)), rng))
    assert mean_theta(results) == pytest.approx(0.5, abs=0.02)
    assert coverage(results, 0.5) >= 0.9


def test_gaps_are_corrected_where_they_matter_most():
    # Losing 30% of clusters of 5 equal values would raise theta from 0.2 to 0.285.
    def draw(rng):
        return np.where(rng.random(10_000) < 0.3, np.nan, rng.normal(size=2000).repeat(5))

    results = simulate(draw, 20)
    assert mean_theta(results) == pytest.approx(0.2, abs=0.02)
    assert "lowered" in results[0].reason


def test_only_the_ranks_count():
    x = np.log(ARMAX.sample(3000, rng=1)).round(1)
    theta = ev.extremal_index(x).theta
    assert ev.extremal_index(np.exp(x)).theta == theta
    assert ev.extremal_index(-x, tail="lower").theta == theta


@pytest.mark.parametrize(
    ("x", "code"),
    [
        (ARMAX.sample(150, rng=1), "short_for_theta"),
        (np.random.default_rng(1).normal(size=5000).cumsum(), "theta_unstable"),
        (np.arange(5000.0), "theta_unstable"),
        (1.0 * (ARMAX.sample(5000, rng=1) > 20), "theta_from_ties"),
        (np.arange(5000) * (5**0.5 - 1) / 2 % 1, "theta_out_of_range"),
    ],
    ids=["short", "walk", "trend", "binary", "periodic"],
)
def test_unsuitable_records_get_a_warning(x, code):
    with pytest.warns(ev.FitWarning) as caught:
        result = ev.extremal_index(x)
    assert code in codes(result.warnings)
    assert result.warnings == tuple(str(warning.message) for warning in caught)


DAYS = pd.date_range("1990-01-01", periods=8192)
CYCLE = np.sin(2 * np.pi * np.arange(8192) / 365.25)


@pytest.mark.parametrize("amplitude", [1, 10])
@pytest.mark.parametrize("process", [ev.processes.ARMAX(0.0), ARMAX], ids=repr)
def test_a_season_is_not_a_cluster(process, amplitude):
    def draw(rng):
        return pd.Series(np.log(process.sample(8192, rng=rng)) + amplitude * CYCLE, DAYS)

    results = simulate(draw, 20)
    assert mean_theta(results) == pytest.approx(process.theta, abs=0.03)
    assert coverage(results, process.theta) >= 0.9
    assert all(result.notes[0].code == "theta_deseasonalised" for result in results)
    assert ev.extremal_index(-draw(1), tail="lower").theta == ev.extremal_index(draw(1)).theta


def test_a_wet_season_is_not_a_cluster():
    def draw(rng):
        wet = rng.random(8192) < np.maximum(0.3 * CYCLE, 0)
        return pd.Series((wet * rng.gamma(0.8, 10, 8192)).round(1), DAYS)

    assert mean_theta(simulate(draw, 10)) > 0.95


def test_a_season_without_dates_is_warned_of():
    def draw(rng):
        return np.where(rng.random(8192) < 0.05, np.nan, np.log(ARMAX.sample(8192, rng=rng)))

    assert not any("undated_cycle" in codes(each.warnings) for each in simulate(draw, 20))
    for result in simulate(lambda rng: draw(rng) + CYCLE, 20):
        (warning,) = (each for each in result.warnings if each.code == "undated_cycle")
        assert warning.figures["period"] == pytest.approx(365, rel=0.05)
    dated = pd.Series(np.log(ARMAX.sample(8192, rng=1)) + CYCLE, DAYS)
    assert "its dates" not in str(ev.choose_block_size(dated).summary())


def test_the_reason_speaks_of_gaps_only_where_there_are_some():
    x = pd.Series(np.log(ARMAX.sample(8192, rng=1)) + 10 * CYCLE, DAYS)
    whole = ev.extremal_index(x)
    assert whole.notes[0].figures["months"] == [2, 3, 4, 5]
    assert "months left out" in whole.reason and "gap" not in whole.reason
    assert "(Feb, Mar, Apr, May)" in whole.notes[0]
    assert "left out and the gaps" in ev.extremal_index(x.mask(x.index.day == 9)).reason
    assert "(all but Apr)" in ev.extremal_index(ev.datasets.rain()).notes[0]


def test_dates_change_nothing_without_a_season():
    x = ARMAX.sample(8192, rng=1)
    assert ev.extremal_index(pd.Series(x, DAYS)).theta == ev.extremal_index(x).theta


@given(
    st.integers(0, 10**6),
    st.sampled_from([("D", 400), ("D", 1200), ("7D", 300), ("MS", 400), ("6h", 4000)]),
    st.sampled_from([0.2, 1, 100]),
    st.sampled_from([-np.inf, 0, 3]),
    st.sampled_from([range(1, 13), (12, 1, 2), (6, 7)]),
)
def test_any_dated_record_gets_a_finite_interval(seed, extent, scale, lowest, months):
    index = pd.date_range("1990-03-01", freq=extent[0], periods=extent[1])
    x = np.random.default_rng(seed).normal(size=index.size) + 3 * np.cos(index.day_of_year / 58.1)
    x = pd.Series((scale * np.maximum(x, lowest)).round(), index)[index.month.isin(months)]
    assume(x.nunique() > 1)
    result = ev.extremal_index(x)
    [[lower, upper]] = result.conf_int()
    assert 0 <= lower < result.theta <= upper <= 1


def test_bad_input_is_refused():
    with pytest.raises(ev.FitError, match="at least 32"):
        ev.extremal_index(np.arange(31.0))
    with pytest.raises(ev.InputError, match="alpha"):
        ev.extremal_index(ARMAX.sample(500, rng=1)).conf_int(95)


@given(
    st.integers(0, 10**6),
    st.integers(32, 600),
    st.sampled_from([0.2, 1, 100]),
    st.sampled_from([0, 0.1, 0.8]),
    st.integers(1, 50),
)
def test_any_record_gets_a_finite_interval(seed, n, scale, missing, repeats):
    rng = np.random.default_rng(seed)
    x = np.append((scale * rng.normal(size=n)).round().repeat(repeats)[: n - 1], 0.5)
    x = np.insert(x, rng.integers(n, size=int(n * missing / (1 - missing))), np.nan)
    result = ev.extremal_index(x)
    [[lower, upper]] = result.conf_int()
    assert 0 <= lower < result.theta <= upper <= 1


def test_real_series_agree_with_their_published_analyses():
    # The exdex vignette takes b = 20 for Newlyn and b = 225 for the S&P 500.
    for x, b in (ev.datasets.newlyn(), 20), (ev.datasets.sp500(), 225):
        result = ev.extremal_index(x)
        assert coverage([result], ev.SemiparametricMaxima(x, b).fit().theta)
        assert result.se < 0.07 and not result.warnings


def test_whole_years_agree_with_their_hottest_month(shared_data):
    temp = pd.read_csv(shared_data / "uccle.csv", index_col=0, parse_dates=True)["temp"]
    years = ev.extremal_index(temp)
    july = ev.extremal_index(temp[temp.index.month == 7])
    assert years.notes[0].code == "theta_deseasonalised"
    assert years.theta == pytest.approx(july.theta, abs=july.se)


def test_the_result_shows_its_choice_and_pickles():
    result = ev.extremal_index(ev.datasets.newlyn().rename("<b>"))
    assert type(result.block_size) is int and type(result.theta) is float
    assert result.conf_int().shape == (1, 2)
    assert np.ptp(result.conf_int(0.5)) < np.ptp(result.conf_int())
    assert f"block size is {result.block_size}" in str(result.summary())
    assert "<b>" not in result._repr_html_()
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
