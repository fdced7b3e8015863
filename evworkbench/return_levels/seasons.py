"""The covariates of a tail that changes through the year, whose rate is the sum of its days'."""

from dataclasses import replace

import numpy as np
import pandas as pd

from evworkbench.errors import FitError
from evworkbench.formulas import At, Climatology, Rows, is_climatology, is_point
from evworkbench.formulas.climatology import SEASON_BINS_PER_MONTH, part_of_year
from evworkbench.record.stamps import MONTH_STARTS
from evworkbench.tails.form import TailForm

DAYS = 366
MONTH_OF_DAY = np.repeat(np.arange(12), np.diff(MONTH_STARTS))  # from 0 for January
_PARTS_PER_MONTH = 4  # The rate is summed over 48 parts of the year.
# A smooth trend bends by less than this fraction of its range within one year.
_MIN_SEASONAL_CURVATURE = 0.02


def monthly_means(by_day: np.ndarray) -> np.ndarray:
    """Return the mean in each month of a quantity that is given for each of the 366 days."""
    return np.add.reduceat(by_day, MONTH_STARTS[:-1]) / np.diff(MONTH_STARTS)


def is_seasonal(form: TailForm, frame: pd.DataFrame) -> bool:
    """Whether the tail changes through the year. ``frame`` has a row of valid covariates."""
    return "season" in form.variables or _is_periodic_in_time(form, frame)


def same_every_year(form: TailForm) -> bool:
    """Whether the tail depends on no covariate other than the time of year."""
    return form.variables <= {"season"}


def through_year(
    form: TailForm,
    at: At | Rows,
    observed_days: np.ndarray | None,
    wet_frequency: np.ndarray | None = None,
) -> At | Rows:
    """Expand covariates to a row for each part of the year, if the tail changes through it.

    Parameters
    ----------
    form : TailForm
        The form of the tail.
    at : mapping, DataFrame, Rows or None
        The covariates of one year or of several. A DataFrame already lists equal parts of a year.
    observed_days : ndarray or None
        For each day of the year, the weight with which the record covers it. None without dates.
    wet_frequency : ndarray, optional
        For each day of the year, the factor of its rate, if the record has a dry season.

    Returns
    -------
    mapping, Rows or None
        The expanded covariates, or ``at`` itself if there is nothing to expand. Invalid covariates
        are also returned unchanged, since the form refuses them with a clear message.
    """
    if is_climatology(at) and not form.stationary:
        at = None if same_every_year(form) and observed_days is not None else form.climatology
    if isinstance(at, pd.DataFrame):
        parts = Rows(at, np.full(len(at), 1 / len(at)))
        if wet_frequency is None:
            return parts
        at = parts
    if observed_days is None or form.stationary:
        return at

    if isinstance(at, Rows):
        years = at
    elif is_point(at):
        years = Rows(pd.DataFrame([dict(at)]), np.ones(1))
    elif at is None and same_every_year(form):
        years = Rows(pd.DataFrame([{}]), np.ones(1))
    else:
        return at

    if "season" in years.frame and wet_frequency is not None:
        return _in_given_seasons(years, wet_frequency)
    if "season" in years.frame or not is_seasonal(form, years.frame):
        return at
    day_weights = observed_days / observed_days.sum()
    if wet_frequency is not None:
        day_weights = day_weights * wet_frequency
    return _split_into_parts(years, day_weights)


def _in_given_seasons(rows: Rows, wet_frequency: np.ndarray) -> Rows:
    """Weight rows that state their own time of year by how often that part of the year is wet."""
    parts_per_month = SEASON_BINS_PER_MONTH if isinstance(rows, Climatology) else 1
    part_of_day = part_of_year((np.arange(DAYS) + 0.5) / DAYS, parts_per_month)
    by_part = np.bincount(part_of_day, wet_frequency) / np.bincount(part_of_day)
    factors = by_part[part_of_year(rows.frame["season"], parts_per_month)]
    wet_rows = np.flatnonzero(factors > 0)
    if wet_rows.size == 0:
        raise FitError("The record has no events at that time of year, so it has no level.")
    return rows.take(wet_rows, factors[wet_rows])


def _split_into_parts(years: Rows, day_weights: np.ndarray) -> Rows:
    """Repeat each row for each part of the year whose days have any weight.

    ``years`` has a row of covariates for each year, and ``day_weights`` an entry for each of the
    366 days. The time of year of a part becomes its covariate ``season``.
    """
    edges_in_months = np.arange(12 * _PARTS_PER_MONTH + 1) / _PARTS_PER_MONTH
    edges_in_days = np.interp(edges_in_months, range(13), MONTH_STARTS)
    cumulative_days = np.append(0, np.cumsum(day_weights))
    part_days = np.diff(np.interp(edges_in_days, range(DAYS + 1), cumulative_days))
    is_covered = part_days > 0
    midpoints = (edges_in_days[1:] + edges_in_days[:-1]) / 2
    time_of_year = midpoints[is_covered] / DAYS

    n_rows = years.weights.size
    repeated = np.repeat(np.arange(n_rows), time_of_year.size)
    parts = years.take(repeated, np.tile(part_days[is_covered], n_rows))
    frame = parts.frame.assign(season=np.tile(time_of_year, n_rows))
    if "time" in frame:
        # Take the year that is centred on the stated time, so that a trend averages to its value.
        offset = (frame["season"] - frame["time"] + 0.5) % 1 - 0.5
        frame["time"] = frame["time"] + offset
    return replace(parts, frame=frame)


def _is_periodic_in_time(form: TailForm, frame: pd.DataFrame) -> bool:
    """Whether a formula builds seasons from ``time``, as ``sin(2 pi time)`` does.

    Such a regressor has second differences within one year that are large beside its whole range.
    """
    if "time" not in form.variables or "time" not in frame:
        return False
    offsets = np.linspace(-0.4, 0.4, 5)
    one_year = frame.iloc[[0] * offsets.size].reset_index(drop=True)
    one_year["time"] = one_year["time"] + offsets
    regressors = np.hstack(form.regressors(Rows(one_year, np.ones(offsets.size))))
    curvature = np.abs(np.diff(regressors, n=2, axis=0)).max(axis=0)

    fitted = [design.matrix for design in (form.loc_design, form.scale_design) if design]
    if form.shape_design:
        fitted.append(form.shape_design.matrix[:, 1:])  # The shape's regressors omit its intercept.
    fitted_range = np.ptp(np.hstack(fitted), axis=0)
    return bool(np.any(curvature > _MIN_SEASONAL_CURVATURE * fitted_range))
