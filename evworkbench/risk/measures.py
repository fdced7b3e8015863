"""The value at risk and expected shortfall of a GPD tail, a normal distribution and a sample."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

from evworkbench import distributions
from evworkbench.models.gpd import GPD, GPDResults


class RiskMeasures(NamedTuple):
    """The loss that is exceeded with some probability, and the mean of the losses beyond it."""

    value_at_risk: float
    shortfall: float


@dataclass(frozen=True, eq=False)
class GPDTail:
    """The upper tail of a distribution, as a GPD above a threshold.

    Attributes
    ----------
    gpd : GPDResults
        The fit to the exceedances.
    exceedance_rate : float
        The fraction of the sample that exceeds the threshold.
    """

    gpd: GPDResults
    exceedance_rate: float

    @staticmethod
    def fit(values: np.ndarray, quantile: float) -> "GPDTail":
        """Fit the values above their ``quantile`` by maximum likelihood."""
        gpd = GPD(values, quantile=quantile).fit()
        return GPDTail(gpd, exceedance_rate=gpd.nobs / values.size)

    @property
    def shape(self) -> float:
        """The estimate of the shape parameter."""
        _scale, shape = self.gpd.params
        return shape

    @property
    def shape_se(self) -> float:
        """The standard error of the shape parameter."""
        _scale_se, shape_se = self.gpd.bse
        return shape_se

    def measures(self, probability: float) -> RiskMeasures:
        """Return the risk measures at an exceedance probability p.

        For a threshold u that is exceeded at the rate r (McNeil and Frey, 2000)::

            value at risk = u + scale ((r / p)**shape - 1) / shape
            shortfall = (value at risk + scale - shape u) / (1 - shape)

        The shortfall is infinite if the shape is 1 or more.
        """
        scale, shape = self.gpd.params
        threshold = self.gpd.model.threshold
        reduced_variate = math.log(self.exceedance_rate / probability)
        value_at_risk = distributions.level(threshold, scale, shape, reduced_variate)
        if shape >= 1:
            return RiskMeasures(value_at_risk, math.inf)
        shortfall = (value_at_risk + scale - shape * threshold) / (1 - shape)
        return RiskMeasures(value_at_risk, shortfall)


def normal_measures(probability: float) -> RiskMeasures:
    """Return the risk measures of the standard normal distribution."""
    value_at_risk = stats.norm.isf(probability)
    return RiskMeasures(value_at_risk, shortfall=stats.norm.pdf(value_at_risk) / probability)


def empirical_measures(losses: np.ndarray, probability: float) -> RiskMeasures:
    """Return the risk measures of a sample, as historical simulation does."""
    # With Weibull's plotting position, a new value exceeds the quantile with just this probability.
    value_at_risk = np.quantile(losses, 1 - probability, method="weibull")
    return RiskMeasures(value_at_risk, shortfall=losses[losses >= value_at_risk].mean())
