"""Read the series in a table of text: choose the columns, and convert their numbers and times."""

import re

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.io.log import ReadLog
from evworkbench.io.options import Column, Options
from evworkbench.io.phrases import listed, option, quote
from evworkbench.io.reading import Reading
from evworkbench.io.table.alignment import check_attached_codes
from evworkbench.io.table.cells import Kind, kind_of
from evworkbench.io.table.columns import all_value_columns, check_one_series, only_value_column
from evworkbench.io.table.cut_numbers import check_column_for_cut_numbers
from evworkbench.io.table.flags import apply_flags
from evworkbench.io.table.folded import unfold
from evworkbench.io.table.index import build_index
from evworkbench.io.table.known_format import TimeColumns
from evworkbench.io.table.numbers import has_plain_floats, read_numbers
from evworkbench.io.table.order import in_time_order
from evworkbench.io.table.side_by_side import refuse_times_of_other_table
from evworkbench.io.table.table import Table
from evworkbench.io.table.time_columns import find_time_columns
from evworkbench.messages import note


def select_rows(table: Table, conditions: dict[Column, str]) -> Table:
    """Return the table with only those rows that have the given text in some columns."""
    applied: list[str] = []
    for name, value in conditions.items():
        cells = pd.Series(table.cells(table.find(name)), dtype=object).str.strip()
        rows = np.flatnonzero(cells == value)
        if not rows.size:
            present = listed(list(cells.unique()), 10)
            if applied:
                raise InputError(
                    f"No row with {' and '.join(applied)} has {value!r} in column {name!r}. In "
                    f"those rows it holds {present}."
                )
            raise InputError(f"No row has {value!r} in column {name!r}. It holds {present}.")
        table = table.take(rows)
        applied.append(f"{value!r} in column {name!r}")
    return table


def read_series(
    table: Table, requested: list[Column], options: Options, log: ReadLog, *, one_series: bool
) -> Reading:
    """Read some columns of a table as series in time order.

    Parameters
    ----------
    table : Table
        The table.
    requested : list
        The columns that the user named, if any.
    options : Options
        The user's overrides.
    log : ReadLog
        Receives the decisions.
    one_series : bool
        Whether, if no column is named, to read the only series of the table and not all of them.

    Returns
    -------
    Reading
        The series.
    """
    if one_series and options.time is None:
        # One series may be spread over a column for each month or day. If so, it is rearranged to
        # have one value in each row, and the name that was requested is no longer a column.
        unfolded = unfold(table, requested[0] if requested else None, options, log)
        if unfolded is not None:
            table = unfolded
            requested = []
    if one_series and not requested and table.format.default_column:
        requested = [table.format.default_column]

    value_columns, time = _choose_columns(table, requested, options, log, one_series=one_series)
    time_columns = list(time.values())
    _preload(table, value_columns, time, options)
    is_time_guessed = bool(time) and options.time is None and not table.format.time
    if is_time_guessed:
        # A sheet may hold several tables side by side, each with its own column of times.
        refuse_times_of_other_table(table, value_columns, time_columns)

    values = {}
    units = {}
    for column in value_columns:
        # A code that is written directly after a number would be read as its last digit.
        check_attached_codes(table, column, log)
        if options.decimal != ".":
            # In a comma-separated file, a decimal comma cuts a number such as 2,5 into two fields.
            check_column_for_cut_numbers(table, column, log)
        numbers = read_numbers(table, column, options, log)
        values[table.names[column]] = numbers.values
        units[table.names[column]] = numbers.unit or table.units[column]

    frame = pd.DataFrame(values, index=build_index(table, time, options, log) if time else None)
    check_one_series(table, frame.index, value_columns + time_columns, options, log)
    # The provider's quality flags are matched by row, so this must precede any sorting. The result
    # lists the flagged values by time, and so stays valid afterwards.
    flags = apply_flags(table, frame, options, log)
    if time:
        frame = _order_by_time(frame, table, time_columns, log)
    if one_series:
        _quote_legend(table, frame.columns[0], log)
    return Reading(
        frame=frame,
        units=units,
        time_columns=[table.names[column] for column in time_columns],
        log=log,
        flags=flags,
        station=table.format.station,
        years=table.format.years,
    )


