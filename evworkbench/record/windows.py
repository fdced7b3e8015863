"""Maxima of windows of consecutive values, and the positions of higher neighbours."""

import numpy as np

from evworkbench._compile import kernel

# A long series is processed in pieces of this many values, which stay in the processor's cache.
_PIECE_LENGTH = 2**15


def sliding_maxima(values: np.ndarray, starts: np.ndarray, size: int) -> np.ndarray:
    """Return the maximum of every window of ``size`` values that lies inside one segment.

    A segment is a run of values without a gap. Segment s is ``values[starts[s]:starts[s + 1]]``.
    """
    values = values[starts[0] : starts[-1]]
    n_windows = max(values.size - size + 1, 0)
    maxima = np.empty(n_windows)
    piece_length = max(_PIECE_LENGTH, 4 * size)
    for first in range(0, n_windows, piece_length):
        stop = first + piece_length
        maxima[first:stop] = _maxima_by_doubling(values[first : stop + size - 1], size)

    lengths = np.diff(starts)
    if lengths.size == 1:
        return maxima
    windows_inside = np.maximum(lengths - size + 1, 0)
    is_inside = _leading_parts(lengths, windows_inside)
    return maxima[is_inside[:n_windows]]


def _maxima_by_doubling(values: np.ndarray, size: int) -> np.ndarray:
    """Return the maxima of all windows, in log2(size) passes that each join two shorter windows."""
    maxima = values
    length = 1
    while length < size:
        shift = min(length, size - length)
        maxima = np.maximum(maxima[:-shift], maxima[shift:])
        length += shift
    return maxima


def in_disjoint_blocks(starts: np.ndarray, size: int) -> np.ndarray:
    """Mark the values that fill whole blocks. Each segment's blocks end at its last value."""
    lengths = np.diff(starts)
    left_over = lengths % size
    return ~_leading_parts(lengths, left_over)


def _leading_parts(lengths: np.ndarray, n_leading: np.ndarray) -> np.ndarray:
    """Mark the first ``n_leading[s]`` positions of each segment s, given the segments' lengths."""
    part_lengths = np.column_stack((n_leading, lengths - n_leading)).ravel()
    return np.repeat(np.tile([True, False], lengths.size), part_lengths)


def distinct_runs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first position and the length of each run of equal values."""
    changes = np.flatnonzero(values[1:] != values[:-1]) + 1
    starts = np.concatenate(([0], changes))
    return starts, np.diff(starts, append=values.size)


def nearest_higher(values: np.ndarray) -> np.ndarray:
    """Return two rows: the position of the last higher value before each, and of the next after.

    Where there is none, they are -1 and ``values.size``. Of two equal values, the earlier counts
    as higher.
    """
    positions = np.full((2, values.size), values.size)
    _fill_nearest_higher(np.array(values, dtype=float), positions[0], positions[1])
    return positions


@kernel
def _fill_nearest_higher(values: np.ndarray, before: np.ndarray, after: np.ndarray) -> None:
    """Solve the all-nearest-larger-values problem in linear time, with ``before`` as the stack."""
    for i in range(len(values)):
        j = i - 1
        while j >= 0 and values[j] < values[i]:
            after[j] = i
            j = before[j]
        before[i] = j
