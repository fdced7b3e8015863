"""Make the paths in a model file usable on this system, wherever the file was written."""

import os
import re
from pathlib import Path, PureWindowsPath
from typing import Any

from evworkbench.errors import InputError

_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f]")


def local_path(written: Any, model_file: Path) -> Any:
    """Return a path or pattern from a model file, with this system's separators.

    A backslash is a separator, as on Windows, unless a file with exactly that name exists. A value
    that is not text is returned unchanged, for the reader to refuse.
    """
    if not isinstance(written, str) or os.path.exists(model_file.parent / written):
        return written
    if _CONTROL_CHARACTER.search(written):
        # In double quotes, TOML reads the \r of "data\rain.csv" as a carriage return.
        raise InputError(
            f"In {model_file.name}, the path {written!r} has a control character, because a "
            "backslash in double quotes starts an escape. Use single quotes or forward slashes."
        )
    if os.name == "nt":
        return written

    windows_path = PureWindowsPath(written)
    if re.match(r"[A-Za-z]:[\\/]|\\\\", written):  # a drive letter or a network share
        raise InputError(
            f"In {model_file.name}, the path {written} is on a Windows drive, which this system "
            "does not have. Put the file beside the model file, and change the path to "
            f"'{windows_path.name}'."
        )
    return written.replace("\\", "/")
