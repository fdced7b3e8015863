"""USGS annual peaks, in whatever kind of file: their codes, and dates that are known only in part.

The meanings of the codes are from the legend at the top of each download.
"""

import re

import pandas as pd

from evworkbench.io.log import ReadLog
from evworkbench.io.options import Options
from evworkbench.io.providers.common import station_if_unique
from evworkbench.io.table.cells import Kind
from evworkbench.io.table.known_format import Flag, FlagColumn, KnownFormat
from evworkbench.io.table.names import name_key
from evworkbench.io.table.table import Table
from evworkbench.messages import note

# The codes of the column peak_cd.
DAM_FAILURE = "3"
LESS_THAN = "4"
REGULATED = "6"
HISTORIC = "7"
GREATER_THAN = "8"
URBANISED = "C"
OPPORTUNISTIC = "O"
_FLOW_MEANINGS = {
    "1": Flag("are maximum daily averages", "remark"),
    "2": Flag("are estimates", "remark"),
    DAM_FAILURE: Flag("are affected by a dam failure", "suspect"),
    LESS_THAN: Flag("stand for a smaller flow, below what the gauge records", "remark"),
    "5": Flag("are affected to an unknown degree by regulation or diversion", "remark"),
    REGULATED: Flag("are affected by regulation or diversion", "remark"),
    HISTORIC: Flag("are historic peaks, noted only because they were large", "historic"),
    GREATER_THAN: Flag("stand for a greater flow", "remark"),
    "9": Flag("are due to snowmelt, a hurricane, or a dam of ice or debris", "remark"),
    "A": Flag("are of an uncertain year", "remark"),
    URBANISED: Flag("are affected by urbanization or other changes", "remark"),
    OPPORTUNISTIC: Flag("are opportunistic, and not from systematic gauging", "suspect"),
}
# These say that the flood itself is no ordinary member of the sample, and so hold for its height.
_CODES_OF_THE_FLOOD = (DAM_FAILURE, HISTORIC, OPPORTUNISTIC)
# In the flags of a height, this tells the codes of the flood from those of the height itself.
_FLOOD_PREFIX = "peak_cd "
_DATUM_ADVICE = "Heights on different datums cannot be compared: convert them, or use peak_va."
# The codes of the columns gage_ht_cd and ag_gage_ht_cd.
_HEIGHT_MEANINGS = {
    "1": Flag("are affected by backwater", "remark"),
    "2": Flag("are not the maximum height of their year", "remark"),
    "3": Flag("were measured at a different site or datum", "suspect", _DATUM_ADVICE),
    "4": Flag("are below the least height that the gauge records", "remark"),
    "5": Flag("are estimates", "remark"),
    "6": Flag("are of a year in which the datum of the gauge changed", "suspect", _DATUM_ADVICE),
    "7": Flag("are of a flow of debris or mud", "remark"),
    "8": Flag("are affected by the tide", "remark"),
}
_OCTOBER = 10


def interpret(table: Table, options: Options, log: ReadLog) -> Table:
    """Give their meaning to the columns peak_dt, peak_va and peak_cd, if a table has them."""
    name_of = {name_key(name): name for name in table.names}
    if not name_of.keys() >= {"peakdt", "peakva", "peakcd"}:
        return table
    columns = table.load(range(table.n_columns))
    cells = {
        name_key(name): [cell.strip() for cell in column]
        for name, column in zip(table.names, columns, strict=True)
    }
    cells["peakdt"] = _complete_dates(cells["peakdt"], log)

    flow = name_of["peakva"]
    units: dict[str, str | None] = {flow: "ft³/s"}
    flags = {flow: [FlagColumn(name_of["peakcd"], _peak_meanings(cells, "peakva"))]}
    for key in ("gageht", "aggageht"):
        if key in name_of:
            units[name_of[key]] = "ft"
            flags[name_of[key]] = _height_flags(key, name_of, cells)

    date_column = table.names.index(name_of["peakdt"])
    known = KnownFormat(
        time={"date": date_column} if table.kinds[date_column] is Kind.DATE else {},
        default_column=flow,
        missing_codes=[],
        units=units,
        flags=flags,
        station=station_if_unique(cells.get("siteno", [])),
    )
    rows = zip(*(cells[name_key(name)] for name in table.names), strict=True)
    return Table.from_cells(table.names, rows, table.line_numbers, known)


