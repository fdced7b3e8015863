"""The level curve: a tail, theta and a calendar, as the yearly rate of clusters above each level.

The T-year level, which the annual maximum exceeds with probability 1 / T, has the rate
-log(1 - 1 / T). Fits and posterior draws share these formulas: ``params`` is one vector, or draws
as columns.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from evworkbench import _checks, distributions
from evworkbench.distributions import Real
from evworkbench.errors import InputError
from evworkbench.formulas import At, Rows
from evworkbench.record.record import NO_PER_YEAR
from evworkbench.tails.form import ParameterMap, TailForm

Quantity = Callable[[np.ndarray], Any]
PERIODS = ("annual", "recurrence")
_TINY = 1e-12
_DEEPEST = 5.0  # clusters a block: fewer than one maximum in 100 lies below a level passed so often
_GREATEST_PROBABILITY = 0.2


@dataclass(frozen=True, eq=False)
class RateCurve:
    """``level`` and ``rate`` are on the scale of the record; the rest is in the user's sign.

    Attributes
    ----------
    form, at : what the tail's parameters mean, and the value of each covariate. With ``Rows``,
        the rate is their weighted sum.
    """

    form: TailForm
    at: At | Rows

    @cached_property
    def natural(self) -> ParameterMap:
        return self.form.parameters_at(self.at)

    def level(self, params: np.ndarray, rate: Real) -> Real:
        """The level that clusters exceed at a yearly rate."""
        if not isinstance(self.at, Rows):
            return self._level_at(params, rate)
        each = self._level_at(params, rate / self.at.weights.sum())
        return _root(lambda x: self.log_rate(params, x) - np.log(rate), each.min(0), each.max(0))

    def rate(self, params: np.ndarray, level: Real) -> Real:
        """The yearly rate at which clusters exceed a level."""
        with np.errstate(over="ignore"):
            return np.exp(self.log_rate(params, level))

    def log_rate(self, params: np.ndarray, level: Real) -> Real:
        """Its logarithm, which beyond an end point is huge, but finite and still falling."""
        each = self._log_rate(
            params, distributions.extended_reduced_variate(*self.tail(params), level)
        )
        if not isinstance(self.at, Rows):
            return each
        top = each.max(axis=0)
        return top + np.log(self.at.weights @ np.exp(each - top))

    def described_log_rate(self, params: np.ndarray, level: Real) -> Real:
        """``log_rate``, but NaN for the draws whose model does not describe so common a level."""
        return self.log_rate(params, level)

    def marginal(self, probability: float) -> Quantity:
        """The level that one observation exceeds with this probability."""
        raise NotImplementedError

    @property
    def shortest_period(self) -> float:
        """The period of the annual maximum below which the model says nothing."""
        return -1 / math.expm1(-self._most()[0])

    def return_level(self, length: float, period: str = "annual") -> "LevelAtRate":
        """The level that a year's maximum exceeds with probability 1 / length.

        With ``period="recurrence"``, the level that is passed once in that time on average.
        """
        annual, (most, why) = _checks.one_of("period", period, PERIODS) == "annual", self._most()
        if annual and length <= 1:
            raise InputError(
                f"The period {length:g} is too short. It must be above 1: the T-year level is "
                "exceeded in a year with probability 1 / T. For levels that are passed more often, "
                "use period='recurrence'."
            )
        if length < (shortest := self.shortest_period if annual else 1 / most):
            raise InputError(
                f"The period {length:g} is shorter than {why} ({shortest:.3g} years). Ask for a "
                "longer period."
            )
        rate = -math.log1p(-1 / length) if annual else 1 / length
        return LevelAtRate(self, rate)

    def level_at_rate(self, rate: float) -> "LevelAtRate":
        """The level that is passed at a yearly rate."""
        most, why = self._most()
        if rate > most:
            raise InputError(
                f"That level is passed {rate:.3g} times a year, and so has a shorter period than "
                f"{why}. Ask for a rarer one."
            )
        return LevelAtRate(self, rate)

    def on_record_scale(self, level: float) -> float:
        """A user's level, if the model describes it."""
        return self.form.sign * level

    def tail(self, params: np.ndarray) -> tuple[Real, Real, Real]:
        """loc (on the scale of the record), scale and shape."""
        return self.natural(params)

    def _level_at(self, params: np.ndarray, rate: Real) -> Real:
        """``level``, for each row of covariates."""
        raise NotImplementedError

    def _log_rate(self, params: np.ndarray, y: Real) -> Real:
        """That of a level whose reduced variate is y."""
        raise NotImplementedError

    def _most(self) -> tuple[float, str]:
        """The greatest yearly rate that the model describes, and what sets its period."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class LevelAtRate:
    """The level that is passed at a yearly rate, in the user's sign, given the parameters."""

    curve: RateCurve
    rate: float

    def __call__(self, params: np.ndarray) -> Real:
        return self.curve.form.sign * self.curve.level(params, self.rate)