def _choose_columns(
    table: Table, requested: list[Column], options: Options, log: ReadLog, *, one_series: bool
) -> tuple[list[int], TimeColumns]:
    """Return the positions of the value columns, and of each part of the time, such as "date"."""
    value_columns = list(dict.fromkeys(table.find(name) for name in requested))
    # A requested column of dates stays a candidate for the time, so that the error below is clear.
    not_time = [column for column in value_columns if table.kinds[column] is not Kind.DATE]
    time = find_time_columns(table, not_time, options, log)
    time_columns = list(time.values())

    in_both_roles = [table.names[column] for column in value_columns if column in time_columns]
    if in_both_roles:
        raise InputError(
            f"{listed(in_both_roles)} gives the time. Give the values as {option('column')}."
        )
    if value_columns:
        return value_columns, time
    if one_series:
        return [only_value_column(table, time_columns)], time
    return all_value_columns(table, time_columns, log), time


def _preload(table: Table, value_columns: list[int], time: TimeColumns, options: Options) -> None:
    """Load the columns in one pass, and let the parser convert those that are plainly written."""
    floats = [column for column in value_columns if has_plain_floats(table, column, options)]
    dates = []
    if "date" in time and table.has_iso_dates(time["date"]):
        dates = [time["date"]]
    table.preload([*value_columns, *time.values()], floats=floats, dates=dates)


def _order_by_time(
    frame: pd.DataFrame, table: Table, time_columns: list[int], log: ReadLog
) -> pd.DataFrame:
    """Drop the rows that have neither a time nor a value, and put the others in time order."""
    line_numbers = table.line_numbers
    has_time = frame.index.notna()
    if not has_time.all():
        _check_rows_without_time(frame, table, time_columns, log)
        frame = frame[has_time]
        line_numbers = line_numbers[has_time]

    if isinstance(frame.index, pd.DatetimeIndex):
        frame.index = frame.index.as_unit("us").rename("time")
    else:
        frame.index = frame.index.astype("int64")
    return in_time_order(frame, lambda row: f"on line {line_numbers[row]}", log)


def _check_rows_without_time(
    frame: pd.DataFrame, table: Table, time_columns: list[int], log: ReadLog
) -> None:
    """Raise an InputError for a row whose time is invalid, unless nothing is lost with that row.

    A table with 31 days in every month leaves the days that do not exist without a value.
    """
    rows = np.flatnonzero(frame.index.isna())
    has_value = frame.notna().to_numpy().any(axis=1)
    columns = table.load(time_columns)
    for row in rows:
        cells = [column[row].strip() for column in columns]
        # A day that does not exist is written as numbers or as a date. Words or a time of day in
        # the time columns suggest a damaged or misaligned row, whose value may be elsewhere.
        looks_damaged = any(kind_of(cell) in (Kind.TEXT, Kind.CLOCK) for cell in cells)
        if has_value[row] or looks_damaged:
            stamp = " ".join(cells).strip()
            fault = f"{quote(stamp)} is not a valid date or time" if stamp else "the time is absent"
            raise InputError(
                f"On line {table.line_numbers[row]}, {fault}. Correct or delete that line, or give "
                f"{option('time')}, {option('date_format')} or {option('dayfirst')}."
            )
    log.add(
        note(
            "empty_rows_skipped",
            f"{rows.size} row(s) with no value and no valid time were skipped, the first "
            f"{table.locate(rows[0])}.",
            count=int(rows.size),
        )
    )


def _quote_legend(table: Table, name: str, log: ReadLog) -> None:
    """Pass on what the lines above the table say about a column, often that it is in tenths."""
    # For the column RH, this matches "# RH = Daily precipitation (in 0.1 mm)" or "24-28 RH : ...".
    # Up to 12 characters of comment marks or column positions may precede the name.
    legend = re.compile(rf"[#\s\d-]{{0,12}}({re.escape(name)}\s*[=:]\s*\S.*)")
    for line in table.preamble:
        match = legend.match(line)
        if match:
            log.add(note("column_legend", f"The file says: {quote(match[1].rstrip('; '), 200)}."))
            return
