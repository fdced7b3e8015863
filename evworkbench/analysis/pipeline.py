"""The steps of an analysis: screen the record, estimate theta, average, fit each route."""

from dataclasses import replace

from evworkbench.analysis import covariates, preparing, routes
from evworkbench.analysis.averaging import answer_choice, not_averaged, over_thresholds
from evworkbench.analysis.choices import Choice
from evworkbench.analysis.duration import running_mean
from evworkbench.analysis.result import AnalysisResult
from evworkbench.analysis.routes import Fit
from evworkbench.analysis.screening import disagree, far_doubts, record_doubts
from evworkbench.analysis.settings import ROUTES, Settings
from evworkbench.analysis.source import Source
from evworkbench.analysis.suspects import Suspect, suspects
from evworkbench.averaging.average import Average
from evworkbench.averaging.maxima_average import MaximaPosterior
from evworkbench.averaging.threshold_average import ThresholdAverage
from evworkbench.errors import InputError
from evworkbench.messages import quietly, warn
from evworkbench.models.block_results import BlockMaximaResults
from evworkbench.record import Record
from evworkbench.record.calendar import Calendar
from evworkbench.theta.automatic.estimate import automatic


def analyze_record(
    record: Record, settings: Settings, source: Source, both: bool = True
) -> AnalysisResult:
    """Analyse a record. Without ``both``, the second route is fitted only if the first fails."""
    settings = covariates.at_the_end(settings, record)
    answered = () if settings.history is None else [d for d in source.warnings if "--history" in d]
    doubts = [d for d in source.warnings if d not in answered] + record_doubts(record, settings)
    # Historic floods run higher than the gauged years, and that is no step.
    suspected = suspects(record, record.per_year(settings.per_year), settings.history is None)
    with quietly():
        try:
            found = _within_bound(record, settings, source, both)
        except InputError as error:
            raise InputError(" ".join([str(error), *(each.seen for each in suspected)])) from None
        doubts += [_with_and_without(found, suspect) for suspect in suspected]
        found = _with_today(found) if both else found
    return replace(found, warnings=warn([*doubts, *found.warnings]))


def _with_today(found: AnalysisResult) -> AnalysisResult:
    """Where the record has a trend, with the analysis of its last year."""
    trend = Calendar.of(found.record, found.settings.per_year).trend
    if trend is None or trend.doubt not in found.warnings:
        return found
    others = [each for each in found.warnings if each != trend.doubt]
    if found.record.stamps is None or found.record.events or found.settings.history is not None:
        doubt = (
            f"{trend.seen} These levels describe its average, not the present. A trend "
            "(covariate='time') can be fitted only to a dated series or to dated annual maxima, "
            "without a history."
        )
        return replace(found, warnings=(doubt, *others))
    try:
        settings = covariates.of_today(found.input_record, found.settings)
        today = _within_bound(found.input_record, settings, found.source, False)
        level, _, lower, upper = today.levels.iloc[-1]
    except InputError:
        return found
    keyword, flag = (
        (", proportional=True", " --proportional") if settings.proportional else ("", "")
    )
    doubt = (
        f"{trend.seen} With that trend fitted, the {settings.periods[-1]:g}-year level in "
        f"{settings.at['time']:g} is {level:.4g} ({lower:.4g} to {upper:.4g}). The stationary "
        f"{found.levels['level'].iloc[-1]:.4g} is the record's average, and describes the past. To "
        f"have every result for the present, pass covariate='time'{keyword} "
        f"(--covariate time{flag})."
    )
    return replace(found, today=today, warnings=(doubt, *others))


def _with_and_without(found: AnalysisResult, suspect: Suspect) -> str:
    period, at = found.settings.periods[-1], found.settings.at
    try:
        rest = _within_bound(
            found.input_record.only(~suspect.values), found.settings, found.source, False
        )
        without, level = (
            each.answer.return_levels(period, method="wald", at=at)["level"].item()
            for each in (rest, found)
        )
    except InputError:
        return f"{suspect.seen} {suspect.advice}"
    them = "it" if suspect.values.sum() == 1 else "those values"
    effect = f"Without {them}, the {period:g}-year level is {without:.4g}, not {level:.4g}."
    return f"{suspect.seen} {effect} {suspect.advice}"


def _within_bound(given: Record, settings: Settings, source: Source, both: bool) -> AnalysisResult:
    """Fit within the bound that was given, or within zero if only the fit would cross that."""
    record = running_mean(given, settings.duration or 1)
    if settings.bound == "none" or (settings.bound is None and record.values.max() != 0):
        plain = _fitted(given, record, settings, source, both)
        if settings.bound == "none" or record.values.max() > 0:
            return plain
        period = preparing.bound_period(settings)
        longest = plain.answer.return_levels(period, alpha=preparing.BOUND_ALPHA, at=settings.at)
        if not preparing.crosses_zero(record, longest):
            return plain
        if not (
            preparing.natural_zero(record) or preparing.crosses_zero(record, longest[["level"]])
        ):
            return replace(plain, warnings=(preparing.CROSSING, *plain.warnings))
    inner, asked = preparing.bounded(record, settings), settings.threshold
    if asked is not None:
        record.exceedances(asked)  # any fault is named in the data's units
        settings = replace(settings, threshold=float(inner.bound.inward(asked)))
    found = _fitted(given, inner, settings, source, both)
    choice, doubts = preparing.bound_remarks(record, settings, inner.bound.value)
    made = {"bound": choice} | found.choices
    if "threshold" in made:
        used = inner.bound.outward(made["threshold"].value) if asked is None else asked
        made["threshold"] = made["threshold"]._replace(value=float(used))
    return replace(
        found,
        settings=replace(found.settings, threshold=asked),
        choices=made,
        warnings=(*doubts, *found.warnings),
        fit_notes=(
            *([] if doubts else [f"Bound: {choice.text}. {choice.reason}"]),
            *found.fit_notes,
        ),
    )


