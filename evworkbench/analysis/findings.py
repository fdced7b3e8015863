"""What an analysis found, as the report, the model file and the rows of a grid read it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from evworkbench.analysis.choices import Choice
from evworkbench.analysis.routes import Fit
from evworkbench.analysis.settings import Settings
from evworkbench.analysis.source import Source
from evworkbench.errors import quietly, warn
from evworkbench.levels.block_maxima import BlockMaximaResults
from evworkbench.levels.threshold import ThresholdResults
from evworkbench.record import Record
from evworkbench.theta.automatic.estimate import AutomaticTheta


class Posterior(NamedTuple):
    """The tables of a posterior, and the doubts about its draws."""

    levels: pd.DataFrame
    parameters: pd.DataFrame
    predictive: pd.Series
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Findings:
    """One record's analysis. What is slow to find is found when first asked for, and once.

    Attributes
    ----------
    route : the key in ``fits`` of the route that gives the answer.
    fits, failures : each route's fit, or why there is none.
    """

    record: Record
    settings: Settings
    source: Source
    extremal_index: AutomaticTheta | None
    route: str
    fits: dict[str, Fit]
    failures: dict[str, str]
    choices: dict[str, Choice]
    warnings: tuple[str, ...]

    @property
    def answer(self) -> Fit:
        """What the questions about levels, periods and risks are put to."""
        return self.fits[self.route]

    @property
    def blocks(self) -> BlockMaximaResults | None:
        fit = self.fits.get("blocks")
        return fit if isinstance(fit, BlockMaximaResults) else None

    @property
    def peaks(self) -> ThresholdResults | None:
        fit = self.fits.get("threshold")
        return fit if isinstance(fit, ThresholdResults) else None

    @property
    def per_year(self) -> float:
        return self.record.per_year(self.settings.per_year)

    @property
    def notes(self) -> list[str]:
        """What was understood of the data, or done to them."""
        return [*self.source.notes, *self.record.notes]

    @property
    def all_warnings(self) -> tuple[str, ...]:
        """With those about the posterior, which this samples if one is wanted."""
        return self.warnings + (self.posterior.warnings if self.posterior else ())

    @cached_property
    def levels(self) -> pd.DataFrame:
        """The answer, for the periods of the settings."""
        return self.route_levels[self.route]

    @cached_property
    def route_levels(self) -> dict[str, pd.DataFrame]:
        periods, alpha, at = self.settings.periods, self.settings.alpha, self.settings.at
        return {n: fit.return_levels(periods, alpha=alpha, at=at) for n, fit in self.fits.items()}

    @cached_property
    def posterior(self) -> Posterior | None:
        if not self.settings.bayes:
            return None
        from evworkbench import bayes
        from evworkbench.bayes._stored import Stored, sampling_doubts

        periods, alpha, at = self.settings.periods, self.settings.alpha, self.settings.at
        with quietly():
            draws = bayes.posterior(self.fits[self.route], seed=self.settings.seed)
            levels = bayes.return_levels(draws, periods, alpha=alpha, at=at)
            parameters = bayes.summary_frame(draws, alpha=alpha).rename_axis("name")
            predictive = bayes.predictive_levels(draws, periods, at=at)
        return Posterior(
            levels, parameters, predictive, warn(sampling_doubts(Stored.of(draws).attrs))
        )
