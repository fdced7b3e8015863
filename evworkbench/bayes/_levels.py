"""Return levels and marginal quantiles from draws, with no need of the fit or of PyMC."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from evworkbench import _checks
from evworkbench.bayes._stored import Stored, sampling_doubts
from evworkbench.bayes._summary import interval_table
from evworkbench.errors import InputError, warn
from evworkbench.tails.return_levels import At, numbers


def return_levels(
    draws: Any, periods: Any = (10, 50, 100), *, alpha: float = 0.05, at: At = None
) -> pd.DataFrame:
    """The posterior of the levels that the annual maximum exceeds with probability 1 / period.

    Parameters
    ----------
    draws : from ``posterior`` of a GEV, BlockMaxima or PeaksOverThreshold, or read back.
    periods : in years (for a GEV, in blocks), each above 1.
    alpha : 0.05 gives 95% intervals.
    at : a value for each covariate, if the fit has any.

    Returns
    -------
    DataFrame indexed by period. level is the posterior median, se the posterior standard
    deviation, and lower and upper the equal-tailed credible interval.
    """
    tail = _Tail.of(draws, at)
    index = tail.periods(periods)
    return tail.table((tail.return_level(period) for period in index), index, alpha)


def marginal_quantiles(
    draws: Any, probabilities: Any, *, alpha: float = 0.05, at: At = None
) -> pd.DataFrame:
    """The posterior of the levels that one observation exceeds with the given probabilities.

    The other arguments and the columns are those of ``return_levels``.
    """
    tail = _Tail.of(draws, at)
    listed = [_checks.probability("probability", p) for p in numbers("probability", probabilities)]
    return tail.table(map(tail.marginal, listed), pd.Index(listed, name="probability"), alpha)


def predictive_levels(draws: Any, periods: Any = (10, 50, 100), *, at: At = None) -> pd.Series:
    """The levels that next year's maximum exceeds with posterior probability 1 / period.

    The chance of exceeding a level is averaged over the draws, so the uncertainty of the
    parameters is inside the level, and there is no interval. For long periods it lies beyond
    the median return level. The arguments are those of ``return_levels``.
    """
    tail = _Tail.of(draws, at)
    index = tail.periods(periods)
    levels = [tail.stored.attrs["sign"] * tail.predictive(period) for period in index]
    warn(sampling_doubts(tail.stored.attrs))
    return pd.Series(levels, index, name="level")


@dataclass(frozen=True, eq=False)
class _Tail:
    """Draws of a GEV or GPD, negated for a lower tail. The formulas are those of the routes."""

    stored: Stored
    loc: Any
    scale: np.ndarray
    shape: Any

    @staticmethod
    def of(draws: Any, at: At) -> "_Tail":
        stored = Stored.of(draws)
        if stored.attrs["model"] not in ("GEV", "BlockMaxima", "PeaksOverThreshold"):
            raise InputError(
                f"The draws of a {stored.attrs['model']} alone give no levels. Sample a "
                "BlockMaxima or PeaksOverThreshold fit."
            )
        return _Tail(stored, *stored.natural(at))

    def table(self, levels: Iterable[np.ndarray], index: pd.Index, alpha: float) -> pd.DataFrame:
        signed = [self.stored.attrs["sign"] * level for level in levels]
        table = interval_table(signed, index, alpha, "level")
        warn(sampling_doubts(self.stored.attrs))
        return table

    def periods(self, periods: Any) -> pd.Index:
        listed, shortest = numbers("period", periods), self.stored.attrs.get("shortest_period")
        if shortest is None:
            raise InputError(
                "The fit did not know the number of values per year. Fit it with per_year, and "
                "sample again."
            )
        if min(listed) <= 1 or min(listed) < shortest:
            raise InputError(
                f"The period {min(listed):g} is too short: this fit describes those above "
                f"{shortest:.3g}. Ask for a longer one."
            )
        return pd.Index(listed, name="period")

    def return_level(self, period: float) -> np.ndarray:
        rate = -math.log1p(-1 / period)
        if self._threshold:
            return self._level(-np.expm1(-rate / self._trials) / self.stored.values["rate"])
        return self._level(rate * self._block_years)

    def marginal(self, probability: float) -> np.ndarray:
        attrs, values = self.stored.attrs, self.stored.values
        if not self._threshold:
            theta = self.stored.theta("Marginal quantiles need")
            return self._level(-attrs["block_size"] * theta * math.log1p(-probability))
        if probability > attrs["exceedance_rate"]:
            raise InputError(
                f"The probability {probability:g} is above the threshold's own "
                f"({attrs['exceedance_rate']:.3g}). Ask for a smaller one."
            )
        peaks = values["theta"] if attrs["clustering"] == "peaks" else 1
        return self._level(probability * peaks / values["rate"])

    def predictive(self, period: float) -> float:
        """The level with a mean risk of 1 / period. It lies among the draws' return levels."""
        levels = self.return_level(period)
        unit = float(np.median(self.scale))
        low, high = levels.min() - unit, levels.max() + unit
        return optimize.brentq(
            lambda x: self._risk(x).mean() - 1 / period, low, high, xtol=1e-10 * unit, maxiter=2000
        )

    def _risk(self, level: float) -> np.ndarray:
        """The chance that the annual maximum exceeds a level."""
        with np.errstate(divide="ignore", over="ignore"):
            t = -stats.genextreme.logcdf(level, -self.shape, self.loc, self.scale)
            if not self._threshold:
                return -np.expm1(-t / self._block_years)
            one = np.minimum(self.stored.values["rate"] * t, 1)
            return -np.expm1(self._trials * np.log1p(-one))

    def _level(self, t: Any) -> np.ndarray:
        """The x at which (1 + shape (x - loc) / scale)^(-1 / shape) = t."""
        return self.loc + self.scale * special.boxcox(1 / t, self.shape)

    @property
    def _threshold(self) -> bool:
        return self.stored.attrs["model"] == "PeaksOverThreshold"

    @property
    def _block_years(self) -> float:
        return self.stored.attrs.get("block_years", 1.0)

    @property
    def _trials(self) -> Any:
        """The number of values a year that count as independent."""
        attrs = self.stored.attrs
        thinned = attrs["clustering"] in ("kgaps", "dgaps")
        return attrs["per_year"] * (self.stored.values["theta"] if thinned else 1)
