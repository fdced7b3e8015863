"""Runs declustering of the exceedances of a threshold, as the threshold models use it.

Unlike the estimators of theta, these models let a cluster continue across a short gap in the
record. Otherwise a storm with one missing value would give two peaks and raise the return levels.
"""

from dataclasses import dataclass

import numpy as np

from evworkbench.record import Exceedances, Record
from evworkbench.record.groups import group_codes
from evworkbench.tails.covariance import Dependence, clustered
from evworkbench.theta.counting.clusters import cluster_peaks

# The default run length is the mean time between clusters divided by this, so that about one
# cluster in twenty merges with the next by chance.
SPACING_PER_RUN_LENGTH = 20


@dataclass(frozen=True, eq=False)
class Storms:
    """The exceedances of a record, ready to be split into clusters at any run length k.

    Two consecutive exceedances belong to one cluster if they are at most k time steps apart.

    Attributes
    ----------
    record : Record
        The series.
    exceedances : Exceedances
        The values above the threshold.
    times_between : ndarray
        The number of time steps from each exceedance to the next. It is infinite between
        independent stretches, and between the entries of a list of events.
    """

    record: Record
    exceedances: Exceedances
    times_between: np.ndarray

    @staticmethod
    def of(record: Record, exceedances: Exceedances) -> "Storms":
        """Measure the times between the exceedances of a record."""
        times = record.slots[exceedances.index]  # in time steps, counting missing values
        # A stretch is an independent part of the record, such as one column of a table.
        stretch_start_times = record.spans[:, 0]
        stretch = np.searchsorted(stretch_start_times, times, side="right")
        independent = (np.diff(stretch) > 0) | record.events
        times_between = np.where(independent, np.inf, np.diff(times))
        return Storms(record, exceedances, times_between)

    def cluster_starts(self, k: int) -> np.ndarray:
        """Return the index, among the exceedances, of the first member of each cluster."""
        starts_cluster = np.append(True, self.times_between > k)
        return np.flatnonzero(starts_cluster)

    def cluster_sizes(self, k: int) -> np.ndarray:
        """Return the number of exceedances in each cluster."""
        return np.diff(self.cluster_starts(k), append=self.exceedances.count)

    def peaks(self, k: int) -> np.ndarray:
        """Return the position in the record of the maximum of each cluster."""
        return cluster_peaks(self.record, self.exceedances, self.cluster_starts(k))

    def default_run_length(self) -> int:
        """Return a twentieth of the mean time between clusters, and at least 1."""
        k = 1
        # The number of clusters depends only weakly on k, so three iterations are enough.
        for _ in range(3):
            mean_spacing = self.record.n / self.cluster_starts(k).size
            k = max(round(mean_spacing / SPACING_PER_RUN_LENGTH), 1)
        return k

    def dependence(
        self, fitted: np.ndarray, k: int, clustering: str, cov_type: str, groups: np.ndarray | None
    ) -> Dependence:
        """Describe the dependence among the exceedances that a model fits.

        Parameters
        ----------
        fitted : ndarray
            The positions in the record of the exceedances that are fitted.
        k : int
            The run length of the model.
        clustering, cov_type : str
            The options of the model and of its fit.
        groups : ndarray or None
            The independent group of every value of the record.
        """
        # A short k would understate the dependence, so clusters use at least the default.
        run_length = max(k, self.default_run_length())
        # The other options fit only the peaks, or treat the exceedances as independent.
        if clustering in ("kgaps", "dgaps"):
            cluster_sizes = self.cluster_sizes(run_length)
        else:
            cluster_sizes = np.ones(fitted.size)
        fitted_groups = None if groups is None else group_codes(groups[fitted])
        peaks_among_fitted = np.searchsorted(fitted, self.peaks(run_length))
        return clustered(cov_type, fitted_groups, cluster_sizes, peaks_among_fitted)
