"""What the time stamps of a series show: its step, gaps, season and number of values a year.

Throughout, ``waits`` are the times in seconds between successive observed values. A *slot* is a
position on the regular grid of time, whether or not it has a value. A *gap* is a time whose slots
have no values, whereas a *pause*, such as a market's weekend, has no slots.
"""

import calendar
import math
from dataclasses import dataclass, replace

import numpy as np

from evworkbench.messages import Diagnostic, note
from evworkbench.record.hours import find_hours_change
from evworkbench.record.runs import true_runs
from evworkbench.record.stamps import DAY, MONTH_STARTS, WEEK, Stamps, duration
from evworkbench.record.steps import MIN_ANNUAL_WAIT, count_steps, usual_step

LONGEST_HOLIDAY = 11.5 * DAY  # the Tokyo exchange was closed for ten days in 2019
# Annual values that are typically further apart than this lack more than every other year.
MAX_ANNUAL_WAIT = 550 * DAY

# The months in which a year of annual maxima may begin, with the commonest conventions first.
_FIRST_MONTHS = (1, 10, 9, 11, 7, 4, 8, 6, 5, 3, 2, 12)
# A time of the week is closed if it has at most this proportion of the commonest time's values.
_CLOSED_PROPORTION = 0.02
# A weekly pattern must close this proportion of the week, and explain this one of the absences.
_MIN_CLOSED_PART_OF_WEEK = 0.1
_MIN_EXPLAINED_ABSENCES = 0.6
# An off-season is a run of at least so many days of the year, each of which has less than this
# proportion of the commonest day's values.
_SHORTEST_OFF_SEASON_DAYS = 20
_OFF_SEASON_PROPORTION = 0.2
# How often each of the 366 days occurs in a year: 29 February comes once in four.
_DAY_WEIGHTS = np.where(np.arange(366) == 59, 0.25, 1)


@dataclass(frozen=True, eq=False)
class Timeline:
    """Where each observed row lies on a regular grid of time.

    Attributes
    ----------
    slots : ndarray
        The position of each row on the grid. A jump of more than one is a gap.
    per_year : float
        The number of slots in a year or, for a seasonal record, in one year's season.
    step : str
        The time step in words.
    first_month : int
        The month, from 1 to 12, in which the record's year or season begins.
    open_days : ndarray or None
        The weight of each of the 366 days in the season, or None if the whole year is observed.
    breaks : tuple of int
        The rows at which a new season begins.
    notes, warnings : tuple of Diagnostic
        How the stamps were interpreted, and any faults that they show.
    year_begins : float or None
        For annual values whose year begins within a month, that point as a fraction of the year.
    step_seconds : float or None
        The time step, or None if it is a calendar month or year.
    has_pauses : bool
        Whether the slots skip some times of each day or week, as a market's do.
    """

    slots: np.ndarray
    per_year: float
    step: str
    first_month: int = 1
    open_days: np.ndarray | None = None
    breaks: tuple[int, ...] = ()
    notes: tuple[Diagnostic, ...] = ()
    warnings: tuple[Diagnostic, ...] = ()
    year_begins: float | None = None
    step_seconds: float | None = None
    has_pauses: bool = False

    @property
    def spans(self) -> np.ndarray:
        """A row for each season, with its first slot and the slot after its last."""
        edges = np.array([0, *self.breaks, self.slots.size])
        return np.column_stack((self.slots[edges[:-1]], self.slots[edges[1:] - 1] + 1))

    @property
    def days_by_month(self) -> np.ndarray:
        """The number of days of each month that are in the season."""
        return np.add.reduceat(self.season, MONTH_STARTS[:-1])

    @property
    def season(self) -> np.ndarray:
        """The weight of each of the 366 days, which is 0 outside the season."""
        return _DAY_WEIGHTS if self.open_days is None else self.open_days


def infer_timeline(stamps: Stamps, values: np.ndarray) -> Timeline:
    """Return the timeline of increasing stamps, given a value for each that is NaN if missing."""
    has_value = ~np.isnan(values)
    observed = stamps
    observed_values = values
    if not has_value.all():
        observed = stamps.take(has_value)
        observed_values = values[has_value]
    waits = np.diff(observed.seconds)
    step = usual_step(waits)
    waits_vary = waits.max() > waits.min()
    hours_change = find_hours_change(observed, step) if waits_vary else None

    timeline = None
    if hours_change is not None:
        timeline = _by_daily_schedule(observed, hours_change.schedule, step)
    elif step > 5 * DAY:
        timeline = by_calendar(observed, waits)
    else:
        timeline = _by_opening_hours(stamps, has_value, waits, step)
    if timeline is None:
        n_steps = count_steps(observed, waits, observed_values, step)
        per_year = stamps.year_days * DAY / step
        timeline = Timeline(_slots(n_steps), per_year, duration(step), step_seconds=step)

    if hours_change is not None:
        timeline = replace(timeline, warnings=(hours_change.warning,))
    if timeline.per_year > 1:
        timeline = _with_season(timeline, observed, waits, step)
    return timeline


