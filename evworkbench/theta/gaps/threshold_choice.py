"""The information matrix test over a grid, and Fukutome's choice of threshold and run length.

The rule is the one set out in section 2 of Ferreira (2018).
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from evworkbench import _checks
from evworkbench.errors import FitError, InputError
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.inference.uncertainty import cutoff
from evworkbench.messages import quietly, warn
from evworkbench.record import Data, Exceedances, Record
from evworkbench.theta.gaps import terms as gaps_terms

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_QUANTILES = (*(share / 100 for share in range(80, 100)), 0.995)
_RUNS = range(1, 11)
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

    @property
    def tested(self) -> pd.DataFrame:
        """Internal: the rows with a statistic and enough exceedances, the least statistic first."""
        table = self._table[self._table["exceedances"] > self._fewest].dropna(subset="statistic")
        return table.sort_values("statistic", kind="stable")

    def summary(self) -> Summary:
        """The choice and the leading pairs: those that pass, or else those that come closest."""
        table = self.tested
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
        limits, run = (self._limit, cutoff(0.05)), self.model[0]
        return plot_grid(self._table, column, self.best, limits, self._record.name, run, ax)


def choose_threshold(
    data: Data,
    *,
    threshold: ArrayLike | None = None,
    quantile: ArrayLike | None = None,
    k: ArrayLike = _RUNS,
    model: str = "kgaps",
    censored: bool = True,
    quiet_segments: bool = True,
    max_statistic: float = 0.05,
    min_exceedances: int = 81,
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
    truncate = _checks.one_of("model", model, ("kgaps", "dgaps")) == "kgaps"
    runs = sorted({_checks.whole("k", run) for run in _checks.several("k", k)})
    levels, shares = _levels(record, threshold, quantile)
    times = partial(gaps_terms.Times.of, censored=censored, quiet_segments=quiet_segments)
    rows = np.concatenate([_fits(record, level, runs, truncate, times) for level in levels])
    count, clusters, theta, se, statistic = rows.T
    eligible = (count > fewest) & np.isfinite(statistic)
    passes = eligible & (statistic < limit)
    table = pd.DataFrame(
        {
            "quantile": np.repeat(shares, len(runs)),
            "threshold": record.sign * np.repeat(levels, len(runs)),
            "k": np.tile(runs, levels.size),
            "exceedances": count.astype(int),
            "clusters": clusters.astype(int),
            "theta": theta,
            "se": se,
            "statistic": statistic,
            "pvalue": special.chdtrc(1, statistic),
            "passes": passes,
        }
    )

    def first(among: np.ndarray, *keys: np.ndarray) -> Pair | None:
        row = np.lexsort((*keys, ~among))[0]
        return Pair(float(table["threshold"][row]), int(table["k"][row])) if among[row] else None

    best, closest = first(passes, statistic, -clusters), first(eligible, statistic)
    doubts = record.warnings
    if closest is None:
        doubts.append(_why_untested(int(count.max()), fewest))
    elif best is None:
        least = statistic[eligible].min()
        doubts.append(
            f"No pair of threshold and run length has a test statistic below {limit:g}. The "
            f"closest is threshold {closest.threshold:g} with run length {closest.k}, at "
            f"{least:.3g} (p = {special.chdtrc(1, least):.2g})."
        )
    return ThresholdChoice(best, closest, model, warn(doubts), table, limit, fewest, record)


def choose_tuning(
    record: Record, tuning: dict[str, Any], options: Collection[str]
) -> tuple[dict[str, Any], list[str]]:
    """An estimator's tuning with each "auto" threshold or run length chosen, and any doubts.

    Where no pair passes, the closest stands in, unless the test rejects even that one.
    """
    run = "d" if "d" in options else "k"
    free = {name for name in ("threshold", "quantile", run) if _is_auto(tuning.get(name))}
    if not free:
        return tuning, []
    if run not in options or "threshold" not in options:
        raise InputError(
            f"{min(free)}='auto' is for methods with both a threshold and a run length, such as "
            "'kgaps', 'runs' or 'cycles'. Give a number, for example from choose_threshold()."
        )
    given = {name: value for name, value in tuning.items() if name not in free}
    threshold, quantile = given.pop("threshold", None), given.pop("quantile", None)
    if free == {run}:
        threshold = record.sign * record.exceedances(threshold, quantile).level
    elif threshold is not None or quantile is not None:
        raise InputError("Give threshold or quantile, not both.")
    same = {name: given[name] for name in ("censored", "quiet_segments") if name in given}
    runs = [given[run]] if run in given else _RUNS
    with quietly():
        choice = choose_threshold(record, threshold=threshold, k=runs, model=f"{run}gaps", **same)
    pair = choice.best or choice.closest
    if pair is None or choice.tested["statistic"].min() > cutoff(0.05):
        raise FitError(
            f"No automatic choice can be made. {choice.warnings[-1]} Give threshold and {run} "
            "yourself (choose_threshold() shows the grid), or use method='auto'."
        )
    doubts = [] if choice.best else [f"{choice.warnings[-1]} That pair was used."]
    return given | {"threshold": pair.threshold, run: pair.k}, doubts


def _is_auto(value: object) -> bool:
    return isinstance(value, str) and value == "auto"


def _levels(
    record: Record, thresholds: ArrayLike | None, quantiles: ArrayLike | None
) -> tuple[np.ndarray, np.ndarray]:
    """The thresholds on the record's scale, in rising order, and the quantile of each."""
    if thresholds is not None and quantiles is not None:
        raise InputError("Give threshold or quantile, not both.")
    if thresholds is None:
        listed = _checks.several("quantile", _QUANTILES if quantiles is None else quantiles)
        shares = np.unique([_checks.probability("quantile", share) for share in listed])
        return np.quantile(record.values, shares), shares
    listed = _checks.several("threshold", thresholds)
    levels = np.unique([record.sign * _checks.number("threshold", value) for value in listed])
    return levels, np.array([np.mean(record.values <= level) for level in levels])


def _fits(
    record: Record,
    level: float,
    runs: list[int],
    truncate: bool,
    times_of: Callable[[Exceedances], gaps_terms.Times],
) -> np.ndarray:
    """For each run length: exceedances, clusters, theta, se and the test statistic."""
    rows = np.full((len(runs), 5), np.nan)
    try:
        above = record.exceedances(record.sign * level)
        times = times_of(above)
    except InputError:  # one hopeless threshold must not stop the grid
        rows[:, :2] = np.count_nonzero(record.values > level), 0
        return rows
    for row, run in zip(rows, runs, strict=True):
        x, w, a = times.terms(run, truncate)
        theta, statistic = gaps_terms.estimate_and_test(x, w, a)
        shorts = gaps_terms.shorts(x, w)
        information = -gaps_terms.total(theta, shorts, x.sum(), w.sum(), a, 2)
        se = information**-0.5 if information > 0 else np.nan
        row[:] = above.count, above.count - shorts, theta, se, statistic
    return rows


def _why_untested(most: int, fewest: int) -> str:
    if most <= fewest:
        return (
            f"The test needs more than {fewest} exceedances, and no threshold tried has more than "
            f"{most}. Use less extreme thresholds or a longer series."
        )
    return (
        "The test is not defined for any pair with enough exceedances, because theta is estimated "
        "at 0 or 1, or gaps part all the exceedances."
    )
