"""A log-likelihood around its maximum, in the coordinates that the searches for limits use.

With the Cholesky factor L of the covariance, the *whitened* coordinates z of the parameters are
given by params = estimate + L z. In them a confidence region is close to a ball around the origin,
whatever the units of the parameters.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evworkbench.inference.covariance import inverse
from evworkbench.inference.uncertainty import Function

# A confidence region that extends over this many standard errors is taken to be unbounded.
UNBOUNDED_RADIUS = 1e3
# The deviance where the likelihood is zero. It is finite because SciPy's optimisers need that.
MAX_DEVIANCE = 1e6


def at_columns(loglike: Function, points: np.ndarray) -> np.ndarray:
    """Evaluate a log-likelihood at each column, in one call if it has a method ``at_columns``."""
    if hasattr(loglike, "at_columns"):
        return loglike.at_columns(points)
    # In a sum of log-likelihoods, most finite differences leave one term's parameters unchanged.
    columns = [tuple(column) for column in points.T.tolist()]
    values = {column: loglike(np.array(column)) for column in set(columns)}
    return np.array([values[column] for column in columns], dtype=float)


@dataclass(frozen=True, eq=False)
class LikelihoodSurface:
    """A log-likelihood, with its maximum and the covariance of the estimate.

    Attributes
    ----------
    loglike : callable
        The log-likelihood of a vector of parameters. It may return -inf, and it is never called
        outside the bounds.
    estimate : ndarray
        The parameters at which it is greatest within the bounds.
    cov : ndarray
        The covariance of the estimate, or NaN if there is none.
    bounds : ndarray
        The least and the greatest value of each parameter, as two rows.
    """

    loglike: Function
    estimate: np.ndarray
    cov: np.ndarray
    bounds: np.ndarray

    @cached_property
    def has_covariance(self) -> bool:
        """Whether the covariance is positive definite. Without it there are no intervals."""
        return bool(np.isfinite(self.difference_steps).all())

    @cached_property
    def max_loglike(self) -> float:
        """The log-likelihood at the estimate."""
        return self.loglike(self.estimate)

    @cached_property
    def cholesky(self) -> np.ndarray:
        """The lower Cholesky factor of the covariance."""
        return np.linalg.cholesky(self.cov)

    @cached_property
    def difference_steps(self) -> np.ndarray:
        """A small fraction of each conditional standard error, but not lost in rounding."""
        conditional_se = 1 / np.sqrt(inverse(self.cov).diagonal())
        return np.maximum(1e-5 * conditional_se, 8 * np.spacing(np.abs(self.estimate)))

    def from_whitened(self, z: np.ndarray) -> np.ndarray:
        """Return the parameters with the whitened coordinates z, along the last axis."""
        return self.estimate + z @ self.cholesky.T

    def clip(self, params: np.ndarray) -> np.ndarray:
        """Return the nearest parameters within the bounds, along the last axis."""
        return np.minimum(np.maximum(params, self.bounds[0]), self.bounds[1])

    def whitened_gradient(self, function: Function) -> np.ndarray:
        """Return the gradient in z at the estimate, by central differences, on the last axis.

        The function takes points as columns, and has their values on its last axis. The length of
        the gradient is its standard error by the delta method.
        """
        size = self.estimate.size
        # A central difference has a smaller truncation error, so it can take longer steps.
        steps = np.diag(10 * self.difference_steps)
        points = self.clip(self.estimate + np.concatenate((steps, -steps)))
        widths = (points[:size] - points[size:]).diagonal()
        values = function(points.T)
        return (values[..., :size] - values[..., size:]) / widths @ self.cholesky

    def deviance(self, params: np.ndarray) -> float:
        """Return twice the drop of the log-likelihood from its maximum, at most MAX_DEVIANCE."""
        deviance = 2 * (self.max_loglike - self.loglike(self.clip(params)))
        return deviance if deviance < MAX_DEVIANCE else MAX_DEVIANCE

    def deviances(self, points: np.ndarray) -> np.ndarray:
        """Return `deviance` for each column. The points must lie within the bounds."""
        return np.fmin(2 * (self.max_loglike - at_columns(self.loglike, points)), MAX_DEVIANCE)
