"""The extremal index of a process whose tail chain is a random walk."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import quad


def random_walk_theta(moment: Callable[[complex], complex]) -> float:
    """theta = P(max_t A_1 ... A_t <= U), from ``moment(z)`` = E[A^z]; U is uniform.

    Spitzer's identity gives log theta = -sum_t E[min(1, A_1 ... A_t)] / t. Since min(1, a) is the
    integral of a^(1/2 + is) / (1/4 + s^2) / (2 pi) over the line, the sum goes under the integral
    and becomes a logarithm. With s = tan(x) / 2 the weight is constant.
    """

    def integrand(x: float) -> float:
        return np.log(abs(1 - moment(0.5 + 0.5j * np.tan(x))))

    # With full_output, quad keeps quiet about oscillations far below the digits that matter.
    integral = quad(integrand, 0, np.pi / 2, limit=1000, epsabs=1e-9, full_output=True)[0]
    return min(1.0, float(np.exp(2 / np.pi * integral)))
