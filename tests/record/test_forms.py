"""Dates are used, or refused by name, in whatever container they come."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import evworkbench as ev
from evworkbench.record import Record

DAYS = pd.date_range("1990-01-01", periods=900).delete(slice(100, 400))
SERIES = pd.Series(np.random.default_rng(0).gumbel(size=DAYS.size), DAYS, name="flow")


def assert_dated(data, days=DAYS):
    """Check that the data give the record of SERIES, with its dates, its gap and its name."""
    record = Record.of(data)
    assert_array_equal(record.values, SERIES)
    assert list(record.stamps.index) == list(days)
    assert record.per_year() == 365.25
    assert record.missing == 300
    assert record.name == "flow"


@pytest.mark.parametrize(
    "index",
    [
        *(DAYS.strftime(f) for f in ("%F", "%F %T", "%Y%m%d", "%Y/%m/%d", "%d %b %Y", "%b %d, %Y")),
        *(DAYS.strftime(f) for f in ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y %H:%M")),
        pd.CategoricalIndex(DAYS),
        pd.Index(list(DAYS.to_period("D")), dtype=object),
        pd.IntervalIndex.from_arrays(DAYS, DAYS + pd.Timedelta(days=1)),
        pd.MultiIndex.from_product([["north"], DAYS]),
        pd.MultiIndex.from_arrays([DAYS.year, DAYS], names=["year", "date"]),
        pd.MultiIndex.from_arrays(
            [DAYS.year, DAYS.month, DAYS.day], names=["Year", "Month", "Day"]
        ),
    ],
    ids=lambda index: str(index[0]),
)
def test_an_index_of_dates_of_any_type(index):
    assert_dated(SERIES.set_axis(index))


def test_text_with_changing_offsets():
    hours = pd.date_range("2020-03-01", periods=DAYS.size, freq="2h", tz="Europe/Paris")
    assert Record.of(SERIES.set_axis(hours.astype(str))).missing == 0


@pytest.mark.parametrize(
    "labels",
    [
        [f"{year}-{(year + 1) % 100:02}" for year in range(1990, 2020)],
        [f"gauge {i}" for i in range(30)],
        pd.MultiIndex.from_product([range(2000, 2003), range(10)], names=["year", "n"]),
    ],
)
def test_other_labels_stay_labels(labels):
    assert Record.of(SERIES[:30].set_axis(labels)).stamps is None


@pytest.mark.parametrize(
    ("index", "cause"),
    [
        ([f"01/{month:02}/2000" for month in range(1, 13)], "day first or month first"),
        (["2000-01-01", "2000-01-02", "2000-01-32"], "no one known format"),
        (pd.MultiIndex.from_product([["a", "b"], DAYS[:9]], names=["site", "t"]), "'site'.*xs"),
    ],
)
def test_dates_that_cannot_be_used_are_refused(index, cause):
    with pytest.raises(ev.InputError, match=cause):
        Record.of(SERIES[: len(index)].set_axis(index))


def test_a_column_of_times_is_not_analysed_as_values():
    assert_dated(SERIES.rename_axis("when").reset_index())
    assert_dated(pd.DataFrame({"when": DAYS.strftime("%F"), "flow": SERIES.to_numpy()}))
    assert Record.of(ev.datasets.portpirie().reset_index()).annual
    with pytest.raises(ev.InputError, match="'Date' tells the time"):
        Record.of(pd.DataFrame({"Date": range(20000101, 20000121), "x": SERIES.to_numpy()[:20]}))


@pytest.mark.parametrize("kind", ["timestamp[ns]", "timestamp[s]", "date32", "string"])
def test_an_arrow_index(kind):
    pytest.importorskip("pyarrow")
    assert_dated(SERIES.set_axis(DAYS.astype(f"{kind}[pyarrow]")))


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_tables_of_other_libraries(library):
    module = pytest.importorskip(library)
    table = module.table if library == "pyarrow" else module.DataFrame
    zoned = DAYS.tz_localize("Asia/Tokyo")
    for dates, days in [
        (DAYS.date, DAYS),
        (DAYS.astype(str), DAYS),
        (zoned.to_pydatetime(), zoned),
    ]:
        assert_dated(table({"Date": list(dates), "flow": SERIES.to_numpy()}), days)
    prices = table({"Date": list(DAYS.date[:3]), "close": [1.0, 2.0, 4.0]})
    assert list(ev.log_returns(prices).index) == list(DAYS[1:3])


def test_a_data_arrays_time_may_be_any_dimension():
    xr = pytest.importorskip("xarray")
    one = xr.DataArray(SERIES.to_numpy(), {"time": DAYS}, name="flow")
    assert_dated(one)
    assert_dated(one.expand_dims(lat=[50.0], lon=[3.0]))
    assert_dated(xr.DataArray(one.data, {"day": ("obs", DAYS)}, "obs", "flow"))
    members = xr.concat([one, one + 1], "member")
    for array in (members, members.T, members.drop_vars("time"), members.rename(time="t")):
        assert_array_equal(Record.of(array).values, np.append(SERIES, SERIES + 1))
    assert Record.of(members).per_year() == 365.25
    with pytest.raises(ev.InputError, match=r"2 member, 600 step.*'time'"):
        Record.of(members.drop_vars("time").rename(time="step"))
    with pytest.raises(ev.InputError, match=r"3 dimensions.*analyze_many"):
        Record.of(members.expand_dims(lat=2))
    with pytest.raises(ev.InputError, match=r"Dataset.*'flow'"):
        Record.of(one.to_dataset())


def test_a_data_arrays_units_label_the_answer():
    xr = pytest.importorskip("xarray")
    level = ev.datasets.portpirie().to_xarray().assign_attrs(units="m")
    assert isinstance(level, xr.DataArray)
    assert ev.analyze(level).to_dict()["data"]["units"] == "m"
