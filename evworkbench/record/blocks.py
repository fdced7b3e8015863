"""Cutting a record into blocks, by count or by the calendar, and taking their maxima.

A *stretch* is an independent part of the record: a column of the input, or a season. A *slot* is a
position on the regular grid of time, whether or not it has a value. The *coverage* of a block is
the proportion of its slots that have one. A block whose coverage is below 1 but at least
``min_coverage`` is *adjusted*: it is kept, and the likelihood allows for its coverage.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from evworkbench.errors import FitError
from evworkbench.record.order import quantiles
from evworkbench.record.record import Record
from evworkbench.record.stamps import Stamps
from evworkbench.record.timeline import Timeline
from evworkbench.record.windows import sliding_maxima

# What is done with a block, as the table of incomplete blocks shows it.
_COMPLETE = "complete"
_ADJUSTED = "adjusted"
_LEFT_OVER = "dropped: left over at the start"
_LACKS_SEASON = "dropped: lacks the season of extremes"

# A leap day or a late stamp does not make a calendar block incomplete.
_COMPLETE_COVERAGE = 0.99
# A GEV has three parameters.
_MIN_BLOCKS = 4
# A year lacks the season of extremes if its coverage of that season is below this proportion of
# its plain coverage. The season is learnt from about five extremes a year.
_MIN_RELATIVE_SEASON_COVERAGE = 2 / 3
_EXTREMES_PER_YEAR = 5
_MAX_PROPORTION_OF_EXTREMES = 0.2


@dataclass(frozen=True, eq=False)
class _Partition:
    """All the disjoint blocks of a record that have a value, before any is dropped.

    Block i holds ``record.values[first[i]:stop[i]]``, and ``action[i]`` is what is done with it.
    """

    record: Record
    first: np.ndarray
    stop: np.ndarray
    coverage: np.ndarray
    action: np.ndarray
    size: float
    labels: pd.Index | None = None

    @cached_property
    def maxima(self) -> np.ndarray:
        return block_maxima(self.record.values, self.first, self.stop)

    def kept_blocks(self) -> "Blocks":
        """Return the blocks that are complete or can be adjusted, if there are enough."""
        is_kept = (self.action == _COMPLETE) | (self.action == _ADJUSTED)
        if is_kept.sum() < _MIN_BLOCKS:
            raise FitError(
                f"There are only {is_kept.sum()} usable block(s) of {self.size:.0f} values, too "
                "few to fit a GEV. Use a smaller block_size, or a longer record."
            )
        return Blocks(
            maxima=self.maxima[is_kept],
            first=self.first[is_kept],
            stop=self.stop[is_kept],
            coverage=self.coverage[is_kept],
            size=self.size,
            partition=self,
            labels=None if self.labels is None else self.labels[is_kept],
        )

    def table(self, rows: np.ndarray) -> pd.DataFrame:
        """Return the coverage, extreme and action of the blocks that are marked in ``rows``."""
        if self.labels is None:
            index = self.record.labels(self.first[rows]).rename("from")
        else:
            index = self.labels[rows]
        columns = {
            "coverage": self.coverage[rows],
            "extreme": self.record.transform.model_to_parameter(self.maxima[rows]),
            "action": self.action[rows],
        }
        return pd.DataFrame(columns, index=index)


@dataclass(frozen=True, eq=False)
class Blocks:
    """The blocks of a record that are observed well enough to be fitted.

    Attributes
    ----------
    maxima : ndarray
        The maximum of each block, on the model scale.
    first, stop : ndarray
        Block i holds ``record.values[first[i]:stop[i]]``.
    coverage : ndarray
        The proportion of each block that was observed.
    size : float
        The number of values in a complete block. For calendar blocks it is the mean number.
    partition : _Partition
        The disjoint blocks including the dropped ones, from which `incomplete` is built.
    slots : ndarray or None
        The slot at which each sliding block starts, or None for disjoint blocks.
    labels : Index or None
        The name of each calendar block, or None for blocks of a fixed size.
    """

    maxima: np.ndarray
    first: np.ndarray
    stop: np.ndarray
    coverage: np.ndarray
    size: float
    partition: _Partition = field(repr=False)
    slots: np.ndarray | None = None
    labels: pd.Index | None = None

    @cached_property
    def incomplete(self) -> pd.DataFrame:
        """The blocks that lack values, with their coverage, extreme and what was done with each.

        Sliding blocks are too many to list, so the disjoint ones stand for them.
        """
        is_listed = self.partition.action != _COMPLETE
        if self.slots is not None:
            is_listed &= self.partition.action != _LEFT_OVER  # sliding blocks use those values
        return self.partition.table(is_listed)

    @property
    def independent(self) -> int:
        """The number of blocks or, for sliding ones, the number of disjoint blocks they cover."""
        if self.slots is None:
            return self.maxima.size
        new_slots = np.minimum(np.diff(self.slots), self.size)
        return 1 + int(new_slots.sum() // self.size)

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Return the sum over each block of a quantity that is given for every value."""
        totals = np.concatenate(([0], np.cumsum(values)))
        return totals[self.stop] - totals[self.first]


