"""The multiple Grubbs-Beck test of Cohn et al. (2013) for potentially influential low floods.

A sample of logarithms is tested against the normal distribution, one order statistic at a time.
"""

from typing import NamedTuple

import numpy as np
from scipy import special, stats

# The significance levels of the sweep outward from the median, and inward from the least peak.
_OUTWARD_LEVEL = 0.005
_INWARD_LEVEL = 0.10
# PeakFQ approximates the noncentral t distribution above this number of degrees of freedom.
_MAX_EXACT_DF = 20
# The integral over an order statistic is taken by the trapezoidal rule in its normal score.
_SCORES = np.linspace(-7, 7, 57)


class _TruncatedNormal(NamedTuple):
    """The mean and the central moments of a standard normal variable above a limit."""

    mean: np.ndarray
    variance: np.ndarray
    third: np.ndarray
    fourth: np.ndarray


def count_low_floods(p_values: np.ndarray) -> int:
    """Return the number of low floods, given the p-values in order of rank."""
    significant_ranks = np.flatnonzero(p_values < _OUTWARD_LEVEL) + 1
    outward_count = significant_ranks.max(initial=0)
    in_unbroken_run = np.logical_and.accumulate(p_values < _INWARD_LEVEL)
    return int(max(outward_count, in_unbroken_run.sum()))


def grubbs_beck_p_values(ordered: np.ndarray) -> np.ndarray:
    """Return the p-value of each value in the lower half of an ascending sample.

    The statistic of rank r is w = (x_r - mean) / sd, with the mean and standard deviation of the
    larger values. Its p-value is the probability of a smaller w given the r-th order statistic,
    averaged over the distribution of that order statistic.
    """
    size = len(ordered)
    ranks = np.arange(1, size // 2 + 1)
    statistics = np.array([_statistic(ordered[rank - 1], ordered[rank:]) for rank in ranks])

    rank_column = ranks[:, np.newaxis]
    uniform_order = special.betaincinv(rank_column, size + 1 - rank_column, special.ndtr(_SCORES))
    conditional = _conditional_p_values(
        statistics[:, np.newaxis], special.ndtri(uniform_order), size - rank_column
    )
    return np.average(conditional, axis=1, weights=np.exp(-(_SCORES**2) / 2))


def _statistic(value: float, larger: np.ndarray) -> float:
    """Return the Grubbs-Beck statistic, which is taken as 0 if the larger values are all equal."""
    if larger[0] == larger[-1]:
        return 0.0
    return (value - larger.mean()) / larger.std(ddof=1)


def _conditional_p_values(statistic: np.ndarray, z: np.ndarray, k: np.ndarray) -> np.ndarray:
    """Return the probability of a smaller statistic, if the order statistic is z and k are larger.

    The variance S^2 of the larger values is taken as gamma distributed. Their mean M is written as
    a multiple of S plus an independent normal residual, which gives a noncentral t distribution.
    """
    larger = _truncated_normal(z)
    variance = larger.variance
    variance_of_s2 = (larger.fourth - variance**2) / k + 2 * variance**2 / (k * (k - 1))
    gamma_shape = variance**2 / variance_of_s2
    mean_of_s = np.sqrt(variance / gamma_shape) * special.poch(gamma_shape, 0.5)

    covariance_of_m_and_s = larger.third / (2 * mean_of_s * np.sqrt(k * (k - 1)))
    slope = covariance_of_m_and_s / (variance - mean_of_s**2)
    residual_sd = np.sqrt(variance / k - covariance_of_m_and_s * slope)

    noncentrality = (larger.mean - slope * mean_of_s - z) / residual_sd
    t_value = -np.sqrt(variance) / residual_sd * (statistic + slope)
    return _noncentral_t_sf(t_value, 2 * gamma_shape, noncentrality)


def _truncated_normal(z: np.ndarray) -> _TruncatedNormal:
    """Return the moments of a standard normal variable given that it exceeds z."""
    hazard = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) / special.ndtr(-z)
    e1 = hazard
    e2 = 1 + hazard * z
    e3 = 2 * e1 + hazard * z**2
    e4 = 3 * e2 + hazard * z**3
    return _TruncatedNormal(
        mean=e1,
        variance=e2 - e1**2,
        third=e3 - 3 * e2 * e1 + 2 * e1**3,
        fourth=e4 - 4 * e3 * e1 + 6 * e2 * e1**2 - 3 * e1**4,
    )


def _noncentral_t_sf(t: np.ndarray, df: np.ndarray, noncentrality: np.ndarray) -> np.ndarray:
    """Return P(T > t) as PeakFQ does, so that the two agree on borderline floods."""
    score = (t * (1 - 1 / (4 * df)) - noncentrality) / np.sqrt(1 + t**2 / (2 * df))
    probability = special.ndtr(-score)
    is_exact = df <= _MAX_EXACT_DF
    probability[is_exact] = stats.nct.sf(t[is_exact], df[is_exact], noncentrality[is_exact])
    return probability
