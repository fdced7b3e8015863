"""USGS annual peaks in the fixed columns of WATSTORE, which PeakFQ reads.

A peak is a line that starts with 3. Its codes follow its flow without a space between them.
"""

import re

from evworkbench.io.log import ReadLog
from evworkbench.io.options import Options
from evworkbench.io.providers.common import line_error
from evworkbench.io.table.known_format import KnownFormat
from evworkbench.io.table.table import Table

NAME = "USGS WATSTORE"
_PEAK = re.compile(
    r"3(?P<site_no>[\d ]{15})(?P<peak_dt>(?:1[5-9]|20)\d\d[\d ]{4})(?P<peak_va>[\d. -]{7})"
    r"(?P<peak_cd>[\w ]{12})(?P<gage_ht>[\d. -]{8})(?P<gage_ht_cd>.{4})"
)
_PEAK_LENGTH = 55
_NAMES = ["site_no", "peak_dt", "peak_va", "gage_ht", "peak_cd", "gage_ht_cd"]
# The first characters of the other lines, which give the station, its name and options.
_OTHER_RECORD_TYPES = "ZHNYI24*"


def matches(first_lines: list[str]) -> bool:
    """Return whether most lines are peaks, or some are and the first names a station."""
    n_peaks = sum(1 for line in first_lines if re.match(r"3\d{8}", line) and _match_peak(line))
    begins_with_station = bool(re.match(r"[ZHNY]\d{8}", first_lines[0]))
    return n_peaks > len(first_lines) / 2 or (n_peaks > 0 and begins_with_station)


def parse(lines: list[str], options: Options, log: ReadLog) -> Table:
    """Return the peaks with the column names of an RDB file, which `usgs_peaks` interprets."""
    rows = []
    line_numbers = []
    for line_number, line in enumerate(lines, start=1):
        peak = _match_peak(line)
        if peak:
            rows.append(_cells(peak))
            line_numbers.append(line_number)
        elif line.strip() and line[0] not in _OTHER_RECORD_TYPES:
            raise line_error(NAME, line_number, line)
    return Table.from_cells(_NAMES, rows, line_numbers, KnownFormat())


def _match_peak(line: str) -> re.Match[str] | None:
    """Match the line of a peak, whose trailing spaces may have been stripped."""
    return _PEAK.match(line.ljust(_PEAK_LENGTH))


def _cells(peak: re.Match[str]) -> list[str]:
    """Return the fields of a peak as an RDB file would write them."""
    cells = {name: text.strip() for name, text in peak.groupdict().items()}
    digits = peak["peak_dt"].replace(" ", "0")
    cells["peak_dt"] = f"{digits[:4]}-{digits[4:6]}-{digits[6:]}"
    for name in ("peak_cd", "gage_ht_cd"):
        cells[name] = ",".join(re.findall(r"B[dm]|\w", cells[name]))
    return [cells[name] for name in _NAMES]
