"""The generalised extreme value distribution."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.formulas import At, Rows, Table, covariate_table
from evworkbench.messages import warn
from evworkbench.models.tail_model import TailModel, TailResults
from evworkbench.record import Data, Record
from evworkbench.record.groups import group_codes
from evworkbench.record.numbers import as_floats
from evworkbench.record.trend import trends_of_maxima
from evworkbench.return_levels import panels
from evworkbench.return_levels.curves import BlockCurve, RateCurve
from evworkbench.return_levels.questions import ReturnLevels
from evworkbench.tails.batch import fit_gev_rows
from evworkbench.tails.estimate import FEW_EXTREMES, TailFit
from evworkbench.tails.form import TailForm
from evworkbench.tails.likelihood import TailLikelihood, sample_of, stacked
from evworkbench.tails.sample import EVENT, EXPOSURE, LOWER_BOUND, Sample


class GEVResults(TailResults, ReturnLevels):
    """A fitted ``GEV``. Its periods are counted in blocks: in years, for annual maxima."""

    _title, _period_unit = "GEV", "blocks"

    def curve(self, at: At | Rows = None) -> RateCurve:
        """Internal: levels and rates as functions of the parameters."""
        return BlockCurve(self.tail_fit.likelihood.form, at)

    def _observed(self, at: At) -> tuple[np.ndarray, np.ndarray]:
        return panels.observed_maxima(self.tail_fit, at)


class GEV(TailModel[GEVResults]):
    """The GEV distribution of block maxima, G(x) = exp(-(1 + shape (x - loc) / scale)^(-1/shape)).

    Parameters
    ----------
    data : the maxima. NaN is skipped.
    loc, scale : formulas such as ``"~ time"`` for the location and the log of the scale.
    shape : a value to hold the shape at; 0 is the Gumbel. A positive shape is a heavy tail, which
        is the opposite of scipy's sign. A formula lets it vary.
    proportional : whether loc's covariates x act in proportion, and not as a shift: loc and scale
        both carry the factor exp(slope x / intercept). It suits rain and river flow.
    covariates : a table with a row for each value; or for dated data, one by year, month or day.
        ``time``, in years, is known already if the data are indexed by date or by "year".
    coverage : the share r of each block that was observed. Its maximum then has the
        distribution G^r, which holds if values are missing at random.
    censored : years whose maximum is known only to lie in an interval, each group of them as
        (low, high, number of years): ``(-np.inf, 300, 348)`` for centuries without a flood above
        300, or ``(9.5, np.inf, 1)`` for a gauge that was overtopped. If the fit has covariates,
        theirs come fourth, as a dict. These years follow the data in ``endog``, as NaN.
    tail : {"upper", "lower"}
        With "lower" the data are minima. loc and all levels keep the data's sign.

    See Also
    --------
    BlockMaxima : takes the maxima of a series, and joins the GEV to theta.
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
        if isinstance(data, pd.DataFrame | np.ndarray) and data.ndim == 2 and data.shape[1] > 1:
            raise InputError(
                f"The data have {data.shape[1]} columns, and GEV takes one series of maxima. "
                "Choose a column; or use GEV.fit_many for a fit to each, or BlockMaxima for one "
                "fit to all, as to the members of an ensemble."
            )
        record = Record.of(data, tail, timed=False)
        share = np.ones(record.n)
        if coverage is not None:
            share = record.aligned("coverage", coverage).astype(float)
            if not np.all((share > 0) & (share <= 1)):
                raise InputError("coverage must lie above 0 and at most 1 for every maximum.")
        frame = covariate_table(data, record, covariates, loc, scale, shape)
        form = TailForm.of(
            frame, record.n, loc, scale, shape, sign=record.sign, proportional=proportional
        )
        years = [
            year
            for entry in ([] if censored is None else censored)
            for year in _censored(form, entry)
        ]
        rows = stacked(sample_of(form, record.values, share), *years)
        unit = np.cumsum(rows.kind != LOWER_BOUND) - 1
        values = np.append(record.values, np.full(len(years), np.nan))
        super().__init__(record, values, TailLikelihood.of_rows(form, rows, unit))

    @staticmethod
    def fit_many(data: Data, *, tail: str = "upper") -> pd.DataFrame:
        """Fit a plain GEV to each column of a table, many times faster than a loop.

        Returns
        -------
        DataFrame with a row for each column: loc, scale, shape, their standard errors, and llf.
        A row is NaN where the column is empty or its likelihood has no regular maximum. One
        warning counts those, and the fits that are doubtful.
        """
        sign = _checks.sign(tail)
        table = as_floats(data)
        table = np.ascontiguousarray(sign * table.reshape(len(table), -1).T)
        params, se, llf = fit_gev_rows(table)
        params[:, 0] *= sign
        fitted = np.isfinite(llf)
        shape, counts = params[:, 2], np.isfinite(table).sum(axis=1)
        doubtful = np.sum(fitted & ((shape < -0.5) | (shape > 1) | (counts < FEW_EXTREMES)))
        if doubtful or not fitted.all():
            message = (
                f"Of {len(table)} columns, {np.sum(~fitted)} have no regular fit, and {doubtful} "
                "have under 20 maxima or a shape outside -0.5 to 1. Fit those singly."
            )
            warn([message])
        columns = ["loc", "scale", "shape", "loc_se", "scale_se", "shape_se", "llf"]
        index = data.columns if isinstance(data, pd.DataFrame) else None
        return pd.DataFrame(np.column_stack((params, se, llf)), index, columns)

    def _own(self, labels: ArrayLike) -> np.ndarray:
        """Each censored year is a group of its own."""
        codes = group_codes(super()._own(labels))
        return np.append(codes, codes.max() + 1 + np.arange(self.endog.size - codes.size))

    def _results(self, fitted: TailFit) -> GEVResults:
        return GEVResults(self, fitted, maxima_doubts(self.record, fitted))


