"""Cutting a record into blocks, by count or by the calendar, and taking their maxima."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from evworkbench.errors import FitError
from evworkbench.record.order import quantiles
from evworkbench.record.record import Record
from evworkbench.record.windows import sliding_maxima

_LEFT_OVER = "dropped: left over at the start"
_COMPLETE = 0.99  # a leap day or a late stamp does not make a year incomplete


@dataclass(frozen=True, eq=False)
class Blocks:
    """The blocks that are kept.

    Attributes
    ----------
    maxima : on the scale of the record.
    first, stop : block i holds ``record.values[first[i]:stop[i]]``.
    coverage : how much of each was observed.
    size : the number of values in a complete block (on average, for calendar blocks).
    slots : where each starts, if they slide. Otherwise None.
    labels : the name of each, if they are calendar blocks.
    listing : makes the table ``incomplete``, which is seldom asked for.
    """

    maxima: np.ndarray
    first: np.ndarray
    stop: np.ndarray
    coverage: np.ndarray
    size: float
    listing: Callable[[], pd.DataFrame]
    slots: np.ndarray | None = None
    labels: pd.Index | None = None

    @property
    def share(self) -> np.ndarray:
        """Being replaced by `coverage`."""
        return self.coverage

    @cached_property
    def incomplete(self) -> pd.DataFrame:
        """The blocks that lack values: coverage, extreme, and what was done with each."""
        return self.listing()

    @property
    def independent(self) -> int:
        """The number of blocks, or for sliding ones the number of disjoint blocks they cover."""
        if self.slots is None:
            return self.maxima.size
        return 1 + int(np.minimum(np.diff(self.slots), self.size).sum() // self.size)

    def sums(self, values: np.ndarray) -> np.ndarray:
        """The sum over each block of something given for every value of the record."""
        totals = np.concatenate(([0], np.cumsum(values)))
        return totals[self.stop] - totals[self.first]


def sliding_blocks(record: Record, size: int, min_coverage: float) -> Blocks:
    """Every window of ``size`` slots within a stretch that is well enough observed."""
    spans = _long_enough(record, size)
    grid = np.full(spans[-1, 1], -np.inf)
    grid[record.slots] = record.values
    maxima = [sliding_maxima(grid, span, size) for span in spans]
    slots = np.concatenate([np.arange(low, high - size + 1) for low, high in spans])
    before = np.concatenate(([0], np.cumsum(grid > -np.inf)))
    first, stop = before[slots], before[slots + size]
    kept = (stop - first >= min_coverage * size) & (stop > first)
    listed = partial(_without_left_over, disjoint_blocks(record, size, min_coverage).listing)
    share = (stop - first)[kept] / size
    return Blocks(
        np.concatenate(maxima)[kept], first[kept], stop[kept], share, size, listed, slots[kept]
    )


def _without_left_over(disjoint: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    """Windows are too many to list, so the disjoint blocks stand for them."""
    listed = disjoint()
    return listed[listed["action"] != _LEFT_OVER]


def disjoint_blocks(record: Record, size: int, min_coverage: float) -> Blocks:
    """Blocks of ``size`` slots that end with each stretch. What is left at its start is dropped."""
    spans = _long_enough(record, size)
    ends = np.concatenate([np.arange(high, low, -size)[::-1] for low, high in spans])
    low, high = spans[np.searchsorted(spans[:, 1], ends)].T
    first, stop = np.searchsorted(record.slots, [np.maximum(ends - size, low), ends])
    spare = (ends - size < low) & (high - low >= size)
    seen = stop > first
    first, stop, spare = first[seen], stop[seen], spare[seen]
    share = (stop - first) / size
    verdict = np.where(spare, _LEFT_OVER, _by_coverage(share, min_coverage))
    return _blocks(record, first, stop, share, size, verdict, None)


def calendar_blocks(
    record: Record, unit: str, year_start: int | None, min_coverage: float
) -> Blocks:
    """Years from ``year_start`` (by default January, or the season's first month), or months."""
    stamps, line = record.stamps, record.timeline
    if stamps is None or line is None:
        raise FitError(
            f"block_size={unit!r} needs dates, and the data have none. Give them a "
            "DatetimeIndex, or give block_size as a number of values."
        )
    length, start = (12, year_start or line.first_month) if unit == "year" else (1, 1)
    period = (stamps.months - start + 1) // length
    if line.year_begins is not None and year_start is None and unit == "year":
        period = np.floor(stamps.years - line.year_begins).astype(int)
    first = np.flatnonzero(np.append(True, (np.diff(period) != 0) | (np.diff(record.column) != 0)))
    stop = np.append(first[1:], record.n)
    if record.annual and first.size < record.n:
        raise FitError(
            f"The series has one value a year already, and years from month {start} would put "
            "two of them in one block. Drop year_start."
        )
    days = line.days_by_month
    monthly = line.per_year * days / days.sum()
    size = line.per_year if unit == "year" else line.per_year / np.count_nonzero(days)
    if size < _COMPLETE:
        raise FitError(f"The time step, {line.step}, is longer than a {unit}. Use longer blocks.")

    share = (stop - first) / (size if unit == "year" else monthly[period[first] % 12])
    moves = np.diff(record.slots, prepend=-2, append=-2)
    unbroken = np.add.reduceat(moves[:-1] != 1, first) + (moves[stop] != 1) == 0
    share = np.where(unbroken | (share >= _COMPLETE), 1.0, share)
    verdict = _by_coverage(share, min_coverage)
    if unit == "year" and share.min() < 1:
        storms = _share_of_extremes(record, first, monthly)
        lacking = (verdict == "adjusted") & (storms < 2 / 3 * share)
        verdict = np.where(lacking, "dropped: lacks the season of extremes", verdict)

    year, month = np.divmod(period[first] * length + start - 1, 12)
    labels = pd.Index(year, name="year")
    if unit == "month" or start != 1:
        names = [f"{y}-{m + 1:02d}" for y, m in zip(year, month, strict=True)]
        labels = pd.Index(names, name="month" if unit == "month" else "year from")
    return _blocks(record, first, stop, share, size, verdict, labels)


def block_maxima(values: np.ndarray, first: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """Those of disjoint blocks, along the last axis."""
    edges = np.column_stack((first, stop)).ravel()[:-1]
    return np.maximum.reduceat(values[..., : stop[-1]], edges, axis=-1)[..., ::2].copy()


def _share_of_extremes(record: Record, first: np.ndarray, monthly: np.ndarray) -> np.ndarray:
    """Each year's coverage, with its months weighted by how often they bring extremes."""
    assert record.stamps is not None
    month = record.stamps.month
    top = record.values >= quantiles(record.values, 1 - min(5 * first.size / record.n, 0.2))
    weight = np.bincount(month, top, 12) / np.maximum(np.bincount(month, minlength=12), 1)
    return np.add.reduceat(weight[month], first) / (weight @ monthly)


def _long_enough(record: Record, size: int) -> np.ndarray:
    longest = int(np.diff(record.spans).max())
    if longest < size:
        raise FitError(
            f"block_size={size} is longer than the data, whose longest stretch has {longest} "
            "values. Use a smaller block_size."
        )
    return record.spans


def _by_coverage(share: np.ndarray, min_coverage: float) -> np.ndarray:
    short = np.where(share < min_coverage, f"dropped: coverage below {min_coverage:g}", "adjusted")
    return np.where(share < 1, short, "complete")


def _blocks(
    record: Record,
    first: np.ndarray,
    stop: np.ndarray,
    share: np.ndarray,
    size: float,
    verdict: np.ndarray,
    labels: pd.Index | None,
) -> Blocks:
    maxima = block_maxima(record.values, first, stop)
    kept, listed = (verdict == "complete") | (verdict == "adjusted"), verdict != "complete"
    if kept.sum() < 4:
        raise FitError(
            f"There are only {kept.sum()} usable block(s) of {size:.0f} values, too few to fit a "
            "GEV. Use a smaller block_size, or a longer record."
        )
    columns = {"coverage": share, "extreme": record.sign * maxima, "action": verdict}
    listing = partial(_listing, record, first, labels, columns, listed)
    labels = labels if labels is None or kept.all() else labels[kept]
    return Blocks(maxima[kept], first[kept], stop[kept], share[kept], size, listing, None, labels)


def _listing(
    record: Record,
    first: np.ndarray,
    labels: pd.Index | None,
    columns: dict[str, np.ndarray],
    listed: np.ndarray,
) -> pd.DataFrame:
    names = record.labels(first[listed]).rename("from") if labels is None else labels[listed]
    return pd.DataFrame({name: column[listed] for name, column in columns.items()}, names)
