"""Hypothesis tests of forecasts of the value at risk and the expected shortfall.

A violation is a day on which the loss exceeds its value at risk. Violations are few, so the usual
chi-squared approximations are poor. Every p-value here is exact or simulated instead.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special, stats

from evworkbench.risk.forecasts import Forecasts

MIN_VIOLATIONS = 5  # a bootstrap of fewer values says nothing about their mean
_BLOCK_SIZE = 40  # two months of trading days, which is longer than most spells of large losses
_REPLICATES = 1999  # with the observed value, simulated p-values are multiples of 1/2000
_NEGLIGIBLE_PROBABILITY = 1e-14
_TIE_TOLERANCE = 1e-7  # likelihood ratios that are equal in theory differ by rounding


class Significance(NamedTuple):
    """The statistic and p-value of a test. Both are NaN if the test cannot be carried out."""

    statistic: float
    pvalue: float


_NOT_TESTED = Significance(math.nan, math.nan)


class _Counts(NamedTuple):
    """The sufficient statistics of a sequence of violations under a first-order Markov chain.

    Each field is either a number, or an array with an element for each of many sequences.
    """

    violations: np.ndarray
    repeats: np.ndarray  # violations on the day after a violation
    first: np.ndarray  # 1 if the first day is a violation, and otherwise 0
    last: np.ndarray  # the same for the last day


def all_tests(
    losses: np.ndarray, forecasts: Forecasts, probability: float
) -> dict[str, Significance]:
    """Apply every test to one method's forecasts, and return the results by name."""
    violated = losses > forecasts.value_at_risk
    shortfall_residuals = (losses - forecasts.shortfall) / forecasts.scale
    return {
        "kupiec": kupiec(violated, probability),
        "christoffersen": christoffersen(violated),
        "conditional_coverage": conditional_coverage(violated, probability),
        "shortfall": shortfall(shortfall_residuals[violated]),
        "clustering": clustering(losses - forecasts.mean, forecasts.value_at_risk - forecasts.mean),
    }


def kupiec(violated: np.ndarray, probability: float) -> Significance:
    """Test whether violations occur with the stated probability (unconditional coverage)."""
    n = violated.size
    possible_counts = np.arange(n + 1)
    statistics = _coverage_statistic(possible_counts, n, probability)
    probabilities = stats.binom.pmf(possible_counts, n, probability)
    return _exact_test(statistics[violated.sum()], statistics, probabilities)


def christoffersen(violated: np.ndarray) -> Significance:
    """Test whether violations are independent, against a first-order Markov chain.

    The null distribution is that of independent violations at the observed rate.
    """
    n = violated.size
    observed = _independence_statistic(_count(violated), n)
    possible, probabilities = _null_distribution(n, rate=violated.mean())
    return _exact_test(observed, _independence_statistic(possible, n), probabilities)


def conditional_coverage(violated: np.ndarray, probability: float) -> Significance:
    """Test the rate and the independence of violations at once, by the sum of the statistics."""
    n = violated.size

    def statistic(counts: _Counts) -> np.ndarray:
        coverage = _coverage_statistic(counts.violations, n, probability)
        return _independence_statistic(counts, n) + coverage

    possible, probabilities = _null_distribution(n, rate=probability)
    return _exact_test(statistic(_count(violated)), statistic(possible), probabilities)


def shortfall(residuals: np.ndarray) -> Significance:
    """Test whether the losses on the days of violations exceed their shortfall on average.

    ``residuals`` holds ``(loss - shortfall) / volatility`` for those days. This is the one-sided
    bootstrap test of McNeil and Frey (2000), applied to the t statistic.
    """
    n = residuals.size
    if n < MIN_VIOLATIONS or not np.isfinite(residuals).all():
        return _NOT_TESTED
    resamples = np.random.default_rng(0).choice(residuals, (_REPLICATES, n))
    with np.errstate(divide="ignore", invalid="ignore"):  # a resample may repeat one value
        observed = residuals.mean() / stats.sem(residuals)
        centred_means = resamples.mean(axis=1) - residuals.mean()
        simulated = centred_means / resamples.std(axis=1, ddof=1) * math.sqrt(n)
    return Significance(float(observed), _monte_carlo_pvalue(simulated >= observed))


def clustering(losses: np.ndarray, value_at_risk: np.ndarray) -> Significance:
    """Test whether the extremal index of ``losses / value_at_risk`` is below 1.

    Both arguments are measured from the forecast mean. For correct forecasts the ratios are
    independent. The estimate depends only on their ranks, so random permutations of the ranks give
    its null distribution.
    """
    if value_at_risk.min() <= 0:
        return _NOT_TESTED
    theta = _cfg_theta(stats.rankdata(losses / value_at_risk, method="max"))
    pvalue = _monte_carlo_pvalue(_permutation_thetas(losses.size) <= theta)
    return Significance(min(theta, 1.0), pvalue)


