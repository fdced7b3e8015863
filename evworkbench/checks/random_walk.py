"""Whether the series is a random walk, as prices are, and so has no return levels.

The test uses the first-order variogram, v(h) = mean |x[t + h] - x[t]|. For a stationary series it
levels off once the lag h exceeds the range of dependence. For a random walk it grows as sqrt(h).
"""

import numpy as np

from evworkbench.checks.base import NOT_APPLICABLE, Outcome, RecordCase
from evworkbench.messages import Diagnostic

_MIN_PER_YEAR = 12
# The least ratio of v at the long lag to v at one step, at a twelfth of the long lag and at half
# of it. A random walk has sqrt(12) = 3.5 and sqrt(2) = 1.4 for the last two.
_MIN_GROWTH_FROM_ONE_STEP = 3
_MIN_GROWTH_FROM_TWELFTH = 2
_MIN_GROWTH_FROM_HALF = 1.15
_MIN_GROWTH_IN_SHORT_RECORD = 4

_WARNING = Diagnostic(
    "random_walk",
    "The series behaves like a random walk, as prices do, and does not return to a usual range. "
    "So it is not stationary and has no return levels. For prices, analyse their log returns: "
    "log_returns() or --transform losses.",
)


def check(case: RecordCase) -> Outcome:
    """Refuse a series whose variogram keeps growing. The statistic is v(long lag) / v(1)."""
    record = case.record
    year = round(case.per_year)  # in time steps
    if case.covariate or record.events or year < _MIN_PER_YEAR or record.n < year // 2:
        return NOT_APPLICABLE
    values = record.values

    if record.n < 2 * year:
        # So short a record cannot tell a seasonal cycle from a random walk. It is tested only if
        # its dates skip days as a market's do, which is what the notes of a timeline record.
        if record.timeline is None or not record.timeline.notes:
            return NOT_APPLICABLE
        growth = _variogram(values, record.n // 4) / _variogram(values, 1)
        is_random_walk = growth > _MIN_GROWTH_IN_SHORT_RECORD
    else:
        # A whole number of years, so that the seasons cancel: about an eighth of the record.
        lag = max(record.n // 8 // year, 1) * year
        at_long_lag = _variogram(values, lag)
        growth = at_long_lag / _variogram(values, 1)
        is_random_walk = (
            growth > _MIN_GROWTH_FROM_ONE_STEP
            and at_long_lag > _MIN_GROWTH_FROM_HALF * _variogram(values, lag // 2)
            and at_long_lag > _MIN_GROWTH_FROM_TWELFTH * _variogram(values, lag // 12)
        )

    if is_random_walk:
        return Outcome(growth, warning=_WARNING, fatal=True)
    return Outcome(growth)


def _variogram(values: np.ndarray, lag: int) -> float:
    """Return the mean absolute difference between values that are `lag` apart."""
    return float(np.abs(values[lag:] - values[:-lag]).sum()) / (values.size - lag)
