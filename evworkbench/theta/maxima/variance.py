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
    k = int(blocks.sum())
    m, segment = k * size, np.searchsorted(starts[1:], positions, side="right")
    places = (
        segment,
        *np.divmod(positions - starts[segment], size),
        blocks,
        blocks.cumsum() - blocks,
    )
    # own[a] is the Y or Z of a maximum with a values above it. For Y, a count of zero below it has
    # a stand-in.
    own = np.arange(min(peaks.size, m) + size + 1.0)
    if northrop:
        own = -size * np.log(np.where(own < m, m - own, (m - size) / (m - size + k)) / m)
    else:
        own /= k
    gain = np.diff(own) * ((k - 1) / k) if northrop else np.empty(0)
    room = np.empty(peaks.size), np.empty(peaks.size, np.int64), np.empty(k), np.empty(k, np.int64)
    return _total_variance(peaks, places, offsets, own, gain, *room, np.empty(size)) / count


@kernel
def _total_variance(
    peaks: np.ndarray,
    places: tuple[np.ndarray, ...],
    offsets: np.ndarray,
    own: np.ndarray,
    gain: np.ndarray,
    value: np.ndarray,
    block: np.ndarray,
    terms: np.ndarray,
    left: np.ndarray,
    gained: np.ndarray,
) -> float:
    """The variance of the B_j, summed over the placements. An empty ``gain`` asks for ``bb``.

    ``places`` has the segment, block and place in the block of each peak, before any offset, and
    then the number of blocks in and before each segment. The arguments from ``value`` on are room
    to work in.

    value, block : of the peaks that lie in a block.
    terms : the B_j, up to a constant.
    left : how many values of each block are still above the walk.
    gained : at size - t, what the t-th largest value of a block adds to that block's term, over
        the maxima passed so far.
    """
    k, size, total = terms.size, gained.size, 0.0
    segment, whole, part, blocks, before = places
    for placement in range(len(offsets)):
        for j in range(k):
            left[j] = 0
        for t in range(size):
            gained[t] = 0.0
        used = 0
        for i in range(peaks.size):
            s = segment[i]
            j = whole[i] - (part[i] < offsets[placement, s])
            if 0 <= j < blocks[s]:
                block[used], value[used] = before[s] + j, peaks[i]
                left[before[s] + j] += 1
                used += 1
        passed, waiting, above, most = 0, 0, used, 0
        for j in range(k):
            terms[j] = 0.0 if left[j] else own[used]
            waiting += left[j] == 0
            most = left[j] if left[j] > most else most

        while above:
            # The maxima in `waiting` lie strictly below all the values that remain.
            if waiting and gain.size:
                most = above if above < most else most
                row, source = gained[size - most :], gain[above + size - most :]
                for t in range(most):
                    row[t] += waiting * source[t]
            passed, waiting = passed + waiting, 0
            first = stop = used - above
            while stop < used and value[stop] == value[first]:
                stop += 1
            above = used - stop
            for i in range(first, stop):
                j = block[i]
                t = left[j]
                terms[j] += gained[size - t] if gain.size else passed / k
                left[j] = t - 1
                if t == 1:
                    terms[j] += own[above]
                    waiting += 1

        mean = 0.0
        for j in range(k):
            mean += terms[j] / k
        for j in range(k):
            total += (terms[j] - mean) * (terms[j] - mean) / k
    return total
