"""A record's events net of the season, so that a summer does not count as one cluster."""

import calendar
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import fft, interpolate, ndimage, special

from evworkbench.record import Record
from evworkbench.record.order import quantiles
from evworkbench.record.stamps import DAY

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
    def net_of_season(record: Record) -> "Events":
        """As recorded, unless dates show that the extremes have a season."""
        stamps = record.stamps
        if stamps is None or not (months := _season(record.values, stamps.months)):
            return Events.as_recorded(record)
        kept = np.isin(range(12), months)[stamps.month]
        year = stamps.year_days * DAY
        phase = (stamps.seconds - year * np.floor(stamps.seconds / year)) / year
        anomalies = _anomalies(record.values, stamps.month, phase)
        return Events(anomalies[kept], record.values[kept], _steps(record, kept), months)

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


def _season(values: np.ndarray, months: np.ndarray) -> tuple[int, ...]:
    """The months that hold the extremes, or none if the rate of extremes has no season."""
    cells = months - months.min() // 12 * 12
    size = (cells.max() // 12 + 1) * 12
    seen, high, extreme = (
        np.bincount(cells, weights, size).reshape(-1, 12)
        for weights in (None, *(values > level for level in quantiles(values, [_HIGH, _EXTREME])))
    )
    usable = np.flatnonzero(seen.sum(axis=0) >= _FEWEST_IN_A_MONTH)
    seen, high, extreme = seen[:, usable], high[:, usable], extreme[:, usable]
    if usable.size < 2 or not extreme.any() or _variation(extreme, seen) < _NEGLIGIBLE:
        return ()
    if min(_pvalue(high, seen), _pvalue(extreme, seen)) > _SIGNIFICANT:
        return ()
    rates = extreme.sum(axis=0) / seen.sum(axis=0)
    kept = rates >= _IN_SEASON * rates.max()
    kept[np.argsort(high.sum(axis=0) / seen.sum(axis=0))[-_FEWEST_MONTHS:]] = True
    return tuple(usable[kept].tolist())


def _variation(above: np.ndarray, seen: np.ndarray) -> float:
    """The relative variance of the months' rates, from counts by year (rows) and month."""
    relative = above.sum(axis=0) / seen.sum(axis=0) / (above.sum() / seen.sum())
    return float(np.average((relative - 1) ** 2, weights=seen.sum(axis=0)))


def _pvalue(above: np.ndarray, seen: np.ndarray) -> float:
    """An F test of the months against the years of one month, whose spread holds the clustering."""
    expected, months = seen * above.sum(axis=0) / seen.sum(axis=0), seen.shape[1]
    some = expected > 0
    freedom = some.sum() - some.any(axis=0).sum()
    if freedom < 2:
        return 1.0
    within = np.sum((above - expected)[some] ** 2 / expected[some]) / freedom
    between = above.sum() * _variation(above, seen) / (months - 1)
    return float(special.fdtrc(months - 1, freedom, between / max(within, 0.5)))


def _anomalies(values: np.ndarray, month: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """The excess over the season's upper decile, in units of the season's median excess.

    Ranks within each month would give every month a maximum of its own, and raise theta.
    """
    seen = np.flatnonzero(np.bincount(month))
    inside = [np.flatnonzero(month == each) for each in seen]
    time, phases = pd.factorize(phase)
    turns = np.exp(2j * np.pi * phases)[time]
    centres = np.array([np.angle(turns[each].sum()) for each in inside])
    centres = centres / (2 * np.pi) % 1

    def cycle(heights: list) -> np.ndarray:
        """A smooth curve through a height for each month, or NaN."""
        order = [i for i in np.argsort(centres) if not np.isnan(heights[i])]
        x, y = np.append(centres[order], centres[order[0]] + 1), np.take(heights, order + order[:1])
        return interpolate.CubicSpline(x, y, bc_type="periodic")(phases)[time]

    excess, least = values, values == values.min()
    for _ in range(2):  # a steep cycle inflates a month's decile, which the second pass mends
        excess = excess - cycle([quantiles(excess[each], 0.9) for each in inside])
    above = [excess[each][(excess[each] > 0) & ~least[each]] for each in inside]
    if any(each.size for each in above):
        scales = [quantiles(np.log(each), 0.5) if each.size else np.nan for each in above]
        excess = excess / np.exp(cycle(scales))
    return np.where(least, -np.inf, excess)  # dry days stay tied
