"""Whether a run of years lies at another level than the rest, as after a change of datum.

The record is reduced to deseasonalised means of bins, which are months if it is short enough. The
model for these is a straight line plus a shift over one run of bins (an "epidemic" change point):

    mean[t] = a + b t + shift * (start <= t < stop) + noise.

Every run is tried by least squares, and the best one is tested.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from evworkbench.checks.base import NOT_APPLICABLE, Outcome, RecordCase, Suspect
from evworkbench.checks.outliers import largest_peaks
from evworkbench.messages import Diagnostic
from evworkbench.record import Record
from evworkbench.record.order import quantiles
from evworkbench.record.stack import Stack

_ALPHA = 1e-4
_MIN_YEARS = 8
_MAX_BINS = 240  # the search takes time in proportion to the square of their number
_MIN_RUN_OF_ANNUAL_BINS = 3
_MAX_VOLATILE_YEARS = 4
_MAX_VALUES_SORTED = 50_000  # the limits for winsorising need not be exact

_ADVICE = (
    "Nothing was dropped, since the change may be real. Check for a new datum, gauge or unit, "
    "and correct that part or set it to NaN."
)


class BestRun(NamedTuple):
    """The run of bins whose shift fits best, as a mask, with its t statistic and p-value."""

    inside: np.ndarray
    statistic: float
    pvalue: float


def check(cases: list[RecordCase]) -> list[Outcome]:
    """Test records with the same times for a shift in level."""
    first = cases[0]
    # Historic floods are larger than those of the gauged years, and that is no change in level.
    if first.history is not None or first.record.events or first.years < _MIN_YEARS:
        return [NOT_APPLICABLE] * len(cases)
    bins = _Bins.of(first)
    if bins.numbers.size < _MIN_YEARS * bins.per_year:
        return [NOT_APPLICABLE] * len(cases)

    stack = Stack.of(*(case.record for case in cases))
    if first.per_year <= 1:
        values = _clipped_to_fences(stack)
    else:
        values = _detrended_and_winsorised(stack, bins.time)
    runs = best_runs(bins.deseasonalised_means(values), bins.numbers, bins.per_year)
    return [_outcome(case, bins, run) for case, run in zip(cases, runs, strict=True)]


def best_runs(means: np.ndarray, time: np.ndarray, bins_per_year: int) -> list[BestRun]:
    """Find and test the best run in each row of `means`, whose columns are at the times `time`.

    Let r be the residuals from the line, and d the indicator of a run with its projection on the
    line removed. The shift is estimated by sum(r[run]) / |d|^2, and it lowers the residual sum of
    squares by sum(r[run])^2 / |d|^2 (the Frisch-Waugh-Lovell theorem).

    The p-value is that of Student's t, with a Bonferroni factor of years^2 for the search.
    """
    n_bins = time.size
    n_years = n_bins // bins_per_year
    degrees_of_freedom = n_years - 3  # The intercept, the slope and the shift are fitted.
    shortest = _MIN_RUN_OF_ANNUAL_BINS if bins_per_year == 1 else bins_per_year
    basis, inverse_norms = _run_design(tuple(time.tolist()), shortest)

    def without_line(series: np.ndarray) -> np.ndarray:
        return series - series @ basis @ basis.T

    runs = []
    reduction = np.empty(inverse_norms.shape)  # reused, since allocating it costs as much again
    for row in means:
        residuals = without_line(row)
        sums = np.append(0, residuals.cumsum())
        np.subtract(sums, sums[:, None], out=reduction)  # rows are starts, and columns are stops
        reduction *= reduction
        reduction *= inverse_norms
        start, stop = divmod(int(reduction.argmax()), n_bins + 1)

        inside = np.zeros(n_bins, dtype=bool)
        inside[start:stop] = True
        inverse_norm = inverse_norms[start, stop]
        sum_inside = sums[stop] - sums[start]
        shift = sum_inside * inverse_norm
        residuals -= shift * without_line(inside)

        # The long-run variance comes from annual means, so that it includes slow weather.
        annual = residuals[: n_years * bins_per_year].reshape(n_years, -1).mean(axis=1)
        long_run_variance = bins_per_year * (annual @ annual) / degrees_of_freedom
        variance = max(long_run_variance, residuals @ residuals / n_bins, 1e-300)
        # This is |shift| / its standard error, in a form that is 0 where no run fits any better.
        statistic = abs(sum_inside) * math.sqrt(inverse_norm) / math.sqrt(variance)
        pvalue = special.stdtr(degrees_of_freedom, -statistic) * n_years**2
        runs.append(BestRun(inside, float(statistic), min(float(pvalue), 1.0)))
    return runs


@lru_cache(maxsize=4)  # the cells of a grid share their times
def _run_design(times: tuple[int, ...], shortest: int) -> tuple[np.ndarray, np.ndarray]:
    """Return an orthonormal basis of straight lines, and 1 / |d|^2 by start and stop of the run.

    The latter is 0 for a run that is shorter than `shortest`, or leaves fewer bins than that.
    """
    n_bins = len(times)
    centred_time = np.array(times) - np.mean(times)
    basis = np.linalg.qr(np.column_stack((np.ones(n_bins), centred_time))).Q

    def sums_over_runs(terms: np.ndarray) -> np.ndarray:
        sums = np.append(0, terms.cumsum())
        return sums - sums[:, None]

    length = sums_over_runs(np.ones(n_bins))
    squared_norms = length - sums_over_runs(basis[:, 0]) ** 2 - sums_over_runs(basis[:, 1]) ** 2
    allowed = (length >= shortest) & (length <= n_bins - shortest)
    return basis, 1 / np.where(allowed, squared_norms, np.inf)


@dataclass(frozen=True, eq=False)
class _Bins:
    """A partition of a record's times into bins, of which only the well-filled ones are tested.

    Attributes
    ----------
    time : ndarray
        The time of each value, in years from the start.
    per_year : int
        The number of bins in a year.
    starts, counts : ndarray
        The position of each bin's first value, and its number of values.
    tested : ndarray of bool
        Whether each bin has at least half the median number of values.
    numbers : ndarray
        The number of each tested bin, counting empty bins too.
    seasons : ndarray of bool
        A row for each time of year, which marks its tested bins.
    """

    time: np.ndarray
    per_year: int
    starts: np.ndarray
    counts: np.ndarray
    tested: np.ndarray
    numbers: np.ndarray
    seasons: np.ndarray

    @staticmethod
    def of(case: RecordCase) -> "_Bins":
        time = _time_in_years(case.record, case.per_year)
        per_year = int(np.clip(min(case.per_year, _MAX_BINS / case.years), 1, 12))
        years_per_bin = math.ceil(case.years / _MAX_BINS)  # 1 unless the record is very long
        bin_of_value = (time * per_year / years_per_bin + 1e-9).astype(int)
        starts = np.flatnonzero(np.diff(bin_of_value, prepend=-1))
        counts = np.diff(starts, append=time.size)
        tested = counts >= np.median(counts) / 2
        numbers = bin_of_value[starts[tested]]
        time_of_year = numbers % per_year
        seasons = time_of_year == np.unique(time_of_year)[:, None]
        return _Bins(time, per_year, starts, counts, tested, numbers, seasons)

    def deseasonalised_means(self, values: np.ndarray) -> np.ndarray:
        """Return the mean of each tested bin, less the average for its time of year."""
        return self._deseasonalised(np.add.reduceat(values, self.starts, axis=-1) / self.counts)

    def deseasonalised_maxima(self, values: np.ndarray) -> np.ndarray:
        """Return the maximum of each tested bin, less the average for its time of year."""
        return self._deseasonalised(np.maximum.reduceat(values, self.starts, axis=-1))

    def mask_of_values(self, inside: np.ndarray) -> np.ndarray:
        """Expand a mask of the tested bins. An untested bin goes with the tested one before it."""
        latest_tested = np.maximum(np.cumsum(self.tested) - 1, 0)
        return np.repeat(inside[latest_tested], self.counts)

    def _deseasonalised(self, by_bin: np.ndarray) -> np.ndarray:
        tested = by_bin[..., self.tested]
        seasonal_means = tested @ self.seasons.T / self.seasons.sum(axis=1)
        return tested - seasonal_means @ self.seasons


def _time_in_years(record: Record, per_year: float) -> np.ndarray:
    """Return the time of each value. Each season or column begins in a year of its own."""
    stretch = record.stretch  # the season or column of each value
    steps_into_stretch = record.slots - record.spans[stretch, 0]
    time = steps_into_stretch / per_year
    if len(record.spans) > 1:
        # A stretch that is a few days over a whole number of years does not start another.
        years_in_stretch = np.ceil(np.diff(record.spans) / per_year - 0.05)
        time += np.append(0, np.cumsum(years_in_stretch))[stretch]
    return time


def _clipped_to_fences(stack: Stack) -> np.ndarray:
    """Clip annual values to Tukey's fences, so that one great flood is not taken for a shift."""
    lower_quartile, upper_quartile = stack.quantiles([0.25, 0.75])
    margin = 1.5 * (upper_quartile - lower_quartile)
    return np.clip(stack.values, lower_quartile - margin, upper_quartile + margin)


