"""The steps of an analysis: screen the record, estimate theta, fit each route, compare."""

from dataclasses import replace

import numpy as np

from evworkbench.analysis import routes
from evworkbench.analysis.choices import Choice, given
from evworkbench.analysis.findings import Findings
from evworkbench.analysis.routes import Fit
from evworkbench.analysis.screening import record_doubts
from evworkbench.analysis.settings import ROUTES, Settings
from evworkbench.analysis.source import Source
from evworkbench.errors import InputError, quietly, warn
from evworkbench.record import Record
from evworkbench.theta.automatic.estimate import automatic


def run(record: Record, settings: Settings, source: Source, both: bool = True) -> Findings:
    """Analyse a record. Without ``both``, the second route is fitted only if the first fails."""
    doubts = [*source.warnings, *record_doubts(record, settings)]
    route, made = routes.preferred(record, settings), {}
    per_year = record.per_year(settings.per_year)
    made["per_year"] = given(per_year)
    if settings.per_year is None:
        made["per_year"] = Choice(per_year, "From the time stamps, over the time observed.")
    theta, failures = None, {}
    fitted: dict[str, routes.Fitted] = {}
    with quietly():
        if per_year > 1:
            try:
                theta = automatic(record)
                made["theta"] = Choice(f"blocks of {theta.block_size}", theta.reason)
                doubts += [f"Theta: {doubt}" for doubt in theta.warnings]
            except InputError as error:
                doubts.append(f"Theta could not be estimated. {error}")
        for name in sorted(ROUTES, key=lambda name: name != route.value):
            if fitted and not both:
                break
            try:
                found = _route(name, record, settings, theta.block_size if theta else 2)
                if both and not fitted and "periods" not in settings.given():
                    shortest = found.fit.curve().shortest_period
                    longer = [period for period in settings.periods if period >= shortest]
                    settings = replace(settings, periods=tuple(longer) or settings.periods)
                found.fit.curve().return_level(settings.periods[0])  # raises if too short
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
        doubts += [
            f"The second route, {ROUTES[name]}: {d}" for d in other.doubts if d not in doubts
        ]
    doubts += _level_doubts(record, settings, main.fit, [other.fit for other in others])
    made["route"] = route
    for each in fitted.values():
        made |= each.choices
    fits = {name: each.fit for name, each in fitted.items()}
    reasons = {name: str(error) for name, error in failures.items()}
    return Findings(record, settings, source, theta, route.value, fits, reasons, made, warn(doubts))


def _route(name: str, record: Record, settings: Settings, shortest: int) -> routes.Fitted:
    if name == "blocks":
        return routes.by_blocks(record, settings, shortest)
    if settings.at_year is not None:
        raise InputError("A trend is fitted to block maxima only.")
    if record.per_year(settings.per_year) <= 1:
        raise InputError("The series is annual maxima already, so it has no threshold route.")
    return routes.by_threshold(record, settings)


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
