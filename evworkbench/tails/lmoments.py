"""GEV and GPD parameters from L-moments, which exist where the likelihood has no maximum."""

import math

import numpy as np
from scipy import optimize, special

from evworkbench.errors import FitError


def gev(maxima: np.ndarray, shape: float | None) -> np.ndarray:
    """loc, scale and shape, from the first two L-moments and the L-skewness."""
    first, second, third = _lmoments(maxima)
    skewness = third / second if second > 0 else math.nan
    if shape is None:
        if not abs(skewness) < 0.999:
            raise FitError("All maxima but one are tied, so L-moments cannot find the shape.")
        shape = optimize.brentq(
            lambda s: 2 * special.boxcox(3, s) / special.boxcox(2, s) - 3 - skewness, -15, 1
        )
    gamma = special.gamma(1 - shape)
    scale = second / (special.boxcox(2, shape) * gamma)
    mean = (gamma - 1) / shape if abs(shape) > 1e-8 else np.euler_gamma
    return np.array([first - scale * mean, scale, shape])


def gpd(excesses: np.ndarray, shape: float | None) -> np.ndarray:
    """scale and shape, from the first two L-moments."""
    first, second, _ = _lmoments(excesses)
    if shape is None:
        if math.isclose(first, first + second):
            raise FitError("The excesses are nearly all tied, so L-moments cannot be used.")
        shape = 2 - first / second
    return np.array([first * (1 - shape), shape])


def _lmoments(values: np.ndarray) -> tuple[float, float, float]:
    """The first three. scipy's lmoment takes ten times as long, and the jackknife needs many."""
    mean, n = values.mean(), values.size
    centred, rank = np.sort(values) - mean, np.arange(n)
    one = centred @ rank / (n * (n - 1))
    two = centred @ (rank * (rank - 1.0)) / (n * (n - 1) * max(n - 2, 1))
    return mean, 2 * one, 6 * (two - one)