def _detrended_and_winsorised(stack: Stack, time: np.ndarray) -> np.ndarray:
    """Clip each record to its quantiles 0.25 and 0.99, after removing its linear trend.

    The upper limit keeps one great storm from making a shift, and the high lower limit lets a
    change of scale move the mean too. Clipping would bend a trend, so that is removed first.
    """
    (upper_limits,) = stack.quantiles([0.99])
    centred_time = time - time.mean()
    slopes = np.minimum(stack.values, upper_limits) @ centred_time / (centred_time @ centred_time)
    detrended = np.multiply.outer(-slopes, centred_time)
    detrended += stack.values
    stride = 1 + time.size // _MAX_VALUES_SORTED
    limits = quantiles(detrended[:, ::stride], [0.25, 0.99])
    return detrended.clip(limits[:, :1], limits[:, 1:], out=detrended)


def _outcome(case: RecordCase, bins: _Bins, run: BestRun) -> Outcome:
    """Warn of a significant shift, if it is also large enough to matter for the extremes."""
    passed = Outcome(run.statistic, run.pvalue)
    if not run.pvalue < _ALPHA:
        return passed
    values = case.record.values
    # The shorter of the run and the rest is the part under suspicion.
    inside = run.inside if run.inside.mean() <= 0.5 else ~run.inside
    mask = bins.mask_of_values(inside)
    maxima = bins.deseasonalised_maxima(values)
    shift = np.median(maxima[inside]) - np.median(maxima[~inside])

    # A few years with larger extremes about the same centre are volatility, as in a market crisis.
    shift_of_centre = np.median(values[mask]) - np.median(values[~mask])
    is_brief = inside.sum() < _MAX_VOLATILE_YEARS * bins.per_year
    if is_brief and abs(shift_of_centre) < abs(shift) / 4:
        return passed

    peaks = largest_peaks(case.record, case.per_year)
    if peaks.size < 2:
        return passed
    spread_of_peaks = np.std(peaks[peaks.size // 10 :])  # without the largest tenth, for robustness
    if abs(shift) < spread_of_peaks / 2:
        return passed

    warning = _warning(
        case.record, mask, float(case.record.transform.model_to_parameter(shift)), run.pvalue
    )
    return Outcome(run.statistic, run.pvalue, warning, suspect=Suspect(mask, _ADVICE))


def _warning(record: Record, mask: np.ndarray, shift: float, pvalue: float) -> Diagnostic:
    """Name the dates and the size of the shift, which is in the data's units."""
    label_length = None if record.stamps is None else len("YYYY-MM-DD")
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    spans = [
        f"{record.label(start)[:label_length]} to {record.label(stop - 1)[:label_length]}"
        for start, stop in edges.reshape(-1, 2)
    ]
    direction = "higher" if shift > 0 else "lower"
    text = (
        f"There is a change point: from about {' and '.join(spans)}, values are {abs(shift):.2g} "
        f"{direction} than in the rest of the record."
    )
    return Diagnostic("change_point", text, shift=shift, pvalue=pvalue)
