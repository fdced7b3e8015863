"""Load the content of a file as undecoded text, whether it is plain, compressed or binary."""

import gzip
import hashlib
import io
import os
import zipfile
from collections.abc import Sequence
from pathlib import Path

from evworkbench.errors import InputError
from evworkbench.io import limits, parquet
from evworkbench.io.log import ReadLog
from evworkbench.io.options import Column, Options
from evworkbench.io.phrases import listed, option
from evworkbench.io.workbook import check_workbook_size, workbook_to_text

_GZIP_SIGNATURE = b"\x1f\x8b"
_ZIP_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_CHUNK_BYTES = 1 << 22


def load_content(
    path: Path, columns: Sequence[Column], options: Options, log: ReadLog
) -> tuple[bytes, str]:
    """Return the table in a file as undecoded text, and the SHA-256 of the file.

    A workbook or Parquet file is converted to text, and `options` is updated to describe that
    text. `columns` are the requested value columns, which spare a Parquet reader the others.
    """
    data = _read_file(path)
    checksum = hashlib.sha256(data).hexdigest()
    try:
        data, is_workbook = _decompress(data)
    except InputError:
        raise
    except Exception as error:  # Each method of compression has its own errors.
        raise InputError(f"The archive cannot be unpacked ({error}). Download it again.") from None

    if is_workbook:
        return workbook_to_text(data, options, log), checksum
    if options.sheet is not None:
        raise InputError(f"The file is not a workbook. Leave out {option('sheet')}.")
    if data.startswith(parquet.SIGNATURE):
        return parquet.parquet_to_text(data, columns, options, log), checksum
    return data, checksum


def checksum_of(path: Path) -> str:
    """Return the SHA-256 of a file without loading it, or of a folder's files in order of name."""
    files = [path] if path.is_file() else sorted(filter(Path.is_file, path.rglob("*")))
    digest = hashlib.sha256()
    for file in files:
        with file.open("rb") as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                digest.update(chunk)
    return digest.hexdigest()


def _read_file(path: Path) -> bytes:
    """Return the bytes of a file that is within the size limit."""
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            limits.check_bytes(size)
            return _read_stream(file, expected_size=size)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error)
        raise InputError(f"Cannot read {str(path)!r}: {reason.lower()}. Check the path.") from None


def _read_stream(stream: io.BufferedIOBase, expected_size: int = 0) -> bytes:
    """Read a stream whose length may be unknown, such as a pipe, and stop at the size limit."""
    buffer = io.BytesIO(stream.read(expected_size))
    buffer.seek(0, os.SEEK_END)
    while chunk := stream.read(_CHUNK_BYTES):
        buffer.write(chunk)
        limits.check_bytes(buffer.tell())
    return buffer.getvalue()


def _decompress(data: bytes) -> tuple[bytes, bool]:
    """Return the content of a gzip or zip file, and whether the file is a workbook.

    Any other file, and a workbook, are returned unchanged.
    """
    if data.startswith(_GZIP_SIGNATURE):
        return _read_stream(gzip.GzipFile(fileobj=io.BytesIO(data))), False
    if not data.startswith(_ZIP_SIGNATURE):
        return data, data.startswith(_XLS_SIGNATURE)

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_bytes(sum(member.file_size for member in archive.infolist()))
        names = [
            name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name
        ]
        # These members mark the Office Open XML and OpenDocument formats.
        if "[Content_Types].xml" in names or "mimetype" in names:
            check_workbook_size(archive)
            return data, True
        if len(names) != 1:
            raise InputError(f"The archive holds {listed(names)}. Unpack it and give one file.")
        return archive.read(names[0]), False
