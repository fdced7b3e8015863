"""The information matrix test on a grid, and the choice of a threshold and run length from it."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from evworkbench import _checks
from evworkbench.errors import FitError, InputError
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.inference.uncertainty import cutoff
from evworkbench.messages import Diagnostic, distinct, entry_point
from evworkbench.record import Data, Record
from evworkbench.theta.gaps.terms import information_test
from evworkbench.theta.gaps.times import InterexceedanceTimes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DEFAULT_QUANTILES = (*(percent / 100 for percent in range(80, 100)), 0.995)
_DEFAULT_RUNS = range(1, 11)
_TEST_LEVEL = 0.05  # A pair that the test rejects at this level is never used automatically.
_SUMMARY_ROWS = 10


class Pair(NamedTuple):
    """A threshold, in the units and sign of the data, and a run length."""

    threshold: float
    k: int


@dataclass(frozen=True, eq=False)
class ThresholdChoice(Summarised):
    """The information matrix test on a grid, as `choose_threshold` returns it.

    Attributes
    ----------
    best : (threshold, k) or None
        The pair with the most clusters among those that pass, or None if none does.
    closest : (threshold, k) or None
        The pair with the smallest statistic among those with enough exceedances, whether or not
        it passes.
    model : str
        "kgaps" or "dgaps".
    warnings : tuple of Diagnostic
        The warnings about the record, followed by the reason if ``best`` is None.

    Examples
    --------
    >>> import evworkbench as ev
    >>> choice = ev.choose_threshold(ev.datasets.newlyn(), quantile=[0.87, 0.9], k=[4, 5])
    >>> choice.table[["quantile", "k", "clusters", "theta", "passes"]].round(2)
       quantile  k  clusters  theta  passes
    0      0.87  4        74   0.22    True
    1      0.87  5        67   0.20    True
    2      0.90  4        65   0.25   False
    3      0.90  5        59   0.23   False
    """

    best: Pair | None
    closest: Pair | None
    model: str
    warnings: tuple[Diagnostic, ...]
    _table: pd.DataFrame = field(repr=False)
    _max_statistic: float = field(repr=False)
    _min_exceedances: int = field(repr=False)
    _record: Record = field(repr=False)

    @property
    def table(self) -> pd.DataFrame:
        """A table with one row for each threshold and run length.

        ``theta`` is the model's estimate, and ``se`` comes from the observed information.
        ``statistic`` and ``pvalue`` are those of the information matrix test, and are NaN where
        theta is 0 or 1. ``passes`` marks the pairs that the rule accepts. For D-gaps, ``k`` is D.
        """
        return self._table.copy()

    @property
    def tested(self) -> pd.DataFrame:
        """Internal: the rows with a statistic and enough exceedances, by increasing statistic."""
        enough = self._table["exceedances"] >= self._min_exceedances
        table = self._table[enough].dropna(subset="statistic")
        return table.sort_values("statistic", kind="stable")

    def summary(self) -> Summary:
        """Summarise the choice, and list the pairs that pass or else those that come closest.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html``, ``as_latex`` and ``as_csv``.
        """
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
        shown = table.head(_SUMMARY_ROWS).set_index("threshold").drop(columns=["pvalue", "passes"])
        footnote = (
            f"Rows are thresholds. A pair passes with a statistic below {self._max_statistic:g} "
            f"and more than {self._min_exceedances - 1} exceedances. The best has the most "
            "clusters."
        )
        return Summary("Information matrix test", facts, shown, self.warnings, [footnote])

    def plot(self, column: str = "statistic", *, ax: "Axes | None" = None) -> "Axes":
        """Plot a column of the table against the threshold, with a line for each run length.

        Parameters
        ----------
        column : {"statistic", "theta"}, default "statistic"
            The column to plot.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is created.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from evworkbench.plots.threshold import plot_grid

        _checks.one_of("column", column, ("statistic", "theta"))
        limits = (self._max_statistic, cutoff(_TEST_LEVEL))
        run_name = self.model.removesuffix("gaps")
        return plot_grid(self._table, column, self.best, limits, self._record.name, run_name, ax)


