"""Theta at each level of a record, from the times between the exceedances of that level.

Let a fraction p of the values exceed a level, and let Q(w) be the probability that w values in a
row do not. Then such a window behaves like::

    m(w) = log Q(w) / log(1 - p)

independent values. This *effective size* grows with w at the rate theta. Standard errors come from
a jackknife over long batches of the record.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from evworkbench.theta.uncertainty import Interval

_MIN_BATCHES = 12
_MAX_BATCHES = 100
_MIN_DEGREES_OF_FREEDOM = 4
_ZERO_SE = 1e-9  # A smaller standard error is rounding error.

# A level is shown if it has this many exceedances, and the level below it this many clusters.
_MIN_EXCEEDANCES = 12
_MIN_CLUSTERS = 12

# Windows without an exceedance must remain common, which limits the expected number of clusters in
# a window. The test of a rise uses shorter windows than the estimates, to reduce its noise.
_CLUSTERS_PER_WINDOW = 1.5
_CLUSTERS_PER_TEST_WINDOW = 0.6
_MIN_WINDOW = 3

# The test is about the upper levels. It skips those with more clusters, but keeps three levels.
_MAX_TESTED_CLUSTERS = 3000
_MIN_TESTED_LEVELS = 3

# Volatility is recognised by the autocorrelations at these lags, if they differ by this much.
_FIRST_LAG = 6
_LAST_LAG = 25
_MIN_EXCESS_CORRELATION = 0.01


def default_quantiles(n: int) -> list[float]:
    """Return 0.9, 0.95, 0.975, 0.99, ... for as long as enough of n values lie above."""
    quantiles = []
    for decade in range(1, 12):
        for factor in (1, 0.5, 0.25):
            rate = round(factor * 10.0**-decade, 14)
            if rate * n >= _MIN_EXCEEDANCES:
                quantiles.append(1 - rate)
    return quantiles


class Jackknife:
    """A jackknife that leaves out one batch of consecutive values at a time.

    Its statistics are arrays. The first entry is computed from all n values, and each of the others
    without one batch. If possible, a batch is at least twice as long as ``span``.
    """

    def __init__(self, n: int, span: int) -> None:
        self.n = n
        self.n_batches = int(np.clip(n // (2 * span), _MIN_BATCHES, _MAX_BATCHES))

    def rate(self, index: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """Return the number of these positions, or the sum of their weights, per value."""
        batch = index * self.n_batches // self.n
        sums = np.bincount(batch, weights, minlength=self.n_batches)
        total = sums.sum()
        without_each_batch = (total - sums) / (1 - 1 / self.n_batches)
        return np.append(total, without_each_batch) / self.n

    def effective_size(self, index: np.ndarray, window: int) -> np.ndarray:
        """Return m(window), given the positions of the exceedances. The series is a circle."""
        times = np.diff(index, append=index[0] + self.n)
        # An exceedance is the last one in min(T, w) windows, where T is the time to the next.
        with_exceedance = self.rate(index, weights=np.minimum(times, window))
        # These are Q(w) and p, kept above zero for the logarithms.
        quiet_fraction = np.maximum(1 - with_exceedance, 1 / self.n)
        exceedance_rate = np.maximum(self.rate(index), 0.5 / self.n)
        return np.log(quiet_fraction) / np.log1p(-exceedance_rate)

    def se(self, statistic: np.ndarray) -> float:
        """Return the standard error of the first entry of a statistic."""
        return math.sqrt((self.n_batches - 1) * statistic[1:].var())


@dataclass(frozen=True)
class LevelEstimate:
    """Theta at one level.

    Attributes
    ----------
    count : int
        The number N of exceedances of the level.
    unclipped : float
        The estimate, which may lie above 1.
    se : float
        The jackknife's standard error.
    df : int
        Its degrees of freedom.
    bias : float
        How much too high the estimate may be, if the level is too low for windows of full length.
    """

    count: int
    unclipped: float
    se: float
    df: int
    bias: float

    @property
    def theta(self) -> float:
        """The estimate, clipped at 1."""
        return min(self.unclipped, 1.0)

    @property
    def n_clusters(self) -> float:
        """The estimated number of clusters above the level."""
        return self.theta * self.count

    def interval(self, alpha: float) -> Interval:
        """Return a score interval like Wilson's, with its lower limit reduced by the bias.

        With t the quantile of Student's distribution, it contains every true value p for which
        (theta - p)^2 <= t^2 (v p - p^2 / N). The constant v makes the variance in brackets equal
        to the jackknife's at p = theta. With geometric cluster sizes, theta varies as a binomial
        proportion of the exceedances does, which is v = 1 / N. That is the least v that is used,
        since a few clusters that happen to be small show too little variance.
        """
        theta = self.theta
        t_squared = special.stdtrit(self.df, alpha / 2) ** 2
        v = max(self.se**2 / theta + theta / self.count, 1 / self.count)
        # The limits are the roots of a p^2 - 2 h p + theta^2.
        a = 1 + t_squared / self.count
        h = theta + t_squared * v / 2
        root = math.sqrt(max(h**2 - a * theta**2, 0))
        lower = (h - root) / a - self.bias
        upper = (h + root) / a
        return Interval(max(lower, 0), min(upper, 1))


class LevelCurve:
    """Estimates of theta at any level of a series. A level is given by its number of exceedances.

    Parameters
    ----------
    rank : ndarray
        The rank of each value, from 0 for the largest.
    theta : float
        The automatic estimate, which sets the lengths of the windows.
    block_size : int
        The automatic block size. A window is at most half as long.
    """

    def __init__(self, rank: np.ndarray, theta: float, block_size: int) -> None:
        self._rank = rank
        self._theta = theta
        self._max_window = block_size // 2
        self._jackknife = Jackknife(rank.size, span=block_size)

    def at(self, count: int) -> LevelEstimate:
        """Estimate theta at a level with ``count`` exceedances, by the slope of m from w / 3 to w.

        The clusters that the ends of a window cut add a constant to m, which a slope does not see.
        """
        jackknife = self._jackknife
        index = np.flatnonzero(self._rank < count)
        long = self._window(count, _CLUSTERS_PER_WINDOW)
        middle = long // 3
        short = long // 9
        at_middle = jackknife.effective_size(index, middle)
        slope = (jackknife.effective_size(index, long) - at_middle) / (long - middle)

        bias = 0.0
        if long < self._max_window:
            # If the slope is still falling, allow for half as much again.
            earlier_slope = (at_middle - jackknife.effective_size(index, short)) / (middle - short)
            bias = max(earlier_slope[0] - slope[0], 0) / 2

        # Entry 0 is from the whole series. The estimate is kept above half a cluster.
        theta = float(max(slope[0], 0.5 / count))
        n_clusters = min(theta, 1) * count
        df = int(np.clip(n_clusters, _MIN_DEGREES_OF_FREEDOM, jackknife.n_batches - 1))
        return LevelEstimate(count, theta, jackknife.se(slope), df, bias)

    def usable_counts(self, counts: list[int]) -> list[int]:
        """Return these decreasing counts, up to and including the first with too few clusters."""
        usable = []
        for count in counts:
            usable.append(count)
            if self.at(count).n_clusters < _MIN_CLUSTERS:
                break
        return usable

    def rise_pvalue(self, counts: list[int]) -> float:
        """Test a constant theta against one that rises over these levels. NaN means too few levels.

        In a max-stable series m(w) is the same at every level, for any w. So one short window is
        used, and the statistic is the weighted least squares slope of m(w) against -log(N).
        ``counts`` has the number N of exceedances of each level, in decreasing order.
        """
        while len(counts) > _MIN_TESTED_LEVELS and counts[0] * self._theta > _MAX_TESTED_CLUSTERS:
            counts = counts[1:]
        if len(counts) < 2:
            return math.nan

        jackknife = self._jackknife
        window = self._window(counts[0], _CLUSTERS_PER_TEST_WINDOW)
        sizes = [jackknife.effective_size(np.flatnonzero(self._rank < n), window) for n in counts]
        # The few clusters at the top give a skewed estimate, so the weights fall faster than N.
        weights = np.array(counts, dtype=float) ** 1.5
        x = -np.log(counts)
        centred_x = x - np.average(x, weights=weights)
        slope = (weights * centred_x) @ np.array(sizes)  # up to a positive factor
        se = jackknife.se(slope)
        if se > _ZERO_SE:
            return float(special.stdtr(jackknife.n_batches - 1, -slope[0] / se))
        return 1.0  # The slope does not vary at all, so there is no evidence of a rise.

    def has_volatility_clustering(self) -> bool:
        """Say whether the spread of the series has a long memory that its level lacks, as in GARCH.

        Theta then keeps rising far beyond the record, too slowly for the record to show it.
        """
        n = self._rank.size
        centred_rank = self._rank / (n - 1) - 0.5
        of_spread = _mean_autocorrelation(np.abs(centred_rank))
        of_level = _mean_autocorrelation(centred_rank)
        return of_spread - abs(of_level) > max(_MIN_EXCESS_CORRELATION, 1 / math.sqrt(n))

    def _window(self, count: int, n_clusters: float) -> int:
        """Return the length of a window that is expected to contain so many clusters."""
        length = n_clusters * self._rank.size / (self._theta * count)
        return int(max(min(length, self._max_window), _MIN_WINDOW))


def _mean_autocorrelation(series: np.ndarray) -> float:
    """Return the mean autocorrelation over the lags from 6 to 25."""
    centred = series - series.mean()
    n_lags = _LAST_LAG - _FIRST_LAG + 1
    # For each t, the sum of the values from t - 25 to t - 6 is a difference of running totals.
    running_total = np.cumsum(centred)
    lagged_sums = running_total[n_lags:-_FIRST_LAG] - running_total[: -_LAST_LAG - 1]
    return float(centred[_LAST_LAG + 1 :] @ lagged_sums / n_lags / (centred @ centred))
