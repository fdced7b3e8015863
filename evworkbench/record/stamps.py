"""One interface to the time stamps of pandas and of cftime's model calendars."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.record.time_index import as_time_index

# Lengths of time in seconds.
MINUTE = 60.0
HOUR = 3600.0
DAY = 86400.0
WEEK = 7 * DAY
YEAR = 365.25 * DAY
# The number of days before each month in a leap year, so that a date has one number in every year.
MONTH_STARTS = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])

_TICKS_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_DAYS_IN_MODEL_YEAR = {
    "360_day": 360,
    "noleap": 365,
    "365_day": 365,
    "all_leap": 366,
    "366_day": 366,
}


@dataclass(frozen=True, eq=False)
class Stamps:
    """Time stamps, and the numbers that describe them in any calendar.

    Attributes
    ----------
    index : DatetimeIndex or CFTimeIndex
        The stamps, of which none is missing.
    """

    index: Any

    @staticmethod
    def of(index: pd.Index) -> "Stamps | None":
        """Return the stamps in an index of any kind, or None if its labels are not times."""
        times = as_time_index(index)
        return None if times is None else Stamps(times)

    def take(self, rows: np.ndarray) -> "Stamps":
        """Return the stamps in some rows, given by position or as a mask."""
        taken = Stamps(self.index[rows])
        if not self.gregorian:
            # cftime stamps are read one at a time in Python, so fill in the cached properties.
            for name in ("seconds", "months", "days"):
                vars(taken)[name] = getattr(self, name)[rows]
        return taken

    def label(self, row: int) -> str:
        """Return one stamp as text, without its time of day if that is midnight."""
        return str(self.index[row]).removesuffix(" 00:00:00")

    @property
    def gregorian(self) -> bool:
        """Whether these are pandas' dates, as opposed to those of a model calendar."""
        return isinstance(self.index, pd.DatetimeIndex)

    @property
    def year_days(self) -> float:
        """The mean number of days in a year of the calendar."""
        if self.gregorian:
            return YEAR / DAY
        return _DAYS_IN_MODEL_YEAR.get(self.index.calendar, YEAR / DAY)

    @cached_property
    def seconds(self) -> np.ndarray:
        """The elapsed time from some origin, which daylight saving does not disturb."""
        if self.gregorian:
            return self.index.asi8 / _TICKS_PER_SECOND[self.index.unit]
        first = self.index[0]
        return np.array([(stamp - first).total_seconds() for stamp in self.index])

    @cached_property
    def wall_seconds(self) -> np.ndarray:
        """The time as the local clock shows it, in seconds."""
        if self.gregorian and self.index.tz is not None:
            return Stamps(self.index.tz_localize(None)).seconds
        return self.seconds

    @cached_property
    def months(self) -> np.ndarray:
        """The number of months since January of the year 0."""
        return 12 * np.asarray(self.index.year, dtype=int) + np.asarray(self.index.month) - 1

    @cached_property
    def month(self) -> np.ndarray:
        """The month of the year, from 0 for January."""
        return self.months % 12

    def year_from(self, first_month: int) -> np.ndarray:
        """Return the year in which each stamp's twelve months from ``first_month`` began."""
        return (self.months - first_month + 1) // 12

    @cached_property
    def days(self) -> np.ndarray:
        """The day of the year from 0 to 365, as if every year were a leap year."""
        return MONTH_STARTS[self.month] + np.asarray(self.index.day) - 1

    @cached_property
    def years(self) -> np.ndarray:
        """The time as a decimal year, such as 1990.5."""
        fraction_of_day = self.wall_seconds % DAY / DAY
        return self.months // 12 + (self.days + fraction_of_day) / 366


def duration(seconds: float) -> str:
    """Describe a length of time in the largest unit that fits, as in "3 hours"."""
    for unit, length in (("day", DAY), ("hour", HOUR), ("minute", MINUTE)):
        if seconds >= 0.995 * length:  # a little less still rounds to one unit
            return _count(seconds / length, unit)
    return _count(seconds, "second")


def _count(number: float, unit: str) -> str:
    text = f"{number:.3g}"
    return f"1 {unit}" if text == "1" else f"{text} {unit}s"
