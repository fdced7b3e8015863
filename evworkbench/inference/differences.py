"""Gradients and Hessians by finite differences, at many points in one call."""

from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

# The step, for coordinates in which a change of 1 is substantial. It is the fourth root of the
# machine precision, which balances the rounding and truncation errors of a second difference.
STEP = 1e-4


class Expansion(NamedTuple):
    """The value, gradient and Hessian of a function. The first axis runs over points."""

    value: np.ndarray
    gradient: np.ndarray
    hessian: np.ndarray


def expand(function: Callable[[np.ndarray], np.ndarray], points: np.ndarray) -> Expansion:
    """Return the second-order expansion of a function at each row of ``points``.

    The function is called once, with the array `neighbours` of the points, and returns a value for
    each vector along the last axis.
    """
    return from_values(function(neighbours(points)), points.shape[1])


def neighbours(points: np.ndarray) -> np.ndarray:
    """Return where to evaluate a function, as an array indexed by point, neighbour and coordinate.

    The first neighbour of a point is the point itself.
    """
    offsets, _ = _stencil(points.shape[1])
    return points[:, None, :] + offsets


def from_values(values: np.ndarray, size: int) -> Expansion:
    """Return the expansion of a function of ``size`` coordinates, from its values.

    ``values`` has a row for each point, and a column for each of its `neighbours`.
    """
    _, weights = _stencil(size)
    derivatives = (values - values[:, :1]) @ weights
    hessian = derivatives[:, size:].reshape(-1, size, size)
    return Expansion(values[:, 0], derivatives[:, :size], hessian)


@cache
def _stencil(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the offsets of the neighbours, and the weights of their values in each derivative.

    With d(v) = f(x + h v) - f(x) and the unit vectors e_i, the formulas are::

        gradient_i = (d(e_i) - d(-e_i)) / 2h
        hessian_ii = (d(e_i) + d(-e_i)) / h^2
        hessian_ij = (d(e_i + e_j) - d(e_i) - d(e_j)) / h^2

    The columns of the weights give the gradient, and then the flattened Hessian.
    """
    unit = np.eye(size)
    pairs = list(combinations(range(size), 2))
    offsets = np.vstack([np.zeros(size), unit, -unit, *(unit[i] + unit[j] for i, j in pairs)])

    # Each of these rows selects the value at one neighbour.
    forward, backward, along_pairs = np.split(np.eye(len(offsets))[1:], [size, 2 * size])
    gradient = (forward - backward) / (2 * STEP)
    hessian = np.empty((size, size, len(offsets)))
    for i in range(size):
        hessian[i, i] = (forward[i] + backward[i]) / STEP**2
    for (i, j), both in zip(pairs, along_pairs, strict=True):
        hessian[i, j] = hessian[j, i] = (both - forward[i] - forward[j]) / STEP**2
    weights = np.vstack((gradient, hessian.reshape(size * size, -1)))
    return STEP * offsets, weights.T.copy()
