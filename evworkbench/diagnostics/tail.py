"""The mean residual life and parameter stability plots, which show where the GPD begins."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench._types import Numbers
from evworkbench.errors import FitError
from evworkbench.inference.results import LikelihoodResults
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.inference.uncertainty import cutoff
from evworkbench.messages import Diagnostic, entry_point
from evworkbench.models.peaks_over_threshold import PeaksOverThreshold
from evworkbench.record import Data, Record
from evworkbench.tails.extremes import rounding_step

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_N_BLOCKS = 40  # the long blocks that the standard error of the mean excess takes as independent

_N_THRESHOLDS = 25
_LOWEST_QUANTILE = 0.8
# The highest default threshold has at least this many exceedances.
_MIN_EXCEEDANCES_FOR_MEAN = 10
_MIN_EXCEEDANCES_FOR_GPD = 30
# Rounding matters if the range of the thresholds holds fewer steps of the data than this.
_MAX_ROUNDING_STEPS = 120


class _Row(NamedTuple):
    """A row of `ThresholdCurve.table`, without its interval."""

    quantity: str
    threshold: float
    exceedances: int
    estimate: float = math.nan
    se: float = math.nan


@dataclass(frozen=True, eq=False)
class ThresholdCurve(Summarised):
    """Estimates against the threshold, as `mean_excess` and `parameter_stability` return them.

    Attributes
    ----------
    table : DataFrame
        One row for each quantity and threshold, with the columns exceedances, estimate, se, lower
        and upper.
    alpha : float
        The confidence level of the pointwise intervals is ``1 - alpha``.
    warnings : tuple of Diagnostic
        The reason, if most estimates are missing.

    Examples
    --------
    >>> import evworkbench as ev
    >>> curve = ev.parameter_stability(ev.datasets.rain(), [20, 30])
    >>> curve.table.index.unique("quantity").tolist()
    ['shape', 'modified scale']
    >>> ax = curve.plot("modified scale")
    """

    table: pd.DataFrame
    alpha: float
    warnings: tuple[Diagnostic, ...] = ()

    def plot(self, quantity: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Plot a quantity and its pointwise intervals against the threshold.

        Parameters
        ----------
        quantity : str, optional
            One of the quantities in the table. The default is the first.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is created.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from evworkbench.plots.curve import plot_curve

        quantities = list(self.table.index.unique("quantity"))
        if quantity is None:
            quantity = quantities[0]
        _checks.one_of("quantity", quantity, quantities)
        return plot_curve(self.table.loc[quantity], "Threshold", quantity, alpha=self.alpha, ax=ax)

    def summary(self) -> Summary:
        """Summarise the estimates at each threshold, with their intervals.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html``, ``as_latex`` and ``as_csv``.
        """
        index = self.table.index
        facts = {
            "Quantities": ", ".join(index.unique("quantity")),
            "Thresholds": index.unique("threshold").size,
        }
        labels = [f"{quantity} at {threshold:.4g}" for quantity, threshold in index]
        table = self.table.set_axis(labels)
        footnote = f"Intervals: {100 * (1 - self.alpha):g}%, pointwise, from the standard error."
        return Summary("The tail by threshold", facts, table, self.warnings, [footnote])


@entry_point
def mean_excess(
    data: Data, thresholds: Numbers | None = None, *, alpha: float = 0.05, tail: str = "upper"
) -> ThresholdCurve:
    """Estimate the mean excess over each threshold, for a mean residual life plot.

    Parameters
    ----------
    data : array_like, Series or DataFrame
        A series, or a table whose columns are independent stretches of one. NaN marks a gap.
    thresholds : array_like, optional
        The thresholds, in the units and sign of the data. By default they run from the 0.8
        quantile to the tenth most extreme value. For coarsely rounded data they lie halfway
        between two values.
    alpha : float, default 0.05
        The confidence level of the pointwise intervals is ``1 - alpha``.
    tail : {"upper", "lower"}, default "upper"
        Whether large or small values are extreme.

    Returns
    -------
    ThresholdCurve
        It has ``table`` and ``plot()``, with the quantity "mean excess".

    Raises
    ------
    FitError
        If fewer than two values exceed one of the thresholds.

    See Also
    --------
    parameter_stability : Fit the GPD at each threshold.

    Notes
    -----
    If the excesses over u0 follow a GPD with scale sigma and shape xi < 1, then the mean excess
    over any higher threshold u is linear in u [1]_::

        E(X - u | X > u) = (sigma + xi (u - u0)) / (1 - xi)

    Excesses are dependent, so the standard error treats 40 long blocks of the series as
    independent instead.

    References
    ----------
    .. [1] Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.
       Section 4.3.1.

    Examples
    --------
    >>> import evworkbench as ev
    >>> curve = ev.mean_excess(ev.datasets.rain(), [20, 30, 40])
    >>> curve.table["estimate"].round(1).tolist()
    [7.9, 9.1, 11.9]
    """
    record = Record.of(data, tail)
    rows = []
    for threshold in _thresholds(record, thresholds, _MIN_EXCEEDANCES_FOR_MEAN):
        exceedances = record.exceedances(threshold)
        excesses = record.values[exceedances.index] - exceedances.level
        blocks = exceedances.index * _N_BLOCKS // record.n
        se = _clustered_se_of_mean(excesses, blocks)
        rows.append(_Row("mean excess", threshold, exceedances.count, excesses.mean(), se))
    return ThresholdCurve(_table(rows, alpha), alpha)


def _clustered_se_of_mean(values: np.ndarray, groups: np.ndarray) -> float:
    """Return the standard error of a mean over independent groups, or NaN for one group."""
    n_groups = np.unique(groups).size
    if n_groups < 2:
        return math.nan
    residual_sums = np.bincount(groups, weights=values - values.mean())
    variance_of_sum = residual_sums @ residual_sums * n_groups / (n_groups - 1)
    return math.sqrt(variance_of_sum) / values.size


@entry_point
def parameter_stability(
    data: Data,
    thresholds: Numbers | None = None,
    *,
    k: int = 1,
    clustering: str = "kgaps",
    alpha: float = 0.05,
    tail: str = "upper",
) -> ThresholdCurve:
    """Estimate the shape and the modified scale of the GPD at each threshold.

    Parameters
    ----------
    data : array_like, Series or DataFrame
        A series, or a table whose columns are independent stretches of one. NaN marks a gap.
    thresholds : array_like, optional
        The thresholds, in the units and sign of the data. By default they run from the 0.8
        quantile to the thirtieth most extreme value.
    k : int, default 1
        The run length, as in `PeaksOverThreshold`.
    clustering : str, default "kgaps"
        How the fits allow for clusters, as in `PeaksOverThreshold`.
    alpha : float, default 0.05
        The confidence level of the pointwise intervals is ``1 - alpha``.
    tail : {"upper", "lower"}, default "upper"
        Whether large or small values are extreme.

    Returns
    -------
    ThresholdCurve
        It has ``table`` and ``plot()``, with the quantities "shape" and "modified scale". They are
        NaN at a threshold where the GPD cannot be fitted.

    Raises
    ------
    FitError
        If the GPD can be fitted at no threshold, or fewer than two values exceed one of them.

    See Also
    --------
    mean_excess : Check the threshold without fitting a model.

    Notes
    -----
    Above a threshold at which the GPD holds, neither the shape xi nor the modified scale
    sigma - xi u depends on the threshold u [1]_.

    References
    ----------
    .. [1] Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.
       Section 4.3.4.

    Examples
    --------
    >>> import evworkbench as ev
    >>> curve = ev.parameter_stability(ev.datasets.rain(), [20, 30])
    >>> curve.table.loc["shape", "estimate"].round(2).tolist()
    [0.13, 0.18]
    """
    record = Record.of(data, tail)
    listed = _thresholds(record, thresholds, _MIN_EXCEEDANCES_FOR_GPD)
    shape_rows = []
    scale_rows = []
    errors = []
    irregular_shapes = []
    for threshold in listed:
        exceedances = record.exceedances(threshold)
        shape_row = _Row("shape", threshold, exceedances.count)
        scale_row = _Row("modified scale", threshold, exceedances.count)
        try:
            gpd = PeaksOverThreshold(record, threshold, k, clustering=clustering).fit().gpd
        except FitError as error:
            errors.append(error)
        else:
            _, shape = gpd.params
            if np.isfinite(gpd.cov_params()).all():
                shape_row = _with_estimate(shape_row, gpd, weights=[0, 1])
                scale_row = _with_estimate(scale_row, gpd, weights=[1, -exceedances.level])
            else:
                irregular_shapes.append(shape)
        shape_rows.append(shape_row)
        scale_rows.append(scale_row)

    if len(errors) == len(listed):
        raise errors[0]
    warnings = _irregular_fits_warnings(irregular_shapes, n_thresholds=len(listed))
    return ThresholdCurve(_table(shape_rows + scale_rows, alpha), alpha, warnings)


def _with_estimate(row: _Row, gpd: LikelihoodResults, weights: list[float]) -> _Row:
    """Fill a row with a linear combination of the scale and the shape, and its standard error."""
    variance = weights @ gpd.cov_params() @ weights
    return row._replace(estimate=gpd.params @ weights, se=np.sqrt(variance))


def _irregular_fits_warnings(shapes: list[float], n_thresholds: int) -> tuple[Diagnostic, ...]:
    """Warn if most fits have no standard errors, given the shapes of those fits."""
    if len(shapes) <= n_thresholds / 2:
        return ()
    text = (
        f"At {len(shapes)} of {n_thresholds} thresholds the likelihood has no regular maximum (the "
        f"shape runs to {np.median(shapes):.2g}), so the table has NaN there. The tail ends "
        "abruptly, as at a physical limit, or its values are tied. Use mean_excess, and fit with "
        "method='lmoments'."
    )
    return (Diagnostic("irregular_at_most_thresholds", text, irregular=len(shapes)),)


def _thresholds(record: Record, given: Numbers | None, min_exceedances: int) -> list[float]:
    """Return the given or the default thresholds in increasing order, without repeats."""
    if given is not None:
        return sorted(set(_checks.numbers("threshold", given)))
    levels = _default_levels(record, min_exceedances)
    return sorted(set(record.transform.model_to_parameter(levels).tolist()))


def _default_levels(record: Record, min_exceedances: int) -> np.ndarray:
    """Return equally spaced thresholds on the model scale."""
    values = record.sorted_values
    least_extreme_needed = values[-min(min_exceedances, record.n)]
    # The greatest value strictly below that one, so that its ties are exceedances too.
    highest = values[max(np.searchsorted(values, least_extreme_needed) - 1, 0)]
    # A list of events holds only extremes.
    lowest = min(np.quantile(values, 0 if record.events else _LOWEST_QUANTILE), highest)
    levels = np.linspace(lowest, highest, _N_THRESHOLDS)

    step = rounding_step(values[values >= lowest])
    if step <= (highest - lowest) / _MAX_ROUNDING_STEPS:
        return levels
    # Move each level to the nearest point halfway between two rounded values. Otherwise the curve
    # would have a saw-tooth pattern. The small constant makes exact halves round up consistently.
    first_midpoint = values[np.searchsorted(values, lowest, side="right") - 1] + step / 2
    n_steps = np.floor((levels - first_midpoint) / step + 0.5 + 1e-9)
    next_value = values[values > highest].min(initial=np.inf)
    last_midpoint = highest + (next_value - highest) / 2
    return np.minimum(first_midpoint + step * n_steps, last_midpoint)


def _table(rows: list[_Row], alpha: float) -> pd.DataFrame:
    """Build `ThresholdCurve.table`, with Wald intervals."""
    table = pd.DataFrame(rows).set_index(["quantity", "threshold"])
    half_width = math.sqrt(cutoff(alpha)) * table["se"]
    return table.assign(lower=table["estimate"] - half_width, upper=table["estimate"] + half_width)
