"""The GEV of the annual maximum, fitted to the r largest events of each year."""

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.formulas import Table, by_block, covariate_table
from evworkbench.models.gev import GEVResults, trend_warnings
from evworkbench.models.tail_model import TailModel
from evworkbench.record import Data, Record
from evworkbench.record.blocks import Blocks, calendar_blocks, disjoint_blocks
from evworkbench.record.forms import labelled
from evworkbench.record.numbers import as_floats
from evworkbench.record.stamps import Stamps
from evworkbench.tails.estimate import TailFit
from evworkbench.tails.extremes import Extremes
from evworkbench.tails.form import TailForm
from evworkbench.tails.likelihood import TailLikelihood, sample_of
from evworkbench.thresholds.storms import Storms

_DEFAULT_R = 3
# A table with more columns than this, and than it has rows, is taken to be transposed.
_MAX_PLAUSIBLE_R = 30
# In so few rows, a column of events may rise in steps of one, as a column of years does.
_MAX_ROWS_COUNTING_BY_CHANCE = 5


class RLargestResults(GEVResults):
    """The results of fitting `RLargest`. The parameters are those of the annual maximum's GEV.

    The diagnostic plots show the annual maxima. `goodness_of_fit` tests the excesses of each year's
    events over the least of them, which is where too large an r shows.
    """

    _title = "The r largest of each year"
    _period_unit = "years"

    def _independent_extremes(self) -> Extremes:
        """Return the events above the least of their year, or for one a year the maxima."""
        likelihood = self.tail_fit.likelihood
        events = likelihood.rows.x
        is_least_of_year = likelihood.rows.exposure > 0
        if is_least_of_year.all():
            return likelihood.extremes(self.params)
        thresholds = events[is_least_of_year][likelihood.observation]
        excess_distributions = likelihood.row_distributions(self.params).beyond(thresholds)
        # An event that is tied with the least may have been the least, so it is left out too.
        return excess_distributions.take(events > thresholds)

    def _facts(self) -> dict[str, object]:
        facts = super()._facts()
        facts["r"] = self.model.r
        facts["Events"] = self.tail_fit.likelihood.rows.x.size
        if self.model.k is not None:
            facts["k"] = self.model.k
        return facts


class RLargest(TailModel[RLargestResults]):
    """The GEV of the annual maximum, fitted to the r largest separate events of each year.

    Parameters
    ----------
    data : array_like, DataFrame or Series
        A table with a row for each year, and NaN where a year has fewer events. It may also be a
        whole series, whose events are then extracted.
    r : int, optional
        The number of events a year. The default is all the columns of a table, or 3 for a series.
    k : int, optional
        For a series, an event is a value that no value within k steps exceeds. The default is a
        twentieth of the mean time between clusters.
    per_year : float, optional
        For a series without dates, the number of values a year.
    year_start : int, optional
        For a series, the month in which a year begins.
    min_coverage : float
        For a series, the least fraction of a year that must be observed, as for `BlockMaxima`.
    loc, scale, shape, proportional, covariates, tail : optional
        As for `GEV`.

    Attributes
    ----------
    table : DataFrame
        The events that are fitted, with a row for each year.

    Notes
    -----
    With the GEV G and t(x) = -log G(x), a year whose events are x_1 >= ... >= x_r has the
    log-likelihood::

        -t(x_r) + sum((1 + shape) log t(x_i) - log scale).

    The events must be separate storms. The r largest *values* of a series that clusters give a
    biased fit, however long the record.

    References
    ----------
    .. [1] Smith, R. L. (1986). Extreme value theory based on the r largest annual events. Journal
       of Hydrology 86, 27-43.

    Examples
    --------
    >>> import numpy as np
    >>> import evworkbench as ev
    >>> daily = np.random.default_rng(0).exponential(size=40 * 365)
    >>> model = ev.RLargest(daily, r=3, per_year=365)
    >>> model.table.shape
    (40, 3)
    >>> model.fit().param_names
    ['loc', 'scale', 'shape']
    """

    def __init__(
        self,
        data: Data,
        r: int | None = None,
        k: int | None = None,
        *,
        per_year: float | None = None,
        year_start: int | None = None,
        min_coverage: float = 0.5,
        loc: str | None = None,
        scale: str | None = None,
        shape: float | str | None = None,
        proportional: bool = False,
        covariates: Table | None = None,
        tail: str = "upper",
    ) -> None:
        if r is not None:
            r = _checks.whole("r", r)
        sign = _checks.sign(tail)
        self.k = None if k is None else _checks.whole("k", k, 0)
        data = labelled(data)

        # Either way, events has a row for each year in descending order, on the model scale.
        if k is None and per_year is None and _is_table_of_events(data):
            events = _largest_of_each_row(data, sign, r)
            maxima = sign * events[0].rename("value")
            record = Record.of(maxima, tail, timed=False)
            frame = covariate_table(maxima, record, covariates, loc, scale, shape)
            events = events.dropna(how="all")
            coverage = np.ones(record.n)
        else:
            series = Record.of(data, tail)
            years = _split_into_years(series, per_year, year_start, min_coverage)
            r = r or _DEFAULT_R
            if self.k is None:
                self.k = _default_run_length(series, years, r)
            events = _largest_storms(series, years, r, self.k)
            record = Record.undated(events[0].to_numpy(), sign, series.name)
            frame = by_block(covariate_table(data, series, covariates, loc, scale, shape), years)
            coverage = years.coverage

        self.r = events.shape[1]
        self.table = (sign * events).set_axis(range(1, self.r + 1), axis=1)
        form = TailForm.of(
            frame, len(events), loc, scale, shape, sign=sign, proportional=proportional
        )
        super().__init__(record, record.values, _likelihood(form, events.to_numpy(), coverage))

    def _results(self, tail_fit: TailFit) -> RLargestResults:
        return RLargestResults(self, tail_fit, trend_warnings(self.record, tail_fit))


