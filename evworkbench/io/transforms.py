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
from evworkbench.io.phrases import time_label
from evworkbench.record.forms import labelled
from evworkbench.record.stamps import DAY, Stamps
from evworkbench.record.timeline import LONGEST_HOLIDAY

__all__ = ["log_returns", "select_months"]

# A longer time than this many usual steps between two prices is a gap.
_MAX_STEPS = 1.5
# Weekdays are numbered from 0 for Thursday, since days are counted from Thursday, 1970-01-01.
_SATURDAY_AND_SUNDAY = [2, 3]
# A weekday is closed if it has at most this fraction of the prices of the fullest weekday.
_CLOSED_DAY_FRACTION = 0.05
# Closed days other than Saturday and Sunday must show in three weeks of prices.
_MIN_TRADING_DAYS = 15
_Labelled = TypeVar("_Labelled", pd.Series, pd.DataFrame)
_MONTH_NUMBERS = {
    spelling.lower(): month
    for month in range(1, 13)
    for spelling in (
        str(month),
        f"{month:02}",
        calendar.month_name[month],
        calendar.month_abbr[month],
    )
}
# Annual extremes fall on any day of their years, so their median step may be well below a year.
_MIN_ANNUAL_STEP = 250 * DAY


def log_returns(prices: ArrayLike, *, losses: bool = False) -> pd.Series | pd.DataFrame:
    """Compute the log returns ``log(p[t] / p[t-1])`` of positive prices.

    Parameters
    ----------
    prices : Series, DataFrame or array_like
        The prices, in time order or with a time index. NaN is a missing price.
    losses : bool, default False
        Whether to change the sign, so that the upper tail holds the largest falls.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        A DataFrame if the prices have two dimensions. Each return stands at the time of its later
        price, so the first row is dropped.

    Raises
    ------
    InputError
        If a price is not above zero, or a time is repeated with different prices.

    Notes
    -----
    A return across a gap would add up several steps and could be mistaken for an extreme, so it
    is NaN. A gap is a missing price or, with a time index, more than one and a half usual steps.

    Daily prices that skip the same days each week are trading data. There a closure of up to ten
    days is a weekend or holiday: rows without any price are dropped, and one return spans it.

    Examples
    --------
    >>> import evworkbench as ev
    >>> ev.log_returns([100, 110, 99]).round(3).tolist()
    [0.095, -0.105]
    >>> ev.log_returns([100, 110, 99], losses=True).round(3).tolist()
    [-0.095, 0.105]
    """
    prices = labelled(prices)
    frame = _check_prices(prices)
    frame, spans_gap = _order_and_find_gaps(frame)

    log_prices = np.log(frame.to_numpy())
    earlier = log_prices[:-1]
    later = log_prices[1:]
    values = earlier - later if losses else later - earlier
    values[spans_gap] = np.nan
    if np.isnan(values).all():
        raise InputError("No two prices follow each other, so there is no return. Check the gaps.")

    returns = pd.DataFrame(values, index=frame.index[1:], columns=frame.columns)
    if np.ndim(prices) == 1:
        returns = returns.iloc[:, 0].rename(getattr(prices, "name", None))
    returns.attrs = dict(getattr(prices, "attrs", {}))
    if "source" in returns.attrs:
        returns.attrs["source"] = returns.attrs["source"] | {"units": None}
    return returns


def _check_prices(prices: ArrayLike) -> pd.DataFrame:
    """Return the prices as a table of floats, each of them above zero or missing."""
    not_numbers = InputError("prices must be numbers: a Series, a DataFrame or an array.")
    try:
        given = pd.DataFrame(prices)
        # Times, booleans and complex numbers could be cast to floats, but are not prices.
        if any(dtype.kind in "mMbc" for dtype in given.dtypes):
            raise not_numbers
        frame = given.astype(float)
    except (TypeError, ValueError):
        raise not_numbers from None
    if len(frame) < 2:
        raise InputError(f"Returns need at least two prices, not {len(frame)}.")

    values = frame.to_numpy()
    rows, columns = np.nonzero((values <= 0) | np.isinf(values))
    if rows.size:
        raise InputError(
            f"Log returns need finite prices above zero, but {rows.size} value(s) are not, first "
            f"{values[rows[0], columns[0]]:g} at {time_label(frame.index[rows[0]])}. If these are "
            "returns already, use them as they are. If the value means missing, set it to NaN."
        )
    return frame


