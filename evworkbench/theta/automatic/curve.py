"""Theta against the block size, in the quick form that the automatic rule reads."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evworkbench._compile import kernel, kernel_helper
from evworkbench.record.order import evenly
from evworkbench.record.windows import nearest_higher

_SHIFTS = 8
_GAMMA = math.gamma(1.25)


class Maxima(NamedTuple):
    """What the maxima of sliding blocks show, with an entry for each size.

    Attributes
    ----------
    theta : the root estimate (Gamma(1 + r) / mean Y^r)^(1 / r), with Y = -b log F(M) and r = 1/4.
        At r = 1 it is Northrop's, and towards 0 the CFG estimator, which has less bias.
    empty : the share of blocks that hold nothing but the series' least value.
    capped : the share that hold its greatest.
    tied : the greatest share whose maxima have one and the same value.
    """

    theta: list[float]
    empty: list[float]
    capped: list[float]
    tied: list[float]


@dataclass(frozen=True, eq=False)
class Ranks:
    """A series as ranks, 0 for the greatest value.

    Attributes
    ----------
    rank : the rank of each value. Tied values are ranked in a fixed, shuffled order.
    edges : the g-th greatest distinct value has the ranks ``range(edges[g], edges[g + 1])``.
    """

    rank: np.ndarray
    edges: np.ndarray

    @staticmethod
    def of(values: np.ndarray) -> "Ranks":
        n, order = values.size, np.argsort(values)[::-1]
        falling, new = values[order], np.ones(n + 1, bool)
        np.not_equal(falling[1:], falling[:-1], out=new[1:-1])
        (edges,), (tied,) = new.nonzero(), (~(new[1:] & new[:-1])).nonzero()
        if tied.size:
            shuffle = _shuffle if n < 100_000 else _shuffle.__wrapped__  # long ones are not kept
            (shuffled, place), firsts = shuffle(n), new[tied].cumsum() * n
            order[tied] = shuffled[np.sort(firsts + place[order[tied]]) - firsts]
        rank = np.empty(n, int)
        rank[order] = np.arange(n)
        return Ranks(rank, edges)

    def thinned(self, keep: np.ndarray) -> "Ranks":
        """The ranks of the series that is left where ``keep`` holds."""
        kept, before = self.rank.compress(keep), np.zeros(self.rank.size + 1, int)
        before[kept + 1] = 1
        edges = before.cumsum(out=before)[self.edges]
        return Ranks(before[kept], edges.compress(np.append(True, edges[1:] > edges[:-1])))

    def maxima(self, sizes: Sequence[int]) -> Maxima:
        """For each of the rising sizes, of the n windows of the series as a circle."""
        n, top = self.rank.size, self.rank.argmin()
        rank = np.concatenate((self.rank[top:], self.rank[:top]))
        table, depth = np.zeros((4, len(sizes))), -np.log1p(np.arange(n) / -n)
        arguments = rank, nearest_higher(-rank), self.edges, depth, np.array(sizes, int), table
        _read_maxima(*arguments, *np.empty((5, n), int), np.empty(n))
        return Maxima(*table.tolist())


@lru_cache(maxsize=8)  # the cells of a grid have few lengths
def _shuffle(n: int) -> tuple[np.ndarray, np.ndarray]:
    """A fixed permutation, and its inverse."""
    shuffled, place = np.random.default_rng(0).permutation(n), np.empty(n, int)
    place[shuffled] = np.arange(n)
    return shuffled, place


@kernel
def _read_maxima(
    rank: np.ndarray,
    higher: np.ndarray,
    edges: np.ndarray,
    depth: np.ndarray,
    sizes: np.ndarray,
    table: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    own: np.ndarray,
    group: np.ndarray,
    count: np.ndarray,
    y: np.ndarray,
) -> None:
    """Fill the table of ``Maxima``, for a series that begins with its greatest value.

    ``depth`` is -log F at each rank. The arrays from ``left`` on are room for the values that are
    still the maximum of some block, from the top down: the distance to the nearest higher one on
    each side, the rank, the group of ties, the number of those blocks, and Y / b.
    """
    n = len(rank)
    for i in range(n):
        left[rank[i]], right[rank[i]] = i - higher[0, i], higher[1, i] - i
    for g in range(len(edges) - 1):
        for r in range(edges[g], edges[g + 1]):
            own[r], group[r] = r, g
    left[0], kept = n, n
    for s in range(len(sizes)):
        b, total, kept = sizes[s], kept, 0
        for i in range(total):
            near, far = min(left[i], b), min(right[i], b)
            left[kept], right[kept], own[kept], group[kept] = left[i], right[i], own[i], group[i]
            count[kept] = near + far - b
            kept += near + far > b
        first = capped = most = 0
        lower = n  # the blocks whose maxima are in this group or below it
        while first < kept:
            g, stop, tied = group[first], first, 0
            while stop < kept and group[stop] == g:
                tied, stop = tied + count[stop], stop + 1
            y[first] = depth[edges[g]]
            if tied == n:  # nothing to spread them by
                for i in range(kept):
                    y[i] = depth[own[i]]
            elif stop > first + 1:
                end = depth[edges[g + 1]] if stop < kept else 0.0
                _spread(y[first:stop], count[first:stop], lower / n, tied / n, end, n)
            capped, most = capped or tied, max(most, tied)
            first, lower = stop, lower - tied
        table[1, s] = tied / n if g == len(edges) - 2 else 0.0
        table[2, s], table[3, s] = capped / n, most / n
        # The greatest maximum has Y = 0. The continuity correction is half a cluster, not half a
        # value, and Northrop's estimate 1 / mean(Y) gives the size of a cluster.
        blocks, mean, root = n / b, 0.0, 0.0
        for i in range(kept):
            mean += count[i] * y[i]
        half = max(b * mean / n / (1 - 1 / blocks), 1.0) / (2 * blocks)
        for i in range(kept):
            root += count[i] * math.sqrt(math.sqrt(b * y[i] + half))
        table[0, s] = (_GAMMA * n / root) ** 4.0


@kernel_helper
def _spread(
    y: np.ndarray, count: np.ndarray, lower: float, tied: float, end: float, n: int
) -> None:
    """Spread tied maxima from ``y[0]`` towards ``end``, as an exponential law would be.

    Rounding leaves F and the distribution of the maxima exact between distinct values. There
    Y and -log P(Y > y) are known, and under the law the one is proportional to the other. No
    maximum lies below the last group, so its range has no end.
    """
    slope = (end - y[0]) / math.log(1 - tied / lower) if end else y[0] / math.log(lower)
    passed = 0
    for i in range(1, len(y)):
        passed += count[i - 1]
        y[i] = y[0] + slope * math.log(1 - passed / (n * lower))


def extrapolated(short: float, long: float, ratio: float) -> float:
    """The limit of theta + c / b through the estimates at two sizes in the given ratio.

    Block edges cut clusters, which can only raise theta, so c is at least 0. The floor keeps the
    limit positive where blocks are shorter than clusters and the estimates fall like 1 / b.
    """
    return min(max(long - (short - long) / (ratio - 1), long / ratio), long)


def gap_inflation(steps: np.ndarray | None, ranks: Ranks, sizes: list[int]) -> float:
    """The factor by which closing the gaps has raised the extrapolation from two sizes.

    Gaps thin and cut clusters. Laying the same gaps over the closed series, at other places, does
    the same a second time, and there the effect can be seen.
    """
    if steps is None:
        return 1.0
    # Beyond the length of a block, a gap cuts a cluster no further.
    steps, n = np.minimum(steps, sizes[1]).astype(int), ranks.rank.size
    seen = np.zeros(steps.sum() + 1, bool)
    seen[0] = seen[np.cumsum(steps)] = True

    def limit(series: Ranks) -> float:
        short, long = series.maxima(sizes).theta
        return extrapolated(short, long, sizes[1] / sizes[0])

    # Such shifts never all line up with a regular pattern of gaps.
    shifts = evenly(np.arange(1, _SHIFTS + 1)) * seen.size
    twice = np.append(seen, seen)
    masks = (twice[seen.size - int(shift) :][:n] for shift in shifts)
    again = [limit(ranks.thinned(keep)) for keep in masks if np.count_nonzero(keep) > 2 * sizes[1]]
    # Losing a share p of the values raises theta by a factor from 1 to 1 / (1 - p).
    return float(np.clip(np.mean(again) / limit(ranks), 1, seen.size / n)) if again else 1.0
