"""The rate curves of block maxima, threshold excesses, a point process and a model average.

Each maps between the annual rate of a level x and its reduced variate,
y = log(1 + shape (x - loc) / scale) / shape.

References
----------
Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer. Sections
3.3.3, 4.3.3, 5.2, 5.3 and 7.3.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from evworkbench.distributions import Real, TailParameters
from evworkbench.errors import FitError, InputError
from evworkbench.inference.uncertainty import Function
from evworkbench.record.record import NO_PER_YEAR
from evworkbench.return_levels.rate_curve import Limit, RateCurve

# With these kinds of clustering every exceedance is fitted, and a fraction theta start a cluster.
ALL_EXCEEDANCES = ("kgaps", "dgaps")
# A level that so many clusters in a block exceed lies below 99% of the block maxima.
_MAX_CLUSTERS_PER_BLOCK = 5.0
_MAX_MARGINAL_PROBABILITY = 0.2  # A more frequent level is not in the tail, whatever the blocks.
_MIN_VARIATE = -300  # The rate of a lower level could overflow.
NEEDS_THETA = (
    "Marginal quantiles need theta, which cannot be estimated from these maxima alone. Fit the "
    "whole series with BlockMaxima, and blocks of many values."
)


@dataclass(frozen=True, eq=False)
class BlockCurve(RateCurve):
    """The curve of a GEV G for the maximum of a block of b values, G = F^(b theta).

    F is the marginal distribution of one value. A block has on average -log G(x) = exp(-y) clusters
    above x. Theta cancels from this rate, and enters only the quantiles of F.

    Attributes
    ----------
    block_years : float or None
        The length of a block in years, or None if that is not known.
    block_size : float
        The number of values in a block.
    estimate_theta : callable
        Returns the estimate of theta, or NaN if there is none. Only marginal quantiles call it.
    """

    block_years: float | None = 1.0
    block_size: float = 1.0
    estimate_theta: Callable[[], float] = lambda: math.nan

    @property
    def parameter_names(self) -> list[str]:
        return [*self.form.names, "theta"]

    @property
    def max_rate(self) -> Limit:
        return Limit(_MAX_CLUSTERS_PER_BLOCK / _known(self.block_years), "a block allows")

    @property
    def shortest_period(self) -> float:
        return max(_known(self.block_years), 1.0)

    def require_theta(self) -> float:
        """Return the estimate of theta, or explain why there is none."""
        theta = self.estimate_theta()
        if math.isnan(theta):
            raise InputError(NEEDS_THETA)
        return theta

    def marginal_quantile(self, probability: float) -> Function:
        """Return G^-1((1 - p)^(b theta)) as a function of the parameters."""
        theta = self.require_theta()
        probability_at_limit = -math.expm1(-_MAX_CLUSTERS_PER_BLOCK / (self.block_size * theta))
        max_probability = min(probability_at_limit, _MAX_MARGINAL_PROBABILITY)
        if probability > max_probability:
            raise FitError(
                f"The probability {probability:g} is outside the tail: maxima of "
                f"{self.block_size:.0f} values describe only those up to {max_probability:.2g}. "
                "Use the record's own quantile, shorter blocks, or a threshold."
            )
        exceedances_per_block = -self.block_size * math.log1p(-probability)

        def quantile(params: np.ndarray) -> Real:
            clusters_per_block = exceedances_per_block * self._positive(params, "theta")
            return self._level_at_mean_variate(params, -np.log(clusters_per_block))

        return quantile

    def _variate_at_rate(self, params: np.ndarray, rate: Real) -> Real:
        return -np.log(rate * _known(self.block_years))

    def _log_rate_at_variate(self, params: np.ndarray, variate: Real) -> Real:
        return -variate - math.log(_known(self.block_years))


@dataclass(frozen=True, eq=False)
class ExcessCurve(RateCurve):
    """The curve of a GPD that is fitted to a fraction q of the values, the parameter "rate".

    A fitted value exceeds x with probability p = q exp(-y). With n values a year, of which a
    fraction theta count as independent, the annual rate is -n theta log(1 - p).

    Attributes
    ----------
    per_year : float or None
        The number of values a year, or None if that is not known.
    clustering : str
        As for `PeaksOverThreshold`. With "peaks", q counts only the cluster peaks. With "events",
        the values are taken to be days, and q is the fraction of days that have a fitted event.
    exceedance_probability : float
        The fraction of the record's values that exceed the threshold.
    estimate : ndarray
        The parameters at which the return period of the threshold itself is evaluated.
    """

    per_year: float | None
    clustering: str
    exceedance_probability: float
    estimate: np.ndarray

    @property
    def parameter_names(self) -> list[str]:
        return ["rate", *self.form.names, "theta"]

    @property
    def max_rate(self) -> Limit:
        q = self.parameter(self.estimate, "rate")
        rate = -self._independent_per_year(self.estimate) * math.log1p(-q)
        return Limit(rate, "that of the threshold itself")

    @property
    def lowest_level(self) -> Limit:
        return Limit(self.form.origin, "the threshold")

    def marginal_quantile(self, probability: float) -> Function:
        if probability > self.exceedance_probability:
            raise FitError(
                f"The probability {probability:g} is above the threshold's own "
                f"({self.exceedance_probability:.3g}), and the GPD describes only what lies beyond "
                "it. Ask for a smaller one, or use a less extreme threshold."
            )

        def quantile(params: np.ndarray) -> Real:
            q = self._positive(params, "rate")
            if self.clustering == "peaks":
                # Only a fraction theta of the exceedances are cluster peaks.
                fitted_probability = probability * self._positive(params, "theta")
            elif self.clustering == "events":
                # The probability is that of one event, whereas q is a probability for one day.
                fitted_probability = probability * q / self.exceedance_probability
            else:
                fitted_probability = probability
            return self._level_at_mean_variate(params, np.log(q / fitted_probability))

        return quantile

    def _variate_at_rate(self, params: np.ndarray, rate: Real) -> Real:
        p = -np.expm1(-rate / self._independent_per_year(params))
        return np.log(self._positive(params, "rate") / p)

    def _log_rate_at_variate(self, params: np.ndarray, variate: Real) -> Real:
        log_q = np.log(self._positive(params, "rate"))
        log_p = np.minimum(log_q - variate, -1e-12)  # Below the threshold, p could reach 1.
        # The identity -log(1 - p) = p / exprel(log(1 - p)) holds also where p underflows.
        log_cdf = np.log1p(-np.exp(log_p))
        return log_p + np.log(self._independent_per_year(params) / special.exprel(log_cdf))

    def _independent_per_year(self, params: np.ndarray) -> Real:
        if self.clustering in ALL_EXCEEDANCES:
            return _known(self.per_year) * self._positive(params, "theta")
        return _known(self.per_year)


@dataclass(frozen=True, eq=False)
class ProcessCurve(RateCurve):
    """The curve of a point process, whose fitted events exceed x at the annual rate exp(-y).

    If every exceedance was fitted, the rate of clusters is theta times that.

    Attributes
    ----------
    per_year : float
        The number of values a year.
    clustering : str
        As for `PointProcess`.
    theta : float
        The estimate of theta, which limits the probabilities of marginal quantiles.
    threshold_rate : float
        The observed annual rate of clusters above the threshold.
    threshold : float
        The highest value that the threshold takes.
    """

    per_year: float
    clustering: str
    theta: float
    threshold_rate: float
    threshold: float

    @property
    def parameter_names(self) -> list[str]:
        return [*self.form.names, "theta"]

    @property
    def max_rate(self) -> Limit:
        return Limit(self.threshold_rate, "that of the threshold itself")

    @property
    def lowest_level(self) -> Limit:
        return Limit(self.threshold, "the threshold")

    def marginal_quantile(self, probability: float) -> Function:
        exceedances_per_year = probability * self.per_year
        clusters_per_year = exceedances_per_year * self.theta
        self.level_at_rate(clusters_per_year)  # This raises if the rate is too high.
        clusters = self.of_clusters()

        def quantile(params: np.ndarray) -> Real:
            if self.clustering == "ignore":
                return clusters.level(params, exceedances_per_year)
            return clusters.level(params, exceedances_per_year * self._positive(params, "theta"))

        return quantile

    def _variate_at_rate(self, params: np.ndarray, rate: Real) -> Real:
        return self._log_clusters_per_event(params) - np.log(rate)

    def _log_rate_at_variate(self, params: np.ndarray, variate: Real) -> Real:
        return self._log_clusters_per_event(params) - variate

    def _log_clusters_per_event(self, params: np.ndarray) -> Real:
        if self.clustering in ALL_EXCEEDANCES:
            return np.log(self._positive(params, "theta"))
        return 0.0


@dataclass(frozen=True, eq=False)
class AverageCurve(RateCurve):
    """The curve of a model average, each of whose draws is a GEV for the annual maximum.

    A draw also carries "threshold_rate", the annual rate of its own model's threshold. A GPD says
    nothing below its threshold, so a draw gives NaN for more frequent levels.

    The annual number of clusters need not be Poisson. If it has the mean r and the variance
    r (1 - b r), it is taken to be binomial for b > 0 and negative binomial for b < 0. The parameter
    b, "regularity", is the same at every level, and is 1 for exactly one flood a year. A year then
    has no cluster with probability (1 - b r)^(1 / b), so the curve's rate is -log(1 - b r) / b.

    Attributes
    ----------
    per_year : float or None
        The number of values a year, or None if that is not known.
    threshold : float
        The lowest of the thresholds.
    threshold_rate : float
        The annual rate of peaks above that threshold.
    exceedance_probability : float
        The fraction of the record's values that exceed it.
    poisson : bool
        Whether to ignore the regularity, which the parameters then need not include.
    """

    per_year: float | None
    threshold: float
    threshold_rate: float
    exceedance_probability: float
    poisson: bool = False

    @property
    def parameter_names(self) -> list[str]:
        return [*self.form.names, "threshold_rate", "theta", "regularity"]

    def annual_gev(self, params: np.ndarray) -> TailParameters:
        return self.tail_parameters(params)

    def of_clusters(self) -> "AverageCurve":
        return replace(super().of_clusters(), poisson=True)

    @property
    def max_rate(self) -> Limit:
        return Limit(self.threshold_rate, "that of the lowest threshold")

    @property
    def lowest_level(self) -> Limit:
        return Limit(self.threshold, "the lowest threshold")

    def marginal_quantile(self, probability: float) -> Function:
        if probability > self.exceedance_probability:
            raise FitError(
                f"The probability {probability:g} is above the lowest threshold's own "
                f"({self.exceedance_probability:.3g}), and the models describe only what lies "
                "beyond it. Ask for a smaller one, or use the record's own quantile."
            )
        exceedances_per_year = probability * (self.per_year or 1)

        clusters = self.of_clusters()

        def quantile(params: np.ndarray) -> Real:
            return clusters.level(params, exceedances_per_year * self.parameter(params, "theta"))

        return quantile

    def log_rate_where_valid(self, params: np.ndarray, level: Real) -> Real:
        """Return `log_rate`, with NaN for the draws whose threshold lies above the level.

        A model counts only if at least half of its draws put the level above its threshold.
        Otherwise the few that do are those with the lowest rates, and they could outweigh the
        models that were fitted to such levels.
        """
        threshold_rates = self.parameter(params, "threshold_rate")
        log_cluster_rate = self.of_clusters().log_rate(params, level)
        above_threshold = log_cluster_rate <= np.log(threshold_rates)

        # The draws of one model share their threshold rate.
        _, model_of_draw, n_draws = np.unique(
            threshold_rates, return_inverse=True, return_counts=True
        )
        model_applies = np.bincount(model_of_draw, weights=above_threshold) >= n_draws / 2
        is_valid = above_threshold & model_applies[model_of_draw]
        return np.where(is_valid, self.log_rate(params, level), np.nan)

    def _variate_at_rate(self, params: np.ndarray, rate: Real) -> Real:
        if not self.poisson:
            # Solve rate = -log(1 - b r) / b for the mean number of clusters r.
            rate = rate * special.exprel(-self.parameter(params, "regularity") * rate)
        above_threshold = rate <= self.parameter(params, "threshold_rate")
        return np.where(above_threshold, -np.log(rate), np.nan)

    def _log_rate_at_variate(self, params: np.ndarray, variate: Real) -> Real:
        if self.poisson:
            return -variate
        cluster_rate = np.exp(-np.maximum(variate, _MIN_VARIATE))
        # A binomial count cannot have a mean above 1 / b. An exceedance is then all but certain.
        fraction = np.minimum(self.parameter(params, "regularity") * cluster_rate, 1 - 1e-12)
        # This uses -log(1 - p) / p = 1 / exprel(log(1 - p)), which holds also at p = 0.
        return -variate - np.log(special.exprel(np.log1p(-fraction)))


def _known(value: float | None) -> float:
    """Return a number that depends on the length of a year, or say how to supply that."""
    if value is None:
        raise InputError(NO_PER_YEAR)
    return value
