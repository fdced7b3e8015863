"""Release 0.1's automatic threshold, with which model files of format 1 give their reports."""

import math

import numpy as np

from evworkbench import distributions
from evworkbench.analysis.choices import Choice
from evworkbench.errors import InputError
from evworkbench.messages import quietly
from evworkbench.models.gpd import GPD
from evworkbench.record import Exceedances, Record
from evworkbench.thresholds.storms import Storms

_FEWEST_CLUSTERS = 30
# Anderson and Darling's statistic for a fitted GPD exceeds about this in one sample in a hundred.
_POOR_FIT = 1.5


def threshold(record: Record, per_year: float, k: int | None) -> tuple[Choice, list[str]]:
    """The level that about sqrt(n) clusters exceed, raised while the GPD fits their peaks badly.

    A test alone would not do: the lowest threshold that passes one is usually far too low,
    because the misfit that matters 100 years out is too small to see in the data.
    """
    # With under one cluster a year, the 2-year level would lie below the threshold.
    fewest = max(_FEWEST_CLUSTERS, round(record.n / per_year))
    wanted = min(max(math.isqrt(record.n), fewest), max(record.n // 9, 5))
    top = np.sort(np.partition(record.values, 4 * record.n // 5)[4 * record.n // 5 :])
    first = found = _with_clusters(record, top, wanted, k)
    while (misfit := _misfit(record, found, k)) > _POOR_FIT:
        wanted = int(wanted * 0.7)
        if wanted < fewest:
            break
        found = _with_clusters(record, top, wanted, k)
    doubts = []
    if misfit > _POOR_FIT:
        found = first
        doubts.append(
            "The GPD fits the cluster peaks badly at every threshold tried. Look at the "
            "diagnostics, and for outliers, coarse rounding or a mixture of causes."
        )
    how = (
        "It was set to give about sqrt(n) clusters, enough for both the GPD and theta."
        if found is first
        else "The GPD fitted the peaks above lower thresholds badly."
    )
    reason = f"{found.count} values ({found.rate:.1%}) lie beyond it. {how}"
    return Choice(record.sign * found.level, reason), doubts


def _with_clusters(record: Record, top: np.ndarray, wanted: int, k: int | None) -> Exceedances:
    """The highest level among the ``top`` values that the wanted number of clusters exceed."""
    count = wanted
    while True:
        place = max(top.size - count - 1, 0)
        above = np.searchsorted(top, top[place], side="right")
        # Halfway between two distinct values, rounded data have excesses of the right mean.
        level = (top[place] + top[above]) / 2 if above < top.size else np.inf
        index = np.flatnonzero(record.values > level)
        if place == 0:
            return record.exceedances(record.sign * min(level, top[-1]))
        if index.size > 1:
            found = Exceedances(float(level), index, record.starts)
            storms = Storms.of(record, found)
            if storms.cluster_starts(k or storms.default_run_length()).size >= wanted:
                return found
        count += max(count // 8, 1)


def _misfit(record: Record, found: Exceedances, k: int | None) -> float:
    """Anderson and Darling's statistic, for a GPD fitted to the cluster peaks."""
    storms = Storms.of(record, found)
    peaks = np.sort(record.values[storms.peaks(k or storms.default_run_length())])
    try:
        with quietly():
            scale, shape = GPD(peaks, found.level).fit().params
    except InputError:
        return math.inf
    survival = np.maximum(distributions.survival(found.level, scale, shape, peaks), 1e-12)
    logs = np.log1p(-survival) + np.log(survival[::-1])
    return float(-peaks.size - np.mean((2 * np.arange(peaks.size) + 1) * logs))
