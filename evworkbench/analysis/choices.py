"""The automatic choices for the tail: the block size, the threshold and the run length."""

import math
from typing import Any, NamedTuple

import numpy as np

from evworkbench.errors import InputError, quietly
from evworkbench.levels.storms import Storms
from evworkbench.record import Exceedances, Record
from evworkbench.tails import distributions
from evworkbench.tails.gpd import GPD
from evworkbench.theta.gaps.models import KGaps

ENOUGH_YEARS = 20
_FEWEST_CLUSTERS = 30
# Anderson and Darling's statistic for a fitted GPD exceeds about this in one sample in a hundred.
_POOR_FIT = 1.5


class Choice(NamedTuple):
    """A value that the analysis used, and why."""

    value: Any
    reason: str

    @property
    def text(self) -> str:
        return f"{self.value:.4g}" if isinstance(self.value, float) else str(self.value)


def given(value: Any) -> Choice:
    return Choice(value, "As given.")


def block_size(record: Record, per_year: float, shortest: int) -> Choice:
    """Years if there are enough, since a year holds every season. Else blocks that give 40."""
    years = record.n / per_year
    if per_year <= 1:
        return Choice("year" if record.timeline else 1, "The series is annual maxima already.")
    if years >= ENOUGH_YEARS - 0.5:
        return Choice(
            "year" if record.timeline else round(per_year),
            f"The record has {years:.0f} years. Annual maxima are unaffected by seasons, and "
            "need no assumption about clusters.",
        )
    longest = int(np.diff(record.spans).max())
    size = max(min(max(record.n // 40, min(shortest, record.n // 20)), longest), 2)
    return Choice(
        size,
        f"{years:.1f} years give too few annual maxima. Blocks of {size} values give "
        f"{record.n // size}, and are as long beside a cluster as that allows.",
    )


def threshold(record: Record, per_year: float, k: int | None) -> tuple[Choice, list[str]]:
    """The level that about sqrt(n) clusters exceed, raised while the GPD fits their peaks badly.

    A test alone would not do: the lowest threshold that passes one is usually far too low,
    because the misfit that matters 100 years out is too small to see in the data.
    """
    # With under one cluster a year, the 2-year level would lie below the threshold.
    fewest = max(_FEWEST_CLUSTERS, round(record.n / per_year))
    wanted = min(max(math.isqrt(record.n), fewest), max(record.n // 9, 5))
    top = np.sort(np.partition(record.values, 4 * record.n // 5)[4 * record.n // 5 :])
    if record.years is not None:  # a list of peaks was cut at a threshold already
        wanted = min(max(round(5 * record.years), 100), record.n)
        top = np.sort(
            np.append(record.values, 2 * record.sign * record.floor - record.values.min())
        )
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
        if found is first and not record.events
        else "It keeps all events, up to five a year or 100."
        if found is first
        else "The GPD fitted the peaks above lower thresholds badly."
    )
    reason = f"{found.count} values ({found.rate:.1%}) lie beyond it. {how}"
    return Choice(record.sign * found.level, reason), doubts


def run_length(record: Record, found: Exceedances) -> Choice:
    """A twentieth of the time between clusters, doubled while the gaps model is rejected.

    Joining two storms by mistake loses only the lesser peak, whereas splitting one storm counts
    it twice. So k errs on the long side.
    """
    k = Storms.of(record, found).generous_run()
    reason = "About a twentieth of the mean time between clusters"
    for longer in (k, 2 * k, 4 * k):
        try:
            with quietly():
                test = (
                    KGaps(record, record.sign * found.level, longer).fit().information_matrix_test()
                )
        except InputError:
            break
        if not test.pvalue < 0.05:
            more = f", times {longer // k}" if longer > k else ""
            verdict = "The information matrix test does not reject it."
            return Choice(longer, f"{reason}{more}. {verdict}")
    return Choice(k, f"{reason}. The information matrix test rejects it, and longer ones too.")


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
            if storms.begins(k or storms.generous_run()).size >= wanted:
                return found
        count += max(count // 8, 1)


def _misfit(record: Record, found: Exceedances, k: int | None) -> float:
    """Anderson and Darling's statistic, for a GPD fitted to the cluster peaks."""
    storms = Storms.of(record, found)
    peaks = np.sort(record.values[storms.peaks(k or storms.generous_run())])
    try:
        with quietly():
            scale, shape = GPD(peaks, found.level).fit().params
    except InputError:
        return math.inf
    survival = np.maximum(distributions.survival(found.level, scale, shape, peaks), 1e-12)
    logs = np.log1p(-survival) + np.log(survival[::-1])
    return float(-peaks.size - np.mean((2 * np.arange(peaks.size) + 1) * logs))
