"""The root estimator of theta, for many block sizes at once.

The n values of the series are closed into a circle, so that it has n sliding blocks of every size
b. A block with the maximum M has the pseudo-observation Y = -b log F(M), where F is the empirical
distribution function of the values. The estimate is::

    theta(b) = (Gamma(1 + r) / mean(Y^r))^(1 / r),    r = 1/4

At r = 1 this would be Northrop's estimator. As r tends to 0 it becomes the CFG estimator, which has
less bias and more variance.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evworkbench._compile import kernel, kernel_helper
from evworkbench.record.order import golden_ratio_sequence
from evworkbench.record.windows import nearest_higher

_GAMMA = math.gamma(1.25)  # Gamma(1 + r)
_GAP_SHIFTS = 8  # the number of positions at which the pattern of gaps is applied again
_MAX_CACHED_LENGTH = 100_000  # Longer permutations would hold too much memory.


class BlockCurve(NamedTuple):
    """Statistics of the sliding block maxima, with an entry for each block size.

    Attributes
    ----------
    theta : list of float
        The root estimate.
    at_minimum : list of float
        The fraction of the blocks that contain only the smallest value of the series, such as 0.
    at_maximum : list of float
        The fraction that contain its largest value.
    tied : list of float
        The largest fraction whose maxima all have the same value.
    """

    theta: list[float]
    at_minimum: list[float]
    at_maximum: list[float]
    tied: list[float]


@dataclass(frozen=True, eq=False)
class Ranks:
    """A series reduced to its ranks.

    Attributes
    ----------
    rank : ndarray
        The rank of each value, from 0 for the largest. Ties are broken in a fixed, random order.
    edges : ndarray
        The g-th largest distinct value has the ranks ``range(edges[g], edges[g + 1])``.
    """

    rank: np.ndarray
    edges: np.ndarray

    @staticmethod
    def of(values: np.ndarray) -> "Ranks":
        """Rank a series."""
        n = values.size
        order = np.argsort(values)[::-1]
        decreasing = values[order]
        is_edge = np.ones(n + 1, dtype=bool)
        is_edge[1:-1] = decreasing[1:] != decreasing[:-1]

        is_unique = is_edge[:-1] & is_edge[1:]
        tied = np.flatnonzero(~is_unique)
        if tied.size:
            group = np.cumsum(is_edge[tied])
            order[tied] = _shuffle_within_groups(order[tied], group, n)
        return Ranks(_inverse_permutation(order), np.flatnonzero(is_edge))

    def thinned(self, keep: np.ndarray) -> "Ranks":
        """Return the ranks of the series that remains where ``keep`` is True, without sorting."""
        kept_ranks = self.rank.compress(keep)
        # The new rank is the number of kept values with a smaller old rank.
        new_rank = np.zeros(self.rank.size + 1, dtype=int)
        new_rank[kept_ranks + 1] = 1
        np.cumsum(new_rank, out=new_rank)
        edges = new_rank[self.edges]
        is_distinct = np.append(True, edges[1:] > edges[:-1])
        return Ranks(new_rank[kept_ranks], edges.compress(is_distinct))

    def curve(self, sizes: Sequence[int]) -> BlockCurve:
        """Return the statistics of the block maxima, for sizes in increasing order."""
        n = self.rank.size
        # With the largest value first, every other value has a higher one on each side.
        top = self.rank.argmin()
        rank = np.concatenate((self.rank[top:], self.rank[:top]))
        higher_before, higher_after = nearest_higher(-rank)
        minus_log_cdf = -np.log1p(np.arange(n) / -n)  # by rank
        table = _curve_table(
            rank, higher_before, higher_after, self.edges, minus_log_cdf, np.array(sizes, dtype=int)
        )
        return BlockCurve(*table.tolist())


def extrapolate(theta_short: float, theta_long: float, size_ratio: float) -> float:
    """Fit theta + c / b to the estimates at two block sizes, and return the limit theta.

    Block edges cut clusters, which can only raise the estimate, so c is at least 0. A lower bound
    keeps the limit positive where blocks are shorter than clusters and the estimates fall as 1 / b.
    """
    limit = theta_long - edge_bias(theta_short, theta_long, size_ratio)
    return min(max(limit, theta_long / size_ratio), theta_long)


def edge_bias(theta_short: float, theta_long: float, size_ratio: float) -> float:
    """Fit theta + c / b to the estimates at two block sizes, and return c / b at the longer."""
    return (theta_short - theta_long) / (size_ratio - 1)


def gap_inflation(steps: np.ndarray | None, ranks: Ranks, short_size: int, long_size: int) -> float:
    """Estimate the factor by which closing the gaps has raised the limit from two block sizes.

    Gaps thin and cut clusters. Applying the same pattern of gaps to the closed series, at other
    positions, does so a second time, and there the effect can be measured. ``steps`` is as in
    `PreparedSeries`.
    """
    if steps is None:
        return 1.0
    n = ranks.rank.size
    # A gap that is longer than a block cuts a cluster no more than one of that length.
    # ``observed`` marks the time steps that have a value, once such gaps are shortened.
    slots = np.cumsum(np.minimum(steps, long_size).astype(int))
    observed = np.zeros(slots[-1] + 1, dtype=bool)
    observed[0] = True
    observed[slots] = True

    def limit(series: Ranks) -> float:
        theta_short, theta_long = series.curve([short_size, long_size]).theta
        return extrapolate(theta_short, theta_long, long_size / short_size)

    # These shifts cannot all coincide with the period of a regular pattern of gaps.
    shifts = golden_ratio_sequence(np.arange(1, _GAP_SHIFTS + 1)) * observed.size
    observed_twice = np.append(observed, observed)  # so that a shifted pattern wraps around
    thinned_limits = []
    for shift in shifts.astype(int):
        start = observed.size - shift
        keep = observed_twice[start : start + n]
        has_two_blocks = np.count_nonzero(keep) > 2 * long_size
        if has_two_blocks:
            thinned_limits.append(limit(ranks.thinned(keep)))
    if not thinned_limits:
        return 1.0
    # Losing a fraction p of the values raises theta by a factor between 1 and 1 / (1 - p).
    return float(np.clip(np.mean(thinned_limits) / limit(ranks), 1, observed.size / n))


def _inverse_permutation(permutation: np.ndarray) -> np.ndarray:
    """Return the index at which each of 0, ..., n - 1 appears in a permutation."""
    inverse = np.empty(permutation.size, dtype=int)
    inverse[permutation] = np.arange(permutation.size)
    return inverse


def _fixed_permutation(n: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a random permutation that depends only on n, and its inverse."""
    permutation = np.random.default_rng(0).permutation(n)
    return permutation, _inverse_permutation(permutation)


