"""Build the index from the columns that give the time. `time_columns` describes their roles."""

import numpy as np
import pandas as pd

from evworkbench.io.log import ReadLog
from evworkbench.io.options import Options
from evworkbench.io.phrases import quote
from evworkbench.io.table import date_text, dates
from evworkbench.io.table.date_parts import part_numbers
from evworkbench.io.table.known_format import TimeColumns
from evworkbench.io.table.names import TIME_PARTS, names_water_year
from evworkbench.io.table.table import Table
from evworkbench.io.table.water_years import calendar_years
from evworkbench.io.table.zones import index_with_zones
from evworkbench.messages import Diagnostic

_SECONDS_PER_PART = {"hour": 3600, "minute": 60, "second": 1}


def build_index(table: Table, time: TimeColumns, options: Options, log: ReadLog) -> pd.Index:
    """Return the time of each row, with NaT (or NaN among years) where it is invalid."""
    if options.date_format:
        return date_text.parse_with_format(table.load(list(time.values())), options.date_format)
    if list(time) == ["year"]:
        years = _numbers(table, time["year"])
        is_year = dates.is_whole_between(years, -999_999, 999_999)
        return pd.Index(np.where(is_year, years, np.nan), name="year")

    zones = None
    if time.get("date") in table.parsed:
        stamps = table.parsed[time["date"]]
    elif "date" in time:
        cells = table.cells(time["date"])
        stamps, zones = date_text.parse_dates(cells, table.line_numbers, options, log)
    elif "year" in time:
        stamps = _dates_from_parts(table, time, log)
    else:
        stamps = _dates_from_one_number(table, time, log)

    if "clock" in time:
        seconds, zones = date_text.parse_times_of_day(table.cells(time["clock"]))
        stamps = dates.add_seconds(stamps, seconds)
    for part, numbers in _clock_parts(table, time).items():
        is_valid = (numbers >= 0) & (numbers <= TIME_PARTS[part].highest)
        seconds = np.where(is_valid, _SECONDS_PER_PART[part] * numbers, np.nan)
        stamps = dates.add_seconds(stamps, seconds)
    if "zone" in time:
        zones = table.cells(time["zone"])
    return index_with_zones(stamps, zones, table.line_numbers, log)


def _numbers(table: Table, column: int) -> np.ndarray:
    """Return the numbers in a time column."""
    return part_numbers(table.cells(column))


def _dates_from_parts(table: Table, time: TimeColumns, log: ReadLog) -> np.ndarray:
    """Return the dates that a year gives together with a month and day, or a day of the year."""
    name = table.names[time["year"]]
    years = dates.add_century(_numbers(table, time["year"]), log)
    if "month" in time:
        months = _numbers(table, time["month"])
        days = _numbers(table, time["day"]) if "day" in time else 1
        return dates.from_parts(calendar_years(years, months, days, name, log), months, days)

    if names_water_year(name):
        text = f"The days of each {quote(name)} were counted from 1 January of that year."
        log.add(Diagnostic("water_year_days_from_january", text))
    days_after_new_year = _numbers(table, time["day of year"]) - 1
    new_year = dates.from_parts(years, 1, 1)
    stamps = dates.add_seconds(new_year, dates.SECONDS_PER_DAY * days_after_new_year)
    return np.where(pd.DatetimeIndex(stamps).year == years, stamps, dates.NOT_A_TIME)


def _dates_from_one_number(table: Table, time: TimeColumns, log: ReadLog) -> np.ndarray:
    """Return the dates that are given as digits, as decimal years, or as a count from an epoch."""
    role, column = next(iter(time.items()))
    numbers = _numbers(table, column)
    if role == "digits":
        return dates.from_digits(numbers)
    if role == "decimal year":
        return dates.from_decimal_years(numbers)
    meaning = "a spreadsheet's day numbers" if role == "days" else f"{role} since 1970 (UTC)"
    text = f"The numbers in {quote(table.names[column])} were read as {meaning}."
    log.add(Diagnostic("time_read_as_count", text))
    return dates.from_count(numbers, unit=role)


def _clock_parts(table: Table, time: TimeColumns) -> dict[str, np.ndarray]:
    """Return the hours, minutes and seconds that are given as numbers."""
    if "hhmm" in time:
        hours, minutes = np.divmod(_numbers(table, time["hhmm"]), 100)
        return {"hour": hours, "minute": minutes}
    return {part: _numbers(table, time[part]) for part in _SECONDS_PER_PART if part in time}
