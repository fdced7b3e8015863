"""Each estimator against a peer's figures, a literal formula, or a known theta."""

import math
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import optimize, stats

import evworkbench as ev
from tests.theta.codes import codes

X = ev.processes.ARMAX(0.5).sample(1200, rng=11)
U = np.quantile(X, 0.9)
flags = st.lists(st.booleans(), min_size=12, max_size=60).filter(lambda f: 2 <= sum(f) < len(f))


def unclipped(method, data=X, **tuning):
    return ev.extremal_index(data, method, **tuning).unclipped_theta


def test_iwls_and_intervals_equal_exdex(reference):
    for row in pd.read_csv(reference / "iwls_intervals.csv").itertuples():
        data = getattr(ev.datasets, row.data)()
        for method in ("iwls", "intervals"):
            estimate = ev.extremal_index(data, method, threshold=row.threshold).theta
            assert estimate == pytest.approx(getattr(row, method), abs=1e-8)


def test_intervals_with_short_times_only():
    times = np.array([1, 2, 1, 1])
    data = [0, 1, 1, 0, 1, 1, 1, 0, 0, 0, 0]
    fit = ev.extremal_index(data, "intervals", threshold=0.5)
    assert fit.unclipped_theta == pytest.approx(2 * times.sum() ** 2 / (4 * (times**2).sum()))
    assert "no_long_times" in codes(fit.warnings)


def test_suveges_has_her_closed_form():
    gaps = (np.diff(np.flatnonzero(X > U)) - 1) * np.mean(X > U)
    total = gaps.sum()
    count = np.count_nonzero(gaps)
    middle = total + gaps.size + count
    expected = (middle - math.sqrt(middle**2 - 8 * count * total)) / (2 * total)
    assert unclipped("suveges", threshold=U) == pytest.approx(expected)


@given(flags, st.integers(1, 4))
def test_runs_count_the_exceedances_that_k_non_exceedances_follow(above, k):
    ends = sum(flag and not any(above[i + 1 : i + 1 + k]) for i, flag in enumerate(above))
    assert unclipped("runs", np.array(above, float), threshold=0.5, k=k) == ends / sum(above)


@given(flags, st.integers(1, 3))
def test_cycles_count_upcrossings_of_maxima(above, k):
    z = [any(above[i : i + k]) for i in range(0, len(above) - k + 1, k)]
    assume(2 <= sum(z) < len(z))
    expected = sum(b and not a for a, b in pairwise(z)) / sum(above)
    assert unclipped("cycles", np.array(above, float), threshold=0.5, k=k) == pytest.approx(
        expected
    )


def test_wooster_figures_of_ferreira(shared_data):
    daily = pd.read_csv(shared_data / "wooster.csv")["tmin_f"].to_numpy()
    winter = daily[pd.date_range("1983-01-01", periods=daily.size).month.isin([11, 12, 1, 2])]
    estimate = [unclipped(m, winter, threshold=2, k=4, tail="lower") for m in ("runs", "cycles")]
    assert estimate == pytest.approx([0.344, 0.313], abs=6e-4)


def test_a_low_value_ends_a_cluster():
    data = [0, 9, 5, 9, 1, 9, 5, 5, 5, 9, 0, 0, 0]
    assert unclipped("runs", data, threshold=8, k=2) == 2 / 4
    assert unclipped("two_threshold", data, threshold=8, k=2, lower_threshold=1) == 3 / 4
    with pytest.raises(ev.InputError, match="more extreme than"):
        unclipped("two_threshold", data, threshold=5, lower_threshold=8)


def test_the_blocks_formulas():
    has_exceedance = (X.reshape(-1, 12) > U).any(axis=1)
    quiet = np.mean([X[i : i + 12].max() <= U for i in range(X.size - 11)])
    tuning = {"threshold": U, "block_size": 12}
    assert unclipped("blocks", **tuning) == pytest.approx(has_exceedance.sum() / 120)
    assert unclipped("log_blocks", **tuning) == pytest.approx(
        np.log(1 - has_exceedance.mean()) / 12 / np.log(0.9)
    )
    assert unclipped("rsf", bias="none", **tuning) == pytest.approx(-np.log(quiet) / 1.2)
    disjoint = unclipped("rsf", bias="none", blocks="disjoint", **tuning)
    assert disjoint == pytest.approx(-np.log(1 - has_exceedance.mean()) / 1.2)


@pytest.mark.parametrize("blocks", ["sliding", "disjoint"])
def test_rsf_is_nearly_unbiased_on_only_twenty_blocks(blocks):
    samples = np.random.default_rng(1).random((400, 2000))
    tuning = {"block_size": 100, "quantile": 0.99, "blocks": blocks}
    plain, reduced = (
        np.mean([unclipped("rsf", x, bias=bias, **tuning) for x in samples])
        for bias in ("none", "full")
    )
    assert reduced < plain
    assert reduced == pytest.approx(1, abs=0.04)


def test_no_sliding_block_spans_two_stretches():
    table = X.reshape(3, -1).T
    quiet = np.mean([c[i : i + 12].max() <= U for c in table.T for i in range(len(c) - 11)])
    estimate = unclipped("rsf", table, threshold=U, block_size=12, bias="none")
    assert estimate == pytest.approx(-np.log(quiet) / 1.2)


