"""The variance estimate of Berghaus and Bücher (2018, section 4) for the maxima estimators.

The record holds k disjoint blocks of b values. With F the empirical distribution function, the
maximum M_j of block j gives Z_j = b (1 - F(M_j)) and Y_j = -b log F(M_j). The block acts on the
estimate through its own maximum, and through F at all k maxima. Up to a constant, the two effects
add up to::

    Berghaus and Bücher:   B_j = Z_j + mean_i(e_ij)
    Northrop:              B_j = Y_j - (k - 1) mean_i(-b log F_-j(M_i))

Here e_ij is the number of values in block j above the maximum M_i, and F_-j is the empirical
distribution function without block j. The estimate sigma2_dj is the variance of the B_j, and
sigma2_sl is its counterpart for sliding blocks.

A segment, or unbroken part of the record, may have values to spare after its whole blocks. Each
choice of where the first block then begins is a *placement*.

These formulas suggest a k x k table, but only the *high* values, which lie above the smallest
maximum, affect it. So those are sorted once and visited in increasing order.
"""

import math
from typing import NamedTuple

import numpy as np

from evworkbench._compile import kernel, kernel_helper

# Neighbouring placements of the blocks have nearly the same maxima. If it would take more visits to
# values than this to try every placement, evenly spaced ones represent the rest.
_MAX_VISITS = 2_000_000
_MIN_PLACEMENTS = 4
# By theorem 3.2, this is theta^2 (sigma2_dj - sigma2_sl).
_SLIDING_REDUCTION = 3 - 4 * math.log(2)


class _Layout(NamedTuple):
    """Where the high values lie, if the blocks begin at the start of each segment.

    The first three arrays have an entry for each high value, and the others for each segment.
    """

    segment: np.ndarray
    block_in_segment: np.ndarray
    place_in_block: np.ndarray
    n_blocks: np.ndarray
    n_earlier_blocks: np.ndarray


def disjoint_variance(
    high_values: np.ndarray, positions: np.ndarray, starts: np.ndarray, b: int, *, northrop: bool
) -> float:
    """Return sigma2_dj, averaged over the placements of the disjoint blocks in their segments.

    Parameters
    ----------
    high_values : ndarray
        The values above the smallest block maximum, in increasing order.
    positions : ndarray
        Their positions in the series.
    starts : ndarray
        The boundaries of the segments, each of which holds at least one block.
    b : int
        The block size.
    northrop : bool
        Whether the estimator uses Y, and not Z.
    """
    n_blocks, n_spare = np.divmod(np.diff(starts), b)
    k = int(n_blocks.sum())
    offsets = _placements(n_spare, visits_per_placement=high_values.size + k)

    segment = np.searchsorted(starts[1:], positions, side="right")
    block_in_segment, place_in_block = np.divmod(positions - starts[segment], b)
    layout = _Layout(
        segment, block_in_segment, place_in_block, n_blocks, np.cumsum(n_blocks) - n_blocks
    )

    # pseudo[a] is the Y or Z of a maximum that has a values above it.
    m = k * b  # the number of values in blocks
    n_above = np.arange(min(high_values.size, m) + b + 1.0)
    if northrop:
        # Where F_-j would be 0, it is replaced by 1 / (m - b + k).
        n_not_above = np.where(n_above < m, m - n_above, (m - b) / (m - b + k))
        pseudo = -b * np.log(n_not_above / m)
    else:
        pseudo = n_above / k
    # `_block_terms` builds the effect of leaving a block out of F from these differences.
    increments = np.diff(pseudo) * ((k - 1) / k)
    return _mean_variance(high_values, layout, offsets, pseudo, increments, k, b, northrop)