def _likelihood(form: TailForm, events: np.ndarray, coverage: np.ndarray) -> TailLikelihood:
    """Build the likelihood. The exposure of a year belongs to the least of its events."""
    year, rank = np.nonzero(~np.isnan(events))
    is_least_of_year = np.append(np.diff(year) > 0, True)
    exposure = np.where(is_least_of_year, coverage[year], 0.0)
    rows = sample_of(form, events[year, rank], exposure, index=year)
    return TailLikelihood.of_rows(form, rows, year)


def _is_table_of_events(data: Data) -> bool:
    """Whether the data have a row for each year. With finer dates, the columns are series."""
    if isinstance(data, Record) or as_floats(data).ndim != 2:
        return False
    stamps = Stamps.of(data.index) if isinstance(data, pd.DataFrame) else None
    if stamps is None:
        return True
    n_years = np.ptp(stamps.years) + 1
    n_distinct_times = np.unique(stamps.years).size  # The times are in fractional years.
    return n_distinct_times < 2 * n_years


def _largest_of_each_row(data: Data, sign: int, r: int | None) -> pd.DataFrame:
    """Return the r most extreme values of each row in descending order, on the model scale."""
    values = as_floats(data)
    n_rows, n_columns = values.shape
    counts_years = np.all(np.diff(values, axis=0) == 1, axis=0)
    if n_rows > _MAX_ROWS_COUNTING_BY_CHANCE and counts_years.any():
        raise InputError(
            "One of the table's columns counts the years, and would be taken for events. Make it "
            "the index: table.set_index('year')."
        )
    if n_columns > max(n_rows, _MAX_PLAUSIBLE_R) or (r is not None and r > n_columns):
        wanted = "its few largest" if r is None else f"at least r={r}"
        raise InputError(
            f"The table has {n_rows} rows and {n_columns} columns. Give a row for each year, with "
            f"{wanted} events."
        )
    descending = -np.sort(-sign * values, axis=1)  # This order also puts NaN last.
    index = data.index if isinstance(data, pd.DataFrame) else None
    return pd.DataFrame(descending[:, :r], index)


def _split_into_years(
    record: Record, per_year: float | None, year_start: int | None, min_coverage: float
) -> Blocks:
    min_coverage = _checks.share("min_coverage", min_coverage)
    values_per_year = record.per_year(per_year)
    if values_per_year < 2:
        raise InputError("The series has one value a year. Give a table of events, or use GEV.")
    if year_start is not None:
        year_start = _checks.month("year_start", year_start)
    elif record.timeline is None:
        return disjoint_blocks(record, round(values_per_year), min_coverage)
    return calendar_blocks(record, "year", year_start, min_coverage)


def _default_run_length(record: Record, years: Blocks, r: int) -> int:
    """Measure the clusters above a threshold that about 3 r values a year exceed."""
    exceedance_probability = np.clip(3 * r / years.size, 0.01, 0.3)
    exceedances = record.exceedances(quantile=1 - exceedance_probability)
    return Storms.of(record, exceedances).default_run_length()


def _largest_storms(record: Record, years: Blocks, r: int, k: int) -> pd.DataFrame:
    """Return the r largest values of each year that no value within k steps exceeds."""
    # Count time steps, with k more between independent stretches, so that no window spans two.
    times = record.slots + k * record.stretch
    on_time_grid = np.full(times[-1] + 1, -np.inf)
    on_time_grid[times] = record.values
    window_maxima = maximum_filter1d(on_time_grid, 2 * k + 1, mode="nearest")[times]
    peaks = np.flatnonzero(record.values == window_maxima)
    is_first_of_tie = np.append(True, np.diff(times[peaks]) > k)
    peaks = peaks[is_first_of_tie]

    events = np.full((years.maxima.size, r), np.nan)
    firsts = np.searchsorted(peaks, years.first)
    stops = np.searchsorted(peaks, years.stop)
    for year, (first, stop) in enumerate(zip(firsts, stops, strict=True)):
        largest = np.sort(record.values[peaks[first:stop]])[::-1][:r]
        if largest.size == 0:  # The whole year is the flank of a peak in another year.
            largest = years.maxima[year : year + 1]
        events[year, : largest.size] = largest
    return pd.DataFrame(events, years.labels)