# The series of a grid have only a few different lengths.
_cached_permutation = lru_cache(maxsize=8)(_fixed_permutation)


def _shuffle_within_groups(positions: np.ndarray, group: np.ndarray, n: int) -> np.ndarray:
    """Reorder the positions in each group as a fixed permutation of 0, ..., n - 1 orders them."""
    if n < _MAX_CACHED_LENGTH:
        permutation, priority = _cached_permutation(n)
    else:
        permutation, priority = _fixed_permutation(n)
    # One sort of group * n + priority orders by group, and by priority within each.
    group_offset = group * n
    sorted_priority = np.sort(group_offset + priority[positions]) - group_offset
    return permutation[sorted_priority]


class _Candidates(NamedTuple):
    """The values that may be the maximum of a block, from the largest down.

    Attributes
    ----------
    left, right : ndarray
        The distance to the nearest higher value on each side.
    rank : ndarray
        The rank of the value.
    group : ndarray
        The index g of its group of ties, as in `Ranks.edges`.
    n_blocks : ndarray
        The number of blocks of the current size of which it is the maximum.
    """

    left: np.ndarray
    right: np.ndarray
    rank: np.ndarray
    group: np.ndarray
    n_blocks: np.ndarray


@kernel
def _curve_table(
    rank: np.ndarray,
    higher_before: np.ndarray,
    higher_after: np.ndarray,
    edges: np.ndarray,
    minus_log_cdf: np.ndarray,
    sizes: np.ndarray,
) -> np.ndarray:
    """Return the fields of `BlockCurve` as rows, for a series that begins with its largest value.

    A value that is the maximum of no block cannot be that of a longer one. So the list of
    candidates shrinks as the size grows, and most sizes cost much less than a pass over the series.
    """
    n = rank.size
    candidates = _all_candidates(rank, higher_before, higher_after, edges)
    n_candidates = n
    y = np.empty(n)  # Y / b for each candidate
    table = np.empty((4, sizes.size))
    for column in range(sizes.size):
        b = sizes[column]
        n_candidates = _keep_block_maxima(candidates, n_candidates, b)
        at_minimum, at_maximum, most_tied = _fill_pseudo_observations(
            y[:n_candidates], candidates, edges, minus_log_cdf
        )
        table[0, column] = _root_estimate(y[:n_candidates], candidates.n_blocks, b, n)
        table[1, column] = at_minimum / n
        table[2, column] = at_maximum / n
        table[3, column] = most_tied / n
    return table


