"""Split all the rows of a table into columns, with the parser of pandas."""

import io
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.io.phrases import option

_PANDAS_VERSION = tuple(int(number) for number in pd.__version__.split(".")[:2])
# From version 3.1, pandas always gives the nearest float, and warns if it is asked to.
_EXACT_FLOATS = {} if _PANDAS_VERSION >= (3, 1) else {"float_precision": "round_trip"}


class ByteLines(Sequence[str]):
    """The lines of a large ASCII file, which stay in its bytes until one is asked for.

    `starts` holds the position at which each line begins, and one more after the last line.
    """

    def __init__(self, data: bytes, starts: np.ndarray) -> None:
        self.data = data
        self.starts = starts

    def __len__(self) -> int:
        return self.starts.size - 1

    def __getitem__(self, row: Any) -> Any:
        row = range(len(self))[row]  # This resolves a negative index, and checks the bounds.
        return self.data[self.starts[row] : self.starts[row + 1] - 1].decode().rstrip("\r")


def parse_columns(
    rows: Sequence[str],
    separator: str,
    n_columns: int,
    *,
    as_text: Collection[int] = (),
    as_floats: Collection[int] = (),
    as_dates: Collection[int] = (),
) -> dict[int, np.ndarray]:
    """Return some columns of a table, by their position. One pass over the rows serves them all.

    Parameters
    ----------
    rows : sequence of str
        The rows of data.
    separator : str
        The separator of their fields. A space stands for any run of white space. An empty string
        means that the table has one column, which is returned as text whatever is asked for.
    n_columns : int
        The number of columns in the table.
    as_text : collection of int
        The columns to return as arrays of strings.
    as_floats : collection of int
        The columns to return as floats, with NaN for empty cells.
    as_dates : collection of int
        The columns to parse as ISO 8601 dates. A column with a cell that is not such a date raises
        no error and is left unconverted, so the caller must check its dtype.

    Raises
    ------
    ValueError
        If a column of `as_floats` holds other text.
    """
    if separator == "":
        return {0: np.array([row.strip().strip('"') for row in rows], dtype=object)}

    # The names are text, because some options of pandas would take an integer for a position.
    names = [str(column) for column in range(n_columns)]
    columns = [*as_text, *as_floats, *as_dates]
    types: dict[str, type] = {names[column]: object for column in as_text}
    types |= {names[column]: float for column in as_floats}
    if isinstance(rows, ByteLines):
        # The rows are read in place. The bytes may hold other lines before and after them.
        stream = io.BytesIO(rows.data)
        stream.seek(rows.starts[0])
        extent: dict[str, int | None] = {"header": None, "nrows": len(rows)}
    else:
        # A header of full width lets pandas accept a table whose rows are all shorter.
        header = separator.join(names)
        stream = io.BytesIO("\n".join([header, *rows, ""]).encode(errors="replace"))
        extent = {"header": 0}
    try:
        frame = pd.read_csv(
            stream,
            sep=r"\s+" if separator == " " else separator,
            names=names,
            usecols=[names[column] for column in columns],
            index_col=False,
            dtype=types,
            parse_dates=[names[column] for column in as_dates],
            date_format="ISO8601",
            keep_default_na=False,
            na_values={names[column]: [""] for column in as_floats},
            skip_blank_lines=False,
            skipinitialspace=True,
            **extent,
            **_EXACT_FLOATS,
        )
    except pd.errors.ParserError:
        frame = None
    if frame is None or len(frame) != len(rows):
        raise InputError(
            f"The rows do not split into columns. Check the quotes and {option('separator')}."
        )
    return {column: frame[names[column]].to_numpy() for column in columns}
