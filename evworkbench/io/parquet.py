"""Convert a Parquet file to CSV text, so that it is interpreted like any other table.

Parquet compresses so well that the size of a file says nothing about the size of its content. The
columns are therefore selected and measured before any of them is loaded whole.
"""

import io
import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from evworkbench.errors import InputError
from evworkbench.io import limits
from evworkbench.io.log import ReadLog
from evworkbench.io.options import Column, Options
from evworkbench.io.phrases import listed
from evworkbench.io.table.names import TIME_PARTS, bare_key, name_key, names_part, names_time
from evworkbench.messages import note

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

# The magic number and the first byte of the header after it, since text could begin with "PAR1".
SIGNATURE = b"PAR1\x15"
# A column is measured in batches of rows, which are shorter if they could exceed so many bytes.
_BATCH_ROWS = 65_536
_MIN_BATCH_ROWS = 64
_BATCH_BYTES = 50_000_000
# A text column is skipped if it exceeds both of these. Dates, numbers and labels are shorter.
_LONG_TEXT_BYTES_PER_ROW = 64
_LONG_TEXT_TOTAL_BYTES = 10_000_000
# Numeric columns that say which station a row belongs to, or how its value is qualified, such as
# site_no and peak_cd. The peak_va of the USGS is needed to recognise its table of peaks.
_IDENTIFIER_NAME = re.compile(r"(station|site|stn|sta|gauge)s?(id|no|number|code)?|.*cd|peakva")


def parquet_to_text(
    data: bytes, columns: Sequence[Column], options: Options, log: ReadLog
) -> bytes:
    """Return the needed columns of a Parquet file as CSV text.

    `columns` are the value columns that the user asked for. `options` is updated to describe the
    text that is returned.
    """
    try:
        import pyarrow.parquet  # noqa: F401
    except ImportError:
        raise InputError("Reading Parquet requires pyarrow. Run: pip install pyarrow") from None
    try:
        frame = _read_frame(data, columns, options, log)
        text = frame.to_csv(index=False, na_rep="NA", lineterminator="\n").encode()
    except InputError:
        raise
    except Exception as error:  # Arrow and pandas raise many kinds of error for a damaged file.
        raise InputError(f"The Parquet file cannot be read ({error}). Export it again.") from None
    options.separator = ","
    options.decimal = "."
    options.header_line = 1
    options.encoding = "utf-8"
    return text


def _read_frame(
    data: bytes, columns: Sequence[Column], options: Options, log: ReadLog
) -> "pd.DataFrame":
    """Load the needed columns, after checking that they are within the size limits."""
    import pyarrow as pa
    from pyarrow import parquet

    file = parquet.ParquetFile(pa.BufferReader(data))
    n_rows = file.metadata.num_rows
    limits.check_lines(n_rows)
    fields = _needed_fields(file.schema_arrow, columns, options)
    limits.check_cells(n_rows * len(fields))

    long_text_bytes = max(_LONG_TEXT_TOTAL_BYTES, _LONG_TEXT_BYTES_PER_ROW * n_rows)
    requested = _requested_keys(columns, options)
    # Long text is skipped unless it was requested. All that is kept counts towards the size limit.
    skipped = []
    total_bytes = 0.0
    for field in fields:
        if _is_compound(field.type):
            skipped.append(field.name)
        elif _is_text(field.type) and not _spellings(field.name) & requested:
            n_bytes = _text_size(data, file.metadata, field, long_text_bytes)
            if n_bytes > long_text_bytes:
                skipped.append(field.name)
            else:
                total_bytes += n_bytes
        else:
            total_bytes += _text_size(data, file.metadata, field, limits.MAX_BYTES - total_bytes)
        limits.check_bytes(total_bytes)

    names = [field.name for field in fields]
    table = file.read([name for name in names if name not in skipped], use_threads=False)
    if skipped:
        text = f"These columns hold long text or lists, and were not read: {listed(skipped)}."
        log.add(note("long_text_not_read", text))
        # A placeholder keeps the positions of the other columns.
        for name in skipped:
            table = table.add_column(names.index(name), name, pa.repeat("skipped", len(table)))
    return _with_index_as_columns(table.to_pandas(use_threads=False))


def _requested_keys(columns: Sequence[Column], options: Options) -> set[str]:
    """Return the normalised name of every column that the user's arguments refer to."""
    return {name_key(name) for name in [*columns, *options.named_columns]}


def _spellings(name: str) -> set[str]:
    """Return the normalised names by which a column can be requested: with or without units."""
    return {name_key(name), bare_key(name)}


