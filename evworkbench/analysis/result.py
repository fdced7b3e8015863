"""The result of an analysis, as the report, the model file and the rows of a grid read it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from evworkbench.analysis.choices import Choice, Fit
from evworkbench.analysis.comparison import Comparison
from evworkbench.analysis.duration import level_units
from evworkbench.analysis.parameters import parameter_table
from evworkbench.analysis.periods import split_periods
from evworkbench.analysis.settings import ROUTES, Settings
from evworkbench.analysis.source import Source
from evworkbench.averaging.average import Average, Model
from evworkbench.checks.base import Outcome
from evworkbench.checks.registry import CHECKS
from evworkbench.errors import FitError
from evworkbench.messages import Diagnostic, entry_point
from evworkbench.models.block_results import BlockMaximaResults
from evworkbench.models.threshold_results import ThresholdResults
from evworkbench.record import Record
from evworkbench.record.durations import Duration
from evworkbench.tails.goodness import FitTest
from evworkbench.theta.automatic.estimate import AutomaticTheta


class PosteriorTables(NamedTuple):
    """The tables of a sampled posterior, and the warnings about its sampling."""

    levels: pd.DataFrame
    parameters: pd.DataFrame
    predictive: pd.Series
    warnings: tuple[Diagnostic, ...]


@dataclass(frozen=True, eq=False)
class AnalysisResult:
    """The analysis of one record. What is slow to compute is computed once, when first read.

    Attributes
    ----------
    input_record, record : Record
        The record as it was given, and as it was fitted after any duration and bound.
    settings : Settings
        The options, with the periods and the value of the covariate that the levels are for.
    source : Source
        Where the data came from.
    extremal_index : AutomaticTheta or None
        The estimate of theta, if the record allows one.
    average : Average or None
        The model average, which is the answer if there is one.
    levels : DataFrame
        The return levels of the answer, for the periods of the settings.
    route : str
        The key in `fits` of the main classical fit, which is the answer otherwise.
    fits, failures : dict
        By route, its fit or the reason why there is none.
    choices : dict
        Each value that was used, with its reason.
    checks : dict
        The outcome of each check, whether or not it warned, by its name in the registry.
    warnings : tuple of Diagnostic
        What should affect a decision.
    stage_notes : tuple of Diagnostic
        The notes that the stages left. `notes` has all of them.
    comparisons : dict
        The standard frequency analyses that were asked for, by name.
    today : AnalysisResult or None
        If the record has a trend that was not asked for, the analysis of its last year with it.
    """

    input_record: Record
    record: Record
    settings: Settings
    source: Source
    extremal_index: AutomaticTheta | None
    average: Average | None
    levels: pd.DataFrame
    route: str
    fits: dict[str, Fit]
    failures: dict[str, str]
    choices: dict[str, Choice]
    checks: dict[str, Outcome]
    warnings: tuple[Diagnostic, ...]
    stage_notes: tuple[Diagnostic, ...]
    comparisons: dict[str, Comparison]
    today: "AnalysisResult | None" = None

    @property
    def answer(self) -> Average | Fit:
        """The model that the levels, periods and risks come from."""
        if self.average is not None:
            return self.average
        return self.fits[self.route]

    @property
    def units(self) -> str | None:
        """The units of the levels, which differ from the data's for the sum of a rate."""
        step = Duration.of_steps(1, self.input_record)
        return level_units(self.settings, step.seconds)

    @property
    def block_fit(self) -> BlockMaximaResults | None:
        """The block-maxima fit, if there is one."""
        fit = self.fits.get("blocks")
        return fit if isinstance(fit, BlockMaximaResults) else None

    @property
    def threshold_fit(self) -> ThresholdResults | None:
        """The stationary threshold fit. With a covariate that route is a point process instead."""
        fit = self.fits.get("threshold")
        return fit if isinstance(fit, ThresholdResults) else None

    @property
    def per_year(self) -> float:
        """The number of values per year."""
        return self.record.per_year(self.settings.per_year)

    @property
    def data_notes(self) -> list[Diagnostic]:
        """How the data were interpreted, and what was done to them."""
        block_notes = () if self.block_fit is None else self.block_fit.notes
        return [*self.source.notes, *self.record.notes, *block_notes]

    @property
    def fit_notes(self) -> tuple[Diagnostic, ...]:
        """The notes about the fits. Theta's own are slow, so they are computed only when read."""
        if self.extremal_index is None:
            return self.stage_notes
        return (*self.stage_notes, *self.extremal_index.notes)

    @property
    def notes(self) -> tuple[Diagnostic, ...]:
        """All notes, about the data and then about the fits."""
        return (*self.data_notes, *self.fit_notes)

    @property
    def all_warnings(self) -> tuple[Diagnostic, ...]:
        """The warnings including those of the posterior, which is sampled if it was asked for."""
        if self.posterior is None:
            return self.warnings
        return self.warnings + self.posterior.warnings

    @property
    def check_table(self) -> pd.DataFrame:
        """A row for each check, with the columns test, statistic, pvalue and outcome."""
        rows = [
            (CHECKS[name].description, float(outcome.statistic), outcome.pvalue, outcome.label)
            for name, outcome in self.checks.items()
        ]
        index = pd.Index(list(self.checks), name="check")
        return pd.DataFrame(rows, index, ["test", "statistic", "pvalue", "outcome"])

    @cached_property
    def params(self) -> pd.DataFrame:
        """The parameters of the annual maximum's GEV that the answer implies, with intervals."""
        return parameter_table(self.answer.level_model, self.settings.at, self.settings.alpha)

    @cached_property
    def predictive(self) -> pd.Series:
        """The predictive return levels. They are NaN for a fit without a covariance."""
        try:
            return self.answer.predictive_levels(self.settings.periods, at=self.settings.at)
        except FitError:
            return pd.Series(math.nan, self.levels.index, name="level")

    @cached_property
    def models(self) -> pd.DataFrame:
        """A row for each model in the answer, with its level for the longest period."""
        settings = self.settings
        if self.average is not None:
            return self.average.table(settings.periods[-1], settings.alpha, settings.at)
        threshold = self.choices["threshold"].value if self.route == "threshold" else math.nan
        n_extremes = self.fits[self.route].tail_fit.effective_nobs
        model = Model(ROUTES[self.route], threshold, n_extremes, weight=1.0)
        return pd.DataFrame([model._asdict() | self.levels.iloc[-1].to_dict()])

    @cached_property
    def route_levels(self) -> dict[str, pd.DataFrame]:
        """The return levels of each route. A note explains any period that is too short for one."""
        settings = self.settings
        tables = {}
        for route, fit in self.fits.items():
            if fit is self.answer:
                tables[route] = self.levels
                continue
            periods = split_periods(settings.periods, fit.curve().shortest_period).described
            tables[route] = fit.return_levels(periods, alpha=settings.alpha, at=settings.at)
        return tables

    @cached_property
    def fit_tests(self) -> dict[str, FitTest]:
        """The goodness-of-fit test of each route that has enough extremes for one."""
        tests = {}
        for route, fit in self.fits.items():
            try:
                tests[route] = fit.goodness_of_fit()
            except FitError:
                continue
        return tests

    @cached_property
    def posterior(self) -> PosteriorTables | None:
        """The posterior of the main classical fit, sampled by PyMC if the settings ask for it."""
        if not self.settings.bayes:
            return None
        periods = list(self.route_levels[self.route].index)
        return _sample_posterior(self.fits[self.route], periods, self.settings)


@entry_point
def _sample_posterior(fit: Fit, periods: list[float], settings: Settings) -> PosteriorTables:
    from evworkbench import bayes
    from evworkbench.bayes._stored import Stored

    # With the sampler named, the draws do not depend on what else is installed.
    draws = bayes.posterior(fit, seed=settings.seed, sampler="pymc", pointwise=False)
    return PosteriorTables(
        levels=bayes.return_levels(draws, periods, alpha=settings.alpha, at=settings.at),
        parameters=bayes.summary_frame(draws, alpha=settings.alpha).rename_axis("name"),
        predictive=bayes.predictive_levels(draws, periods, at=settings.at),
        warnings=tuple(Stored.of(draws).convergence.warnings),
    )
