"""Dates, times of day and time zones, however they are spelt."""

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from evworkbench import InputError
from tests.io.helpers import warns


def table(stamps, name="date"):
    return f"{name};x\n" + "".join(f"{stamp};{i}.5\n" for i, stamp in enumerate(stamps))


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.%f",
        "%Y/%m/%d %H.%M.%S",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%d.%m.%y %H:%M",
        "%y/%m/%d %H:%M",
        "%d-%b-%y %H:%M",
        "%d%b%Y:%H:%M:%S",
        "%a, %d %B %Y %H:%M",
        "%b %d, %Y %H:%M",
        "%Y%m%d%H%M",
        "%Y%m%dT%H%M%S",
        "%Y%m%d:%H%M",
        "%Y%m%d %H:%M",
        "%Y年%m月%d日 %H:%M",
    ],
)
def test_spellings(read, form):
    times = pd.date_range("2021-01-10", periods=30, freq="270min")
    assert_array_equal(read(table(times.strftime(form))).index, times)


@pytest.mark.parametrize("form", ["%Y-%m", "%m/%Y", "%b %Y", "%b-%y", "%YM%m", "%Y%m", "%Y.%m"])
def test_months(read, form):
    times = pd.date_range("1998-06-01", periods=30, freq="MS")
    series = read(table(times.strftime(form)))
    assert_array_equal(series.index, times)
    assert series.attrs["source"]["step"] == "1 month"


def test_asks_where_day_and_month_could_swap(read):
    text = table(["01/02/2024", "01/03/2024", "01/04/2024"])
    with pytest.raises(InputError, match=r"'01/02/2024' on line 2.*--dayfirst"):
        read(text)
    assert list(read(text, dayfirst=True).index.month) == [2, 3, 4]
    assert list(read(text, dayfirst=False).index.day) == [2, 3, 4]


@pytest.mark.parametrize(
    ("stamps", "message"),
    [
        (["13/01/2024", "14/01/2024", "01/15/2024"], "line 4"),
        (["2023-02-27", "2023-02-28", "2023-02-29"], "line 4"),
        (["20230227", "20230228", "20230229"], "line 4"),
        (["2023-02-27 23:00", "2023-02-27 25:00"], "line 3"),
        (["2023-02-27 10:00+01:00", "2023-02-27 11:00"], "line 3 has no time zone"),
        (["2023w01x", "2023w02x"], "not a known form"),
    ],
)
def test_faulty_stamps(read, stamps, message):
    with pytest.raises(InputError, match=message):
        read(table(stamps))


def test_a_day_that_does_not_exist_may_stand_without_a_value(read):
    series = read("year,month,day,x\n2023,2,28,1\n2023,2,29,-999\n2023,2,30,\n2023,3,1,2\n")
    assert_array_equal(series, [1, 2])


@pytest.mark.parametrize("year", [1659, 2500])
@pytest.mark.parametrize("form", ["{}-01-{}", "{1}/01/{0}", "{}01{}"])
def test_far_years(read, year, form):
    index = read(table([form.format(year, day) for day in (13, 14)])).index
    assert (list(index.year), list(index.day)) == ([year] * 2, [13, 14])


def test_two_digit_years_run_through_the_century(read):
    with warns("two_digit_years", "1950 to 2020"):
        series = read(table([f"31-Jan-{year % 100:02}" for year in range(1950, 2021)]))
    assert list(series.index.year) == list(range(1950, 2021))


@pytest.mark.parametrize("header", ["Year,mm\n", "water_year,mm\n", ""])
def test_years(read, header):
    series = read(header + "".join(f"{1990 + i},{i + 1}\n" for i in range(6)))
    pd.testing.assert_index_equal(series.index, pd.Index(list(range(1990, 1996)), name="year"))
    assert_array_equal(series, range(1, 7))


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M%z", "%Y-%m-%d %H:%M %Z", "%Y-%m-%d %H:%M;%Z"])
def test_daylight_saving(read, form):
    times = pd.date_range("2021-11-06 22:00", periods=8, freq="h", tz="America/New_York")
    series = read(table(times.strftime(form), "date;zone" if ";" in form else "date"))
    assert (list(series.index), str(series.index.tz)) == (list(times.tz_convert("UTC")), "UTC")


def test_daily_stamps_keep_their_local_day(read):
    times = pd.bdate_range("2021-03-24", periods=8, tz="Europe/London")
    assert_array_equal(read(table(times)).index, times.tz_localize(None))


def test_a_fixed_offset_is_kept(read):
    series = read(table(["2021-01-01T00:00+05:30", "2021-01-01T01:00+05:30"]))
    assert series.index[0].isoformat() == "2021-01-01T00:00:00+05:30"


@pytest.mark.parametrize(
    "stamps", [[43831, 43831.5], [1577836800, 1577880000], [1577836800000, 1577880000000]]
)
def test_counted_time(read, stamps):
    with warns("time_read_as_count"):
        series = read(table(stamps, "time"))
    assert_array_equal(series.index, pd.date_range("2020-01-01", periods=2, freq="12h"))


def test_stated_time(read):
    text = "c,b,a,hh,x\n31,Jan,2020,5,1.5\n1,Feb,2020,5,2.5\n"
    series = read(text, "x", time=["a", "b", "c", "hh"])
    assert_array_equal(series.index, pd.date_range("2020-01-31 05:00", periods=2))
    assert isinstance(read(table(["2020-01-02", "2020-01-01"]), time="none").index, pd.RangeIndex)


def test_values_named_like_parts_of_time_stay_values(read):
    text = "date,h,min\n2020-01-13,3,5\n2020-01-14,7,4\n2020-01-15,2,8\n"
    assert_array_equal(read(text, "min").index, pd.date_range("2020-01-13", periods=3))


def test_time_that_gives_no_date_draws_a_warning(read):
    with warns("time_column_not_read"):
        assert_array_equal(read(table([0, 1, 5, 6], "time")), [0.5, 1.5, 2.5, 3.5])


@pytest.mark.parametrize("years", [["1998/99", "1999/00"], ["2000-01", "2001-02"]])
def test_water_years(read, years):
    assert list(read(table(years, "year")).index) == [int(year[:4]) for year in years]


def test_dates_half_converted_by_a_spreadsheet(read):
    with warns("dates_spelt_two_ways", "lines 2 and 3"):
        read(table(["2020-12-01", "13/01/2020", "14/01/2020"]))
