"""Shorter samples with the same likelihood, for long records."""

import numpy as np
import pandas as pd

from evworkbench.tails.sample import EVENT, EXPOSURE, Sample, stacked

# With this many bins in each column, binning changes the rate by about one part in 10,000.
_N_BINS = 100


def merge_repeats(rows: Sample) -> Sample:
    """Replace each run of equal events by one row with their total weight.

    Sliding maxima repeat many times over. The rows must have no covariates.
    """
    differs = (np.diff(rows.x) != 0) | (np.diff(rows.exposure) != 0)
    run_starts = np.flatnonzero(np.append(True, differs))
    return rows.take(run_starts)._replace(weight=np.add.reduceat(rows.weight, run_starts))


def bin_exposures(rows: Sample) -> Sample:
    """Replace the EXPOSURE rows that are close in every column by one row at their mean.

    A point process whose threshold or parameters vary has such a row for each value of the record.
    The new row has the total exposure of its bin. The events are kept as they are.
    """
    exposures = rows.take(rows.kind == EXPOSURE)
    bins = _bin_numbers(exposures)
    years = exposures.weight * exposures.exposure
    bin_years = np.bincount(bins, years)

    def bin_means(columns: np.ndarray) -> np.ndarray:
        means = np.empty((bin_years.size, columns.shape[1]))
        for j, column in enumerate(columns.T):
            # Averaging the differences from the first entry keeps a constant column exact.
            means[:, j] = column[0] + np.bincount(bins, years * (column - column[0])) / bin_years
        return means

    binned = Sample(
        x=bin_means(exposures.x[:, None]).ravel(),
        weight=np.ones(bin_years.size),
        exposure=bin_years,
        kind=np.full(bin_years.size, EXPOSURE),
        loc_design=bin_means(exposures.loc_design),
        scale_design=bin_means(exposures.scale_design),
        shape_design=bin_means(exposures.shape_design),
    )
    return stacked(rows.take(rows.kind == EVENT), binned)


def _bin_numbers(rows: Sample) -> np.ndarray:
    """Number the occupied cells of a grid over the values and regressors, and return each row's."""
    bins = np.zeros(rows.x.size, dtype=np.int64)
    for column in (rows.x, *rows.loc_design.T, *rows.scale_design.T, *rows.shape_design.T):
        width = np.ptp(column) / _N_BINS
        if width > 0:
            position = ((column - column.min()) // width).astype(int)
            # Combine the cell so far with this column's position, and renumber to avoid overflow.
            bins, _ = pd.factorize(bins * (_N_BINS + 1) + position)
    return bins
