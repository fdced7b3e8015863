"""Unfold a table that spreads one series over a column for each month, or for each day.

Three shapes are known. A row is a month and the columns are its days; a row is one day of the month
and the columns are the months; or a row is a year and the columns are its months.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.io.log import ReadLog
from evworkbench.io.options import Column, Options
from evworkbench.io.phrases import listed, option
from evworkbench.io.table import dates
from evworkbench.io.table.cells import MONTHS, Kind, kind_of
from evworkbench.io.table.date_parts import could_be_part, find_named_part, part_numbers
from evworkbench.io.table.date_text import parse_dates
from evworkbench.io.table.known_format import KnownFormat, TimeColumns
from evworkbench.io.table.names import bare_key, name_key, without_units
from evworkbench.io.table.table import Table
from evworkbench.messages import Diagnostic, note

_Part = Literal["month", "day"]
_N_COLUMNS = {"month": 12, "day": 31}
# A name such as "Flow01", "day_7" or "12".
_NUMBERED_NAME = re.compile(r"(?P<stem>\D*?)[\s_.-]*(?P<number>\d\d?)\.?")
# Before a number, these say nothing about the quantity.
_GENERIC_STEMS = {"month": ("", "m", "month"), "day": ("", "d", "day", "value")}
# The days that do not exist have no value, or one of at most so many codes for none.
_MAX_FILLER_CODES = 2


class _ColumnSet(NamedTuple):
    """Columns that hold one quantity, and the number of the month or day that each stands for.

    `name` is the stem of their names, such as "Flow", or "value" if they do not name the quantity.
    """

    name: str
    part: _Part
    columns: list[int]
    numbers: list[int]


@dataclass(frozen=True)
class _Folding:
    """How a table folds a series.

    Attributes
    ----------
    across : _ColumnSet
        The columns of values.
    time : dict
        The columns that give the time of a row: "year", with "month" or "day", or else "date".
    row_parts : dict
        The "year" of each row, and its "month" or "day" if it has one.
    """

    across: _ColumnSet
    time: TimeColumns
    row_parts: dict[str, np.ndarray]


def unfold(table: Table, requested: Column | None, options: Options, log: ReadLog) -> Table | None:
    """Return the table with one value in each row, or None if it does not fold a series.

    `requested` may name the quantity, as "Flow" does for the columns "Flow1" to "Flow31". If it is
    anything else, the user wants one of the table's own columns, and None is returned.
    """
    if table.format.time or options.date_format:
        return None
    column_sets = [*_column_sets(table, "day"), *_column_sets(table, "month")]
    if requested is not None:
        if name_key(requested) in map(bare_key, table.names):
            return None
        column_sets = [each for each in column_sets if name_key(each.name) == name_key(requested)]

    foldings = []
    for across in column_sets:
        folding = _find_folding(table, across, options)
        if folding is not None and _is_calendar(table, folding):
            foldings.append(folding)
    if not foldings:
        return None
    quantities = list(dict.fromkeys(folding.across.name for folding in foldings))
    if len(quantities) > 1:
        raise InputError(
            f"The table has a column for each day for {listed(quantities)}. Choose one with "
            f"{option('column')}."
        )
    _report(table, foldings[0], log)
    return _long_table(table, foldings[0])


def _column_sets(table: Table, part: _Part) -> Iterator[_ColumnSet]:
    """Yield each set of numeric columns that has one for every month, or for every day."""
    all_numbers = list(range(1, _N_COLUMNS[part] + 1))
    for column_set in _named_sets(table, part) if table.has_names else _unnamed_sets(table, part):
        kinds = {table.kinds[column] for column in column_set.columns}
        is_numeric = Kind.NUMBER in kinds and kinds <= {Kind.NUMBER, Kind.EMPTY}
        # Numbers that run on beyond the last month or day are ranks, hours or the like.
        if is_numeric and sorted(column_set.numbers) == all_numbers:
            yield column_set


def _named_sets(table: Table, part: _Part) -> list[_ColumnSet]:
    """Group the columns that are named as months, or by a common stem and a number."""
    numbers_by_stem: dict[str, dict[int, int]] = defaultdict(dict)
    for column, name in enumerate(table.names):
        month = MONTHS.get(bare_key(name).rstrip("."))
        match = _NUMBERED_NAME.fullmatch(without_units(name))
        if part == "month" and month is not None:
            numbers_by_stem["value"][column] = month
        elif match and name_key(match["stem"]) in _GENERIC_STEMS[part]:
            numbers_by_stem["value"][column] = int(match["number"])
        elif match and part == "day":
            # Twelve columns such as "gauge1" may be anything, but days are checked by the calendar.
            numbers_by_stem[match["stem"]][column] = int(match["number"])
    return [
        _ColumnSet(stem, part, columns=list(numbers), numbers=list(numbers.values()))
        for stem, numbers in numbers_by_stem.items()
    ]


def _unnamed_sets(table: Table, part: _Part) -> list[_ColumnSet]:
    """Return the last 12 or 31 columns after a year and at most one more. A total may follow."""
    year = _find_year(table, range(min(table.n_columns, 4)))
    if year is None:
        return []
    count = _N_COLUMNS[part]
    column_sets = []
    for start in (year + 2, year + 1):
        if table.n_columns - (start + count) in (0, 1):
            columns = list(range(start, start + count))
            column_sets.append(_ColumnSet("value", part, columns, list(range(1, count + 1))))
    return column_sets


def _find_year(table: Table, columns: range) -> int | None:
    """Return the first of some columns that holds nothing but years."""
    for column in columns:
        if dates.is_whole_between(part_numbers(table.sample[column]), 1000, 2500).all():
            return column
    return None


def _find_folding(table: Table, across: _ColumnSet, options: Options) -> _Folding | None:
    """Find the time of each row in the columns to the left of the values."""
    left = range(across.columns[0])
    row_part = "month" if across.part == "day" else "day"
    year = find_named_part(table, list(left), "year")
    if year is None:
        year = _find_year(table, left[:4])

    if year is not None:
        time = {"year": year}
        # The month or day is known by its name, or by standing between the year and the values.
        column = find_named_part(table, list(left), row_part, taken=[year])
        if column is None and year + 2 == len(left) and could_be_part(table, year + 1, row_part):
            column = year + 1
        if column is not None:
            time[row_part] = column
        row_is_a_year = across.part == "month" and year + 1 == len(left)
        if column is not None or row_is_a_year:
            row_parts = {part: part_numbers(table.cells(i)) for part, i in time.items()}
            return _Folding(across, time, row_parts)

    if across.part == "day":
        for column in left:
            months = _first_days_of_months(table, column, options)
            if months is not None:
                row_parts = {"year": months.year.to_numpy(), "month": months.month.to_numpy()}
                return _Folding(across, {"date": column}, row_parts)
    return None


def _first_days_of_months(table: Table, column: int, options: Options) -> pd.DatetimeIndex | None:
    """Return the dates in a column if, read day first or month first, they begin months.

    A few may be later in their month, as where a record starts.
    """
    if table.kinds[column] is not Kind.DATE:
        return None
    for dayfirst in (True, False) if options.dayfirst is None else (options.dayfirst,):
        trial_log = ReadLog()
        times = parse_dates(
            table.cells(column), table.line_numbers, Options(dayfirst=dayfirst), trial_log
        )
        stamps = pd.DatetimeIndex(times.values)
        if np.mean(stamps.day == 1) > 0.9 and not stamps.hasnans and not trial_log.warnings:
            return stamps
    return None


def _values(table: Table, folding: _Folding) -> np.ndarray:
    """Return the cells of the values, with a row for each row of the table."""
    return np.column_stack(table.load(folding.across.columns))


def _cell_dates(folding: _Folding) -> np.ndarray:
    """Return the date of each cell of the values, which is NaT for a day that does not exist."""
    parts = {part: numbers[:, np.newaxis] for part, numbers in folding.row_parts.items()}
    parts[folding.across.part] = np.array(folding.across.numbers)
    is_water_year = folding.across.part == "month" and folding.across.numbers[0] != 1
    if is_water_year:
        # Its February may be that of another calendar year, so a leap year is assumed here. These
        # dates then only tell which cells exist.
        parts["year"] = np.full_like(parts["year"], 2000)
    return dates.from_parts(parts["year"], parts["month"], parts.get("day", 1))


def _filler_codes(table: Table, folding: _Folding) -> set[str]:
    """Return what stands in the cells of days that do not exist, other than empty cells."""
    cells = _values(table, folding)[np.isnat(_cell_dates(folding))]
    return {cell.strip() for cell in cells if kind_of(cell) is not Kind.EMPTY}


def _months_are_only_assumed(table: Table, folding: _Folding) -> bool:
    """Return whether a row is a year, and the names of its twelve columns are not months."""
    first_name = table.names[folding.across.columns[0]]
    return list(folding.time) == ["year"] and first_name[:3].lower() not in MONTHS


def _is_calendar(table: Table, folding: _Folding) -> bool:
    """Return whether the cells are arranged as a calendar would have them."""
    if len(_filler_codes(table, folding)) > _MAX_FILLER_CODES:
        return False
    if _months_are_only_assumed(table, folding):
        return np.unique(folding.row_parts["year"]).size == len(table.rows)
    # Without the usual names, only the days that do not exist can show that these are days.
    needs_proof = not table.has_names or folding.across.name != "value"
    return not needs_proof or list(folding.time) == ["year"] or np.isnat(_cell_dates(folding)).any()


def _report(table: Table, folding: _Folding, log: ReadLog) -> None:
    """Say that the table was unfolded."""
    if _months_are_only_assumed(table, folding):
        log.add(
            Diagnostic(
                "columns_taken_as_months",
                "The twelve columns after the year were taken for January to December. If they are "
                f"not, choose one with {option('column')}.",
            )
        )
    text = f"The table has a column for each {folding.across.part}, and was read as one series."
    log.add(note("table_unfolded", text))


def _cell_order(folding: _Folding, exists: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the row and the column of each cell that exists, in the order of the file's time."""
    rows, columns = np.nonzero(exists)
    years = folding.row_parts["year"]
    if "day" in folding.time:
        # The rows of one year are read down each month's column in turn.
        year_block = np.cumsum(np.diff(years, prepend=years[0]) != 0)
        order = np.lexsort((rows, columns, year_block[rows]))
        return rows[order], columns[order]

    # If the newest row comes first, so must the last column of each row.
    steps = np.diff(12 * years + folding.row_parts.get("month", 0))
    if np.sum(steps < 0) > np.sum(steps > 0):
        order = np.lexsort((-columns, rows))
        return rows[order], columns[order]
    return rows, columns


