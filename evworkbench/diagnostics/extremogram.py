"""The extremogram: the probability of another exceedance, some time after one."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

from evworkbench import _checks
from evworkbench.errors import FitError
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.messages import Diagnostic, distinct, entry_point
from evworkbench.record import Data, Exceedances, Record
from evworkbench.record.stamps import DAY
from evworkbench.theta.counting.clusters import cluster_starts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The variance comes from this many blocks of the record. Fewer would make it noisy, and more would
# cut the clusters of a short record.
_N_BLOCKS = 40
# With fewer years than this, a stormy month cannot be told from a stormy season.
_MIN_YEARS_FOR_SEASON = 3
# Half-months, because the exceedance rate of a steep annual cycle changes much within a month.
_SEASONS_PER_YEAR = 24
_COLUMNS = ["estimate", "lower", "upper", "independent", "band_lower", "band_upper", "pairs"]


@dataclass(frozen=True, eq=False)
class Extremogram(Summarised):
    """The extremogram of a series, as `extremogram` returns it.

    Attributes
    ----------
    threshold : float
        The threshold, in the units and sign of the data.
    alpha : float
        The pointwise intervals and the band have the level ``1 - alpha``.
    seasonal : bool
        Whether the band allows each half-month of the year its own exceedance rate.
    warnings : tuple of Diagnostic
        The warnings about the record, the threshold and the lags.

    Examples
    --------
    >>> import evworkbench as ev
    >>> result = ev.extremogram(ev.datasets.newlyn(), max_lag=3)
    >>> (result.table["estimate"] > result.table["band_upper"]).tolist()
    [True, True, True]
    """

    threshold: float
    alpha: float
    seasonal: bool
    warnings: tuple[Diagnostic, ...]
    _table: pd.DataFrame = field(repr=False)
    _facts: dict[str, object] = field(repr=False)
    _step: str | None = field(repr=False)

    @staticmethod
    def of(
        record: Record, exceedances: Exceedances, lags: np.ndarray, alpha: float
    ) -> "Extremogram":
        """Internal: estimate the extremogram at any positive lags."""
        pairs = _Pairs(record, exceedances)
        rows = [pairs.row(lag, alpha) for lag in lags]
        table = pd.DataFrame(rows, pd.Index(lags, name="lag"), _COLUMNS)
        warnings = [*record.warnings, *exceedances.warnings, *_missing_lag_warnings(table)]
        return Extremogram(
            threshold=record.transform.model_to_parameter(exceedances.level),
            alpha=alpha,
            seasonal=_can_show_season(record),
            warnings=distinct(warnings),
            _table=table,
            _facts=record.facts | {"Exceedances": exceedances.count},
            _step=None if record.timeline is None else record.timeline.step,
        )

    @property
    def table(self) -> pd.DataFrame:
        """A table with one row for each lag, from 1.

        ``estimate`` is the probability of an exceedance that many steps after one, and ``lower``
        and ``upper`` are its confidence limits. If the values were independent, the estimate would
        have the mean ``independent``, and lie from ``band_lower`` to ``band_upper``. ``pairs`` is
        the number of exceedances that the estimate rests on.
        """
        return self._table.copy()

    def summary(self) -> Summary:
        """Summarise the estimates, their intervals and the band under independence.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html``, ``as_latex`` and ``as_csv``.
        """
        facts = self._facts | {"Threshold": self.threshold}
        if self._step is not None:
            facts["Time step"] = self._step
        footnotes = [f"Rows are lags. Intervals and band: {100 * (1 - self.alpha):g}%, pointwise."]
        if self.seasonal:
            footnotes.append("The band allows each half-month its own exceedance rate.")
        table = self._table.drop(columns="pairs").rename(index=str)
        return Summary("Extremogram", facts, table, self.warnings, footnotes)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Plot the estimates and their intervals against the lag, with the band.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is created.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from evworkbench.plots.extremogram import plot_extremogram

        return plot_extremogram(self._table, self._step, self.alpha, ax)


@entry_point
def extremogram(
    data: Data,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    max_lag: int = 20,
    alpha: float = 0.05,
    tail: str = "upper",
) -> Extremogram:
    """Estimate the probability of another exceedance at each lag after one.

    The extremogram is to extremes what the autocorrelation function is to the whole series. It
    shows how long they last, and whether they recur.

    Parameters
    ----------
    data : array_like, Series or DataFrame
        A series, or a table whose columns are independent stretches of one. NaN marks a gap. No
        pair of values spans a gap, an unobserved season or two columns.
    threshold : float, optional
        The threshold, in the units and sign of the data.
    quantile : float, optional
        The threshold as the fraction of values that are not extreme. The default is 0.95.
    max_lag : int, default 20
        The longest lag, in time steps.
    alpha : float, default 0.05
        The pointwise intervals and the band have the level ``1 - alpha``.
    tail : {"upper", "lower"}, default "upper"
        Whether large or small values are extreme.

    Returns
    -------
    Extremogram
        It has ``table``, ``summary()`` and ``plot()``.

    Raises
    ------
    FitError
        If fewer than two values exceed the threshold, or ``max_lag`` is as long as the record.

    See Also
    --------
    clusters : List the clusters, with their durations and volumes.
    extremal_index : Summarise the clustering in one number.

    Notes
    -----
    For a threshold u, the extremogram of Davis and Mikosch [1]_ is::

        rho(h) = P(X[t + h] > u | X[t] > u)

    It is estimated by the corresponding proportion. The interval is Wilson's, for an effective
    sample size that comes from the variation between blocks of the record. The band approximates
    the distribution of the estimate over permutations of the values. For a dated record of three
    years or more they are permuted within each half-month of the year, so that a season does not
    count as dependence. A daily cycle or a trend does. No random numbers are used.

    References
    ----------
    .. [1] Davis, R. A. and Mikosch, T. (2009). The extremogram: a correlogram for extreme events.
       Bernoulli 15, 977-1009.

    Examples
    --------
    >>> import evworkbench as ev
    >>> result = ev.extremogram(ev.datasets.newlyn(), quantile=0.95, max_lag=10)
    >>> result.table.loc[1, ["estimate", "lower", "upper"]].round(2).tolist()
    [0.53, 0.44, 0.63]
    """
    record = Record.of(data, tail)
    max_lag = _checks.whole("max_lag", max_lag)
    alpha = _checks.probability("alpha", alpha)
    if max_lag >= record.n:
        raise FitError(f"max_lag={max_lag} must be less than the number of values, {record.n}.")
    exceedances = record.exceedances(threshold, quantile)
    return Extremogram.of(record, exceedances, np.arange(1, max_lag + 1), alpha)


class _Limits(NamedTuple):
    lower: float
    upper: float


class _Pairs:
    """Pairs each exceedance with a later value, in time proportional to their number."""

    def __init__(self, record: Record, exceedances: Exceedances) -> None:
        self._positions = exceedances.index
        # For each exceedance, the position just past the run without a gap that it lies in.
        self._segment_stops = record.starts[exceedances.segment + 1]
        self._exceeds = record.values > exceedances.level
        self._mean_run_length = exceedances.count / cluster_starts(exceedances, 1).size
        self._n_values = record.n

        # Values are exchangeable within a stratum under the hypothesis of independence.
        if record.stamps is not None and _can_show_season(record):
            years = record.stamps.seconds / (record.stamps.year_days * DAY)
            self._strata = np.floor(years * _SEASONS_PER_YEAR).astype(int) % _SEASONS_PER_YEAR
        else:
            self._strata = np.zeros(record.n, dtype=np.int8)
        self._values_by_stratum = np.bincount(self._strata)
        self._exceedances_by_stratum = np.bincount(
            self._strata[self._positions], minlength=self._values_by_stratum.size
        )

    def row(self, lag: int, alpha: float) -> dict[str, float]:
        """Return the row of `Extremogram.table` for one lag."""
        first = self._positions[self._positions + lag < self._segment_stops]
        if first.size == 0:
            return {"pairs": 0}
        second = first + lag
        both_exceed = self._exceeds[second]
        blocks = first * _N_BLOCKS // self._n_values
        interval = _confidence_interval(both_exceed, blocks, self._mean_run_length, alpha)
        probabilities = self._probabilities_if_independent(first, second)
        band = _independence_band(probabilities, alpha)
        return {
            "estimate": both_exceed.mean(),
            "lower": interval.lower,
            "upper": interval.upper,
            "independent": probabilities.mean(),
            "band_lower": band.lower,
            "band_upper": band.upper,
            "pairs": first.size,
        }

    def _probabilities_if_independent(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return the probability that a permutation puts an exceedance at each second position."""
        strata = self._strata[second]
        # The exceedance at the first position is not available to its own stratum.
        n_taken = np.where(strata == self._strata[first], 1, 0)
        n_exceedances = self._exceedances_by_stratum[strata] - n_taken
        return n_exceedances / (self._values_by_stratum[strata] - n_taken)


