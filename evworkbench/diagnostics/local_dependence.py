"""The diagnostics of Ferreira and Ferreira (2018), section 4, for the condition D(k)."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import hypergeom

from evworkbench import _checks
from evworkbench.errors import FitError, InputError
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.messages import warn
from evworkbench.record import Data, Exceedances, Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NEGLIGIBLE = 0.01  # an excess this small moves the runs estimate of theta as little
_FEWEST_LONG_WAITS = 5


@dataclass(frozen=True)
class _Waits:
    """For each exceedance, the steps to the next (or inf) and to the last value of its segment."""

    wait: np.ndarray
    room: np.ndarray
    unbroken: bool

    @staticmethod
    def of(above: Exceedances) -> "_Waits":
        wait = np.full(above.count, np.inf)
        wait[:-1][above.linked] = above.times
        room = above.starts[above.segment + 1] - 1 - above.index
        return _Waits(wait, room, above.starts.size == 2)

    def counts(self, k: int, window: int) -> tuple[float, float, float]:
        """p_k, d_k and the divisor of p_k; NaN where no event could be seen."""
        wait = self.wait[self.room >= window - 1]
        if window <= k or not wait.size:
            return math.nan, math.nan, math.nan
        # The paper divides by all exceedances. With gaps that would shrink p_k without bound.
        total = self.wait.size if self.unbroken else wait.size
        quiet = wait[wait >= k]
        return float(np.sum(quiet < window) / total), quiet.size, total

    def ending(self, first: int, stop: float) -> tuple[int, int]:
        """How many waits end at the lags from ``first`` to before ``stop``, in how many trials."""
        last = np.minimum(np.minimum(self.wait, self.room), stop - 1)
        ended = np.sum((self.wait >= first) & (self.wait < stop))
        return int(ended), int(np.maximum(last - first + 1, 0).sum())


def _cycles(above: Exceedances, length: int) -> Exceedances:
    """The exceedances of the maxima of ``length`` values, begun afresh in each segment."""
    starts = np.concatenate(([0], np.cumsum(np.diff(above.starts) // length)))
    segment = above.segment
    index = starts[segment] + (above.index - above.starts[segment]) // length
    return Exceedances(above.level, np.unique(index[index < starts[segment + 1]]), starts)


def _proportions(above: Exceedances, k: int, window: int) -> dict[str, float]:
    """p_k and d_k of the series, and p_2 and d_2 of its cycles (corollary 2.7)."""
    p, d, _ = _Waits.of(above).counts(k, window)
    p_cycles = d_cycles = math.nan
    if k > 1:
        cycles = _Waits.of(_cycles(above, k - 1))
        p_cycles, d_cycles, _ = cycles.counts(2, math.ceil(window / (k - 1)))
    return {"p": p, "d": d, "p_cycles": p_cycles, "d_cycles": d_cycles}


def _against_chance(waits: _Waits, k: int, window: int) -> dict[str, float]:
    """Compare the rate of exceedances from lag k on with the rate beyond the window."""
    far, far_trials = waits.ending(window, math.inf)
    if far < _FEWEST_LONG_WAITS:
        return dict.fromkeys(("chance", "excess", "pvalue"), math.nan)
    rate, steps = far / far_trials, window - k
    _, d, total = waits.counts(k, window)
    # A return at one lag drowns in the whole window, and a slow decay in one lag: try both.
    lengths = {min(2**i, steps) for i in range(steps.bit_length() + 1)}
    near, trials = np.array([waits.ending(k, k + length) for length in lengths]).T
    fisher = hypergeom.sf(near - 1, trials + far_trials, near + far, trials)
    return {
        "chance": d / total * (1 - (1 - rate) ** steps),
        "excess": np.max(near - rate * trials) / waits.wait.size,
        "pvalue": min(1.0, len(lengths) * fisher.min()),
    }


@dataclass(frozen=True, eq=False)
class LocalDependence(Summarised):
    """What ``local_dependence`` found.

    Attributes
    ----------
    best : int or None
        The smallest k tried for which D(k) is not rejected, or None.
    threshold : float
        In the data's own units and sign.
    window : int
    warnings : tuple of str
    """

    best: int | None
    threshold: float
    window: int
    warnings: tuple[str, ...]
    _table: pd.DataFrame = field(repr=False)
    _record: Record = field(repr=False)

    @property
    def table(self) -> pd.DataFrame:
        """One row for each k.

        ``p`` and ``d`` are p_k and d_k. ``p_cycles`` and ``d_cycles`` are p_2 and d_2 of the maxima
        of k - 1 values. ``chance`` is the p_k to expect from new clusters alone, and
        ``pvalue`` tests D(k). ``excess`` is the share of exceedances that speak against it.
        """
        return self._table.copy()

    def summary(self) -> Summary:
        """The choice, the table and any warnings."""
        facts = {"Threshold": self.threshold, "Window": self.window, "Smallest k": self.best}
        note = "Under D(k), k - 1 quiet values end a cluster. The K of K-gaps is k - 1."
        title = "Local dependence: condition D(k)"
        return Summary(title, self._record.facts | facts, self.table, self.warnings, [note])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Plot p_k against k, with what chance explains."""
        from evworkbench.plots.local_dependence import plot_proportions

        return plot_proportions(self.table, self.best, ax)

    def paths(self, tau: float = 50, *, power: float = 3.0) -> pd.DataFrame:
        """The paper's trajectories: p_k and d_k on the first m values, as m grows.

        Under D(k), p_k tends to zero, and d_k stays close to d_(k+1).

        Parameters
        ----------
        tau : float
            The threshold is the quantile 1 - tau / m of those values.
        power : float
            The window is m // floor(log(m) ** power). The paper uses powers from 2 to 3.3.

        Returns
        -------
        DataFrame
            Indexed by k and m: window, p, d, p_cycles, d_cycles. They are NaN where the window is
            too short to hold an event.
        """
        tau, power = _checks.positive("tau", tau), _checks.positive("power", power)
        record, rows = self._record, {}
        if not 1 <= tau < record.n / 4:
            raise InputError(f"tau must be at least 1 and below n / 4 = {record.n / 4:g}.")
        for m in np.unique(np.linspace(max(4 * tau, record.n / 40), record.n, 40).astype(int)):
            values, starts = record.values[:m], np.append(record.starts[record.starts < m], m)
            level = np.quantile(values, 1 - tau / m)
            above = Exceedances(level, np.flatnonzero(values > level), starts)
            window = m // math.floor(math.log(m) ** min(power, 100))
            for k in self._table.index:
                rows[k, m] = {"window": window} | _proportions(above, k, window)
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["k", "m"]).sort_index()
        if table["p"].isna().all():
            raise InputError(
                f"With power={power:g} the window is at most {table['window'].max()} values, and "
                "no event can be seen in it. Change the power: a lower one lengthens the window."
            )
        return table

    def plot_paths(
        self, column: str = "p", *, tau: float = 50, power: float = 3.0, ax: "Axes | None" = None
    ) -> "Axes":
        """Plot a column of ``paths`` against m, one line for each k, as in the paper's figure 1."""
        from evworkbench.plots.local_dependence import plot_paths

        _checks.one_of("column", column, ("p", "d", "p_cycles", "d_cycles"))
        return plot_paths(self.paths(tau, power=power)[column].unstack("k"), column, ax)


