"""Theta at each level of a record, from the times between the exceedances of that level.

If w values in a row stay below a level with the probability Q(w), then -log Q(w) grows with w at
the rate at which clusters begin. Theta is that rate over -log(1 - p), where p is the share of
values above the level. Errors come from a jackknife over long batches of the record.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

_MOST_BATCHES, _FEWEST_BATCHES = 100, 12
_FEWEST_EXCEEDANCES, _FEWEST_CLUSTERS = 12, 12
_BUSIEST = 1.5  # the most clusters that a window may expect: quiet ones must stay common
_TESTED = 0.6  # the same for the window of the test
_MOST_TESTED = 3000  # clusters above the lowest level that the test of a rise looks at


def upper_shares(n: int) -> Iterator[float]:
    """0.1, 0.05, 0.025, 0.01, ... for as long as enough of n values lie above."""
    for decade in range(1, 12):
        shares = (round(step * 10.0**-decade, 14) for step in (1, 0.5, 0.25))
        yield from (share for share in shares if share * n >= _FEWEST_EXCEEDANCES)


class Batches:
    """Cuts n values into batches for a jackknife. Each is long beside ``span`` if it can be."""

    def __init__(self, n: int, span: int) -> None:
        self.n, self.count = n, int(np.clip(n // (2 * span), _FEWEST_BATCHES, _MOST_BATCHES))

    def shares(self, index: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """The weights at these positions, per value: in all, and then without each batch."""
        sums = np.bincount(index * self.count // self.n, weights, self.count)
        return np.append(sums.sum(), (sums.sum() - sums) / (1 - 1 / self.count)) / self.n

    def events(self, index: np.ndarray, window: int) -> np.ndarray:
        """-log Q(window) / -log(1 - p): how many independent values a window is worth."""
        waits = np.diff(index, append=index[0] + self.n)
        quiet = np.maximum(1 - self.shares(index, np.minimum(waits, window)), 1 / self.n)
        return np.log(quiet) / np.log1p(-np.maximum(self.shares(index), 0.5 / self.n))

    def se(self, values: np.ndarray) -> float:
        """The standard error of ``values[0]``, from the others."""
        return math.sqrt((self.count - 1) * values[1:].var())


@dataclass(frozen=True)
class AtLevel:
    """Theta among the ``count`` greatest values.

    Attributes
    ----------
    unclipped : the estimate, which may lie above 1.
    se, freedom : the jackknife's standard error, and its degrees of freedom.
    bias : how much too high theta may be, where the level is too low for windows of full length.
    """

    count: int
    unclipped: float
    se: float
    freedom: int
    bias: float

    @property
    def theta(self) -> float:
        return min(self.unclipped, 1.0)

    def interval(self, alpha: float) -> tuple[float, float]:
        """Wilson's interval, with any variance beyond a share's added in proportion to theta.

        With clusters of geometric sizes, theta varies as a share of the exceedances does. That is
        the floor, since a few clusters that happen to be small show too little spread.
        """
        theta, t2 = self.theta, special.stdtrit(self.freedom, alpha / 2) ** 2
        per_theta = max(self.se**2 / theta + theta / self.count, 1 / self.count)
        scale, centre = 1 + t2 / self.count, theta + t2 * per_theta / 2
        half = math.sqrt(max(centre**2 - scale * theta**2, 0))
        return max((centre - half) / scale - self.bias, 0), min((centre + half) / scale, 1)


class Levels:
    """The clustering of a series at any level.

    Parameters
    ----------
    rank : the rank of each value, from 0 for the greatest.
    theta, block_size : the automatic estimate and its block size, which set the windows.
    """

    def __init__(self, rank: np.ndarray, theta: float, block_size: int) -> None:
        self._rank, self._theta, self._longest = rank, theta, block_size // 2
        self._batches = Batches(rank.size, block_size)

    def at(self, count: int) -> AtLevel:
        """From the growth between two windows, so that clusters cut by their edges cancel."""
        batches, index = self._batches, np.flatnonzero(self._rank < count)
        long = self._window(count, _BUSIEST)
        short, shorter = long // 3, long // 9
        events = {size: batches.events(index, size) for size in (long, short, shorter)}
        values = (events[long] - events[short]) / (long - short)
        earlier = (events[short] - events[shorter])[0] / (short - shorter)
        bias = max(earlier - values[0], 0) / 2 if long < self._longest else 0.0
        theta = float(max(values[0], 0.5 / count))
        freedom = int(np.clip(min(theta, 1) * count, 4, batches.count - 1))
        return AtLevel(count, theta, batches.se(values), freedom, bias)

    def reached(self, counts: list[int]) -> list[AtLevel]:
        """At each of these falling counts, until one has too few clusters to go higher."""
        found: list[AtLevel] = []
        for count in counts:
            found.append(self.at(count))
            if found[-1].theta * count < _FEWEST_CLUSTERS:
                break
        return found

    def rise(self, counts: list[int]) -> float:
        """The p-value against a theta that is the same at all these levels, for one that rises.

        A window of a max-stable series is worth the same number of independent values at every
        level, whatever its length. So one short window serves, which has little noise.
        """
        skipped = sum(count * self._theta > _MOST_TESTED for count in counts[:-3])
        if len(counts := counts[skipped:]) < 2:
            return math.nan
        window, batches = self._window(counts[0], _TESTED), self._batches
        events = [batches.events(np.flatnonzero(self._rank < count), window) for count in counts]
        # The few clusters at the top give a skewed estimate, so they get less than their share.
        height, weights = -np.log(counts), np.array(counts, float) ** 1.5
        slope = weights * (height - np.average(height, weights=weights)) @ np.array(events)
        se = batches.se(slope)
        return float(special.stdtr(batches.count - 1, -slope[0] / se)) if se > 1e-9 else 1.0

    def volatile(self) -> bool:
        """Whether the spread of the series has a long memory that its level lacks, as in GARCH.

        Theta then keeps rising far beyond the record, too slowly for the record to show it.
        """
        centred = self._rank / (self._rank.size - 1) - 0.5
        spread, level = (_late_correlation(series) for series in (np.abs(centred), centred))
        return spread - abs(level) > max(0.01, 1 / math.sqrt(centred.size))

    def _window(self, count: int, clusters: float) -> int:
        expecting = clusters * self._rank.size / (self._theta * count)
        return int(max(min(expecting, self._longest), 3))


def _late_correlation(series: np.ndarray) -> float:
    """The mean autocorrelation at the lags 6 to 25."""
    centred = series - series.mean()
    sums = np.cumsum(centred)
    return float(centred[25:-1] @ (sums[20:-6] - sums[:-26]) / 20 / (centred @ centred))
