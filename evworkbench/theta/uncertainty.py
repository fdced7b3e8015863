"""Standard errors and confidence intervals for the estimators that have no likelihood.

Every interval is placed around the clipped estimate, so an estimate of exactly 1 still has an
interval of positive width. A variance that is estimated from few clusters is itself uncertain, so
the critical values are those of Student's t distribution.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from scipy import special

from evworkbench import _checks
from evworkbench._types import Seed
from evworkbench.errors import FitError
from evworkbench.inference.bootstrap import stationary_rows, visible_share
from evworkbench.messages import Diagnostic, issue
from evworkbench.record import Record

DEFAULT_REPLICATES = 200
DEFAULT_SEED = 0

_ZERO_SE = 1e-9  # A smaller standard error is rounding error.
_MAX_LOG_WIDTH = 50  # This keeps exp() finite. The interval is clipped to [0, 1] in any case.
_MIN_BOOTSTRAP_BLOCKS = 8

_Sample = TypeVar("_Sample")


class Interval(NamedTuple):
    """The limits of a confidence interval."""

    lower: float
    upper: float


def integer_seed(seed: Seed) -> int:
    """Turn a seed into an integer, so that a deferred bootstrap is the same whenever it runs."""
    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(seed).integers(2**32))
    return _checks.whole("seed", seed, 0)


def clip_theta(value: float) -> float:
    """Clip an estimate to [0, 1], the range of the extremal index."""
    return min(max(value, 0.0), 1.0)


class Estimate:
    """A point estimate of theta, with a standard error and an interval symmetric in log theta.

    Parameters
    ----------
    value : float
        The estimate before clipping.
    sample_se : float
        The standard error that the sample gives. It may be zero, for example when all clusters
        have the same size. The estimate is then treated as a binomial proportion.
    n_trials : int
        The number of exceedances or blocks, which are the trials of that proportion.
    n_independent : float
        The number of independent pieces from which ``sample_se`` is estimated. The t distribution
        has one degree of freedom fewer.

    Attributes
    ----------
    source : str
        Where the interval comes from, in words for a summary.
    warnings : tuple of Diagnostic
        Warnings about the standard error.
    """

    source = "the asymptotic variance"
    warnings: tuple[Diagnostic, ...] = ()

    def __init__(
        self, value: float, *, sample_se: float, n_trials: int, n_independent: float
    ) -> None:
        self.value = float(value)
        self._given_se = float(sample_se)
        self._n_trials = n_trials
        self._n_independent = n_independent

    @property
    def theta(self) -> float:
        """The estimate, clipped to [0, 1]."""
        return clip_theta(self.value)

    @property
    def se(self) -> float:
        """The standard error, which is never zero."""
        if self._sample_se < _ZERO_SE:
            # Half a success and half a failure are added, to keep the proportion off 0 and 1.
            proportion = (self.theta * self._n_trials + 0.5) / (self._n_trials + 1)
            return math.sqrt(proportion * (1 - proportion) / self._n_trials)
        return self._sample_se

    def interval(self, alpha: float) -> Interval:
        """Return the 1 - alpha confidence interval, which may reach beyond [0, 1]."""
        t = self._critical_value(alpha)
        if self._sample_se < _ZERO_SE:
            return _wilson_interval(self.theta, self._n_trials, t)
        if self.theta < self.se:
            # So close to zero, log theta is far from normal.
            return Interval(self.theta - t * self.se, self.theta + t * self.se)

        # A standard error that rests on one or two clusters can be very small by chance. So the
        # interval is at least as wide as Wilson's for a proportion of 1 in as many trials.
        min_log_width = math.log1p(t**2 / self._n_trials)
        log_width = max(t * self.se / self.value, min_log_width)
        lower = self.theta * math.exp(-log_width)
        upper = self.theta * math.exp(min(log_width, _MAX_LOG_WIDTH))
        return Interval(lower, upper)

    @property
    def _sample_se(self) -> float:
        return self._given_se

    def _critical_value(self, alpha: float) -> float:
        """Return the 1 - alpha / 2 quantile of the t distribution."""
        alpha = _checks.probability("alpha", alpha)
        degrees_of_freedom = max(self._n_independent - 1, 1)
        return -float(special.stdtrit(degrees_of_freedom, alpha / 2))


class RatioEstimate(Estimate):
    """The number of clusters divided by the number of exceedances.

    The clusters are taken to be independent. If the i-th of C clusters adds e_i to the numerator
    and s_i to the denominator, the variance is the usual one of a ratio estimator::

        var(theta) = C / (C - 1) * sum((e_i - theta s_i)^2) / sum(s_i)^2

    The interval is Wilson's, for the number of trials that gives a proportion this variance.

    Parameters
    ----------
    counted : ndarray
        The e_i: 1 for a cluster that is counted, and 0 for one that is not, because of a gap.
    sizes : ndarray
        The s_i: the number of exceedances in each cluster.
    """

    source = "the variance of the cluster sizes"

    def __init__(self, counted: np.ndarray, sizes: np.ndarray) -> None:
        n_exceedances = int(sizes.sum())
        n_clusters = int(np.count_nonzero(sizes))
        ratio = counted.sum() / n_exceedances
        residuals = counted - ratio * sizes
        sum_of_squares = np.sum(residuals**2) * n_clusters / max(n_clusters - 1, 1)
        se = math.sqrt(sum_of_squares) / n_exceedances
        super().__init__(ratio, sample_se=se, n_trials=n_exceedances, n_independent=n_clusters)

    def interval(self, alpha: float) -> Interval:
        """Return Wilson's 1 - alpha confidence interval."""
        effective_trials: float = self._n_trials
        if self._sample_se >= _ZERO_SE and 0 < self.theta < 1:
            effective_trials = self.theta * (1 - self.theta) / self.se**2
        return _wilson_interval(self.theta, effective_trials, self._critical_value(alpha))


