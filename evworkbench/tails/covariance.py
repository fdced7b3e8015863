"""The kinds of covariance that a tail's estimate can have."""
# ruff: noqa: E501

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.inference import covariance
from evworkbench.messages import Diagnostic


@dataclass(frozen=True, eq=False)
class Dependence:
    """How the extremes depend on each other, and which covariance is to allow for it.

    Attributes
    ----------
    cov_type : "nonrobust", "sandwich" or "effective".
    groups : the independent group of each value, as 0, 1, 2, ...
    variance : finds the variance V of the score from the values' scores, in place of the groups.
    effective_nobs : the effective sample size, if it is less than the number of values.
    independent_index : the positions of values that are independent, if not all are.
    """

    cov_type: str = "nonrobust"
    groups: np.ndarray | None = None
    variance: Callable[[np.ndarray], np.ndarray] | None = None
    effective_nobs: int | None = None
    independent_index: np.ndarray | None = None

    def __post_init__(self) -> None:
        _checks.one_of("cov_type", self.cov_type, ("nonrobust", "sandwich", "effective"))
        if self.groups is not None and self.cov_type == "nonrobust":
            raise InputError("cov_type='nonrobust' does not use groups. Drop one of the two.")

    def sandwich(self, information: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """H^-1 V H^-1.

        The "effective" covariance takes from V only how much dependence inflates it, and the rest
        from the model's information: a few extremes decide the size of the scores, so a plain
        sandwich is smallest just where the fitted tail is too light.
        """
        scores = scores - scores.mean(axis=0)
        meat = own = scores.T @ scores
        if self.variance is not None:
            meat = self.variance(scores)
        elif self.groups is not None:
            meat = covariance.grouped_variance(scores, self.groups)
        if self.cov_type == "effective":
            change = covariance.least_change(own, information)
            meat = change @ meat @ change.T
        return covariance.sandwich(information, meat)

    def jackknife(
        self, estimate: Callable[[np.ndarray], np.ndarray], n: int, size: int
    ) -> np.ndarray:
        """Of ``size`` estimates from n values, leaving out each of up to 100 groups."""
        codes = np.arange(n) if self.groups is None else self.groups
        count = min(codes.max() + 1, 100)
        codes = codes * count // (codes.max() + 1)
        if count <= size:
            return np.full((size, size), np.nan)
        left_out = [estimate(np.flatnonzero(codes != group)) for group in range(count)]
        return np.atleast_2d(np.cov(np.transpose(left_out), bias=True)) * (count - 1)

    @property
    def warnings(self) -> list[Diagnostic]:
        if self.groups is None or self.variance is not None or self.groups.max() >= 9:
            return []
        return [
            Diagnostic(
                "few_groups",
                f"The covariance rests on only {self.groups.max() + 1} groups, so the intervals may "
                "be too narrow. Use more, shorter groups.",
            )
        ]


INDEPENDENT = Dependence()


def clustered(
    cov_type: str, groups: np.ndarray | None, sizes: np.ndarray, peaks: np.ndarray
) -> Dependence:
    """That of excesses in clusters with the given sizes and peaks, within independent groups."""
    effective = groups is not None and cov_type == "effective"
    variance = partial(_inflated, np.asarray(groups), sizes) if effective else None
    return Dependence(cov_type, groups, variance, sizes.size, peaks)


def _inflated(groups: np.ndarray, sizes: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """V as that of independent scores times one design effect.

    The effect is the most that the groups inflate the variance in any direction, and at least
    the root mean square size of a cluster. The floor matters: a record that happens to lack a
    great storm gives both too light a tail and too small a sandwich.
    """
    own = scores.T @ scores
    ratios = np.nan_to_num(covariance.inverse(own) @ covariance.grouped_variance(scores, groups))
    return own * max(np.linalg.eigvals(ratios).real.max(), np.sqrt(np.mean(sizes**2.0)))
