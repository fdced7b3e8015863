"""The covariates in each year of a design life, over which a risk accumulates."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.formulas import At, Rows, is_point
from evworkbench.messages import Diagnostic, issue
from evworkbench.record.stamps import Stamps
from evworkbench.tails.form import TailForm

# A covariate whose correlation with the order of the record exceeds this is taken to have a trend.
TRENDING_CORRELATION = 0.5


class DesignLife(NamedTuple):
    """The length of a design life, and covariates at which the curve gives its mean annual rate."""

    years: float
    covariates: At | Rows


def design_life(form: TailForm, years: float | None, at: At) -> DesignLife:
    """Interpret the arguments ``years`` and ``at`` of ``exceedance_risk`` and ``design_levels``."""
    path = _given_path(form, at)  # A path is a table of covariates with a row for each year.
    if years is not None:
        years = _checks.positive("years", years)
    elif path is not None:
        years = len(path)
    else:
        raise InputError("Give the design life: years=50, or at= a table with a row for each year.")

    n_rows = math.ceil(years)
    if path is None and is_point(at) and n_rows > 1:
        path = _continued_path(form, at, n_rows)
    if path is None:
        return DesignLife(years, at)
    if len(path) != n_rows:
        raise InputError(
            f"at has {len(path)} rows for a design life of {years:g} years. Give one row for each."
        )
    year_lengths = np.minimum(years - np.arange(n_rows), 1)  # The last year may be a fraction.
    return DesignLife(years, Rows(path.reset_index(drop=True), year_lengths / years))


def _given_path(form: TailForm, at: At) -> pd.DataFrame | None:
    """Return the table of covariates by year that the user gave, or None if ``at`` is not one.

    If the table is indexed by year or date, that index supplies the covariate ``time``.
    """
    if at is None or isinstance(at, str):
        return None
    # A Series may map the names of covariates to values, or be the values of one covariate.
    is_one_covariate = (
        isinstance(at, pd.Series) and at.name in form.variables and at.name not in at.index
    )
    if is_point(at) and not is_one_covariate:
        return None
    try:
        path = pd.DataFrame(at)
    except ValueError:
        raise InputError("at must be a table, or a dict of equally long columns.") from None
    stamps = None if "time" in path else Stamps.of(path.index)
    if stamps is None:
        return path
    return path.assign(time=stamps.years)


def _continued_path(
    form: TailForm, start: Mapping[str, object], n_years: int
) -> pd.DataFrame | None:
    """Advance the time covariates from a first year, and hold the others constant.

    Returns None if the fit has no time covariate.
    """
    if form.covariates is None:
        return None
    advancing = {}
    for name, fitted_values in form.covariates.items():
        if name not in start:
            continue
        if _counts_years(name, fitted_values):
            advancing[name] = _checks.number(name, start[name]) + np.arange(n_years)
        elif _has_trend(fitted_values):
            text = (
                f"{name} changed along the record, but is held at {start[name]} for all {n_years} "
                "years. If it will go on changing, give at= a table with a row for each year."
            )
            issue([Diagnostic("covariate_held", text)])
    if not advancing:
        return None
    return pd.DataFrame(dict(start) | advancing)


def _counts_years(name: str, values: pd.Series) -> bool:
    """Whether a covariate is named as a time, and holds calendar years or steps of one."""
    if name.lower() not in ("time", "year"):
        return False
    distinct = np.unique(values)
    in_steps_of_one = distinct.size <= 1000 and np.median(np.diff(distinct)) == 1
    calendar_years = distinct[0] >= 1000 and distinct[-1] <= 3000
    return bool(in_steps_of_one or calendar_years)


def _has_trend(values: pd.Series) -> bool:
    correlation = np.corrcoef(values, np.arange(values.size))[0, 1]
    return bool(abs(correlation) > TRENDING_CORRELATION)
