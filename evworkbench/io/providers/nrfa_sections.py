"""The layout that the ``.AM`` and ``.PT`` files of the UK National River Flow Archive share.

A section runs from a name in brackets to [END]. The section of values has a date, a flow and a
stage in each row, and a negative number where one is not known.
"""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from evworkbench.errors import InputError
from evworkbench.io.log import ReadLog
from evworkbench.io.options import Options
from evworkbench.io.phrases import quote
from evworkbench.io.providers.common import line_error, only_station
from evworkbench.io.table import date_text
from evworkbench.io.table.cells import normalize
from evworkbench.io.table.fields import split_fields
from evworkbench.io.table.known_format import Flag, FlagColumn, KnownFormat
from evworkbench.io.table.table import Table
from evworkbench.messages import Diagnostic

# A spreadsheet that saves the file again may quote the name, and add cells after it.
_SECTION_NAME = re.compile(r'[\s,;"]*\[([A-Za-z ]+)\][ "]*(?:[,;\t].*)?')


class Row(NamedTuple):
    """One line of a section, with its cells up to the last that is filled."""

    line_number: int
    line: str
    cells: list[str]


Sections = dict[str, list[Row]]


def has_section(lines: list[str], name: str) -> bool:
    """Return whether a section begins in some lines. `name` is in lower case."""
    return any(_section_name(line) == name for line in lines if "[" in line)


def split_sections(lines: list[str], format_name: str, log: ReadLog) -> Sections:
    """Return the rows of each section, by its name in lower case. An absent section has none."""
    separator = max(",;\t", key=lambda mark: sum(1 for line in lines if mark in line))
    sections: Sections = defaultdict(list)
    current = None
    for line_number, line in enumerate(lines, start=1):
        name = _section_name(line)
        cells = [normalize(cell) for cell in split_fields(line, separator)]
        while cells and not cells[-1]:
            cells.pop()
        if name is not None:
            current = name
        elif cells and line.lstrip().startswith("["):
            # If the damaged name were passed over, a section of gaps would be lost unnoticed.
            raise line_error(format_name, line_number, line)
        elif cells and current is not None:
            sections[current].append(Row(line_number, line, cells))
    if current != "end":
        text = "The file does not close with [END], so it may be cut short."
        log.add(Diagnostic("file_cut_short", text))
    # Text between the sections is harmless, but a row of data there has lost its section.
    for row in sections["end"]:
        if len(row.cells) > 1 and re.search(r"\d{4}", row.cells[0]):
            raise line_error(format_name, row.line_number, row.line, "is in no section")
    return sections


def value_rows(sections: Sections, name: str, format_name: str) -> list[Row]:
    """Return the rows of the section of values, which hold at most a date, a flow and a stage."""
    rows = sections[name]
    if not rows:
        raise InputError("The file holds no rows of data. Download it again.")
    for row in rows:
        has_no_separator = row.cells[0] == row.line.strip()
        if len(row.cells) > 3 or has_no_separator:
            raise line_error(format_name, row.line_number, row.line)
    return rows


def parse_dates(
    cells: list[str], line_numbers: list[int], options: Options, log: ReadLog
) -> date_text.Times:
    """Parse all the dates of a file together, so that they share one order and one century."""
    cell_array = np.array(cells, dtype=object)
    if options.date_format:
        stamps = date_text.parse_with_format([cell_array], options.date_format)
        times = date_text.Times(stamps.tz_localize(None).as_unit("us").to_numpy(), zones=None)
        options.date_format = None  # The table that is built has ISO dates.
    else:
        times = date_text.parse_dates(cell_array, np.array(line_numbers), options, log)
    is_invalid = np.isnat(times.values)
    if is_invalid.any():
        position = is_invalid.argmax()
        raise InputError(
            f"On line {line_numbers[position]}, {quote(cells[position])} is not a valid date or "
            "time. Correct that line, or download the file again."
        )
    return times


def build_table(
    sections: Sections,
    rows: list[Row],
    times: date_text.Times,
    flags: list[str],
    meanings: dict[str, Flag],
    years: float | None = None,
) -> Table:
    """Return the table of values, with the given time and flag in each row."""
    date_cells = np.datetime_as_string(times.values, unit="s").astype(object)
    if times.zones is not None:
        date_cells += times.zones
    table_rows = []
    for row, date, flag in zip(rows, date_cells, flags, strict=True):
        flow, stage = [*row.cells[1:], "", ""][:2]
        table_rows.append([date, _blank_if_negative(flow), _blank_if_negative(stage), flag])

    flag_columns = [FlagColumn("status", meanings)]
    known = KnownFormat(
        time={"date": 0},
        default_column="flow",
        missing_codes=[],
        units={"flow": "m³/s", "stage": "m"},
        flags={"flow": flag_columns, "stage": flag_columns},
        station=only_station(row.cells[0] for row in sections["station number"]),
        years=years,
    )
    line_numbers = [row.line_number for row in rows]
    return Table.from_cells(["date", "flow", "stage", "status"], table_rows, line_numbers, known)


def _section_name(line: str) -> str | None:
    """Return the name in a line such as "[AM Values]", in lower case."""
    match = _SECTION_NAME.fullmatch(normalize(line))
    return " ".join(match[1].lower().split()) if match else None


def _blank_if_negative(cell: str) -> str:
    """Return an empty cell for a value that is not known, such as -9999.000."""
    return "" if cell.startswith("-") else cell
