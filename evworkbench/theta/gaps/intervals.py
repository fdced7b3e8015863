"""Estimators from the times between exceedances that need no run length."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from evworkbench._types import Seed
from evworkbench.errors import FitError
from evworkbench.record import Exceedances, Record
from evworkbench.theta.doubts import few_clusters, missing_long_times
from evworkbench.theta.estimate import Found
from evworkbench.theta.gaps.waits import Waits
from evworkbench.theta.uncertainty import REPLICATES, SEED, Bootstrap


def intervals(
    record: Record,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    replicates: int = REPLICATES,
    seed: Seed = SEED,
) -> Found:
    """Ferro and Segers' moment estimator."""
    above = record.exceedances(threshold, quantile)
    return _found(record, above, _Floored(Waits.intervals, Waits.of(above), replicates, seed))


def iwls(
    record: Record,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    replicates: int = REPLICATES,
    seed: Seed = SEED,
) -> Found:
    """Sueveges' iterated weighted least squares."""
    above = record.exceedances(threshold, quantile)
    spread = _ClusterBootstrap(_least_squares, Waits.of(above), replicates, seed)
    return _found(record, above, spread)


def _found(record: Record, above: Exceedances, spread: Bootstrap[Waits]) -> Found:
    doubts = few_clusters(above, spread.value) + missing_long_times(above)
    return Found(spread, {"threshold": record.sign * above.level}, doubts)


class _ClusterBootstrap(Bootstrap[Waits]):
    """For a statistic of the times between exceedances."""

    _kind = "a cluster bootstrap"

    def __init__(
        self, statistic: Callable[[Waits], float], waits: Waits, replicates: int, seed: Seed
    ) -> None:
        trials = waits.times.size + 1
        units = min(waits.intervals(), 1) * trials
        super().__init__(statistic, waits, trials, units, replicates, seed)

    @cached_property
    def _spread(self) -> float:
        return self._deviation(self._sample.resamples(self._replicates, self._seed))


class _Floored(_ClusterBootstrap):
    """The bootstrap of the intervals estimator, not let below its limiting spread.

    The estimate hangs on the few longest times. A sample that lacks them gives too high an
    estimate, and too small a bootstrap spread with it. With exponential times between C clusters
    whose sizes have the coefficient of variation c, the variance is theta^2 (1 + c^2) / C.
    """

    _kind = "the larger of the asymptotic variance and a cluster bootstrap"

    @cached_property
    def _spread(self) -> float:
        sizes = np.diff(self._sample.between(), prepend=-1, append=self._trials - 1)
        limit = self.value * math.sqrt(sizes @ sizes) / sizes.sum()
        return float(np.maximum(super()._spread, limit))


def _least_squares(waits: Waits) -> float:
    """Fit a line to the long times in an exponential quantile plot. It meets zero at -log theta.

    Which times are long depends on theta, so the fit is repeated until their number stays.
    """
    order = np.argsort(-waits.times, kind="stable")
    count, ranks = order.size, waits.ranks(order)
    x, y = -np.log(ranks / (count + 1)), waits.times[order] - 1
    weights = 1 / np.cumsum(np.arange(count + 1, 0, -1.0) ** -2)[:0:-1]
    # Running sums make each step cost the same however many times there are.
    sums = np.cumsum(weights * [np.ones(count), x, y, x * x, x * y], axis=1)
    used, seen = count, {}
    while used not in seen:
        if used < 2 or y[0] == y[used - 1]:
            raise FitError(
                "The long times between exceedances are too few, or all equal, so no line can be "
                "fitted to them. Use a less extreme threshold, or method='intervals'."
            )
        _, mean_x, mean_y, xx, xy = sums[:, used - 1] / sums[0, used - 1]
        slope = (xy - mean_x * mean_y) / (xx - mean_x**2)
        seen[used] = theta = math.exp(min(mean_y / slope - mean_x, 10))
        used = int(np.searchsorted(ranks, theta * count, side="right")) if theta < 1 else count
    # The iteration can circle among a few counts. No one of them has a better claim than another.
    return float(np.mean(list(seen.values())[list(seen).index(used) :]))
