"""Handle tables that stand side by side in one sheet, each with its own times."""

import re
from collections.abc import Sequence

import numpy as np

from evworkbench.errors import InputError
from evworkbench.io.options import Column
from evworkbench.io.phrases import listed, option
from evworkbench.io.table.cells import Kind
from evworkbench.io.table.fields import split_fields
from evworkbench.io.table.names import names_time, placeholder_name
from evworkbench.io.table.table import Table


def table_spans(table: Table) -> list[range]:
    """Return the columns of each table if there are several, and otherwise an empty list.

    Tables are parted by a blank column, or each begins with a time column of a similar name.
    """
    filled = [column for column, kind in enumerate(table.kinds) if kind is not Kind.EMPTY]
    time_columns = [column for column in filled if _gives_time(table, column)]
    if len(time_columns) < 2:
        return []

    blank_columns = [
        column
        for column, name in enumerate(table.names)
        if table.kinds[column] is Kind.EMPTY and name == placeholder_name(column)
    ]
    first_time = time_columns[0]
    # The tables are taken to share a layout. If the first has a column before its times, as in
    # "Site, Date, Flow, Site, Date, Flow", each of the others starts one column before its own.
    n_before_time = first_time - filled[0]
    starts_by_name = [
        column - n_before_time
        for column in time_columns[1:]
        if table.has_names and _first_word(table, column) == _first_word(table, first_time)
    ]
    # Use the first of the two ways of splitting in which every part is a table.
    for starts in (blank_columns, starts_by_name):
        # Each span runs from one start to the next.
        spans = map(range, [0, *starts], [*starts, table.n_columns])
        filled_spans = [span for span in spans if any(column in span for column in filled)]
        are_tables = all(_is_table(table, span, time_columns) for span in filled_spans)
        if len(filled_spans) > 1 and are_tables:
            return filled_spans
    return []


def isolate_table(lines: list[str], table: Table, columns: Sequence[Column]) -> list[str] | None:
    """Return the lines with every table blanked out but the one that holds `columns`.

    Returns None if there is only one table, or if the columns do not single one out.
    """
    spans = table_spans(table)
    if not spans:
        return None
    positions = [table.find(name) for name in columns]
    own_spans = [span for span in spans if any(column in span for column in positions)]
    if len(own_spans) != 1:
        return None
    rows = lines[len(table.preamble) :]
    return table.preamble + [_keep_cells(row, own_spans[0], table.separator) for row in rows]


def refuse_times_of_other_table(
    table: Table, value_columns: list[int], time_columns: list[int]
) -> None:
    """Raise an InputError if values would be dated by the times of the table beside theirs."""
    for span in table_spans(table):
        own_times = [column for column in span if _gives_time(table, column)]
        holds_values = any(column in span for column in value_columns)
        if not holds_values or set(own_times) & set(time_columns):
            continue
        # The values are dated by another table, which is harmless if its times are the same.
        own_cells = table.load(own_times)
        used_cells = table.load(time_columns)
        if not any(np.array_equal(own, used) for own in own_cells for used in used_cells):
            raise InputError(
                f"The file holds tables side by side, and {listed([table.names[own_times[0]]])} "
                f"has other times than the first. Read one at a time, with {option('column')}."
            )


def _keep_cells(line: str, span: range, separator: str) -> str:
    """Return a line with empty cells outside a span of columns. A comment is left alone."""
    if line.startswith("#"):
        return line
    empty_cell = "NA" if separator == " " else ""
    cells = []
    for column, cell in enumerate(split_fields(line, separator)):
        if column not in span:
            cells.append(empty_cell)
        elif separator in cell:
            cells.append(f'"{cell}"')
        else:
            cells.append(cell)
    return separator.join(cells)


def _first_word(table: Table, column: int) -> str:
    """Return the letters with which the name of a column begins, in lower case."""
    return re.sub(r"(?s)[\W\d_].*", "", table.names[column].lower())


def _gives_time(table: Table, column: int) -> bool:
    """Return whether a column holds dates, years, or large counts under the name of a time."""
    if table.kinds[column] is not Kind.NUMBER:
        return table.kinds[column] is Kind.DATE
    name = table.names[column]
    if table.has_names and not (names_time(name) or re.search(r"(?i)\b(year|wy)\b", name)):
        return False
    numbers = table.sample_numbers(column)
    numbers = numbers[~np.isnan(numbers)]
    # Years lie in this range. Larger numbers may be day numbers, or dates such as 20240131.
    could_be_time = (numbers >= 1600) & (numbers <= 2200)
    if table.has_names:  # Without the name of a time, large numbers could as well be measurements.
        could_be_time |= numbers > 10_000
    return bool(numbers.size and could_be_time.all())


def _is_table(table: Table, span: range, time_columns: list[int]) -> bool:
    """Return whether a span of columns could be a table by itself, with times and numeric values.

    A column of dates that mostly repeat, such as the date of the last revision, does not count as
    its times. The fraction of distinct cells must be over half of that in the sheet's first time
    column, which may have repeats of its own.
    """

    def distinct_fraction(column: int) -> float:
        cells = [cell for cell in table.sample[column] if cell]
        return len(set(cells)) / len(cells)

    min_fraction = distinct_fraction(time_columns[0]) / 2
    own_times = [column for column in time_columns if column in span]
    has_times = any(distinct_fraction(column) > min_fraction for column in own_times)
    other_kinds = [table.kinds[column] for column in span if column not in own_times]
    return has_times and Kind.NUMBER in other_kinds
