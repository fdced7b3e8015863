"""Theta against the block size, as in figure 4 of Berghaus and Bücher (2018)."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import lambertw

from evworkbench import _checks
from evworkbench.errors import FitError, InputError
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.inference.uncertainty import cutoff
from evworkbench.messages import Diagnostic, distinct, entry_point, issue
from evworkbench.record import Data, Record
from evworkbench.theta.automatic.clustering import MIN_VALUES, Clustering
from evworkbench.theta.automatic.estimate import AutomaticTheta, automatic
from evworkbench.theta.automatic.seasons import PreparedSeries
from evworkbench.theta.gaps.weighted_times import WeightedTimes
from evworkbench.theta.maxima.semiparametric import OPTIONS, maxima_estimate
from evworkbench.theta.uncertainty import clip_theta

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_N_DEFAULT_SIZES = 20
_MIN_BLOCKS = 8  # of the longest default size


@dataclass(frozen=True, eq=False)
class BlockSizeChoice(Summarised):
    """Theta at several block sizes, as `choose_block_size` returns it.

    Attributes
    ----------
    warnings : tuple of Diagnostic
        The warnings about the table. Those about ``best`` are issued when it is first computed.

    Examples
    --------
    >>> import evworkbench as ev
    >>> choice = ev.choose_block_size(ev.datasets.newlyn())
    >>> choice.best
    76
    >>> ax = choice.plot(intervals=True)
    """

    warnings: tuple[Diagnostic, ...]
    _table: pd.DataFrame = field(repr=False)
    _record: Record = field(repr=False)
    _options: dict[str, str] = field(repr=False)
    _alpha: float = field(repr=False)

    @property
    def table(self) -> pd.DataFrame:
        """A table with one row for each block size: theta, se, lower, upper."""
        return self._table.copy()

    @property
    def best(self) -> int:
        """The block size that the automatic rule chooses, reduced if gaps leave no room for it.

        Any season is left in the series, since the table's estimator does not remove it.
        """
        return min(self._with_season.block_size, _longest_feasible_size(self._record))

    @property
    def reason(self) -> str:
        """Why ``best`` was chosen, in sentences."""
        if self.best == self._with_season.block_size:
            return self._with_season.reason
        return (
            f"{self._with_season.reason} A model whose blocks stop at gaps has room for blocks of "
            f"{self.best} only, and with these its theta may be biased."
        )

    def summary(self) -> Summary:
        """Summarise the choice, the table and any warnings.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html``, ``as_latex`` and ``as_csv``.
        """
        facts = self._record.facts | self._options
        warnings = self.warnings
        footnotes = [
            f"Intervals: {100 * (1 - self._alpha):g}%, pointwise, with no allowance for bias."
        ]
        if self._record.n >= MIN_VALUES:
            facts |= {"Best block size": self.best, "Automatic theta": self._automatic.theta}
            warnings = distinct([*warnings, *self._with_season.warnings])
            footnotes += [self.reason, *self._automatic.notes]
        return Summary("Extremal index by block size", facts, self.table, warnings, footnotes)

    def plot(self, intervals: bool = False, ax: "Axes | None" = None) -> "Axes":
        """Plot theta and its intervals against the block size, with the automatic estimate.

        Parameters
        ----------
        intervals : bool, default False
            Whether to add the intervals estimator, at the level that one value per block exceeds.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is created.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from evworkbench.plots.block_size import plot_block_size

        if not isinstance(intervals, bool | np.bool_):
            raise InputError("intervals must be True or False. Pass axes as plot(ax=ax).")
        table = self.table
        if intervals:
            table["intervals"] = [_intervals_estimate(self._record, b) for b in table.index]
        if self._record.n < MIN_VALUES:
            return plot_block_size(table, ax=ax, alpha=self._alpha)
        lower, upper = self._automatic.conf_int(self._alpha)[0]
        estimate = (self._automatic.theta, lower, upper)
        return plot_block_size(table, self.best, ax, alpha=self._alpha, automatic=estimate)

    @cached_property
    def _automatic(self) -> AutomaticTheta:
        """The estimate of `extremal_index`, from which any season is removed."""
        return automatic(self._record)

    @cached_property
    def _with_season(self) -> AutomaticTheta:
        """The automatic estimate for the series as the table's estimator sees it."""
        series = PreparedSeries.as_recorded(self._record)
        estimate = AutomaticTheta.of(Clustering(self._record, series))
        issue(estimate.warnings)
        return estimate