def is_peak_flow(series: pd.Series) -> bool:
    """Return whether a series was read from the column peak_va of a USGS file."""
    column = series.attrs.get("source", {}).get("column")
    return isinstance(column, str) and name_key(column) == "peakva"


def coded_water_years(series: pd.Series) -> dict[str, list[int]]:
    """Return the water years that carry each code of peak_cd, for a series from `read`."""
    flags = series.attrs.get("source", {}).get("flags") or {}
    prefix = "" if is_peak_flow(series) else _FLOOD_PREFIX
    return {
        code: [_water_year(date) for date in flags[prefix + code]]
        for code in _FLOW_MEANINGS
        if prefix + code in flags
    }


def _water_year(date: str) -> int:
    """Return the water year of an ISO date. A year alone is a water year already."""
    year, *month_and_day = date.split("-")
    if month_and_day and int(month_and_day[0]) >= _OCTOBER:
        return int(year) + 1
    return int(year)


def _complete_dates(dates: list[str], log: ReadLog) -> list[str]:
    """Replace an unknown day or month, written 00, by the first.

    Without a month, the year is the water year, which contains the January of that year.
    """
    completed = [
        date.replace("-00", "-01") if re.fullmatch(r"\d{4}-\d\d-00", date) else date
        for date in dates
    ]
    changed = [new for old, new in zip(dates, completed, strict=True) if new != old]
    if changed:
        log.add(
            note(
                "partial_dates",
                f"{len(changed)} peak(s) lack the day or the month, and were dated on the first of "
                f"the month or of January: the first is {changed[0]}.",
                count=len(changed),
            )
        )
    return completed


def _height_flags(
    key: str, name_of: dict[str, str], cells: dict[str, list[str]]
) -> list[FlagColumn]:
    """Return the columns of flags for a gauge height: its own, and that of the peak flow."""
    flag_columns = []
    if f"{key}cd" in name_of:
        flag_columns.append(FlagColumn(name_of[f"{key}cd"], _HEIGHT_MEANINGS))
    peak_meanings = _peak_meanings(cells, key)
    of_the_flood = {code: peak_meanings[code] for code in _CODES_OF_THE_FLOOD}
    flag_columns.append(FlagColumn(name_of["peakcd"], of_the_flood, prefix=_FLOOD_PREFIX))
    return flag_columns


def _peak_meanings(cells: dict[str, list[str]], key: str) -> dict[str, Flag]:
    """Return the meanings of peak_cd, with advice on the historic values of one column."""
    advice = _history_advice(cells["peakdt"], cells[key], cells["peakcd"])
    return _FLOW_MEANINGS | {HISTORIC: _FLOW_MEANINGS[HISTORIC]._replace(advice=advice)}


def _history_advice(dates: list[str], values: list[str], codes: list[str]) -> str:
    """Suggest that the years without a peak had none as large as the least historic one."""
    calendar_years = []
    water_years = []
    historic_values = []
    for date, value, code in zip(dates, values, codes, strict=True):
        if not re.fullmatch(r"\d{4}-\d\d-\d\d", date) or not re.fullmatch(r"\d+(\.\d*)?", value):
            continue
        calendar_years.append(int(date[:4]))
        water_years.append(_water_year(date))
        if HISTORIC in code:
            historic_values.append(float(value))
    if not historic_values or len(set(water_years)) < len(water_years):
        return ""
    n_years_without_peak = max(water_years) - min(water_years) + 1 - len(water_years)
    if n_years_without_peak == 0:
        return ""

    since = min(calendar_years)
    level = f"{min(historic_values):g}"
    return (
        f"To use them, if no flood as large came in the {n_years_without_peak} years without a "
        f"peak, analyse with history=({since}, {level}) (--history {since},{level}), or from an "
        "earlier year if a flood as large would have been noted then. Bulletin17C reads the code "
        "itself."
    )
