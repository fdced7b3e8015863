"""Markov chains defined by a copula, and the doubly stochastic process."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import loggamma

from evworkbench._compile import kernel
from evworkbench.simulation.processes._base import ProcessWithKnownMargin, validate_parameter
from evworkbench.simulation.processes._tail_chain import random_walk_theta


@dataclass(frozen=True)
class LogisticMarkov(ProcessWithKnownMargin):
    """A Markov chain whose consecutive pairs have the logistic extreme value distribution.

    Parameters
    ----------
    alpha : float
        The dependence parameter, in (0, 1]. One gives independent values.

    Notes
    -----
    The margins are standard Gumbel, and::

        P(X[t] <= x, X[t+1] <= y) = exp(-(exp(-x / alpha) + exp(-y / alpha))**alpha)

    The extremal index has no closed form, and is computed numerically from the tail chain.

    References
    ----------
    Smith, R. L. (1992). The extremal index for a Markov chain. Journal of Applied Probability
    29, 37-45.

    Examples
    --------
    >>> import evworkbench as ev
    >>> round(ev.processes.LogisticMarkov(0.5).theta, 2)
    0.33
    """

    alpha: float
    theta_source = "numerical"

    def __post_init__(self) -> None:
        validate_parameter(self, "alpha", 0, 1, closed="right")

    @cached_property
    def theta(self) -> float:
        """The extremal index, computed numerically from the tail chain."""
        if self.alpha == 1:
            return 1.0
        return random_walk_theta(self._multiplier_moment)

    def _multiplier_moment(self, order: complex) -> complex:
        """Return E[A**order] for the multiplier A of the tail chain.

        A has the distribution function ``(1 + a**(-1 / alpha))**(alpha - 1)``.
        """
        alpha = self.alpha
        log_numerator = loggamma(1 - alpha * order) + loggamma(1 - alpha + alpha * order)
        return np.exp(log_numerator - loggamma(1 - alpha))

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return _logistic_chain(rng.standard_exponential((n, 2)), self.alpha)

    def _isf(self, p: np.ndarray) -> np.ndarray:
        return -np.log(-np.log1p(-p))


@kernel
def _logistic_chain(exponentials: np.ndarray, alpha: float) -> np.ndarray:
    """Simulate the logistic chain exactly, from two standard exponentials for each step.

    Let ``a = exp(-X[t-1])``, and let ``w = (a**(1 / alpha) + exp(-X[t] / alpha))**alpha`` be the
    exponent of the pair's distribution function. Given ``a``, the survival function of ``w`` is::

        exp(a - w) * (a / w)**(1 / alpha - 1)

    This is the product of an exponential and a Pareto survival function, so ``w`` is the minimum
    of one draw from each. The definition of ``w`` is then solved for ``X[t]``.
    """
    values = np.empty(len(exponentials))
    values[0] = -np.log(exponentials[0, 0])
    for t in range(1, len(values)):
        previous = values[t - 1]
        # Both draws are expressed as log(w / a), which cannot overflow.
        exponential_draw = np.log1p(exponentials[t, 0] * np.exp(previous))
        pareto_draw = exponentials[t, 1] * alpha / (1 - alpha)
        log_ratio = min(exponential_draw, pareto_draw)
        values[t] = previous - log_ratio - alpha * np.log(-np.expm1(-log_ratio / alpha))
    return values


@dataclass(frozen=True)
class ClaytonMarkov(ProcessWithKnownMargin):
    """A Markov chain whose consecutive pairs have the survival Clayton copula.

    Parameters
    ----------
    delta : float
        The parameter of the copula, above 0. The larger it is, the smaller is theta.

    Notes
    -----
    The margins are uniform on (0, 1), and with ``U = 1 - X``::

        P(U[t] <= u, U[t+1] <= v) = (u**-delta + v**-delta - 1)**(-1 / delta)

    The extremal index has no closed form, and is computed numerically from the tail chain.

    References
    ----------
    Berghaus, B. and Buecher, A. (2018). Weak convergence of a pseudo maximum likelihood
    estimator for the extremal index. Annals of Statistics 46, 2307-2335. Section 7.

    Examples
    --------
    >>> import evworkbench as ev
    >>> round(ev.processes.ClaytonMarkov(1.06).theta, 2)
    0.4
    """

    delta: float
    theta_source = "numerical"

    def __post_init__(self) -> None:
        validate_parameter(self, "delta", 0, np.inf)

    @cached_property
    def theta(self) -> float:
        """The extremal index, computed numerically from the tail chain."""
        return random_walk_theta(self._multiplier_moment)

    def _multiplier_moment(self, order: complex) -> complex:
        """Return E[A**order] for the multiplier A of the tail chain.

        A has the survival function ``(1 + a**delta)**-(1 + 1 / delta)``.
        """
        inverse = 1 / self.delta
        log_numerator = loggamma(1 + inverse * order) + loggamma(1 + inverse - inverse * order)
        return np.exp(log_numerator - loggamma(1 + inverse))

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        on_exponential_margins = _clayton_chain(rng.standard_exponential(n), self.delta)
        return -np.expm1(-on_exponential_margins)

    def _isf(self, p: np.ndarray) -> np.ndarray:
        return 1 - p


@kernel
def _clayton_chain(values: np.ndarray, delta: float) -> np.ndarray:
    """Turn independent standard exponentials into the Clayton chain, in place.

    Each step inverts the conditional copula at a uniform draw W::

        U[t]**-delta = 1 + U[t-1]**-delta * (W**(-delta / (1 + delta)) - 1)

    The work is done on the scale ``-log U``, where the powers cannot overflow.
    """
    for t in range(1, len(values)):
        log_multiplier = np.log(np.expm1(values[t] * delta / (1 + delta)))
        values[t] = np.logaddexp(0.0, delta * values[t - 1] + log_multiplier) / delta
    return values


@dataclass(frozen=True)
class DoublyStochastic(ProcessWithKnownMargin):
    """A persistent exponential level that is observed, or replaced by zero, at random.

    Parameters
    ----------
    psi : float
        The probability that the level persists for another step, in [0, 1). Otherwise a new
        standard exponential level is drawn.
    eta : float
        The probability that the level is observed, in (0, 1].

    Notes
    -----
    The extremal index is ``(1 - psi) / (1 - psi + psi * eta)``. The values in a cluster are tied.

    References
    ----------
    Smith, R. L. and Weissman, I. (1994). Estimating the extremal index. Journal of the Royal
    Statistical Society B 56, 515-528.

    Examples
    --------
    >>> import evworkbench as ev
    >>> round(ev.processes.DoublyStochastic(psi=0.9, eta=0.7).theta, 3)
    0.137
    """

    psi: float
    eta: float

    def __post_init__(self) -> None:
        validate_parameter(self, "psi", 0, 1, closed="left")
        validate_parameter(self, "eta", 0, 1, closed="right")

    @property
    def theta(self) -> float:
        """The extremal index, ``(1 - psi) / (1 - psi + psi * eta)``."""
        return (1 - self.psi) / (1 - self.psi + self.psi * self.eta)

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        levels = rng.standard_exponential(n + 1)
        renewed = rng.random(n) >= self.psi
        current_level = levels[np.cumsum(renewed)]
        observed = rng.random(n) < self.eta
        return np.where(observed, current_level, 0.0)

    def _isf(self, p: np.ndarray) -> np.ndarray:
        return np.maximum(np.log(self.eta / p), 0.0)
