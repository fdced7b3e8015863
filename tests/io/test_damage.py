"""Whatever happens to a file, reading it gives a series or an InputError."""

import gzip
import io
import random
import zipfile
from itertools import islice

import numpy as np
import pandas as pd
import pytest

import evworkbench as ev
from evworkbench.io.table import large_file
from evworkbench.io.table.parsing import ByteLines
from evworkbench.io.table.table import Table
from tests.io import samples
from tests.io.test_layouts import LAYOUTS

DAYS = pd.date_range("2000", periods=366, name="date")
SERIES = pd.Series(np.random.default_rng(0).gamma(9, 2, DAYS.size), DAYS, name="x")
JUNK = [
    *(bytes([character]) for character in b'\n\n\r\t\t  ,,;"#-.:/0199eDx[\x00\xff'),
    *(b"", b"NA", b"inf", b"1e999", b"-9999", b"0000", b"9" * 25, b"\n\n", b"2000-13-01"),
    "\u0663\u00b2\u2028".encode(),
]
DAY_BY_MONTH = SERIES.round().set_axis([DAYS.year, DAYS.day, DAYS.month]).unstack()
# The text of each file, and the column to ask for.
TEXTS = {
    "GHCN": (samples.GHCN, "PRCP"),
    **{
        name: (getattr(samples, name), None)
        for name in ("GESLA", "BODC", "NRFA", "POT", "HIDROWEB", "PEAKS", "WATSTORE", "RDB")
    },
    "folded": (DAY_BY_MONTH.to_csv(sep=" ", header=False, na_rep="-999"), None),
    "side by side": ("Year,a,,Year,b\n1961,2.5,,1951,8\n1962,1.5,,1952,7\n,,,1953,9\n", "b"),
}
N_FILES = dict.fromkeys([*TEXTS, "gzip", "zip", "parquet", "workbook"], 30)
N_FILES |= {"folded": 10, "HIDROWEB": 15, "any table": 150}


def damaged(data, rng):
    """Return the bytes with one or a few changes: junk, a lost or added line, or a cut."""
    for _ in range(rng.choice([1, 1, 2, 4])):
        position = rng.randrange(len(data) + 1)
        before = data[:position]
        after = data[position:]
        lines = data.split(b"\n")
        line = rng.randrange(len(lines))
        data = rng.choice(
            [
                before + rng.choice(JUNK) + after,
                before + rng.choice(JUNK) + after[1:],
                before + rng.choice(JUNK) + after[rng.randrange(12) :],
                b"\n".join(lines[:line] + lines[line + 1 :]),
                b"\n".join([*lines[:line], rng.choice(lines), *lines[line:]]),
                rng.choice([before, after, data + data]),
            ]
        )
    return data


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def binary_file(name):
    """Return an intact file of one of the formats that are not plain text."""
    if name == "gzip":
        return gzip.compress(samples.RDB.encode(), mtime=0)
    if name == "zip":
        return zipped({"a.txt": samples.RDB})
    stream = io.BytesIO()
    if name == "parquet":
        pytest.importorskip("pyarrow")
        SERIES[:20].to_frame().to_parquet(stream)
    else:
        SERIES[:20].to_frame().to_excel(stream)
    return stream.getvalue()


def with_damaged_sheet(workbook, rng):
    """Damage the XML inside a workbook, since most damage to the archive stops at its checksum."""
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    return zipped(members | {sheet: damaged(members[sheet], rng)})


def damaged_files(name, rng):
    """Yield damaged files of one format without end, each with the column to ask for."""
    if name in TEXTS or name == "any table":
        while True:
            text, column, *_ = TEXTS.get(name) or rng.choice(list(LAYOUTS.values()))
            yield damaged(text.encode(), rng), column
    intact = binary_file(name)
    while True:
        if name == "workbook" and rng.random() < 0.8:
            yield with_damaged_sheet(intact, rng), None
        else:
            yield damaged(intact, rng), None


@pytest.mark.parametrize("name", N_FILES)
def test_a_damaged_file(read, name):
    for data, column in islice(damaged_files(name, random.Random(name)), N_FILES[name]):
        try:
            series = read(data, column)
        except ev.InputError:
            continue
        assert series.dtype == float
        assert series.notna().any()
        assert not np.isinf(series).any()
        assert series.index.is_monotonic_increasing


@pytest.mark.parametrize("file_format", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_damaged_netcdf_file(write, tmp_path, file_format):
    pytest.importorskip("netCDF4", reason="needs the grid extra")
    from evworkbench.io.netcdf import import_libraries

    import_libraries()
    rng = random.Random(file_format)
    array = SERIES[:9].to_xarray().assign_attrs(valid_range=[0, 99], units="m")
    array.to_netcdf(tmp_path / "intact.nc", format=file_format)
    intact = (tmp_path / "intact.nc").read_bytes()
    for number in range(40):
        try:
            series = ev.read(write(damaged(intact, rng), f"{number}.nc"))
        except ev.InputError:
            continue
        assert series.dtype == float


def outcome(read, data):
    """Return everything that can be seen of a reading: its error, or its values and attributes."""
    try:
        series = read(data, "x")
    except ev.InputError as error:
        return str(error)
    return series.to_csv(), series.attrs


@pytest.mark.parametrize(
    "text",
    [
        SERIES.to_csv(),
        "\ufeffA title\n" + SERIES.round(1).to_csv(sep=";", decimal=",", lineterminator="\r\n"),
        SERIES.round(2).reset_index().to_csv(quoting=2).rstrip(),
    ],
    ids=["long floats", "continental", "quoted"],
)
def test_a_large_file_is_read_as_it_would_be_line_by_line(read, monkeypatch, text):
    large_tables = []

    def recording_byte_lines(*arguments):
        large_tables.append(arguments)
        return ByteLines(*arguments)

    monkeypatch.setattr(large_file, "ByteLines", recording_byte_lines)
    monkeypatch.setattr(large_file, "_CHUNK_BYTES", 999)
    rng = random.Random(0)
    for data in [text.encode(), *(damaged(text.encode(), rng) for _ in range(19))]:
        monkeypatch.setattr(large_file, "_END_BYTES", 10**9)
        line_by_line = outcome(read, data)
        monkeypatch.setattr(large_file, "_END_BYTES", 500)
        assert outcome(read, data) == line_by_line
    assert large_tables


@pytest.mark.parametrize("position", [1000, 1499])
@pytest.mark.parametrize(
    "row",
    [
        *(f"{date},1.5" for date in ("2001", "now", "20010101", "2001-02", "2001-02-30", "")),
        *(f"2002-09-27,{cell}" for cell in ("nan", "inf", "NA", "1e999", "True", "1_0", "+2.")),
    ],
)
def test_the_parser_of_pandas_converts_only_what_the_general_rules_would(
    read, monkeypatch, row, position
):
    rows = [f"{day:%F},{day.day}.25" for day in pd.date_range("2000", periods=1500)]
    rows[position] = row
    text = "\n".join(["date,x", *rows])
    # The odd row must be met by the parser, and not already in the sample.
    monkeypatch.setattr("evworkbench.io.table.fields._MAX_SAMPLE_ROWS", 30)
    with_parser = outcome(read, text)
    monkeypatch.setattr(Table, "preload", lambda *arguments, **keywords: None)
    assert with_parser == outcome(read, text)
