"""Sample quantiles, and a quasi-random sequence."""

import numpy as np
from numpy.typing import ArrayLike

_INVERSE_GOLDEN_RATIO = (5**0.5 - 1) / 2


def quantiles(values: np.ndarray, probabilities: ArrayLike) -> np.ndarray:
    """Return the sample quantiles of finite values, as ``np.quantile`` defines them.

    For a few thousand values or fewer, this takes about a fifth of the time of ``np.quantile``.
    """
    return quantiles_of_sorted(np.sort(values), probabilities)


def quantiles_of_sorted(sorted_values: np.ndarray, probabilities: ArrayLike) -> np.ndarray:
    """Return the sample quantiles of values that are sorted along the last axis.

    The p-quantile of n values is interpolated linearly at position (n - 1) p, counted from zero.
    """
    position = (sorted_values.shape[-1] - 1) * np.asarray(probabilities)
    index_below = position.astype(int)
    below = sorted_values.take(index_below, axis=-1)
    above = sorted_values.take(index_below + 1, axis=-1, mode="clip")
    return below + (above - below) * (position - index_below)


def golden_ratio_sequence(indices: np.ndarray) -> np.ndarray:
    """Return the fractional part of i / phi for each integer i, where phi is the golden ratio.

    This low-discrepancy sequence covers [0, 1) evenly and has no period. It is used in place of
    uniform random numbers where a result must not depend on a seed.
    """
    return indices * _INVERSE_GOLDEN_RATIO % 1
