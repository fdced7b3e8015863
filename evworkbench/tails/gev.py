"""The generalised extreme value distribution."""

import math
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.inference.profile import Profile
from evworkbench.record import Record
from evworkbench.tails import distributions
from evworkbench.tails.design import covariate_table
from evworkbench.tails.model import TailModel
from evworkbench.tails.results import TailResults
from evworkbench.tails.return_levels import At, Level, ReturnLevels
from evworkbench.tails.trend import trend_warnings


class GEVResults(ReturnLevels, TailResults):
    """A fitted ``GEV``. Its periods are counted in blocks: in years, for annual maxima."""

    _period_unit = "blocks"

    @property
    def _tail(self) -> TailResults:
        return self

    def _level_profile(self) -> Profile:
        return self._profile()

    def _level(self, at: At) -> Level:
        natural = self.model._natural(at)
        return lambda params, rate: distributions.level(natural(params), -math.log(rate))

    def _rate_of(self, y: np.ndarray) -> np.ndarray:
        return np.exp(-y)


class GEV(TailModel):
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

    _title, _noun, _maxima, _few, _results = "GEV", "maxima", True, 20, GEVResults

    def __init__(
        self,
        data: Any,
        *,
        loc: str | None = None,
        scale: str | None = None,
        shape: float | None = None,
        covariates: Any = None,
        coverage: Any = None,
        tail: str = "upper",
    ) -> None:
        if isinstance(data, pd.DataFrame | np.ndarray) and data.ndim == 2 and data.shape[1] > 1:
            raise InputError(
                f"The data have {data.shape[1]} columns, and GEV takes one series of maxima. "
                "Choose a column, or use analyze_many for a fit to each."
            )
        record = Record.of(data, tail, timed=False)
        share = np.ones(record.n)
        if coverage is not None:
            share = record.aligned("coverage", coverage).astype(float)
            if not np.all((share > 0) & (share <= 1)):
                raise InputError("coverage must lie above 0 and at most 1 for every maximum.")
        frame = covariate_table(data, record, covariates, loc, scale)
        super().__init__(record, record.values, share, 0.0, (loc, scale), frame, shape)

    def _own_doubts(self) -> list[str]:
        values = self._rows.x
        steps = np.diff(values)
        if not self._stationary or steps.min() >= 0 or steps.max() <= 0:  # sorted, not in time
            return []
        return trend_warnings(values)
