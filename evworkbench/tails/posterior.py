"""The posterior of a plain GEV, as weighted points."""

import numpy as np
from scipy import special

from evworkbench import distributions
from evworkbench.inference.posterior import (
    Posterior,
    gamma_quantiles,
    normal_points,
    sobol_points,
)

# With tau = shape / scale, this grid is of log(1 + tau * the greatest excess). It spans the shapes
# from -1 to beyond 1.5 for any number of peaks, and never leaves the support.
GRID = np.linspace(-12, 16, 200)


def shape_prior(shape: np.ndarray) -> np.ndarray:
    """The log-density of Normal(0, 0.5), as in ``bayes``."""
    return -2 * shape**2


def gev_posterior(maxima: np.ndarray, watched: np.ndarray, count: int) -> Posterior:
    """Of loc, scale and shape, given the share of each block that was watched.

    The priors are flat in loc and log scale. The likelihood need have no maximum.

    Let the GEV have the scale s and the rate r at the least maximum, and tau = shape / s. Given
    tau, log(1 + tau excess) / tau is Gumbel with the scale s, and given s too, r is Gamma. So the
    points follow the posterior however it curves.
    """
    n, excesses = maxima.size, maxima - maxima.min()

    def gumbels(place: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        tau = np.expm1(place) / excesses.max()
        return tau, np.log1p(excesses[:, None] * tau) * (1 / tau)

    def density(
        place: np.ndarray, tau: np.ndarray, y: np.ndarray, s: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The log-density of the place and log s, and the scale of the Gamma of r."""
        shape, unit = np.maximum(tau * s, -1), 1 / (watched @ np.exp(y * (-1 / s)))
        logs = n * np.log(unit) - (n - 2) * np.log(s) - (1 / s + tau) * y.sum(axis=0) + place
        return np.where(shape > -1, logs + shape_prior(shape), -np.inf), unit

    tau, y = gumbels(GRID)
    likeliest = _gumbel_scales(y, watched)
    for _ in range(2):  # towards where the priors move its logarithm
        pull = 4 * (tau * likeliest) ** 2
        likeliest *= np.exp((1 - pull / 2) / (1.8 * n + 2 * pull))
    likeliest = np.minimum(likeliest, np.where(tau < 0, -0.9 / tau, np.inf))
    masses = special.softmax(
        0.5 * density(GRID, tau, y, likeliest)[0], axis=-1
    )  # flattened, to be safe
    cube, step = sobol_points(3, count), GRID[1] - GRID[0]
    place = np.interp(cube[0], masses.cumsum(), GRID + step / 2)
    z, (tau, y) = special.logit(cube[1]), gumbels(place)
    s = np.exp(np.interp(place, GRID, np.log(likeliest)) + 0.55 * z / n**0.5)
    logs, unit = density(place, tau, y, s)
    logs -= np.log(masses[np.searchsorted(GRID + step / 2, place)] * cube[1] * (1 - cube[1]))
    shape = np.maximum(tau * s, -1)
    rate = unit * n * gamma_quantiles(n, normal_points(3, count)[2])
    kept = logs > logs.max() - 30
    s, shape, rate = s[kept], shape[kept], rate[kept]
    loc = distributions.level(maxima.min(), s, shape, np.log(rate))
    return Posterior(
        np.array([loc, s * rate**shape, shape]),
        special.softmax(logs[kept]),
        ("loc", "scale", "shape"),
    )


def _gumbel_scales(y: np.ndarray, watched: np.ndarray) -> np.ndarray:
    """The likeliest of each column, by two of Newton's steps."""
    mean, squares = y.sum(axis=0) / len(y), y * y
    scale = 0.78 * np.sqrt(squares.sum(axis=0) / len(y) - mean**2)
    for _ in range(2):
        weights = np.exp(y * (-1 / scale))
        first, second = np.array([watched @ (weights * y), watched @ (weights * squares)]) / (
            watched @ weights
        )
        scale -= (scale - mean + first) / (1 + (second - first**2) / scale**2)
    return scale
