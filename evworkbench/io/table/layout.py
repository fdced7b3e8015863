"""Find the table among the lines of a file: below titles and headers, above totals and footers."""

import re

import numpy as np

from evworkbench.errors import InputError
from evworkbench.io.log import ReadLog
from evworkbench.io.options import Options
from evworkbench.io.phrases import option, quote
from evworkbench.io.table.alignment import align_spaced_rows, refuse_long_rows
from evworkbench.io.table.body import select_body
from evworkbench.io.table.cells import Kind, kind_of
from evworkbench.io.table.cut_numbers import check_rows_for_cut_numbers
from evworkbench.io.table.header import find_header
from evworkbench.io.table.lines import (
    close_up_times,
    has_content,
    has_spaces_within_time,
    join_quoted_lines,
)
from evworkbench.io.table.row_pattern import RowPattern
from evworkbench.io.table.separator import find_separator
from evworkbench.io.table.table import Table
from evworkbench.messages import Diagnostic, note

_MAX_PREAMBLE_LINES = 5000
_MAX_FOOTER_LINES = 100
_SEPARATOR_NAMES = {"\t": "tab", " ": "space", "": "none"}


def find_table(lines: list[str], options: Options, log: ReadLog) -> Table:
    """Return the table in the lines of a file. Some of the lines may be rewritten in place."""
    stated_line = options.header_line
    if stated_line and stated_line >= len(lines):
        raise InputError(
            f"header_line={stated_line} leaves no data: the file has {len(lines)} lines."
        )
    unclosed_quotes = join_quoted_lines(lines)
    positions = [i for i in range(stated_line or 0, len(lines)) if has_content(lines[i])]
    if not positions:
        raise InputError("The file holds no data, only comments or empty rows.")

    # `content` holds the lines that are neither comments nor empty, and `positions` their places.
    content = [lines[i] for i in positions]
    separator = find_separator(content, options)
    if separator == " " and has_spaces_within_time(content[len(content) // 2]):
        for i in positions:
            lines[i] = close_up_times(lines[i])
        content = [lines[i] for i in positions]
    pattern = RowPattern.from_lines(content, separator)

    first = _first_row(content, pattern)
    if stated_line is None and first == 0 and _top_row_holds_names(content, pattern, log):
        first = 1
    stop = _last_row(content, first, pattern) + 1
    preamble = lines[: positions[first]]

    header = find_header(preamble, content[first:stop][:50], pattern, stated_line)
    if header.line_number > 1 and not stated_line:
        log.add(note("header_line", f"The column names are those of line {header.line_number}."))
    below_header = [i for i in positions[:first] if i >= header.line_number]
    _report_lines_above_data(lines, below_header, pattern, log)
    _report_footer(lines, positions[stop:], pattern, log)

    body = select_body(lines, positions[first:stop], header.line_number, pattern, log)
    _refuse_unclosed_quotes(lines, unclosed_quotes, body)
    rows = [lines[i] for i in body]
    line_numbers = np.array(body) + 1
    log.layout["separator"] = _SEPARATOR_NAMES.get(separator, separator)
    log.layout["header_line"] = header.line_number
    log.layout["first_line"] = int(line_numbers[0])

    if separator == " ":
        rows, separator = align_spaced_rows(rows, line_numbers, pattern.n_columns)
    elif separator:
        refuse_long_rows(rows, line_numbers, separator, header)
    if separator == ",":
        check_rows_for_cut_numbers(rows, line_numbers, log)
    return Table(
        names=header.names,
        units=header.units,
        has_names=header.line_number > 0,
        rows=rows,
        line_numbers=line_numbers,
        separator=separator,
        preamble=preamble,
    )


def _first_row(content: list[str], pattern: RowPattern) -> int:
    """Return the position of the first row of data.

    The search finds a sound row, and then goes up over any faulty rows, which must be reported.
    """
    top = range(min(len(content), _MAX_PREAMBLE_LINES))
    first = next((i for i in top if pattern.is_sound_row(content[i])), None)
    if first is None:
        first = next((i for i in top if pattern.could_be_row(content[i])), 0)
    while first > 0 and pattern.could_be_row(content[first - 1]):
        first -= 1
    return first


def _last_row(content: list[str], first: int, pattern: RowPattern) -> int:
    """Return the position of the last row of data."""
    bottom = range(max(first, len(content) - _MAX_FOOTER_LINES), len(content))
    rows = (i for i in reversed(bottom) if pattern.could_be_row(content[i]))
    return next(rows, len(content) - 1)


def _top_row_holds_names(content: list[str], pattern: RowPattern, log: ReadLog) -> bool:
    """Return whether the top row is a header, although all its cells are numbers."""
    if len(content) < 2:
        return False
    if _are_numeric_names(content[0], content[1], pattern):
        return True
    return pattern.n_columns == 1 and _is_name_of_unnamed_series(content, log)


def _are_numeric_names(top_line: str, next_line: str, pattern: RowPattern) -> bool:
    """Return whether a row of whole numbers names the columns, as years or 0, 1, 2 may."""
    cells = pattern.split(top_line)
    cells_below = pattern.split(next_line)
    # Longer numbers might not fit 64 bits.
    if not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return False
    if top_line.startswith('"') and '"' not in next_line:
        return True
    counts_up = len(cells) > 1 and bool(np.all(np.diff([int(cell) for cell in cells]) == 1))
    if not counts_up:
        return False
    # pandas numbers unnamed columns from 0, and writes floats with a point.
    if cells[0] == "0":
        return all("." in cell for cell in cells_below)
    # The names are years, unless the values below them have four digits too.
    return len(cells[0]) == 4 and len(cells_below[0].partition(".")[0]) != 4


def _is_name_of_unnamed_series(content: list[str], log: ReadLog) -> bool:
    """Return whether a single column begins with the name "0" that pandas gives to a series."""
    if content[0] != "0" or "0" in content[1:]:
        return False
    # Among floats, pandas would write a value of zero as 0.0.
    others_are_floats = all(re.search(r'[.e"]', line) for line in content[1:])
    if len(content) > 5 and others_are_floats:
        log.add(
            note(
                "zero_taken_as_name",
                "The 0 on the first line is the name that pandas writes. If not, give "
                f"{option('header_line', 0)}.",
            )
        )
        return True
    log.add(
        Diagnostic(
            "zero_taken_as_value",
            "The 0 on the first line was read as a value. If pandas wrote it, give "
            f"{option('header_line', 1)}.",
        )
    )
    return False


def _report_lines_above_data(
    lines: list[str], skipped: list[int], pattern: RowPattern, log: ReadLog
) -> None:
    """Report the lines between the names and the data: with a warning if they hold values."""
    for i in skipped:
        cells = zip(pattern.split(lines[i]), pattern.kinds, strict=False)
        if any(kind is Kind.NUMBER and re.fullmatch(r"-?[\d.,]*\d", cell) for cell, kind in cells):
            log.add(
                Diagnostic(
                    "numbers_skipped_above_data",
                    f"Line {i + 1} has numbers but is unlike the rows below it, and was skipped: "
                    f"{quote(lines[i])}.",
                    line=i + 1,
                )
            )
            return
    if skipped:
        last = skipped[-1]
        text = f"Line {last + 1} is not data: {quote(lines[last])}."
        log.add(note("text_skipped_above_data", text, line=last + 1))


def _report_footer(lines: list[str], footer: list[int], pattern: RowPattern, log: ReadLog) -> None:
    """Report the lines below the data: with a warning if they may hold values."""
    if not footer:
        return
    cells = [cell for i in footer for cell in pattern.split(lines[i])]
    may_hold_values = pattern.n_columns == 1 or Kind.NUMBER in map(kind_of, cells)
    log.add(
        Diagnostic(
            "footer_skipped",
            f"{len(footer)} line(s) below the data were skipped, from line {footer[0] + 1}: "
            f"{quote(lines[footer[0]])}.",
            severity="warning" if may_hold_values else "note",
            count=len(footer),
            line=footer[0] + 1,
        )
    )


def _refuse_unclosed_quotes(lines: list[str], unclosed: list[int], body: list[int]) -> None:
    """Raise an InputError if a row opens a quote, which would swallow the rows below it."""
    for i in unclosed:
        if body[0] <= i <= body[-1]:
            raise InputError(
                f"Line {i + 1} opens a quote that it does not close: {quote(lines[i])}. "
                "Correct that line."
            )
