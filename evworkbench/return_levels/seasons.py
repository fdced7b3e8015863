"""Return levels of a tail that changes through the year, whose rate is the sum of its days'."""

import calendar
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench._types import Numbers
from evworkbench.errors import InputError
from evworkbench.formulas import At, Rows, is_point
from evworkbench.record.stamps import MONTH_STARTS
from evworkbench.return_levels.curves import ProcessCurve
from evworkbench.return_levels.level_model import LevelModel
from evworkbench.tails.form import TailForm

Seasons = str | Mapping[str, Sequence[int]]
_NAMED_SEASONS = {
    "month": {calendar.month_abbr[month]: [month] for month in range(1, 13)},
    "quarter": {"DJF": [12, 1, 2], "MAM": [3, 4, 5], "JJA": [6, 7, 8], "SON": [9, 10, 11]},
}
_PARTS_PER_MONTH = 4  # The rate is summed over 48 parts of the year.
_DAYS = 366


def same_every_year(form: TailForm) -> bool:
    """Whether the tail depends on no covariate other than the time of year."""
    return form.variables <= {"season"}


def through_year(form: TailForm, at: At | Rows, observed_days: np.ndarray | None) -> At | Rows:
    """Expand covariates to a row for each part of the year, if the tail changes through it.

    Parameters
    ----------
    form : TailForm
        The form of the tail.
    at : mapping, DataFrame, Rows or None
        The covariates of one year or of several. A DataFrame already lists equal parts of a year.
    observed_days : ndarray or None
        For each day of the year, the weight with which the record covers it. None without dates.

    Returns
    -------
    mapping, Rows or None
        The expanded covariates, or ``at`` itself if there is nothing to expand. Invalid covariates
        are also returned unchanged, since the form refuses them with a clear message.
    """
    if isinstance(at, pd.DataFrame):
        return Rows(at, np.full(len(at), 1 / len(at)))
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

    is_seasonal = "season" in form.variables or _is_periodic_in_time(form, years.frame)
    if "season" in years.frame or not is_seasonal:
        return at
    return _split_into_parts(years, observed_days)


def _split_into_parts(years: Rows, observed_days: np.ndarray) -> Rows:
    """Repeat each row for each part of the year that the record covers, weighted by its days."""
    edges_in_months = np.arange(12 * _PARTS_PER_MONTH + 1) / _PARTS_PER_MONTH
    edges_in_days = np.interp(edges_in_months, range(13), MONTH_STARTS)
    cumulative_days = np.append(0, np.cumsum(observed_days))
    part_days = np.diff(np.interp(edges_in_days, range(_DAYS + 1), cumulative_days))
    is_covered = part_days > 0
    midpoints = (edges_in_days[1:] + edges_in_days[:-1]) / 2
    time_of_year = midpoints[is_covered] / _DAYS

    repeated = years.frame.index.repeat(time_of_year.size)
    frame = years.frame.loc[repeated].reset_index(drop=True)
    frame["season"] = np.tile(time_of_year, years.weights.size)
    if "time" in frame:
        # Take the year that is centred on the stated time, so that a trend averages to its value.
        offset = (frame["season"] - frame["time"] + 0.5) % 1 - 0.5
        frame["time"] = frame["time"] + offset
    weights = np.outer(years.weights, part_days[is_covered] / part_days.sum())
    return Rows(frame, weights.ravel())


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
    return bool(np.any(curvature > 0.02 * fitted_range))


def seasonal_table(
    model: LevelModel, at: At, periods: Numbers, seasons: Seasons, alpha: float, method: str
) -> pd.DataFrame:
    """Tabulate each season's return levels, and its share of the annual level's exceedances."""
    annual_curve = model.checked_curve(at)
    assert isinstance(annual_curve, ProcessCurve)
    curves = _curves_by_season(annual_curve, seasons)
    index = pd.MultiIndex.from_product(
        [_checks.numbers("period", periods), curves], names=["period", "season"]
    )
    levels = [curves[season].return_level(period) for period, season in index]

    def share_of_exceedances(period: float, season: str) -> float:
        def share(params: np.ndarray) -> float:
            annual_level = annual_curve.return_level(period)(params)
            seasonal_rate = curves[season].rate(params, annual_level)
            return seasonal_rate / annual_curve.rate(params, annual_level)

        return model.uncertainty.point_estimate(share)

    table = model.level_table(levels, index, alpha, method)
    return table.assign(share=[share_of_exceedances(*row) for row in index])


def _curves_by_season(annual_curve: ProcessCurve, seasons: Seasons) -> dict[str, ProcessCurve]:
    """Restrict the rate curve of the year to the months of each season."""
    parts = annual_curve.at
    if not isinstance(parts, Rows) or "season" not in parts.frame:
        raise InputError("This fit is the same all year. Fit dated values with harmonics=2.")
    month_of_part = np.searchsorted(MONTH_STARTS, parts.frame["season"] * _DAYS, side="right")
    if not isinstance(seasons, Mapping):
        named = _NAMED_SEASONS[_checks.one_of("seasons", seasons, _NAMED_SEASONS)]
        seasons = {
            name: months for name, months in named.items() if np.isin(months, month_of_part).any()
        }

    curves = {}
    for name, months in seasons.items():
        months = [_checks.month("seasons", month) for month in _checks.numbers("month", months)]
        in_season = np.isin(month_of_part, months)
        if not in_season.any():
            raise InputError(f"The record has no values in {name!r}. Leave that season out.")
        rows = Rows(parts.frame[in_season], parts.weights[in_season])
        threshold_rate = annual_curve.threshold_rate * rows.weights.sum()
        curves[name] = replace(annual_curve, at=rows, threshold_rate=threshold_rate)
    return curves
