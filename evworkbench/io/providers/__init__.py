"""Named formats, each recognised by its content, so that nothing about it has to be guessed.

A format with a layout of its own is a module with a ``NAME``, a function ``matches(first_lines)``,
and a function ``parse(lines, options, log)`` that returns a `Table`.

A format that is known by the names of its columns, in whatever kind of file, is a module with a
function ``interpret(table, options, log)``, which returns any other table unchanged.
"""

from types import ModuleType

from evworkbench.io.log import ReadLog
from evworkbench.io.options import Options
from evworkbench.io.providers import (
    bodc,
    gesla,
    ghcn,
    hidroweb,
    nrfa_maxima,
    nrfa_peaks,
    usgs_peaks,
    usgs_rdb,
    usgs_watstore,
)
from evworkbench.io.providers.common import log_format
from evworkbench.io.table.table import Table

__all__ = ["interpret_columns", "log_format", "recognise_format"]

_BY_LAYOUT = (bodc, gesla, ghcn, nrfa_maxima, nrfa_peaks, usgs_rdb, usgs_watstore)
_BY_COLUMN_NAMES = (hidroweb, usgs_peaks)


def recognise_format(lines: list[str]) -> ModuleType | None:
    """Return the module of the named format that a file has, if it has one."""
    first_lines = [line[:500] for line in lines[:1000] if line.strip()]
    for provider in _BY_LAYOUT:
        if first_lines and provider.matches(first_lines):
            return provider
    return None


def interpret_columns(table: Table, options: Options, log: ReadLog) -> Table:
    """Apply what is known about a table that has the column names of a provider."""
    for provider in _BY_COLUMN_NAMES:
        table = provider.interpret(table, options, log)
    return table
