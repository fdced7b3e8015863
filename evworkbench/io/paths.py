"""Expand the paths and wildcard patterns that a user gives into a list of files."""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path

from evworkbench.errors import InputError
from evworkbench.io.options import as_list
from evworkbench.io.output import PathLike
from evworkbench.io.phrases import quote


def expand_paths(given: PathLike | Sequence[PathLike], folder: Path | None = None) -> list[Path]:
    """Return the files that some paths or patterns name, each once.

    Relative paths start from `folder`. The matches of a pattern are sorted in natural order.
    """
    is_open_file = hasattr(given, "read")  # It is iterable, but is not a list of paths.
    items = [given] if is_open_file else as_list(given)
    paths = []
    for item in items:
        if not isinstance(item, str | os.PathLike):
            raise InputError(f"path must be the name of a file, not a {type(item).__name__}.")
        if re.match(r"(https?|ftp)://", str(item)):
            raise InputError("URLs are not fetched. Download the file and give its path.")
        paths += _matching_files(os.path.expanduser(item), folder or Path())
    if not paths:
        raise InputError("The list of files is empty.")
    return list(dict.fromkeys(paths))


def _matching_files(pattern: str, folder: Path) -> list[Path]:
    """Return the files that match a pattern. A path without wildcards is returned unchecked."""
    if not re.search(r"[*?[]", pattern) or os.path.exists(folder / pattern):
        return [folder / pattern]

    # Folders that exist are taken literally, since brackets as in "rain [1]" are also wildcards.
    parts = list(Path(pattern).parts)
    while len(parts) > 1 and os.path.isdir(folder / parts[0]):
        folder /= parts.pop(0)
    names = glob.glob(os.path.join(*parts), root_dir=folder)
    files = [folder / name for name in sorted(names, key=_natural_order)]
    files = [file for file in files if file.is_file()]
    if not files:
        raise InputError(f"No file is named like {quote(pattern, 200)}. Check the path.")
    return files


def _natural_order(name: str) -> str:
    """Return a sort key under which "part9" comes before "part10"."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)