class BootstrapEstimate(Estimate, Generic[_Sample]):
    """A statistic of a sample, with a bootstrap standard error that is computed on first use.

    A subclass draws the resamples in `_resamples`, and names its method in ``_bootstrap_name``.
    The statistic may raise FitError on a resample, which is then left out.
    """

    _bootstrap_name: ClassVar[str]

    def __init__(
        self,
        statistic: Callable[[_Sample], float],
        sample: _Sample,
        *,
        n_trials: int,
        n_independent: float,
        replicates: int,
        seed: Seed,
    ) -> None:
        self._statistic = statistic
        self._sample = sample
        self._replicates = _checks.whole("replicates", replicates, 2)
        self._seed = integer_seed(seed)
        self.source = f"{self._bootstrap_name} ({self._replicates} resamples, seed {self._seed})"
        super().__init__(
            statistic(sample), sample_se=math.nan, n_trials=n_trials, n_independent=n_independent
        )

    @cached_property
    def _sample_se(self) -> float:
        return self._bootstrap_se()

    def _resamples(self) -> Iterator[_Sample]:
        raise NotImplementedError

    def _bootstrap_se(self) -> float:
        """Return the standard deviation over the resamples, or NaN if most give no estimate."""
        estimates = []
        for resample in self._resamples():
            try:
                estimates.append(self._statistic(resample))
            except FitError:
                continue

        n_failed = self._replicates - len(estimates)
        if len(estimates) < max(n_failed, 2):
            self._warn_of_failures(n_failed, "there is no interval")
            return math.nan
        if n_failed:
            self._warn_of_failures(n_failed, "the interval rests on the others")
        return float(np.std(estimates, ddof=1))

    def _warn_of_failures(self, n_failed: int, consequence: str) -> None:
        warning = Diagnostic(
            "failed_resamples",
            f"{n_failed} of {self._replicates} resamples gave no estimate, so {consequence}.",
            failed=n_failed,
            replicates=self._replicates,
        )
        self.warnings = (warning,)
        # The estimate was returned before this was known, so its entry point could not issue it.
        issue(self.warnings)


class StationaryBootstrapEstimate(BootstrapEstimate[Record]):
    """A statistic of a record, with the standard error of Politis and Romano's bootstrap.

    ``span`` is the block size or run length of the statistic. The resampled blocks must be long
    compared with it, so that they break few clusters, and yet be numerous. Their mean length is
    2 max(span, sqrt(n)), and at most n / 8.
    """

    _bootstrap_name = "a stationary bootstrap"

    def __init__(
        self,
        statistic: Callable[[Record], float],
        record: Record,
        *,
        span: int,
        n_trials: int,
        replicates: int,
        seed: Seed,
    ) -> None:
        preferred_length = 2 * max(span, math.sqrt(record.n))
        self._mean_length = min(preferred_length, record.n / _MIN_BOOTSTRAP_BLOCKS)
        super().__init__(
            statistic,
            record,
            n_trials=n_trials,
            n_independent=min(record.n / self._mean_length, n_trials),
            replicates=replicates,
            seed=seed,
        )

    def _resamples(self) -> Iterator[Record]:
        record = self._sample
        for rows in stationary_rows(record.n, self._mean_length, self._replicates, self._seed):
            yield replace(record, values=record.values[rows])

    def _bootstrap_se(self) -> float:
        # Long blocks reproduce only part of the variance.
        reproduced_fraction = visible_share(self._sample.n, self._mean_length)
        return super()._bootstrap_se() / math.sqrt(reproduced_fraction)


def _wilson_interval(proportion: float, n_trials: float, critical_value: float) -> Interval:
    """Return Wilson's score interval: the p with (proportion - p)^2 <= t^2 p (1 - p) / n.

    Here t is the critical value, and n the number of trials.
    """
    c = critical_value**2 / n_trials
    centre = (proportion + c / 2) / (1 + c)
    half_width = math.sqrt(c * proportion * (1 - proportion) + c**2 / 4) / (1 + c)
    # At 0 and 1, rounding could leave the proportion itself just outside.
    lower = min(centre - half_width, proportion)
    upper = max(centre + half_width, proportion)
    return Interval(lower, upper)
