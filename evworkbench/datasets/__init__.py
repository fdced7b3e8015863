"""Public series used in the literature. CREDITS.md, beside this file, names their sources."""

from importlib.resources import files

import numpy as np
import pandas as pd

__all__ = ["dax", "newlyn", "portpirie", "rain", "sp500"]


def _table(name: str) -> pd.DataFrame:
    with files(__name__).joinpath(f"{name}.csv").open("rb") as file:
        return pd.read_csv(file)


def _log_returns(close: pd.Series) -> pd.Series:
    return pd.Series(np.diff(np.log(close.to_numpy())), close.index[1:], name="log return")


def newlyn() -> pd.Series:
    """2,894 sea surges (m) at Newlyn, Cornwall, 1971 to 1976 (Coles 2001).

    There is one value per 15 hours and no dates, so pass ``per_year=584.4``.
    """
    return _table("newlyn")["surge"]


def sp500() -> pd.Series:
    """7,250 daily log returns of the S&P 500, 1990-01-03 to 2018-10-09 (Yahoo! Finance).

    These are returns: negate them for losses.
    """
    table = _table("sp500")
    return _log_returns(table["close"].set_axis(pd.DatetimeIndex(table["date"])))


def dax() -> pd.Series:
    """1,786 non-zero daily log returns of the DAX, 1991 to 1998 (Erste Bank AG).

    The source has 260 rows a year and repeats the price on holidays. Without the zero returns
    there are 249.8 values a year. There are no dates.
    """
    returns = _log_returns(_table("dax")["close"])
    return returns[returns != 0].reset_index(drop=True)


def portpirie() -> pd.Series:
    """65 annual maximum sea levels (m) at Port Pirie, indexed by year (Coles 2001)."""
    return _table("portpirie").set_index("year")["sea_level"]


def rain() -> pd.Series:
    """17,531 daily rainfall totals (mm) in south-west England (Coles 2001).

    The source has no dates. They are counted from 1914-01-01, the first year of the record.
    """
    values = _table("rain")["rain"]
    return values.set_axis(pd.date_range("1914-01-01", periods=len(values), name="date"))
