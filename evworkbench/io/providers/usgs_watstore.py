"""USGS annual peaks in the fixed columns of WATSTORE, which PeakFQ reads.

A peak is a line that starts with 3. Its codes follow its flow without a space between them.
"""

import re

from evworkbench.io.options import Notes
from evworkbench.io.table.table import Format, Table, misfit

NAME = "USGS WATSTORE"
_PEAK = re.compile(
    r"3(?P<site_no>[\d ]{15})(?P<peak_dt>(?:1[5-9]|20)\d\d[\d ]{4})(?P<peak_va>[\d. -]{7})"
    r"(?P<peak_cd>[\w ]{12})(?P<gage_ht>[\d. -]{8})"
)
_NAMES = ["site_no", "peak_dt", "peak_va", "gage_ht", "peak_cd"]


def fits(head: list[str]) -> bool:
    found = [line for line in head if re.match(r"3\d{8}", line) and _PEAK.match(line.ljust(51))]
    return len(found) > len(head) / 2 or bool(found and re.match(r"[ZHNY]\d{8}", head[0]))


def table(lines: list[str], notes: Notes) -> Table:
    rows, numbers = [], []
    for number, line in enumerate(lines, 1):
        if peak := _PEAK.match(line.ljust(51)):
            cells = {name: cell.strip() for name, cell in peak.groupdict().items()}
            digits = peak["peak_dt"].replace(" ", "0")
            cells["peak_dt"] = f"{digits[:4]}-{digits[4:6]}-{digits[6:]}"
            cells["peak_cd"] = ",".join(re.findall(r"B[dm]|\w", cells["peak_cd"]))
            rows.append([cells[name] for name in _NAMES])
            numbers.append(number)
        elif line.strip() and line[0] not in "ZHNYI24*":  # the station, its name, and options
            raise misfit(NAME, number, line)
    return Table.of(_NAMES, rows, numbers, Format())
