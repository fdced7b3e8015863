"""Estimators from the times between exceedances that need no run length."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from evworkbench._types import Seed
from evworkbench.errors import FitError
from evworkbench.record import Exceedances, Record
from evworkbench.theta.estimate import EstimatorOutput
from evworkbench.theta.gaps.weighted_times import WeightedTimes
from evworkbench.theta.reliability import few_clusters_warnings, long_times_warnings
from evworkbench.theta.uncertainty import (
    DEFAULT_REPLICATES,
    DEFAULT_SEED,
    BootstrapEstimate,
    Estimate,
)

_MAX_LOG_THETA = 10  # This keeps exp() finite when the fitted line is nearly flat.


def intervals(
    record: Record,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    replicates: int = DEFAULT_REPLICATES,
    seed: Seed = DEFAULT_SEED,
) -> EstimatorOutput:
    """Estimate theta by the intervals estimator of Ferro and Segers (2003).

    It is a moment estimator. `WeightedTimes.intervals_estimate` gives the formula.
    """
    exceedances = record.exceedances(threshold, quantile)
    times = WeightedTimes.of(exceedances)
    estimate = _IntervalsEstimate(WeightedTimes.intervals_estimate, times, replicates, seed)
    return _output(record, exceedances, estimate)


def iwls(
    record: Record,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    replicates: int = DEFAULT_REPLICATES,
    seed: Seed = DEFAULT_SEED,
) -> EstimatorOutput:
    """Estimate theta by the iterated weighted least squares of Süveges (2007).

    In an exponential quantile plot, the times between clusters lie on a line that meets zero at
    -log(theta). With N exceedances, a line is therefore fitted to the longest floor(theta (N - 1))
    times, and::

        theta = exp(intercept / slope)

    The fit is repeated until the number of times that it uses no longer changes.
    """
    exceedances = record.exceedances(threshold, quantile)
    times = WeightedTimes.of(exceedances)
    estimate = _ClusterBootstrapEstimate(_iwls_theta, times, replicates, seed)
    return _output(record, exceedances, estimate)


def _output(record: Record, exceedances: Exceedances, estimate: Estimate) -> EstimatorOutput:
    """Add the tuning and the warnings to an estimate."""
    tuning: dict[str, object] = {
        "threshold": record.transform.model_to_parameter(exceedances.level)
    }
    warnings = [
        *few_clusters_warnings(exceedances, estimate.value),
        *long_times_warnings(exceedances),
    ]
    return EstimatorOutput(estimate, tuning, warnings)


class _ClusterBootstrapEstimate(BootstrapEstimate[WeightedTimes]):
    """A statistic of the times, with the standard error of Ferro and Segers' cluster bootstrap."""

    _bootstrap_name = "a cluster bootstrap"

    def __init__(
        self,
        statistic: Callable[[WeightedTimes], float],
        times: WeightedTimes,
        replicates: int,
        seed: Seed,
    ) -> None:
        n_clusters = min(times.intervals_estimate(), 1) * times.n_exceedances
        super().__init__(
            statistic,
            times,
            n_trials=times.n_exceedances,
            n_independent=n_clusters,
            replicates=replicates,
            seed=seed,
        )

    def _resamples(self) -> Iterator[WeightedTimes]:
        return self._sample.resamples(self._replicates, self._seed)


class _IntervalsEstimate(_ClusterBootstrapEstimate):
    """The intervals estimate, whose standard error is at least the asymptotic one.

    The estimate depends heavily on the few longest times. A sample that lacks them gives too high
    an estimate, and also too small a bootstrap variance. With exponential times between C clusters
    whose sizes s have the coefficient of variation c, the asymptotic variance is::

        theta^2 (1 + c^2) / C = theta^2 sum(s^2) / sum(s)^2
    """

    _bootstrap_name = "the larger of the asymptotic variance and a cluster bootstrap"

    def _bootstrap_se(self) -> float:
        times = self._sample
        # Time i lies between exceedances i and i + 1, so its index is that of a cluster's last one.
        sizes = np.diff(times.between_clusters(), prepend=-1, append=times.times.size)
        asymptotic_se = self.value * math.sqrt(sizes @ sizes) / sizes.sum()
        # Unlike max(), np.maximum keeps the NaN of a bootstrap that failed.
        return float(np.maximum(super()._bootstrap_se(), asymptotic_se))


def _iwls_theta(times: WeightedTimes) -> float:
    """Compute the point estimate of `iwls`."""
    plot = _ExponentialPlot(times)
    n_times = times.times.size
    estimates: dict[int, float] = {}  # by the number of times used, in the order of the iteration
    n_used = n_times
    while n_used not in estimates:
        theta = plot.fit_longest(n_used)
        estimates[n_used] = theta
        if theta < 1:
            n_used = int(np.searchsorted(plot.ranks, theta * n_times, side="right"))
        else:
            n_used = n_times

    # The iteration may end in a cycle. None of its estimates is better than another.
    cycle_start = list(estimates).index(n_used)
    return float(np.mean(list(estimates.values())[cycle_start:]))


class _ExponentialPlot:
    """The i-th longest time, y = T - 1, against the exponential quantile x = -log(i / N).

    N is the number of exceedances. The weight of a point is the reciprocal of the variance of that
    order statistic, 1 / sum(1 / j^2) over j = i, ..., N.
    """

    def __init__(self, times: WeightedTimes) -> None:
        decreasing_times, self.ranks = times.in_decreasing_order()
        n = times.n_exceedances
        x = -np.log(self.ranks / n)
        y = decreasing_times - 1
        inverse_squares = np.arange(n, 0, -1.0) ** -2
        variances = np.cumsum(inverse_squares)[::-1][:-1]
        weights = 1 / variances
        # With running sums, each fit costs the same however many times it uses.
        self._total_weight = np.cumsum(weights)
        self._weighted_sums = np.cumsum(weights * [x, y, x * x, x * y], axis=1)
        self._y = y

    def fit_longest(self, n_used: int) -> float:
        """Fit a line to the ``n_used`` longest times, and return exp(intercept / slope)."""
        last = n_used - 1
        if n_used < 2 or self._y[0] == self._y[last]:
            raise FitError(
                "The long times between exceedances are too few, or all equal, so no line can be "
                "fitted to them. Use a less extreme threshold, or method='intervals'."
            )
        mean_x, mean_y, mean_xx, mean_xy = self._weighted_sums[:, last] / self._total_weight[last]
        slope = (mean_xy - mean_x * mean_y) / (mean_xx - mean_x**2)
        intercept = mean_y - slope * mean_x
        return math.exp(min(intercept / slope, _MAX_LOG_THETA))
