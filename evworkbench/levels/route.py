"""What the two routes to return levels share."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench.errors import warn
from evworkbench.inference.intervals import LikelihoodInference
from evworkbench.inference.profile import Function
from evworkbench.inference.summary import Summary
from evworkbench.record import Record
from evworkbench.tails.return_levels import At, ReturnLevels, level_table, numbers
from evworkbench.tails.trend import trend_warnings


class Route:
    """A record, and how many of its values make a year."""

    _title: str

    def __init__(self, data: Any, per_year: float | None, tail: str) -> None:
        self._record = Record.of(data, tail)
        self._given = None if per_year is None else self._record.per_year(per_year)

    @property
    def per_year(self) -> float:
        """The number of values in a year, or for a seasonal record in one year's season."""
        return self._record.per_year(self._given)

    @property
    def _timed(self) -> bool:
        return self._given is not None or self._record.timeline is not None

    def _years(self) -> np.ndarray | None:
        """The year of each value as 0, 1, 2, ..., if that can be known."""
        record = self._record
        if record.stamps is not None and record.timeline is not None:
            year = (record.stamps.months - record.timeline.first_month + 1) // 12
        elif self._timed:
            year = (record.slots - record.spans[record.stretch, 0]) // self.per_year
        else:
            return None
        return np.append(0, np.cumsum((np.diff(year) != 0) | (np.diff(record.column) != 0)))

    def _doubts(self, stationary: bool) -> list[str]:
        """Doubts about the record. For a stationary fit they include any trend."""
        record, doubts = self._record, []
        if self._given and record.timeline and abs(self._given / record.per_year() - 1) > 0.05:
            doubts.append(
                f"per_year={self._given:g} was given, but the time stamps show "
                f"{record.per_year():.4g} values a year. Leave it out to use theirs."
            )
        line = record.timeline
        if record.stamps and line and line.per_year >= 12 and record.n >= 5 * line.per_year:
            counts = np.bincount(record.stamps.months % 12, minlength=12)
            whole = line.days_by_month >= 28
            cover = counts[whole] / line.days_by_month[whole]
            if cover.size and cover.min() < 0.7 * cover.max():
                doubts.append(
                    f"Some months are observed only {cover.min() / cover.max():.0%} as often as "
                    "others, which biases the levels if extremes have a season. Keep the well "
                    "observed months (select_months, --months), or the complete years."
                )
        if stationary:
            parts = self._years()
            if parts is None or parts[-1] < 9:
                parts = np.arange(record.n) * min(20, record.n) // record.n
            sizes = np.bincount(parts)
            maxima = np.maximum.reduceat(record.values, np.cumsum(sizes) - sizes)
            doubts += trend_warnings(maxima[sizes >= 0.8 * np.median(sizes)])
        return doubts


class RouteResults(ReturnLevels, LikelihoodInference):
    """A tail and theta, fitted together.

    Attributes
    ----------
    params, bse : the estimates, named in ``summary_frame()``, and their standard errors.
    warnings : the doubts about this fit and its parts, as sentences.
    """

    def __init__(
        self,
        model: Route,
        names: list[str],
        params: np.ndarray,
        cov: np.ndarray,
        bounds: np.ndarray,
        warnings: Iterable[str],
    ) -> None:
        params.flags.writeable = cov.flags.writeable = False
        self.model, self.params, self.bse = model, params, np.sqrt(cov.diagonal())
        self._names, self._cov, self._bounds = names, cov, bounds
        self.warnings = warn(warnings)

    @property
    def theta(self) -> float:
        """The extremal index, or NaN where this fit has none."""
        return float(self.params[-1]) if "theta" in self._names else math.nan

    def cov_params(self) -> np.ndarray:
        """The covariance of ``params``."""
        return self._cov

    def marginal_quantiles(
        self, probabilities: Any, *, alpha: float = 0.05, method: str = "profile", at: At = None
    ) -> pd.DataFrame:
        """The levels that one observation exceeds with the given probabilities.

        The other arguments and the columns are those of ``return_levels``.
        """
        listed = [
            _checks.probability("probability", p) for p in numbers("probability", probabilities)
        ]
        levels = [self._marginal(p, at) for p in listed]
        index = pd.Index(listed, name="probability")
        table = level_table(self._profile(), levels, index, alpha, method)
        if at is None:
            warn(self._contradictions(table))
        return table

    def summary(self, alpha: float = 0.05) -> Summary:
        """What was fitted, the estimates with profile intervals, and any warnings."""
        model = self.model
        facts = model._record.facts | ({"Values a year": model.per_year} if model._timed else {})
        notes = [f"Intervals: {100 * (1 - alpha):g}%, from the profile likelihood."]
        notes += [*model._record.notes, *self._notes()]
        table = self.summary_frame(alpha)
        return Summary(model._title, facts | self._facts(), table, self.warnings, notes)

    def _contradictions(self, table: pd.DataFrame) -> list[str]:
        """Quantiles that the record shows well, and that lie outside their fitted interval."""
        record, doubts = self.model._record, []
        for p, row in table[table.index * record.n >= 20].iterrows():
            seen = record.sign * np.quantile(record.values, 1 - p)
            if seen < row["lower"] or seen > row["upper"]:
                doubts.append(
                    f"The record's own quantile at probability {p:g} is {seen:.4g}, outside the "
                    "fitted interval. Theta or the tail probably changes with the level: prefer "
                    "the record's own, and use longer blocks or a higher threshold beyond it."
                )
        return doubts

    def _notes(self) -> list[str]:
        return []

    def _marginal(self, probability: float, at: At) -> Function:
        """The marginal quantile, in the data's sign, as a function of ``params``."""
        raise NotImplementedError
