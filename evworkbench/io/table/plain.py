"""The table in a large file whose rows are all alike, found without a look at each of them.

The layout is decided on the two ends of the file. The lines between are only counted and compared,
in bulk. If one of them differs, the whole file goes the slower way that can say what is wrong.
"""

from dataclasses import replace

import numpy as np

from evworkbench.errors import InputError
from evworkbench.io import limits
from evworkbench.io.options import Notes, Options
from evworkbench.io.table import text
from evworkbench.io.table.layout import find_table
from evworkbench.io.table.sides import sides
from evworkbench.io.table.table import Lines, Table

END = 50_000  # the bytes at each end that decide the layout
_PIECE = 1 << 21


def ends(data: bytes, options: Options, notes: Notes) -> list[str] | None:
    """The lines at the two ends of a large file, or None for a small one or for wide characters."""
    if len(data) < 4 * END or b"\x00" in data:
        return None
    head, tail = data[: data.rfind(b"\n", 0, END) + 1], data[data.find(b"\n", -END) + 1 :]
    try:
        return text.text_lines(head + tail, options, notes) if head and len(tail) < END else None
    except InputError:
        return None


def plain_table(data: bytes, sample: list[str], options: Options, notes: Notes) -> Table | None:
    """The table in ``data``, if every row is like those in the ``sample`` from its ends."""
    try:
        table = find_table(sample, options, notes)
    except InputError:
        return None
    top = len(table.preamble)
    if table.separator in ("", " ") or top + len(table.rows) < len(sample) or sides(table):
        return None
    *above, _ = data[:END].split(b"\n", top)
    start = sum(map(len, above)) + len(above) + 3 * (not top and data[:3] == b"\xef\xbb\xbf")
    stop = len(data) - END + len(data[-END:].rstrip(b"\r\n"))
    first_marks = {*b"-0123456789", *(ord(row[0]) for row in table.rows)}
    if len(above) < top or data.find(b"#", start) >= 0 or ord(table.separator) in first_marks:
        return None
    # Files that were joined repeat their header, which may begin as a row does.
    if any(line and line[0] in first_marks and data.find(line, start) >= 0 for line in above):
        return None
    starts = [np.array([start])]
    while start < stop:
        end = data.find(b"\n", start + _PIECE, stop) + 1 or stop
        piece = data[start:end] + b"\n" * (end == stop)
        lengths = _line_ends(piece, table, list(first_marks))
        if lengths is None:
            return None
        starts.append(start + lengths + 1)
        start = end
    rows = Lines(data, np.concatenate(starts))
    if rows[0] != table.rows[0] or top + len(rows) > limits.MAX_LINES:
        return None
    return replace(table, rows=rows, lines=np.arange(top + 1, top + 1 + len(rows)))


def _line_ends(piece: bytes, table: Table, first_marks: list[int]) -> np.ndarray | None:
    """Where each line ends, if all are ASCII with the table's fields and their quotes closed."""
    codes = np.frombuffer(piece, np.uint8)
    ends = np.flatnonzero(codes == ord("\n"))
    marks = np.flatnonzero(codes == ord(table.separator))
    between = len(table.names) - 1
    if not between or marks.size != between * ends.size or not piece.isascii():
        return None
    firsts = codes[np.append(0, ends[:-1] + 1)]
    regular = (
        np.all(marks[between - 1 :: between] < ends)
        and np.all(marks[between::between] > ends[:-1])
        and np.isin(firsts, first_marks).all()
        and (b"\r" not in piece or piece.count(b"\r") == np.sum(codes[ends - 1] == ord("\r")))
    )
    if regular and b'"' in piece:
        regular = not np.any(np.searchsorted(np.flatnonzero(codes == ord('"')), ends) % 2)
    return ends if regular else None
