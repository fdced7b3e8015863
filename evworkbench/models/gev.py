"""The generalised extreme value distribution, fitted to maxima."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.formulas import At, Rows, Table, covariate_table
from evworkbench.messages import Diagnostic, entry_point, issue
from evworkbench.models.censoring import censored_years
from evworkbench.models.fitted_levels import FittedLevels
from evworkbench.models.tail_model import TailModel, TailResults
from evworkbench.record import Data, Record
from evworkbench.record.groups import group_codes
from evworkbench.record.numbers import as_floats
from evworkbench.record.trend import trends_of_maxima
from evworkbench.return_levels.curves import BlockCurve
from evworkbench.return_levels.level_model import ObservedExtremes
from evworkbench.return_levels.plotting_positions import observed_maxima
from evworkbench.tails.batch import RowFits, fit_gev_rows
from evworkbench.tails.estimate import FEW_EXTREMES, TailFit
from evworkbench.tails.form import TailForm
from evworkbench.tails.likelihood import TailLikelihood, sample_of, stacked
from evworkbench.tails.sample import LOWER_BOUND


class GEVResults(TailResults, FittedLevels):
    """The results of fitting a `GEV`. Periods are counted in blocks: years, for annual maxima."""

    _title = "GEV"
    _period_unit = "blocks"

    def curve(self, at: At | Rows = None) -> BlockCurve:
        """Internal: the rate curve at given values of the covariates."""
        return BlockCurve(self.tail_fit.likelihood.form, at)

    def _observed_extremes(self, at: At) -> ObservedExtremes:
        return observed_maxima(self.tail_fit, at)


class GEV(TailModel[GEVResults]):
    """The generalised extreme value distribution of block maxima.

    Its distribution function is ``G(x) = exp(-(1 + shape (x - loc) / scale)^(-1 / shape))``. A
    positive shape is a heavy tail; the ``c`` of `scipy.stats.genextreme` has the opposite sign.

    Parameters
    ----------
    data : array_like or Series
        The maxima. NaN is skipped.
    loc, scale : str, optional
        Formulas such as ``"~ time"`` for the location and for the log of the scale.
    shape : float or str, optional
        A value at which to fix the shape (0 gives the Gumbel distribution), or a formula.
    proportional : bool
        Whether the covariates x of ``loc`` act in proportion rather than as a shift. The location
        and the scale then both carry the factor exp(slope x / intercept), which suits rainfall and
        river flow.
    covariates : DataFrame or mapping, optional
        A table with a row for each value, or for dated data a table by year, month or day. The
        covariate ``time``, in years, is known already if the data are indexed by date or by "year".
    coverage : array_like, optional
        The fraction r of each block that was observed. Its maximum then has the distribution G^r,
        which holds if values are missing at random.
    censored : sequence of tuple, optional
        Years whose maximum is known only to lie in an interval, as (low, high, number of years).
        For example, ``(-np.inf, 300, 348)`` means 348 years without a flood above 300, and
        ``(9.5, np.inf, 1)`` means a gauge that was once overtopped. If the fit has covariates, a
        fourth item gives theirs as a dict. These years follow the data in ``endog``, as NaN.
    tail : {"upper", "lower"}
        With "lower" the data are minima. The location and all levels keep the sign of the data.

    See Also
    --------
    BlockMaxima : Takes the maxima of a series, and joins the GEV to the extremal index.

    References
    ----------
    .. [1] Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.
       Chapters 3 and 6.

    Examples
    --------
    The annual maximum sea levels at Port Pirie, as in section 3.4.1 of [1]_:

    >>> import evworkbench as ev
    >>> fit = ev.GEV(ev.datasets.portpirie()).fit()
    >>> fit.params.round(2).tolist()
    [3.87, 0.2, -0.05]
    >>> fit.return_levels(100).loc[100].round(2).to_dict()
    {'level': 4.69, 'se': 0.16, 'lower': 4.49, 'upper': 5.26}
    """

    def __init__(
        self,
        data: Data,
        *,
        loc: str | None = None,
        scale: str | None = None,
        shape: float | str | None = None,
        proportional: bool = False,
        covariates: Table | None = None,
        coverage: ArrayLike | None = None,
        censored: Iterable[Sequence[Any]] | None = None,
        tail: str = "upper",
    ) -> None:
        _require_one_series(data)
        record = Record.of(data, tail, timed=False)
        exposure = _checked_coverage(record, coverage)
        frame = covariate_table(data, record, covariates, loc, scale, shape)
        form = TailForm.of(
            frame, record.n, loc, scale, shape, sign=record.sign, proportional=proportional
        )
        censored_rows = [] if censored is None else censored_years(form, censored)
        rows = stacked(sample_of(form, record.values, exposure), *censored_rows)
        # A row that holds a lower bound belongs to the same year as the row before it.
        year_of_row = np.cumsum(rows.kind != LOWER_BOUND) - 1
        values = np.append(record.values, np.full(len(censored_rows), np.nan))
        super().__init__(record, values, TailLikelihood.of_rows(form, rows, year_of_row))

    @staticmethod
    @entry_point
    def fit_many(data: Data, *, tail: str = "upper") -> pd.DataFrame:
        """Fit a stationary GEV to each column of a table, many times faster than a loop.

        Parameters
        ----------
        data : array_like or DataFrame
            The maxima, with a column for each series. NaN is skipped.
        tail : {"upper", "lower"}
            With "lower" the data are minima.

        Returns
        -------
        DataFrame
            With a row for each series: loc, scale, shape, their standard errors, and llf. A row is
            NaN if its series is empty or its likelihood has no regular maximum.

        Warns
        -----
        FitWarning
            Once, with the numbers of series that have no fit or an unreliable one.
        """
        sign = _checks.sign(tail)
        columns = as_floats(data)
        maxima_by_row = np.ascontiguousarray(sign * columns.reshape(len(columns), -1).T)
        fits = fit_gev_rows(maxima_by_row)
        issue(_many_fits_warnings(fits, n_maxima=np.isfinite(maxima_by_row).sum(axis=1)))

        table = pd.DataFrame(
            np.column_stack((fits.params, fits.bse, fits.llf)),
            index=data.columns if isinstance(data, pd.DataFrame) else None,
            columns=["loc", "scale", "shape", "loc_se", "scale_se", "shape_se", "llf"],
        )
        table["loc"] *= sign
        return table

    def _labels_of_observations(self, labels: ArrayLike) -> np.ndarray:
        """Make each censored year a group of its own."""
        codes = group_codes(super()._labels_of_observations(labels))
        n_censored = self.endog.size - codes.size
        return np.append(codes, codes.max() + 1 + np.arange(n_censored))

    def _results(self, tail_fit: TailFit) -> GEVResults:
        return GEVResults(self, tail_fit, trend_warnings(self.record, tail_fit))


def trend_warnings(maxima: Record, tail_fit: TailFit) -> list[Diagnostic]:
    """Warn of a trend in the maxima that a stationary fit leaves out."""
    changes = np.diff(maxima.values)
    is_sorted = changes.min() >= 0 or changes.max() <= 0  # They are then not in time order.
    if is_sorted or not tail_fit.likelihood.form.stationary:
        return []
    # Historical floods were recorded because they were large, and would look like a stormy past.
    # Only the maxima below every perception threshold are therefore tested.
    tested = np.flatnonzero(maxima.values < tail_fit.likelihood.lowest_perception_threshold)
    (trend,) = trends_of_maxima(maxima.values[None, tested], tested)
    return [trend.warning] if trend else []


def _require_one_series(data: Data) -> None:
    if isinstance(data, pd.DataFrame | np.ndarray) and data.ndim == 2 and data.shape[1] > 1:
        raise InputError(
            f"The data have {data.shape[1]} columns, and GEV takes one series of maxima. "
            "Choose a column; or use GEV.fit_many for a fit to each, or BlockMaxima for one "
            "fit to all, as to the members of an ensemble."
        )


def _checked_coverage(record: Record, coverage: ArrayLike | None) -> np.ndarray:
    if coverage is None:
        return np.ones(record.n)
    fractions = record.aligned("coverage", coverage).astype(float)
    if not np.all((fractions > 0) & (fractions <= 1)):
        raise InputError("coverage must lie above 0 and at most 1 for every maximum.")
    return fractions


def _many_fits_warnings(fits: RowFits, n_maxima: np.ndarray) -> list[Diagnostic]:
    _, _, shapes = fits.params.T
    has_fit = np.isfinite(fits.llf)
    # Below a shape of -0.5 the usual standard errors do not hold, and above 1 there is no mean.
    is_unreliable = (shapes < -0.5) | (shapes > 1) | (n_maxima < FEW_EXTREMES)
    n_failed = int(np.sum(~has_fit))
    n_unreliable = int(np.sum(has_fit & is_unreliable))
    if n_failed == 0 and n_unreliable == 0:
        return []
    text = (
        f"Of {has_fit.size} columns, {n_failed} have no regular fit, and {n_unreliable} have under "
        f"{FEW_EXTREMES} maxima or a shape outside -0.5 to 1. Fit those singly."
    )
    return [Diagnostic("unreliable_columns", text, failed=n_failed, unreliable=n_unreliable)]
