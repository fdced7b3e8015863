"""Decode the bytes of a file into lines of text."""

import codecs
import re

from evworkbench.errors import InputError
from evworkbench.io import limits
from evworkbench.io.options import Notes, Options, option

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


def text_lines(data: bytes, options: Options, notes: Notes) -> list[str]:
    text = _decode(data, options.encoding, notes)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    limits.check_lines(text.count("\n"))
    lines = text.replace("\ufeff", "").rstrip("\x1a\n").split("\n")
    if not any(map(str.strip, lines)):
        raise InputError("The file is empty. Export or download it again.")
    limits.check_line_length(max(map(len, lines)))
    return lines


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
