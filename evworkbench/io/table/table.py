"""The table within the lines of a file: its names, its rows and their line numbers."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench.errors import InputError
from evworkbench.io.options import Column
from evworkbench.io.phrases import listed, quote
from evworkbench.io.table.cells import Kind, column_kind
from evworkbench.io.table.fields import sample_rows, split_fields, spread_sample
from evworkbench.io.table.known_format import KnownFormat
from evworkbench.io.table.names import bare_key, name_key, units_in_name
from evworkbench.io.table.parsing import parse_columns

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?")
_MAX_DATES_RECHECKED = 1000


@dataclass
class Table:
    """Rows of text. Guesses are made on a sample, and only the columns in use are split in full.

    Columns are referred to by their position, counted from 0.

    Attributes
    ----------
    names : list of str
        The distinct names of the columns.
    units : list
        The units of each column, or None where they are not known.
    has_names : bool
        Whether the file has a header. Otherwise the names are "column 1", "column 2" and so on.
    rows : sequence of str
        The rows of data.
    line_numbers : ndarray
        The line of the file on which each row stands, counted from 1.
    separator : str
        The separator of the fields in `rows`.
    preamble : list of str
        The lines above the first row.
    format : KnownFormat
        What is known about the table if it is in the format of one of the `providers`.
    parsed : dict
        The columns that `preload` could convert to floats or to time stamps.
    """

    names: list[str]
    units: list[str | None]
    has_names: bool
    rows: Sequence[str]
    line_numbers: np.ndarray
    separator: str
    preamble: list[str]
    format: KnownFormat = field(default_factory=KnownFormat)
    parsed: dict[int, np.ndarray] = field(default_factory=dict, init=False)
    _text: dict[int, np.ndarray] = field(default_factory=dict, init=False)

    @staticmethod
    def from_cells(
        names: list[str], rows: Iterable[Sequence[str]], line_numbers: ArrayLike, known: KnownFormat
    ) -> "Table":
        """Build a table from rows that are already split into their cells."""
        joined_rows = ["\t".join(row) for row in rows]
        if not joined_rows:
            raise InputError("The file holds no rows of data. Download it again.")
        return Table(
            names=names,
            units=[known.units.get(name) or units_in_name(name) for name in names],
            has_names=True,
            rows=joined_rows,
            line_numbers=np.asarray(line_numbers),
            separator="\t",
            preamble=[],
            format=known,
        )

    @property
    def n_columns(self) -> int:
        """The number of columns."""
        return len(self.names)

    @property
    def flag_columns(self) -> list[int]:
        """The columns that hold the flags of a named format."""
        names = {flags.name for columns in self.format.flags.values() for flags in columns}
        return [column for column, name in enumerate(self.names) if name in names]

    @cached_property
    def sample(self) -> list[list[str]]:
        """Some cells of each column, all from the same rows."""
        rows = sample_rows(self.rows, self.separator)
        return [[_cell(row, column) for row in rows] for column in range(self.n_columns)]

    @cached_property
    def kinds(self) -> list[Kind]:
        """The most common kind of cell in the sample of each column."""
        return [column_kind(cells).kind for cells in self.sample]

    def sample_numbers(self, column: int) -> np.ndarray:
        """Return the plain numbers in the sample of a column, with NaN for any other cell."""
        cells = np.array([cell.replace(",", ".") for cell in self.sample[column]], dtype=object)
        return np.asarray(pd.to_numeric(cells, errors="coerce"), dtype=float)

    def locate(self, row: int) -> str:
        """Say where a row stands in the file, for a message."""
        return f"on line {self.line_numbers[row]}"

    def quote_first_row(self) -> str:
        """Show the first row, as the end of a sentence that begins with the word "line"."""
        return f"{self.line_numbers[0]} reads {quote(self.rows[0])}"

    def find(self, name: Column) -> int:
        """Return the column with a name, loosely spelt if need be, or at a position from 1."""
        key = name_key(name)
        positions = [str(column + 1) for column in range(self.n_columns)]
        # From the strictest comparison to the loosest.
        comparisons = (
            (str(name), self.names),
            (key, map(name_key, self.names)),
            (key, map(bare_key, self.names)),
            (key.removeprefix("column"), positions),
        )
        for target, spellings in comparisons:
            matches = [column for column, spelling in enumerate(spellings) if spelling == target]
            if len(matches) == 1:
                return matches[0]
            if matches:
                names = listed([self.names[column] for column in matches])
                raise InputError(f"{name!r} could mean any of {names}. Give the name in full.")
        raise InputError(f"There is no column {name!r}. The columns are {listed(self.names)}.")

    def take(self, rows: np.ndarray) -> "Table":
        """Return a table of the rows at some positions."""
        kept = [self.rows[row] for row in rows.tolist()]
        return replace(self, rows=kept, line_numbers=self.line_numbers[rows])

    def cells(self, column: int) -> np.ndarray:
        """Return every cell of a column as text."""
        return self.load([column])[0]

    def load(self, columns: Sequence[int]) -> list[np.ndarray]:
        """Return every cell of some columns as text. One pass over the rows serves them all."""
        new_columns = set(columns) - set(self._text)
        if new_columns:
            self._text |= parse_columns(
                self.rows, self.separator, self.n_columns, as_text=new_columns
            )
        return [self._text[column] for column in columns]

    def has_iso_dates(self, column: int) -> bool:
        """Return whether the sample of a column holds only dates like 2024-01-31 23:00."""
        return all(_ISO_DATE.fullmatch(cell) for cell in self.sample[column])

    def preload(self, columns: Sequence[int], floats: Sequence[int], dates: Sequence[int]) -> None:
        """Load the columns that will be needed, in one pass over the rows.

        Those among them that are in `floats` or `dates` are converted by the parser itself, and are
        put in `parsed`. A column with a cell that does not convert is left to be read as text.
        """
        if self.separator == "":
            return
        as_text = set(columns) - {*floats, *dates}
        try:
            arrays = parse_columns(
                self.rows,
                self.separator,
                self.n_columns,
                as_text=as_text,
                as_floats=floats,
                as_dates=dates,
            )
        except ValueError:
            if not floats:
                raise
            self.preload(columns, floats=[], dates=dates)
            return

        self._text |= {column: arrays[column] for column in as_text}
        for column in floats:
            if not np.isinf(arrays[column]).any():
                self.parsed[column] = arrays[column]
        for column in dates:
            if self._dates_are_sound(column, arrays[column]):
                self.parsed[column] = arrays[column].astype("datetime64[us]", copy=False)

    def _dates_are_sound(self, column: int, stamps: np.ndarray) -> bool:
        """Return whether pandas has parsed a column of ISO dates as the general rules would.

        pandas also accepts cells such as "2024" and "now". They would stand at an end of the record
        or break its order, so the text of those rows is checked.
        """
        if stamps.dtype.kind != "M" or np.isnat(stamps).any():
            return False
        goes_back = stamps[1:] < stamps[:-1]
        turns = np.flatnonzero(goes_back[1:] != goes_back[:-1]) + 1
        rows = [0, *spread_sample(turns.tolist(), _MAX_DATES_RECHECKED), len(stamps) - 1]
        cells = (_cell(split_fields(self.rows[row], self.separator), column) for row in rows)
        return all(_ISO_DATE.fullmatch(cell) for cell in cells)


def _cell(fields: list[str], column: int) -> str:
    """Return one field of a row, which is empty if the row ends before it."""
    return fields[column] if column < len(fields) else ""
