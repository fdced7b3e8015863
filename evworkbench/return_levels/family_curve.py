"""The rate curve of any family of distributions that is fitted to annual maxima."""

import math
from dataclasses import dataclass, field

import numpy as np

from evworkbench.distributions import Family, Real
from evworkbench.return_levels.curves import BlockCurve

# The least probability of exceedance whose complement differs from 1. Queries report so small a
# rate as zero.
_MIN_PROBABILITY = 2.0**-52
_MAX_RATE = 700.0  # An exceedance is then certain, and exp(-rate) has not yet underflowed.
# The fall of the log rate beyond an end point, over the distance from the median to that point.
_SLOPE_BEYOND_END = 1000.0


@dataclass(frozen=True, eq=False)
class FamilyCurve(BlockCurve):
    """The curve of an annual maximum with the distribution G, whose rate is -log G(x).

    Attributes
    ----------
    family : Family
        The family that was fitted.
    orientation : int
        1 if the family describes the values on the model scale. It is -1 if it describes their
        negatives, as when a Weibull distribution is fitted to minima as they are.
    """

    family: Family = field(kw_only=True)
    orientation: int = field(kw_only=True)

    @property
    def parameter_names(self) -> list[str]:
        return self.family.names

    @np.errstate(all="ignore")
    def hazard(self, params: np.ndarray, level: Real) -> Real:
        """Return minus the derivative of `log_rate`, which is g / (G rate) with the density g."""
        log_rate = self.log_rate(params, level)
        log_density = self.family.logpdf(self.orientation * level, params)
        return np.exp(log_density + np.exp(log_rate) - log_rate)

    def _level_at_variate(self, params: np.ndarray, variate: Real) -> Real:
        rate = np.exp(-variate)
        if self.orientation > 0:
            return self.family.quantile(np.exp(-rate), params)
        return -self.family.quantile(-np.expm1(-rate), params)

    @np.errstate(all="ignore")
    def _log_rate_of_each_row(self, params: np.ndarray, level: Real) -> Real:
        logsf = self.family.logsf(self.orientation * level, params)
        rate = -np.log1p(-np.exp(logsf)) if self.orientation > 0 else -logsf
        log_rate = np.log(np.clip(rate, _MIN_PROBABILITY, _MAX_RATE))
        is_beyond_end = rate < _MIN_PROBABILITY
        if not np.any(is_beyond_end):
            return log_rate

        # The curve goes on falling, so that an optimiser can find its way back to the support.
        end = self._level_at_variate(params, -math.log(_MIN_PROBABILITY))
        median = self._level_at_variate(params, -math.log(math.log(2)))
        overshoot = np.where(is_beyond_end, np.maximum((level - end) / (end - median), 0), 0)
        return log_rate - _SLOPE_BEYOND_END * overshoot
