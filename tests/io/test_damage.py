"""Whatever happens to a file, reading it gives a series or an InputError."""

import gzip
import io
import random
import zipfile

import numpy as np
import pandas as pd
import pytest

import evworkbench as ev
from evworkbench.io.table import large_file
from evworkbench.io.table.parsing import ByteLines
from tests.io import samples
from tests.io.test_layouts import LAYOUTS

DAYS = pd.date_range("2000", periods=366, name="date")
SERIES = pd.Series(np.random.default_rng(0).gamma(9, 2, DAYS.size), DAYS, name="x")
JUNK = [b"", *(bytes([mark]) for mark in b'\n\n\r\t\t  ,,;"#-.:/0199eDx[\x00\xff'), b"NA", b"inf"]
JUNK += [
    b"1e999",
    b"-9999",
    b"0000",
    b"9" * 25,
    "\u0663\u00b2\u2028".encode(),
    b"\n\n",
    b"2000-13-01",
]


def damaged(data, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        at, lines = rng.randrange(len(data) + 1), data.split(b"\n")
        line = rng.randrange(len(lines))
        data = rng.choice(
            [
                data[:at] + rng.choice(JUNK) + data[at:],
                data[:at] + rng.choice(JUNK) + data[at + 1 :],
                data[:at] + rng.choice(JUNK) + data[at + rng.randrange(12) :],
                b"\n".join(lines[:line] + lines[line + 1 :]),
                b"\n".join([*lines[:line], rng.choice(lines), *lines[line:]]),
                rng.choice([data[:at], data[at:], data + data]),
            ]
        )
    return data


def written(method):
    stream = io.BytesIO()
    getattr(SERIES[:20].to_frame(), method)(stream)
    return stream.getvalue()


def zipped(parts):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, data in parts.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def files(name, rng):
    """Damaged files of one format without end, each with the column to ask for."""
    folded = SERIES.round().set_axis([DAYS.year, DAYS.day, DAYS.month]).unstack()
    texts = {key: (text, "PRCP" if key == "GHCN" else None) for key, text in vars(samples).items()}
    texts["folded"] = folded.to_csv(sep=" ", header=False, na_rep="-999"), None
    texts["sides"] = "Year,a,,Year,b\n1961,2.5,,1951,8\n1962,1.5,,1952,7\n,,,1953,9\n", "b"
    if name == "parquet":
        pytest.importorskip("pyarrow")
    packed = {
        "gzip": lambda: gzip.compress(samples.RDB.encode(), mtime=0),
        "zip": lambda: zipped({"a.txt": samples.RDB}),
        "parquet": lambda: written("to_parquet"),
        "workbook": lambda: written("to_excel"),
    }
    whole = packed[name]() if name in packed else None
    while True:
        if name == "workbook" and rng.random() < 0.8:
            with zipfile.ZipFile(io.BytesIO(whole)) as book:
                parts = {part: book.read(part) for part in book.namelist()}
            sheet = "xl/worksheets/sheet1.xml"
            yield zipped(parts | {sheet: damaged(parts[sheet], rng)}), None
        elif whole:
            yield damaged(whole, rng), None
        else:
            text, column, *_ = texts.get(name) or rng.choice(list(LAYOUTS.values()))
            yield damaged(text.encode(), rng), column


FORMATS = {"GHCN": 30, "GESLA": 40, "BODC": 40, "NRFA": 40, "PEAKS": 40, "WATSTORE": 40, "RDB": 30}
FORMATS |= {"folded": 10, "sides": 40, "any table": 150, "workbook": 20, "parquet": 30}
FORMATS |= {"gzip": 20, "zip": 30}


@pytest.mark.parametrize("name", FORMATS)
def test_a_damaged_file(read, name):
    for _, (data, column) in zip(
        range(FORMATS[name]), files(name, random.Random(name)), strict=False
    ):
        try:
            series = read(data, column)
        except ev.InputError:
            continue
        assert series.dtype == float and series.notna().any() and not np.isinf(series).any()
        assert series.index.is_monotonic_increasing


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_damaged_netcdf_file(tmp_path, form):
    pytest.importorskip("netCDF4", reason="needs the grid extra")
    from evworkbench.io.netcdf import import_libraries, open_variable

    import_libraries()
    rng = random.Random(form)
    array = SERIES[:9].to_xarray().assign_attrs(valid_range=[0, 99], units="m")
    array.to_netcdf(tmp_path / "whole.nc", format=form)
    whole = (tmp_path / "whole.nc").read_bytes()
    for i in range(40):
        (path := tmp_path / f"{i}.nc").write_bytes(damaged(whole, rng))
        try:
            with open_variable(path) as (values, _):
                assert values.to_numpy().dtype.kind in "fiu"
        except ev.InputError:
            continue


def outcome(read, data):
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
def test_the_quick_way_for_large_files_agrees_with_the_careful_one(read, monkeypatch, text):
    rng, whole, quick = random.Random(0), text.encode(), []
    monkeypatch.setattr(large_file, "ByteLines", lambda *args: quick.append(1) or ByteLines(*args))
    monkeypatch.setattr(large_file, "_CHUNK_BYTES", 999)
    for i in range(20):
        data = damaged(whole, rng) if i else whole
        monkeypatch.setattr(large_file, "_END_BYTES", 10**9)
        careful = outcome(read, data)
        monkeypatch.setattr(large_file, "_END_BYTES", 500)
        assert outcome(read, data) == careful
        assert quick
