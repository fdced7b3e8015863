"""The sea levels of GESLA, as described on the format page of gesla.org.

Labelled lines that start with # are followed by the date, the time, the level in metres, the
contributor's quality flag, and 1 or 0 for whether the value should be used.
"""

import re

from evworkbench.io.log import ReadLog
from evworkbench.io.options import Options
from evworkbench.io.providers.common import line_error, only_station
from evworkbench.io.table.known_format import Flag, FlagColumn, KnownFormat
from evworkbench.io.table.table import Table
from evworkbench.messages import note

NAME = "GESLA"
# For example, "2024/01/31 23:00:00  1.234  1  1".
_ROW = re.compile(r"\s*\d{4}/\d\d/\d\d\s+[\d:]{8}\s+\S+\s+\d\s+[01]\s*")
_DEFAULT_NAMES = ["Date", "Time", "Sea level", "Quality flag", "Use flag"]
_USUAL_NULL = -99.9999
_MEANINGS = {"0": Flag("are marked by GESLA as not to be used", "rejected")}


def matches(first_lines: list[str]) -> bool:
    """Return whether a file has this format."""
    return bool(_entries(first_lines, "NULL VALUE")) and any(map(_ROW.fullmatch, first_lines))


def parse(lines: list[str], options: Options, log: ReadLog) -> Table:
    """Return the table of the five columns."""
    header = []
    line_numbers = []
    for line_number, line in enumerate(lines, start=1):
        if _ROW.fullmatch(line):
            line_numbers.append(line_number)
        elif line.startswith("#"):
            header.append(line)
        elif line.strip():
            raise line_error(NAME, line_number, line)

    # Stripping leaves nothing of an offset of zero, whether it is written 0, 0.0 or +0.
    offsets = [hours for hours in _entries(header, "TIME ZONE HOURS") if hours.strip("0.+")]
    if offsets:
        text = f"The times were kept in the file's zone, {offsets[0][:9]!r} hours from UTC."
        log.add(note("file_time_zone_kept", text))

    names = _column_names(header)
    _, _, level, _, use_flag = names
    nulls = re.findall(r"-?\d+(?:\.\d+)?", " ".join(_entries(header, "NULL VALUE")))
    known = KnownFormat(
        time={"date": 0, "clock": 1},
        default_column=level,
        missing_codes=[_USUAL_NULL, *map(float, nulls)],
        units={level: "m"},
        flags={level: [FlagColumn(use_flag, _MEANINGS)]},
        station=only_station(_entries(header, "SITE NAME")),
    )
    rows = (lines[line_number - 1].split() for line_number in line_numbers)
    return Table.from_cells(names, rows, line_numbers, known)


def _column_names(header: list[str]) -> list[str]:
    """Return the names that the header gives to the columns, provided that they are distinct."""
    names = []
    for position, default in enumerate(_DEFAULT_NAMES, start=1):
        stated = _entries(header, f"COLUMN {position}")
        names.append(stated[0] if stated else default)
    return names if len(set(names)) == len(names) else list(_DEFAULT_NAMES)


def _entries(header: list[str], label: str) -> list[str]:
    """Return the text of each line of the header that has a label."""
    start = f"# {label} "
    return [" ".join(line.removeprefix(start).split()) for line in header if line.startswith(start)]
