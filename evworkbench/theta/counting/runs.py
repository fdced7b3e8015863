"""Estimators that count the clusters which runs of quiet values set apart."""

import numpy as np

from evworkbench import _checks
from evworkbench.errors import FitError, InputError
from evworkbench.record import Exceedances, Record
from evworkbench.theta.counting.clusters import cluster_starts
from evworkbench.theta.doubts import few_clusters, merging
from evworkbench.theta.estimate import Found
from evworkbench.theta.uncertainty import Share


def runs(
    record: Record, *, threshold: float | None = None, quantile: float | None = None, k: int = 2
) -> Found:
    """Clusters divided by exceedances, where k quiet values end a cluster (Ferreira, section 2)."""
    above, k = record.exceedances(threshold, quantile), _checks.whole("k", k)
    share = share_of_ends(above, cluster_starts(above, k), k)
    doubts = few_clusters(above, share.value) + merging(above, share.value, k, "k")
    return Found(share, {"threshold": record.sign * above.level, "k": k}, doubts)


def two_threshold(
    record: Record,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int = 5,
    lower_threshold: float | None = None,
    lower_quantile: float | None = None,
) -> Found:
    """Laurini and Tawn's runs: a value at or within a less extreme threshold also ends a cluster.

    By default four times as many values lie beyond the lower threshold as beyond the upper.
    """
    above, k = record.exceedances(threshold, quantile), _checks.whole("k", k)
    if lower_threshold is not None and lower_quantile is not None:
        raise InputError("Give lower_threshold or lower_quantile, not both.")
    if lower_threshold is not None:
        lower = record.sign * _checks.number("lower_threshold", lower_threshold)
    elif lower_quantile is not None:
        lower = np.quantile(record.values, _checks.probability("lower_quantile", lower_quantile))
    else:
        lower = min(np.quantile(record.values, max(1 - 4 * above.rate, 0)), above.level)
    tuning: dict[str, object] = {
        "threshold": record.sign * above.level,
        "k": k,
        "lower_threshold": record.sign * float(lower),
    }
    if lower > above.level:
        raise InputError(
            f"The lower threshold {record.sign * lower:g} is more extreme than the threshold "
            f"{record.sign * above.level:g}. Choose one nearer the middle of the data."
        )
    falls = np.searchsorted(np.flatnonzero(record.values <= lower), above.index)
    begins = np.union1d(cluster_starts(above, k), np.flatnonzero(np.diff(falls)) + 1)
    share = share_of_ends(above, begins, k)
    return Found(share, tuning, few_clusters(above, share.value))


def share_of_ends(above: Exceedances, begins: np.ndarray, k: int) -> Share:
    """The share of exceedances that are the last of their cluster.

    To count each gap as an end would raise the share. So where there are gaps, only exceedances
    with k observed values after them take part.
    """
    known = np.ones(above.count, dtype=int)
    if above.starts.size > 2:
        known[above.starts[above.segment + 1] - above.index <= k] = 0
    if known.sum() < max(2, above.count / 4):
        raise FitError(
            f"Gaps leave only {known.sum()} of {above.count} exceedances with k={k} observed "
            "values after them. Use a smaller k, or a series with fewer gaps."
        )
    return Share(known[np.append(begins[1:], above.count) - 1], np.add.reduceat(known, begins))
