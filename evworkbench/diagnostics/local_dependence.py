"""The diagnostics of Ferreira and Ferreira (2018, section 4) for the condition D(k).

`local_dependence` defines the condition and the statistics p_k and d_k. A segment is a run of
values without a gap, and a cycle is a block of k - 1 values within one.
"""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import hypergeom

from evworkbench import _checks
from evworkbench.errors import FitError, InputError
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.messages import Diagnostic, distinct, entry_point
from evworkbench.record import Data, Exceedances, Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MIN_DEFAULT_WINDOW = 20
# A k whose `excess` (see `LocalDependence.table`) is below this is accepted even if the test
# rejects it, because the runs estimate of theta is then biased by about as little.
_NEGLIGIBLE_EXCESS = 0.01
_MIN_LONG_TIMES = 5  # to estimate the rate of new clusters

_N_PATH_POINTS = 40
_MIN_VALUES_PER_EXCEEDANCE = 4  # at the first point of a path
_MAX_POWER = 100  # This keeps log(m) ** power finite. The window is 0 long before that.


@dataclass(frozen=True, eq=False)
class LocalDependence(Summarised):
    """The diagnostics for the condition D(k), as `local_dependence` returns them.

    Attributes
    ----------
    best : int or None
        The smallest k tried that is accepted together with the next k tried (if there is one), or
        None. A k is accepted if the test does not reject D(k), or if its ``excess`` is below 0.01.
    threshold : float
        The threshold, in the units and sign of the data.
    window : int
        The length r of the window.
    warnings : tuple of Diagnostic
        The warnings about the record and the threshold, and the reason if ``best`` is None.

    Examples
    --------
    >>> import evworkbench as ev
    >>> x = ev.processes.MovingMaxima([2, 1, 3]).sample(10_000, rng=1)
    >>> check = ev.local_dependence(x, k=[2, 3, 4])
    >>> (check.table["pvalue"] > 0.05).to_dict()
    {2: False, 3: True, 4: True}
    """

    best: int | None
    threshold: float
    window: int
    warnings: tuple[Diagnostic, ...]
    _table: pd.DataFrame = field(repr=False)
    _record: Record = field(repr=False)

    @property
    def table(self) -> pd.DataFrame:
        """A table with one row for each k.

        ``p`` and ``d`` are p_k and d_k. ``p_cycles`` and ``d_cycles`` are p_2 and d_2 for the
        maxima of k - 1 values. ``chance`` is the p_k that new clusters alone would give. ``pvalue``
        tests D(k), and ``excess`` is the fraction of the exceedances that contradict it. It is a
        surplus of counts, and not an excess over the threshold::

            excess = max(observed - expected) / (number of exceedances)

        Here "observed" counts the times to the next exceedance that fall in a range of lags from k
        on, and "expected" is the count that new clusters alone would give. The maximum is over the
        ranges of 1, 2, 4, ... lags within the window.
        """
        return self._table.copy()

    def summary(self) -> Summary:
        """Summarise the choice, the table and any warnings.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html``, ``as_latex`` and ``as_csv``.
        """
        facts = self._record.facts | {
            "Threshold": self.threshold,
            "Window": self.window,
            "Smallest k": self.best,
        }
        footnote = "Under D(k), k - 1 non-exceedances end a cluster. The K of K-gaps is k - 1."
        title = "Local dependence: condition D(k)"
        return Summary(title, facts, self.table, self.warnings, [footnote])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Plot p_k against k, with the part that new clusters explain.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is created.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from evworkbench.plots.local_dependence import plot_proportions

        return plot_proportions(self.table, self.best, ax)

    def paths(self, tau: float = 50, *, power: float = 3.0) -> pd.DataFrame:
        """Compute the paper's trajectories: p_k and d_k for the first m values, as m grows.

        Under D(k), p_k tends to zero, and d_k stays close to d_(k+1).

        Parameters
        ----------
        tau : float, default 50
            The threshold is the quantile 1 - tau / m of those values.
        power : float, default 3.0
            The window is m // floor(log(m) ** power). The paper uses powers from 2 to 3.3.

        Returns
        -------
        DataFrame
            It is indexed by k and m, and has the columns window, p, d, p_cycles and d_cycles. The
            statistics are NaN where the window is not longer than k.
        """
        tau = _checks.positive("tau", tau)
        power = _checks.positive("power", power)
        n = self._record.n
        max_tau = n / _MIN_VALUES_PER_EXCEEDANCE
        if not 1 <= tau < max_tau:
            raise InputError(f"tau must be at least 1 and below n / 4 = {max_tau:g}.")

        shortest = max(_MIN_VALUES_PER_EXCEEDANCE * tau, n / _N_PATH_POINTS)
        rows = {}
        for m in np.unique(np.linspace(shortest, n, _N_PATH_POINTS).astype(int)):
            exceedances = _exceedances_of_first(self._record, m, quantile=1 - tau / m)
            # The divisor can be too large for a NumPy integer.
            window = int(m) // math.floor(math.log(m) ** min(power, _MAX_POWER))
            for k in self._table.index:
                rows[k, m] = {"window": window} | _statistics(exceedances, k, window)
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
        """Plot the trajectories against m, with a line for each k, as in the paper's figure 1.

        Parameters
        ----------
        column : {"p", "d", "p_cycles", "d_cycles"}, default "p"
            The column of `paths` to plot.
        tau, power : float
            The threshold and the window, as in `paths`.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is created.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from evworkbench.plots.local_dependence import plot_paths

        _checks.one_of("column", column, ("p", "d", "p_cycles", "d_cycles"))
        return plot_paths(self.paths(tau, power=power)[column].unstack("k"), column, ax)


@entry_point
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
    """Find the smallest k for which the local dependence condition D(k) holds.

    D(k) says that a cluster is over once k - 1 values in a row have not exceeded the threshold.

    Parameters
    ----------
    data : array_like, Series or DataFrame
        A series, or a table whose columns are independent stretches of one. NaN marks a gap.
    threshold : float, optional
        The threshold, in the units and sign of the data.
    quantile : float, optional
        The threshold as the fraction of values that are not extreme. The default is 0.95.
    k : array_like of int, default 1 to 10
        The values of k to try.
    window : int, optional
        The length r of the window that begins at an exceedance. Clusters are taken to be shorter.
        The default is twice the largest k, and at least 20.
    alpha : float, default 0.05
        The significance level of the test behind ``best``.
    tail : {"upper", "lower"}, default "upper"
        Whether large or small values are extreme.

    Returns
    -------
    LocalDependence
        It has ``table``, ``best`` and ``plot()``, and the paper's trajectories in ``paths()``.

    Raises
    ------
    FitError
        If no exceedance is followed by a whole window without a gap.

    See Also
    --------
    choose_threshold : Choose the run length by the fit of a gaps model.

    Notes
    -----
    With T the time from an exceedance to the next, r the window and N the number of exceedances,
    the statistics of [1]_ are::

        d_k = #{T >= k}
        p_k = #{k <= T < r} / N

    Both count only the exceedances whose whole window was observed.

    The paper chooses k by eye. At a fixed threshold p_k is not zero under D(k), because a new
    cluster may begin within the window. Here the rate of new clusters is estimated from the times
    that outlast the window. Fisher's exact test compares it with the rate of exceedances at the
    first 1, 2, 4, ... lags from k on, with Bonferroni's correction. A k is accepted if it is not
    rejected or its ``excess`` is below 0.01, and ``best`` is the smallest that is accepted together
    with the next. With few exceedances the test has little power, and so gives too small a k.

    No window or cycle spans a gap or two stretches. In a record with either, N counts only the
    exceedances whose whole window was observed.

    References
    ----------
    .. [1] Ferreira, H. and Ferreira, M. (2018). Estimating the extremal index through local
       dependence. Annales de l'Institut Henri Poincaré. Section 4.

    Examples
    --------
    >>> import evworkbench as ev
    >>> x = ev.processes.MovingMaxima([2, 1, 3]).sample(10_000, rng=1)
    >>> ev.local_dependence(x).best
    3
    """
    record = Record.of(data, tail)
    alpha = _checks.probability("alpha", alpha)
    orders = sorted({_checks.whole("k", value) for value in _checks.several("k", k)})
    largest_k = orders[-1]
    if window is None:
        window = max(2 * largest_k, _MIN_DEFAULT_WINDOW)
    window = _checks.whole("window", window, 2)
    if window <= largest_k:
        raise InputError(f"window={window} must be above the largest k, {largest_k}.")
    exceedances = record.exceedances(threshold, quantile)
    times = _ForwardTimes.of(exceedances)
    if not times.window_observed(window).any():
        raise FitError(
            f"No exceedance is followed by {window - 1} values without a gap. Use a shorter "
            "window, and smaller k."
        )

    rows = [
        _statistics(exceedances, order, window) | _test(times, order, window)._asdict()
        for order in orders
    ]
    table = pd.DataFrame(rows, index=pd.Index(orders, name="k")).astype({"d": int})
    accepted_alone = (table["pvalue"] > alpha) | (table["excess"] < _NEGLIGIBLE_EXCESS)
    # D(k) implies D(k + 1), so a rejection of the next k counts against this one too.
    accepted = accepted_alone & accepted_alone.shift(-1, fill_value=True)
    best = int(accepted.idxmax()) if accepted.any() else None

    warnings = [*record.warnings, *exceedances.warnings]
    if table["chance"].isna().all():
        text = (
            f"Fewer than {_MIN_LONG_TIMES} times between exceedances outlast the window of "
            f"{window}, so no k can be chosen. Use a shorter window or another threshold."
        )
        warnings.append(Diagnostic("local_dependence_untested", text, window=window))
    elif best is None:
        warnings.append(_rejected_warning(table.index[accepted_alone].tolist(), largest_k))
    return LocalDependence(
        best=best,
        threshold=record.transform.model_to_parameter(exceedances.level),
        window=window,
        warnings=distinct(warnings),
        _table=table,
        _record=record,
    )


def _rejected_warning(accepted_alone: list[int], largest_k: int) -> Diagnostic:
    """Explain why no k was chosen. ``accepted_alone`` lists those that fail only by the next k."""
    if accepted_alone:
        listed = ", ".join(map(str, accepted_alone))
        finding = (
            f"D(k) is not rejected for k = {listed}, but it implies the condition for every larger "
            f"k, and that is rejected for the other k tried, up to {largest_k}."
        )
    else:
        finding = f"D(k) is rejected for every k tried, up to {largest_k}."
    text = (
        f"{finding} Try larger k or a more extreme threshold, or use an estimator that needs no k, "
        "such as 'northrop'."
    )
    return Diagnostic("local_dependence_rejected", text, largest_k=largest_k)


class _Proportion(NamedTuple):
    """The statistics p_k and d_k, and the denominator N of p_k."""

    p: float = math.nan
    d: float = math.nan
    denominator: float = math.nan


class _Test(NamedTuple):
    """The columns of `LocalDependence.table` that test D(k)."""

    chance: float = math.nan
    excess: float = math.nan
    pvalue: float = math.nan


@dataclass(frozen=True)
class _ForwardTimes:
    """What follows each exceedance.

    Attributes
    ----------
    to_next : ndarray
        The time T to the next exceedance, which is infinite if the segment has no more.
    remaining : ndarray
        The number of values that follow it in its segment.
    has_gaps : bool
        Whether the record has more than one segment.
    """

    to_next: np.ndarray
    remaining: np.ndarray
    has_gaps: bool

    @staticmethod
    def of(exceedances: Exceedances) -> "_ForwardTimes":
        """Measure from each exceedance to the next one, and to the end of its segment."""
        to_next = np.full(exceedances.count, np.inf)
        # `linked` marks the exceedances whose successor is in the same segment, `times` steps on.
        to_next[np.flatnonzero(exceedances.linked)] = exceedances.times
        # `starts` ends with the number of values, so the last segment has a stop too.
        segment_stop = exceedances.starts[exceedances.segment + 1]
        remaining = segment_stop - 1 - exceedances.index
        return _ForwardTimes(to_next, remaining, has_gaps=exceedances.has_gaps)

    def window_observed(self, window: int) -> np.ndarray:
        """Say whether the window that begins at each exceedance lies within its segment."""
        return self.remaining >= window - 1

    def proportion(self, k: int, window: int) -> _Proportion:
        """Return p_k and d_k, or NaN if the window is too short or is never observed."""
        times = self.to_next[self.window_observed(window)]
        if window <= k or times.size == 0:
            return _Proportion()
        # The paper divides by all exceedances. With many gaps that would take p_k towards zero.
        denominator = times.size if self.has_gaps else self.to_next.size
        long_times = times[times >= k]
        p = float(np.count_nonzero(long_times < window) / denominator)
        return _Proportion(p, long_times.size, denominator)

    def events_and_trials(self, first_lag: int, stop_lag: float) -> tuple[int, int]:
        """Count the times that end at a lag in [first_lag, stop_lag), and their chances to do so.

        Every observed value at such a lag, up to and including the next exceedance, is one trial.
        """
        n_events = np.count_nonzero((self.to_next >= first_lag) & (self.to_next < stop_lag))
        last_lag = np.minimum(np.minimum(self.to_next, self.remaining), stop_lag - 1)
        n_trials = np.maximum(last_lag - first_lag + 1, 0).sum()
        return int(n_events), int(n_trials)


def _statistics(exceedances: Exceedances, k: int, window: int) -> dict[str, float]:
    """Return p_k and d_k of the series, and p_2 and d_2 of its cycles (corollary 2.7)."""
    of_series = _ForwardTimes.of(exceedances).proportion(k, window)
    of_cycles = _Proportion()
    cycle_length = k - 1
    if cycle_length > 0:
        cycle_times = _ForwardTimes.of(_exceeding_cycles(exceedances, cycle_length))
        of_cycles = cycle_times.proportion(2, math.ceil(window / cycle_length))
    return {"p": of_series.p, "d": of_series.d, "p_cycles": of_cycles.p, "d_cycles": of_cycles.d}


def _test(times: _ForwardTimes, k: int, window: int) -> _Test:
    """Test whether exceedances are more frequent from lag k on than beyond the window.

    Lags count from the previous exceedance. Those beyond the window ("far") give the probability
    per step that a new cluster begins. Under D(k), those from k to the end of the window ("near")
    have the same probability. `LocalDependence.table` defines the results.
    """
    far_events, far_trials = times.events_and_trials(window, math.inf)
    if far_events < _MIN_LONG_TIMES:
        return _Test()
    new_cluster_rate = far_events / far_trials
    n_lags = window - k

    # A test of the whole window would miss dependence at a single lag, and a test of one lag would
    # miss dependence that decays slowly. So ranges of 1, 2, 4, ... lags are all tested.
    range_lengths = {min(2**i, n_lags) for i in range(n_lags.bit_length() + 1)}
    near_events, near_trials = np.transpose(
        [times.events_and_trials(k, k + length) for length in range_lengths]
    )
    fisher_pvalues = hypergeom.sf(
        near_events - 1, near_trials + far_trials, near_events + far_events, near_trials
    )

    proportion = times.proportion(k, window)
    new_cluster_in_window = 1 - (1 - new_cluster_rate) ** n_lags
    fraction_reaching_k = proportion.d / proportion.denominator
    expected_events = new_cluster_rate * near_trials
    return _Test(
        chance=fraction_reaching_k * new_cluster_in_window,
        excess=np.max(near_events - expected_events) / times.to_next.size,
        pvalue=min(1.0, len(range_lengths) * fisher_pvalues.min()),
    )


def _exceeding_cycles(exceedances: Exceedances, length: int) -> Exceedances:
    """Return the exceedances of the maxima of ``length`` values, begun afresh in each segment."""
    cycles_per_segment = np.diff(exceedances.starts) // length  # An incomplete cycle is dropped.
    # The number of the first cycle of each segment, followed by the number of cycles in all.
    cycle_starts = np.append(0, np.cumsum(cycles_per_segment))
    segment = exceedances.segment
    place_in_segment = exceedances.index - exceedances.starts[segment]
    cycle = cycle_starts[segment] + place_in_segment // length
    in_whole_cycle = cycle < cycle_starts[segment + 1]
    return Exceedances(exceedances.level, np.unique(cycle[in_whole_cycle]), cycle_starts)


def _exceedances_of_first(record: Record, m: int, quantile: float) -> Exceedances:
    """Return the exceedances of a quantile of the first m values, among those values."""
    values = record.values[:m]
    level = np.quantile(values, quantile)
    starts = np.append(record.starts[record.starts < m], m)
    return Exceedances(level, np.flatnonzero(values > level), starts)
