"""Peaks over a threshold of the UK National River Flow Archive: the ``.PT`` files of WINFAP.

[POT Details] gives the period of record and the threshold. [POT Gaps] and [POT Rejected] list the
periods without a record and with an unreliable one. A period includes its first and last day, and
periods may overlap. The rate of the peaks depends on the years that remain.
"""

from typing import NamedTuple

import numpy as np

from evworkbench.errors import InputError
from evworkbench.io.log import ReadLog
from evworkbench.io.options import Options
from evworkbench.io.phrases import option
from evworkbench.io.providers import nrfa_sections
from evworkbench.io.providers.common import line_error
from evworkbench.io.providers.nrfa_sections import Row, Sections
from evworkbench.io.table.date_parts import part_numbers
from evworkbench.io.table.date_text import Times
from evworkbench.io.table.known_format import Flag
from evworkbench.io.table.table import Table
from evworkbench.messages import Diagnostic, note

NAME = "NRFA peaks over a threshold"
_DAYS_PER_YEAR = 365.25
_MEANINGS = {
    "rejected": Flag("are in periods that the NRFA rejects", "rejected"),
    "below": Flag("are of flows below the threshold, where the list is incomplete", "rejected"),
    "unrecorded": Flag("are in a gap or outside the period of record", "suspect"),
}


class _Period(NamedTuple):
    """A period of whole days. Its section is "record", "pot gaps" or "pot rejected"."""

    section: str
    first_day: np.datetime64
    last_day: np.datetime64


def matches(first_lines: list[str]) -> bool:
    """Return whether a file has this format."""
    return nrfa_sections.has_section(first_lines, "pot values")


def parse(lines: list[str], options: Options, log: ReadLog) -> Table:
    """Return the table of the peaks, with the number of years in which they were recorded."""
    sections = nrfa_sections.split_sections(lines, NAME, log)
    rows = nrfa_sections.value_rows(sections, "pot values", NAME)
    times, periods = _parse_times(rows, _period_rows(sections), options, log)
    threshold = _threshold(sections)

    days = times.values.astype("datetime64[D]")
    # The flow is the second cell, which a row may lack.
    flows = part_numbers([[*row.cells, ""][1] for row in rows])
    is_unrecorded = _within(days, periods, "pot gaps", margin=1)
    has_record_period = any(period.section == "record" for period in periods)
    if has_record_period:
        is_unrecorded |= ~_within(days, periods, "record", margin=-1)
    flags = np.select(
        [_within(days, periods, "pot rejected"), flows < threshold, is_unrecorded],
        ["rejected", "below", "unrecorded"],
        default="",
    )

    years = None
    if has_record_period:
        years = _recorded_years(periods, threshold, options, log)
    else:
        log.add(
            Diagnostic(
                "record_period_absent",
                "The file does not state its period of record, so its gaps cannot be allowed for. "
                f"Analyse the peaks with the length of the record as {option('years')}.",
            )
        )
    return nrfa_sections.build_table(sections, rows, times, flags.tolist(), _MEANINGS, years)


def _period_rows(sections: Sections) -> list[tuple[str, Row]]:
    """Return each row that gives a period, with its section. Its cells are the two dates."""
    period_rows = []
    for row in sections["pot details"]:
        if row.cells[0].lower() == "record period":
            period_rows.append(("record", row._replace(cells=row.cells[1:])))
    for section in ("pot gaps", "pot rejected"):
        period_rows += [(section, row) for row in sections[section]]
    for _, row in period_rows:
        if len(row.cells) != 2:
            raise line_error(NAME, row.line_number, row.line)
    return period_rows


def _parse_times(
    rows: list[Row], period_rows: list[tuple[str, Row]], options: Options, log: ReadLog
) -> tuple[Times, list[_Period]]:
    """Return the times of the peaks, and the periods."""
    cells = [row.cells[0] for row in rows]
    line_numbers = [row.line_number for row in rows]
    for _, row in period_rows:
        cells += row.cells
        line_numbers += [row.line_number] * 2
    stamps, zones = nrfa_sections.parse_dates(cells, line_numbers, options, log)

    n_peaks = len(rows)
    period_days = stamps[n_peaks:].astype("datetime64[D]").reshape(-1, 2)
    periods = []
    for (section, row), (first_day, last_day) in zip(period_rows, period_days, strict=True):
        if last_day < first_day:
            raise line_error(NAME, row.line_number, row.line, "ends a period before it begins")
        periods.append(_Period(section, first_day, last_day))
    return Times(stamps[:n_peaks], None if zones is None else zones[:n_peaks]), periods


def _threshold(sections: Sections) -> float:
    """Return the threshold of the flows, or NaN if the file does not state it."""
    for row in sections["pot details"]:
        if row.cells[0].lower() == "threshold" and len(row.cells) > 1:
            threshold = float(part_numbers(row.cells[1:2])[0])
            if len(row.cells) > 2 or np.isnan(threshold):
                raise line_error(NAME, row.line_number, row.line)
            return threshold
    return np.nan


def _within(days: np.ndarray, periods: list[_Period], section: str, margin: int = 0) -> np.ndarray:
    """Mark the days that lie in a period of a section, at least `margin` days from its ends.

    A negative margin widens the periods. The margin allows for a record that stops or starts during
    a day, and for the water day, which runs until 09:00 on the next date.
    """
    inset = np.timedelta64(margin, "D")
    is_within = np.zeros(len(days), dtype=bool)
    for period in periods:
        if period.section == section:
            is_within |= (days >= period.first_day + inset) & (days <= period.last_day - inset)
    return is_within


def _recorded_years(
    periods: list[_Period], threshold: float, options: Options, log: ReadLog
) -> float:
    """Return the length of the record without its gaps and, by default, its rejected periods."""
    record_periods = [period for period in periods if period.section == "record"]
    first_day = min(period.first_day for period in record_periods)
    last_day = max(period.last_day for period in record_periods)
    days = np.arange(first_day, last_day + np.timedelta64(1, "D"))

    is_recorded = _within(days, periods, "record") & ~_within(days, periods, "pot gaps")
    is_rejected = is_recorded & _within(days, periods, "pot rejected")
    is_counted = is_recorded if options.flagged == "keep" else is_recorded & ~is_rejected
    years = float(is_counted.sum() / _DAYS_PER_YEAR)
    if years == 0:
        raise InputError(
            "The whole period of record is a gap or is rejected by the NRFA. To use the rejected "
            f"periods, give {option('flagged', 'keep')}."
        )

    text = (
        f"The record runs from {first_day} to {last_day}, with "
        f"{np.sum(~is_recorded) / _DAYS_PER_YEAR:.1f} years of gaps and "
        f"{is_rejected.sum() / _DAYS_PER_YEAR:.1f} rejected years. The peaks that were kept "
        f"cover {years:.1f} years."
    )
    if not np.isnan(threshold):
        log.layout["threshold"] = threshold
        text += f" It lists the peaks above {threshold:g} m³/s."
    log.add(note("record_period", text, years=years))
    return years
