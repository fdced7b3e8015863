"""The complete times between exceedances, and the methods of Ferro and Segers (2003) for them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from evworkbench.record import Exceedances
from evworkbench.theta.gaps.times import InterexceedanceTimes


@dataclass(frozen=True, eq=False)
class WeightedTimes:
    """The complete times T in order, with weights that make up for the times that gaps have cut.

    A long time fits between two gaps in fewer places than a short one, so it is observed too
    seldom. Its weight is the number of places that it would have in an unbroken record, divided by
    the number that it has. In an unbroken record all the weights are 1.
    """

    times: np.ndarray
    weights: np.ndarray

    @staticmethod
    def of(exceedances: Exceedances) -> "WeightedTimes":
        """Find the times and their weights."""
        times = InterexceedanceTimes.of(exceedances, censored=False).length
        n = exceedances.starts[-1]  # The last boundary of the segments is the record's length.

        # A time T has L - T places in each segment whose length L is greater than T.
        lengths = np.sort(np.diff(exceedances.starts))
        first_longer = np.searchsorted(lengths, times, side="right")
        n_longer = lengths.size - first_longer
        total_length_from = np.cumsum(lengths[::-1])[::-1]
        n_places = total_length_from[first_longer] - times * n_longer
        return WeightedTimes(times.astype(float), (n - times) / n_places)

    @property
    def n_exceedances(self) -> int:
        """The number of exceedances that an unbroken record with these times would have."""
        return self.times.size + 1

    def intervals_estimate(self) -> float:
        """Return the intervals estimate of theta, before clipping.

        ::

            theta = 2 mean(T - 1)^2 / mean((T - 1) (T - 2))     if any T is above 2
            theta = 2 mean(T)^2 / mean(T^2)                     otherwise
        """
        if self.times.max() > 2:
            linear = self.times - 1
            quadratic = (self.times - 1) * (self.times - 2)
        else:
            linear = self.times
            quadratic = self.times**2
        numerator = 2 * (self.weights @ linear) ** 2
        denominator = self.weights.sum() * (self.weights @ quadratic)
        return float(numerator / denominator)

    def in_decreasing_order(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the times from the longest down, and their weighted ranks, counted from 1."""
        order = np.argsort(-self.times, kind="stable")
        ranks = np.cumsum(self.weights[order] / self.weights.mean())
        return self.times[order], ranks

    def run_length(self) -> int:
        """Return the run length at which the floor(theta N) longest times separate clusters.

        N is the number of exceedances, and theta is the intervals estimate. Fewer times separate
        clusters if the shortest of them is tied with the next.
        """
        theta = min(self.intervals_estimate(), 1)
        times, ranks = self.in_decreasing_order()
        n_separating = np.searchsorted(ranks, theta * self.n_exceedances, side="right")
        if n_separating == times.size:
            return 0
        return int(times[n_separating])

    def between_clusters(self) -> np.ndarray:
        """Return the indices of the times that separate one cluster from the next."""
        return np.flatnonzero(self.times > self.run_length())

    def resamples(self, replicates: int, seed: int) -> Iterator["WeightedTimes"]:
        """Yield bootstrap samples, which draw clusters and the times between them independently.

        The statistics do not depend on the order of the times, so those within clusters come first.
        """
        between = self.between_clusters()
        first_of_cluster = np.append(0, between + 1)
        times_per_cluster = np.append(between, self.times.size) - first_of_cluster
        n_clusters = first_of_cluster.size
        rng = np.random.default_rng(seed)
        for _ in range(replicates):
            drawn = rng.integers(n_clusters, size=n_clusters)
            within = _concatenated_ranges(first_of_cluster[drawn], times_per_cluster[drawn])
            rows = np.append(within, rng.choice(between, between.size))
            yield WeightedTimes(self.times[rows], self.weights[rows])


def _concatenated_ranges(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Concatenate ``range(start, start + length)`` for each start and length."""
    starts_in_result = np.cumsum(lengths) - lengths
    offsets = np.repeat(starts - starts_in_result, lengths)
    return offsets + np.arange(offsets.size)