def _fitted(
    given: Record, record: Record, settings: Settings, source: Source, both: bool
) -> AnalysisResult:
    """Theta, the average and the routes. Doubts about what the answer does not use are remarks."""
    per_year, route = record.per_year(settings.per_year), routes.preferred(record, settings)
    why = "From the time stamps, over the time observed."
    why = f"{record.n:,} events in {record.years:.4g} years." if record.events else why
    made = {"per_year": Choice(per_year, why if settings.per_year is None else "As given.")}
    doubts, remarks, theta = [] if record.annual else record.warnings, [], None
    drift = covariates.drift(record, settings)
    if per_year > 1 and not record.events:
        try:
            theta = automatic(drift.with_initial_slope().detrended.record if drift else record)
            made["theta"] = Choice(f"blocks of {theta.block_size}", theta.reason)
            remarks += [f"Theta: {doubt}" for doubt in theta.warnings if doubt not in doubts]
            remarks += theta.notes if both else ()  # slow, and read only of a full analysis
        except InputError as error:
            remarks.append(f"Theta could not be estimated. {error}")

    average = None
    if settings.averaged and (per_year > 1 or record.events):
        try:
            average = over_thresholds(record, settings)
        except InputError as error:
            doubts.append(not_averaged(error, settings))
    shortest = theta.block_size if theta else 2
    fitted, failures = _routes(record, settings, route.value, shortest, average, both)
    if route.value in failures:
        route = Choice(next(iter(fitted)), f"The other route failed. {failures[route.value]}")
        if average is None:
            doubts.append(f"The levels are from {ROUTES[route.value]}. {route.reason}")
    main = fitted[route.value]
    answer: Average | Fit = average or main.fit
    if settings.averaged and per_year <= 1 and isinstance(answer, BlockMaximaResults):
        try:
            answer = MaximaPosterior(Calendar.of(record, settings.per_year), answer)
        except InputError as error:
            doubts.append(not_averaged(error, settings))
    if "periods" not in settings.non_default():
        settings = replace(settings, periods=_long_enough(answer, settings.periods))
    answer.curve(settings.at).return_level(settings.periods[0])  # raises if it is too short

    doubts += answer.warnings if isinstance(answer, Average) else main.doubts
    others = {name: each for name, each in fitted.items() if each.fit is not answer}
    for name, other in others.items():
        which = "The second route" if answer is main.fit else "The classical fit"
        remarks += [f"{which}, {ROUTES[name]}: {d}" for d in other.doubts if d not in doubts]
    doubts += _level_doubts(record, settings, answer, {n: each.fit for n, each in others.items()})
    made |= covariates.choice(record, settings, answer) | {
        "answer": answer_choice(answer, settings),
        "route": route,
    }
    for each in fitted.values():
        made |= each.choices
    return AnalysisResult(
        input_record=given,
        record=record,
        settings=settings,
        source=source,
        extremal_index=theta,
        average=answer if isinstance(answer, Average) else None,
        route=route.value,
        fits={name: each.fit for name, each in fitted.items()},
        failures={name: str(error) for name, error in failures.items()},
        choices=made,
        warnings=tuple(dict.fromkeys(doubts)),
        fit_notes=tuple(remarks),
    )


def _routes(
    record: Record,
    settings: Settings,
    first: str,
    shortest: int,
    average: ThresholdAverage | None,
    both: bool,
) -> tuple[dict[str, routes.Fitted], dict[str, InputError]]:
    """Each classical fit, or why there is none. A route that the user named must not fail."""
    fitted: dict[str, routes.Fitted] = {}
    failures = {}
    for name in sorted(ROUTES, key=lambda name: name != first):
        if fitted and not both:
            break
        try:
            if name == "blocks":
                found = routes.by_blocks(record, settings, shortest)
            else:
                found = routes.by_threshold(
                    record, settings, average.candidates if average else None
                )
            # The answer must have every period that was asked for, and another fit the longest.
            every = not (fitted or average) and "periods" in settings.non_default()
            found.fit.curve().return_level(settings.periods[0 if every else -1])
            fitted[name] = found
        except InputError as error:
            tuned = settings.for_blocks if name == "blocks" else settings.for_threshold
            if tuned or settings.route == name:
                raise
            failures[name] = error
    if not fitted:
        raise failures[first]
    return fitted, failures


def _long_enough(answer: Average | Fit, periods: tuple[float, ...]) -> tuple[float, ...]:
    shortest = answer.curve().shortest_period
    return tuple(period for period in periods if period >= shortest) or periods


def _level_doubts(
    record: Record, settings: Settings, answer: Average | Fit, others: dict[str, Fit]
) -> list[str]:
    period, doubts = settings.periods[-1], far_doubts(record, settings)
    for name, other in others.items():
        a, b = (
            each.return_levels(period, method="wald", at=settings.at).to_numpy()[0]
            for each in (answer, other)
        )
        if disagree(a, b):
            both = f"The average and {ROUTES[name]}" if settings.averaged else "The two routes"
            doubts.append(
                f"{both} disagree on the {period:g}-year level ({a[0]:.4g} and {b[0]:.4g}) by more "
                "than its uncertainty. See the diagnostics before using either."
            )
    return doubts
