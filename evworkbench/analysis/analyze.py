"""The main job in one call."""

from dataclasses import replace
from typing import Any

import numpy as np

from evworkbench.analysis import routes
from evworkbench.analysis.choices import Choice, given
from evworkbench.analysis.result import Analysis
from evworkbench.analysis.screening import record_doubts
from evworkbench.analysis.settings import ROUTES, Settings
from evworkbench.analysis.source import Source
from evworkbench.errors import InputError, quietly, warn
from evworkbench.record import Record
from evworkbench.theta.automatic.estimate import automatic


def analyze(data: Any, *, per_year: float | None = None, **options: Any) -> Analysis:
    """Estimate theta and return levels by both routes, with every choice made and recorded.

    Parameters
    ----------
    data : a series, or a table whose columns are independent stretches. NaN is a gap.
    per_year : the number of values a year, if the data have no dates.
    tail : {"upper", "lower"}
    periods : the return periods in years that summaries and reports show. Default 2, 10, 50, 100.
    alpha : 0.05 gives 95% intervals.
    route : {"auto", "blocks", "threshold"}
        The route whose levels are the answer. "auto" takes the one whose options were given, or
        else annual maxima for 20 years or more and a threshold for fewer. Naming a route also
        fits a record that would be refused as far too short, or as wandering like a price.
    block_size, blocks, year_start, min_coverage : as for ``BlockMaxima``.
    threshold, quantile, k, clustering : as for ``PeaksOverThreshold``.
    method : {"mle", "penalized", "lmoments"}
        The default is "mle", or "penalized" where that is not regular.
    shape : a value to hold the shape at.
    at_year : fit a linear trend in the GEV's location, and give the levels of this year.
    units, title : labels for the report.
    bayes : whether the report and ``to_dict`` add the posterior. Needs the ``bayes`` extra.
    seed : the seed of the posterior. Nothing else is random.

    Returns
    -------
    Analysis

    See Also
    --------
    analyze_many, BlockMaxima, PeaksOverThreshold, extremal_index
    """
    settings = Settings.of(options | {"per_year": per_year})
    record = Record.of(data, settings.tail)
    return run(record, settings, Source.in_memory(data, record))


def run(record: Record, settings: Settings, source: Source, both: bool = True) -> Analysis:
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
                    shortest = found.fit._shortest_period()[0]
                    longer = [period for period in settings.periods if period >= shortest]
                    settings = replace(settings, periods=tuple(longer) or settings.periods)
                found.fit._return_level(settings.periods[0], settings.at)  # raises if too short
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
    return Analysis(route.value, theta, warn(doubts), record, settings, source, fits, reasons, made)


def _route(name: str, record: Record, settings: Settings, shortest: int) -> routes.Fitted:
    if name == "blocks":
        return routes.by_blocks(record, settings, shortest)
    if settings.at_year is not None:
        raise InputError("A trend is fitted to block maxima only.")
    if record.per_year(settings.per_year) <= 1:
        raise InputError("The series is annual maxima already, so it has no threshold route.")
    return routes.by_threshold(record, settings)


def _level_doubts(record: Record, settings: Settings, main: Any, others: list[Any]) -> list[str]:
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
