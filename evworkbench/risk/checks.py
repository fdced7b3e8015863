"""Tests of risk forecasts. Violations are few, so no p-value here rests on a limit."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special, stats

from evworkbench.risk.forecasts import Forecast

BLOCK_SIZE = 40
FEWEST_VIOLATIONS = 5
_REPLICATES = 1999
_NEGLIGIBLE = 1e-14


class Check(NamedTuple):
    statistic: float
    pvalue: float


def checks(losses: np.ndarray, forecast: Forecast, probability: float) -> dict[str, Check]:
    """Every test of one method's forecasts, by name."""
    hits = losses > forecast.value_at_risk
    return {
        "kupiec": kupiec(hits, probability),
        "christoffersen": christoffersen(hits),
        "conditional_coverage": christoffersen(hits, probability),
        "shortfall": shortfall(((losses - forecast.shortfall) / forecast.scale)[hits]),
        "clustering": clustering(losses - forecast.mean, forecast.value_at_risk - forecast.mean),
    }


def kupiec(hits: np.ndarray, probability: float) -> Check:
    """The likelihood ratio of the stated rate of violations against the observed one."""
    counts = np.arange(hits.size + 1)
    ratios = _rate_ratio(counts, hits.size, probability)
    return _exact(ratios[hits.sum()], ratios, stats.binom.pmf(counts, hits.size, probability))


def christoffersen(hits: np.ndarray, probability: float | None = None) -> Check:
    """The likelihood ratio of independent violations against a Markov chain.

    With a probability it adds Kupiec's ratio, and so tests conditional coverage.
    """
    n, count = hits.size, int(hits.sum())

    def ratio(
        ones: np.ndarray, pairs: np.ndarray, first: np.ndarray, last: np.ndarray
    ) -> np.ndarray:
        markov = _markov_ratio(n, ones, pairs, first, last)
        return markov if probability is None else markov + _rate_ratio(ones, n, probability)

    kinds, chances = _sequences(n, count / n if probability is None else probability)
    seen = np.array([count, (hits[1:] & hits[:-1]).sum(), hits[0], hits[-1]])
    return _exact(ratio(*seen), ratio(*kinds), chances)


def shortfall(residuals: np.ndarray) -> Check:
    """Whether losses on the days of violations exceed their shortfall on average.

    This is McNeil and Frey's one-sided bootstrap, of the t statistic.
    """
    if residuals.size < FEWEST_VIOLATIONS or not np.isfinite(residuals).all():
        return Check(math.nan, math.nan)
    draws = np.random.default_rng(0).choice(residuals, (_REPLICATES, residuals.size))
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic = residuals.mean() / stats.sem(residuals)
        null = (draws.mean(axis=1) - residuals.mean()) / draws.std(axis=1, ddof=1)
    return Check(float(statistic), _share(null * math.sqrt(residuals.size) >= statistic))


def clustering(losses: np.ndarray, levels: np.ndarray) -> Check:
    """The extremal index of loss / value at risk, both measured from the mean, tested against 1.

    The estimate uses only ranks, so shuffled ranks give its distribution for sound forecasts.
    """
    if levels.min() <= 0:
        return Check(math.nan, math.nan)
    theta = _sliding_theta(stats.rankdata(losses / levels, "max"))
    return Check(min(theta, 1.0), _share(_shuffled_thetas(losses.size) <= theta))


def _sliding_theta(ranks: np.ndarray) -> float:
    """The CFG estimate, unclipped. Unlike Northrop's, it is not ruled by the calmest blocks."""
    maxima = ndimage.maximum_filter1d(ranks, BLOCK_SIZE, origin=-(BLOCK_SIZE // 2))
    y = -BLOCK_SIZE * np.log(maxima[: 1 - BLOCK_SIZE] / (ranks.size + 1))
    return math.exp(-np.euler_gamma - np.log(y).mean())


@lru_cache(maxsize=8)
def _shuffled_thetas(n: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    return np.array([_sliding_theta(rng.permutation(n) + 1) for _ in range(_REPLICATES)])


def _best_loglike(ones: np.ndarray, n: np.ndarray | int) -> np.ndarray:
    """The greatest log-likelihood of so many ones in n independent trials."""
    return special.xlogy(ones, ones) + special.xlogy(n - ones, n - ones) - special.xlogy(n, n)


def _loglike(ones: np.ndarray, n: int, rate: float) -> np.ndarray:
    return special.xlogy(ones, rate) + special.xlog1py(n - ones, -rate)


def _rate_ratio(ones: np.ndarray, n: int, probability: float) -> np.ndarray:
    return 2 * (_best_loglike(ones, n) - _loglike(ones, n, probability))


def _markov_ratio(
    n: int, ones: np.ndarray, pairs: np.ndarray, first: np.ndarray, last: np.ndarray
) -> np.ndarray:
    """``pairs`` counts ones that follow a one. ``first`` and ``last`` are the two ends."""
    after_one = _best_loglike(pairs, ones - last)
    after_zero = _best_loglike(ones - first - pairs, n - 1 - ones + last)
    return 2 * (after_one + after_zero - _best_loglike(ones - first, n - 1))


def _sequences(n: int, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """The kinds of sequence that ``_markov_ratio`` tells apart, as columns, and their chances."""
    low, high = stats.binom.interval(1 - _NEGLIGIBLE, n, rate)
    most_pairs = stats.binom.isf(_NEGLIGIBLE, high, high / n)
    kinds = np.mgrid[low : high + 1, : most_pairs + 1, :2, :2].reshape(4, -1)
    ones, pairs, first, last = kinds
    runs = ones - pairs
    ways = _log_splits(ones, runs) + _log_splits(n - ones, runs + 1 - first - last)
    possible = np.isfinite(ways) & (ones >= first + last)
    return kinds[:, possible], np.exp(ways + _loglike(ones, n, rate))[possible]


def _log_splits(items: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """The log of the number of ways to cut a row of items into runs that are not empty."""
    ways = np.where((items == 0) & (runs == 0), 0.0, -np.inf)
    can = (runs >= 1) & (runs <= items)
    n, k = items[can], runs[can]
    ways[can] = special.gammaln(n) - special.gammaln(k) - special.gammaln(n - k + 1)
    return ways


def _exact(statistic: np.ndarray, statistics: np.ndarray, chances: np.ndarray) -> Check:
    pvalue = chances[statistics >= statistic - 1e-7].sum()  # equal ratios differ by rounding
    return Check(max(float(statistic), 0.0), min(float(pvalue), 1.0))


def _share(as_extreme: np.ndarray) -> float:
    return (1 + int(as_extreme.sum())) / (1 + as_extreme.size)
