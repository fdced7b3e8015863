"""The generalised Pareto distribution, fitted to the excesses of a threshold."""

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
from evworkbench.thresholds.storms import SPACING_PER_RUN_LENGTH


class GPDResults(TailResults):
    """The results of fitting a `GPD`."""

    _title = "GPD"


class GPD(TailModel[GPDResults]):
    """The generalised Pareto distribution of the excesses over a threshold u.

    Its survival function is ``P(X > u + x | X > u) = (1 + shape x / scale)^(-1 / shape)``. A
    positive shape is a heavy tail.

    Parameters
    ----------
    data : array_like or Series
        The values, of which those strictly beyond the threshold are fitted. NaN is skipped.
    threshold : float, optional
        The threshold u, in the units and sign of the data. Use 0 if the data are excesses already.
    quantile : float, optional
        In place of ``threshold``, the fraction of the values that are not extreme. The default is
        0.95.
    scale : str, optional
        A formula such as ``"~ time"`` for the log of the scale.
    shape : float, optional
        A value at which to fix the shape; 0 gives the exponential distribution.
    covariates : DataFrame or mapping, optional
        A table with a row for each value of the data, as for `GEV`.
    tail : {"upper", "lower"}
        With "lower", the values below the threshold are fitted.

    See Also
    --------
    PeaksOverThreshold : Joins the GPD to the exceedance rate and theta, for return levels.

    References
    ----------
    .. [1] Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.
       Chapter 4.

    Examples
    --------
    >>> import evworkbench as ev
    >>> fit = ev.GPD(ev.datasets.newlyn(), 0.3).fit()
    >>> fit.parameters().round(2).to_dict()
    {'loc': 0.3, 'scale': 0.1, 'shape': -0.09}
    """

    _formula_argument = "scale"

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
        else:  # Unlike in the models of a series, every value may exceed the threshold.
            level = record.sign * _checks.number("threshold", threshold)
        self.threshold = record.sign * level
        self._is_exceedance = record.values > level
        values = record.values[self._is_exceedance]
        if values.size < 2:
            record.exceedances(threshold)  # This raises an error that names the cause.

        frame = covariate_table(data, record, covariates, scale)
        if frame is not None:
            frame = frame[self._is_exceedance]
        if shape is not None:
            shape = fixed_shape("shape", shape)
        form = TailForm.of(
            frame, values.size, scale=scale, shape=shape, sign=record.sign, threshold=level
        )
        super().__init__(record, values, TailLikelihood.of(form, values))

    def _dependence(self, cov_type: str | None, groups: ArrayLike | None) -> Dependence:
        """Groups imply clustering, so tests of fit are then made on the cluster peaks."""
        dependence = super()._dependence(cov_type, groups)
        if dependence.groups is None:
            return dependence
        return replace(dependence, independent_index=self._cluster_peaks(dependence.groups))

    def _cluster_peaks(self, groups: np.ndarray) -> np.ndarray:
        """Return the position among the exceedances of each cluster's peak.

        ``groups`` numbers the group of each exceedance. A cluster ends with its group, or at a long
        time without an exceedance.
        """
        starts_cluster = np.diff(groups) != 0
        times_between = np.diff(np.flatnonzero(self._is_exceedance))
        times_between_runs = times_between[times_between > 1]
        if times_between_runs.size > 0:
            run_length = max(times_between_runs.mean() / SPACING_PER_RUN_LENGTH, 1)
            starts_cluster |= times_between > run_length
        cluster = np.append(0, np.cumsum(starts_cluster))
        return pd.Series(self.likelihood.rows.x).groupby(cluster).idxmax().to_numpy()

    def _labels_of_observations(self, labels: ArrayLike) -> np.ndarray:
        """Accept a label either for each exceedance or for each value of the data."""
        if np.shape(labels) == self.endog.shape:
            return np.asarray(labels)
        return super()._labels_of_observations(labels)[self._is_exceedance]

    def _results(self, tail_fit: TailFit) -> GPDResults:
        return GPDResults(self, tail_fit)
