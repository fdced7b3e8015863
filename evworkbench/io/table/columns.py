"""Choose the column of values, and notice a file that holds several series one under another."""

import re

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.io.options import Notes, listed, option, quote
from evworkbench.io.table.cells import EMPTY, NUMBER, TEXT, key, kind
from evworkbench.io.table.header import names_time
from evworkbench.io.table.table import Table
from evworkbench.io.table.time import part_of_time

_SERIES_NAME = re.compile(r"(station|site|stn|sta|gauge)s?(id|no|name|number|code)?|ticker|symbol")
_ROW_NAME = re.compile(r"column1|unnamed:0|id|index|row(names)?|obs|no\.?|nr\.?|[intx#]|cycle")


def numeric_columns(table: Table, times: list[int]) -> list[int]:
    """The columns of numbers, less those that tell the time or count the rows."""
    taken = {*times, *table.flag_columns}
    found = [i for i in range(len(table.names)) if i not in taken and _has_numbers(table, i)]
    found = [i for i in found if not (times and part_of_time(table.names[i]))]
    found = [i for i in found if not _counts_rows(table, i)] or found
    if not found:
        raise InputError(
            f"No column holds values: the columns are {listed(table.names)}, and line "
            f"{table.lines[0]} reads {quote(table.rows[0])}. Check the file, or give "
            f"{option('column')} or {option('separator')}."
        )
    return found


def choose_column(table: Table, times: list[int]) -> int:
    """The only column that could hold the values. A constant, such as a station's, could not."""
    found = numeric_columns(table, times)
    if len(table.rows) > 5:
        found = [i for i in found if not _is_constant(table, i)] or found
    if len(found) > 1:
        names = [table.names[i] for i in found]
        example = "" if table.has_names else f" Line {table.lines[0]} reads {quote(table.rows[0])}."
        raise InputError(
            f"Several columns hold numbers: {listed(names)}.{example} "
            f"Choose one with {option('column')}."
        )
    return found[0]


def all_series(table: Table, times: list[int], notes: Notes) -> list[int]:
    """The columns of numbers, and the named ones that look empty: none may go unnoticed."""
    named = {i for i, name in enumerate(table.names) if not re.fullmatch(r"column \d+", name)}
    named -= {*times, *table.flag_columns}
    found = {*numeric_columns(table, times), *(i for i in named if table.kinds[i] == EMPTY)}
    if unused := [table.names[i] for i in sorted(named - found)]:
        notes.say(
            f"These columns were not taken for series: {listed(unused, 10)}. To choose the "
            "columns, repeat --column."
        )
    return sorted(found)


def _has_numbers(table: Table, column: int) -> bool:
    """A column that is mostly words, such as T for a trace of rain, may still be the one meant."""
    if table.kinds[column] == TEXT:
        return bool(np.isfinite(table.sample_numbers(column)).mean() > 0.1)
    return table.kinds[column] == NUMBER


def _is_constant(table: Table, column: int) -> bool:
    cells = set(table.sample[column])
    # A column of zeros may be the rainfall of a dry place.
    return len(cells) == 1 and cells.pop().strip("0.,") != ""


def _counts_rows(table: Table, column: int) -> bool:
    name = table.names[column]
    if len(table.names) < 2 or not (_ROW_NAME.fullmatch(key(name)) or names_time(name)):
        return False
    numbers = table.sample_numbers(column)
    steps = np.diff(numbers)
    timed = names_time(name) or key(name) == "t"
    counts = numbers[0] in (0, 1) and np.all(steps[:20] == 1)
    return bool(steps.size and np.all(steps > 0) and (timed or counts))


def check_one_series(table: Table, frame: pd.DataFrame, used: list[int], notes: Notes) -> None:
    """Refuse times that repeat because the file stacks stations or variables."""
    used = [*used, *table.flag_columns]
    others = [i for i, what in enumerate(table.kinds) if i not in used and what in (TEXT, NUMBER)]
    labels = [i for i in others if 1 < len(set(table.sample[i])) <= len(table.sample[i]) / 2]
    named = [i for i in labels if _SERIES_NAME.fullmatch(key(table.names[i]))]
    repeats = frame.index[frame.index.notna()].duplicated().sum()
    if repeats > 0.05 * len(frame):
        labels = sorted(labels, key=lambda i: (i not in named, table.kinds[i] != TEXT))[:10]
        for column, cells in zip(labels, table.load(labels), strict=True):
            pairs = pd.DataFrame({"time": frame.index, "label": cells})
            if pairs.duplicated().sum() < 0.02 * repeats:
                raise InputError(f"Times repeat because {_several(table, column)}")
    if named:
        notes.doubt(f"The rows were read as one record, but {_several(table, named[0])}")


def _several(table: Table, column: int) -> str:
    name = table.names[column]
    labels = [cell for cell in dict.fromkeys(table.sample[column]) if kind(cell) != EMPTY] or [""]
    return (
        f"the file holds several series, told apart by column {quote(name)}: {listed(labels, 8)}. "
        f"Choose one with {option('where', f'{name}={labels[0]}')}."
    )
