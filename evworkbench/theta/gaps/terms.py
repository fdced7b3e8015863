"""The log-likelihood that the K-gaps and D-gaps models share, term by term.

A short time (within a cluster) gives log(1 - theta exp(-theta a)). A long one gives
w log theta - theta x, where w is 2, or 1 if the time is right-censored. K-gaps has a = 0 and
x = q (T - K); D-gaps has a = q D and x = q T. A short time has w = x = 0,
and a segment without an exceedance has w = 0 alone.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from evworkbench.errors import FitError
from evworkbench.record import Exceedances


class GapTerms(NamedTuple):
    """The data of a gaps likelihood: x and w for each time, and the constant a."""

    scaled_times: np.ndarray
    powers: np.ndarray
    scaled_run: float

    @property
    def n_short(self) -> int:
        """The number of times within a cluster."""
        return shorts(self.scaled_times, self.powers)


@dataclass(frozen=True, eq=False)
class Times:
    """The times from one exceedance, or end of a segment, to the next, in order.

    Attributes
    ----------
    length : each time. One that is not complete counts its quiet values.
    begins, ends : whether it does so at an exceedance.
    room : the number of values from its beginning to the end of its segment.
    position : the place in the record at which it begins.
    rate : q.
    """

    length: np.ndarray
    begins: np.ndarray
    ends: np.ndarray
    room: np.ndarray
    position: np.ndarray
    rate: float

    @staticmethod
    def of(above: Exceedances, censored: bool = True, quiet_segments: bool = True) -> "Times":
        if not above.linked.any():
            raise FitError(
                "No two exceedances lie in one unbroken segment, so there is no time between "
                "them. Use a less extreme threshold, or a series with fewer gaps."
            )
        index, starts, hits = above.index, above.starts, np.ones(above.count, bool)
        before = np.searchsorted(index, starts)
        left, begins = (
            np.insert(index, before[:-1], starts[:-1] - 1),
            np.insert(hits, before[:-1], False),
        )
        right, ends = np.insert(index, before[1:], starts[1:]), np.insert(hits, before[1:], False)
        room = np.repeat(starts[1:], np.diff(before) + 1) - 1 - left
        position = np.where(begins, left, right - ~ends)
        kept = (begins | ends | quiet_segments) if censored else begins & ends
        length = right - left - 1 + (begins & ends)
        return Times(length[kept], begins[kept], ends[kept], room[kept], position[kept], above.rate)

    @property
    def complete(self) -> np.ndarray:
        return self.begins & self.ends

    def broken(self, run: int) -> bool:
        """Whether some segment has no exceedance, and yet enough clusters can be seen to end."""
        return not np.all(self.begins | self.ends) and np.mean(self.room[self.begins] >= run) >= 0.2

    def counted(self, run: int) -> np.ndarray:
        """Which times enter the likelihood. A short censored time could be of either kind.

        In a broken record the ends of segments are too many to treat roughly. An exceedance then
        counts only if ``run`` values follow it, so that it could have been seen to end a cluster,
        and a value is waited on only if ``run`` quiet ones precede it.
        """
        if self.broken(run):
            return np.where(self.begins, self.room >= run, self.length + self.ends > run)
        return self.complete | ((self.length > run) & (self.begins | self.ends))

    def terms(self, run: int, truncate: bool) -> tuple[np.ndarray, np.ndarray, float]:
        """x, w and a for K-gaps (``truncate``) or D-gaps."""
        counted = self.counted(run)
        waited = self.length - run * truncate
        if self.broken(run):
            waited = np.where(self.begins, waited, self.length + self.ends - run)
        long = ((self.length > run) | ~self.complete)[counted]
        w = (1.0 * self.begins + self.ends)[counted]
        return self.rate * waited[counted] * long, w * long, 0.0 if truncate else self.rate * run


def shorts(x: np.ndarray, w: np.ndarray) -> int:
    """The number of times within a cluster."""
    return int(x.size - np.count_nonzero(w + x > 0))


@np.errstate(divide="ignore", invalid="ignore")
def short_term(theta: Any, a: float) -> tuple[Any, Any, Any, Any]:
    """The term of a short time, and its first three derivatives."""
    decay = np.exp(-theta * a)
    short = 1 - theta * decay
    first = decay * (a * theta - 1) / short
    second = a * decay * (2 - a * theta) / short
    third = a * a * decay * (a * theta - 3) / short
    return np.log(short), first, second - first**2, third - 3 * first * second + 2 * first**3


@np.errstate(divide="ignore", invalid="ignore")
def _long_term(theta: Any, x: Any, w: Any) -> tuple[Any, Any, Any, Any]:
    """The same of long times. Where w is 0, theta may be 0 too."""
    t = np.float64(theta) if isinstance(theta, float) and theta > 0 else np.where(w > 0, theta, 1.0)
    return w * np.log(t) - theta * x, w / t - x, w / -(t**2), w / (t**3 / 2)


def derivatives(theta: float, x: np.ndarray, w: np.ndarray, a: float) -> np.ndarray:
    """The term of every time and its first three derivatives, as four rows."""
    return np.where(w + x > 0, _long_term(theta, x, w), np.array(short_term(theta, a))[:, None])


def total(theta: Any, short: int, x: float, w: float, a: float, order: int) -> Any:
    """The log-likelihood (order 0) or a derivative, from the count of shorts and sums of x, w."""
    value = _long_term(theta, x, w)[order]
    return value + short * short_term(theta, a)[order] if short else value


def maximum(short: int, x: float, w: float, a: float) -> float:
    """The theta in [0, 1] at which ``total`` is greatest."""
    if w == 0:
        return 0.0
    if short == 0:
        return min(w / x, 1.0) if x > 0 else 1.0
    if a == 0:  # the smaller root of x theta^2 - (short + w + x) theta + w
        middle = short + w + x
        return 2 * w / (middle + np.sqrt(middle**2 - 4 * x * w))
    # With a > 1 there can be two local maxima, so a grid finds the hill to climb.
    best = int(total(np.arange(1, 65) / 64, short, x, w, a, 0).argmax()) + 1
    sums, low, high = (short, x, w, a, 1), max((best - 1) / 64, 1e-100), min(best + 1, 64) / 64
    if total(high, *sums) >= 0:
        return high
    return optimize.brentq(total, low, high, sums, xtol=1e-16, maxiter=500)


def estimate_and_test(x: np.ndarray, w: np.ndarray, a: float) -> tuple[float, float]:
    """Theta, and the information matrix statistic as printed in Ferreira (2018, section 2).

    The statistic is NaN on the boundary, where the score need not be zero.
    """
    (long,) = (w + x > 0).nonzero()
    short, x, w = x.size - long.size, x[long], w[long]
    theta = float(maximum(short, float(x.sum()), float(w.sum()), a))
    if not 0 < theta < 1:
        return theta, np.nan
    rows, counts = np.empty((4, long.size + 1)), np.ones(long.size + 1)  # short times are all alike
    rows[:, :-1], rows[:, -1], counts[-1] = _long_term(theta, x, w), short_term(theta, a), short
    _, score, second, third = rows
    d = score**2 + second
    slope, information = counts @ (2 * score * second + third), -counts @ second
    with np.errstate(divide="ignore", invalid="ignore"):
        return theta, float((counts @ d) ** 2 / (counts @ (d - slope / information * score) ** 2))
