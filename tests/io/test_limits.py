"""The size limits apply to what a file expands to, and are checked before it is loaded."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import evworkbench as ev
from evworkbench import InputError
from evworkbench.io import limits
from tests.io import oversized


@pytest.fixture
def loaded_columns(monkeypatch):
    """The names of the Parquet columns that have been loaded whole."""
    parquet = pytest.importorskip("pyarrow.parquet")
    names = []
    original_read = parquet.ParquetFile.read

    def recording_read(file, *args, **kwargs):
        table = original_read(file, *args, **kwargs)
        names.extend(table.column_names)
        return table

    monkeypatch.setattr(parquet.ParquetFile, "read", recording_read)
    return names


def test_the_limit_applies_to_unpacked_archives(tmp_path, write, monkeypatch):
    text = "1\n" * 1000
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", text)
    paths = [tmp_path / "a.zip", write(text), write(gzip.compress(text.encode()), "a.gz")]
    assert [len(ev.read(path)) for path in paths] == [1000] * 3

    monkeypatch.setattr(limits, "MAX_BYTES", len(text) - 1)
    for path in paths:
        with pytest.raises(InputError, match="limit"):
            ev.read(path)


@pytest.mark.parametrize("encoding", oversized.TEXT_ENCODINGS)
def test_long_text_in_parquet_is_never_loaded(tmp_path, monkeypatch, loaded_columns, encoding):
    path = tmp_path / "a.parquet"
    oversized.write_parquet_with_text(path, n_rows=2000, length=10_000, encoding=encoding)
    monkeypatch.setattr(limits, "MAX_BYTES", 15_000_000)

    with pytest.raises(InputError, match="limit of 15 MB"):
        ev.read(path, "remark")
    assert loaded_columns == []
    for column in (None, "level", 2):
        assert_array_equal(ev.read(path, column), np.arange(2000) % 7)
    assert set(loaded_columns) == {"level"}


@pytest.mark.parametrize(
    ("limit", "value"), [("MAX_LINES", 9_999), ("MAX_CELLS", 29_999), ("MAX_BYTES", 500_000)]
)
def test_large_parquet_is_refused_before_it_is_loaded(
    tmp_path, monkeypatch, loaded_columns, limit, value
):
    path = tmp_path / "a.parquet"
    oversized.write_parquet_with_numbers(path, n_rows=10_000, n_columns=3)
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match="limit"):
        ev.read_table(path)
    assert loaded_columns == []


def test_only_the_needed_parquet_columns_are_loaded(tmp_path, loaded_columns):
    days = pd.date_range("2000-01-01", periods=40, name="when")
    frame = pd.DataFrame({"a (m)": np.arange(40) / 4, "b": 1.5, "c": np.arange(40)}, days)
    frame["history"] = [[1, 2]] * 40
    frame.to_parquet(tmp_path / "a.parquet")

    series = ev.read(tmp_path / "a.parquet", "A")
    assert sorted(loaded_columns) == ["a (m)", "when"]
    assert_array_equal(series, frame["a (m)"])
    assert_array_equal(series.index, days)
    with pytest.raises(InputError, match=r"'a \(m\)', 'b', 'c'"):
        ev.read(tmp_path / "a.parquet", "depth")


@pytest.mark.parametrize(
    "index", [pd.RangeIndex(1961, 2001, name="year"), pd.period_range("2000", periods=40, freq="M")]
)
def test_selecting_parquet_columns_keeps_the_index_that_pandas_stored(tmp_path, index):
    pytest.importorskip("pyarrow")
    pd.DataFrame({"a": np.arange(40) / 4, "b": 1.5}, index).to_parquet(tmp_path / "a.parquet")
    expected = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    assert_array_equal(ev.read(tmp_path / "a.parquet", "a").index, expected)


def test_stacked_stations_are_seen_among_selected_parquet_columns(tmp_path):
    pytest.importorskip("pyarrow")
    days = pd.date_range("2000-01-01", periods=20).repeat(2)
    frame = pd.DataFrame({"station": [7, 8] * 20, "date": days, "x": np.arange(40) / 4})
    frame.to_parquet(tmp_path / "a.parquet")
    with pytest.raises(InputError, match="--where station=7"):
        ev.read(tmp_path / "a.parquet", "x")


@pytest.mark.parametrize(
    ("limit", "value"),
    [
        ("MAX_BYTES", 100_000),
        ("MAX_WORKBOOK_PART_BYTES", 5_000),
        ("MAX_LINE_LENGTH", 999),
        ("MAX_CELLS", 399),
    ],
)
def test_a_workbook_with_long_shared_strings_is_refused(tmp_path, monkeypatch, limit, value):
    path = tmp_path / "a.xlsx"
    oversized.write_workbook(path, n_rows=200, length=1000, n_strings=10)
    assert len(ev.read(path)) == 200
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match="limit"):
        ev.read(path)
