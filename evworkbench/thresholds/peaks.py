"""The peaks of separate storms, found without a threshold so that all thresholds share them.

A peak is the maximum of the sliding block of 2k + 1 values around it.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from evworkbench.record.calendar import Calendar
from evworkbench.record.order import quantiles
from evworkbench.record.windows import nearest_higher

_MOST = 3000  # beyond that, a GPD's misfit outweighs what more peaks add
_CLEAR, _LARGE = 0.002, 1.5  # clustering counts at this p-value, with this many times the pairs


@dataclass(frozen=True, eq=False)
class Peaks:
    """The highest peaks of a record.

    Attributes
    ----------
    k : no higher value lies this near a peak. It is 0 where values show no clustering.
    index : their positions in the record, from the highest down.
    floor : a threshold just below them all.
    """

    calendar: Calendar
    k: int
    index: np.ndarray
    floor: float

    @staticmethod
    def of(calendar: Calendar, k: int | None = None) -> "Peaks":
        record = calendar.record
        if record.events and record.n <= _MOST:
            return Peaks(calendar, 0, np.argsort(-record.values), record.sign * record.floor)
        # No block reaches from one stretch into the next.
        times = record.slots + (
            record.spans[-1, 1] * record.stretch if record.spans[1:].size else 0
        )
        apart = isolation(record.values, times)
        if k is None:
            k = 0 if record.events else 2 * _reach(calendar, apart)
        # Where peaks are closer than three blocks, the blocks hide too many of the lower ones.
        most = min(max(record.n // (6 * k + 1), 30), _MOST)
        index, next_down = _highest(record.values, apart > k, most)
        values = record.values[index]
        floor = float(next_down + values.min(initial=np.inf)) / 2
        return Peaks(calendar, k, index[np.argsort(-values, kind="stable")], floor)

    @cached_property
    def values(self) -> np.ndarray:
        return self.calendar.record.values[self.index]

    @cached_property
    def untied(self) -> np.ndarray:
        """The values, with those that rounding has tied spread evenly over what rounds to them."""
        levels, first, counts = np.unique(-self.values, return_index=True, return_counts=True)
        gaps = np.diff(np.append(levels, -2 * self.floor - levels[-1]))
        width = np.minimum(gaps, np.append(np.inf, gaps[:-1]))
        if np.any(counts > 1):  # the highest are far apart, but no more coarsely rounded
            width = np.minimum(width, quantiles(width[counts > 1], 0.5))
        level = np.repeat(np.arange(levels.size), counts)
        place = (np.arange(level.size) - first[level] + 0.5) / counts[level] - 0.5
        return self.values - width[level] * place

    @cached_property
    def years(self) -> float:
        """The time watched. It includes the gaps that are too short to hide a storm."""
        record = self.calendar.record
        gaps = np.diff(record.slots) - 1
        return (record.n + gaps[8 * gaps < self.k].sum()) / record.per_year(self.calendar.given)

    def dispersion(self, counts: np.ndarray | int) -> np.ndarray:
        """How many times more the yearly number of so many highest peaks varies than by chance.

        Stormy years and long spells of volatility make it exceed 1, and the peaks then tell that
        many times less. One standard error is taken off, or noise alone would widen intervals.
        """
        counts = np.ravel(counts)
        if self.calendar.years is None or np.count_nonzero(self.watched) < 5:
            return np.ones(counts.size)
        whole, years = self.watched > 0, self.calendar.years[self.index]
        seen = np.array([np.bincount(years[:n], minlength=whole.size) for n in counts])[:, whole]
        expected = np.outer(seen.sum(axis=1).clip(1), self.watched[whole] / self.watched.sum())
        df = seen.shape[1] - 1
        return np.maximum(
            ((seen - expected) ** 2 / expected).sum(axis=1) / df - math.sqrt(2 / df), 1
        )

    @cached_property
    def watched(self) -> np.ndarray:
        """The number of values in each year, or 0 if it may lack a season."""
        assert self.calendar.years is not None
        sizes = np.bincount(self.calendar.years)
        return np.where(sizes >= 0.8 * quantiles(sizes, 0.5), sizes, 0)


def isolation(values: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The time from each value to the nearest higher one. Of equals, the earlier is higher."""
    before, after = np.append(times, np.inf)[nearest_higher(values)]  # both ends find the last
    return np.minimum(np.abs(times - before), after - times)


def _reach(calendar: Calendar, apart: np.ndarray) -> int:
    """The least of 0, 1, 2, 4, ... beyond which the highest peaks no longer attract each other.

    Two peaks at about the same time of year are in the same year once in so many years, whatever
    the season does. Clustering makes that more frequent.
    """
    record, year = calendar.record, calendar.per_year or 0
    if year < 12 or record.n < 4 * year:  # no season can be learnt
        year = record.n / 10
    years = record.n / year

    def attract(k: int, count: float, lags: list[int], factor: float) -> bool:
        times = record.slots[_highest(record.values, apart > k, int(count))[0]]
        stretch = np.searchsorted(record.spans[:, 0], times, side="right") - 1
        season = np.sort((times - record.spans[stretch, 0]) % year)
        close = _pairs(times, times, [k, *lags])
        alike = np.maximum(_pairs(season, np.append(season, season + year), [k, *lags]), close)
        clear = special.bdtrc(close - 1, alike, 1 / years) < _CLEAR
        return bool(np.any(clear & (close > factor * alike / years)))

    reaches = [0, *(2**power for power in range(max(int(math.log2(year / 2)), 1)))]
    for i, k in enumerate(reaches[:-1]):
        count = min(max(5 * years, 80), 300, record.n / (8 * k + 4))
        if attract(k, count, reaches[i + 1 :], _LARGE):
            continue
        # With 0 the thresholds go down to ordinary values, so those must be independent too.
        if k or not attract(0, min(record.n / 4, _MOST), [1], 1.0):
            return k
    return (reaches[-1] + 1) // 2  # so that a block is at most half a year


def _pairs(times: np.ndarray, among: np.ndarray, lags: list[int]) -> np.ndarray:
    """The number of pairs further apart than the first lag, and no further than each other one."""
    within = np.searchsorted(among, times + np.array(lags)[:, None] + 0.5).sum(axis=1)
    return within[1:] - within[0]


def _highest(values: np.ndarray, eligible: np.ndarray, most: int) -> tuple[np.ndarray, float]:
    """The positions of the highest eligible values, and the next such value down.

    Equal values are all taken or all left.
    """
    (index,) = eligible.nonzero()
    chosen, place = values[index], max(index.size - most - 1, 0)
    next_down = np.partition(chosen, place)[place]
    return index[chosen > next_down], next_down
