"""The three-parameter lognormal distribution."""

import math
from typing import ClassVar

import numpy as np
from scipy import special

from evworkbench.distributions.family import Family, Real
from evworkbench.distributions.lmoments import inverse_of
from evworkbench.distributions.variate import level, reduced_variate


class Lognormal(Family):
    """The distribution F(x) = Phi(y), y = log(1 + shape (x - loc) / scale) / shape.

    This is the "generalised normal" form of Hosking and Wallis (1997), whose k is minus the shape.
    With a positive shape, log(x - bound) is normal with the mean log(scale / shape) and the
    standard deviation ``shape``, where bound = loc - scale / shape. A zero shape gives the normal
    distribution, and a negative one a mirrored lognormal.
    """

    parameters: ClassVar = {"loc": (-np.inf, np.inf), "scale": (0.0, np.inf), "shape": (-3.0, 3.0)}
    title = "Lognormal"

    @np.errstate(all="ignore")
    def logpdf(self, x: Real, params: Real) -> Real:
        """Return the log-density, which is -inf outside the support."""
        loc, scale, shape = params
        y = reduced_variate(loc, scale, shape, x)
        log_density = -y * y / 2 - shape * y - np.log(scale * math.sqrt(2 * math.pi))
        return np.where(np.isinf(y), -np.inf, log_density)

    def logsf(self, x: Real, params: Real) -> Real:
        """Return log(1 - F(x))."""
        loc, scale, shape = params
        return special.log_ndtr(-reduced_variate(loc, scale, shape, x))

    def quantile(self, p: Real, params: Real) -> Real:
        """Return the value whose y is the normal quantile of p."""
        loc, scale, shape = params
        return level(loc, scale, shape, special.ndtri(p))

    def from_lmoments(self, l1: Real, l2: Real, t3: Real) -> np.ndarray:
        """Return the parameters that have these L-moments. With s for the shape, they solve::

        l1 = loc + scale (exp(s^2 / 2) - 1) / s
        l2 = scale exp(s^2 / 2) erf(s / 2) / s.
        """
        shape = inverse_of(_lskewness, -5, 5)(t3)
        s = np.where(shape == 0, 1e-100, shape)  # avoids 0 / 0
        scale = l2 * s * np.exp(-s * s / 2) / special.erf(s / 2)
        return np.array([l1 - scale * np.expm1(s * s / 2) / s, scale, shape])


def _lskewness(shape: Real) -> Real:
    """Return (1 - 12 T(shape / sqrt(2), 1 / sqrt(3))) / erf(shape / 2), with Owen's function T."""
    owens_t = special.owens_t(shape / math.sqrt(2), 1 / math.sqrt(3))
    return (1 - 12 * owens_t) / special.erf(shape / 2)
