"""Profile likelihood limits where Newton's method does not apply.

These searches are slower, but they allow for bounds on the parameters, for a confidence region
that ends at the edge of the support, and for one that is unbounded. All work in the whitened
coordinates z of `LikelihoodSurface`.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from evworkbench.inference.surface import UNBOUNDED_RADIUS, LikelihoodSurface
from evworkbench.inference.uncertainty import Function

_BOX_HALF_WIDTH = 2.0  # in standard errors
_MAX_BOXES = 20


def constrained_limit(
    surface: LikelihoodSurface, quantity: Function, gradient: np.ndarray, cutoff: float, side: int
) -> float:
    """Return the lower (``side`` -1) or upper (1) limit, which is infinite if there is none.

    ``gradient`` is that of the quantity at the estimate, in whitened coordinates.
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
    if z @ z >= 0.99 * UNBOUNDED_RADIUS**2 and np.array_equal(params, unclipped):
        return side * math.inf
    return quantity(params)


@dataclass(frozen=True, eq=False)
class _RegionSearch:
    """The search for the maximum of ``target`` where the deviance is at most ``cutoff``."""

    surface: LikelihoodSurface
    target: Function
    cutoff: float

    def boundary_along(self, direction: np.ndarray) -> np.ndarray:
        """Return the point at which a ray from the estimate leaves the region."""
        direction = direction / np.linalg.norm(direction)

        def excess_deviance(radius: float) -> float:
            return self._deviance(radius * direction) - self.cutoff

        inner = 0.0
        outer = math.sqrt(self.cutoff)
        while excess_deviance(outer) < 0:
            if outer >= UNBOUNDED_RADIUS:
                return UNBOUNDED_RADIUS * direction
            inner = outer
            outer = min(1.5 * outer, UNBOUNDED_RADIUS)
        return optimize.brentq(excess_deviance, inner, outer, xtol=1e-10) * direction

    def maximise_from(self, start: np.ndarray) -> np.ndarray:
        """Return the maximum, by sequential quadratic programming or else by a search of rays."""
        result = self._by_slsqp(start)
        if not self._improves(result.x, start):
            # A curved region hides its far end from rays, so short steps follow it first.
            return self._by_rays([start, self._by_short_steps(start)])
        if result.success and result.x @ result.x < UNBOUNDED_RADIUS**2:
            return result.x
        return self._by_rays([start, result.x])

    def _improves(self, z: np.ndarray, previous: np.ndarray) -> bool:
        is_feasible = self._deviance(z) < self.cutoff + 1e-5
        return is_feasible and self._target(z) >= self._target(previous) - 1e-6

    def _by_short_steps(self, start: np.ndarray) -> np.ndarray:
        """Repeat the search within a box around the best point, until it ends inside the box."""
        z = start
        for _ in range(_MAX_BOXES):
            box = optimize.Bounds(z - _BOX_HALF_WIDTH, z + _BOX_HALF_WIDTH)
            candidate = self._by_slsqp(z, box).x
            if not self._improves(candidate, z):
                break
            is_inside = np.abs(candidate - z).max() < 0.99 * _BOX_HALF_WIDTH
            z = candidate
            if is_inside:
                break
        return z

    def _by_slsqp(
        self, start: np.ndarray, box: optimize.Bounds | None = None
    ) -> optimize.OptimizeResult:
        """Maximise subject to the cut-off, and to the bounds, which are linear in z."""
        surface = self.surface
        is_upper, bounded = np.nonzero(np.isfinite(surface.bounds))
        inwards = np.where(is_upper, -1, 1) / np.sqrt(surface.cov.diagonal()[bounded])
        bound_normals = inwards[:, None] * surface.cholesky[bounded]
        bound_distances = inwards * (surface.estimate[bounded] - surface.bounds[is_upper, bounded])

        def slack(z: np.ndarray) -> np.ndarray:
            deviance_slack = (self.cutoff - self._deviance(z)) / 2
            return np.append(bound_distances + bound_normals @ z, deviance_slack)

        def slack_jacobian(z: np.ndarray) -> np.ndarray:
            return np.vstack((bound_normals, -self._gradient(surface.deviances, z) / 2))

        # This factor brings the Hessian of the Lagrangian near the identity, SLSQP's first guess.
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
        return (values[1:] - values[0]) / (shifted.diagonal() - params) @ surface.cholesky
