"""The binomial likelihood of a proportion: the exceedance rate, or the runs estimate."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from evworkbench.inference.profile import Profile


@dataclass(frozen=True)
class Proportion:
    """``hits`` of ``trials``, with the log-likelihood weighted down where trials are dependent."""

    hits: int
    trials: int
    weight: float = 1.0

    @staticmethod
    def grouped(hit_groups: np.ndarray, trial_groups: np.ndarray) -> "Proportion":
        """Adjusted to the sandwich variance. With one parameter the adjustment is a weight."""
        trials = np.bincount(trial_groups)
        hits = np.bincount(hit_groups, minlength=trials.size)
        p = hits.sum() / trials.sum()
        variance = np.sum((hits - p * trials) ** 2) * trials.size / (trials.size - 1)
        weight = hits.sum() * (1 - p) / variance if variance > 1e-9 else 1.0
        return Proportion(int(hits.sum()), int(trials.sum()), float(weight))

    @property
    def llf(self) -> float:
        return self(np.array([self.hits / self.trials]))

    def profile(self, kind: str = "vertical") -> Profile:
        """With one parameter, every kind of adjustment is taken to be the weight."""
        misses = max(self.trials - self.hits, 0.5)  # at 1 the interval still needs a scale
        cov = np.array([[self.hits * misses / self.trials**3 / self.weight]])
        return Profile(self, np.array([self.hits / self.trials]), cov, np.array([[0.0], [1.0]]))

    def __call__(self, params: np.ndarray) -> float:
        p, misses = params[0], self.trials - self.hits
        if p <= 0 or (misses and p >= 1):
            return -math.inf
        return self.weight * (self.hits * math.log(p) + (misses and misses * math.log1p(-p)))

    def at_columns(self, points: np.ndarray) -> np.ndarray:
        p, misses = points[0], self.trials - self.hits
        return self.weight * (special.xlogy(self.hits, p) + special.xlog1py(misses, -p))
