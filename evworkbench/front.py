"""The main job in one call, and the result that users hold."""

import math
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, Unpack

import numpy as np
import pandas as pd

from evworkbench._types import Numbers, spelled_out
from evworkbench.analysis.pipeline import analyze_record
from evworkbench.analysis.preparing import CROSSING, crosses_zero
from evworkbench.analysis.result import AnalysisResult
from evworkbench.analysis.routes import Fit
from evworkbench.analysis.settings import DEFAULTS, Options, Settings
from evworkbench.analysis.source import Source
from evworkbench.formulas import At
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.messages import warn
from evworkbench.model_file.document import describe
from evworkbench.record import Data, Record
from evworkbench.record.events import asked_years
from evworkbench.record.forms import units_of
from evworkbench.report import sentences
from evworkbench.report.stored import as_dict
from evworkbench.theta.automatic.estimate import AutomaticTheta

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Where: TypeAlias = At | Numbers
Period = Literal["annual", "recurrence"]
Interval = Literal["profile", "wald"]


@spelled_out(**DEFAULTS)
def analyze(data: Data, **options: Unpack[Options]) -> "Analysis":
    """Estimate theta and return levels, with every choice made and recorded.

    Parameters
    ----------
    data : array_like
        A series, or a table whose columns are independent stretches. NaN is a gap. Values at
        irregular dates are taken as separate events.
    per_year : float, optional
        The number of values a year, if the data have no dates.
    years : float, optional
        Take the values as a list of separate events, gathered in so many years.
    duration : int, optional
        Analyse the running mean of so many values: 7 for 7-day low flows from daily ones.
    tail : {"upper", "lower"}
        Whether large or small values are the extremes.
    bound : float or "none", optional
        A limit that the tail cannot pass, such as 0 for low flows. By default zero is taken as one
        if the fit would cross it and the record never does. "none" forbids that.
    periods : float or sequence of float
        The return periods in years that summaries and reports show.
    alpha : float
        0.05 gives 95% intervals.
    answer : {"averaged", "route"}, optional
        "averaged" pools the posteriors of many thresholds, and is the default. "route" answers from
        one classical fit, and is the default once a route or any of its tuning below is named.
        Both classical fits are made either way.
    route : {"auto", "blocks", "threshold"}, optional
        The route of that fit. "auto" takes the one whose options were given, or else annual maxima
        for 20 years or more and a threshold for fewer. Naming a route also fits a record that would
        be refused as far too short, or as wandering like a price.
    threshold_rule : {"evidence", "sqrt"}
        How that route's threshold is chosen. "sqrt" is the rule of release 0.1.
    block_size, blocks, year_start, min_coverage : optional
        As for `BlockMaxima`.
    threshold, quantile, k, clustering : optional
        As for `PeaksOverThreshold`.
    method : {"mle", "penalized", "lmoments"}, optional
        The default is "mle", or "penalized" where that is not regular.
    shape : float, optional
        A value to hold the shape at.
    covariate : Series, path or "time", optional
        What the extremes follow, by year or date: global temperature, say. "time" fits a trend.
    covariate_column : str or int, optional
        Its column, in a file that has several.
    at : float, optional
        The covariate's value for which levels are given. The default is its last in the record.
    proportional : bool
        Whether the covariate scales the extremes, as suits rain and flows, and does not shift them.
    at_year : float, optional
        As ``covariate="time"`` with ``at``, but by default answered from block maxima.
    history : (year, level), optional
        For annual maxima with historic floods among them: since that year, no year without a value
        has passed that level. Those years are fitted as censored.
    units, title : str, optional
        Labels for the report.
    bayes : bool
        Whether the report and `Analysis.to_dict` add the posterior. Needs the ``bayes`` extra.
    seed : int
        The seed of the posterior. Nothing else is random.

    Returns
    -------
    Analysis

    See Also
    --------
    analyze_many, BlockMaxima, PeaksOverThreshold, extremal_index
    """
    settings = Settings.of({"units": units_of(data), **options})
    record = Record.of(data, settings.tail, years=asked_years(settings.years, settings.per_year))
    source = Source.in_memory(data, record)
    if settings.covariate and settings.covariate.file:
        source = replace(source, paths=(Path(settings.covariate.file),))
    elif settings.covariate and settings.covariate.values is not None:
        note = "Save the covariate as covariate.csv too, with any years in an index named 'year'."
        source = replace(source, notes=(*source.notes, note))
    return Analysis(analyze_record(record, settings, source))


