"""The clusters of exceedances themselves."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.messages import warn
from evworkbench.record import Data, Exceedances, Record
from evworkbench.theta.doubts import missing_long_times
from evworkbench.theta.gaps.waits import Waits

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def cluster_starts(exceedances: Exceedances, k: int) -> np.ndarray:
    """The places in ``exceedances.index`` at which a cluster begins.

    Exceedances at most ``k`` apart are one cluster, and a gap always ends a cluster.
    """
    parted = (np.diff(exceedances.index) > k) | ~exceedances.linked
    return np.flatnonzero(np.append(True, parted))


def cluster_peaks(record: Record, exceedances: Exceedances, begins: np.ndarray) -> np.ndarray:
    """The position in the record of each cluster's greatest value, the first of any tie."""
    values = record.values[exceedances.index]
    sizes = np.diff(begins, append=values.size)
    tops = np.flatnonzero(values == np.repeat(np.maximum.reduceat(values, begins), sizes))
    return exceedances.index[tops[np.searchsorted(tops, begins)]]


@dataclass(frozen=True, eq=False)
class Clusters(Summarised):
    """What ``clusters`` found. ``len()`` is their number.

    Attributes
    ----------
    threshold : float
        In the data's own units and sign.
    k : int
        The run length: exceedances at most k apart are one cluster.
    warnings : tuple of str
    """

    threshold: float
    k: int
    warnings: tuple[str, ...]
    _table: pd.DataFrame = field(repr=False)
    _facts: dict[str, object] = field(repr=False)

    def __len__(self) -> int:
        return len(self._table)

    @property
    def table(self) -> pd.DataFrame:
        """One row for each cluster, in order.

        ``start``, ``end`` and ``peak_at`` are the time stamps of its first, last and most extreme
        exceedance, or their row numbers from 0 where there are no stamps. ``size`` counts its
        exceedances, and ``peak`` is in the data's sign. ``complete`` is False if a gap or an end
        of the data lies within k of it. Data with several columns give a ``column`` too.
        """
        return self._table.copy()

    @property
    def sizes(self) -> pd.DataFrame:
        """The cluster-size distribution: the count and share of each size that occurs."""
        count = self._table["size"].value_counts().sort_index()
        return pd.DataFrame({"count": count, "share": count / len(self)})

    def summary(self) -> Summary:
        """The tuning, the counts and the size distribution."""
        size = self._table["size"]
        facts = self._facts | {
            "Threshold": self.threshold,
            "Run length k": self.k,
            "Exceedances": size.sum(),
            "Clusters": len(self),
            "Mean size": size.mean(),
        }
        sizes = self.sizes.rename(index="size {}".format)
        return Summary("Clusters of exceedances", facts, sizes, self.warnings)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Plot the cluster-size distribution."""
        from evworkbench.plots.clusters import plot_sizes

        return plot_sizes(self.sizes["share"], ax)


def clusters(
    data: Data,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int | None = None,
    tail: str = "upper",
) -> Clusters:
    """Group the exceedances of a threshold into clusters.

    Parameters
    ----------
    data : a series, or a table whose columns are independent stretches. NaN is a gap.
    threshold : in the data's own units and sign.
    quantile : in place of ``threshold``, the share of values that are not extreme (default 0.95).
    k : exceedances at most k apart are one cluster. By default the intervals estimator sets k: of
        the times between N exceedances, the floor(theta N) longest part clusters, or fewer where
        they are tied. A gap always ends a cluster.
    tail : {"upper", "lower"}

    Returns
    -------
    Clusters
        With ``table``, ``sizes``, ``k`` and ``plot()``.
    """
    record = Record.of(data, tail)
    above = record.exceedances(threshold, quantile)
    if k is None:
        k, doubts = Waits.of(above).run(), above.warnings + missing_long_times(above)
    else:
        k, doubts = _checks.whole("k", k, 0), []
    table = _describe(record, above, k)
    if isinstance(data, pd.DataFrame) and "column" in table:
        table["column"] = data.columns.to_flat_index()[table["column"]]
    level = record.sign * above.level
    return Clusters(level, k, warn(record.warnings + doubts), table, record.facts)


def _describe(record: Record, above: Exceedances, k: int) -> pd.DataFrame:
    begins = cluster_starts(above, k)
    size = np.diff(begins, append=above.count)
    first, last = above.index[begins], above.index[begins + size - 1]
    segment, top = above.segment[begins], cluster_peaks(record, above, begins)
    when = record.stamps.index if record.stamps else record.slots - record.spans[record.stretch, 0]
    table = pd.DataFrame(
        {
            "start": when[first],
            "end": when[last],
            "size": size,
            "peak": record.sign * record.values[top],
            "peak_at": when[top],
            "complete": (first - k >= record.starts[segment])
            & (last + k < record.starts[segment + 1]),
        }
    )
    if record.column.any():
        table.insert(0, "column", record.column[first])
    return table.rename_axis("cluster")
