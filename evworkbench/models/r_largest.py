"""The r largest events of each year."""

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.formulas import Table, by_block, covariate_table
from evworkbench.models.gev import GEVResults, maxima_doubts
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


class RLargestResults(GEVResults):
    """A fitted ``RLargest``. Its parameters are those of the GEV of the annual maximum.

    The diagnostic plots show the annual maxima. ``goodness_of_fit`` tests how each year's events
    exceed its least, which is where too great an r shows.
    """

    _title, _period_unit = "The r largest of each year", "years"

    def _independent_extremes(self) -> Extremes:
        likelihood = self.tail_fit.likelihood
        rows, least = likelihood.rows, likelihood.rows.exposure > 0
        if least.all():
            return likelihood.extremes(self.params)
        # A value that is tied with the least may have been the least, so it is left out too.
        threshold = rows.x[least][likelihood.observation]
        return likelihood.row_distributions(self.params).beyond(threshold).take(rows.x > threshold)

    def _facts(self) -> dict[str, object]:
        events = {"r": self.model.r, "Events": self.tail_fit.likelihood.rows.x.size}
        return super()._facts() | events | ({"k": self.model.k} if self.model.k is not None else {})


class RLargest(TailModel[RLargestResults]):
    """The GEV of the annual maximum, fitted to the r largest separate events of each year.

    Parameters
    ----------
    data : a table with a row for each year, and NaN where a year has fewer events. Or a whole
        series, whose storms are then found.
    r : the number of events a year. The default is all of a table's columns, or 3 for a series.
    k : for a series: an event is a value that none within k steps of it exceeds. The default is
        a twentieth of the time between clusters.
    per_year, year_start, min_coverage : for a series, as for ``BlockMaxima``.
    loc, scale, shape, proportional, covariates, tail : as for ``GEV``.

    Attributes
    ----------
    table : the events that are fitted, a row for each year.

    Notes
    -----
    The events must be separate storms. The r largest *values* of a series that clusters give a
    biased fit, however long the record.

    References
    ----------
    Smith, R. L. (1986). Extreme value theory based on the r largest annual events. Journal of
    Hydrology 86, 27-43.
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
        r, sign = None if r is None else _checks.whole("r", r), _checks.sign(tail)
        self.k = None if k is None else _checks.whole("k", k, 0)
        data = labelled(data)
        if k is None and per_year is None and _a_row_a_year(data):
            table = _sorted_rows(data, sign, r)
            maxima = sign * table[0].rename("value")
            record = Record.of(maxima, tail, timed=False)
            frame = covariate_table(maxima, record, covariates, loc, scale, shape)
            share = np.ones(record.n)
            table = table.dropna(how="all")
        else:
            series = Record.of(data, tail)
            years = _years(series, per_year, year_start, min_coverage)
            r = r or _DEFAULT_R
            self.k = _storm_length(series, years, r) if self.k is None else self.k
            table, share = _storms(series, years, r, self.k), years.share
            record = Record.undated(table[0].to_numpy(), sign, series.name)
            frame = by_block(covariate_table(data, series, covariates, loc, scale, shape), years)
        self.r = table.shape[1]
        self.table = (sign * table).set_axis(range(1, self.r + 1), axis=1)
        year, rank = np.nonzero(table.notna().to_numpy())
        least = np.append(np.diff(year) > 0, True)
        form = TailForm.of(
            frame, len(table), loc, scale, shape, sign=sign, proportional=proportional
        )
        watched = least * share[year]
        rows = sample_of(form, table.to_numpy()[year, rank], watched, index=year)
        super().__init__(record, record.values, TailLikelihood.of_rows(form, rows, year))

    def _results(self, fitted: TailFit) -> RLargestResults:
        return RLargestResults(self, fitted, maxima_doubts(self.record, fitted))


def _a_row_a_year(data: Data) -> bool:
    """Whether the data are a table of events. Dates within the year make its columns series."""
    if isinstance(data, Record) or as_floats(data).ndim != 2:
        return False
    stamps = Stamps.of(data.index) if isinstance(data, pd.DataFrame) else None
    return stamps is None or np.unique(stamps.years).size < 2 * (np.ptp(stamps.years) + 1)


def _sorted_rows(data: Data, sign: int, r: int | None) -> pd.DataFrame:
    """The r most extreme of each row, on the scale of the record."""
    index = data.index if isinstance(data, pd.DataFrame) else None
    values = as_floats(data)
    if len(values) > 5 and np.any(np.all(np.diff(values, axis=0) == 1, axis=0)):
        raise InputError(
            "One of the table's columns counts the years, and would be taken for events. Make it "
            "the index: table.set_index('year')."
        )
    if values.shape[1] > max(len(values), 30) or (r or 0) > values.shape[1]:
        raise InputError(
            f"The table has {len(values)} rows and {values.shape[1]} columns. Give a row for each "
            f"year, with {f'at least r={r}' if r else 'its few largest'} events."
        )
    return pd.DataFrame(np.sort(-sign * values, axis=1)[:, :r] * -1, index)


def _years(record: Record, per_year: float | None, start: int | None, coverage: float) -> Blocks:
    coverage = _checks.share("min_coverage", coverage)
    if record.per_year(per_year) < 2:
        raise InputError("The series has one value a year. Give a table of events, or use GEV.")
    if record.timeline is None and start is None:
        return disjoint_blocks(record, round(record.per_year(per_year)), coverage)
    start = None if start is None else _checks.month("year_start", start)
    return calendar_blocks(record, "year", start, coverage)


def _storm_length(record: Record, years: Blocks, r: int) -> int:
    """Judged among the values of which a year has a few times r, and at least one in 100."""
    share = np.clip(3 * r / years.size, 0.01, 0.3)
    return Storms.of(record, record.exceedances(quantile=1 - share)).default_run_length()


def _storms(record: Record, years: Blocks, r: int, k: int) -> pd.DataFrame:
    """Each year's r greatest values that top all within k steps, the first of any tie."""
    slots = record.slots + k * record.stretch
    grid = np.full(slots[-1] + 1, -np.inf)
    grid[slots] = record.values
    tops = np.flatnonzero(record.values == maximum_filter1d(grid, 2 * k + 1, mode="nearest")[slots])
    tops = tops[np.append(True, np.diff(slots[tops]) > k)]
    table = np.full((years.maxima.size, r), np.nan)
    for row, first, stop in zip(
        table, *np.searchsorted(tops, [years.first, years.stop]), strict=True
    ):
        largest = np.sort(record.values[tops[first:stop]])[::-1][:r]
        row[: largest.size] = largest
    table[:, 0] = np.where(np.isnan(table[:, 0]), years.maxima, table[:, 0])  # a year of one slope
    return pd.DataFrame(table, years.labels)
