"""Read the series in a file of text.

The file has either a named format, which is one of those in `providers`, or a layout that has to
be worked out from its lines.
"""

from evworkbench.errors import InputError
from evworkbench.io import providers
from evworkbench.io.log import ReadLog
from evworkbench.io.options import Column, Options
from evworkbench.io.phrases import option
from evworkbench.io.reading import Reading
from evworkbench.io.table import large_file
from evworkbench.io.table.layout import find_table
from evworkbench.io.table.series import read_series, select_rows
from evworkbench.io.table.side_by_side import isolate_table
from evworkbench.io.table.table import Table
from evworkbench.io.table.text import text_lines
from evworkbench.messages import Diagnostic, note


def read_text_series(
    data: bytes, columns: list[Column], options: Options, log: ReadLog, *, one_series: bool
) -> Reading:
    """Find the table in undecoded text, and read `columns` from it. See `read_series`."""
    try:
        table = _large_table(data, options, log) or _any_table(data, columns, options, log)
        table = select_rows(table, options.where)
        table = providers.interpret_columns(table, options, log)
        return read_series(table, columns, options, log, one_series=one_series)
    except InputError as error:
        # Text from the file may look garbled in the message, and the cause should be named.
        guesses = [message for message in log.diagnostics if message.code == "encoding_guessed"]
        raise InputError(" ".join([str(error), *guesses])) from None


def _large_table(data: bytes, options: Options, log: ReadLog) -> Table | None:
    """Return the table of a large file if all its rows are alike, and otherwise None."""
    trial_log = ReadLog()
    end_lines = large_file.lines_at_both_ends(data, options, trial_log)
    if end_lines is None or providers.recognise_format(end_lines):
        return None
    table = large_file.regular_table(data, end_lines, options, trial_log)
    if table is not None:
        log.merge(trial_log)
    return table


def _any_table(data: bytes, columns: list[Column], options: Options, log: ReadLog) -> Table:
    """Return the table of a named format, or else the one that the layout of the lines shows."""
    lines = text_lines(data, options, log)
    provider = providers.recognise_format(lines)
    if provider is not None and options.header_line is None:
        providers.log_format(provider.NAME, log)
        return provider.parse(lines, options, log)
    if provider is not None:
        log.add(
            Diagnostic(
                "named_format_not_used",
                f"The file has the format of {provider.NAME}, whose columns and flags are known. "
                f"To use them, leave out {option('header_line')}.",
            )
        )

    trial_log = ReadLog()
    table = find_table(lines, options, trial_log)
    # If several tables stand side by side, the others are blanked out and the search is repeated.
    own_lines = isolate_table(lines, table, [*columns, *options.named_columns])
    if own_lines is None:
        log.merge(trial_log)
        return table
    log.add(
        note(
            "tables_side_by_side",
            "The file holds tables side by side. The one with the column was read.",
        )
    )
    return find_table(own_lines, options, log)
