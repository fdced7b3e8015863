"""Theta against the block size, as in figure 4 of Berghaus and Buecher (2018)."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import lambertw

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.inference.uncertainty import cutoff
from evworkbench.messages import quietly, warn
from evworkbench.record import Data, Record
from evworkbench.theta.automatic.estimate import FEWEST_VALUES, AutomaticTheta, Reading, automatic
from evworkbench.theta.automatic.seasons import Events
from evworkbench.theta.maxima.semiparametric import OPTIONS, maxima_estimate
from evworkbench.theta.registry import extremal_index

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
        with quietly():
            return automatic(self._record)

    @cached_property
    def _with_season(self) -> AutomaticTheta:
        """The rule on the series as the table's estimator sees it."""
        return Reading(self._record, Events.as_recorded(self._record)).estimate()

    @property
    def best(self) -> int:
        """The block size of ``extremal_index`` with any season left in, if gaps leave room."""
        return min(self._with_season.block_size, _longest(self._record))

    @property
    def reason(self) -> str:
        """Why ``best`` was chosen."""
        if self.best == self._with_season.block_size:
            return self._with_season.reason
        return (
            f"{self._with_season.reason} A model whose blocks stop at gaps has room for blocks of "
            f"{self.best} only, and with these its theta may be biased."
        )

    def summary(self) -> Summary:
        """The choice, the table and any warnings."""
        facts, doubts = self._record.facts | self._options, self.warnings
        notes = [f"Intervals: {100 * (1 - self._alpha):g}%, pointwise, with no allowance for bias."]
        if self._record.n >= FEWEST_VALUES:
            facts |= {"Best block size": self.best, "Automatic theta": self._automatic.theta}
            doubts += self._with_season.warnings
            notes += [self.reason, *self._automatic.notes]
        title = "Extremal index by block size"
        return Summary(title, facts, self.table, dict.fromkeys(doubts), notes)

    def plot(self, intervals: bool = False, ax: "Axes | None" = None) -> "Axes":
        """Plot theta and its band against the block size, with the automatic choice.

        ``intervals`` adds the intervals estimator, at the level that one value in b exceeds.
        """
        from evworkbench.plots.block_size import plot_block_size

        if not isinstance(intervals, bool | np.bool_):
            raise InputError("intervals must be True or False. Pass axes as plot(ax=ax).")
        table = self.table
        if intervals:
            table["intervals"] = [_intervals(self._record, b) for b in table.index]
        if self._record.n < FEWEST_VALUES:
            return plot_block_size(table, ax=ax, alpha=self._alpha)
        chosen = self._automatic.theta, *self._automatic.conf_int(self._alpha)[0]
        return plot_block_size(table, self.best, ax, alpha=self._alpha, automatic=chosen)


def _longest(record: Record) -> int:
    """The longest blocks that fit twice, and leave at most half of the values in shorter runs."""
    lengths = np.sort(np.diff(record.starts))[::-1]
    median = lengths[np.searchsorted(np.cumsum(lengths), record.n / 2)]
    twice = max([lengths[0] // 2, *lengths[1:2]])
    return max(int(min(median, twice)), 2)


def _default_sizes(record: Record) -> list[int]:
    longest = max(min(record.n // 8, _longest(record)), 2)
    shortest = max(math.isqrt(record.n) // 32, 4) if longest >= 16 else 2
    return np.unique(np.geomspace(min(shortest, longest), longest, 20).round()).astype(int).tolist()


def _intervals(record: Record, b: int) -> float:
    try:
        with quietly():
            return extremal_index(record, "intervals", quantile=1 - 1 / b).theta
    except InputError:  # too few exceedances: the line has a break there
        return math.nan


def _band(theta: np.ndarray, se: np.ndarray, alpha: float) -> np.ndarray:
    """The profile intervals of ``SemiparametricMaxima``, for all sizes at once.

    Their ends are theta r, where 2 (theta / se)^2 (r - 1 - log r) equals the cutoff.
    """
    level = cutoff(alpha)
    with np.errstate(divide="ignore", invalid="ignore"):
        point = -np.exp(-1 - level * (se / theta) ** 2 / 2)
        ends = -theta * np.array([lambertw(point, 0).real, lambertw(point, -1).real])
    return np.clip(np.where(theta > 0, ends, [0 * se, math.sqrt(level) * se]), 0, 1)


def choose_block_size(
    data: Data,
    block_sizes: ArrayLike | None = None,
    *,
    estimator: str = "northrop",
    blocks: str = "sliding",
    bias: str = "full",
    tail: str = "upper",
    alpha: float = 0.05,
) -> BlockSizeChoice:
    """Estimate theta over a range of block sizes, and choose one.

    Short blocks cut clusters, which raises the estimate. Long blocks are few, which widens the
    interval. A good size is the smallest from which the estimates stay level.

    Parameters
    ----------
    data : a series, or a table whose columns are independent stretches. NaN is a gap.
    block_sizes : the sizes to show. By default up to 20, evenly spread on a log scale up to n / 8.
    estimator, blocks, bias : as in ``SemiparametricMaxima``, whose fits are the table's rows.
    tail : {"upper", "lower"}
    alpha : 0.05 gives 95% intervals.

    Returns
    -------
    BlockSizeChoice
        With ``table``, ``best``, ``reason`` and ``plot()``. ``best`` comes from the automatic rule
        of ``extremal_index``, whatever the sizes and the estimator shown.

    See Also
    --------
    extremal_index, choose_threshold

    References
    ----------
    Berghaus, B. and Buecher, A. (2018). Weak convergence of a pseudo maximum likelihood
    estimator for the extremal index. Annals of Statistics 46, 2307-2335. Figure 4.
    """
    record, alpha = Record.of(data, tail), _checks.probability("alpha", alpha)
    options = {
        "Estimator": _checks.one_of("estimator", estimator, OPTIONS["estimator"]),
        "Blocks": _checks.one_of("blocks", blocks, OPTIONS["blocks"]),
        "Bias reduction": _checks.one_of("bias", bias, OPTIONS["bias"]),
    }
    given = block_sizes is not None
    listed = _checks.several("block_sizes", block_sizes) if given else _default_sizes(record)
    rows: dict[int, tuple[float, float]] = {}
    for b in sorted({_checks.whole("block_sizes", size, 2) for size in listed}):
        try:
            found = maxima_estimate(record, b, estimator, blocks, bias)
        except InputError:
            if given or not rows:
                raise
            break  # the default range ends where the maxima are all tied
        rows[b] = found.theta, found.se
    theta, se = np.array(list(rows.values())).T
    table = pd.DataFrame(
        np.column_stack((theta, se, *_band(theta, se, alpha))),
        index=pd.Index(list(rows), name="block_size"),
        columns=["theta", "se", "lower", "upper"],
    )
    doubts, lacking = record.warnings, np.isnan(se)
    if lacking.all() or (given and lacking.any()):
        doubts.append(
            "The variance estimate is not positive, so there is no interval, at the block sizes "
            f"{', '.join(map(str, table.index[lacking]))}. Use others, or blocks='disjoint'."
        )
    return BlockSizeChoice(warn(doubts), table, record, options, alpha)
