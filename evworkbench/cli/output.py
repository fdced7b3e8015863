"""Results go to stdout or a file, and messages to stderr."""

import json
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from evworkbench.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

TABLES = (".csv", ".json", ".txt")
_FORMATS = {*TABLES, ".html", ".xlsx", ".xls", ".pdf", ".docx", ".nc", ".png", ".toml"}
# Names from a file must not steer the terminal.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


def say(text: str) -> None:
    print(printable(text), file=sys.stderr)


def tell(notes: Iterable[str] = (), warnings: Iterable[str] = ()) -> None:
    for line in (*notes, *(f"Warning: {warning}" for warning in warnings)):
        say(line)


@contextmanager
def working(text: str) -> Iterator[None]:
    """A spinner on stderr, if that is a terminal."""
    from rich.console import Console

    console = Console(stderr=True)
    if not console.is_terminal:
        yield
        return
    with console.status(text):
        yield


def chosen_format(as_json: bool, as_csv: bool, output: Path | None) -> str:
    """json, csv or text, by the flags or else the output's ending."""
    if as_json and as_csv:
        raise InputError("Give --json or --csv, not both.")
    ending = output.suffix.lower()[1:] if output else ""
    return (
        "json" if as_json else "csv" if as_csv else ending if ending in ("json", "csv") else "text"
    )


def refuse_ending(output: Path, endings: Iterable[str]) -> None:
    """A name must not promise a format that the file will not have."""
    if output.suffix.lower() in _FORMATS - set(endings):
        raise InputError(f"This command cannot write {output.suffix}. Use {' or '.join(endings)}.")


def json_text(result: object) -> str:
    return json.dumps(result, indent=2, allow_nan=False) + "\n"


def table_text(table: "pd.DataFrame", title: str = "") -> str:
    """A DataFrame as a readable table, wide enough that no number is cut."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def cell(value: object) -> Text:
        return Text(printable(f"{value:.4g}" if isinstance(value, float) else str(value)))

    shown = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name, column in table.items():
        numeric = column.astype(str).str.match(r"[-<]?\d|nan|no|n/a").all()
        shown.add_column(cell(name), justify="right" if numeric else "left")
    for row in table.astype(object).where(table.notna(), "").itertuples(index=False):
        shown.add_row(*map(cell, row))
    console = Console(width=1000, color_system=None)
    with console.capture() as captured:
        console.print(shown)
    lines = ([printable(title), ""] if title else []) + captured.get().splitlines()
    return "".join(f"{line.rstrip()}\n" for line in lines)


def deliver(text: str, output: Path | None, inputs: Iterable[Path] = ()) -> None:
    from evworkbench.io.output import write_atomically

    if output is None:
        sys.stdout.write(text)
    else:
        write_atomically(output, text, inputs=inputs)
        say(f"Wrote {output}")
