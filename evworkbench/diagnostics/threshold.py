"""Which thresholds and run lengths the gaps models fit."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd
from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench.errors import warn
from evworkbench.inference.intervals import cutoff
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.record import Data, Record
from evworkbench.theta.gaps.threshold_choice import FEWEST, LIMIT, RUNS, search

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN = 10


class Pair(NamedTuple):
    """A threshold, in the data's units and sign, and a run length."""

    threshold: float
    k: int


@dataclass(frozen=True, eq=False)
class ThresholdChoice(Summarised):
    """What ``choose_threshold`` found.

    Attributes
    ----------
    best : (threshold, k) or None
        The pair with the most clusters among those that pass, or None if none does.
    closest : (threshold, k) or None
        The pair with enough exceedances whose statistic is least, whether or not it passes.
    model : str
    warnings : tuple of str
    """

    best: Pair | None
    closest: Pair | None
    model: str
    warnings: tuple[str, ...]
    _table: pd.DataFrame = field(repr=False)
    _limit: float = field(repr=False)
    _fewest: int = field(repr=False)
    _record: Record = field(repr=False)

    @property
    def table(self) -> pd.DataFrame:
        """One row for each threshold and run length.

        ``theta`` and ``se`` are the model's, from observed information. ``statistic`` and
        ``pvalue`` are the information matrix test's, and NaN where theta is 0 or 1. ``passes``
        marks the pairs that the rule accepts. For D-gaps, ``k`` holds D.
        """
        return self._table.copy()

    def summary(self) -> Summary:
        """The choice and the leading pairs: those that pass, or else those that come closest."""
        table = self._table[self._table["exceedances"] > self._fewest].dropna(subset="statistic")
        table = table.sort_values("statistic", kind="stable")
        facts = self._record.facts | {
            "Model": self.model,
            "Pairs tried": len(self._table),
            "Pairs that pass": table["passes"].sum(),
        }
        if self.best:
            facts |= {"Best threshold": self.best.threshold, "Best run length": self.best.k}
            table = table[table["passes"]].sort_values("clusters", ascending=False, kind="stable")
        if table.empty:
            table = self._table
        shown = table.head(_SHOWN).set_index("threshold").drop(columns=["pvalue", "passes"])
        note = (
            f"Rows are thresholds. A pair passes with a statistic below {self._limit:g} and more "
            f"than {self._fewest} exceedances. The best has the most clusters."
        )
        return Summary("Information matrix test", facts, shown, self.warnings, [note])

    def plot(self, column: str = "statistic", *, ax: "Axes | None" = None) -> "Axes":
        """Plot the test's "statistic", or "theta", against the threshold: a line for each k."""
        from evworkbench.plots.threshold import plot_grid

        _checks.one_of("column", column, ("statistic", "theta"))
        run = self.model[0]
        return plot_grid(
            self._table, column, self.best, (self._limit, cutoff(0.05)), self._record.name, run, ax
        )


def choose_threshold(
    data: Data,
    *,
    threshold: ArrayLike | None = None,
    quantile: ArrayLike | None = None,
    k: ArrayLike = RUNS,
    model: str = "kgaps",
    censored: bool = True,
    quiet_segments: bool = True,
    max_statistic: float = LIMIT,
    min_exceedances: int = FEWEST + 1,
    tail: str = "upper",
) -> ThresholdChoice:
    """Choose a threshold and a run length by the information matrix test of a gaps model.

    Parameters
    ----------
    data : a series, or a table whose columns are independent stretches. NaN is a gap.
    threshold : the thresholds to try, in the data's own units and sign.
    quantile : in their place, the quantiles to try. The default is 0.80, 0.81, ..., 0.99, 0.995.
    k : the run lengths to try (K or D).
    model : {"kgaps", "dgaps"}
    censored, quiet_segments : as in ``KGaps``.
    max_statistic, min_exceedances : a pair passes with a statistic below the one and at least the
        other. The defaults are Fukutome's rule.
    tail : {"upper", "lower"}

    Returns
    -------
    ThresholdChoice
        With ``table``, ``best`` and ``plot()``. If no pair passes, ``best`` is None and a warning
        says why.

    Notes
    -----
    The rule bounds the statistic by 0.05, and not its p-value. Even a model that is right passes
    only about one time in six, and a wrong one can pass where the statistic's numerator changes
    sign. Look at the plot too.

    References
    ----------
    Ferreira, M. (2018). Analysis of estimation methods for the extremal index. Electronic Journal
    of Applied Statistical Analysis 11, section 2.
    """
    record, limit = Record.of(data, tail), _checks.positive("max_statistic", max_statistic)
    fewest = _checks.whole("min_exceedances", min_exceedances) - 1
    grid = search(
        record,
        threshold,
        quantile,
        k,
        model=model,
        censored=censored,
        quiet_segments=quiet_segments,
        limit=limit,
        fewest=fewest,
    )
    best, closest = (
        None if row is None else Pair(*grid.pair(row)) for row in (grid.best, grid.closest)
    )
    doubts = warn(record.warnings + grid.doubts)
    return ThresholdChoice(best, closest, model, doubts, grid.table, limit, fewest, record)
