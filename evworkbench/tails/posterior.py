"""The posterior of a stationary GEV, by importance sampling on Sobol points.

The priors are flat in loc and log scale, and Normal(0, 0.5) for the shape. In the usual parameters
the posterior of a small sample is strongly curved, so other ones are used. Let r be the rate of
events above the smallest maximum, s the scale of the GPD of their excesses e, and tau = shape / s.
Then y = log(1 + tau e) / tau is Gumbel with the scale s. For n maxima, of blocks with the observed
fractions c, the likelihood is::

    (r / s)^n exp(-(1 / s + tau) sum(y)) exp(-r sum(c exp(-y / s))).

As a function of r this is a Gamma density, so r is integrated out and then sampled exactly. The
proposal takes tau from a grid, and log s from a logistic distribution around its conditional mode.
The likelihood need not have a maximum.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from evworkbench import distributions
from evworkbench.distributions import MIN_SHAPE, GEVFamily
from evworkbench.inference.posterior import (
    Posterior,
    gamma_quantiles,
    normal_points,
    sobol_points,
)

# The grid of w = log(1 + tau * largest excess). Every w is within the support, and this range spans
# the shapes from -1 to beyond 1.5 for any number of values.
GRID = np.linspace(-12, 16, 200)
_GRID_STEP = GRID[1] - GRID[0]
_CELL_ENDS = GRID + _GRID_STEP / 2

_PRIOR_SD = 0.5  # of the shape
# The proposal for w is its approximate density to this power, which gives it heavier tails.
_TEMPERING = 0.5
# Divided by sqrt(n), this is the scale of the logistic proposal for log s. The proposal's standard
# deviation is then 1 / sqrt(n), a little more than the posterior's.
_PROPOSAL_SCALE = 0.55
_GUMBEL_SCALE_PER_SD = 0.78  # sqrt(6) / pi
_GUMBEL_INFORMATION = 1.8  # the information about log s in one value
# Points whose log weight is this far below the largest are dropped.
_NEGLIGIBLE = 30


class _Transformed(NamedTuple):
    """The excesses on the Gumbel scale, with a column of y for each value of w."""

    w: np.ndarray
    tau: np.ndarray
    y: np.ndarray


def shape_prior(shape: np.ndarray) -> np.ndarray:
    """Return the log-density of the shape's Normal(0, 0.5) prior, up to a constant."""
    return -0.5 * (shape / _PRIOR_SD) ** 2


def gev_posterior(maxima: np.ndarray, coverage: np.ndarray, count: int) -> Posterior:
    """Return the posterior of loc, scale and shape, as at most ``count`` weighted points.

    ``coverage`` is the observed fraction of each maximum's block.
    """
    n = maxima.size
    excesses = maxima - maxima.min()

    # The proposal: a probability for each cell of the grid, and the mode of s in it.
    on_grid = _transform(excesses, GRID)
    modes = _conditional_modes(on_grid, coverage)
    log_density_on_grid, _ = _log_marginal(on_grid, modes, coverage)
    cell_probabilities = special.softmax(_TEMPERING * log_density_on_grid)

    # Sample w and s by inversion.
    uniform_w, uniform_s, _ = sobol_points(3, count)
    w = np.interp(uniform_w, cell_probabilities.cumsum(), _CELL_ENDS)
    log_mode = np.interp(w, GRID, np.log(modes))
    s = np.exp(log_mode + _PROPOSAL_SCALE * special.logit(uniform_s) / n**0.5)
    logistic_density = uniform_s * (1 - uniform_s)
    log_proposal = np.log(cell_probabilities[_CELL_ENDS.searchsorted(w)] * logistic_density)

    sampled = _transform(excesses, w)
    log_density, gamma_scale = _log_marginal(sampled, s, coverage)
    log_weights = log_density - log_proposal
    _, _, normal_r = normal_points(3, count)
    rate = gamma_scale * n * gamma_quantiles(n, normal_r)

    # Convert to the usual parameters.
    is_kept = log_weights > log_weights.max() - _NEGLIGIBLE
    s = s[is_kept]
    rate = rate[is_kept]
    shape = sampled.tau[is_kept] * s
    loc = distributions.level(maxima.min(), s, shape, np.log(rate))
    scale = s * rate**shape
    weights = special.softmax(log_weights[is_kept])
    return Posterior(np.array([loc, scale, shape]), weights, GEVFamily().names)


def _transform(excesses: np.ndarray, w: np.ndarray) -> _Transformed:
    """Return tau and y = log(1 + tau e) / tau for each value of w."""
    tau = np.expm1(w) / excesses.max()
    y = np.log1p(excesses[:, None] * tau) * (1 / tau)
    return _Transformed(w, tau, y)


def _log_marginal(
    data: _Transformed, s: np.ndarray, coverage: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the log posterior density of w and log s, and the scale of the Gamma density of r."""
    n = len(data.y)
    gamma_scale = 1 / (coverage @ np.exp(data.y * (-1 / s)))
    log_s = np.log(s)
    loglike = n * (np.log(gamma_scale) - log_s) - (1 / s + data.tau) * data.y.sum(axis=0)
    # Of the change from (loc, log scale, shape) to (log r, log s, w).
    log_jacobian = 2 * log_s + data.w
    shape = data.tau * s
    log_density = np.where(shape > MIN_SHAPE, loglike + log_jacobian + shape_prior(shape), -np.inf)
    return log_density, gamma_scale


def _conditional_modes(data: _Transformed, coverage: np.ndarray) -> np.ndarray:
    """Return the approximate posterior mode of s for each value of w."""
    s = _gumbel_scales(data.y, coverage)
    # Two Newton steps in log s allow for the prior, which the likelihood's maximum ignores.
    for _ in range(2):
        prior_slope = (data.tau * s / _PRIOR_SD) ** 2
        curvature = _GUMBEL_INFORMATION * len(data.y) + 2 * prior_slope
        s *= np.exp((1 - prior_slope / 2) / curvature)
    # Keep the shape, tau s, above -0.9.
    return np.minimum(s, np.where(data.tau < 0, -0.9 / data.tau, np.inf))


def _gumbel_scales(y: np.ndarray, coverage: np.ndarray) -> np.ndarray:
    """Return the maximum likelihood estimate of a Gumbel scale s for each column, approximately.

    It solves s = mean(y) - m, where m is the mean of y with the weights c exp(-y / s). Two Newton
    steps are taken from the moment estimate.
    """
    squares = y * y
    mean = y.sum(axis=0) / len(y)
    variance = squares.sum(axis=0) / len(y) - mean**2
    s = _GUMBEL_SCALE_PER_SD * np.sqrt(variance)
    for _ in range(2):
        weights = np.exp(y * (-1 / s))
        total_weight = coverage @ weights
        weighted_mean = coverage @ (weights * y) / total_weight
        weighted_variance = coverage @ (weights * squares) / total_weight - weighted_mean**2
        s -= (s - mean + weighted_mean) / (1 + weighted_variance / s**2)
    return s
