"""Runs declustering, and `clusters`, which lists the clusters of a series."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.messages import Diagnostic, distinct, entry_point
from evworkbench.record import Data, Exceedances, Record
from evworkbench.record.stamps import YEAR
from evworkbench.theta.gaps.weighted_times import WeightedTimes
from evworkbench.theta.reliability import long_times_warnings

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def cluster_starts(exceedances: Exceedances, k: int) -> np.ndarray:
    """Return the indices into ``exceedances.index`` of the first exceedance of each cluster.

    Exceedances at most ``k`` apart belong to one cluster, and a gap always ends a cluster.
    """
    far_apart = np.diff(exceedances.index) > k
    starts_cluster = np.append(True, far_apart | ~exceedances.linked)
    return np.flatnonzero(starts_cluster)


def cluster_lengths(exceedances: Exceedances, k: int) -> np.ndarray:
    """Return the number of values from the first to the last exceedance of each cluster."""
    starts = cluster_starts(exceedances, k)
    last = np.maximum.reduceat(exceedances.index, starts)
    return last - exceedances.index[starts] + 1


def cluster_peaks(record: Record, exceedances: Exceedances, starts: np.ndarray) -> np.ndarray:
    """Return the position in the record of each cluster's maximum, the first if it is tied.

    ``starts`` has the index, among the exceedances, of each cluster's first, as `cluster_starts`
    returns it.
    """
    values = record.values[exceedances.index]
    sizes = np.diff(starts, append=values.size)
    maxima = np.maximum.reduceat(values, starts)
    at_maximum = np.flatnonzero(values == np.repeat(maxima, sizes))
    first_at_maximum = at_maximum[np.searchsorted(at_maximum, starts)]
    return exceedances.index[first_at_maximum]


@dataclass(frozen=True, eq=False)
class Clusters(Summarised):
    """The clusters of exceedances of a series, as `clusters` returns them.

    ``len()`` gives their number.

    Attributes
    ----------
    threshold : float
        The threshold, in the units and sign of the data.
    k : int
        The run length: exceedances at most k apart belong to one cluster.
    warnings : tuple of Diagnostic
        The warnings about the record and about an automatic run length.

    Examples
    --------
    >>> import evworkbench as ev
    >>> clusters = ev.clusters([0, 5, 7, 0, 0, 6, 0, 0, 8, 0], threshold=1, k=1)
    >>> clusters.table["peak"].tolist()
    [7.0, 6.0, 8.0]
    >>> clusters.table["volume"].tolist()
    [10.0, 5.0, 7.0]
    >>> clusters.sizes["count"].to_dict()
    {1: 2, 2: 1}
    """

    threshold: float
    k: int
    warnings: tuple[Diagnostic, ...]
    _table: pd.DataFrame = field(repr=False)
    _facts: dict[str, object] = field(repr=False)

    def __len__(self) -> int:
        return len(self._table)

    @property
    def table(self) -> pd.DataFrame:
        """A table with one row for each cluster, in time order.

        ``start``, ``end`` and ``peak_at`` are the time stamps of its first, last and most extreme
        exceedance, or their row numbers from 0 if the data have no stamps. ``size`` is the number
        of exceedances, and ``peak`` is the most extreme value. ``complete`` is False if a gap or an
        end of the data lies within k of the cluster. For data with several columns, ``column``
        names the one that contains the cluster.

        ``volume`` is the sum of the distances by which its exceedances pass the threshold. It is
        positive in either tail, so for low flows it is the deficit. Multiply it by the time step to
        convert a rate, such as a flow, to an amount. For a dated series, ``duration`` is the time
        from ``start`` to ``end`` plus one step, in which a month is a twelfth of a year.
        """
        return self._table.copy()

    @property
    def sizes(self) -> pd.DataFrame:
        """The cluster size distribution: the ``count`` and ``share`` of clusters of each size."""
        count = self._table["size"].value_counts().sort_index()
        return pd.DataFrame({"count": count, "share": count / len(self)})

    def summary(self) -> Summary:
        """Summarise the tuning, the number of clusters and the distribution of their sizes.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html``, ``as_latex`` and ``as_csv``.
        """
        sizes = self._table["size"]
        facts = self._facts | {
            "Threshold": self.threshold,
            "Run length k": self.k,
            "Exceedances": sizes.sum(),
            "Clusters": len(self),
            "Mean size": sizes.mean(),
        }
        distribution = self.sizes.rename(index="size {}".format)
        return Summary("Clusters of exceedances", facts, distribution, self.warnings)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Plot the cluster size distribution.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is created.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from evworkbench.plots.clusters import plot_sizes

        return plot_sizes(self.sizes["share"], ax)


@entry_point
def clusters(
    data: Data,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int | None = None,
    tail: str = "upper",
) -> Clusters:
    """Group the exceedances of a threshold into clusters, by runs declustering.

    Parameters
    ----------
    data : array_like, Series or DataFrame
        A series, or a table whose columns are independent stretches of one. NaN marks a gap.
    threshold : float, optional
        The threshold, in the units and sign of the data.
    quantile : float, optional
        The threshold as the fraction of values that are not extreme. The default is 0.95.
    k : int, optional
        The run length: exceedances at most k apart belong to one cluster. A gap always ends a
        cluster. By default k is chosen from the data; see Notes.
    tail : {"upper", "lower"}, default "upper"
        Whether large or small values are extreme.

    Returns
    -------
    Clusters
        It has ``table``, ``sizes``, ``k`` and ``plot()``.

    Raises
    ------
    FitError
        If fewer than two values exceed the threshold.

    See Also
    --------
    extremal_index : Estimate the reciprocal of the mean cluster size.

    Notes
    -----
    The default run length is that of Ferro and Segers [1]_. With N exceedances and the intervals
    estimate theta, the floor(theta N) longest times between exceedances separate clusters, or
    fewer if those times are tied.

    References
    ----------
    .. [1] Ferro, C. A. T. and Segers, J. (2003). Inference for clusters of extreme values. Journal
       of the Royal Statistical Society B 65, 545-556.

    Examples
    --------
    >>> import evworkbench as ev
    >>> storms = ev.clusters(ev.datasets.newlyn(), quantile=0.95)
    >>> len(storms), storms.k
    (37, 8)
    >>> storms.table.nlargest(3, "peak")["size"].tolist()
    [14, 5, 5]
    """
    record = Record.of(data, tail)
    exceedances = record.exceedances(threshold, quantile)
    warnings = list(record.warnings)
    if k is None:
        k = WeightedTimes.of(exceedances).run_length()
        warnings += [*exceedances.warnings, *long_times_warnings(exceedances)]
    else:
        k = _checks.whole("k", k, 0)

    table = _cluster_table(record, exceedances, k)
    if isinstance(data, pd.DataFrame) and "column" in table:
        table["column"] = data.columns.to_flat_index()[table["column"]]
    return Clusters(
        threshold=record.transform.model_to_parameter(exceedances.level),
        k=k,
        warnings=distinct(warnings),
        _table=table,
        _facts=record.facts,
    )


def _cluster_table(record: Record, exceedances: Exceedances, k: int) -> pd.DataFrame:
    """Build `Clusters.table`, with the columns of the data identified by number."""
    first_of_cluster = cluster_starts(exceedances, k)
    sizes = np.diff(first_of_cluster, append=exceedances.count)
    # These three are positions in the record.
    first = exceedances.index[first_of_cluster]
    last = exceedances.index[first_of_cluster + sizes - 1]
    peak = cluster_peaks(record, exceedances, first_of_cluster)

    # A cluster is complete if its unbroken segment has k more values on each side of it.
    segment = exceedances.segment[first_of_cluster]
    start_observed = first - k >= record.starts[segment]
    end_observed = last + k < record.starts[segment + 1]

    to_data = record.transform.to_data
    excesses = np.abs(to_data(record.values[exceedances.index]) - to_data(exceedances.level))

    times = _time_labels(record)
    table = pd.DataFrame(
        {
            "start": times[first],
            "end": times[last],
            "size": sizes,
            "peak": to_data(record.values[peak]),
            "peak_at": times[peak],
            "complete": start_observed & end_observed,
            "volume": np.add.reduceat(excesses, first_of_cluster),
        }
    )
    if record.timeline is not None:
        table["duration"] = _durations(record, first, last)
    has_several_columns = record.column.any()  # They are numbered from 0.
    if has_several_columns:
        table.insert(0, "column", record.column[first])
    return table.rename_axis("cluster")


def _durations(record: Record, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Return the time from the start of each first value's step to the end of each last one's."""
    timeline = record.timeline
    assert timeline is not None and record.stamps is not None
    step = timeline.step_seconds
    if step is None:
        step = YEAR if record.annual else YEAR / 12
    if timeline.has_pauses:
        seconds = record.stamps.seconds[last] - record.stamps.seconds[first] + step
    else:  # counting steps keeps daylight saving and jitter out of the result
        seconds = (last - first + 1) * step
    return np.rint(seconds * 1e6).astype("timedelta64[us]")


def _time_labels(record: Record) -> pd.Index | np.ndarray:
    """Return the time stamp of each value, or without stamps its row number within its stretch."""
    if record.stamps:
        return record.stamps.index
    first_slot_of_stretch = record.spans[record.stretch, 0]
    return record.slots - first_slot_of_stretch