def local_dependence(
    data: Data,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    k: ArrayLike = range(1, 11),
    window: int | None = None,
    alpha: float = 0.05,
    tail: str = "upper",
) -> LocalDependence:
    """Find how many quiet values end a cluster: the k of the local dependence condition D(k).

    D(k) says that a cluster is over once k - 1 values in a row have stayed within the threshold.
    d_k counts the exceedances followed by such a run. p_k is the share of exceedances followed by
    such a run and then, within the window, by another exceedance after all.

    Parameters
    ----------
    data : a series, or a table whose columns are independent stretches. NaN is a gap.
    threshold : in the data's own units and sign.
    quantile : in place of ``threshold``, the share of values that are not extreme (default 0.95).
    k : the values of k to try.
    window : the paper's r, which counts the exceedance itself. The default is twice the largest k,
        and at least 20. Clusters are taken to be shorter than this.
    alpha : the level of the test behind ``best``.
    tail : {"upper", "lower"}

    Returns
    -------
    LocalDependence
        With ``table``, ``best``, ``plot()``, and the paper's trajectories in ``paths()``.

    Notes
    -----
    The paper leaves the choice to the eye. At a fixed threshold p_k is not zero under D(k), because
    a new cluster may begin within the window. The rate of new clusters is estimated here from the
    waits that outlast the window. Fisher's exact test compares it with the rate of exceedances at
    the first 1, 2, 4, ... lags from k on, with Bonferroni's correction. A k passes if it is not
    rejected or its ``excess`` is below 0.01, and ``best`` is the smallest that passes together with
    the next. Few exceedances give the test little power, and so too small a k.

    No window or cycle spans a gap or two stretches. In a record with either, p_k is a share of the
    exceedances whose whole window was observed.

    References
    ----------
    Ferreira, H. and Ferreira, M. (2018). Estimating the extremal index through local dependence.
    Section 4.
    """
    record, alpha = Record.of(data, tail), _checks.probability("alpha", alpha)
    orders = sorted({_checks.whole("k", value) for value in _checks.several("k", k)})
    window = max(2 * orders[-1], 20) if window is None else _checks.whole("window", window, 2)
    if window <= orders[-1]:
        raise InputError(f"window={window} must be above the largest k, {orders[-1]}.")
    above = record.exceedances(threshold, quantile)
    waits = _Waits.of(above)
    if not np.any(waits.room >= window - 1):
        raise FitError(
            f"No exceedance is followed by {window - 1} values without a gap. Use a shorter "
            "window, and smaller k."
        )
    table = pd.DataFrame(
        [_proportions(above, j, window) | _against_chance(waits, j, window) for j in orders],
        index=pd.Index(orders, name="k"),
    ).astype({"d": int})
    passed = (table["pvalue"] > alpha) | (table["excess"] < _NEGLIGIBLE)
    # D(k) implies D(k + 1), so a rejection of the next k counts against this one too.
    passed &= passed.shift(-1, fill_value=True)
    best = int(passed.idxmax()) if passed.any() else None
    doubts = record.warnings + above.warnings
    if table["chance"].isna().all():
        doubts.append(
            f"Fewer than {_FEWEST_LONG_WAITS} waits between exceedances outlast the window of "
            f"{window}, so no k can be chosen. Use a shorter window or another threshold."
        )
    elif best is None:
        doubts.append(
            f"D(k) is rejected for every k tried, up to {orders[-1]}. Try larger k or a more "
            "extreme threshold, or use an estimator that needs no k, such as 'northrop'."
        )
    level = record.sign * above.level
    return LocalDependence(best, level, window, warn(doubts), table, record)
