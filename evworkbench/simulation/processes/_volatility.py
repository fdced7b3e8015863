"""ARCH and GARCH processes with normal innovations.

In all of them the variance is multiplied at each step by A = alpha Z^2 + beta, and has a tail of
index kappa, where E[A^kappa] = 1.
"""

import math
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr, loggamma, logsumexp

from evworkbench._compile import kernel
from evworkbench.errors import InputError
from evworkbench.simulation.processes._base import Process, keep
from evworkbench.simulation.processes._tail_chain import random_walk_theta

_LEAST_KAPPA = 0.1  # nearer to explosion, the values overflow
_MOST_KAPPA = 1e4  # beyond, theta is 1 to every digit we give
_LONGEST_BURN_IN = 10**7


@dataclass(frozen=True)
class _FirstOrder(Process):
    alpha: float
    _: KW_ONLY
    omega: float = 2e-5
    theta_source = "numerical"

    def __post_init__(self) -> None:
        keep(self, "alpha", 0, np.inf, "()")
        keep(self, "omega", 0, np.inf, "()")
        _burn_in(self.alpha, 0.0)

    def _moment(self, z: complex) -> complex:
        """E[(A^kappa)^z]."""
        return np.exp(_log_moment(_kappa(self.alpha, 0.0) * z, self.alpha, 0.0))


class SquaredARCH(_FirstOrder):
    """X[t] = (omega + alpha X[t-1]) Z[t]^2. theta is computed numerically from the tail chain.

    Parameters
    ----------
    alpha : float
        Above 0, and at most 2.8.
    omega : float
        Sets the scale alone. The default is that of Berghaus and Buecher (2018), section 7.
    """

    @cached_property
    def theta(self) -> float:
        return random_walk_theta(self._moment)

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return _simulate(n, rng, self.omega, self.alpha, 0.0) ** 2


class ARCH(_FirstOrder):
    """X[t] = sqrt(omega + alpha X[t-1]^2) Z[t]. theta is computed numerically from the tail chain.

    Parameters
    ----------
    alpha : float
        Above 0, and at most 2.8.
    omega : float
        Sets the scale alone. The default is that of Berghaus and Buecher (2018), section 7.
    """

    @cached_property
    def theta(self) -> float:
        # Signs are fair coins, so the positive values see the squares' walk at geometric times.
        return random_walk_theta(lambda z: self._moment(z) / (2 - self._moment(z)))

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return _simulate(n, rng, self.omega, self.alpha, 0.0)


@dataclass(frozen=True)
class GARCH(Process):
    """X[t] = s[t] Z[t], with s[t]^2 = omega + alpha X[t-1]^2 + beta s[t-1]^2.

    theta is computed numerically from the tail chain, to about three decimals.

    Parameters
    ----------
    alpha, beta : float
        alpha above 0 and beta in [0, 1), such that the process is strictly stationary.
    omega : float
        Sets the scale alone. The default is that of Ferreira (2018), section 3.
    """

    alpha: float
    beta: float
    omega: float = field(default=1e-6, kw_only=True)
    theta_source = "numerical"

    def __post_init__(self) -> None:
        keep(self, "alpha", 0, np.inf, "()")
        keep(self, "beta", 0, 1, "[)")
        keep(self, "omega", 0, np.inf, "()")
        _burn_in(self.alpha, self.beta)

    @property
    def theta(self) -> float:
        return _garch_theta(self.alpha, self.beta)

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return _simulate(n, rng, self.omega, self.alpha, self.beta)


def _simulate(
    n: int, rng: np.random.Generator, omega: float, alpha: float, beta: float
) -> np.ndarray:
    return _garch(rng.standard_normal(_burn_in(alpha, beta) + n), omega, alpha, beta)[-n:].copy()


@kernel
def _garch(x: np.ndarray, omega: float, alpha: float, beta: float) -> np.ndarray:
    variance = omega
    for t in range(len(x)):
        x[t] *= np.sqrt(variance)
        variance = omega + alpha * x[t] ** 2 + beta * variance
    return x


