"""One-day forecasts of value at risk and shortfall, each made from earlier losses only."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from evworkbench import distributions
from evworkbench.errors import InputError
from evworkbench.messages import quietly
from evworkbench.models.gpd import GPD, GPDResults
from evworkbench.parallel.progress import progress_bar
from evworkbench.risk.volatility import Filter, Filtered

METHODS = {
    "conditional": "GARCH + GPD",
    "normal": "Normal GARCH",
    "unconditional": "Unconditional GPD",
    "historical": "Historical simulation",
}


class Forecast(NamedTuple):
    """The forecasts of one method, as losses. Each has a mean and a standard deviation."""

    value_at_risk: np.ndarray
    shortfall: np.ndarray
    mean: np.ndarray
    scale: np.ndarray


@dataclass(frozen=True, eq=False)
class Tail:
    """A GPD on the largest values of a sample, and their share of it."""

    gpd: GPDResults
    rate: float

    @staticmethod
    def of(values: np.ndarray, quantile: float) -> "Tail":
        with quietly():
            gpd = GPD(values, quantile=quantile).fit()
        return Tail(gpd, gpd.nobs / values.size)

    def risk(self, probability: float) -> tuple[float, float]:
        """The level exceeded with this probability, and the mean of what exceeds it."""
        (scale, shape), threshold = self.gpd.params, self.gpd.model.threshold
        level = distributions.level(threshold, scale, shape, math.log(self.rate / probability))
        return level, (level + scale - shape * threshold) / (1 - shape) if shape < 1 else math.inf


def _normal(probability: float) -> tuple[float, float]:
    level = stats.norm.isf(probability)
    return level, stats.norm.pdf(level) / probability


def _historical(losses: np.ndarray, probability: float) -> tuple[float, ...]:
    # Weibull's plotting position is the one that a new value exceeds with just this probability.
    level = np.quantile(losses, 1 - probability, method="weibull")
    return level, losses[losses >= level].mean(), losses.mean(), losses.std()


@dataclass(frozen=True, eq=False)
class Rolling:
    """Every method's forecasts for the days after the first window, and how the refits went."""

    forecasts: dict[str, Forecast]
    refits: int
    failures: int


def roll(
    losses: np.ndarray,
    form: Filter,
    *,
    quantile: float,
    probability: float,
    window: int,
    refit: int,
    maxiter: int,
    progress: bool | None,
) -> Rolling:
    """Refit to the last ``window`` losses every ``refit`` days, and update the volatility daily."""
    starts, failures = range(window, losses.size, refit), 0
    rows: dict[str, list[tuple[float, ...]]] = {name: [] for name in METHODS}
    filtered: Filtered | None = None
    with progress_bar(progress) as bar:
        for start in bar.track(starts, description="Backtesting"):
            days, past = min(refit, losses.size - start), losses[start - window : start]
            try:
                plain = Tail.of(past, quantile)
            except InputError as error:
                raise InputError(
                    f"Values {start - window + 1} to {start} cannot be fitted, so use a longer "
                    f"window or leave them out. {error}"
                ) from None
            latest = form.fit(past, maxiter)
            failures += not latest.converged
            if latest.converged or filtered is None:
                filtered, tail = latest, Tail.of(latest.residuals, quantile)
            mean, volatility = filtered.ahead(losses[start - window : start + days - 1], days)
            for name, law in (("conditional", tail.risk), ("normal", _normal)):
                level, shortfall = mean + np.outer(law(probability), volatility)
                rows[name] += zip(level, shortfall, mean, volatility, strict=True)
            rows["unconditional"] += [(*plain.risk(probability), past.mean(), past.std())] * days
    rows["historical"] = [
        _historical(past, probability) for past in sliding_window_view(losses[:-1], window)
    ]
    forecasts = {name: Forecast(*np.transpose(each)) for name, each in rows.items()}
    return Rolling(forecasts, len(starts), failures)
