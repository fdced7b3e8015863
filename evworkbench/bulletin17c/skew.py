"""The mean square error (MSE) of the station skew, and its weighting with a regional skew.

The weights are inversely proportional to the two MSEs, as in Bulletin 17C and PeakFQ 7.4. Later
versions of PeakFQ, and HEC-SSP 2.3, weight a censored record differently.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evworkbench.bulletin17c.covariance import Covariance, moment_covariance
from evworkbench.bulletin17c.pearson3 import Moments
from evworkbench.bulletin17c.sample import Intervals

WEIGHTING = "inverse MSE (Bulletin 17C, PeakFQ 7.4)"
# PeakFQ does not extrapolate the formula of Bulletin 17B beyond this length of record.
_MAX_FORMULA_YEARS = 150


class RegionalSkew(NamedTuple):
    """A regional estimate of the skew, and its mean square error."""

    skew: float
    mse: float


@dataclass(frozen=True)
class SamplingModel:
    """What the sampling errors of the moments depend on, besides the distribution.

    Attributes
    ----------
    perception : Intervals
        The perception intervals of the years.
    regional : RegionalSkew or None
        The regional skew, if there is one.
    test_found_low_floods : bool
        Whether the multiple Grubbs-Beck test censored any flood.
    """

    perception: Intervals
    regional: RegionalSkew | None
    test_found_low_floods: bool

    def station_skew_mse(self, moments: Moments) -> float:
        """Return the MSE of the station skew.

        It is that of Bulletin 17B, times the ratio of the variances of the skew with and without
        censoring. If the test chose the censoring, PeakFQ leaves that ratio out.
        """
        n_years = self.perception.total_years
        if self.test_found_low_floods:
            return uncensored_skew_mse(n_years, moments.skew)
        formula_years = min(n_years, _MAX_FORMULA_YEARS)
        censored = moment_covariance(moments, self.perception)
        uncensored = moment_covariance(moments, Intervals.unbounded(formula_years))
        variance_ratio = float(censored.matrix[2, 2] / uncensored.matrix[2, 2])
        return variance_ratio * uncensored_skew_mse(formula_years, moments.skew)

    def covariance(self, moments: Moments) -> Covariance:
        """Return the covariance of the mean, the variance and the skew that the fit uses."""
        station_covariance = moment_covariance(moments, self.perception)
        if self.regional is None:
            return station_covariance
        station_weight = self.regional.mse / (self.regional.mse + self.station_skew_mse(moments))
        scales = np.array([1, 1, station_weight])
        matrix = station_covariance.matrix * np.outer(scales, scales)
        matrix[2, 2] += (1 - station_weight) ** 2 * self.regional.mse
        return station_covariance._replace(matrix=matrix)


def uncensored_skew_mse(n_years: int, skew: float) -> float:
    """Return Bulletin 17B's approximation to the MSE of a skew, 10^(A - B log10(n / 10))."""
    size = abs(skew)
    if size <= 0.9:  # noqa: SIM108
        intercept = -0.33 + 0.08 * size
    else:
        intercept = -0.52 + 0.30 * size
    slope = max(0.94 - 0.26 * size, 0.55)
    return 10 ** (intercept - slope * math.log10(n_years / 10))
