"""Profile likelihood intervals and tests, for a parameter or any function of the parameters.

The profile likelihood interval of a quantity (Coles 2001, section 2.6.6) is its range over the
confidence region, in which the deviance is at most a chi-squared cut-off. Each limit is therefore
one constrained optimisation, and no model has to be rewritten with the quantity as a parameter.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from evworkbench.inference import newton_limits, uncertainty
from evworkbench.inference.constrained_limits import constrained_limit
from evworkbench.inference.covariance import inverse
from evworkbench.inference.surface import MAX_DEVIANCE, LikelihoodSurface, at_columns
from evworkbench.inference.uncertainty import Function

__all__ = ["Profile", "at_columns", "joined"]

_MAX_CONTINUATION_STEPS = 100


@dataclass(frozen=True, eq=False)
class Profile(LikelihoodSurface):
    """The `Uncertainty` that a log-likelihood describes.

    Attributes
    ----------
    loglike, estimate, cov, bounds
        As for `LikelihoodSurface`.
    names : sequence of str
        The names of the parameters.
    """

    names: Sequence[str] = ()

    def point_estimate(self, quantity: Function) -> float:
        """Return the maximum likelihood estimate of a quantity."""
        return quantity(self.estimate)

    def standard_error(self, quantity: Function) -> float:
        """Return the standard error of a quantity, by the delta method."""
        _, se, _, _ = self.table([quantity], None)[0].tolist()
        return se

    def interval(self, quantity: Function, alpha: float) -> tuple[float, float]:
        """Return the 1 - alpha profile likelihood interval of a quantity."""
        _, _, lower, upper = self.table([quantity], alpha)[0].tolist()
        return lower, upper

    def table(self, quantities: Sequence[Function], alpha: float | None) -> np.ndarray:
        """Return a row for each quantity: estimate, standard error, lower and upper limit.

        Without a covariance only the estimates are given, and if ``alpha`` is None there are no
        limits. The other entries are NaN.
        """
        rows = np.full((len(quantities), 4), np.nan)
        rows[:, 0] = [quantity(self.estimate) for quantity in quantities]
        if self.has_covariance:
            gradients = self._gradients(quantities)
            rows[:, 1] = np.linalg.norm(gradients, axis=1)
            if alpha is not None:
                rows[:, 2:] = self.limits(quantities, uncertainty.cutoff(alpha), gradients)
        return rows

    def limits(
        self, quantities: Sequence[Function], cutoff: float, gradients: np.ndarray | None = None
    ) -> np.ndarray:
        """Return the least and greatest value of each quantity with a deviance within ``cutoff``.

        Newton's method finds most limits, and a constrained search finds the rest. There must be a
        covariance. A caller that has the `whitened_gradient` of each quantity may pass them.
        """
        if gradients is None:
            gradients = self._gradients(quantities)
        limits = np.full((len(quantities), 2), np.nan)
        if newton_limits.is_applicable(self, cutoff):
            limits = newton_limits.newton_limits(self, quantities, gradients, cutoff)
        for i, column in np.argwhere(np.isnan(limits)).tolist():
            side = 1 if column == 1 else -1  # Column 0 has the lower limits, and 1 the upper.
            limits[i, column] = constrained_limit(self, quantities[i], gradients[i], cutoff, side)
        return limits

    def profile_deviance(self, null: Mapping[str, float]) -> float:
        """Return the least deviance when the named parameters are fixed at these values."""
        if not self.has_covariance:
            return math.nan
        fixed = np.array([self.names.index(name) for name in null])
        values = np.array(list(null.values()), dtype=float)
        params = self.estimate.copy()
        free = np.setdiff1d(np.arange(params.size), fixed)
        if not free.size:
            params[fixed] = values
            return 2 * (self.max_loglike - self.loglike(params))

        # Under the normal approximation, the free parameters are linear in the fixed ones.
        precision = inverse(self.cov)
        conditional_cov = inverse(precision[np.ix_(free, free)])
        regression = -conditional_cov @ precision[np.ix_(free, fixed)]
        # The columns are directions that move only the free parameters, by one standard error.
        free_axes = np.zeros((params.size, free.size))
        free_axes[free] = np.linalg.cholesky(conditional_cov)

        # The support depends on the parameters. So the fixed ones approach their values by
        # continuation, in steps that are short enough to keep the likelihood positive.
        fraction = 1.0
        for _ in range(_MAX_CONTINUATION_STEPS):
            shift = fraction * (values - params[fixed])
            start = params.copy()
            start[fixed] += shift
            start[free] += regression @ shift
            if self.deviance(start) == MAX_DEVIANCE:
                fraction /= 2
                continue
            params = self._minimise_deviance(start, free_axes)
            if fraction == 1:
                return max(self.deviance(params), 0.0)
            fraction = 1.0
        return math.inf  # No path with a positive likelihood was found to those values.

    def _gradients(self, quantities: Sequence[Function]) -> np.ndarray:
        """Return the `whitened_gradient` of each quantity, as rows."""

        def all_quantities(points: np.ndarray) -> np.ndarray:
            values = np.empty((len(quantities), points.shape[1]))
            for i, quantity in enumerate(quantities):
                values[i] = quantity(points)
            return values

        return self.whitened_gradient(all_quantities)

    def _minimise_deviance(self, start: np.ndarray, axes: np.ndarray) -> np.ndarray:
        """Return the parameters of least deviance among ``start + axes @ z``."""
        result = optimize.minimize(
            lambda z: self.deviance(start + axes @ z),
            np.zeros(axes.shape[1]),
            method="SLSQP",
            options={"ftol": 1e-10, "eps": 1e-6},
        )
        if result.fun < self.deviance(start):
            return start + axes @ result.x
        return start


@dataclass(frozen=True, eq=False)
class _SumOfLoglikes:
    """A sum of log-likelihoods, each of which takes its own slice of the parameters."""

    terms: list[tuple[Function, slice]]

    def __call__(self, params: np.ndarray) -> float:
        return sum(loglike(params[own]) for loglike, own in self.terms)

    def at_columns(self, points: np.ndarray) -> np.ndarray:
        """Return the sum at each column."""
        return np.sum([at_columns(loglike, points[own]) for loglike, own in self.terms], axis=0)


def joined(parts: Sequence[Profile]) -> Profile:
    """Return the profile of independent fits together, with their parameters in sequence.

    It has names if all the parts do.
    """
    estimate = np.concatenate([part.estimate for part in parts])
    bounds = np.hstack([part.bounds for part in parts])
    cov = np.zeros((estimate.size, estimate.size))
    terms = []
    start = 0
    for part in parts:
        own = slice(start, start + part.estimate.size)
        cov[own, own] = part.cov
        terms.append((part.loglike, own))
        start = own.stop
    names = []
    if all(part.names for part in parts):
        names = [name for part in parts for name in part.names]
    return Profile(_SumOfLoglikes(terms), estimate, cov, bounds, names)
