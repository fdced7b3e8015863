"""A record cut into blocks, none of which spans a gap."""

import math
from dataclasses import dataclass

import numpy as np

from evworkbench import _checks
from evworkbench.errors import FitError
from evworkbench.record import Record
from evworkbench.record.windows import sliding_maxima
from evworkbench.theta.maxima.semiparametric import covered_by_blocks


@dataclass(frozen=True, eq=False)
class WholeBlocks:
    """The values that blocks cover, their segments, and the share of the record that they are."""

    values: np.ndarray
    starts: np.ndarray
    size: int
    sliding: bool
    covered: float

    @staticmethod
    def of(
        record: Record, size: int | None, sliding: bool, default: int | None = None
    ) -> "WholeBlocks":
        """Blocks of ``size`` values, else of ``default``, else of sqrt(n)."""
        if size is None:
            size = max(math.isqrt(record.n) if default is None else default, 2)
        size = _checks.whole("block_size", size, 2)
        values, starts = covered_by_blocks(record, size, sliding)
        return WholeBlocks(values, starts, size, sliding, values.size / record.n)

    @property
    def count(self) -> int:
        """The number of disjoint blocks."""
        return int((np.diff(self.starts) // self.size).sum())

    def maxima(self) -> np.ndarray:
        """The maximum of each block."""
        if self.sliding:
            maxima = sliding_maxima(self.values, self.starts, self.size)
        else:
            maxima = self.values.reshape(-1, self.size).max(axis=1)
        if maxima.min() == maxima.max():
            raise FitError(
                f"The maxima of all blocks of {self.size} values are tied, so they say nothing of "
                "theta. Use a smaller block_size, or less rounded data."
            )
        return maxima

    def counts(self, level: float) -> np.ndarray:
        """The number of values above a level in each block."""
        above, size = self.values > level, self.size
        if not self.sliding:
            return above.reshape(-1, size).sum(axis=1)
        totals = np.append(0, np.cumsum(above))
        inside = np.ones(above.size, dtype=bool)
        inside[self.starts[1:, None] - np.arange(1, size)] = False
        return (totals[size:] - totals[:-size])[inside[: 1 - size]]

    def doubts(self, theta: float) -> list[str]:
        """Why these blocks may not suit a series with this estimate."""
        doubts = []
        if self.count < 10:
            doubts.append(
                f"With {self.count} disjoint blocks the estimate and its interval cannot be "
                "trusted. Use a smaller block_size."
            )
        elif self.covered < 0.7:
            doubts.append(
                f"Because of gaps, blocks of {self.size} cover only {self.covered:.0%} of the "
                "values. Use a smaller block_size, or method='kgaps'."
            )
        if 0 < theta * self.size < 2.5:
            doubts.append(
                f"Blocks of {self.size} values are short beside clusters of {1 / theta:.3g} "
                "exceedances, and cut them, which raises the estimate. Use a larger block_size, "
                "and check that the series has no trend."
            )
        return doubts

    def tie_doubts(self) -> list[str]:
        """For estimators that take the distribution of the maxima to be continuous."""
        maxima = self.maxima()
        levels, counts = np.unique(maxima, return_counts=True)
        ordered = np.sort(self.values[self.values > levels[0]])
        below, up_to = np.searchsorted(ordered, levels), np.searchsorted(ordered, levels, "right")
        below[0] -= np.count_nonzero(self.values == levels[0])  # often most values: spare the sort
        # Unrounded, half the values tied with a maximum would lie above it.
        effect = (up_to - below - 1) @ counts / 2 / ((ordered.size - up_to) @ counts)
        commonest = counts.max() / maxima.size
        if commonest < 0.25 + 3 / self.count and effect < max(self.count**-0.5, 0.02):
            return []
        return [
            f"{commonest:.0%} of the block maxima share one value. Such ties bias the estimate. "
            "method='auto' allows for them."
        ]
