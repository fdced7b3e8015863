"""The extremal index of a Markov chain whose tail chain is a multiplicative random walk.

Given that the chain exceeds a very high threshold, its following values, on Pareto margins, are
that value times A[1], A[1] A[2], ... for independent multipliers A. This is the tail chain.

References
----------
Smith, R. L. (1992). The extremal index for a Markov chain. Journal of Applied Probability 29,
37-45.

Perfekt, R. (1994). Extremal behaviour of stationary Markov chains with applications. Annals of
Applied Probability 4, 529-548.
"""

from collections.abc import Callable

import numpy as np
from scipy.integrate import quad


def random_walk_theta(multiplier_moment: Callable[[complex], complex]) -> float:
    """Compute theta by one quadrature, from ``multiplier_moment(z) = E[A**z]``.

    Notes
    -----
    Theta is the probability that an exceedance is the last of its cluster. With U uniform::

        theta = P(max over t >= 1 of A[1] ... A[t] <= U)

    Spitzer's identity for the maximum of a random walk turns this into::

        log(theta) = -sum over t >= 1 of E[min(1, A[1] ... A[t])] / t

    By Mellin inversion, ``min(1, a)`` is the integral of ``a**(1/2 + is) / (1/4 + s**2) / (2 pi)``
    over all real s. The expectation of the product is then a power of the moment, and the sum
    over t is the series of a logarithm. Substituting ``s = tan(x) / 2`` makes the weight constant::

        log(theta) = (2 / pi) * integral from 0 to pi/2 of log|1 - E[A**(1/2 + is)]| dx
    """

    def integrand(angle: float) -> float:
        order = 0.5 + 0.5j * np.tan(angle)
        return np.log(abs(1 - multiplier_moment(order)))

    # full_output stops quad from warning about oscillations far below the digits that matter.
    integral, *_ = quad(integrand, 0, np.pi / 2, limit=1000, epsabs=1e-9, full_output=True)
    theta = float(np.exp(2 / np.pi * integral))
    return min(1.0, theta)
