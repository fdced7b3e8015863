"""A test for a trend, which warns when a stationary model is fitted to a changing record.

The record is reduced to a few annual statistics, so that seasons and clusters do not matter. Each
is regressed on time, with AR(1) errors to allow for dependence between years.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from evworkbench.messages import Diagnostic
from evworkbench.record.groups import Groups
from evworkbench.record.order import quantiles

_MIN_YEARS = 8
# The number of equal parts that stand in for years if these are unknown or too few.
_N_PARTS = 20
# A year is tested if it has at least this fraction of the median year's number of values.
_MIN_COVERAGE = 0.8
# With fewer values in a year, its mean and its exceedance rate add little to its maximum.
_MIN_VALUES_PER_YEAR = 4

# The lag-one autocorrelations of the annual statistics that the test averages over, as a column.
_AUTOCORRELATIONS = np.linspace(0, 0.9, 10)[:, None]
_INDEPENDENT = _AUTOCORRELATIONS[:1]

# The significance level of each statistic. They sum to 4%, which bounds the false alarm rate.
_ALPHA_MAXIMA = 0.005
_ALPHA_EXCEEDANCE_RATE = 0.01
_ALPHA_MEAN = 0.025


class Trend(NamedTuple):
    """A significant trend.

    Attributes
    ----------
    statistic : str
        The annual statistic that shows it, in words.
    worsening : bool
        Whether the record becomes more extreme with time.
    pvalue : float
        The two-sided p-value of the slope.
    """

    statistic: str
    worsening: bool
    pvalue: float

    @property
    def description(self) -> str:
        """A sentence that states the trend."""
        direction = "more" if self.worsening else "less"
        return (
            f"The record grows {direction} severe with time, by {self.statistic} "
            f"(p = {self.pvalue:.1g})."
        )

    @property
    def warning(self) -> Diagnostic:
        """The warning for a stationary fit."""
        text = (
            f"{self.description} This stationary fit describes its average, not the present. Fit "
            "the trend: loc='~ time' in a model, or covariate='time' (--covariate time) in an "
            "analysis."
        )
        return Diagnostic("trend", text, pvalue=self.pvalue, worsening=self.worsening)


def find_trends(
    values: np.ndarray,
    row_quantiles: Callable[[list[float]], np.ndarray],
    years: np.ndarray | None,
    months: np.ndarray | None,
) -> list[Trend | None]:
    """Test each row of ``values`` for a trend, and return None where there is none.

    Three annual statistics are tested, and the first that is significant is reported: the rank of
    the maximum, the rate of exceedance of the 0.95 quantile, and the mean of the values winsorised
    at 1% and 99%.

    ``row_quantiles`` returns, for each probability, a column with that quantile of each row.
    ``years`` and ``months`` (0 to 11) are those of each column, or None if they are not known.
    """
    n = values.shape[1]
    too_few_years = years is not None and np.ptp(years) + 1 < _MIN_YEARS
    if years is None or too_few_years:
        years = np.arange(n) * min(_N_PARTS, n) // n
    table = _MonthlyTable(years, months)
    maxima = table.annual_maxima(values)
    # In parts that are shorter than a year, the seasonal cycle would look like a trend in the mean.
    if too_few_years or table.values_per_year.max() < _MIN_VALUES_PER_YEAR:
        return trends_of_maxima(maxima, table.tested_years)

    lower_clip, threshold, upper_clip = row_quantiles([0.01, 0.95, 0.99])
    rates = table.annual_anomalies(values > threshold)
    means = table.annual_anomalies(values.clip(lower_clip, upper_clip))
    time = table.tested_years
    in_maxima = trends_of_maxima(maxima, time, _AUTOCORRELATIONS)
    in_rates = _significant("how often its values are extreme", rates, time, _ALPHA_EXCEEDANCE_RATE)
    in_means = _significant("the mean of its values", means, time, _ALPHA_MEAN)
    return [
        in_maximum or in_rate or in_mean
        for in_maximum, in_rate, in_mean in zip(in_maxima, in_rates, in_means, strict=True)
    ]


def trends_of_maxima(
    maxima: np.ndarray, time: np.ndarray, autocorrelations: np.ndarray = _INDEPENDENT
) -> list[Trend | None]:
    """Test the ranks of each row of maxima for a trend. By default they are independent."""
    midranks = np.empty(maxima.shape)
    for i, (row, sorted_row) in enumerate(zip(maxima, np.sort(maxima), strict=True)):
        midranks[i] = (sorted_row.searchsorted(row) + sorted_row.searchsorted(row, "right")) / 2
    return _significant(
        "the ranks of its extremes", midranks, time, _ALPHA_MAXIMA, autocorrelations
    )


class _MonthlyTable:
    """The columns of a matrix grouped by year and month, from which annual statistics are taken."""

    def __init__(self, years: np.ndarray, months: np.ndarray | None) -> None:
        years = years - years.min()
        cells = 12 * years if months is None else 12 * years + months
        self._groups = Groups(cells, n_groups=12 * (years.max() + 1))
        self._counts = self._groups.counts.reshape(-1, 12)
        self.values_per_year = self._counts.sum(axis=1)
        self.tested_years = _years_to_test(self.values_per_year)

    def annual_maxima(self, rows: np.ndarray) -> np.ndarray:
        """Return the maximum of each row in each tested year."""
        monthly = self._groups.maxima(rows).reshape(-1, *self._counts.shape)
        return monthly.max(axis=2)[:, self.tested_years]

    def annual_anomalies(self, rows: np.ndarray) -> np.ndarray:
        """Return the deseasonalised mean of each row in each tested year.

        Without removing the mean of each calendar month, a year that lacks a month would stand out.
        """
        sums = self._groups.sums(rows).reshape(-1, *self._counts.shape)
        climatology = sums.sum(axis=1, keepdims=True) / self._counts.sum(axis=0).clip(1)
        annual_sums = (sums - self._counts * climatology).sum(axis=2)
        return annual_sums[:, self.tested_years] / self.values_per_year[self.tested_years]


def _years_to_test(values_per_year: np.ndarray) -> np.ndarray:
    """Return the indices of the years that are observed well enough to be tested."""
    median_count = quantiles(values_per_year[values_per_year > 0], 0.5)
    is_complete = values_per_year >= _MIN_COVERAGE * median_count
    if values_per_year.max() == 1:
        # An isolated annual maximum is a historical flood, recorded because it was large. The
        # systematic record is taken to be the runs of at least three consecutive years.
        window = np.ones(3)
        is_inside_run = np.convolve(is_complete, window, "same") == 3
        is_systematic = np.convolve(is_inside_run, window, "same") > 0
        if is_systematic.sum() >= _MIN_YEARS:
            return np.flatnonzero(is_systematic)
    return np.flatnonzero(is_complete)


def _significant(
    statistic: str,
    rows: np.ndarray,
    time: np.ndarray,
    alpha: float,
    autocorrelations: np.ndarray = _AUTOCORRELATIONS,
) -> list[Trend | None]:
    """Return the trend of each row of annual statistics whose p-value is below alpha."""
    trends: list[Trend | None] = [None] * len(rows)
    if time.size < _MIN_YEARS:
        return trends
    slopes, pvalues = _slope_test(rows, time, autocorrelations)
    for i in np.flatnonzero(pvalues < alpha):
        trends[i] = Trend(statistic, bool(slopes[i] > 0), float(pvalues[i]))
    return trends


def _slope_test(
    rows: np.ndarray, time: np.ndarray, rho: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the slope of each row, in units of the row's range, and its two-sided p-value.

    ``rho`` is a column of the lag-one autocorrelations to try, and n is the number of years.

    The model is y = a + b t + e, with AR(1) errors of autocorrelation rho. For each rho, the slope
    has the t-test of generalised least squares. A few dozen years determine rho too poorly to plug
    in an estimate, which would reject far too often. So the slopes and p-values are averaged over
    rho, with weights proportional to the prior 1 - rho times the restricted likelihood::

        sqrt((1 - rho^2) / det(X'X)) * RSS^(-(n - 2) / 2)

    where X is the whitened design matrix and RSS the residual sum of squares.
    """
    df = time.size - 2
    spread = np.ptp(rows, axis=1, keepdims=True)
    scaled = rows / np.where(spread > 0, spread, np.inf)

    # The axes are row, rho and year. Projecting out the intercept leaves a regression on t alone.
    intercept = _prais_winsten(np.ones(time.size), rho)
    t = _project_out(_prais_winsten(time, rho), intercept)
    y = _project_out(_prais_winsten(scaled[:, None], rho), intercept)
    s_tt = np.vecdot(t, t)
    s_ty = np.vecdot(t, y)
    slopes = s_ty / s_tt
    rss = np.maximum(np.vecdot(y, y) - slopes * s_ty, 1e-12)  # a perfect fit has a finite log
    t_statistics = slopes * np.sqrt(s_tt * df / rss)
    pvalues = 2 * special.stdtr(df, -np.abs(t_statistics))

    rho = rho[:, 0]
    determinant = np.vecdot(intercept, intercept) * s_tt
    restricted_loglike = (np.log((1 - rho**2) / determinant) - df * np.log(rss)) / 2
    weights = special.softmax(restricted_loglike + np.log1p(-rho), axis=-1)
    return np.vecdot(weights, slopes), np.vecdot(weights, pvalues)


def _prais_winsten(x: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """Apply the transformation that whitens AR(1) errors, along the last axis, for each rho."""
    first = np.sqrt(1 - rho**2) * x[..., :1]
    rest = x[..., 1:] - rho * x[..., :-1]
    return np.concatenate((first, rest), axis=-1)


def _project_out(x: np.ndarray, regressor: np.ndarray) -> np.ndarray:
    """Return the residuals of x regressed on one variable, along the last axis."""
    product = np.vecdot(regressor, x)[..., None]
    return x - regressor * product / np.vecdot(regressor, regressor)[..., None]
