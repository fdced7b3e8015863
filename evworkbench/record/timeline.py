"""What time stamps say: the step, the gaps, the season and the number of values a year."""

import calendar
import math
from dataclasses import dataclass, replace

import numpy as np

from evworkbench.errors import InputError
from evworkbench.messages import Diagnostic, note
from evworkbench.record.stamps import DAY, MONTH_STARTS, Stamps, duration

_WEEK = 7 * DAY
LONGEST_HOLIDAY = 11.5 * DAY  # Tokyo was closed for ten days in 2019
_SHORTEST_OFF_SEASON = 20  # days
_EVERY_DAY = np.where(np.arange(366) == 59, 0.25, 1)  # 29 February comes every fourth year
_EVENTS = (
    "If the values are separate events, analyze takes them with years= (--years), not per_year"
)


@dataclass(frozen=True, eq=False)
class Timeline:
    """Where each observed row lies on a regular grid of time.

    Attributes
    ----------
    slots : the place of each row on the grid. A jump of more than one is a gap.
    per_year : the number of slots in a year; for a seasonal record, in one year's season.
    step : the time step in words.
    first_month : the month in which this record's year or season begins.
    open_days : the weight of each of the 366 days in the season, or None if all are observed.
    breaks : the rows at which a new season begins.
    year_begins : for annual values whose year begins within a month, that point, from 0 to 1.
    """

    slots: np.ndarray
    per_year: float
    step: str
    first_month: int = 1
    open_days: np.ndarray | None = None
    breaks: tuple[int, ...] = ()
    notes: tuple[Diagnostic, ...] = ()
    year_begins: float | None = None

    @property
    def spans(self) -> np.ndarray:
        """A row for each season, with its first slot and the slot after its last."""
        edges = np.array([0, *self.breaks, self.slots.size])
        return np.column_stack((self.slots[edges[:-1]], self.slots[edges[1:] - 1] + 1))

    @property
    def days_by_month(self) -> np.ndarray:
        """How many days of each month are in season."""
        return np.add.reduceat(self.season, MONTH_STARTS[:-1])

    @property
    def season(self) -> np.ndarray:
        """The weight of each of the 366 days."""
        return _EVERY_DAY if self.open_days is None else self.open_days


def ordered_rows(stamps: Stamps, table: np.ndarray) -> tuple[np.ndarray | None, list[Diagnostic]]:
    """The rows to keep, in time order and each time once (None if that is all), and notes."""
    steps = np.diff(stamps.seconds)
    if np.all(steps > 0):
        return None, []
    notes = [note("rows_sorted", "The rows were put in time order.")] if np.any(steps < 0) else []
    empty = np.isnan(table).all(axis=1)
    rows = np.lexsort((empty, stamps.seconds))
    again = np.flatnonzero(np.diff(stamps.seconds[rows]) == 0) + 1
    old, new = table[rows[again - 1]], table[rows[again]]
    clashes = np.flatnonzero(((old != new) & ~np.isnan(new)).any(axis=1))
    if clashes.size:
        i = clashes[0]
        raise InputError(
            f"The time stamp {stamps.label(rows[again[i]])} is repeated with different values "
            f"({old[i, 0]:g} and {new[i, 0]:g}); {clashes.size} stamp(s) are like that. Keep one "
            "value for each. If the clocks went back then, give the stamps their time zone. "
            f"{_EVENTS}."
        )
    if again.size:
        notes.append(note("repeated_rows", f"{again.size} repeated row(s) were dropped."))
    return np.delete(rows, again), notes


def infer_timeline(stamps: Stamps, seen: np.ndarray) -> Timeline:
    """The timeline of ordered stamps, of which those marked ``seen`` have a value."""
    observed = stamps if seen.all() else stamps.take(seen)
    steps = np.diff(observed.seconds)
    step = _usual_step(steps)
    line = by_calendar(observed, steps) if step > 5 * DAY else None
    line = line or _by_opening_hours(stamps, seen, steps, step) or _by_step(observed, steps, step)
    return _with_season(line, observed, steps, step) if line.per_year > 1 else line


