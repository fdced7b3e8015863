"""Observed extremes with their fitted distributions, and the treatment of rounded values."""

from dataclasses import dataclass, replace

import numpy as np

from evworkbench import distributions
from evworkbench.distributions import GEVFamily, GPDFamily, Real, TailFamily
from evworkbench.record import Record
from evworkbench.record.order import golden_ratio_sequence, quantiles


@dataclass(frozen=True, eq=False)
class Extremes:
    """Values, each with its own GEV or GPD. The checks and plots of a fit start from these.

    For a lower tail, the values and locations are negated.

    Attributes
    ----------
    low, high : ndarray
        The limits between which each value lies. They are equal unless it is censored.
    loc, scale, shape : ndarray
        The parameters of each value's distribution. The location of a GPD is its threshold.
    maxima : bool
        Whether the distributions are GEVs, and not GPDs.
    """

    low: np.ndarray
    high: np.ndarray
    loc: np.ndarray
    scale: np.ndarray
    shape: np.ndarray
    maxima: bool

    @property
    def family(self) -> TailFamily:
        """The family of the distributions."""
        return GEVFamily() if self.maxima else GPDFamily()

    def take(self, index: np.ndarray) -> "Extremes":
        """Return some of the values."""
        return Extremes(
            low=self.low[index],
            high=self.high[index],
            loc=self.loc[index],
            scale=self.scale[index],
            shape=self.shape[index],
            maxima=self.maxima,
        )

    def beyond(self, threshold: np.ndarray) -> "Extremes":
        """Return the same values, with their distributions given that each exceeds a threshold u.

        These are GPDs with the scale ``scale + shape (u - loc)`` (Coles 2001, equation 4.3).
        """
        scale = self.scale + self.shape * (threshold - self.loc)
        return replace(self, loc=threshold, scale=scale, maxima=False)

    def reduced(self, x: Real) -> Real:
        """Transform a value for each distribution to the standard Gumbel or exponential scale."""
        y = distributions.reduced_variate(self.loc, self.scale, self.shape, x)
        return np.where(np.isinf(x), x, y)

    def quantile(self, p: Real) -> np.ndarray:
        """Return the p quantile of each distribution."""
        y = self.family.reduced_quantile(p)
        return distributions.level(self.loc, self.scale, self.shape, y)


def rounding_step(values: np.ndarray) -> float:
    """Estimate the step to which values were rounded. It is 0 if there are no ties.

    It is the median distance from a tied value to the nearest other value, but no more than the
    median gap between distinct values. Fewer than three distinct values show no step.
    """
    n_distinct = len(set(values.tolist()))
    if n_distinct < 3 or n_distinct == values.size:
        return 0.0
    distinct, counts = np.unique(values, return_counts=True)
    gaps = np.diff(distinct)
    to_nearest = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    # A value counts once for each time that it is repeated.
    at_ties = np.sort(np.repeat(to_nearest, counts - 1))
    lower_median = at_ties[(at_ties.size - 1) // 2]
    return float(min(lower_median, quantiles(gaps, 0.5)))


def unrounded(record: Record, quantile: float) -> Record:
    """Return the record after `spread_evenly`, with the step of its values above a quantile.

    Tied values would cross a varying threshold in clumps, and their tiny excesses would resemble
    a heavy tail.
    """
    high_values = record.values[record.values >= np.quantile(record.values, quantile)]
    return replace(record, values=spread_evenly(record.values, high_values))


def spread_evenly(values: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Move each value by up to half the rounding step of ``reference``, without randomness."""
    offsets = golden_ratio_sequence(np.arange(values.size)) - 0.5
    return values + rounding_step(reference) * offsets
