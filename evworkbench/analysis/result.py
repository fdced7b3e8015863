"""What an analysis found, as the report, the model file and the rows of a grid read it."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from evworkbench.analysis.choices import Choice
from evworkbench.analysis.routes import Fit
from evworkbench.analysis.settings import ROUTES, Settings
from evworkbench.analysis.source import Source
from evworkbench.averaging.average import Average, Model
from evworkbench.errors import InputError
from evworkbench.messages import quietly, warn
from evworkbench.models.block_results import BlockMaximaResults
from evworkbench.models.threshold_results import ThresholdResults
from evworkbench.record import Record
from evworkbench.tails.goodness import FitTest
from evworkbench.theta.automatic.estimate import AutomaticTheta


class PosteriorTables(NamedTuple):
    """The tables of a posterior, and the doubts about its draws."""

    levels: pd.DataFrame
    parameters: pd.DataFrame
    predictive: pd.Series
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class AnalysisResult:
    """One record's analysis. What is slow to find is found when first asked for, and once.

    Attributes
    ----------
    input_record, record : the record as it came, and as it was fitted.
    average : the answer, unless that is one classical fit.
    route : the key in ``fits`` of that fit.
    fits, failures : each route's fit, or why there is none.
    warnings, fit_notes : what should change a decision, and what is only worth knowing.
    today : if the record has a trend that was not fitted, the findings for its last year.
    """

    input_record: Record
    record: Record
    settings: Settings
    source: Source
    extremal_index: AutomaticTheta | None
    average: Average | None
    route: str
    fits: dict[str, Fit]
    failures: dict[str, str]
    choices: dict[str, Choice]
    warnings: tuple[str, ...]
    fit_notes: tuple[str, ...]
    today: "AnalysisResult | None" = None

    @property
    def answer(self) -> Average | Fit:
        """What the questions about levels, periods and risks are put to."""
        return self.average or self.fits[self.route]

    @property
    def block_fit(self) -> BlockMaximaResults | None:
        fit = self.fits.get("blocks")
        return fit if isinstance(fit, BlockMaximaResults) else None

    @property
    def threshold_fit(self) -> ThresholdResults | None:
        fit = self.fits.get("threshold")
        return fit if isinstance(fit, ThresholdResults) else None

    @property
    def per_year(self) -> float:
        return self.record.per_year(self.settings.per_year)

    @property
    def data_notes(self) -> list[str]:
        """What was understood of the data, or done to them."""
        fitted = self.block_fit.notes if self.block_fit else ()
        return [*self.source.notes, *self.record.notes, *fitted]

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.data_notes, *self.fit_notes)

    @property
    def all_warnings(self) -> tuple[str, ...]:
        """With those about the posterior, which this samples if one is wanted."""
        return self.warnings + (self.posterior.warnings if self.posterior else ())

    @cached_property
    def levels(self) -> pd.DataFrame:
        """The answer, for the periods of the settings."""
        if self.average is None:
            return self.route_levels[self.route]
        settings = self.settings
        return self.average.return_levels(settings.periods, alpha=settings.alpha, at=settings.at)

    @cached_property
    def predictive(self) -> pd.Series:
        """The levels to design to, which are NaN if the fit has no covariance."""
        try:
            return self.answer.predictive_levels(self.settings.periods, at=self.settings.at)
        except InputError:
            return self.levels["level"] * math.nan

    @cached_property
    def models(self) -> pd.DataFrame:
        """A row for each model in the answer, with its level of the longest period."""
        settings, fit = self.settings, self.fits[self.route]
        if self.average:
            return self.average.table(settings.periods[-1], settings.alpha, settings.at)
        threshold = self.choices["threshold"].value if self.route == "threshold" else math.nan
        row = Model(ROUTES[self.route], threshold, fit.tail_fit.effective_nobs, 1.0)._asdict()
        return pd.DataFrame([row | self.levels.iloc[-1].to_dict()])

    @cached_property
    def route_levels(self) -> dict[str, pd.DataFrame]:
        """Each route's levels, for those periods that are not too short for it."""
        tables, settings = {}, self.settings
        for name, fit in self.fits.items():
            periods = [each for each in settings.periods if each >= fit.curve().shortest_period]
            tables[name] = fit.return_levels(periods, alpha=settings.alpha, at=settings.at)
        return tables

    @cached_property
    def fit_tests(self) -> dict[str, FitTest]:
        """The goodness of fit of each route that has enough extremes to test."""
        tests = {}
        for name, fit in self.fits.items():
            with suppress(InputError):
                tests[name] = fit.goodness_of_fit()
        return tests

    @cached_property
    def posterior(self) -> PosteriorTables | None:
        if not self.settings.bayes:
            return None
        from evworkbench import bayes
        from evworkbench.bayes._stored import Stored, sampling_doubts

        alpha, at = self.settings.alpha, self.settings.at
        periods = list(self.route_levels[self.route].index)
        with quietly():
            # With the sampler named, the draws do not depend on what else is installed.
            fit, seed = self.fits[self.route], self.settings.seed
            draws = bayes.posterior(fit, seed=seed, sampler="pymc", pointwise=False)
            levels = bayes.return_levels(draws, periods, alpha=alpha, at=at)
            parameters = bayes.summary_frame(draws, alpha=alpha).rename_axis("name")
            predictive = bayes.predictive_levels(draws, periods, at=at)
        return PosteriorTables(
            levels, parameters, predictive, warn(sampling_doubts(Stored.of(draws).attrs))
        )
