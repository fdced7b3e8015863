"""An analysis in progress, and the ways to apply a stage to a list of them."""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import pandas as pd

from evworkbench.analysis.bound import BoundChoice
from evworkbench.analysis.choices import Fit, RouteFit
from evworkbench.analysis.comparison import Comparison
from evworkbench.analysis.settings import Settings
from evworkbench.analysis.setup import Setup
from evworkbench.analysis.source import Source
from evworkbench.averaging.average import Average
from evworkbench.averaging.covariate_effect import CovariateEffect
from evworkbench.averaging.mixture import Mixture
from evworkbench.checks.base import Outcome
from evworkbench.errors import FitError
from evworkbench.messages import Diagnostic, entry_point
from evworkbench.record import Record
from evworkbench.theta.automatic.estimate import AutomaticTheta


@dataclass(eq=False)
class Estimates:
    """What has been estimated from one record on one scale, and why anything could not be.

    Attributes
    ----------
    setup : Setup
        The record as it is fitted, after any duration and bound.
    theta, theta_failure : AutomaticTheta, FitError or None
        The extremal index. Both are None for annual maxima and for a list of events.
    average, average_failure : Average, FitError or None
        The model average. Both are None if none was asked for.
    routes, route_failures : dict
        The classical fits that have been tried, by route. The first in `routes` is the main one.
    """

    setup: Setup
    theta: AutomaticTheta | None = None
    theta_failure: FitError | None = None
    average: Average | None = None
    average_failure: FitError | None = None
    routes: dict[str, RouteFit] = field(default_factory=dict)
    route_failures: dict[str, FitError] = field(default_factory=dict)

    @property
    def main_route(self) -> str:
        """The preferred route, or the other one if that failed."""
        return next(iter(self.routes))

    @property
    def answer(self) -> Average | Fit:
        """The model that gives the levels: the average if there is one, or else the main fit."""
        if self.average is not None:
            return self.average
        return self.routes[self.main_route].fit

    @property
    def effect(self) -> CovariateEffect | None:
        """The effect of the covariate with the answer's slope, or None without a covariate."""
        if isinstance(self.average, Mixture):
            return self.average.effect
        effect = self.setup.effect
        if effect is None:
            return None
        params = self.routes[self.main_route].fit.tail_fit.params
        return replace(effect, slope=float(effect.slope_of_params(params)))


@dataclass(eq=False)
class Draft:
    """The analysis of one record, which the stages fill in.

    Attributes
    ----------
    input_record : Record
        The record as it was given.
    settings : Settings
        The user's options. The stages fill in the default of ``at``, and remove any default
        periods that the answer cannot give.
    source : Source
        Where the data came from.
    error : Exception or None
        The error that stopped the analysis. Later stages skip such a draft.
    checks : dict
        The outcome of each check that has run, by its name in the registry.
    estimates : Estimates
        Set by the stage that fits the answer.
    bound : BoundChoice or None
        The bound that the record is fitted within, if any.
    warnings, notes : list of Diagnostic
        Those of the stages themselves, as opposed to those of checks and fits.
    comparisons : dict
        The standard frequency analyses that were asked for, by name.
    today : Draft or None
        The analysis with a trend in time, if the record has one that was not asked for.
    """

    input_record: Record
    settings: Settings
    source: Source
    error: Exception | None = None
    checks: dict[str, Outcome] = field(default_factory=dict)
    estimates: Estimates = field(init=False, repr=False)
    bound: BoundChoice | None = None
    warnings: list[Diagnostic] = field(default_factory=list)
    notes: list[Diagnostic] = field(default_factory=list)
    comparisons: dict[str, Comparison] = field(default_factory=dict)
    today: "Draft | None" = None

    @property
    def setup(self) -> Setup:
        """The record as it is fitted, with the settings on its scale."""
        return self.estimates.setup

    @functools.cached_property
    def levels(self) -> pd.DataFrame:
        """The return levels of the final answer, which the checks and the result share."""
        settings = self.settings
        answer = self.estimates.answer
        return answer.return_levels(settings.periods, alpha=settings.alpha, at=settings.at)


Stage = Callable[[list[Draft]], None]


@entry_point  # so that the inner fits issue no warnings, whoever the caller is
def run_stages(stages: Iterable[Stage], drafts: list[Draft]) -> None:
    """Apply each stage in turn to the drafts that have not failed."""
    for stage in stages:
        stage(surviving(drafts))


def surviving(drafts: list[Draft]) -> list[Draft]:
    """Return the drafts that have not failed."""
    return [draft for draft in drafts if draft.error is None]


def for_each(step: Callable[[Draft], None]) -> Stage:
    """Make a stage of a function of one draft.

    An error is stored in its draft, so that one record cannot stop the others. It is not lost:
    `analyze` raises it, and `analyze_many` gives it as the reason for a failed row.
    """

    @functools.wraps(step)
    def stage(drafts: list[Draft]) -> None:
        for draft in drafts:
            try:
                step(draft)
            except Exception as error:
                draft.error = error

    return stage


def for_each_stack(step: Stage) -> Stage:
    """Make a stage of a function of several drafts whose records share a time axis.

    The drafts also share their settings, as all those of one call do. If the function fails for a
    stack, it is repeated for each draft alone, so that the error goes to the records that cause it.
    """
    one_at_a_time = for_each(lambda draft: step([draft]))

    @functools.wraps(step)
    def stage(drafts: list[Draft]) -> None:
        for stack in _grouped_by_axis(drafts):
            if len(stack) == 1:
                one_at_a_time(stack)
                continue
            try:
                step(stack)
            except Exception:
                one_at_a_time(stack)
                if all(draft.error is None for draft in stack):
                    raise  # the fault lies in the vectorised code, and not in any record

    return stage


def _grouped_by_axis(drafts: list[Draft]) -> list[list[Draft]]:
    groups = defaultdict(list)
    for draft in drafts:
        groups[draft.input_record.axis].append(draft)
    return list(groups.values())
