"""The removal of a seasonal cycle, which would otherwise make each summer count as one cluster."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import fft, interpolate, ndimage, special

from evworkbench.record import Record
from evworkbench.record.groups import Groups
from evworkbench.record.order import quantiles
from evworkbench.record.stack import Stack
from evworkbench.record.stamps import DAY, Stamps

# The monthly exceedance rates are tested at two quantiles, since a short record shows its season
# best at the lower one.
_HIGH_QUANTILE = 0.75
_EXTREME_QUANTILE = 0.95
_TEST_LEVEL = 0.005
_MIN_VALUES_IN_MONTH = 24
# Counts that happen to vary little from year to year must not make the test significant.
_MIN_DISPERSION = 0.5
# A season is ignored if the monthly rates have a smaller squared coefficient of variation.
_MIN_SQUARED_CV = 0.05
# A month is kept if it has this fraction of the highest monthly rate, or is among the top four.
_MIN_RELATIVE_RATE = 1 / 3
_MIN_MONTHS = 4
# The anomalies are measured from this quantile of each time of year.
_BASELINE_QUANTILE = 0.9

# By chance, a periodogram seldom reaches 25 times the median of its neighbouring frequencies.
_MIN_PEAK_RATIO = 35
_NEIGHBOURING_FREQUENCIES = 31
_MAX_BINS = 2**16  # A longer series is binned before its Fourier transform.


@dataclass(frozen=True, eq=False)
class PreparedSeries:
    """The series whose clusters are measured, with its gaps closed.

    Attributes
    ----------
    values : ndarray
        The values of the record or, if a season was removed, their anomalies in the months kept.
    raw : ndarray
        The values of the record at the same times.
    steps : ndarray or None
        The number of time steps from each value to the next, which is infinite between stretches.
        It is None if there are no gaps.
    months : tuple of int
        The months that were kept, from 0 for January. It is empty if no season was removed.
    """

    values: np.ndarray
    raw: np.ndarray
    steps: np.ndarray | None
    months: tuple[int, ...] = ()

    @staticmethod
    def as_recorded(record: Record) -> "PreparedSeries":
        """Prepare a record without looking for a season."""
        steps = _steps(record, slice(None)) if record.has_gaps else None
        return PreparedSeries(record.values, record.values, steps)


def deseasonalised(stack: Stack) -> Iterator[PreparedSeries]:
    """Prepare each record of a stack, removing its season if the dates show that it has one."""
    stamps = stack.record.stamps
    if stamps is None:
        yield from map(PreparedSeries.as_recorded, stack.records)
        return

    annual_cycle = None  # It is built when the first record needs it.
    for record, months in zip(stack.records, _months_in_season(stack, stamps), strict=True):
        if not months:
            yield PreparedSeries.as_recorded(record)
            continue
        annual_cycle = annual_cycle or _AnnualCycle(stamps)
        in_season = np.array([month in months for month in range(12)])
        kept = np.flatnonzero(in_season[stamps.month])
        anomalies = annual_cycle.anomalies(record.values)
        yield PreparedSeries(anomalies[kept], record.values[kept], _steps(record, kept), months)


def cycle_length(record: Record, shortest: int) -> float | None:
    """Return the period, in time steps, of a clear cycle in the high values, or None.

    This serves records without dates. Periods below ``shortest`` are not searched.
    """
    bin_width = 1 + int(record.slots[-1]) // _MAX_BINS
    is_high = record.values > quantiles(record.values[::bin_width], _HIGH_QUANTILE)
    binned = np.bincount(record.slots // bin_width, weights=is_high - is_high.mean())
    n_bins = fft.next_fast_len(binned.size, real=True)
    duration = n_bins * bin_width

    # Entry i of the periodogram is for i + 1 cycles in that duration.
    periodogram = np.abs(fft.rfft(binned, n_bins)[1 : duration // shortest + 1]) ** 2
    background = ndimage.median_filter(periodogram, _NEIGHBOURING_FREQUENCIES, mode="mirror")
    is_peak = periodogram > _MIN_PEAK_RATIO * background
    is_peak[:2] = False  # One or two cycles could as well be a trend.
    if not is_peak.any():
        return None
    n_cycles = 1 + int(np.argmax(np.where(is_peak, periodogram, 0)))
    return duration / n_cycles


def _steps(record: Record, kept: np.ndarray | slice) -> np.ndarray | None:
    """Return `PreparedSeries.steps` for the values of a record at the positions ``kept``.

    A stretch is an independent part of the record, such as a column, and ``slots`` are the times of
    the values, counted in time steps.
    """
    new_stretch = np.diff(record.stretch[kept]) != 0
    steps = np.where(new_stretch, np.inf, np.diff(record.slots[kept]))
    has_gaps = steps.max() > 1
    return steps if has_gaps else None


class _MonthlyCounts(NamedTuple):
    """The number of exceedances by record, year and month, and of values by year and month."""

    exceedances: np.ndarray
    values: np.ndarray

    def rates(self) -> np.ndarray:
        """Return the exceedance rate by record and month."""
        return self.exceedances.sum(axis=1) / self.values.sum(axis=0)

    def squared_cv(self) -> np.ndarray:
        """Return, for each record, the squared coefficient of variation of the monthly rates."""
        fraction_of_values = self.values.sum(axis=0) / self.values.sum()
        by_month = self.exceedances.sum(axis=1)
        fraction_of_exceedances = by_month / by_month.sum(axis=1, keepdims=True)
        return (fraction_of_exceedances / fraction_of_values - 1) ** 2 @ fraction_of_values

    def pvalue(self) -> np.ndarray:
        """Test, for each record, whether all months have the same rate.

        It is the F test of a quasi-Poisson model. Pearson's statistic between the months is
        compared with that between the years of each month, which clustering inflates as much.
        """
        n_months = self.values.shape[1]
        by_month = self.exceedances.sum(axis=1, keepdims=True)
        expected = self.values * by_month / self.values.sum(axis=0)
        is_used = expected > 0
        n_cells = is_used.sum(axis=(1, 2))
        n_rates = is_used.any(axis=1).sum(axis=1)
        df = n_cells - n_rates
        pearson_terms = (self.exceedances - expected) ** 2 / expected
        dispersion = np.sum(pearson_terms, axis=(1, 2), where=is_used) / df

        between_months = self.exceedances.sum(axis=(1, 2)) * self.squared_cv() / (n_months - 1)
        statistic = between_months / np.maximum(dispersion, _MIN_DISPERSION)
        return np.where(df < 2, 1, special.fdtrc(n_months - 1, df, statistic))


@np.errstate(divide="ignore", invalid="ignore")
def _months_in_season(stack: Stack, stamps: Stamps) -> list[tuple[int, ...]]:
    """Return, for each record, the months that contain its extremes, or () if it has no season."""
    # ``stamps.months`` counts months across years, unlike ``stamps.month``, which is from 0 to 11.
    first_january = stamps.months.min() // 12 * 12
    month_index = stamps.months - first_january
    n_years = month_index.max() // 12 + 1
    groups = Groups(month_index, n_years * 12)
    n_values = groups.counts.reshape(n_years, 12)
    months = np.flatnonzero(n_values.sum(axis=0) >= _MIN_VALUES_IN_MONTH)
    if months.size < 2:
        return [()] * len(stack.records)

    def counts_above(levels: np.ndarray) -> _MonthlyCounts:
        n_exceedances = groups.sums(stack.values > levels).reshape(-1, n_years, 12)
        return _MonthlyCounts(n_exceedances[:, :, months], n_values[:, months])

    high_levels, extreme_levels = stack.quantiles([_HIGH_QUANTILE, _EXTREME_QUANTILE])
    high = counts_above(high_levels)
    extreme = counts_above(extreme_levels)
    significant = np.minimum(high.pvalue(), extreme.pvalue()) <= _TEST_LEVEL
    seasonal = significant & (extreme.squared_cv() >= _MIN_SQUARED_CV)

    # The mask ``kept`` has a row for each record, and a column for each of ``months``.
    rates = extreme.rates()
    kept = rates >= _MIN_RELATIVE_RATE * rates.max(axis=1, keepdims=True)
    top_months = np.argsort(high.rates())[:, -_MIN_MONTHS:]
    np.put_along_axis(kept, top_months, True, axis=1)
    kept[~seasonal] = False
    return [tuple(months[row].tolist()) for row in kept]


class _AnnualCycle:
    """Smooth functions of the time of year, for all records with the same dates."""

    def __init__(self, stamps: Stamps) -> None:
        year = stamps.year_days * DAY
        # The phase is the fraction of the year that has passed, from 0 to 1.
        phase = (stamps.seconds - year * np.floor(stamps.seconds / year)) / year
        # A spline is evaluated only at the distinct phases, which are few in a long record.
        self._phase_index, self._phases = pd.factorize(phase)

        observed_months = np.flatnonzero(np.bincount(stamps.month))
        self._rows_by_month = [np.flatnonzero(stamps.month == month) for month in observed_months]
        # The knot of a month is the circular mean of its phases.
        directions = np.exp(2j * np.pi * self._phases)[self._phase_index]
        resultants = [directions[rows].sum() for rows in self._rows_by_month]
        self._knots = np.angle(resultants) / (2 * np.pi) % 1
        self._bases: dict[bytes, np.ndarray] = {}

    def anomalies(self, values: np.ndarray) -> np.ndarray:
        """Return the excess over the seasonal upper decile, divided by the seasonal median excess.

        Ranks within each month would give every month a maximum of its own, and so raise theta.
        """
        is_minimum = values == values.min()
        excess = values
        # A steep cycle inflates the decile of a month, which the second pass corrects.
        for _ in range(2):
            deciles = [quantiles(excess[rows], _BASELINE_QUANTILE) for rows in self._rows_by_month]
            excess = excess - self._interpolate(np.array(deciles))

        log_scales = self._median_log_excess(np.where(is_minimum, 0, excess))
        if not np.isnan(log_scales).all():
            excess = excess / np.exp(self._interpolate(log_scales))
        # The smallest values of the record, such as dry days, remain tied.
        return np.where(is_minimum, -np.inf, excess)

    def _median_log_excess(self, excess: np.ndarray) -> np.ndarray:
        """Return the median logarithm of each month's positive excesses, or NaN if it has none."""
        medians = np.full(len(self._rows_by_month), np.nan)
        for month, rows in enumerate(self._rows_by_month):
            of_month = excess[rows]
            positive = of_month[of_month > 0]
            if positive.size:
                medians[month] = quantiles(np.log(positive), 0.5)
        return medians

    def _interpolate(self, by_month: np.ndarray) -> np.ndarray:
        """Evaluate at every date a periodic spline through the monthly values, skipping NaN."""
        known = np.flatnonzero(~np.isnan(by_month))
        months = known[self._knots[known].argsort()]
        # Working with differences from one month makes a constant cycle exactly constant.
        reference = by_month[months[0]]
        by_phase = reference + self._basis(months) @ (by_month[months] - reference)
        return by_phase[self._phase_index]

    def _basis(self, months: np.ndarray) -> np.ndarray:
        """Return the weight of each of these months in the spline, with a row for each phase."""
        key = months.tobytes()
        if key not in self._bases:
            # The first knot is repeated a year later, to close the cycle.
            knots = np.append(self._knots[months], self._knots[months[0]] + 1)
            identity = np.eye(months.size)
            unit_values = np.vstack((identity, identity[0]))
            spline = interpolate.CubicSpline(knots, unit_values, bc_type="periodic")
            self._bases[key] = spline(self._phases)
        return self._bases[key]
