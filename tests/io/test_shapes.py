"""Series that are folded, stand side by side, or come in pieces."""

import io
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import evworkbench as ev
from evworkbench import InputError
from tests.io.helpers import warns
from tests.io.samples import GESLA

NAN = np.nan
DAYS = pd.date_range("1999", "2001-12-31")
DAILY = pd.Series(np.random.default_rng(0).gamma(9, 2, DAYS.size).round(1), DAYS, name="x")
MONTHLY = DAILY.resample("MS").max()
NAMES = dict(enumerate(pd.date_range("2000", periods=12, freq="MS").strftime("%b"), 1))


def folded(series, *parts):
    levels = [getattr(series.index, part) for part in parts]
    return series.set_axis(pd.MultiIndex.from_arrays(levels, names=parts)).unstack()


def assert_same(result, series):
    assert_array_equal(result.index, series.index)
    assert_array_equal(result, series)


@pytest.mark.parametrize("parts", [("year", "day", "month"), ("year", "month", "day")])
@pytest.mark.parametrize(
    "form", [{}, {"sep": " ", "header": False, "na_rep": "-999"}, {"sep": ";", "decimal": ","}]
)
def test_days_by_months(read, parts, form):
    result = read(folded(DAILY, *parts).to_csv(**form))
    assert_same(result, DAILY)
    assert result.attrs["source"]["warnings"] == []


def test_what_fills_the_days_that_do_not_exist_means_missing(read):
    table = folded(DAILY.where(DAYS[5] != DAYS), "year", "day", "month")
    assert_same(read(table.to_csv(na_rep="-1")), DAILY.where(DAYS[5] != DAYS))


def month_rows(names, stamp="%d/%m/%Y"):
    """Return DAILY with a row for each month, dated on its first day, and a column for each day."""
    table = folded(DAILY, "year", "month", "day").rename(columns=names.format)
    table.insert(0, "Maximum", table.max(axis=1))
    return table.set_axis(pd.Index(MONTHLY.index.strftime(stamp), name="Date"))


@pytest.mark.parametrize("stamp", ["%d/%m/%Y", "%m/%d/%Y", "%Y-%m"])
@pytest.mark.parametrize("step", [1, -1])
def test_a_dated_month_in_each_row(read, stamp, step):
    text = month_rows("Rain{:02}", stamp)[::step].to_csv()
    for column in (None, "rain"):
        result = read(text, column)
        assert_same(result, DAILY)
        assert result.name == "Rain"
        assert result.attrs["source"]["warnings"] == []
    assert_array_equal(read(text, "Maximum", dayfirst=stamp != "%m/%d/%Y"), MONTHLY)


def test_days_in_reverse_order_keep_their_years(read):
    dated = month_rows("Rain{:02}").drop(columns="Maximum")
    for table in (dated, folded(DAILY, "year", "month", "day")):
        assert_same(read(table.iloc[:, ::-1].to_csv()), DAILY)


def test_the_first_month_may_be_dated_on_the_day_that_the_record_starts(read):
    assert_same(read(month_rows("Rain{}").to_csv().replace("01/01/1999", "17/01/1999")), DAILY)


def test_days_among_their_symbols_as_in_canadas_archive(read):
    flows = folded(DAILY, "year", "month", "day")
    columns = {"STATION_NUMBER": "09XX001", "NO_DAYS": flows.count(axis=1)}
    for day in flows.columns:
        columns[f"FLOW{day}"] = flows[day]
        columns[f"FLOW_SYMBOL{day}"] = "B" if day % 2 else ""
    assert_same(read(pd.DataFrame(columns).to_csv()), DAILY)


def test_months_among_their_symbols(read):
    flows = folded(DAILY, "year", "day", "month").rename_axis(index=["YEAR", "DD"])
    symbols = pd.Series("E", flows.index, name="SYM")
    columns = [column for month in NAMES for column in (flows[month].rename(NAMES[month]), symbols)]
    assert_same(read(pd.concat(columns, axis=1).to_csv()), DAILY)


def test_two_quantities_with_a_column_for_each_day_need_a_choice(read):
    text = month_rows("Flow{}").join(2 * month_rows("Level{}").drop(columns="Maximum")).to_csv()
    with pytest.raises(InputError, match="'Flow', 'Level'"):
        read(text)
    assert_same(read(text, "Level"), 2 * DAILY)


def test_monthly_values_of_31_stations_are_not_days(read):
    values = np.random.default_rng(0).gamma(9, 2, (len(MONTHLY), 31)).round(1)
    table = pd.DataFrame(values, MONTHLY.index, [f"S{number}" for number in range(1, 32)])
    with pytest.raises(InputError, match="Several columns"):
        read(table.to_csv())


