"""Find the year, the month and the day where each has a column of its own.

A "part" is one of the keys of `names.TIME_PARTS`, such as "month". The functions judge by the
table's sample of rows, and by fractions of it, so that a few faulty cells do not change the result.
"""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from evworkbench.io.log import ReadLog
from evworkbench.io.phrases import listed, option
from evworkbench.io.table.cells import MONTHS, Kind
from evworkbench.io.table.dates import is_whole_between
from evworkbench.io.table.known_format import TimeColumns
from evworkbench.io.table.names import TIME_PARTS, names_part, names_water_year
from evworkbench.io.table.table import Table
from evworkbench.messages import Diagnostic

_TWO_YEARS = re.compile(r"(\d{4})[-/](\d\d|\d{4})")
# Where the month and the day may stand, counted in columns from the year.
_ARRANGEMENTS = (
    {"year": 0, "month": 1, "day": 2},
    {"year": 0, "month": 2, "day": 1},
    {"year": 0, "month": -1, "day": -2},
    {"year": 0, "month": -2, "day": -1},
    {"year": 0, "month": 1},
    {"year": 0, "month": -1},
)


def spans_two_years(cell: str) -> bool:
    """Return whether a cell names a water year or a winter, such as 1950/51."""
    match = _TWO_YEARS.fullmatch(cell)
    return match is not None and (int(match[2]) - int(match[1])) % 100 == 1


def part_numbers(cells: np.ndarray | Sequence[str]) -> np.ndarray:
    """Return the numbers in the cells of a time column: 3 for "Mar", 1950 for "1950/51", or NaN."""
    cell_of_row, distinct_cells = pd.factorize(np.asarray(cells, dtype=object))
    texts = np.array([_as_number_text(cell) for cell in distinct_cells], dtype=object)
    numbers = pd.to_numeric(texts, errors="coerce").astype(float)
    return np.where(np.isfinite(numbers), numbers, np.nan)[cell_of_row]


def _as_number_text(cell: str) -> str:
    """Rewrite the name of a month, a pair of years or a decimal comma as a plain number."""
    month = MONTHS.get(cell.strip(" .").lower())
    if month is not None:
        return str(month)
    return cell[:4] if spans_two_years(cell) else cell.replace(",", ".")


def whole_fraction(table: Table, column: int, lowest: float, highest: float) -> float:
    """Return the fraction of a column's sample that is whole numbers in a range."""
    return float(np.mean(is_whole_between(table.sample_numbers(column), lowest, highest)))


def could_be_part(table: Table, column: int, part: str) -> bool:
    """Return whether most filled cells of a column are valid as a part such as "month"."""
    filled = [cell for cell in table.sample[column] if cell]
    if part == "month" and table.kinds[column] is Kind.TEXT:
        n_valid = sum(1 for cell in filled if cell.lower().rstrip(".") in MONTHS)
    else:
        limits = TIME_PARTS[part]
        n_valid = is_whole_between(
            table.sample_numbers(column), limits.lowest, limits.highest
        ).sum()
    return bool(n_valid > 0.7 * max(len(filled), 1))


def count_distinct_times(table: Table, columns: Collection[int]) -> int:
    """Return the number of distinct times that some columns give to the rows of the sample."""
    return len(set(zip(*(table.sample[column] for column in columns), strict=True)))


def times_repeat(table: Table, columns: Collection[int]) -> bool:
    """Return whether some columns do not tell the rows apart, so that a finer part is needed."""
    return count_distinct_times(table, columns) < 0.95 * len(table.sample[0])


def last_part_runs_in_order(table: Table, columns: Collection[int]) -> bool:
    """Return whether the last of some columns counts on while the coarser parts stand still.

    `columns` are those of the year, month, day and hour, or of the first two or three of these.
    """
    *coarser_parts, last_part = (part_numbers(table.sample[column]) for column in columns)
    # Write the parts as one number, as in 20240131.
    coarse = np.zeros(len(last_part))
    for part in coarser_parts:
        coarse = 100 * coarse + part
    steps = np.diff(100 * coarse + last_part)

    any_part_moves = np.abs(steps) > 0
    only_last_moves = any_part_moves & (np.diff(coarse) == 0)
    if not only_last_moves.any():
        return False
    # This is 1 if most steps go forward in time, and -1 if the newest row comes first.
    direction = np.sign(np.sign(steps[any_part_moves]).sum())
    is_in_order = np.sign(steps) == direction
    return bool(
        is_in_order[any_part_moves].mean() > 0.85 and is_in_order[only_last_moves].mean() > 0.85
    )


def find_named_part(
    table: Table, columns: list[int], part: str, taken: Collection[int] = ()
) -> int | None:
    """Return the first column, other than those taken, whose name and values suit a part."""
    for column in columns:
        # Equal names, such as mm for both month and minute, were told apart by their position.
        name = re.sub(r" column \d+$", "", table.names[column])
        if column not in taken and names_part(name, part) and could_be_part(table, column, part):
            return column
    return None


