"""Stationary GEV fits to the rows of a table, as arrays."""

from typing import NamedTuple

import numpy as np

from evworkbench.tails.optimum import maximise
from evworkbench.tails.sample import Sample

_N_PARAMS = 3


class RowFits(NamedTuple):
    """For each row: loc, scale and shape, their standard errors, and the log-likelihood."""

    params: np.ndarray
    bse: np.ndarray
    llf: np.ndarray


def fit_gev_rows(table: np.ndarray) -> RowFits:
    """Fit a GEV to each row by maximum likelihood, skipping NaN.

    The results for a row are NaN if its likelihood has no regular maximum, or is higher on the
    boundary shape = -1.
    """
    params = np.full((len(table), _N_PARAMS), np.nan)
    bse = params.copy()
    llf = np.full(len(table), np.nan)
    ordered = np.sort(table)  # NaN comes last
    lengths = np.count_nonzero(~np.isnan(table), axis=1)
    # The samples of a batch must be equally long, so the rows are fitted in groups by length.
    for n in np.unique(lengths[lengths > _N_PARAMS]):
        is_varied = ordered[:, 0] < ordered[:, n - 1]
        rows = np.flatnonzero((lengths == n) & is_varied)
        optima = maximise(Sample.stationary(ordered[rows, :n], maxima=True))
        is_good = optima.regular & ~optima.higher_on_boundary
        rows = rows[is_good]

        loc, log_scale, shape = optima.coefficients[is_good].T
        scale = np.exp(log_scale)
        variances = np.linalg.inv(-optima.hessian[is_good]).diagonal(axis1=1, axis2=2)
        loc_se, log_scale_se, shape_se = np.sqrt(variances).T
        params[rows] = np.column_stack((loc, scale, shape))
        bse[rows] = np.column_stack((loc_se, scale * log_scale_se, shape_se))
        llf[rows] = optima.objective[is_good]
    return RowFits(params, bse, llf)
