"""Find the names and units of the columns in the lines above the data.

A header may have several rows: groups or stations above the names, and units or qualifiers below.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass

from evworkbench.errors import InputError
from evworkbench.io.phrases import option, quote
from evworkbench.io.table.cells import Kind, kind_of
from evworkbench.io.table.header_fields import UNIT, fit_names, rows_begin_with_date
from evworkbench.io.table.lines import RULE
from evworkbench.io.table.names import names_time, placeholder_name, units_in_name
from evworkbench.io.table.row_pattern import RowPattern

# The cells of the rows of a header, by line number, from the top down.
HeaderRows = dict[int, list[str]]

_MAX_LINES_SEARCHED = 12
_COMMENT_MARK = re.compile(r"^\s*(#+|%|//) *")
# The explanation of a code, such as "5 - absent reading".
_LEGEND = re.compile(r"(-?\d+(\.\d+)?|[A-Za-z*]{1,2}) +([-=:]|\.{3}) +\S")
# A cell that shows how a date is written, such as "yyyy-mm-dd".
_DATE_FORMAT = re.compile(r"(?i)[ymdh]{2,4}([-/.: ][ymdhs]{2,4})*|yr|mo|hr|mn|mi")


@dataclass(frozen=True)
class Header:
    """The distinct names of the columns, their units, and the line of the names (0 for none)."""

    names: list[str]
    units: list[str | None]
    line_number: int


def find_header(
    preamble: list[str], first_rows: list[str], pattern: RowPattern, stated_line: int | None
) -> Header:
    """Return the header among the lines above the data.

    Parameters
    ----------
    preamble : list of str
        The lines above the data.
    first_rows : list of str
        The first few rows of data.
    pattern : RowPattern
        What a row of data looks like.
    stated_line : int or None
        The line of the names, if the user gave it.
    """
    rows = {} if stated_line == 0 else _header_rows(preamble, first_rows, pattern, stated_line)
    if not rows:
        placeholders = [placeholder_name(column) for column in range(pattern.n_columns)]
        return Header(placeholders, units=[None] * pattern.n_columns, line_number=0)

    # pandas writes the levels of a column index, then the name of the row index on its own line.
    last_row = rows[max(rows)]
    ends_with_index_name = len(rows) > 1 and names_time(last_row[0]) and not any(last_row[1:])
    if stated_line or ends_with_index_name:
        names_line = min(rows)
    else:
        names_line = _best_line_of_names(rows, pattern.kinds)
    names = list(rows[names_line])
    if _is_shifted(names, pattern.kinds):
        raise InputError(
            f"Line {names_line} has no name over a column of values, and a name over no values: "
            f"{quote(preamble[names_line - 1])}. The names may be shifted. Correct that line, or "
            f"give {option('header_line', 0)} to use no names."
        )
    if ends_with_index_name:
        names[0] = last_row[0]

    padding = [""] * len(names)
    rows_above = [row + padding for line, row in rows.items() if line < names_line]
    rows_below = [row + padding for line, row in rows.items() if line > names_line]
    units = [_units(column, name, rows_below) for column, name in enumerate(names)]
    label_rows = [_fill_merged_cells(row) for row in rows_above] + rows_below
    return Header(_distinct_names(names, label_rows), units, names_line)


def _header_rows(
    preamble: list[str], first_rows: list[str], pattern: RowPattern, stated_line: int | None
) -> HeaderRows:
    """Return the lines above the data that have a field for each column.

    These are all such lines from the stated one down, or else the unbroken block nearest the data.
    """
    may_lack_date_name = rows_begin_with_date(first_rows, pattern)
    top_line = stated_line or max(len(preamble) - _MAX_LINES_SEARCHED, 0) + 1
    rows: HeaderRows = {}
    for line_number in range(len(preamble), top_line - 1, -1):
        line = preamble[line_number - 1]
        is_blank = not line.strip(" \t#" + pattern.separator)
        if is_blank or RULE.fullmatch(line):
            # A blank or ruled line ends the block, unless the names are still to come.
            if rows and not stated_line and not _need_names_above(rows, pattern.kinds):
                break
            continue
        if not stated_line and _is_above_header(line, rows, preamble, pattern):
            break

        cells = fit_names(_COMMENT_MARK.sub("", line), pattern, may_lack_date_name)
        if cells:
            rows[line_number] = cells
            continue
        # The line does not fit. That is an error if it must be the names, and else ends the block.
        is_nearest_line = not (stated_line or rows or _is_comment(line))
        has_fields = pattern.separator != " " and len(pattern.split(line)) > 1
        if line_number == stated_line or (is_nearest_line and has_fields):
            raise _too_few_names_error(line_number, line, pattern)
        if rows and not stated_line:
            break
    return dict(sorted(rows.items()))


def _is_comment(line: str) -> bool:
    """Return whether a line starts with #."""
    return line.lstrip().startswith("#")


def _need_names_above(rows: HeaderRows, kinds: list[Kind]) -> bool:
    """Return whether some rows hold only units or qualifiers, so that the names stand higher up."""
    only_units = all(UNIT.fullmatch(cell) for row in rows.values() for cell in row if cell)
    only_qualifiers = all(
        not row[0] and _leaves_values_unnamed(row, kinds) for row in rows.values()
    )
    return only_units or only_qualifiers


