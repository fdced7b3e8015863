"""Quick quantiles, and an order that is even without being random."""

import numpy as np
from numpy.typing import ArrayLike


def quantiles(values: np.ndarray, shares: ArrayLike) -> np.ndarray:
    """``np.quantile`` of finite values, in a fifth of its time for some thousands or fewer."""
    return of_ordered(np.sort(values), shares)


def of_ordered(ordered: np.ndarray, shares: ArrayLike) -> np.ndarray:
    """The quantiles of values that are in order along the last axis."""
    places = (ordered.shape[-1] - 1) * np.asarray(shares)
    below = places.astype(int)
    low, high = ordered.take(below, -1), ordered.take(below + 1, -1, mode="clip")
    return low + (high - low) * (places - below)


def evenly(places: np.ndarray) -> np.ndarray:
    """For each whole number a share from 0 to 1, evenly spread and in step with no cycle."""
    return places * ((5**0.5 - 1) / 2) % 1
