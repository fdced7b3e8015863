"""The penalty that keeps the shape of a penalised fit between -0.5 and 0.5."""

import numpy as np

from evworkbench.distributions import Real


@np.errstate(divide="ignore")
def log_penalty(shape: Real) -> Real:
    """Return 2 log(1 - 4 shape^2), the Beta(3, 3) log-density on (-0.5, 0.5) up to a constant."""
    return 2 * np.log(np.maximum(1 - 4 * shape * shape, 0.0))


@np.errstate(divide="ignore")
def log_penalty_derivatives(shape: Real) -> tuple[Real, Real]:
    """Return the first and the second derivative of `log_penalty`, within its range."""
    base = 1 - 4 * shape * shape
    return -16 * shape / base, -16 * (2 - base) / (base * base)