def test_robert_is_the_mean_over_tau():
    maxima = X.reshape(-1, 30).max(axis=1)
    decreasing = np.sort(X)[::-1]
    taus = 0.7 + 0.6 * (np.arange(6000) + 0.5) / 6000
    each = [-np.log(np.mean(maxima <= decreasing[int(40 * tau)])) / tau for tau in taus]
    assert unclipped("robert", block_size=30) == pytest.approx(np.mean(each), rel=1e-5)


def test_cfg_from_ranks():
    cdf = np.array([np.sum(X[i : i + 30].max() >= X) for i in range(X.size - 29)]) / (X.size + 1)
    for pseudo, values in (("z", 30 * (1 - cdf)), ("y", -30 * np.log(cdf))):
        expected = np.exp(-np.euler_gamma - np.log(values).mean())
        assert unclipped("cfg", block_size=30, pseudo=pseudo) == pytest.approx(expected)


def test_the_gev_estimators_against_scipy():
    data = np.log(X)
    own = data.reshape(-1, 20).max(axis=1)
    shuffled = np.random.default_rng(4).permutation(data).reshape(-1, 20).max(axis=1)
    _, m1, s1 = stats.genextreme.fit(own, 0.01)
    _, m0, s0 = stats.genextreme.fit(shuffled, 0.01)
    expected = (s1 / s0) ** ((m0 - m1) / (s0 - s1))
    assert unclipped("gomes", data, block_size=20, seed=4) == pytest.approx(expected, rel=2e-3)

    def negative_loglike(p):
        loc, scale, shape, theta = p
        of_series = loc + scale * (theta**shape - 1) / shape, scale * theta**shape
        density = stats.genextreme.logpdf
        return -density(shuffled, -shape, loc, scale).sum() - density(own, -shape, *of_series).sum()

    joint = optimize.minimize(negative_loglike, [m0, s0, 0.05, 0.5], method="Nelder-Mead").x[3]
    assert unclipped("ancona_tawn", data, block_size=20, seed=4) == pytest.approx(joint, rel=2e-3)


@pytest.mark.parametrize(
    ("method", "inner"),
    [
        ("cycles_intervals", "intervals"),
        ("cycles_ml", "suveges"),
        ("cycles_tail_dependence", "upcrossings"),
    ],
)
def test_equations_15_and_17(method, inner):
    z = X.reshape(-1, 3).max(axis=1)
    ratio = np.sum(z > U) / np.sum(X > U)
    for choice, level in (("same", U), ("quantile", np.quantile(z, 0.9))):
        expected = ev.extremal_index(z, inner, threshold=level).theta * ratio
        assert unclipped(method, threshold=U, k=3, cycle_threshold=choice) == pytest.approx(
            expected
        )


def test_upcrossings_at_the_same_threshold_are_equation_14():
    assert unclipped("cycles_upcrossings", cycle_threshold="same") == pytest.approx(
        unclipped("cycles")
    )


def test_ff_and_ff_star():
    data = X * (1 + 1e-9 * np.arange(X.size))
    z = data.reshape(-1, 2).max(axis=1)
    cdf = np.array([np.sum(z <= value) for value in z]) / (z.size + 1)
    inner = 1 / (1 - np.mean([max(pair) for pair in pairwise(cdf)])) - 2
    assert unclipped("ff", data, threshold=U) == pytest.approx(
        inner * np.sum(z > U) / np.sum(data > U)
    )
    expected = -inner * np.log(np.mean(z <= 1)) / 2
    assert unclipped("ff_star", data, margins="frechet") == pytest.approx(expected)
    assert unclipped("ff_star", np.log(data)) == pytest.approx(unclipped("ff_star", data))


def test_ff_star_warns_where_the_series_is_not_max_stable():
    assert not ev.extremal_index(X, "ff_star").warnings
    normal = np.convolve(np.random.default_rng(0).normal(size=8000), [1, 1, 1], "valid")
    assert codes(ev.extremal_index(normal, "ff_star").warnings) == ["not_max_stable"]


@pytest.mark.parametrize(
    "method", ["runs", "two_threshold", "cycles", "cycles_upcrossings", "ff", "intervals", "iwls"]
)
def test_scattered_gaps_barely_move_the_estimate(method):
    whole = ev.processes.ARMAX(0.5).sample(100_000, rng=3)
    missing = 0.005 if method in ("intervals", "iwls") else 0.08
    broken = np.where(np.random.default_rng(3).random(whole.size) < missing, np.nan, whole)
    assert unclipped(method, broken) == pytest.approx(unclipped(method, whole), abs=0.02)


@pytest.mark.parametrize(
    ("method", "tuning"),
    [
        ("runs", {"quantile": 0.98, "k": 1}),
        ("log_blocks", {"quantile": 0.98}),
        ("rsf", {"quantile": 0.98}),
        ("suveges", {"quantile": 0.98}),
        ("intervals", {"quantile": 0.98, "replicates": 25}),
        ("iwls", {"quantile": 0.98, "replicates": 25}),
        ("robert", {"replicates": 15}),
    ],
)
def test_intervals_cover_and_standard_errors_match_the_standard_deviation(method, tuning):
    samples = (ev.processes.ARMAX(0.5).sample(4000, rng=run) for run in range(150))
    fits = [ev.extremal_index(sample, method, **tuning) for sample in samples]
    lower, upper = np.vstack([fit.conf_int() for fit in fits]).T
    assert np.mean((lower <= 0.5) & (upper >= 0.5)) > 0.87
    assert 0.75 < np.mean([fit.se for fit in fits]) / np.std([fit.theta for fit in fits]) < 1.3
