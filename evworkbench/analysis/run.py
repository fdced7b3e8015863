"""The steps of an analysis: screen the record, estimate theta, fit each route, compare."""

from dataclasses import replace

import numpy as np

from evworkbench.analysis import preparing, routes
from evworkbench.analysis.choices import Choice
from evworkbench.analysis.findings import Findings
from evworkbench.analysis.routes import Fit
from evworkbench.analysis.screening import record_doubts
from evworkbench.analysis.settings import ROUTES, Settings
from evworkbench.analysis.source import Source
from evworkbench.analysis.suspects import Suspect, suspects
from evworkbench.errors import InputError, quietly, warn
from evworkbench.record import Record
from evworkbench.theta.automatic.estimate import automatic


def run(record: Record, settings: Settings, source: Source, both: bool = True) -> Findings:
    """Analyse a record. Without ``both``, the second route is fitted only if the first fails."""
    doubts = [*source.warnings, *record_doubts(record, settings)]
    suspected = suspects(record, record.per_year(settings.per_year))
    with quietly():
        try:
            found = _within_bound(record, settings, source, both)
        except InputError as error:
            raise InputError(" ".join([str(error), *(each.seen for each in suspected)])) from None
        doubts += [_with_and_without(found, suspect) for suspect in suspected]
    return replace(found, warnings=warn([*doubts, *found.warnings]))


def _with_and_without(found: Findings, suspect: Suspect) -> str:
    period, at = found.settings.periods[-1], found.settings.at
    try:
        rest = _within_bound(found.given.only(~suspect.values), found.settings, found.source, False)
        without, level = (
            each.answer.return_levels(period, method="wald", at=at)["level"].item()
            for each in (rest, found)
        )
    except InputError:
        return f"{suspect.seen} {suspect.advice}"
    them = "it" if suspect.values.sum() == 1 else "those values"
    effect = f"Without {them}, the {period:g}-year level is {without:.4g}, not {level:.4g}."
    return f"{suspect.seen} {effect} {suspect.advice}"


def _within_bound(given: Record, settings: Settings, source: Source, both: bool) -> Findings:
    """Fit within the bound that was given, or within zero if only the fit would cross that."""
    record = preparing.running_mean(given, settings.duration or 1)
    if settings.bound == "none" or (settings.bound is None and record.values.max() != 0):
        plain = _fitted(given, record, settings, source, both)
        if settings.bound == "none" or record.values.max() > 0:
            return plain
        longest = plain.answer.return_levels(max(100, *settings.periods), at=settings.at)
        if not preparing.crosses_zero(record, longest):
            return plain
    inner, asked = preparing.bounded(record, float(settings.bound or 0)), settings.threshold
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
        remarks=(*([] if doubts else [f"Bound: {choice.text}. {choice.reason}"]), *found.remarks),
    )


def _fitted(
    given: Record, record: Record, settings: Settings, source: Source, both: bool
) -> Findings:
    """Theta and the routes. Doubts about what the answer does not use are only remarks."""
    per_year, route = record.per_year(settings.per_year), routes.preferred(record, settings)
    why = "From the time stamps, over the time observed."
    why = f"{record.n:,} events in {record.years:.4g} years." if record.events else why
    made = {"per_year": Choice(per_year, why if settings.per_year is None else "As given.")}
    doubts, remarks, theta = [] if record.annual else record.warnings, [], None
    if per_year > 1 and not record.events:
        try:
            theta = automatic(record)
            made["theta"] = Choice(f"blocks of {theta.block_size}", theta.reason)
            remarks += [f"Theta: {doubt}" for doubt in theta.warnings if doubt not in doubts]
        except InputError as error:
            remarks.append(f"Theta could not be estimated. {error}")

    fitted: dict[str, routes.Fitted] = {}
    failures = {}
    for name in sorted(ROUTES, key=lambda name: name != route.value):
        if fitted and not both:
            break
        try:
            if name == "blocks":
                found = routes.by_blocks(record, settings, theta.block_size if theta else 2)
            else:
                found = routes.by_threshold(record, settings)
            if both and not fitted and "periods" not in settings.given():
                shortest = found.fit.curve().shortest_period
                longer = [period for period in settings.periods if period >= shortest]
                settings = replace(settings, periods=tuple(longer) or settings.periods)
            # This raises if the answer lacks any period, or the second route all of them.
            found.fit.curve().return_level(settings.periods[-1 if fitted else 0])
            fitted[name] = found
        except InputError as error:
            tuned = settings.for_blocks if name == "blocks" else settings.for_threshold
            if tuned or settings.route == name:
                raise
            failures[name] = error
    if not fitted:
        raise failures[route.value]
    if route.value in failures:
        route = Choice(next(iter(fitted)), f"The other route failed. {failures[route.value]}")
        doubts.append(f"The levels are from {ROUTES[route.value]}. {route.reason}")

    main, *others = fitted.values()
    doubts += main.doubts
    for name, other in list(fitted.items())[1:]:
        remarks += [
            f"The second route, {ROUTES[name]}: {d}" for d in other.doubts if d not in doubts
        ]
    doubts += _level_doubts(record, settings, main.fit, [other.fit for other in others])
    made["route"] = route
    for each in fitted.values():
        made |= each.choices
    return Findings(
        given=given,
        record=record,
        settings=settings,
        source=source,
        extremal_index=theta,
        route=route.value,
        fits={name: each.fit for name, each in fitted.items()},
        failures={name: str(error) for name, error in failures.items()},
        choices=made,
        warnings=tuple(doubts),
        remarks=tuple(remarks),
    )


def _level_doubts(record: Record, settings: Settings, main: Fit, others: list[Fit]) -> list[str]:
    period, doubts = settings.periods[-1], []
    years = record.n / record.per_year(settings.per_year)
    if period > 10 * years:
        doubts.append(
            f"The {period:g}-year level is extrapolated from {years:.2g} years of values. Its "
            "interval assumes that the fitted tail holds that far, which the record cannot show."
        )
    for other in others:
        (a, se_a), (b, se_b) = (
            fit.return_levels(period, method="wald").to_numpy()[0, :2] for fit in (main, other)
        )
        if abs(a - b) > 2 * np.fmax(se_a, se_b):
            doubts.append(
                f"The two routes disagree on the {period:g}-year level ({a:.4g} and {b:.4g}) by "
                "more than its uncertainty. See the diagnostics before using either."
            )
    return doubts
