"""The Chandler-Bate adjustment of a log-likelihood that wrongly assumes independence.

References
----------
Chandler, R. E. and Bate, S. (2007). Inference for clustered data using the independence
loglikelihood. Biometrika 94, 167-183.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evworkbench.inference.covariance import inverse
from evworkbench.inference.profile import at_columns

KINDS = ("vertical", "cholesky", "spectral")


@dataclass(frozen=True, eq=False)
class Adjusted:
    """A log-likelihood with its maximum kept and its curvature changed.

    Attributes
    ----------
    loglike : the independence log-likelihood l.
    estimate : where l is greatest.
    information : -H, the curvature of l there.
    precision : -H_A, the curvature wanted, which is the inverse of the sandwich covariance.
    kind : vertical rescales the fall of l; the others stretch its argument.
    """

    loglike: Callable[[np.ndarray], float]
    estimate: np.ndarray
    information: np.ndarray
    precision: np.ndarray
    kind: str = "vertical"

    @cached_property
    def maximum(self) -> float:
        return self.loglike(self.estimate)

    @cached_property
    def stretch(self) -> np.ndarray:
        """C = M^-1 M_A, where M'M = -H and M_A'M_A = -H_A."""
        root = _spectral_root if self.kind == "spectral" else _cholesky_root
        return np.linalg.solve(root(self.information), root(self.precision))

    def __call__(self, params: np.ndarray) -> float:
        d = params - self.estimate
        if self.kind != "vertical":
            return self.loglike(self.estimate + self.stretch @ d)
        naive = d @ self.information @ d
        if naive == 0:
            return self.maximum
        return self.maximum + d @ self.precision @ d / naive * (self.loglike(params) - self.maximum)

    def at_columns(self, points: np.ndarray) -> np.ndarray:
        """The same, at each column."""
        d = points - self.estimate[:, None]
        if self.kind != "vertical":
            return at_columns(self.loglike, self.estimate[:, None] + self.stretch @ d)
        naive, wanted = (np.sum(d * (each @ d), 0) for each in (self.information, self.precision))
        falls = at_columns(self.loglike, points) - self.maximum
        return self.maximum + wanted / np.where(naive == 0, 1, naive) * falls


def adjust(
    loglike: Callable[[np.ndarray], float],
    estimate: np.ndarray,
    information: np.ndarray,
    cov: np.ndarray,
    kind: str,
) -> Callable[[np.ndarray], float]:
    """The log-likelihood adjusted to a covariance, or NaN everywhere if there is none."""
    precision = inverse(cov)
    if np.isnan(precision).any():
        return lambda params: np.nan
    return Adjusted(loglike, estimate, information, precision, kind)


def _cholesky_root(matrix: np.ndarray) -> np.ndarray:
    return np.linalg.cholesky(matrix).T


def _spectral_root(matrix: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(values) @ vectors.T
