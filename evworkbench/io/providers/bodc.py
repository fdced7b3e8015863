"""The UK tide gauges of the British Oceanographic Data Centre, in its "NTSLF format".

Nine labelled lines and two of names are followed by a count, date, time, level and residual, in
metres. A letter after a number is its flag. Yearly files may be joined end to end.
"""

import re
from string import ascii_uppercase

from evworkbench.errors import InputError
from evworkbench.io.log import ReadLog
from evworkbench.io.options import Options
from evworkbench.io.providers.common import line_error, only_station
from evworkbench.io.table.known_format import Flag, FlagColumn, KnownFormat
from evworkbench.io.table.table import Table

NAME = "BODC"
_LEADING_NAMES = ["Cycle", "Date", "Time"]
_N_LEADING = len(_LEADING_NAMES)
_MEANINGS = {
    **dict.fromkeys(ascii_uppercase, Flag("carry a flag of BODC's", "suspect")),
    "M": Flag("are marked by BODC as improbable", "rejected"),
    "N": Flag("are marked by BODC as null", "rejected"),
    "T": Flag("were interpolated by BODC", "estimated"),
}
# The count and the date, as in "  1) 2024/01/31 ".
_ROW_START = re.compile(r"\s*\d+\)?\s+\d{4}/\d\d/\d\d\s")
# A labelled line, the second line of names, a comment or an empty line.
_HEADER_LINE = re.compile(r"\s*(?:(?P<label>[A-Z][A-Za-z ]{2,20}):|Number\s+yyyy|#|$)(?P<text>.*)")


def matches(first_lines: list[str]) -> bool:
    """Return whether a file has this format."""
    return any(map(_is_line_of_names, first_lines)) and any(map(_ROW_START.match, first_lines))


def parse(lines: list[str], options: Options, log: ReadLog) -> Table:
    """Return the table, with the flags of each column of values in a column of their own."""
    names: list[str] = []  # those of the first line of names, and empty until that is reached
    rows = []
    line_numbers = []
    sites = []
    for line_number, line in enumerate(lines, start=1):
        cells = line.split()
        if _ROW_START.match(line):
            if not names:
                raise line_error(NAME, line_number, line, "comes before the names of the columns")
            if len(cells) != len(names):
                raise line_error(NAME, line_number, line)
            rows.append(_separate_flags(cells))
            line_numbers.append(line_number)
        elif _is_line_of_names(line):
            if not names:
                names = cells
            elif _quantities(cells) != _quantities(names):  # each joined file repeats the names
                raise InputError(f"Line {line_number} names other columns than the lines above it.")
        else:
            header = _HEADER_LINE.match(line)
            if header is None and names:  # free text is allowed only above the first names
                raise line_error(NAME, line_number, line)
            if header is not None and header["label"] == "Site":
                sites.append(header["text"].strip())

    value_names = names[_N_LEADING:]
    flag_names = [f"{name} flag" for name in value_names]
    known = KnownFormat(
        time={"date": 1, "clock": 2},
        default_column=value_names[0],
        missing_codes=[-99],
        units={name: "m" for name in value_names if name.startswith(("ASLV", "Residual"))},
        flags={name: [FlagColumn(f"{name} flag", _MEANINGS)] for name in value_names},
        station=only_station(sites),
    )
    return Table.from_cells(names + flag_names, rows, line_numbers, known)


def _is_line_of_names(line: str) -> bool:
    """Return whether a line names the leading columns, and then distinct columns of values."""
    names = line.split()
    return names[:_N_LEADING] == _LEADING_NAMES and len(set(names)) == len(names) > _N_LEADING


def _quantities(names: list[str]) -> list[str]:
    """Return the start of each name. The rest of a code such as ASLVZZ01 names the sensor."""
    return [name[:4] for name in names]


def _separate_flags(cells: list[str]) -> list[str]:
    """Move the letters after the values to further cells at the end of a row."""
    flagged_values = cells[_N_LEADING:]
    values = [cell.rstrip(ascii_uppercase) for cell in flagged_values]
    flags = [cell[len(value) :] for cell, value in zip(flagged_values, values, strict=True)]
    return cells[:_N_LEADING] + values + flags
