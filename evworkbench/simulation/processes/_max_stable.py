"""Max-stable processes on unit Frechet margins, for which everything is known exactly."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench._compile import kernel
from evworkbench.errors import InputError
from evworkbench.simulation.processes._base import KnownMargin, each, keep


class _MaxStable(KnownMargin):
    @abstractmethod
    def _extremal_coefficient(self, n: float) -> float:
        """c such that the maximum of n values has the distribution function exp(-c / x)."""

    def _upper_quantile(self, p: np.ndarray) -> np.ndarray:
        return -1 / np.log1p(-p)

    def return_level(self, period: ArrayLike, per_year: float) -> float | np.ndarray:
        """The exact level that a year's maximum exceeds with probability 1 / period.

        Parameters
        ----------
        period : float or array_like
            In years, above 1.
        per_year : float
            The number of values a year, at least 1. Between whole numbers the level is linear.
        """
        periods = each(_checks.number, "period", period)
        if np.any(periods <= 1):
            raise InputError(f"A return period must be above 1 year, not {periods.min():g}.")
        if _checks.number("per_year", per_year) < 1:
            raise InputError(f"per_year must be at least 1, not {per_year}.")
        return (self._extremal_coefficient(per_year) * self._upper_quantile(1 / periods))[()]


@dataclass(frozen=True)
class ARMAX(_MaxStable):
    """X[t] = max(alpha X[t-1], (1 - alpha) Z[t]), with X and Z unit Frechet. theta = 1 - alpha.

    Parameters
    ----------
    alpha : float
        In [0, 1). Zero gives independent values.

    References
    ----------
    Berghaus and Buecher (2018), section 6.1.
    """

    alpha: float

    def __post_init__(self) -> None:
        keep(self, "alpha", 0, 1, "[)")

    @property
    def theta(self) -> float:
        return 1 - self.alpha

    def asymptotic_variance(self, blocks: str = "sliding") -> float:
        """The limit of k Var(estimate) for the semiparametric maxima estimators on k blocks.

        This is theta^4 sigma^2 of Berghaus and Buecher's section 6.1, for ``blocks="sliding"`` or
        ``"disjoint"``.
        """
        sliding = _checks.sliding("blocks", blocks)
        return self.theta**2 * ((8 * math.log(2) - 5 if sliding else 1) + self.alpha) / 2

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return _max_autoregress(1 / rng.standard_exponential(n), self.alpha)

    def _extremal_coefficient(self, n: float) -> float:
        return 1 + (n - 1) * self.theta


@kernel
def _max_autoregress(x: np.ndarray, alpha: float) -> np.ndarray:
    for t in range(1, len(x)):
        x[t] = max(alpha * x[t - 1], (1 - alpha) * x[t])
    return x


@dataclass(frozen=True)
class MovingMaxima(_MaxStable):
    """X[t] = max over l and j of a[l, j] Y[l, t-j], with X and Y unit Frechet.

    theta is the sum over l of the largest weight of row l.

    Parameters
    ----------
    weights : sequence of float, or several of equal length
        The weights a at lags 0, 1, ..., one row for each independent source of shocks. They are
        relative: they are divided by their sum.

    References
    ----------
    Ferreira and Ferreira (2018), section 3.
    """

    weights: Any

    def __post_init__(self) -> None:
        a = each(_checks.number, "Each weight", self.weights)
        if a.ndim not in (1, 2) or np.any(a < 0) or not np.any(a > 0):
            raise InputError(
                "weights must be a list of numbers, or rows of them, none negative and one at "
                f"least above zero, such as [2, 1, 3]. Got {self.weights!r}."
            )
        kept = tuple(a.tolist()) if a.ndim == 1 else tuple(map(tuple, a.tolist()))
        object.__setattr__(self, "weights", kept)

    @property
    def _signatures(self) -> np.ndarray:
        return np.atleast_2d(self.weights) / np.sum(self.weights)

    @property
    def theta(self) -> float:
        return min(1.0, float(self._signatures.max(axis=1).sum()))

    @property
    def smallest_k(self) -> int:
        """The smallest k for which the local dependence condition D(k) holds (proposition 3.1)."""
        k = 1
        # With k = 1 the right side is an empty maximum, and (8) turns into part (b).
        while any(
            min(a[j], a[j + k :].max(initial=0)) > a[j + 1 : j + k].max(initial=0)
            for a in self._signatures
            for j in range(len(a))
        ):
            k += 1
        return k

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        x = np.zeros(n)
        for a in self._signatures:
            shocks = 1 / rng.standard_exponential(n + len(a) - 1)
            for start, weight in enumerate(a[::-1]):
                np.maximum(x, weight * shocks[start : start + n], out=x)
        return x

    def _extremal_coefficient(self, n: float) -> float:
        a = self._signatures
        sizes = np.arange(1, a.shape[1] + 1)
        coefficients = [
            sliding_window_view(np.pad(a, [(0, 0), (m - 1, m - 1)]), m, axis=1).max(axis=2).sum()
            for m in sizes
        ]
        # Once a window is as long as the weights, each further value adds theta.
        return float(np.interp(n, sizes, coefficients) + max(n - sizes[-1], 0) * self.theta)
