"""The ends of many profile intervals at once, by Newton's method.

At an end the deviance is at its cut-off, and its gradient points along the quantity's. Those
equations take about five steps to solve. The points of all the ends are evaluated in one call.
With derivatives ``by_differences``, any likelihood and any quantity will do.

References
----------
Venzon, D. J. and Moolgavkar, S. H. (1988). A method for computing profile-likelihood-based
confidence intervals. Applied Statistics 37, 87-94.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

_STEP = 1e-4  # of the differences, in standard errors
_NEAR = 2e-4  # a Newton step this short leaves an error of about its square
_MOST_STEPS = 30
FAR = 1e3  # standard errors: a region that reaches this far has no end
Local = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]


@np.errstate(all="ignore")
def newton_ends(local: Local, directions: np.ndarray, cutoff: float) -> np.ndarray:
    """The point at each end, as rows. It is NaN where the steps did not reach a true maximum.

    Parameters
    ----------
    local : takes the numbers of some ends, and a point for each. It gives half the deviance there,
        and then the gradients and the Hessians: of that, and of what the end maximises.
    directions : the unit gradient of that at the estimate. Coordinates are those in which the
        estimate is 0 and its covariance the identity.
    """
    size, radius = directions.shape[1], cutoff**0.5
    found = np.full(directions.shape, np.nan)
    ends, last = np.arange(len(directions)), np.zeros(directions.shape)
    z = 0.7 * radius * directions  # the end of a Wald interval often lies outside the support
    for _ in range(_MOST_STEPS):
        if not ends.size:
            break
        falls, (outward, upward), (curved, bent) = local(ends, z)
        root, multiplier, steep = np.sqrt(2 * falls[:, None]), _length(outward), _length(upward)
        upward = upward / steep  # so that the quantity's units do not matter
        # The root of the deviance is nearer to a straight line than the deviance is.
        target = np.concatenate((-outward, root * (radius - root)), axis=1)
        system = np.zeros((ends.size, size + 1, size + 1))
        system[:, :-1, :-1] = curvature = curved - (multiplier / steep)[:, None] * bent
        system[:, :-1, -1], system[:, -1, :-1] = -upward, outward
        try:
            solution = np.linalg.solve(system, target[:, :, None])[:, :, 0]
        except np.linalg.LinAlgError:
            break
        step, length = solution[:, :-1], _length(solution[:, :-1])
        sound = np.isfinite(length) & (root < 1.3 * radius)
        # From a point well outside the region, the way is back towards the last one.
        trial = z + step * np.minimum(np.maximum(_length(z) / 2, 1) / length, 1)
        last, z = np.where(sound, z, last), np.where(sound, trial, last + 0.6 * (z - last))
        done = (sound & (length * np.maximum(multiplier, 1) < _NEAR))[:, 0]
        if done.any():
            summit = _is_summit(curvature[done], upward[done]) & (solution[done, -1] > 0)
            found[ends[done][summit]] = z[done][summit]
            ends, last, z = ends[~done], last[~done], z[~done]
    return np.where(_length(found) < FAR / 2, found, np.nan)


def by_differences(heights: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> Local:
    """From the two functions alone, at points (end, point, coordinate) for some ends."""

    def local(ends: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        offsets, weights = _stencil(size := z.shape[1])
        values = heights(ends, z[:, None] + offsets)
        slopes = (values - values[:, :, :1]) @ weights
        return values[0, :, 0], slopes[:, :, :size], slopes[:, :, size:].reshape(2, -1, size, size)

    return local


def _length(rows: np.ndarray) -> np.ndarray:
    return np.hypot.reduce(rows, axis=1, keepdims=True)


def _is_summit(curvature: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Whether each curvature is positive in all directions across its normal."""
    along = normals[:, :, None] * normals[:, None]
    across = np.eye(normals.shape[1]) - along
    return np.linalg.eigvalsh(across @ curvature @ across + along)[:, 0] > 0


@cache
def _stencil(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Offsets, from 0, and weights that give the gradient and the flattened Hessian from them."""
    one, (i, j) = np.eye(size), np.triu_indices(size, 1)
    offsets = np.vstack((np.zeros(size), one, -one, one[i] + one[j]))
    each = np.eye(len(offsets))
    up, down, both = np.split(each[1:], [size, 2 * size])
    hessian = np.empty((size, size, len(offsets)))
    hessian[range(size), range(size)] = up + down
    hessian[i, j] = hessian[j, i] = both - up[i] - up[j]
    rows = (up - down) / (2 * _STEP), hessian.reshape(size * size, -1) / _STEP**2
    return _STEP * offsets, np.vstack(rows).T.copy()