@dataclass(frozen=True, eq=False)
class BlockCurve(RateCurve):
    """The maximum of a block has the GEV G = F^(b theta). Theta, if any, is the last parameter.

    Attributes
    ----------
    block_years : the length of a block in years, or None if that is not known.
    block_size, theta : b, or None if there is no theta; and theta's estimate.
    """

    block_years: float | None = 1.0
    block_size: float | None = None
    theta: float = 1.0

    @property
    def shortest_period(self) -> float:
        return max(_known(self.block_years), 1.0)

    def marginal(self, probability: float) -> Quantity:
        if self.block_size is None:
            raise InputError(
                "Marginal quantiles need theta, which cannot be had from these maxima alone. "
                "Fit the whole series with BlockMaxima, and blocks of many values."
            )
        rate = -self.block_size * math.log1p(-probability)
        greatest = min(
            -math.expm1(-_DEEPEST / (self.block_size * self.theta)), _GREATEST_PROBABILITY
        )
        if probability > greatest:
            raise InputError(
                f"The probability {probability:g} is outside the tail: maxima of "
                f"{self.block_size:.0f} values describe only those up to {greatest:.2g}. Use the "
                "record's own quantile, shorter blocks, or a threshold."
            )
        return lambda params: (
            self.form.sign * self._level(params, rate * np.maximum(params[-1], _TINY))
        )

    def _level(self, params: np.ndarray, per_block: Real) -> Real:
        return distributions.level(*self.natural(params), -np.log(per_block))

    def _level_at(self, params: np.ndarray, rate: Real) -> Real:
        return self._level(params, rate * _known(self.block_years))

    def _log_rate(self, params: np.ndarray, y: Real) -> Real:
        return -y - math.log(_known(self.block_years))

    def _most(self) -> tuple[float, str]:
        return _DEEPEST / _known(self.block_years), "a block allows"


