"""Profile likelihood limits where Newton's method does not apply.

These searches are slower, but they allow for bounds on the parameters, for a confidence region
that ends at the edge of the support, and for one that is unbounded. All work in the whitened
coordinates z of `LikelihoodSurface`.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize

from evworkbench.inference.surface import UNBOUNDED_RADIUS, LikelihoodSurface
from evworkbench.inference.uncertainty import Function

# A search by short steps moves at most this many standard errors along each axis, this many times.
_BOX_HALF_WIDTH = 2.0
_MAX_BOXES = 20
# A search that has gone this fraction of the way to a limit on its range was stopped by that limit.
_AT_LIMIT = 0.99
# SLSQP meets its constraints and finds its maximum only approximately, to within these errors.
_DEVIANCE_TOLERANCE = 1e-5
_TARGET_TOLERANCE = 1e-6


def constrained_limit(
    surface: LikelihoodSurface, quantity: Function, gradient: np.ndarray, cutoff: float, side: int
) -> float:
    """Return the lower (``side`` -1) or upper (1) limit, which is infinite if there is none.

    The limit is the least or greatest value of ``quantity`` in the confidence region, where the
    deviance is at most ``cutoff``. The quantity must accept one vector of parameters, or several as
    columns. ``gradient`` is its gradient at the estimate, in whitened coordinates.
    """
    estimate = quantity(surface.estimate)
    se = math.sqrt(gradient @ gradient)
    if se == 0:
        return estimate

    def target(params: np.ndarray) -> np.ndarray:
        # A long-period return level grows exponentially across the region. The inverse hyperbolic
        # sine has the same maximum, and keeps the problem well scaled.
        return np.arcsinh(side * (quantity(params) - estimate) / se)

    search = _RegionSearch(surface, target, cutoff)
    z = search.boundary_along(side * gradient)
    if surface.estimate.size > 1:
        z = search.maximise_from(z)

    unclipped = surface.from_whitened(z)
    params = surface.clip(unclipped)
    limit = quantity(params)
    if np.array_equal(params, unclipped):
        is_unbounded = z @ z >= _AT_LIMIT * UNBOUNDED_RADIUS**2
    else:
        # The deviance is constant beyond a bound, so a large z alone shows nothing. The region must
        # run on along the bound, and the quantity must grow with it.
        clipped_z = np.linalg.solve(surface.cholesky, params - surface.estimate)
        is_far_along_bound = np.linalg.norm(clipped_z) >= UNBOUNDED_RADIUS
        is_unbounded = is_far_along_bound and abs(limit - estimate) >= UNBOUNDED_RADIUS * se
    return side * math.inf if is_unbounded else limit


class _LinearBounds(NamedTuple):
    """The finite bounds on the parameters, as the constraints ``distances + normals @ z >= 0``.

    Both arrays have a row for each bound. The left side is the distance from the point z to that
    bound, in standard errors of the bounded parameter, so ``distances`` are those of the estimate.
    """

    distances: np.ndarray
    normals: np.ndarray


def _linear_bounds(surface: LikelihoodSurface) -> _LinearBounds:
    """Express the bounds in z, in which they are linear because params = estimate + L z."""
    # Row 0 of ``surface.bounds`` has the lower bound of each parameter, and row 1 the upper.
    row, parameter = np.nonzero(np.isfinite(surface.bounds))
    inward_sign = np.where(row == 0, 1, -1)
    se = np.sqrt(surface.cov.diagonal()[parameter])
    inward_per_se = inward_sign / se
    distances = inward_per_se * (surface.estimate[parameter] - surface.bounds[row, parameter])
    normals = inward_per_se[:, None] * surface.cholesky[parameter]
    return _LinearBounds(distances, normals)


@dataclass(frozen=True, eq=False)
class _RegionSearch:
    """The search for the maximum of ``target`` where the deviance is at most ``cutoff``."""

    surface: LikelihoodSurface
    target: Function
    cutoff: float

    def boundary_along(self, direction: np.ndarray) -> np.ndarray:
        """Return the point at which a ray from the estimate leaves the region.

        If it does not, the point at the distance UNBOUNDED_RADIUS is returned.
        """
        direction = direction / np.linalg.norm(direction)

        def excess_deviance(radius: float) -> float:
            return self._deviance(radius * direction) - self.cutoff

        inner = 0.0
        outer = math.sqrt(self.cutoff)  # the boundary, if the log-likelihood is quadratic
        while excess_deviance(outer) < 0:
            if outer >= UNBOUNDED_RADIUS:
                return UNBOUNDED_RADIUS * direction
            inner = outer
            outer = min(1.5 * outer, UNBOUNDED_RADIUS)
        return optimize.brentq(excess_deviance, inner, outer, xtol=1e-10) * direction

    def maximise_from(self, start: np.ndarray) -> np.ndarray:
        """Return the maximum, by sequential quadratic programming or else by a search of rays."""
        result = self._by_slsqp(start)
        if not self._is_feasible_and_no_worse(result.x, start):
            # SLSQP went astray, so its result is discarded.
            # A curved region hides its far end from rays, so short steps follow it first.
            return self._by_rays([start, self._by_short_steps(start)])
        has_diverged = result.x @ result.x >= UNBOUNDED_RADIUS**2
        if result.success and not has_diverged:
            return result.x
        # The point is in the region, but need not be the maximum, so the rays continue from it.
        return self._by_rays([start, result.x])

    def _is_feasible_and_no_worse(self, z: np.ndarray, previous: np.ndarray) -> bool:
        """Return whether z is in the region, with a target as high as at the previous point."""
        is_feasible = self._deviance(z) < self.cutoff + _DEVIANCE_TOLERANCE
        return is_feasible and self._target(z) >= self._target(previous) - _TARGET_TOLERANCE

    def _by_short_steps(self, start: np.ndarray) -> np.ndarray:
        """Repeat the search within a box around the best point, until it ends inside the box."""
        z = start
        for _ in range(_MAX_BOXES):
            box = optimize.Bounds(z - _BOX_HALF_WIDTH, z + _BOX_HALF_WIDTH)
            candidate = self._by_slsqp(z, box).x
            if not self._is_feasible_and_no_worse(candidate, z):
                break
            is_inside = np.abs(candidate - z).max() < _AT_LIMIT * _BOX_HALF_WIDTH
            z = candidate
            if is_inside:
                break
        return z

    def _by_slsqp(
        self, start: np.ndarray, box: optimize.Bounds | None = None
    ) -> optimize.OptimizeResult:
        """Maximise the target within the cut-off, the parameters' bounds and any ``box`` on z.

        SciPy's sequential quadratic programming takes constraints as a vector ``slack(z) >= 0``.
        Here it has an entry for each finite bound, and a last one for the log-likelihood.
        """
        surface = self.surface
        bounds = _linear_bounds(surface)

        def slack(z: np.ndarray) -> np.ndarray:
            loglike_slack = (self.cutoff - self._deviance(z)) / 2
            return np.append(bounds.distances + bounds.normals @ z, loglike_slack)

        def slack_jacobian(z: np.ndarray) -> np.ndarray:
            loglike_gradient = -self._gradient(surface.deviances, z) / 2
            return np.vstack((bounds.normals, loglike_gradient))

        # SLSQP first takes the Hessian of the Lagrangian to be the identity, which is nearly so if
        # the Lagrange multiplier is 1. For a quadratic log-likelihood and a linear quantity, the
        # maximum is at |z| = sqrt(cutoff). The constraint has the slope sqrt(cutoff) there, and the
        # target, arcsinh |z|, has the slope 1 / sqrt(1 + cutoff). This factor makes the two equal.
        factor = math.sqrt(self.cutoff * (1 + self.cutoff))
        return optimize.minimize(
            lambda z: -factor * self._target(z),
            start,
            jac=lambda z: -factor * self._gradient(self.target, z),
            constraints={"type": "ineq", "fun": slack, "jac": slack_jacobian},
            bounds=box,
            method="SLSQP",
            options={"ftol": 1e-8, "maxiter": 200},
        )

    def _by_rays(self, candidates: list[np.ndarray]) -> np.ndarray:
        """Maximise over the boundary points of rays, starting from that of the last candidate.

        This needs no derivatives, so it works where the deviance jumps at the edge of the support.
        """

        def loss(ray: np.ndarray) -> float:
            length_penalty = (ray @ ray - 1) ** 2  # only the direction of a ray matters
            return length_penalty - self._target(self.boundary_along(ray))

        start = candidates[-1] / np.linalg.norm(candidates[-1])
        simplex = np.vstack((start, start + 0.2 * np.eye(start.size)))
        options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-6}
        result = optimize.minimize(loss, start, method="Nelder-Mead", options=options)
        return max([*candidates, self.boundary_along(result.x)], key=self._target)

    def _deviance(self, z: np.ndarray) -> float:
        return self.surface.deviance(self.surface.from_whitened(z))

    def _target(self, z: np.ndarray) -> float:
        return float(self.target(self.surface.clip(self.surface.from_whitened(z))))

    def _gradient(self, function: Function, z: np.ndarray) -> np.ndarray:
        """Return the gradient in z by forward differences, or backward ones at an upper bound."""
        surface = self.surface
        params = surface.clip(surface.from_whitened(z))
        # A trial point can lie so far out that the usual steps would be lost in rounding.
        steps = np.maximum(surface.difference_steps, 1e-14 * np.abs(params))
        steps = np.where(params + steps <= surface.bounds[1], steps, -steps)
        shifted = params + np.diag(steps)
        values = function(np.vstack((params, shifted)).T)
        rounded_steps = shifted.diagonal() - params
        gradient_in_params = (values[1:] - values[0]) / rounded_steps
        return gradient_in_params @ surface.cholesky
