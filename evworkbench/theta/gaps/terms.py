"""The log-likelihood that the K-gaps and D-gaps models share, term by term.

A short time (within a cluster) gives log(1 - theta exp(-theta a)). A long one gives
w log theta - theta x, where w is 2, or 1 if the time is right-censored. K-gaps has a = 0 and
x = q (T - K); D-gaps has a = q D and x = q T. A short time has w = x = 0.
"""

from dataclasses import dataclass

import numpy as np

from evworkbench._compile import kernel
from evworkbench.errors import InputError
from evworkbench.record import Exceedances


@dataclass(frozen=True, eq=False)
class Times:
    """The times between, before and after a record's exceedances, in order.

    Attributes
    ----------
    length : each time.
    complete : False for the times before a segment's first exceedance and after its last.
    position : the exceedance at which each starts (or, for a first one, ends).
    rate : q.
    """

    length: np.ndarray
    complete: np.ndarray
    position: np.ndarray
    rate: float

    @staticmethod
    def of(exceedances: Exceedances, censored: bool = True) -> "Times":
        index, linked = exceedances.index, exceedances.linked
        if not linked.any():
            raise InputError(
                "No two exceedances lie in one unbroken segment, so there is no time between "
                "them. Use a less extreme threshold, or a series with fewer gaps."
            )
        complete, position = np.append(linked, False), index
        if not censored:
            return Times(exceedances.times, complete[complete], index[complete], exceedances.rate)
        starts, segment = exceedances.starts, exceedances.segment
        length = np.where(complete, np.roll(index, -1), starts[segment + 1] - 1) - index
        firsts = np.flatnonzero(np.append(True, ~linked))
        return Times(
            np.insert(length, firsts, index[firsts] - starts[segment[firsts]]),
            np.insert(complete, firsts, False),
            np.insert(position, firsts, index[firsts]),
            exceedances.rate,
        )

    def counted(self, run: int) -> np.ndarray:
        """Which times enter the likelihood. A short censored time could be of either kind."""
        return self.complete | (self.length > run)

    def terms(self, run: int, truncate: bool) -> tuple[np.ndarray, np.ndarray, float]:
        """x, w and a for K-gaps (``truncate``) or D-gaps."""
        counted = self.counted(run)
        length = self.length[counted]
        long = length > run
        x = self.rate * (length - run * truncate) * long
        return x, (1.0 + self.complete[counted]) * long, 0.0 if truncate else self.rate * run


@kernel
def term(theta: float, x: float, w: float, a: float) -> tuple[float, float, float, float]:
    """One term of the log-likelihood and its first three derivatives."""
    if w > 0:
        return w * np.log(theta) - theta * x, w / theta - x, -w / theta**2, 2 * w / theta**3
    decay = np.exp(-theta * a)
    short = 1 - theta * decay
    first = decay * (a * theta - 1) / short
    second = a * decay * (2 - a * theta) / short
    third = a * a * decay * (a * theta - 3) / short
    return np.log(short), first, second - first**2, third - 3 * first * second + 2 * first**3


@kernel
def derivatives(theta: float, x: np.ndarray, w: np.ndarray, a: float) -> np.ndarray:
    """``term`` for every time, as four rows."""
    rows = np.empty((4, x.size))
    short = term(theta, 0.0, 0.0, a)
    for i in range(x.size):
        found = term(theta, x[i], w[i], a) if w[i] > 0 else short
        for order in range(4):
            rows[order, i] = found[order]
    return rows


@kernel
def total(theta: float, shorts: int, x: float, w: float, a: float, order: int) -> float:
    """The log-likelihood (order 0) or a derivative, from the count of shorts and sums of x, w."""
    value = term(theta, x, w, a)[order] if w > 0 else 0.0
    return value + shorts * term(theta, 0.0, 0.0, a)[order] if shorts else value


@kernel
def maximum(shorts: int, x: float, w: float, a: float) -> float:
    """The theta in [0, 1] at which ``total`` is greatest."""
    if w == 0:
        return 0.0
    if shorts == 0:
        return min(w / x, 1.0)
    if a == 0:  # the smaller root of x theta^2 - (shorts + w + x) theta + w
        middle = shorts + w + x
        return 2 * w / (middle + np.sqrt(middle**2 - 4 * x * w))
    # With a > 1 there can be two local maxima, so a grid finds the hill to climb.
    heights = np.array([total(i / 64, shorts, x, w, a, 0) for i in range(1, 65)])
    best = int(heights.argmax()) + 1
    if best == 64 and total(1.0, shorts, x, w, a, 1) >= 0:
        return 1.0
    low, high = (best - 1) / 64, min(best + 1, 64) / 64
    for _ in range(55):
        theta = (low + high) / 2
        if total(theta, shorts, x, w, a, 1) > 0:
            low = theta
        else:
            high = theta
    return theta


@kernel
def estimate_and_test(x: np.ndarray, w: np.ndarray, a: float) -> tuple[float, float]:
    """Theta, and the information matrix statistic as printed in Ferreira (2018, section 2).

    The statistic is NaN on the boundary, where the score need not be zero.
    """
    theta = maximum(np.sum(w == 0), x.sum(), w.sum(), a)
    if not 0 < theta < 1:
        return theta, np.nan
    _, score, second, third = derivatives(theta, x, w, a)
    d = score**2 + second
    slope, information = np.sum(2 * score * second + third), -second.sum()
    return theta, d.sum() ** 2 / np.sum((d - slope / information * score) ** 2)
