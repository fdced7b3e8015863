"""The variance of a score under dependence, and the sandwich covariance that is built from it."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from evworkbench.errors import FitError
from evworkbench.record.groups import group_codes

# A matrix with a unit diagonal counts as singular if its Cholesky factor has a smaller pivot than
# this. Its condition number is then above 1e14.
_MIN_PIVOT = 1e-7


def inverse(matrix: np.ndarray) -> np.ndarray:
    """Return the inverse of a positive definite matrix, or a matrix of NaN for any other.

    The matrix is first scaled to a unit diagonal, so the units of the parameters do not matter.
    """
    diagonal = matrix.diagonal()
    if min(diagonal.tolist()) > 0 and np.isfinite(matrix).all():
        roots = np.sqrt(diagonal)
        units = roots[:, None] * roots
        cholesky, solution, failed = lapack.dposv(matrix / units, np.eye(len(matrix)))
        if not failed and min(cholesky.diagonal().tolist()) > _MIN_PIVOT:
            return (solution + solution.T) / (2 * units)
    return np.full(matrix.shape, np.nan)


def is_positive_definite(matrix: np.ndarray) -> bool:
    """Return whether a matrix has an `inverse`."""
    return not np.isnan(inverse(matrix)[0, 0])


def sandwich(information: np.ndarray, score_variance: np.ndarray) -> np.ndarray:
    """Return the sandwich covariance H^-1 V H^-1, given the information H and score variance V."""
    inverse_information = inverse(information)
    cov = inverse_information @ score_variance @ inverse_information
    # After rounding, one triangle might be positive definite and the other not.
    return (cov + cov.T) / 2


def grouped_variance(scores: np.ndarray, groups: ArrayLike) -> np.ndarray:
    """Return the variance of the total score, from its sums s within G independent groups.

    It is G / (G - 1) times the sum of s s' over the groups. ``scores`` has a row for each
    observation and a column for each parameter, and ``groups`` has a label for each row.

    Raises
    ------
    FitError
        If there are no more groups than parameters.
    """
    codes = group_codes(groups)
    n_groups = codes.max() + 1
    n_params = scores.shape[1]
    if n_groups <= n_params:
        raise FitError(
            f"Only {n_groups} group(s) contribute, and the sandwich needs more groups than its "
            f"{n_params} parameter(s). Use smaller groups or more data."
        )
    sums = np.column_stack([np.bincount(codes, column) for column in scores.T])
    return sums.T @ sums * (n_groups / (n_groups - 1))


def serial_variance(scores: np.ndarray, window: int) -> np.ndarray:
    """Return the variance of the total of a series of scores (Newey and West 1987).

    It is the sum of the autocovariances with Bartlett's weights, 1 - |lag| / window. That equals
    the sum of m m' / window over all moving sums m of ``window`` scores. The cost of this form
    does not grow with the window, which for sliding blocks can be thousands of values.
    """
    padding = np.zeros((window, scores.shape[1]))
    cumulative = np.cumsum(np.vstack((padding, scores, padding[1:])), axis=0)
    moving_sums = cumulative[window:] - cumulative[:-window]
    return moving_sums.T @ moving_sums / window


def overlap_variance(scores: np.ndarray, starts: np.ndarray, size: int) -> np.ndarray:
    """Return the variance of the total score of blocks of ``size`` values that may overlap.

    ``starts`` has the position in time of each block. The lags at which blocks overlap have full
    weight, and the weights then fall linearly to zero at twice the size. If these flat-top weights
    give a matrix that is not positive definite, Bartlett's weights are used.
    """
    series = np.zeros((starts[-1] - starts[0] + 1, scores.shape[1]))
    series[starts - starts[0]] = scores
    bartlett = serial_variance(series, 2 * size)
    flat_top = 2 * bartlett - serial_variance(series, size)
    return flat_top if is_positive_definite(flat_top) else bartlett


def least_change(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Return the matrix A with A old A' = new that is nearest to the identity, in any units.

    With the Cholesky factor L of ``new``, it is A = L (L^-1 old L^-T)^(-1/2) L^-1. It is NaN
    unless both matrices are positive definite.
    """
    if not (is_positive_definite(old) and is_positive_definite(new)):
        return np.full(old.shape, np.nan)
    cholesky = np.linalg.cholesky(new)
    inverse_cholesky = cholesky.T @ inverse(new)
    eigenvalues, eigenvectors = np.linalg.eigh(inverse_cholesky @ old @ inverse_cholesky.T)
    inverse_root = eigenvectors / np.sqrt(eigenvalues) @ eigenvectors.T
    return cholesky @ inverse_root @ inverse_cholesky
