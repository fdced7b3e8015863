"""Apply the flags that a named format gives its values."""

import numpy as np
import pandas as pd

from evworkbench.io.options import Notes, Options, option, quote
from evworkbench.io.table.table import Table
from evworkbench.messages import Diagnostic

_MOST_LISTED = 1000  # pandas copies a series' attrs at every step


def apply_flags(
    table: Table, frame: pd.DataFrame, options: Options, notes: Notes
) -> dict[str, list[str]]:
    """Blank the values that are not to be used. Returns the times of the others, by flag."""
    kept: dict[str, list[str]] = {}
    for name in frame.columns.intersection(list(table.format.flags)):
        places, cells = pd.factorize(table.load([table.find(table.format.flags[name])])[0])
        codes = [cell.replace(",", " ").split() for cell in cells]
        for code in sorted(table.format.meanings.keys() & {c for each in codes for c in each}):
            rows = np.array([code in each for each in codes])[places]
            rows &= frame[name].notna().to_numpy()
            if rows.any() and not _keeps(table, frame[name], rows, code, options, notes):
                frame.loc[rows, name] = np.nan
            elif rows.any() and len(frame) <= _MOST_LISTED:
                times = (str(time).removesuffix(" 00:00:00") for time in frame.index[rows])
                kept[code] = sorted({*kept.get(code, ()), *times})
    return kept


def _keeps(
    table: Table, values: pd.Series, rows: np.ndarray, code: str, options: Options, notes: Notes
) -> bool:
    """Whether the values with one flag stay. Says so, and warns if the choice may matter."""
    meaning, standing, advice = table.format.meanings[code]
    flagged, others = values[rows], values[~rows]
    found = (
        f"In {quote(values.name)}, {rows.sum():,} value(s) {meaning}"
        f"{f' (code {code})' if len(code) == 1 else ''}: from {flagged.min():g} to "
        f"{flagged.max():g}, the first on line {table.lines[rows.argmax()]}."
    )
    if standing == "remark" or options.flagged == "keep":
        notes.say(f"{found} They were kept.")
    elif options.flagged == "missing":
        notes.say(f"{found} They were treated as missing.")
        return False
    elif standing == "rejected":
        # A real disaster fails quality checks too.
        extreme = flagged.max() > others.max() or flagged.min() < others.min()
        (notes.doubt if extreme else notes.say)(
            f"{found} They were treated as missing. To use them, give {option('flagged', 'keep')}."
        )
        return False
    else:
        text = (
            f"{found} They were kept like any other. To leave them out, give "
            f"{option('flagged', 'missing')}. {advice}".strip()
        )
        if advice:  # An analysis that is given a history drops the warning with this code.
            text = Diagnostic("historic_peaks", text)
        (notes.doubt if standing == "doubtful" else notes.say)(text)
    return True
