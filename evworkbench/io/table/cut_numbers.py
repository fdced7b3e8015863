"""Detect numbers such as 2,345 or 2,5 that a comma-separated file has cut into two fields."""

import re
from collections import Counter

import numpy as np

from evworkbench.errors import InputError
from evworkbench.io.log import ReadLog
from evworkbench.io.phrases import option, quote
from evworkbench.io.table.cells import Kind, kind_of
from evworkbench.io.table.fields import split_fields, spread_sample
from evworkbench.io.table.table import Table
from evworkbench.messages import Diagnostic

_WITH_THOUSANDS_COMMA = re.compile(r"-?[1-9]\d{0,2},\d{3}(\.\d+)?")
_WITH_DECIMAL_COMMA = re.compile(r"-?\d+,\d+")
_PLAIN_NUMBER = re.compile(r"-?\d{1,15}(\.\d+)?")
_REMARK_NAME = re.compile(
    r"(?i)column \d|remar|comment|notes?$|bemerk|kommentar|opmerk|observa[cç]"
)
_FLAG_NAME = re.compile(r"(?i)flag|qualit|status|^code$")
# A column of flags has no more distinct values than this.
_MAX_DISTINCT_FLAGS = 6


def check_rows_for_cut_numbers(rows: list[str], line_numbers: np.ndarray, log: ReadLog) -> None:
    """Compare rows of two lengths. The longer may hold a cut number, which a spare column hides."""
    n_commas = [row.count(",") for row in rows]
    common_counts = sorted(count for count, _ in Counter(n_commas).most_common(2))
    if len(common_counts) < 2:
        return
    short_rows = _sample_with_commas(rows, n_commas, common_counts[0])
    width = max(len(cells) for cells in short_rows.values())
    # A row may also be longer because it ends with a remark.
    long_rows = {
        position: cells
        for position, cells in _sample_with_commas(rows, n_commas, common_counts[1]).items()
        if len(cells) > width and kind_of(cells[-1]) is not Kind.TEXT
    }
    if not long_rows:
        return

    for column in range(width):
        rejoined = [",".join(cells[column : column + 2]) for cells in long_rows.values()]
        short_cells = [cells[column] for cells in short_rows.values() if column < len(cells)]
        uncut = [cell for cell in short_cells if _PLAIN_NUMBER.fullmatch(cell)]
        if not uncut:
            continue
        text = (
            f"Line {line_numbers[min(long_rows)]} has more fields than line "
            f"{line_numbers[min(short_rows)]}, and {quote(rejoined[0])} in it may be one number "
            "cut at its comma. If so, put such numbers in quotes. If not, give every row the same "
            "number of fields."
        )
        like_thousands = all(_WITH_THOUSANDS_COMMA.fullmatch(number) for number in rejoined)
        if like_thousands and _continue_above_a_thousand(rejoined, uncut):
            raise InputError(text)

        uncut_are_whole = "." not in "".join(uncut)
        like_decimals = uncut_are_whole and all(map(_WITH_DECIMAL_COMMA.fullmatch, rejoined))
        # One short row among many is only a download that was cut off.
        enough_short_rows = len(short_rows) > len(long_rows) / 100
        if column == width - 1 and enough_short_rows and (like_thousands or like_decimals):
            log.add(Diagnostic("rows_with_cut_numbers", text))


def _sample_with_commas(rows: list[str], n_commas: list[int], count: int) -> dict[int, list[str]]:
    """Return the fields of a sample of the rows that have `count` commas, by their position."""
    positions = np.flatnonzero(np.equal(n_commas, count)).tolist()
    return {row: split_fields(rows[row], ",") for row in spread_sample(positions, 200)}


def _continue_above_a_thousand(rejoined: list[str], uncut: list[str]) -> bool:
    """Return whether the rejoined numbers look like the large values of the same column.

    If "1,204" stands among 870 and 955, it is more likely to be 1204 than a value of 1. So the
    uncut numbers must stop below 1000, and reach far above the digits before the comma.
    """
    leading_digits = np.median([abs(int(number.partition(",")[0])) for number in rejoined])
    largest_uncut = np.abs(np.array(uncut, dtype=float)).max()
    return bool(5 * leading_digits < largest_uncut < 1000)


def check_column_for_cut_numbers(table: Table, column: int, log: ReadLog) -> None:
    """Check whether the decimals of a column fill the next one, meant for remarks or flags."""
    if table.separator != "," or not table.has_names or column + 1 == table.n_columns:
        return
    pairs = zip(table.sample[column], table.sample[column + 1], strict=True)
    rejoined = [f"{whole},{decimals}" for whole, decimals in pairs if whole and decimals]
    in_most_rows = len(rejoined) > len(table.sample[column]) / 2
    if not in_most_rows or not all(_WITH_DECIMAL_COMMA.fullmatch(number) for number in rejoined):
        return

    text = (
        f"In column {quote(table.names[column])} and the next, {quote(rejoined[0])} may be one "
        "number cut at its decimal comma. If so, save the file with semicolons between the "
        f"columns. If the numbers are whole, give {option('decimal', '.')}."
    )
    next_name = table.names[column + 1]
    n_distinct = len({number.partition(",")[2] for number in rejoined})
    if _REMARK_NAME.match(next_name) and n_distinct > 1:
        raise InputError(text)
    if _FLAG_NAME.search(next_name) and n_distinct > min(_MAX_DISTINCT_FLAGS, len(rejoined) / 2):
        log.add(Diagnostic("column_with_cut_numbers", text))
