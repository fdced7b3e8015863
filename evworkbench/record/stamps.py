"""Time stamps of any kind that pandas or xarray has, behind one face."""

import re
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from evworkbench.errors import InputError

MINUTE = 60.0
HOUR = 3600.0
DAY = 86400.0
WEEK = 7 * DAY
YEAR = 365.25 * DAY
_TICKS = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_MODEL_YEARS = {"360_day": 360, "noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366}
_FULL_DATE = re.compile(
    r"\s*(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?\W?[A-Za-z]{3,9}\W?\d{2,4}|[A-Za-z]{3,9} \d\d?, \d{4}"
    r"|(1[6-9]|20)\d\d[01]\d[0-3]\d)(?!\d)"
)
# Days before each month in a leap year, so that a date has one number in every year.
MONTH_STARTS = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@dataclass(frozen=True, eq=False)
class Stamps:
    """A DatetimeIndex or a CFTimeIndex."""

    index: Any

    @staticmethod
    def of(index: pd.Index) -> "Stamps | None":
        """The stamps in an index, or None if it does not tell the time."""
        if isinstance(index, pd.MultiIndex):
            return _time_level(index)
        if index.dtype == object and len(index) and hasattr(index[0], "calendar"):
            if not hasattr(index, "calendar"):
                import xarray

                index = xarray.CFTimeIndex(index.to_numpy())
            return Stamps(index)
        index = _as_dates(index)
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
        """The time in years, with a fraction."""
        return self.months // 12 + (self.days + self.wall_seconds % DAY / DAY) / 366


def _as_dates(index: pd.Index) -> pd.Index:
    """A DatetimeIndex if the labels are dates in any dress, and else other labels."""
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(np.asarray(index), name=index.name)
    if isinstance(index, pd.IntervalIndex):
        index = index.left
    kind = index.inferred_type
    if kind == "period":
        return pd.PeriodIndex(index).to_timestamp()
    if str(index.name).lower() == "year":
        years = pd.to_numeric(index, errors="coerce") if kind == "string" else index
        if years.dtype.kind in "iuf" and not years.hasnans and np.all(years.to_numpy() % 1 == 0):
            first_days = (years.to_numpy(int) - 1970).astype("datetime64[Y]")
            return pd.DatetimeIndex(first_days.astype("datetime64[s]"))
    if isinstance(index.dtype, pd.ArrowDtype) and index.dtype.kind == "M":
        return pd.DatetimeIndex(index.array.__arrow_array__().to_pandas(date_as_object=False))
    if index.dtype == object and kind in ("date", "datetime", "datetime64"):
        return pd.to_datetime(index, utc=getattr(index[0], "tzinfo", None) is not None)
    return _from_text(index) if kind == "string" and index.notna().any() else index


def _from_text(index: pd.Index) -> pd.Index:
    """Text is read only if one format fits all of it. Labels such as 1999-00 stay labels."""
    first = index.dropna()[0]
    is_date = bool(_FULL_DATE.match(first))
    if not (is_date or re.fullmatch(r"\d{4}-\d\d", first)):
        return index
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pandas remarks on a day that comes first unasked
        guesses = {guess_datetime_format(first, dayfirst=order) for order in (False, True)}
    formats = {"ISO8601"} if re.match(r"\d{4}-", first) else guesses - {None}
    if re.match(r"\d{4}\D|\d{8}", first):
        formats = {form for form in formats if not re.match(r"%Y.?%d", form)}
    zoned = bool(re.search(r":\d\d ?(Z|[-+][\d:]+)$", first))
    readings = [pd.to_datetime(index, format=form, errors="coerce", utc=zoned) for form in formats]
    whole = [dates for dates in readings if dates.isna().sum() == index.isna().sum()]
    if whole and whole[0].equals(whole[-1]):
        return whole[0]
    if not is_date:
        return index
    raise InputError(
        f"The index holds dates as text, such as {first!r}, that "
        f"{'can be read day first or month first' if whole else 'no one known format fits'}. "
        "Convert it with pandas.to_datetime(index, format=...), or pass the values alone."
    )


def _time_level(index: pd.MultiIndex) -> Stamps | None:
    """The level of dates, or the levels named year, month, day and hour."""
    levels = index.to_frame(index=False, allow_duplicates=True).rename(columns=str)
    parts = levels.rename(columns=str.lower).filter(["year", "month", "day", "hour", "minute"])
    times = [pd.Index(level) for _, level in levels.items()]
    if {"year", "month"} <= set(parts):
        dates = pd.to_datetime(pd.DataFrame({"day": 1, **parts}), errors="coerce")
        times += [] if dates.hasnans else [pd.Index(dates)]
    found = [(stamps, time) for time in times if (stamps := Stamps.of(time))]
    if not found:
        return None
    stamps, time = max(found, key=lambda pair: pair[1].nunique())
    if time.nunique() == index.nunique():
        return stamps
    if time.dtype.kind in "iuf":  # years, each with its numbered values
        return None
    raise InputError(
        f"Dates repeat in the MultiIndex {list(index.names)}, so it holds several series or only a "
        "part of each time. Choose one series with .xs(), or give the data one index of times."
    )


def duration(seconds: float) -> str:
    """A length of time in the largest unit that fits."""
    units = (("day", DAY), ("hour", 3600), ("minute", 60))
    unit, size = next((u for u in units if seconds >= 0.995 * u[1]), ("second", 1))
    count = f"{seconds / size:.3g}"
    return f"{count} {unit}{'' if count == '1' else 's'}"
