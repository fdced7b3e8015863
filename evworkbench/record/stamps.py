"""Time stamps of any kind that pandas or xarray has, behind one face."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.errors import InputError

DAY = 86400.0
_TICKS = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_MODEL_YEARS = {"360_day": 360, "noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366}
# Days before each month in a leap year, so that a date has one number in every year.
MONTH_STARTS = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@dataclass(frozen=True, eq=False)
class Stamps:
    """A DatetimeIndex or a CFTimeIndex."""

    index: Any

    @staticmethod
    def of(index: pd.Index) -> "Stamps | None":
        """The stamps in an index, or None if it does not tell the time."""
        if isinstance(index, pd.PeriodIndex):
            index = index.to_timestamp()
        elif str(index.name).lower() == "year" and index.dtype.kind in "iuf":
            years = index.to_numpy()
            if np.any(years % 1 != 0):
                return None
            first_days = (years.astype(int) - 1970).astype("datetime64[Y]")
            index = pd.DatetimeIndex(first_days.astype("datetime64[s]"))
        elif index.dtype == object and hasattr(index[0], "calendar"):
            if not hasattr(index, "calendar"):
                import xarray

                index = xarray.CFTimeIndex(index.to_numpy())
            return Stamps(index)
        elif index.dtype == object and index.inferred_type in ("date", "datetime"):
            index = pd.to_datetime(index, utc=getattr(index[0], "tzinfo", None) is not None)
        if not isinstance(index, pd.DatetimeIndex):
            return None
        if index.hasnans:
            raise InputError(
                f"The time stamp at position {index.isna().argmax()} is missing. "
                "Correct it or drop that row."
            )
        return Stamps(index)

    def take(self, rows: np.ndarray) -> "Stamps":
        """Some of the stamps. Those of cftime are slow to read, so what is known is passed on."""
        taken = Stamps(self.index[rows])
        if not self.gregorian:
            vars(taken).update(
                {part: getattr(self, part)[rows] for part in ("seconds", "months", "days")}
            )
        return taken

    def label(self, row: int) -> str:
        return str(self.index[row]).removesuffix(" 00:00:00")

    @property
    def gregorian(self) -> bool:
        return isinstance(self.index, pd.DatetimeIndex)

    @property
    def year_days(self) -> float:
        return 365.25 if self.gregorian else _MODEL_YEARS.get(self.index.calendar, 365.25)

    @cached_property
    def seconds(self) -> np.ndarray:
        """Elapsed time, which daylight saving does not disturb."""
        if self.gregorian:
            return self.index.asi8 / _TICKS[self.index.unit]
        first = self.index[0]
        return np.array([(stamp - first).total_seconds() for stamp in self.index])

    @cached_property
    def wall_seconds(self) -> np.ndarray:
        """Time as the local clock shows it."""
        if self.gregorian and self.index.tz is not None:
            return Stamps(self.index.tz_localize(None)).seconds
        return self.seconds

    @cached_property
    def months(self) -> np.ndarray:
        """12 * year + month - 1."""
        return 12 * np.asarray(self.index.year, dtype=int) + np.asarray(self.index.month) - 1

    @cached_property
    def days(self) -> np.ndarray:
        """The day of the year from 0 to 365, as if every year were a leap year."""
        return MONTH_STARTS[self.months % 12] + np.asarray(self.index.day) - 1

    @cached_property
    def years(self) -> np.ndarray:
        """The time in years, with a fraction."""
        return self.months // 12 + (self.days + self.wall_seconds % DAY / DAY) / 366


def duration(seconds: float) -> str:
    """A length of time in the largest unit that fits."""
    units = (("day", DAY), ("hour", 3600), ("minute", 60))
    unit, size = next((u for u in units if seconds >= 0.995 * u[1]), ("second", 1))
    count = f"{seconds / size:.3g}"
    return f"{count} {unit}{'' if count == '1' else 's'}"