def block_maxima(values: np.ndarray, first: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """Return the maxima of the disjoint blocks ``first[i]:stop[i]``, along the last axis."""
    edges = np.column_stack((first, stop)).ravel()[:-1]
    # Every other result is that of the values between two blocks.
    maxima = np.maximum.reduceat(values[..., : stop[-1]], edges, axis=-1)
    return maxima[..., ::2].copy()


def sliding_blocks(record: Record, size: int, min_coverage: float) -> Blocks:
    """Return every window of ``size`` slots within a stretch that is observed well enough."""
    disjoint = disjoint_blocks(record, size, min_coverage)
    spans = record.spans
    on_grid = np.full(spans[-1, 1], -np.inf)
    on_grid[record.slots] = record.values
    maxima = np.concatenate([sliding_maxima(on_grid, span, size) for span in spans])
    slots = np.concatenate([np.arange(start, end - size + 1) for start, end in spans])

    values_before_slot = np.concatenate(([0], np.cumsum(on_grid > -np.inf)))
    first = values_before_slot[slots]
    stop = values_before_slot[slots + size]
    counts = stop - first
    is_kept = (counts >= min_coverage * size) & (counts > 0)
    return replace(
        disjoint,
        maxima=maxima[is_kept],
        first=first[is_kept],
        stop=stop[is_kept],
        coverage=counts[is_kept] / size,
        slots=slots[is_kept],
    )


def disjoint_blocks(record: Record, size: int, min_coverage: float) -> Blocks:
    """Return blocks of ``size`` slots that end with each stretch, leaving out its first values."""
    spans = record.spans
    longest = int(np.diff(spans).max())
    if longest < size:
        raise FitError(
            f"block_size={size} is longer than the data, whose longest stretch has {longest} "
            "values. Use a smaller block_size."
        )
    block_ends = np.concatenate([np.arange(end, start, -size)[::-1] for start, end in spans])
    block_starts = block_ends - size
    stretch_starts, stretch_ends = spans[np.searchsorted(spans[:, 1], block_ends)].T
    first = np.searchsorted(record.slots, np.maximum(block_starts, stretch_starts))
    stop = np.searchsorted(record.slots, block_ends)
    coverage = (stop - first) / size
    # A stretch that is shorter than one block is an incomplete block, and is not left over.
    is_left_over = (block_starts < stretch_starts) & (stretch_ends - stretch_starts >= size)
    action = np.where(is_left_over, _LEFT_OVER, _action_by_coverage(coverage, min_coverage))

    has_value = stop > first
    partition = _Partition(
        record, first[has_value], stop[has_value], coverage[has_value], action[has_value], size
    )
    return partition.kept_blocks()


def calendar_blocks(
    record: Record, unit: str, year_start: int | None, min_coverage: float
) -> Blocks:
    """Return blocks of a "year" or a "month".

    Years begin in the month ``year_start``. By default that is the first month of the record's
    season, or January.
    """
    stamps = record.stamps
    timeline = record.timeline
    if stamps is None or timeline is None:
        raise FitError(
            f"block_size={unit!r} needs dates, and the data have none. Give them a "
            "DatetimeIndex, or give block_size as a number of values."
        )
    if unit == "month":
        return _monthly_partition(record, stamps, timeline, min_coverage).kept_blocks()
    return _annual_partition(record, stamps, timeline, year_start, min_coverage).kept_blocks()


def _annual_partition(
    record: Record, stamps: Stamps, timeline: Timeline, year_start: int | None, min_coverage: float
) -> _Partition:
    """Cut a dated series into years."""
    first_month = year_start or timeline.first_month
    if year_start is None and timeline.year_begins is not None:
        years = np.floor(stamps.years - timeline.year_begins).astype(int)
    else:
        years = stamps.year_from(first_month)
    first, stop = _block_limits(record, years)
    if record.annual and first.size < record.n:
        raise FitError(
            f"The series has one value a year already, and years from month {first_month} would "
            "put two of them in one block. Drop year_start."
        )
    _require_one_value_per_block(timeline, timeline.per_year, "year")

    coverage = _calendar_coverage(record, first, stop, timeline.per_year)
    action = _action_by_coverage(coverage, min_coverage)
    if coverage.min() < 1:
        season_coverage = _coverage_of_extremes(record, stamps, timeline, first)
        lacks_season = season_coverage < _MIN_RELATIVE_SEASON_COVERAGE * coverage
        action = np.where((action == _ADJUSTED) & lacks_season, _LACKS_SEASON, action)

    if first_month == 1:
        labels = pd.Index(years[first], name="year")
    else:
        labels = _month_labels(12 * years[first] + first_month - 1, "year from")
    return _Partition(record, first, stop, coverage, action, timeline.per_year, labels)


def _monthly_partition(
    record: Record, stamps: Stamps, timeline: Timeline, min_coverage: float
) -> _Partition:
    """Cut a dated series into months."""
    mean_size = timeline.per_year / np.count_nonzero(timeline.days_by_month)
    _require_one_value_per_block(timeline, mean_size, "month")
    first, stop = _block_limits(record, stamps.months)
    sizes = _values_by_month(timeline)[stamps.month[first]]
    coverage = _calendar_coverage(record, first, stop, sizes)
    action = _action_by_coverage(coverage, min_coverage)
    labels = _month_labels(stamps.months[first], "month")
    return _Partition(record, first, stop, coverage, action, mean_size, labels)


def _block_limits(record: Record, periods: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return ``first`` and ``stop`` of the runs of values that share a period and a column."""
    starts_block = (np.diff(periods) != 0) | (np.diff(record.column) != 0)
    first = np.flatnonzero(np.append(True, starts_block))
    return first, np.append(first[1:], record.n)


def _require_one_value_per_block(timeline: Timeline, size: float, unit: str) -> None:
    """Raise a FitError if a block holds less than one value, allowing for an inexact ``size``."""
    if size < _COMPLETE_COVERAGE:
        raise FitError(
            f"The time step, {timeline.step}, is longer than a {unit}. Use longer blocks."
        )


def _values_by_month(timeline: Timeline) -> np.ndarray:
    """Return the number of values that each month of a complete year has."""
    days = timeline.days_by_month
    return timeline.per_year * days / days.sum()


def _calendar_coverage(
    record: Record, first: np.ndarray, stop: np.ndarray, sizes: float | np.ndarray
) -> np.ndarray:
    """Return the proportion of each calendar block that was observed, given its usual size.

    Such blocks vary in length, so one without a gap inside or beside it is complete whatever its
    number of values.
    """
    coverage = (stop - first) / sizes
    # Entry i says whether a gap, or an end of the record, comes just before value i. The padding
    # of -2 is next to no slot, so both ends count as gaps.
    follows_gap = np.diff(record.slots, prepend=-2, append=-2) != 1
    touches_gap = np.logical_or.reduceat(follows_gap[:-1], first) | follows_gap[stop]
    return np.where(touches_gap & (coverage < _COMPLETE_COVERAGE), coverage, 1.0)


def _coverage_of_extremes(
    record: Record, stamps: Stamps, timeline: Timeline, first: np.ndarray
) -> np.ndarray:
    """Return each year's coverage, with the months weighted by their rates of extremes."""
    proportion = min(_EXTREMES_PER_YEAR * first.size / record.n, _MAX_PROPORTION_OF_EXTREMES)
    is_extreme = record.values >= quantiles(record.values, 1 - proportion)
    n_extremes = np.bincount(stamps.month, weights=is_extreme, minlength=12)
    n_values = np.bincount(stamps.month, minlength=12)
    rate = n_extremes / np.maximum(n_values, 1)
    expected_extremes = np.add.reduceat(rate[stamps.month], first)
    return expected_extremes / (rate @ _values_by_month(timeline))


def _action_by_coverage(coverage: np.ndarray, min_coverage: float) -> np.ndarray:
    """Return what is done with each block, judged by its coverage alone."""
    return np.select(
        [coverage >= 1, coverage >= min_coverage],
        [_COMPLETE, _ADJUSTED],
        default=f"dropped: coverage below {min_coverage:g}",
    )


def _month_labels(months: np.ndarray, name: str) -> pd.Index:
    """Return labels such as "1953-01", given numbers of months since January of the year 0."""
    return pd.Index([f"{month // 12}-{month % 12 + 1:02d}" for month in months], name=name)
