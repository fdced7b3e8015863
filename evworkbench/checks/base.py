"""What a check is given, and what it returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evworkbench.formulas import At
from evworkbench.messages import Diagnostic
from evworkbench.models.route import RouteResults
from evworkbench.record import Record
from evworkbench.record.calendar import Calendar
from evworkbench.record.covariate import Covariate
from evworkbench.return_levels.marginal_queries import LevelQueries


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
    has_history : bool
        Whether the record is one of annual maxima that includes historic floods.
    """

    calendar: Calendar
    covariate: Covariate | None = None
    at: At = None
    has_history: bool = False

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
    answer : LevelQueries
        The model average or the classical fit that gives the levels.
    averaged : bool
        Whether the answer is a model average.
    fits : mapping
        The classical fits by route, the main one first. Unless `averaged`, that one is the answer.
        A row of `analyze_many` has only the main one.
    """

    period: float
    answer: LevelQueries
    averaged: bool
    fits: Mapping[str, RouteResults]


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
    """

    statistic: float = math.nan
    pvalue: float = math.nan
    warning: Diagnostic | None = None
    fatal: bool = False
    suspect: Suspect | None = None
    applicable: bool = True


NOT_APPLICABLE = Outcome(applicable=False)