def sliding_variance(disjoint: float, theta: float, lengths: np.ndarray, b: int) -> float:
    """Return sigma2_sl, given sigma2_dj and the lengths of the segments.

    For one segment it is sigma2_dj - (3 - 4 log 2) / theta^2. For several, sigma2_dj is split into
    1 / theta^2, the variance of one exponential Y, and a part that is due to estimating F. Two
    sliding blocks that begin h b values apart have the correlation (1 - h) / (1 + h), which is
    integrated over each segment. For one long segment the two formulas agree.
    """
    if lengths.size == 1:
        return disjoint - _SLIDING_REDUCTION / theta**2

    # The starting points of a segment's blocks range over this many block lengths.
    width = (lengths - b + 1) / b
    h = np.minimum(width, 1)
    # This is twice the integral of (width - t) (1 - t) / (1 + t) over t from 0 to h.
    summed_correlation = 2 * (width * (2 * np.log1p(h) - h) - 2 * (h - np.log1p(h)) + h**2 / 2)
    from_maxima = summed_correlation.sum() / width.sum() ** 2 / theta**2
    from_cdf = (disjoint - 1 / theta**2) * b / lengths.sum()
    k = (lengths // b).sum()
    return float(k * (from_maxima + from_cdf))


def _placements(n_spare: np.ndarray, visits_per_placement: int) -> np.ndarray:
    """Return the offset of the first block, by placement (rows) and segment (columns)."""
    n_possible = int(n_spare.max()) + 1
    n_affordable = max(_MAX_VISITS // visits_per_placement, _MIN_PLACEMENTS)
    n_placements = min(n_possible, n_affordable)
    fractions = (np.arange(n_placements) + 0.5) / n_placements
    return (fractions[:, None] * (n_spare + 1)).astype(np.int64)


@kernel
def _mean_variance(
    high_values: np.ndarray,
    layout: _Layout,
    offsets: np.ndarray,
    pseudo: np.ndarray,
    increments: np.ndarray,
    k: int,
    b: int,
    northrop: bool,
) -> float:
    """Return the variance of the B_j, averaged over the placements in the rows of ``offsets``."""
    values = np.empty(high_values.size)
    blocks = np.empty(high_values.size, np.int64)
    total = 0.0
    for placement in range(len(offsets)):
        n_used = _assign_to_blocks(high_values, layout, offsets[placement], values, blocks)
        terms = _block_terms(values[:n_used], blocks[:n_used], pseudo, increments, k, b, northrop)
        total += terms.var()
    return total / len(offsets)


@kernel_helper
def _assign_to_blocks(
    high_values: np.ndarray,
    layout: _Layout,
    offsets: np.ndarray,
    values: np.ndarray,
    blocks: np.ndarray,
) -> int:
    """Write the high values that lie in a block to ``values``, and their blocks to ``blocks``.

    Return how many there are.
    """
    segments, block_in_segment, place_in_block, n_blocks, n_earlier_blocks = layout
    n_used = 0
    for i in range(high_values.size):
        segment = segments[i]
        block = block_in_segment[i]
        if place_in_block[i] < offsets[segment]:
            block -= 1
        if 0 <= block < n_blocks[segment]:
            values[n_used] = high_values[i]
            blocks[n_used] = n_earlier_blocks[segment] + block
            n_used += 1
    return n_used


@kernel_helper
def _block_terms(
    values: np.ndarray,
    blocks: np.ndarray,
    pseudo: np.ndarray,
    increments: np.ndarray,
    k: int,
    b: int,
    northrop: bool,
) -> np.ndarray:
    """Return the B_j, up to a constant, from the high values in increasing order and their blocks.

    Each value adds to the B_j of its block an amount for every maximum below it. For Z that amount
    is 1 / k. For Y it is ``increments[a + b - t]``, if the maximum has a values above it and the
    value is the t-th largest of its block. ``effect[b - t]`` accumulates these amounts.
    """
    n_unvisited = np.zeros(k, np.int64)  # by block, the high values that are still to come
    for block in blocks:
        n_unvisited[block] += 1

    # A block without a high value has the smallest maximum, and all high values lie above that.
    terms = np.zeros(k)
    n_new_maxima = 0
    most_in_a_block = 0
    for block in range(k):
        most_in_a_block = max(most_in_a_block, n_unvisited[block])
        if n_unvisited[block] == 0:
            terms[block] = pseudo[values.size]
            n_new_maxima += 1

    effect = np.zeros(b)
    n_maxima_below = 0
    first = 0
    while first < values.size:
        # The maxima that the last step reached lie strictly below all the values that remain.
        if northrop and n_new_maxima > 0:
            n_above = values.size - first
            largest_t = min(most_in_a_block, n_above)
            target = effect[b - largest_t :]
            source = increments[n_above + b - largest_t :]
            for i in range(largest_t):
                target[i] += n_new_maxima * source[i]
        n_maxima_below += n_new_maxima
        n_new_maxima = 0

        # Equal values are visited in one step, since none of them lies above another.
        stop = first + 1
        while stop < values.size and values[stop] == values[first]:
            stop += 1
        for i in range(first, stop):
            block = blocks[i]
            t = n_unvisited[block]
            n_unvisited[block] = t - 1
            if northrop:
                terms[block] += effect[b - t]
            else:
                terms[block] += n_maxima_below / k
            if t == 1:  # This value is the maximum of its block.
                terms[block] += pseudo[values.size - stop]
                n_new_maxima += 1
        first = stop
    return terms
