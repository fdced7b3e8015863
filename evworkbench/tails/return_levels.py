"""Return levels, return periods and risks: what a fit that knows its annual maximum offers.

All rest on one function: the level that clusters exceed at a given yearly rate. The T-year
level, which the annual maximum exceeds with probability 1 / T, has the rate -log(1 - 1 / T).
"""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import optimize

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.inference.intervals import cutoff, estimate_with_interval
from evworkbench.inference.profile import Function, Profile
from evworkbench.tails import panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

At = Mapping[str, Any] | None
Level = Callable[[np.ndarray, float], float]
_RAREST = math.log(1e-15)


def numbers(name: str, values: Any) -> list[Any]:
    """One number or several, checked, as a list."""
    listed = list(values) if np.iterable(values) and not isinstance(values, str) else [values]
    for value in listed:
        _checks.number(name, value)
    if not listed:
        raise InputError(f"Give at least one {name}.")
    return listed


def level_table(
    profile: Profile, levels: list[Function], index: pd.Index, alpha: float, method: str
) -> pd.DataFrame:
    """level, se, lower and upper for each function of the parameters."""
    rows = np.array([estimate_with_interval(profile, level, alpha, method) for level in levels])
    return pd.DataFrame(rows, index=index, columns=["level", "se", "lower", "upper"])


class ReturnLevels:
    """Questions about the annual maximum (or minimum), answered in the data's own sign."""

    _period_unit = "years"

    def return_levels(
        self,
        periods: Any = (10, 50, 100),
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
        periods = numbers("period", periods)
        levels = [self._return_level(period, at) for period in periods]
        index = pd.Index(periods, name="period")
        return level_table(self._level_profile(), levels, index, alpha, method)

    def return_period(self, levels: Any, *, alpha: float = 0.05, at: At = None) -> pd.DataFrame:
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
        self, levels: Any, years: float, *, alpha: float = 0.05, at: At = None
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

        return plot_return_levels(**panels.return_levels(self, alpha, at), ax=ax)

    def plot_diagnostics(self, *, alpha: float = 0.05, at: At = None, ax: Any = None) -> Any:
        """Plot the return-level, quantile, probability and density panels, on four axes."""
        from evworkbench.plots.fit import plot_diagnostics

        return plot_diagnostics(panels.diagnostics(self, alpha, at), ax=ax)

    @property
    def _tail(self) -> Any:
        """The fitted GEV or GPD."""
        raise NotImplementedError

    def _level_profile(self) -> Profile:
        """The likelihood of the parameters that ``_level`` takes."""
        raise NotImplementedError

    def _level(self, at: At) -> Level:
        """The level on the record's scale, given the parameters and the yearly rate."""
        raise NotImplementedError

    def _observed(self) -> tuple[np.ndarray, np.ndarray]:
        """The empirical yearly rates of the observed extremes, and those extremes."""
        raise NotImplementedError

    def _shortest_period(self) -> tuple[float, str]:
        """The period below which the model says nothing, and what sets it."""
        return 1.0, "one block"

    def _return_level(self, period: float, at: At) -> Function:
        shortest, why = self._shortest_period()
        if period <= 1:
            raise InputError(
                f"A return period must be above 1, not {period:g}: the T-year level is exceeded "
                "in a year with probability 1 / T. Ask for a period longer than a block and a year."
            )
        if period < shortest:
            raise InputError(
                f"The period {period:g} is shorter than {why} ({shortest:.3g} "
                f"{self._period_unit}). Ask for a longer period."
            )
        level, rate, sign = self._level(at), -math.log1p(-1 / period), self._tail.model._sign
        return lambda params: sign * level(params, rate)

    def _rates(self, levels: Any, alpha: float, at: At) -> np.ndarray:
        """The yearly rate of each level, its se, and its interval, as four rows."""
        profile, level, model = self._level_profile(), self._level(at), self._tail.model
        rows = []
        for given in numbers("level", levels):
            if not model._maxima and model._sign * given <= model._origin:
                raise InputError(
                    f"The level {given:g} is not beyond the threshold {model.threshold:g}, and "
                    "the model describes only what is. Ask for a more extreme level."
                )
            rows.append(_rate(profile, level, model._sign * given, cutoff(alpha)))
        return np.transpose(rows)


def _rate(profile: Profile, level: Level, target: float, deviance: float) -> list[float]:
    """The yearly rate at which the level is the target, its se, and its interval."""

    def at_rate(log_rate: float) -> Function:
        return lambda params: level(params, math.exp(log_rate))

    def fitted(log_rate: float) -> float:
        return at_rate(log_rate)(profile.estimate)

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
