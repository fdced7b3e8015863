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


def check_output(path: PathLike, *, inputs: Iterable[PathLike] = ()) -> Path:
    """Refuse a path that cannot take a result. Call it before long work, to fail early.

    Returns the file that would be written, with links followed.
    """
    try:
        target = Path(os.path.realpath(os.path.expanduser(path)))
        exists, has_folder = target.exists(), target.parent.is_dir()
    except (OSError, ValueError) as error:
        raise _cannot_write(path, getattr(error, "strerror", None) or str(error)) from None
    if not has_folder:
        raise _cannot_write(path, "its folder does not exist")
    if exists and not target.is_file():
        raise _cannot_write(path, "it is a folder" if target.is_dir() else "it is not a plain file")
    for source in map(os.path.expanduser, inputs):
        if exists and os.path.exists(source) and target.samefile(source):
            raise _cannot_write(path, "it is an input, which would be lost")
    if not os.access(target.parent, os.W_OK) or (exists and not os.access(target, os.W_OK)):
        raise _cannot_write(path, "permission denied")
    return target


@contextmanager
def atomic_path(path: PathLike, *, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """Give a temporary path to write to, which becomes ``path`` if the block ends well.

    Raises InputError if ``path`` is one of ``inputs``, also through a link, or cannot be written.
    """
    target = check_output(path, inputs=inputs)
    # Not tempfile: its files are private (0600), and some writers choose a format by the suffix.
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
    """Write text (as UTF-8) or bytes, all or nothing. Refuses as `atomic_path` does."""
    data = content.encode(errors="replace") if isinstance(content, str) else content
    with atomic_path(path, inputs=inputs) as temporary:
        temporary.write_bytes(data)


def csv_text(frame: pd.DataFrame, *, index: bool = True) -> str:
    """A table as CSV in which a spreadsheet finds no formula.

    Text cells, labels and headers that begin with ``=``, ``+``, ``-`` or ``@`` get a leading
    apostrophe. Numbers are written in full and left alone.
    """
    safe = frame.rename(index=_as_text, columns=_as_text)
    safe.index = safe.index.set_names([_as_text(name) for name in safe.index.names])
    safe.columns = safe.columns.set_names([_as_text(name) for name in safe.columns.names])
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind == "O":
            safe.isetitem(position, safe.iloc[:, position].astype(object).map(_as_text))
    # A spreadsheet set to semicolons would start a new cell inside unquoted text.
    text = safe.to_csv(index=index, lineterminator="\n")
    if any(mark in text for mark in ";\t\r"):
        return safe.to_csv(index=index, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    return text


def _as_text(cell: Any) -> Any:
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + cell
    return cell


def _cannot_write(path: PathLike, reason: str) -> InputError:
    return InputError(f"Cannot write {os.fspath(path)!r}: {reason}. Choose another output file.")
