"""Many long series with the same times, analysed together.

``run`` spends most of its time in Python, on objects that a row of a grid does not need. Here the
same checks, fits and intervals take all the series at once, as far as their steps are alike.
The numbers and the warnings are ``run``'s own, to the last bit. A series with anything unusual
about it gets no answer here, and is left to ``run``. A check added there must be added here.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from evworkbench.analysis import routes
from evworkbench.analysis.choices import enough_years
from evworkbench.analysis.preparing import BOUND_ALPHA, bound_period
from evworkbench.analysis.screening import disagree, far_doubts, record_doubts
from evworkbench.analysis.settings import Settings
from evworkbench.analysis.suspects import suspects_of_each
from evworkbench.averaging.threshold_average import ThresholdAverage
from evworkbench.errors import InputError
from evworkbench.models.block_maxima import BlockMaxima
from evworkbench.record import Record
from evworkbench.record.blocks import block_maxima
from evworkbench.record.calendar import Calendar
from evworkbench.record.stack import Stack
from evworkbench.return_levels.curves import BlockCurve
from evworkbench.return_levels.predictive import predictive_level
from evworkbench.tails.estimate import TailFit, fit_tails
from evworkbench.theta.automatic.estimate import AutomaticTheta, automatic_thetas
from evworkbench.thresholds.candidates import CandidateThresholds

# The options that are followed here. With any other, every series goes to ``run``.
_FOLLOWED = {"per_year", "units", "tail", "bound", "answer", "route", "title", "periods", "alpha"}
_FOLLOWED |= {"block_size", "blocks", "year_start", "min_coverage"}


class Answer(NamedTuple):
    """The numbers of one row."""

    theta: AutomaticTheta
    tail: TailFit
    block_size: float
    levels: np.ndarray
    predictive: list[float] | None
    warnings: list[str]


def suited(record: Record, settings: Settings) -> bool:
    """Whether the classical fit is a plain GEV, to blocks whose size the values have no say in."""
    per_year = record.per_year(settings.per_year)
    return (
        settings.non_default().keys() <= _FOLLOWED
        and settings.bound in (None, "none")
        and per_year > 1
        and enough_years(record, per_year)
        and routes.preferred(record, settings).value == "blocks"
    )


def run_batch(stack: Stack, settings: Settings) -> dict[int, Answer]:
    """The answers for a ``suited`` stack, by the place of each series in it."""
    model = routes.block_model(stack.record, settings, 2)[0]
    if model.blocks == "sliding" or model.partition.size < 2:
        return {}
    fits = fit_tails(
        model.likelihood, block_maxima(stack.values, model.partition.first, model.partition.stop)
    )
    suspected = suspects_of_each(stack, model.per_year)
    alike = _cut_alike(stack, settings, model)
    usual = [
        i
        for i, fit in enumerate(fits)
        if alike[i]
        and fit.likelihood.n_distinct > 2
        and routes.is_regular(fit)
        and not suspected[i]
    ]
    if not usual:
        return {}
    curve = BlockCurve(model.likelihood.form, None, model.block_years)
    levels, alpha = list(map(curve.return_level, settings.periods)), settings.alpha
    tables = [fits[i].profile().table(levels, None if settings.averaged else alpha) for i in usual]
    tops, longest = stack.values.max(axis=1), bound_period(settings)
    one_sided = [i for i in usual if tops[i] <= 0 and settings.bound is None]
    far = {}
    if one_sided and not settings.averaged:
        rows = [
            fits[i].profile().table([curve.return_level(longest)], BOUND_ALPHA) for i in one_sided
        ]
        far = dict(zip(one_sided, rows, strict=True))

    calendars = Calendar.of(stack.record, settings.per_year).alike(stack)
    thetas, answers = automatic_thetas(stack), {}
    for i, classical in zip(usual, tables, strict=True):
        record = stack.records[i]
        with suppress(InputError):
            doubts = record_doubts(record, settings) + record.warnings
            predictive = None
            if settings.averaged:
                average = ThresholdAverage(CandidateThresholds.of(calendars[i]))
                draws, averaged, own = average.posterior_draws, average.curve(), average.warnings
                table = draws.table(list(map(averaged.return_level, settings.periods)), alpha)
                predictive = [
                    record.sign * predictive_level(draws, averaged, each)
                    for each in settings.periods
                ]
                if i in one_sided:
                    far[i] = draws.table([averaged.return_level(longest)], BOUND_ALPHA)
            else:
                table, own = classical, fits[i].warnings + calendars[i].doubts(True)
            bounded = i in far and not (tops[i] and max(far[i][0, 2:]) <= 0)
            if not (bounded or disagree(table[-1], classical[-1])):
                theta = thetas[i]
                doubts += own + far_doubts(record, settings)
                if record.sign < 0:
                    table = table[:, [0, 1, 3, 2]] * [-1, 1, -1, -1]
                answers[i] = Answer(theta, fits[i], model.partition.size, table, predictive, doubts)
    return answers


def _cut_alike(stack: Stack, settings: Settings, model: BlockMaxima) -> list[bool]:
    """Which keep the model's blocks without a doubt. Part of a year is judged by its values."""
    cut = model.partition
    if (cut.stop - cut.first).sum() == stack.record.n and cut.share.min() == 1:
        return [True] * len(stack.records)
    models = (routes.block_model(record, settings, 2)[0] for record in stack.records)
    return [
        np.array_equal(own.partition.first, cut.first) and not own.coverage_warnings
        for own in models
    ]
