"""The daily series of HidroWeb, the archive of Brazil's national water agency (ANA).

A row holds a month, dated day first, with a column for each day, such as Chuva01 to Chuva31. A
month may have several rows: raw (NivelConsistencia 1) and checked (2), and for stages the single
readings (MediaDiaria 0) and the daily mean (1).
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from evworkbench.io.log import ReadLog
from evworkbench.io.options import Options
from evworkbench.io.providers.common import log_format, station_if_unique
from evworkbench.io.table.date_parts import part_numbers
from evworkbench.io.table.date_text import parse_dates
from evworkbench.io.table.known_format import KnownFormat
from evworkbench.io.table.names import name_key
from evworkbench.io.table.table import Table
from evworkbench.messages import note

NAME = "HidroWeb"
_SIGNATURE = {"estacaocodigo", "nivelconsistencia", "data"}
_UNITS = {"chuva": "mm", "cota": "cm", "vazao": "m³/s"}


def interpret(table: Table, options: Options, log: ReadLog) -> Table:
    """Return a HidroWeb table with the best row for each month, in time order."""
    column_of = {name_key(name): column for column, name in enumerate(table.names)}
    has_days = any(f"{quantity}01" in column_of for quantity in _UNITS)
    if not has_days or not column_of.keys() >= _SIGNATURE:
        return table
    log_format(NAME, log)
    # A spreadsheet may have saved the dates month first. Then not all of them are on a first day.
    dates = table.cells(column_of["data"])
    day_first = parse_dates(dates, table.line_numbers, Options(dayfirst=True), ReadLog()).values
    month_first = parse_dates(dates, table.line_numbers, Options(dayfirst=False), ReadLog()).values
    if options.dayfirst is None:
        options.dayfirst = _count_first_days(day_first) >= _count_first_days(month_first)
    stamps = day_first if options.dayfirst else month_first
    months = stamps.astype("datetime64[M]").astype(stamps.dtype)

    stations = table.cells(column_of["estacaocodigo"])
    is_best = np.ones(len(months), dtype=bool)
    # Higher is better in both columns. The second decides only among the rows best in the first.
    for key in ("nivelconsistencia", "mediadiaria"):
        if key in column_of:
            ranks = pd.Series(np.where(is_best, part_numbers(table.cells(column_of[key])), np.nan))
            best_ranks = ranks.groupby([stations, months]).transform("max")
            is_best &= ~(ranks < best_ranks).to_numpy()
    if not is_best.all():
        log.add(
            note(
                "superseded_rows_skipped",
                f"{np.sum(~is_best)} row(s) were skipped, since their months also have checked "
                "data or daily means. For the raw data, give "
                f"{options.advise_where(table.names[column_of['nivelconsistencia']], '1')}.",
                count=int(np.sum(~is_best)),
            )
        )

    order = np.argsort(months, kind="stable")
    units = [
        _UNITS.get(name_key(name).rstrip("0123456789"), unit)
        for name, unit in zip(table.names, table.units, strict=True)
    ]
    known = KnownFormat(station=station_if_unique(stations))
    return replace(table.take(order[is_best[order]]), units=units, format=known)


def _count_first_days(stamps: np.ndarray) -> int:
    """Count the dates that are the first day of a month."""
    return int(np.sum(pd.DatetimeIndex(stamps).day == 1))
