"""The log-likelihood that the K-gaps and D-gaps models share, term by term.

A short time (within a cluster) gives log(1 - theta exp(-theta a)). A long one gives
w log theta - theta x, where w is 2, or 1 if the time is right-censored. K-gaps has a = 0 and
x = q (T - K); D-gaps has a = q D and x = q T. A short time has w = x = 0,
and a segment without an exceedance has w = 0 alone.
"""

from dataclasses import dataclass

import numpy as np

from evworkbench._compile import kernel
from evworkbench.errors import InputError
from evworkbench.record import Exceedances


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
            raise InputError(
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


@kernel
def shorts(x: np.ndarray, w: np.ndarray) -> int:
    """The number of times within a cluster."""
    return int(np.sum((w == 0) & (x == 0)))


@kernel
def term(theta: float, x: float, w: float, a: float) -> tuple[float, float, float, float]:
    """One term of the log-likelihood and its first three derivatives."""
    if w == 0 and x > 0:
        return -theta * x, -x, 0.0, 0.0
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
        found = term(theta, x[i], w[i], a) if w[i] + x[i] > 0 else short
        for order in range(4):
            rows[order, i] = found[order]
    return rows


@kernel
def total(theta: float, short: int, x: float, w: float, a: float, order: int) -> float:
    """The log-likelihood (order 0) or a derivative, from the count of shorts and sums of x, w."""
    value = term(theta, x, w, a)[order] if w + x > 0 else 0.0
    return value + short * term(theta, 0.0, 0.0, a)[order] if short else value


@kernel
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
    heights = np.array([total(i / 64, short, x, w, a, 0) for i in range(1, 65)])
    best = int(heights.argmax()) + 1
    if best == 64 and total(1.0, short, x, w, a, 1) >= 0:
        return 1.0
    low, high = (best - 1) / 64, min(best + 1, 64) / 64
    for _ in range(55):
        theta = (low + high) / 2
        if total(theta, short, x, w, a, 1) > 0:
            low = theta
        else:
            high = theta
    return theta


@kernel
def estimate_and_test(x: np.ndarray, w: np.ndarray, a: float) -> tuple[float, float]:
    """Theta, and the information matrix statistic as printed in Ferreira (2018, section 2).

    The statistic is NaN on the boundary, where the score need not be zero.
    """
    theta = maximum(shorts(x, w), x.sum(), w.sum(), a)
    if not 0 < theta < 1:
        return theta, np.nan
    _, score, second, third = derivatives(theta, x, w, a)
    d = score**2 + second
    slope, information = np.sum(2 * score * second + third), -second.sum()
    return theta, d.sum() ** 2 / np.sum((d - slope / information * score) ** 2)
