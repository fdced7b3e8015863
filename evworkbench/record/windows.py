"""Maxima of windows of consecutive values."""

import numpy as np

from evworkbench._compile import kernel


@kernel
def sliding_maxima(values: np.ndarray, starts: np.ndarray, size: int) -> np.ndarray:
    """The maximum of every window of ``size`` values that lies inside one segment.

    Each window is the end of one aligned block and the start of the next, so two running
    maxima give all windows in time that does not depend on ``size``.
    """
    maxima = np.empty(np.maximum(np.diff(starts) - size + 1, 0).sum())
    ends = np.empty(size)
    done = 0
    for segment in range(starts.size - 1):
        stop = starts[segment + 1]
        for first in range(starts[segment], stop - size + 1, size):
            top = -np.inf
            for i in range(size - 1, -1, -1):
                top = max(top, values[first + i])
                ends[i] = top
            maxima[done] = top
            top = -np.inf
            count = min(size, stop - size + 1 - first)
            for i in range(1, count):
                top = max(top, values[first + size + i - 1])
                maxima[done + i] = max(ends[i], top)
            done += count
    return maxima


def in_disjoint_blocks(starts: np.ndarray, size: int) -> np.ndarray:
    """Which values fill whole blocks. Each segment's blocks end at its last value."""
    lengths = np.diff(starts)
    spare = lengths % size
    return np.repeat(
        np.tile([False, True], lengths.size), np.column_stack((spare, lengths - spare)).ravel()
    )


def distinct_runs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first position and the length of each run of equal values."""
    first = np.concatenate(([0], np.flatnonzero(values[1:] != values[:-1]) + 1))
    return first, np.diff(first, append=values.size)
