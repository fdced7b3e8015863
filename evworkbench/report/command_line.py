"""The shell command that reproduces a result."""

import shlex
from typing import Any

from evworkbench.io.options import as_list


def command_line(subcommand: str, keys: dict[str, Any]) -> str:
    """Build the command that has these keys as its source and flags, for the folder of its data."""
    words = ["evworkbench", subcommand]
    for source in as_list(keys.get("file") or keys["dataset"]):
        words.append(f"./{source}" if source.startswith("-") else source)  # or it would be a flag
    for name in sorted(keys.keys() - {"file", "dataset", "sha256"}):
        words += _flag_words(name, keys[name])
    return shlex.join(words)


def _flag_words(name: str, value: Any) -> list[str]:
    """Write a key as flags. A list repeats the flag, as does a dict: --where=NAME=VALUE."""
    flag = name.replace("_", "-")
    if isinstance(value, bool):
        return [f"--{flag}" if value else f"--no-{flag}"]
    if isinstance(value, dict):
        return [f"--{flag}={column}={wanted}" for column, wanted in value.items()]
    return [f"--{flag}={item}" for item in as_list(value)]
