"""Read a series from a file as it was downloaded, and say what was understood."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.errors import InputError, warn
from evworkbench.io.table.calendar import report_disorder
from evworkbench.io.table.cells import DATE, EMPTY, NUMBER, kind
from evworkbench.io.table.columns import check_one_series, choose_column, numeric_columns
from evworkbench.io.table.index import build_index
from evworkbench.io.table.layout import find_table
from evworkbench.io.table.numbers import read_numbers
from evworkbench.io.table.options import Notes, Options, as_list, listed, option, quote
from evworkbench.io.table.table import Table
from evworkbench.io.table.text import load
from evworkbench.io.table.time import plan_time
from evworkbench.record.stamps import DAY, duration

__all__ = ["read", "read_table"]


def read(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    *,
    time: str | int | Sequence[str | int] | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    encoding: str | None = None,
    header_line: int | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    flagged: str | None = None,
    where: Mapping[str, Any] | str | Sequence[str] | None = None,
    sheet: str | int | None = None,
) -> pd.Series:
    """Read one column of a CSV, text or Excel file as a series in time order.

    The layout is worked out from the file. Each keyword overrides one guess.

    Parameters
    ----------
    path : str or path
        A file of at most 500 MB and 20 million lines. It may be zipped or gzipped.
    column : str or int, optional
        The name of the values, in any letter case and with or without its units, or their place
        counted from 1. Needed if several columns could be meant.
    time : str, int or a list of them, optional
        The column of dates; a date and a time of day; or year, month, day, hour and minute.
        ``"none"`` takes the rows in the file's order.
    separator : str, optional
        One character, or ``"tab"``, ``"space"`` (any run of it) or ``"none"`` (one column).
    decimal : {".", ","}, optional
    thousands : {",", ".", " ", "'"}, optional
    encoding : str, optional
    header_line : int, optional
        The line with the names, counted from 1 as an editor does. 0 if there is none.
    dayfirst : bool, optional
        Whether 01/02/2024 is the first of February.
    date_format : str, optional
        A strftime format for the time columns, joined by spaces.
    missing : str, float or a list of them, optional
        Further numbers or words that mean missing. ``"none"``, alone or in the list, says that
        every other number is real, even one like 999.
    flagged : {"keep", "missing"}, optional
        What to do with numbers that carry a flag, such as ``5.354M``.
    where : dict or "NAME=VALUE", optional
        Keep only the rows with these cells: one station of a file that holds several.
    sheet : str or int, optional
        The name of a workbook's sheet, or its place counted from 1.

    Returns
    -------
    pandas.Series
        Floats, NaN where missing, named after the column. The index is a DatetimeIndex, integers
        named ``"year"``, or a RangeIndex if the file tells no time. ``attrs["source"]`` says what
        was understood: ``file``, ``sha256``, ``column``, ``units``, ``time``, ``first``, ``last``,
        ``step``, ``count``, ``missing``, ``layout``, the sentences in ``notes``, and those of them
        that are ``warnings``.

    Raises
    ------
    InputError
        If the file can be read in more than one way, or holds stray text.

    Warns
    -----
    FitWarning
        For each doubtful guess, such as a number taken for a missing-value code.

    See Also
    --------
    read_table : Every numeric column at once.
    """
    options = Options(
        time=time,
        separator=separator,
        decimal=decimal,
        thousands=thousands,
        encoding=encoding,
        header_line=header_line,
        dayfirst=dayfirst,
        date_format=date_format,
        missing=missing,
        flagged=flagged,
        where=where,
        sheet=sheet,
    )
    frame, source = _read(path, [] if column is None else [column], options, one=True)
    series = frame.iloc[:, 0]
    series.attrs["source"] = source
    return series


def read_table(
    path: str | os.PathLike[str], columns: Sequence[str | int] | None = None, **overrides: Any
) -> pd.DataFrame:
    """Read every numeric column of a file: several stations, or one stretch a column.

    Parameters
    ----------
    path : str or path
    columns : list, optional
        The columns to read. By default, all that hold numbers or nothing, other than times and
        row numbers.
    **overrides
        The keywords of `read`.

    Returns
    -------
    pandas.DataFrame
        Indexed as by `read`. In ``attrs["source"]``, ``column`` and ``units`` are lists.
    """
    wanted = [] if columns is None else as_list(columns)
    frame, source = _read(path, wanted, Options(**overrides), one=False)
    frame.attrs["source"] = source
    return frame


def _read(
    path: str | os.PathLike[str], wanted: list[Any], options: Options, one: bool
) -> tuple[pd.DataFrame, dict[str, Any]]:
    notes = Notes()
    lines, checksum = load(path, options, notes)
    table = _rows_where(find_table(lines, options, notes), options.where)
    columns = [table.find(name) for name in wanted]
    plan = plan_time(table, options, [i for i in columns if table.kinds[i] != DATE], notes)
    times = list(plan.values())
    if clash := [table.names[i] for i in columns if i in times]:
        raise InputError(f"{listed(clash)} tells the time. Give the values as {option('column')}.")
    if not columns:
        columns = [choose_column(table, times)] if one else _all_series(table, times, notes)
    table.load(columns + times)
    read = [read_numbers(table, i, options, notes) for i in columns]
    names = [table.names[i] for i in columns]
    frame = pd.DataFrame(np.column_stack([values for values, _ in read]), columns=names)
    if frame.isna().all(axis=None):
        reason = "".join(f" {doubt}" for doubt in notes.doubts)
        raise InputError(
            f"Every value of {listed(names)} is missing. Choose another column.{reason}"
        )
    if plan:
        frame.index = build_index(table, plan, options, notes)
    check_one_series(table, frame, columns + times, notes)
    if plan:
        frame = _in_time_order(frame, table, times, notes)
    units = [unit or table.units[i] for i, (_, unit) in zip(columns, read, strict=True)]
    if one:
        _quote_legend(table, names[0], notes)
    source = {
        "file": Path(path).name,
        "sha256": checksum,
        "column": names[0] if one else names,
        "units": units[0] if one else units,
        "time": [table.names[i] for i in times],
        **_extent(frame),
        "layout": notes.layout,
    }
    source["notes"] = list(dict.fromkeys([_summary(source), *notes.said]))
    source["warnings"] = list(warn(notes.doubts))
    return frame, source


def _all_series(table: Table, times: list[int], notes: Notes) -> list[int]:
    """The columns of numbers, and the named ones that look empty: none may go unnoticed."""
    named = {i for i, name in enumerate(table.names) if not re.fullmatch(r"column \d+", name)}
    named -= set(times)
    found = {*numeric_columns(table, times), *(i for i in named if table.kinds[i] == EMPTY)}
    if unused := [table.names[i] for i in sorted(named - found)]:
        notes.say(
            f"These columns were not taken for series: {listed(unused, 10)}. To choose the "
            "columns, repeat --column."
        )
    return sorted(found)


def _rows_where(table: Table, where: dict[Any, str]) -> Table:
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
    empty, columns = frame.isna().all(axis=1).to_numpy(), table.load(times)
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


def _extent(frame: pd.DataFrame) -> dict[str, Any]:
    """The first and last time with a value, the usual step between values, and their number."""
    seen = frame.notna().to_numpy()
    index = frame.index[seen.any(axis=1)].unique()
    first = last = step = None
    if isinstance(index, pd.DatetimeIndex):
        clock = index.tz_localize(None)
        if (clock == clock.normalize()).all():
            first, last = (stamp.date().isoformat() for stamp in index[[0, -1]])
        else:
            precision = "seconds" if clock.second.to_numpy().any() else "minutes"
            first, last = (stamp.isoformat(" ", precision) for stamp in index[[0, -1]])
        if len(index) > 1:
            seconds = np.quantile(np.diff(index.asi8), 0.5, method="lower") / 1e6
            by_calendar = {
                "1 month": 28 <= seconds / DAY <= 31,
                "1 year": 300 < seconds / DAY < 430,
            }
            step = next(compress(by_calendar, by_calendar.values()), duration(seconds))
    elif index.name == "year":
        first, last = str(index[0]), str(index[-1])
        years = int(np.median(np.diff(index))) if len(index) > 1 else 1
        step = "1 year" if years == 1 else f"{years} years"
    counts = {"count": int(seen.sum()), "missing": int((~seen).sum())}
    return {"first": first, "last": last, "step": step} | counts


def _summary(source: dict[str, Any]) -> str:
    start = (
        f"Read {source['count']:,} values of {listed(as_list(source['column']), 5)} "
        f"from {quote(source['file'], 120)}, with {source['missing']:,} missing"
    )
    if not source["time"]:
        return f"{start}. No column gives the time, so the rows are taken as evenly spaced."
    step = f", usually {source['step']} apart" if source["step"] else ""
    return (
        f"{start}: {source['first']} to {source['last']}{step}. "
        f"The time is from {listed(source['time'])}."
    )
