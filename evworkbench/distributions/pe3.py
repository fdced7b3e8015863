"""The Pearson type III distribution."""

import math
from typing import ClassVar

import numpy as np
from scipy import special, stats

from evworkbench.distributions.family import Family, Real
from evworkbench.distributions.lmoments import inverse_of

# A skew of zero is replaced by this one, which changes a density by about as much as rounding does.
_MIN_SKEW = 1e-8
# From this gamma shape on, four terms of Stirling's series are exact to 13 decimals.
_MIN_SHAPE_FOR_SERIES = 15


class PearsonIII(Family):
    """A shifted gamma distribution, with the mean loc, the standard deviation scale and a skew.

    The gamma distribution has the shape a = 4 / skew^2. Its end point, loc - 2 scale / skew, is a
    lower bound for a positive skew and an upper bound for a negative one.
    """

    # Beyond a skew of 2 or -2 the density is infinite at the end point.
    parameters: ClassVar = {"loc": (-np.inf, np.inf), "scale": (0.0, np.inf), "skew": (-2.0, 2.0)}
    title = "Pearson III"

    @np.errstate(all="ignore")
    def logpdf(self, x: Real, params: Real) -> Real:
        """Return the log-density, which is -inf outside the support.

        With u = skew (x - loc) / (2 scale) and the error e(a) of Stirling's formula, it is::

            a (log(1 + u) - u) - log(1 + u) - log(scale sqrt(2 pi)) - e(a).

        SciPy's form loses so many digits at a small skew that it cannot be differenced.
        """
        loc, scale, skew = params
        skew = _away_from_zero(skew)
        a = 4 / skew**2
        u = skew * (x - loc) / (2 * scale)
        log_normaliser = np.log(scale * math.sqrt(2 * math.pi)) + _stirling_error(a)
        log_density = a * (np.log1p(u) - u) - np.log1p(u) - log_normaliser
        return np.where(u <= -1, -np.inf, log_density)

    @np.errstate(all="ignore")
    def logsf(self, x: Real, params: Real) -> Real:
        """Return the logarithm of the probability of exceeding x."""
        loc, scale, skew = params
        return np.log(stats.pearson3.sf(x, skew, loc, scale))

    def quantile(self, p: Real, params: Real) -> Real:
        """Return the value that is not exceeded with probability p."""
        loc, scale, skew = params
        return loc + scale * stats.pearson3.ppf(p, skew)

    def parameter_units(self, params: np.ndarray) -> np.ndarray:
        """Return small units, and hence short steps for the finite differences.

        With a skew near 2, the best end point can lie within 0.001 scales of an observation.
        """
        return 0.03 * super().parameter_units(params)

    def from_lmoments(self, l1: Real, l2: Real, t3: Real) -> np.ndarray:
        """Solve l1 = loc and l2 = scale Gamma(a + 1/2) / (Gamma(a) sqrt(pi a))."""
        skew = inverse_of(_lskewness, -30, 30)(t3)
        a = 4 / _away_from_zero(skew) ** 2
        return np.array([l1, l2 * np.sqrt(math.pi * a) / special.poch(a, 0.5), skew])


def _lskewness(skew: Real) -> Real:
    """Return 6 I(1/3; a, 2 a) - 3 with the sign of the skew. I is the incomplete beta function."""
    a = 4 / skew**2
    return np.sign(skew) * (6 * special.betainc(a, 2 * a, 1 / 3) - 3)


def _away_from_zero(skew: Real) -> Real:
    return np.where(np.abs(skew) < _MIN_SKEW, _MIN_SKEW, skew)


def _stirling_error(a: Real) -> Real:
    """Return log Gamma(a) - (a - 1/2) log a + a - log sqrt(2 pi)."""
    direct = special.gammaln(a) - (a - 0.5) * np.log(a) + a - 0.5 * math.log(2 * math.pi)
    series = 1 / (12 * a) - 1 / (360 * a**3) + 1 / (1260 * a**5) - 1 / (1680 * a**7)
    return np.where(a < _MIN_SHAPE_FOR_SERIES, direct, series)