def _cfg_theta(ranks: np.ndarray) -> float:
    """Estimate theta from sliding blocks by the CFG estimator, without clipping it at 1.

    CFG stands for Caperaa, Fougeres and Genest. ``ranks`` run from 1 to the number of values.

    With b the block size and F the empirical distribution function::

        Y = -b log F(block maximum)
        log(theta) = -Euler's constant - mean(log Y)

    Northrop's estimator, ``1 / mean(Y)``, would be dominated by the calmest blocks.
    """
    n_blocks = ranks.size - _BLOCK_SIZE + 1
    # This origin makes each window start at its own position.
    running_maxima = ndimage.maximum_filter1d(ranks, _BLOCK_SIZE, origin=-(_BLOCK_SIZE // 2))
    y = -_BLOCK_SIZE * np.log(running_maxima[:n_blocks] / (ranks.size + 1))
    return math.exp(-np.euler_gamma - np.log(y).mean())


@lru_cache(maxsize=8)
def _permutation_thetas(n: int) -> np.ndarray:
    """Simulate the estimate of theta for n independent values."""
    rng = np.random.default_rng(0)
    return np.array([_cfg_theta(rng.permutation(n) + 1) for _ in range(_REPLICATES)])


def _count(violated: np.ndarray) -> _Counts:
    """Reduce a sequence of violations to its sufficient statistics."""
    indicators = violated.astype(int)
    return _Counts(
        violations=indicators.sum(),
        repeats=(violated[1:] & violated[:-1]).sum(),
        first=indicators[0],
        last=indicators[-1],
    )


def _bernoulli_loglike(k: np.ndarray, n: int, rate: float) -> np.ndarray:
    """Return ``k log(rate) + (n - k) log(1 - rate)``, for k successes in n trials."""
    return special.xlogy(k, rate) + special.xlog1py(n - k, -rate)


def _max_bernoulli_loglike(k: np.ndarray, n: np.ndarray | int) -> np.ndarray:
    """Return the Bernoulli log-likelihood at the rate k / n, in a form that allows n = 0."""
    return special.xlogy(k, k) + special.xlogy(n - k, n - k) - special.xlogy(n, n)


def _coverage_statistic(violations: np.ndarray, n: int, probability: float) -> np.ndarray:
    """Return Kupiec's likelihood ratio statistic of the observed rate against the stated one."""
    unrestricted = _max_bernoulli_loglike(violations, n)
    restricted = _bernoulli_loglike(violations, n, probability)
    return 2 * (unrestricted - restricted)


def _independence_statistic(counts: _Counts, n: int) -> np.ndarray:
    """Return Christoffersen's likelihood ratio statistic of a Markov chain against independence.

    Each of the n - 1 days after the first is a Bernoulli trial. The Markov chain has one rate for
    the days after a violation and another for the rest, and independence has a single rate.
    """
    n_trials = n - 1
    violations = counts.violations - counts.first
    days_after_violation = counts.violations - counts.last

    after_violation = _max_bernoulli_loglike(counts.repeats, days_after_violation)
    otherwise = _max_bernoulli_loglike(violations - counts.repeats, n_trials - days_after_violation)
    independent = _max_bernoulli_loglike(violations, n_trials)
    return 2 * (after_violation + otherwise - independent)


def _null_distribution(n: int, rate: float) -> tuple[_Counts, np.ndarray]:
    """List the counts that n independent days can give, and return them with their probabilities.

    A sequence alternates between runs of violations and runs of other days. The counts fix the
    number of runs of each kind, so the number of sequences with given counts is the product of the
    numbers of ways to divide each kind of day into its runs. Negligible counts are left out.
    """
    fewest, most = stats.binom.interval(1 - _NEGLIGIBLE_PROBABILITY, n, rate)
    most_repeats = stats.binom.isf(_NEGLIGIBLE_PROBABILITY, most, most / n)
    # A row for each field of _Counts, and a column for each combination of their values.
    grid = np.mgrid[fewest : most + 1, : most_repeats + 1, :2, :2].reshape(4, -1)
    counts = _Counts(*grid)

    violation_runs = counts.violations - counts.repeats
    other_runs = violation_runs + 1 - counts.first - counts.last
    log_n_sequences = _log_compositions(counts.violations, violation_runs)
    log_n_sequences += _log_compositions(n - counts.violations, other_runs)
    probabilities = np.exp(log_n_sequences + _bernoulli_loglike(counts.violations, n, rate))

    possible = np.isfinite(log_n_sequences) & (counts.violations >= counts.first + counts.last)
    return _Counts(*grid[:, possible]), probabilities[possible]


def _log_compositions(days: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """Return the log of the number of ways to divide consecutive days into non-empty runs.

    That number is the binomial coefficient ``C(days - 1, runs - 1)``. No days form no runs in
    exactly one way.
    """
    log_ways = np.where((days == 0) & (runs == 0), 0.0, -np.inf)
    feasible = (runs >= 1) & (runs <= days)
    n = days[feasible]
    k = runs[feasible]
    log_ways[feasible] = special.gammaln(n) - special.gammaln(k) - special.gammaln(n - k + 1)
    return log_ways


def _exact_test(
    observed: np.ndarray, statistics: np.ndarray, probabilities: np.ndarray
) -> Significance:
    """Sum the probabilities of all outcomes whose statistic is at least the observed one."""
    pvalue = probabilities[statistics >= observed - _TIE_TOLERANCE].sum()
    return Significance(max(float(observed), 0.0), min(float(pvalue), 1.0))


def _monte_carlo_pvalue(as_extreme: np.ndarray) -> float:
    """Return the fraction of simulated statistics as extreme as the observed, counting it too."""
    return (1 + int(as_extreme.sum())) / (1 + as_extreme.size)
