"""Choosing the half-width k of the window within which a peak must be the largest value.

The window must be wide enough to hold a whole storm. It is widened until the highest peaks show no
more clustering than the seasonal cycle explains. The rule and its constants are this project's own;
``docs/methods/average.md`` describes it.
"""

import math

import numpy as np
from scipy import special

from evworkbench.record import Record
from evworkbench.record.calendar import Calendar
from evworkbench.record.windows import nearest_higher

# With more peaks than this, the misfit of a GPD outweighs the information that they add.
MAX_PEAKS = 3000
# Peaks count as clustered if the binomial test has a p-value below the first constant, and if
# there are also more close pairs than the second constant times the number expected.
_SIGNIFICANCE = 0.002
_EXCESS_OF_PAIRS = 1.5


def isolation(values: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return the time from each value to the nearest higher one.

    Of two equal values, the earlier counts as the higher.
    """
    # Where there is no higher value, nearest_higher gives -1 or n. Both select the appended time.
    padded_times = np.append(times, np.inf)
    previous_time, next_time = padded_times[nearest_higher(values)]
    return np.minimum(np.abs(times - previous_time), next_time - times)


def highest(values: np.ndarray, eligible: np.ndarray, count: int) -> tuple[np.ndarray, float]:
    """Select at most ``count`` of the highest eligible values. Ties are all kept or all left out.

    ``eligible`` is a mask over the values. The lowest eligible value is never selected, so that
    there is always a ``next_lower``.

    Returns
    -------
    positions : ndarray
        The positions of the selected values, in time order.
    next_lower : float
        The highest eligible value that was not selected.
    """
    positions = np.flatnonzero(eligible)
    candidates = values[positions]
    cut_rank = max(positions.size - count - 1, 0)
    next_lower = np.partition(candidates, cut_rank)[cut_rank]
    return positions[candidates > next_lower], next_lower


def clustering_range(calendar: Calendar, isolations: np.ndarray) -> int:
    """Return the least lag among 0, 1, 2, 4, ... beyond which the highest peaks do not cluster.

    Parameters
    ----------
    calendar : Calendar
        The record and its years.
    isolations : ndarray
        The time from each value to the nearest higher one.
    """
    record = calendar.record
    year_length = calendar.per_year or 0
    if year_length < 12 or record.n < 4 * year_length:
        # With less than monthly values or four years, no seasonal cycle can be estimated. So
        # tenths of the record stand in for years.
        year_length = record.n / 10
    n_years = record.n / year_length

    def times_of_peaks(half_width: int, count: float) -> np.ndarray:
        positions, _ = highest(record.values, isolations > half_width, int(count))
        return record.slots[positions]

    n_powers = max(int(math.log2(year_length / 2)), 1)
    lags = [0, *(2**power for power in range(n_powers))]
    for i, lag in enumerate(lags[:-1]):
        # About five peaks a year, but few enough that their windows seldom overlap.
        n_peaks = min(max(5 * n_years, 80), 300, record.n / (8 * lag + 4))
        times = times_of_peaks(lag, n_peaks)
        if _are_clustered(record, times, year_length, lags[i:], _EXCESS_OF_PAIRS):
            continue
        if lag > 0:
            return lag
        # With a lag of 0 every value is a peak, and the thresholds go down to ordinary values.
        # Neighbours among the highest quarter of the values must then be independent too.
        times = times_of_peaks(0, min(record.n / 4, MAX_PEAKS))
        if not _are_clustered(record, times, year_length, [0, 1], 1.0):
            return 0
    return (lags[-1] + 1) // 2  # This keeps the window within half a year.


def _are_clustered(
    record: Record, times: np.ndarray, year_length: float, lags: list[int], excess: float
) -> bool:
    """Test whether peaks have too many close neighbours for the seasonal cycle to explain.

    Without clustering, two peaks at about the same time of year fall in the same year with
    probability 1 / (number of years), whatever the cycle. The number of pairs that do is compared
    with that binomial distribution, for distances between the first lag and each of the others.
    It must also be more than ``excess`` times the expected number. ``times``, ``year_length`` and
    ``lags`` are in time steps.
    """
    n_years = record.n / year_length
    # The time of year is counted afresh in each independent stretch, such as a column of a table.
    stretch_start_times = record.spans[:, 0]
    stretch = np.searchsorted(stretch_start_times, times, side="right") - 1
    time_of_year = np.sort((times - stretch_start_times[stretch]) % year_length)
    # A second year lets the end of one year be close to the beginning of the next.
    two_years = np.append(time_of_year, time_of_year + year_length)

    close_in_time = _count_pairs(times, times, lags)
    close_in_season = np.maximum(_count_pairs(time_of_year, two_years, lags), close_in_time)
    pvalues = special.bdtrc(close_in_time - 1, close_in_season, 1 / n_years)
    many_more_than_expected = close_in_time > excess * close_in_season / n_years
    return bool(np.any((pvalues < _SIGNIFICANCE) & many_more_than_expected))


def _count_pairs(times: np.ndarray, later_times: np.ndarray, lags: list[int]) -> np.ndarray:
    """Count the pairs whose distance lies in (lags[0], lag], for each later lag in ``lags``.

    A pair is one of ``times`` followed by one of ``later_times``, which must be sorted.
    """
    limits = times + np.array(lags)[:, None] + 0.5
    n_up_to_lag = np.searchsorted(later_times, limits).sum(axis=1)
    return n_up_to_lag[1:] - n_up_to_lag[0]
