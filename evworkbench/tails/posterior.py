"""The posterior of a stationary GEV, by importance sampling on Sobol points.

The priors are flat in loc and log scale. In the usual parameters the posterior of a small sample is
strongly curved, so other ones are used. Let r be the rate of events above the smallest value, s the
scale of the GPD of their excesses e, and tau = shape / s. Then y = log(1 + tau e) / tau is Gumbel
with the scale s. For n maxima, of blocks with the exposures c, the likelihood is::

    (r / s)^n exp(-(1 / s + tau) sum(y)) exp(-r sum(c exp(-y / s))).

Blocks whose maximum is known only to lie below a bound enter the last sum alone, at that bound.

As a function of r this is a Gamma density, so r is integrated out and then sampled exactly. The
proposal takes tau from a grid of w = log(1 + tau max(e)), and log s from a logistic distribution
around its conditional mode. The likelihood need not have a maximum.
"""

import math
from collections.abc import Callable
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


ShapePrior = Callable[[np.ndarray], np.ndarray]


class Maxima(NamedTuple):
    """Observed maxima, followed by the upper bounds of any censored ones.

    Attributes
    ----------
    values : ndarray
        The maxima and the bounds.
    exposure : ndarray
        The number of blocks that each value stands for. It is below 1 for an incomplete block.
    n_observed : int
        The number of values, at the start, that are observed maxima.
    """

    values: np.ndarray
    exposure: np.ndarray
    n_observed: int


class GEVPosterior(NamedTuple):
    """Weighted points of loc, scale and shape, and the log marginal likelihood.

    The latter omits the constant of the priors, and the log exposures of the observed maxima.
    """

    draws: Posterior
    log_marginal_likelihood: float


class _Transformed(NamedTuple):
    """The excesses on the Gumbel scale, with a column of y for each value of w."""

    w: np.ndarray
    tau: np.ndarray
    y: np.ndarray


def shape_prior(shape: np.ndarray) -> np.ndarray:
    """Return the log-density of the shape's default Normal(0, 0.5) prior, up to a constant."""
    return -0.5 * (shape / _PRIOR_SD) ** 2


def gev_posterior(maxima: Maxima, count: int, log_prior: ShapePrior = shape_prior) -> GEVPosterior:
    """Compute the posterior on at most ``count`` points, given the log prior of the shape."""
    n = maxima.n_observed
    smallest = maxima.values.min()
    excesses = maxima.values - smallest

    # The proposal: a probability for each cell of the grid, and the mode of s in it.
    on_grid = _transform(excesses, GRID)
    modes = _conditional_modes(on_grid, maxima)
    log_density_on_grid, _ = _log_marginal(on_grid, modes, maxima, log_prior)
    cell_probabilities = special.softmax(_TEMPERING * log_density_on_grid)

    # Sample w and s by inversion.
    uniform_w, uniform_s, _ = sobol_points(3, count)
    w = np.interp(uniform_w, cell_probabilities.cumsum(), _CELL_ENDS)
    log_mode = np.interp(w, GRID, np.log(modes))
    logistic_scale = _PROPOSAL_SCALE / n**0.5
    s = np.exp(log_mode + logistic_scale * special.logit(uniform_s))
    density_of_w = cell_probabilities[_CELL_ENDS.searchsorted(w)] / _GRID_STEP
    density_of_log_s = uniform_s * (1 - uniform_s) / logistic_scale

    sampled = _transform(excesses, w)
    log_density, gamma_scale = _log_marginal(sampled, s, maxima, log_prior)
    log_weights = log_density - np.log(density_of_w * density_of_log_s)
    _, _, normal_r = normal_points(3, count)
    # Given w and s, the rate r is Gamma(n), which is n times the mean of n unit exponentials.
    rate = gamma_scale * n * gamma_quantiles(n, normal_r)

    largest_log_weight = log_weights.max()
    is_kept = log_weights > largest_log_weight - _NEGLIGIBLE
    weights = np.exp(log_weights[is_kept] - largest_log_weight)
    log_mean_weight = largest_log_weight + math.log(weights.sum() / count)
    # These factors of the integral over r and of the Jacobian are the same at every point.
    log_constant = math.lgamma(n) - math.log(excesses.max())

    # Convert to the usual parameters.
    s = s[is_kept]
    rate = rate[is_kept]
    shape = sampled.tau[is_kept] * s
    loc = distributions.level(smallest, s, shape, np.log(rate))
    scale = s * rate**shape
    draws = Posterior(np.array([loc, scale, shape]), weights / weights.sum(), GEVFamily().names)
    return GEVPosterior(draws, log_mean_weight + log_constant)


