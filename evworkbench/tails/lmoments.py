"""GEV and GPD parameters from L-moments, which exist where the likelihood has no maximum."""

import math

import numpy as np
from scipy import optimize, special, stats

from evworkbench.errors import InputError


def gev(maxima: np.ndarray, shape: float | None) -> np.ndarray:
    """loc, scale and shape, from the first two L-moments and the L-skewness."""
    middle = np.median(maxima)
    with np.errstate(invalid="ignore", divide="ignore"):
        first, second, skewness = stats.lmoment(maxima - middle, [1, 2, 3])
    if shape is None:
        if not abs(skewness) < 0.999:
            raise InputError("All maxima but one are tied, so L-moments cannot find the shape.")
        shape = optimize.brentq(
            lambda s: 2 * special.boxcox(3, s) / special.boxcox(2, s) - 3 - skewness, -15, 1
        )
    gamma = special.gamma(1 - shape)
    scale = second / (special.boxcox(2, shape) * gamma)
    mean = (gamma - 1) / shape if abs(shape) > 1e-8 else np.euler_gamma
    return np.array([middle + first - scale * mean, scale, shape])


def gpd(excesses: np.ndarray, shape: float | None) -> np.ndarray:
    """scale and shape, from the first two L-moments."""
    first, second = stats.lmoment(excesses, [1, 2])
    if shape is None:
        if math.isclose(first, first + second):
            raise InputError("The excesses are nearly all tied, so L-moments cannot be used.")
        shape = 2 - first / second
    return np.array([first * (1 - shape), shape])
