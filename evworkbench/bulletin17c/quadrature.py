"""An eight-point rule for the sampling distribution of the estimated moments.

The variance has a gamma distribution, so that it stays positive. Given the variance, the mean and
the skew are normal. Each of the three has two Gaussian quadrature points.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from evworkbench.bulletin17c.pearson3 import Moments

# The Cholesky factor takes the variance first. This permutation is its own inverse.
_VARIANCE_FIRST = [1, 0, 2]
# The variances are raised by this fraction, so that a singular covariance can be factorised.
_JITTER = 1e-12
_SIGNS = np.array(list(itertools.product([-1.0, 1.0], repeat=3)))


class Quadrature(NamedTuple):
    """Points, each a row of mean, variance and skew, and their weights."""

    points: np.ndarray
    weights: np.ndarray

    @classmethod
    def from_covariance(cls, centre: Moments, covariance: np.ndarray) -> "Quadrature":
        """Return the rule that has this mean and covariance."""
        return cls.from_factor(centre, cholesky_factor(covariance))

    @classmethod
    def from_factor(cls, centre: Moments, factor: np.ndarray) -> "Quadrature":
        """Return the rule that has this mean, and the covariance of this `cholesky_factor`.

        With the gamma shape a = v^2 / Var(v) and s = sqrt(a + 1), the standardised points of the
        variance v are (1 -+ s) / sqrt(a), and have the weights (s +- 1) / (2 s).
        """
        gamma_shape = (centre.variance / factor[0, 0]) ** 2
        s = math.sqrt(gamma_shape + 1)
        variance_signs = _SIGNS[:, 0]
        standardised = _SIGNS.copy()
        standardised[:, 0] = (1 + variance_signs * s) / math.sqrt(gamma_shape)
        variance_weights = (s - variance_signs) / (2 * s)
        deviations = (standardised @ factor.T)[:, _VARIANCE_FIRST]
        return cls(np.array(centre) + deviations, variance_weights / 4)

    def moments(self) -> list[Moments]:
        """Return the distribution that each point stands for."""
        return [Moments(*point) for point in self.points.tolist()]

    def quantiles(self, scores: np.ndarray) -> np.ndarray:
        """Return the quantiles at some normal scores, with a row for each point."""
        return np.array([moments.quantile(scores) for moments in self.moments()])

    def centred(self, values: np.ndarray) -> np.ndarray:
        """Subtract the weighted mean from values that have a row for each point."""
        return values - self.weights @ values

    def covariance(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return the weighted covariance of each column of one array with that of another."""
        return self.weights @ (self.centred(first) * self.centred(second))


def cholesky_factor(covariance: np.ndarray) -> np.ndarray:
    """Factorise the covariance of the mean, variance and skew, with the variance put first."""
    reordered = covariance[np.ix_(_VARIANCE_FIRST, _VARIANCE_FIRST)]
    return np.linalg.cholesky(reordered * (1 + _JITTER * np.eye(3)))


def covariance_of_factor(factor: np.ndarray) -> np.ndarray:
    """Invert `cholesky_factor`."""
    return (factor @ factor.T)[np.ix_(_VARIANCE_FIRST, _VARIANCE_FIRST)]
