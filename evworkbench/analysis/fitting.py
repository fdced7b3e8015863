"""The stages that fit models: the answer first, and then the fits that are shown beside it.

A stage takes a list of drafts. `for_each` makes one from a function of a single draft, and
`for_each_stack` from a function of a stack, which is several records with the same time axis.
"""

from dataclasses import replace

from evworkbench.analysis import bound, routes
from evworkbench.analysis.averaging import fit_average
from evworkbench.analysis.comparison import compare_with
from evworkbench.analysis.draft import Draft, Estimates, for_each, for_each_stack, run_stages
from evworkbench.analysis.duration import apply_duration, require_varying_statistic
from evworkbench.analysis.periods import split_periods
from evworkbench.analysis.setup import Setup
from evworkbench.errors import FitError
from evworkbench.messages import Diagnostic, distinct
from evworkbench.record import Record
from evworkbench.record.calendar import Calendar
from evworkbench.record.stack import Stack
from evworkbench.theta.automatic.estimate import automatic_thetas


def fit_answers(drafts: list[Draft]) -> None:
    """Fit the model that gives each record's levels, and only what that model needs."""
    stages = (
        _set_up,
        _require_varying_statistic,
        _apply_known_bound,
        _fit_on_current_scale,
        _refit_with_zero_bound,
        _settle_periods,
    )
    run_stages(stages, drafts)


def fit_beside_average(drafts: list[Draft]) -> None:
    """Estimate theta and fit the main route, where the answer did not need them."""
    _fit_classical([draft for draft in drafts if not draft.estimates.routes])


@for_each
def fit_other_route(draft: Draft) -> None:
    """Fit the second route, for comparison."""
    routes.fit_untried_routes(draft.estimates)


@for_each_stack
def _set_up(drafts: list[Draft]) -> None:
    """Take any running statistic, and align any covariate with the result."""
    settings = drafts[0].settings
    records = apply_duration([draft.input_record for draft in drafts], settings)
    shared = Setup.of(records[0], settings)
    for draft, record in zip(drafts, records, strict=True):
        draft.estimates = Estimates(replace(shared, record=record))


@for_each
def _require_varying_statistic(draft: Draft) -> None:
    require_varying_statistic(draft.setup.record, draft.settings)


@for_each
def _apply_known_bound(draft: Draft) -> None:
    value = bound.known_bound(draft.setup.record, draft.settings)
    if value is not None:
        _restart_with_bound(draft, value)


def _restart_with_bound(draft: Draft, value: float) -> None:
    """Move the record to the scale of a bound, and discard anything fitted without it."""
    unbounded = draft.setup
    draft.estimates = Estimates(bound.apply_bound(unbounded, value))
    draft.bound = bound.describe_bound(unbounded.record, draft.settings, value)


def _fit_on_current_scale(drafts: list[Draft]) -> None:
    """Fit the model average, or a classical fit where the average is unwanted or has failed."""
    stages = (
        _test_for_trends,
        _average_models,
        _fit_classical_without_average,
        _average_fixed_shape,
    )
    run_stages(stages, drafts)


@for_each_stack
def _test_for_trends(drafts: list[Draft]) -> None:
    """Run the trend test, which every stationary fit asks for, on a whole stack at once."""
    settings = drafts[0].settings
    if settings.covariate is None:
        stack = Stack.of(*(draft.setup.record for draft in drafts))
        Calendar.of_stack(stack, settings.per_year)  # each record keeps its result


@for_each
def _average_models(draft: Draft) -> None:
    if draft.settings.averaged and draft.settings.shape is None:
        fit_average(draft.estimates)


def _fit_classical_without_average(drafts: list[Draft]) -> None:
    _fit_classical([draft for draft in drafts if draft.estimates.average is None])


@for_each
def _average_fixed_shape(draft: Draft) -> None:
    if draft.settings.averaged and draft.settings.shape is not None:
        fit_average(draft.estimates)


def _fit_classical(drafts: list[Draft]) -> None:
    # Theta comes first, because the automatic block size of a short record depends on it.
    run_stages((_estimate_theta, _fit_main_route), drafts)


@for_each_stack
def _estimate_theta(drafts: list[Draft]) -> None:
    """Estimate the extremal index. A failure is only noted, since no return level needs theta."""
    if not drafts[0].setup.has_clusters:
        return
    try:
        stack = Stack.of(*(_detrended_record(draft.setup) for draft in drafts))
        thetas = automatic_thetas(stack)
    except FitError as error:
        if len(drafts) == 1:
            drafts[0].estimates.theta_failure = error
        else:  # it may be due to only some of the records
            for draft in drafts:
                _estimate_theta([draft])
        return
    for draft, theta in zip(drafts, thetas, strict=True):
        draft.estimates.theta = theta


def _detrended_record(setup: Setup) -> Record:
    """Return the record without its covariate effect, which would look like clustering."""
    if setup.initial_effect is None:
        return setup.record
    return setup.initial_effect.detrended.record


@for_each
def _fit_main_route(draft: Draft) -> None:
    routes.fit_main_route(draft.estimates)


def _refit_with_zero_bound(drafts: list[Draft]) -> None:
    """Fit again with a bound at zero, where the answer crosses zero and the record never does."""
    unbounded = [draft for draft in drafts if draft.bound is None]
    _decide_on_zero_bound(unbounded)
    _fit_on_current_scale([draft for draft in unbounded if draft.bound is not None])


@for_each
def _decide_on_zero_bound(draft: Draft) -> None:
    record = draft.setup.record
    if not bound.may_need_zero_bound(record, draft.settings):
        return
    longest = bound.longest_level(draft.estimates.answer, draft.settings)
    if not bound.crosses_zero(record, longest):
        return
    if bound.is_skewed_from_zero(record) or bound.crosses_zero(record, longest[["level"]]):
        _restart_with_bound(draft, 0.0)
    else:
        # Only the interval crosses, and zero may be arbitrary, as it is for degrees Celsius.
        draft.warnings.append(bound.CROSSES_ZERO)


@for_each
def _settle_periods(draft: Draft) -> None:
    """Leave out the default periods that are too short for the answer. Refuse the user's own."""
    settings = draft.settings
    curve = draft.estimates.answer.curve(settings.at)
    periods = split_periods(settings.periods, curve.shortest_period)
    if periods.too_short and (settings.has_own_periods or not periods.described):
        curve.return_level(periods.too_short[0])  # raises, with the model's own explanation
    if periods.too_short:
        draft.settings = replace(settings, periods=periods.described)
        draft.notes.append(periods.note())


@for_each
def fit_comparisons(draft: Draft) -> None:
    """Make the standard frequency analyses that are to be shown beside the answer."""
    diagnostics: list[Diagnostic] = []
    for name in draft.settings.compare or ():
        comparison = compare_with(name, draft.setup, draft.settings.periods)
        draft.comparisons[name] = comparison
        diagnostics += comparison.diagnostics
    draft.warnings += [each for each in diagnostics if each.severity == "warning"]
    draft.notes += [each for each in distinct(diagnostics) if each.severity == "note"]
