"""Theta against the block size, in the quick form that the automatic rule reads."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

_SHIFTS = 8
_ROOT = 0.25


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
        order = np.argsort(values)[::-1]
        falling = values[order]
        edges = np.flatnonzero(np.concatenate(([True], falling[1:] != falling[:-1], [True])))
        if edges.size <= values.size:
            n, shuffled = values.size, np.random.default_rng(0).permutation(values.size)
            place = np.empty(n, int)
            place[shuffled] = np.arange(n)
            firsts = np.repeat(edges[:-1] * n, np.diff(edges))
            order = shuffled[np.sort(firsts + place[order]) - firsts]
        rank = np.empty(values.size, np.min_scalar_type(-values.size))
        rank[order] = np.arange(values.size)
        return Ranks(rank, edges)

    def thinned(self, keep: np.ndarray) -> "Ranks":
        """The ranks of the series that is left where ``keep`` holds."""
        kept = self.rank[keep]
        before = np.concatenate(([0], np.cumsum(np.bincount(kept, minlength=self.rank.size))))
        edges = before[self.edges]
        return Ranks(before[kept].astype(kept.dtype), edges[np.diff(edges, prepend=-1) > 0])

    def maxima(self, sizes: Iterable[int]) -> Iterator["Maxima"]:
        """For each of the rising sizes, the maxima of the n windows of the series as a circle."""
        top, length = self.rank, 1
        for size in sizes:
            while length < size:
                step = min(length, size - length)
                top, length = (
                    np.minimum(top, np.concatenate((top[step:], top[:step]))),
                    length + step,
                )
            # Neighbouring windows mostly share their maximum, so runs of them are counted.
            (ends,) = (top[1:] != top[:-1]).nonzero()
            ends = np.concatenate(([-1], ends, [top.size - 1]))
            counts = np.bincount(top[ends[1:]], ends[1:] - ends[:-1])
            (rank,) = (counts > 0).nonzero()
            yield Maxima(self.edges, size, rank, counts[rank] / top.size)


@dataclass(frozen=True, eq=False)
class Maxima:
    """The distribution of the maxima of ``size`` values: their ranks, and the share with each."""

    edges: np.ndarray
    size: int
    rank: np.ndarray
    share: np.ndarray

    @property
    def empty(self) -> float:
        """The share of blocks that hold nothing but the series' least value."""
        return float(self.share[self.rank.searchsorted(self.edges[-2]) :].sum())

    @property
    def capped(self) -> float:
        """The share of blocks that hold the series' greatest value."""
        return float(self.share[: self.rank.searchsorted(self.edges[1])].sum())

    @property
    def tied(self) -> float:
        """The greatest share of blocks whose maxima have one and the same value."""
        return float(np.bincount(self._groups, self.share).max())

    def theta(self) -> float:
        """The root estimate (Gamma(1 + r) / mean Y^r)^(1 / r), with Y = -b log F(M).

        At r = 1 it is Northrop's, and towards 0 the CFG estimator, which has less bias.
        """
        y, blocks = self._pseudo(), self.edges[-1] / self.size
        # The greatest maximum has Y = 0. The continuity correction is half a cluster, not half a
        # value, and Northrop's estimate 1 / mean(Y) gives the size of a cluster.
        cluster = max(self.share @ y / (1 - 1 / blocks), 1.0)
        mean = self.share @ (y + cluster / (2 * blocks)) ** _ROOT
        return float(math.gamma(1 + _ROOT) / mean) ** (1 / _ROOT)

    @cached_property
    def _groups(self) -> np.ndarray:
        return self.rank if self._untied else self.edges.searchsorted(self.rank, side="right") - 1

    @cached_property
    def _untied(self) -> bool:
        """Whether all values are distinct, down to the least maximum."""
        count = int(self.rank[-1]) + 1
        return count < self.edges.size and self.edges[count] == count

    def _pseudo(self) -> np.ndarray:
        """Y for each rank, with tied maxima spread over their range as an exponential law would be.

        Rounding leaves F and the distribution of the maxima exact between distinct values. There
        Y and -log P(Y > y) are known, and under the law the one is proportional to the other.
        """
        n, group = self.edges[-1], self._groups
        if self._untied or group[0] == group[-1]:  # no ties, or nothing to spread them by
            return -self.size * np.log1p(-self.rank / n)
        y = -self.size * np.log1p(-self.edges[group] / n)
        counts = np.bincount(group)
        stop = counts.cumsum()[group]
        first = stop - counts[group]
        hazard = -np.log(np.cumsum(self.share[::-1])[::-1])
        inner = (stop - first > 1) & (stop < group.size)
        end = -self.size * np.log1p(-self.edges[group[inner] + 1] / n)
        start = hazard[first[inner]]
        y[inner] += (end - y[inner]) * (hazard[inner] - start) / (hazard[stop[inner]] - start)
        least = first[-1]  # no maximum lies below the last group, so its range has no end
        y[least:] *= hazard[least:] / hazard[least]
        return y


def extrapolated(short: np.ndarray, long: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """The limit of theta + c / b through the estimates at two sizes in the given ratio.

    Block edges cut clusters, which can only raise theta, so c is at least 0. The floor keeps the
    limit positive where blocks are shorter than clusters and the estimates fall like 1 / b.
    """
    return np.clip(long - (short - long) / (ratio - 1), long / ratio, long)


def gap_inflation(steps: np.ndarray | None, ranks: Ranks, sizes: np.ndarray) -> float:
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
        short, long = np.array([maxima.theta() for maxima in series.maxima(sizes)])
        return float(extrapolated(short, long, sizes[1] / sizes[0]))

    # Shifts in the golden ratio never all line up with a regular pattern of gaps.
    shifts = np.arange(1, _SHIFTS + 1) * (np.sqrt(5) - 1) / 2 % 1 * seen.size
    masks = (np.roll(seen, int(shift))[:n] for shift in shifts)
    again = [limit(ranks.thinned(keep)) for keep in masks if keep.sum() > 2 * sizes[1]]
    # Losing a share p of the values raises theta by a factor from 1 to 1 / (1 - p).
    return float(np.clip(np.mean(again) / limit(ranks), 1, seen.size / n)) if again else 1.0
