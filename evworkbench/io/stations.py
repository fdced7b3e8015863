"""Reading a wide file, in which no station may go missing unnoticed."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from evworkbench.io._cells import EMPTY
from evworkbench.io._layout import find_table
from evworkbench.io._options import Notes, Options, listed
from evworkbench.io._text import load
from evworkbench.io.reader import read_table


def read_stations(path: Path, columns: Sequence[str] | None, **overrides: Any) -> pd.DataFrame:
    """As ``read_table``, but with the named columns that have few values or none.

    ``read_table`` judges a column by a sample of its cells, and so passes over those.
    """
    frame = read_table(path, columns, **overrides)
    if columns is not None:
        return frame
    options = Options(**overrides)
    table = find_table(load(path, options, Notes())[0], options, Notes())
    others = [name for name in table.names if name not in frame.attrs["source"]["time"]]
    kinds = dict(zip(table.names, table.kinds, strict=True))
    wanted = [name for name in others if name in frame or (kinds[name] == EMPTY and _named(name))]
    if len(wanted) > frame.shape[1]:
        frame = read_table(path, wanted, **overrides)
    if unused := [name for name in others if name not in wanted and _named(name)]:
        frame.attrs["source"]["notes"].append(
            f"These columns were not taken for series: {listed(unused, 10)}. To choose the "
            "columns, repeat --column."
        )
    return frame


def _named(name: str) -> bool:
    """Whether the name is the file's own, and not one given to a column that had none."""
    return not (name.startswith("column ") and name.removeprefix("column ").isdecimal())
