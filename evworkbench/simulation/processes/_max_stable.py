"""Max-stable processes on unit Frechet margins, whose return levels are known exactly."""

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
from evworkbench.simulation.processes._base import (
    ProcessWithKnownMargin,
    checked_array,
    validate_parameter,
)


class _MaxStable(ProcessWithKnownMargin):
    """A process in which the maximum of any number of values is a multiple of a unit Frechet."""

    @abstractmethod
    def _extremal_coefficient(self, n: float) -> float:
        """Return c such that P(maximum of n consecutive values <= x) = exp(-c / x)."""

    def _isf(self, p: np.ndarray) -> np.ndarray:
        return -1 / np.log1p(-p)

    def return_level(self, period: ArrayLike, per_year: float) -> float | np.ndarray:
        """Return the exact level that the annual maximum exceeds with probability 1 / period.

        Parameters
        ----------
        period : float or array_like
            Return periods in years, above 1.
        per_year : float
            The number of values in a year, at least 1. The level is interpolated linearly between
            whole numbers.

        Returns
        -------
        float or ndarray
            The return levels, in the shape of ``period``.
        """
        periods = checked_array(_checks.number, "period", period)
        if np.any(periods <= 1):
            raise InputError(f"A return period must be above 1 year, not {periods.min():g}.")
        if _checks.number("per_year", per_year) < 1:
            raise InputError(f"per_year must be at least 1, not {per_year}.")
        levels = self._extremal_coefficient(per_year) * self._isf(1 / periods)
        return levels[()]  # the empty index turns a 0-d array into a scalar


@dataclass(frozen=True)
class ARMAX(_MaxStable):
    """The max-autoregressive process of order one.

    Parameters
    ----------
    alpha : float
        The autoregressive coefficient, in [0, 1). Zero gives independent values.

    Notes
    -----
    With independent unit Frechet innovations Z, the process is::

        X[t] = max(alpha X[t-1], (1 - alpha) Z[t])

    X is unit Frechet too, and the extremal index is ``1 - alpha``.

    References
    ----------
    Berghaus, B. and Buecher, A. (2018). Weak convergence of a pseudo maximum likelihood
    estimator for the extremal index. Annals of Statistics 46, 2307-2335. Section 6.1.

    Examples
    --------
    >>> import evworkbench as ev
    >>> process = ev.processes.ARMAX(0.75)
    >>> process.theta
    0.25
    >>> process.sample(1000, rng=1).shape
    (1000,)
    >>> round(process.return_level(100, per_year=365))
    9154
    """

    alpha: float

    def __post_init__(self) -> None:
        validate_parameter(self, "alpha", 0, 1, closed="left")

    @property
    def theta(self) -> float:
        """The extremal index, ``1 - alpha``."""
        return 1 - self.alpha

    def asymptotic_variance(self, blocks: str = "sliding") -> float:
        """Return the asymptotic variance of the semiparametric maxima estimators of theta.

        Parameters
        ----------
        blocks : {"sliding", "disjoint"}
            The kind of blocks that the estimator uses.

        Returns
        -------
        float
            The limit of k times the variance of the estimate, for a series of k disjoint blocks.

        Notes
        -----
        This is ``theta**4 sigma**2`` of Berghaus and Buecher (2018), Section 6.1::

            theta**2 (1 + alpha) / 2                 for disjoint blocks
            theta**2 (8 log(2) - 5 + alpha) / 2      for sliding blocks
        """
        constant = 8 * math.log(2) - 5 if _checks.sliding("blocks", blocks) else 1
        return self.theta**2 * (constant + self.alpha) / 2

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return _max_autoregress(_unit_frechet(n, rng), self.alpha)

    def _extremal_coefficient(self, n: float) -> float:
        return 1 + (n - 1) * self.theta


@kernel
def _max_autoregress(values: np.ndarray, alpha: float) -> np.ndarray:
    """Turn independent unit Frechet values into an ARMAX series, in place."""
    for t in range(1, len(values)):
        values[t] = max(alpha * values[t - 1], (1 - alpha) * values[t])
    return values


