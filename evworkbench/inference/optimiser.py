"""The optimiser: Newton's method with Levenberg-Marquardt damping, for many problems at once.

With the gradient g and the Hessian H of the objective, a step d solves::

    (-H + damping |diag H|) d = g.

A step that increases the objective is accepted and lowers the damping, and any other step raises
it. The problems of a batch are independent: each takes exactly the steps that it would take alone.
SciPy's optimisers take one problem at a time, which is too slow for thousands of small samples.

References
----------
Marquardt, D. W. (1963). An algorithm for least-squares estimation of nonlinear parameters. Journal
of the Society for Industrial and Applied Mathematics 11, 431-441.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from evworkbench.inference.differences import Expansion

# Takes the indices of some problems, and a point for each of them as rows.
Objective = Callable[[np.ndarray, np.ndarray], Expansion]

_MAX_ITERATIONS = 1000
_FIRST_DAMPING = 1e-4
_MAX_DAMPING = 1e12  # the step is then too short to change the parameters
# When g' (-H)^-1 g is this small relative to the objective, one more undamped step reaches the
# maximum to nearly full precision, because Newton's method converges quadratically.
TOLERANCE = 1e-10
# A search that comes this close to a bound is abandoned: it would only creep towards the bound.
_BOUND_MARGIN = 1e-4


class Maxima(NamedTuple):
    """The end point of each search, with the objective and its Hessian there.

    A search has ``converged`` if it ended at an interior local maximum, where the Hessian is
    negative definite. If the objective is not finite at the start, ``value`` is -inf.
    """

    params: np.ndarray
    value: np.ndarray
    hessian: np.ndarray
    converged: np.ndarray


@np.errstate(all="ignore")
def maximise(
    objective: Objective,
    starts: np.ndarray,
    bounds: np.ndarray | None = None,
    max_iterations: int = _MAX_ITERATIONS,
) -> Maxima:
    """Find a local maximum from each row of ``starts``.

    Parameters
    ----------
    objective : callable
        Takes the row numbers in ``starts`` of some problems and a point for each, and returns the
        value, gradient and Hessian at those points. The value may be -inf or NaN.
    starts : ndarray of shape (problems, parameters)
        Parameters with a bound should be in units in which a change of 1 is substantial.
    bounds : ndarray of shape (2, parameters), optional
        The lower and upper bounds, which the search stays strictly within.
    max_iterations : int
        A search that has not converged after this many steps is abandoned.
    """
    params = starts.astype(float)
    value, gradient, hessian = _checked(objective(np.arange(len(params)), params))
    damping = np.zeros(len(params))
    converged = np.zeros(len(params), dtype=bool)
    (active,) = (value > -np.inf).nonzero()

    # ``active`` has the numbers of the unfinished problems. The masks below are over those.
    for _ in range(max_iterations):
        if not active.size:
            break
        current = Expansion(value[active], gradient.take(active, 0), hessian.take(active, 0))
        step, used_damping, is_last = _newton_step(current, damping[active])
        points = params.take(active, 0) + step
        trial = _checked(objective(active, points))
        clearance = _distance_to_bounds(points, bounds)

        # The gain of the last step can be smaller than the rounding error of the objective.
        value_to_beat = np.where(is_last, -np.inf, current.value)
        accepted = (trial.value > value_to_beat) & (clearance > 0)
        moved = active[accepted]
        params[moved] = points.compress(accepted, 0)
        value[moved] = trial.value[accepted]
        gradient[moved] = trial.gradient.compress(accepted, 0)
        hessian[moved] = trial.hessian.compress(accepted, 0)
        converged[moved] = is_last[accepted]

        raised_damping = np.maximum(4 * used_damping, _FIRST_DAMPING)
        damping[active] = np.where(accepted, used_damping / 10, raised_damping)
        abandoned = np.where(accepted, clearance < _BOUND_MARGIN, raised_damping > _MAX_DAMPING)
        active = active[~(is_last | abandoned)]
    return Maxima(params, value, hessian, converged)


def _newton_step(
    current: Expansion, damping: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each problem's step, the damping that was used, and whether it is the last step.

    The Hessian is scaled to a unit diagonal. In the basis of its eigenvectors, damping then adds
    a constant to each eigenvalue, so one decomposition serves for every damping.
    """
    units = np.sqrt(np.abs(current.hessian.diagonal(axis1=1, axis2=2))) + 1e-50  # never zero
    scaled_information = current.hessian / (-units[:, :, None] * units[:, None, :])
    curvatures, axes = np.linalg.eigh(scaled_information)
    # These are the components of the scaled gradient along the eigenvectors.
    slopes = ((current.gradient / units)[:, None, :] @ axes)[:, 0]
    least_curvature = curvatures[:, 0]

    newton_decrement = (slopes * slopes / curvatures).sum(axis=1)  # g' (-H)^-1 g
    is_last = (least_curvature > 0) & (newton_decrement < TOLERANCE * (1 + np.abs(current.value)))
    # Where the objective is not concave, the damping must outweigh the negative curvature.
    damping = np.where(is_last, 0.0, np.maximum(damping, -2 * least_curvature))
    step = axes @ (slopes / (curvatures + damping[:, None]))[:, :, None]
    return step[:, :, 0] / units, damping, is_last


def _checked(expansion: Expansion) -> Expansion:
    """Set the value to -inf wherever it or the Hessian is not finite."""
    is_finite = np.isfinite(expansion.value + expansion.hessian.sum(axis=(1, 2)))
    value = np.where(is_finite, expansion.value, -np.inf)
    return Expansion(value, expansion.gradient, expansion.hessian)


def _distance_to_bounds(points: np.ndarray, bounds: np.ndarray | None) -> np.ndarray:
    """Return the distance from each point to the nearest bound, which is negative outside."""
    if bounds is None:
        return np.full(len(points), np.inf)
    return np.minimum(points - bounds[0], bounds[1] - points).min(axis=1)
