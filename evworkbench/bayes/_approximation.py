"""A normal approximation to a posterior, which centres and scales the sampler's coordinates.

It affects only the efficiency of the sampler. A constant scale enters through its logarithm.
"""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from evworkbench.bayes._likelihood import Likelihood
from evworkbench.bayes._prior import Prior
from evworkbench.inference.covariance import inverse

_QUARTILES = [0.25, 0.5, 0.75]
_NORMAL_IQR = 1.349  # the interquartile range of a standard normal distribution


class LevelPrior(NamedTuple):
    """A return level in the data's units as a function of the parameters, and its prior."""

    level: Callable[[np.ndarray], Any]
    prior: Prior


class Normal(NamedTuple):
    """A multivariate normal distribution."""

    mean: np.ndarray
    precision: np.ndarray


def approximate_posterior(
    likelihood: Likelihood,
    priors: dict[str, Prior],
    level_priors: list[LevelPrior],
    given: Collection[str],
) -> Normal:
    """Multiply the likelihood's normal approximation by normals with the priors' quartiles.

    ``given`` names the parameters that the user supplies from their own PyMC model. That model
    sets their distribution, so their entries in ``priors`` are ignored.
    """
    is_logged = np.equal(likelihood.names, "scale")
    mean, precision = likelihood.normal_approximation()
    jacobian = np.where(is_logged, mean, 1)  # d scale / d log(scale) = scale
    mean[is_logged] = np.log(mean[is_logged])
    precision = precision * np.outer(jacobian, jacobian)

    gradient = np.zeros(mean.size)  # of the log prior at the mean
    for i, name in enumerate(likelihood.names):
        if name in given or not priors[name].is_proper:
            continue
        quartiles = priors[name].quantile(_QUARTILES)
        lower, median, upper = np.log(quartiles) if is_logged[i] else quartiles
        prior_precision = (_NORMAL_IQR / (upper - lower)) ** 2
        precision[i, i] += prior_precision
        gradient[i] = prior_precision * (median - mean[i])
    normal = Normal(mean + inverse(precision) @ gradient, precision)

    if level_priors:
        return _with_level_priors(normal, level_priors, is_logged)
    return normal


def _with_level_priors(
    normal: Normal, level_priors: list[LevelPrior], is_logged: np.ndarray
) -> Normal:
    """Include the priors of levels by nonlinear least squares, since a level is not linear.

    Write the precision of ``normal`` as R'R, where R is its upper Cholesky factor. The search is
    over z = R @ (params - mean), which is standard normal under ``normal``. The residuals are z
    itself, and each level's distance from its prior median in standard deviations.

    Half the sum of their squares is the negative log density, up to a constant. Its minimum is the
    new mean. The new precision is the Gauss-Newton approximation J'J to its Hessian, where J is
    the Jacobian of the residuals with respect to the parameters.
    """
    cholesky_factor = np.linalg.cholesky(normal.precision).T

    def residuals(z: np.ndarray) -> np.ndarray:
        params = normal.mean + np.linalg.solve(cholesky_factor, z)
        params[is_logged] = np.exp(params[is_logged])
        level_residuals = []
        for level, prior in level_priors:
            lower, median, upper = prior.quantile(_QUARTILES)
            level_residuals.append(_NORMAL_IQR * (level(params) - median) / (upper - lower))
        return np.append(z, level_residuals)

    optimum = optimize.least_squares(residuals, np.zeros(normal.mean.size))
    mean = normal.mean + np.linalg.solve(cholesky_factor, optimum.x)
    jacobian = optimum.jac @ cholesky_factor  # by the chain rule, since dz / d params = R
    return Normal(mean, precision=jacobian.T @ jacobian)