def _can_show_season(record: Record) -> bool:
    """Return whether the record is dated, and long enough to give each season its own rate."""
    if record.timeline is None or record.annual:
        return False
    return round(record.n / record.timeline.per_year) >= _MIN_YEARS_FOR_SEASON


def _confidence_interval(
    both_exceed: np.ndarray, blocks: np.ndarray, mean_run_length: float, alpha: float
) -> _Limits:
    """Return Wilson's interval for a proportion of pairs that are dependent within blocks.

    Block g has m_g of the m pairs, and in y_g of them both values exceed. With the estimate p, the
    variance of the total of y_g, and its ratio to the binomial variance, are::

        V = sum((y_g - p m_g)^2 / (1 - m_g / m))
        design effect = V / (m p (1 - p))

    Joint exceedances come in runs, which a record with few of them cannot show. Both variances
    therefore include one more run of the mean length, and one more pair that is not joint.
    """
    n_pairs = both_exceed.size
    estimate = both_exceed.mean()
    pairs_by_block = np.bincount(blocks)
    weights = pairs_by_block / n_pairs
    if weights.max() == 1:  # one block shows no variation
        return _Limits(0.0, 1.0)

    residuals = np.bincount(blocks, weights=both_exceed) - estimate * pairs_by_block
    variance = np.sum(residuals**2 / (1 - weights))
    binomial_variance = n_pairs * estimate * (1 - estimate)
    variance += (mean_run_length * (1 - estimate)) ** 2 + estimate**2
    binomial_variance += mean_run_length * (1 - estimate) ** 2 + estimate**2
    design_effect = variance / binomial_variance

    # The variance is itself estimated, so the sample size shrinks as a t quantile would require.
    effective_blocks = 1 / np.sum(weights**2)
    df = max(effective_blocks - 1, 1)
    quantile_ratio = stats.norm.isf(alpha / 2) / stats.t.isf(alpha / 2, df)
    effective_pairs = n_pairs / design_effect * quantile_ratio**2
    lower, upper = proportion_confint(estimate * effective_pairs, effective_pairs, alpha, "wilson")
    # At an estimate of 0 or 1, rounding can leave the limit on the wrong side of it.
    return _Limits(np.clip(lower, 0, estimate), np.clip(upper, estimate, 1))


