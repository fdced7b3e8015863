"""The series of cycles of Ferreira and Ferreira (2018): the maxima Z of k consecutive values.

Equation numbers are those of the paper, and theta_Z is the extremal index of Z.
"""

import numpy as np
from scipy.stats import rankdata

from evworkbench.errors import FitError
from evworkbench.record import Exceedances
from evworkbench.theta.counting.clusters import cluster_starts
from evworkbench.theta.uncertainty import RatioEstimate

# A record is refused if gaps leave a smaller fraction of the n / k pairs of successive cycles.
_MIN_PAIRS_FRACTION = 1 / 4


class Cycles:
    """A series, with the segment boundaries ``starts``, cut into cycles of k values.

    The cycles begin afresh in each segment, and the values left over at its end are in no cycle.

    Attributes
    ----------
    values : ndarray
        The values of the record, with a row for each cycle.
    maxima : ndarray
        Z, the maximum of each cycle.
    starts : ndarray
        The boundaries of the segments in ``maxima``.
    has_predecessor : ndarray of bool
        Whether each cycle follows another without a gap.
    """

    def __init__(self, values: np.ndarray, starts: np.ndarray, k: int) -> None:
        cycles_per_segment, n_left_over = np.divmod(np.diff(starts), k)
        n_pairs = np.maximum(cycles_per_segment - 1, 0).sum()
        if n_pairs < max(2, _MIN_PAIRS_FRACTION * values.size / k):
            raise FitError(
                f"The record is too short, or too broken by gaps, for two cycles of k={k} values "
                "in a row. Use a smaller k."
            )

        # Each segment is a run of values in cycles, followed by a run of values left over.
        run_lengths = np.column_stack((cycles_per_segment * k, n_left_over)).ravel()
        in_cycle = np.repeat(np.tile([True, False], cycles_per_segment.size), run_lengths)
        used = values[in_cycle]
        self.values = used.reshape(-1, k)
        # This equals self.values.max(axis=1), which numpy computes slowly for short rows.
        self.maxima = np.maximum.reduceat(used, np.arange(0, used.size, k))

        self.starts = np.append(0, np.cumsum(cycles_per_segment[cycles_per_segment > 0]))
        self.has_predecessor = np.ones(self.maxima.size, dtype=bool)
        self.has_predecessor[self.starts[:-1]] = False

    def exceedances(self, level: float) -> Exceedances:
        """Return the cycles whose maxima exceed a threshold on the model scale."""
        index = np.flatnonzero(self.maxima > level)
        if not 2 <= index.size < self.maxima.size:
            raise FitError(
                f"{index.size} of the {self.maxima.size} cycles exceed the threshold, and at least "
                "two must, though not all. Change the threshold, or use a smaller k."
            )
        return Exceedances(level, index, self.starts)

    def exceedance_ratio(self, level: float) -> float:
        """Return N_Z / N, the number of cycles above a threshold per value above it."""
        return self.exceedances(level).count / np.count_nonzero(self.values > level)

    def upcrossings_estimate(self, exceedances: Exceedances) -> RatioEstimate:
        """Return equation (14), U_Z / N, given the exceedances of the record itself.

        U_Z is the number of upcrossings: cycles above the threshold that follow one that is not.
        N is the number of values above the threshold.
        """
        exceeding = self.exceedances(exceedances.level)
        has_predecessor = self.has_predecessor[exceeding.index]
        counts = np.sum(self.values[exceeding.index] > exceedances.level, axis=1)
        if exceedances.has_gaps:
            # The first cycle of a segment cannot be an upcrossing. With many segments, to count
            # its exceedances would bias theta downwards.
            counts *= has_predecessor
        else:
            # The paper divides by all N exceedances, including any after the last whole cycle.
            counts[-1] += exceedances.count - counts.sum()
        if not counts.any():
            raise FitError("Every exceedance comes just after a gap. Use a less extreme threshold.")

        # Each run of exceeding cycles begins with an upcrossing, unless it begins a segment.
        first_of_run = cluster_starts(exceeding, 1)
        sizes = np.add.reduceat(counts, first_of_run)
        return RatioEstimate(counted=has_predecessor[first_of_run], sizes=sizes)

    def max_stable_theta(self) -> float:
        """Return theta_Z by equation (12), which holds for a max-stable series.

        ::

            theta_Z = 1 / (1 - mean(max(F(Z_i), F(Z_(i+1))))) - 2

        F is the rank over the number of cycles plus 1. Mean ranks keep ties from biasing it.
        """
        cdf = rankdata(self.maxima) / (self.maxima.size + 1)
        pair_maxima = np.maximum(cdf[:-1], cdf[1:])
        unbroken_pairs = self.has_predecessor[1:]
        return float(1 / (1 - pair_maxima[unbroken_pairs].mean()) - 2)
