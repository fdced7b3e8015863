"""Detecting a change in the hours of observation, as when a station's noon reading ends.

Only the days with at least one reading are counted, so a gap of whole days is never such a change.
The days are scanned with a moving window. The hours have changed if more of them are read
regularly in some windows than are in use at all in another. Readings that are missing at random
leave every hour in use, and a shift of the clock leaves the number of hours as it was.
"""

from typing import NamedTuple

import numpy as np

from evworkbench.messages import Diagnostic
from evworkbench.record.runs import highest_scoring_run, true_runs
from evworkbench.record.stamps import DAY, HOUR, Stamps

# The window is a year, so that hours which follow the seasons are not a change. In a short record
# it is a quarter of the days, but no fewer than the minimum.
_WINDOW_DAYS = 365
_MIN_WINDOW_DAYS = 30
# An hour is read regularly if it has a reading on more than this proportion of a window's days.
_REGULAR_PROPORTION = 0.5
# An hour is in use if it has more than this proportion of the readings of the commonest hour.
_IN_USE_PROPORTION = 0.1
# The full schedule must hold for a tenth of the record. Otherwise a brief campaign of extra
# readings would make nearly all of the record incomplete.
_FULL_SCHEDULE_QUANTILE = 0.9
# A reading may be early by this proportion of an hour, or of a shorter step.
_EARLY_TOLERANCE = 1 / 6


class HoursChange(NamedTuple):
    """A change in the hours of observation.

    Attributes
    ----------
    schedule : ndarray
        The times of day of the full set of readings, in seconds after midnight.
    warning : Diagnostic
        The warning that describes the change.
    """

    schedule: np.ndarray
    warning: Diagnostic


def find_hours_change(stamps: Stamps, step: float) -> HoursChange | None:
    """Return the change in the hours at which a series was observed, or None if there is none."""
    if step >= DAY or not stamps.gregorian:
        return None
    days, hour = np.divmod(_periods(stamps.wall_seconds, HOUR), 24)
    starts_day = np.append(True, np.diff(days) > 0)
    day_number = np.cumsum(starts_day) - 1
    n_days = day_number[-1] + 1
    window = min(_WINDOW_DAYS, n_days // 4)
    if window < _MIN_WINDOW_DAYS:
        return None

    # Row i of counts holds, for each hour, the days with a reading in the window from day i.
    has_reading = np.zeros((n_days, 24), dtype=bool)
    has_reading[day_number, hour] = True
    totals = np.cumsum(np.vstack((np.zeros(24, dtype=int), has_reading)), axis=0)
    counts = totals[window:] - totals[:-window]
    is_regular = counts > _REGULAR_PROPORTION * window
    is_in_use = counts > _IN_USE_PROPORTION * counts.max(axis=1, keepdims=True)
    n_regular = is_regular.sum(axis=1)
    n_in_use = is_in_use.sum(axis=1)
    n_full = np.quantile(n_regular, _FULL_SCHEDULE_QUANTILE, method="lower")
    if n_in_use.min() >= n_full:
        return None

    # Each schedule is described by its best observed window, which lies clear of the change.
    readings = counts.sum(axis=1)
    regular_readings = np.sum(counts, axis=1, where=is_regular)
    full = int(np.argmax(np.where(n_regular == n_full, regular_readings, -1)))
    reduced = int(np.argmax(np.where(n_in_use == n_in_use.min(), regular_readings, -1)))
    # The reduced period is the run of days with fewer readings than the mean of the two schedules.
    midway = (readings[full] / window) * (1 + n_in_use[reduced] / n_full) / 2
    first_day, last_day = highest_scoring_run(midway - has_reading.sum(axis=1))
    dates = days[starts_day].astype("datetime64[D]")
    warning = _warning(is_regular[full], is_in_use[reduced], dates[first_day], dates[last_day])

    in_full_window = (day_number >= full) & (day_number < full + window)
    schedule = _regular_times(stamps.wall_seconds[in_full_window], min(step, HOUR), window)
    return HoursChange(schedule, warning)


def _periods(seconds: np.ndarray, length: float) -> np.ndarray:
    """Return the number of the interval of ``length`` seconds in which each time falls.

    A reading that is a little early, such as 11:55 for noon, counts in the interval after it.
    """
    return np.floor(seconds / length + _EARLY_TOLERANCE).astype(int)


def _regular_times(seconds: np.ndarray, resolution: float, n_days: int) -> np.ndarray:
    """Return the times of day that are read regularly, rounded down to the resolution."""
    periods_per_day = round(DAY / resolution)
    length = DAY / periods_per_day
    periods, counts = np.unique(_periods(seconds, length) % periods_per_day, return_counts=True)
    return length * periods[counts > _REGULAR_PROPORTION * n_days]


def _warning(
    full_hours: np.ndarray, reduced_hours: np.ndarray, first: np.datetime64, last: np.datetime64
) -> Diagnostic:
    text = (
        f"The hours of observation change. From {first} to {last} the readings are at "
        f"{_describe(reduced_hours)}, but the full set is at {_describe(full_hours)}. The absent "
        "readings count as missing. If extremes tend to occur at those hours, the levels are not "
        "extreme enough. Analyse only the period that has the full set of readings."
    )
    return Diagnostic(
        "observation_hours_change",
        text,
        first=str(first),
        last=str(last),
        hours=np.flatnonzero(reduced_hours).tolist(),
        full_hours=np.flatnonzero(full_hours).tolist(),
    )


def _describe(is_read: np.ndarray) -> str:
    """List the marked hours of the day, with consecutive ones as a range."""
    parts = []
    for start, length in zip(*true_runs(is_read), strict=True):
        if length == 1:
            parts.append(f"{start:02d}:00")
        else:
            parts.append(f"{start:02d}:00 to {start + length - 1:02d}:00")
    if len(parts) == 1:
        return parts[0]
    return f"{', '.join(parts[:-1])} and {parts[-1]}"
