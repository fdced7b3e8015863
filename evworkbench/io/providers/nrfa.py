"""Annual maxima of the UK National River Flow Archive: the ``.AM`` files of WINFAP.

Sections run from a name in brackets to [END]. [AM Values] has date, flow and stage, negative if
unknown. [AM Rejected] has first and last water years, each named after the year it begins in.
"""

import re

import pandas as pd

from evworkbench.io.options import Notes
from evworkbench.io.table.cells import MONTHS
from evworkbench.io.table.table import Flag, Format, Table, misfit, one_station

NAME = "NRFA annual maxima"
_MEANINGS = {"rejected": Flag("are of water years that the NRFA rejects", "doubtful")}


def fits(head: list[str]) -> bool:
    return any(line.strip().lower() == "[am values]" for line in head)


def table(lines: list[str], notes: Notes) -> Table:
    section, first_month = "", 10
    rows, numbers, stations = [], [], []
    rejected: set[int] = set()
    for number, line in enumerate(lines, 1):
        cells = [cell.strip() for cell in line.split(",")]
        if not any(cells):
            continue
        if line.lstrip().startswith("["):
            section = line.strip().lower()
        elif section == "[station number]":
            stations.append(cells[0])
        elif section == "[am details]" and cells[0].lower() == "year type":
            first_month = MONTHS.get(cells[-1].lower(), first_month)
        elif section == "[am rejected]":
            if not re.fullmatch(r"(\d{4},\d{4},)+", ",".join(filter(None, cells)) + ","):
                raise misfit(NAME, number, line)
            for first, last in zip(cells[::2], cells[1::2], strict=False):
                rejected.update(range(int(first or 1), int(last or 0) + 1))
        elif section == "[am values]":
            if len(cells) not in (2, 3):
                raise misfit(NAME, number, line)
            rows.append(["" if cell.startswith("-") else cell for cell in [*cells, ""][:3]])
            numbers.append(number)
    if section != "[end]":
        notes.doubt("The file does not close with [END], so it may be cut short.")
    dates = pd.to_datetime([row[0] for row in rows], format="mixed", errors="coerce", utc=True)
    years = dates.year - (dates.month < first_month)
    for row, year in zip(rows, years, strict=True):
        row.append("rejected" if year in rejected else "")
    return Table.of(
        ["date", "flow", "stage", "status"],
        rows,
        numbers,
        Format(
            time={"date": 0},
            column="flow",
            missing=[],
            units={"flow": "m³/s", "stage": "m"},
            flags={"flow": "status", "stage": "status"},
            meanings=_MEANINGS,
            station=one_station(stations),
        ),
    )