def _order_and_find_gaps(frame: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """Put the prices in time order, without repeated rows and holidays.

    Also returns, for each pair of successive rows, whether a gap lies between them.
    """
    stamps = Stamps.of(frame.index)
    if stamps is None:
        return frame, np.zeros(len(frame) - 1, dtype=bool)

    order = np.argsort(stamps.seconds, kind="stable")
    frame = frame.iloc[order]
    stamps = stamps.take(order)

    is_first = ~_is_repeat(frame, stamps)
    frame = frame[is_first]
    stamps = stamps.take(is_first)

    has_price = frame.notna().any(axis=1).to_numpy()
    seconds = stamps.seconds
    step = _usual_step(seconds[has_price])
    is_daily = 0.9 * DAY < step < 1.1 * DAY
    if is_daily and _skips_days_each_week(stamps.wall_seconds[has_price]):
        keep = ~_is_holiday(seconds, has_price)
        return frame[keep], np.diff(seconds[keep]) > LONGEST_HOLIDAY
    return frame, np.diff(seconds) > _MAX_STEPS * step


def _is_repeat(frame: pd.DataFrame, stamps: Stamps) -> np.ndarray:
    """Mark the rows that repeat the one before them, and would add a return of zero."""
    values = frame.to_numpy()
    same_time = np.diff(stamps.seconds) == 0
    same_prices = np.isclose(values[1:], values[:-1], rtol=0, atol=0, equal_nan=True).all(axis=1)
    conflicts = np.flatnonzero(same_time & ~same_prices)
    if conflicts.size:
        raise InputError(
            f"The time stamp {stamps.label(int(conflicts[0]))} is repeated with different prices. "
            "Keep one price for each."
        )
    return np.concatenate(([False], same_time))


def _usual_step(seconds: np.ndarray) -> float:
    """Return the usual time between prices. A low quantile is not moved by weekends and gaps."""
    if len(seconds) < 2:
        return 0.0
    return float(np.quantile(np.diff(seconds), 0.4, method="lower"))


def _skips_days_each_week(local_seconds: np.ndarray) -> bool:
    """Return whether some day of the week has hardly any prices, as on an exchange."""
    weekdays = (local_seconds // DAY).astype(int) % 7
    counts = np.bincount(weekdays, minlength=7)
    is_closed = counts <= _CLOSED_DAY_FRACTION * counts.max()
    if is_closed[_SATURDAY_AND_SUNDAY].all():
        return True
    return bool(is_closed.any()) and len(weekdays) >= _MIN_TRADING_DAYS


def _is_holiday(seconds: np.ndarray, has_price: np.ndarray) -> np.ndarray:
    """Mark the rows without a price that lie in a short closure, or at an end of the record.

    A closure is the time between two successive prices. Before the first price and after the last,
    it is infinite.
    """
    price_times = np.concatenate(([-np.inf], seconds[has_price], [np.inf]))
    # For each row, the time from the latest price to the next one.
    closure = np.diff(price_times)[np.cumsum(has_price)]
    is_long_closure = np.isfinite(closure) & (closure > LONGEST_HOLIDAY)
    return ~has_price & ~is_long_closure


def select_months(data: _Labelled, months: int | str | Iterable[int | str]) -> _Labelled:
    """Keep the rows that fall in some months of the year.

    Parameters
    ----------
    data : pandas.Series or pandas.DataFrame
        Data with a time index.
    months : int, str or a list of them
        Numbers from 1 to 12 or English names, such as ``[12, 1, 2]`` or ``["Dec", "Jan", "Feb"]``.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        The data without the rows of other months. The models see the season in the time stamps,
        and join no cluster across the months that were left out.

    Raises
    ------
    InputError
        If the data have no dates, one value a year, or no row in those months.

    Examples
    --------
    >>> import evworkbench as ev
    >>> winters = ev.select_months(ev.datasets.rain(), ["Dec", "Jan", "Feb"])
    >>> sorted(set(winters.index.month))
    [1, 2, 12]
    """
    month_numbers = _month_numbers(months)
    stamps = _date_stamps(data)
    if len(data) > 2 and np.median(np.abs(np.diff(stamps.seconds))) > _MIN_ANNUAL_STEP:
        raise InputError(
            "The series has one value a year. The annual extremes that fell in some months are "
            "not the extremes of those months: choose the months from the full series."
        )
    in_season = np.isin(stamps.months % 12 + 1, month_numbers)
    if not in_season.any():
        raise InputError(f"No row falls in months {months!r}. Choose months that the record has.")
    return data[in_season]


def _month_numbers(months: int | str | Iterable[int | str]) -> list[int]:
    """Return the numbers, from 1 to 12, of months that are given by number or by name."""
    given = as_list(months)
    spellings = [str(month).strip().lower() for month in given if isinstance(month, str | Integral)]
    numbers = [_MONTH_NUMBERS[spelling] for spelling in spellings if spelling in _MONTH_NUMBERS]
    if not given or len(numbers) < len(given):
        raise InputError(f"months must be numbers from 1 to 12 or names of months, not {months!r}.")
    return numbers


def _date_stamps(data: pd.Series | pd.DataFrame) -> Stamps:
    """Return the time stamps of data whose index holds dates. Years alone have no months."""
    index = getattr(data, "index", None)
    if isinstance(index, pd.Index) and len(index) and index.dtype.kind not in "iuf":
        stamps = Stamps.of(index)
        if stamps is not None:
            return stamps
    raise InputError("Months can be chosen only from a series whose index holds dates.")
