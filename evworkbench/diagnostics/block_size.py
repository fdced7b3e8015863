"""Theta against the block size, as in figure 4 of Berghaus and Buecher (2018)."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import lambertw, ndtri

from evworkbench import _checks
from evworkbench.errors import InputError, quietly, warn
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.record import Record
from evworkbench.theta.auto import AutomaticTheta, automatic
from evworkbench.theta.maxima import maxima_estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class BlockSizeChoice(Summarised):
    """What ``choose_block_size`` found.

    Attributes
    ----------
    warnings : tuple of str
        About the table. Those about ``best`` are issued when it is first read.
    """

    warnings: tuple[str, ...]
    _table: pd.DataFrame = field(repr=False)
    _record: Record = field(repr=False)
    _options: dict[str, str] = field(repr=False)
    _alpha: float = field(repr=False)

    @property
    def table(self) -> pd.DataFrame:
        """One row for each block size: theta, se, lower, upper."""
        return self._table.copy()

    @cached_property
    def _automatic(self) -> AutomaticTheta:
        return automatic(self._record)

    @property
    def best(self) -> int:
        """The block size that ``extremal_index(data)`` chooses."""
        return self._automatic.block_size

    @property
    def reason(self) -> str:
        """Why ``best`` was chosen."""
        return self._automatic.reason

    def summary(self) -> Summary:
        """The choice, the table and any warnings."""
        facts = self._record.facts | self._options | {"Automatic block size": self.best}
        doubts = dict.fromkeys(self.warnings + self._automatic.warnings)
        return Summary("Extremal index by block size", facts, self.table, doubts, [self.reason])

    def plot(self, intervals: bool = False, ax: "Axes | None" = None) -> "Axes":
        """Plot theta and its band against the block size."""
        from evworkbench.plots.block_size import plot_block_size

        table = self.table
        if intervals:
            table["intervals"] = [_intervals(self._record, b) for b in table.index]
        return plot_block_size(table, self.best, ax, alpha=self._alpha)


def _intervals(record: Record, b: int) -> float:
    """The intervals estimator at the level that one value in b exceeds."""
    from evworkbench.theta.registry import extremal_index

    try:
        with quietly():
            return extremal_index(record, "intervals", quantile=1 - 1 / b).theta
    except InputError:
        return math.nan


def _band(theta: np.ndarray, se: np.ndarray, alpha: float) -> np.ndarray:
    """The roots of 2 (theta / se)^2 (r - 1 - log r) = z^2, times theta: the profile intervals."""
    z = -ndtri(alpha / 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        point = -np.exp(-1 - (z * se / theta) ** 2 / 2)
        ends = -theta * np.array([lambertw(point, 0).real, lambertw(point, -1).real])
    return np.clip(np.where(theta > 0, ends, [0 * se, z * se]), 0, 1)


def choose_block_size(
    data: Any,
    block_sizes: Any = None,
    *,
    estimator: str = "northrop",
    blocks: str = "sliding",
    bias: str = "full",
    tail: str = "upper",
    alpha: float = 0.05,
) -> BlockSizeChoice:
    """Estimate theta over a range of block sizes, and choose one."""
    record, alpha = Record.of(data, tail), _checks.probability("alpha", alpha)
    _checks.one_of("estimator", estimator, ("northrop", "bb", "bb_shifted"))
    _checks.one_of("blocks", blocks, ("sliding", "disjoint"))
    _checks.one_of("bias", bias, ("full", "simple", "leave_out", "none"))
    if block_sizes is None:
        longest = min(record.n // 15, np.diff(record.starts).max() // 2)
        block_sizes = np.geomspace(2, max(longest, 2), 20).round()
    given = np.ravel(np.array(block_sizes, dtype=object))
    sizes = sorted({_checks.whole("block_sizes", b, 2) for b in given})
    found = [maxima_estimate(record, b, estimator, blocks, bias) for b in sizes]
    theta, se = np.array([(one.theta, one.se) for one in found]).T
    table = pd.DataFrame(
        np.column_stack((theta, se, *_band(theta, se, alpha))),
        index=pd.Index(sizes, name="block_size"),
        columns=["theta", "se", "lower", "upper"],
    )
    options = {"Estimator": estimator, "Blocks": blocks, "Bias reduction": bias}
    return BlockSizeChoice(warn(record.warnings), table, record, options, alpha)
