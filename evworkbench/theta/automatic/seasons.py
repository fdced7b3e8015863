"""A record's events net of the season, so that a summer does not count as one cluster."""

import calendar
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import fft, interpolate, ndimage, special

from evworkbench.record import Record
from evworkbench.record.order import quantiles
from evworkbench.record.stack import Groups, Stack
from evworkbench.record.stamps import DAY, Stamps

_HIGH, _EXTREME = 0.75, 0.95  # quantiles: a short record shows its season best above the first
_SIGNIFICANT, _NEGLIGIBLE = 0.005, 0.05  # a p-value, and a relative variance of the monthly rates
_IN_SEASON, _FEWEST_MONTHS = 1 / 3, 4  # a share of the busiest month's rate
_FEWEST_IN_A_MONTH = 24
_MOST_BINS = 2**16
_PEAK, _NEIGHBOURS = 35, 31  # chance peaks of a periodogram seldom reach 25 times the local median


@dataclass(frozen=True, eq=False)
class Events:
    """The series whose clusters are measured, with its gaps closed.

    Attributes
    ----------
    values : the record's values, or for a seasonal record their anomalies.
    raw : the record's values at the same times.
    steps : the slots from each value to the next, infinite between stretches. None if all are 1.
    months : those that were kept, from 0 for January. Empty if no season was removed.
    """

    values: np.ndarray
    raw: np.ndarray
    steps: np.ndarray | None
    months: tuple[int, ...] = ()

    @staticmethod
    def as_recorded(record: Record) -> "Events":
        steps = None if record.starts.size == 2 else _steps(record, slice(None))
        return Events(record.values, record.values, steps)

    @staticmethod
    def net_of_season(stack: Stack) -> Iterator["Events"]:
        """Each as recorded, unless dates show that its extremes have a season."""
        stamps, year = stack.record.stamps, None
        seasons = _seasons(stack, stamps.months) if stamps else [()] * len(stack.records)
        for record, months in zip(stack.records, seasons, strict=True):
            if stamps is None or not months:
                yield Events.as_recorded(record)
                continue
            year = year or _Year(stamps)
            (kept,) = np.array([month in months for month in range(12)])[stamps.month].nonzero()
            anomalies = year.anomalies(record.values)
            yield Events(anomalies[kept], record.values[kept], _steps(record, kept), months)

    @property
    def season(self) -> str:
        """What was done about the season, in a sentence."""
        most = len(self.months) > 6
        listed = [calendar.month_abbr[m + 1] for m in range(12) if (m in self.months) != most]
        names = f"all but {', '.join(listed)}" if most else ", ".join(listed)
        where = f" in the months that hold the extremes ({names})" if listed else ""
        return (
            "The extremes have a season, which is no cluster. Theta is net of it: each value"
            f"{where} was set against what is usual at its time of year."
        )


