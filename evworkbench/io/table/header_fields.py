"""Lay the fields of one line of a header over the columns of the data."""

import re
from itertools import takewhile

from evworkbench.io.table.cells import Kind, kind_of
from evworkbench.io.table.names import names_time
from evworkbench.io.table.row_pattern import RowPattern

# Anything in brackets, or a common unit.
UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|[cdkm]?m[23²³]?|ft|in|feet|inch(es)?|met(er|re)s?|millimet(er|re)s?|cfs"
    r"|cumecs|[hk]?pa|mb(ar)?|[°º].?|deg(rees?)?[ _]?\w{0,7}|k|kt|kts|kn|knots|mph|s|sec|%|nmi"
    r"|days|hours|usd|eur|gbp|[$€£]|units?|\w{1,3}[²³]?/\w{1,3}[²³]?|m s-1"
)
# Further names that a column of dates may have.
_OTHER_DATE_NAME = re.compile(r"(?i)when|period|stamp|tag|dag|jour|d[ií]a|giorno|aika|[dt]")
# 202401, 20240131 or 2024013123.
_DATE_AS_DIGITS = re.compile(r"(1[6-9]|20)\d\d(0[1-9]|1[0-2])([0-3]\d(\d\d){0,3})?")
# "Level" or "Level (m)".
_WORD_WITH_UNITS = re.compile(r"\S+(?: [(\[][^)\]]{1,20}[)\]])?")


def rows_begin_with_date(rows: list[str], pattern: RowPattern) -> bool:
    """Return whether each row is a date, then numbers that no decimal comma can have cut in two."""
    split_rows = [pattern.split(row) or [""] for row in rows]
    for cells in split_rows:
        if kind_of(cells[0]) is not Kind.DATE and not _DATE_AS_DIGITS.fullmatch(cells[0]):
            return False
    return pattern.separator != "," or any("." in "".join(cells[1:]) for cells in split_rows)


def fit_names(line: str, pattern: RowPattern, may_lack_date_name: bool) -> list[str] | None:
    """Return a cell for each column from a line of a header, or None if the line does not fit.

    With `may_lack_date_name`, the line may name only the columns after a first column of dates.
    """
    cells = pattern.split(line)
    if may_lack_date_name and _names_values_only(line, cells, pattern):
        return ["date", *cells]
    if pattern.separator == " ":
        names = _fit_between_spaces(line, cells, pattern.kinds)
    else:
        names = _fit_between_marks(line, cells, pattern)
    if names is not None:
        return names

    # R's write.table quotes the names, and gives none to the column of row names.
    lacks_one_name = len(cells) == pattern.n_columns - 1 and line.startswith('"')
    if lacks_one_name and pattern.kinds[0] is not Kind.DATE and pattern.separator != ",":
        return ["", *cells]
    return None


def _names_values_only(line: str, cells: list[str], pattern: RowPattern) -> bool:
    """Return whether a line has one name for each column after the first, and none for a date."""
    names = list(takewhile(bool, cells))
    expected_kinds = [Kind.NUMBER] * len(names) + [Kind.EMPTY] * (len(cells) - len(names))
    if len(names) < 2 or pattern.kinds[1:] != expected_kinds:
        return False
    if any(names_time(name) for name in names) or _OTHER_DATE_NAME.fullmatch(names[0]):
        return False
    # Between spaces, a title may have as many words by chance. A header would be indented.
    return pattern.separator != " " or line.startswith(("  ", "\t"))


def _fit_between_spaces(line: str, cells: list[str], kinds: list[Kind]) -> list[str] | None:
    """Fit names that are separated by white space, although they may hold single spaces too."""
    n_columns = len(kinds)
    words_with_units = _WORD_WITH_UNITS.findall(line)
    phrases = re.split(r"\s{2,}|\t", line.strip())
    words = cells if '"' in line or len(cells) == len(words_with_units) else words_with_units
    for names in (words, phrases):
        if len(names) == n_columns:
            return names

    # One name may stand over a date and its time of day.
    for names in (words_with_units, phrases):
        if len(names) == n_columns - 1 and Kind.CLOCK in kinds[1:]:
            clock = kinds.index(Kind.CLOCK)
            return [*names[:clock], "time of day", *names[clock:]]

    # A row of units has none for the columns of the date, which come first.
    if len(cells) < n_columns and all(UNIT.fullmatch(cell) for cell in cells):
        return [""] * (n_columns - len(cells)) + cells
    return None


def _fit_between_marks(line: str, cells: list[str], pattern: RowPattern) -> list[str] | None:
    """Fit names that are separated by tabs, commas or the like."""
    n_columns = pattern.n_columns
    if pattern.separator == "\t":
        if len(cells) == 1 and len(line.split()) == n_columns > 1:
            return line.split()  # The names were typed with spaces.
        names = [cell for cell in cells if cell]
        if cells[0] and any(cells[n_columns:]) and len(names) == n_columns:
            return names  # The tabs were doubled to line the names up.

    last_filled = max(i for i, kind in enumerate(pattern.kinds) if kind is not Kind.EMPTY)
    if len(cells) > last_filled:
        return cells + [""] * (n_columns - len(cells))
    return None
