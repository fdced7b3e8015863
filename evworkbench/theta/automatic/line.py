"""Theta as a linear function of the level, which extrapolates it beyond the record.

A tail that is fitted to cluster peaks or block maxima gives the rate of clusters above a level. If
one value exceeds the level with probability p, that rate is p theta(p) per value. So the marginal
quantile for p is the level at which clusters have the rate p theta(p).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evworkbench.record import Record
from evworkbench.theta.automatic.by_level import Jackknife

# The line must hold at the top of the record, so its lowest level has at most this many clusters.
_MAX_CLUSTERS = 300
# At least this fraction of the blocks are quiet: they stay below even the lowest level.
_MIN_QUIET_FRACTION = 0.2
# From one level to the next, the number of exceedances falls by this factor, down to the minimum.
_COUNT_RATIO = 1.4
_MIN_EXCEEDANCES = 4
_MIN_LEVELS_FOR_SLOPE = 3

# The normal prior of slope / (theta (1 - theta)). That ratio is 0 for a max-stable series, and
# about 0.3 for a Gaussian one. The factor 1 - theta has a minimum, so the prior is never certain.
_PRIOR_MEAN = 0.15
_PRIOR_SD = 0.3
_MIN_COMPLEMENT = 0.1

# It takes the positions of the values at or above a level, and that level. It returns theta there
# as a statistic of the `Jackknife`.
_ThetaAtLevel = Callable[[np.ndarray, float], np.ndarray]


class LineValue(NamedTuple):
    """Theta at a level, and the standard error of its logarithm."""

    theta: float
    log_se: float


@dataclass(frozen=True)
class ThetaLine:
    """The line theta(p) = centre + slope log(pivot / p), where p is the exceedance probability.

    Theta here is the number of clusters per exceedance just as the tail counts them, with any
    season and gaps left in. The line fits Gaussian series closely, and is flat for max-stable ones.

    Attributes
    ----------
    pivot : float
        The exceedance probability at the weighted centre of the levels that were used.
    centre, slope : float
        The coefficients.
    cov : ndarray of shape (2, 2)
        Their covariance.
    """

    pivot: float
    centre: float
    slope: float
    cov: np.ndarray

    @staticmethod
    def of_peaks(record: Record, peaks: np.ndarray) -> "ThetaLine":
        """Fit the line for a tail of cluster peaks, given their positions in the record."""
        peak_values = record.values[peaks]
        jackknife = Jackknife(record.n, span=record.n // peaks.size)

        def peaks_per_exceedance(index: np.ndarray, level: float) -> np.ndarray:
            exceedance_rate = np.maximum(jackknife.rate(index), 0.5 / record.n)
            return jackknife.rate(peaks[peak_values >= level]) / exceedance_rate

        lowest_level = np.sort(peak_values)[-_MAX_CLUSTERS:][0]
        return _fit_line(record, lowest_level, peaks_per_exceedance, jackknife)

    @staticmethod
    def of_blocks(record: Record, size: int) -> "ThetaLine":
        """Fit the line for a tail of the maxima of blocks of ``size`` values."""
        jackknife = Jackknife(record.n, span=size)

        def effective_fraction(index: np.ndarray, level: float) -> np.ndarray:
            return jackknife.effective_size(index, size) / size

        n_blocks = max(record.n // size, 1)
        maxima = np.maximum.reduceat(record.values, np.arange(n_blocks) * size)
        quiet_fraction = max(_MIN_QUIET_FRACTION, 1 - _MAX_CLUSTERS / n_blocks)
        lowest_level = np.quantile(maxima, quiet_fraction, method="lower")
        return _fit_line(record, lowest_level, effective_fraction, jackknife)

    def at(self, probability: float) -> LineValue:
        """Return theta at the level that one value exceeds with this probability."""
        regressors = np.array([1, math.log(self.pivot / probability)])
        on_line = regressors @ (self.centre, self.slope)
        # Far from the pivot the line could leave (0, 1], so it stops at half its centre and at 1.
        theta = float(min(max(on_line, self.centre / 2), 1))
        se = math.sqrt(regressors @ self.cov @ regressors)
        # A line that slopes down by chance must not get a larger relative error as well.
        return LineValue(theta, se / max(theta, min(self.centre, 1)))


def _fit_line(
    record: Record, lowest_level: float, theta_at: _ThetaAtLevel, jackknife: Jackknife
) -> ThetaLine:
    """Fit the line by least squares, weighting each level by its number of exceedances."""
    counts, thetas = _estimates_by_level(record, lowest_level, theta_at)
    # Column 0 of ``thetas`` is from the whole record, and each other column leaves out one batch.
    # ``centres`` and ``slopes`` have an entry for each column.
    pivot_count = math.exp(np.average(np.log(counts), weights=counts))
    pivot = pivot_count / record.n
    centres = np.maximum(np.average(thetas, axis=0, weights=counts), 0.5 / counts[0])
    centre = float(centres[0])

    prior_scale = min(centre, 1) * max(1 - centre, _MIN_COMPLEMENT)
    prior_slope = _PRIOR_MEAN * prior_scale
    prior_variance = (_PRIOR_SD * prior_scale) ** 2
    if counts.size < _MIN_LEVELS_FOR_SLOPE:
        cov = np.diag([jackknife.se(centres) ** 2, prior_variance])
        return ThetaLine(pivot, centre, prior_slope, cov)

    x = np.log(pivot_count / counts)
    slopes = (counts * x) @ thetas / (counts @ x**2)
    cov = np.cov([centres[1:], slopes[1:]], bias=True) * (jackknife.n_batches - 1)

    # A few dozen clusters determine the slope poorly, so the estimates are combined with the prior.
    # This is the update of a bivariate normal distribution by an observation of its second entry.
    gain = cov[1] / (cov[1, 1] + prior_variance)
    posterior_centre, posterior_slope = (centre, slopes[0]) + gain * (prior_slope - slopes[0])
    posterior_cov = cov - np.outer(gain, cov[1])
    # One very large cluster can make the gain absurd.
    posterior_centre = max(posterior_centre, centre / 2)
    return ThetaLine(pivot, float(posterior_centre), float(posterior_slope), posterior_cov)


def _estimates_by_level(
    record: Record, lowest_level: float, theta_at: _ThetaAtLevel
) -> tuple[np.ndarray, np.ndarray]:
    """Return the number of exceedances of each level, and a row of jackknife estimates for each."""
    index = np.flatnonzero(record.values >= lowest_level)
    values = record.values[index]
    n_steps = max(math.floor(math.log(index.size / _MIN_EXCEEDANCES, _COUNT_RATIO)), 0)
    nominal_counts = np.round(index.size / _COUNT_RATIO ** np.arange(n_steps + 1)).astype(int)
    levels = np.unique(np.sort(values)[-nominal_counts])
    counts = np.array([np.count_nonzero(values >= level) for level in levels])
    thetas = np.array([theta_at(index[values >= level], level) for level in levels])
    # The largest value is a cluster peak whatever theta is, so it is left out: of N exceedances and
    # C clusters, the estimate is (C - 1) / (N - 1).
    thetas -= (1 - thetas) / np.maximum(counts - 1, 1)[:, None]
    return counts, thetas