def cycle_length(record: Record, shortest: int) -> float | None:
    """The period, in values, of a clear cycle in the high values that outlasts ``shortest``."""
    step = 1 + int(record.slots[-1]) // _MOST_BINS
    high = record.values > np.quantile(record.values[::step], _HIGH)
    sums = np.bincount(record.slots // step, high - high.mean())
    size = fft.next_fast_len(sums.size, real=True)
    power = np.abs(fft.rfft(sums, size)[1 : size * step // shortest + 1]) ** 2
    clear = power > _PEAK * ndimage.median_filter(power, _NEIGHBOURS, mode="mirror")
    clear[:2] = False  # under three turns could as well be a trend
    return size * step / (1 + int(np.argmax(power * clear))) if clear.any() else None


def _steps(record: Record, kept: np.ndarray | slice) -> np.ndarray | None:
    steps = np.where(np.diff(record.stretch[kept]), np.inf, np.diff(record.slots[kept]))
    return steps if steps.max() > 1 else None


@np.errstate(divide="ignore", invalid="ignore")
def _seasons(stack: Stack, months: np.ndarray) -> list[tuple[int, ...]]:
    """For each record the months that hold the extremes, or none if their rate has no season."""
    cells = months - months.min() // 12 * 12
    groups = Groups(cells, (cells.max() // 12 + 1) * 12)
    seen = groups.counts.reshape(-1, 12)
    usable = np.flatnonzero(seen.sum(axis=0) >= _FEWEST_IN_A_MONTH)
    if usable.size < 2:
        return [()] * len(stack.records)
    high, extreme = (
        groups.sums(stack.values > level).reshape(-1, *seen.shape)[:, :, usable]
        for level in stack.quantiles([_HIGH, _EXTREME])
    )
    seen = seen[:, usable]
    clear = np.minimum(_pvalue(high, seen), _pvalue(extreme, seen)) <= _SIGNIFICANT
    clear &= _variation(extreme, seen) >= _NEGLIGIBLE
    rates = extreme.sum(axis=1) / seen.sum(axis=0)
    kept = rates >= _IN_SEASON * rates.max(axis=1, keepdims=True)
    busiest = np.argsort(high.sum(axis=1) / seen.sum(axis=0))[:, -_FEWEST_MONTHS:]
    np.put_along_axis(kept, busiest, True, axis=1)
    return [tuple(usable[row].tolist()) for row in kept & clear[:, None]]


def _variation(above: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """The relative variance of the months' rates, from counts by record, year and month."""
    share, counts = seen.sum(axis=0) / seen.sum(), above.sum(axis=1)
    return (counts / counts.sum(axis=1, keepdims=True) / share - 1) ** 2 @ share


def _pvalue(above: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """An F test of the months against the years of one month, whose spread holds the clustering."""
    expected, months = seen * above.sum(axis=1, keepdims=True) / seen.sum(axis=0), seen.shape[1]
    some = expected > 0
    freedom = some.sum(axis=(1, 2)) - some.any(axis=1).sum(axis=1)
    within = np.sum((above - expected) ** 2 / expected, axis=(1, 2), where=some) / freedom
    between = above.sum(axis=(1, 2)) * _variation(above, seen) / (months - 1)
    pvalue = special.fdtrc(months - 1, freedom, between / np.maximum(within, 0.5))
    return np.where(freedom < 2, 1, pvalue)


class _Year:
    """The time of year of each value, and the months that were seen."""

    def __init__(self, stamps: Stamps) -> None:
        year, seen = stamps.year_days * DAY, np.flatnonzero(np.bincount(stamps.month))
        phase = (stamps.seconds - year * np.floor(stamps.seconds / year)) / year
        self._inside = [np.flatnonzero(stamps.month == each) for each in seen]
        self._time, self._phases = pd.factorize(phase)
        turns = np.exp(2j * np.pi * self._phases)[self._time]
        self._centres = np.angle([turns[each].sum() for each in self._inside]) / (2 * np.pi) % 1
        self._splines: dict[bytes, np.ndarray] = {}

    def anomalies(self, values: np.ndarray) -> np.ndarray:
        """The excess over the season's upper decile, in units of the season's median excess.

        Ranks within each month would give every month a maximum of its own, and raise theta.
        """
        excess, least = values, values == values.min()
        for _ in range(2):  # a steep cycle inflates a month's decile, which the second pass mends
            excess = excess - self._cycle([quantiles(excess[each], 0.9) for each in self._inside])
        counted = np.where(least, 0, excess)
        above = [own[own > 0] for own in (counted[each] for each in self._inside)]
        if any(each.size for each in above):
            scales = [quantiles(np.log(each), 0.5) if each.size else np.nan for each in above]
            excess = excess / np.exp(self._cycle(scales))
        return np.where(least, -np.inf, excess)  # dry days stay tied

    def _cycle(self, heights: list) -> np.ndarray:
        """At each value, a smooth curve through a height for each month, or NaN."""
        known = np.flatnonzero(~np.isnan(heights))
        order = known[self._centres[known].argsort()]
        if (key := order.tobytes()) not in self._splines:  # the weight of each height at each phase
            x = np.append(self._centres[order], self._centres[order[0]] + 1)
            units = np.eye(order.size)[[*range(order.size), 0]]
            self._splines[key] = interpolate.CubicSpline(x, units, bc_type="periodic")(self._phases)
        chosen = np.take(heights, order)  # as steps from the first, so that a flat cycle is exact
        return (chosen[0] + self._splines[key] @ (chosen - chosen[0]))[self._time]
