"""Stationary GEV fits to the rows of a table, as arrays."""

from typing import NamedTuple

import numpy as np

from evworkbench.tails.optimum import maximise_rows


class RowFits(NamedTuple):
    """For each row: loc, scale and shape, their standard errors, and the log-likelihood."""

    params: np.ndarray
    bse: np.ndarray
    llf: np.ndarray


def fit_gev_rows(table: np.ndarray) -> RowFits:
    """Fit a GEV to each row, skipping NaN. The result is NaN without a regular maximum."""
    found, hessians = maximise_rows(table)
    fitted, se = np.isfinite(found[:, 0]), np.full((len(table), 3), np.nan)
    found[:, 1] = np.exp(found[:, 1])
    units = np.ones((fitted.sum(), 3))
    units[:, 0] = found[fitted, 1]
    cov = np.linalg.inv(-hessians[fitted] * units[:, :, None] * units[:, None, :])
    se[fitted] = np.sqrt(cov.diagonal(axis1=1, axis2=2)) * units[:, [0, 0, 1]]
    return RowFits(found[:, :3], se, found[:, 3])