def _long_table(table: Table, folding: _Folding) -> Table:
    """Build the table with a row for each value. The columns left of the values are repeated."""
    across = folding.across
    cell_dates = _cell_dates(folding)
    rows, columns = _cell_order(folding, exists=~np.isnat(cell_dates))

    n_left = across.columns[0]
    names = table.names[:n_left]
    cells = [column[rows] for column in table.load(range(n_left))]
    time = dict(folding.time)
    if "date" in time:
        cells[time["date"]] = np.datetime_as_string(cell_dates[rows, columns], unit="D")
    else:
        time = {"year": time["year"], across.part: n_left} | time
        names.append(f"{across.part} of the column")
        cells.append(np.array(across.numbers).astype(str)[columns])
    names.append(across.name)
    cells.append(_values(table, folding)[rows, columns])

    fillers = part_numbers(sorted(_filler_codes(table, folding)))
    known = KnownFormat(
        time=time,
        default_column=across.name,
        declared_codes=[code for code in fillers.tolist() if code != 0],
        units={across.name: table.units[across.columns[0]]},
        station=table.format.station,
    )
    long_rows = zip(*(column.tolist() for column in cells), strict=True)
    long_table = Table.from_cells(names, long_rows, table.line_numbers[rows], known)
    return replace(long_table, preamble=table.preamble)