def _needed_fields(
    schema: "pa.Schema", columns: Sequence[Column], options: Options
) -> list["pa.Field"]:
    """Return the fields to read, leaving out the numeric series that were not requested.

    A numeric field is kept if it may be a time, a row label or the identifier of a station.
    """
    import pyarrow as pa

    requested = _requested_keys(columns, options)
    known = {spelling for name in schema.names for spelling in _spellings(name)}
    # A column that is given by its position can only be found among all the columns.
    if not columns or not requested <= known:
        return list(schema)

    has_dates = any(pa.types.is_temporal(field.type) for field in schema)
    index_columns = (schema.pandas_metadata or {}).get("index_columns", [])
    needed = []
    for field in schema:
        is_integer = pa.types.is_integer(field.type)
        is_numeric = is_integer or pa.types.is_floating(field.type)
        # Without a column of dates, any integers may be the year, the month and the day.
        may_be_time = _has_time_name(field.name) or (is_integer and not has_dates)
        if (
            not is_numeric
            or may_be_time
            or field.name in index_columns
            or _spellings(field.name) & requested
            or _IDENTIFIER_NAME.fullmatch(name_key(field.name))
        ):
            needed.append(field)
    return needed


def _has_time_name(name: str) -> bool:
    """Return whether a column is named like a time, or like a part of one such as the hour."""
    is_part = any(names_part(name, part) for part in TIME_PARTS)
    return is_part or names_time(name) or bare_key(name) in ("t", "ts", "dt", "hhmm", "hrmn")


def _is_text(data_type: "pa.DataType") -> bool:
    """Return whether the values of an Arrow type vary in length, as strings do."""
    import pyarrow as pa

    if pa.types.is_dictionary(data_type):
        return _is_text(data_type.value_type)
    return str(data_type).removeprefix("large_").removesuffix("_view") in ("string", "binary")


def _is_compound(data_type: "pa.DataType") -> bool:
    """Return whether each value of an Arrow type is a list, a record or a block of bytes.

    An extension type gives a meaning to values that are stored as a plain type. One that is stored
    as strings or bytes, such as JSON, also counts: `_text_size` measures only plain strings safely.
    """
    import pyarrow as pa

    if isinstance(data_type, pa.BaseExtensionType):
        return _is_compound(data_type.storage_type) or _is_text(data_type.storage_type)
    return pa.types.is_nested(data_type) or pa.types.is_fixed_size_binary(data_type)


def _text_size(
    data: bytes, metadata: "pa.parquet.FileMetaData", field: "pa.Field", enough: float
) -> float:
    """Return the size of a column as text, in bytes. Counting stops once it exceeds `enough`."""
    from pyarrow import parquet

    chunks = list(_column_chunks(metadata, field.name))
    stored_bytes = sum(chunk.total_uncompressed_size for chunk in chunks)
    batch_rows = _BATCH_ROWS
    as_dictionary = []
    # Strings can expand enormously when they are decoded, so even one batch must be kept small.
    if _is_text(field.type):
        if stored_bytes > enough:
            return stored_bytes
        if any(name.startswith("DELTA") for chunk in chunks for name in chunk.encodings):
            # A delta encoding stores only how a string differs from the one before it. Every row
            # may therefore decode to as many bytes as the whole column takes in the file.
            batch_rows = int(
                np.clip(_BATCH_BYTES // (stored_bytes + 1), _MIN_BATCH_ROWS, _BATCH_ROWS)
            )
        else:
            # Read as a dictionary, a string that is repeated on many rows is held only once.
            as_dictionary = [field.name]

    file = parquet.ParquetFile(io.BytesIO(data), metadata=metadata, read_dictionary=as_dictionary)
    n_bytes = 0.0
    for batch in file.iter_batches(batch_rows, columns=[field.name], use_threads=False):
        n_separators = len(batch)
        n_bytes += _array_text_size(batch.column(0)) + n_separators
        if n_bytes > enough:
            break
    return n_bytes


def _column_chunks(
    metadata: "pa.parquet.FileMetaData", name: str
) -> Iterator["pa.parquet.ColumnChunkMetaData"]:
    """Yield the description of one column in each row group."""
    for position in range(metadata.num_columns):
        if metadata.schema.column(position).path == name:
            for group in range(metadata.num_row_groups):
                yield metadata.row_group(group).column(position)


def _array_text_size(array: "pa.Array") -> float:
    """Return the size of an array as text: exactly for strings, and otherwise from a sample."""
    import pyarrow as pa
    from pyarrow import compute

    if _is_text(array.type):
        if not pa.types.is_dictionary(array.type):
            return array.nbytes
        lengths = compute.binary_length(array.dictionary).take(array.indices)
        return compute.sum(lengths).as_py() or 0
    sampled_rows = np.linspace(0, len(array) - 1, 16).astype(int)
    sample = array.take(sampled_rows).to_pandas().astype(str).fillna("NA")
    return len(array) * sample.str.len().mean()


def _with_index_as_columns(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Move the row labels that pandas stored into the table, and flatten the column names."""
    only_counts_rows = frame.index.names == [None] and frame.index.dtype.kind in "iu"
    frame = frame.reset_index(drop=only_counts_rows)
    frame.columns = [" ".join(map(str, np.atleast_1d(name))).strip() for name in frame.columns]
    return frame
