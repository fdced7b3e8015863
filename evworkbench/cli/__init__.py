"""The ``evworkbench`` command, with a module for each subcommand.

The statistical modules are imported inside the functions that use them, so that ``--help`` does not
have to wait for NumPy and SciPy.
"""

import atexit
import gc
import io
import sys
import warnings
from typing import Annotated

import typer

from evworkbench import __version__
from evworkbench.cli import idf, levels, many, risk, study, theta
from evworkbench.cli.output import print_message
from evworkbench.errors import FitWarning, InputError

_BAD_INPUT_STATUS = 2  # the same as for a wrong flag

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
_COMMANDS = (levels.report, theta.theta, levels.levels, many.many, idf.idf, risk.risk, study.study)
for _command in _COMMANDS:
    app.command()(_command)


def _show_version(requested: bool) -> None:
    """Print the version and exit, if ``--version`` was given."""
    if requested:
        print(f"evworkbench {__version__}")
        raise typer.Exit


@app.callback()
def _top_level(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Estimate the extremal index and return levels of clustered extremes.

    \b
    Examples:
      evworkbench report newlyn
      evworkbench report gauge.csv --column "Water Level" -o gauge.html
      evworkbench theta sp500 --tail lower
    """


def main() -> None:
    """Run the command. Bad input gives one message on stderr, and the exit status 2."""
    _collect_garbage_less_often()
    _configure_streams()
    try:
        with warnings.catch_warnings():
            # Each subcommand prints the warnings that its result holds, without a traceback line.
            warnings.simplefilter("ignore", FitWarning)
            app(prog_name="evworkbench")
    except InputError as error:
        print_message(f"Error: {error}")
        sys.exit(_BAD_INPUT_STATUS)


def _collect_garbage_less_often() -> None:
    """Save a fifth of a report's time, which would go to scanning the libraries' own objects.

    They create about a million objects as they load, and the collector would scan these repeatedly,
    and once more at exit. Long jobs must still free their memory, so they get a lower threshold.
    """
    is_long_job = "many" in sys.argv or "study" in sys.argv
    gc.set_threshold(100_000 if is_long_job else 5_000_000)
    atexit.register(gc.freeze)


def _configure_streams() -> None:
    """Let any name be printed, and make redirected output UTF-8, as a file written with -o is."""
    if isinstance(sys.stderr, io.TextIOWrapper):
        sys.stderr.reconfigure(errors="backslashreplace")
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
