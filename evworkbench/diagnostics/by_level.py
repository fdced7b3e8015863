"""Theta against the level."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench.errors import FitError
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.messages import quietly, warn
from evworkbench.record import Data, Record
from evworkbench.theta.automatic.estimate import AutomaticTheta, Reading

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_CLUSTERS = 4


@dataclass(frozen=True, eq=False)
class ThetaByLevel(Summarised):
    """What ``theta_by_level`` found.

    Attributes
    ----------
    rising : bool
        Whether theta still rises at the record's upper levels, by a one-sided test at 5%.
    pvalue : float
        That of the test. It is NaN where the record shows only one level.
    alpha : float
    warnings : tuple of str
    """

    rising: bool
    pvalue: float
    alpha: float
    warnings: tuple[str, ...]
    _table: pd.DataFrame = field(repr=False)
    _automatic: AutomaticTheta = field(repr=False)
    _record: Record = field(repr=False)

    @property
    def table(self) -> pd.DataFrame:
        """One row for each level: quantile, level, theta, lower, upper."""
        return self._table.copy()

    def summary(self) -> Summary:
        """The curve, the test, and what they mean for the automatic theta."""
        facts = self._record.facts | {
            "Automatic theta": self._automatic.theta,
            "Still rising": "yes" if self.rising else "not shown",
            "Its p-value": self.pvalue,
        }
        table = self._table.set_index("quantile").rename(index="{:g}".format)
        band = f"Rows are quantiles. Intervals: {100 * (1 - self.alpha):g}%, pointwise."
        notes = [band, *self._automatic.notes]
        return Summary("Extremal index by level", facts, table, self.warnings, notes)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Plot theta and its band against the level, with the automatic estimate."""
        from evworkbench.plots.by_level import plot_by_level

        return plot_by_level(self._table, self._automatic.theta, self._record.name, self.alpha, ax)


def theta_by_level(
    data: Data, quantiles: ArrayLike | None = None, *, alpha: float = 0.05, tail: str = "upper"
) -> ThetaByLevel:
    """Estimate theta at each level, and test whether it still rises.

    On many real records the clusters shrink as the level rises. One number then describes only the
    levels at which it was measured, and the extremal index, which is the limit, lies higher.

    Parameters
    ----------
    data : a series, or a table whose columns are independent stretches. NaN is a gap. Where dates
        show that the extremes have a season, theta is net of it.
    quantiles : the levels to show, as shares of the values that are not extreme. By default 0.9,
        0.95, 0.975, 0.99, ... for as long as there are clusters enough. The test keeps to those.
    alpha : 0.05 gives 95% intervals.
    tail : {"upper", "lower"}

    Returns
    -------
    ThetaByLevel
        With ``table``, ``rising``, ``pvalue`` and ``plot()``.

    See Also
    --------
    extremal_index, choose_block_size
    """
    record, alpha = Record.of(data, tail), _checks.probability("alpha", alpha)
    reading = Reading(record)
    rungs = reading.ladder if quantiles is None else _given(reading, quantiles)
    if not rungs:
        raise FitError(
            "The record is too short, or its extremes too tied, to show theta at any level: a "
            "dozen values must lie beyond the quantile 0.9."
        )
    with quietly():
        automatic = reading.estimate()
    rows, doubts = [], list(automatic.warnings)
    for quantile, level, count in rungs:
        found = reading.levels.at(count)
        lower, upper = found.interval(alpha)
        closed = np.minimum(np.array([found.unclipped, lower]) / reading.inflation, 1)
        rows.append([quantile, record.bound.outward(record.sign * level), *closed, upper])
        if quantiles is not None and found.theta * count < _FEWEST_CLUSTERS:
            doubts.append(
                f"Too few clusters lie beyond the quantile {quantile:g} to trust its row."
            )
    if math.isnan(reading.rise):
        doubts.append("The record shows too few levels to test whether theta rises.")
    table = pd.DataFrame(rows, columns=["quantile", "level", "theta", "lower", "upper"])
    return ThetaByLevel(reading.rising, reading.rise, alpha, warn(doubts), table, automatic, record)


def _given(reading: Reading, quantiles: ArrayLike) -> list[tuple[float, float, int]]:
    listed = {_checks.probability("quantile", q) for q in _checks.several("quantiles", quantiles)}
    rungs = reading.rungs(sorted(listed))
    for quantile, _, count in rungs:
        if not 2 <= count <= reading.events.raw.size / 2 + 1:
            raise FitError(
                f"{count} values lie beyond the quantile {quantile:g}. Theta needs at least two, "
                "and at most half of those in season."
            )
    return rungs
