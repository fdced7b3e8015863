"""From a file on disk to lines of text: the size limit, compression, encodings and workbooks."""

import codecs
import gzip
import hashlib
import io
import os
import re
import warnings
import zipfile
import zlib
from pathlib import Path

import pandas as pd

from evworkbench.errors import InputError
from evworkbench.io.table.cells import DATE, NUMBER, kind
from evworkbench.io.table.options import Notes, Options, listed, option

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
    (rb"PAR1\x15", "Parquet, which pandas.read_parquet opens"),
    (rb"(?i)\s*<(!doctype|html|\?xml|table)", "a web page or XML (did the download fail?)"),
    (rb'\s*(\{\s*"|\[\s*[\[{])', "JSON"),
)


def load(path: str | os.PathLike[str], options: Options, notes: Notes) -> tuple[list[str], str]:
    """The lines of a file, and its SHA-256. A sheet becomes one tab-separated line a row."""
    data = _bytes(path)
    checksum = hashlib.sha256(data).hexdigest()
    try:
        data, is_workbook = _unpack(data)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"The archive cannot be unpacked ({error}). Download it again.") from None
    if is_workbook:
        text = _sheet_text(data, options, notes)
    elif options.sheet is not None:
        raise InputError(f"The file is not a workbook. Leave out {option('sheet')}.")
    else:
        text = _decode(data, options.encoding, notes)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_LINES:
        raise InputError(f"The file has more than the limit of {MAX_LINES:,} lines. Split it.")
    lines = text.replace("\ufeff", "").rstrip("\x1a\n").split("\n")
    if not any(map(str.strip, lines)):
        raise InputError("The file is empty. Export or download it again.")
    if max(map(len, lines)) > _MAX_LINE_LENGTH:
        raise InputError("The file has a line of over a million characters. Put one value a line.")
    return lines, checksum


def _bytes(path: str | os.PathLike[str]) -> bytes:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not a {type(path).__name__}.")
    if re.match(r"(https?|ftp)://", str(path)):
        raise InputError("Addresses are not fetched. Download the file and give its path.")
    try:
        with Path(os.path.expanduser(path)).open("rb") as file:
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


def _sheet_text(data: bytes, options: Options, notes: Notes) -> str:
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops. Only the values matter here.
            warnings.simplefilter("ignore")
            with pd.ExcelFile(io.BytesIO(data)) as book:
                name = _choose_sheet(book, options.sheet)
                cells = book.parse(name, header=None, dtype=object, na_filter=False)
    except InputError:
        raise
    except ImportError:
        raise InputError(
            "This kind of workbook needs another package (xlrd for .xls, odfpy for .ods). "
            "Install it, or save the sheet as .xlsx or CSV."
        ) from None
    except Exception as error:  # each engine has its own errors for a damaged workbook
        raise InputError(f"The workbook cannot be read ({error}). Save it again.") from None
    notes.layout["sheet"] = name
    options.separator = "\t"
    cells = cells.fillna("#N/A").map(_cell_text, decimal=options.decimal or ".")
    # A lone empty cell is written as two quotes, but is an empty row like any other.
    return re.sub(r'(?m)^""$', "", cells.to_csv(sep="\t", header=False, index=False))


def _cell_text(cell: object, decimal: str) -> str:
    """A true number has no decimal mark of its own, so it takes the one stated for text cells."""
    text = " ".join(str(cell).split())
    return text.replace(".", decimal) if isinstance(cell, float) else text


def _choose_sheet(book: pd.ExcelFile, sheet: str | int | None) -> str:
    names = [str(name) for name in book.sheet_names]
    if sheet is not None:
        by_place = {str(place): name for place, name in enumerate(names, 1)}
        known = by_place | {name.strip().casefold(): name for name in names}
        if (wanted := str(sheet).strip().casefold()) not in known:
            raise InputError(f"There is no sheet {sheet!r}. The sheets are {listed(names)}.")
        return known[wanted]
    rows = {name: _rows_with_values(book, name) for name in names}
    # A sheet of notes may hold a few numbers too.
    tables = [name for name in names if rows[name] >= min(max(rows.values()), 10)]
    if len(tables) > 1 and max(rows.values()):
        raise InputError(f"Several sheets hold data: {listed(tables)}. Give {option('sheet')}.")
    return tables[0]


def _rows_with_values(book: pd.ExcelFile, name: str) -> int:
    top = book.parse(name, header=None, dtype=object, na_filter=False, nrows=200)
    return sum(any(kind(str(cell)) in (NUMBER, DATE) for cell in row) for row in top.to_numpy())
