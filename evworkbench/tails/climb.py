"""Levenberg-Marquardt ascent of a tail's likelihood, from many starts at once."""

from typing import Any

import numpy as np

from evworkbench._compile import kernel, kernel_helper
from evworkbench.distributions import MAX_SHAPE, MIN_SHAPE
from evworkbench.tails.density import Workings, by_numpy, evaluate, evaluated, penalty
from evworkbench.tails.sample import Sample

_MOST_STEPS, _LEAST_DAMPING, _MOST_DAMPING = 500, 1e-4, 1e12
_NEAR = 1e-10  # with so little left to gain, one full step lands on the summit
_CORNERED = MIN_SHAPE + 1e-4  # from here a climb would only creep on to the boundary
Ends = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


def climbed(starts: np.ndarray, sample: Sample, free: bool, penalised: bool) -> Ends:
    """For each row of x: the end point, its height, whether it is a summit, and its slopes.

    The shape's intercept moves only if it is ``free``.
    """
    count, size = starts.shape
    slopes = np.zeros((count, size, size + 1))
    ends = starts.copy(), np.full(count, -np.inf), np.zeros(count, bool), slopes
    arguments = starts.copy(), sample, size - (not free), penalised, ends
    if by_numpy(count, sample):
        _climb_at_once(*arguments)
    else:
        _climb(*arguments, Workings.of(count, sample.kind.size, size))
    return ends


@kernel
def _climb(
    trials: np.ndarray, sample: Sample, free: int, penalised: bool, ends: Ends, out: Workings
) -> None:
    """In the first ``free`` parameters."""
    params, heights, summits, slopes = ends
    size = params.shape[1]
    for v in range(len(params)):
        work, damping, steps, landing = out.slopes[v], 0.0, 0, False
        while steps <= _MOST_STEPS and damping <= _MOST_DAMPING:
            reached, shape = -np.inf, trials[v, size - 1]
            if MIN_SHAPE < shape < MAX_SHAPE:
                evaluate(trials, sample, v, v + 1, out)
                value, slope, curvature = penalty(shape) if penalised else (0.0, 0.0, 0.0)
                reached = out.totals[v] + value
                work[size - 1, size] += slope
                work[size - 1, size - 1] += curvature
            risen = reached > (-np.inf if landing else heights[v])
            if risen:
                for j in range(size):
                    params[v, j] = trials[v, j]
                    for k in range(size + 1):
                        slopes[v, j, k] = work[j, k]
                heights[v], damping, steps = reached, damping / 10, steps + 1
            else:
                damping = max(4 * damping, _LEAST_DAMPING)
            if landing or not steps or (free == size and params[v, size - 1] < _CORNERED):
                summits[v] = risen and landing
                break
            rise = _newton(params[v], slopes[v], free, 0.0 if risen else damping, work, trials[v])
            landing = risen and rise < _NEAR * (1 + abs(heights[v]))
            if risen and damping and not landing:
                _newton(params[v], slopes[v], free, damping, work, trials[v])


def _climb_at_once(
    trials: np.ndarray, sample: Sample, free: int, penalised: bool, ends: Ends
) -> None:
    """numpy's twin of ``_climb``. ``rows`` are those still on their way."""
    params, heights, summits, slopes = ends
    rows, (damping, steps) = np.arange(len(params)), np.zeros((2, len(params)))
    landing = np.zeros(rows.size, bool)
    while rows.size:
        found = evaluated(trials, sample._replace(x=sample.x[rows]), params.shape[1])
        shapes, reached, work = trials[:, -1], found.totals, found.slopes
        if penalised:
            value, slope, curvature = np.transpose([penalty(shape) for shape in shapes])
            reached += value
            work[:, -1, -2:] += np.transpose([curvature, slope])
        risen = reached > np.where(landing, -np.inf, heights[rows])
        risen &= (shapes > MIN_SHAPE) & (shapes < MAX_SHAPE)
        for kept, new in ((params, trials), (heights, reached), (slopes, work)):
            kept[rows[risen]] = new[risen]
        summits[rows], steps = risen & landing, steps + risen
        damping = np.where(risen, damping / 10, np.maximum(4 * damping, _LEAST_DAMPING))
        going = ~landing & (steps > 0) & (steps <= _MOST_STEPS) & (damping <= _MOST_DAMPING)
        going &= (free < params.shape[1]) | (params[rows, -1] >= _CORNERED)
        rows, risen, damping, steps = rows[going], risen[going], damping[going], steps[going]
        here, trials = (params[rows].T, slopes[rows].transpose(1, 2, 0)), params[rows]
        work = np.empty(here[1].shape)
        rise = _newton(*here, free, damping * ~risen, work, trials.T)
        landing = risen & (rise < _NEAR * (1 + np.abs(heights[rows])))
        if np.any(damping * risen):
            _newton(*here, free, damping * ~landing, work, trials.T)


@kernel_helper
def _newton(
    params: np.ndarray,
    slopes: np.ndarray,
    free: int,
    damping: Any,
    work: np.ndarray,
    trial: np.ndarray,
) -> Any:
    """Put a damped Newton step in ``trial``, and give twice the rise that it promises.

    Both are NaN if the damped Hessian is not negative definite. The elimination is written out
    because for three unknowns a call to LAPACK costs more than the whole step. Each argument may
    have a further, last axis.
    """
    size, rise = len(params), 0.0
    for i in range(free):
        for k in range(size + 1):
            entry = slopes[i, k]
            work[i, k] = entry - damping * abs(entry) if k == i else entry
        for j in range(i):
            factor = work[i, j] / work[j, j]
            for k in range(j, size + 1):
                work[i, k] -= factor * work[j, k]
        root = work[i, size] / np.sqrt(-work[i, i])
        rise = rise + root * root
    trial[size - 1] = params[size - 1]
    for j in range(free - 1, -1, -1):
        for k in range(j + 1, free):
            work[j, size] -= work[j, k] * work[k, size]
        work[j, size] /= work[j, j]
        trial[j] = params[j] - work[j, size]
    trial[size - 1] += 0 * rise
    return rise
