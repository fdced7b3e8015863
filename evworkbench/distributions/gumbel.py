"""The Gumbel distribution."""

import math
from typing import ClassVar

import numpy as np

from evworkbench.distributions.family import Family, Real


class Gumbel(Family):
    """The Gumbel distribution, F(x) = exp(-exp(-(x - loc) / scale)): the GEV with a zero shape."""

    parameters: ClassVar = {"loc": (-np.inf, np.inf), "scale": (0.0, np.inf)}
    title = "Gumbel"
    mirrored_for_minima = True

    @np.errstate(all="ignore")
    def logpdf(self, x: Real, params: Real) -> Real:
        """Return the log-density."""
        loc, scale = params
        z = (x - loc) / scale
        return -z - np.exp(-z) - np.log(scale)

    @np.errstate(all="ignore")
    def logsf(self, x: Real, params: Real) -> Real:
        """Return log(1 - F(x))."""
        loc, scale = params
        return np.log(-np.expm1(-np.exp((loc - x) / scale)))

    def quantile(self, p: Real, params: Real) -> Real:
        """Return loc - scale log(-log p)."""
        loc, scale = params
        return loc - scale * np.log(-np.log(p))

    def from_lmoments(self, l1: Real, l2: Real, t3: Real) -> np.ndarray:
        """Solve l2 = scale log 2 and l1 = loc + 0.5772 scale (Hosking 1990)."""
        scale = l2 / math.log(2)
        return np.array([l1 - np.euler_gamma * scale, scale])
