"""Decode the bytes of a file into lines of text."""

import codecs
import re

from evworkbench.errors import InputError
from evworkbench.io import limits
from evworkbench.io.log import ReadLog
from evworkbench.io.options import Options
from evworkbench.io.phrases import option
from evworkbench.messages import note

# The marks of UTF-32 come first, since one of them begins with a mark of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_GIVE_A_TABLE = "Give a CSV, text or Excel file."
_OTHER_FORMATS = {
    rb"%PDF": f"The file is a PDF, not a table. {_GIVE_A_TABLE}",
    rb"CDF[\x01\x02\x05]|\x89HDF": (
        "The content is NetCDF, which cannot be read from an archive or a pipe. Save it as a file."
    ),
    rb"(?i)\s*<(!doctype|html|\?xml|table)": (
        f"The file is a web page or XML (did the download fail?), not a table. {_GIVE_A_TABLE}"
    ),
    rb'\s*(\{\s*"|\[\s*[\[{])': f"The file is JSON, not a table. {_GIVE_A_TABLE}",
}
# Japanese tables name their dates "year month", in one cell or two. Western text lacks these bytes.
_SHIFT_JIS_DATE_NAME = re.compile('年[",]*月'.encode("cp932"))
_BYTES_INSPECTED = 2000


def text_lines(data: bytes, options: Options, log: ReadLog) -> list[str]:
    """Return the lines of a file, whatever its encoding and its line endings."""
    _refuse_other_formats(data)
    text = _decode(data, options.encoding, log)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    limits.check_lines(text.count("\n"))
    # Files that were joined have byte-order marks inside, and old ones end with Ctrl-Z.
    lines = text.replace("\ufeff", "").rstrip("\x1a\n").split("\n")
    if not any(line.strip() for line in lines):
        raise InputError("The file is empty. Export or download it again.")
    limits.check_line_length(max(map(len, lines)))
    return lines


def _refuse_other_formats(data: bytes) -> None:
    """Raise an InputError that names the format of a file which is not a table."""
    start = data[:200].removeprefix(codecs.BOM_UTF8)
    for signature, message in _OTHER_FORMATS.items():
        if re.match(signature, start):
            raise InputError(message)


def _decode(data: bytes, stated_encoding: str | None, log: ReadLog) -> str:
    """Decode text with the stated or marked encoding, or else with the first that fits."""
    known_encoding = stated_encoding or _marked_encoding(data)
    if known_encoding:
        candidates = [known_encoding]
    elif _SHIFT_JIS_DATE_NAME.search(data[:_BYTES_INSPECTED]):
        candidates = ["utf-8", "cp932", "latin-1"]
    else:
        candidates = ["utf-8", "cp1252", "latin-1"]
    text, encoding = _first_decoding(data, candidates)

    if "\x00" in text:
        line_number = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(
            f"The file is binary or damaged: line {line_number} holds a zero byte. Give a CSV, "
            f"text or Excel file, or its {option('encoding')}."
        )
    if not known_encoding and encoding != "utf-8":
        log.add(
            note(
                "encoding_guessed",
                f"The file is not UTF-8 and was read as {encoding}. If names look wrong, give "
                f"{option('encoding')}, such as cp1251 for Cyrillic or cp932 for Shift-JIS.",
                encoding=encoding,
            )
        )
    if "sheet" not in log.layout:
        log.layout["encoding"] = encoding
    return text


def _first_decoding(data: bytes, encodings: list[str]) -> tuple[str, str]:
    """Return the text in the first encoding that can decode it, and that encoding."""
    for encoding in encodings:
        try:
            return data.decode(encoding), encoding
        except LookupError:
            raise InputError(f"encoding={encoding!r} is not known. Try 'cp1252'.") from None
        except UnicodeError:
            continue
    raise InputError(f"The file is not {encodings[-1]} text. Give its {option('encoding')}.")


def _marked_encoding(data: bytes) -> str | None:
    """Return UTF-16 or UTF-32 if the first bytes of a file show it."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding

    # Without a mark, UTF-16 shows in the zero byte beside every ASCII character.
    even_bytes = data[0:_BYTES_INSPECTED:2]
    odd_bytes = data[1:_BYTES_INSPECTED:2]
    if odd_bytes.count(0) > len(odd_bytes) / 2 > 10 * even_bytes.count(0):
        return "utf-16-le"
    if even_bytes.count(0) > len(even_bytes) / 2 > 10 * odd_bytes.count(0):
        return "utf-16-be"
    return None