def _usual_step(steps: np.ndarray) -> float:
    """The shortest step that is common. Longer ones are gaps."""
    short = steps.min()
    if np.count_nonzero(steps == short) <= steps.size // 5:
        short = np.sort(steps)[steps.size // 5]
    near = steps[(steps > 0.7 * short) & (steps < 1.6 * short)]
    mean = float(near.mean())
    # Jitter and daylight saving move the mean a little off the round step that was meant.
    for unit in (DAY, 3600.0, 60.0):
        rounded = round(mean / unit) * unit
        if abs(rounded - mean) < 0.004 * mean:
            return rounded
    return mean


def by_calendar(stamps: Stamps, steps: np.ndarray) -> Timeline | None:
    """One value a month or a year, on whatever day it fell, as in a list of annual floods."""
    days = np.median(steps) / DAY
    if 25 < days < 45 and np.all(np.diff(stamps.months) > 0):
        return Timeline(stamps.months - stamps.months[0], 12.0, "1 month")
    if days > 250:
        notes = (
            note("sparse_annual_values", "The values were taken to be annual, with years missing."),
        ) * bool(days > 550)
        for first in (1, 10, 9, 11, 7, 4, 8, 6, 5, 3, 2, 12):
            years = (stamps.months - first + 1) // 12
            if np.all(np.diff(years) > 0):
                return Timeline(years - years[0], 1.0, "1 year", first, notes=notes)
        # If any start of the year parts all the values, one just before some value does.
        for begins in np.unique((stamps.years - 1e-9) % 1):
            years = np.floor(stamps.years - begins).astype(int)
            if np.all(np.diff(years) > 0):
                first = int(np.searchsorted(MONTH_STARTS, 366 * begins))
                line = Timeline(years - years[0], 1.0, "1 year", first, notes=notes)
                return replace(line, year_begins=float(begins))
    return None


def _by_opening_hours(
    stamps: Stamps, seen: np.ndarray, steps: np.ndarray, step: float
) -> Timeline | None:
    """A record that pauses at the same times each week, as markets do. A pause is no gap."""
    weekly, weeks = _WEEK / step, steps.sum() / _WEEK
    pauses = (steps > 1.5 * step) & (steps < LONGEST_HOLIDAY)
    if step > DAY or weekly % 1 or weeks < 3 or pauses.sum() < 3 or weekly > 10 * steps.size:
        return None
    clock = stamps.wall_seconds
    place = np.rint((clock - clock[seen.argmax()]) / step).astype(int) % int(weekly)
    counts = np.bincount(place[seen], minlength=int(weekly))
    closed = counts <= 0.02 * counts.max()
    skipped = (steps[pauses] / step - 1).sum()
    # An exchange may open on some Saturdays only, or have done so until some year.
    usual = np.median(counts[~closed])
    part_time = ~closed & (counts < usual - 4 * math.sqrt(usual))
    explained = closed.sum() * steps[steps < LONGEST_HOLIDAY].sum() / _WEEK
    explained += (usual - counts[part_time]).sum()
    # Chance also leaves slots empty, but then they explain few of the absences.
    if closed.mean() < 0.1 or explained < 0.6 * skipped:
        return None
    rows = seen | ~(closed | part_time)[place]
    between = np.diff(stamps.seconds[rows])
    holes = between > LONGEST_HOLIDAY
    pace = between[~holes].mean()
    moves = np.where(holes, np.maximum(np.rint(between / pace), 2), 1).astype(int)
    slots = np.concatenate(([0], np.cumsum(moves)))[seen[rows]]
    text = "The record pauses at the same times each week. Those pauses and holidays are not gaps."
    return Timeline(
        slots, stamps.year_days * DAY / pace, duration(step), notes=(note("weekly_pauses", text),)
    )


def _by_step(stamps: Stamps, steps: np.ndarray, step: float) -> Timeline:
    ratio = steps / step
    odd = np.abs(ratio - 1) > 0.15
    moves = np.rint(ratio).astype(int)
    if odd.any():
        _refuse_new_step(stamps, steps, odd, step)
        if np.mean(np.abs(ratio - moves) > 0.3) > 0.2:
            raise InputError(
                f"The time stamps are irregular: no step fits them. {_EVENTS}. Are they samples "
                f"of one process? {_resample(_covering(steps))}."
            )
        if not moves.all():
            row = int(moves.argmin())
            raise InputError(
                f"The time step is {duration(step)}, but it changes to {duration(steps[row])} "
                f"at {stamps.label(row)}. {_resample(_covering(steps))}."
            )
    slots = np.concatenate(([0], np.cumsum(moves)))
    return Timeline(slots, stamps.year_days * DAY / step, duration(step))


def _refuse_new_step(stamps: Stamps, steps: np.ndarray, odd: np.ndarray, step: float) -> None:
    starts, lengths = _runs(odd[1:] & odd[:-1] & (np.abs(steps[1:] / steps[:-1] - 1) < 0.15))
    # Values missing at random also give like steps in a row, the more so the more are missing.
    if (others := steps[starts[lengths >= (10 if odd.mean() < 0.2 else 30)]]).size:
        start, length = starts[lengths.argmax()], lengths.max()
        raise InputError(
            f"The time step changes: it is {duration(steps[start])} from {stamps.label(start)} "
            f"to {stamps.label(start + length + 1)}, and {duration(step)} elsewhere. "
            f"{_resample(max(step, others.max()))}, or analyse one part."
        )


def _covering(steps: np.ndarray) -> float:
    """A step so long that few such steps are without a value."""
    ordered = np.sort(steps[steps <= 100 * np.median(steps)])  # longer ones are gaps
    return float(ordered[np.searchsorted(np.cumsum(ordered), 0.8 * ordered.sum())])


def _resample(longest: float) -> str:
    unit, size = ("D", DAY) if longest > 12 * 3600 else ("h", 3600)
    step = f"{math.ceil(longest / size - 0.05) or 1}{unit}"
    return (
        f"Bring the series to one step first, with series.resample('{step}').max() or --step {step}"
    )


def _with_season(line: Timeline, stamps: Stamps, steps: np.ndarray, step: float) -> Timeline:
    """Days that few years observe are out of season: they are not part of the year at risk."""
    step_days = max(round(step / DAY), 1)
    shortest = max(_SHORTEST_OFF_SEASON, 1.5 * step_days)
    if np.count_nonzero(steps > shortest * DAY) < 2:
        return line
    counts = np.bincount(stamps.days, minlength=366)
    origin = counts.argmax()
    unseen = np.roll(counts < 0.2 * counts.max(), -origin)
    starts, lengths = _runs(unseen)
    starts, lengths = starts[lengths >= shortest], lengths[lengths >= shortest]
    if not starts.size:
        return line
    open_days = _EVERY_DAY.copy()
    for start, length in zip(starts, lengths, strict=True):
        open_days[(origin + np.arange(start + step_days - 1, start + length)) % 366] = 0
    first_day = (origin + (starts + lengths)[lengths.argmax()]) % 366
    first_month = int(np.searchsorted(MONTH_STARTS, first_day, side="right"))
    text = (
        f"The record covers a season of {open_days.sum():.0f} days from "
        f"{calendar.month_name[first_month]}. Levels are those of that season."
    )
    if stray := counts[open_days == 0].sum():
        text += f" {stray} value(s) lie outside it, and were kept."
    return replace(
        line,
        per_year=line.per_year * open_days.sum() / 365.25,
        first_month=first_month,
        open_days=open_days,
        breaks=tuple(np.flatnonzero(steps > (lengths.min() - 2) * DAY) + 1),
        notes=(*line.notes, note("seasonal_record", text)),
    )


def _runs(flags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The start and length of each run of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2] - edges[::2]
