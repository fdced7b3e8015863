"""Clusters as the threshold route counts them.

Here, unlike in the estimators of theta, a short gap does not end a cluster: a storm with a missing
value in it would otherwise give two peaks, and raise the levels.
"""

from dataclasses import dataclass

import numpy as np

from evworkbench.record import Exceedances, Record
from evworkbench.record.groups import group_codes
from evworkbench.tails.covariance import Dependence, clustered
from evworkbench.theta.counting.clusters import cluster_peaks


@dataclass(frozen=True, eq=False)
class Storms:
    """A record's exceedances, with the time from each to the next (infinite between stretches)."""

    record: Record
    exceedances: Exceedances
    times_between: np.ndarray

    @staticmethod
    def of(record: Record, exceedances: Exceedances) -> "Storms":
        slots = record.slots[exceedances.index]
        stretch = np.searchsorted(record.spans[:, 0], slots, side="right")
        apart = (np.diff(stretch) > 0) | record.events
        return Storms(record, exceedances, np.where(apart, np.inf, np.diff(slots)))

    def cluster_starts(self, k: int) -> np.ndarray:
        """The places among the exceedances at which a cluster begins."""
        return np.flatnonzero(np.append(True, self.times_between > k))

    def cluster_sizes(self, k: int) -> np.ndarray:
        return np.diff(self.cluster_starts(k), append=self.exceedances.count)

    def peaks(self, k: int) -> np.ndarray:
        """The position in the record of each cluster's greatest value."""
        return cluster_peaks(self.record, self.exceedances, self.cluster_starts(k))

    def dependence(
        self, fitted: np.ndarray, k: int, clustering: str, cov_type: str, groups: np.ndarray | None
    ) -> Dependence:
        """That of the exceedances at the positions ``fitted``, given the group of every value."""
        run = max(k, self.default_run_length())
        sizes = (
            self.cluster_sizes(run) if clustering in ("kgaps", "dgaps") else np.ones(fitted.size)
        )
        codes = None if groups is None else group_codes(groups[fitted])
        return clustered(cov_type, codes, sizes, np.searchsorted(fitted, self.peaks(run)))

    def default_run_length(self) -> int:
        """A twentieth of the mean time between clusters: one in 20 then merges by chance."""
        k = 1
        for _ in range(3):  # the count of clusters depends on k, but only a little
            k = max(round(self.record.n / self.cluster_starts(k).size / 20), 1)
        return k