@dataclass(frozen=True, eq=False)
class ExcessCurve(RateCurve):
    """A share q of the values is fitted by a GPD. The parameters are q, the GPD's, and any theta.

    Attributes
    ----------
    per_year : the number of values a year, or None if that is not known.
    clustering : as for ``PeaksOverThreshold``. With "peaks", q counts only the peaks. With
        "events", the values are taken to be days, of which a share q bring an event that is fitted.
    exceedance_rate : the share of values beyond the threshold.
    estimate : the parameters at which the threshold's own period is found.
    """

    per_year: float | None
    clustering: str
    exceedance_rate: float
    estimate: np.ndarray

    def marginal(self, probability: float) -> Quantity:
        if probability > self.exceedance_rate:
            raise InputError(
                f"The probability {probability:g} is above the threshold's own "
                f"({self.exceedance_rate:.3g}), and the GPD describes only what lies beyond "
                "it. Ask for a smaller one, or use a less extreme threshold."
            )

        def quantile(params: np.ndarray) -> Real:
            fitted = np.maximum(params[-1], _TINY) if self.clustering == "peaks" else 1.0
            if self.clustering == "events":  # an observation is an event, not a day
                fitted = np.maximum(params[0], _TINY) / self.exceedance_rate
            return self.form.sign * self._level(params, probability * fitted)

        return quantile

    def on_record_scale(self, level: float) -> float:
        return beyond_threshold(self.form.sign, level, self.form.origin)

    def tail(self, params: np.ndarray) -> tuple[Real, Real, Real]:
        return self.natural(params[1:])

    def _level_at(self, params: np.ndarray, rate: Real) -> Real:
        return self._level(params, -np.expm1(-rate / self._trials(params)))

    def _log_rate(self, params: np.ndarray, y: Real) -> Real:
        log_p = np.minimum(np.log(np.maximum(params[0], _TINY)) - y, -_TINY)
        # -log(1 - p) = p / exprel(log(1 - p)), which holds too where p underflows.
        return np.log(self._trials(params) / special.exprel(np.log1p(-np.exp(log_p)))) + log_p

    def _level(self, params: np.ndarray, p: Real) -> Real:
        """The level that a fitted value (an excess or a peak) exceeds with probability p."""
        y = np.log(np.maximum(params[0], _TINY) / p)
        return distributions.level(*self.tail(params), y)

    def _trials(self, params: np.ndarray) -> Real:
        """The number of values a year that count as independent."""
        thinned = self.clustering in ("kgaps", "dgaps")
        return _known(self.per_year) * (np.maximum(params[-1], _TINY) if thinned else 1.0)

    def _most(self) -> tuple[float, str]:
        rate = -self._trials(self.estimate) * math.log1p(-self.estimate[0])
        return rate, "that of the threshold itself"


@dataclass(frozen=True, eq=False)
class ProcessCurve(RateCurve):
    """A point process, whose parameters are those of a GEV.

    Attributes
    ----------
    per_year, clustering, theta : as for ``PointProcess``. Theta, if any, is a last parameter.
    most, threshold : the yearly rate of clusters that was seen, and the highest threshold.
    """

    per_year: float
    clustering: str
    theta: float
    most: float
    threshold: float

    def marginal(self, probability: float) -> Quantity:
        def quantile(params: np.ndarray) -> Real:
            theta = 1.0 if self.clustering == "ignore" else np.maximum(params[-1], _TINY)
            return self.form.sign * self.level(params, probability * self.per_year * theta)

        self.level_at_rate(probability * self.per_year * self.theta)  # raises if that is too often
        return quantile

    def on_record_scale(self, level: float) -> float:
        return beyond_threshold(self.form.sign, level, self.threshold)

    def _level_at(self, params: np.ndarray, rate: Real) -> Real:
        return distributions.level(*self.natural(params), self._log_rate(params, 0) - np.log(rate))

    def _log_rate(self, params: np.ndarray, y: Real) -> Real:
        thinned = self.clustering in ("kgaps", "dgaps")
        return (np.log(np.maximum(params[-1], _TINY)) if thinned else 0) - y

    def _most(self) -> tuple[float, str]:
        return self.most, "that of the threshold itself"


def beyond_threshold(
    sign: int, level: float, threshold: float, name: str = "the threshold"
) -> float:
    """A user's level on the scale of the record, if it is beyond the threshold there."""
    if sign * level <= threshold:
        raise InputError(
            f"The level {level:g} is not beyond {name} {sign * threshold:g}, and the model "
            "describes only what is. Ask for a more extreme level."
        )
    return sign * level


def _root(function: Callable[[Real], Real], a: Real, b: Real) -> Real:
    """Where a function is zero between a and b, for many at once: the Illinois method."""
    at_a, at_b = np.arcsinh(function(a)), np.arcsinh(function(b))
    for _ in range(50):
        if not np.any(np.abs(at_b) > 1e-11):
            break
        between = b - at_b * (b - a) / np.where(at_a == at_b, np.inf, at_b - at_a)
        found = np.arcsinh(function(between))
        crossed = found * at_b < 0
        a, at_a = np.where(crossed, b, a), np.where(crossed, at_b, at_a / 2)
        b, at_b = between, found
    return b


def _known(years: float | None) -> float:
    if years is None:
        raise InputError(NO_PER_YEAR)
    return years
