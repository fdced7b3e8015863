"""The tail index, mixing time and extremal index of a GARCH(1, 1) with normal innovations Z.

The conditional variance follows the stochastic recurrence ``s2[t+1] = omega + A[t] s2[t]``, with
the multiplier ``A = alpha Z**2 + beta``. By Kesten's theorem it has a Pareto tail, whose index
kappa solves ``E[A**kappa] = 1``.

References
----------
de Haan, L., Resnick, S. I., Rootzen, H. and de Vries, C. G. (1989). Extremal behaviour of
solutions to a stochastic difference equation with applications to ARCH processes. Stochastic
Processes and their Applications 32, 213-224.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr, loggamma, logsumexp

from evworkbench.errors import InputError

_MIN_TAIL_INDEX = 0.1  # with a heavier tail, simulated values overflow
_MAX_TAIL_INDEX = 1e4  # with a lighter tail, theta is 1 to every digit that is reported
_MAX_BURN_IN = 10**7
_LOG_RESIDUAL_MEMORY = -40  # after the burn-in, the starting value has the weight exp(-40)

# These sizes give theta to about three decimals.
_N_NORMAL_NODES = 2000
_N_EXPONENTIAL_NODES = 500
_N_GRID_POINTS = 1500
_NORMAL_RANGE = 8  # standard deviations that are covered beyond the peak of an integrand
_LOG_NEGLIGIBLE = -14  # the log of the probability that may be left outside the grid


class _Quadrature(NamedTuple):
    """A rule for expectations over abs(Z). The weights sum to one."""

    nodes: np.ndarray
    log_weights: np.ndarray


def _half_normal_quadrature(power: float) -> _Quadrature:
    """Build a midpoint rule for the mean of a function of abs(Z) that grows like Z**(2 power)."""
    integrand_peak = math.sqrt(2 * power)
    midpoints = (np.arange(_N_NORMAL_NODES) + 0.5) / _N_NORMAL_NODES
    nodes = midpoints * (integrand_peak + _NORMAL_RANGE)
    log_density = -(nodes**2) / 2
    return _Quadrature(nodes, log_density - logsumexp(log_density))


def log_multiplier_moment(order: complex, alpha: float, beta: float) -> complex:
    """Return log E[A**order]. The order may be complex only if beta is zero."""
    if beta == 0:
        # A is alpha times a chi-squared variable with one degree of freedom.
        return order * math.log(2 * alpha) + loggamma(order + 0.5) - loggamma(0.5)
    rule = _half_normal_quadrature(order.real)
    log_multiplier = np.log(alpha * rule.nodes**2 + beta)
    return logsumexp(rule.log_weights + order * log_multiplier)


@lru_cache
def tail_index(alpha: float, beta: float) -> float:
    """Solve E[A**kappa] = 1 for the tail index kappa of the conditional variance."""
    if log_multiplier_moment(_MIN_TAIL_INDEX, alpha, beta).real >= 0:
        raise InputError(
            f"With alpha={alpha:g} and beta={beta:g} the variance explodes, or nearly does. "
            "Lower them: a sum of at most 1 is safe."
        )
    if log_multiplier_moment(_MAX_TAIL_INDEX, alpha, beta).real <= 0:
        return _MAX_TAIL_INDEX
    return brentq(log_multiplier_moment, _MIN_TAIL_INDEX, _MAX_TAIL_INDEX, args=(alpha, beta))


@lru_cache
def burn_in_length(alpha: float, beta: float) -> int:
    """Return the number of steps after which the starting variance no longer matters.

    After t steps it has been multiplied by A[1] ... A[t], whose moment of order s is
    ``E[A**s]**t``. That decays geometrically for any s between 0 and kappa.

    Raises
    ------
    InputError
        If the process is not stationary, or takes too long to become so.
    """
    # E[A**s] equals 1 at both s = 0 and s = kappa, so the order is kept away from kappa.
    order = min(1.0, tail_index(alpha, beta) / 2)
    steps = _LOG_RESIDUAL_MEMORY / log_multiplier_moment(order, alpha, beta).real
    if steps > _MAX_BURN_IN:
        raise InputError(
            f"With alpha={alpha:g} and beta={beta:g} the process needs {steps:.0e} steps to become "
            "stationary. Lower beta."
        )
    return math.ceil(steps)


@lru_cache
def garch_theta(alpha: float, beta: float) -> float:
    """Compute the extremal index of the upper tail of a GARCH(1, 1), without random numbers.

    Notes
    -----
    The tail chain is the limit of the process after a very large value, relative to that value.

    Let V be the largest square among the positive future values of the tail chain, in units of
    the next conditional variance. The probability that an exceedance ends its cluster is::

        theta = E[max(Z**(2 kappa) - (A V)**kappa, 0)] / E[Z**(2 kappa)]

    This is the mean of ``max(1 - (V / x)**kappa, 0)`` at ``x = Z**2 / A``, when the density of Z is
    weighted by ``Z**(2 kappa)``. Given x, that mean equals ``P(V <= x exp(-E / kappa))`` for a
    standard exponential E.
    """
    kappa = tail_index(alpha, beta)
    rule = _half_normal_quadrature(kappa)
    grid, cdf = _log_future_maximum_cdf(alpha, beta, kappa)

    midpoints = (np.arange(_N_EXPONENTIAL_NODES) + 0.5) / _N_EXPONENTIAL_NODES
    # These are equally likely values of E. Below, each row is a node of Z and each column an E.
    exponentials = -np.log(midpoints)
    log_x = np.log(rule.nodes**2 / (alpha * rule.nodes**2 + beta))
    ends_cluster = np.interp(log_x[:, None] - exponentials / kappa, grid, cdf).mean(axis=1)

    # Average over Z, with its density weighted by Z**(2 kappa).
    log_weights = rule.log_weights + 2 * kappa * np.log(rule.nodes)
    weights = np.exp(log_weights - logsumexp(log_weights))
    return min(1.0, float(weights @ ends_cluster))


def _log_future_maximum_cdf(
    alpha: float, beta: float, kappa: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return a grid, and on it the distribution function G of log V.

    V has the same distribution as ``max(Z**2 if Z > 0 else 0, A V)``, so G solves::

        G(y) = E[G(y - log A); Z < 0 or Z**2 <= exp(y)]

    With G interpolated linearly on the grid, and equal to 1 at its top, this integral equation
    becomes a system of linear equations. Each row but the last says that G(y) minus the expectation
    is 0 at one grid point y. The last row says that G is 1 at the top.
    """
    rule = _half_normal_quadrature(kappa)
    weights = np.exp(rule.log_weights)
    node_spacing = 2 * rule.nodes[0]  # the first node is the midpoint of a cell that starts at 0
    log_multiplier = np.log(alpha * rule.nodes**2 + beta)

    size = _N_GRID_POINTS
    grid, spacing = np.linspace(_grid_bottom(beta), _grid_top(kappa), size, retstep=True)
    system = np.eye(size)
    for row in range(size - 1):
        # Z is negative with probability 1/2. If it is positive it must be below exp(y / 2), and
        # the quadrature cell that holds that limit counts in proportion.
        limit = np.exp(grid[row] / 2)
        fraction_below_limit = np.clip((limit - rule.nodes) / node_spacing + 0.5, 0, 1)
        probability = weights * (1 + fraction_below_limit) / 2

        # Divide each node's probability between the grid points on either side of y - log A.
        # The 1e-9 keeps left + 1 within the grid.
        position = np.clip(row - log_multiplier / spacing, 0, size - 1 - 1e-9)
        left = position.astype(int)
        right_fraction = position - left
        system[row] -= np.bincount(left, probability * (1 - right_fraction), size)
        system[row] -= np.bincount(left + 1, probability * right_fraction, size)

    boundary_condition = np.zeros(size)
    boundary_condition[-1] = 1
    return grid, np.linalg.solve(system, boundary_condition)


def _grid_bottom(beta: float) -> float:
    """Return a value that log V is very unlikely to be below.

    Every multiplier is at least beta, so V <= v requires ``Z[t] <= sqrt(v / beta**t)`` at each
    future step t. The Z[t] are independent, so ``P(V <= v)`` is at most the product over t of
    ``Phi(sqrt(v / beta**t))``. The bottom is the largest log v at which that is negligible.
    """
    candidates = np.linspace(-25, 5, 301)
    decay = np.maximum(beta ** np.arange(500.0), 1e-100)  # kept positive, since it is a divisor
    log_bound = log_ndtr(np.sqrt(np.exp(candidates)[:, None] / decay)).sum(axis=1)
    return candidates[log_bound < _LOG_NEGLIGIBLE].max(initial=candidates[0])


def _grid_top(kappa: float) -> float:
    """Return a value that log V is very unlikely to exceed.

    Beyond the bulk of the weighted Z**2, which lies near 2 kappa, V has a tail of index kappa.
    The first term is the log of that bulk with a margin of 20. The second is the further distance
    in log V over which such a tail becomes negligible.
    """
    return math.log(2 * kappa + 20) - _LOG_NEGLIGIBLE / kappa
