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

from evworkbench.errors import InputError
from evworkbench.record.record import NO_PER_YEAR
from evworkbench.tails import distributions
from evworkbench.tails.design import At
from evworkbench.tails.distributions import Real
from evworkbench.tails.form import Natural, TailForm

Quantity = Callable[[np.ndarray], Any]
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class Curve:
    """``level`` and ``rate`` are on the scale of the record; the rest is in the user's sign.

    Attributes
    ----------
    form, at : what the tail's parameters mean, and the value of each covariate.
    """

    form: TailForm
    at: At

    @cached_property
    def natural(self) -> Natural:
        return self.form.natural(self.at)

    def level(self, params: np.ndarray, rate: Real) -> Real:
        """The level that clusters exceed at a yearly rate."""
        raise NotImplementedError

    def rate(self, params: np.ndarray, level: Real) -> Real:
        """The yearly rate at which clusters exceed a level."""
        raise NotImplementedError

    def marginal(self, probability: float) -> Quantity:
        """The level that one observation exceeds with this probability."""
        raise NotImplementedError

    @property
    def shortest_period(self) -> float:
        """The period below which the model says nothing."""
        return self._shortest()[0]

    def return_level(self, period: float) -> Quantity:
        """The level that the annual maximum exceeds with probability 1 / period."""
        shortest, why = self._shortest()
        if period <= 1:
            raise InputError(
                f"The period {period:g} is too short. It must be above 1: the T-year level is "
                "exceeded in a year with probability 1 / T."
            )
        if period < shortest:
            raise InputError(
                f"The period {period:g} is shorter than {why} ({shortest:.3g} years). Ask for a "
                "longer period."
            )
        rate = -math.log1p(-1 / period)
        return lambda params: self.form.sign * self.level(params, rate)

    def on_record_scale(self, level: float) -> float:
        """A user's level, if the model describes it."""
        return self.form.sign * level

    def _shortest(self) -> tuple[float, str]:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class BlockCurve(Curve):
    """The maximum of a block has the GEV G = F^(b theta). Theta, if any, is the last parameter.

    Attributes
    ----------
    block_years : the length of a block in years, or None if that is not known.
    block_size : b, or None if there is no theta.
    """

    block_years: float | None = 1.0
    block_size: float | None = None

    def level(self, params: np.ndarray, rate: Real) -> Real:
        return self._level(params, rate * _known(self.block_years))

    def rate(self, params: np.ndarray, level: Real) -> Real:
        return distributions.survival(*self.natural(params), level) / _known(self.block_years)

    def marginal(self, probability: float) -> Quantity:
        if self.block_size is None:
            raise InputError(
                "Marginal quantiles need theta, which cannot be had from these maxima alone. "
                "Fit the whole series with BlockMaxima, and blocks of many values."
            )
        rate = -self.block_size * math.log1p(-probability)
        return lambda params: (
            self.form.sign * self._level(params, rate * np.maximum(params[-1], _TINY))
        )

    def _level(self, params: np.ndarray, per_block: Real) -> Real:
        return distributions.level(*self.natural(params), -np.log(per_block))

    def _shortest(self) -> tuple[float, str]:
        return max(_known(self.block_years), 1.0), "a block"


@dataclass(frozen=True, eq=False)
class ExcessCurve(Curve):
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

    def level(self, params: np.ndarray, rate: Real) -> Real:
        return self._level(params, -np.expm1(-rate / self._trials(params)))

    def rate(self, params: np.ndarray, level: Real) -> Real:
        one = params[0] * distributions.survival(*self.natural(params[1:]), level)
        with np.errstate(divide="ignore"):
            return -self._trials(params) * np.log1p(-np.minimum(one, 1))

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
        sign, threshold = self.form.sign, self.form.origin
        if sign * level <= threshold:
            raise InputError(
                f"The level {level:g} is not beyond the threshold {sign * threshold:g}, "
                "and the model describes only what is. Ask for a more extreme level."
            )
        return self.form.sign * level

    def _level(self, params: np.ndarray, p: Real) -> Real:
        """The level that a fitted value (an excess or a peak) exceeds with probability p."""
        y = np.log(np.maximum(params[0], _TINY) / p)
        return distributions.level(*self.natural(params[1:]), y)

    def _trials(self, params: np.ndarray) -> Real:
        """The number of values a year that count as independent."""
        thinned = self.clustering in ("kgaps", "dgaps")
        return _known(self.per_year) * (np.maximum(params[-1], _TINY) if thinned else 1.0)

    def _shortest(self) -> tuple[float, str]:
        rate = -self._trials(self.estimate) * math.log1p(-self.estimate[0])
        return -1 / math.expm1(-rate), "that of the threshold itself"


def _known(years: float | None) -> float:
    if years is None:
        raise InputError(NO_PER_YEAR)
    return years
