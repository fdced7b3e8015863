"""Decide which columns give the time.

The result maps roles to columns. The date has one of these forms.

========================================  ==================================================
``date``                                  Text such as 2024-01-31, perhaps with a time of day
``digits``                                A number such as 20240131
``year``, then ``month`` and ``day``      Numbers; or ``year`` and ``day of year``
``decimal year``                          A number such as 1807.0417
``days``, ``seconds``, ``milliseconds``   A count from an epoch
========================================  ==================================================

It may be followed by ``clock`` (23:30), ``hhmm`` (2330) or ``hour``, ``minute`` and ``second``, and
by ``zone``. With a stated `date_format`, the roles are ``text 0``, ``text 1`` and so on.
"""

import re

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.io.log import ReadLog
from evworkbench.io.options import Options
from evworkbench.io.phrases import listed, option, quote
from evworkbench.io.table import date_parts, dates
from evworkbench.io.table.cells import Kind
from evworkbench.io.table.date_text import parse_with_format
from evworkbench.io.table.known_format import TimeColumns
from evworkbench.io.table.names import clearly_names_a_part, name_key, names_time
from evworkbench.io.table.table import Table
from evworkbench.io.table.time_of_day import find_time_of_day
from evworkbench.messages import Diagnostic, note

_ROLES_THAT_GIVE_A_DAY = {"date", "digits", "day", "day of year", "days"}
# Text with a year and another number in it, in whatever language.
_LOOKS_LIKE_DATE = re.compile(
    r"\b(1[6-9]|20)\d\d\D{1,12}\d\d?(?!\d)|\b\d\d?\D{1,16}(1[6-9]|20)\d\d(?!\d)"
)
# The names that the row labels of R and pandas get: none, or one from a later export.
_ROW_LABEL_NAMES = ("column1", "unnamed:0", "rownames", "row.names")


def find_time_columns(
    table: Table, value_columns: list[int], options: Options, log: ReadLog
) -> TimeColumns:
    """Return the columns that give the time, which cannot be among `value_columns`.

    The result is empty if the rows have no time.
    """
    if options.time is not None:
        return _stated_time(table, options, log)
    columns = [column for column in range(table.n_columns) if column not in value_columns]
    if options.date_format and columns:
        return _columns_that_fit_format(table, columns, options.date_format)
    if table.format.time:
        return dict(table.format.time)

    time = _assign_roles(table, columns, log, stated=False)
    if not time:
        time = _years_as_row_labels(table, columns, log)
    if not time:
        _report_unread_time(table, columns, log)
    return time


def _stated_time(table: Table, options: Options, log: ReadLog) -> TimeColumns:
    """Give a role to each of the columns that the user named."""
    columns = [table.find(name) for name in options.time]
    if options.date_format:
        return _as_formatted_text(columns)
    time = _assign_roles(table, columns, log, stated=True)
    unused = [table.names[column] for column in columns if column not in time.values()]
    if unused:
        raise InputError(
            f"{listed(unused)} cannot be read as time. Give {option('date_format')}, such as "
            "'%d/%m/%Y %H:%M', or name the columns in the order year, month, day, hour, minute."
        )
    return time


def _as_formatted_text(columns: list[int]) -> TimeColumns:
    """Return the roles of columns that are to be joined and parsed with a stated format."""
    return {f"text {position}": column for position, column in enumerate(columns)}


def _columns_that_fit_format(table: Table, columns: list[int], date_format: str) -> TimeColumns:
    """Return the first column, or else pair of neighbours, that mostly fits a strftime format."""
    singles = [columns[i : i + 1] for i in range(len(columns))]
    pairs = [columns[i : i + 2] for i in range(len(columns) - 1)]
    for candidate in singles + pairs:
        samples = [np.array(table.sample[column], dtype=object) for column in candidate]
        if parse_with_format(samples, date_format).notna().mean() > 0.5:
            return _as_formatted_text(candidate)
    raise InputError(
        f"No column fits date_format={date_format!r}; line {table.quote_first_row()}. Correct the "
        f"format, or give {option('time')}."
    )


