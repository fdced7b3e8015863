"""The dry season of a non-negative series, such as rain or snowfall.

Harmonics in the location and scale cannot make events stop. A fit that tries to do so shrinks the
scale in the dry months, and pays for it with too large a scale and shape in the wet ones. How often
a value is wet is therefore taken from the record, as a factor w(d) for each day d of the year::

    rate of events above x on day d = w(d) (1 + shape (x - loc(d)) / scale(d))^(-1 / shape).

The factor is an exposure, like the offset of a Poisson regression, and the harmonics describe only
how large the wet values are. The rule and its constants are this project's own;
``docs/methods/change.md`` describes them.
"""

import calendar

import numpy as np
import pandas as pd

from evworkbench.messages import Diagnostic, note
from evworkbench.record import Record
from evworkbench.record.stamps import MONTH_STARTS
from evworkbench.return_levels.seasons import DAYS, MONTH_OF_DAY, monthly_means

# Months are compared by this quantile of their values, at which the default threshold starts.
_HIGH_QUANTILE = 0.95
# If few values are positive, as of hourly rain, the quantile leaves this fraction of them above it.
_FRACTION_OF_POSITIVE = 0.25
# A month is dry if that quantile is below this fraction of the wettest month's,
_DRY_FRACTION_OF_WETTEST = 0.05
# or below this fraction of the smooth cycle that the model can fit to the months' quantiles.
_DRY_FRACTION_OF_CYCLE = 0.5
# A value is wet if it exceeds this fraction of the wettest month's quantile. Drizzle does not.
_WET_FRACTION_OF_WETTEST = 0.25


def wet_level(record: Record, design: np.ndarray) -> float | None:
    """Return the level above which a value is wet, or None if the record has no dry season.

    Parameters
    ----------
    record : Record
        The values, on the model scale.
    design : ndarray
        The regressors of each value, which show what seasonal cycles the model can follow.
    """
    if record.stamps is None or record.values.min() < 0:
        return None
    months = record.stamps.month
    quantile = max(_HIGH_QUANTILE, 1 - _FRACTION_OF_POSITIVE * np.mean(record.values > 0))
    by_month = pd.Series(record.values).groupby(months).quantile(quantile)
    wettest = by_month.max()

    coefficients, *_ = np.linalg.lstsq(design, by_month[months].to_numpy(), rcond=None)
    cycle = pd.Series(design @ coefficients).groupby(months).mean()
    is_nearly_zero = by_month <= _DRY_FRACTION_OF_WETTEST * wettest
    is_below_cycle = by_month < _DRY_FRACTION_OF_CYCLE * cycle
    if not (is_nearly_zero | is_below_cycle).any():
        return None
    return float(_WET_FRACTION_OF_WETTEST * wettest)


def wet_frequency(record: Record, is_wet: np.ndarray, events: np.ndarray) -> np.ndarray:
    """Return w(d) for each of the 366 days: how often it is wet, relative to the wettest month.

    It is zero throughout a month that has none of the fitted ``events``, which are given as
    positions in the record. Nothing shows how large that month's values can be.
    """
    assert record.stamps is not None
    by_day = pd.Series(is_wet).groupby(record.stamps.days).mean()
    # Weekly and monthly values, and short records, leave some days of the year without a value.
    frequency = np.interp(np.arange(DAYS), by_day.index, by_day, period=DAYS)
    has_events = np.isin(MONTH_OF_DAY, record.stamps.month[events])
    frequency = np.where(has_events, frequency, 0.0)
    return frequency / monthly_means(frequency).max()


def dry_season_note(frequency: np.ndarray, observed_days: np.ndarray) -> Diagnostic:
    """Say that a dry season was found, and which of the observed months have no events."""
    is_observed = np.add.reduceat(observed_days, MONTH_STARTS[:-1]) > 0
    without_events = np.flatnonzero(is_observed & (monthly_means(frequency) == 0))
    months = [calendar.month_abbr[month + 1] for month in without_events.tolist()]
    text = (
        "The record has a dry season. How often a value is wet at each time of year is taken from "
        "the record, and the seasonal terms describe only the size of the wet values."
    )
    if months:
        text += f" The months without events ({', '.join(months)}) add nothing to the annual rate."
    return note("dry_season", text, months=months)
