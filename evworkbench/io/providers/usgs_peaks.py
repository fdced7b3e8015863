"""USGS annual peaks, in whatever format: their codes, and dates that are known only in part."""

import re

from evworkbench.io.options import Notes
from evworkbench.io.table.cells import DATE, key
from evworkbench.io.table.table import Flag, Format, Table

# From the legend at the top of each download.
_MEANINGS = {
    "1": Flag("are maximum daily averages", "remark"),
    "2": Flag("are estimates", "remark"),
    "3": Flag("are affected by a dam failure", "doubtful"),
    "4": Flag("stand for a smaller flow, below what the gauge records", "remark"),
    "5": Flag("are affected to an unknown degree by regulation or diversion", "remark"),
    "6": Flag("are affected by regulation or diversion", "remark"),
    "7": Flag("are historic peaks, noted only because they were large", "doubtful"),
    "8": Flag("stand for a greater flow", "remark"),
    "9": Flag("are due to snowmelt, a hurricane, or a dam of ice or debris", "remark"),
    "A": Flag("are of an uncertain year", "remark"),
    "C": Flag("are affected by urbanization or other changes", "remark"),
    "O": Flag("are opportunistic, and not from systematic gauging", "doubtful"),
}


def site(names: list[str], rows: list[list[str]]) -> str | None:
    """The site's number, if the file has one site only."""
    sites = {row[names.index("site_no")] for row in rows} if "site_no" in names else set()
    return sites.pop() if len(sites) == 1 else None


def as_peaks(table: Table, notes: Notes) -> Table:
    """Give their meaning to the columns peak_dt, peak_va and peak_cd, if a table has them."""
    known = {key(name): name for name in table.names}
    if not known.keys() >= {"peakdt", "peakva", "peakcd"}:
        return table
    names = table.names
    rows = [list(map(str.strip, row)) for row in zip(*table.load(range(len(names))), strict=True)]
    date, flow, code = (names.index(known[name]) for name in ("peakdt", "peakva", "peakcd"))
    # Without a month the year is the water year, which holds its own January.
    partial = [row for row in rows if re.fullmatch(r"\d{4}-\d\d-00", row[date])]
    for row in partial:
        row[date] = row[date].replace("-00", "-01")
    if partial:
        notes.say(
            f"{len(partial)} peak(s) lack the day or the month, and were dated on the first of the "
            f"month or of January: the first is {partial[0][date]}."
        )
    historic = _MEANINGS["7"]._replace(
        advice=_censored([(r[date], r[flow], r[code]) for r in rows])
    )
    height = known.get("gageht", "")
    peaks = Format(
        time={"date": date} if table.kinds[date] == DATE else {},
        column=names[flow],
        missing=[],
        units={names[flow]: "ft³/s", height: "ft"},
        flags=dict.fromkeys((names[flow], height), names[code]),
        meanings=_MEANINGS | {"7": historic},
        station=site(names, rows),
    )
    return Table.of(names, rows, table.lines, peaks)


def _censored(rows: list[tuple[str, str, str]]) -> str:
    """The years without a peak had none as large as the least of the historic ones."""
    known = [row for row in rows if re.fullmatch(r"\d{4}-\d\d-\d\d \d+(\.\d*)?", " ".join(row[:2]))]
    years = [int(date[:4]) + (date[5:7] >= "10") for date, _, _ in known]
    historic = [float(flow) for _, flow, codes in known if "7" in codes]
    if not historic or len(set(years)) < len(years):
        return ""
    if not (unseen := max(years) - min(years) + 1 - len(years)):
        return ""
    since, least = min(date for date, _, _ in known)[:4], f"{min(historic):g}"
    return (
        f"To use them, if no flow as large came in the {unseen} years without a peak, analyse with "
        f"history=({since}, {least}) (--history {since},{least}), or from an earlier year if a "
        "flood as large would have been noted then."
    )
