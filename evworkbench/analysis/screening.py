"""The stages that run the registered checks: before the fit, and on the answer."""

from collections.abc import Sequence

from evworkbench.analysis.bound import known_bound
from evworkbench.analysis.covariates import with_default_at
from evworkbench.analysis.draft import Draft, for_each, for_each_stack, run_stages
from evworkbench.analysis.settings import Settings
from evworkbench.checks.base import AnswerCase, RecordCase
from evworkbench.checks.registry import CHECKS, Subject
from evworkbench.errors import FitError, InputError
from evworkbench.record import Record
from evworkbench.record.calendar import Calendar


def check_preconditions(drafts: list[Draft]) -> None:
    """Fail the records that the options do not suit, or that can have no return levels."""
    run_stages((_complete_settings, _run_preconditions, _refuse_if_fatal), drafts)


@for_each_stack
def check_records(drafts: list[Draft]) -> None:
    """Run the checks of the record as it was given."""
    _run_checks("record", drafts, [_record_case(draft) for draft in drafts])


@for_each_stack
def check_answers(drafts: list[Draft]) -> None:
    """Run the checks of the answer against the record that it was fitted to."""
    _run_checks("answer", drafts, [_answer_case(draft) for draft in drafts])


def with_likely_causes(error: Exception, draft: Draft) -> Exception:
    """Add to an error about the data any suspect values that the checks found before it."""
    causes = [
        outcome.warning
        for outcome in draft.checks.values()
        if outcome.suspect is not None and outcome.warning is not None
    ]
    if not causes or not isinstance(error, InputError):
        return error
    return type(error)(" ".join([str(error), *causes]))


@for_each_stack
def _complete_settings(drafts: list[Draft]) -> None:
    """Validate the options that depend on the record's times, and fill in the default of ``at``."""
    first = drafts[0]
    _validate_history(first.input_record, first.settings)
    settings = with_default_at(first.settings, first.input_record)
    for draft in drafts:
        draft.settings = settings


def _validate_history(record: Record, settings: Settings) -> None:
    if settings.history is None:
        return
    if settings.covariate is not None or not record.annual or len(record.spans) > 1:
        raise InputError(
            "history is for one series of annual maxima, indexed by date or by 'year', without a "
            "covariate. For anything else, give censored= to GEV."
        )
    if settings.block_size not in (None, "year", 1):
        raise InputError("history counts years, so each block must be one year. Drop block_size.")


@for_each_stack
def _run_preconditions(drafts: list[Draft]) -> None:
    _run_checks("precondition", drafts, [_record_case(draft) for draft in drafts])


@for_each
def _refuse_if_fatal(draft: Draft) -> None:
    if draft.settings.route is not None:
        return
    for outcome in draft.checks.values():
        if outcome.fatal:
            raise FitError(f"{outcome.warning} To fit it all the same, name a route (--route).")


def _run_checks(subject: Subject, drafts: list[Draft], cases: Sequence[RecordCase]) -> None:
    """Store in each draft the outcome of every registered check of one subject."""
    for name, check in CHECKS.items():
        if check.subject != subject:
            continue
        if check.vectorized:
            outcomes = check.function(cases)
        else:
            outcomes = [check.function(case) for case in cases]
        for draft, outcome in zip(drafts, outcomes, strict=True):
            draft.checks[name] = outcome


def _record_case(draft: Draft) -> RecordCase:
    settings = draft.settings
    return RecordCase(
        calendar=Calendar.of(draft.input_record, settings.per_year),
        covariate=settings.covariate,
        at=settings.at,
        history=settings.history,
        bound=known_bound(draft.input_record, settings),
    )


def _answer_case(draft: Draft) -> AnswerCase:
    settings = draft.settings
    estimates = draft.estimates
    effect = estimates.effect
    if effect is None:
        detrended = draft.setup.calendar
        at_mean = None
        levels = draft.levels
    else:
        detrended = effect.detrended
        at_mean = {effect.name: float(effect.covariate.mean())}
        levels = estimates.answer.return_levels(settings.periods, alpha=settings.alpha, at=at_mean)
    return AnswerCase(
        calendar=draft.setup.calendar,
        covariate=settings.covariate,
        at=settings.at,
        history=settings.history,
        period=settings.periods[-1],
        answer=estimates.answer,
        averaged=estimates.average is not None,
        fits={route: route_fit.fit for route, route_fit in estimates.routes.items()},
        detrended=detrended,
        detrended_at=at_mean,
        levels=draft.levels,
        detrended_levels=levels,
    )
