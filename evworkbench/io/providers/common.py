"""Messages that the named formats share."""

from collections.abc import Iterable

from evworkbench.errors import InputError
from evworkbench.io.log import ReadLog
from evworkbench.io.phrases import listed, quote
from evworkbench.messages import note


def log_format(format_name: str, log: ReadLog) -> None:
    """Record that a file has a named format."""
    log.layout["format"] = format_name
    log.add(note("named_format", f"The file has the format of {format_name}."))


def line_error(
    format_name: str, line_number: int, line: str, fault: str = "does not fit"
) -> InputError:
    """Return the error for a line that breaks the rules of a named format."""
    return InputError(
        f"The file has the format of {format_name}, but line {line_number} {fault}: {quote(line)}. "
        "Correct that line, or download the file again."
    )


def only_station(names: Iterable[str]) -> str | None:
    """Return the station that a file names, and raise an InputError if it names several."""
    distinct = list(dict.fromkeys(names))
    if len(distinct) > 1:
        raise InputError(f"The file holds several stations: {listed(distinct, 8)}. Split it.")
    return distinct[0] if distinct else None


def station_if_unique(cells: Iterable[str]) -> str | None:
    """Return the station in a column, or None if the rows are of several."""
    distinct = {cell.strip() for cell in cells}
    return distinct.pop() if len(distinct) == 1 else None
