"""Confidence limits for the quantiles, after Cohn, Lane and Stedinger (2001).

An estimated quantile is correlated with its estimated standard error, so that the usual Student
interval is too low at both ends. These limits allow for that correlation.

A quantile is identified by its normal score z, and is not exceeded with probability Phi(z). A rule
is a `Quadrature`: weighted points that stand for the sampling distribution of the moments.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from evworkbench.bulletin17c.covariance import MIN_ABS_SKEW
from evworkbench.bulletin17c.pearson3 import Moments
from evworkbench.bulletin17c.quadrature import Quadrature
from evworkbench.bulletin17c.skew import SamplingModel
from evworkbench.errors import FitError

# The normal scores on which the limits are made monotone. The last is a period of 3e13 years.
MAX_SCORE = 7.5
_OUTWARD_SCORES = np.linspace(0, MAX_SCORE, 76)
# PeakFQ's safeguards against limits that are infinite or nearly so.
_MIN_DF = 5
_MIN_DENOMINATOR = 0.5


class QuantileErrors(NamedTuple):
    """Estimated quantiles, and what their confidence limits depend on.

    ``slope`` is that of the regression of the estimated standard error on the estimated quantile.
    """

    quantile: np.ndarray
    se: np.ndarray
    slope: np.ndarray
    df: np.ndarray

    def limit(self, probability: float) -> np.ndarray:
        """Return quantile + se t / (1 - slope t), where t is Student's at a probability."""
        t = special.stdtrit(self.df, probability)
        return self.quantile + self.se * t / np.maximum(1 - self.slope * t, _MIN_DENOMINATOR)


class _NestedQuadrature:
    """A rule for the estimated moments and, at each of its points, the rule that it would give."""

    def __init__(self, moments: Moments, sampling: SamplingModel) -> None:
        self.moments = moments
        covariance = sampling.covariance(moments)
        self.is_solution = covariance.is_solution
        self.outer = Quadrature.from_covariance(moments, covariance.matrix)
        self.inner = []
        for point in self.outer.moments():
            try:
                matrix = sampling.covariance(point).matrix
            except FitError:  # At this point nearly every year would be censored.
                matrix = covariance.matrix
                self.is_solution = False
            self.inner.append(Quadrature.from_covariance(point, matrix))

    def errors(self, scores: np.ndarray) -> QuantileErrors:
        """Regress the standard error s on the quantile y, over the points of the outer rule.

        The degrees of freedom are Var(y) / (2 Var(s | y)), as for a chi distribution.
        """
        quantiles = self.outer.quantiles(scores)
        standard_errors = np.array([_standard_error(rule, scores) for rule in self.inner])
        variance = self.outer.covariance(quantiles, quantiles)
        slope = self.outer.covariance(quantiles, standard_errors) / variance
        residuals = standard_errors - slope * quantiles
        df = variance / (2 * self.outer.covariance(residuals, residuals))
        return QuantileErrors(
            self.moments.quantile(scores), np.sqrt(variance), slope, np.maximum(df, _MIN_DF)
        )

    @cached_property
    def errors_above_median(self) -> QuantileErrors:
        """The errors at fixed scores, upward from the median."""
        return self.errors(_OUTWARD_SCORES)

    @cached_property
    def errors_below_median(self) -> QuantileErrors:
        """The errors at fixed scores, downward from the median."""
        return self.errors(-_OUTWARD_SCORES)


class ConfidenceLimits:
    """The standard errors and confidence limits of the quantiles of a fit, at normal scores.

    Near a skew of zero they are interpolated between those of two skews, as in PeakFQ.
    """

    def __init__(self, moments: Moments, sampling: SamplingModel) -> None:
        if abs(moments.skew) >= MIN_ABS_SKEW:
            skews = [moments.skew]
            self._weights = np.array([1.0])
        else:
            skews = [-MIN_ABS_SKEW, MIN_ABS_SKEW]
            positive_weight = (moments.skew + MIN_ABS_SKEW) / (2 * MIN_ABS_SKEW)
            self._weights = np.array([1 - positive_weight, positive_weight])
        self._rules = [_NestedQuadrature(moments._replace(skew=skew), sampling) for skew in skews]

    @property
    def is_approximate(self) -> bool:
        """Whether the limits rest on a covariance that solves its equations only approximately."""
        return not all(rule.is_solution for rule in self._rules)

    def standard_error(self, scores: np.ndarray) -> np.ndarray:
        """Return the standard error of each quantile."""
        return self._weights @ [_standard_error(rule.outer, scores) for rule in self._rules]

    def limit(self, scores: np.ndarray, probability: float) -> np.ndarray:
        """Return the limits that lie above the true quantiles with some probability.

        A limit is not allowed to turn back towards the median. It is compared with those at fixed
        scores, so that it does not depend on which other quantiles are asked for.
        """
        limits = self._interpolate([rule.errors(scores) for rule in self._rules], probability)
        upward = self._interpolate([rule.errors_above_median for rule in self._rules], probability)
        downward = self._interpolate(
            [rule.errors_below_median for rule in self._rules], probability
        )
        previous_score = np.searchsorted(_OUTWARD_SCORES, np.abs(scores), side="right") - 1
        highest_so_far = np.maximum.accumulate(upward)[previous_score]
        lowest_so_far = np.minimum.accumulate(downward)[previous_score]
        return np.where(
            scores >= 0, np.maximum(limits, highest_so_far), np.minimum(limits, lowest_so_far)
        )

    def _interpolate(self, errors: list[QuantileErrors], probability: float) -> np.ndarray:
        """Combine the limits at the one or two skews."""
        return self._weights @ [each.limit(probability) for each in errors]


def _standard_error(rule: Quadrature, scores: np.ndarray) -> np.ndarray:
    """Return the standard deviation of each quantile over the points of a rule."""
    quantiles = rule.quantiles(scores)
    return np.sqrt(rule.covariance(quantiles, quantiles))
