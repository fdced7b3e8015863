"""From a finished draft to a result: its choices, warnings and notes, in the order of reading.

A warning is about the record or the answer, and should affect a decision. What concerns theta or a
fit that is not the answer is a note.
"""

from evworkbench.analysis.averaging import answer_choice
from evworkbench.analysis.choices import Choice
from evworkbench.analysis.covariates import climatology_notes, covariate_choice
from evworkbench.analysis.draft import Draft, Estimates
from evworkbench.analysis.option_notes import switch_notes, unused_option_notes
from evworkbench.analysis.periods import split_periods
from evworkbench.analysis.result import AnalysisResult
from evworkbench.analysis.routes import preferred_route
from evworkbench.analysis.settings import ROUTES
from evworkbench.analysis.setup import Setup
from evworkbench.averaging.mixture import Mixture
from evworkbench.checks.registry import CHECKS
from evworkbench.messages import Diagnostic, distinct, note


def result_of(draft: Draft, *, with_source_warnings: bool = True) -> AnalysisResult:
    """Assemble the result of a draft that has passed through the stages."""
    estimates = draft.estimates
    fit_warnings = _fit_warnings(draft)
    warnings = _merge_with_checks(draft, fit_warnings)
    if with_source_warnings:
        warnings = _source_warnings(draft) + warnings
    today = None
    if draft.today is not None:
        today = result_of(draft.today, with_source_warnings=False)
    return AnalysisResult(
        input_record=draft.input_record,
        record=draft.setup.record,
        settings=draft.settings,
        source=draft.source,
        extremal_index=estimates.theta,
        average=estimates.average,
        levels=draft.levels,
        route=estimates.main_route,
        fits={route: route_fit.fit for route, route_fit in estimates.routes.items()},
        failures={route: str(error) for route, error in estimates.route_failures.items()},
        choices=_choices(draft),
        checks=dict(draft.checks),
        warnings=distinct(warnings),
        stage_notes=(*climatology_notes(draft.settings), *_notes(draft, fit_warnings)),
        comparisons=dict(draft.comparisons),
        today=today,
    )


def _choices(draft: Draft) -> dict[str, Choice]:
    estimates = draft.estimates
    settings = draft.settings
    transform = draft.setup.record.transform
    choices = {}
    if draft.bound is not None:
        choices["bound"] = draft.bound.choice
    choices["per_year"] = _per_year_choice(draft.setup)
    theta = estimates.theta
    if theta is not None:
        choices["theta"] = Choice(f"blocks of {theta.block_size}", theta.reason)
    if settings.covariate is not None:
        average = estimates.average
        effect = average.effect if isinstance(average, Mixture) else None
        choices["covariate"] = covariate_choice(settings, transform, effect)
    choices["answer"] = answer_choice(estimates.average, settings)
    choices["route"] = _route_choice(estimates)
    for route_fit in estimates.routes.values():
        choices.update(route_fit.choices)

    if transform.bounded and "threshold" in choices:  # show it in the data's units
        threshold = settings.threshold
        if threshold is None:
            threshold = transform.parameter_to_data(choices["threshold"].value)
        choices["threshold"] = Choice(float(threshold), choices["threshold"].reason)
    return choices


def _per_year_choice(setup: Setup) -> Choice:
    record = setup.record
    if setup.settings.per_year is not None:
        return Choice.given(setup.per_year)
    if record.events:
        return Choice(setup.per_year, f"{record.n:,} events in {record.years:.4g} years.")
    return Choice(setup.per_year, "From the time stamps, over the time observed.")


def _route_choice(estimates: Estimates) -> Choice:
    preferred = preferred_route(estimates.setup)
    if preferred.value == estimates.main_route:
        return preferred
    failure = estimates.route_failures[preferred.value]
    return Choice(estimates.main_route, f"The other route failed. {failure}")


def _source_warnings(draft: Draft) -> list[Diagnostic]:
    """Return the reader's warnings, except its advice to give a history if one was given."""
    warnings = list(draft.source.warnings)
    if draft.settings.history is None:
        return warnings
    return [warning for warning in warnings if warning.code != "historic_peaks"]


def _fit_warnings(draft: Draft) -> list[Diagnostic]:
    """Return the warnings about the bound, the fitted record, any fallback and the answer."""
    estimates = draft.estimates
    record = draft.setup.record
    warnings = list(draft.warnings)
    if draft.bound is not None and draft.bound.diagnostic.severity == "warning":
        warnings.append(draft.bound.diagnostic)
    if not record.annual:  # the only warning of annual maxima is that theta cannot be estimated
        warnings += record.warnings
    if estimates.average is not None:
        return warnings + estimates.average.warnings

    if estimates.average_failure is not None:
        text = "The levels are from one classical fit, and not averaged."
        warnings.append(Diagnostic("average_failed", f"{text} {estimates.average_failure}"))
    route = estimates.main_route
    if route != preferred_route(draft.setup).value:
        text = f"The levels are from {ROUTES[route]}. {_route_choice(estimates).reason}"
        warnings.append(Diagnostic("route_failed", text))
    return warnings + estimates.routes[route].warnings


def _merge_with_checks(draft: Draft, fit_warnings: list[Diagnostic]) -> list[Diagnostic]:
    """Put the warnings of the record's checks first, and those of the answer's checks last.

    A fit may warn of what a check also tests, such as a trend. The check's wording then replaces
    the fit's, since it is written for an analysis.
    """
    of_record = []
    of_answer = []
    for name, outcome in draft.checks.items():
        if outcome.warning is None:
            continue
        if CHECKS[name].subject == "answer":
            of_answer.append(outcome.warning)
        else:
            of_record.append(outcome.warning)
    by_code = {warning.code: warning for warning in of_answer}
    of_fit = [by_code.get(warning.code, warning) for warning in fit_warnings]
    return of_record + of_fit + of_answer


def _notes(draft: Draft, fit_warnings: list[Diagnostic]) -> list[Diagnostic]:
    """Return the notes, without those that would repeat one of `fit_warnings`."""
    estimates = draft.estimates
    averaged = estimates.average is not None
    notes = switch_notes(draft.settings)
    notes += unused_option_notes(draft.setup, estimates.main_route, averaged=averaged)
    notes += draft.notes
    notes += [outcome.note for outcome in draft.checks.values() if outcome.note is not None]
    if draft.bound is not None and draft.bound.diagnostic.severity == "note":
        notes.append(draft.bound.diagnostic)

    if estimates.theta_failure is not None:
        text = f"Theta could not be estimated. {estimates.theta_failure}"
        notes.append(note("theta_failed", text))
    if estimates.theta is not None:
        new_warnings = [each for each in estimates.theta.warnings if each not in fit_warnings]
        notes += [warning.as_note("Theta: ") for warning in new_warnings]

    role = "The second route" if estimates.average is None else "The classical fit"
    for route, route_fit in estimates.routes.items():
        if route_fit.fit is estimates.answer:
            continue
        diagnostics = [each for each in route_fit.warnings if each not in fit_warnings]
        periods = split_periods(draft.settings.periods, route_fit.fit.curve().shortest_period)
        if periods.too_short:
            diagnostics.append(periods.note())
        notes += [each.as_note(f"{role}, {ROUTES[route]}: ") for each in diagnostics]
    return notes
