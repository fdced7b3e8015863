"""The covariance of a tail's estimate when the extremes are dependent."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.inference import covariance
from evworkbench.messages import Diagnostic

# A covariance from fewer groups than this is given a warning.
_FEW_GROUPS = 10
# The jackknife merges neighbouring groups until it has at most this many, to limit its cost.
_MAX_JACKKNIFE_GROUPS = 100


@dataclass(frozen=True, eq=False)
class Dependence:
    """How the observations depend on each other, and which covariance allows for it.

    Attributes
    ----------
    cov_type : {"nonrobust", "sandwich", "effective"}
        The inverse of the information, or one of the two forms that `sandwich` describes.
    groups : ndarray of int, optional
        The group of each observation, numbered from 0. Different groups are independent.
    variance : callable, optional
        Computes the variance of the total score from the scores of the observations. If it is
        given, it is used in place of the sum over groups.
    effective_nobs : int, optional
        The number of independent extremes, if it is less than the number of observations.
    independent_index : ndarray of int, optional
        The positions of a subset of the observations that is independent, if not all are.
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
        """Return H^-1 V H^-1, where H is the information and V the variance of the total score.

        The "effective" covariance replaces V by A V A', where A is the least change that turns
        the variance of independent scores into H. It thus takes from the data only how much
        dependence inflates the variance. A few extremes decide the size of the scores, so the plain
        sandwich is smallest just when the fitted tail is too light.
        """
        scores = scores - scores.mean(axis=0)
        independent_variance = scores.T @ scores
        if self.variance is not None:
            variance = self.variance(scores)
        elif self.groups is not None:
            variance = covariance.grouped_variance(scores, self.groups)
        else:
            variance = independent_variance
        if self.cov_type == "effective":
            change = covariance.least_change(independent_variance, information)
            variance = change @ variance @ change.T
        return covariance.sandwich(information, variance)

    def jackknife(
        self, estimator: Callable[[np.ndarray], np.ndarray], nobs: int, n_params: int
    ) -> np.ndarray:
        """Return the jackknife covariance, or NaN if there are too few groups.

        ``estimator`` takes the positions of the observations to keep. With G groups, the
        covariance is G - 1 times that of the G estimates that each leave out one group.
        """
        groups = np.arange(nobs) if self.groups is None else self.groups
        n_original = groups.max() + 1
        n_groups = min(n_original, _MAX_JACKKNIFE_GROUPS)
        if n_groups <= n_params:
            return np.full((n_params, n_params), np.nan)
        groups = groups * n_groups // n_original  # This merges neighbours if there are too many.
        estimates = [estimator(np.flatnonzero(groups != group)) for group in range(n_groups)]
        return (n_groups - 1) * np.atleast_2d(np.cov(np.transpose(estimates), bias=True))

    @property
    def warnings(self) -> list[Diagnostic]:
        """A warning if the covariance is a sum over few groups."""
        if self.groups is None or self.variance is not None:
            return []
        n_groups = int(self.groups.max()) + 1
        if n_groups >= _FEW_GROUPS:
            return []
        text = (
            f"The covariance rests on only {n_groups} groups, so the intervals may be too narrow. "
            "Use more, shorter groups."
        )
        return [Diagnostic("few_groups", text, count=n_groups)]


INDEPENDENT = Dependence()


def clustered(
    cov_type: str, groups: np.ndarray | None, sizes: np.ndarray, peaks: np.ndarray
) -> Dependence:
    """Return the dependence of excesses that come in clusters, within independent groups.

    ``sizes`` has the number of excesses in each cluster, and ``peaks`` the position of its largest.
    """
    variance = None
    if groups is not None and cov_type == "effective":
        variance = partial(_inflated_variance, np.asarray(groups), sizes)
    return Dependence(
        cov_type, groups, variance, effective_nobs=sizes.size, independent_index=peaks
    )


def _inflated_variance(groups: np.ndarray, sizes: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Return the variance of independent scores, times one design effect.

    The design effect is the most by which grouping inflates the variance in any direction, and at
    least the root mean square size of a cluster. That minimum matters because a record that happens
    to lack a great storm gives both too light a tail and too small a sandwich.
    """
    independent_variance = scores.T @ scores
    ratio = covariance.inverse(independent_variance) @ covariance.grouped_variance(scores, groups)
    largest_inflation = np.linalg.eigvals(np.nan_to_num(ratio)).real.max()
    typical_cluster_size = np.sqrt(np.mean(sizes**2.0))
    return independent_variance * max(largest_inflation, typical_cluster_size)