def _independence_band(probabilities: np.ndarray, alpha: float) -> _Limits:
    """Return quantiles of the estimate over permutations, given each pair's probability p_i.

    A permutation keeps the number of exceedances, so the count of joint exceedances is nearly
    hypergeometric, with the mean sum(p_i) and the variance sum(p_i (1 - p_i)^2). The binomial
    distribution with those moments stands in for it.
    """
    mean = probabilities.sum()
    if mean == 0:
        return _Limits(0.0, 0.0)
    variance = np.sum(probabilities * (1 - probabilities) ** 2)
    # A binomial count has variance / mean = 1 - p, and mean / p trials.
    n_trials = min(np.ceil(mean / (1 - variance / mean)), probabilities.size)
    counts = stats.binom.interval(1 - alpha, n_trials, mean / n_trials)
    return _Limits(counts[0] / probabilities.size, counts[1] / probabilities.size)


def _missing_lag_warnings(table: pd.DataFrame) -> list[Diagnostic]:
    """Warn if the gaps and ends of the record leave no pair at the longer lags."""
    missing = table.index[table["pairs"] == 0]
    if missing.empty:
        return []
    text = (
        f"From lag {missing[0]} on, a gap or an end of the record follows every exceedance, so the "
        "extremogram is NaN there. Use a smaller max_lag."
    )
    return [Diagnostic("lags_without_pairs", text, lag=int(missing[0]))]
