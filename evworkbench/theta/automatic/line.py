"""Theta as a line in the level, to carry it beyond the record.

A tail fitted to cluster peaks or block maxima gives the rate of events above a level. The chance p
that one value exceeds the level is that rate, per value, over theta there. So the marginal quantile
at p is the level with p theta(p) events a value.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evworkbench.record import Record
from evworkbench.theta.automatic.by_level import Batches

_MOST_EVENTS = 300  # above the lowest level used: the line is to hold at the top
_FEWEST_EXCEEDANCES, _STEP = 4, 1.4
# The slope over theta (1 - theta) is 0 for max-stable series and about 0.3 for Gaussian ones.
_SLOPE, _SLOPE_SD = 0.15, 0.3
_FEWEST_QUIET = 0.2  # the share of blocks without an exceedance


@dataclass(frozen=True)
class ThetaLine:
    """theta(p) = centre + slope log(pivot / p), at the level that a share p of the values exceed.

    Theta here is events per exceedance just as the tail counts them, seasons and gaps included.
    The line fits Gaussian series closely, and is flat for max-stable ones.

    Attributes
    ----------
    cov : the covariance of centre and slope.
    """

    pivot: float
    centre: float
    slope: float
    cov: np.ndarray

    @staticmethod
    def of_peaks(record: Record, peaks: np.ndarray) -> "ThetaLine":
        """For a tail of cluster peaks, given their positions in the record."""
        heights = record.values[peaks]
        batches = Batches(record.n, record.n // peaks.size)

        def theta(index: np.ndarray, level: float) -> np.ndarray:
            exceeding = np.maximum(batches.shares(index), 0.5 / record.n)
            return batches.shares(peaks[heights >= level]) / exceeding

        return _fitted(record, np.sort(heights)[-_MOST_EVENTS:][0], theta, batches)

    @staticmethod
    def of_blocks(record: Record, size: int) -> "ThetaLine":
        """For a tail of the maxima of so many values."""
        batches, count = Batches(record.n, size), max(record.n // size, 1)
        maxima = np.maximum.reduceat(record.values, np.arange(count) * size)
        lowest = np.quantile(maxima, max(_FEWEST_QUIET, 1 - _MOST_EVENTS / count), method="lower")
        return _fitted(record, lowest, lambda index, _: batches.events(index, size) / size, batches)

    def at(self, probability: float) -> tuple[float, float]:
        """Theta where one value has this chance to exceed, and the standard error of its log."""
        basis = np.array([1, math.log(self.pivot / probability)])
        theta = min(max(basis @ (self.centre, self.slope), self.centre / 2), 1)
        # A line that chance has tilted down must not also look less sure for it.
        return float(theta), math.sqrt(basis @ self.cov @ basis) / max(theta, min(self.centre, 1))


def _fitted(
    record: Record,
    lowest: float,
    theta: Callable[[np.ndarray, float], np.ndarray],
    batches: Batches,
) -> ThetaLine:
    """Least squares over the levels from ``lowest`` up, each weighted by its exceedances."""
    index = np.flatnonzero(record.values >= lowest)
    values = record.values[index]
    steps = max(math.floor(math.log(index.size / _FEWEST_EXCEEDANCES, _STEP)), 0)
    wanted = np.round(index.size / _STEP ** np.arange(steps + 1)).astype(int)
    levels = np.unique(np.sort(values)[-wanted])
    counts = np.array([np.count_nonzero(values >= level) for level in levels])
    thetas = np.array([theta(index[values >= level], level) for level in levels])
    # The greatest value is an event whatever theta is, so only the others tell.
    thetas -= (1 - thetas) / np.maximum(counts - 1, 1)[:, None]

    pivot = math.exp(np.average(np.log(counts), weights=counts))
    height = np.log(pivot / counts)
    centre = np.maximum(np.average(thetas, axis=0, weights=counts), 0.5 / index.size)
    scale = min(centre[0], 1) * max(1 - centre[0], 0.1)
    usual, spread = _SLOPE * scale, (_SLOPE_SD * scale) ** 2
    if counts.size < 3:
        cov = np.diag([batches.se(centre) ** 2, spread])
        return ThetaLine(pivot / record.n, float(centre[0]), usual, cov)
    slope = counts * height @ thetas / (counts @ height**2)
    cov = np.cov([centre[1:], slope[1:]], bias=True) * (batches.count - 1)
    # A few dozen clusters show the slope poorly, so it is drawn to the usual one by Bayes' rule.
    gain = cov[1] / (cov[1, 1] + spread)
    middle, tilt = np.array([centre[0], slope[0]]) + gain * (usual - slope[0])
    middle = max(middle, centre[0] / 2)  # one great cluster can make the gain absurd
    return ThetaLine(pivot / record.n, float(middle), float(tilt), cov - np.outer(gain, cov[1]))