class Analysis(Summarised):
    """Theta and return levels of one record, as `analyze` returns them."""

    def __init__(self, result: AnalysisResult) -> None:
        self._result = result

    def __repr__(self) -> str:
        return f"<Analysis of {sentences.gist(self._result)}>"

    @property
    def result(self) -> AnalysisResult:
        """Internal: all that was found."""
        return self._result

    @property
    def theta(self) -> float:
        """The extremal index, or NaN if it cannot be had."""
        return math.nan if self.extremal_index is None else self.extremal_index.theta

    @property
    def extremal_index(self) -> AutomaticTheta | None:
        """The result of ``extremal_index(data)``, or None if theta cannot be had."""
        return self._result.extremal_index

    @property
    def route(self) -> str:
        """The route of the classical fit: "blocks" or "threshold"."""
        return self._result.route

    @property
    def fit(self) -> Fit:
        """The classical fit. With ``answer="route"`` the levels are its own."""
        return self._result.fits[self.route]

    @property
    def fits(self) -> dict[str, Fit]:
        """The fit of each route that could be fitted, by name."""
        return dict(self._result.fits)

    @property
    def answer(self) -> str:
        """What `return_levels` and its kin answer from: "averaged" or "route"."""
        return self._result.choices["answer"].value

    @property
    def models(self) -> pd.DataFrame:
        """A row for each model in the answer.

        The columns are model, threshold, the number of extremes fitted, weight, and the level of
        the longest period with its se, lower and upper.
        """
        return self._result.models.copy()

    @property
    def today(self) -> "Analysis | None":
        """If the record has a trend that was not fitted, the analysis of its last year with it."""
        return Analysis(self._result.today) if self._result.today else None

    @property
    def choices(self) -> pd.DataFrame:
        """Each choice that was made: its value and its reason."""
        return sentences.choice_table(self._result)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The doubts that should change a decision, as sentences."""
        return self._result.warnings

    @property
    def notes(self) -> tuple[str, ...]:
        """What was made of the data, and doubts about parts that the answer does not use."""
        return self._result.notes

    def return_levels(
        self,
        periods: Numbers | None = None,
        *,
        alpha: float | None = None,
        method: Interval = "profile",
        at: Where = None,
        period: Period = "annual",
    ) -> pd.DataFrame:
        """The levels that the year's extreme passes with probability 1 / period.

        Parameters
        ----------
        periods : float or sequence of float, optional
            In years. The default is the analysis's own.
        alpha : float, optional
            0.05 gives 95% intervals. The default is the analysis's own.
        method : {"profile", "wald"}
            The kind of interval. For an average, "profile" gives the posterior's equal tails.
        at : float or mapping, optional
            Another value of the covariate than the analysis's own: 2050, or ``{"time": 2050}``.
        period : {"annual", "recurrence"}
            With "recurrence", a level is passed once in its period on average, which may be short.

        Returns
        -------
        DataFrame
            Indexed by period, with the columns level, se, lower and upper.
        """
        result = self._result
        periods = result.settings.periods if periods is None else periods
        table = result.answer.return_levels(
            periods, method=method, period=period, **self._asked(alpha, at)
        )
        if result.settings.bound is None and crosses_zero(result.input_record, table):
            warn({CROSSING} - {*result.warnings})
        return table

    def predictive_levels(self, periods: Numbers | None = None, *, at: Where = None) -> pd.Series:
        """The levels to design to, which are passed in a year with probability 1 / period.

        Those of `return_levels` are best estimates. Being uncertain, they are passed more often
        than they say. These count that uncertainty in. The arguments are those of `return_levels`.
        """
        periods = self._result.settings.periods if periods is None else periods
        return self._result.answer.predictive_levels(periods, at=self._asked(None, at)["at"])

    def marginal_quantiles(
        self,
        probabilities: Numbers,
        *,
        alpha: float | None = None,
        method: Interval = "profile",
        at: Where = None,
        theta: Literal["constant", "by_level"] | None = None,
    ) -> pd.DataFrame:
        """The levels that one observation exceeds with the given probabilities.

        The averaged answer lets theta change with the level, and a route holds it constant, unless
        `theta` says otherwise. The other arguments and the columns are those of `return_levels`.
        """
        asked = self._asked(alpha, at)
        return self._result.answer.marginal_quantiles(
            probabilities, method=method, theta=theta, **asked
        )

    def expected_shortfall(
        self,
        probabilities: Numbers,
        *,
        alpha: float | None = None,
        method: Interval = "profile",
        at: At = None,
        theta: Literal["constant", "by_level"] | None = None,
    ) -> pd.DataFrame:
        """The mean of the observations beyond each marginal quantile, in the same columns."""
        asked = self._asked(alpha, at)
        return self._result.answer.expected_shortfall(
            probabilities, method=method, theta=theta, **asked
        )

    def return_period(
        self,
        levels: Numbers,
        *,
        alpha: float | None = None,
        at: Where = None,
        period: Period = "annual",
    ) -> pd.DataFrame:
        """The return period of each level, in the columns period, se, lower and upper.

        The other arguments are those of `return_levels`.
        """
        return self._result.answer.return_period(levels, period=period, **self._asked(alpha, at))

    def exceedance_risk(
        self,
        levels: Numbers,
        years: float | None = None,
        *,
        alpha: float | None = None,
        at: Where = None,
    ) -> pd.DataFrame:
        """The chance that each level is exceeded within a design life of ``years``.

        A trend in time is followed from ``at``. For another covariate, give ``at`` a value for each
        year. The columns are probability, se, lower and upper.
        """
        return self._result.answer.exceedance_risk(levels, years, **self._asked(alpha, at))

    def design_levels(
        self,
        risks: Numbers,
        years: float | None = None,
        *,
        alpha: float | None = None,
        at: Where = None,
    ) -> pd.DataFrame:
        """The levels that have these chances of being exceeded: `exceedance_risk`, inverted."""
        return self._result.answer.design_levels(risks, years, **self._asked(alpha, at))

    def contrast(
        self, level: float, *, versus: Where, at: Where = None, alpha: float | None = None
    ) -> pd.DataFrame:
        """How an event differs between two values of the covariate, with intervals.

        probability_ratio is its yearly chance ``at``, over that ``versus``. level_change is its
        level, less the level that is as rare in the second climate.
        """
        other = self._asked(alpha, versus)["at"]
        return self._result.answer.contrast(level, versus=other, **self._asked(alpha, at))

    def plot_contrast(
        self,
        level: float | None = None,
        *,
        versus: Where,
        at: Where = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Plot the return levels of two climates with their bands, and an event's level."""
        other = self._asked(None, versus)["at"]
        return self._result.answer.plot_contrast(
            level, versus=other, ax=ax, **self._asked(None, at)
        )

    def plot_return_levels(
        self, *, alpha: float | None = None, at: Where = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Plot the return level against the period, with its band and the data."""
        return self._result.answer.plot_return_levels(ax=ax, **self._asked(alpha, at))

    def plot_models(self, *, ax: "Axes | None" = None) -> "Axes":
        """Plot each model's level and weight, for the longest period, with their average."""
        from evworkbench.plots.models import plot_models

        return plot_models(self._result.models, self._result.levels, self._result.record.name, ax)

    def summary(self) -> Summary:
        """Theta, the return levels, the choices and the warnings."""
        return sentences.summary(self._result)

    def model_file(self) -> str:
        """The model file (TOML) that reproduces this analysis."""
        return describe(self._result)

    def to_dict(self) -> dict[str, Any]:
        """The results as plain values, fit for strict JSON: what is not finite is None."""
        return as_dict(self._result)

    def report(self, path: str | PathLike[str]) -> Path:
        """Write the report, one HTML file that needs no network, and return its path."""
        from evworkbench.report.page import write

        write(self._result, path)
        return Path(path)

    def _asked(self, alpha: float | None, at: Where) -> dict[str, Any]:
        own = self._result.settings
        if own.covariate:
            at = own.covariate.by_name(at)
        if own.covariate and not (at is None or isinstance(at, Mapping | pd.DataFrame)):
            named = isinstance(at, pd.Series) and own.covariate.name in at.index
            at = at if named else {own.covariate.name: np.asarray(at).tolist()}
        return {"alpha": own.alpha if alpha is None else alpha, "at": own.at if at is None else at}
