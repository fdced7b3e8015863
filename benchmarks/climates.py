"""Series with known extremes, for measuring errors and how often intervals cover.

The margins are those of weather and markets, not the unit Frechet on which the processes are
defined. Where no formula gives the truth, it is read from 100,000 simulated years.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import signal, special

from evworkbench import processes

PER_YEAR = 365
PERIOD = 100
PROBABILITY = 1e-4  # one day in 27 years
_TRUTH_YEARS = 100_000


@dataclass(frozen=True)
class Climate:
    """``draw`` gives n values. With a ``step``, a record is dated; without, it needs per_year."""

    name: str
    draw: Callable[[int, np.random.Generator], np.ndarray]
    exact: tuple[float, float] | None = None
    per_year: float = PER_YEAR
    step: str | None = None
    tail: str = "upper"

    @property
    def options(self) -> dict:
        """What an analysis must be told."""
        return {"tail": self.tail} | ({} if self.step else {"per_year": self.per_year})

    def sample(self, years: int, seed: list[int]) -> np.ndarray:
        return self.draw(int(years * self.per_year), np.random.default_rng(seed))

    def record(self, years: int, seed: list[int]) -> np.ndarray | pd.Series:
        x = self.sample(years, seed)
        if self.step is None:
            return x
        return pd.Series(x, pd.date_range("1980-01-01", periods=x.size, freq=self.step, unit="s"))

    def annual_extremes(self) -> np.ndarray:
        """Those of 100,000 years, or of 20,000 for hourly values. Minima are negated."""
        years, sign = 100 if self.step == "h" else 2000, 1 if self.tail == "upper" else -1
        firsts = (np.arange(years) * self.per_year).astype(int)
        parts = (self.sample(years, [0, 1, part]) for part in range(200 if years == 100 else 50))
        return np.concatenate([np.maximum.reduceat(sign * x, firsts) for x in parts])

    def truth(self) -> tuple[float, float]:
        """The 100-year level and the marginal quantile."""
        if self.exact:
            return self.exact
        maxima, tops = [], []
        for part in range(_TRUTH_YEARS // 5000):
            x = self.sample(5000, [0, 0, part])
            maxima.append(x.reshape(-1, PER_YEAR).max(axis=1))
            tops.append(np.partition(x, -1000)[-1000:])
        rank = round(PROBABILITY * _TRUTH_YEARS * PER_YEAR)
        return np.quantile(maxima, 1 - 1 / PERIOD), np.sort(tops, axis=None)[-rank]


def _max_stable(name: str, process: processes.Process, shape: float) -> Climate:
    """A max-stable process moved to GEV margins."""
    exact = [process.return_level(PERIOD, PER_YEAR), process.marginal_quantile(PROBABILITY)]
    return Climate(
        name,
        lambda n, rng: special.boxcox(process.sample(n, rng=rng), shape),
        tuple(special.boxcox(exact, shape)),
    )


def gaussian(n: int, rng: np.random.Generator, rho: float) -> np.ndarray:
    noise = rng.normal(size=n) * np.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], noise, zi=[rho * rng.normal()])[0]


def _season(n: int) -> np.ndarray:
    return np.resize(-np.cos(2 * np.pi * np.arange(PER_YEAR) / PER_YEAR), n)


def _rain(n: int, rng: np.random.Generator) -> np.ndarray:
    """Half the days dry, wetter in summer, and rounded to 0.1 mm."""
    wet = np.maximum(gaussian(n, rng, 0.5), 0)
    return np.round(5 * wet**2 * (1 + 0.3 * _season(n)), 1)


def _temperature(n: int, rng: np.random.Generator) -> np.ndarray:
    return np.round(14 + 8 * _season(n) + 4 * gaussian(n, rng, 0.75), 1)


CLIMATES = [
    _max_stable("ARMAX(0.5), shape 0.2", processes.ARMAX(0.5), 0.2),
    _max_stable("ARMAX(0.8), shape 0", processes.ARMAX(0.8), 0.0),
    _max_stable("moving maxima, shape -0.2", processes.MovingMaxima((2, 1, 3)), -0.2),
    Climate("logistic Markov chain", processes.LogisticMarkov(0.5).draw),
    Climate("ARCH(0.5)", processes.ARCH(0.5).draw),
    Climate("Gaussian AR(0.7)", lambda n, rng: gaussian(n, rng, 0.7)),
    Climate("seasonal rain", _rain),
    Climate("seasonal temperature", _temperature),
]
