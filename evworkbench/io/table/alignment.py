"""Deal with rows of more or fewer fields than the others, whose values may be in wrong columns."""

from itertools import islice

import numpy as np

from evworkbench.errors import InputError
from evworkbench.io.log import ReadLog
from evworkbench.io.phrases import option, quote
from evworkbench.io.table.cells import Kind, kind_of
from evworkbench.io.table.fields import WORD, split_fields
from evworkbench.io.table.header import Header
from evworkbench.io.table.table import Table
from evworkbench.messages import Diagnostic


def refuse_long_rows(
    rows: list[str], line_numbers: np.ndarray, separator: str, header: Header
) -> None:
    """Raise an InputError if a row has more fields than the table has columns."""
    n_columns = len(header.names)
    for position, row in enumerate(rows):
        if row.count(separator) < n_columns:
            continue
        extra = split_fields(row, separator)[n_columns:]
        # Without names to count the columns by, a flag may follow on some rows only.
        if any(extra) and (header.line_number or Kind.NUMBER in map(kind_of, extra)):
            raise InputError(
                f"Line {line_numbers[position]} has more than the table's {n_columns} field(s): "
                f"{quote(row)}. Correct that line, or give {option('separator')} or "
                f"{option('header_line')}."
            )


def align_spaced_rows(
    rows: list[str], line_numbers: np.ndarray, n_columns: int
) -> tuple[list[str], str]:
    """Make sure that rows which are separated by spaces have each cell in its column.

    Between spaces an empty cell leaves no trace, and would shift the cells to its right. Returns
    the rows and their separator, which is a tab if they had to be cut at fixed positions.
    """
    for position, row in enumerate(rows):
        if len(row.split()) == n_columns:
            continue
        kinds = [kind_of(cell) for cell in split_fields(row, " ")]
        ends_with_remark = len(kinds) >= n_columns and set(kinds[n_columns:]) <= {Kind.TEXT}
        has_only_time = set(kinds) <= {Kind.DATE, Kind.CLOCK}
        if ends_with_remark or has_only_time:
            continue
        aligned_rows = _cut_at_fixed_positions(rows, n_columns)
        if aligned_rows is None:
            raise InputError(
                f"Line {line_numbers[position]} has {len(kinds)} field(s) where other rows have "
                f"{n_columns}: {quote(row)}. Correct that line; write NA for a missing value."
            )
        return aligned_rows, "\t"
    return rows, " "


def _cut_at_fixed_positions(rows: list[str], n_columns: int) -> list[str] | None:
    """Return the rows with tabs between their cells, or None if the columns are not lined up."""
    lengths = [len(row) for row in rows]
    # Lined-up rows are padded with spaces, and are of similar length.
    has_overlong_row = max(lengths) > 4 * np.mean(lengths)
    has_padding = any("  " in row for row in rows)
    if has_overlong_row or not has_padding:
        return None

    # A column is a run of character positions that are not blank in every row.
    characters = np.array([row.encode("ascii", "replace") for row in rows]).view(np.uint8)
    is_used = (characters.reshape(len(rows), max(lengths)) > ord(" ")).any(axis=0)
    edges = np.flatnonzero(np.diff(is_used, prepend=False, append=False))
    spans = edges.reshape(-1, 2).tolist()
    if len(spans) != n_columns:
        return None

    aligned_rows = []
    for row in rows:
        cells = [row[start:stop].strip() for start, stop in spans]
        n_filled = n_columns - cells.count("")
        if n_filled != len(WORD.findall(row)):
            return None
        aligned_rows.append("\t".join(cells))
    return aligned_rows


def check_attached_codes(table: Table, column: int, log: ReadLog) -> None:
    """Warn if some right-aligned whole numbers stick out, since their last digits may be codes.

    For example, a value of 123 that is followed at once by the quality code 4 would read as 1234.
    """
    if table.separator != " " or not all(cell.isdecimal() for cell in table.sample[column]):
        return
    starts, ends = np.array([_word_span(row, column) for row in table.rows]).T
    usual_end = np.bincount(ends).argmax()
    usual_starts = starts[ends == usual_end]
    is_right_aligned = np.ptp(usual_starts) > 0 and ends.min() == usual_end
    # A number that begins further left than any other has merely outgrown its field.
    sticks_out = (ends > usual_end) & (starts >= usual_starts.min())
    if not is_right_aligned or not sticks_out.any():
        return

    first = int(sticks_out.argmax())
    row = table.rows[first]
    had_room_on_the_left = row[: starts[first]].endswith("  ")
    if had_room_on_the_left:
        log.add(
            Diagnostic(
                "codes_attached_to_numbers",
                f"In column {quote(table.names[column])}, {sticks_out.sum()} number(s) stick out "
                f"to the right of the others, first {quote(row[starts[first] : ends[first]])} "
                f"{table.locate(first)}. If they end in codes, put a space before those.",
                count=int(sticks_out.sum()),
            )
        )


def _word_span(row: str, column: int) -> tuple[int, int]:
    """Return where one field of a row begins and ends, or zeros if the row has no such field."""
    word = next(islice(WORD.finditer(row), column, None), None)
    return word.span() if word else (0, 0)
