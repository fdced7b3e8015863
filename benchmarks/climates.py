"""Simulated series with known extremes, for measuring errors and the coverage of intervals.

The margins are those of weather and markets, not the unit Frechet on which the processes are
defined. Where no formula gives the true value, it is estimated from 100,000 simulated years.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal, special

from evworkbench import processes

PER_YEAR = 365
PERIOD = 100
PROBABILITY = 1e-4  # one day in 27 years
TRUTH_YEARS = 100_000


class Truth(NamedTuple):
    """The level of return period PERIOD, and the quantile that a value exceeds with PROBABILITY."""

    level: float
    marginal: float


@dataclass(frozen=True)
class Climate:
    """A process to simulate records from.

    Attributes
    ----------
    name : str
        The label in the tables of results.
    draw : callable
        ``draw(n, rng)`` returns n consecutive values.
    exact : Truth, optional
        The true values, where a formula gives them.
    per_year : float
        The number of values in a year.
    step : str, optional
        A pandas frequency. Without one, records have no dates.
    tail : {"upper", "lower"}
        The tail that is analysed.
    """

    name: str
    draw: Callable[[int, np.random.Generator], np.ndarray]
    exact: Truth | None = None
    per_year: float = PER_YEAR
    step: str | None = None
    tail: str = "upper"

    @property
    def sign(self) -> int:
        """The factor that turns the analysed tail into an upper tail."""
        return 1 if self.tail == "upper" else -1

    @property
    def is_hourly(self) -> bool:
        return self.step == "h"

    @property
    def options(self) -> dict:
        """The options that ``analyze`` needs for a record."""
        if self.step is None:
            return {"tail": self.tail, "per_year": self.per_year}
        return {"tail": self.tail}

    def sample(self, years: int, seed: list[int]) -> np.ndarray:
        """Simulate the values of so many years."""
        return self.draw(int(years * self.per_year), np.random.default_rng(seed))

    def record(self, years: int, seed: list[int]) -> np.ndarray | pd.Series:
        """Simulate a record as a user would hold it, with dates if the climate has a step."""
        values = self.sample(years, seed)
        if self.step is None:
            return values
        dates = pd.date_range("1980-01-01", periods=values.size, freq=self.step, unit="s")
        return pd.Series(values, dates)

    def annual_extremes(self) -> np.ndarray:
        """Simulate 100,000 annual extremes, or 20,000 if hourly. Minima are negated."""
        # The years are simulated in batches to limit the memory.
        if self.is_hourly:
            n_batches = 200
            batch_years = 100
        else:
            n_batches = 50
            batch_years = 2000
        year_starts = (np.arange(batch_years) * self.per_year).astype(int)
        maxima = []
        for batch in range(n_batches):
            values = self.sign * self.sample(batch_years, [0, 1, batch])
            maxima.append(np.maximum.reduceat(values, year_starts))
        return np.concatenate(maxima)

    def truth(self) -> Truth:
        """Return the true values for the upper tail of a climate with PER_YEAR values a year."""
        if self.exact is not None:
            return self.exact
        batch_years = 5000
        n_largest = 1000  # a batch has about 180 values above the marginal quantile
        annual_maxima = []
        largest = []
        for batch in range(TRUTH_YEARS // batch_years):
            values = self.sample(batch_years, [0, 0, batch])
            annual_maxima.append(values.reshape(-1, PER_YEAR).max(axis=1))
            largest.append(np.partition(values, -n_largest)[-n_largest:])
        rank_from_top = round(PROBABILITY * TRUTH_YEARS * PER_YEAR)
        return Truth(
            level=np.quantile(annual_maxima, 1 - 1 / PERIOD),
            marginal=np.sort(largest, axis=None)[-rank_from_top],
        )


def with_gev_margins(name: str, process: processes.Process, shape: float) -> Climate:
    """Transform a max-stable process from unit Frechet margins z to (z^shape - 1) / shape."""

    def draw(n: int, rng: np.random.Generator) -> np.ndarray:
        return special.boxcox(process.sample(n, rng=rng), shape)

    exact = Truth(
        level=special.boxcox(process.return_level(PERIOD, PER_YEAR), shape),
        marginal=special.boxcox(process.marginal_quantile(PROBABILITY), shape),
    )
    return Climate(name, draw, exact)


def gaussian(n: int, rng: np.random.Generator, rho: float) -> np.ndarray:
    """Simulate a stationary Gaussian AR(1) process with unit variance and autocorrelation rho."""
    innovations = rng.normal(size=n) * np.sqrt(1 - rho**2)
    initial_value = rng.normal()
    values, _ = signal.lfilter([1], [1, -rho], innovations, zi=[rho * initial_value])
    return values


def summer(n: int) -> np.ndarray:
    """Return an annual cycle that rises from -1 at the turn of the year to 1 in its middle."""
    one_year = -np.cos(2 * np.pi * np.arange(PER_YEAR) / PER_YEAR)
    return np.resize(one_year, n)


def seasonal_rain(n: int, rng: np.random.Generator) -> np.ndarray:
    """Simulate rain that falls on half the days, is heavier in summer and is rounded to 0.1 mm."""
    wetness = np.maximum(gaussian(n, rng, 0.5), 0)
    return np.round(5 * wetness**2 * (1 + 0.3 * summer(n)), 1)


def seasonal_temperature(n: int, rng: np.random.Generator) -> np.ndarray:
    """Simulate Gaussian anomalies about an annual cycle, rounded to 0.1 degrees."""
    return np.round(14 + 8 * summer(n) + 4 * gaussian(n, rng, 0.75), 1)


CLIMATES = [
    with_gev_margins("ARMAX(0.5), shape 0.2", processes.ARMAX(0.5), 0.2),
    with_gev_margins("ARMAX(0.8), shape 0", processes.ARMAX(0.8), 0.0),
    with_gev_margins("moving maxima, shape -0.2", processes.MovingMaxima((2, 1, 3)), -0.2),
    Climate("logistic Markov chain", processes.LogisticMarkov(0.5).draw),
    Climate("ARCH(0.5)", processes.ARCH(0.5).draw),
    Climate("Gaussian AR(0.7)", partial(gaussian, rho=0.7)),
    Climate("seasonal rain", seasonal_rain),
    Climate("seasonal temperature", seasonal_temperature),
]
