"""Standard errors and intervals for the estimators that have no likelihood.

Every interval is laid around the clipped estimate, so one at exactly 1 still has a width. A
variance measured on few clusters is itself uncertain, so the quantiles are Student's.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np
from scipy import special

from evworkbench import _checks
from evworkbench._types import Seed
from evworkbench.errors import InputError
from evworkbench.inference.bootstrap import stationary_rows, visible_share
from evworkbench.messages import quietly, warn
from evworkbench.record import Record

REPLICATES, SEED = 200, 0
_NO_SPREAD = 1e-9
_Sample = TypeVar("_Sample")


def seed_number(seed: Seed) -> int:
    """A seed as a number, so that a bootstrap gives the same whenever it comes to be run."""
    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(seed).integers(2**32))
    return _checks.whole("seed", seed, 0)


class Uncertainty:
    """A standard error, and an interval that is symmetric in log theta.

    Parameters
    ----------
    value : the estimate before clipping.
    trials : how many exceedances or blocks it rests on. Where the data show no spread at all, as
        when every cluster has one size, the estimate is treated as a share of so many trials.
    units : on how many independent pieces the spread is measured.
    spread : the standard error as the data show it.
    """

    source = "the asymptotic variance"
    doubts: tuple[str, ...] = ()

    def __init__(self, value: float, trials: int, units: float, spread: float) -> None:
        self.value, self._trials, self._units, self._given = float(value), trials, units, spread

    @cached_property
    def _spread(self) -> float:
        return float(self._given)

    @property
    def se(self) -> float:
        if self._spread < _NO_SPREAD:
            share = (min(max(self.value, 0), 1) * self._trials + 0.5) / (self._trials + 1)
            return math.sqrt(share * (1 - share) / self._trials)
        return self._spread

    def interval(self, theta: float, alpha: float) -> tuple[float, float]:
        t = self._quantile(alpha)
        if self._spread < _NO_SPREAD:
            return _wilson(theta, self._trials, t)
        if theta < self.se:  # the logarithm is no longer nearly normal
            return theta - t * self.se, theta + t * self.se
        # A spread that rests on one or two events is no safer than seeing none in so many trials.
        reach = max(t * self.se / self.value, math.log1p(t**2 / self._trials))
        return theta * math.exp(-reach), theta * math.exp(min(reach, 50))

    def _quantile(self, alpha: float) -> float:
        tail = _checks.probability("alpha", alpha) / 2
        return -float(special.stdtrit(max(self._units - 1, 1), tail))


class Share(Uncertainty):
    """For clusters divided by exceedances, with the clusters taken to be independent.

    The variance is that of a ratio, theta^2 c^2 / C for C clusters whose sizes have the coefficient
    of variation c. The interval is Wilson's for a share with that variance.

    Parameters
    ----------
    ends, sizes : what each cluster adds to the numerator (1, or 0 if cut off) and denominator.
    """

    source = "the variance of the cluster sizes"

    def __init__(self, ends: np.ndarray, sizes: np.ndarray) -> None:
        total, count = int(sizes.sum()), int(np.count_nonzero(sizes))
        share = ends.sum() / total
        squares = np.sum((ends - share * sizes) ** 2) * count / max(count - 1, 1)
        super().__init__(share, total, count, math.sqrt(squares) / total)

    def interval(self, theta: float, alpha: float) -> tuple[float, float]:
        measured = self._spread >= _NO_SPREAD and 0 < theta < 1
        trials = theta * (1 - theta) / self.se**2 if measured else self._trials
        return _wilson(theta, trials, self._quantile(alpha))


class Bootstrap(Uncertainty, Generic[_Sample]):
    """A spread found from resamples, when it is first asked for."""

    _kind: str

    def __init__(
        self,
        statistic: Callable[[_Sample], float],
        sample: _Sample,
        trials: int,
        units: float,
        replicates: int,
        seed: Seed,
    ) -> None:
        self._replicates, self._seed = _checks.whole("replicates", replicates, 2), seed_number(seed)
        self._statistic, self._sample = statistic, sample
        self.source = f"{self._kind} ({self._replicates} resamples, seed {self._seed})"
        super().__init__(statistic(sample), trials, units, math.nan)

    def _deviation(self, resamples: Iterable[_Sample]) -> float:
        values = []
        with quietly():
            for resample in resamples:
                try:
                    values.append(self._statistic(resample))
                except InputError:
                    continue
        failed = self._replicates - len(values)
        usable = len(values) >= max(failed, 2)
        if failed:
            effect = "the interval rests on the others" if usable else "there is no interval"
            self.doubts = warn(
                [f"{failed} of {self._replicates} resamples gave no estimate, so {effect}."]
            )
        return float(np.std(values, ddof=1)) if usable else math.nan


class StationaryBootstrap(Bootstrap[Record]):
    """For a statistic of a record. ``span`` is its block size or run length."""

    _kind = "a stationary bootstrap"

    def __init__(
        self,
        statistic: Callable[[Record], float],
        record: Record,
        span: int,
        trials: int,
        replicates: int,
        seed: Seed,
    ) -> None:
        # Pieces must be long beside a cluster, and yet many.
        self._length = min(2 * max(span, math.sqrt(record.n)), record.n / 8)
        units = min(record.n / self._length, trials)
        super().__init__(statistic, record, trials, units, replicates, seed)

    @cached_property
    def _spread(self) -> float:
        visible = visible_share(self._sample.n, self._length)
        return self._deviation(self._resamples()) / math.sqrt(visible)

    def _resamples(self) -> Iterator[Record]:
        record = self._sample
        for rows in stationary_rows(record.n, self._length, self._replicates, self._seed):
            yield Record.undated(record.values[rows], record.sign, starts=record.starts)


def _wilson(share: float, trials: float, quantile: float) -> tuple[float, float]:
    pull = quantile**2 / trials
    centre = (share + pull / 2) / (1 + pull)
    half = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return min(centre - half, share), max(centre + half, share)