@entry_point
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
    interval. A good size is the smallest from which the estimates stay level [1]_.

    Parameters
    ----------
    data : array_like, Series or DataFrame
        A series, or a table whose columns are independent stretches of one. NaN marks a gap.
    block_sizes : array_like of int, optional
        The sizes to show. By default there are up to 20, evenly spaced on a log scale up to n / 8.
    estimator, blocks, bias : str
        The options of `SemiparametricMaxima`, whose fits are the rows of the table.
    tail : {"upper", "lower"}, default "upper"
        Whether large or small values are extreme.
    alpha : float, default 0.05
        The confidence level of the pointwise intervals is ``1 - alpha``.

    Returns
    -------
    BlockSizeChoice
        It has ``table``, ``best``, ``reason`` and ``plot()``. ``best`` comes from the automatic
        rule of `extremal_index`, whichever sizes and estimator are shown.

    Raises
    ------
    FitError
        If one of the given sizes is too long for the record, or all its maxima are tied.

    See Also
    --------
    SemiparametricMaxima : Fit the model at one block size.
    choose_threshold : Choose the tuning of the threshold estimators.

    References
    ----------
    .. [1] Berghaus, B. and Bücher, A. (2018). Weak convergence of a pseudo maximum likelihood
       estimator for the extremal index. Annals of Statistics 46, 2307-2335. Figure 4.

    Examples
    --------
    >>> import evworkbench as ev
    >>> choice = ev.choose_block_size(ev.datasets.newlyn(), [10, 20, 40])
    >>> choice.table["theta"].round(2).to_dict()
    {10: 0.26, 20: 0.24, 40: 0.25}
    """
    record = Record.of(data, tail)
    alpha = _checks.probability("alpha", alpha)
    options = {
        "Estimator": _checks.one_of("estimator", estimator, OPTIONS["estimator"]),
        "Blocks": _checks.one_of("blocks", blocks, OPTIONS["blocks"]),
        "Bias reduction": _checks.one_of("bias", bias, OPTIONS["bias"]),
    }
    sizes_given = block_sizes is not None
    listed = _checks.several("block_sizes", block_sizes) if sizes_given else _default_sizes(record)
    sizes = sorted({_checks.whole("block_sizes", size, 2) for size in listed})

    rows: list[tuple[float, float]] = []
    for size in sizes:
        try:
            estimate = maxima_estimate(record, size, estimator, blocks, bias)
        except FitError:
            if sizes_given or not rows:
                raise
            break  # The default range ends where all the maxima are tied.
        rows.append((estimate.theta, estimate.se))

    theta, se = np.transpose(rows)
    lower, upper = _profile_limits(theta, se, alpha)
    table = pd.DataFrame(
        {"theta": theta, "se": se, "lower": lower, "upper": upper},
        index=pd.Index(sizes[: len(rows)], name="block_size"),
    )

    warnings = list(record.warnings)
    without_se = table.index[np.isnan(se)].tolist()
    # The shortest default sizes often have no variance, which needs no warning.
    if len(without_se) == len(rows) or (sizes_given and without_se):
        text = (
            "The variance estimate is not positive, so there is no interval, at the block sizes "
            f"{', '.join(map(str, without_se))}. Use others, or blocks='disjoint'."
        )
        warnings.append(Diagnostic("no_theta_variance", text, block_sizes=without_se))
    return BlockSizeChoice(
        warnings=distinct(warnings), _table=table, _record=record, _options=options, _alpha=alpha
    )


def _longest_feasible_size(record: Record) -> int:
    """Return the longest size that fits twice, and loses at most half of the values to gaps."""
    # The lengths of the segments, which are the runs of values without a gap, longest first.
    lengths = np.sort(np.diff(record.starts))[::-1]
    # Half of the values lie in segments that are at least this long.
    median_length = lengths[np.searchsorted(np.cumsum(lengths), record.n / 2)]
    second_longest = lengths[1] if lengths.size > 1 else 0
    fits_twice = max(lengths[0] // 2, second_longest)
    return max(int(min(median_length, fits_twice)), 2)


def _default_sizes(record: Record) -> list[int]:
    """Return sizes from sqrt(n) / 32, but at least 4, to n / 8. A short range begins at 2."""
    longest = max(min(record.n // _MIN_BLOCKS, _longest_feasible_size(record)), 2)
    shortest = 2
    if longest >= 16:
        shortest = min(max(math.isqrt(record.n) // 32, 4), longest)
    sizes = np.geomspace(shortest, longest, _N_DEFAULT_SIZES).round().astype(int)
    return np.unique(sizes).tolist()


def _intervals_estimate(record: Record, b: int) -> float:
    """Return the intervals estimate at the quantile 1 - 1 / b, or NaN for too few exceedances."""
    try:
        times = WeightedTimes.of(record.exceedances(quantile=1 - 1 / b))
    except FitError:
        return math.nan
    return clip_theta(times.intervals_estimate())


@np.errstate(divide="ignore", invalid="ignore")
def _profile_limits(
    theta: np.ndarray, se: np.ndarray, alpha: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the profile likelihood limits of `SemiparametricMaxima`, for all sizes at once.

    They are theta r, for the two r at which the adjusted deviance equals the critical value c::

        2 (theta / se)^2 (r - 1 - log r) = c

    Those are r = -W(-exp(-1 - c (se / theta)^2 / 2)), on the two real branches of Lambert's W.
    """
    c = cutoff(alpha)
    argument = -np.exp(-1 - c * (se / theta) ** 2 / 2)
    lower = -theta * lambertw(argument, 0).real
    upper = -theta * lambertw(argument, -1).real

    # At theta = 0 the model uses a normal likelihood instead.
    at_zero = (theta == 0) & ~np.isnan(se)
    lower[at_zero] = 0
    upper[at_zero] = math.sqrt(c) * se[at_zero]
    return np.clip(lower, 0, 1), np.clip(upper, 0, 1)
