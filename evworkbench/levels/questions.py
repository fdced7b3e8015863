"""Return levels, return periods and risks: what a fit with a level curve answers."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize

from evworkbench import _checks
from evworkbench._checks import numbers
from evworkbench._types import Numbers
from evworkbench.inference.intervals import (
    Evidence,
    LikelihoodInference,
    cutoff,
    estimate_with_interval,
)
from evworkbench.inference.profile import Function, Profile
from evworkbench.inference.quadrature import Draws
from evworkbench.levels import panels, predictive
from evworkbench.levels.curve import Curve
from evworkbench.record import Record
from evworkbench.record.bound import Bound
from evworkbench.tails.design import At
from evworkbench.tails.estimate import TailFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RAREST = math.log(1e-15)


def level_table(
    profile: Evidence, levels: list[Function], index: pd.Index, alpha: float, method: str
) -> pd.DataFrame:
    """level, se, lower and upper for each function of the parameters."""
    rows = np.array([estimate_with_interval(profile, level, alpha, method) for level in levels])
    return pd.DataFrame(rows, index=index, columns=["level", "se", "lower", "upper"])


class Questions:
    """Questions about the annual maximum (or minimum), answered in the data's own sign."""

    _period_unit = "years"

    def return_levels(
        self,
        periods: Numbers = (10, 50, 100),
        *,
        alpha: float = 0.05,
        method: str = "profile",
        at: At = None,
    ) -> pd.DataFrame:
        """The levels that the annual maximum exceeds with probability 1 / period.

        Parameters
        ----------
        periods : in years, each above 1.
        alpha : 0.05 gives 95% intervals.
        method : {"profile", "wald"}
        at : a value for each covariate, if the fit has any.

        Returns
        -------
        DataFrame indexed by period, with the columns level, se, lower and upper. An infinite end
        means that the data do not bound the level on that side.
        """
        index, curve = pd.Index(numbers("period", periods), name="period"), self.curve(at)
        levels = [curve.return_level(period) for period in index]
        table = level_table(self._level_profile(), levels, index, alpha, method)
        return self._bound.table(table)

    def predictive_levels(self, periods: Numbers = (10, 50, 100), *, at: At = None) -> pd.Series:
        """The levels to design to: those exceeded in a year with probability 1 / period.

        A fitted level is exceeded more often than it says, since too low an estimate adds more
        risk than too high a one takes away. These count that in: the chance of exceeding them,
        averaged over the posterior, is 1 / period. They need neither PyMC nor random numbers.

        Returns
        -------
        Series indexed by period.
        """
        index, curve = pd.Index(numbers("period", periods), name="period"), self.curve(at)
        levels = [predictive.predictive_level(self._posterior, curve, period) for period in index]
        return self._bound.outward(pd.Series(levels, index, name="level"))

    def return_period(self, levels: Numbers, *, alpha: float = 0.05, at: At = None) -> pd.DataFrame:
        """The return period of each level: period, se, lower, upper.

        The interval holds the periods whose return-level interval holds the level. A period is
        infinite where the level lies beyond the fitted end point.
        """
        rate, se, low, high = self._rates(levels, alpha, at)
        with np.errstate(divide="ignore", invalid="ignore"):
            period, lower, upper = 1 / np.abs(np.expm1(-np.array([rate, high, low])))
            columns = {"period": period, "se": period**2 * np.exp(-rate) * se}
        index = pd.Index(numbers("level", levels), name="level")
        return pd.DataFrame(columns | {"lower": lower, "upper": upper}, index=index)

    def exceedance_risk(
        self, levels: Numbers, years: float, *, alpha: float = 0.05, at: At = None
    ) -> pd.DataFrame:
        """The chance that each level is exceeded within a design life of ``years``.

        The columns are probability, se, lower and upper. Covariates stay at ``at`` throughout.
        """
        years = _checks.positive("years", years)
        rate, se, low, high = self._rates(levels, alpha, at)
        chance, lower, upper = np.abs(np.expm1(-years * np.array([rate, low, high])))
        columns = {"probability": chance, "se": years * (1 - chance) * se}
        index = pd.Index(numbers("level", levels), name="level")
        return pd.DataFrame(columns | {"lower": lower, "upper": upper}, index=index)

    def plot_return_levels(
        self, *, alpha: float = 0.05, at: At = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Plot the return level against the period, with its band and the data."""
        from evworkbench.plots.fit import plot_return_levels

        return plot_return_levels(**self.level_panel(alpha, at, self._record.name), ax=ax)

    def curve(self, at: At = None) -> Curve:
        """Internal: levels and rates as functions of the parameters."""
        raise NotImplementedError

    @property
    def _record(self) -> Record:
        raise NotImplementedError

    @property
    def _bound(self) -> Bound:
        """The way from the curve's levels to the data's units."""
        return self._record.bound

    def _level_profile(self) -> Evidence:
        """What is known of the parameters that the curve's levels depend on."""
        raise NotImplementedError

    @cached_property
    def _posterior(self) -> Draws:
        raise NotImplementedError

    def _observed(self) -> tuple[np.ndarray, np.ndarray]:
        """The empirical yearly rates of the observed extremes, and those extremes."""
        raise NotImplementedError

    def level_panel(self, alpha: float, at: At, label: str) -> dict[str, Any]:
        """Internal: the curve with its band, and the data at their plotting positions."""
        points, shortest, longest = None, 1.1 * self.curve(at).shortest_period, 1000.0
        if self.curve(at).form.stationary:
            rates, levels = self._observed()
            periods, levels = 1 / -np.expm1(-rates), self._bound.outward(levels)
            points = pd.DataFrame({"period": periods, "level": levels})[periods >= shortest]
            longest = max(min(longest, 30 * periods.max()), 100.0, periods.max())
        steps = np.linspace(0, 1, 14) ** 1.6  # the curve bends most at short periods
        periods = shortest * (max(longest, 10 * shortest) / shortest) ** steps
        curve, unit = self.return_levels(periods, alpha=alpha, at=at), self._period_unit
        return {"curve": curve, "points": points, "label": label, "unit": unit, "alpha": alpha}

    def _rates(self, levels: Numbers, alpha: float, at: At) -> np.ndarray:
        """The yearly rate of each level, its se, and its interval, as four rows."""
        profile, curve = self._level_profile(), self.curve(at)
        targets = map(curve.on_record_scale, self._bound.inward(numbers("level", levels)))
        return np.transpose([_rate(profile, curve, target, cutoff(alpha)) for target in targets])


class ReturnLevels(Questions, LikelihoodInference):
    """A fit that answers the questions from its likelihood."""

    def plot_diagnostics(
        self, *, alpha: float = 0.05, at: At = None, ax: ArrayLike | None = None
    ) -> np.ndarray:
        """Plot the return-level, quantile, probability and density panels, on four axes."""
        from evworkbench.plots.fit import plot_diagnostics

        return plot_diagnostics(self.panels(alpha, at), ax=ax)

    @property
    def tail_fit(self) -> TailFit:
        """Internal: the fitted tail."""
        raise NotImplementedError

    def panels(self, alpha: float, at: At, label: str | None = None) -> dict[str, dict[str, Any]]:
        """Internal: the arguments of each of ``plots.fit.PANELS``."""
        label = label or self.model.record.name
        residuals = panels.residual_panels(self.tail_fit, alpha, self._bound.label(label))
        return {"return_levels": self.level_panel(alpha, at, label)} | residuals

    @property
    def _record(self) -> Record:
        return self.model.record

    def _level_profile(self) -> Profile:
        return self.profile()

    @cached_property
    def _posterior(self) -> Draws:
        return predictive.posterior(self._level_profile(), self.tail_fit)


def _rate(profile: Evidence, curve: Curve, target: float, deviance: float) -> list[float]:
    """The yearly rate at which the level is the target, its se, and its interval."""

    def at_rate(log_rate: float) -> Function:
        return lambda params: curve.level(params, math.exp(log_rate))

    def fitted(log_rate: float) -> float:
        return profile.centre(at_rate(log_rate))

    def end(side: int) -> float:
        start = min(max(centre, -8.0), 2.0)
        return _crossing(lambda r: profile.end(at_rate(r), deviance, side), target, start)

    centre, se = _crossing(fitted, target, 0.0), math.nan
    if math.isfinite(centre):
        slope = (fitted(centre - 1e-4) - fitted(centre + 1e-4)) / 2e-4
        se = math.exp(centre) * profile.se(at_rate(centre)) / slope
    return [math.exp(centre), se, math.exp(end(-1)), math.exp(end(1))]


def _crossing(level: Callable[[float], float], target: float, start: float) -> float:
    """The log rate at which a falling ``level`` meets the target, or an infinity."""

    def excess(log_rate: float) -> float:
        return math.atan((level(log_rate) - target) / (abs(first) or 1.0))

    first = level(start) - target
    if math.isnan(first):
        return math.nan
    side, near, step = math.copysign(1, first), start, 1.0
    first = first if math.isfinite(first) else target
    while _RAREST < near < 8:
        far = near + side * step
        if side * excess(far) <= 0:
            return optimize.brentq(excess, near, far, xtol=1e-7)
        near, step = far, 2 * step
    return side * math.inf