def test_years_by_months(read, write):
    table = folded(MONTHLY, "year", "month")
    text = table.rename(columns=NAMES).assign(Annual=table.sum(axis=1)).to_csv()
    assert_same(read(text), MONTHLY)
    assert_array_equal(read(text, "Feb"), table[2])
    assert ev.read_table(write(text)).shape == (3, 13)
    with warns("columns_taken_as_months"):
        assert_same(read(table.to_csv(header=False)), MONTHLY)
    for other in (table.add_prefix("gauge"), table.join(table[1].rename(13))):
        with pytest.raises(InputError, match="Several columns"):
            read(other.to_csv())


def test_water_years_by_months(read):
    header = ",".join(["Water Year", *(NAMES[m] for m in (10, 11, 12, *range(1, 10)))])
    rows = [f"{2000 + i},{','.join(map(str, MONTHLY[9 + 12 * i :][:12]))}" for i in range(2)]
    with warns("water_years_converted", "month 10"):
        assert_same(read("\n".join([header, *rows])), MONTHLY[9:33])


@pytest.mark.parametrize("blank", [[], [pd.DataFrame({"": [""]})]])
@pytest.mark.parametrize("rows", [(30, 40), (40, 30), (30, 30), (20, 300)])
@pytest.mark.parametrize("dated", [False, True])
def test_tables_side_by_side(read, write, blank, rows, dated):
    left = pd.DataFrame({"Year": 1661 + np.arange(rows[0]), "Mean": DAILY.to_numpy()[: rows[0]]})
    right = pd.DataFrame({"Year": 1651 + np.arange(rows[1]), "Peak": DAILY.to_numpy()[-rows[1] :]})
    tables = [
        table.assign(Year=table["Year"].astype(str) + "-06-01" * dated).rename(
            columns={"Year": "Date"} if dated else {}
        )
        for table in (left, right)
    ]
    text = pd.concat([tables[0], *blank, tables[1]], axis=1).to_csv(index=False)
    for table in (left, right):
        result = read(text, table.columns[1])
        assert_array_equal(result, table.iloc[:, 1])
        assert_array_equal(result.index.year if dated else result.index, table["Year"])
        assert result.attrs["source"]["warnings"] == []
    with pytest.raises(InputError, match="side by side"):
        ev.read_table(write(text))


def test_tables_side_by_side_with_the_same_times_are_one(write):
    frame = ev.read_table(
        write("Date,a,Date,b\n2020-01-13,1,2020-01-13,2\n2020-01-14,3,2020-01-14,4")
    )
    assert_array_equal(frame, [[1, 2], [3, 4]])


@pytest.mark.parametrize("stray", ["XFD1048576", "XFD2", "A1048576"])
def test_a_stray_cell_far_from_the_table(tmp_path, stray):
    book = openpyxl.Workbook()
    for row in [("Year", "Peak"), *((2000 + i, i + 0.5) for i in range(20))]:
        book.active.append(row)
    book.active[stray] = 7
    book.save(tmp_path / "stray.xlsx")
    with warns("stray_cells_skipped", f"at {stray}"):
        assert_array_equal(ev.read(tmp_path / "stray.xlsx"), np.arange(20) + 0.5)


def test_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    path = tmp_path / "a.parquet"
    series = (DAILY / 7).where(DAYS.day > 1)
    for frame in (series.to_frame(), series.rename_axis("when").reset_index()):
        frame.to_parquet(path)
        assert_same(ev.read(path), series)
    series.tz_localize("Asia/Tokyo").to_frame().to_parquet(path)
    assert (ev.read(path).index == DAYS.tz_localize("Asia/Tokyo")).all()
    pd.DataFrame({"7": [1.234, NAN, 123, 456, 789]}).to_parquet(path)
    assert_array_equal(ev.read(path), [1.234, NAN, 123, 456, 789])


