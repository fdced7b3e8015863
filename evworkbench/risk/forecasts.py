"""Rolling one-day forecasts of value at risk and shortfall, each made from earlier losses only."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from evworkbench.errors import FitError, InputError
from evworkbench.parallel.progress import progress_bar
from evworkbench.risk.measures import GPDTail, RiskMeasures, empirical_measures, normal_measures
from evworkbench.risk.volatility import Filter, FilterResults, Moments

METHOD_LABELS = {
    "conditional": "GARCH + GPD",
    "normal": "Normal GARCH",
    "unconditional": "Unconditional GPD",
    "historical": "Historical simulation",
}


class BacktestSettings(NamedTuple):
    """The validated arguments of a backtest, with those of the model that it refits."""

    probability: float
    window: int
    refit: int
    quantile: float
    maxiter: int


class Forecasts(NamedTuple):
    """One method's forecasts of the loss, each an array with a value for each day.

    ``mean`` and ``scale`` are the forecast mean and standard deviation, which the tests use to
    standardise the losses.
    """

    value_at_risk: np.ndarray
    shortfall: np.ndarray
    mean: np.ndarray
    scale: np.ndarray


class RollingForecasts(NamedTuple):
    """The forecasts of every method, and how many fits of the volatility model they took."""

    by_method: dict[str, Forecasts]
    n_fits: int
    n_unconverged: int


def rolling_forecasts(
    losses: np.ndarray, filter_: Filter, settings: BacktestSettings, *, progress: bool | None
) -> RollingForecasts:
    """Forecast each day after the first window by all four methods.

    The models are fitted every ``refit`` days to the last ``window`` losses. In between, their
    parameters are held fixed, and the volatility is updated with each new loss.
    """
    probability = settings.probability
    refit_days = range(settings.window, losses.size, settings.refit)
    conditional = []
    normal = []
    unconditional = []
    n_unconverged = 0
    filter_fit: FilterResults | None = None

    with progress_bar(progress) as bar:
        for first_day in bar.track(refit_days, description="Backtesting"):
            n_days = min(settings.refit, losses.size - first_day)
            window_start = first_day - settings.window
            window = losses[window_start:first_day]

            loss_tail = _fit_window_tail(window, window_start, settings.quantile)
            unconditional.append(
                _constant_forecasts(loss_tail.measures(probability), window, n_days)
            )

            # After a fit that does not converge, the previous one stays in use if there is one.
            new_fit = filter_.fit(window, settings.maxiter)
            if not new_fit.converged:
                n_unconverged += 1
            if new_fit.converged or filter_fit is None:
                filter_fit = new_fit
                residual_tail = GPDTail.fit(filter_fit.residuals, settings.quantile)

            # Each day is forecast from the day before, so the last day's own loss is left out.
            last_day = first_day + n_days - 1
            moments = filter_fit.forecast(losses[window_start:last_day], n_days)
            conditional.append(scaled_forecasts(residual_tail.measures(probability), moments))
            normal.append(scaled_forecasts(normal_measures(probability), moments))

    by_method = {
        "conditional": _concatenate(conditional),
        "normal": _concatenate(normal),
        "unconditional": _concatenate(unconditional),
        "historical": _historical_simulation(losses, settings),
    }
    return RollingForecasts(by_method, n_fits=len(refit_days), n_unconverged=n_unconverged)


def scaled_forecasts(residual: RiskMeasures, moments: Moments) -> Forecasts:
    """Turn the risk measures of a residual Z into those of the loss, ``mean + volatility Z``."""
    return Forecasts(
        value_at_risk=moments.mean + moments.volatility * residual.value_at_risk,
        shortfall=moments.mean + moments.volatility * residual.shortfall,
        mean=moments.mean,
        scale=moments.volatility,
    )


def _fit_window_tail(window: np.ndarray, start: int, quantile: float) -> GPDTail:
    """Fit a GPD to the losses of a window. If that fails, say which window it was."""
    try:
        return GPDTail.fit(window, quantile)
    except InputError as error:  # the arguments are valid, so the window's values are at fault
        raise FitError(
            f"Values {start + 1} to {start + window.size} cannot be fitted, so use a longer window "
            f"or leave them out. {error}"
        ) from None


def _constant_forecasts(measures: RiskMeasures, window: np.ndarray, n_days: int) -> Forecasts:
    """Repeat the risk measures of a window of losses for the days that follow it."""
    return Forecasts(
        value_at_risk=np.full(n_days, measures.value_at_risk),
        shortfall=np.full(n_days, measures.shortfall),
        mean=np.full(n_days, window.mean()),
        scale=np.full(n_days, window.std()),
    )


def _historical_simulation(losses: np.ndarray, settings: BacktestSettings) -> Forecasts:
    """Forecast each day by the empirical distribution of the window before it."""
    daily = []
    for window in sliding_window_view(losses[:-1], settings.window):
        measures = empirical_measures(window, settings.probability)
        daily.append(_constant_forecasts(measures, window, n_days=1))
    return _concatenate(daily)


def _concatenate(periods: list[Forecasts]) -> Forecasts:
    """Join the forecasts for consecutive periods, field by field."""
    return Forecasts(*np.concatenate(periods, axis=1))
