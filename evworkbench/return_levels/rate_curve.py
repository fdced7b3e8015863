"""The rate curve of a model: the mean number of clusters a year that exceed each level.

Clusters of exceedances arrive as a Poisson process, so the annual maximum exceeds a level of rate
r with probability 1 - exp(-r). The T-year return level therefore has the rate -log(1 - 1/T). Every
query about levels, periods and risks is put to this one curve.

All levels here are on the model scale, on which large values are extreme. The argument ``params``
is one vector of parameters, or many posterior draws as the columns of a matrix. The reduced variate
of a level x is y = log(1 + shape (x - loc) / scale) / shape.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import special

from evworkbench import _checks, distributions
from evworkbench.distributions import Real, TailParameters
from evworkbench.errors import FitError, InputError
from evworkbench.formulas import At, Climatology, Rows, is_climatology
from evworkbench.inference.uncertainty import Function
from evworkbench.tails.form import ParameterMap, TailForm

PERIOD_DEFINITIONS = ("annual", "recurrence")
# Optimisers try rates and thetas of zero, whose logarithms are kept finite by this floor.
_TINY = 1e-12
_MAX_LOG_RATE = 300.0  # A greater one could overflow.
# Below this log rate, the probability of an exceedance equals the rate to within rounding.
_NEGLIGIBLE_LOG_RATE = -40.0
# At so small an annual rate, exceedances are a Poisson process under every model.
_RARE_RATE = 1e-9

_Curve = TypeVar("_Curve", bound="RateCurve")


class Limit(NamedTuple):
    """A limit of what a model describes, and the words for it in an error message."""

    value: float
    description: str


@dataclass(frozen=True, eq=False)
class RateCurve(ABC):
    """The annual rate of clusters above a level, and its inverse, as functions of the parameters.

    Attributes
    ----------
    form : TailForm
        How the parameters give the location, scale and shape of the tail.
    at : mapping, Rows or None
        The value of each covariate. With `Rows`, the covariates change through a year or a design
        life, and the rate is the weighted sum of the rates of the rows. With a `Climatology`, which
        "climatology" stands for, they also differ between years, and the rate is -log P(no
        exceedance in a year).
    """

    form: TailForm
    at: At | Rows

    def __post_init__(self) -> None:
        if is_climatology(self.at):
            object.__setattr__(self, "at", self.form.climatology)

    # What each kind of model defines.

    @property
    @abstractmethod
    def parameter_names(self) -> list[str]:
        """The names of the entries of ``params``. Unused ones at the end may be absent."""

    @property
    @abstractmethod
    def max_rate(self) -> Limit:
        """The greatest annual rate that the model describes."""

    @abstractmethod
    def marginal_quantile(self, probability: float) -> Function:
        """Return the level that one observation exceeds with this probability, given ``params``."""

    @abstractmethod
    def _variate_at_rate(self, params: np.ndarray, rate: Real) -> Real:
        """Return the reduced variate of the level that has this annual rate."""

    @abstractmethod
    def _log_rate_at_variate(self, params: np.ndarray, variate: Real) -> Real:
        """Return the log of the annual rate of the level that has this reduced variate."""

    @property
    def lowest_level(self) -> Limit:
        """The threshold, at and below which the model says nothing."""
        return Limit(-math.inf, "the threshold")

    @property
    def shortest_period(self) -> float:
        """The shortest return period of the annual maximum that the model describes."""
        return -1 / math.expm1(-self.max_rate.value)

    def of_clusters(self: _Curve) -> _Curve:
        """Return the curve whose rate is the mean number of clusters, for recurrence intervals.

        It differs from this one only if the model allows for annual counts that are not Poisson,
        as they are not if the covariates differ between years.
        """
        if isinstance(self.at, Climatology):
            return replace(self, at=self.at.mean_year)
        return self

    # Parameters by name.

    def parameter(self, params: np.ndarray, name: str) -> Real:
        """Select one parameter."""
        return params[self._positions[name]]

    def tail_parameters(self, params: np.ndarray) -> TailParameters:
        """Return the location, scale and shape. With `Rows`, each has an entry for each row."""
        first = self._positions[self.form.names[0]]
        return self._tail_map(params[first:])

    def annual_gev(self, params: np.ndarray) -> TailParameters:
        """Return the parameters of the GEV for the annual maximum that has this curve's tail.

        If a level of rate r has the reduced variate c - log(r), the location of that GEV is the
        level whose variate is c, and its scale is ``scale exp(shape c)`` (Coles 2001, sections
        3.1.4 and 7.4).
        """
        tail = self.tail_parameters(params)
        variate = self._variate_at_rate(params, _RARE_RATE) + math.log(_RARE_RATE)
        loc = distributions.level(*tail, variate)
        return TailParameters(loc, tail.scale * np.exp(tail.shape * variate), tail.shape)

    def _positive(self, params: np.ndarray, name: str) -> Real:
        """Select one parameter, kept above zero so that it has a logarithm."""
        return np.maximum(self.parameter(params, name), _TINY)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.parameter_names)}

    @cached_property
    def _tail_map(self) -> ParameterMap:
        return self.form.parameters_at(self.at)

    # Rates and levels.

    def rate(self, params: np.ndarray, level: Real) -> Real:
        """Return the annual rate at which clusters exceed a level."""
        with np.errstate(over="ignore"):
            return np.exp(self.log_rate(params, level))

    def log_rate(self, params: np.ndarray, level: Real) -> Real:
        """Return the log of the rate.

        Beyond an end point of the tail it is finite and goes on falling steeply, so that an
        optimiser can find its way back.
        """
        log_rates = self._log_rate_of_each_row(params, level)
        if not isinstance(self.at, Rows):
            return log_rates
        if isinstance(self.at, Climatology):
            return _log_rate_over_years(self.at, log_rates)
        largest = log_rates.max(axis=0)  # Taking it out keeps the sum from underflowing.
        return largest + np.log(self.at.weights @ np.exp(log_rates - largest))

    def log_rate_where_valid(self, params: np.ndarray, level: Real) -> Real:
        """Return `log_rate`, with NaN for the draws whose model does not describe the level."""
        return self.log_rate(params, level)

    def hazard(self, params: np.ndarray, level: Real) -> Real:
        """Return minus the derivative of `log_rate` in the level, as a GEV or GPD gives it."""
        loc, scale, shape = self.tail_parameters(params)
        hazards = 1 / (scale + shape * (level - loc))
        if not isinstance(self.at, Rows):
            return hazards
        log_rates = self._log_rate_of_each_row(params, level)
        log_rate = self.log_rate(params, level)
        if not isinstance(self.at, Climatology):
            return self.at.weights @ (np.exp(log_rates - log_rate) * hazards)

        log_rates = np.minimum(log_rates, _MAX_LOG_RATE)
        row_terms = np.exp(log_rates - log_rate) * hazards
        # Each kind of year counts by its probability, given that the year has no exceedance.
        year_rates = self.at.fractions @ np.exp(log_rates)
        relative_survival = np.exp(year_rates.min(axis=0) - year_rates)
        year_terms = relative_survival * (self.at.fractions @ row_terms)
        return self.at.year_weights @ year_terms / (self.at.year_weights @ relative_survival)

    def level(self, params: np.ndarray, rate: Real) -> Real:
        """Return the level that clusters exceed at an annual rate."""
        if not isinstance(self.at, Rows):
            return self._level_at_variate(params, self._variate_at_rate(params, rate))

        def log_rate_error(level: Real) -> Real:
            return self.log_rate(params, level) - np.log(rate)

        # The level of the mixture lies between the least and the greatest of the rows' own.
        variate = self._variate_at_rate(params, rate / self.at.weights.sum())
        row_levels = self._level_at_variate(params, variate)
        return _illinois_root(log_rate_error, row_levels.min(axis=0), row_levels.max(axis=0))

    def return_level(self, period: float, definition: str = "annual") -> "LevelAtRate":
        """Return the return level of a period, as a function of the parameters.

        With the definition "annual", the annual maximum exceeds it with probability 1 / period.
        With "recurrence", the period is the mean time between clusters that exceed it.
        """
        _checks.one_of("period", definition, PERIOD_DEFINITIONS)
        if definition == "recurrence":
            self._require_period(period, shortest=1 / self.max_rate.value)
            return LevelAtRate(self.of_clusters(), 1 / period)
        if period <= 1:
            raise InputError(
                f"The period {period:g} is too short. It must be above 1: the T-year level is "
                "exceeded in a year with probability 1 / T. For levels that are exceeded more "
                "often, use period='recurrence'."
            )
        self._require_period(period, self.shortest_period)
        return LevelAtRate(self, -math.log1p(-1 / period))

    def level_at_rate(self, rate: float) -> "LevelAtRate":
        """Return the level that has an annual rate, as a function of the parameters."""
        if rate > self.max_rate.value:
            raise FitError(
                f"That level is exceeded {rate:.3g} times a year, and so has a shorter period than "
                f"{self.max_rate.description}. Ask for a rarer one."
            )
        return LevelAtRate(self, rate)

    def _require_period(self, period: float, shortest: float) -> None:
        if period < shortest:
            raise FitError(
                f"The period {period:g} is shorter than {self.max_rate.description} "
                f"({shortest:.3g} years). Ask for a longer period."
            )

    def _level_at_variate(self, params: np.ndarray, variate: Real) -> Real:
        return distributions.level(*self.tail_parameters(params), variate)

    def _level_at_mean_variate(self, params: np.ndarray, variate: Real) -> Real:
        """Return the level at which the mean of exp(-y) over the rows is exp(-variate)."""
        row_levels = self._level_at_variate(params, variate)
        if not isinstance(self.at, Rows):
            return row_levels
        tail = self.tail_parameters(params)
        weights = self.at.weights

        def error(level: Real) -> Real:
            variates = distributions.extended_reduced_variate(*tail, level)
            return special.logsumexp(-variates.T, axis=-1, b=weights) + variate

        return _illinois_root(error, row_levels.min(axis=0), row_levels.max(axis=0))

    def _log_rate_of_each_row(self, params: np.ndarray, level: Real) -> Real:
        """Return the log rate that each row of `Rows` would have alone, on the first axis."""
        variate = distributions.extended_reduced_variate(*self.tail_parameters(params), level)
        return self._log_rate_at_variate(params, variate)


@dataclass(frozen=True, eq=False)
class LevelAtRate:
    """The level that has a given annual rate, as a function of the parameters."""

    curve: RateCurve
    rate: float

    def __call__(self, params: np.ndarray) -> Real:
        return self.curve.level(params, self.rate)


def _log_rate_over_years(climatology: Climatology, log_rates: np.ndarray) -> Real:
    """Return the log of -log(mean over the years of exp(-rate of the year)), from the rows'.

    ``log_rates`` has an entry on its first axis for each row of covariates. The rate of a year is
    the sum of the rows' rates, weighted by the fractions of that year that it spends at each.
    """
    # Tiny rates are raised by a common factor that keeps them negligible, so that none underflows.
    log_factor = np.maximum(_NEGLIGIBLE_LOG_RATE - log_rates.max(axis=0), 0)
    year_rates = climatology.fractions @ np.exp(np.minimum(log_rates + log_factor, _MAX_LOG_RATE))
    # Taking out the least rate keeps the formula accurate both for small and for large rates.
    least = year_rates.min(axis=0)
    rate = least - np.log1p(climatology.year_weights @ np.expm1(least - year_rates))
    return np.log(rate) - log_factor


def _illinois_root(function: Callable[[Real], Real], first: Real, second: Real) -> Real:
    """Find the root between two brackets by the Illinois variant of regula falsi.

    The brackets may be arrays, which gives a root for each posterior draw. The function is huge
    beyond an end point of the tail, so its inverse hyperbolic sine is used instead.
    """
    older = first
    newer = second
    older_value = np.arcsinh(function(older))
    newer_value = np.arcsinh(function(newer))
    for _ in range(50):
        if not np.any(np.abs(newer_value) > 1e-11):
            break
        rise = np.where(older_value == newer_value, np.inf, newer_value - older_value)
        secant_root = newer - newer_value * (newer - older) / rise
        secant_value = np.arcsinh(function(secant_root))

        # If the older bracket is kept, its value is halved, so that it cannot stay for ever.
        sign_changed = secant_value * newer_value < 0
        older = np.where(sign_changed, newer, older)
        older_value = np.where(sign_changed, newer_value, older_value / 2)
        newer = secant_root
        newer_value = secant_value
    return newer
