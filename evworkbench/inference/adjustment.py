"""The Chandler-Bate adjustment of a log-likelihood that wrongly assumes independence.

Such a log-likelihood l has the right maximum, but its information H is not the inverse P of the
estimate's covariance. For a step d from the estimate, the adjusted log-likelihoods are::

    vertical:             l(estimate) + (d' P d / d' H d) (l(estimate + d) - l(estimate))
    cholesky, spectral:   l(estimate + C d),  with C = M^-1 M_P,

where M and M_P are those square roots of H and P. Each has the information P.

References
----------
Chandler, R. E. and Bate, S. (2007). Inference for clustered data using the independence
loglikelihood. Biometrika 94, 167-183.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evworkbench.inference.covariance import inverse
from evworkbench.inference.surface import at_columns
from evworkbench.inference.uncertainty import Function

KINDS = ("vertical", "cholesky", "spectral")


@dataclass(frozen=True, eq=False)
class Adjusted:
    """An adjusted log-likelihood. Call it with a vector of parameters.

    Attributes
    ----------
    loglike : callable
        The independence log-likelihood l.
    estimate : ndarray
        The parameters at which l is greatest.
    information : ndarray
        H, which is minus the Hessian of l there.
    precision : ndarray
        P, the inverse of the sandwich covariance.
    kind : {"vertical", "cholesky", "spectral"}
        The form of the adjustment.
    """

    loglike: Function
    estimate: np.ndarray
    information: np.ndarray
    precision: np.ndarray
    kind: str = "vertical"

    @cached_property
    def maximum(self) -> float:
        """The log-likelihood at the estimate, which the adjustment does not change."""
        return self.loglike(self.estimate)

    @cached_property
    def stretch(self) -> np.ndarray:
        """The matrix C of the "cholesky" or "spectral" adjustment."""
        root = _spectral_root if self.kind == "spectral" else _cholesky_root
        return np.linalg.solve(root(self.information), root(self.precision))

    def __call__(self, params: np.ndarray) -> float:
        """Return the adjusted log-likelihood."""
        return self.at_columns(params[:, None]).item()

    def at_columns(self, points: np.ndarray) -> np.ndarray:
        """Return the adjusted log-likelihood at each column of parameters."""
        steps = points - self.estimate[:, None]
        if self.kind != "vertical":
            return at_columns(self.loglike, self.estimate[:, None] + self.stretch @ steps)
        unadjusted = (steps * (self.information @ steps)).sum(axis=0)
        adjusted = (steps * (self.precision @ steps)).sum(axis=0)
        # At the estimate itself the ratio is 0 / 0, and any finite value will do.
        ratio = adjusted / np.where(unadjusted == 0, 1.0, unadjusted)
        return self.maximum + ratio * (at_columns(self.loglike, points) - self.maximum)


def adjust(
    loglike: Function, estimate: np.ndarray, information: np.ndarray, cov: np.ndarray, kind: str
) -> Function:
    """Return the log-likelihood adjusted to a covariance. Without one, it is NaN everywhere."""
    precision = inverse(cov)
    if np.isnan(precision).any():
        return lambda params: np.nan
    return Adjusted(loglike, estimate, information, precision, kind)


def _cholesky_root(matrix: np.ndarray) -> np.ndarray:
    """Return the upper triangular M with M'M = matrix."""
    return np.linalg.cholesky(matrix).T


def _spectral_root(matrix: np.ndarray) -> np.ndarray:
    """Return the symmetric M with M'M = matrix."""
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    return eigenvectors * np.sqrt(eigenvalues) @ eigenvectors.T
