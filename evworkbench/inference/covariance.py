"""The variance of a score under dependence, and the sandwich built from it."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from evworkbench.errors import FitError
from evworkbench.record.groups import group_codes


def inverse(matrix: np.ndarray) -> np.ndarray:
    """The inverse of a positive definite matrix in any units, or NaN if it is not one."""
    diagonal = matrix.diagonal()
    if np.isfinite(matrix).all() and diagonal.min() > 0:
        units = np.sqrt(diagonal)
        units = units[:, None] * units
        factor, solution, failed = lapack.dposv(matrix / units, np.eye(len(matrix)))
        if not failed and factor.diagonal().min() > 1e-7:
            return (solution + solution.T) / (2 * units)
    return np.full(matrix.shape, np.nan)


def sandwich(information: np.ndarray, score_variance: np.ndarray) -> np.ndarray:
    """H^-1 V H^-1."""
    bread = inverse(information)
    product = bread @ score_variance @ bread
    return (product + product.T) / 2  # or only one triangle might be positive definite


def grouped_variance(scores: np.ndarray, groups: ArrayLike) -> np.ndarray:
    """V from the scores summed within each of G independent groups, times G / (G - 1)."""
    codes = group_codes(groups)
    count, dimension = codes.max() + 1, scores.shape[1]
    if count <= dimension:
        raise FitError(
            f"Only {count} group(s) contribute, and the sandwich needs more groups than its "
            f"{dimension} parameter(s). Use smaller groups or more data."
        )
    sums = np.column_stack([np.bincount(codes, column) for column in scores.T])
    return sums.T @ sums * (count / (count - 1))


def serial_variance(scores: np.ndarray, window: int) -> np.ndarray:
    """V from the autocovariances below lag ``window``, with Bartlett's weights.

    This is Newey and West's estimate, formed from moving sums so that its cost does not grow
    with the window, which for sliding blocks runs to thousands.
    """
    padding = np.zeros((window, scores.shape[1]))
    totals = np.cumsum(np.vstack((padding, scores, padding[1:])), axis=0)
    sums = totals[window:] - totals[:-window]
    return sums.T @ sums / window


def overlap_variance(scores: np.ndarray, slots: np.ndarray, size: int) -> np.ndarray:
    """V for windows of ``size`` values that start at ``slots``, and so overlap up to that lag.

    Every lag of overlap has full weight, and the weights fall to zero over as many again.
    Unlike Bartlett's, such weights can give a V that is not positive definite.
    """
    spread = np.zeros((slots[-1] - slots[0] + 1, scores.shape[1]))
    spread[slots - slots[0]] = scores
    wide = serial_variance(spread, 2 * size)
    flat = 2 * wide - serial_variance(spread, size)
    return wide if np.isnan(inverse(flat)).any() else flat


def least_change(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """The matrix A nearest the identity, in any units, with A old A' = new."""
    if np.isnan(inverse(old) + inverse(new)).any():
        return np.full(old.shape, np.nan)
    root = np.linalg.cholesky(new)
    unroot = root.T @ inverse(new)
    values, vectors = np.linalg.eigh(unroot @ old @ unroot.T)
    return root @ (vectors / np.sqrt(values) @ vectors.T) @ unroot
