"""Write results so that a failure leaves the old file whole and no input is overwritten."""

import csv
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from evworkbench.errors import InputError

PathLike = str | os.PathLike[str]

# A spreadsheet evaluates a cell that begins with one of these.
_FORMULA_STARTS = ("=", "+", "-", "@")
# Depending on its settings, a spreadsheet starts a new cell or row at one of these.
_OTHER_SEPARATORS = ";\t\r"


def check_output(path: PathLike, *, inputs: Iterable[PathLike] = ()) -> Path:
    """Check that a result can be written to a path. Call it before long work, to fail early.

    Parameters
    ----------
    path : str or path
        The file to be written.
    inputs : iterable of str or path, optional
        Files that must not be replaced, under any name or link.

    Returns
    -------
    Path
        The file that would be written, with links followed.

    Raises
    ------
    InputError
        If the file is one of the inputs, or cannot be written.
    """
    try:
        target = Path(os.path.realpath(os.path.expanduser(path)))
        target_exists = target.exists()
        folder_exists = target.parent.is_dir()
    except (OSError, ValueError) as error:
        raise _cannot_write(path, getattr(error, "strerror", None) or str(error)) from None

    if not folder_exists:
        raise _cannot_write(path, "its folder does not exist")
    if target_exists:
        if target.is_dir():
            raise _cannot_write(path, "it is a folder")
        if not target.is_file():
            raise _cannot_write(path, "it is not a plain file")
        for source in map(os.path.expanduser, inputs):
            if os.path.exists(source) and target.samefile(source):
                raise _cannot_write(path, "it is an input, which would be lost")
        if not os.access(target, os.W_OK):
            raise _cannot_write(path, "permission denied")
    if not os.access(target.parent, os.W_OK):
        raise _cannot_write(path, "permission denied")
    return target


@contextmanager
def atomic_path(path: PathLike, *, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """Provide a temporary file, which replaces `path` if the block ends without an error.

    Parameters
    ----------
    path, inputs
        As for `check_output`.

    Yields
    ------
    Path
        The temporary file to write to. It has the same suffix as `path`.
    """
    target = check_output(path, inputs=inputs)
    # The tempfile module is not used, because the files that it creates are private (mode 0600).
    temporary = target.with_name(f".{secrets.token_hex(8)}{target.suffix}")
    try:
        temporary.touch(exist_ok=False)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise _cannot_write(path, error.strerror or str(error)) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_atomically(
    path: PathLike, content: str | bytes, *, inputs: Iterable[PathLike] = ()
) -> None:
    """Write a file completely or not at all.

    Parameters
    ----------
    path, inputs
        As for `check_output`.
    content : str or bytes
        What to write. Text is encoded as UTF-8.
    """
    if isinstance(content, str):
        content = content.encode(errors="replace")
    with atomic_path(path, inputs=inputs) as temporary:
        temporary.write_bytes(content)


def csv_text(frame: pd.DataFrame, *, index: bool = True) -> str:
    """Format a table as CSV in which a spreadsheet finds no formula.

    Text cells, labels and headers that begin with ``=``, ``+``, ``-`` or ``@`` get a leading
    apostrophe. Numbers are written in full and left alone.

    Parameters
    ----------
    frame : pandas.DataFrame
        The table.
    index : bool, default True
        Whether to write the row labels.

    Returns
    -------
    str
        The CSV text.
    """
    escaped = frame.rename(index=_escape_formula, columns=_escape_formula)
    escaped.index = _with_escaped_names(escaped.index)
    escaped.columns = _with_escaped_names(escaped.columns)
    for position, dtype in enumerate(escaped.dtypes):
        if dtype.kind == "O":
            cells = escaped.iloc[:, position].astype(object)
            escaped.isetitem(position, cells.map(_escape_formula))

    text = escaped.to_csv(index=index, lineterminator="\n")
    if any(separator in text for separator in _OTHER_SEPARATORS):
        # Without quotes, a formula could begin in the middle of a cell.
        return escaped.to_csv(index=index, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    return text


def _with_escaped_names(labels: pd.Index) -> pd.Index:
    """Escape the names of the levels of an index."""
    return labels.set_names([_escape_formula(name) for name in labels.names])


def _escape_formula(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would evaluate."""
    if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS):
        return "'" + cell
    return cell


def _cannot_write(path: PathLike, reason: str) -> InputError:
    """Return the error for an output file that cannot be written."""
    return InputError(f"Cannot write {os.fspath(path)!r}: {reason}. Choose another output file.")
