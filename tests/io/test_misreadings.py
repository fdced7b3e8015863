"""Files that invite a wrong reading, and ordinary ones that resemble them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import evworkbench as ev
from evworkbench import InputError
from tests.io.helpers import warning_codes, warns

NAN = np.nan
DAYS = pd.date_range("2019-01-01", periods=500)
VALUES = np.random.default_rng(0).gamma(2, 6, 500).round(2)


def lines(*rows):
    return "\n".join(map(str, rows)) + "\n"


def dated(cells):
    """Return a table with these cells in the column "x", one on each day."""
    return lines("date;x", *(f"{d:%F};{cell}" for d, cell in zip(DAYS, cells, strict=False)))


def stamped(header, stamp, times=DAYS):
    """Return a table of VALUES, with each time written by the function `stamp`."""
    return lines(header, *(f"{stamp(t)};{x}" for t, x in zip(times, VALUES, strict=False)))


def without_warnings(series):
    """Return a series, after checking that it was read without a warning."""
    assert warning_codes(series) == []
    return series


@pytest.mark.parametrize(
    "cells", [["1.512", "2.345", "2,5", "1.750"], ["1,5", "2.345", "2,25"], ["1,512", "2.345"]]
)
def test_two_marks_in_a_column_do_not_make_thousands(read, cells):
    with pytest.raises(InputError, match=r"line \d.*decimals or thousands"):
        read(dated(cells))
    assert read(dated(cells), thousands=".").max() == 2345


def test_thousands_above_hundreds(read):
    with warns("thousands_mark_assumed", "'1.020' on line 5"):
        assert read(dated(["950,5", "870", "990", "1.020"])).max() == 1020
    assert without_warnings(read(dated(["2,5", "1.020", "1.020,5"]))).max() == 1020.5


def test_thousands_typed_with_a_point_among_a_workbooks_hundreds(tmp_path):
    path = tmp_path / "book.xlsx"
    pd.DataFrame({"x": [859, 772, "1.105", 843]}).to_excel(path, index=False)
    with warns("decimal_point_assumed"):
        ev.read(path)
    assert ev.read(path, thousands=".").tolist() == [859, 772, 1105, 843]


@pytest.mark.parametrize("first", [2.5, 2.125, 2])
def test_a_text_cell_among_a_workbooks_numbers(tmp_path, first):
    path = tmp_path / "book.xlsx"
    pd.DataFrame({"date": DAYS[:3], "x": [first, "7,184", 3.456]}).to_excel(path, index=False)
    with pytest.raises(InputError, match=r"'7,184' on line 3.*decimal=','"):
        ev.read(path)
    assert_array_equal(ev.read(path, decimal=","), [first, 7.184, 3.456])


@pytest.mark.parametrize(
    "codes",
    [[6999] * 3 + [7999] * 3, [7777] * 2, [-8888.8] * 2, [6999], [888.8], [32766], [3276.7]],
)
def test_rarer_codes(read, codes):
    with warns("missing_code_removed"):
        assert_array_equal(read(dated([*codes, *VALUES[:99]])), [NAN] * len(codes) + [*VALUES[:99]])


@pytest.mark.parametrize("legend", ["# Missing value: 123", "Fehlwert = 123", "# 123 = no data"])
def test_a_declared_code(read, legend):
    with warns("missing_code_removed"):
        assert_array_equal(read(f"{legend}\n{dated([90, 123, 110])}"), [90, NAN, 110])


def test_a_count_of_missing_values_is_no_code(read):
    assert_array_equal(
        without_warnings(read(f"# Missing values: 0\n{dated([0, 3, 5])}")), [0, 3, 5]
    )


def test_unknown_codes_do_not_hide_each_other(read):
    with pytest.raises(InputError, match=r"5432 looks like.*3 time"):
        read(dated([5432] * 3 + [6543] * 3 + [*VALUES[:99]]))


@pytest.mark.parametrize("outliers", [[1234.5], [-1234.5], [5432, 5433], [5432, -5432]])
def test_a_remote_value_is_kept_with_a_warning(read, outliers):
    with warns("remote_value_kept"):
        assert_array_equal(read(dated([*outliers, *VALUES[:400]])), [*outliers, *VALUES[:400]])


def test_a_remote_value_does_not_hide_a_code(read):
    with warns("missing_code_removed", "999 "):
        assert_array_equal(read(dated([999, 5432, *VALUES[:99]]))[:2], [NAN, 5432])


def test_a_heavy_tail_is_not_remote(read):
    losses = (100 * (np.arange(1, 401) / 401) ** -0.7).round(2)
    losses[0] *= 8
    assert without_warnings(read(dated(losses))).max() == losses[0]


@pytest.mark.parametrize(
    ("name", "year"),
    [
        ("Water Year", lambda t: t.year + (t.month > 9)),
        ("Water Year", lambda t: t.year - (t.month < 10)),
        ("Year", lambda t: t.year + (t.month > 10)),
        ("Season", lambda t: t.year - (t.month < 4)),
    ],
)
@pytest.mark.parametrize("step", [1, -1])
def test_water_years_become_calendar_years(read, name, year, step):
    text = stamped(f"{name};Month;Day;Q", lambda t: f"{year(t)};{t.month};{t.day}", DAYS[::step])
    with warns("water_years_converted"):
        series = read(text)
    assert_array_equal(series.index, DAYS)
    assert_array_equal(series, VALUES[::step])


def test_peaks_by_water_year(read):
    with warns("water_years_converted", "month 10"):
        series = read(lines("Water Year,Month,Day,Q", "2001,11,5,7.5", "2002,3,20,8.5"))
    assert list(series.index.strftime("%F")) == ["2000-11-05", "2002-03-20"]


def test_a_calendar_year_is_preferred(read):
    text = stamped("WY;Year;Month;Day;Q", lambda t: f"{t.year + (t.month > 9)};{t:%Y;%m;%d}")
    assert_array_equal(without_warnings(read(text, "Q")).index, DAYS)


def test_days_and_months_half_swapped(read):
    text = stamped("date;x", lambda t: f"{t:%m/%d/%Y}" if t.day < 13 else f"{t:%d/%m/%Y}")
    with warns("day_and_month_swapped", "line 14"):
        read(text)


def test_one_row_out_of_order_warns_and_a_shuffle_does_not(read):
    with warns("rows_out_of_order", "line 42"):
        read(stamped("date;x", lambda t: t.replace(year=2009) if t == DAYS[40] else t))
    order = np.random.default_rng(0).permutation(500)
    assert_array_equal(
        without_warnings(read(stamped("date;x", str, DAYS[order]))), VALUES[order.argsort()]
    )


@pytest.mark.parametrize("error", ["#WERT!", "#¡VALOR!", "#NOM?", "#N/D"])
def test_spreadsheet_errors_are_gaps(read, error):
    assert_array_equal(read(lines("W", 1.2, 3.4, error, 2.2, 1.9)), [1.2, 3.4, NAN, 2.2, 1.9])


def test_a_cell_too_narrow_for_its_value(read):
    with pytest.raises(InputError, match="'########' on line 3"):
        read(lines("W", 1.2, "########", 2.2))
    assert_array_equal(read(lines("W;Z", "1.2;5", "########;7", "2.2;6"), "Z"), [5, 7, 6])


@pytest.mark.parametrize(
    ("rows", "values"),
    [
        (["x", "1.5", "# 9.5", "2.5"], [1.5, NAN, 2.5]),
        (["x y", "1.5 4", "#9.5 3", "2.5 7"], [1.5, NAN, 2.5]),
        (["year,x", "2001,1.5", "#2002,9.5", "2003,2.5"], [1.5, 2.5]),
        (["date,x", "2020-01-01,1.5", "#2020-01-02,9.5", "2020-01-03,2.5"], [1.5, 2.5]),
    ],
)
def test_rows_commented_out(read, rows, values):
    with warns("rows_commented_out", "line 3"):
        assert_array_equal(read(lines(*rows), "x"), values)


def test_a_remark_among_the_rows_is_noted(read):
    series = without_warnings(read(lines("x", 1.5, "# serviced", 2.5)))
    assert_array_equal(series, [1.5, 2.5])
    assert "line 3: '# serviced'" in series.attrs["source"]["notes"][-1]


def test_a_number_cut_at_its_comma(read):
    with pytest.raises(InputError, match=r"Line 3 .*'2,345'"):
        read(lines("Date,Q,Remark", "2020-01-01,950", "2020-01-02,2,345"), "Q")
    with warns("rows_with_cut_numbers", "'2,5'"):
        read(lines("Date,Q,Remark", "2020-01-01,3", "2020-01-02,2,5"), "Q")
    text = lines("Date,Q,Remark", "2020-01-01,950", "2020-01-02,2,ice")
    assert_array_equal(without_warnings(read(text, "Q")), [950, 2])


def test_names_lined_up_with_tabs(read):
    rows = ["2020-01-01\t1\t5", "2020-01-02\t2\t6"]
    assert_array_equal(read(lines("Date\t\tA\tB", *rows), "A"), [1, 2])
    with pytest.raises(InputError, match="names may be shifted"):
        read(lines("Date\t\tA\tB", *rows).replace("\t", ";"), "A")


@pytest.mark.parametrize(
    ("header", "form", "step"),
    [
        ("Rok;Miesiąc;Dzień", "%Y;%m;%d", "D"),
        ("Pv;Kk;Vuosi", "%d;%m;%Y", "D"),
        ("a;b;c", "%m;%d;%Y", "D"),
        ("Vuosi;Kk;Pv;Klo", "%Y;%m;%d;%H", "6h"),
        ("Rok;Miesiąc", "%Y;%m", "MS"),
        ("Rok;Miesiąc;Dzień", "%Y;%m;%d", "MS"),
        ("Datum;Uhrzeit", "%d.%m.%Y;%H:%M Uhr", "h"),
        ("Datum", "%d. %m. %Y", "D"),
        ("Dátum", "%Y. %m. %d.", "D"),
        ("Aika", "%d.%m.%Y %H.%M", "h"),
        ("Fecha", "%d/%m/%Y %I:%M:%S %p", "h"),
    ],
)
@pytest.mark.parametrize("separator", [";", ","])
def test_dates_of_other_countries(read, header, form, step, separator):
    times = pd.date_range("2019-01-25", periods=500, freq=step)
    text = stamped(f"{header};Opad", lambda t: t.strftime(form), times).replace(" 0", " ")
    text = text.replace("AM", "a. m.").replace("PM", "p. m.").replace(";", separator)
    series = without_warnings(read(text, "Opad"))
    assert_array_equal(series.index, times)
    assert_array_equal(series, VALUES)


@pytest.mark.parametrize("stamp", ["25. 1. 2019 13:00 Uhr", "25/1/2019 1:00:00 p. m."])
def test_spaced_dates_between_spaces(read, stamp):
    series = read(lines(f"{stamp} 1.5", f"{stamp.replace('25', '26')} 2.5"))
    assert_array_equal(series.index, pd.date_range("2019-01-25 13:00", periods=2))


def test_ranks_within_a_year_are_not_months(read):
    text = lines("year,rank,x", *(f"{2000 + i // 5},{i % 5 + 1},{i}.5" for i in range(50)))
    with pytest.raises(InputError, match="told apart by column 'rank'"):
        read(text, "x")


def test_a_value_after_a_date_is_not_a_time_of_day(read):
    assert_array_equal(read(lines("25.1.2019 1.25", "26.1.2019 0.35")), [1.25, 0.35])


def test_unread_dates_under_any_name_warn(read):
    with warns("time_column_not_read"):
        read(stamped("Aika;x", lambda t: f"{t.day}. tammikuuta {t.year}", DAYS[:20]))


def test_whole_numbers_of_early_years_do_not_make_99_a_code(read):
    flows = np.random.default_rng(0).lognormal(4.7, 0.3, 4000)
    flows = np.append(flows[:3000].round(), flows[3000:].round(1))
    assert_array_equal(without_warnings(read(lines("x", *flows))), flows)


def test_a_lone_9_99_above_the_rest(read):
    waves = list(VALUES[:200].clip(0, 30) / 5)
    with warns("possible_missing_code_kept", "missing=9.99"):
        read(dated([*waves, 9.99]))
    assert np.isnan(without_warnings(read(dated([*waves, 9.99]), missing=9.99)).iloc[-1])
    without_warnings(read(dated([*VALUES[:200], 9.99])))


def test_fortran_exponents(read):
    assert_array_equal(read(lines("1.0D+00", "2.5D+02", "-3.0d-01", "4.0D0")), [1, 250, -0.3, 4])
    assert_array_equal(read(lines("1950 0.12D+02", "1951 0.25D+01")), [12, 2.5])


def test_the_name_that_pandas_gives_a_bare_series(read):
    text = pd.Series(VALUES).to_csv(index=False)
    assert_array_equal(without_warnings(read(text)), VALUES)
    assert read(text, header_line=0).size == 501
    with warns("zero_taken_as_value"):
        read(lines(0, 523, 611))
    assert_array_equal(without_warnings(read(lines(0, 523, 611), header_line=1)), [523, 611])
    assert_array_equal(without_warnings(read(lines(0, 1.5, 0, 2.5))), [0, 1.5, 0, 2.5])


@pytest.mark.parametrize("spare", ["", "Remark", "Flag"])
def test_decimal_commas_that_fill_a_spare_column(read, spare):
    text = (
        dated(VALUES[:40]).replace("date;x", f"date,x,{spare}").replace(";", ",").replace(".", ",")
    )
    if spare == "Flag":
        assert warning_codes(read(text, "x")) == ["column_with_cut_numbers"]
    else:
        with pytest.raises(InputError, match="cut at its decimal comma"):
            read(text, "x")
    assert_array_equal(without_warnings(read(text, "x", decimal=".")), VALUES[:40] // 1)
    without_warnings(
        read(lines("date,x,Flag", *(f"{d:%F},{d.day},{d.day % 3}" for d in DAYS)), "x")
    )


def test_a_code_glued_to_a_number_in_fixed_columns(read):
    rows = ["1961    980    6.1", "1962   4330    7.5", "1963   43306   7.5", "1964   2080    6.0"]
    with warns("codes_attached_to_numbers", "'43306' on line 3"):
        read(lines(*rows), 2)
    for form in ("{} {:<6} 1.5", "{} {:4} 1.5", "{} {:7} 1.5"):
        without_warnings(
            read(lines(*map(form.format, range(1961, 1965), [980, 4330, 43306, 2080])), 2)
        )


@pytest.mark.parametrize("legend", ["# 5 - absent reading", "# M = value lost", "9 ... no reading"])
def test_a_legend_is_no_header(read, legend):
    text = lines(legend, "2011/03/01 00:00 2.5 1", "2011/03/01 01:00 2.75 1")
    assert read(text, 3).name == "column 3"


@pytest.mark.parametrize("stamp", ["20010301", "2001-03-01"])
@pytest.mark.parametrize("separator", [",", "\t"])
def test_a_header_without_a_name_for_the_date(read, stamp, separator):
    text = lines("Market,Size", f"{stamp},0.46,-0.18", f"{stamp[:-1]}2,-0.28,0.17")
    series = read(text.replace(",", separator), "Market")
    assert series.to_dict() == {pd.Timestamp("2001-03-01"): 0.46, pd.Timestamp("2001-03-02"): -0.28}
    assert_array_equal(read(text.replace("\n", ",\n"), "Size"), [-0.18, 0.17])
    with pytest.raises(InputError, match="decimal comma"):
        read(lines("Messung,Wert", f"{stamp},1,5", f"{stamp[:-1]}2,2,5"), "Wert")


@pytest.mark.parametrize("form", ["%Y-%m-%d-%H", "%Y-%m-%d_%H", "%Y-%m-%d-%H%M"])
def test_an_hour_joined_to_its_date(read, form):
    hours = pd.date_range("2003-05-01", periods=48, freq="h")
    assert_array_equal(read(stamped("time;x", lambda t: t.strftime(form), hours)).index, hours)


def test_joined_files_repeat_their_titles(read):
    parts = [
        f"Gauge 7, {day}\nExported by day\n\ndate,x\n2020-01-{day},{day}.5\n" for day in (13, 14)
    ]
    text = "".join(part + part.splitlines()[-1].replace("-01-", "-02-") + "\n" for part in parts)
    assert_array_equal(read(text), [13.5, 14.5, 13.5, 14.5])


HOURS = pd.date_range("2020-01-13", periods=72, freq="h")


@pytest.mark.parametrize("midnight", ["%m/%d/%Y 12:00:00 AM", "%FT00:00:00+01:00"])
def test_a_time_column_completes_dates_that_are_written_with_midnight(read, midnight):
    rows = (f"{t.strftime(midnight)},{t:%H:%M},{x}" for t, x in zip(HOURS, VALUES, strict=False))
    assert_array_equal(read(lines("date,time,x", *rows), "x").index.tz_localize(None), HOURS)


@pytest.mark.filterwarnings("ignore::evworkbench.FitWarning")
@pytest.mark.parametrize("code", [99, 9999])
def test_a_missing_code_does_not_turn_hours_into_minutes(read, code):
    hours = pd.date_range("2020-01-13", periods=VALUES.size, freq="h")
    rows = [f"{t:%F},{t.hour},{x}" for t, x in zip(hours, VALUES, strict=True)]
    rows[30] = f"2020-01-14,{code},"
    assert_array_equal(read(lines("date,time,x", *rows), "x").dropna().index, hours.delete(30))


def test_a_blank_cell_does_not_hide_a_change_of_zone(read):
    zones = ["EST"] * 40 + [""] + ["EDT"] * 31
    rows = (f"{t:%F %H:%M},{zone},{x}" for t, zone, x in zip(HOURS, zones, VALUES, strict=False))
    with pytest.raises(InputError, match="line 42 has no time zone"):
        read(lines("date,tz,x", *rows), "x")


def test_a_flag_for_estimated_values_is_not_a_zone(read):
    flags = ["EST", "", ""] * 24
    rows = (f"{t:%F %H:%M},{flag},{x}" for t, flag, x in zip(HOURS, flags, VALUES, strict=False))
    assert_array_equal(read(lines("date,flag,x", *rows), "x").index, HOURS)
