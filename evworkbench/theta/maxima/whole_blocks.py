"""A record cut into blocks, none of which spans a gap."""

import math
from dataclasses import dataclass

import numpy as np

from evworkbench import _checks
from evworkbench.errors import FitError
from evworkbench.messages import Diagnostic
from evworkbench.record import Record
from evworkbench.record.windows import in_disjoint_blocks, sliding_maxima

# With fewer disjoint blocks than this, an asymptotic or bootstrap variance means little.
MIN_BLOCKS = 10
# The loss of data is reported if gaps leave a smaller fraction of the values in whole blocks.
MIN_COVERAGE = 0.7
# Ties are reported if they raise theta by more than its standard error and more than this fraction.
MIN_RELATIVE_TIE_BIAS = 0.02
# Blocks that are shorter than this many mean cluster sizes cut too many clusters.
_MIN_CLUSTER_SIZES_PER_BLOCK = 2.5
# Ties are also reported if this fraction of the maxima are equal, beyond the few blocks that one
# cluster can span.
_MAX_TIED_FRACTION = 0.25
_BLOCKS_PER_CLUSTER = 3


def default_block_size(record: Record) -> int:
    """Return sqrt(n), the usual compromise between long blocks and many blocks."""
    return max(math.isqrt(record.n), 2)


