"""Rows with more or fewer fields than the others, whose values may stand in the wrong column."""

import re
from collections import Counter
from itertools import islice

import numpy as np

from evworkbench.errors import InputError
from evworkbench.io.options import Notes, option, quote
from evworkbench.io.table.cells import CLOCK, DATE, NUMBER, TEXT, kind
from evworkbench.io.table.header import Header
from evworkbench.io.table.separator import WORD, split, spread
from evworkbench.io.table.table import Table

_THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}(\.\d+)?")
_DECIMALS = re.compile(r"-?\d+,\d+")
_REMARKS = re.compile(r"(?i)column \d|remar|comment|notes?$|bemerk|kommentar|opmerk|observa[cç]")
_FLAGS = re.compile(r"(?i)flag|qualit|status|^code$")


def check_split_numbers(rows: list[str], numbers: np.ndarray, notes: Notes) -> None:
    """An unquoted 2,345 makes two fields, and a spare column may hide that the row is too long."""
    commas = [row.count(",") for row in rows]
    widths = sorted(count for count, _ in Counter(commas).most_common(2))
    if len(widths) < 2:
        return
    short, long = (
        {i: split(rows[i], ",") for i in spread(np.flatnonzero(np.equal(commas, n)).tolist(), 200)}
        for n in widths
    )
    width = max(map(len, short.values()))
    # A row may also be longer because it has a remark.
    long = {i: cells for i, cells in long.items() if len(cells) > width and kind(cells[-1]) != TEXT}
    if not long:
        return
    first = min(long)
    for column in range(width):
        pairs = [",".join(cells[column : column + 2]) for cells in long.values()]
        whole = ["".join(cells[column : column + 1]) for cells in short.values()]
        whole = [cell for cell in whole if re.fullmatch(r"-?\d{1,15}(\.\d+)?", cell)]
        found = (
            f"Line {numbers[first]} has more fields than line {numbers[min(short)]}, and "
            f"{quote(pairs[0])} in it may be one number cut at its comma. If so, put such numbers "
            "in quotes. If not, give every row the same number of fields."
        )
        if whole and all(map(_THOUSANDS.fullmatch, pairs)):
            leading = np.median([abs(int(pair.partition(",")[0])) for pair in pairs])
            if 5 * leading < np.abs(np.array(whole, float)).max() < 1000:
                raise InputError(found)
        # One short row among many is a download that was cut off.
        if column == width - 1 and whole and len(short) > len(long) / 100:
            integers = "." not in "".join(whole) and all(map(_DECIMALS.fullmatch, pairs))
            if integers or all(map(_THOUSANDS.fullmatch, pairs)):
                notes.doubt(found)


def check_cut_numbers(table: Table, column: int, notes: Notes) -> None:
    """Where every row has an unquoted 2,5, the decimals fill a column meant for something else."""
    if table.separator != "," or not table.has_names or column + 1 == len(table.names):
        return
    name, pairs = table.names[column + 1], zip(*table.sample[column : column + 2], strict=True)
    cut = [f"{whole},{rest}" for whole, rest in pairs if whole and rest]
    if len(cut) <= len(table.sample[column]) / 2 or not all(map(_DECIMALS.fullmatch, cut)):
        return
    found = (
        f"In column {quote(table.names[column])} and the next, {quote(cut[0])} may be one number "
        "cut at its decimal comma. If so, save the file with semicolons between the columns. If "
        f"the numbers are whole, give {option('decimal', '.')}."
    )
    variety = len({pair.partition(",")[2] for pair in cut})
    if _REMARKS.match(name) and variety > 1:
        raise InputError(found)
    if _FLAGS.search(name) and variety > min(6, len(cut) / 2):
        notes.doubt(found)


def check_glued_codes(table: Table, column: int, notes: Notes) -> None:
    """Among numbers that are lined up on the right, a digit that sticks out is a code."""
    if table.separator != " " or not all(map(str.isdecimal, table.sample[column])):
        return
    words = ([*islice(WORD.finditer(row), column, column + 1)] for row in table.rows)
    starts, ends = np.array([found[0].span() if found else (0, 0) for found in words]).T
    usual = ends == np.bincount(ends).argmax()
    # Numbers that are lined up on the left end anywhere, and so do those that outgrow their field.
    out = (ends > ends[usual][0]) & (starts >= starts[usual].min())
    if out.any() and np.ptp(starts[usual]) and ends.min() == ends[usual][0]:
        row = int(out.argmax())
        if table.rows[row][: starts[row]].endswith("  "):
            notes.doubt(
                f"In column {quote(table.names[column])}, {out.sum()} number(s) stick out to the "
                f"right of the others, first {quote(table.rows[row][starts[row] : ends[row]])} on "
                f"line {table.lines[row]}. If they end in codes, put a space before those."
            )


def refuse_long_rows(rows: list[str], numbers: np.ndarray, separator: str, header: Header) -> None:
    width = len(header.names)
    for i, row in enumerate(rows):
        extra = split(row, separator)[width:] if row.count(separator) >= width else ()
        # Without names to count the columns by, a flag may follow on some rows only.
        if any(extra) and (header.line or NUMBER in map(kind, extra)):
            raise InputError(
                f"Line {numbers[i]} has more than the table's {width} field(s): {quote(row)}. "
                f"Mend that line, or give {option('separator')} or {option('header_line')}."
            )


def even_out(rows: list[str], numbers: np.ndarray, width: int) -> tuple[list[str], str]:
    """Between spaces an empty cell leaves no trace, and would shift the cells to its right."""
    for i, row in enumerate(rows):
        if len(row.split()) == width:
            continue
        kinds = [kind(cell) for cell in split(row, " ")]
        remark = len(kinds) >= width and set(kinds[width:]) <= {TEXT}
        if remark or set(kinds) <= {DATE, CLOCK}:
            continue
        if aligned := _by_position(rows, width):
            return aligned, "\t"
        raise InputError(
            f"Line {numbers[i]} has {len(kinds)} field(s) where other rows have {width}: "
            f"{quote(row)}. Mend that line; write NA for a missing value."
        )
    return rows, " "


def _by_position(rows: list[str], width: int) -> list[str] | None:
    """The rows with tabs between their cells, if the columns stand one under the other."""
    longest = max(map(len, rows))
    if longest * len(rows) > 4 * sum(map(len, rows)) or not any("  " in row for row in rows):
        return None
    letters = np.array([row.encode("ascii", "replace") for row in rows]).view(np.uint8)
    inked = (letters.reshape(len(rows), longest) > ord(" ")).any(axis=0)
    spans = np.flatnonzero(np.diff(inked, prepend=False, append=False)).reshape(-1, 2).tolist()
    if len(spans) != width:
        return None
    aligned = []
    for row in rows:
        cells = [row[start:end].strip() for start, end in spans]
        if sum(map(bool, cells)) != len(WORD.findall(row)):
            return None
        aligned.append("\t".join(cells))
    return aligned
