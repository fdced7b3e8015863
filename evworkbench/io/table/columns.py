"""Choose the columns of values, and notice a file that holds several series one under another."""

import re

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.io.log import ReadLog
from evworkbench.io.options import Options
from evworkbench.io.phrases import listed, option, quote
from evworkbench.io.table.cells import Kind, kind_of
from evworkbench.io.table.names import clearly_names_a_part, name_key, names_time, placeholder_name
from evworkbench.io.table.table import Table
from evworkbench.messages import Diagnostic, note

# These patterns match a `name_key`, which is in lower case and has no spaces or underscores.
_STATION_NAME = re.compile(
    r"(station|site|stn|sta|gauge)s?(id|no|name|number|code)?|ticker|symbol|estacaocodigo"
)
_ROW_NUMBER_NAME = re.compile(
    r"column1|unnamed:0|id|index|row(names)?|obs|no\.?|nr\.?|[intx#]|cycle"
)
# A file stacks several series if more than this fraction of its times are repeats.
_MAX_REPEATED_FRACTION = 0.05
_MAX_LABEL_COLUMNS_TRIED = 10


def only_value_column(table: Table, time_columns: list[int]) -> int:
    """Return the only column that could hold the values, or raise an InputError."""
    candidates = _numeric_columns(table, time_columns)
    # A constant, such as the number of a station, can be recognised if there are enough rows.
    if len(table.rows) > 5:
        candidates = [i for i in candidates if not _is_constant(table, i)] or candidates
    if len(candidates) == 1:
        return candidates[0]
    text = f"Several columns hold numbers: {listed([table.names[i] for i in candidates])}."
    if not table.has_names:
        text += f" Line {table.quote_first_row()}."
    raise InputError(f"{text} Choose one with {option('column')}.")


def all_value_columns(table: Table, time_columns: list[int], log: ReadLog) -> list[int]:
    """Return the columns of numbers, and the named ones whose sample is empty."""
    named = {i for i, name in enumerate(table.names) if name != placeholder_name(i)}
    named -= {*time_columns, *table.flag_columns}
    empty = {column for column in named if table.kinds[column] is Kind.EMPTY}
    columns = {*_numeric_columns(table, time_columns), *empty}

    unused = [table.names[column] for column in sorted(named - columns)]
    if unused:
        log.add(
            note(
                "columns_not_read",
                f"These columns were not taken for series: {listed(unused, 10)}. To choose the "
                "columns, repeat --column.",
            )
        )
    return sorted(columns)


def _numeric_columns(table: Table, time_columns: list[int]) -> list[int]:
    """Return the columns of numbers, other than those that give the time or count the rows."""
    taken = {*time_columns, *table.flag_columns}
    columns = [i for i in range(table.n_columns) if i not in taken and _has_numbers(table, i)]
    if time_columns:
        columns = [i for i in columns if not clearly_names_a_part(table.names[i])]
    if not columns:
        raise InputError(
            f"No column holds values: the columns are {listed(table.names)}, and line "
            f"{table.quote_first_row()}. Check the file, or give {option('column')} or "
            f"{option('separator')}."
        )
    return [column for column in columns if not _counts_rows(table, column)] or columns


def _has_numbers(table: Table, column: int) -> bool:
    """Return whether a column holds numbers, if only among words such as T for a trace of rain."""
    if table.kinds[column] is Kind.TEXT:
        return bool(np.isfinite(table.sample_numbers(column)).mean() > 0.1)
    return table.kinds[column] is Kind.NUMBER


def _is_constant(table: Table, column: int) -> bool:
    """Return whether a column repeats one number. Zeros may be the rainfall of a dry place."""
    cells = table.sample[column]
    is_zero = cells[0].strip("0.,") == ""
    return len(set(cells)) == 1 and not is_zero


def _counts_rows(table: Table, column: int) -> bool:
    """Return whether a column is named like a row number or a time, and rises as one would."""
    name = table.names[column]
    is_time = names_time(name) or name_key(name) == "t"
    if table.n_columns < 2 or not (is_time or _ROW_NUMBER_NAME.fullmatch(name_key(name))):
        return False
    numbers = table.sample_numbers(column)
    steps = np.diff(numbers)
    if not steps.size or not np.all(steps > 0):
        return False
    # Only the start of the sample is made of successive rows.
    counts_from_start = bool(numbers[0] in (0, 1) and np.all(steps[:20] == 1))
    return is_time or counts_from_start


def check_one_series(
    table: Table, index: pd.Index, used_columns: list[int], options: Options, log: ReadLog
) -> None:
    """Raise an InputError if times repeat because the file stacks stations or variables.

    Warn if the times do not repeat, but a column names several stations.
    """
    taken = {*used_columns, *table.flag_columns}
    labels = [i for i in range(table.n_columns) if i not in taken and _may_hold_labels(table, i)]
    if not labels:
        return
    stations = [i for i in labels if _STATION_NAME.fullmatch(name_key(table.names[i]))]

    n_repeats = index[index.notna()].duplicated().sum()
    if n_repeats > _MAX_REPEATED_FRACTION * len(index):
        # Stations are tried first, then other text, then numbers.
        labels.sort(key=lambda i: (i not in stations, table.kinds[i] is not Kind.TEXT))
        labels = labels[:_MAX_LABEL_COLUMNS_TRIED]
        for column, cells in zip(labels, table.load(labels), strict=True):
            n_left = pd.DataFrame({"time": index, "label": cells}).duplicated().sum()
            explains_nearly_all_repeats = n_left < 0.02 * n_repeats
            if explains_nearly_all_repeats:
                raise InputError(f"Times repeat because {_several_series(table, column, options)}")
    if stations:
        explanation = _several_series(table, stations[0], options)
        log.add(
            Diagnostic("several_stations", f"The rows were read as one record, but {explanation}")
        )


def _may_hold_labels(table: Table, column: int) -> bool:
    """Return whether a column has several values, each of which recurs on average."""
    cells = table.sample[column]
    return table.kinds[column] in (Kind.TEXT, Kind.NUMBER) and 1 < len(set(cells)) <= len(cells) / 2


def _several_series(table: Table, column: int, options: Options) -> str:
    """Return the end of a message, which names the series that a column tells apart."""
    name = table.names[column]
    cells = dict.fromkeys(table.sample[column])
    labels = [cell for cell in cells if kind_of(cell) is not Kind.EMPTY] or [""]
    return (
        f"the file holds several series, told apart by column {quote(name)}: {listed(labels, 8)}. "
        f"Choose one with {options.advise_where(name, labels[0])}."
    )
