"""The Pearson III distribution in terms of its moments, and its moments on an interval.

With c = skew / 2 and a = 1 / c^2, the standardised variable is Z = c (Y - a), where Y has a gamma
distribution of shape a. The limit at c = 0 is the normal distribution.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

# Below this skew the gamma shape exceeds 160,000, where SciPy's incomplete gamma function loses
# accuracy in the tails. The Wilson-Hilferty approximation is then good to about 1e-6.
_SMALL_SKEW = 0.005
# This many standard deviations stand for infinity, so that z^k times the density is 0 and not NaN.
_FAR = 200.0


class Moments(NamedTuple):
    """The mean, variance and skew that define a Pearson III distribution."""

    mean: float
    variance: float
    skew: float

    @property
    def sd(self) -> float:
        """The standard deviation."""
        return math.sqrt(self.variance)

    def standardise(self, values: np.ndarray) -> np.ndarray:
        """Return the distance of each value from the mean, in standard deviations."""
        return (values - self.mean) / self.sd

    def quantile(self, scores: np.ndarray) -> np.ndarray:
        """Return the quantiles at the probabilities Phi(scores).

        A normal score, unlike a probability, keeps its precision in both tails.
        """
        return self.mean + self.sd * _standard_quantile(scores, self.skew)

    def exceedance_probability(self, values: np.ndarray) -> np.ndarray:
        """Return the probability of exceeding each value."""
        return _at_limit(self.standardise(values), self.skew).above


class _Limit(NamedTuple):
    """A limit z, the probability on each side of it, and (1 + c z) times the density there."""

    z: np.ndarray
    below: np.ndarray
    above: np.ndarray
    boundary_term: np.ndarray


def partial_moments(lower: np.ndarray, upper: np.ndarray, skew: float, order: int) -> np.ndarray:
    """Return I_k = E[Z^k; lower < Z < upper], with a row for each k from 0 to the order.

    Integration by parts gives a recurrence which, with the density f, is stable at small skew::

        I_{k+1} = k (c I_k + I_{k-1}) - [z^k (1 + c z) f(z)] from lower to upper.
    """
    start = _at_limit(lower, skew)
    end = _at_limit(upper, skew)
    # Subtracting the smaller probabilities keeps the precision of an interval far in a tail.
    probability = np.where(lower > 0, start.above - end.above, end.below - start.below)
    moments = [probability, start.boundary_term - end.boundary_term]
    for k in range(1, order):
        boundary = start.z**k * start.boundary_term - end.z**k * end.boundary_term
        moments.append(k * (skew / 2 * moments[k] + moments[k - 1]) + boundary)
    return np.array(moments)


def rescale_moments(moments: np.ndarray, shift: float, scale: float) -> np.ndarray:
    """Convert the moments of Z, in rows from order 0, to those of shift + scale Z."""
    size = len(moments)
    binomial_terms = np.zeros((size, size))
    for k in range(size):
        for j in range(k + 1):
            binomial_terms[k, j] = math.comb(k, j) * shift ** (k - j) * scale**j
    return binomial_terms @ moments


def _at_limit(z: np.ndarray, skew: float) -> _Limit:
    """Evaluate the standardised distribution at limits, which may be infinite."""
    z = np.clip(z, -_FAR, _FAR)
    c = skew / 2
    if abs(skew) < _SMALL_SKEW:
        # Wilson and Hilferty's cube root is nearly normal. This form does not divide by c.
        root = np.cbrt(1 + c * z)
        score = 3 * z / (root**2 + root + 1) + c / 3
        boundary_term = root * np.exp(-(score**2) / 2) / math.sqrt(2 * math.pi)
        return _Limit(z, special.ndtr(score), special.ndtr(-score), boundary_term)

    shape = 1 / c**2
    y = np.maximum(shape + z / c, 0)
    gamma_below = special.gammainc(shape, y)
    gamma_above = special.gammaincc(shape, y)
    boundary_term = abs(c) * np.exp(special.xlogy(shape, y) - y - special.gammaln(shape))
    if skew > 0:
        return _Limit(z, gamma_below, gamma_above, boundary_term)
    return _Limit(z, gamma_above, gamma_below, boundary_term)


def _standard_quantile(scores: np.ndarray, skew: float) -> np.ndarray:
    """Return the frequency factors: the quantiles of Z at the probabilities Phi(scores)."""
    c = skew / 2
    if abs(skew) < _SMALL_SKEW:
        deviation = scores / 3 - c / 9
        root = 1 + c * deviation
        return deviation * (root**2 + root + 1)

    shape = 1 / c**2
    in_upper_gamma_tail = scores * skew > 0
    tail_probability = special.ndtr(-np.abs(scores))
    y = np.empty(len(scores))
    y[in_upper_gamma_tail] = special.gammainccinv(shape, tail_probability[in_upper_gamma_tail])
    y[~in_upper_gamma_tail] = special.gammaincinv(shape, tail_probability[~in_upper_gamma_tail])
    return c * (y - shape)
