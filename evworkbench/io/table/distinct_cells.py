"""The distinct cells of a column, so that each is interpreted once however often it occurs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from evworkbench.io.phrases import quote
from evworkbench.io.table.table import Table


class DistinctCells:
    """The distinct cells of a column, in the order of their first occurrence.

    Attributes
    ----------
    texts : ndarray
        The distinct cells.
    of_row : ndarray
        For each row of the table, the position of its cell in `texts`.
    quoted_name : str
        The name of the column, ready for a message.
    """

    def __init__(self, table: Table, column: int) -> None:
        self.table = table
        self.quoted_name = quote(table.names[column])
        self.of_row, self.texts = pd.factorize(table.cells(column))

    def count(self, positions: Sequence[int]) -> int:
        """Return the number of rows that hold one of the cells at these positions."""
        return int(np.isin(self.of_row, positions).sum())

    def first(self, positions: Sequence[int]) -> str:
        """Quote the earliest of the cells at these positions, with its line."""
        earliest = min(positions)
        row = int(np.argmax(self.of_row == earliest))
        return f"{quote(self.texts[earliest])} {self.table.locate(row)}"
