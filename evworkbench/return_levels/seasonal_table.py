"""The return levels of the seasons, and the reasons for which a season has none."""

import calendar
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench._types import Numbers
from evworkbench.errors import InputError
from evworkbench.formulas import At, Rows
from evworkbench.formulas.climatology import part_of_year
from evworkbench.messages import Diagnostic, issue, note
from evworkbench.return_levels.level_model import LevelModel
from evworkbench.return_levels.rate_curve import RateCurve
from evworkbench.return_levels.seasons import MONTH_OF_DAY

Seasons = str | Mapping[str, Sequence[int]]
SAME_ALL_YEAR = "This fit is the same all year. Fit dated values with harmonics=2."

_NAMED_SEASONS = {
    "month": {calendar.month_abbr[month]: [month] for month in range(1, 13)},
    "quarter": {"DJF": [12, 1, 2], "MAM": [3, 4, 5], "JJA": [6, 7, 8], "SON": [9, 10, 11]},
}
# A season is observed whole if the record covers this fraction of its days. A tenth fewer
# exceedances move a level by a tenth of the scale, which is well within its standard error.
_MIN_OBSERVED_FRACTION = 0.9


class SeasonalRecord(NamedTuple):
    """What a record shows of each time of year.

    Attributes
    ----------
    observed_days : ndarray
        For each of the 366 days, the weight with which the record covers it.
    n_events : ndarray
        The number of exceedances in each month.
    thresholds : ndarray
        The lowest threshold in each month, on the model scale. It is NaN for an unobserved month.
    is_non_negative : bool
        Whether no value is negative in the data's units.
    """

    observed_days: np.ndarray
    n_events: np.ndarray
    thresholds: np.ndarray
    is_non_negative: bool

    def observed_fraction(self, months: np.ndarray) -> float:
        """Return the fraction of the days of some months, counted from 0, that are observed."""
        return float(np.mean(self.observed_days[np.isin(MONTH_OF_DAY, months)] > 0))


def seasonal_table(
    model: LevelModel,
    record: SeasonalRecord,
    at: At,
    periods: Numbers,
    seasons: Seasons,
    alpha: float,
    method: str,
) -> pd.DataFrame:
    """Tabulate each season's return levels, and its share of the annual level's exceedances."""
    annual = model.checked_curve(at)
    months_by_season = _months_by_season(seasons, record)
    curves = {name: _restricted(annual, months) for name, months in months_by_season.items()}
    index = pd.MultiIndex.from_product(
        [_checks.numbers("period", periods), curves], names=["period", "season"]
    )

    levels = []
    has_level = np.zeros(len(index), dtype=bool)
    seasons_by_reason: dict[str, list[str]] = defaultdict(list)
    for row, (period, season) in enumerate(index):
        curve = curves[season]
        reason = _reason_for_no_level(model, record, curve, months_by_season[season], period)
        if reason is None:
            assert curve is not None
            levels.append(curve.return_level(period))
            has_level[row] = True
        elif season not in seasons_by_reason[reason]:
            seasons_by_reason[reason].append(season)
    issue(_no_level_diagnostic(*each) for each in seasons_by_reason.items())

    table = pd.DataFrame(np.nan, index, ["level", "se", "lower", "upper"])
    if levels:
        table.loc[has_level] = model.level_table(levels, index[has_level], alpha, method).to_numpy()
    if record.is_non_negative:
        table = _with_sign_checked(table, model)
    table["share"] = [_share(model, annual, curves[season], period) for period, season in index]
    return table


def _months_by_season(seasons: Seasons, record: SeasonalRecord) -> dict[str, np.ndarray]:
    """Return the months of each season, from 0. A month or quarter without values is left out."""
    if isinstance(seasons, Mapping):
        given = seasons
    else:
        given = _NAMED_SEASONS[_checks.one_of("seasons", seasons, _NAMED_SEASONS)]

    months_by_season = {}
    for name, numbers in given.items():
        checked = [_checks.month("seasons", month) for month in _checks.numbers("month", numbers)]
        months = np.array(checked) - 1
        if record.observed_fraction(months) > 0:
            months_by_season[name] = months
        elif isinstance(seasons, Mapping):
            raise InputError(f"The record has no values in {name!r}. Leave that season out.")
    return months_by_season


def _restricted(annual: RateCurve, months: np.ndarray) -> RateCurve | None:
    """Return the rate curve of some months, or None if they add nothing to the annual rate."""
    parts = annual.at
    if not isinstance(parts, Rows) or "season" not in parts.frame:
        raise InputError(SAME_ALL_YEAR)
    in_season = np.isin(part_of_year(parts.frame["season"], parts_per_month=1), months)
    if not in_season.any():
        return None
    return replace(annual, at=parts.take(np.flatnonzero(in_season)))


def _reason_for_no_level(
    model: LevelModel,
    record: SeasonalRecord,
    curve: RateCurve | None,
    months: np.ndarray,
    period: float,
) -> str | None:
    """Return why a season has no level of this period, or None if it has one."""
    if record.observed_fraction(months) < _MIN_OBSERVED_FRACTION:
        return "partly observed"
    if curve is None or record.n_events[months].sum() == 0:
        return "no events"
    level = model.uncertainty.point_estimate(curve.return_level(period))
    if level <= np.nanmin(record.thresholds[months]):
        return "below threshold"
    return None


def _no_level_diagnostic(reason: str, seasons: list[str]) -> Diagnostic:
    names = ", ".join(map(str, seasons))
    if reason == "partly observed":
        text = (
            f"No level is given for {names}, because the record observes only part of that time of "
            "year. Ask for the observed months as a season, such as seasons={'Nov': [11]}."
        )
        return Diagnostic("season_partly_observed", text, seasons=seasons)
    if reason == "no events":
        text = f"No level is given for {names}, because the record has no events then."
        return note("season_without_events", text, seasons=seasons)
    text = (
        f"Some levels are not given for {names}, because they would not be beyond the threshold, "
        "and the model describes only what is. Ask for a longer period or a longer season."
    )
    return note("season_below_threshold", text, seasons=seasons)


def _with_sign_checked(table: pd.DataFrame, model: LevelModel) -> pd.DataFrame:
    """Keep the maxima of a non-negative series non-negative, and warn if its minima are not."""
    if model.transform.sign > 0:
        return table.assign(lower=table["lower"].clip(lower=0))
    seasons = list(table.index[table["lower"] < 0].unique("season"))
    if seasons:
        text = (
            f"The level or its interval is negative for {', '.join(map(str, seasons))}, although "
            "no value is. If zero is a bound, fit the logarithms of the values."
        )
        issue([Diagnostic("negative_level", text, seasons=seasons)])
    return table


def _share(model: LevelModel, annual: RateCurve, season: RateCurve | None, period: float) -> float:
    """Return the fraction of the exceedances of the annual level that fall in a season."""
    annual_level = annual.return_level(period)
    if season is None:
        return 0.0
    season_clusters = season.of_clusters()
    annual_clusters = annual.of_clusters()

    def share(params: np.ndarray) -> float:
        level = annual_level(params)
        return season_clusters.rate(params, level) / annual_clusters.rate(params, level)

    return model.uncertainty.point_estimate(share)