@kernel_helper
def _all_candidates(
    rank: np.ndarray, higher_before: np.ndarray, higher_after: np.ndarray, edges: np.ndarray
) -> _Candidates:
    """List every value of the series as a candidate."""
    n = rank.size
    left, right, own_rank, group, n_blocks = np.empty((5, n), np.int64)
    for position in range(n):
        left[rank[position]] = position - higher_before[position]
        right[rank[position]] = higher_after[position] - position
    left[0] = n  # Around the circle, nothing is higher than the largest value.
    for g in range(edges.size - 1):
        for r in range(edges[g], edges[g + 1]):
            own_rank[r] = r
            group[r] = g
    return _Candidates(left, right, own_rank, group, n_blocks)


@kernel_helper
def _keep_block_maxima(candidates: _Candidates, n_candidates: int, b: int) -> int:
    """Move the maxima of blocks of size b to the front, count their blocks, and return how many."""
    left, right, rank, group, n_blocks = candidates
    n_kept = 0
    for i in range(n_candidates):
        # These are the blocks that contain the value, and neither of its higher neighbours.
        count = min(left[i], b) + min(right[i], b) - b
        # Copying every candidate is faster than a branch that the processor cannot predict.
        left[n_kept] = left[i]
        right[n_kept] = right[i]
        rank[n_kept] = rank[i]
        group[n_kept] = group[i]
        n_blocks[n_kept] = count
        if count > 0:
            n_kept += 1
    return n_kept


@kernel_helper
def _fill_pseudo_observations(
    y: np.ndarray, candidates: _Candidates, edges: np.ndarray, minus_log_cdf: np.ndarray
) -> tuple[int, int, int]:
    """Write Y / b for each block maximum to ``y``, one group of ties at a time.

    Return the numbers of blocks whose maximum is the smallest value of the series, is its largest
    value, and is the most common value.
    """
    _, _, rank, group, n_blocks = candidates
    n = minus_log_cdf.size
    lowest_group = edges.size - 2
    at_minimum = 0
    at_maximum = 0
    most_tied = 0
    n_remaining = n  # the blocks whose maxima are in the current group or a lower one
    first = 0
    while first < y.size:
        g = group[first]
        stop = first
        n_tied = 0
        while stop < y.size and group[stop] == g:
            n_tied += n_blocks[stop]
            stop += 1

        y[first] = minus_log_cdf[edges[g]]
        if n_tied == n:
            # All maxima are equal, so only the random order of the ties can separate them.
            for i in range(y.size):
                y[i] = minus_log_cdf[rank[i]]
        elif stop > first + 1:  # Several maxima are tied. `_spread_ties` explains the slope.
            if stop < y.size:
                y_range = minus_log_cdf[edges[g + 1]] - y[first]
                slope = y_range / math.log(1 - n_tied / n_remaining)
            else:
                # The range of the lowest maxima has no end, so the slope is that from the origin.
                slope = y[first] / math.log(n_remaining / n)
            _spread_ties(y[first:stop], n_blocks[first:stop], slope, n_remaining)

        if first == 0:
            at_maximum = n_tied
        if g == lowest_group:
            at_minimum = n_tied
        most_tied = max(most_tied, n_tied)
        n_remaining -= n_tied
        first = stop
    return at_minimum, at_maximum, most_tied


@kernel_helper
def _spread_ties(y: np.ndarray, n_blocks: np.ndarray, slope: float, n_remaining: int) -> None:
    """Spread a group of tied maxima upwards from ``y[0]``, as an exponential distribution would.

    Between two distinct values, rounding changes neither F nor the distribution of the maxima. So
    y and log P(Y > y) are known at both ends of the group's range. For an exponential Y, one is a
    linear function of the other, with the given slope.
    """
    n_earlier = 0
    for i in range(1, y.size):
        n_earlier += n_blocks[i - 1]
        y[i] = y[0] + slope * math.log(1 - n_earlier / n_remaining)


@kernel_helper
def _root_estimate(y: np.ndarray, n_blocks: np.ndarray, b: int, n: int) -> float:
    """Return the root estimate, given Y / b for each block maximum and its number of blocks.

    The largest maximum has Y = 0, so a continuity correction is added to every Y. It is half a
    cluster and not half a value, with Northrop's estimate of the cluster size, mean(Y).
    """
    k = n / b  # the number of disjoint blocks
    total = 0.0
    for i in range(y.size):
        total += n_blocks[i] * y[i]
    cluster_size = max(b * total / n / (1 - 1 / k), 1.0)
    correction = cluster_size / (2 * k)

    total_of_roots = 0.0
    for i in range(y.size):
        total_of_roots += n_blocks[i] * math.sqrt(math.sqrt(b * y[i] + correction))
    return (_GAMMA * n / total_of_roots) ** 4.0
