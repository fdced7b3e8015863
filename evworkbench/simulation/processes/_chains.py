"""Autoregressions, copula Markov chains and the doubly stochastic process."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import loggamma

from evworkbench import _checks
from evworkbench._compile import kernel
from evworkbench.simulation.processes._base import KnownMargin, keep
from evworkbench.simulation.processes._tail_chain import random_walk_theta


@kernel
def _autoregress(x: np.ndarray, rho: float) -> np.ndarray:
    for t in range(1, len(x)):
        x[t] += rho * x[t - 1]
    return x


@dataclass(frozen=True)
class CauchyAR(KnownMargin):
    """X[t] = rho X[t-1] + (1 - abs(rho)) Z[t], with X and Z standard Cauchy.

    theta is 1 - rho for positive rho, and 1 - rho^2 for negative rho.

    Parameters
    ----------
    rho : float
        In (-1, 1).
    """

    rho: float

    def __post_init__(self) -> None:
        keep(self, "rho", -1, 1, "()")

    @property
    def theta(self) -> float:
        return 1 - max(self.rho, self.rho**2)

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        x = rng.standard_cauchy(n)
        x[1:] *= 1 - abs(self.rho)
        return _autoregress(x, self.rho)

    def _upper_quantile(self, p: np.ndarray) -> np.ndarray:
        return 1 / np.tan(np.pi * p)


@dataclass(frozen=True)
class UniformAR(KnownMargin):
    """X[t] = (Z[t] - X[t-1]) / r, with Z uniform on 1, ..., r and X on (0, 1). theta = 1 - 1/r^2.

    Parameters
    ----------
    r : int
        At least 2.
    """

    r: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "r", _checks.whole("UniformAR's r", self.r, least=2))

    @property
    def theta(self) -> float:
        return 1 - 1 / self.r**2

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        x = rng.random(n)
        x[1:] = (np.floor(x[1:] * self.r) + 1) / self.r
        return _autoregress(x, -1 / self.r)

    def _upper_quantile(self, p: np.ndarray) -> np.ndarray:
        return 1 - p


@dataclass(frozen=True)
class LogisticMarkov(KnownMargin):
    """A Markov chain on Gumbel margins whose pairs have the logistic extreme value distribution.

    P(X[t] <= x, X[t+1] <= y) = exp(-(exp(-x / alpha) + exp(-y / alpha))^alpha). theta is computed
    numerically from the tail chain.

    Parameters
    ----------
    alpha : float
        In (0, 1]. One gives independent values.
    """

    alpha: float
    theta_source = "numerical"

    def __post_init__(self) -> None:
        keep(self, "alpha", 0, 1, "(]")

    @cached_property
    def theta(self) -> float:
        a = self.alpha
        if a == 1:
            return 1.0
        # The tail chain's factor has the distribution function (1 + s^(-1/a))^(a - 1).
        return random_walk_theta(
            lambda z: np.exp(loggamma(1 - a * z) + loggamma(1 - a + a * z) - loggamma(1 - a))
        )

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return _logistic_chain(rng.standard_exponential((n, 2)), self.alpha)

    def _upper_quantile(self, p: np.ndarray) -> np.ndarray:
        return -np.log(-np.log1p(-p))


@kernel
def _logistic_chain(e: np.ndarray, alpha: float) -> np.ndarray:
    # Given a = exp(-X[t-1]), the pair's exponent w = -log P(...) has the survival function
    # exp(a - w) (a / w)^(1/alpha - 1). That is a product, so w is the smaller of two draws.
    x = np.empty(len(e))
    x[0] = -np.log(e[0, 0])
    for t in range(1, len(x)):
        log_ratio = min(np.log1p(e[t, 0] * np.exp(x[t - 1])), e[t, 1] * alpha / (1 - alpha))
        x[t] = x[t - 1] - log_ratio - alpha * np.log(-np.expm1(-log_ratio / alpha))
    return x


@dataclass(frozen=True)
class ClaytonMarkov(KnownMargin):
    """A Markov chain on uniform margins whose pairs have the survival Clayton copula.

    theta is computed numerically from the tail chain.

    Parameters
    ----------
    delta : float
        The copula's parameter, above 0. The larger it is, the smaller theta.

    References
    ----------
    Berghaus and Buecher (2018), section 7.
    """

    delta: float
    theta_source = "numerical"

    def __post_init__(self) -> None:
        keep(self, "delta", 0, np.inf, "()")

    @cached_property
    def theta(self) -> float:
        c = 1 / self.delta
        # The tail chain's factor has the distribution function 1 - (1 + s^delta)^-(1 + c).
        return random_walk_theta(
            lambda z: np.exp(loggamma(1 + c * z) + loggamma(1 + c - c * z) - loggamma(1 + c))
        )

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return -np.expm1(-_clayton_chain(rng.standard_exponential(n), self.delta))

    def _upper_quantile(self, p: np.ndarray) -> np.ndarray:
        return 1 - p


@kernel
def _clayton_chain(e: np.ndarray, delta: float) -> np.ndarray:
    # The inverse of the conditional copula, on the scale -log(1 - X) where it cannot overflow.
    for t in range(1, len(e)):
        step = np.log(np.expm1(e[t] * delta / (1 + delta)))
        e[t] = np.logaddexp(0.0, delta * e[t - 1] + step) / delta
    return e


@dataclass(frozen=True)
class DoublyStochastic(KnownMargin):
    """A standard exponential level that persists, and is seen or replaced by zero at random.

    theta = (1 - psi) / (1 - psi + psi eta). The values of a cluster are tied.

    Parameters
    ----------
    psi : float
        In [0, 1): the probability that the level stays for another step.
    eta : float
        In (0, 1]: the probability that it is seen.
    """

    psi: float
    eta: float

    def __post_init__(self) -> None:
        keep(self, "psi", 0, 1, "[)")
        keep(self, "eta", 0, 1, "(]")

    @property
    def theta(self) -> float:
        return (1 - self.psi) / (1 - self.psi + self.psi * self.eta)

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        levels = rng.standard_exponential(n + 1)[np.cumsum(rng.random(n) >= self.psi)]
        return np.where(rng.random(n) < self.eta, levels, 0.0)

    def _upper_quantile(self, p: np.ndarray) -> np.ndarray:
        return np.maximum(np.log(self.eta / p), 0.0)
