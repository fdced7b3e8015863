"""Turn prices into returns, and keep the months of a season."""

import calendar
from collections.abc import Iterable
from numbers import Integral
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench.errors import InputError
from evworkbench.io.options import as_list
from evworkbench.record.forms import labelled
from evworkbench.record.stamps import DAY, Stamps
from evworkbench.record.timeline import LONGEST_HOLIDAY

__all__ = ["log_returns", "select_months"]

_Labelled = TypeVar("_Labelled", pd.Series, pd.DataFrame)
_MONTHS = {
    spelling.lower(): month
    for month in range(1, 13)
    for spelling in (
        str(month),
        f"{month:02}",
        calendar.month_name[month],
        calendar.month_abbr[month],
    )
}


def log_returns(prices: ArrayLike, *, losses: bool = False) -> pd.Series | pd.DataFrame:
    """The log returns ``log(p[t] / p[t-1])`` of positive prices.

    Parameters
    ----------
    prices : Series, DataFrame or array
        In time order, or with a time index. NaN is a missing price.
    losses : bool
        Change the sign, so that the upper tail holds the largest falls.

    Returns
    -------
    Series, or DataFrame for 2-D prices
        Each return stands at the time of its later price, so the first row is dropped.

    Notes
    -----
    A return across a gap would add up several steps and pass for an extreme, so it is NaN. A gap
    is a missing price or, with a time index, more than one and a half usual steps.

    Daily prices that skip the same days each week are trading data. There a closure of up to ten
    days is a weekend or holiday: rows without any price are dropped, and one return spans it.
    """
    prices = labelled(prices)
    frame = _as_prices(prices)
    stamps = Stamps.of(frame.index)
    too_far = np.array(False)
    if stamps is not None:
        order = np.argsort(stamps.seconds, kind="stable")
        frame, stamps = frame.iloc[order], stamps.take(order)
        keep = _without_repeats(frame, stamps)
        frame, stamps = frame[keep], stamps.take(keep)
        keep, longest = _trading_rows(stamps, frame.notna().any(axis=1).to_numpy())
        frame = frame[keep]
        too_far = np.diff(stamps.seconds[keep])[:, None] > longest
    logs = np.log(frame.to_numpy())
    steps = logs[:-1] - logs[1:] if losses else logs[1:] - logs[:-1]
    returns = pd.DataFrame(np.where(too_far, np.nan, steps), frame.index[1:], frame.columns)
    if returns.isna().all(axis=None):
        raise InputError("No two prices follow each other, so there is no return. Check the gaps.")
    if np.ndim(prices) == 1:
        returns = returns.iloc[:, 0].rename(getattr(prices, "name", None))
    returns.attrs = getattr(prices, "attrs", {})
    if "source" in returns.attrs:
        returns.attrs = returns.attrs | {"source": returns.attrs["source"] | {"units": None}}
    return returns


def _as_prices(prices: ArrayLike) -> pd.DataFrame:
    try:
        frame = pd.DataFrame(prices)
        if any(dtype.kind in "mMbc" for dtype in frame.dtypes):
            raise TypeError
        frame = frame.astype(float)
    except (TypeError, ValueError):
        raise InputError("prices must be numbers: a Series, a DataFrame or an array.") from None
    if len(frame) < 2:
        raise InputError(f"Returns need at least two prices, not {len(frame)}.")
    values = frame.to_numpy()
    rows, columns = np.nonzero((values <= 0) | np.isinf(values))
    if rows.size:
        at = str(frame.index[rows[0]]).removesuffix(" 00:00:00")
        raise InputError(
            f"Log returns need finite prices above zero, but {rows.size} value(s) are not, first "
            f"{values[rows[0], columns[0]]:g} at {at}. If these are returns already, use them as "
            "they are. If the value means missing, set it to NaN."
        )
    return frame


def _without_repeats(frame: pd.DataFrame, stamps: Stamps) -> np.ndarray:
    """A repeated row would add a return of zero."""
    values, again = frame.to_numpy(), np.diff(stamps.seconds) == 0
    same = np.isclose(values[1:], values[:-1], rtol=0, atol=0, equal_nan=True).all(axis=1)
    if (again & ~same).any():
        raise InputError(
            f"The time stamp {stamps.label(int((again & ~same).argmax()))} is repeated with "
            "different prices. Keep one price for each."
        )
    return np.concatenate(([True], ~again))


def _trading_rows(stamps: Stamps, seen: np.ndarray) -> tuple[np.ndarray, float]:
    """The rows that are not holidays, and the most seconds that a return may span."""
    times = stamps.seconds[seen]
    keep = np.ones(len(seen), bool)
    if len(times) < 2:
        return keep, 0.0
    step = float(np.quantile(np.diff(times), 0.4, method="lower"))
    if not 0.9 * DAY < step < 1.1 * DAY:
        return keep, 1.5 * step
    days = (stamps.wall_seconds[seen] // DAY).astype(int)
    counts = np.bincount(days % 7, minlength=7)
    closed = counts <= 0.05 * counts.max()
    saturday_and_sunday = [2, 3]  # 1970 began on a Thursday
    if not (closed[saturday_and_sunday].all() or (closed.any() and len(days) >= 15)):
        return keep, 1.5 * step
    bounds = np.concatenate(([-np.inf], times, [np.inf]))
    closure = np.diff(bounds)[np.cumsum(seen)]
    return seen | (np.isfinite(closure) & (closure > LONGEST_HOLIDAY)), LONGEST_HOLIDAY


def select_months(data: _Labelled, months: int | str | Iterable[int | str]) -> _Labelled:
    """Keep the rows that fall in some months of the year.

    Parameters
    ----------
    data : Series or DataFrame
        With a time index.
    months : int, str or a list of them
        Numbers from 1 to 12 or English names: ``[12, 1, 2]``, ``["Dec", "Jan", "Feb"]``.

    Returns
    -------
    Series or DataFrame
        Without the rows of other months. The models see the season in the time stamps, and
        join no cluster across the months left out.
    """
    wanted = [
        str(m).strip().lower() if isinstance(m, str | Integral) else m for m in as_list(months)
    ]
    if not wanted or not all(isinstance(m, str) and m in _MONTHS for m in wanted):
        raise InputError(f"months must be numbers from 1 to 12 or names of months, not {months!r}.")
    index = getattr(data, "index", None)
    dated = isinstance(index, pd.Index) and len(index) and index.dtype.kind not in "iuf"
    stamps = Stamps.of(index) if dated else None
    if stamps is None:
        raise InputError("Months can be chosen only from a series whose index holds dates.")
    if len(data) > 2 and np.median(np.abs(np.diff(stamps.seconds))) > 250 * DAY:
        raise InputError(
            "The series has one value a year. The annual extremes that fell in some months are "
            "not the extremes of those months: choose the months from the full series."
        )
    keep = np.isin(stamps.months % 12 + 1, [_MONTHS[month] for month in wanted])
    if not keep.any():
        raise InputError(f"No row falls in months {months!r}. Choose months that the record has.")
    return data[keep]
