"""The backtest's tests, against their printed formulas and against every possible sequence."""

import itertools

import numpy as np
import pytest
from scipy import special, stats

import evworkbench as ev
from evworkbench.risk import forecast_tests


def literal_ratios(violated, p):
    """Kupiec's and Christoffersen's likelihood ratios, as they are printed."""

    def loglike(zeros, ones, rate=None):
        rate = ones / max(zeros + ones, 1) if rate is None else rate
        return special.xlogy(zeros, 1 - rate) + special.xlogy(ones, rate)

    n = np.zeros((2, 2))
    for before, after in itertools.pairwise(violated):
        n[int(before), int(after)] += 1
    counts = len(violated) - sum(violated), sum(violated)
    coverage = 2 * (loglike(*counts) - loglike(*counts, p))
    independence = 2 * (loglike(*n[0]) + loglike(*n[1]) - loglike(*n.sum(axis=0)))
    return coverage, independence, coverage + independence


def test_pvalues_are_those_of_listing_every_sequence():
    sequences = np.array(list(itertools.product([False, True], repeat=9)))
    ones = sequences.sum(axis=1)
    ratios = np.array([literal_ratios(violated, 0.2) for violated in sequences])
    for row in [*range(0, 512, 7), 256, 511]:
        violated = sequences[row]
        results = (
            forecast_tests.kupiec(violated, 0.2),
            forecast_tests.christoffersen(violated),
            forecast_tests.conditional_coverage(violated, 0.2),
        )
        for test, ratio, rate in zip(results, ratios.T, (0.2, violated.mean(), 0.2), strict=True):
            probabilities = rate**ones * (1 - rate) ** (9 - ones)
            assert test.statistic == pytest.approx(ratio[row], abs=1e-9)
            assert test.pvalue == pytest.approx(probabilities[ratio >= ratio[row] - 1e-9].sum())


def test_with_many_violations_the_pvalues_approach_the_chi_squared_ones():
    violated = np.random.default_rng(0).random(20_000) < 0.1
    results = (
        forecast_tests.kupiec(violated, 0.1),
        forecast_tests.christoffersen(violated),
        forecast_tests.conditional_coverage(violated, 0.1),
    )
    limits = stats.chi2.sf(literal_ratios(violated, 0.1), [1, 1, 2])
    assert [test.pvalue for test in results] == pytest.approx(limits, abs=0.02)


def test_clustering_is_the_cfg_estimate_and_finds_clusters():
    x = ev.processes.ARMAX(0.5).sample(2000, rng=0)
    levels = np.geomspace(1, 100, x.size)
    result = forecast_tests.clustering(x * levels, levels)
    assert result.statistic == pytest.approx(
        ev.extremal_index(x, "cfg", block_size=40, pseudo="y").theta
    )
    assert result.pvalue < 0.01


def test_the_simulated_tests_hold_their_size_and_the_shortfall_test_has_power():
    rng = np.random.default_rng(0)
    rejected = [
        [
            forecast_tests.clustering(rng.standard_t(4, 500), np.ones(500)).pvalue <= 0.05,
            forecast_tests.shortfall(rng.exponential(size=40) - 1).pvalue <= 0.05,
            forecast_tests.shortfall(rng.exponential(size=40) - 0.5).pvalue <= 0.05,
        ]
        for _ in range(500)
    ]
    clustering, shortfall, power = np.mean(rejected, axis=0)
    assert 0.02 < clustering < 0.08 and 0.02 < shortfall < 0.08 and power > 0.9


def test_too_few_violations_give_no_shortfall_test():
    assert np.isnan(forecast_tests.shortfall(np.array([1.0, 2.0])).pvalue)
