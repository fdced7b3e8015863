"""Checks that a dated series was observed evenly, which use its time stamps alone."""

import numpy as np

from evworkbench.messages import Diagnostic
from evworkbench.record.stamps import Stamps
from evworkbench.record.timeline import Timeline

# In a shorter record, the months of an incomplete year would look unevenly observed.
_MIN_YEARS_FOR_MONTHS = 5
# The least observed month must have this proportion of the values per day of the best observed.
_MIN_RELATIVE_MONTH_COVERAGE = 0.7
_SHORTEST_MONTH_DAYS = 28


def sampling_warnings(stamps: Stamps, timeline: Timeline) -> list[Diagnostic]:
    """Return the warnings about uneven observation of a series."""
    return [*timeline.warnings, *_uneven_months(stamps, timeline)]


def _uneven_months(stamps: Stamps, timeline: Timeline) -> list[Diagnostic]:
    """Warn if some months of the season were observed much less often than others."""
    if timeline.per_year < 12 or len(stamps.index) < _MIN_YEARS_FOR_MONTHS * timeline.per_year:
        return []
    days_in_season = timeline.days_by_month
    is_whole_month = days_in_season >= _SHORTEST_MONTH_DAYS
    if not is_whole_month.any():
        return []
    counts = np.bincount(stamps.month, minlength=12)
    values_per_day = counts[is_whole_month] / days_in_season[is_whole_month]
    if values_per_day.min() >= _MIN_RELATIVE_MONTH_COVERAGE * values_per_day.max():
        return []
    coverage = float(values_per_day.min() / values_per_day.max())
    text = (
        f"Some months are observed only {coverage:.0%} as often as others, which biases the "
        "levels if extremes have a season. Keep the well observed months (select_months, "
        "--months), or the complete years."
    )
    return [Diagnostic("uneven_months", text, coverage=coverage)]
