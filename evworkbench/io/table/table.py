"""The table within the lines of a file: its names, its rows, and their line numbers."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.io.table.cells import column_kind, key, without_units
from evworkbench.io.table.options import listed, option
from evworkbench.io.table.separator import split, spread


def sample_rows(rows: Sequence[str], separator: str) -> list[list[str]]:
    """Enough rows to guess from, split into fields: fewer if they are long."""
    count = int(np.clip(1_000_000 // (len(rows[len(rows) // 2]) + 1), 30, 1000))
    return [split(row, separator) for row in spread(rows, count)]


@dataclass
class Table:
    """Rows of text. Guesses are made on a sample, and only the columns in use are split in full."""

    names: list[str]
    units: list[str | None]
    has_names: bool
    rows: list[str]
    lines: np.ndarray
    separator: str
    preamble: list[str]
    _loaded: dict[int, np.ndarray] = field(default_factory=dict, init=False)

    @cached_property
    def sample(self) -> list[list[str]]:
        """Some cells of each column, from the same rows."""
        rows = sample_rows(self.rows, self.separator)
        return [[row[i] if i < len(row) else "" for row in rows] for i in range(len(self.names))]

    @cached_property
    def kinds(self) -> list[str]:
        return [column_kind(cells)[0] for cells in self.sample]

    def sample_numbers(self, column: int) -> np.ndarray:
        """The plain numbers in a column's sample, with NaN for anything else."""
        cells = [cell.replace(",", ".") for cell in self.sample[column]]
        return np.asarray(pd.to_numeric(np.array(cells, object), errors="coerce"), float)

    def find(self, name: Any) -> int:
        """The column of that name, loosely spelt if need be, or at that place from 1."""
        wanted = key(name)
        for spellings, target in (
            (self.names, str(name)),
            ([key(known) for known in self.names], wanted),
            ([key(without_units(known)[0]) for known in self.names], wanted),
            ([str(place + 1) for place in range(len(self.names))], wanted),
        ):
            found = [i for i, spelling in enumerate(spellings) if spelling == target]
            if len(found) == 1:
                return found[0]
            if found:
                both = listed([self.names[i] for i in found])
                raise InputError(f"{name!r} could mean any of {both}. Give the name in full.")
        raise InputError(f"There is no column {name!r}. The columns are {listed(self.names)}.")

    def load(self, columns: Sequence[int]) -> list[np.ndarray]:
        """Every cell of some columns, as text. One pass serves them all."""
        new = sorted(set(columns) - set(self._loaded))
        if new:
            self._loaded |= self._parse(new)
        return [self._loaded[column] for column in columns]

    def _parse(self, columns: list[int]) -> dict[int, np.ndarray]:
        if not self.separator:
            return {0: np.array([row.strip().strip('"') for row in self.rows], object)}
        top = self.separator.join(map(str, range(len(self.names))))
        try:
            frame = pd.read_csv(
                io.BytesIO("\n".join([top, *self.rows, ""]).encode(errors="replace")),
                sep=r"\s+" if self.separator == " " else self.separator,
                usecols=columns,
                index_col=False,
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
        except pd.errors.ParserError:
            frame = pd.DataFrame()
        if len(frame) != len(self.rows):
            raise InputError(
                f"The rows do not split into columns. Check the quotes and {option('separator')}."
            )
        return {column: frame[str(column)].to_numpy() for column in columns}
