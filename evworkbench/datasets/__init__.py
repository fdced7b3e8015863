"""Public series used in the literature. CREDITS.md, beside this file, names their sources."""

from importlib.resources import files

import numpy as np
import pandas as pd

__all__ = ["dax", "newlyn", "portpirie", "rain", "sp500"]


def newlyn() -> pd.Series:
    """2,894 sea surges (m) at Newlyn, Cornwall, 1971 to 1976 (Coles 2001).

    Returns
    -------
    pandas.Series
        The surges. There is one value per 15 hours and there are no dates, so pass
        ``per_year=584.4`` to a model that needs to know the length of a year.

    References
    ----------
    Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.

    Examples
    --------
    >>> import evworkbench as ev
    >>> surges = ev.datasets.newlyn()
    >>> print(len(surges), surges.max())
    2894 0.819
    """
    return _load_table("newlyn")["surge"]


def sp500() -> pd.Series:
    """7,250 daily log returns of the S&P 500, 1990-01-03 to 2018-10-09 (Yahoo! Finance).

    Returns
    -------
    pandas.Series
        The returns, indexed by date. To study losses, negate them or pass ``tail="lower"``.

    Examples
    --------
    >>> import evworkbench as ev
    >>> returns = ev.datasets.sp500()
    >>> print(returns.idxmin().date(), round(returns.min(), 3))
    2008-10-15 -0.095
    """
    table = _load_table("sp500")
    closing_prices = table["close"].set_axis(pd.DatetimeIndex(table["date"]))
    return _log_returns(closing_prices)


def dax() -> pd.Series:
    """1,786 non-zero daily log returns of the DAX, 1991 to 1998 (Erste Bank AG).

    Returns
    -------
    pandas.Series
        The returns, without dates. The source has 260 rows a year and repeats the price on
        holidays. Without the zero returns there are 249.8 values a year.

    Examples
    --------
    >>> import evworkbench as ev
    >>> returns = ev.datasets.dax()
    >>> print(len(returns), round(returns.min(), 3))
    1786 -0.096
    """
    returns = _log_returns(_load_table("dax")["close"])
    return returns[returns != 0].reset_index(drop=True)


def portpirie() -> pd.Series:
    """65 annual maximum sea levels (m) at Port Pirie, indexed by year (Coles 2001).

    Returns
    -------
    pandas.Series
        The maxima of the years 1923 to 1987.

    References
    ----------
    Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.

    Examples
    --------
    >>> import evworkbench as ev
    >>> maxima = ev.datasets.portpirie()
    >>> print(maxima.idxmax(), maxima.max())
    1934 4.69
    """
    return _load_table("portpirie").set_index("year")["sea_level"]


def rain() -> pd.Series:
    """17,531 daily rainfall totals (mm) in south-west England (Coles 2001).

    Returns
    -------
    pandas.Series
        The totals, indexed by date. The source has no dates, so they are counted from 1914-01-01,
        the start of the first year of the record.

    References
    ----------
    Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.

    Examples
    --------
    >>> import evworkbench as ev
    >>> rain = ev.datasets.rain()
    >>> print(len(rain), rain.max())
    17531 86.6
    """
    totals = _load_table("rain")["rain"]
    return totals.set_axis(pd.date_range("1914-01-01", periods=len(totals), name="date"))


def _load_table(name: str) -> pd.DataFrame:
    """Load one of the CSV files that lie beside this module."""
    with files(__name__).joinpath(f"{name}.csv").open("rb") as file:
        return pd.read_csv(file)


def _log_returns(prices: pd.Series) -> pd.Series:
    """Return log(p[t] / p[t-1]) for prices without gaps, at the time of the later price."""
    returns = np.diff(np.log(prices.to_numpy()))
    return pd.Series(returns, index=prices.index[1:], name="log return")
