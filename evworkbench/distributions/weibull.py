"""The three-parameter Weibull distribution."""

from typing import ClassVar

import numpy as np
from scipy import special

from evworkbench.distributions.family import MAX_LSKEWNESS, Family, Real
from evworkbench.distributions.gev import GEVFamily


class Weibull(Family):
    """The distribution F(x) = 1 - exp(-((x - loc) / scale)^shape), whose lower bound is loc."""

    # Below a shape of 1 the density is infinite at the bound.
    parameters: ClassVar = {
        "loc": (-np.inf, np.inf),
        "scale": (0.0, np.inf),
        "shape": (1.0, np.inf),
    }
    title = "Weibull"
    # As the shape grows without limit, the L-skewness falls to -0.1699.
    lskewness_range = (-0.169, MAX_LSKEWNESS)

    @np.errstate(all="ignore")
    def logpdf(self, x: Real, params: Real) -> Real:
        """Return the log-density, which is -inf outside the support."""
        loc, scale, shape = params
        z = (x - loc) / scale
        log_density = np.log(shape / scale) + (shape - 1) * np.log(z) - z**shape
        return np.where(z <= 0, -np.inf, log_density)

    @np.errstate(all="ignore")
    def logsf(self, x: Real, params: Real) -> Real:
        """Return log(1 - F(x))."""
        loc, scale, shape = params
        return -(np.maximum((x - loc) / scale, 0) ** shape)

    def quantile(self, p: Real, params: Real) -> Real:
        """Return loc + scale (-log(1 - p))^(1 / shape)."""
        loc, scale, shape = params
        return loc + scale * (-np.log1p(-p)) ** (1 / shape)

    def parameter_units(self, params: np.ndarray) -> np.ndarray:
        """Return small units, and hence short steps for the finite differences.

        With a shape near 1, the best end point can lie within 0.001 scales of an observation.
        """
        return 0.1 * super().parameter_units(params)

    def from_lmoments(self, l1: Real, l2: Real, t3: Real) -> np.ndarray:
        """Return the parameters from those of -x, which is GEV with the shape -1 / shape."""
        _, gev_scale, gev_shape = GEVFamily().from_lmoments(-l1, l2, -t3)
        shape = -1 / gev_shape
        scale = gev_scale * shape
        return np.array([l1 - scale * special.gamma(1 + 1 / shape), scale, shape])
