"""NOAA's GHCN-Daily ``.dly``, as described in section III of its readme.txt.

A line holds a month of one element: the station (11 characters), year, month and element, and then
for each of 31 days a value of 5 characters and flags for measurement, quality and source.
"""

import re

import numpy as np

from evworkbench.io.log import ReadLog
from evworkbench.io.options import Options
from evworkbench.io.providers.common import line_error, only_station
from evworkbench.io.table import dates
from evworkbench.io.table.known_format import Flag, FlagColumn, KnownFormat
from evworkbench.io.table.table import Table

NAME = "GHCN-Daily"
_LINE_LENGTH = 269
_N_DAYS = 31
_LINE = re.compile(
    r"(?P<station>\w{11})(?P<month>\d{4}(?:0[1-9]|1[0-2]))(?P<element>\w{4})"
    r"(?P<days>(?:[ \d-]{4}\d[ -~]{3}){31})",
    re.ASCII,
)
_DAY_FIELDS = np.dtype(
    [("value", "S5"), ("measurement", "S1"), ("quality", "S1"), ("source", "S1")]
)
_ELEMENTS_BY_UNIT = {
    "tenths of mm": "PRCP EVAP MDEV MDPR THIC WESD WESF",
    "mm": "SNOW SNWD",
    "tenths of °C": "TMAX TMIN TAVG TOBS MDTN MDTX MNPN MXPN",
    "tenths of m/s": "AWND WSF1 WSF2 WSF5 WSFG WSFI WSFM",
}
_UNITS: dict[str, str | None] = {
    element: unit for unit, elements in _ELEMENTS_BY_UNIT.items() for element in elements.split()
}
_MEANINGS = {"failed": Flag("failed one of NOAA's quality checks", "rejected")}


def matches(first_lines: list[str]) -> bool:
    """Return whether a file has this format. Trailing spaces may have been stripped."""
    return any(_LINE.match(line.ljust(_LINE_LENGTH)) for line in first_lines[:3])


def parse(lines: list[str], options: Options, log: ReadLog) -> Table:
    """Return a table with a row for each day, and for each element its value and its quality."""
    records = _match_lines(lines)
    station = only_station(record["station"] for record in records.values())
    _refuse_repeated_months(records, lines)

    months, first_record, month_of_record = np.unique(
        [int(record["month"]) for record in records.values()],
        return_index=True,
        return_inverse=True,
    )
    elements, element_of_record = np.unique(
        [record["element"] for record in records.values()], return_inverse=True
    )
    day_text = "".join(record["days"] for record in records.values())
    days = np.frombuffer(day_text.encode(), dtype=_DAY_FIELDS).reshape(-1, _N_DAYS)

    # Arrange the cells by element, month and day. An element may lack some months.
    values = np.full((elements.size, months.size, _N_DAYS), "", dtype="U6")
    qualities = values.copy()
    values[element_of_record, month_of_record] = days["value"]
    qualities[element_of_record, month_of_record] = np.where(days["quality"] == b" ", "", "failed")

    # A month is a number of the form YYYYMM. The dates have a row for each month.
    year, month = np.divmod(months[:, np.newaxis], 100)
    day_dates = dates.from_parts(year, month, np.arange(1, _N_DAYS + 1))
    exists = ~np.isnat(day_dates)
    columns = [np.datetime_as_string(day_dates, unit="D"), *values, *qualities]
    rows = zip(*(column[exists].tolist() for column in columns), strict=True)
    first_line_of_month = np.array(list(records))[first_record]
    line_numbers = np.repeat(first_line_of_month, exists.sum(axis=1))

    names = elements.tolist()
    known = KnownFormat(
        time={"date": 0},
        missing_codes=[-9999],
        units=_UNITS,
        flags={name: [FlagColumn(f"{name} quality", _MEANINGS)] for name in names},
        station=station,
    )
    quality_names = [f"{name} quality" for name in names]
    return Table.from_cells(["date", *names, *quality_names], rows, line_numbers, known)


def _match_lines(lines: list[str]) -> dict[int, re.Match[str]]:
    """Return the fields of each line that is not empty, by its line number."""
    records = {}
    for line_number, line in enumerate(lines, start=1):
        record = _LINE.fullmatch(line.rstrip().ljust(_LINE_LENGTH))
        if record:
            records[line_number] = record
        elif line.strip():
            raise line_error(NAME, line_number, line)
    return records


def _refuse_repeated_months(records: dict[int, re.Match[str]], lines: list[str]) -> None:
    """Raise an InputError if two lines give the same month of an element."""
    seen = set()
    for line_number, record in records.items():
        month_and_element = record.group("month", "element")
        if month_and_element in seen:
            raise line_error(NAME, line_number, lines[line_number - 1], "repeats a month")
        seen.add(month_and_element)
