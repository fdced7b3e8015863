"""Berghaus and Buecher's variance estimate (2018, section 4), without its k x k table.

Each B_j sums, over all k maxima, a function of how many values of block j lie above that
maximum. Only values above the least block maximum count, so those are sorted once and walked
upwards beside the sorted maxima.
"""

import numpy as np

from evworkbench._compile import avoided, lean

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
    if avoided(count * (1e-4 + 5e-8 * peaks.size + 1e-8 * m)):
        each = (_variance_at_once(peaks, places, row, own, gain, size) for row in offsets)
        return float(sum(each)) / count
    room = np.empty(peaks.size), np.empty(peaks.size, np.int64), np.empty(k), np.empty(k, np.int64)
    return _total_variance(peaks, places, offsets, own, gain, *room, np.empty(size)) / count


@lean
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


def _variance_at_once(
    peaks: np.ndarray,
    places: tuple[np.ndarray, ...],
    offsets: np.ndarray,
    own: np.ndarray,
    gain: np.ndarray,
    size: int,
) -> float:
    """numpy's twin of ``_total_variance``, for one placement."""
    segment, whole, part, blocks, before = places
    j, k = whole - (part < offsets[segment]), blocks.sum()
    inside = (j >= 0) & (j < blocks[segment])
    block, value = (before[segment] + j)[inside], peaks[inside]
    maxima = np.full(k, -np.inf)
    np.maximum.at(maxima, block, value)
    above = value.size - np.searchsorted(value, maxima, side="right")
    lower = np.searchsorted(np.sort(maxima), value)  # the number of maxima below each value
    if not gain.size:
        return (own[above] + np.bincount(block, lower, k) / k).var()
    order, counts = np.argsort(block, kind="stable"), np.bincount(block, minlength=k)
    t = counts.cumsum()[block[order]] - np.arange(block.size)  # 1 for the largest of its block
    gained = np.zeros((k + 1, counts.max() + 1))  # by the number of maxima passed, and t
    gained[1:, 1:] = gain[np.sort(above)[::-1, None] + size - 1 - np.arange(counts.max())].cumsum(0)
    return (own[above] + np.bincount(block[order], gained[lower[order], t], k)).var()