def _leaves_values_unnamed(row: list[str], kinds: list[Kind]) -> bool:
    """Return whether a row is blank over a column of numbers. The first may be row labels."""
    cells = zip(row[1:], kinds[1:], strict=False)
    return any(kind is Kind.NUMBER and not cell for cell, kind in cells)


def _is_above_header(line: str, rows: HeaderRows, preamble: list[str], pattern: RowPattern) -> bool:
    """Return whether a line describes the file, and not its columns. `rows` lie below it."""
    if _is_comment(line) and rows and not _is_comment(preamble[min(rows) - 1]):
        return True
    text = _COMMENT_MARK.sub("", line)
    # For example, "Exported,2024-01-31".
    if Kind.DATE in pattern.kinds and Kind.DATE in map(kind_of, pattern.split(text)[1:]):
        return True
    may_be_legend = _is_comment(line) or pattern.separator == " "
    return may_be_legend and bool(_LEGEND.match(text.strip()))


def _too_few_names_error(line_number: int, line: str, pattern: RowPattern) -> InputError:
    """Return the error for a line of names that does not fit the rows."""
    n_names = len(pattern.split(_COMMENT_MARK.sub("", line)))
    text = (
        f"Line {line_number} names {n_names} column(s), but the rows below have "
        f"{pattern.n_columns}: {quote(line)}."
    )
    if pattern.separator == ",":
        text += " If the numbers have a decimal comma, put semicolons between the columns."
    return InputError(
        f"{text} If a column lacks its name, add it, or give {option('header_line', 0)} to use no "
        f"names. If the line is split wrongly, give {option('separator')}."
    )


def _best_line_of_names(rows: HeaderRows, kinds: list[Kind]) -> int:
    """Return the line that looks most like names. In a tie, the one nearer the data wins."""
    candidates = []
    repeats_above = False
    for line_number, row in rows.items():
        is_partial = _leaves_values_unnamed(row, kinds)
        # Under repeated names, a row with blanks only qualifies some of them, as "flag" would.
        if not (repeats_above and is_partial):
            candidates.append(line_number)
        filled = [cell for cell in row if cell]
        if row[0] and not is_partial and len(set(filled)) < len(filled):
            repeats_above = True
    return max(candidates, key=lambda line: (_score_as_names(rows[line], kinds), line))


def _score_as_names(row: list[str], kinds: list[Kind]) -> float:
    """Score a row as names, which differ from each other, are not units, and often mention time."""
    over_numbers = [cell for cell, kind in zip(row, kinds, strict=False) if kind is Kind.NUMBER]
    n_names = 0.0
    for cell in set(over_numbers):
        if cell and not UNIT.fullmatch(cell) and not _DATE_FORMAT.fullmatch(cell):
            # Stations may be named by numbers, but words are more likely to be names.
            n_names += 0.5 if kind_of(cell) in (Kind.NUMBER, Kind.DATE) else 1.0
    named_fraction = n_names / max(len(over_numbers), 1)
    # The weights let a row that names the time beat one that does not, even if it names far fewer
    # of the other columns.
    if any(names_time(cell) for cell in row):
        return 3 * named_fraction + 0.1
    return named_fraction


def _is_shifted(names: list[str], kinds: list[Kind]) -> bool:
    """Return whether there is a name for each filled column, but blanks push the last too far."""
    filled_columns = [column for column, kind in enumerate(kinds) if kind is not Kind.EMPTY]
    n_names = sum(1 for name in names if name)
    has_name_beyond_values = any(names[filled_columns[-1] + 1 :])
    return (
        bool(names[0])
        and n_names == len(filled_columns)
        and has_name_beyond_values
        and _leaves_values_unnamed(names, kinds)
    )


def _units(column: int, name: str, rows_below: list[list[str]]) -> str | None:
    """Return the units of a column, from a row below the names or else from its name."""
    cells = (row[column].strip("()[]") for row in rows_below if UNIT.fullmatch(row[column]))
    return next(cells, None) or units_in_name(name)


def _fill_merged_cells(row: list[str]) -> list[str]:
    """Repeat each label over the blanks to its right, as a merged cell is written only once."""
    filled = []
    label = ""
    for cell in row:
        label = cell or label
        filled.append(label)
    return filled


def _distinct_names(names: list[str], label_rows: list[list[str]]) -> list[str]:
    """Tell equal names apart by the labels in the other header rows, or else by their position."""
    names = list(names)
    for labels in label_rows:
        columns_by_name = defaultdict(list)
        for column, name in enumerate(names):
            columns_by_name[name].append(column)
        for name, columns in columns_by_name.items():
            labels_differ = len({labels[column] for column in columns}) > 1
            if not name or not labels_differ:
                continue
            for column in columns:
                label = labels[column]
                if not UNIT.fullmatch(label) and not _DATE_FORMAT.fullmatch(label):
                    names[column] = f"{name} {label}".strip()

    counts = Counter(names)
    for column, name in enumerate(names):
        if not name or counts[name] > 1:
            names[column] = f"{name} {placeholder_name(column)}".strip()
    return names
