"""ARCH and GARCH processes with normal innovations."""

from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

import numpy as np

from evworkbench._compile import kernel
from evworkbench.simulation.processes._base import Process, validate_parameter
from evworkbench.simulation.processes._garch_tail import (
    burn_in_length,
    garch_theta,
    log_multiplier_moment,
    tail_index,
)
from evworkbench.simulation.processes._tail_chain import random_walk_theta


@dataclass(frozen=True)
class _FirstOrderARCH(Process):
    """The parameters and the tail chain that ARCH(1) and its square have in common."""

    alpha: float
    _: KW_ONLY
    omega: float = 2e-5
    theta_source = "numerical"

    def __post_init__(self) -> None:
        validate_parameter(self, "alpha", 0, np.inf)
        validate_parameter(self, "omega", 0, np.inf)
        burn_in_length(self.alpha, beta=0.0)  # raises if the process is not stationary

    def _multiplier_moment(self, order: complex) -> complex:
        """Return a moment of A**kappa, the multiplier of the squares on standard Pareto margins."""
        kappa = tail_index(self.alpha, beta=0.0)
        return np.exp(log_multiplier_moment(kappa * order, self.alpha, beta=0.0))


class SquaredARCH(_FirstOrderARCH):
    """The squares of an ARCH(1) process with normal innovations.

    Parameters
    ----------
    alpha : float
        The ARCH coefficient, above 0 and at most 2.8.
    omega : float
        The intercept, which only sets the scale. The default is that of Berghaus and Buecher
        (2018), Section 7.

    Notes
    -----
    With independent standard normal Z, the process is::

        X[t] = (omega + alpha X[t-1]) Z[t]**2

    The extremal index has no closed form, and is computed numerically from the tail chain.

    References
    ----------
    de Haan, L., Resnick, S. I., Rootzen, H. and de Vries, C. G. (1989). Extremal behaviour of
    solutions to a stochastic difference equation with applications to ARCH processes. Stochastic
    Processes and their Applications 32, 213-224.

    Examples
    --------
    >>> import evworkbench as ev
    >>> round(ev.processes.SquaredARCH(0.5).theta, 3)
    0.722
    """

    @cached_property
    def theta(self) -> float:
        """The extremal index, computed numerically from the tail chain."""
        return random_walk_theta(self._multiplier_moment)

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return _simulate_garch(n, rng, self.omega, self.alpha, beta=0.0) ** 2


class ARCH(_FirstOrderARCH):
    """The ARCH(1) process with normal innovations.

    Parameters
    ----------
    alpha : float
        The ARCH coefficient, above 0 and at most 2.8.
    omega : float
        The intercept, which only sets the scale. The default is that of Berghaus and Buecher
        (2018), Section 7.

    Notes
    -----
    With independent standard normal Z, the process is::

        X[t] = sqrt(omega + alpha X[t-1]**2) Z[t]

    The extremal index has no closed form, and is computed numerically from the tail chain.

    References
    ----------
    de Haan, L., Resnick, S. I., Rootzen, H. and de Vries, C. G. (1989). Extremal behaviour of
    solutions to a stochastic difference equation with applications to ARCH processes. Stochastic
    Processes and their Applications 32, 213-224.

    Examples
    --------
    >>> import evworkbench as ev
    >>> round(ev.processes.ARCH(0.5).theta, 3)
    0.831
    """

    @cached_property
    def theta(self) -> float:
        """The extremal index of the upper tail, computed numerically from the tail chain."""
        return random_walk_theta(self._moment_between_positive_values)

    def _moment_between_positive_values(self, order: complex) -> complex:
        """Return a moment of the product of the multipliers up to the next positive value.

        The signs are independent and equally likely, so that value comes after t steps with
        probability ``2**-t``. If one multiplier has the moment m, the sum of ``(m / 2)**t`` over
        t >= 1 is ``m / (2 - m)``.
        """
        one_step = self._multiplier_moment(order)
        return one_step / (2 - one_step)

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return _simulate_garch(n, rng, self.omega, self.alpha, beta=0.0)


@dataclass(frozen=True)
class GARCH(Process):
    """The GARCH(1, 1) process with normal innovations.

    Parameters
    ----------
    alpha : float
        The ARCH coefficient, above 0.
    beta : float
        The GARCH coefficient, in [0, 1). Together with ``alpha`` it must give a strictly
        stationary process.
    omega : float
        The intercept, which only sets the scale. The default is that of Ferreira (2018), Section 3.

    Notes
    -----
    With independent standard normal Z, the process is::

        X[t] = s[t] Z[t]
        s[t]**2 = omega + alpha X[t-1]**2 + beta s[t-1]**2

    The extremal index is computed to about three decimals, by solving an integral equation for
    the maximum of the tail chain.

    References
    ----------
    Ferreira, M. (2018). Analysis of estimation methods for the extremal index. Electronic Journal
    of Applied Statistical Analysis 11, 296-306. Section 3.

    Examples
    --------
    >>> import evworkbench as ev
    >>> round(ev.processes.GARCH(0.25, 0.7).theta, 3)
    0.447
    """

    alpha: float
    beta: float
    omega: float = field(default=1e-6, kw_only=True)
    theta_source = "numerical"

    def __post_init__(self) -> None:
        validate_parameter(self, "alpha", 0, np.inf)
        validate_parameter(self, "beta", 0, 1, closed="left")
        validate_parameter(self, "omega", 0, np.inf)
        burn_in_length(self.alpha, self.beta)  # raises if the process is not stationary

    @property
    def theta(self) -> float:
        """The extremal index of the upper tail, computed numerically from the tail chain."""
        return garch_theta(self.alpha, self.beta)

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return _simulate_garch(n, rng, self.omega, self.alpha, self.beta)


def _simulate_garch(
    n: int, rng: np.random.Generator, omega: float, alpha: float, beta: float
) -> np.ndarray:
    """Simulate n values of a GARCH(1, 1), after a burn-in that is discarded."""
    innovations = rng.standard_normal(burn_in_length(alpha, beta) + n)
    values = _garch_recursion(innovations, omega, alpha, beta)
    return values[-n:].copy()  # a view would keep the burn-in in memory


@kernel
def _garch_recursion(values: np.ndarray, omega: float, alpha: float, beta: float) -> np.ndarray:
    """Turn standard normal innovations into a GARCH(1, 1) series, in place."""
    variance = omega
    for t in range(len(values)):
        values[t] *= np.sqrt(variance)
        variance = omega + alpha * values[t] ** 2 + beta * variance
    return values
