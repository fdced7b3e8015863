"""The observed values of the covariates, summarised by a few dozen weighted rows.

With ``at="climatology"``, a future year is like one of the record's years, drawn at random. The
rates of the parts of one year add, but the probabilities of different years are averaged::

    P(annual maximum <= z) = sum over years j of w_j exp(-sum over rows k of f_jk t_k(z)),

where t_k is the annual rate at row k, and f_jk is the fraction of year j that is spent at that row.
"""

from dataclasses import dataclass
from typing import Literal, TypeGuard

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench.formulas.design import Rows
from evworkbench.record.stamps import MONTH_STARTS

CLIMATOLOGY: Literal["climatology"] = "climatology"
# A covariate is replaced by its mean within each of this many equal bins. If it is normal, and one
# standard deviation moves the extremes by one scale, that lowers the rate by about 0.2%.
_N_BINS = 24
# The covariate "season" is binned by half months instead, so that no bin spans two months.
SEASON_BINS_PER_MONTH = 2


def is_climatology(at: object) -> TypeGuard[str]:
    """Whether ``at`` asks for the average over the observed values of the covariates."""
    return isinstance(at, str) and at == CLIMATOLOGY


def part_of_year(season: ArrayLike, parts_per_month: int) -> np.ndarray:
    """Return the part, counted from 0, that holds each fraction of the year."""
    days = np.asarray(season, dtype=float) % 1 * MONTH_STARTS[-1]
    months = np.interp(days, MONTH_STARTS, range(13))
    # The small addition keeps midnight on the first of a month in that month.
    return (parts_per_month * months + 1e-6).astype(int) % (12 * parts_per_month)


@dataclass(frozen=True, eq=False)
class Climatology(Rows):
    """Covariates that differ from year to year. Their ``weights`` are those of the mean year.

    Attributes
    ----------
    fractions : ndarray
        For each kind of year, the fraction of it that is spent at each row of ``frame``.
    year_weights : ndarray
        The probability of each kind of year.
    """

    fractions: np.ndarray
    year_weights: np.ndarray

    @staticmethod
    def of(covariates: pd.DataFrame, years: np.ndarray | None) -> "Climatology":
        """Summarise the covariates of the observations. Without ``years``, each is a whole year."""
        covariates = covariates.reset_index(drop=True)
        bins = [_bins(str(name), column) for name, column in covariates.items()]
        row_of_observation = covariates.groupby(bins).ngroup().to_numpy()
        reductions = {
            name: "mean" if _is_continuous(column) else "first"
            for name, column in covariates.items()
        }
        frame = covariates.groupby(row_of_observation).agg(reductions)

        if years is None:
            counts = np.diag(np.bincount(row_of_observation))
        else:
            _, year_of_observation = np.unique(years, return_inverse=True)
            counts = np.zeros((year_of_observation.max() + 1, len(frame)))
            np.add.at(counts, (year_of_observation, row_of_observation), 1)
        year_lengths = counts.sum(axis=1)

        # Years that are alike are merged. With an annual covariate, that leaves one for each row.
        fractions, kind = np.unique(counts / year_lengths[:, None], axis=0, return_inverse=True)
        year_weights = np.bincount(kind.ravel(), year_lengths) / year_lengths.sum()
        return Climatology(frame, year_weights @ fractions, fractions, year_weights)

    def take(self, rows: np.ndarray, factors: np.ndarray | float = 1.0) -> "Climatology":
        """Return the rows at some positions, with their weights multiplied by factors."""
        taken = super().take(rows, factors)
        fractions = self.fractions[:, rows] * factors
        return Climatology(taken.frame, taken.weights, fractions, self.year_weights)

    @property
    def mean_year(self) -> Rows:
        """One year that passes through every row, and so has the mean of the years' rates."""
        return Rows(self.frame, self.weights)


def _is_continuous(column: pd.Series) -> bool:
    """Whether a covariate is a number with too many distinct values to keep them all."""
    return column.dtype.kind in "fiu" and column.nunique() > _N_BINS


def _bins(name: str, column: pd.Series) -> np.ndarray:
    """Return the number of the bin, or of the distinct value, of each entry of a covariate."""
    if not _is_continuous(column):
        return pd.factorize(column)[0]
    if name == "season":
        return part_of_year(column, SEASON_BINS_PER_MONTH)
    values = column.to_numpy(dtype=float)
    position = (values - values.min()) / np.ptp(values)
    return np.minimum(_N_BINS * position, _N_BINS - 1).astype(int)