def _assign_roles(table: Table, columns: list[int], log: ReadLog, *, stated: bool) -> TimeColumns:
    """Find the date and the time of day among some columns, which the user may have `stated`."""
    # A column such as 1950/51 names water years or winters. It is used only if there are no dates.
    year_pairs = [i for i in columns if all(map(date_parts.spans_two_years, table.sample[i]))]
    columns = [column for column in columns if column not in year_pairs]
    if year_pairs and not any(table.kinds[column] is Kind.DATE for column in columns):
        example = quote(table.sample[year_pairs[0]][0])
        log.add(note("year_pairs", f"Years such as {example} are dated by their start."))
        return {"year": year_pairs[0]}

    time = _find_date(table, columns, log, stated=stated)
    if time.keys() & _ROLES_THAT_GIVE_A_DAY:
        time |= find_time_of_day(table, time, columns, log, stated=stated)
    return time


def _find_date(table: Table, columns: list[int], log: ReadLog, *, stated: bool) -> TimeColumns:
    """Return the columns of the date: one of whole dates, several of parts, or one of counts."""
    whole = _column_of_dates(table, columns, log, stated=stated)
    # The parts (year, month, day) are recognised by their names, or else by the user's order or
    # their place in the table. If nothing gives a day yet, their values are examined too.
    parts = date_parts.parts_by_name(table, columns)
    if not parts and stated:
        parts = date_parts.stated_parts(table, columns)
    elif not parts:
        parts = date_parts.parts_by_position(table, columns)
    if not (stated or whole or "day" in parts or "day of year" in parts):
        parts = date_parts.parts_by_value(table, columns, parts, log) or parts

    if "month" in parts or "day of year" in parts:
        if "date" not in whole:
            return parts
        # A column of dates may be something else, such as the day of the export. The parts are
        # preferred if they tell many more rows apart.
        n_dates = date_parts.count_distinct_times(table, whole.values())
        n_from_parts = date_parts.count_distinct_times(table, parts.values())
        return parts if n_from_parts > 2 * n_dates else whole
    # Parts that give no more than the year are the last resort.
    return whole or _column_of_counts(table, columns, stated=stated) or parts


def _column_of_dates(
    table: Table, columns: list[int], log: ReadLog, *, stated: bool
) -> TimeColumns:
    """Return the first column of dates, as text or digits, with nearly the most distinct ones."""
    roles = {}
    for column in sorted(columns):
        if table.kinds[column] is Kind.DATE:
            roles[column] = "date"
        elif table.kinds[column] is Kind.NUMBER and _holds_digit_dates(
            table, column, stated=stated
        ):
            roles[column] = "digits"
    if not roles:
        return {}

    n_distinct = {column: len(set(table.sample[column]) - {""}) for column in roles}
    best = next(i for i in roles if n_distinct[i] >= 0.9 * max(n_distinct.values()))
    others = [table.names[column] for column in roles if column != best and n_distinct[column] > 1]
    if others:
        text = f"There are dates in {listed(others)} too. To use them, give {option('time')}."
        log.add(note("other_date_columns", text))
    return {roles[best]: best}


def _holds_digit_dates(table: Table, column: int, *, stated: bool) -> bool:
    """Return whether a column of numbers holds dates such as 195001 or 19500101."""
    # Such dates have from 6 digits (YYYYMM) to 14 (YYYYMMDDhhmmss).
    if date_parts.whole_fraction(table, column, 1e5, 3e13) <= 0.9:
        return False
    numbers = table.sample_numbers(column)
    invalid_fraction = np.isnat(dates.from_digits(numbers)).mean()
    if stated or names_time(table.names[column]):
        return bool(invalid_fraction < 0.4)
    # Under any other name the numbers must include the day, vary, and nearly all be valid.
    has_day = np.nanmedian(numbers) > 1e7
    varies = len(np.unique(numbers)) > 2
    return bool(has_day and varies and table.n_columns > 1 and invalid_fraction < 0.1)