def test_parquet_without_its_package(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        read(b"PAR1\x15\x04")


@pytest.fixture
def years(write):
    return [write(part.to_csv(), f"{year}.csv") for year, part in DAILY.groupby(DAYS.year)]


def test_several_files_are_one_series(years, tmp_path):
    for given in (years, years[::-1], tmp_path / "*.csv", [years[0], str(tmp_path / "2???.csv")]):
        assert_same(ev.read(given), DAILY)
    source = ev.read(years).attrs["source"]
    assert (source["file"], source["count"]) == (["1999.csv", "2000.csv", "2001.csv"], DAYS.size)
    assert source["sha256"] != ev.read(years[:2]).attrs["source"]["sha256"]


def test_files_that_overlap(write):
    early = write(DAILY[:400].to_csv(), "a.csv")
    late = write(DAILY[390:].to_csv(), "b.csv")
    assert_same(ev.read([late, early]), DAILY)
    other = write((DAILY[390:] + 1).to_csv(header=["y"]), "c.csv")
    assert ev.read_table([early, other]).count().tolist() == [400, DAYS.size - 390]
    with pytest.raises(InputError, match=r"hold 'x', 'y'.*place as column="):
        ev.read([early, other])
    with pytest.raises(InputError, match=r"'a.csv', 'c.csv' give different values for 2000-01-26"):
        ev.read([early, other], 2)


def test_files_without_times_are_joined_in_natural_order(write, tmp_path):
    for number in (10, 9, 1):
        write(f"x\n{number}.5\n{number}.25\n", f"part{number}.txt")
    assert_array_equal(ev.read(tmp_path / "part*"), [1.5, 1.25, 9.5, 9.25, 10.5, 10.25])


def test_a_warning_that_files_share_is_given_once(write):
    paths = [write(f"year,x\n{y},1\n{y + 1},-9999\n{y + 2},3", f"{y}.csv") for y in (1950, 1960)]
    [warning] = ev.read(paths).attrs["source"]["warnings"]
    assert warning.code == "missing_code_removed"
    assert warning.startswith("'1950.csv': ") and warning.endswith("applies to '1960.csv'.")


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        ("year,x\n2001,1\n2002,2", "x\n1\n2", "one has years, and the other no times"),
        ("year,x\n,(m)\n2001,1\n2002,2", "year,x\n,(ft)\n2003,1\n2004,2", "'m', 'ft'"),
        ("year,x\n2001,1\n2002,2", "year,x\n2003,1\n2004,?!\n2005,1", r"^b\.csv: .*line 3"),
        (GESLA, GESLA.replace("West", "East").replace("2011", "2012"), "different stations"),
    ],
)
def test_files_that_do_not_belong_together(write, first, second, cause):
    with pytest.raises(InputError, match=cause):
        ev.read([write(first, "a.csv"), write(second, "b.csv")])


def test_no_file(tmp_path, write):
    for given in ([], tmp_path / "*.txt", [3], io.StringIO("1\n2\n")):
        with pytest.raises(InputError):
            ev.read(given)
    assert_array_equal(ev.read(write("1\n2\n", "gauge[1].csv")), [1, 2])


def test_a_pattern_under_a_folder_with_brackets(tmp_path, command):
    folder = tmp_path / "x [1]"
    folder.mkdir()
    for year, part in DAILY.groupby(DAYS.year):
        part.to_csv(folder / f"{year}.csv")
    assert_same(ev.read(folder / "*.csv"), DAILY)
    assert_same(ev.read("x [1]/[12]*.csv"), DAILY)
    (folder / "m.toml").write_text('format_version = 1\n[data]\nfile = "*.csv"\n')
    assert command("theta", folder / "m.toml", "--method", "intervals")[0] == 0


def test_several_files_in_commands_and_model_files(years, command):
    Path("all.txt").write_text(DAILY.to_csv())
    options = ["--method", "intervals", "--csv"]
    expected = command("theta", "all.txt", *options)[:2]
    assert expected[0] == 0
    for name, file in [("list", '["1999.csv", "2000.csv", "2001.csv"]'), ("glob", '"*.csv"')]:
        Path(f"{name}.toml").write_text(f"format_version = 1\n[data]\nfile = {file}\n")
    for sources in (years, ["*.csv"], ["list.toml"], ["glob.toml"]):
        assert command("theta", *sources, *options)[:2] == expected
    assert "it is an input" in command("theta", "*.csv", "-o", "2001.csv")[2]
    assert "one model file" in command("theta", "list.toml", "2001.csv")[2]


def test_the_model_file_of_an_analysis_names_every_file(years, tmp_path):
    from evworkbench.model_file.loading import load

    keys = load([str(tmp_path / "*.csv")], {})[2].keys
    assert keys["file"] == ["1999.csv", "2000.csv", "2001.csv"]
    (tmp_path / "m.toml").write_text(
        f"format_version = 1\n[data]\nfile = {keys['file']}\nsha256 = {keys['sha256']!r}"
    )
    assert load([str(tmp_path / "m.toml")], {})[2].warnings == ()


def test_time_none_in_a_command(write, command):
    write("Date,x\n" + "".join(f"2020-01-01,{x}\n" for x in DAILY), "same.csv")
    assert command("theta", "same.csv", "--method", "intervals")[0] == 2
    assert command("theta", "same.csv", "--method", "intervals", "--time", "none")[0] == 0


def test_csv_on_a_windows_code_page_keeps_its_names(write, command, monkeypatch):
    path = write(ev.datasets.portpirie().rename("Łódź").to_csv())
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr("sys.stdout", stream)
    assert command("many", path)[0] == 0
    assert "\nŁódź," in stream.buffer.getvalue().decode()
