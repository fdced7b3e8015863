"""The generalised extreme value distribution."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench.errors import InputError, warn
from evworkbench.levels import panels
from evworkbench.levels.curve import BlockCurve, Curve
from evworkbench.levels.questions import ReturnLevels
from evworkbench.record import Data, Record
from evworkbench.record.numbers import as_floats
from evworkbench.tails.design import At, Design, Table, covariate_table
from evworkbench.tails.estimate import FEW, TailFit
from evworkbench.tails.form import TailForm
from evworkbench.tails.likelihood import TailLikelihood
from evworkbench.tails.model import TailModel, TailResults
from evworkbench.tails.optimum import maximise_rows
from evworkbench.tails.trend import trend_warnings


class GEVResults(TailResults, ReturnLevels):
    """A fitted ``GEV``. Its periods are counted in blocks: in years, for annual maxima."""

    _title, _period_unit = "GEV", "blocks"

    def curve(self, at: At = None) -> Curve:
        """Internal: levels and rates as functions of the parameters."""
        return BlockCurve(self.tail_fit.likelihood.form, at)

    def _observed(self) -> tuple[np.ndarray, np.ndarray]:
        return panels.observed_maxima(self.tail_fit)


class GEV(TailModel[GEVResults]):
    """The GEV distribution of block maxima, G(x) = exp(-(1 + shape (x - loc) / scale)^(-1/shape)).

    Parameters
    ----------
    data : the maxima. NaN is skipped.
    loc, scale : formulas such as ``"~ time"`` for the location and the log of the scale.
    shape : a value to hold the shape at; 0 is the Gumbel. A positive shape is a heavy tail, which
        is the opposite of scipy's sign.
    covariates : a table with a row for each value. ``time``, in years, is known already if the
        data are indexed by date or by "year".
    coverage : the share r of each block that was observed. Its maximum then has the
        distribution G^r, which holds if values are missing at random.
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
        shape: float | None = None,
        covariates: Table | None = None,
        coverage: ArrayLike | None = None,
        tail: str = "upper",
    ) -> None:
        if isinstance(data, pd.DataFrame | np.ndarray) and data.ndim == 2 and data.shape[1] > 1:
            raise InputError(
                f"The data have {data.shape[1]} columns, and GEV takes one series of maxima. "
                "Choose a column, or use GEV.fit_many for a fit to each."
            )
        record = Record.of(data, tail, timed=False)
        share = np.ones(record.n)
        if coverage is not None:
            share = record.aligned("coverage", coverage).astype(float)
            if not np.all((share > 0) & (share <= 1)):
                raise InputError("coverage must lie above 0 and at most 1 for every maximum.")
        frame = covariate_table(data, record, covariates, loc, scale)
        designs = Design.of("loc", loc, frame, record.n), Design.of("scale", scale, frame, record.n)
        form = TailForm(*designs, shape, record.sign)
        super().__init__(record, record.values, TailLikelihood.of(form, record.values, share))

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
        found, hessians = maximise_rows(table)
        fitted, se = np.isfinite(found[:, 0]), np.full((len(table), 3), np.nan)
        found[:, 0], found[:, 1] = sign * found[:, 0], np.exp(found[:, 1])
        units = np.ones((fitted.sum(), 3))
        units[:, 0] = found[fitted, 1]
        cov = np.linalg.inv(-hessians[fitted] * units[:, :, None] * units[:, None, :])
        se[fitted] = np.sqrt(cov.diagonal(axis1=1, axis2=2)) * units[:, [0, 0, 1]]
        shape, counts = found[:, 2], np.isfinite(table).sum(axis=1)
        doubtful = np.sum(fitted & ((shape < -0.5) | (shape > 1) | (counts < FEW)))
        if doubtful or not fitted.all():
            message = (
                f"Of {len(table)} columns, {np.sum(~fitted)} have no regular fit, and {doubtful} "
                "have under 20 maxima or a shape outside -0.5 to 1. Fit those singly."
            )
            warn([message])
        columns = ["loc", "scale", "shape", "loc_se", "scale_se", "shape_se", "llf"]
        index = data.columns if isinstance(data, pd.DataFrame) else None
        return pd.DataFrame(np.column_stack((found[:, :3], se, found[:, 3])), index, columns)

    def _results(self, fitted: TailFit) -> GEVResults:
        steps = np.diff(self.record.values)
        in_time = steps.min() < 0 < steps.max()  # and not sorted
        tested = in_time and self.likelihood.form.stationary
        return GEVResults(self, fitted, trend_warnings(self.record.values) if tested else [])
