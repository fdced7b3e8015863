"""The generalised Pareto distribution."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench.formulas import Table, covariate_table
from evworkbench.models.tail_model import TailModel, TailResults
from evworkbench.record import Data, Record
from evworkbench.tails.covariance import Dependence
from evworkbench.tails.estimate import TailFit
from evworkbench.tails.form import TailForm, fixed_shape
from evworkbench.tails.likelihood import TailLikelihood


class GPDResults(TailResults):
    """A fitted ``GPD``."""

    _title = "GPD"


class GPD(TailModel[GPDResults]):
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

    _formula_for = "scale"

    def __init__(
        self,
        data: Data,
        threshold: float | None = None,
        *,
        quantile: float | None = None,
        scale: str | None = None,
        shape: float | None = None,
        covariates: Table | None = None,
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
        held = None if shape is None else fixed_shape("shape", shape)
        form = TailForm.of(frame, values.size, None, scale, held, sign=record.sign, threshold=level)
        super().__init__(record, values, TailLikelihood.of(form, values))

    def _dependence(self, cov_type: str | None, groups: ArrayLike | None) -> Dependence:
        """Groups imply clusters. One ends after a twentieth of the mean wait."""
        dependence, waits = (
            super()._dependence(cov_type, groups),
            np.diff(np.flatnonzero(self._beyond)),
        )
        if dependence.groups is None:
            return dependence
        begins = np.diff(dependence.groups) != 0
        if waits.max() > 1:
            begins |= waits > max(waits[waits > 1].mean() / 20, 1)
        clusters = pd.Series(self.likelihood.rows.x).groupby(np.append(0, np.cumsum(begins)))
        return replace(dependence, independent_index=clusters.idxmax().to_numpy())

    def _results(self, fitted: TailFit) -> GPDResults:
        return GPDResults(self, fitted)

    def _own(self, labels: ArrayLike) -> np.ndarray:
        if np.shape(labels) == self.endog.shape:
            return np.asarray(labels)
        return super()._own(labels)[self._beyond]