def _half_normal(power: float) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and log weights for means over abs(Z) of functions that grow like Z^(2 power)."""
    z = (np.arange(2000) + 0.5) / 2000 * (math.sqrt(2 * power) + 8)
    return z, -(z**2) / 2 - logsumexp(-(z**2) / 2)


def _log_moment(s: complex, alpha: float, beta: float) -> complex:
    """log E[A^s]."""
    if beta == 0:
        return s * math.log(2 * alpha) + loggamma(s + 0.5) - loggamma(0.5)
    z, log_weights = _half_normal(s.real)
    return logsumexp(log_weights + s * np.log(alpha * z**2 + beta))


@lru_cache
def _kappa(alpha: float, beta: float) -> float:
    if _log_moment(_LEAST_KAPPA, alpha, beta).real >= 0:
        raise InputError(
            f"With alpha={alpha:g} and beta={beta:g} the variance explodes, or nearly does. "
            "Lower them: a sum of at most 1 is safe."
        )
    if _log_moment(_MOST_KAPPA, alpha, beta).real <= 0:
        return _MOST_KAPPA
    return brentq(_log_moment, _LEAST_KAPPA, _MOST_KAPPA, args=(alpha, beta))


@lru_cache
def _burn_in(alpha: float, beta: float) -> int:
    """Steps after which the start is forgotten: E[(A_1 ... A_t)^s] < exp(-40), for an s <= 1."""
    steps = -40 / _log_moment(min(1.0, _kappa(alpha, beta) / 2), alpha, beta).real
    if steps > _LONGEST_BURN_IN:
        raise InputError(
            f"With alpha={alpha:g} and beta={beta:g} the process needs {steps:.0e} steps to become "
            "stationary. Lower beta."
        )
    return math.ceil(steps)


@lru_cache
def _garch_theta(alpha: float, beta: float) -> float:
    """E[(Z^(2 kappa) - (A V)^kappa)+] / E[Z^(2 kappa)].

    V is the largest square of the positive values to come, in units of the next variance.
    """
    kappa = _kappa(alpha, beta)
    y, cdf = _largest_to_come(alpha, beta, kappa)
    # E[(1 - (V / x)^kappa)+] is the mean of V's distribution function at x exp(-e / kappa), over
    # a standard exponential e.
    e = -np.log((np.arange(500) + 0.5) / 500)
    z, log_weights = _half_normal(kappa)
    log_x = np.log(z**2 / (alpha * z**2 + beta))
    last = np.interp(log_x[:, None] - e / kappa, y, cdf).mean(axis=1)
    tilted = log_weights + 2 * kappa * np.log(z)
    return min(1.0, float(np.exp(tilted - logsumexp(tilted)) @ last))


def _largest_to_come(alpha: float, beta: float, kappa: float) -> tuple[np.ndarray, np.ndarray]:
    """The distribution function of log V on a grid, where V = max(Z^2 if Z > 0, A V')."""
    z, log_weights = _half_normal(kappa)
    weights, log_factor = np.exp(log_weights), np.log(alpha * z**2 + beta)
    # Below this, V is most unlikely to lie even when every factor is as small as beta.
    trial = np.linspace(-25, 5, 301)
    decay = np.maximum(beta ** np.arange(500.0), 1e-100)
    bound = log_ndtr(np.sqrt(np.exp(trial)[:, None] / decay)).sum(axis=1)
    low = trial[bound < -14].max(initial=trial[0])
    y, step = np.linspace(low, math.log(2 * kappa + 20) + 14 / kappa, 1500, retstep=True)
    # G(y) = E[G(y - log A); Z < 0 or Z^2 <= exp(y)] is linear in G, which is 1 above the grid.
    system = np.eye(len(y))
    for i in range(len(y) - 1):
        chance = weights * (1 + np.clip((np.exp(y[i] / 2) - z) / (2 * z[0]) + 0.5, 0, 1)) / 2
        share, node = np.modf(np.clip(i - log_factor / step, 0, len(y) - 1 - 1e-9))
        system[i] -= np.bincount(node.astype(int), chance * (1 - share), len(y))
        system[i] -= np.bincount(node.astype(int) + 1, chance * share, len(y))
    return y, np.linalg.solve(system, np.eye(len(y))[-1])
