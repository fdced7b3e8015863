"""Observed extremes beside their fitted distributions: what checks of a fit start from."""

from dataclasses import dataclass, replace

import numpy as np

from evworkbench import distributions
from evworkbench.distributions import Real
from evworkbench.record import Record
from evworkbench.record.order import evenly, quantiles


@dataclass(frozen=True, eq=False)
class Extremes:
    """Values on the scale of the record, each with its own GEV or GPD.

    Attributes
    ----------
    low, high : between which each value lies. They are equal where it is known.
    loc, scale, shape : of each one's distribution. A GPD's loc is its threshold.
    maxima : whether those are GEVs.
    """

    low: np.ndarray
    high: np.ndarray
    loc: np.ndarray
    scale: np.ndarray
    shape: np.ndarray
    maxima: bool

    def take(self, index: np.ndarray) -> "Extremes":
        columns = self.low, self.high, self.loc, self.scale, self.shape
        low, high, loc, scale, shape = (column[index] for column in columns)
        return Extremes(low, high, loc, scale, shape, self.maxima)

    def beyond(self, threshold: np.ndarray) -> "Extremes":
        """The same values, given that each exceeds its threshold: their distributions are GPDs."""
        scale = self.scale + self.shape * (threshold - self.loc)
        return replace(self, loc=threshold, scale=scale, maxima=False)

    def reduced(self, x: Real) -> Real:
        """Values on the Gumbel or exponential scale."""
        return np.where(
            np.isinf(x), x, distributions.reduced_variate(self.loc, self.scale, self.shape, x)
        )

    def quantile(self, p: Real) -> np.ndarray:
        return distributions.level(self.loc, self.scale, self.shape, variate(p, self.maxima))


def rounding_step(values: np.ndarray) -> float:
    """The step to which ties show that values were rounded, or 0."""
    if not 3 <= len(set(values.tolist())) < values.size:
        return 0.0
    levels, counts = np.unique(values, return_counts=True)
    gaps = np.diff(levels)
    nearest = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    tied = np.sort(np.repeat(nearest, counts - 1))
    return float(min(tied[(tied.size - 1) // 2], quantiles(gaps, 0.5)))


def unrounded(record: Record, quantile: float) -> Record:
    """With each value moved within what rounds to it, evenly, if those beyond a quantile are tied.

    Tied values would cross a threshold that moves in clumps, and their tiny excesses would pass
    for a heavy tail.
    """
    high = record.values[record.values >= np.quantile(record.values, quantile)]
    return replace(record, values=spread_evenly(record.values, high))


def spread_evenly(values: np.ndarray, like: np.ndarray) -> np.ndarray:
    """Each value moved within the step to which ``like`` were rounded."""
    return values + rounding_step(like) * (evenly(np.arange(values.size)) - 0.5)


def probability(y: Real, maxima: bool) -> Real:
    """The Gumbel or exponential distribution function."""
    with np.errstate(over="ignore"):
        return np.exp(-np.exp(-y)) if maxima else -np.expm1(-np.maximum(y, 0))


def variate(p: Real, maxima: bool) -> Real:
    """Its inverse."""
    return -np.log(-np.log(p)) if maxima else -np.log1p(-p)
