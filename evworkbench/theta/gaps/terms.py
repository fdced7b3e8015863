"""The log-likelihood of the K-gaps and D-gaps models, and its information matrix test.

A fraction q of the values exceed the threshold. A time T between exceedances is short if it is at
most the run length, K or D. Each time adds one term to the log-likelihood::

    short, within a cluster:   log(1 - theta exp(-theta a))
    long, between clusters:    w log(theta) - theta x

======  =========  =====  =============================
Model   x          a      Source
======  =========  =====  =============================
K-gaps  q (T - K)  0      Süveges and Davison (2010)
D-gaps  q T        q D    Holešovský and Fusek (2020)
======  =========  =====  =============================

The power w is the number of ends of the time that are exceedances: 2 for a complete time, 1 for a
censored one and 0 for a segment without an exceedance. A short time is stored as w = x = 0.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

# The D-gaps likelihood is evaluated at this many equally spaced points, to bracket its maximum.
_GRID_POINTS = 64
_SMALLEST_THETA = 1e-100  # The score is infinite at zero.


class Derivatives(NamedTuple):
    """A term of the log-likelihood and its first three derivatives with respect to theta."""

    value: Any
    first: Any
    second: Any
    third: Any


@np.errstate(divide="ignore", invalid="ignore")
def short_term(theta: Any, a: Any) -> Derivatives:
    """Return log(p) and its derivatives, where p = 1 - theta exp(-theta a)."""
    decay = np.exp(-theta * a)
    p = 1 - theta * decay
    # These are p' / p, p'' / p and p''' / p.
    ratio_1 = decay * (a * theta - 1) / p
    ratio_2 = a * decay * (2 - a * theta) / p
    ratio_3 = a * a * decay * (a * theta - 3) / p
    return Derivatives(
        value=np.log(p),
        first=ratio_1,
        second=ratio_2 - ratio_1**2,
        third=ratio_3 - 3 * ratio_1 * ratio_2 + 2 * ratio_1**3,
    )


@np.errstate(divide="ignore", invalid="ignore")
def _long_term(theta: Any, x: Any, w: Any) -> Derivatives:
    """Return w log(theta) - theta x and its derivatives."""
    # Where w is 0 there is no logarithm, and theta may be 0. Indexing by () unwraps a scalar.
    base = np.where(w > 0, theta, 1.0)[()]
    ratio = w / base
    return Derivatives(
        value=w * np.log(base) - theta * x,
        first=ratio - x,
        second=-ratio / base,
        third=2 * ratio / base**2,
    )


class GapTotals(NamedTuple):
    """The sufficient statistics, in the symbols of the module's docstring.

    ``n_short`` is the number of short times, ``scaled_time`` is sum(x), ``power`` is sum(w), and
    ``scaled_run`` is a.
    """

    n_short: int
    scaled_time: float
    power: float
    scaled_run: float

    def loglike(self, theta: Any) -> Derivatives:
        """Return the log-likelihood and its derivatives."""
        long = _long_term(theta, self.scaled_time, self.power)
        if self.n_short == 0:
            return long
        short = short_term(theta, self.scaled_run)
        return Derivatives(
            value=long.value + self.n_short * short.value,
            first=long.first + self.n_short * short.first,
            second=long.second + self.n_short * short.second,
            third=long.third + self.n_short * short.third,
        )

    def maximise(self) -> float:
        """Return the maximum likelihood estimate of theta in [0, 1]."""
        x = self.scaled_time
        w = self.power
        if w == 0:  # There is no log(theta) term to keep the estimate above zero.
            return 0.0
        if self.n_short == 0:
            return w / x if w < x else 1.0
        if self.scaled_run == 0:  # the K-gaps model
            # The score is zero at the smaller root of x theta^2 - (n_short + w + x) theta + w.
            b = self.n_short + w + x
            return 2 * w / (b + math.sqrt(b**2 - 4 * x * w))
        return self._maximise_numerically()

    def _maximise_numerically(self) -> float:
        """Find the zero of the score near the best point of a grid: a > 1 can give two maxima."""

        def score(theta: float) -> float:
            return self.loglike(theta).first

        step = 1 / _GRID_POINTS
        grid = step * np.arange(1, _GRID_POINTS + 1)
        best = float(grid[self.loglike(grid).value.argmax()])
        lower = max(best - step, _SMALLEST_THETA)
        upper = min(best + step, 1.0)
        if score(upper) >= 0:  # The likelihood is still rising, as at the bound theta = 1.
            return upper
        return optimize.brentq(score, lower, upper, xtol=1e-16, maxiter=500)


class GapTerms(NamedTuple):
    """The data of a gaps likelihood: x and w for each time, and the constant a.

    For several run lengths at once, x and w have a row for each, and a is a column.
    """

    scaled_times: np.ndarray
    powers: np.ndarray
    scaled_run: Any

    @property
    def is_long(self) -> np.ndarray:
        """Whether each time lies between clusters."""
        return self.powers + self.scaled_times > 0

    @property
    def n_short(self) -> int:
        """The number of times within a cluster."""
        return int(np.count_nonzero(~self.is_long))

    def select(self, included: np.ndarray) -> "GapTerms":
        """Return the terms of some of the times, for a single run length."""
        return GapTerms(self.scaled_times[included], self.powers[included], float(self.scaled_run))

    def totals(self, counts: np.ndarray | int = 1) -> list[GapTotals]:
        """Return the totals for each run length, counting each term ``counts`` times."""
        n_short = (counts * ~self.is_long).sum(axis=-1)
        scaled_time = (counts * self.scaled_times).sum(axis=-1)
        power = (counts * self.powers).sum(axis=-1)
        columns = [
            np.ravel(each).tolist() for each in (n_short, scaled_time, power, self.scaled_run)
        ]
        return [GapTotals(*row) for row in zip(*columns, strict=True)]

    def loglikeobs(self, theta: Any) -> Derivatives:
        """Return the term of each time and its derivatives."""
        is_long = self.is_long
        long = _long_term(theta, self.scaled_times, self.powers)
        short = short_term(theta, self.scaled_run)
        return Derivatives(
            value=np.where(is_long, long.value, short.value),
            first=np.where(is_long, long.first, short.first),
            second=np.where(is_long, long.second, short.second),
            third=np.where(is_long, long.third, short.third),
        )


class InformationTest(NamedTuple):
    """The observed information and the statistic of the information matrix test."""

    information: np.ndarray
    statistic: np.ndarray


@np.errstate(divide="ignore", invalid="ignore")
def information_test(theta: Any, terms: GapTerms, counts: np.ndarray | int = 1) -> InformationTest:
    """Compute White's information matrix test, as printed in Ferreira (2018, section 2).

    If the model is right, the squared score has the same mean as the observed information. With
    l the term of one time, d = l'^2 + l'' and I = -sum(l''), the statistic::

        sum(d)^2 / sum((d - l' sum(d') / I)^2)

    is then chi-squared with one degree of freedom. It is NaN where theta is 0 or 1, because the
    score need not be zero there. Each term is counted ``counts`` times. For several run lengths,
    ``theta`` is a column, and the results are columns too.
    """
    included = counts > 0

    def total(values: np.ndarray) -> np.ndarray:
        # A term that is left out may be infinite, so it is not enough to multiply it by 0.
        return (counts * values).sum(axis=-1, keepdims=True, where=included)

    loglike = terms.loglikeobs(theta)
    score = loglike.first
    information = -total(loglike.second)
    d = score**2 + loglike.second
    d_derivative = 2 * score * loglike.second + loglike.third
    residual = d - score * (total(d_derivative) / information)
    statistic = total(d) ** 2 / total(residual**2)
    interior = (theta > 0) & (theta < 1)
    return InformationTest(information, np.where(interior, statistic, np.nan))
