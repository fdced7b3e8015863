"""Build time stamps from numbers. Stamps are datetime64[us], and NaT where they are invalid."""

import numpy as np

from evworkbench.io.log import ReadLog
from evworkbench.messages import Diagnostic

NOT_A_TIME = np.datetime64("NaT", "us")
SECONDS_PER_DAY = 86_400
# The lengths of 202401, 20240131, 2024013123, 202401312359 and 20240131235959.
_DIGIT_LENGTHS = (6, 8, 10, 12, 14)
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "us")
_UNIX_EPOCH = np.datetime64("1970-01-01", "us")
# A longer time, about 30,000 years, is a fault, and might overflow a stamp.
_MAX_SECONDS = 1e12


def is_whole_between(numbers: np.ndarray, lowest: float, highest: float) -> np.ndarray:
    """Mark the whole numbers from `lowest` to `highest`. NaN is not one of them."""
    return (numbers >= lowest) & (numbers <= highest) & (np.floor(numbers) == numbers)


def from_parts(year: np.ndarray, month: np.ndarray | int, day: np.ndarray | int) -> np.ndarray:
    """Return the dates with these numbers. Unlike pandas, it accepts the years 1 to 9999."""
    parts = np.array(np.broadcast_arrays(year, month, day), dtype=float)
    is_valid = is_whole_between(parts[0], 1, 9999)
    is_valid &= is_whole_between(parts[1], 1, 12)
    is_valid &= is_whole_between(parts[2], 1, 31)
    years, months, days = np.where(is_valid, parts, 1).astype(int)

    first_of_month = (12 * (years - 1970) + months - 1).astype("datetime64[M]")
    stamps = first_of_month + (days - 1).astype("timedelta64[D]")
    # A day that does not exist, such as 30 February, has run into the next month.
    is_valid &= stamps.astype("datetime64[M]") == first_of_month
    return np.where(is_valid, stamps.astype("datetime64[us]"), NOT_A_TIME)


def add_seconds(stamps: np.ndarray | np.datetime64, seconds: np.ndarray) -> np.ndarray:
    """Return the stamps moved on by some seconds each, and NaT where those are NaN."""
    is_valid = np.abs(seconds) < _MAX_SECONDS
    microseconds = np.rint(np.where(is_valid, seconds, 0) * 1e6).astype("timedelta64[us]")
    return np.where(is_valid, stamps + microseconds, NOT_A_TIME)


def add_century(years: np.ndarray, log: ReadLog) -> np.ndarray:
    """Complete years of two digits, so that the record is unbroken and ends from 1950 to 2049."""
    is_short = (years >= 0) & (years < 100)
    if not is_short.any():
        return years
    # On the circle of a hundred years, the record ends where the longest gap begins.
    distinct = np.unique(years[is_short])
    gaps = np.diff(distinct, append=distinct[0] + 100)
    last_short_year = distinct[gaps.argmax()]
    last_year = last_short_year + (2000 if last_short_year < 50 else 1900)
    years_before_end = (last_short_year - years) % 100
    years = np.where(is_short, last_year - years_before_end, years)

    first_year = years[is_short].min()
    text = f"The years have two digits and were read as {first_year:.0f} to {last_year:.0f}."
    log.add(Diagnostic("two_digit_years", text, first=int(first_year), last=int(last_year)))
    return years


def from_digits(numbers: np.ndarray) -> np.ndarray:
    """Return stamps from numbers such as 19500101 or 2025070123, all as long as their median."""
    length = len(f"{np.nanmedian(numbers):.0f}")
    if length not in _DIGIT_LENGTHS:
        return np.full(len(numbers), NOT_A_TIME)
    # Pad to the form YYYYMMDDhhmmss. An invalid number becomes zero, which is no date.
    padded = numbers * 10.0 ** (14 - length)
    # The limits are the years 1000 and 3000.
    is_valid = (padded >= 1e13) & (padded < 3e13) & (np.floor(numbers) == numbers)
    padded = np.where(is_valid, padded, 0)

    year = padded // 1e10
    month = padded // 1e8 % 100
    day = padded // 1e6 % 100 if length > 6 else 1
    hour = padded // 1e4 % 100
    minute = padded // 1e2 % 100
    second = padded % 100
    is_valid_time = (hour <= 24) & (minute < 60) & (second < 60)
    seconds = np.where(is_valid_time, 3600 * hour + 60 * minute + second, np.nan)
    return add_seconds(from_parts(year, month, day), seconds)


def from_decimal_years(decimal_years: np.ndarray) -> np.ndarray:
    """Return stamps from numbers such as 1807.0417. Monthly ones become the first of the month."""
    years = np.floor(decimal_years)
    fractions = decimal_years - years
    step = np.median(np.diff(np.unique(decimal_years[~np.isnan(decimal_years)])))

    decimals_are_months = abs(step - 0.01) < 1e-6 and np.nanmax(fractions) < 0.125
    if decimals_are_months:  # 1871.01 is January, and 1871.12 December.
        return from_parts(years, np.rint(100 * fractions), 1)
    is_monthly = abs(12 * step - 1) < 0.1
    if is_monthly:
        # The margin allows for the start of a month being rounded down, as in 0.083.
        return from_parts(years, np.floor(12 * fractions + 0.1) + 1, 1)
    new_year = from_parts(years, 1, 1)
    minutes_in_year = (from_parts(years + 1, 1, 1) - new_year) / np.timedelta64(1, "m")
    return add_seconds(new_year, 60 * np.rint(fractions * minutes_in_year))


def from_count(numbers: np.ndarray, unit: str) -> np.ndarray:
    """Return stamps from a spreadsheet's "days", or from "seconds" or "milliseconds" since 1970."""
    if unit == "days":
        return add_seconds(_SPREADSHEET_EPOCH, np.rint(numbers * SECONDS_PER_DAY))
    if unit == "milliseconds":
        return add_seconds(_UNIX_EPOCH, numbers / 1000)
    return add_seconds(_UNIX_EPOCH, numbers)