def parts_by_name(table: Table, columns: list[int]) -> TimeColumns:
    """Return the columns that are named as the year, and as the month and day if there are any."""
    year = _find_named_year(table, columns)
    if year is None:
        return {}
    time = {"year": year}

    month = find_named_part(table, columns, "month", taken=[year])
    # Beside years that do not repeat, "mm" and "m" are units.
    if month is not None and (times_repeat(table, [year]) or len(table.names[month]) > 2):
        time["month"] = month
    day_part = "day" if "month" in time else "day of year"
    day = find_named_part(table, columns, day_part, taken=time.values())
    if day is not None:
        time[day_part] = day
    return time


def _find_named_year(table: Table, columns: list[int]) -> int | None:
    """Return the column of years. Months go with the calendar year if there is a water year too."""
    not_water_years = [column for column in columns if not names_water_year(table.names[column])]
    year = find_named_part(table, not_water_years, "year")
    if year is not None and find_named_part(table, columns, "month", taken=[year]) is not None:
        return year
    return find_named_part(table, columns, "year")


def stated_parts(table: Table, columns: list[int]) -> TimeColumns:
    """Take the user's columns as the year, month and day, as far as their values suit."""
    if not columns or table.n_columns < 2:
        return {}
    # A year may have two digits only if a month follows.
    earliest_year = 0 if len(columns) > 1 else 1000
    if whole_fraction(table, columns[0], earliest_year, 2500) < 0.9:
        return {}
    time = {"year": columns[0]}
    for part, column in zip(("month", "day"), columns[1:], strict=False):
        if not could_be_part(table, column, part):
            break
        time[part] = column
    return time


def parts_by_position(table: Table, columns: list[int]) -> TimeColumns:
    """In a table without names, find years near the left, and the months and days after them."""
    if table.has_names or table.n_columns < 2:
        return {}
    for position, year in enumerate(columns[:3]):
        if whole_fraction(table, year, 1000, 2500) < 0.9:
            continue
        time = {"year": year}
        for part, column in zip(("month", "day"), columns[position + 1 :], strict=False):
            if not (could_be_part(table, column, part) and times_repeat(table, time.values())):
                break
            time[part] = column

        steps = np.diff(table.sample_numbers(year))
        is_in_order = steps.size > 0 and max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.95
        # Without months after them, numbers are taken for years only if they go in steps of one.
        if is_in_order and ("month" in time or np.median(np.abs(steps)) == 1):
            return time
    return {}


def parts_by_value(
    table: Table, columns: list[int], known: TimeColumns, log: ReadLog
) -> TimeColumns:
    """Find a year, month and day side by side under any names, by the way that they count on.

    The result agrees with the parts that are already `known`.
    """
    if known:
        year_columns = [known["year"]]
    else:
        numeric = [column for column in columns if table.kinds[column] is Kind.NUMBER]
        year_columns = [i for i in numeric if whole_fraction(table, i, 1600, 2200) > 0.9]

    for year in year_columns:
        fitting = []
        for offsets in _ARRANGEMENTS:
            time = {part: year + offset for part, offset in offsets.items()}
            if known.items() <= time.items() and _counts_like_a_date(table, time, columns):
                fitting.append(time)
        if fitting:
            return _choose_arrangement(table, fitting, log)
    return {}


def _counts_like_a_date(table: Table, time: TimeColumns, available: list[int]) -> bool:
    """Return whether the values of some columns behave as a year, a month and perhaps a day."""
    columns = list(time.values())
    leaves_values = len(columns) < table.n_columns
    if not leaves_values or not set(columns) <= set(available):
        return False
    if not all(could_be_part(table, column, part) for part, column in time.items()):
        return False
    if not times_repeat(table, columns[:-1]) or not last_part_runs_in_order(table, columns):
        return False
    # Ranks and quarters count on within a year too, but not to twelve.
    months = set(part_numbers(table.sample[time["month"]]))
    return "day" in time or months >= set(range(1, 13))


def _choose_arrangement(table: Table, fitting: list[TimeColumns], log: ReadLog) -> TimeColumns:
    """Return the most likely of several arrangements, with a warning if its days are few."""

    def last_day(time: TimeColumns) -> float:
        return np.nanmax(part_numbers(table.sample[time["day"]])) if "day" in time else np.inf

    # Twelve "days" in one unchanging "month" are months, each dated on its first.
    time = next((time for time in fitting if last_day(time) > 12), fitting[0])
    if last_day(time) < 28:
        names = listed([table.names[column] for column in time.values()])
        log.add(
            Diagnostic(
                "date_parts_guessed",
                f"{names} were taken for year, month and day from their values. If they are not, "
                f"give {option('time')}.",
            )
        )
    return time
