"""A tail that changes through the year. The year's rate is the sum of its days'."""

import calendar
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench._types import Numbers
from evworkbench.errors import InputError
from evworkbench.formulas import At, Rows, is_point
from evworkbench.inference.profile import Profile
from evworkbench.messages import warn
from evworkbench.record import Record
from evworkbench.record.stamps import MONTH_STARTS
from evworkbench.return_levels.curves import ProcessCurve
from evworkbench.return_levels.questions import level_table
from evworkbench.tails.form import TailForm

Seasons = str | Mapping[str, Sequence[int]]
_NAMED = {
    "month": {calendar.month_abbr[month]: [month] for month in range(1, 13)},
    "quarter": {"DJF": [12, 1, 2], "MAM": [3, 4, 5], "JJA": [6, 7, 8], "SON": [9, 10, 11]},
}
_PARTS = 4  # of a month


def with_harmonics(formula: str | None, count: int, record: Record) -> str | None:
    """A formula, with the first ``count`` harmonics of the year added."""
    if not _checks.whole("harmonics", count, 0):
        return formula
    if record.stamps is None:
        raise InputError("harmonics need dates. Give the data some, or give your own covariates.")
    waves = (
        f"np.{f}({2 * j} * np.pi * season)" for j in range(1, count + 1) for f in ("sin", "cos")
    )
    return " + ".join([formula or "~ 1", *waves])


def steady(form: TailForm) -> bool:
    """Whether every year is the same."""
    return form.variables <= {"season"}


def through_year(form: TailForm, at: At | Rows, observed: np.ndarray | None) -> At | Rows:
    """``at`` in each part of the year, if the tail changes through it.

    ``observed`` is the ``season`` of the record's timeline, if it has one.
    """
    if isinstance(at, pd.DataFrame):
        return Rows(at, np.full(len(at), 1 / len(at)))
    if (
        observed is None
        or form.stationary
        or not (at is None or is_point(at) or isinstance(at, Rows))
    ):
        return at
    years = (
        at
        if isinstance(at, Rows)
        else Rows(pd.DataFrame([{} if at is None else dict(at)]), np.ones(1))
    )
    if "season" in years.frame or not ("season" in form.variables or _cycles(form, years.frame)):
        return at
    if at is None and not steady(form):
        return at  # which is refused, with the reason
    edges = np.interp(np.arange(12 * _PARTS + 1) / _PARTS, range(13), MONTH_STARTS)
    days = np.diff(np.interp(edges, range(367), np.append(0, np.cumsum(observed))))
    season = ((edges[1:] + edges[:-1]) / 2 / 366)[days > 0]
    frame = years.frame.loc[years.frame.index.repeat(season.size)].reset_index(drop=True)
    frame["season"] = np.tile(season, years.weights.size)
    if "time" in frame:  # the year around it, so that a trend has its stated value on average
        frame["time"] = frame["time"] + (frame["season"] - frame["time"] + 0.5) % 1 - 0.5
    return Rows(frame, np.outer(years.weights, days[days > 0] / days.sum()).ravel())


def _cycles(form: TailForm, frame: pd.DataFrame) -> bool:
    """Whether a formula makes seasons of ``time``: its terms bend within a year."""
    if "time" not in form.variables or "time" not in frame:
        return False
    near = frame.iloc[[0] * 5].reset_index(drop=True)
    near["time"] = near["time"] + np.linspace(-0.4, 0.4, 5)
    bends = np.abs(np.diff(np.hstack(form.regressors(Rows(near, np.ones(5)))), 2, axis=0)).max(0)
    designs = form.loc_design, form.scale_design, form.shape_design
    fitted = np.hstack([d.matrix[:, i // 2 :] for i, d in enumerate(designs) if d])
    return bool(np.any(bends > 0.02 * np.ptp(fitted, axis=0)))


def seasonal_table(
    curve: ProcessCurve,
    profile: Profile,
    periods: Numbers,
    seasons: Seasons,
    alpha: float,
    method: str,
) -> pd.DataFrame:
    """Each season's levels, and its share of the exceedances of the annual level."""
    year = curve.at
    if not isinstance(year, Rows) or "season" not in year.frame:
        raise InputError("This fit is the same all year. Fit dated values with harmonics=2.")
    warn(curve.form.extrapolation_warnings(year))
    months = np.searchsorted(MONTH_STARTS, year.frame["season"] * 366, side="right")
    if not isinstance(seasons, Mapping):
        seasons = _NAMED[_checks.one_of("seasons", seasons, _NAMED)]
        seasons = {name: own for name, own in seasons.items() if np.isin(own, months).any()}
    parts = {}
    for name, own in seasons.items():
        inside = np.isin(
            months, [_checks.month("seasons", m) for m in _checks.numbers("month", own)]
        )
        if not inside.any():
            raise InputError(f"The record has no values in {name!r}. Leave that season out.")
        rows = Rows(year.frame[inside], year.weights[inside])
        parts[name] = replace(curve, at=rows, most=curve.most * rows.weights.sum())
    index = pd.MultiIndex.from_product(
        [_checks.numbers("period", periods), parts], names=["period", "season"]
    )
    levels = [parts[name].return_level(period) for period, name in index]
    params, shares = profile.estimate, []
    for period, name in index:
        annual = curve.form.sign * curve.return_level(period)(params)
        shares.append(parts[name].rate(params, annual) / curve.rate(params, annual))
    return level_table(profile, levels, index, alpha, method).assign(share=shares)
