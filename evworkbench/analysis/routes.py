"""The two classical routes to return levels, and the choice between them."""

from evworkbench.analysis.block_route import MIN_YEARS_FOR_ANNUAL_MAXIMA, fit_block_route
from evworkbench.analysis.choices import Choice, RouteFit
from evworkbench.analysis.draft import Estimates
from evworkbench.analysis.settings import ROUTES
from evworkbench.analysis.setup import Setup
from evworkbench.analysis.threshold_route import fit_threshold_route
from evworkbench.averaging.threshold_average import ThresholdAverage
from evworkbench.errors import FitError


def preferred_route(setup: Setup) -> Choice:
    """Choose the route of the main classical fit."""
    settings = setup.settings
    if settings.route is not None:
        return Choice.given(settings.route)
    if settings.tunes_threshold and not settings.tunes_blocks:
        return Choice("threshold", "Options of this route were given.")
    if not settings.tunes_threshold and (settings.tunes_blocks or settings.at_year is not None):
        return Choice("blocks", "Options of this route were given.")
    if setup.record.events:
        return Choice("threshold", "The data are a list of events.")
    if setup.is_annual_maxima:
        return Choice("blocks", "The series is annual maxima.")
    if setup.years >= MIN_YEARS_FOR_ANNUAL_MAXIMA:
        return Choice("blocks", "With 20 years or more, annual maxima rest on fewest assumptions.")
    return Choice("threshold", "With under 20 years, peaks over a threshold use the data better.")


def fit_main_route(estimates: Estimates) -> None:
    """Fit the preferred route or, if that fails, the other. Raise the first error if both fail."""
    preferred = preferred_route(estimates.setup).value
    _try_route(estimates, preferred)
    if not estimates.routes:
        fit_untried_routes(estimates)
    if not estimates.routes:
        raise estimates.route_failures[preferred]


def fit_untried_routes(estimates: Estimates) -> None:
    """Fit each route that has neither a fit nor a failure yet."""
    for route in ROUTES:
        if route not in estimates.routes and route not in estimates.route_failures:
            _try_route(estimates, route)


def _try_route(estimates: Estimates, route: str) -> None:
    """Store a route's fit or its error. The error is raised if the user asked for that route."""
    settings = estimates.setup.settings
    is_answer = estimates.average is None and not estimates.routes
    # The answer must give every period that the user asked for, and any fit the longest period.
    if is_answer and settings.has_own_periods:
        required_period = settings.periods[0]
    else:
        required_period = settings.periods[-1]
    try:
        route_fit = _fit_route(estimates, route)
        route_fit.fit.curve().return_level(required_period)  # raises if the period is too short
    except FitError as error:
        if settings.asks_for(route):
            raise
        estimates.route_failures[route] = error
    else:
        estimates.routes[route] = route_fit


def _fit_route(estimates: Estimates, route: str) -> RouteFit:
    """Fit one route, reusing what theta and the model average have learnt about the record."""
    if route == "blocks":
        theta = estimates.theta
        return fit_block_route(estimates.setup, None if theta is None else theta.block_size)
    average = estimates.average
    candidates = average.candidates if isinstance(average, ThresholdAverage) else None
    return fit_threshold_route(estimates.setup, candidates)
