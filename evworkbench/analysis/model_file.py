"""Model files: a whole analysis as TOML.

In the program a model is one flat dict. No key is in two sections, so flags can override any.
"""

import difflib
import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from evworkbench.analysis.plain import strict
from evworkbench.errors import InputError

FORMAT_VERSION = 1
_NUMBER, _NAME = (int, float), (str, int)
READER_KEYS: dict[str, Any] = {
    "time": (*_NAME, list),
    "separator": str,
    "decimal": str,
    "thousands": str,
    "encoding": str,
    "header_line": int,
    "dayfirst": bool,
    "date_format": str,
    "missing": (*_NUMBER, str, list),
    "flagged": str,
    "where": (str, list, dict),
    "sheet": _NAME,
}
SECTIONS: dict[str, dict[str, Any]] = {
    "data": {
        "dataset": str,
        "file": str,
        "sha256": str,
        "column": _NAME,
        "stretches": bool,
        "per_year": _NUMBER,
        **READER_KEYS,
    },
    "transform": {
        "step": str,
        "transform": str,
        "months": list,
        "factor": _NUMBER,
        "units": str,
        "tail": str,
    },
    "analysis": {
        "route": str,
        "block_size": _NAME,
        "blocks": str,
        "year_start": int,
        "min_coverage": _NUMBER,
        "threshold": _NUMBER,
        "quantile": _NUMBER,
        "k": int,
        "clustering": str,
        "method": str,
        "shape": _NUMBER,
        "at_year": _NUMBER,
    },
    "report": {"title": str, "periods": list, "alpha": _NUMBER, "bayes": bool, "seed": int},
}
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
    keys = {}
    for section, table in document.items():
        if section not in SECTIONS or not isinstance(table, dict):
            raise InputError(_unknown(path, section, "at the top", SECTIONS))
        for key, value in table.items():
            if key not in SECTIONS[section]:
                raise InputError(_unknown(path, key, f"in [{section}]", SECTIONS[section]))
            kinds = SECTIONS[section][key]
            kinds = kinds if isinstance(kinds, tuple) else (kinds,)
            if type(value) not in kinds:
                wanted = " or ".join(_WORDS[k] for k in kinds if k is not int or float not in kinds)
                raise InputError(f"In {path.name}, {key} must be {wanted}, not {value!r}.")
            keys[key] = value
    if ("file" in keys) == ("dataset" in keys):
        raise InputError(f"{path.name} must name either a file or a dataset in [data].")
    return keys


def dumps(keys: dict[str, Any]) -> str:
    """The model file that holds these keys."""
    document: dict[str, Any] = {"format_version": FORMAT_VERSION}
    for section, known in SECTIONS.items():
        table = {key: strict(keys[key]) for key in known if keys.get(key) is not None}
        for key, value in table.items():
            if isinstance(value, float) and known[key] in (int, _NAME):  # such as k=2.0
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


def _unknown(path: Path, key: str, where: str, known: dict[str, Any]) -> str:
    start = f"{path.name} has an unknown key {key!r} {where}."
    for section, keys in SECTIONS.items():
        if key in keys:
            return f"{start} It belongs in [{section}]."
    near = difflib.get_close_matches(key.lower(), known, 1)
    return f"{start} Did you mean {near[0]!r}?" if near else f"{start} Known: {', '.join(known)}."
