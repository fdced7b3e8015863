"""Series that were observed at the same times, so that each step of a check takes them all."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from evworkbench.errors import InputError
from evworkbench.record.events import irregular
from evworkbench.record.order import of_ordered
from evworkbench.record.record import Record

BATCH_VALUES = 2**19  # 4 MB, of which a batch needs several


def with_the_same_gaps(series: Sequence[np.ndarray] | np.ndarray) -> Iterator[list[int]]:
    """The places of several series at a time that can be stacked. Faulty ones are in no group."""
    groups = defaultdict(list)
    for i, values in enumerate(series):
        if values.dtype.kind not in "fiu":
            continue
        if -np.inf < np.fmin.reduce(values) < np.fmax.reduce(values) < np.inf:
            groups[np.packbits(np.isnan(values)).tobytes()].append(i)
    for places in groups.values():
        count = math.ceil(len(places) * len(series[0]) / BATCH_VALUES)
        yield from (each.tolist() for each in np.array_split(places, count) if each.size > 1)


@dataclass(frozen=True, eq=False)
class Stack:
    """Records that differ only in their values, which are also held as rows."""

    records: list[Record]
    values: np.ndarray

    @staticmethod
    def of(record: Record) -> "Stack":
        return Stack([record], record.values[None])

    @staticmethod
    def like(record: Record, series: Sequence[np.ndarray]) -> "Stack":
        """Of series with the same times and gaps as the one that made a record."""
        repeated = record.n < np.isfinite(series[0]).sum()
        if repeated or record.events or (record.stamps and irregular(record.stamps)):
            raise InputError("With irregular or repeated times, the values decide what is kept.")
        values = np.array(series, float)
        rows = record.aligned("series", np.arange(values.shape[1]))
        if rows.size < values.shape[1] or np.any(rows[1:] < rows[:-1]):
            values = values.take(rows, axis=1)
        if record.sign < 0:
            np.negative(values, out=values)
        return Stack([replace(record, values=row) for row in values], values)

    @property
    def record(self) -> Record:
        """Any of them, for what they have in common."""
        return self.records[0]

    def quantiles(self, shares: ArrayLike) -> np.ndarray:
        """For each share, a column with the quantile of each row."""
        return of_ordered(self._ordered, shares).T[:, :, None]

    @cached_property
    def _ordered(self) -> np.ndarray:
        return np.sort(self.values)


class Groups:
    """Sums and maxima of the rows of a stack, by labels from 0 that come in runs, as months do."""

    def __init__(self, labels: np.ndarray, size: int) -> None:
        self._starts = np.append(0, np.flatnonzero(labels[1:] != labels[:-1]) + 1)
        self._labels = labels[self._starts]
        self.counts = np.bincount(self._labels, np.diff(self._starts, append=labels.size), size)

    def sums(self, rows: np.ndarray) -> np.ndarray:
        return self._reduced(np.add, rows, 0)

    def maxima(self, rows: np.ndarray) -> np.ndarray:
        return self._reduced(np.maximum, rows, -np.inf)

    def _reduced(self, join: np.ufunc, rows: np.ndarray, empty: float) -> np.ndarray:
        runs = join.reduceat(rows, self._starts, axis=1)
        groups = np.full((len(rows), self.counts.size), empty, float)
        if np.count_nonzero(self.counts) == self._labels.size:
            groups[:, self._labels] = runs
        else:  # as for the columns of an ensemble
            join.at(groups.T, self._labels, runs.T)
        return groups
