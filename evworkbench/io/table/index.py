"""Build the index from the columns that tell the time."""

import numpy as np
import pandas as pd

from evworkbench.io.options import Notes, Options, quote
from evworkbench.io.table import dates
from evworkbench.io.table.calendar import calendar_years, is_water_year
from evworkbench.io.table.table import Table
from evworkbench.io.table.time import PARTS, SECONDS, Plan, joined, part_numbers


def build_index(table: Table, plan: Plan, options: Options, notes: Notes) -> pd.Index:
    """The time of each row: NaT, or NaN among years, where it cannot be read."""
    cells = dict(zip(plan, table.load(list(plan.values())), strict=True))
    if options.date_format:
        return dates.from_format(joined(list(cells.values())), options.date_format)
    text = ("date", "clock", "zone")
    numbers = {role: part_numbers(column) for role, column in cells.items() if role not in text}
    zones = None
    if "year" in plan:
        years = numbers["year"] if len(plan) == 1 else dates.full_years(numbers["year"], notes)
        if len(plan) == 1:
            return pd.Index(
                np.where((np.floor(years) == years) & (abs(years) < 1e6), years, np.nan),
                name="year",
            )
        name, days = table.names[plan["year"]], numbers.get("day", 1)
        if "month" in plan:
            years = calendar_years(years, numbers["month"], days, name, notes)
        elif is_water_year(name):
            notes.doubt(f"The days of each {quote(name)} were counted from 1 January of that year.")
        stamps = dates.from_parts(years, numbers.get("month", 1), days)
        if "day of year" in plan:
            stamps = dates.after(stamps, 86400 * (numbers["day of year"] - 1))
            stamps[pd.DatetimeIndex(stamps).year != years] = np.datetime64("NaT", "us")
    elif "date" in plan:
        stamps, zones = dates.from_text(cells["date"], table.lines, options, notes)
    elif "digits" in plan:
        stamps = dates.from_digits(numbers["digits"])
    elif "decimal year" in plan:
        stamps = dates.from_decimal_years(numbers["decimal year"])
    else:
        unit = next(iter(plan))
        stamps = dates.from_count(numbers[unit], unit)
        meaning = "a spreadsheet's day numbers" if unit == "days" else f"{unit} since 1970 (UTC)"
        notes.doubt(f"The numbers in {quote(table.names[plan[unit]])} were read as {meaning}.")
    if "clock" in plan:
        seconds, zones = dates.from_clock(cells["clock"])
        stamps = dates.after(stamps, seconds)
    if "hhmm" in plan:
        numbers["hour"], numbers["minute"] = np.divmod(numbers["hhmm"], 100)
    for role, size in SECONDS.items():
        if role in numbers:
            valid = (numbers[role] >= 0) & (numbers[role] <= PARTS[role][2])
            stamps = dates.after(stamps, np.where(valid, size * numbers[role], np.nan))
    return dates.with_zones(stamps, cells.get("zone", zones), table.lines, notes)