def maxima_doubts(maxima: Record, fitted: TailFit) -> list[str]:
    """A trend that a stationary fit leaves out."""
    steps, years = np.diff(maxima.values), fitted.likelihood.extremes(fitted.params)
    if not (steps.min() < 0 < steps.max() and fitted.likelihood.form.stationary):  # or sorted
        return []
    # Historic floods were noted because they were large, and would pass for a stormy past.
    usual = np.flatnonzero(maxima.values < years.high[years.low == -np.inf].min(initial=np.inf))
    (trend,) = trends_of_maxima(maxima.values[None, usual], usual)
    return [trend.doubt] if trend else []


def _censored(form: TailForm, entry: Sequence[Any]) -> list[Sample]:
    """The rows of each of the years in one entry."""
    try:
        low, high, count, *at = entry
        usable = len(at) < 2 and low <= high and np.isfinite([low, high]).any()
    except (TypeError, ValueError):
        usable = False
    if not usable:
        raise InputError(
            f"censored holds {entry!r}. Give a list of (low, high, number of years), with low at "
            "most high and one of them finite, such as [(-np.inf, 300, 348), (180, 300, 1)]."
        )
    if not (at or form.stationary):
        raise InputError(
            "This fit has covariates, so censored years need theirs: for example "
            f"({low:g}, {high:g}, {count}, {{'time': 1900}})."
        )
    a, b = sorted((form.sign * low, form.sign * high))
    rows = [(b, 1, EVENT if a == b else EXPOSURE) if np.isfinite(b) else (a, 0, EXPOSURE)]
    if -np.inf < a < b:
        rows.append((a, 1, LOWER_BOUND))
    x, share, kind = np.array(rows, dtype=float).T.copy()
    regressors = (np.tile(row, (x.size, 1)) for row in form.regressors(at[0] if at else None))
    year = Sample(x, np.ones(x.size), share, kind.astype(np.int64), *regressors)
    return [year] * _checks.whole("The number of censored years", count)
