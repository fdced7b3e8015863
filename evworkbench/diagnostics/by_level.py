"""Theta against the level."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd
from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench.errors import FitError
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.messages import Diagnostic, distinct, entry_point
from evworkbench.record import Data, Record
from evworkbench.record.stack import Stack
from evworkbench.theta.automatic.clustering import Clustering, Level
from evworkbench.theta.automatic.estimate import AutomaticTheta
from evworkbench.theta.automatic.seasons import deseasonalised

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MIN_CLUSTERS = 4  # A level that the user chose gets a warning if it has fewer.


@dataclass(frozen=True, eq=False)
class ThetaByLevel(Summarised):
    """Theta at several levels, as `theta_by_level` returns it.

    Attributes
    ----------
    rising : bool
        Whether theta still rises at the upper levels of the record, by a one-sided test at 5%.
    pvalue : float
        The p-value of that test. It is NaN if the record shows only one level.
    alpha : float
        The confidence level of the pointwise intervals is ``1 - alpha``.
    warnings : tuple of Diagnostic
        The warnings about the automatic estimate and about the levels.

    Examples
    --------
    >>> import evworkbench as ev
    >>> curve = ev.theta_by_level(ev.datasets.newlyn(), [0.9, 0.99])
    >>> curve.table.round(2)
       quantile  level  theta  lower  upper
    0      0.90   0.25   0.29   0.16   0.50
    1      0.99   0.46   0.47   0.21   0.92
    """

    rising: bool
    pvalue: float
    alpha: float
    warnings: tuple[Diagnostic, ...]
    _table: pd.DataFrame = field(repr=False)
    _automatic: AutomaticTheta = field(repr=False)

    @property
    def table(self) -> pd.DataFrame:
        """A table with one row for each level: quantile, level, theta, lower, upper."""
        return self._table.copy()

    def summary(self) -> Summary:
        """Summarise the estimates, the test, and what they mean for the automatic theta.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html``, ``as_latex`` and ``as_csv``.
        """
        facts = self._automatic.record.facts | {
            "Automatic theta": self._automatic.theta,
            "Still rising": "yes" if self.rising else "not shown",
            "Its p-value": self.pvalue,
        }
        table = self._table.set_index("quantile").rename(index="{:g}".format)
        footnotes = [
            f"Rows are quantiles. Intervals: {100 * (1 - self.alpha):g}%, pointwise.",
            *self._automatic.notes,
        ]
        return Summary("Extremal index by level", facts, table, self.warnings, footnotes)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Plot theta and its intervals against the level, with the automatic estimate.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is created.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from evworkbench.plots.by_level import plot_by_level

        automatic = self._automatic
        return plot_by_level(self._table, automatic.theta, automatic.record.name, self.alpha, ax)


@entry_point
def theta_by_level(
    data: Data, quantiles: ArrayLike | None = None, *, alpha: float = 0.05, tail: str = "upper"
) -> ThetaByLevel:
    """Estimate theta at each level, and test whether it still rises.

    In many real records the clusters shrink as the level rises. One number then describes only the
    levels at which it was measured, and the extremal index, which is the limit, is higher.

    Parameters
    ----------
    data : array_like, Series or DataFrame
        A series, or a table whose columns are independent stretches of one. NaN marks a gap. If
        its dates show that the extremes have a season, the series is deseasonalised.
    quantiles : array_like, optional
        The levels to show, as fractions of values that are not extreme. The default is 0.9, 0.95,
        0.975, 0.99, ... for as long as there are enough clusters. The test always uses those.
    alpha : float, default 0.05
        The confidence level of the pointwise intervals is ``1 - alpha``.
    tail : {"upper", "lower"}, default "upper"
        Whether large or small values are extreme.

    Returns
    -------
    ThetaByLevel
        It has ``table``, ``rising``, ``pvalue`` and ``plot()``.

    Raises
    ------
    FitError
        If the record is too short for any level, or a quantile has too few or too many exceedances.

    See Also
    --------
    extremal_index : Estimate theta as one number.
    choose_block_size : Show theta against the block size.

    Notes
    -----
    Let a fraction p of the values exceed a level, and let Q(w) be the fraction of the windows of w
    values that contain no exceedance. The estimate is the rate at which clusters begin, per
    exceedance::

        theta(p) = (log Q(w) - log Q(w / 3)) / ((2 w / 3) log(1 - p))

    The window w is at most half of the automatic block size. The method and its test are this
    package's own.

    Examples
    --------
    >>> import evworkbench as ev
    >>> curve = ev.theta_by_level(ev.datasets.newlyn())
    >>> curve.table["theta"].round(2).tolist()
    [0.29, 0.27, 0.35, 0.47, 0.54]
    >>> curve.rising
    True
    """
    record = Record.of(data, tail)
    alpha = _checks.probability("alpha", alpha)
    (series,) = deseasonalised(Stack.of(record))
    clustering = Clustering(record, series)
    if quantiles is None:
        levels = clustering.default_levels
    else:
        levels = _given_levels(clustering, quantiles)
    if not levels:
        raise FitError(
            "The record is too short, or its extremes too tied, to show theta at any level: a "
            "dozen values must lie beyond the quantile 0.9."
        )

    automatic = AutomaticTheta.of(clustering)
    warnings = list(automatic.warnings)
    rows = []
    for level in levels:
        estimate = clustering.by_level.at(level.n_exceedances)
        interval = estimate.interval(alpha)
        # Closing up the gaps in the record inflates theta. The correction for that is rough, so
        # the upper limit is left without it.
        row = {
            "quantile": level.quantile,
            "level": record.transform.to_data(level.value),
            "theta": min(estimate.unclipped / clustering.gap_inflation, 1.0),
            "lower": min(interval.lower / clustering.gap_inflation, 1.0),
            "upper": float(interval.upper),
        }
        rows.append(row)
        if quantiles is not None and estimate.n_clusters < _MIN_CLUSTERS:
            text = f"Too few clusters lie beyond the quantile {level.quantile:g} to trust its row."
            warnings.append(Diagnostic("few_clusters", text, clusters=estimate.n_clusters))
    if math.isnan(clustering.rise_pvalue):
        text = "The record shows too few levels to test whether theta rises."
        warnings.append(Diagnostic("rise_untested", text))

    return ThetaByLevel(
        rising=clustering.rising,
        pvalue=clustering.rise_pvalue,
        alpha=alpha,
        warnings=distinct(warnings),
        _table=pd.DataFrame(rows),
        _automatic=automatic,
    )


def _given_levels(clustering: Clustering, quantiles: ArrayLike) -> list[Level]:
    """Validate the user's quantiles, and return their levels in increasing order."""
    listed = _checks.several("quantiles", quantiles)
    probabilities = sorted({_checks.probability("quantile", each) for each in listed})
    levels = clustering.levels_at(probabilities)
    max_exceedances = clustering.series.raw.size / 2 + 1
    for level in levels:
        if not 2 <= level.n_exceedances <= max_exceedances:
            raise FitError(
                f"{level.n_exceedances} values lie beyond the quantile {level.quantile:g}. Theta "
                "needs at least two, and at most half of those in season."
            )
    return levels
