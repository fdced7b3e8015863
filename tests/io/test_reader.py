"""The main behaviour of `read` and `read_table`: what they return, and what they refuse."""

import gzip
import hashlib
import json
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import evworkbench as ev
from evworkbench import InputError
from evworkbench.io.reader import read_table
from tests.io.helpers import warns

NAN = np.nan
CLEAN = "date,Höhe (m)\n2020-01-13,1.5\n2020-01-14,\n2020-01-15,-2.25\n2020-01-16,3\n"
ONE_FOLDER = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def test_says_what_it_understood(read):
    series = read(CLEAN)
    source = json.loads(json.dumps(series.attrs["source"], allow_nan=False))
    assert series.name == "Höhe (m)"
    assert "3 values" in source.pop("notes")[0]
    assert source == {
        "file": "data.csv",
        "sha256": hashlib.sha256(CLEAN.encode()).hexdigest(),
        "column": "Höhe (m)",
        "units": "m",
        "time": ["date"],
        "first": "2020-01-13",
        "last": "2020-01-16",
        "step": "1 day",
        "count": 3,
        "missing": 1,
        "layout": {
            "encoding": "utf-8",
            "separator": ",",
            "decimal": ".",
            "header_line": 1,
            "first_line": 2,
        },
        "warnings": [],
    }


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",\n")),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", "|", ", ", "  ")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("-2", "\u22122"),
        gzip.compress(CLEAN.encode(), mtime=0),
        "A title, with commas, in 2020\n\n" + CLEAN,
        "Station,1234\nExported,2021-01-01\n" + CLEAN,
        ",Gauge\n" + CLEAN,
        CLEAN.replace("Höhe (m)", '"Höhe\n(m)"'),
        "sep=,\n" + CLEAN,
        "```csv\n" + CLEAN + "```\n",
        CLEAN + ",\n,\nTotal,2.25\n",
    ],
    ids=lambda content: ascii(content[:40]),
)
def test_ordinary_variants_give_the_same_series(read, content):
    pd.testing.assert_series_equal(read(content), read(CLEAN))


@ONE_FOLDER
@given(
    values=st.lists(st.floats(-90, 90) | st.just(NAN), min_size=14, max_size=20),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|."]),
    form=st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%Y%m%d", "%d %b %Y"]),
    header=st.booleans(),
    newest_first=st.booleans(),
)
def test_reads_back_what_pandas_wrote(read, values, marks, form, header, newest_first):
    series = pd.Series([0.25, *values], pd.date_range("1990-05-01", periods=len(values) + 1))
    text = series[:: -1 if newest_first else 1].to_csv(
        sep=marks[0], decimal=marks[1], date_format=form, header=["x"] if header else False
    )
    result = read(text, missing="none")
    assert_array_equal(result, series)
    assert_array_equal(result.index, series.index)


@ONE_FOLDER
@given(st.text('019.,;-:/ \t\n\n"#eTx', max_size=40), st.integers(0, len(CLEAN)))
def test_damage_gives_a_series_or_an_input_error(read, junk, place):
    for text in (junk, CLEAN[:place] + junk + CLEAN[place:]):
        with suppress(InputError):
            assert read(text).dtype == float


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1.5\n2\n", [1.5, 2]),
        ("level\n1,5\n2,25\n", [1.5, 2.25]),
        ('x\nNA\n1\n""\n2\nNA\n', [NAN, 1, NAN, 2, NAN]),
        ("x\n1\n\n2\n\n3\n", [1, 2, 3]),
        (",0\n0,1.5\n1,\n2,3.5\n", [1.5, NAN, 3.5]),
        ("0\n1.5\n2.5\n", [0, 1.5, 2.5]),
        ('"","x"\n"1",5\n"2",7\n"3",6\n', [5, 7, 6]),
        ("1 234\n2 345\n3 123\n", [234, 345, 123]),
        ("t,x\n0,5\n1,7\n2,6\n", [5, 7, 6]),
        ("1990\n1991\n1992\n", [1990, 1991, 1992]),
    ],
)
def test_without_time(read, text, values):
    series = read(text)
    assert isinstance(series.index, pd.RangeIndex)
    assert_array_equal(series, values)


def test_an_empty_line_in_a_bare_column_is_a_gap(read):
    with warns("empty_lines_as_gaps", "line 4") as caught:
        series = read("x\n1\n2\n\n3\n\n\n")
    assert_array_equal(series, [1, 2, NAN, 3])
    assert series.attrs["source"]["warnings"] == [str(caught[0].message)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("date,x\n", "No rows of numbers"),
        ("date,x\n2020-01-13,\n2020-01-14,\n", "No column holds values"),
        ("date,a,b\n2020-01-13,1,2\n", r"'a', 'b'.*column= \(--column\)"),
        ("date,x\n2020-01-13,about 5\n2020-01-14,1\n2020-01-15,2\n", "'about 5' on line 2"),
        ("date,x\n\n2020-01-13,1\n# note\n2020-01-14,inf\n2020-01-15,2\n", "'inf' on line 5"),
        ("x\nabout 1.5\n2\n3\n", "'about 1.5' on line 2"),
        ("date,x\n2020-0l-13,1\n2020-01-14,2\n2020-01-15,3\n", "line 2, '2020-0l-13'"),
        ("date,x\n2020-01-13,1\n2020-01-14,2\n2020-01-15,3\n2020-01-16;9\n", "line 5"),
        ("rain,flag\n1,0\nT,0\nT,1\nT,0\n2,0\n", "'rain', 'flag'"),
        ("x\n1\noops\n2\n3\n", "'oops' on line 3"),
        ("date,x\n2020-01-13,1\ngauge moved\n2020-01-15,2\n", "line 3, 'gauge moved'"),
        ("date,x\n2020-01-13,1\n,5\n2020-01-15,2\n", "line 3, the time is absent"),
        ("date,x\n2020-01-13,1\n2020-01-14,1,5\n2020-01-15,2\n", "Line 3 has more"),
        ("date,x\n2020-01-13,1,5\n2020-01-14,2,5\n", "decimal comma"),
        ('date,x\n2020-01-13,"1\n2020-01-14,2\n2020-01-15,3\n2020-01-16,3\n', "Line 2 opens"),
        ("a b c\n1 2 3\n4 6\n7 8 9\n1 2 3\n", "Line 3 has 2"),
        ("1,5\n2,25\n3,5\n", "one number or several"),
        ("<!DOCTYPE html><p>404", "web page"),
        ('{"error": 1}', "JSON"),
        (b"\x89PNG\x00\x00\x01", "binary"),
        (b"PK\x03\x04 cut short", "cannot be unpacked"),
    ],
)
def test_refusal_names_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, "a" if text[:3] == "a b" else None)


