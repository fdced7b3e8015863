"""Maxima of windows of consecutive values."""

import numpy as np

from evworkbench._compile import kernel


def sliding_maxima(values: np.ndarray, starts: np.ndarray, size: int) -> np.ndarray:
    """The maximum of every window of ``size`` values that lies inside one segment.

    Two windows side by side give one twice as long. A long series is taken in pieces that stay in
    the processor's cache.
    """
    values, starts = values[starts[0] : starts[-1]], starts - starts[0]
    maxima, piece = np.empty(max(values.size - size + 1, 0)), max(2**15, 4 * size)
    for first in range(0, maxima.size, piece):
        top, length = values[first : first + piece + size - 1], 1
        while length < size:
            step = min(length, size - length)
            top, length = np.maximum(top[:-step], top[step:]), length + step
        maxima[first : first + piece] = top
    if starts.size == 2:
        return maxima
    lengths = np.diff(starts)
    whole = np.maximum(lengths - size + 1, 0)
    return maxima[_alternating(True, whole, lengths - whole)[: maxima.size]]


def in_disjoint_blocks(starts: np.ndarray, size: int) -> np.ndarray:
    """Which values fill whole blocks. Each segment's blocks end at its last value."""
    lengths = np.diff(starts)
    spare = lengths % size
    return _alternating(False, spare, lengths - spare)


def _alternating(first: bool, lengths: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Runs of ``first`` with the given lengths, each followed by a run of its opposite."""
    flags = np.tile([first, not first], lengths.size)
    return np.repeat(flags, np.column_stack((lengths, others)).ravel())


def distinct_runs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first position and the length of each run of equal values."""
    first = np.concatenate(([0], np.flatnonzero(values[1:] != values[:-1]) + 1))
    return first, np.diff(first, append=values.size)


def nearest_higher(values: np.ndarray) -> np.ndarray:
    """The positions of the last higher value before each, or -1, and of the next after it, or n.

    Of equals, the earlier is higher.
    """
    places = np.full((2, values.size), values.size)
    _find_higher(np.array(values, float), *places)
    return places


@kernel
def _find_higher(values: np.ndarray, before: np.ndarray, after: np.ndarray) -> None:
    for i in range(len(values)):
        j = i - 1
        while j >= 0 and values[j] < values[i]:
            after[j], j = i, before[j]
        before[i] = j
