"""From a file on disk to lines of text: the size limit, compression, and encodings."""

import codecs
import gzip
import hashlib
import io
import os
import re
import zipfile
from pathlib import Path

from evworkbench.errors import InputError
from evworkbench.io.table.options import Notes, Options, listed, option
from evworkbench.io.table.sheets import parquet_text, sheet_text

MAX_BYTES = 500_000_000
MAX_LINES = 20_000_000
_MAX_LINE_LENGTH = 1_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = (
    (rb"%PDF", "a PDF"),
    (rb"CDF[\x01\x02\x05]|\x89HDF", "NetCDF or HDF5, which xarray opens"),
    (rb"(?i)\s*<(!doctype|html|\?xml|table)", "a web page or XML (did the download fail?)"),
    (rb'\s*(\{\s*"|\[\s*[\[{])', "JSON"),
)


def content(path: Path, options: Options, notes: Notes) -> tuple[bytes, str]:
    """The text in a file, not yet decoded, and the file's SHA-256."""
    data = _bytes(path)
    checksum = hashlib.sha256(data).hexdigest()
    try:
        data, is_workbook = _unpack(data)
    except InputError:
        raise
    except Exception as error:  # each method of compression has its own errors
        raise InputError(f"The archive cannot be unpacked ({error}). Download it again.") from None
    if is_workbook:
        return sheet_text(data, options, notes), checksum
    if options.sheet is not None:
        raise InputError(f"The file is not a workbook. Leave out {option('sheet')}.")
    return parquet_text(data, options) if data.startswith(b"PAR1\x15") else data, checksum


def text_lines(data: bytes, options: Options, notes: Notes) -> list[str]:
    text = _decode(data, options.encoding, notes)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_LINES:
        raise InputError(f"The file has more than the limit of {MAX_LINES:,} lines. Split it.")
    lines = text.replace("\ufeff", "").rstrip("\x1a\n").split("\n")
    if not any(map(str.strip, lines)):
        raise InputError("The file is empty. Export or download it again.")
    if max(map(len, lines)) > _MAX_LINE_LENGTH:
        raise InputError("The file has a line of over a million characters. Put one value a line.")
    return lines


def _bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            _check_size(os.fstat(file.fileno()).st_size)
            return _limited(file)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error)
        raise InputError(f"Cannot read {str(path)!r}: {reason.lower()}. Check the path.") from None


def _limited(file: io.BufferedIOBase) -> bytes:
    """All of a stream whose length is not known beforehand, such as a pipe."""
    data = io.BytesIO()
    while piece := file.read(1 << 22):
        data.write(piece)
        _check_size(data.tell())
    return data.getvalue()


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"The file holds more than the limit of {MAX_BYTES // 10**6} MB. Keep only the "
            "columns you need, or load it with pandas and pass the Series."
        )


def _unpack(data: bytes) -> tuple[bytes, bool]:
    """The content of a compressed file, and whether it is a workbook."""
    if data.startswith(b"\x1f\x8b"):
        return _limited(gzip.GzipFile(fileobj=io.BytesIO(data))), False
    if not data.startswith(b"PK\x03\x04"):
        return data, data.startswith(b"\xd0\xcf\x11\xe0")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _check_size(sum(member.file_size for member in archive.infolist()))
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if "[Content_Types].xml" in names or "mimetype" in names:
            return data, True
        if len(names) != 1:
            raise InputError(f"The archive holds {listed(names)}. Unpack it and give one file.")
        return archive.read(names[0]), False


def _decode(data: bytes, encoding: str | None, notes: Notes) -> str:
    for start, name in _OTHER_FORMATS:
        if re.match(start, data[:200].removeprefix(codecs.BOM_UTF8)):
            raise InputError(f"The file is {name}, not a table. Give a CSV, text or Excel file.")
    stated = encoding or _marked_encoding(data)
    for encoding in [stated] if stated else ["utf-8", "cp1252", "latin-1"]:
        try:
            text = data.decode(encoding)
            break
        except LookupError:
            raise InputError(f"encoding={encoding!r} is not known. Try 'cp1252'.") from None
        except UnicodeError:
            continue
    else:
        raise InputError(f"The file is not {encoding} text. Give its {option('encoding')}.")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(
            f"The file is binary or damaged: line {line} holds a zero byte. Give a CSV, text or "
            f"Excel file, or its {option('encoding')}."
        )
    if not stated and encoding != "utf-8":
        notes.say(
            f"The file is not UTF-8 and was read as {encoding}. "
            f"If names look wrong, give {option('encoding')}."
        )
    if "sheet" not in notes.layout:
        notes.layout["encoding"] = encoding
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside every digit.
    even, odd = data[:2000:2], data[1:2000:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 > 10 * others.count(0):
            return encoding
    return None