def _column_of_counts(table: Table, columns: list[int], *, stated: bool) -> TimeColumns:
    """Return one column of numbers that count time. Only its name or its place can show that."""
    if table.n_columns < 2:
        return {}
    for column in columns:
        name = table.names[column]
        is_named = stated or names_time(name) or name_key(name) in ("t", "ts", "dt")
        is_first_unnamed = column == 0 and not table.has_names
        if table.kinds[column] is not Kind.NUMBER or not (is_named or is_first_unnamed):
            continue
        numbers = table.sample_numbers(column)
        numbers = numbers[np.isfinite(numbers)]
        if len(np.unique(numbers)) < 2 or not (stated or _is_mostly_in_order(numbers)):
            continue

        could_be_years = numbers.min() >= 1000 and numbers.max() <= 2500
        if could_be_years:
            if np.all(numbers % 1 == 0):
                return {"year": column} if is_named else {}
            steps = np.diff(numbers)
            # Without a name, decimal years must rise in steps of about a quarter or less.
            if is_named or (np.all(steps > 0) and np.median(steps) < 0.3):
                return {"decimal year": column}
        elif is_named and not clearly_names_a_part(name):
            unit = _unit_of_count(numbers, name)
            if unit is not None:
                return {unit: column}
    return {}


def _is_mostly_in_order(numbers: np.ndarray) -> bool:
    """Return whether nine in ten steps go the same way, whether up or down."""
    steps = np.diff(numbers)
    return bool(max(np.mean(steps >= 0), np.mean(steps <= 0)) >= 0.9)


def _unit_of_count(numbers: np.ndarray, name: str) -> str | None:
    """Return the unit in which some numbers count from an epoch, as far as their size shows it."""
    # Day 10,000 of a spreadsheet is in 1927, and day 110,000 in 2201. Smaller numbers may count
    # anything, unless they are named as dates.
    first_day = 366 if "dat" in name.lower() else 10_000
    if numbers.min() > first_day and numbers.max() < 110_000:
        return "days"
    # These ranges are the years 1973 to 2286.
    median = np.median(numbers)
    if 1e8 < median < 1e10:
        return "seconds"
    if 1e11 < median < 1e13:
        return "milliseconds"
    return None


def _years_as_row_labels(table: Table, columns: list[int], log: ReadLog) -> TimeColumns:
    """Return the first column if it holds the row labels of R or pandas, and they are years."""
    if 0 not in columns or table.n_columns < 2 or not table.has_names:
        return {}
    if name_key(table.names[0]) not in _ROW_LABEL_NAMES:
        return {}
    labels = table.sample_numbers(0)
    if not dates.is_whole_between(labels, 1600, 2300).all() or len(set(labels)) < len(labels):
        return {}
    log.add(
        note(
            "row_labels_as_years",
            f"The row labels from {labels.min():.0f} to {labels.max():.0f} were read as years. If "
            f"they only number the rows, give {option('time', 'none')}.",
        )
    )
    return {"year": 0}


def _report_unread_time(table: Table, columns: list[int], log: ReadLog) -> None:
    """Object if a column seems to give times that could not be read, since gaps would be hidden."""
    for column in columns:
        kind = table.kinds[column]
        cells = table.sample[column]
        is_named = names_time(table.names[column]) and kind is not Kind.EMPTY
        looks_like_dates = kind is Kind.TEXT and all(map(_LOOKS_LIKE_DATE.search, cells[:20]))
        if not (is_named or looks_like_dates or kind is Kind.CLOCK) or _rises_evenly(table, column):
            continue

        text = f"Column {quote(table.names[column])} holds {quote(cells[0])}"
        remedy = f"Give {option('time')} and {option('date_format')}"
        if is_named and kind is Kind.TEXT and re.search(r"\d\D+\d", cells[0]):
            raise InputError(
                f"{text} {table.locate(0)}, which is not a known form of date. {remedy}, or "
                f"{option('time', 'none')} to take the rows as they come."
            )
        text += f", which gives no date, so gaps cannot be seen. {remedy}."
        log.add(Diagnostic("time_column_not_read", text))
        return


def _rises_evenly(table: Table, column: int) -> bool:
    """Return whether a column of numbers rises in equal steps, which shows that there is no gap."""
    steps = np.diff(pd.to_numeric(table.cells(column), errors="coerce").astype(float))
    return bool(steps.size and steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.01))
