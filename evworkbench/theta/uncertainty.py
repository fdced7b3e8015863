"""Standard errors and intervals for the estimators that have no likelihood.

Every interval is laid around the clipped estimate, so one at exactly 1 still has a width.
"""

import math
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import Any

import numpy as np

from evworkbench import _checks
from evworkbench.errors import InputError, quietly, warn
from evworkbench.inference.bootstrap import resampled
from evworkbench.inference.intervals import cutoff
from evworkbench.record import Record

REPLICATES, SEED = 200, 0
_NO_SPREAD = 1e-9


def seed_number(seed: Any) -> int:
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
    spread : the standard error as the data show it.
    """

    source = "the asymptotic variance"
    doubts: tuple[str, ...] = ()

    def __init__(self, value: float, trials: int, spread: float) -> None:
        self._value, self._trials, self._given = value, trials, spread

    def _spread(self) -> float:
        return self._given

    @cached_property
    def _measured(self) -> float:
        return float(self._spread())

    @property
    def se(self) -> float:
        if self._measured < _NO_SPREAD:
            share = (min(max(self._value, 0), 1) * self._trials + 0.5) / (self._trials + 1)
            return math.sqrt(share * (1 - share) / self._trials)
        return self._measured

    def interval(self, theta: float, alpha: float) -> tuple[float, float]:
        z = math.sqrt(cutoff(alpha))
        if self._measured < _NO_SPREAD:
            return _wilson(theta, self._trials, alpha)
        if theta < self.se:  # the logarithm is no longer nearly normal
            return theta - z * self.se, theta + z * self.se
        factor = math.exp(z * self.se / self._value)
        return theta / factor, theta * factor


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
        total, count = int(sizes.sum()), np.count_nonzero(sizes)
        self.value = float(ends.sum() / total)
        squares = np.sum((ends - self.value * sizes) ** 2) * count / max(count - 1, 1)
        super().__init__(self.value, total, math.sqrt(squares) / total)

    def interval(self, theta: float, alpha: float) -> tuple[float, float]:
        if self._measured < _NO_SPREAD or not 0 < theta < 1:
            return _wilson(theta, self._trials, alpha)
        return _wilson(theta, theta * (1 - theta) / self.se**2, alpha)


class Bootstrap(Uncertainty):
    """The standard deviation of a statistic over resamples, found when first asked for.

    Parameters
    ----------
    resamples : gives them, from their number and a seed.
    statistic : the estimate on one of them, or an InputError.
    """

    def __init__(
        self,
        value: float,
        trials: int,
        resamples: Callable[[int, int], Iterable[Any]],
        statistic: Callable[[Any], float],
        replicates: int,
        seed: Any,
        kind: str,
    ) -> None:
        super().__init__(value, trials, math.nan)
        self._resamples, self._statistic = resamples, statistic
        self._replicates, self._seed = _checks.whole("replicates", replicates, 2), seed_number(seed)
        self.source = f"a {kind} bootstrap ({self._replicates} resamples, seed {self._seed})"

    @staticmethod
    def stationary(
        statistic: Callable[[Record], float],
        record: Record,
        span: int,
        trials: int,
        replicates: int,
        seed: Any,
    ) -> tuple[float, "Bootstrap"]:
        """A statistic of a record, and its bootstrap. ``span`` is its block size or run length."""
        value, resamples = statistic(record), partial(resampled, record, span)
        return value, Bootstrap(value, trials, resamples, statistic, replicates, seed, "stationary")

    def _spread(self) -> float:
        values = []
        with quietly():
            for resample in self._resamples(self._replicates, self._seed):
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


def _wilson(share: float, trials: float, alpha: float) -> tuple[float, float]:
    pull = cutoff(alpha) / trials
    centre = (share + pull / 2) / (1 + pull)
    half = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return min(centre - half, share), max(centre + half, share)
