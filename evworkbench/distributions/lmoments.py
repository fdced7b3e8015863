"""L-moments of samples and of distributions.

References
----------
Hosking, J. R. M. (1990). L-moments: analysis and estimation of distributions using linear
combinations of order statistics. Journal of the Royal Statistical Society B 52, 105-124.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy import interpolate, special

# A cubic spline through this many shapes inverts the L-skewness to about ten digits. The number is
# even, so that a symmetric range leaves out the zero shape, at which some formulas are 0 / 0.
_N_SHAPES = 2000
# The probabilities of greater normal scores cannot be told from 1 in floating point.
_MAX_NORMAL_SCORE = 8.0


def sample_lmoments(x: np.ndarray) -> tuple[Any, Any, Any]:
    """Return the first three sample L-moments along the last axis.

    They are l1 = b0, l2 = 2 b1 - b0 and l3 = 6 b2 - 6 b1 + b0, where b0, b1 and b2 are the unbiased
    probability weighted moments (Hosking 1990). ``scipy.stats.lmoment`` takes ten times as long,
    and every fit and every jackknife replicate needs them.
    """
    n = x.shape[-1]
    mean = x.sum(axis=-1) / n
    # Centring makes b0 zero, and avoids cancellation in data that lie far from zero.
    centred = np.sort(x) - mean[..., None]
    n_below = np.arange(float(n))
    b1 = (centred * n_below).sum(axis=-1) / (n * (n - 1))
    b2 = (centred * (n_below * (n_below - 1))).sum(axis=-1) / (n * (n - 1) * max(n - 2, 1))
    return mean, 2 * b1, 6 * (b2 - b1)


def sample_lkurtosis(x: np.ndarray) -> float:
    """Return the L-kurtosis of one sample, t4 = l4 / l2, with l4 = 20 b3 - 30 b2 + 12 b1 - b0."""
    n = x.size
    centred = np.sort(x) - x.mean()
    n_below = np.arange(n)
    b1, b2, b3 = (
        np.mean(centred * special.comb(n_below, order) / special.comb(n - 1, order))
        for order in (1, 2, 3)
    )
    return float((20 * b3 - 30 * b2 + 12 * b1) / (2 * b1))


def lmoment_ratios(quantile: Callable[[np.ndarray], np.ndarray]) -> tuple[Any, Any]:
    """Return the L-skewness and the L-kurtosis of a distribution, given its quantile function Q.

    The L-moment of order r + 1 is the integral of Q(p) P_r(p) over (0, 1), where P_r is the shifted
    Legendre polynomial. It is evaluated by the trapezoidal rule in the normal score of p. The
    quantiles may have leading axes, for several distributions.
    """
    scores = np.linspace(-_MAX_NORMAL_SCORE, _MAX_NORMAL_SCORE, 161)
    p = special.ndtr(scores)
    weighted = quantile(p) * np.exp(-(scores**2) / 2)
    l2, l3, l4 = (weighted @ special.eval_sh_legendre(order, p) for order in (1, 2, 3))
    return l3 / l2, l4 / l2


@cache
def inverse_of(lskewness: Callable[[Any], Any], low: float, high: float) -> Callable[[Any], Any]:
    """Invert a function that gives the L-skewness of a shape, and increases from low to high.

    The inverse takes arrays, since an interval needs the shapes of thousands of samples.
    """
    shapes = np.sinh(np.linspace(np.arcsinh(low), np.arcsinh(high), _N_SHAPES))
    return interpolate.CubicSpline(lskewness(shapes), shapes)
