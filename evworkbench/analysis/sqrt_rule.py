"""The automatic threshold of release 0.1, with which model files of format 1 give their reports.

It is the level that about sqrt(n) clusters exceed, raised while the GPD fits their peaks badly. A
test alone would not do: the lowest threshold that it accepts is usually far too low, because the
misfit that matters for a 100-year level is too small to see in the data.
"""

import math

import numpy as np

from evworkbench import distributions
from evworkbench.analysis.choices import Choice
from evworkbench.errors import FitError
from evworkbench.messages import Diagnostic
from evworkbench.models.gpd import GPD
from evworkbench.record import Exceedances, Record
from evworkbench.thresholds.storms import Storms

_MIN_CLUSTERS = 30
# Each higher threshold keeps this fraction of the clusters.
_REDUCTION = 0.7
# The Anderson-Darling statistic of a fitted GPD exceeds about this in one sample in a hundred.
_CRITICAL_VALUE = 1.5

_POOR_FIT = Diagnostic(
    "poor_fit_at_every_threshold",
    "The GPD fits the cluster peaks badly at every threshold tried. Look at the diagnostics, and "
    "for outliers, coarse rounding or a mixture of causes.",
)


def choose_threshold(
    record: Record, per_year: float, k: int | None
) -> tuple[Choice, tuple[Diagnostic, ...]]:
    """Return the threshold on the parameter scale, and a warning if no threshold fits well."""
    # With under one cluster a year, the 2-year level would lie below the threshold.
    min_clusters = max(_MIN_CLUSTERS, round(record.n / per_year))
    n_clusters = max(math.isqrt(record.n), min_clusters)
    n_clusters = min(n_clusters, max(record.n // 9, 5))  # a short record cannot have so many

    initial = _exceedances_with_clusters(record, n_clusters, k)
    initial_reason = "It was set to give about sqrt(n) clusters, enough for both the GPD and theta."
    exceedances = initial
    while _anderson_darling(record, exceedances, k) > _CRITICAL_VALUE:
        n_clusters = int(n_clusters * _REDUCTION)
        if n_clusters < min_clusters:
            return _choice(record, initial, initial_reason), (_POOR_FIT,)
        exceedances = _exceedances_with_clusters(record, n_clusters, k)

    if exceedances is initial:
        return _choice(record, initial, initial_reason), ()
    reason = "The GPD fitted the peaks above lower thresholds badly."
    return _choice(record, exceedances, reason), ()


def _choice(record: Record, exceedances: Exceedances, reason: str) -> Choice:
    threshold = record.transform.model_to_parameter(exceedances.level)
    count = f"{exceedances.count} values ({exceedances.rate:.1%}) lie beyond it."
    return Choice(threshold, f"{count} {reason}")


def _exceedances_with_clusters(record: Record, n_clusters: int, k: int | None) -> Exceedances:
    """Lower a threshold through the top fifth of the values until enough clusters exceed it."""
    top = record.sorted_values[4 * record.n // 5 :]
    n_values = n_clusters  # the number of exceedances to try; each cluster needs at least one
    while True:
        # The positions in `top` of the last value below the threshold, and of the first above it.
        below = max(top.size - n_values - 1, 0)
        above = np.searchsorted(top, top[below], side="right")
        # Halfway between two distinct values, rounded data have excesses of the right mean.
        level = (top[below] + top[above]) / 2 if above < top.size else np.inf
        if below == 0:  # the threshold can go no lower, however few clusters there are
            return record.exceedances(record.transform.model_to_parameter(min(level, top[-1])))
        index = np.flatnonzero(record.values > level)
        if index.size > 1:
            exceedances = Exceedances(float(level), index, record.starts)
            if _cluster_peaks(record, exceedances, k).size >= n_clusters:
                return exceedances
        n_values += max(n_values // 8, 1)


def _cluster_peaks(record: Record, exceedances: Exceedances, k: int | None) -> np.ndarray:
    storms = Storms.of(record, exceedances)
    return record.values[storms.peaks(k or storms.default_run_length())]


def _anderson_darling(record: Record, exceedances: Exceedances, k: int | None) -> float:
    """Return the Anderson-Darling statistic of a GPD that is fitted to the cluster peaks.

    With the n peaks x[1] <= ... <= x[n] and the fitted distribution function F, it is::

        A^2 = -n - mean((2 i - 1) * (log F(x[i]) + log(1 - F(x[n + 1 - i]))))
    """
    peaks = np.sort(_cluster_peaks(record, exceedances, k))
    try:
        scale, shape = GPD(peaks, exceedances.level).fit().params
    except FitError:
        return math.inf
    survival = distributions.survival(exceedances.level, scale, shape, peaks)
    survival = np.maximum(survival, 1e-12)  # the largest peak may lie at the fitted end point
    i = np.arange(1, peaks.size + 1)
    log_terms = np.log1p(-survival) + np.log(survival[::-1])
    return float(-peaks.size - np.mean((2 * i - 1) * log_terms))
