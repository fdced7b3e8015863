"""The generalised Pareto distribution."""

from typing import Any

import numpy as np

from evworkbench import _checks
from evworkbench.record import Record
from evworkbench.tails.design import covariate_table
from evworkbench.tails.model import TailModel
from evworkbench.tails.results import TailResults


class GPD(TailModel):
    """The GPD of excesses over a threshold u, P(X > u + x) = (1 + shape x / scale)^(-1/shape).

    Parameters
    ----------
    data : the values, of which those strictly beyond the threshold are fitted. NaN is skipped.
    threshold : u, in the data's own units and sign. Use 0 if the data already are excesses.
    quantile : in place of ``threshold``, the share of values that are not extreme (default 0.95).
    scale : a formula such as ``"~ time"`` for the log of the scale.
    shape : a value to hold the shape at; 0 is the exponential. A positive shape is a heavy tail.
    covariates : a table with a row for each value of the data, as for ``GEV``.
    tail : {"upper", "lower"}

    See Also
    --------
    PeaksOverThreshold : joins the GPD to the exceedance rate and theta, for return levels.
    """

    _title, _noun, _maxima, _few, _results = "GPD", "excesses", False, 20, TailResults

    def __init__(
        self,
        data: Any,
        threshold: float | None = None,
        *,
        quantile: float | None = None,
        scale: str | None = None,
        shape: float | None = None,
        covariates: Any = None,
        tail: str = "upper",
    ) -> None:
        record = Record.of(data, tail, timed=False)
        if threshold is None or quantile is not None:
            level = record.exceedances(threshold, quantile).level
        else:
            level = record.sign * _checks.number("threshold", threshold)
        self.threshold = record.sign * level
        self._beyond = record.values > level
        values = record.values[self._beyond]
        if values.size < 2:
            record.exceedances(threshold)  # raises, and names the cause
        frame = covariate_table(data, record, covariates, scale)
        frame = None if frame is None else frame[self._beyond]
        super().__init__(record, values, np.zeros(values.size), level, (None, scale), frame, shape)

    def _own(self, labels: Any) -> np.ndarray:
        if np.shape(labels) == self.endog.shape:
            return np.asarray(labels)
        return super()._own(labels)[self._beyond]