@dataclass(frozen=True)
class MovingMaxima(_MaxStable):
    """The moving maxima process.

    Parameters
    ----------
    weights : sequence of float, or sequence of such sequences of equal length
        The weights at lags 0, 1, ..., with one row for each independent source of innovations.
        They are divided by their sum.

    Notes
    -----
    With independent unit Frechet innovations Y and normalised weights a, the process is::

        X[t] = max over sources l and lags j of a[l, j] Y[l, t-j]

    X is unit Frechet too. The extremal index is the sum over the sources of their largest weights.

    References
    ----------
    Ferreira, H. and Ferreira, M. (2018). Estimating the extremal index through local dependence.
    Annales de l'Institut Henri Poincare, Probabilites et Statistiques 54, 587-605. Section 3.

    Examples
    --------
    >>> import evworkbench as ev
    >>> process = ev.processes.MovingMaxima([2, 1, 3])
    >>> process.theta
    0.5
    >>> process.smallest_k
    3
    """

    weights: Any

    def __post_init__(self) -> None:
        weights = checked_array(_checks.number, "Each weight", self.weights)
        if weights.ndim not in (1, 2) or np.any(weights < 0) or not np.any(weights > 0):
            raise InputError(
                "weights must be a list of numbers, or rows of them, none negative and at least "
                f"one above zero, such as [2, 1, 3]. Got {self.weights!r}."
            )
        # Tuples keep the process hashable.
        if weights.ndim == 1:
            as_tuples = tuple(weights.tolist())
        else:
            as_tuples = tuple(tuple(row) for row in weights.tolist())
        object.__setattr__(self, "weights", as_tuples)

    @property
    def _normalised_weights(self) -> np.ndarray:
        """The weights divided by their sum, with a row for each source and a column for a lag."""
        return np.atleast_2d(self.weights) / np.sum(self.weights)

    @property
    def theta(self) -> float:
        """The extremal index, which is the sum over the sources of their largest weights."""
        largest_weights = self._normalised_weights.max(axis=1)
        return min(1.0, float(largest_weights.sum()))

    @property
    def smallest_k(self) -> int:
        """The smallest k for which the local dependence condition D(k) holds.

        Under D(k), a cluster has ended once ``k - 1`` values in a row lie below the threshold.
        """
        k = 1
        while not all(_satisfies_local_dependence(row, k) for row in self._normalised_weights):
            k += 1
        return k

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        values = np.zeros(n)
        for row in self._normalised_weights:
            innovations = _unit_frechet(n + len(row) - 1, rng)
            # The longest lag sees the earliest innovations.
            for start, weight in enumerate(row[::-1]):
                np.maximum(values, weight * innovations[start : start + n], out=values)
        return values

    def _extremal_coefficient(self, n: float) -> float:
        weights = self._normalised_weights
        n_lags = weights.shape[1]
        sizes = np.arange(1, n_lags + 1)
        coefficients = [_sum_of_window_maxima(weights, size) for size in sizes]
        # Once a window spans all the lags, each further value adds theta.
        further_values = max(n - n_lags, 0)
        return float(np.interp(n, sizes, coefficients) + further_values * self.theta)


def _unit_frechet(n: int, rng: np.random.Generator) -> np.ndarray:
    """Draw independent values with the distribution function exp(-1 / x)."""
    return 1 / rng.standard_exponential(n)


def _satisfies_local_dependence(weights: np.ndarray, k: int) -> bool:
    """Test one source's weights for D(k), by Ferreira and Ferreira (2018), Proposition 3.1.

    The condition fails if an innovation can exceed a level at some lag, stay below it for the next
    ``k - 1`` lags, and exceed it again later. For k = 1 there are no lags in between, and their
    inequality (8) reduces to part (b) of the proposition.
    """
    for lag, weight in enumerate(weights):
        largest_between = weights[lag + 1 : lag + k].max(initial=0)
        largest_later = weights[lag + k :].max(initial=0)
        if min(weight, largest_later) > largest_between:
            return False
    return True


def _sum_of_window_maxima(weights: np.ndarray, size: int) -> float:
    """Compute the extremal coefficient of ``size`` consecutive values of a moving maxima process.

    Each innovation contributes the largest weight with which it enters any of those values.
    """
    padded = np.pad(weights, [(0, 0), (size - 1, size - 1)])
    windows = sliding_window_view(padded, size, axis=1)
    return windows.max(axis=2).sum()
