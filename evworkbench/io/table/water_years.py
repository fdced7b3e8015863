"""Turn water years, or other years that do not begin in January, into calendar years."""

import numpy as np

from evworkbench.io.log import ReadLog
from evworkbench.io.phrases import quote
from evworkbench.io.table import dates
from evworkbench.io.table.names import names_water_year
from evworkbench.io.table.order import order_breaks
from evworkbench.messages import Diagnostic

_OCTOBER = 10


def calendar_years(
    years: np.ndarray, months: np.ndarray, days: np.ndarray | int, name: str, log: ReadLog
) -> np.ndarray:
    """Return the calendar year of each row. `name` is that of the column of years."""
    first_month = _first_month_of_year(years, months, name)
    if first_month is None:
        return years

    if_named_by_end = np.where(months >= first_month, years - 1, years)
    readings = {"ends": if_named_by_end, "starts": if_named_by_end + 1}

    def n_invalid_dates(convention: str) -> int:
        return int(np.isnat(dates.from_parts(readings[convention], months, days)).sum())

    # Countries differ in which year gives the name. It is usually the one with more of the months,
    # but a 29 February settles it.
    usual_first = ["ends", "starts"] if first_month > 6 else ["starts", "ends"]
    convention = min(usual_first, key=n_invalid_dates)
    log.add(
        Diagnostic(
            "water_years_converted",
            f"{quote(name)} was read as a water year or season that begins in month {first_month} "
            f"and is named after the year in which it {convention}, and was turned into calendar "
            "years. If that is wrong, give the file a column of dates.",
            first_month=first_month,
        )
    )
    return readings[convention]


def _first_month_of_year(years: np.ndarray, months: np.ndarray, name: str) -> int | None:
    """Return the month in which the file's year begins, or None if it is the calendar year."""
    # Count the months as if the years were calendar years, and keep one row for each month.
    is_known = np.isfinite(years + months)
    month_counts = (12 * years + months)[is_known]
    is_new_month = np.diff(month_counts, prepend=np.nan) != 0
    month_counts = month_counts[is_new_month]
    months = months[is_known][is_new_month]

    def n_breaks(first_month: int) -> int:
        """Count the months that are out of order if the year begins with `first_month`."""
        corrected = np.where(months >= first_month, month_counts - 12, month_counts)
        return len(order_breaks(corrected))

    # October is tried first, so that it is chosen where the order of the rows allows several.
    best_month = min((_OCTOBER, *range(12, 0, -1)), key=n_breaks)
    order_shows_it = n_breaks(1) > 4 * n_breaks(best_month)
    if names_water_year(name):
        return best_month if order_shows_it else _OCTOBER

    # Whatever its name, a year within which January follows December is no calendar year.
    turns_within_year = (np.abs(np.diff(months)) == 11) & (np.abs(np.diff(month_counts)) == 11)
    return best_month if order_shows_it and turns_within_year.any() else None
