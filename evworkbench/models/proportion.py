"""The binomial likelihood of a proportion: an exceedance probability, or the runs estimate."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from evworkbench.inference.profile import Profile


@dataclass(frozen=True)
class Proportion:
    """The log-likelihood w (s log p + (n - s) log(1 - p)) of s successes in n trials.

    Attributes
    ----------
    successes, trials : int
        The counts s and n.
    weight : float
        The factor w, which is below 1 if the trials are dependent.
    """

    successes: int
    trials: int
    weight: float = 1.0

    @staticmethod
    def grouped(success_groups: np.ndarray, trial_groups: np.ndarray) -> "Proportion":
        """Allow for dependence within groups, given the group of each success and of each trial.

        With one parameter, the adjustment of Chandler and Bate (2007) is a weight: the binomial
        variance of the count divided by its variance between the groups.
        """
        trials = np.bincount(trial_groups)
        successes = np.bincount(success_groups, minlength=trials.size)
        p = successes.sum() / trials.sum()
        n_groups = trials.size
        variance = np.sum((successes - p * trials) ** 2) * n_groups / (n_groups - 1)
        binomial_variance = successes.sum() * (1 - p)
        groups_differ = variance > 1e-9  # It is otherwise only rounding error.
        weight = binomial_variance / variance if groups_differ else 1.0
        return Proportion(int(successes.sum()), int(trials.sum()), float(weight))

    @property
    def failures(self) -> int:
        """The number of trials without a success."""
        return self.trials - self.successes

    @property
    def params(self) -> np.ndarray:
        """The maximum likelihood estimate, as a vector."""
        return np.array([self.successes / self.trials])

    @property
    def llf(self) -> float:
        """The maximum of the log-likelihood."""
        return self(self.params)

    def profile(self, kind: str = "vertical") -> Profile:
        """Return the profile. With one parameter, every ``kind`` of adjustment is the weight."""
        failures = max(self.failures, 0.5)  # An estimate of 1 still needs a scale for its interval.
        variance = self.successes * failures / self.trials**3 / self.weight
        return Profile(self, self.params, np.array([[variance]]), bounds=np.array([[0.0], [1.0]]))

    def __call__(self, params: np.ndarray) -> float:
        (p,) = params
        if p <= 0 or (self.failures > 0 and p >= 1):
            return -math.inf
        return float(self.at_columns(params))

    def at_columns(self, points: np.ndarray) -> np.ndarray:
        """Evaluate the log-likelihood at many parameter vectors, given as columns."""
        (p,) = points
        loglike = special.xlogy(self.successes, p) + special.xlog1py(self.failures, -p)
        return self.weight * loglike
