"""The tab-separated "RDB" files of the US Geological Survey: peaks, daily and instant values.

Comments are followed by a line of names, and a line of widths and types such as ``5s 10d 8n``.
Downloads that were joined end to end repeat those two lines.
"""

import re
from itertools import pairwise

from evworkbench.errors import InputError
from evworkbench.io.log import ReadLog
from evworkbench.io.options import Options
from evworkbench.io.providers.common import line_error, station_if_unique
from evworkbench.io.table.fields import split_fields
from evworkbench.io.table.known_format import KnownFormat
from evworkbench.io.table.table import Table

NAME = "USGS RDB"
# A spreadsheet that saves the file again may add quotes and change the separator.
_TYPES_LINE = re.compile(r'"?\d+[sdn]"?(?:(?P<separator>[\t,;])"?\d+[sdn]"?)+[\s,;]*')


def matches(first_lines: list[str]) -> bool:
    """Return whether a file has a line of types, with a string among them, below its names."""
    for line_above, line in pairwise(first_lines):
        types = _TYPES_LINE.fullmatch(line)
        if types and "s" in line and types["separator"] in line_above:
            return True
    return False


def parse(lines: list[str], options: Options, log: ReadLog) -> Table:
    """Return the table. If only one column is of a numeric type, it is the default."""
    line_numbers = [number for number, line in enumerate(lines, start=1) if _has_content(line)]
    content = [lines[number - 1] for number in line_numbers]
    type_lines = {i: match for i, match in enumerate(map(_TYPES_LINE.fullmatch, content)) if match}
    first_types = min(type_lines, default=0)
    if first_types == 0:
        raise InputError("The line of column names is absent. Download the file again.")
    separator = type_lines[first_types]["separator"]
    names = split_fields(content[first_types - 1].rstrip(separator), separator)
    types = split_fields(content[first_types], separator)

    rows = []
    row_lines = []
    for i in range(first_types, len(content)):
        cells = split_fields(content[i].rstrip(separator), separator)
        is_line_of_names = i + 1 in type_lines
        if is_line_of_names and cells != names:
            raise InputError(
                f"Line {line_numbers[i]} begins a table with other columns, as for another site. "
                "Download one site at a time."
            )
        if len(cells) > len(names):
            raise line_error(NAME, line_numbers[i], content[i])
        if not is_line_of_names and i not in type_lines:
            rows.append(cells + [""] * (len(names) - len(cells)))
            row_lines.append(line_numbers[i])

    numeric = [name for name, type_ in zip(names, types, strict=False) if type_.endswith("n")]
    sites = [row[names.index("site_no")] for row in rows] if "site_no" in names else []
    known = KnownFormat(
        default_column=numeric[0] if len(numeric) == 1 else None, station=station_if_unique(sites)
    )
    return Table.from_cells(names, rows, row_lines, known)


def _has_content(line: str) -> bool:
    """Return whether a line is neither a comment nor a row of empty cells."""
    return bool(line.strip(' \t,;"')) and not line.lstrip('"').startswith("#")
