"""Processes with a known extremal index that ``evworkbench.processes`` does not offer.

Most are ARMAX(0.5) on Gumbel margins, degraded in one of the ways that real records are.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import signal

from evworkbench import processes

ARMAX_THETA = 0.5


@dataclass(frozen=True, repr=False)
class CustomProcess(processes.Process):
    """A process given by its name, its extremal index and a function ``simulate(n, rng)``."""

    name: str
    true_theta: float
    simulate: Callable[[int, np.random.Generator], np.ndarray]

    def __repr__(self) -> str:
        return self.name

    @property
    def theta(self) -> float:
        return self.true_theta

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return self.simulate(n, rng)


def gumbel_armax(n: int, rng: np.random.Generator) -> np.ndarray:
    """Simulate ARMAX(0.5) on standard Gumbel margins."""
    return np.log(processes.ARMAX(1 - ARMAX_THETA).draw(n, rng))


def gaussian_ar1(rho: float) -> CustomProcess:
    """Return a Gaussian AR(1) process, whose extremes cluster at every finite level only."""
    burn_in = 500

    def simulate(n: int, rng: np.random.Generator) -> np.ndarray:
        innovations = rng.standard_normal(n + burn_in)
        return signal.lfilter([1], [1, -rho], innovations)[burn_in:]

    return CustomProcess(f"Gaussian AR(1), {rho}", 1.0, simulate)


def echo(lag: int) -> CustomProcess:
    """Return a process in which every shock occurs twice, so clusters have two distant values."""

    def simulate(n: int, rng: np.random.Generator) -> np.ndarray:
        shocks = rng.gumbel(size=n + lag)
        return np.maximum(shocks[lag:], shocks[:-lag])

    return CustomProcess(f"Echo at lag {lag}", 0.5, simulate)


def rounded() -> CustomProcess:
    """Return ARMAX rounded to its scale parameter."""

    def simulate(n: int, rng: np.random.Generator) -> np.ndarray:
        return gumbel_armax(n, rng).round()

    return CustomProcess("Rounded to whole numbers", ARMAX_THETA, simulate)


def with_missing_values(fraction: float) -> CustomProcess:
    """Return ARMAX with this fraction of its values missing at random."""

    def simulate(n: int, rng: np.random.Generator) -> np.ndarray:
        is_missing = rng.random(n) < fraction
        return np.where(is_missing, np.nan, gumbel_armax(n, rng))

    return CustomProcess(f"{fraction:.0%} missing at random", ARMAX_THETA, simulate)


def with_zeros(fraction: float) -> CustomProcess:
    """Return ARMAX made to look like rainfall, with this fraction of dry days."""
    gumbel_quantile = -math.log(-math.log(fraction))

    def simulate(n: int, rng: np.random.Generator) -> np.ndarray:
        return np.maximum(gumbel_armax(n, rng) - gumbel_quantile, 0).round(1)

    return CustomProcess(f"{fraction:.0%} zeros, the rest rounded to 0.1", ARMAX_THETA, simulate)


def in_seasons(length: int) -> CustomProcess:
    """Return independent stretches of ARMAX, one in each column."""

    def simulate(n: int, rng: np.random.Generator) -> np.ndarray:
        return np.column_stack([gumbel_armax(length, rng) for _ in range(n // length)])

    return CustomProcess(f"Seasons of {length} as columns", ARMAX_THETA, simulate)


def with_annual_cycle(amplitude: float) -> CustomProcess:
    """Return ARMAX plus a sine of period 365 and random phase."""

    def simulate(n: int, rng: np.random.Generator) -> np.ndarray:
        values = gumbel_armax(n, rng)
        years = np.arange(n) / 365 + rng.random()
        return values + amplitude * np.sin(2 * np.pi * years)

    return CustomProcess(f"Cycle of 365, amplitude {amplitude}", ARMAX_THETA, simulate)
