"""Estimators from the times between exceedances that need no run length."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from evworkbench.errors import InputError
from evworkbench.record import Record
from evworkbench.theta.estimate import Found
from evworkbench.theta.uncertainty import REPLICATES, SEED, Bootstrap
from evworkbench.theta.waits import Waits, doubts_of_waits


def intervals(
    record: Record,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    replicates: int = REPLICATES,
    seed: Any = SEED,
) -> Found:
    """Ferro and Segers' moment estimator."""
    return _on_waits(Waits.intervals, record, threshold, quantile, replicates, seed)


def iwls(
    record: Record,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    replicates: int = REPLICATES,
    seed: Any = SEED,
) -> Found:
    """Sueveges' iterated weighted least squares."""
    return _on_waits(_least_squares, record, threshold, quantile, replicates, seed)


def _on_waits(
    statistic: Callable[[Waits], float],
    record: Record,
    threshold: float | None,
    quantile: float | None,
    replicates: int,
    seed: Any,
) -> Found:
    above = record.exceedances(threshold, quantile)
    waits = Waits.of(above)
    value = statistic(waits)
    spread = Bootstrap(value, above.count, waits.resamples, statistic, replicates, seed, "cluster")
    return Found(value, spread, {"threshold": record.sign * above.level}, doubts_of_waits(above))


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
            raise InputError(
                "The long times between exceedances are too few, or all equal, so no line can be "
                "fitted to them. Use a less extreme threshold, or method='intervals'."
            )
        _, mean_x, mean_y, xx, xy = sums[:, used - 1] / sums[0, used - 1]
        slope = (xy - mean_x * mean_y) / (xx - mean_x**2)
        seen[used] = theta = math.exp(min(mean_y / slope - mean_x, 10))
        used = int(np.searchsorted(ranks, theta * count, side="right")) if theta < 1 else count
    # The iteration can circle among a few counts. No one of them has a better claim than another.
    return float(np.mean(list(seen.values())[list(seen).index(used) :]))