def _slots(n_steps: np.ndarray) -> np.ndarray:
    """Return the slot of each row, given the number of steps from each row to the next."""
    return np.concatenate(([0], np.cumsum(n_steps)))


def by_calendar(stamps: Stamps, waits: np.ndarray) -> Timeline | None:
    """Return the timeline of one value a month or a year, on any day, or None if it is neither."""
    median_wait = np.median(waits)
    if 25 * DAY < median_wait < 45 * DAY and _is_increasing(stamps.months):
        return Timeline(stamps.months - stamps.months[0], 12.0, "1 month")
    if median_wait <= MIN_ANNUAL_WAIT:
        return None
    timeline = _annual(stamps)
    if timeline is not None and median_wait > MAX_ANNUAL_WAIT:
        text = "The values were taken to be annual, with years missing."
        return replace(timeline, notes=(note("sparse_annual_values", text),))
    return timeline


def _annual(stamps: Stamps) -> Timeline | None:
    """Look for a start of the year that puts each value in a year of its own."""
    for first_month in _FIRST_MONTHS:
        years = stamps.year_from(first_month)
        if _is_increasing(years):
            return Timeline(years - years[0], 1.0, "1 year", first_month)
    # If any start of the year separates all the values, then one just before some value does.
    for begins in np.unique((stamps.years - 1e-9) % 1):
        years = np.floor(stamps.years - begins).astype(int)
        if _is_increasing(years):
            first_month = int(np.searchsorted(MONTH_STARTS, 366 * begins))
            return Timeline(years - years[0], 1.0, "1 year", first_month, year_begins=float(begins))
    return None


def _is_increasing(numbers: np.ndarray) -> bool:
    return bool(np.all(np.diff(numbers) > 0))


def _by_daily_schedule(stamps: Stamps, schedule: np.ndarray, step: float) -> Timeline | None:
    """Give a slot to each scheduled time of each open day, so that absent readings are gaps.

    The result is None if the schedule is a plain step around the clock on every day of the week.
    """
    if schedule.size == 0:
        return None
    # A day of readings reaches halfway into the pause between its last and the next day's first.
    day_begins = (schedule[-1] - DAY + schedule[0]) / 2
    days, since_day_began = np.divmod(stamps.wall_seconds - day_begins, DAY)
    week, weekday = np.divmod(days.astype(int), 7)
    counts = np.bincount(weekday, minlength=7)
    is_open = counts > _CLOSED_PROPORTION * counts.max()
    intervals = np.diff(schedule, append=schedule[0] + DAY)
    if is_open.all() and np.allclose(intervals, intervals[0]):
        return None

    open_day_number = week * is_open.sum() + np.cumsum(is_open)[weekday]
    midpoints = (schedule[1:] + schedule[:-1]) / 2
    nearest_time = np.searchsorted(midpoints, since_day_began + day_begins)
    positions = open_day_number * schedule.size + nearest_time
    # Two readings may be nearest to the same time, and each needs a slot.
    n_steps = np.maximum(np.diff(positions), 1)
    per_year = schedule.size * stamps.year_days * is_open.mean()
    return Timeline(
        _slots(n_steps), float(per_year), duration(step), step_seconds=step, has_pauses=True
    )


def _by_opening_hours(
    stamps: Stamps, has_value: np.ndarray, waits: np.ndarray, step: float
) -> Timeline | None:
    """Return the timeline of a record that pauses at the same times each week, or else None.

    Markets are the usual case. Neither such a pause nor a holiday is a gap, but a NaN at a time
    that is usually open is one.
    """
    is_usually_open = _weekly_pattern(stamps, has_value, waits, step)
    if is_usually_open is None:
        return None
    has_slot = has_value | is_usually_open
    slot_waits = np.diff(stamps.seconds[has_slot])
    is_gap = slot_waits > LONGEST_HOLIDAY
    mean_wait = slot_waits[~is_gap].mean()
    n_steps = np.ones(slot_waits.size, dtype=int)
    n_steps[is_gap] = np.maximum(np.rint(slot_waits[is_gap] / mean_wait), 2)
    text = "The record pauses at the same times each week. Those pauses and holidays are not gaps."
    return Timeline(
        slots=_slots(n_steps)[has_value[has_slot]],
        per_year=stamps.year_days * DAY / mean_wait,
        step=duration(step),
        notes=(note("weekly_pauses", text),),
        step_seconds=step,
        has_pauses=True,
    )


