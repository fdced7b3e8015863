"""From a table of text to the series in it: the columns, their numbers and their times."""

import re
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.io.options import Column, Notes, Options, listed, option, quote
from evworkbench.io.table.calendar import report_disorder
from evworkbench.io.table.cells import DATE, EMPTY, NUMBER, kind
from evworkbench.io.table.columns import all_series, check_one_series, choose_column
from evworkbench.io.table.flags import apply_flags
from evworkbench.io.table.index import build_index
from evworkbench.io.table.numbers import holds_long_floats, read_numbers
from evworkbench.io.table.ragged import check_cut_numbers, check_glued_codes
from evworkbench.io.table.sides import refuse_other_times
from evworkbench.io.table.table import Table
from evworkbench.io.table.time import plan_time
from evworkbench.io.table.wide import unfolded


@dataclass
class Reading:
    """The series in a file, with what else is known of them."""

    frame: pd.DataFrame
    units: dict[str, str | None]
    time: list[str]
    flags: dict[str, list[str]]
    station: str | None
    notes: Notes


def read_series(
    table: Table, wanted: list[Column], options: Options, one: bool, notes: Notes
) -> Reading:
    """The wanted columns, or without any the only series (``one``) or all of them."""
    table = _rows_where(table, options.where)
    if one and not wanted and options.time is None:
        table = unfolded(table, notes) or table
    if one and not wanted and table.format.column:
        wanted = [table.format.column]
    columns = list(dict.fromkeys(table.find(name) for name in wanted))
    plan = plan_time(table, options, [i for i in columns if table.kinds[i] != DATE], notes)
    times = list(plan.values())
    if clash := [table.names[i] for i in columns if i in times]:
        raise InputError(f"{listed(clash)} tells the time. Give the values as {option('column')}.")
    if not columns:
        columns = [choose_column(table, times)] if one else all_series(table, times, notes)
    floats = [i for i in columns if holds_long_floats(table, i, options)]
    table.load([i for i in columns + times if i not in floats], floats)
    if plan and options.time is None and not table.format.time:
        refuse_other_times(table, columns, times)
    values, units = {}, {}
    for i in columns:
        check_glued_codes(table, i, notes)
        if options.decimal != ".":
            check_cut_numbers(table, i, notes)
        name = table.names[i]
        values[name], unit = read_numbers(table, i, options, notes)
        units[name] = unit or table.units[i]
    frame = pd.DataFrame(values, build_index(table, plan, options, notes) if plan else None)
    check_one_series(table, frame, columns + times, notes)
    flags = apply_flags(table, frame, options, notes)
    if plan:
        frame = _in_time_order(frame, table, times, notes)
    if one:
        _quote_legend(table, frame.columns[0], notes)
    time = [table.names[i] for i in times]
    return Reading(frame, units, time, flags, table.format.station, notes)


def _rows_where(table: Table, where: dict[Column, str]) -> Table:
    for name, value in where.items():
        cells = pd.Series(table.load([table.find(name)])[0], dtype=object).str.strip()
        keep = (cells == value).to_numpy()
        if not keep.any():
            known = listed(list(cells.unique()), 10)
            raise InputError(f"No row has {value!r} in column {name!r}. It holds {known}.")
        table = replace(table, rows=list(compress(table.rows, keep)), lines=table.lines[keep])
    return table


def _in_time_order(
    frame: pd.DataFrame, table: Table, times: list[int], notes: Notes
) -> pd.DataFrame:
    unread = np.flatnonzero(frame.index.isna())
    empty, columns = frame.isna().to_numpy().all(axis=1), table.load(times)
    for row in unread:
        cells = [column[row] for column in columns]
        # Tables with 31 days in every month leave the days that do not exist without a value.
        if not (empty[row] and all(kind(cell) in (EMPTY, NUMBER, DATE) for cell in cells)):
            stamp = " ".join(map(str.strip, cells)).strip()
            fault = f"{quote(stamp)} is not a valid date or time" if stamp else "the time is absent"
            raise InputError(
                f"On line {table.lines[row]}, {fault}. Correct or delete that line, or give "
                f"{option('time')}, {option('date_format')} or dayfirst= (--dayfirst)."
            )
    if unread.size:
        notes.say(
            f"{unread.size} row(s) with no value and no valid time were skipped, the first on "
            f"line {table.lines[unread[0]]}."
        )
        frame = frame[frame.index.notna()]
    if isinstance(frame.index, pd.DatetimeIndex):
        frame.index = frame.index.as_unit("us").rename("time")
    else:
        frame.index = frame.index.astype("int64")
    if frame.index.is_monotonic_increasing:
        return frame
    if frame.index.is_monotonic_decreasing:
        notes.say("The file lists the newest row first. The rows were put in time order.")
        return frame.iloc[::-1]
    report_disorder(frame.index, np.delete(table.lines, unread), notes)
    return frame.sort_index(kind="stable")


def _quote_legend(table: Table, name: str, notes: Notes) -> None:
    """Pass on what the lines above the table say of the column: often that it is in tenths."""
    legend = re.compile(rf"[#\s\d-]{{0,12}}({re.escape(name)}\s*[=:]\s*\S.*)")
    if found := next(filter(None, map(legend.match, table.preamble)), None):
        notes.say(f"The file says: {quote(found[1].rstrip('; '), 200)}.")
