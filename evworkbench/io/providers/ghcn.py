"""NOAA's GHCN-Daily ``.dly``, as in section III of its readme.txt.

A line holds a month of one element: the station (11 characters), year, month and element, then
for each of 31 days a value of 5 characters and flags for measurement, quality and source.
"""

import re

import numpy as np

from evworkbench.io.options import Notes
from evworkbench.io.table.dates import from_parts
from evworkbench.io.table.table import Flag, Format, Table, misfit, one_station

NAME = "GHCN-Daily"
_LINE = re.compile(r"(\w{11})(\d{4}(?:0[1-9]|1[0-2]))(\w{4})((?:[ \d-]{4}\d[ -~]{3}){31})", re.A)
_UNITS = {
    "tenths of mm": "PRCP EVAP MDEV MDPR THIC WESD WESF",
    "mm": "SNOW SNWD",
    "tenths of °C": "TMAX TMIN TAVG TOBS MDTN MDTX MNPN MXPN",
    "tenths of m/s": "AWND WSF1 WSF2 WSF5 WSFG WSFI WSFM",
}
_FAILED = {"failed": Flag("failed one of NOAA's quality checks", "rejected")}


def fits(head: list[str]) -> bool:
    return any(_LINE.match(line.ljust(269)) for line in head[:3])


def table(lines: list[str], notes: Notes) -> Table:
    """A row for each day, and a column for each element."""
    found = {}
    for number, line in enumerate(lines, 1):
        if match := _LINE.fullmatch(line.rstrip().ljust(269)):
            found[number] = match.groups()
        elif line.strip():
            raise misfit(NAME, number, line)
    stations, months, elements, days = map(np.array, zip(*found.values(), strict=True))
    station = one_station(stations.tolist())
    months, first, month = np.unique(months.astype(int), return_index=True, return_inverse=True)
    elements, element = np.unique(elements, return_inverse=True)
    _, once = np.unique(month * elements.size + element, return_index=True)
    if once.size < len(found):
        again = list(found)[np.setdiff1d(np.arange(len(found)), once)[0]]
        raise misfit(NAME, again, lines[again - 1], "repeats a month")
    fields = days.astype("S248").view([("value", "S5"), ("flags", "S1", 3)]).reshape(-1, 31)
    cells = np.full((2, elements.size, months.size, 31), "", "U6")
    cells[0, element, month] = fields["value"]
    cells[1, element, month] = np.where(fields["flags"][..., 1] == b" ", "", "failed")
    dates = from_parts(np.repeat(months // 100, 31), np.repeat(months % 100, 31), 1)
    dates = dates.astype("datetime64[D]") + np.tile(np.arange(31), months.size)
    real = dates.astype("datetime64[M]") == np.repeat(dates[::31], 31).astype("datetime64[M]")
    columns = [dates.astype(str), *cells.reshape(2 * elements.size, -1)]
    names = elements.tolist()
    units = [next((u for u, known in _UNITS.items() if name in known), None) for name in names]
    return Table.of(
        ["date", *names, *(f"{name} quality" for name in names)],
        zip(*(column[real].tolist() for column in columns), strict=True),
        np.repeat(np.array(list(found))[first], 31)[real],
        Format(
            time={"date": 0},
            missing=[-9999],
            units=dict(zip(names, units, strict=True)),
            flags={name: f"{name} quality" for name in names},
            meanings=_FAILED,
            station=station,
        ),
    )
