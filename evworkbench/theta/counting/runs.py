"""Estimators that count the clusters which runs of non-exceedances separate."""

import numpy as np

from evworkbench import _checks
from evworkbench.errors import FitError, InputError
from evworkbench.record import Exceedances, Record
from evworkbench.theta.counting.clusters import cluster_starts
from evworkbench.theta.estimate import EstimatorOutput
from evworkbench.theta.reliability import few_clusters_warnings, merged_clusters_warnings
from evworkbench.theta.uncertainty import RatioEstimate

# By default the lower threshold is exceeded this many times as often as the upper one.
_LOWER_RATE_FACTOR = 4
# A record is refused if gaps leave a smaller fraction of its exceedances usable.
_MIN_USABLE_FRACTION = 1 / 4


def runs(
    record: Record, *, threshold: float | None = None, quantile: float | None = None, k: int = 2
) -> EstimatorOutput:
    """Estimate theta by the runs estimator (Ferreira 2018, section 2).

    A cluster ends when k values in a row do not exceed the threshold u. With N exceedances::

        theta = #{i : X_i > u and X_(i+1), ..., X_(i+k) <= u} / N

    With k = 1 this is the upcrossings estimator of Nandagopalan (1990).
    """
    exceedances = record.exceedances(threshold, quantile)
    k = _checks.whole("k", k)
    estimate = clusters_per_exceedance(exceedances, cluster_starts(exceedances, k), k)
    tuning = {"threshold": record.transform.model_to_parameter(exceedances.level), "k": k}
    warnings = [
        *few_clusters_warnings(exceedances, estimate.value),
        *merged_clusters_warnings(exceedances, estimate.value, k, "k"),
    ]
    return EstimatorOutput(estimate, tuning, warnings)


def two_threshold(
    record: Record,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int = 5,
    lower_threshold: float | None = None,
    lower_quantile: float | None = None,
) -> EstimatorOutput:
    """Estimate theta by the two-threshold estimator of Laurini and Tawn (2003).

    It is the runs estimator, except that a cluster also ends as soon as the series falls to a
    lower threshold. If a fraction q of the values exceed the upper threshold, the lower one is by
    default the quantile 1 - 4 q.
    """
    exceedances = record.exceedances(threshold, quantile)
    k = _checks.whole("k", k)
    lower_level = _lower_level(record, exceedances, lower_threshold, lower_quantile)

    # The series fell to the lower threshold between two successive exceedances if more low values
    # precede the second than the first. The second then begins a cluster.
    low_positions = np.flatnonzero(record.values <= lower_level)
    n_low_before = np.searchsorted(low_positions, exceedances.index)
    first_after_low_value = np.flatnonzero(np.diff(n_low_before)) + 1
    first_of_cluster = np.union1d(cluster_starts(exceedances, k), first_after_low_value)

    estimate = clusters_per_exceedance(exceedances, first_of_cluster, k)
    tuning = {
        "threshold": record.transform.model_to_parameter(exceedances.level),
        "k": k,
        "lower_threshold": record.transform.model_to_parameter(lower_level),
    }
    # The warning of `runs` about merged clusters does not apply. It assumes that all clusters
    # within k values of each other merge, whereas here a low value between them keeps them apart.
    return EstimatorOutput(estimate, tuning, few_clusters_warnings(exceedances, estimate.value))


def _lower_level(
    record: Record, exceedances: Exceedances, threshold: float | None, quantile: float | None
) -> float:
    """Return the lower threshold of `two_threshold` on the model scale."""
    if threshold is not None and quantile is not None:
        raise InputError("Give lower_threshold or lower_quantile, not both.")
    if threshold is not None:
        level = record.transform.parameter_to_model(_checks.number("lower_threshold", threshold))
    elif quantile is not None:
        level = np.quantile(record.values, _checks.probability("lower_quantile", quantile))
    else:
        default_quantile = max(1 - _LOWER_RATE_FACTOR * exceedances.rate, 0)
        level = min(np.quantile(record.values, default_quantile), exceedances.level)

    if level > exceedances.level:
        lower = record.transform.model_to_parameter(level)
        upper = record.transform.model_to_parameter(exceedances.level)
        raise InputError(
            f"The lower threshold {lower:g} is more extreme than the threshold {upper:g}. Choose "
            "one nearer the middle of the data."
        )
    return float(level)


def clusters_per_exceedance(
    exceedances: Exceedances, first_of_cluster: np.ndarray, k: int
) -> RatioEstimate:
    """Estimate theta as the fraction of the exceedances that are the last of their cluster.

    ``first_of_cluster`` holds increasing indices into ``exceedances.index``, as `cluster_starts`
    returns them.

    A gap hides whether a cluster went on, and to count it as the end would bias theta upwards. So
    in a record with gaps only the exceedances that are followed by k observed values are used. In
    an unbroken record all are used, and the last one ends a cluster however near the end it lies.
    """
    usable = np.ones(exceedances.count, dtype=int)
    if exceedances.has_gaps:
        segment_stop = exceedances.starts[exceedances.segment + 1]
        n_observed_after = segment_stop - 1 - exceedances.index
        usable[n_observed_after < k] = 0
    if usable.sum() < max(2, _MIN_USABLE_FRACTION * exceedances.count):
        raise FitError(
            f"Gaps leave only {usable.sum()} of {exceedances.count} exceedances with k={k} "
            "observed values after them. Use a smaller k, or a series with fewer gaps."
        )

    last_of_cluster = np.append(first_of_cluster[1:], exceedances.count) - 1
    sizes = np.add.reduceat(usable, first_of_cluster)
    return RatioEstimate(counted=usable[last_of_cluster], sizes=sizes)