@pytest.mark.parametrize(
    "options",
    [
        {"column": "depth"},
        {"column": "date"},
        {"time": "Höhe"},
        {"separator": "ab"},
        {"decimal": ";"},
        {"decimal": ",", "thousands": ","},
        {"encoding": "klingon"},
        {"encoding": "ascii"},
        {"header_line": 99},
        {"dayfirst": "yes"},
        {"date_format": "%Q"},
        {"flagged": "drop"},
        {"where": "x"},
        {"sheet": 1},
    ],
    ids=str,
)
def test_bad_overrides(read, options):
    with pytest.raises(InputError):
        read(CLEAN, **options)


def test_overrides(read):
    text = "Уровень\nkey~value\n13|01|2020~1.234\n14|01|2020~Eis\n15|01|2020~7\n".encode("cp1251")
    series = read(
        text,
        separator="~",
        thousands=".",
        encoding="cp1251",
        header_line=2,
        date_format="%d|%m|%Y",
        missing=["Eis", 7],
    )
    assert_array_equal(series, [1234, NAN, NAN])
    assert (series.name, series.index[0]) == ("value", pd.Timestamp("2020-01-13"))
    assert_array_equal(read("1,5\n2,25\n", separator="none"), [1.5, 2.25])
    assert_array_equal(read("1,5\n2,25\n", decimal=","), [1.5, 2.25])
    assert_array_equal(read("1,5\n2,25\n", 2, separator=","), [5, 25])
    assert read(CLEAN, header_line=0).name == "column 2"


def test_stacked_stations_are_named_and_can_be_chosen(read):
    rows = [f"{site},2020-01-1{day},{day + ord(site)}" for site in "AB" for day in range(3, 7)]
    text = "\n".join(["place,date,x", *rows])
    with pytest.raises(InputError, match=r"'place': 'A', 'B'.*--where"):
        read(text)
    assert_array_equal(read(text, where="place=B"), [69, 70, 71, 72])
    with pytest.raises(InputError, match="It holds 'A', 'B'"):
        read(text, where={"place": "C"})
    with pytest.raises(InputError, match="No row with 'A' in column 'place' has '72' in column"):
        read(text, where={"place": "A", "x": "72"})


def test_repeated_stamps_are_left_for_the_record(read):
    assert_array_equal(read(CLEAN + "2020-01-13,8\n"), [1.5, 8, NAN, -2.25, 3])


def test_read_table(write):
    frame = read_table(write("date,a,name,b (m)\n2020-01-14,1,x,-999\n2020-01-13,2,y,4\n"))
    assert frame.attrs["source"]["units"] == [None, "m"]
    assert list(frame) == ["a", "b (m)"]
    assert_array_equal(frame, [[2, 4], [1, NAN]])
    years = read_table(write("2000,2001,2002\n5,6,7\n,,\n8,3,1\n"))
    assert list(years) == ["2000", "2001", "2002"]
    assert_array_equal(years, [[5, 6, 7], [NAN] * 3, [8, 3, 1]])


def test_workbook(tmp_path):
    path = tmp_path / "book.XLSX"
    times = pd.date_range("2020-01-01", periods=12, freq="12h", name="when")
    frame = pd.DataFrame({"level\n(m)": np.arange(1001, 1013) / 1000}, times)
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        pd.DataFrame({"Read me": ["Made in", 2020]}).to_excel(book, sheet_name="Notes", index=False)
        frame.to_excel(book, sheet_name="Data", startrow=2, startcol=1)
    series = ev.read(path)
    assert_array_equal(series, frame.iloc[:, 0])
    assert_array_equal(series.index, times)
    assert series.attrs["source"]["layout"]["header_line"] == 3
    with pd.ExcelWriter(path, engine="openpyxl", mode="a") as book:
        (2 * frame).to_excel(book, sheet_name="Double")
    with pytest.raises(InputError, match="'Data', 'Double'"):
        ev.read(path)
    assert_array_equal(ev.read(path, sheet="double"), 2 * series)


def test_absent_file(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match="Cannot read"):
            ev.read(path)


def test_import_is_light():
    code = (
        "import sys, evworkbench.io.reader, evworkbench.io.transforms, evworkbench.io.output;"
        "sys.exit(len({'statsmodels', 'numba', 'matplotlib'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