def _weekly_pattern(
    stamps: Stamps, has_value: np.ndarray, waits: np.ndarray, step: float
) -> np.ndarray | None:
    """Mark the stamps at times of the week that are usually open. Without a pattern, give None."""
    steps_per_week = WEEK / step
    if step > DAY or steps_per_week % 1 != 0:
        return None
    is_pause = (waits > 1.5 * step) & (waits < LONGEST_HOLIDAY)
    is_too_short = waits.sum() < 3 * WEEK or is_pause.sum() < 3
    # With far fewer values than there are times in a week, most times are empty by chance.
    is_too_sparse = steps_per_week > 10 * waits.size
    if is_too_short or is_too_sparse:
        return None

    since_first_value = stamps.wall_seconds - stamps.wall_seconds[has_value.argmax()]
    time_of_week = np.rint(since_first_value / step).astype(int) % int(steps_per_week)
    counts = np.bincount(time_of_week[has_value], minlength=int(steps_per_week))
    is_closed = counts <= _CLOSED_PROPORTION * counts.max()
    # An exchange may open on some Saturdays only, or have done so until some year. Such a time
    # falls short of the usual count by more than four Poisson standard deviations.
    usual_count = np.median(counts[~is_closed])
    is_part_time = ~is_closed & (counts < usual_count - 4 * math.sqrt(usual_count))

    # Chance also leaves some times of the week empty, but they then explain few of the absences.
    absences = (waits[is_pause] / step - 1).sum()
    weeks_observed = waits[waits < LONGEST_HOLIDAY].sum() / WEEK
    explained = is_closed.sum() * weeks_observed + (usual_count - counts[is_part_time]).sum()
    if is_closed.mean() < _MIN_CLOSED_PART_OF_WEEK:
        return None
    if explained < _MIN_EXPLAINED_ABSENCES * absences:
        return None
    return ~(is_closed | is_part_time)[time_of_week]


def _with_season(timeline: Timeline, stamps: Stamps, waits: np.ndarray, step: float) -> Timeline:
    """Leave out of the year the days that few years observe, and mark where each season begins."""
    step_days = max(round(step / DAY), 1)
    shortest = max(_SHORTEST_OFF_SEASON_DAYS, 1.5 * step_days)
    # A single long wait is a gap. An off-season must recur.
    if np.count_nonzero(waits > shortest * DAY) < 2:
        return timeline
    counts = np.bincount(stamps.days, minlength=366)
    starts, lengths = _off_seasons(counts, shortest)
    if starts.size == 0:
        return timeline

    open_days = _DAY_WEIGHTS.copy()
    for start, length in zip(starts, lengths, strict=True):
        # The last value of a season stands for the whole step that follows it.
        open_days[np.arange(start + step_days - 1, start + length) % 366] = 0
    longest = lengths.argmax()
    first_day = (starts[longest] + lengths[longest]) % 366
    first_month = int(np.searchsorted(MONTH_STARTS, first_day, side="right"))
    text = (
        f"The record covers a season of {open_days.sum():.0f} days from "
        f"{calendar.month_name[first_month]}. Levels are those of that season."
    )
    n_outside = counts[open_days == 0].sum()
    if n_outside > 0:
        text += f" {n_outside} value(s) lie outside it, and were kept."
    # Two days are allowed for leap years and for the time of day.
    spans_off_season = waits > (lengths.min() - 2) * DAY
    return replace(
        timeline,
        per_year=timeline.per_year * open_days.sum() / 365.25,
        first_month=first_month,
        open_days=open_days,
        breaks=tuple(np.flatnonzero(spans_off_season) + 1),
        notes=(*timeline.notes, note("seasonal_record", text)),
    )


def _off_seasons(counts: np.ndarray, shortest: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the first day and the length of each off-season, given each day's number of values."""
    # Count from a day that is in season, so that an off-season across New Year stays whole.
    origin = counts.argmax()
    is_rarely_observed = counts < _OFF_SEASON_PROPORTION * counts.max()
    starts, lengths = true_runs(np.roll(is_rarely_observed, -origin))
    is_long = lengths >= shortest
    return origin + starts[is_long], lengths[is_long]
