"""Questions about a tail that changes: over a design life, and between two climates."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from evworkbench import _checks
from evworkbench.distributions import Real
from evworkbench.errors import InputError
from evworkbench.formulas import At, Rows, is_point
from evworkbench.inference.posterior import Posterior
from evworkbench.inference.uncertainty import (
    ONE_SIGMA,
    Function,
    Uncertainty,
    estimates_with_intervals,
)
from evworkbench.messages import warn
from evworkbench.record.bound import Bound
from evworkbench.record.stamps import Stamps
from evworkbench.return_levels.curves import RateCurve
from evworkbench.tails.form import TailForm

_RAREST, _STEP = math.log(1e-15), 1e-5


def design_life(form: TailForm, years: float | None, at: At) -> tuple[float, At | Rows]:
    """Its length in years, and the covariates in each of them."""
    path = _table(form, at)
    if years is None and path is None:
        raise InputError("Give the design life: years=50, or at= a table with a row for each year.")
    years = len(path) if path is not None and years is None else _checks.positive("years", years)
    count = math.ceil(years)
    if path is None and is_point(at):
        path = _onward(form, at, count)
    if path is None:
        return years, at
    if len(path) != count:
        raise InputError(
            f"at has {len(path)} rows for a design life of {years:g} years. Give one row for each."
        )
    return years, Rows(path.reset_index(drop=True), np.minimum(years - np.arange(count), 1) / years)


def _table(form: TailForm, at: At) -> pd.DataFrame | None:
    """A path that the user gave. If it is indexed by year or date, that is its ``time``."""
    named = isinstance(at, pd.Series) and at.name in form.variables and at.name not in at.index
    if at is None or (is_point(at) and not named):
        return None
    try:
        path = pd.DataFrame(at)
    except ValueError:
        raise InputError("at must be a table, or a dict of equally long columns.") from None
    stamps = Stamps.of(path.index) if "time" not in path else None
    return path if stamps is None else path.assign(time=stamps.years)


def _onward(form: TailForm, start: Mapping[str, object], count: int) -> pd.DataFrame | None:
    """The years from a start, if the fit has a trend in time. Other covariates are held."""
    clocks = []
    for name, seen in ({} if form.covariates is None or count == 1 else form.covariates).items():
        distinct = np.unique(seen)
        counted = distinct.size <= 1000 and np.median(np.diff(distinct)) == 1
        dated = distinct[0] >= 1000 and distinct[-1] <= 3000
        if name not in start:
            continue
        if name.lower() in ("time", "year") and (counted or dated):
            clocks.append(name)
        elif abs(np.corrcoef(seen, np.arange(seen.size))[0, 1]) > 0.5:
            held = (
                f"{name} changed along the record, but is held at {start[name]} for all {count} "
                "years. If it will go on changing, give at= a table with a row for each year."
            )
            warn([held])
    if not clocks:
        return None
    onward = {name: _checks.number(name, start[name]) + np.arange(count) for name in clocks}
    return pd.DataFrame(dict(start) | onward)


def described(at: At) -> str:
    """A climate's name in a legend."""
    if not is_point(at):
        return "as tabled"
    return ", ".join(
        f"{name} = {format(v, 'g' if isinstance(v, float) else '')}" for name, v in at.items()
    )


def from_log(
    evidence: Uncertainty, log: Function, alpha: float, shown: Function = np.asarray
) -> tuple[float, float, float, float]:
    """A quantity that may be zero or infinite, its se and its interval, from its logarithm.

    They are given for ``shown``, a function of the quantity that only rises or only falls.
    Beyond an end point of the tail, that logarithm is huge. asinh keeps it in an optimiser's reach.
    """

    def outward(logs: np.ndarray) -> np.ndarray:
        return shown(np.exp(np.where(np.abs(logs) > -_RAREST, np.copysign(np.inf, logs), logs)))

    row = estimates_with_intervals(evidence, [lambda p: np.arcsinh(log(p))], alpha, "profile")[0]
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        centre, _, *ends = np.sinh(row)
        value, *ends = outward(np.array([centre, *ends])).tolist()
        if not abs(centre) <= -_RAREST:
            se = math.nan
        elif isinstance(evidence, Posterior):  # half the central 68%, which no slope gives
            se = np.ptp(outward(np.array(evidence.interval(log, ONE_SIGMA)))) / 2
        else:
            se = (
                np.ptp(outward(centre + np.array([-_STEP, _STEP])))
                / 2
                / _STEP
                * evidence.standard_error(log)
            )
    lower, upper = np.sort(ends).tolist()
    return value, float(se), lower, upper


def contrast_table(
    evidence: Uncertainty,
    first: RateCurve,
    second: RateCurve,
    level: float,
    bound: Bound,
    alpha: float,
) -> pd.DataFrame:
    """The probability ratio and the change in level, of an event in two climates."""
    event = first.on_record_scale(bound.inward(level))
    second.on_record_scale(bound.inward(level))

    def log_chance(curve: RateCurve, params: np.ndarray) -> Real:
        log_rate = np.minimum(curve.log_rate(params, event), 30)
        return log_rate + np.log(special.exprel(-np.exp(log_rate)))

    def change(params: np.ndarray) -> Real:
        rate = np.exp(np.clip(first.log_rate(params, event), _RAREST, 30))
        here, there = (curve.form.sign * curve.level(params, rate) for curve in (first, second))
        return bound.outward(here) - bound.outward(there)

    ratio = from_log(evidence, lambda p: log_chance(first, p) - log_chance(second, p), alpha)
    if all(evidence.point_estimate(partial(c.rate, level=event)) == 0 for c in (first, second)):
        ratio = math.nan, math.nan, *ratio[2:]
        warn([f"The fit makes {level:g} impossible in both climates, so there is no ratio."])
    elif math.isinf(ratio[3]):
        ratio = ratio[0], math.nan, *ratio[2:]
    rows = {
        "probability_ratio": ratio,
        "level_change": estimates_with_intervals(evidence, [change], alpha, "profile")[0],
    }
    return pd.DataFrame(rows, ["estimate", "se", "lower", "upper"]).T
