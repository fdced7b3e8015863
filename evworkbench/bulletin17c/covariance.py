"""The covariance of the expected moments estimates, after Cohn, Lane and Stedinger (2001).

It does not depend on the peaks, but only on the distribution and the perception intervals: the
ranges within which each year's peak would have been measured. The work is done for a distribution
with mean 0 and variance 1, and the result is then scaled.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from evworkbench.bulletin17c.pearson3 import Moments, partial_moments, rescale_moments
from evworkbench.bulletin17c.quadrature import Quadrature, cholesky_factor, covariance_of_factor
from evworkbench.bulletin17c.sample import Intervals
from evworkbench.errors import FitError

# PeakFQ keeps the size of the skew within these limits for the covariance of the raw moments,
MIN_ABS_SKEW = 0.0632
_MAX_ABS_SKEW = 1.41
# and within this one when it converts that to the covariance of the mean, variance and skew.
_MAX_CONVERTED_SKEW = 1.5
_DIFFERENCE_STEP = 1e-5
_MAX_RESIDUAL = 1e-6
# These stop the search soon after it stalls, which it does if there is no exact solution.
_SOLVER_OPTIONS = {"ftol": 1e-4, "maxiter": 400}
_LOWER_TRIANGLE = np.tril_indices(3)


class Covariance(NamedTuple):
    """The covariance of the mean, variance and skew, and whether it solves its equations."""

    matrix: np.ndarray
    is_solution: bool


def moment_covariance(moments: Moments, perception: Intervals) -> Covariance:
    """Return the covariance of the estimated mean, variance and station skew."""
    standardised = perception._replace(
        lower=moments.standardise(perception.lower), upper=moments.standardise(perception.upper)
    )
    abs_skew = min(max(abs(moments.skew), MIN_ABS_SKEW), _MAX_ABS_SKEW)
    converted_skew = min(max(moments.skew, -_MAX_CONVERTED_SKEW), _MAX_CONVERTED_SKEW)
    try:
        raw_covariance = _raw_covariance(math.copysign(abs_skew, moments.skew), standardised)
        covariance = _convert_raw_covariance(raw_covariance, converted_skew)
    except np.linalg.LinAlgError:
        raise FitError(
            "The covariance of the moments is singular, because too little of the fitted "
            "distribution lies above the thresholds. Give a lower low_threshold, and check that "
            "the perception thresholds are in the units of the peaks."
        ) from None
    scales = np.array([moments.sd, moments.variance, 1])
    return covariance._replace(matrix=covariance.matrix * np.outer(scales, scales))


def _raw_covariance(skew: float, perception: Intervals) -> np.ndarray:
    """Return the covariance of the estimates of E[X], E[X^2] and E[X^3].

    The estimates solve an estimating equation, so their covariance has the sandwich form::

        A B A' / n^2,  with  A = (I - D / n)^-1.

    B sums the covariances of what each of the n years contributes: the powers of its peak if that
    lies in the perception interval, and otherwise their expectation below or above it. D sums the
    expected derivatives of these contributions with respect to the raw moments.
    """
    n_years = perception.total_years
    raw_moments = np.array([0, 1, skew])
    infinite = np.full(len(perception.n_years), np.inf)
    below = perception._replace(lower=-infinite, upper=perception.lower)
    above = perception._replace(lower=perception.upper, upper=infinite)

    inside = partial_moments(perception.lower, perception.upper, skew, order=6) @ perception.n_years
    products_inside = linalg.hankel(inside[2:5], inside[4:7])  # the element (i, j) is X^i X^j
    contributions = products_inside - n_years * np.outer(raw_moments, raw_moments)
    derivatives = np.zeros((3, 3))
    for region in (below, above):
        probability, expectations = _region_moments(raw_moments, region)
        expected_years = region.n_years * probability
        contributions += (expectations * expected_years) @ expectations.T
        for column, step in enumerate(_DIFFERENCE_STEP * np.eye(3)):
            derivatives[:, column] += _expected_derivative(raw_moments, step, region, expectations)

    bread = np.linalg.inv(np.eye(3) - derivatives / n_years)
    return bread @ contributions @ bread.T / n_years**2


def _region_partial_moments(raw_moments: np.ndarray, region: Intervals) -> np.ndarray:
    """Return E[X^k; X in the interval] for k from 0 to 3, with a column for each interval."""
    first, second, third = raw_moments
    variance = second - first**2
    skew = (third - 3 * first * variance - first**3) / variance**1.5
    moments = Moments(first, variance, skew)
    lower = moments.standardise(region.lower)
    upper = moments.standardise(region.upper)
    return rescale_moments(partial_moments(lower, upper, skew, order=3), moments.mean, moments.sd)


def _region_moments(raw_moments: np.ndarray, region: Intervals) -> tuple[np.ndarray, np.ndarray]:
    """Return each interval's probability, and E[X^k | interval] for k from 1 to 3, or else 0."""
    partial = _region_partial_moments(raw_moments, region)
    probability = partial[0]
    expectations = np.zeros_like(partial[1:])
    np.divide(partial[1:], probability, out=expectations, where=probability > 0)
    return probability, expectations


