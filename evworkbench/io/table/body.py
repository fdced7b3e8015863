"""Decide which of the lines from the first row of data to the last are rows of the table.

Repeated headers and comments are not. Empty and commented-out rows are, in a table without dates,
where nothing else would show the gap.
"""

import re

import numpy as np

from evworkbench.io.log import ReadLog
from evworkbench.io.phrases import quote
from evworkbench.io.table.cells import Kind
from evworkbench.io.table.lines import has_content
from evworkbench.io.table.row_pattern import RowPattern
from evworkbench.messages import Diagnostic, note


def select_body(
    lines: list[str], body: list[int], header_line: int, pattern: RowPattern, log: ReadLog
) -> list[int]:
    """Return the positions of the rows of the table.

    `body` holds the positions of the lines with content, from the first row to the last.
    `header_line` counts from 1, and is 0 if there is no header.
    """
    if pattern.n_columns == 1:
        body = _add_empty_lines(lines, body, log)
    elif Kind.DATE not in pattern.kinds and pattern.separator != " ":
        body = _add_rows_of_empty_cells(lines, body, pattern.separator)
    if header_line and not pattern.could_be_row(lines[header_line - 1]):
        body = _drop_repeated_headers(lines, body, header_line, pattern, log)
    return _add_commented_rows(lines, body, header_line, pattern, log)


def _add_empty_lines(lines: list[str], body: list[int], log: ReadLog) -> list[int]:
    """Keep the empty lines of a single column, since that is how a spreadsheet saves its gaps."""
    empty = [i for i in range(body[0], body[-1]) if not lines[i].strip()]
    if not empty:
        return body
    if np.all(np.diff(body) > 1):
        text = "Every value is followed by an empty line. Those lines are not gaps."
        log.add(note("double_spaced", text))
        return body
    log.add(
        Diagnostic(
            "empty_lines_as_gaps",
            f"{len(empty)} empty line(s) among the values were taken as missing values, the first "
            f"at line {empty[0] + 1}. Delete them if the record has no gap there.",
            count=len(empty),
            line=empty[0] + 1,
        )
    )
    return sorted(body + empty)


def _add_rows_of_empty_cells(lines: list[str], body: list[int], separator: str) -> list[int]:
    """Keep the lines that hold nothing but separators."""
    empty = [
        i
        for i in range(body[0], body[-1])
        if separator in lines[i] and not lines[i].strip('" ' + separator)
    ]
    return sorted({*body, *empty})


def _drop_repeated_headers(
    lines: list[str], body: list[int], header_line: int, pattern: RowPattern, log: ReadLog
) -> list[int]:
    """Drop the headers that recur where files were joined end to end, and the titles above them."""
    header = lines[header_line - 1]
    header_block = set(lines[header_line - 1 : body[0]]) - {""}
    n_title_lines = header_line - 1
    titles: set[int] = set()
    for i in body[1:]:
        if lines[i] == header:
            above = range(i - n_title_lines, i)
            titles.update(j for j in above if not pattern.could_be_row(lines[j]))

    kept = body[:1] + [i for i in body[1:] if lines[i] not in header_block and i not in titles]
    if len(kept) < len(body):
        text = "The header is repeated among the rows. The repeats were skipped."
        log.add(note("header_repeated", text))
    return kept


def _add_commented_rows(
    lines: list[str], body: list[int], header_line: int, pattern: RowPattern, log: ReadLog
) -> list[int]:
    """Report the lines that start with #, and keep the place of those that are rows of data.

    In a table without dates, such a row is overwritten in `lines` by a row of missing values.
    """
    comments = []
    commented_rows = []
    added = []
    for i in range(header_line or body[0], len(lines)):
        line = lines[i]
        # A lone # says nothing. `join_quoted_lines` leaves one in place of each line that it joins.
        if "#" not in line or line == "#" or has_content(line):
            continue
        is_inside = body[0] < i < body[-1]
        if _begins_with_overflow(line, pattern):
            if is_inside:
                added.append(i)  # It is refused as text, if that column is read.
            else:
                commented_rows.append(i)
        elif pattern.is_sound_row(re.sub("#+ ?", "", line, count=1)):
            commented_rows.append(i)
        elif is_inside:
            comments.append(i)
    _report_comments(lines, comments, commented_rows, log)

    if Kind.DATE not in pattern.kinds:
        empty_cell = "NA" if pattern.separator == " " else ""
        for i in commented_rows:
            if body[0] < i < body[-1]:
                lines[i] = pattern.separator.join([empty_cell] * pattern.n_columns)
                added.append(i)
    return sorted(body + added) if added else body


def _begins_with_overflow(line: str, pattern: RowPattern) -> bool:
    """Return whether a row begins with the ######## that a spreadsheet shows in a narrow cell."""
    cells = pattern.split(line)
    first_filled = next((cell for cell in cells if cell), "")
    return len(cells) == pattern.n_columns and bool(re.fullmatch("#{3,}", first_filled))


def _report_comments(
    lines: list[str], comments: list[int], commented_rows: list[int], log: ReadLog
) -> None:
    """Give a note for comments among the rows, and a warning for rows that are commented out."""
    if comments:
        first = comments[0]
        log.add(
            note(
                "comments_skipped",
                f"{len(comments)} comment(s) among the rows were skipped, the first on line "
                f"{first + 1}: {quote(lines[first])}.",
                count=len(comments),
                line=first + 1,
            )
        )
    if commented_rows:
        first = commented_rows[0]
        log.add(
            Diagnostic(
                "rows_commented_out",
                f"{len(commented_rows)} row(s) of data start with # and were taken as gaps, the "
                f"first on line {first + 1}: {quote(lines[first])}. Remove the # to use them.",
                count=len(commented_rows),
                line=first + 1,
            )
        )
