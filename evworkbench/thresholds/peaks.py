"""The peaks of separate storms, defined without a threshold so that all thresholds share them.

A peak is a value that is the maximum of the window of 2k + 1 values centred on it.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evworkbench.record.calendar import Calendar
from evworkbench.record.order import quantiles
from evworkbench.thresholds.ties import spread_ties
from evworkbench.thresholds.window import MAX_PEAKS, clustering_range, highest, isolation

_MIN_PEAKS = 30
# A year with less than this fraction of the usual number of values may lack its storm season.
_COMPLETE_YEAR = 0.8
_MIN_YEARS_FOR_DISPERSION = 5
# Annual counts are taken to be Poisson unless they depart from it by this many standard deviations.
_GARROTE_SCORE = 1.5


@dataclass(frozen=True, eq=False)
class Peaks:
    """The highest peaks of a record, on the model scale.

    Attributes
    ----------
    calendar : Calendar
        The record and its years.
    k : int
        The half-width of the window. It is 0 if the values show no clustering.
    index : ndarray
        The positions of the peaks in the record, from the highest peak down.
    threshold : float
        A threshold just below the lowest of the peaks.
    """

    calendar: Calendar
    k: int
    index: np.ndarray
    threshold: float

    @staticmethod
    def of(calendar: Calendar, k: int | None = None) -> "Peaks":
        """Find the peaks of a record. By default k is twice the range of its clustering."""
        record = calendar.record
        if record.events and record.n <= MAX_PEAKS:  # Each entry of a list of events is a peak.
            return Peaks(calendar, 0, np.argsort(-record.values), record.threshold_below_all)

        times = record.slots  # in time steps, counting those with a missing value
        n_stretches = len(record.spans)  # the independent parts of the record, such as columns
        if n_stretches > 1:
            # Move the stretches far apart, so that no window reaches from one into the next.
            total_steps = record.spans[-1, 1]
            times = times + total_steps * record.stretch
        isolations = isolation(record.values, times)
        if k is None:
            k = 0 if record.events else 2 * clustering_range(calendar, isolations)

        # If peaks were less than three windows apart, the windows would hide too many lower ones.
        n_peaks = min(max(record.n // (6 * k + 1), _MIN_PEAKS), MAX_PEAKS)
        is_peak = isolations > k  # No higher value lies within k time steps.
        positions, next_lower = highest(record.values, is_peak, n_peaks)
        values = record.values[positions]
        threshold = float(next_lower + values.min(initial=np.inf)) / 2
        descending = np.argsort(-values, kind="stable")
        return Peaks(calendar, k, positions[descending], threshold)

    @cached_property
    def values(self) -> np.ndarray:
        """The peaks in descending order."""
        return self.calendar.record.values[self.index]

    @cached_property
    def values_without_ties(self) -> np.ndarray:
        """The peaks, with each group of tied values spread evenly over its rounding interval."""
        return spread_ties(self.values, self.threshold)

    @cached_property
    def exposure(self) -> float:
        """The time observed, in years, including the gaps that are too short to hide a storm."""
        record = self.calendar.record
        gap_lengths = np.diff(record.slots) - 1
        is_too_short_to_hide_storm = gap_lengths < self.k / 8
        n_harmless = gap_lengths[is_too_short_to_hide_storm].sum()
        return (record.n + n_harmless) / record.per_year(self.calendar.given_per_year)

    @cached_property
    def complete_year_sizes(self) -> np.ndarray:
        """The number of values in each year, or 0 for a year that may lack a season."""
        assert self.calendar.years is not None
        sizes = np.bincount(self.calendar.years)
        is_complete = sizes >= _COMPLETE_YEAR * quantiles(sizes, 0.5)
        return np.where(is_complete, sizes, 0)

    def dispersion(self, n_highest: np.ndarray | int) -> np.ndarray:
        """Return the dispersion index of the annual counts of the highest peaks.

        The index is Pearson's chi-squared statistic divided by its degrees of freedom, which is 1
        for Poisson counts. Stormy years and long spells of volatility raise it, and the peaks then
        carry that many times less information. One standard error is subtracted, so that noise
        alone does not widen the intervals, and the result is at least 1.

        Parameters
        ----------
        n_highest : int or ndarray
            How many of the highest peaks to count. There is one index for each entry.
        """
        n_highest = np.ravel(n_highest)
        df = self._dispersion_df
        if df == 0:
            return np.ones(n_highest.size)
        return np.maximum(self._chi_squared(n_highest) / df - math.sqrt(2 / df), 1)

    @cached_property
    def regularity(self) -> float:
        """The b for which an annual count of peaks with mean r has the variance r (1 - b r).

        It matters only at short return periods, so it is measured on about one peak a year. The
        estimate is shrunk by the non-negative garrote, which makes it exactly 0 unless the counts
        depart from a Poisson distribution by more than 1.5 standard deviations.
        """
        df = self._dispersion_df
        if df == 0:
            return 0.0
        n_peaks = min(round(self.exposure), self.index.size)
        chi_squared = self._chi_squared(np.array([n_peaks])).item()
        # The normal score of the statistic, by the approximation of Wilson and Hilferty.
        variance = 2 / (9 * df)
        score = ((chi_squared / df) ** (1 / 3) - 1 + variance) / math.sqrt(variance)
        if abs(score) <= _GARROTE_SCORE:
            return 0.0
        rate = n_peaks / self.exposure
        # The ratio of variance to mean, chi_squared / df, estimates 1 - b r.
        shrinkage = 1 - (_GARROTE_SCORE / score) ** 2
        return shrinkage * (1 - chi_squared / df) / rate

    @cached_property
    def _dispersion_df(self) -> int:
        """The degrees of freedom of the annual counts, or 0 if there are too few years."""
        if self.calendar.years is None:
            return 0
        n_years = int(np.count_nonzero(self.complete_year_sizes))
        return n_years - 1 if n_years >= _MIN_YEARS_FOR_DISPERSION else 0

    def _chi_squared(self, n_highest: np.ndarray) -> np.ndarray:
        """Return Pearson's statistic for the counts of the highest peaks in the complete years."""
        assert self.calendar.years is not None
        year_sizes = self.complete_year_sizes
        is_complete = year_sizes > 0
        year_of_peak = self.calendar.years[self.index]
        counts = [np.bincount(year_of_peak[:n], minlength=year_sizes.size) for n in n_highest]
        observed = np.array(counts)[:, is_complete]  # by entry of n_highest and year
        totals = observed.sum(axis=1).clip(min=1)
        expected = np.outer(totals, year_sizes[is_complete] / year_sizes.sum())
        return ((observed - expected) ** 2 / expected).sum(axis=1)
