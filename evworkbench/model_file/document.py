"""Read and write the TOML text of a model file.

The sections only group the keys for the reader. In the program, a model is one flat dict.
"""

import codecs
import difflib
import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from evworkbench.analysis.result import AnalysisResult
from evworkbench.analysis.serialization import json_safe
from evworkbench.errors import InputError
from evworkbench.model_file.keys import KEYS, SECTIONS

FORMAT_VERSION = 2
# Format 1 has the same keys as format 2, but other defaults for these two.
_FORMAT_1_DEFAULTS = {"answer": "route", "threshold_rule": "sqrt"}
_MAX_BYTES = 1_000_000
_TYPE_NAMES = {
    str: "text",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    list: "a list",
    dict: "a table",
}

# Mistakes that come from copying a model file out of a web page, an email or a word processor, or
# from pasting a path. Each pattern is searched for in the line that could not be parsed.
_SYNTAX_HINTS = {
    r"^```": "Remove the lines of backticks, which belong to Markdown.",
    r"[\u2018\u2019\u201c\u201d]": "Replace the curly quotes by straight ones.",
    r"[\u00a0\u2000-\u200b\u202f\u3000]": "Retype the line's non-breaking or special space.",
    r"\\": "A path with backslashes needs single quotes.",
}


def read_keys(path: Path) -> dict[str, Any]:
    """Return the keys of a model file as a flat dict, after checking their names and types."""
    document = _parse_toml(path)
    version = document.pop("format_version", None)
    _check_version(path, version)

    keys: dict[str, Any] = dict(_FORMAT_1_DEFAULTS) if version == 1 else {}
    for section, table in document.items():
        if section not in SECTIONS or not isinstance(table, dict):
            raise _unknown_key_error(path, section, "at the top", SECTIONS)
        for name, value in table.items():
            if name not in SECTIONS[section]:
                raise _unknown_key_error(path, name, f"in [{section}]", SECTIONS[section])
            _check_type(path, name, value)
            keys[name] = value

    if len(keys.keys() & {"file", "dataset"}) != 1:
        raise InputError(f"{path.name} must name either a file or a dataset in [data].")
    return keys


def describe(result: AnalysisResult) -> str:
    """Return the text of the model file that reproduces an analysis."""
    return format_keys(result.source.keys | result.settings.non_default())


def format_keys(keys: Mapping[str, Any]) -> str:
    """Return the text of a model file with these keys. Those that are None are left out."""
    document: dict[str, Any] = {"format_version": FORMAT_VERSION}
    for section, names in SECTIONS.items():
        table = {
            name: _toml_value(name, keys[name]) for name in names if keys.get(name) is not None
        }
        if table:
            document[section] = table
    return tomli_w.dumps(document)


def _toml_value(name: str, value: Any) -> Any:
    """Convert a value to a type that its key has in a model file.

    Python callers may give more types than the file allows, such as ``k=2.0`` or ``bayes=1``.
    """
    value = json_safe(value)
    kinds = KEYS[name].kinds
    if isinstance(value, float) and int in kinds:
        return int(value)
    if kinds == (bool,):
        return bool(value)
    if kinds == (str,):
        return str(value)
    return value


def _parse_toml(path: Path) -> dict[str, Any]:
    """Parse a file as TOML, and turn every failure into an InputError."""
    text = _read_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:  # the second is for lists nested too deeply
        hint = _syntax_hint(text, str(error))
        raise InputError(f"{path.name} is not valid TOML: {error}. {hint}") from None


def _syntax_hint(text: str, message: str) -> str:
    """Suggest the likely cause of a syntax error, from the line that the parser's message names."""
    # The message ends as in "(at line 3, column 7)".
    position = re.search(r"at line (\d+)", message)
    # Without a position, the error is at the end of the document.
    line_index = int(position[1]) - 1 if position else -1
    line = text.split("\n")[line_index]
    for pattern, hint in _SYNTAX_HINTS.items():
        if re.search(pattern, line):
            return hint
    return "Each line must be a [section] or key = value, with text in quotes."


def _read_text(path: Path) -> str:
    """Read a file in UTF-8, or in UTF-16 with a byte-order mark, as some Windows editors save."""
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise InputError(f"{path.name} is over 1 MB, which is too large for a model file.")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None

    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeError:
        raise InputError(f"{path.name} is not in UTF-8. Save it with that encoding.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _check_version(path: Path, version: Any) -> None:
    """Check that the file states a format that this release can read."""
    if version is None:
        raise InputError(f"{path.name} must begin with the line: format_version = {FORMAT_VERSION}")
    if type(version) is not int or version < 1:  # isinstance would accept true
        raise InputError(
            f"In {path.name}, format_version must be a whole number without quotes, such as "
            f"{FORMAT_VERSION}, not {version!r}."
        )
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path.name} has format_version {version}, and this evworkbench reads up to "
            f"{FORMAT_VERSION}. Upgrade evworkbench."
        )


def _check_type(path: Path, name: str, value: Any) -> None:
    """Check the type of a value. A whole number is accepted wherever a number is."""
    kinds = KEYS[name].kinds
    if type(value) in kinds or (type(value) is int and float in kinds):
        return
    expected = " or ".join(_TYPE_NAMES[kind] for kind in kinds)
    raise InputError(f"In {path.name}, {name} must be {expected}, not {value!r}.")


def _unknown_key_error(path: Path, name: str, place: str, known: Collection[str]) -> InputError:
    """Build the error for a misplaced or misspelled key, with the most helpful hint."""
    similar = difflib.get_close_matches(name.lower(), known, n=1)
    if name in KEYS:
        hint = f"It belongs in [{KEYS[name].section}]."
    elif similar:
        hint = f"Did you mean {similar[0]!r}?"
    else:
        hint = f"The known keys are {', '.join(known)}."
    return InputError(f"{path.name} has an unknown key {name!r} {place}. {hint}")
