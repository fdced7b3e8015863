"""Recognising times in an index, whether they are dates, periods, years, text or index levels."""

import re
import warnings

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from evworkbench.errors import InputError

_FULL_DATE = re.compile(
    r"""\s*(
        \d{1,4}[-/.]\d\d?[-/.]\d{1,4}       # 2001-02-03 or 3/2/01
      | \d\d?\W?[A-Za-z]{3,9}\W?\d{2,4}     # 3 Feb 2001
      | [A-Za-z]{3,9}[ ]\d\d?,[ ]\d{4}      # February 3, 2001
      | (1[6-9]|20)\d\d[01]\d[0-3]\d        # 20010203
    )(?!\d)""",
    re.VERBOSE,
)
_YEAR_AND_MONTH = re.compile(r"\d{4}-\d\d")
_ENDS_WITH_ZONE = re.compile(r":\d\d ?(Z|[-+][\d:]+)$")
_DATE_PARTS = ["year", "month", "day", "hour", "minute"]


def as_time_index(index: pd.Index) -> pd.Index | None:
    """Return an index as a DatetimeIndex or a CFTimeIndex, or None if it does not hold times."""
    if isinstance(index, pd.MultiIndex):
        return _from_levels(index)
    holds_cftime = index.dtype == object and len(index) > 0 and hasattr(index[0], "calendar")
    if holds_cftime:
        return _as_cftime_index(index)
    dates = _as_dates(index)
    if not isinstance(dates, pd.DatetimeIndex):
        return None
    if dates.hasnans:
        raise InputError(
            f"The time stamp at position {dates.isna().argmax()} is missing. "
            "Correct it or drop that row."
        )
    return dates


def _as_cftime_index(index: pd.Index) -> pd.Index:
    if hasattr(index, "calendar"):
        return index
    import xarray  # optional, and needed only for model calendars

    return xarray.CFTimeIndex(index.to_numpy())


def _as_dates(index: pd.Index) -> pd.Index:
    """Return a DatetimeIndex if the labels are dates of any type, and otherwise other labels."""
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(np.asarray(index), name=index.name)
    if isinstance(index, pd.IntervalIndex):
        index = index.left
    kind = index.inferred_type
    if kind == "period":
        return pd.PeriodIndex(index).to_timestamp()
    if str(index.name).lower() == "year":
        first_days = _from_years(index)
        if first_days is not None:
            return first_days
    if isinstance(index.dtype, pd.ArrowDtype) and index.dtype.kind == "M":
        return pd.DatetimeIndex(index.array.__arrow_array__().to_pandas(date_as_object=False))
    if index.dtype == object and kind in ("date", "datetime", "datetime64"):
        has_zone = getattr(index[0], "tzinfo", None) is not None
        return pd.to_datetime(index, utc=has_zone)
    if kind == "string" and index.notna().any():
        return _from_text(index)
    return index


def _from_years(index: pd.Index) -> pd.DatetimeIndex | None:
    """Return 1 January of each year, or None unless all the labels are whole numbers."""
    years = index
    if index.inferred_type == "string":
        years = pd.to_numeric(index, errors="coerce")
    if years.dtype.kind not in "iuf" or years.hasnans or np.any(years.to_numpy() % 1 != 0):
        return None
    first_days = (years.to_numpy(int) - 1970).astype("datetime64[Y]")
    return pd.DatetimeIndex(first_days.astype("datetime64[s]"))


def _from_text(index: pd.Index) -> pd.Index:
    """Parse text as dates if exactly one reading fits all of it.

    Labels that only resemble a year and a month, such as the season 1999-00, stay as they are.
    """
    first = index.dropna()[0]
    is_full_date = _FULL_DATE.match(first) is not None
    if not is_full_date and not _YEAR_AND_MONTH.fullmatch(first):
        return index

    has_zone = _ENDS_WITH_ZONE.search(first) is not None
    readings = []
    for date_format in _possible_formats(first):
        dates = pd.to_datetime(index, format=date_format, errors="coerce", utc=has_zone)
        if dates.isna().sum() == index.isna().sum():
            readings.append(dates)
    if readings and readings[0].equals(readings[-1]):
        return readings[0]
    if not is_full_date:
        return index

    problem = "can be read day first or month first" if readings else "no one known format fits"
    raise InputError(
        f"The index holds dates as text, such as {first!r}, that {problem}. Convert it with "
        "pandas.to_datetime(index, format=...), or pass the values alone."
    )


def _possible_formats(text: str) -> set[str]:
    """Return the formats that one date may have: at most one day first and one month first."""
    if re.match(r"\d{4}-", text):
        return {"ISO8601"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pandas warns if the order asked for does not fit
        guesses = [guess_datetime_format(text, dayfirst=dayfirst) for dayfirst in (False, True)]
    formats = {guess for guess in guesses if guess is not None}
    if re.match(r"\d{4}\D|\d{8}", text):
        # A date that begins with its year always has the month next.
        return {each for each in formats if not re.match(r"%Y.?%d", each)}
    return formats


def _from_levels(index: pd.MultiIndex) -> pd.Index | None:
    """Return the times of a MultiIndex: a level of dates, or levels named year, month and so on."""
    levels = index.to_frame(index=False, allow_duplicates=True).rename(columns=str)
    candidates = [pd.Index(level) for _, level in levels.items()]
    parts = levels.rename(columns=str.lower).filter(_DATE_PARTS)
    if "year" in parts and "month" in parts:
        dates = pd.to_datetime(pd.DataFrame({"day": 1, **parts}), errors="coerce")
        if not dates.hasnans:
            candidates.append(pd.Index(dates))

    time_levels = [level for level in candidates if as_time_index(level) is not None]
    if not time_levels:
        return None
    finest = max(time_levels, key=lambda level: level.nunique())
    if finest.nunique() == index.nunique():
        return as_time_index(finest)
    if finest.dtype.kind in "iuf":  # years, each with its numbered values
        return None
    raise InputError(
        f"Dates repeat in the MultiIndex {list(index.names)}, so it holds several series or only a "
        "part of each time. Choose one series with .xs(), or give the data one index of times."
    )
