"""Log returns and the selection of months."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import evworkbench as ev
from evworkbench import InputError

NAN = np.nan


def growing(index):
    """Prices whose log rises by one a row."""
    return pd.Series(np.exp(np.arange(len(index))), index, name="price")


def test_returns_and_losses():
    assert_allclose(ev.log_returns([100, 110, 99]), np.log([1.1, 0.9]))
    assert_allclose(ev.log_returns([100, 110, 99], losses=True), -np.log([1.1, 0.9]))
    assert_allclose(ev.log_returns([1, 2, NAN, 4, 8]), np.log([2, NAN, NAN, 2]))


def test_newest_first_and_repeated_rows():
    prices = growing(pd.bdate_range("2020-01-06", periods=30))
    returns = ev.log_returns(pd.concat([prices[::-1], prices[:2]]))
    pd.testing.assert_series_equal(
        returns, pd.Series(1.0, prices.index[1:], name="price"), check_freq=False
    )
    with pytest.raises(InputError, match="2020-01-06 is repeated"):
        ev.log_returns(pd.concat([prices, 2 * prices[:1]]))


@pytest.mark.parametrize("weekmask", ["Mon Tue Wed Thu Fri", "Sun Mon Tue Wed Thu"])
def test_a_holiday_is_spanned_and_a_long_hole_is_not(weekmask):
    prices = growing(pd.bdate_range("2020-01-06", periods=80, freq="C", weekmask=weekmask))
    prices.iloc[[10, 11, *range(30, 50)]] = NAN
    for returns in (ev.log_returns(prices), ev.log_returns(prices.dropna())):
        assert prices.index[10] not in returns.index
        assert returns[prices.index[12]] == pytest.approx(3)
        assert np.isnan(returns[prices.index[50]])
        assert returns.count() == 56


@pytest.mark.parametrize("freq", ["D", "h", "W", "ME", "YS"])
def test_elsewhere_no_return_spans_a_gap(freq):
    prices = growing(pd.date_range("2020-01-01", periods=40, freq=freq))
    prices.iloc[5] = NAN
    returns = ev.log_returns(prices.drop(prices.index[20]))
    assert_allclose(returns.dropna(), np.ones(35))


def test_frame_and_source():
    prices = growing(pd.RangeIndex(4)).to_frame().assign(other=[1, NAN, 1, 1])
    prices.attrs["source"] = {"file": "a.csv", "units": "USD"}
    returns = ev.log_returns(prices)
    assert_allclose(returns, [[1, NAN], [1, NAN], [1, 0]])
    assert returns.attrs["source"] == {"file": "a.csv", "units": None}
    assert prices.attrs["source"]["units"] == "USD"


def test_fred_holidays(shared_data):
    prices = ev.read(shared_data / "files" / "fred.csv")
    assert_allclose(ev.log_returns(prices), np.diff(np.log(prices.dropna())))


@pytest.mark.parametrize(
    "prices", [[1, 0, 2], [1, -2], [1, np.inf], [1], [1, NAN, 2], ["a", "b"], None, 3]
)
def test_bad_prices(prices):
    with pytest.raises(InputError):
        ev.log_returns(prices)


def test_select_months():
    series = pd.Series(1.0, pd.date_range("2021-01-01", "2022-12-31"))
    winter = ev.select_months(data=series, months=[12, "jan", "February"])
    assert (len(winter), set(winter.index.month)) == (180, {12, 1, 2})
    assert len(ev.select_months(series.to_frame(), np.int64(6))) == 60
    for months in ([], [0], [13], [1.5], "winter", [True], None):
        with pytest.raises(InputError, match="months must"):
            ev.select_months(series, months)
    with pytest.raises(InputError, match="No row"):
        ev.select_months(winter, 7)
    for undated in ([1, 2], pd.Series([1.0], pd.Index([2020], name="year"))):
        with pytest.raises(InputError, match="holds dates"):
            ev.select_months(undated, 1)
