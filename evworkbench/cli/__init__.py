"""The ``evworkbench`` command: arguments in, tables out.

The statistics are imported inside each command, so that ``--help`` does not wait for them.
"""

import atexit
import gc
import sys
from typing import Annotated

import typer

from evworkbench import __version__
from evworkbench.cli import commands, many, risk
from evworkbench.cli.output import say
from evworkbench.errors import InputError
from evworkbench.messages import quietly

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command in (
    commands.report,
    commands.theta,
    commands.levels,
    many.many,
    risk.risk,
    commands.study,
):
    app.command()(_command)


def _version(asked: bool) -> None:
    if asked:
        print(f"evworkbench {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """The extremal index and return levels of clustered extremes.

    \b
    Examples:
      evworkbench report newlyn
      evworkbench report gauge.csv --column "Water Level" -o gauge.html
      evworkbench theta sp500 --tail lower
    """


def main() -> None:
    """Run the command. Bad input gives one message on stderr, and the exit status 2."""
    # The libraries make a million objects as they load. Sweeping those again and again, and once
    # more at exit, would add a fifth to the time of a report. Long jobs must still free memory.
    gc.set_threshold(100_000 if {"many", "study"} & set(sys.argv) else 5_000_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", dict)(errors="backslashreplace")
    if not sys.stdout.isatty():  # a redirected table is UTF-8 as one written with -o is
        getattr(sys.stdout, "reconfigure", dict)(encoding="utf-8", errors="backslashreplace")
    try:
        with quietly():  # each command prints the warnings that its result kept
            app(prog_name="evworkbench")
    except InputError as error:
        say(f"Error: {error}")
        sys.exit(2)
