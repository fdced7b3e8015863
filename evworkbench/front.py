"""The automatic analysis in one call, and the result that users hold."""

import math
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import pandas as pd

from evworkbench._types import Numbers, spelled_out
from evworkbench.analysis.bound import CROSSES_ZERO, crosses_zero
from evworkbench.analysis.choices import Fit
from evworkbench.analysis.comparison import StandardFit
from evworkbench.analysis.pipeline import analyze_record
from evworkbench.analysis.result import AnalysisResult
from evworkbench.analysis.settings import DEFAULTS, Options, Settings
from evworkbench.analysis.source import Source
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.messages import Diagnostic, entry_point, issue
from evworkbench.model_file.document import describe
from evworkbench.record import Data, Record
from evworkbench.record.columns import check_columns
from evworkbench.record.events import asked_years
from evworkbench.record.forms import units_of
from evworkbench.report.comparison import plot_with_comparisons
from evworkbench.report.stored import as_dict
from evworkbench.report.summary import choice_table, one_line, summarize
from evworkbench.return_levels.level_model import Covariates, LevelModel, QueryDefaults
from evworkbench.return_levels.marginal_queries import LevelQueries
from evworkbench.return_levels.panels import return_level_panel
from evworkbench.theta.automatic.estimate import AutomaticTheta

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@spelled_out(**DEFAULTS)
@entry_point
def analyze(data: Data, **options: Unpack[Options]) -> "Analysis":
    """Estimate the extremal index and return levels, with every choice made and recorded.

    The record is checked, and its return levels are estimated by a Bayesian model average over
    thresholds. The two classical *routes*, block maxima and peaks over a threshold, are fitted
    beside it. The model that gives the levels is called the *answer*.

    Parameters
    ----------
    data : array_like
        A series, or a table whose columns are independent stretches of one. NaN is a gap. Values at
        irregular dates are taken as separate events.
    per_year : float, optional
        The number of values per year, if the data have no dates.
    years : float, optional
        Take the values as a list of separate events, observed over this many years.
    duration : int, str or timedelta, optional
        Analyse a running statistic over this many values, or over a length of time such as "6h",
        "7D" or "3 months", which the time step must divide. No window spans a gap. Levels,
        thresholds and bounds are then those of the statistic.
    statistic : {"mean", "sum", "sustained"}, default "mean"
        The statistic over the duration. A sustained level is one that the series stays at or above
        throughout, as in a heat wave, or for the lower tail at or below, as in a drought.
    tail : {"upper", "lower"}, default "upper"
        Whether large or small values are the extremes.
    bound : float or "none", optional
        A limit that the tail cannot cross, such as 0 for low flows. By default, zero is taken as a
        bound if the fit would cross it and the record never does. "none" prevents that.
    periods : float or sequence of float, default (2, 10, 50, 100)
        The return periods in years that summaries and reports show. A default period that is too
        short for the model is left out, with a note.
    alpha : float, default 0.05
        The intervals have the level 1 - alpha.
    answer : {"averaged", "route"}, optional
        "averaged", the default, takes the levels from the model average. "route" takes them from
        one classical fit, and becomes the default once a route or any of its tuning is named. Both
        classical fits are made in either case.
    route : {"auto", "blocks", "threshold"}, optional
        The route of the main classical fit. "auto" takes the one whose options were given, or else
        annual maxima for 20 years or more and a threshold for fewer. Naming a route also fits a
        record that would be refused as far too short, or as a random walk.
    threshold_rule : {"evidence", "sqrt"}, default "evidence"
        How the threshold route chooses its threshold: by the marginal likelihoods of the candidate
        thresholds, or by the rule of release 0.1.
    block_size, blocks, year_start, min_coverage : optional
        The tuning of the block-maxima route, as for `BlockMaxima`.
    threshold, quantile, k, clustering : optional
        The tuning of the threshold route, as for `PeaksOverThreshold`.
    method : {"mle", "penalized", "lmoments"}, optional
        The method of the classical fits. The default is "mle", or "penalized" where maximum
        likelihood is not regular.
    shape : float, optional
        A value at which to fix the shape parameter.
    covariate : Series, path or "time", optional
        A variable that the extremes depend on, by year or by date, such as global temperature.
        "time" fits a linear trend.
    covariate_column : str or int, optional
        The covariate's column, in a file that has several.
    at : float or "climatology", optional
        The value of the covariate at which levels are given, or "climatology" to average the
        distribution of the annual maximum over its observed values. The default is its last value
        in the record if it has a trend, and otherwise "climatology".
    proportional : bool, default False
        If true, the covariate scales the extremes, as suits rain and flows. Otherwise it shifts
        them.
    at_year : float, optional
        The same as ``covariate="time"`` with ``at``, but by default answered from block maxima.
    history : (year, level), optional
        For annual maxima that include historical floods: since that year, no year without a value
        has exceeded that level. Those years are fitted as censored.
    compare : str or sequence of str, optional
        Standard frequency analyses of the annual maxima to show beside the answer, which they never
        change: "b17c" for `Bulletin17C`, or distributions of `AnnualMaxima` such as "glo".
    units, title : str, optional
        Labels for the report.
    bayes : bool, default False
        Whether the report and `Analysis.to_dict` add a posterior sampled by PyMC. This needs the
        ``bayes`` extra.
    seed : int, default 0
        The seed of that posterior. Nothing else is random.

    Returns
    -------
    Analysis
        The estimates, with methods for return levels, risks, plots and a report.

    Raises
    ------
    InputError
        If the data or an option cannot be used.
    FitError
        If the arguments are valid, but no model can be fitted to the record.

    Warns
    -----
    FitWarning
        For each entry of `Analysis.warnings`.

    See Also
    --------
    analyze_many : The same analysis for each column of a table or each cell of a grid.
    BlockMaxima, PeaksOverThreshold : The classical models, with your own tuning.
    extremal_index : The extremal index alone.

    References
    ----------
    Coles, S. (2001). *An Introduction to Statistical Modeling of Extreme Values*. Springer.

    Examples
    --------
    >>> import evworkbench as ev
    >>> analysis = ev.analyze(ev.datasets.rain())
    >>> analysis.answer
    'averaged'
    >>> analysis.return_levels([10, 100])["level"].round().tolist()
    [65.0, 98.0]

    Naming a route or its tuning gives the levels of that classical fit:

    >>> classical = ev.analyze(ev.datasets.rain(), threshold=30)
    >>> classical.answer, classical.route
    ('route', 'threshold')
    """
    settings = Settings.of({"units": units_of(data), **options})
    years = asked_years(settings.years, settings.per_year)
    record = Record.of(data, settings.tail, years=years)
    record = check_columns(data, record, settings.per_year)
    source = Source.in_memory(data, record, settings.covariate)
    return Analysis(analyze_record(record, settings, source))


