"""The Anderson-Darling test of a fitted tail, with a p-value by parametric bootstrap.

The extremes are first turned into a sample of exact values from one distribution. Covariates are
removed by standardising, and a rounded or censored value is imputed: it is drawn from its fitted
distribution within its interval. That sample is fitted afresh, as is each simulated one, so the
p-value allows for the estimation of the parameters.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from evworkbench import distributions
from evworkbench.distributions import GEVFamily, GPDFamily, Real, TailFamily, TailParameters
from evworkbench.errors import FitError
from evworkbench.tails.extremes import Extremes, rounding_step
from evworkbench.tails.optimum import maximise
from evworkbench.tails.sample import Sample

_N_SIMULATIONS = 999
_MIN_NOBS = 8
_MAX_SIMULATED_NOBS = 150  # the null distribution hardly changes with more values than this
# Below this range, too many simulated samples would have no regular fit.
_SIMULATED_SHAPES = (-0.5, 1.5)
# Probabilities are kept this far from 0 and 1, where their logarithms and quantiles are infinite.
_PROBABILITY_MARGIN = 1e-10
# If most values are imputed, one sample would mainly reflect the random draws. The statistic is
# then the median of this many.
_N_IMPUTED_SAMPLES = 9
# The fit that guides an imputation is itself biased by rounding, so the two steps alternate.
_IMPUTATION_ROUNDS = 3


@dataclass(frozen=True)
class FitTest:
    """The result of an Anderson-Darling test.

    Attributes
    ----------
    statistic : float
        The statistic A^2.
    pvalue : float
        The probability of so large a statistic if the fitted family is the true one.
    nobs : int
        The number of independent extremes that were tested.
    """

    statistic: float
    pvalue: float
    nobs: int


def anderson_darling(u: np.ndarray) -> Real:
    """Return the statistic, given the fitted distribution function at values on the last axis.

    With the probabilities in increasing order (Anderson and Darling 1954), it is::

        A^2 = -n - (1 / n) sum over i of  (2 i - 1) log(u[i] (1 - u[n + 1 - i])).
    """
    n = u.shape[-1]
    u = np.clip(np.sort(u), _PROBABILITY_MARGIN, 1 - _PROBABILITY_MARGIN)
    weights = 2 * np.arange(1, n + 1) - 1
    return -n - np.log(u * (1 - u[..., ::-1])) @ weights / n


def fit_test(extremes: Extremes, fixed_shape: float | None, min_statistic: float = 0.0) -> FitTest:
    """Test whether independent extremes follow their family, with this shape if one is given.

    If the statistic is below `min_statistic`, the slow bootstrap is skipped and the p-value is NaN.
    """
    n = extremes.low.size
    if n < _MIN_NOBS:
        raise FitError(f"{n} independent extremes are too few to test. Use more of the data.")
    model = _PlainModel(extremes.maxima, fixed_shape)
    samples = _exact_samples(extremes, model)
    fitted = model.fit(samples)
    statistic = float(np.median(model.statistic(samples, fitted)))
    if statistic < min_statistic:
        return FitTest(statistic, np.nan, n)
    shape = np.median(fitted.shape)
    if fixed_shape is None:
        shape = np.clip(shape, *_SIMULATED_SHAPES).round(1)  # rounded, so that tests share a cache
    null = _null_statistics(model, min(n, _MAX_SIMULATED_NOBS), float(shape))
    pvalue = (1 + np.count_nonzero(null >= statistic)) / (1 + null.size)
    return FitTest(statistic, float(pvalue), n)


@dataclass(frozen=True)
class _PlainModel:
    """A stationary GEV or GPD, which is fitted to each row of a table of exact values."""

    maxima: bool
    fixed_shape: float | None

    @property
    def family(self) -> TailFamily:
        return GEVFamily() if self.maxima else GPDFamily()

    def fit(self, samples: np.ndarray) -> TailParameters:
        """Fit each row of values, with a penalty if it has no regular maximum.

        Each parameter is returned as a column, so that it broadcasts with ``samples``.
        """
        optima = maximise(Sample.stationary(samples, maxima=self.maxima), self.fixed_shape)
        coefficients = optima.coefficients
        if self.fixed_shape is None and not optima.regular.all():
            irregular = Sample.stationary(samples[~optima.regular], maxima=self.maxima)
            coefficients[~optima.regular] = maximise(irregular, penalised=True).coefficients
        loc, log_scale, shape = self.family.tail_parameters(coefficients.T[:, :, None])
        return TailParameters(loc, np.exp(log_scale), shape)

    def cdf(self, x: np.ndarray, fitted: TailParameters) -> np.ndarray:
        """Return the fitted distribution function."""
        return self.family.reduced_cdf(distributions.reduced_variate(*fitted, x))

    def quantile(self, p: np.ndarray, fitted: TailParameters) -> np.ndarray:
        """Return the fitted quantile function."""
        return distributions.level(*fitted, self.family.reduced_quantile(p))

    def statistic(self, samples: np.ndarray, fitted: TailParameters) -> np.ndarray:
        """Return the Anderson-Darling statistic of each row."""
        return anderson_darling(self.cdf(samples, fitted))


@lru_cache(maxsize=256)
def _null_statistics(model: _PlainModel, n: int, shape: float) -> np.ndarray:
    """Return the statistics of simulated samples of n values that do follow the model."""
    uniforms = np.random.default_rng(0).uniform(_PROBABILITY_MARGIN, 1, (_N_SIMULATIONS, n))
    samples = model.quantile(uniforms, TailParameters(0.0, 1.0, shape))
    return model.statistic(samples, model.fit(samples))


def _exact_samples(extremes: Extremes, model: _PlainModel) -> np.ndarray:
    """Return the standardised values as one row, or as several if most of them are imputed."""
    intervals = _with_rounding_intervals(extremes)
    low = _standardise(intervals.low, intervals)
    high = _standardise(intervals.high, intervals)
    if np.array_equal(low, high):
        return low[None]
    order = np.lexsort((high, low))  # so that the result does not depend on the order of the data
    low = low[order]
    high = high[order]

    rng = _generator_for(extremes)
    shape = float(intervals.shape.mean())
    is_mostly_censored = np.mean(extremes.low < extremes.high) > 0.5
    n_samples = _N_IMPUTED_SAMPLES if is_mostly_censored else 1
    return np.array([_imputed_sample(low, high, shape, model, rng) for _ in range(n_samples)])


def _generator_for(extremes: Extremes) -> np.random.Generator:
    """Return a generator that is seeded by the data, whatever their order and units.

    With one fixed seed, the same chance draws would bias the tests of all samples alike.
    """
    # A seed must consist of non-negative integers, coarse enough to ignore rounding errors.
    reduced = np.sort(np.clip(extremes.reduced(extremes.low), -9, 9))
    non_negative_tenths = (reduced * 10 + 90).round().astype(int)
    return np.random.default_rng(non_negative_tenths)


def _with_rounding_intervals(extremes: Extremes) -> Extremes:
    """If ties show that the values were rounded, replace each by the interval that rounds to it."""
    is_exact = extremes.low == extremes.high
    step = rounding_step(extremes.low[is_exact])
    if step == 0:
        return extremes
    half_widths = np.where(is_exact, step / 2, 0.0)
    intervals = replace(extremes, low=extremes.low - half_widths, high=extremes.high + half_widths)
    if extremes.maxima:
        return intervals

    # A threshold admits whole intervals, so in effect it lies at the lower edge of the first.
    # The small margin keeps rounding error from adding a step.
    steps_above_threshold = np.ceil((extremes.low - extremes.loc) / step - 1e-6)
    thresholds = intervals.low - step * (steps_above_threshold - 1)
    if np.ptp(extremes.loc) == 0:  # A constant threshold must stay constant.
        thresholds = np.full(thresholds.size, thresholds[extremes.low.argmin()])
    return intervals.beyond(thresholds)


def _standardise(x: np.ndarray, extremes: Extremes) -> np.ndarray:
    """Transform a value for each distribution to location 0, scale 1 and the mean shape."""
    if np.ptp(extremes.shape) == 0:
        return (x - extremes.loc) / extremes.scale
    finite_variate = np.clip(extremes.reduced(x), -30, 30)
    return distributions.level(0, 1, extremes.shape.mean(), finite_variate)


def _imputed_sample(
    low: np.ndarray, high: np.ndarray, shape: float, model: _PlainModel, rng: np.random.Generator
) -> np.ndarray:
    """Return a random draw within each standardised interval, starting from a fitted shape."""
    fitted = TailParameters(0.0, 1.0, shape)
    sample = _draw_within(low, high, model, fitted, rng)
    for _ in range(_IMPUTATION_ROUNDS - 1):
        sample = _draw_within(low, high, model, model.fit(sample[None]), rng)
    return sample


def _draw_within(
    low: np.ndarray,
    high: np.ndarray,
    model: _PlainModel,
    fitted: TailParameters,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw a value from the fitted distribution, truncated to each interval."""
    uniforms = rng.random(low.size)
    finite_low, finite_high = np.clip([low, high], -1e100, 1e100)
    p_low = model.cdf(finite_low, fitted)
    p_high = model.cdf(finite_high, fitted)
    p = np.clip(p_low + uniforms * (p_high - p_low), _PROBABILITY_MARGIN, 1 - _PROBABILITY_MARGIN)
    from_fit = np.clip(model.quantile(p, fitted), low, high)

    # At the upper end point, the fit says nothing about where in its interval a value lies.
    is_at_end_point = (p_high == 1) & np.isfinite(high - low)
    from_uniform = low + uniforms * (finite_high - finite_low)
    return np.where(is_at_end_point, from_uniform, from_fit).ravel()