@entry_point
def choose_threshold(
    data: Data,
    *,
    threshold: ArrayLike | None = None,
    quantile: ArrayLike | None = None,
    k: ArrayLike = _DEFAULT_RUNS,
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
    data : array_like, Series or DataFrame
        A series, or a table whose columns are independent stretches of one. NaN marks a gap.
    threshold : array_like, optional
        The thresholds to try, in the units and sign of the data.
    quantile : array_like, optional
        The thresholds as fractions of values that are not extreme. The default is 0.80, 0.81, ...,
        0.99 and 0.995.
    k : array_like of int, default 1 to 10
        The run lengths K or D to try.
    model : {"kgaps", "dgaps"}, default "kgaps"
        The model to test.
    censored, quiet_segments : bool, default True
        Which incomplete times enter the likelihood, as in `KGaps`.
    max_statistic : float, default 0.05
        A pair passes only if its test statistic is below this.
    min_exceedances : int, default 81
        A pair passes only if its threshold has at least this many exceedances.
    tail : {"upper", "lower"}, default "upper"
        Whether large or small values are extreme.

    Returns
    -------
    ThresholdChoice
        It has ``table``, ``best`` and ``plot()``.

    Warns
    -----
    FitWarning
        If no pair passes. ``best`` is then None.

    See Also
    --------
    KGaps, DGaps : The models that are tested.
    mean_excess, parameter_stability : Choose the threshold of a GPD.

    Notes
    -----
    The defaults are the rule of Fukutome, Liniger and Süveges, as set out in [1]_: among the pairs
    that pass, it takes the one with the most clusters. The rule bounds the statistic by 0.05, and
    not its p-value. Even a correct model passes only about one time in six, and a wrong one can
    pass where the numerator of the statistic changes sign. So look at the plot too.

    References
    ----------
    .. [1] Ferreira, M. (2018). Analysis of estimation methods for the extremal index. Electronic
       Journal of Applied Statistical Analysis 11(1). Section 2.
    .. [2] Süveges, M. and Davison, A. C. (2010). Model misspecification in peaks over threshold
       analysis. Annals of Applied Statistics 4, 203-221.

    Examples
    --------
    >>> import evworkbench as ev
    >>> threshold, k = ev.choose_threshold(ev.datasets.newlyn()).best
    >>> round(threshold, 3), k
    (0.218, 4)
    """
    record = Record.of(data, tail)
    max_statistic = _checks.positive("max_statistic", max_statistic)
    min_exceedances = _checks.whole("min_exceedances", min_exceedances)
    _checks.one_of("model", model, ("kgaps", "dgaps"))
    runs = np.array(sorted({_checks.whole("k", run) for run in _checks.several("k", k)}))
    levels, quantiles = _candidate_levels(record, threshold, quantile)

    fits_by_level = [
        _fit_at_level(record, level, runs, model, censored=censored, quiet_segments=quiet_segments)
        for level in levels
    ]
    # Join each field over the levels. The rows then run through the run lengths within each level.
    fits = _GridFits(*map(np.concatenate, zip(*fits_by_level, strict=True)))
    eligible = (fits.exceedances >= min_exceedances) & np.isfinite(fits.statistic)
    passes = eligible & (fits.statistic < max_statistic)
    table = pd.DataFrame(
        {
            "quantile": np.repeat(quantiles, runs.size),
            "threshold": np.repeat(record.transform.model_to_parameter(levels), runs.size),
            "k": np.tile(runs, levels.size),
            **fits._asdict(),
            "pvalue": special.chdtrc(1, fits.statistic),
            "passes": passes,
        }
    )

    by_statistic = np.argsort(fits.statistic, kind="stable")
    by_clusters_then_statistic = np.lexsort((fits.statistic, -fits.clusters))
    closest = _first_pair(table, by_statistic, among=eligible)
    best = _first_pair(table, by_clusters_then_statistic, among=passes)
    warnings = list(record.warnings)
    if closest is None:
        warnings.append(_untested_warning(int(fits.exceedances.max()), min_exceedances))
    elif best is None:
        warnings.append(_no_pass_warning(closest, fits.statistic[eligible].min(), max_statistic))
    return ThresholdChoice(
        best=best,
        closest=closest,
        model=model,
        warnings=distinct(warnings),
        _table=table,
        _max_statistic=max_statistic,
        _min_exceedances=min_exceedances,
        _record=record,
    )


def _candidate_levels(
    record: Record, thresholds: ArrayLike | None, quantiles: ArrayLike | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the thresholds on the model scale in increasing order, and the quantile of each."""
    if thresholds is not None and quantiles is not None:
        raise InputError("Give threshold or quantile, not both.")
    if thresholds is None:
        listed = _checks.several("quantile", _DEFAULT_QUANTILES if quantiles is None else quantiles)
        probabilities = np.unique([_checks.probability("quantile", each) for each in listed])
        return np.quantile(record.values, probabilities), probabilities

    listed = [
        _checks.number("threshold", each) for each in _checks.several("threshold", thresholds)
    ]
    levels = np.unique(record.transform.parameter_to_model(np.array(listed)))
    n_not_exceeding = np.array([np.count_nonzero(record.values <= level) for level in levels])
    return levels, n_not_exceeding / record.n


class _GridFits(NamedTuple):
    """The columns of `ThresholdChoice.table` that come from the fits."""

    exceedances: np.ndarray
    clusters: np.ndarray
    theta: np.ndarray
    se: np.ndarray
    statistic: np.ndarray


def _fit_at_level(
    record: Record,
    level: float,
    runs: np.ndarray,
    model: str,
    *,
    censored: bool,
    quiet_segments: bool,
) -> _GridFits:
    """Fit and test the model at one threshold on the model scale, for all run lengths at once.

    Each field of the result has one value for each of ``runs``.
    """
    try:
        # The two scales differ only in sign, so the conversion is exact and ties stay ties.
        exceedances = record.exceedances(record.transform.model_to_parameter(level))
        times = InterexceedanceTimes.of(
            exceedances, censored=censored, quiet_segments=quiet_segments
        )
    except FitError:
        # One threshold without enough exceedances must not stop the grid.
        missing = np.full(runs.size, np.nan)
        return _GridFits(
            exceedances=np.full(runs.size, np.count_nonzero(record.values > level)),
            clusters=np.zeros(runs.size, dtype=int),
            theta=missing,
            se=missing,
            statistic=missing,
        )

    # Thousands of times have only some dozens of different lengths.
    times = times.merge_equal(longest_run=runs.max())
    # These arrays have a row for each run length and a column for each distinct time. `terms` has
    # what each time contributes to the log-likelihood, and the mask `included` leaves out those
    # that a gap or an end of the record cuts too short to be used.
    terms, included = times.terms(runs[:, None], model=model)
    counts = np.where(included, times.count, 0)
    totals_by_run = terms.totals(counts)  # the sufficient statistics for theta
    theta = np.array([totals.maximise() for totals in totals_by_run])
    # A short time, of at most the run length, joins an exceedance to the cluster before it.
    n_clusters = np.array([exceedances.count - totals.n_short for totals in totals_by_run])
    test = information_test(theta[:, None], terms, counts)
    information = np.where(test.information > 0, test.information, np.nan)
    return _GridFits(
        exceedances=np.full(runs.size, exceedances.count),
        clusters=n_clusters,
        theta=theta,
        se=1 / np.sqrt(information.ravel()),
        statistic=test.statistic.ravel(),
    )


def _first_pair(table: pd.DataFrame, order: np.ndarray, among: np.ndarray) -> Pair | None:
    """Return the first pair in the given order of rows for which ``among`` is True."""
    candidates = order[among[order]]
    if candidates.size == 0:
        return None
    row = candidates[0]
    return Pair(float(table.at[row, "threshold"]), int(table.at[row, "k"]))


def _untested_warning(most_exceedances: int, min_exceedances: int) -> Diagnostic:
    """Explain why no pair could be tested."""
    if most_exceedances < min_exceedances:
        return Diagnostic(
            "too_few_to_test",
            f"The test needs more than {min_exceedances - 1} exceedances, and no threshold tried "
            f"has more than {most_exceedances}. Use less extreme thresholds or a longer series.",
            exceedances=most_exceedances,
        )
    return Diagnostic(
        "information_test_undefined",
        "The test is not defined for any pair with enough exceedances, because theta is estimated "
        "at 0 or 1, or gaps separate all the exceedances.",
    )


def _no_pass_warning(closest: Pair, statistic: float, max_statistic: float) -> Diagnostic:
    """Report that no pair passes, and which comes closest."""
    pvalue = special.chdtrc(1, statistic)
    return Diagnostic(
        "no_pair_passes",
        f"No pair of threshold and run length has a test statistic below {max_statistic:g}. The "
        f"closest is threshold {closest.threshold:g} with run length {closest.k}, at "
        f"{statistic:.3g} (p = {pvalue:.2g}).",
        statistic=float(statistic),
        pvalue=float(pvalue),
    )


def resolve_auto_tuning(
    record: Record, tuning: dict[str, Any], known_options: Collection[str]
) -> tuple[dict[str, Any], list[Diagnostic]]:
    """Replace an "auto" threshold or run length by a choice. Return the tuning and any warnings.

    ``known_options`` are the options of the estimator. The cases are:

    - Nothing is "auto": the tuning is returned as it is.
    - The threshold or quantile is "auto" and the run length is a number: the threshold is chosen
      for that run length.
    - The threshold or quantile is "auto" and the run length is "auto" or absent: both are chosen.
    - Only the run length is "auto": it is chosen at the given or default threshold.

    An estimator with the option ``d`` is tuned by the D-gaps model, and any other by K-gaps. K is
    passed on unchanged, because ``k`` has one meaning in every estimator, "cycles" included: k
    non-exceedances in a row end a cluster. The papers on cycles call that condition D(k + 1).
    """
    run_name = "d" if "d" in known_options else "k"
    automatic = {name for name in ("threshold", "quantile", run_name) if _is_auto(tuning.get(name))}
    if not automatic:
        return tuning, []
    if run_name not in known_options or "threshold" not in known_options:
        raise InputError(
            f"{min(automatic)}='auto' is for methods with both a threshold and a run length, such "
            "as 'kgaps', 'runs' or 'cycles'. Give a number, for example from choose_threshold()."
        )

    given = {name: value for name, value in tuning.items() if name not in automatic}
    threshold = given.pop("threshold", None)
    quantile = given.pop("quantile", None)
    if automatic == {run_name}:  # The threshold is given or the default, so only it is tried.
        level = record.exceedances(threshold, quantile).level
        threshold = record.transform.model_to_parameter(level)
    elif threshold is not None or quantile is not None:
        raise InputError("Give threshold or quantile, not both.")

    runs = [given[run_name]] if run_name in given else _DEFAULT_RUNS
    model_options = {name: given[name] for name in ("censored", "quiet_segments") if name in given}
    choice = choose_threshold(
        record, threshold=threshold, k=runs, model=f"{run_name}gaps", **model_options
    )
    pair, warnings = _usable_pair(choice, run_name)
    return given | {"threshold": pair.threshold, run_name: pair.k}, warnings


def _usable_pair(choice: ThresholdChoice, run_name: str) -> tuple[Pair, list[Diagnostic]]:
    """Return the best pair, or with a warning the closest, unless the test rejects even that."""
    if choice.best:
        return choice.best, []

    reason = choice.warnings[-1]  # Without a best pair, the last warning says why.
    critical_value = cutoff(_TEST_LEVEL)  # of chi-squared with one degree of freedom
    if choice.closest is None or choice.tested["statistic"].min() > critical_value:
        raise FitError(
            f"No automatic choice can be made. {reason} Give threshold and "
            f"{run_name} yourself (choose_threshold() shows the grid), or use method='auto'."
        )
    return choice.closest, [reason.reworded(f"{reason} That pair was used.")]


def _is_auto(value: object) -> bool:
    """Say whether an option is the word "auto". It may be an array, which == would broadcast."""
    return isinstance(value, str) and value == "auto"
