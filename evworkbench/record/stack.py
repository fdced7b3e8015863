"""Records that were observed at the same times, held as a matrix so that checks vectorise."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from evworkbench.errors import FitError
from evworkbench.record.events import is_irregular
from evworkbench.record.record import Record

# The most values in one stack. They take 4 MB, and a check needs several arrays of that size.
BATCH_VALUES = 2**19


def with_the_same_gaps(series: Sequence[np.ndarray] | np.ndarray) -> Iterator[list[int]]:
    """Yield the indices of two or more series at a time that can form a stack.

    A series that is not numeric, is constant or has an infinite value is in no group.
    """
    by_gaps = defaultdict(list)
    for i, values in enumerate(series):
        if values.dtype.kind not in "fiu":
            continue
        is_finite_and_varies = -np.inf < np.fmin.reduce(values) < np.fmax.reduce(values) < np.inf
        if is_finite_and_varies:
            gaps = np.packbits(np.isnan(values)).tobytes()
            by_gaps[gaps].append(i)
    for indices in by_gaps.values():
        n_stacks = math.ceil(len(indices) * len(series[0]) / BATCH_VALUES)
        for group in np.array_split(indices, n_stacks):
            if group.size > 1:
                yield group.tolist()


@dataclass(frozen=True, eq=False)
class Stack:
    """Records that share one time axis and differ only in their values.

    Attributes
    ----------
    records : list of Record
        The records. Whatever their axis computes is computed once for all of them.
    values : ndarray
        Row i holds the values of record i.
    """

    records: list[Record]
    values: np.ndarray

    @staticmethod
    def of(*records: Record) -> "Stack":
        """Stack one record, or several that share an axis."""
        if len(records) == 1:
            return Stack(list(records), records[0].values[None])  # a view, not a copy
        return Stack(list(records), np.array([record.values for record in records]))

    @staticmethod
    def like(record: Record, series: Sequence[np.ndarray]) -> "Stack":
        """Stack raw series, given the record of the first, whose times and gaps they all have."""
        has_repeated_times = record.n < np.isfinite(series[0]).sum()
        has_irregular_times = record.stamps is not None and is_irregular(record.stamps)
        if has_repeated_times or has_irregular_times or record.events:
            raise FitError("With irregular or repeated times, the values decide what is kept.")
        values = np.array(series, dtype=float)
        n_times = values.shape[1]
        # The positions in the raw series of the record's values: in time order, and without gaps.
        kept = record.aligned("series", np.arange(n_times))
        if kept.size < n_times or np.any(kept[1:] < kept[:-1]):
            values = values.take(kept, axis=1)
        values = record.transform.to_model(values)
        return Stack([replace(record, values=row) for row in values], values)

    @property
    def record(self) -> Record:
        """The first record, which stands for all of them in what they have in common."""
        return self.records[0]

    def quantiles(self, probabilities: ArrayLike) -> np.ndarray:
        """Return each record's quantiles, with the shape (probabilities, records, 1).

        The entry for one probability can be compared with `values` directly.
        """
        by_record = np.array([record.quantiles(probabilities) for record in self.records])
        return by_record.T[:, :, None]