def _transform(excesses: np.ndarray, w: np.ndarray) -> _Transformed:
    """Return tau and y = log(1 + tau e) / tau, by excess (rows) and w (columns)."""
    tau = np.expm1(w) / excesses.max()
    y = np.log1p(excesses[:, None] * tau) * (1 / tau)
    return _Transformed(w, tau, y)


def _log_marginal(
    data: _Transformed, s: np.ndarray, maxima: Maxima, log_prior: ShapePrior
) -> tuple[np.ndarray, np.ndarray]:
    """Return the log posterior density of w and log s, and the scale of the Gamma density of r."""
    n = maxima.n_observed
    gamma_scale = 1 / (maxima.exposure @ np.exp(data.y * (-1 / s)))
    log_s = np.log(s)
    loglike = n * (np.log(gamma_scale) - log_s) - (1 / s + data.tau) * data.y[:n].sum(axis=0)
    # This is the Jacobian of the change from (loc, log scale, shape) to (log r, log s, w).
    log_jacobian = 2 * log_s + data.w
    shape = data.tau * s
    log_density = np.where(shape > MIN_SHAPE, loglike + log_jacobian + log_prior(shape), -np.inf)
    return log_density, gamma_scale


def _conditional_modes(data: _Transformed, maxima: Maxima) -> np.ndarray:
    """Return the approximate posterior mode of s for each value of w."""
    s = _gumbel_scales(data.y, maxima)
    # Two Newton steps in log s allow for the prior, which the likelihood's maximum ignores. The
    # default prior is close enough to any other for a proposal.
    for _ in range(2):
        prior_slope = (data.tau * s / _PRIOR_SD) ** 2
        curvature = _GUMBEL_INFORMATION * maxima.n_observed + 2 * prior_slope
        s *= np.exp((1 - prior_slope / 2) / curvature)
    # Keep the shape, tau s, above -0.9.
    return np.minimum(s, np.where(data.tau < 0, -0.9 / data.tau, np.inf))


def _gumbel_scales(y: np.ndarray, maxima: Maxima) -> np.ndarray:
    """Return the maximum likelihood estimate of a Gumbel scale s for each column, approximately.

    It solves s = mean(observed y) - m, where m is the mean of all y with the weights
    c exp(-y / s). Newton steps are taken from the moment estimate, which ignores any censored
    blocks and is then further from the solution.
    """
    n = maxima.n_observed
    squares = y * y
    mean = y[:n].sum(axis=0) / n
    variance = squares[:n].sum(axis=0) / n - mean**2
    s = _GUMBEL_SCALE_PER_SD * np.sqrt(variance)
    n_steps = 2 if n == maxima.values.size else 3
    for _ in range(n_steps):
        weights = np.exp(y * (-1 / s))
        total_weight = maxima.exposure @ weights
        weighted_mean = maxima.exposure @ (weights * y) / total_weight
        weighted_variance = maxima.exposure @ (weights * squares) / total_weight - weighted_mean**2
        step = (s - mean + weighted_mean) / (1 + weighted_variance / s**2)
        s -= np.minimum(step, 0.6 * s)  # A full step could make it negative.
    return s
