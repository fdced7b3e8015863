"""The times between exceedances, weighted to make up for those that gaps have cut."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from evworkbench.record import Exceedances
from evworkbench.theta.gaps.terms import Times


@dataclass(frozen=True, eq=False)
class Waits:
    """The complete times T in order, and a weight for each, which is 1 in an unbroken record."""

    times: np.ndarray
    weights: np.ndarray

    @staticmethod
    def of(above: Exceedances) -> "Waits":
        """A long time fits between two gaps in fewer places than a short one, so it weighs more."""
        times = Times.of(above, censored=False).length
        lengths = np.sort(np.diff(above.starts))
        longer = np.searchsorted(lengths, times, side="right")
        places = np.cumsum(lengths[::-1])[::-1][longer] - times * (lengths.size - longer)
        return Waits(times.astype(float), (above.starts[-1] - times) / places)

    def intervals(self) -> float:
        """Ferro and Segers' estimator, before clipping."""
        t, w = self.times, self.weights
        first, second = (t, t**2) if t.max() <= 2 else (t - 1, (t - 1) * (t - 2))
        return float(2 * (w @ first) ** 2 / (w.sum() * (w @ second)))

    def run(self) -> int:
        """The run length that cuts at the floor(theta N) longest times, or fewer where tied."""
        order, theta = np.argsort(-self.times, kind="stable"), min(self.intervals(), 1)
        cuts = np.searchsorted(self.ranks(order), theta * (order.size + 1), side="right")
        return int(self.times[order[cuts]]) if cuts < order.size else 0

    def between(self) -> np.ndarray:
        """The places of the times that part one cluster from the next."""
        return np.flatnonzero(self.times > self.run())

    def ranks(self, order: np.ndarray) -> np.ndarray:
        """1, 2, 3, ... for the times in this order, stretched by their weights."""
        return np.cumsum(self.weights[order] / self.weights.mean())

    def resamples(self, replicates: int, seed: int) -> Iterator["Waits"]:
        """Ferro and Segers' bootstrap: clusters, and the times between them, drawn separately."""
        between = self.between()
        first = np.append(0, between + 1)
        sizes = np.append(between, self.times.size) - first
        rng = np.random.default_rng(seed)
        for _ in range(replicates):
            drawn = rng.integers(first.size, size=first.size)
            count = sizes[drawn]
            within = np.repeat(first[drawn] - np.cumsum(count) + count, count)
            rows = np.append(within + np.arange(within.size), rng.choice(between, between.size))
            yield Waits(self.times[rows], self.weights[rows])
