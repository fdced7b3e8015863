"""Parse dates and times of day that are written as text. A cell that is invalid gives NaT."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.io.log import ReadLog
from evworkbench.io.options import Options
from evworkbench.io.phrases import option, quote
from evworkbench.io.table import dates
from evworkbench.io.table.cells import CLOCK_SUFFIX, DATE_PATTERN, MONTHS, month_word, normalize
from evworkbench.messages import Diagnostic, note

# No date is longer. The limit bounds the time that DATE_PATTERN can take.
_MAX_DATE_LENGTH = 98
# A time of day, such as "23", "2330", "23:30:15.5", "11.30 PM" or "23:30+01:00".
_CLOCK_PARTS = re.compile(
    r"(?P<hour>\d\d?)(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    rf"{CLOCK_SUFFIX} ?(?P<zone>Z|(?:UTC|GMT)?[-+][\d:]+|[A-Z]{{3,4}})?"
)
# Where the year, the month and the day stand among the three numbers of a date like 01/02/03.
_POSITIONS = {"day first": (2, 1, 0), "month first": (2, 0, 1), "year first": (0, 1, 2)}


class Times(NamedTuple):
    """Parsed times, with one entry for each row.

    `values` holds local time stamps if dates were parsed, and seconds since midnight if times of
    day were. `zones` holds the zone of each as text, and is None if no row has one.
    """

    values: np.ndarray
    zones: np.ndarray | None


class _DayNumbers(NamedTuple):
    """The year, month and day of a date, or its numbers as written if their order is unknown."""

    numbers: tuple[float, float, float]
    order_is_known: bool = True


def parse_dates(
    cells: np.ndarray, line_numbers: np.ndarray, options: Options, log: ReadLog
) -> Times:
    """Parse dates, each with or without a time of day."""
    cell_of_row, distinct_cells = pd.factorize(cells)
    day_texts = np.full(len(distinct_cells), "", dtype=object)
    time_texts = np.full(len(distinct_cells), "", dtype=object)
    for position, cell in enumerate(distinct_cells):
        match = DATE_PATTERN.fullmatch(normalize(cell)) if len(cell) <= _MAX_DATE_LENGTH else None
        if match:
            day_texts[position] = match["day"]
            time_texts[position] = match["time"] or "0"

    day_of_row, distinct_days = pd.factorize(day_texts[cell_of_row])
    _, first_rows = np.unique(day_of_row, return_index=True)
    days = _parse_days(distinct_days, line_numbers[first_rows], options, log)
    seconds, zones = parse_times_of_day(time_texts[cell_of_row])
    return Times(dates.add_seconds(days[day_of_row], seconds), zones)


def parse_times_of_day(cells: np.ndarray) -> Times:
    """Parse times of day into seconds since midnight, with NaN for an invalid one."""
    cell_of_row, distinct_cells = pd.factorize(cells)
    seconds = np.full(len(distinct_cells), np.nan)
    zones = np.full(len(distinct_cells), "", dtype=object)
    for position, cell in enumerate(distinct_cells):
        match = _CLOCK_PARTS.fullmatch(normalize(cell).lstrip("T_:-, "))
        if match:
            seconds[position] = _seconds_since_midnight(match)
        if match and not np.isnan(seconds[position]):
            zones[position] = match["zone"] or ""
    return Times(seconds[cell_of_row], zones[cell_of_row] if any(zones) else None)


def parse_with_format(columns: list[np.ndarray], date_format: str) -> pd.DatetimeIndex:
    """Parse the cells of some columns, joined by spaces, with a strftime format."""
    texts = [" ".join(cell.strip() for cell in row) for row in zip(*columns, strict=True)]
    has_zone = "%z" in date_format.lower()
    try:
        return pd.to_datetime(
            np.array(texts, dtype=object), format=date_format, errors="coerce", utc=has_zone
        )
    except (ValueError, re.error) as error:
        raise InputError(f"date_format={date_format!r} cannot be used: {error}") from None


def _seconds_since_midnight(clock: re.Match[str]) -> float:
    """Return the seconds of a match of `_CLOCK_PARTS`, or NaN. 24:00 is the end of the day."""
    hour = int(clock["hour"])
    minute = int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    if clock["half_day"] and hour <= 12:
        hour %= 12
        if clock["half_day"] in "Pp":
            hour += 12
    is_within_day = hour < 24 or (hour, minute, second) == (24, 0, 0)
    if not is_within_day or minute >= 60 or second > 60:
        return np.nan
    return 3600 * hour + 60 * minute + second


def _parse_days(
    texts: np.ndarray, line_numbers: np.ndarray, options: Options, log: ReadLog
) -> np.ndarray:
    """Parse distinct dates without times. Those like 01/02/2024 must all be in one order."""
    parsed = [_day_numbers(text) for text in texts]
    numbers = np.array([day.numbers for day in parsed], dtype=float)
    is_known = np.array([day.order_is_known for day in parsed])
    stamps = np.full(len(texts), dates.NOT_A_TIME)
    stamps[is_known] = _in_order(numbers[is_known], "year first", log)
    if is_known.all():
        return stamps

    is_unambiguous_date = is_known & ~np.isnan(numbers[:, 0])
    if is_unambiguous_date.any():
        log.add(
            Diagnostic(
                "dates_spelt_two_ways",
                f"Dates are spelt in two ways, as on lines {line_numbers[is_unambiguous_date][0]} "
                f"and {line_numbers[~is_known][0]}. Check them: a spreadsheet that converts only "
                "some dates swaps their day and month.",
            )
        )
    order = _find_order(numbers[~is_known], texts[~is_known], line_numbers[~is_known], options)
    log.add(note("date_order", f"Dates such as {quote(texts[~is_known][0])} were read {order}."))
    log.layout["date_order"] = order
    stamps[~is_known] = _in_order(numbers[~is_known], order, log)
    return stamps


def _in_order(numbers: np.ndarray, order: str, log: ReadLog) -> np.ndarray:
    """Return the dates that rows of three numbers stand for, in an order such as "day first"."""
    years, months, days = numbers[:, _POSITIONS[order]].T
    return dates.from_parts(dates.add_century(years, log), months, days)


def _find_order(
    numbers: np.ndarray, texts: np.ndarray, line_numbers: np.ndarray, options: Options
) -> str:
    """Return the order in which most dates are valid. Raise an InputError if several are."""
    if options.dayfirst is not None:
        return "day first" if options.dayfirst else "month first"
    orders = ["day first", "month first"]
    last_number_could_be_day = numbers[:, 2].max() < 100
    if last_number_could_be_day:
        orders.append("year first")
    readings = {order: _in_order(numbers, order, ReadLog()) for order in orders}
    n_invalid = {order: np.isnat(stamps).sum() for order, stamps in readings.items()}
    orders = [order for order in orders if n_invalid[order] == min(n_invalid.values())]

    if "year first" in orders:
        # 20/01/31 is a date both ways, but only one way do the dates of a record follow closely.
        spans = {order: np.ptp(readings[order]).astype(float) for order in orders}
        shortest = min(spans.values())
        if shortest > 0:
            orders = [order for order in orders if not spans[order] > 5 * shortest]

    first_reading = readings[orders[0]]
    differs = np.any([readings[order] != first_reading for order in orders], axis=0)
    differs &= ~np.isnat(first_reading)
    if differs.any():
        position = differs.argmax()
        raise InputError(
            f"The date {quote(texts[position])} on line {line_numbers[position]} could be "
            f"{' or '.join(orders)}, and the other dates do not settle it. Give dayfirst=True "
            f"(--dayfirst), dayfirst=False (--no-dayfirst) or {option('date_format')}."
        )
    return orders[0]


def _day_numbers(text: str) -> _DayNumbers:
    """Take the numbers from a date that matches DATE_PATTERN. Empty text gives NaN."""
    digits = re.findall(r"\d+", text)
    if not digits:
        return _DayNumbers((np.nan, np.nan, np.nan))
    if len(digits[0]) == 8:  # 20240131
        return _DayNumbers((int(digits[0][:4]), int(digits[0][4:6]), int(digits[0][6:])))

    numbers = [int(number) for number in digits]
    begins_with_year = len(digits[0]) == 4
    year, *others = numbers if begins_with_year else reversed(numbers)
    word = month_word(text)
    if word is not None:  # 31 Jan 2024, Jan 2024
        day = others[0] if others else 1
        return _DayNumbers((year, MONTHS.get(word, np.nan), day))
    if len(numbers) == 2:  # 2024-01, 01/2024, 2024Q1
        month = 3 * others[0] - 2 if "Q" in text else others[0]
        return _DayNumbers((year, month, 1))
    return _DayNumbers((numbers[0], numbers[1], numbers[2]), order_is_known=begins_with_year)