class Analysis(LevelQueries, Summarised):
    """The extremal index and the return levels of one record, as `analyze` returns them.

    The methods about levels, periods and risks use the analysis's answer. Their ``periods``,
    ``alpha`` and ``at`` default to those of the analysis.

    Parameters
    ----------
    result : AnalysisResult
        The internal result. Call `analyze` instead of this constructor.

    Examples
    --------
    >>> import evworkbench as ev
    >>> analysis = ev.analyze(ev.datasets.portpirie(), periods=[10, 100])
    >>> analysis.return_levels()["level"].round(1).tolist()
    [4.3, 4.7]
    >>> analysis.choices.loc["route", "reason"]
    'The series is annual maxima.'
    >>> analysis.params["estimate"].round(1).tolist()[:2]
    [3.9, 0.2]
    >>> analysis.checks.loc["goodness_of_fit", "outcome"]
    'passed'
    >>> analysis.warnings
    ()
    """

    def __init__(self, result: AnalysisResult) -> None:
        self._result = result

    def __repr__(self) -> str:
        return f"<Analysis of {one_line(self._result)}>"

    @property
    def result(self) -> AnalysisResult:
        """Internal: the result that the report and the model file read."""
        return self._result

    @property
    def level_model(self) -> LevelModel:
        """Internal: the answer's model of the levels, with the analysis's own defaults."""
        settings = self._result.settings
        defaults = QueryDefaults(settings.periods, settings.alpha, settings.at, settings.covariate)
        return replace(self._result.answer.level_model, defaults=defaults)

    @property
    def theta(self) -> float:
        """The extremal index, or NaN if the record does not allow an estimate."""
        return math.nan if self.extremal_index is None else self.extremal_index.theta

    @property
    def extremal_index(self) -> AutomaticTheta | None:
        """The result of ``extremal_index(data)``, or None if there is no estimate."""
        return self._result.extremal_index

    @property
    def route(self) -> str:
        """The route of the main classical fit, "blocks" or "threshold"."""
        return self._result.route

    @property
    def fit(self) -> Fit:
        """The main classical fit. If `answer` is "route", it gives the levels."""
        return self._result.fits[self.route]

    @property
    def fits(self) -> dict[str, Fit]:
        """The fit of each route that could be fitted, by the name of the route."""
        return dict(self._result.fits)

    @property
    def answer(self) -> str:
        """Where the levels come from: "averaged" for the model average, or "route" for `fit`."""
        return self._result.choices["answer"].value

    @property
    def models(self) -> pd.DataFrame:
        """A table with a row for each model in the answer.

        The columns are model, threshold, extremes (the number that were fitted) and weight, and
        then level, se, lower and upper for the longest return period.
        """
        return self._result.models.copy()

    @property
    def comparisons(self) -> dict[str, StandardFit]:
        """The fit of each standard analysis in ``compare`` that could be fitted, by its name."""
        comparisons = self._result.comparisons
        return {name: each.fit for name, each in comparisons.items() if each.fit is not None}

    @property
    def params(self) -> pd.DataFrame:
        """The parameters of the GEV for the annual maximum that the answer implies.

        The rows are loc, scale and shape, and the columns estimate, se, lower and upper. With a
        covariate they hold at ``at``, or at its mean for a climatology. They are then followed by
        the slope there of the location, such as "loc:time", and of the scale if the effect is
        proportional. A fixed shape has no error.

        For a lower tail they describe the annual minimum: its negative is GEV with the location
        ``-loc``. With a bound they describe the logarithm of the distance from it, as the summary
        says. For a model average each estimate is a posterior median, so together they give nearly,
        but not exactly, the levels of `return_levels`.
        """
        return self._result.params.copy()

    @property
    def checks(self) -> pd.DataFrame:
        """A table with a row for each check of the record and of the answer.

        The columns are test (what was tested, and by which statistic), statistic, pvalue and
        outcome ("passed", "warning" or "not applicable"). A number that a check does not have is
        NaN. Each check with the outcome "warning" has its message in `warnings`.
        """
        return self._result.check_table

    @property
    def today(self) -> "Analysis | None":
        """The analysis of the last year with a trend, if the record has one that was not fitted."""
        if self._result.today is None:
            return None
        return Analysis(self._result.today)

    @property
    def choices(self) -> pd.DataFrame:
        """A table with a row for each choice that was made, and the columns value and reason."""
        return choice_table(self._result)

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """The messages that should affect a decision. Each is a string with a ``code``."""
        return self._result.warnings

    @property
    def notes(self) -> tuple[Diagnostic, ...]:
        """How the data were interpreted, and messages about fits that the answer does not use."""
        return self._result.notes

    def return_levels(
        self,
        periods: Numbers | None = None,
        *,
        alpha: float | None = None,
        method: str = "profile",
        at: Covariates = None,
        period: str = "annual",
    ) -> pd.DataFrame:
        table = super().return_levels(periods, alpha=alpha, method=method, at=at, period=period)
        # The bound was decided from the analysis's own periods. A longer one may still cross zero.
        result = self._result
        is_undecided = result.settings.bound is None and CROSSES_ZERO not in result.warnings
        if is_undecided and crosses_zero(result.input_record, table):
            issue([CROSSES_ZERO])
        return table

    return_levels.__doc__ = LevelQueries.return_levels.__doc__

    @entry_point
    def plot_return_levels(
        self, *, alpha: float | None = None, at: Covariates = None, ax: "Axes | None" = None
    ) -> "Axes":
        model = self.level_model
        covariates = model.covariates_or_default(at)
        panel = return_level_panel(model, model.alpha_or_default(alpha), covariates)
        return plot_with_comparisons(self._result, panel, ax)

    plot_return_levels.__doc__ = LevelQueries.plot_return_levels.__doc__

    def plot_models(self, *, ax: "Axes | None" = None) -> "Axes":
        """Plot each model's weight and its level for the longest period, with their average.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from evworkbench.plots.models import plot_models

        result = self._result
        return plot_models(result.models, result.levels, result.record.name, ax)

    def summary(self) -> Summary:
        """Summarise theta, the return levels, the parameters, the choices and the warnings.

        Returns
        -------
        Summary
            It prints as text, and shows as a table in a notebook.
        """
        return summarize(self._result)

    def model_file(self) -> str:
        """Describe the analysis as a model file, from which the command can repeat it.

        Returns
        -------
        str
            The text of the file, in TOML.
        """
        return describe(self._result)

    def to_dict(self) -> dict[str, Any]:
        """Convert the results to plain values that strict JSON can hold.

        Returns
        -------
        dict
            The layout that ``--json`` prints. A number that is not finite is None.
        """
        return as_dict(self._result)

    def report(self, path: str | PathLike[str]) -> Path:
        """Write the report, as one HTML file that needs no network.

        Parameters
        ----------
        path : str or path-like
            The file to write.

        Returns
        -------
        pathlib.Path
            The path of the file.
        """
        from evworkbench.report.levels import write_report

        write_report(self._result, path)
        return Path(path)
