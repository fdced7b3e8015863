"""What the order of the rows shows of their dates: unnamed parts, water years, swapped days."""

import re

import numpy as np
import pandas as pd

from evworkbench.io.options import Notes, quote
from evworkbench.io.table.cells import key, without_units
from evworkbench.io.table.dates import from_parts

WATER_YEAR = "(water|hydro(logic(al)?)?)(year|yr)|wy|(abfluss|wasser)jahr"


def is_water_year(name: str) -> bool:
    """Whether a column is named as a year that does not begin in January."""
    return bool(re.fullmatch(WATER_YEAR, key(without_units(name)[0])))


def breaks(times: np.ndarray) -> np.ndarray:
    """The rows that step against the direction which most rows take."""
    steps = np.diff(times)
    return 1 + min(np.flatnonzero(steps < 0), np.flatnonzero(steps > 0), key=len)


def counts_on(parts: list[np.ndarray]) -> bool:
    """Whether the last of year, month, day and hour runs in order while those before it stand."""
    coarse = sum(part * 100.0**-place for place, part in enumerate(parts[:-1]))
    steps = np.diff(coarse + parts[-1] * 100.0 ** (1 - len(parts)))
    moves, within = np.abs(steps) > 0, np.diff(coarse) == 0
    if not (moves & within).any():
        return False
    signs = np.sign(steps)
    direction = np.sign(signs[moves].sum())
    return all(np.mean(signs[rows] == direction) > 0.85 for rows in (moves, moves & within))


def calendar_years(
    years: np.ndarray, months: np.ndarray, days: np.ndarray | int, name: str, notes: Notes
) -> np.ndarray:
    """The calendar year of each row, where the file counts years that start in another month."""
    known = np.isfinite(years + months)
    count, month = (12 * years + months)[known], months[known]
    changes = np.diff(count, prepend=np.nan) != 0
    count, month = count[changes], month[changes]
    # October comes first, so that it is chosen where the rows allow several starts.
    faults = {m: len(breaks(count - 12 * (month >= m))) for m in (10, *range(12, 0, -1))}
    start = min(faults, key=faults.__getitem__)
    shown = faults[1] > 4 * faults[start]
    if not is_water_year(name):
        # Whatever its name, a year in which January follows December is no calendar year.
        if not (shown and np.any((np.abs(np.diff(count)) == 11) & (np.abs(np.diff(month)) == 11))):
            return years
    elif not shown:
        start = 10
    by_end = years - (months >= start)
    readings = {"ends": by_end, "starts": by_end + 1}
    # Countries differ in which year gives the name. A 29 February settles it.
    order = ["ends", "starts"] if start > 6 else ["starts", "ends"]
    named = min(order, key=lambda n: np.isnat(from_parts(readings[n], months, days)).sum())
    notes.doubt(
        f"{quote(name)} was read as a water year or season that begins in month {start} and is "
        f"named after the year in which it {named}, and was turned into calendar years. If that "
        "is wrong, give the file a column of dates."
    )
    return readings[named]


def report_disorder(index: pd.Index, lines: np.ndarray, notes: Notes) -> None:
    """Rows in no order were sorted by something else. A few out of order have doubtful dates."""
    dated = isinstance(index, pd.DatetimeIndex)
    times = index.asi8 if dated else index.to_numpy()
    wrong = breaks(times)
    found = f"The time order breaks {len(wrong)} time(s), first on line {lines[wrong[0]]}."
    if dated and len(breaks(_swapped(index))) < len(wrong) / 4:
        notes.doubt(
            f"{found} Day and month seem swapped on days 1 to 12, as when a spreadsheet opens "
            "dates of another country. The rows were sorted by the dates as written, so those "
            "values are misplaced. Use the file as it was before a spreadsheet saved it."
        )
    elif len(wrong) <= np.count_nonzero(np.diff(times)) / 4:
        notes.doubt(f"{found} The rows were sorted. Check the dates there for a mistake.")
    else:
        notes.say("The rows were not in time order, and were sorted.")


def _swapped(index: pd.DatetimeIndex) -> np.ndarray:
    local = index.tz_localize(None)
    year, month, day = (part.to_numpy() for part in (local.year, local.month, local.day))
    turned = from_parts(year, day, month) + (local - local.normalize()).to_numpy()
    return np.where(day <= 12, turned, local.to_numpy()).astype("int64")
