"""What the order of some values says about whether they are separate events."""

import math

import numpy as np

# Neighbours are alike if their rank correlation exceeds this, and four standard errors.
_MIN_RANK_CORRELATION = 0.3
_STANDARD_ERRORS = 4
# In a continuous process the variogram at lag 1 is clearly below that at this lag. For an AR(1)
# process with a correlation of 0.3 or more, the ratio is at most 0.7.
_LONG_LAG = 5
_MAX_VARIOGRAM_RATIO = 0.8


def is_ranked(values: np.ndarray) -> bool:
    """Return whether a list is in order of size, so that its order says nothing about time."""
    differences = np.diff(values)
    return bool(np.all(differences >= 0) or np.all(differences <= 0))


def neighbours_are_alike(values: np.ndarray) -> bool:
    """Return whether the lag-one rank autocorrelation is both large and significant."""
    ranks = _centred_ranks(values)
    limit = max(_MIN_RANK_CORRELATION, _STANDARD_ERRORS / math.sqrt(values.size))
    return bool(ranks[1:] @ ranks[:-1] > limit * (ranks @ ranks))


def is_continuous_process(values: np.ndarray) -> bool:
    """Return whether values in time order look like samples of one continuous process.

    Separate events whose size drifts over the years also resemble their neighbours, but no more
    than they resemble the events a few places away.
    """
    if values.size <= _LONG_LAG or not neighbours_are_alike(values):
        return False
    ranks = _centred_ranks(values)
    short_variogram = np.mean((ranks[1:] - ranks[:-1]) ** 2)
    long_variogram = np.mean((ranks[_LONG_LAG:] - ranks[:-_LONG_LAG]) ** 2)
    return bool(short_variogram < _MAX_VARIOGRAM_RATIO * long_variogram)


def _centred_ranks(values: np.ndarray) -> np.ndarray:
    """Return the ranks minus their mean. Tied values share the lowest of their ranks."""
    ranks = np.searchsorted(np.sort(values), values).astype(float)
    return ranks - ranks.mean()
