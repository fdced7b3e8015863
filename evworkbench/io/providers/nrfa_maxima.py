"""Annual maxima of the UK National River Flow Archive: the ``.AM`` files of WINFAP.

[AM Rejected] lists first and last water years, each named after the year in which it begins. A
water year begins at 09:00 on 1 October, but most files give dates without a time of day.
"""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from evworkbench.io.log import ReadLog
from evworkbench.io.options import Options
from evworkbench.io.providers import nrfa_sections
from evworkbench.io.providers.common import line_error
from evworkbench.io.providers.nrfa_sections import Row
from evworkbench.io.table.cells import MONTHS
from evworkbench.io.table.known_format import Flag
from evworkbench.io.table.table import Table
from evworkbench.messages import note

NAME = "NRFA annual maxima"
_OCTOBER = 10
_FIRST_HOUR = 9
_MEANINGS = {
    "rejected": Flag("are of water years that the NRFA rejects", "suspect"),
    "perhaps-rejected": Flag(
        "fall on the day that two water years share, one of which the NRFA rejects", "suspect"
    ),
}


def matches(first_lines: list[str]) -> bool:
    """Return whether a file has this format."""
    return nrfa_sections.has_section(first_lines, "am values")


def parse(lines: list[str], options: Options, log: ReadLog) -> Table:
    """Return the table of the maxima, each dated within its own water year."""
    sections = nrfa_sections.split_sections(lines, NAME, log)
    rows = nrfa_sections.value_rows(sections, "am values", NAME)
    line_numbers = [row.line_number for row in rows]
    times = nrfa_sections.parse_dates([row.cells[0] for row in rows], line_numbers, options, log)
    stamps = pd.DatetimeIndex(times.values)

    first_month = _first_month(sections["am details"])
    water_years, is_uncertain = _water_years(stamps, first_month)
    rejected = _rejected_years(sections["am rejected"])
    flags = []
    for year, uncertain in zip(water_years.tolist(), is_uncertain, strict=True):
        possible_years = {year - 1, year} if uncertain else {year}
        if possible_years <= rejected:
            flags.append("rejected")
        elif possible_years & rejected:
            flags.append("perhaps-rejected")
        else:
            flags.append("")

    # The models start a year at midnight, and not at 09:00. A maximum from the hours between is
    # therefore dated one day earlier, which keeps it in its own water year.
    is_moved = water_years < _year_by_date(stamps, first_month)
    if is_moved.any():
        log.add(
            note(
                "maxima_of_previous_water_year",
                f"{is_moved.sum()} maximum(s) fell before 09:00 on the first day of a water year, "
                "and so belong to the year before. They were dated one day earlier; the first is "
                f"on line {line_numbers[is_moved.argmax()]}.",
                count=int(is_moved.sum()),
            )
        )
    dated_in_year = np.where(is_moved, times.values - np.timedelta64(1, "D"), times.values)
    times = times._replace(values=dated_in_year)
    return nrfa_sections.build_table(sections, rows, times, flags, _MEANINGS)


def _first_month(details: list[Row]) -> int:
    """Return the month in which the year begins, from a row like "Year Type,Water Year,Oct"."""
    for row in details:
        if row.cells[0].lower() == "year type":
            return MONTHS.get(row.cells[-1].lower(), _OCTOBER)
    return _OCTOBER


def _rejected_years(rows: list[Row]) -> set[int]:
    """Return every year in the ranges of the section [AM Rejected]."""
    years: set[int] = set()
    for row in rows:
        cells = [cell for cell in row.cells if cell]
        if len(cells) % 2 or not all(re.fullmatch(r"\d{4}", cell) for cell in cells):
            raise line_error(NAME, row.line_number, row.line)
        for first, last in zip(cells[::2], cells[1::2], strict=True):
            years.update(range(int(first), int(last) + 1))
    return years


def _year_by_date(stamps: pd.DatetimeIndex, first_month: int) -> np.ndarray:
    """Return the water year of each stamp, as if the year began at midnight."""
    return np.where(stamps.month < first_month, stamps.year - 1, stamps.year)


def _water_years(stamps: pd.DatetimeIndex, first_month: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the water year of each maximum, and whether it could also be the year before.

    A maximum on the first day without a time of day may lie on either side of 09:00. Since each
    year has one maximum, it belongs to the year before if the next maximum has taken its own.
    """
    years = _year_by_date(stamps, first_month)
    is_first_day = (stamps.month == first_month) & (stamps.day == 1)
    has_time = stamps != stamps.normalize()
    years[is_first_day & has_time & (stamps.hour < _FIRST_HOUR)] -= 1
    is_uncertain = is_first_day & ~has_time

    # A maximum that moves may displace the one before it, so the latest is settled first.
    order = np.argsort(stamps.to_numpy(), kind="stable").tolist()
    neighbours = list(pairwise(order))
    for earlier, later in reversed(neighbours):
        if is_uncertain[earlier] and years[earlier] == years[later]:
            years[earlier] -= 1
            is_uncertain[earlier] = False
    # A maximum cannot belong to the year before if that year certainly has its own.
    for earlier, later in neighbours:
        if years[earlier] == years[later] - 1 and not is_uncertain[earlier]:
            is_uncertain[later] = False
    return years, is_uncertain