def _expected_derivative(
    raw_moments: np.ndarray, step: np.ndarray, region: Intervals, expectations: np.ndarray
) -> np.ndarray:
    """Sum P dE[X^k | interval] over the years, where d is the derivative along a step.

    P is the probability of the interval. The product is computed as
    dE[X^k; interval] - E[X^k | interval] dP, which holds however small P is.
    """
    forward = _region_partial_moments(raw_moments + step, region)
    backward = _region_partial_moments(raw_moments - step, region)
    derivative = (forward - backward) / (2 * _DIFFERENCE_STEP)
    return (derivative[1:] - expectations * derivative[0]) @ region.n_years


def _convert_raw_covariance(raw_covariance: np.ndarray, skew: float) -> Covariance:
    """Find the covariance of the moments whose quadrature rule has this raw covariance.

    The delta method gives only the starting point, since the third raw moment is far from linear
    in the variance and the skew. Stopping there would move the confidence limits by up to 10%.

    Under heavy censoring, an exact solution would need a negative variance for the skew given the
    other moments. The least-squares solution, in which that variance is zero, is then returned.
    """
    centre = Moments(0.0, 1.0, skew)
    # The derivatives of the mean, variance and skew (rows) in the raw moments (columns).
    jacobian = np.array([[1, 0, 0], [0, 1, 0], [-3, -1.5 * skew, 1]])
    start = cholesky_factor(jacobian @ raw_covariance @ jacobian.T)
    raw_sd = np.sqrt(np.diag(raw_covariance))

    def as_factor(elements: np.ndarray) -> np.ndarray:
        factor = np.zeros((3, 3))
        factor[_LOWER_TRIANGLE] = elements
        # The sign of a column does not affect the covariance, but the variance is skewed upward.
        factor[:, 0] *= math.copysign(1, factor[0, 0])
        return factor

    def residuals(elements: np.ndarray) -> np.ndarray:
        rule = Quadrature.from_factor(centre, as_factor(elements))
        deviations = rule.centred(_raw_moments(rule.points))
        difference = (deviations.T * rule.weights) @ deviations - raw_covariance
        return (difference / np.outer(raw_sd, raw_sd))[_LOWER_TRIANGLE]

    solution = optimize.root(
        residuals, start[_LOWER_TRIANGLE], method="lm", options=_SOLVER_OPTIONS
    )
    is_solution = bool(np.abs(solution.fun).max() < _MAX_RESIDUAL)
    return Covariance(covariance_of_factor(as_factor(solution.x)), is_solution)


def _raw_moments(points: np.ndarray) -> np.ndarray:
    """Convert rows of mean, variance and skew to rows of E[X], E[X^2] and E[X^3]."""
    mean, variance, skew = points.T
    third = skew * variance**1.5 + 3 * mean * variance + mean**3
    return np.column_stack([mean, variance + mean**2, third])
