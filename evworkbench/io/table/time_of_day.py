"""Find the columns that add a time of day, and its zone, to a date.

Each function returns columns by their role, as `time_columns` describes. `free` lists the columns
that have no role yet, and `stated` says that the user named the columns as the time.
"""

import re

import numpy as np

from evworkbench.io.log import ReadLog
from evworkbench.io.phrases import quote
from evworkbench.io.table.cells import Kind, kind_of
from evworkbench.io.table.date_parts import (
    could_be_part,
    find_named_part,
    last_part_runs_in_order,
    times_repeat,
    whole_fraction,
)
from evworkbench.io.table.known_format import TimeColumns
from evworkbench.io.table.names import bare_key
from evworkbench.io.table.table import Table
from evworkbench.io.table.zones import ZONE_HOURS
from evworkbench.messages import note

# Minutes or seconds other than 00, as in "00:30", or an hour other than 0, as in "10:00".
_NOT_MIDNIGHT = re.compile(r":(?!00)\d\d|[1-9]0?:")
# These match `_NOT_MIDNIGHT` although the time may be midnight: "12:00:00 AM", and the offset from
# UTC in "00:00:00+01:00".
_TWELVE_AM = re.compile(r"\b12(:00){1,2}(\.0+)?\s*a\.?m", re.IGNORECASE)
_OFFSET_AFTER_CLOCK = re.compile(r"(?<=:00)(\.0+)?\s*(UTC|GMT)?[-+]\d\d?:\d\d$")
_NUMERIC_CLOCK_NAME = re.compile(r"(time|hhmm|hrmn|uhrzeit)(utc|gmt|lst)?")
_LONGEST_ABBREVIATION = 3  # as in "min" and "sec"
_MAX_FIXED_TIMES = 2  # such as one hour of observation in winter and another in summer


def find_time_of_day(
    table: Table, date: TimeColumns, columns: list[int], log: ReadLog, *, stated: bool
) -> TimeColumns:
    """Return those of `columns` that complete a date. `stated` says that the user listed them."""
    free = [column for column in columns if column not in date.values()]
    if "date" in date and any(_has_time_of_day(cell) for cell in table.sample[date["date"]]):
        return _find_zone(table, free)  # The dates have their own times of day.

    time = _find_clock(table, date, free, log, stated=stated)
    if not time:
        time = _find_hour_minute_second(table, date, free, stated=stated)
    if not time:
        return {}
    return time | _find_zone(table, free)


def _has_time_of_day(cell: str) -> bool:
    """Return whether a date is written with a time other than midnight."""
    without_offset = _OFFSET_AFTER_CLOCK.sub("", cell)
    return _NOT_MIDNIGHT.search(_TWELVE_AM.sub("", without_offset)) is not None


def _find_zone(table: Table, free: list[int]) -> TimeColumns:
    """Return the first column that holds only the names of time zones.

    A column with blank cells counts only if its zone changes, since ignoring it would then misplace
    times. With a single name it may be a flag, such as "EST" for an estimated value.
    """
    for column in free:
        cells = set(table.sample[column])
        names = cells - {""}
        if not names <= ZONE_HOURS.keys():
            continue
        zone_changes = len({ZONE_HOURS[name] for name in names}) > 1
        if zone_changes or "" not in cells:
            return {"zone": column}
    return {}


def _find_clock(
    table: Table, date: TimeColumns, free: list[int], log: ReadLog, *, stated: bool
) -> TimeColumns:
    """Return one column that gives the whole time of day, as 23:30, as 2330 or as 23.

    A time of day is needed if the user asked for it, or if the dates alone do not tell the rows
    apart. Otherwise only a complete column like 23:30, next to the date, is taken.
    """
    is_needed = stated or times_repeat(table, date.values())
    for column in free:
        name = table.names[column]
        is_beside_date = abs(column - max(date.values())) == 1
        if table.kinds[column] is Kind.CLOCK and (is_needed or is_beside_date):
            if is_needed or all(kind_of(cell) is Kind.CLOCK for cell in table.sample[column]):
                return {"clock": column}
            text = f"{quote(name)} is empty on some rows, so only dates were used."
            log.add(note("time_of_day_incomplete", text))
        elif is_needed and _is_numeric_clock(table, column):
            return {"hhmm": column} if _has_minutes(table, column) else {"hour": column}
    return {}


def _has_minutes(table: Table, column: int) -> bool:
    """Return whether a column of numbers has times such as 2330, which cannot be hours."""
    numbers = table.sample_numbers(column)
    beyond_hours = numbers[(numbers > 24) & (numbers <= 2400)]
    # Codes for a missing time, such as 99 and 999, have no valid minute and so do not count.
    return bool(np.any(beyond_hours % 100 < 60))


def _is_numeric_clock(table: Table, column: int) -> bool:
    """Return whether a column is named as the time, and holds whole numbers up to 2400."""
    is_named = _NUMERIC_CLOCK_NAME.fullmatch(bare_key(table.names[column])) is not None
    return is_named and whole_fraction(table, column, 0, 2400) > 0.9


def _find_hour_minute_second(
    table: Table, date: TimeColumns, free: list[int], *, stated: bool
) -> TimeColumns:
    """Return the columns of the hour, the minute and the second, as far as the file has them."""
    time: TimeColumns = {}
    previous = max(date.values())
    for part in ("hour", "minute", "second"):
        # A finer part is needed while the parts so far do not tell the rows apart.
        is_needed = stated or times_repeat(table, [*date.values(), *time.values()])
        column = find_named_part(table, free, part, taken=time.values())
        if column is None and is_needed:
            unused = [i for i in free if i not in time.values() and (stated or i > previous)]
            if unused and _is_part_by_position(table, unused[0], part, date, stated=stated):
                column = unused[0]
        if column is None:
            break
        # Where the rows are told apart already, "h" or "min" is as likely a height or a minimum.
        if not is_needed:
            follows_previous = column == previous + 1
            if not follows_previous or not _is_clearly_time(table, column):
                break
        time[part] = column
        previous = column
    return time


def _is_part_by_position(
    table: Table, column: int, part: str, date: TimeColumns, *, stated: bool
) -> bool:
    """Return whether the next column is a part of the time, although its name does not say so.

    Suitable values are enough if the user listed the column, or if the table has no names. A name
    that is not recognised may be that of a measurement, or "hour" in another language. Such a
    column is taken only as the hour after the columns of year, month and day, and only if it runs
    in order within each day, as 0, 6, 12, 18 does and a measurement does not.
    """
    if not could_be_part(table, column, part):
        return False
    if stated:
        return True
    if column == table.n_columns - 1:
        return False  # The last column is left for the values.
    if not table.has_names:
        return True
    follows_day = part == "hour" and "day" in date and column == max(date.values()) + 1
    return follows_day and last_part_runs_in_order(table, [*date.values(), column])


def _is_clearly_time(table: Table, column: int) -> bool:
    """Return whether a part has its name spelt out, or too few values to be a measurement."""
    is_spelt_out = len(table.names[column]) > _LONGEST_ABBREVIATION
    has_few_values = len(set(table.sample[column])) <= _MAX_FIXED_TIMES
    return is_spelt_out or has_few_values
