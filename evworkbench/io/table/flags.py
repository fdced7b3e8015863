"""Apply the quality flags that a provider, such as NOAA or the NRFA, gives to its values.

A "code" is a flag as it stands in a cell. Its `Flag` says what it means and what is done about it.
Here `rows` is always a boolean mask.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from evworkbench.io.log import ReadLog
from evworkbench.io.options import Options
from evworkbench.io.phrases import option, quote, time_label
from evworkbench.io.table.known_format import Flag, FlagColumn
from evworkbench.io.table.table import Table
from evworkbench.messages import Diagnostic, note

# The times of flagged values are listed only for short series: pandas copies attrs at every step.
_MAX_ROWS_FOR_LISTING = 1000


def apply_flags(
    table: Table, frame: pd.DataFrame, options: Options, log: ReadLog
) -> dict[str, list[str]]:
    """Replace the flagged values that are not to be used by NaN, in place.

    Returns, for each flag, the times of the values that carry it and were kept.
    """
    kept_times: dict[str, set[str]] = defaultdict(set)
    for name in frame.columns:
        for flag_column in table.format.flags.get(name, []):
            for code, has_flag in _rows_by_code(table, flag_column):
                rows = has_flag & frame[name].notna().to_numpy()
                if not rows.any():
                    continue
                flag = flag_column.meanings[code]
                text = _describe(table, frame[name], rows, flag, flag_column.prefix, code)
                if _is_dropped(flag, options):
                    log.add(_dropped_diagnostic(text, frame[name], rows, options))
                    frame.loc[rows, name] = np.nan
                    continue
                log.add(_kept_diagnostic(text, flag, int(rows.sum()), options))
                if len(frame) <= _MAX_ROWS_FOR_LISTING:
                    kept_times[flag_column.prefix + code].update(map(time_label, frame.index[rows]))
    return {code: sorted(times) for code, times in kept_times.items()}


def _rows_by_code(table: Table, flag_column: FlagColumn) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each known flag that occurs in a column, and a mask of the rows that have it."""
    cell_of_row, cells = pd.factorize(table.cells(table.find(flag_column.name)))
    codes_in_cell = [cell.replace(",", " ").split() for cell in cells]
    for code in sorted(flag_column.meanings):
        cell_has_code = np.array([code in codes for codes in codes_in_cell])
        if cell_has_code.any():
            yield code, cell_has_code[cell_of_row]


def _is_dropped(flag: Flag, options: Options) -> bool:
    """Return whether the values with a flag are to be treated as missing."""
    if flag.status == "remark":
        return False
    if options.flagged is None:
        return flag.status == "rejected"
    return options.flagged == "missing"


def _describe(
    table: Table, values: pd.Series, rows: np.ndarray, flag: Flag, prefix: str, code: str
) -> str:
    """Return the sentence that says which values carry a flag."""
    text = f"In {quote(values.name)}, {rows.sum():,} value(s) {flag.meaning}"
    # Longer codes are words that the provider's module made up, and are not in the file.
    if len(code) == 1:
        text += f" ({prefix or 'code '}{code})"
    return (
        f"{text}: from {values[rows].min():g} to {values[rows].max():g}, the first "
        f"{table.locate(int(rows.argmax()))}."
    )


def _dropped_diagnostic(
    text: str, values: pd.Series, rows: np.ndarray, options: Options
) -> Diagnostic:
    """Return the message for flagged values that are treated as missing."""
    text += " They were treated as missing."
    count = int(rows.sum())
    if options.flagged == "missing":
        return note("flagged_values_missing", text, count=count)
    text += f" To use them, give {option('flagged', 'keep')}."
    # A real disaster fails quality checks too.
    flagged = values[rows]
    others = values[~rows]
    if flagged.max() > others.max() or flagged.min() < others.min():
        return Diagnostic("extreme_values_rejected", text, count=count)
    return note("flagged_values_missing", text, count=count)


def _kept_diagnostic(text: str, flag: Flag, count: int, options: Options) -> Diagnostic:
    """Return the message for flagged values that are kept."""
    if flag.status == "remark" or options.flagged == "keep":
        return note("flagged_values_kept", f"{text} They were kept.", count=count)
    text += (
        f" They were kept like any other. To leave them out, give {option('flagged', 'missing')}."
    )
    if flag.advice:
        text += f" {flag.advice}"
    if flag.status == "historic":
        return Diagnostic("historic_peaks", text, count=count)
    if flag.status == "suspect":
        return Diagnostic("flagged_values_kept", text, count=count)
    return note("flagged_values_kept", text, count=count)