@dataclass(frozen=True, eq=False)
class WholeBlocks:
    """The part of a record that whole blocks cover.

    Attributes
    ----------
    values : ndarray
        The values that lie in a block.
    starts : ndarray
        The position in ``values`` at which each unbroken segment begins, and finally
        ``values.size``. Segment i is ``values[starts[i]:starts[i + 1]]``.
    size : int
        The block size b.
    sliding : bool
        Whether the blocks overlap.
    coverage : float
        The fraction of the record's values that lie in a block.
    """

    values: np.ndarray
    starts: np.ndarray
    size: int
    sliding: bool
    coverage: float

    @staticmethod
    def of(
        record: Record, size: int | None, *, sliding: bool, default_size: int | None = None
    ) -> "WholeBlocks":
        """Cut a record into blocks of ``size`` values, else ``default_size``, else sqrt(n)."""
        if size is None:
            size = default_block_size(record) if default_size is None else max(default_size, 2)
        size = _checks.whole("block_size", size, 2)
        lengths = np.diff(record.starts)
        blocks_per_segment = lengths // size
        if blocks_per_segment.sum() < 2:
            extent = f"{record.n} values"
            if lengths.size > 1:
                extent += f", cut by gaps into segments of at most {lengths.max()}"
            raise FitError(
                f"block_size={size} is too long for the data ({extent}): at least two whole "
                "blocks are needed. Use a smaller block_size."
            )

        if sliding:
            covered_lengths = np.where(lengths >= size, lengths, 0)
        else:
            covered_lengths = blocks_per_segment * size
        if covered_lengths.sum() == record.n:
            return WholeBlocks(record.values, record.starts, size, sliding, coverage=1.0)

        if sliding:
            values = record.values[np.repeat(lengths >= size, lengths)]
        else:
            values = record.values[in_disjoint_blocks(record.starts, size)]
        starts = np.append(0, np.cumsum(covered_lengths[covered_lengths > 0]))
        return WholeBlocks(values, starts, size, sliding, coverage=values.size / record.n)

    @property
    def count(self) -> int:
        """The number of disjoint blocks, k."""
        return int((np.diff(self.starts) // self.size).sum())

    def maxima(self) -> np.ndarray:
        """Return the maximum of each block, or raise FitError if they are all equal."""
        if self.sliding:
            maxima = sliding_maxima(self.values, self.starts, self.size)
        else:
            maxima = self.values.reshape(-1, self.size).max(axis=1)
        if maxima.min() == maxima.max():
            raise FitError(
                f"The maxima of all blocks of {self.size} values are tied, so they give no "
                "information on theta. Use a smaller block_size, or less rounded data."
            )
        return maxima

    def exceedance_counts(self, level: float) -> np.ndarray:
        """Return the number of values in each block that exceed a threshold on the model scale."""
        exceeds = self.values > level
        if not self.sliding:
            return exceeds.reshape(-1, self.size).sum(axis=1)
        # Count in every window of b values, and then drop the windows that span a gap.
        running_total = np.append(0, np.cumsum(exceeds))
        # counts[i] belongs to the window that begins at position i.
        counts = running_total[self.size :] - running_total[: -self.size]
        # No block begins in the last b - 1 positions of a segment. The index has a row for each
        # segment, which counts back 1, ..., b - 1 from its end, the start of the next.
        begins_block = np.ones(self.values.size, dtype=bool)
        begins_block[self.starts[1:, None] - np.arange(1, self.size)] = False
        return counts[begins_block[: counts.size]]

    def size_warnings(self, theta: float) -> list[Diagnostic]:
        """Warn if the blocks are too long for the record, or too short for this estimate."""
        warnings = []
        if self.count < MIN_BLOCKS:
            text = (
                f"With {self.count} disjoint blocks the estimate and its interval cannot be "
                "trusted. Use a smaller block_size."
            )
            warnings.append(Diagnostic("few_theta_blocks", text, blocks=self.count))
        elif self.coverage < MIN_COVERAGE:
            text = (
                f"Because of gaps, blocks of {self.size} cover only {self.coverage:.0%} of the "
                "values. Use a smaller block_size, or method='kgaps'."
            )
            warnings.append(Diagnostic("gaps_break_blocks", text, coverage=self.coverage))
        if 0 < theta * self.size < _MIN_CLUSTER_SIZES_PER_BLOCK:
            text = (
                f"Blocks of {self.size} values are short compared with clusters of {1 / theta:.3g} "
                "exceedances, and cut them, which raises the estimate. Use a larger block_size, "
                "and check that the series has no trend."
            )
            warnings.append(Diagnostic("blocks_cut_clusters", text, cluster_size=1 / theta))
        return warnings

    def tie_warnings(self) -> list[Diagnostic]:
        """Warn of ties, for an estimator that assumes a continuous distribution of the maxima."""
        maxima = self.maxima()
        levels, n_blocks = np.unique(maxima, return_counts=True)
        # Most values lie below every maximum, and need not be sorted.
        high_values = np.sort(self.values[self.values > levels[0]])
        n_above = high_values.size - np.searchsorted(high_values, levels, side="right")
        n_tied = count_tied_values(self.values, high_values, levels)

        # The estimate of theta is about 1 / mean(b (1 - F(M))), so it is inversely proportional to
        # the total number of values above the maxima. Without rounding, half of the values that are
        # tied with a maximum would lie above it, so ties multiply theta by 1 + relative_bias.
        relative_bias = (n_tied @ n_blocks) / 2 / (n_above @ n_blocks)
        # With k blocks, the relative standard error of theta is about 1 / sqrt(k).
        max_relative_bias = max(1 / math.sqrt(self.count), MIN_RELATIVE_TIE_BIAS)
        tied_fraction = n_blocks.max() / maxima.size
        max_tied_fraction = _MAX_TIED_FRACTION + _BLOCKS_PER_CLUSTER / self.count
        if tied_fraction < max_tied_fraction and relative_bias < max_relative_bias:
            return []
        text = (
            f"{tied_fraction:.0%} of the block maxima share one value. Such ties bias the "
            "estimate. method='auto' allows for them."
        )
        return [Diagnostic("ties_bias_theta", text, fraction=tied_fraction)]


def count_tied_values(
    values: np.ndarray, high_values: np.ndarray, maxima: np.ndarray
) -> np.ndarray:
    """Return, for each maximum, the number of other values that are equal to it.

    ``high_values`` are the values above the smallest of the maxima, in increasing order.
    """
    first_equal = np.searchsorted(high_values, maxima, side="left")
    n_equal = np.searchsorted(high_values, maxima, side="right") - first_equal
    smallest = maxima.min()
    n_equal[maxima == smallest] = np.count_nonzero(values == smallest)
    return n_equal - 1
