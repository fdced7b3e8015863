"""What a check is given, and what it returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from evworkbench.averaging.average import Average
from evworkbench.formulas import At
from evworkbench.messages import Diagnostic
from evworkbench.models.fitted_levels import FittedSeriesLevels
from evworkbench.models.route import RouteResults
from evworkbench.record import Record
from evworkbench.record.calendar import Calendar
from evworkbench.record.covariate import Covariate


@dataclass(frozen=True, eq=False)
class RecordCase:
    """A record, and what the analysis was asked to do with it.

    Attributes
    ----------
    calendar : Calendar
        The record and its years.
    covariate : Covariate or None
        The covariate that is fitted, if any.
    at : mapping or None
        The value of the covariate at which levels are given, under its name.
    history : (year, level) or None
        For annual maxima with historic floods, since when every one beyond that level is known.
    bound : float or None
        The limit that the tail cannot cross, in the data's units, if one is known before any fit.
    """

    calendar: Calendar
    covariate: Covariate | None = None
    at: At = None
    history: tuple[int, float] | None = None
    bound: float | None = None

    @property
    def record(self) -> Record:
        """The record, whose values are on the model scale."""
        return self.calendar.record

    @property
    def per_year(self) -> float:
        """The number of values per year."""
        return self.record.per_year(self.calendar.given_per_year)

    @property
    def years(self) -> float:
        """The length of the record in years, without its gaps."""
        return self.record.n / self.per_year


@dataclass(frozen=True, eq=False, kw_only=True)
class AnswerCase(RecordCase):
    """The record as it was fitted, after any duration and bound, with its answer.

    Attributes
    ----------
    period : float
        The longest return period that was asked for.
    answer : Average or a fit
        The model average or the classical fit that gives the levels.
    averaged : bool
        Whether the answer is a model average.
    fits : mapping
        The classical fits by route, the main one first. Unless `averaged`, that one is the answer.
        A row of `analyze_many` has only the main one.
    detrended : Calendar
        The record as it would have been with any covariate at its mean, by the answer's own slope.
    detrended_at : mapping or None
        That mean, under the covariate's name.
    levels, detrended_levels : DataFrame
        The answer's return levels in the data's units, by ascending period, at `at` and at that
        mean. Without a covariate they are the same.
    """

    period: float
    answer: Average | FittedSeriesLevels
    averaged: bool
    fits: Mapping[str, RouteResults]
    detrended: Calendar
    detrended_at: Mapping[str, float] | None
    levels: pd.DataFrame
    detrended_levels: pd.DataFrame

    @property
    def covariate_phrase(self) -> str:
        """The words that say where `detrended_levels` are evaluated, if there is a covariate."""
        return "" if self.covariate is None else f" at the mean of {self.covariate.name}"


class Suspect(NamedTuple):
    """Values that may not belong to the record.

    Nothing is dropped, since only the user can tell an error from a real event. The analysis is
    repeated without these values, and the warning is followed by the result and then the advice.

    Attributes
    ----------
    mask : ndarray of bool
        Which of the record's values are suspect.
    advice : str
        What the user can do about them.
    """

    mask: np.ndarray
    advice: str


@dataclass(frozen=True, eq=False)
class Outcome:
    """The outcome of one check of one record.

    Attributes
    ----------
    statistic, pvalue : float
        The statistic that the registry describes, and its p-value. NaN where there is none.
    warning : Diagnostic or None
        The warning if the check failed, and None if it passed.
    fatal : bool
        Whether a failed precondition refuses the record, unless the user names a route.
    suspect : Suspect or None
        The values that caused the failure, if the check can point to some.
    applicable : bool
        False if the check does not apply to this record, or the record is too short for it.
    note : Diagnostic or None
        What is worth knowing about a check that passed.
    """

    statistic: float = math.nan
    pvalue: float = math.nan
    warning: Diagnostic | None = None
    fatal: bool = False
    suspect: Suspect | None = None
    applicable: bool = True
    note: Diagnostic | None = None

    @property
    def label(self) -> str:
        """The outcome in words: "passed", "warning" or "not applicable"."""
        if not self.applicable:
            return "not applicable"
        return "passed" if self.warning is None else "warning"


NOT_APPLICABLE = Outcome(applicable=False)
