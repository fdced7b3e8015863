"""Profile likelihood limits by the method of Venzon and Moolgavkar, for many quantities at once.

The upper limit of a quantity q is its maximum over the confidence region, and the lower limit is
found from the maximum of -q. With f half the deviance, the Lagrange conditions are::

    grad f = multiplier grad q,    sqrt(2 f) = sqrt(cutoff).

Newton's method solves them in about five steps. The second is written for the root of the deviance
because that is nearly linear. Derivatives are finite differences in whitened coordinates, so any
likelihood and any smooth quantity can be used.

References
----------
Venzon, D. J. and Moolgavkar, S. H. (1988). A method for computing profile-likelihood-based
confidence intervals. Applied Statistics 37, 87-94.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evworkbench.inference import differences
from evworkbench.inference.differences import Expansion
from evworkbench.inference.surface import UNBOUNDED_RADIUS, LikelihoodSurface, at_columns
from evworkbench.inference.uncertainty import Function

_MAX_ITERATIONS = 30
_TOLERANCE = 2e-4  # a Newton step this short leaves an error of about its square
# The search starts at this fraction of the Wald limit, which itself often lies outside the support.
_START_FRACTION = 0.7
# From a point whose root deviance is this many times too large, the search retreats this fraction
# of the way back to its previous point.
_OVERSHOOT = 1.3
_RETREAT = 0.4
# Within this many Wald half-widths of a lower bound, as the shape is in very small samples, the
# region can have a second lobe that a local method would miss.
_CLEARANCE = 1.25


class _Step(NamedTuple):
    """A Newton step for each limit, with what is needed to judge it."""

    step: np.ndarray
    multiplier: np.ndarray
    curvature: np.ndarray  # the Hessian of the Lagrangian
    normal: np.ndarray  # the unit gradient of the quantity


def is_applicable(surface: LikelihoodSurface, cutoff: float) -> bool:
    """Return whether there are nuisance parameters, and the estimate is clear of its bounds."""
    half_widths = np.sqrt(cutoff * surface.cov.diagonal())
    is_clear = (surface.estimate - surface.bounds[0] > _CLEARANCE * half_widths).all()
    return surface.estimate.size > 1 and bool(is_clear)


@np.errstate(all="ignore")
def newton_limits(
    surface: LikelihoodSurface, quantities: Sequence[Function], gradients: np.ndarray, cutoff: float
) -> np.ndarray:
    """Return the lower and upper limit of each quantity, or NaN where the method fails.

    ``gradients`` has a row for each quantity: its gradient at the estimate, in whitened
    coordinates. The result has the same rows, and the columns lower and upper.
    """
    # Each limit is a problem of its own: number 2 i is the lower limit of quantity i, and 2 i + 1
    # the upper. ``active`` has the numbers of those not yet solved, and z a row for each of them.
    sides = np.tile([[-1.0], [1.0]], (len(quantities), 1))
    radius = cutoff**0.5
    directions = sides * (gradients / _norm(gradients)).repeat(2, axis=0)
    solutions = np.full(directions.shape, np.nan)

    (active,) = np.isfinite(directions).all(axis=1).nonzero()
    z = _START_FRACTION * radius * directions[active]
    previous = np.zeros(z.shape)
    for _ in range(_MAX_ITERATIONS):
        if not active.size:
            break
        unclipped = surface.from_whitened(differences.neighbours(z))
        params = surface.clip(unclipped)
        half_deviance = _expand_half_deviance(surface, params, params == unclipped)
        values = sides[active] * _evaluate(quantities, active, params)
        target = differences.from_values(values, z.shape[1])
        try:
            newton = _newton_step(half_deviance, target, radius)
        except np.linalg.LinAlgError:
            break

        # Take the step, shortened if it is long, or else retreat towards the last usable point.
        length = _norm(newton.step)
        has_not_overshot = 2 * half_deviance.value[:, None] < _OVERSHOOT**2 * cutoff
        is_usable = np.isfinite(length) & has_not_overshot
        longest_step = np.maximum(_norm(z) / 2, 1)
        advanced = z + newton.step * np.minimum(longest_step / length, 1)
        retreated = z + _RETREAT * (previous - z)
        previous = np.where(is_usable, z, previous)
        z = np.where(is_usable, advanced, retreated)

        # Where the deviance is steep, the step must be shorter still to leave it at the cut-off.
        steepness = np.maximum(_norm(half_deviance.gradient), 1)
        converged = (is_usable & (length * steepness < _TOLERANCE))[:, 0]
        if converged.any():
            is_maximum = _is_maximum(newton, converged)
            solutions[active[converged][is_maximum]] = z[converged][is_maximum]
            active = active[~converged]
            previous = previous[~converged]
            z = z[~converged]

    # A remote solution stays NaN, so that the constrained search decides whether it is infinite.
    (solved,) = (_norm(solutions)[:, 0] < UNBOUNDED_RADIUS / 2).nonzero()
    params = surface.clip(surface.from_whitened(solutions[solved, None]))
    limits = np.full(len(solutions), np.nan)
    limits[solved] = _evaluate(quantities, solved, params)[:, 0]
    return limits.reshape(-1, 2)


def _expand_half_deviance(
    surface: LikelihoodSurface, params: np.ndarray, within_bounds: np.ndarray
) -> Expansion:
    """Return the expansion of half the deviance. It is NaN for a point outside the bounds.

    ``params`` and the mask ``within_bounds`` are indexed by limit, neighbour and parameter.
    """
    count, _, size = params.shape
    loglike = at_columns(surface.loglike, params.reshape(-1, size).T).reshape(count, -1)
    values = np.where(within_bounds.all(axis=2), surface.max_loglike - loglike, np.nan)
    return differences.from_values(values, size)


def _evaluate(
    quantities: Sequence[Function], limit_numbers: np.ndarray, params: np.ndarray
) -> np.ndarray:
    """Evaluate each limit's own quantity at its points, with one call for each quantity.

    ``limit_numbers`` is in increasing order, and ``params`` is indexed by limit, point and
    parameter. The result is indexed by limit and point.
    """
    count, n_points, size = params.shape
    points = params.reshape(-1, size).T
    values = np.empty(count * n_points)
    # Quantity i owns the limits 2 i and 2 i + 1, and so the points starts[i] to starts[i + 1].
    lower_limit_numbers = np.arange(0, 2 * len(quantities) + 1, 2)
    starts = (n_points * limit_numbers.searchsorted(lower_limit_numbers)).tolist()
    for quantity, start, stop in zip(quantities, starts, starts[1:], strict=False):
        if start < stop:
            values[start:stop] = quantity(points[:, start:stop])
    return values.reshape(count, n_points)


def _newton_step(half_deviance: Expansion, target: Expansion, radius: float) -> _Step:
    """Solve the linearised Lagrange conditions for the step and the multiplier.

    With f half the deviance, its root r = sqrt(2 f), the unit gradient u of the quantity and the
    Hessian C of the Lagrangian, the step d and the new multiplier m solve::

        C d - m u = -grad f,    grad f . d = r (radius - r).
    """
    count, size = target.gradient.shape
    target_slope = _norm(target.gradient)
    normal = target.gradient / target_slope  # so that the units of the quantity do not matter
    multiplier = _norm(half_deviance.gradient) / target_slope
    curvature = half_deviance.hessian - multiplier[:, None] * target.hessian
    root_deviance = np.sqrt(2 * half_deviance.value[:, None])

    system = np.zeros((count, size + 1, size + 1))
    system[:, :size, :size] = curvature
    system[:, :size, size] = -normal
    system[:, size, :size] = half_deviance.gradient
    residual = np.concatenate(
        (-half_deviance.gradient, root_deviance * (radius - root_deviance)), axis=1
    )
    solution = np.linalg.solve(system, residual[:, :, None])[:, :, 0]
    return _Step(solution[:, :size], solution[:, size], curvature, normal)


def _is_maximum(newton: _Step, selected: np.ndarray) -> np.ndarray:
    """Return whether the selected solutions are constrained maxima, and not minima or saddles.

    The multiplier must be positive, and so must the curvature in all directions of the tangent
    plane.
    """
    normal = newton.normal[selected]
    onto_normal = normal[:, :, None] * normal[:, None, :]
    onto_tangent = np.eye(normal.shape[1]) - onto_normal
    # The added term gives the normal direction the eigenvalue 1, so it cannot fail the test.
    curvature = onto_tangent @ newton.curvature[selected] @ onto_tangent + onto_normal
    return (np.linalg.eigvalsh(curvature)[:, 0] > 0) & (newton.multiplier[selected] > 0)


def _norm(rows: np.ndarray) -> np.ndarray:
    """Return the length of each row, as a column, without overflow."""
    return np.hypot.reduce(rows, axis=1, keepdims=True)
