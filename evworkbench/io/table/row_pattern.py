"""Learn what a row of data looks like, to tell such rows from titles, headers and footers."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from evworkbench.errors import InputError
from evworkbench.io.phrases import option, quote
from evworkbench.io.table.cells import Kind, column_kind, kind_of
from evworkbench.io.table.fields import sample_rows, split_fields

# A column is well filled if more than this fraction of its cells are of its usual kind.
_WELL_FILLED = 0.6
_SUMMARY_LABEL = re.compile(r"(?i)(grand )?(totals?|sum|summe|mean|average|(max|min)(imum)?):?")
# A mistyped date has four digits or more, and at most one lower-case letter.
_MISTYPED_DATE = re.compile(r"(?=(\D*\d){4})\d[^a-z]{0,24}[a-z]?[^a-z]{0,24}")
_MISTYPED_NUMBER = re.compile(r"(?i)-?inf(inity)?|\S{0,10} ?-?\d+[.,]\d+\S{0,3}")


@dataclass(frozen=True)
class RowPattern:
    """What a row of data looks like.

    Attributes
    ----------
    separator : str
        The separator of its fields.
    kinds : list of Kind
        The usual kind of each column.
    well_filled : list of bool
        Whether each column is of that kind in most rows.
    """

    separator: str
    kinds: list[Kind]
    well_filled: list[bool]

    @staticmethod
    def from_lines(lines: list[str], separator: str) -> "RowPattern":
        """Learn the pattern from those lines with values that have the most common width."""
        rows = [row for row in sample_rows(lines, separator) if has_values(row)]
        if not rows:
            raise InputError(
                f"No rows of numbers were found; the file ends with {quote(lines[-1])}. Check "
                f"that it holds data, or give {option('separator')} or {option('encoding')}."
            )
        # In a tie the later rows win, since what precedes a short table may have numbers too.
        width, _ = Counter(len(row) for row in reversed(rows)).most_common(1)[0]
        columns = zip(*(row for row in rows if len(row) == width), strict=True)
        summaries = [column_kind(cells) for cells in columns]
        return RowPattern(
            separator,
            kinds=[summary.kind for summary in summaries],
            well_filled=[summary.fraction > _WELL_FILLED for summary in summaries],
        )

    @property
    def n_columns(self) -> int:
        """The number of fields in a row."""
        return len(self.kinds)

    def split(self, line: str) -> list[str]:
        """Return the fields of a line."""
        return split_fields(line, self.separator)

    def could_be_row(self, line: str) -> bool:
        """Return whether a line is a row of data, though perhaps a faulty one."""
        cells = self.split(line)
        if self.kinds[self._key_column] is Kind.DATE:
            return self._could_be_dated_row(line, cells)
        return self._could_be_undated_row(line, cells)

    def is_sound_row(self, line: str) -> bool:
        """Return whether a line is a row of data with nothing amiss."""
        if not self.could_be_row(line):
            return False
        kinds = self._kinds_of(self.split(line))
        if self.separator == " " and len(kinds) > self.n_columns + 1:
            return False

        # No cell may be of the wrong kind, and most of the well filled columns must have a value.
        n_expected = 0
        n_present = 0
        for kind, usual, well_filled in zip(kinds, self.kinds, self.well_filled, strict=False):
            if usual not in (Kind.NUMBER, Kind.DATE, Kind.CLOCK):
                continue
            if kind not in (usual, Kind.EMPTY):
                return False
            if well_filled:
                n_expected += 1
                if kind is usual:
                    n_present += 1
        return n_expected == 0 or n_present > n_expected / 2

    @cached_property
    def _key_column(self) -> int:
        """The column that best shows a row of data: a well filled one, and if possible a date."""

        def rank(column: int) -> tuple[bool, bool]:
            return self.well_filled[column], self.kinds[column] is Kind.DATE

        columns = [i for i, kind in enumerate(self.kinds) if kind in (Kind.DATE, Kind.NUMBER)]
        return max(columns, key=rank, default=0)

    def _kinds_of(self, cells: list[str]) -> list[Kind]:
        """Return the kinds of some cells, with EMPTY for those that a short row lacks."""
        padding = [Kind.EMPTY] * (self.n_columns - len(cells))
        return [kind_of(cell) for cell in cells] + padding

    def _could_be_dated_row(self, line: str, cells: list[str]) -> bool:
        """Return whether a line has a date, a mistyped one, or a date before another separator."""
        if self._kinds_of(cells)[self._key_column] is Kind.DATE:
            return True
        if len(cells) == self.n_columns and _MISTYPED_DATE.fullmatch(cells[self._key_column]):
            return True
        if len(cells) != 1:
            return False
        word_kinds = {kind_of(word) for word in re.split(r"[\s,;|]+", line, maxsplit=50)}
        return word_kinds - {Kind.EMPTY, Kind.CLOCK} == {Kind.DATE, Kind.NUMBER}

    def _could_be_undated_row(self, line: str, cells: list[str]) -> bool:
        """Return whether a line has a number in the key column, or only missing values."""
        if any(_SUMMARY_LABEL.fullmatch(cell) for cell in cells):
            return False
        # R and pandas leave a blank over the row labels, and the other names may be numbers.
        is_header = len(cells) > 1 and not cells[0] and all(cells[1:]) and self.well_filled[0]
        if is_header:
            return False
        if self.separator == " " and len(cells) < self.n_columns / 2:
            return False
        if self.n_columns == 1 and (line == '""' or _MISTYPED_NUMBER.fullmatch(cells[0])):
            return True
        kinds = self._kinds_of(cells)
        all_missing = any(cells) and set(kinds) == {Kind.EMPTY}
        return kinds[self._key_column] is Kind.NUMBER or all_missing


def has_values(cells: Iterable[str]) -> bool:
    """Return whether some cell is a number or a date."""
    return any(kind_of(cell) in (Kind.NUMBER, Kind.DATE) for cell in cells)
