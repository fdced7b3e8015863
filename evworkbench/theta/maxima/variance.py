"""Berghaus and Buecher's variance estimate (2018, section 4), without its k x k table.

Each B_j sums, over all k maxima, a function of how many values of block j lie above that
maximum. Only values above the least block maximum count, so those are sorted once and walked
upwards beside the sorted maxima.
"""

import numpy as np

from evworkbench._compile import kernel

# Placements next to each other share nearly all their maxima. Where visiting every placement
# would walk more values than this, evenly spaced ones stand for the rest.
_WALK_BUDGET = 2_000_000
_FEWEST_PLACEMENTS = 4


def disjoint_variance(
    peaks: np.ndarray,
    positions: np.ndarray,
    starts: np.ndarray,
    size: int,
    northrop: bool,
) -> float:
    """sigma2_dj, averaged over the placements of the disjoint blocks.

    Parameters
    ----------
    peaks, positions : the values above the least maximum in rising order, and where they are.
    starts : the boundaries of segments that each hold at least one block.
    """
    blocks, spare = np.divmod(np.diff(starts), size)
    every = int(spare.max()) + 1
    count = min(every, max(_WALK_BUDGET // (peaks.size + blocks.sum()), _FEWEST_PLACEMENTS))
    shares = (np.arange(count) + 0.5) / count
    offsets = (shares[:, None] * (spare + 1)).astype(np.int64)
    return _mean_variance(peaks, positions, starts, blocks, offsets, size, northrop)


@kernel
def _mean_variance(
    peaks: np.ndarray,
    positions: np.ndarray,
    starts: np.ndarray,
    blocks: np.ndarray,
    offsets: np.ndarray,
    size: int,
    northrop: bool,
) -> float:
    k = blocks.sum()
    m = k * size
    first_block = np.cumsum(blocks) - blocks
    segment = np.searchsorted(starts, positions, side="right") - 1
    whole, part = np.divmod(positions - starts[segment], size)
    # log_count[a] is the log of a count a below m, with the stand-in for a count of zero.
    log_count = np.empty(min(peaks.size, m) + size + 1 if northrop else 0)
    for a in range(log_count.size):
        log_count[a] = np.log((m - a) / m if a < m else (m - size) / (m - size + k) / m)
    rise = log_count[:-1] - log_count[1:]

    block, value = np.empty(peaks.size, np.int64), np.empty(peaks.size)
    total = 0.0
    for offset in offsets:
        used = 0
        for i in range(peaks.size):
            j = whole[i] - (part[i] < offset[segment[i]])
            if 0 <= j < blocks[segment[i]]:
                block[used], value[used] = first_block[segment[i]] + j, peaks[i]
                used += 1
        total += _terms(value[:used], block[:used], k, size, log_count, rise).var()
    return total / len(offsets)


@kernel
def _terms(
    value: np.ndarray, block: np.ndarray, k: int, size: int, log_count: np.ndarray, rise: np.ndarray
) -> np.ndarray:
    """The B_j of one placement, up to a constant. An empty ``log_count`` asks for ``bb``."""
    northrop = log_count.size > 0
    left = np.zeros(k, np.int64)  # how many values of each block are still above the walk
    for i in range(block.size):
        left[block[i]] += 1
    having = np.bincount(left, minlength=size + 1)  # blocks by how many they have left
    most = left.max()
    # gained[size - t] is what the t-th largest value of a block adds to that block's sum, over
    # the maxima passed so far.
    gained = np.zeros(size)
    own, sums = np.empty(k), np.zeros(k)
    passed, waiting, above = 0, having[0], value.size
    own[:] = -size * log_count[above] if northrop else above / k

    while above:
        # The maxima in `waiting` lie strictly below all the values that remain.
        if waiting and northrop:
            lowest = size - most
            row, source = gained[lowest:], rise[above + lowest :]
            for t in range(most):
                row[t] += waiting * source[t]
        passed, waiting = passed + waiting, 0
        first = stop = value.size - above
        while stop < value.size and value[stop] == value[first]:
            stop += 1
        above = value.size - stop
        for i in range(first, stop):
            j = block[i]
            t = left[j]
            sums[j] += gained[size - t] if northrop else passed
            left[j] = t - 1
            having[t] -= 1
            having[t - 1] += 1
            if t == 1:
                own[j] = -size * log_count[above] if northrop else above / k
                waiting += 1
        while having[most] == 0:
            most -= 1
    return own + sums * ((k - 1) * size / k if northrop else 1 / k)
