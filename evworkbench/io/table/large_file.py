"""Find the table in a large file whose rows are all alike, without making a string of each row.

The layout is decided on the two ends of the file, by the same rules as for any other. The lines
between are only counted and compared, in bulk. If one of them differs, the caller goes through the
whole file line by line, which can say what is wrong.
"""

import codecs
from dataclasses import replace

import numpy as np

from evworkbench.errors import InputError
from evworkbench.io import limits
from evworkbench.io.log import ReadLog
from evworkbench.io.options import Options
from evworkbench.io.table.layout import find_table
from evworkbench.io.table.parsing import ByteLines
from evworkbench.io.table.side_by_side import table_spans
from evworkbench.io.table.table import Table
from evworkbench.io.table.text import text_lines

# So many bytes at each end of the file decide the layout.
_END_BYTES = 50_000
_CHUNK_BYTES = 1 << 21


def lines_at_both_ends(data: bytes, options: Options, log: ReadLog) -> list[str] | None:
    """Return the lines at the two ends of a large file, or None for a small one or for UTF-16."""
    if len(data) < 4 * _END_BYTES or b"\x00" in data:
        return None
    head = data[: data.rfind(b"\n", 0, _END_BYTES) + 1]
    tail = data[data.find(b"\n", -_END_BYTES) + 1 :]
    if not head or len(tail) >= _END_BYTES:
        return None
    try:
        return text_lines(head + tail, options, log)
    except InputError:
        return None  # The message would have the wrong line number.


def regular_table(
    data: bytes, end_lines: list[str], options: Options, log: ReadLog
) -> Table | None:
    """Return the table in `data`, or None unless every row is like those in `end_lines`."""
    try:
        table = find_table(end_lines, options, log)
    except InputError:
        return None
    n_above = len(table.preamble)
    skips_lines = n_above + len(table.rows) < len(end_lines)
    if table.separator in ("", " ") or table.n_columns < 2 or skips_lines or table_spans(table):
        return None

    *lines_above, _ = data[:_END_BYTES].split(b"\n", n_above)
    start = sum(len(line) + 1 for line in lines_above)
    if n_above == 0 and data.startswith(codecs.BOM_UTF8):
        start = len(codecs.BOM_UTF8)
    # A line that begins with any other byte could be a title, a footer or an empty row.
    first_characters = {*b"-0123456789", *(ord(row[0]) for row in table.rows)}
    has_comments = data.find(b"#", start) >= 0
    if len(lines_above) < n_above or has_comments or ord(table.separator) in first_characters:
        return None
    # Files that were joined repeat their header, which may begin as a row does.
    for line in lines_above:
        if line and line[0] in first_characters and data.find(line, start) >= 0:
            return None

    line_starts = _line_starts(data, start, table, sorted(first_characters))
    if line_starts is None:
        return None
    rows = ByteLines(data, line_starts)
    if rows[0] != table.rows[0] or n_above + len(rows) > limits.MAX_LINES:
        return None
    return replace(table, rows=rows, line_numbers=n_above + 1 + np.arange(len(rows)))


def _line_starts(
    data: bytes, start: int, table: Table, first_characters: list[int]
) -> np.ndarray | None:
    """Return where each row begins and the last one ends, or None if a row is irregular."""
    n_trailing = _END_BYTES - len(data[-_END_BYTES:].rstrip(b"\r\n"))
    stop = len(data) - n_trailing
    starts = [np.array([start])]
    while start < stop:
        newline = data.find(b"\n", start + _CHUNK_BYTES, stop)
        chunk = data[start : newline + 1] if newline >= 0 else data[start:stop] + b"\n"
        line_ends = _regular_line_ends(chunk, table, first_characters)
        if line_ends is None:
            return None
        starts.append(start + line_ends + 1)
        start += len(chunk)
    return np.concatenate(starts)


def _regular_line_ends(
    chunk: bytes, table: Table, first_characters: list[int]
) -> np.ndarray | None:
    """Return where each line ends, if all are ASCII, have every field and close their quotes."""
    characters = np.frombuffer(chunk, np.uint8)
    line_ends = np.flatnonzero(characters == ord("\n"))
    separators = np.flatnonzero(characters == ord(table.separator))
    if not chunk.isascii() or separators.size != line_ends.size * (table.n_columns - 1):
        return None

    line_starts = np.append(0, line_ends[:-1] + 1)
    # The total is right. Each line has its share if its first and last separator lie within it.
    by_line = separators.reshape(line_ends.size, -1)
    if np.any(by_line[:, 0] < line_starts) or np.any(by_line[:, -1] > line_ends):
        return None
    if not np.isin(characters[line_starts], first_characters).all():
        return None
    # A carriage return anywhere but before a newline would end a line of its own.
    if b"\r" in chunk and chunk.count(b"\r") != np.sum(characters[line_ends - 1] == ord("\r")):
        return None
    if b'"' in chunk:
        quotes = np.flatnonzero(characters == ord('"'))
        n_quotes_before_end = np.searchsorted(quotes, line_ends)
        if np.any(n_quotes_before_end % 2):
            return None
    return line_ends
