"""The tab-separated "RDB" files of the US Geological Survey: peaks, daily and instant values.

Comments are followed by a line of names, and a line of widths and types such as ``5s 10d 8n``.
"""

import re
from itertools import pairwise

from evworkbench.errors import InputError
from evworkbench.io.options import Notes
from evworkbench.io.providers.usgs_peaks import site
from evworkbench.io.table.separator import split
from evworkbench.io.table.table import Format, Table, misfit

NAME = "USGS RDB"
_TYPES = re.compile(r'"?\d+[sdn]"?(?:([\t,;])"?\d+[sdn]"?)+[\s,;]*')  # a spreadsheet may re-save it


def fits(head: list[str]) -> bool:
    return any(
        (types := _TYPES.fullmatch(line)) and "s" in line and types[1] in names
        for names, line in pairwise(head)
    )


def table(lines: list[str], notes: Notes) -> Table:
    used = [
        (number, line)
        for number, line in enumerate(lines, 1)
        if line.strip(' \t,;"') and not line.lstrip('"').startswith("#")
    ]
    types = {i: found[1] for i, (_, line) in enumerate(used) if (found := _TYPES.fullmatch(line))}
    start, separator = next(iter(types.items()), (0, ""))
    if not start:
        raise InputError("The line of column names is absent. Download the file again.")
    names = split(used[start - 1][1].rstrip(separator), separator)
    rows, numbers = [], []
    for i, (number, line) in enumerate(used[start:], start):
        cells = split(line.rstrip(separator), separator)
        if i + 1 in types and cells != names:
            raise InputError(
                f"Line {number} begins a table with other columns, as for another site. Download "
                "one site at a time."
            )
        if len(cells) > len(names):
            raise misfit(NAME, number, line)
        if i not in types and i + 1 not in types:
            rows.append(cells + [""] * (len(names) - len(cells)))
            numbers.append(number)
    typed = zip(names, split(used[start][1], separator), strict=False)
    numeric = [name for name, width in typed if width.endswith("n")]
    known = Format(column=numeric[0] if len(numeric) == 1 else None, station=site(names, rows))
    return Table.of(names, rows, numbers, known)
