"""Return levels, return periods and risks: what a fit with a level curve answers."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench._checks import numbers
from evworkbench._types import Numbers
from evworkbench.errors import InputError
from evworkbench.formulas import At, Rows
from evworkbench.inference.intervals import LikelihoodInference
from evworkbench.inference.posterior import Posterior
from evworkbench.inference.profile import Profile
from evworkbench.inference.uncertainty import Function, Uncertainty, estimates_with_intervals
from evworkbench.messages import warn
from evworkbench.record import Record
from evworkbench.record.bound import Bound
from evworkbench.return_levels import change, panels, predictive
from evworkbench.return_levels.curves import PERIODS, RateCurve
from evworkbench.tails.estimate import TailFit
from evworkbench.tails.posterior import shape_prior

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = pd.Index(["level", "se", "lower", "upper"])


def level_table(
    profile: Uncertainty, levels: Sequence[Function], index: pd.Index, alpha: float, method: str
) -> pd.DataFrame:
    """level, se, lower and upper for each function of the parameters."""
    rows = estimates_with_intervals(profile, levels, alpha, method)
    return pd.DataFrame(rows, index=index, columns=_COLUMNS.view(), copy=False)


def _chance(rate: np.ndarray) -> np.ndarray:
    """Of at least one event, where so many are expected."""
    return np.abs(np.expm1(-rate))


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
        period: str = "annual",
    ) -> pd.DataFrame:
        """The levels that the annual maximum exceeds with probability 1 / period.

        Parameters
        ----------
        periods : in years.
        alpha : 0.05 gives 95% intervals.
        method : {"profile", "wald"}
        at : a value for each covariate, if the fit has any.
        period : {"annual", "recurrence"}
            With "recurrence", the T-year level is passed once in T years on average, a cluster
            counting once, and T may be below 1. The two differ by about half a year.

        Returns
        -------
        DataFrame indexed by period, with the columns level, se, lower and upper. An infinite end
        means that the data do not bound the level on that side.
        """
        index, curve = pd.Index(numbers("period", periods), name="period"), self._asked(at)
        levels = [curve.return_level(length, period) for length in index]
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
        index, curve = pd.Index(numbers("period", periods), name="period"), self._asked(at)
        levels = [
            predictive.predictive_level(self.posterior_draws, curve, period) for period in index
        ]
        return self._bound.outward(pd.Series(levels, index, name="level"))

    def return_period(
        self, levels: Numbers, *, alpha: float = 0.05, at: At = None, period: str = "annual"
    ) -> pd.DataFrame:
        """The return period of each level: period, se, lower, upper.

        The interval holds the periods whose return-level interval holds the level. A period is
        infinite where the level lies beyond the fitted end point.
        """
        annual = _checks.one_of("period", period, PERIODS) == "annual"
        return self._by_level(
            "period", lambda rate: 1 / (_chance(rate) if annual else rate), levels, alpha, at
        )

    def exceedance_risk(
        self, levels: Numbers, years: float | None = None, *, alpha: float = 0.05, at: At = None
    ) -> pd.DataFrame:
        """The chance that each level is exceeded within a design life of ``years``.

        Parameters
        ----------
        at : the covariates in the first year. A trend in ``time`` (or ``year``) is followed from
            there, and other covariates are held. Or a table with a row for each year.

        Returns
        -------
        DataFrame indexed by level, with the columns probability, se, lower and upper.
        """
        years, path = change.design_life(self.curve().form, years, at)
        return self._by_level(
            "probability", lambda rate: _chance(years * rate), levels, alpha, path
        )

    def plot_return_levels(
        self, *, alpha: float = 0.05, at: At = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Plot the return level against the period, with its band and the data."""
        from evworkbench.plots.fit import plot_return_levels

        return plot_return_levels(**self.level_panel(alpha, at, self._record.name), ax=ax)

    def design_levels(
        self,
        risks: Numbers,
        years: float | None = None,
        *,
        alpha: float = 0.05,
        method: str = "profile",
        at: At = None,
    ) -> pd.DataFrame:
        """The levels that have the given chances of being exceeded within a design life.

        This is the inverse of ``exceedance_risk``, and takes its ``years`` and ``at``. The columns
        are those of ``return_levels``.
        """
        index = pd.Index(_checks.probabilities("risk", risks), name="risk")
        years, path = change.design_life(self.curve().form, years, at)
        levels = list(map(self._asked(path).level_at_rate, -np.log1p(-index.to_numpy()) / years))
        return self._bound.table(level_table(self._level_profile(), levels, index, alpha, method))

    def contrast(self, level: float, *, at: At, versus: At, alpha: float = 0.05) -> pd.DataFrame:
        """How an event differs between two climates, each given as values of the covariates.

        Returns
        -------
        DataFrame with the columns estimate, se, lower and upper, and two rows. probability_ratio
        is the yearly chance of exceeding the level ``at``, over that ``versus``; it is infinite
        where the event is impossible in the second. level_change is the level, less the level
        that is as rare in the second climate.
        """
        curves, level = self._climates(at, versus), _checks.number("level", level)
        return change.contrast_table(self._level_profile(), *curves, level, self._bound, alpha)

    def plot_contrast(
        self,
        level: float | None = None,
        *,
        at: At,
        versus: At,
        alpha: float = 0.05,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Plot the return levels of two climates with their bands, and an event's level."""
        from evworkbench.plots.change import plot_contrast

        self._climates(at, versus)
        climates = [
            (change.described(each), self.level_panel(alpha, each, self._record.name))
            for each in (at, versus)
        ]
        return plot_contrast(climates, level, ax)

    def curve(self, at: At | Rows = None) -> RateCurve:
        """Internal: levels and rates as functions of the parameters."""
        raise NotImplementedError

    @property
    def _record(self) -> Record:
        raise NotImplementedError

    @property
    def _bound(self) -> Bound:
        """The way from the curve's levels to the data's units."""
        return self._record.bound

    def _level_profile(self) -> Uncertainty:
        """What is known of the parameters that the curve's levels depend on."""
        raise NotImplementedError

    @cached_property
    def posterior_draws(self) -> Posterior:
        """Internal: the posterior of the curve's parameters."""
        raise NotImplementedError

    def shape_prior(self, shape: np.ndarray) -> np.ndarray:
        """Internal: the log-density that it gave the shape, at a value for each draw."""
        return shape_prior(shape)

    def _observed(self, at: At) -> tuple[np.ndarray, np.ndarray] | None:
        """The empirical yearly rates of the observed extremes, and those moved to ``at``."""
        raise NotImplementedError

    def level_panel(self, alpha: float, at: At, label: str) -> dict[str, Any]:
        """Internal: the curve with its band, and the data at their plotting positions."""
        points, shortest, longest = None, 1.1 * self.curve(at).shortest_period, 1000.0
        if observed := self._observed(at):
            rates, levels = observed
            periods, levels = 1 / -np.expm1(-rates), self._bound.outward(levels)
            points = pd.DataFrame({"period": periods, "level": levels})[periods >= shortest]
            points.attrs["moved"] = at is not None
            longest = max(min(longest, 30 * periods.max()), 100.0, periods.max())
        steps = np.linspace(0, 1, 14) ** 1.6  # the curve bends most at short periods
        periods = shortest * (max(longest, 10 * shortest) / shortest) ** steps
        curve, unit = self.return_levels(periods, alpha=alpha, at=at), self._period_unit
        return {"curve": curve, "points": points, "label": label, "unit": unit, "alpha": alpha}

    def _asked(self, at: At | Rows) -> RateCurve:
        """The curve, with a warning if it is asked far from the data."""
        curve = self.curve(at)
        warn(curve.form.extrapolation_warnings(curve.at))
        return curve

    def _climates(self, at: At, versus: At) -> tuple[RateCurve, RateCurve]:
        if self.curve().form.stationary:
            raise InputError(
                "This fit has one climate only. Fit a covariate, such as loc='~ gmst'."
            )
        return self._asked(at), self._asked(versus)

    def _by_level(
        self, name: str, shown: Function, levels: Numbers, alpha: float, at: At | Rows
    ) -> pd.DataFrame:
        """A function of each level's yearly rate, with its se and interval."""
        evidence, curve, asked = self._level_profile(), self._asked(at), numbers("level", levels)
        targets = map(curve.on_record_scale, self._bound.inward(asked))
        logs = (partial(curve.described_log_rate, level=target) for target in targets)
        rows = [change.from_log(evidence, log, alpha, shown) for log in logs]
        return pd.DataFrame(rows, pd.Index(asked, name="level"), [name, *_COLUMNS[1:]])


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
        label = label or self._record.name
        residuals = panels.residual_panels(self.tail_fit, alpha, self._bound.label(label))
        return {"return_levels": self.level_panel(alpha, at, label)} | residuals

    @property
    def _record(self) -> Record:
        return self.model.record

    def _level_profile(self) -> Profile:
        return self.profile()

    @cached_property
    def posterior_draws(self) -> Posterior:
        """Internal: the posterior of the curve's parameters."""
        return predictive.posterior(self._level_profile(), self.tail_fit)
