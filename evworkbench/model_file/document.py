"""Reading and writing the TOML. In the program a model is one flat dict."""

import difflib
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

import tomli_w

from evworkbench.analysis.result import AnalysisResult
from evworkbench.analysis.serialization import json_safe
from evworkbench.errors import InputError
from evworkbench.model_file.keys import KEYS, SECTIONS

FORMAT_VERSION = 2
# Format 1 has the same keys but for these, whose defaults were then otherwise.
_FORMAT_1 = {"answer": "route", "threshold_rule": "sqrt"}
_WORDS = {str: "text", int: "a whole number", float: "a number", bool: "true or false"}
_WORDS |= {list: "a list", dict: "a table"}


def load(path: Path) -> dict[str, Any]:
    """The keys of a model file, checked by name and type."""
    document = _parse(path)
    found = document.pop("format_version", None)
    if type(found) is not int or found < 1:
        raise InputError(f"{path.name} must begin with the line: format_version = {FORMAT_VERSION}")
    if found > FORMAT_VERSION:
        raise InputError(
            f"{path.name} has format_version {found}, and this evworkbench reads up to "
            f"{FORMAT_VERSION}. Upgrade evworkbench."
        )
    keys: dict[str, Any] = dict(_FORMAT_1) if found == 1 else {}
    for section, table in document.items():
        if section not in SECTIONS or not isinstance(table, dict):
            raise InputError(_unknown(path, section, "at the top", SECTIONS))
        for key, value in table.items():
            if key not in SECTIONS[section]:
                raise InputError(_unknown(path, key, f"in [{section}]", SECTIONS[section]))
            kinds = KEYS[key].kinds
            if type(value) not in kinds and not (type(value) is int and float in kinds):
                wanted = " or ".join(_WORDS[kind] for kind in kinds)
                raise InputError(f"In {path.name}, {key} must be {wanted}, not {value!r}.")
            keys[key] = value
    if ("file" in keys) == ("dataset" in keys):
        raise InputError(f"{path.name} must name either a file or a dataset in [data].")
    return keys


def describe(result: AnalysisResult) -> str:
    """The model file that reproduces an analysis."""
    keys = result.source.keys | result.settings.non_default()
    document: dict[str, Any] = {"format_version": FORMAT_VERSION}
    for section, known in SECTIONS.items():
        table = {key: json_safe(keys[key]) for key in known if keys.get(key) is not None}
        for key, value in table.items():
            if isinstance(value, float) and int in KEYS[key].kinds:  # such as k=2.0
                table[key] = int(value)
        if table:
            document[section] = table
    return tomli_w.dumps(document)


def _parse(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > 1_000_000:
            raise InputError(f"{path.name} is over 1 MB, too large to be a model file.")
        raw = path.read_bytes()
        # Windows editors save with a byte-order mark, some of them in UTF-16.
        return tomllib.loads(
            raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        )
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    except UnicodeError:
        raise InputError(f"{path.name} is not in UTF-8. Save it with that encoding.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path.name} is not valid TOML: {error}. Text needs quotes, and a path with "
            "backslashes needs single ones."
        ) from None


def _unknown(path: Path, key: str, where: str, known: Collection[str]) -> str:
    start = f"{path.name} has an unknown key {key!r} {where}."
    if key in KEYS:
        return f"{start} It belongs in [{KEYS[key].section}]."
    near = difflib.get_close_matches(key.lower(), known, 1)
    return f"{start} Did you mean {near[0]!r}?" if near else f"{start} Known: {', '.join(known)}."
