"""Put rows in time order, and judge what their former order says about the dates."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from evworkbench.io.log import ReadLog
from evworkbench.io.table import dates
from evworkbench.messages import Diagnostic, note


def order_breaks(times: np.ndarray) -> np.ndarray:
    """Return the positions of the rows that step against the direction which most rows take."""
    steps = np.diff(times)
    backward = np.flatnonzero(steps < 0)
    forward = np.flatnonzero(steps > 0)
    return 1 + min(backward, forward, key=len)


def in_time_order(frame: pd.DataFrame, locate: Callable[[int], str], log: ReadLog) -> pd.DataFrame:
    """Sort a frame by its index. `locate` says where a row stands, as in "on line 5"."""
    if frame.index.is_monotonic_increasing:
        return frame
    if frame.index.is_monotonic_decreasing:
        text = "The file lists the newest row first. The rows were put in time order."
        log.add(note("newest_row_first", text))
        return frame.iloc[::-1]
    log.add(_describe_disorder(frame.index, locate))
    return frame.sort_index(kind="stable")


def _describe_disorder(index: pd.Index, locate: Callable[[int], str]) -> Diagnostic:
    """Return a warning if a few rows are out of order, and a note if the rows have no order."""
    times = index.to_numpy() if index.dtype.kind == "i" else index.asi8
    breaks = order_breaks(times)
    text = f"The time order breaks {len(breaks)} time(s), first {locate(breaks[0])}."

    if isinstance(index, pd.DatetimeIndex):
        n_breaks_if_swapped = len(order_breaks(_swap_day_and_month(index)))
        if n_breaks_if_swapped < len(breaks) / 4:
            return Diagnostic(
                "day_and_month_swapped",
                f"{text} Day and month seem swapped on days 1 to 12, as when a spreadsheet opens "
                "dates of another country. The rows were sorted by the dates as written, so those "
                "values are misplaced. Use the file as it was before a spreadsheet saved it.",
                count=len(breaks),
            )
    n_steps = np.count_nonzero(np.diff(times))
    if len(breaks) <= n_steps / 4:
        text += " The rows were sorted. Check the dates there for a mistake."
        return Diagnostic("rows_out_of_order", text, count=len(breaks))
    return note("rows_sorted", "The rows were not in time order, and were sorted.")


def _swap_day_and_month(index: pd.DatetimeIndex) -> np.ndarray:
    """Return the times as integers, with day and month exchanged wherever that is possible."""
    local = index.tz_localize(None)
    days = local.day.to_numpy()
    time_of_day = (local - local.normalize()).to_numpy()
    swapped = dates.from_parts(local.year.to_numpy(), month=days, day=local.month.to_numpy())
    return np.where(days <= 12, swapped + time_of_day, local.to_numpy()).astype("int64")
