"""The command's output. Results go to stdout or to a file, and messages go to stderr."""

import json
import sys
import textwrap
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from evworkbench._text import printable
from evworkbench.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

TABLE_SUFFIXES = (".csv", ".json", ".txt")
# A file with one of these extensions is expected to have that format. Any other name is allowed.
_KNOWN_SUFFIXES = {
    *TABLE_SUFFIXES,
    ".html",
    ".xlsx",
    ".xls",
    ".pdf",
    ".docx",
    ".nc",
    ".png",
    ".toml",
}
_LINE_LENGTH = 79
_UNLIMITED_WIDTH = 1000  # rich would shorten the numbers of a table that is wider than its console
_NUMERIC_CELL = r"[-<]?\d|nan|no|n/a"  # "no" begins "none" and "no limit"


def print_message(text: str) -> None:
    """Print a line on stderr."""
    print(printable(text), file=sys.stderr)


def print_diagnostics(*, notes: Iterable[str] = (), warnings: Iterable[str] = ()) -> None:
    """Print notes and then warnings on stderr, one on each line."""
    for note in notes:
        print_message(note)
    for warning in warnings:
        print_message(f"Warning: {warning}")


@contextmanager
def spinner(text: str) -> Iterator[None]:
    """Show a spinner with the text on stderr, if that is a terminal."""
    from rich.console import Console

    console = Console(stderr=True)
    if not console.is_terminal:
        yield
        return
    with console.status(text):
        yield


def suffix_of(output: Path | None) -> str:
    """Return the extension of the output file in lower case, or "" if there is no file."""
    return output.suffix.lower() if output else ""


def table_format(
    output: Path | None, *, as_json: bool, as_csv: bool
) -> Literal["json", "csv", "text"]:
    """Choose the format of a table by the flags, or else by the extension of the output file."""
    if as_json and as_csv:
        raise InputError("Give --json or --csv, not both.")
    if as_json:
        return "json"
    if as_csv or suffix_of(output) == ".csv":
        return "csv"
    if suffix_of(output) == ".json":
        return "json"
    return "text"


def check_destination(
    output: Path | None, suffixes: Collection[str], inputs: Iterable[Path] = ()
) -> None:
    """Refuse an output file that cannot be written, or whose name promises another format."""
    from evworkbench.io.output import check_output

    if output is None:
        return
    check_output(output, inputs=inputs)
    suffix = suffix_of(output)
    if suffix in _KNOWN_SUFFIXES and suffix not in suffixes:
        raise InputError(f"This command cannot write {output.suffix}. Use {' or '.join(suffixes)}.")


def json_text(result: object) -> str:
    """Format a result as strict JSON."""
    return json.dumps(result, indent=2, allow_nan=False) + "\n"


def paragraphs_text(*paragraphs: str) -> str:
    """Wrap each paragraph for a terminal, and start each on a new line."""
    return "".join(textwrap.fill(printable(text), _LINE_LENGTH) + "\n" for text in paragraphs)


def table_text(table: "pd.DataFrame") -> str:
    """Format the columns of a table, without its index, for a terminal."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def cell(value: object) -> Text:  # unlike a string, a Text is never read as markup
        return Text(printable(f"{value:.4g}" if isinstance(value, float) else str(value)))

    layout = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name, column in table.items():
        is_numeric = column.astype(str).str.match(_NUMERIC_CELL).all()
        layout.add_column(cell(name), justify="right" if is_numeric else "left")
    with_blanks = table.astype(object).where(table.notna(), "")
    for row in with_blanks.itertuples(index=False):
        layout.add_row(*(cell(value) for value in row))

    console = Console(width=_UNLIMITED_WIDTH, color_system=None)
    with console.capture() as captured:
        console.print(layout)
    return "".join(f"{line.rstrip()}\n" for line in captured.get().splitlines())


def write_result(text: str, output: Path | None = None, inputs: Iterable[Path] = ()) -> None:
    """Write the text to the output file, which may not be one of the inputs, or else to stdout."""
    from evworkbench.io.output import write_atomically

    if output is None:
        sys.stdout.write(text)
    else:
        write_atomically(output, text, inputs=inputs)
        print_message(f"Wrote {output}")
