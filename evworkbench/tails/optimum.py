"""Finding the maximum of a tail's likelihood, whatever the units.

The data and regressors are standardised, so that the search is the same in all units. Damped
Newton steps then climb from a rough fit and, where there is doubt, from a bounded and a heavy tail.
The likelihood has no upper bound below shape = -1, nor at very large shapes, so the estimate is
by convention the best local maximum between the two limits.
"""

import math
from typing import NamedTuple

import numpy as np

from evworkbench._compile import kernel
from evworkbench.tails.density import (
    EVENT,
    WATCH,
    Sample,
    derivatives,
    loglike,
    penalty,
    plain,
    standardised,
)

LEAST_SHAPE, GREATEST_SHAPE = -1.0, 5.0


class Optimum(NamedTuple):
    """The parameters; whether they are a local maximum; whether shape = -1 is likelier still."""

    params: np.ndarray
    regular: bool
    beaten: bool


def maximise(sample: Sample, shape: float | None = None, penalised: bool = False) -> Optimum:
    """Fit a sample whose first regressors are constant. A ``shape`` given is held fixed."""
    (loc, unloc), (scale, unscale) = _orthogonal(sample.loc), _orthogonal(sample.scale)
    p, m, x = loc.shape[1], sample.shape.shape[1], sample.x
    slopes, unslope, drift = sample.shape, np.ones((1, 1)), np.zeros(p)
    if m:
        slopes, unslope = _orthogonal(np.column_stack((np.ones(x.size), slopes)))
        slopes = np.ascontiguousarray(slopes[:, 1:])
    if p > 1 and sample.kind.any():  # a threshold's seasons can dwarf the scale
        drift = loc.T @ x / x.size
        x = x - loc @ drift
    params, regular, beaten = _maximise(
        Sample(x, sample.weight, sample.share, sample.kind, loc, scale, slopes),
        np.nan if shape is None else shape,
        penalised,
    )
    params[:p], params[p : -1 - m] = unloc @ (params[:p] + drift), unscale @ params[p : -1 - m]
    if m:
        params[-1 - m :] = np.roll(unslope @ np.roll(params[-1 - m :], 1), -1)
    return Optimum(params, regular, beaten)


@kernel
def maximise_rows(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A plain GEV for each row, skipping NaN: the parameters and llf, and the Hessian.

    Both are NaN where there is no regular maximum, or where the boundary beats it.
    """
    found, hessians = np.full((len(table), 4), np.nan), np.full((len(table), 3, 3), np.nan)
    for i, row in enumerate(table):
        x = row[~np.isnan(row)]
        if x.size > 3 and x.min() < x.max():
            sample = plain(x, True)
            params, regular, beaten = _maximise(sample, np.nan, False)
            if regular and not beaten:
                found[i, :3], found[i, 3] = params, loglike(params, sample)
                hessians[i] = derivatives(params, sample)[1]
    return found, hessians


@kernel
def sturdy_rows(table: np.ndarray, maxima: bool, shape: float) -> np.ndarray:
    """loc, log scale and shape of a plain fit to each row, penalised where it is not regular.

    A free ``shape`` is NaN. A GPD's loc is 0.
    """
    found = np.zeros((len(table), 3))
    for i in range(len(table)):
        for penalised in (False, True):
            params, regular, _ = _maximise(plain(table[i].copy(), maxima), shape, penalised)
            if regular or not np.isnan(shape):
                break
        for j in range(params.size):
            found[i, 3 - params.size + j] = params[j]
    return found


def _orthogonal(design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthogonal regressors of unit size, ones first, and the map back to the coefficients."""
    if design.shape[1] < 2:
        return np.abs(design), design[: design.shape[1]]
    q, r = np.linalg.qr(design)
    return np.ascontiguousarray(q / q[0, 0]), np.linalg.inv(r) / q[0, 0]


@kernel
def _maximise(sample: Sample, fixed: float, penalised: bool) -> tuple[np.ndarray, bool, bool]:
    """``maximise`` for orthogonal regressors. A free shape has ``fixed`` NaN."""
    p, n, free, events = sample.loc.shape[1], 0, np.isnan(fixed), sample.x.copy()
    for i in range(events.size):
        if sample.kind[i] == EVENT:
            events[n], n = events[i], n + 1
    ordered = np.sort(events[:n])
    centre, spread = 0.0, ordered[n // 2]
    if p:
        centre, spread = spread, ordered[3 * n // 4] - ordered[n // 4]
        spread = spread if spread > 0 else ordered[-1] - ordered[0]
    x, weight, share, kind, loc, scale, slopes = sample
    unit = Sample((x - centre) / spread, weight, share, kind, loc, scale, slopes)

    first = _start(unit, 0.0 if free else fixed)
    if free and p == 1 and first.size == 3 and share[0] > 0:
        near = _by_moments((ordered - centre) / spread)
        first = near if _height(near, unit, penalised) > -np.inf else first
    best, height, regular = _climb(first, unit, free, penalised)
    # A second summit is a thing of small samples and odd shapes.
    if free and not (regular and -0.4 < best[-1] < 0.7 and n >= 10 * best.size):
        for shape in (-0.4, 0.45):
            params, reached, summit = _climb(_start(unit, shape), unit, free, penalised)
            if summit > regular or (summit == regular and reached > height):
                best, height, regular = params, reached, summit
    beaten = False
    if free and not penalised and best.size == 2 + min(p, 1):
        corner = _corner(unit)
        beaten = loglike(corner, unit) > height + 1e-9
        best = corner if beaten and not regular else best
    for j in range(p):
        best[j] = spread * best[j] + (centre if j == 0 else 0)
    best[p] += np.log(spread)
    return best, regular, beaten


@kernel
def _corner(sample: Sample) -> np.ndarray:
    """The best parameters with shape = -1: the end point lies at the greatest value."""
    top, watched, events = -np.inf, 0.0, 0.0
    for i, x in enumerate(sample.x):
        top = top if sample.kind[i] == WATCH else max(top, x + 1e-9)
    if not sample.loc.shape[1]:
        return np.array([np.log(top), LEAST_SHAPE])
    for i, x in enumerate(sample.x):
        watched += sample.weight[i] * sample.share[i] * max(top - x, 0.0)
        events += sample.weight[i] * (sample.kind[i] != WATCH)
    scale = watched / events
    return np.array([top - scale, np.log(scale), LEAST_SHAPE])


@kernel
def _start(sample: Sample, shape: float) -> np.ndarray:
    """A rough fit with this shape, widened until it holds every value."""
    p = sample.loc.shape[1]
    params = np.zeros(p + sample.scale.shape[1] + sample.shape.shape[1] + 1)
    params[-1] = shape
    if p:
        params[0], params[p] = -0.25, -0.45  # a Gumbel with median 0 and quartiles 1 apart
    widest = 1.0
    for z in standardised(params, sample)[0]:
        widest = max(widest, -1.2 * shape * z, -z / 3)
    params[p] += np.log(widest)
    return params


@kernel
def _by_moments(ordered: np.ndarray) -> np.ndarray:
    """A start for a plain GEV that saves half the steps: Hosking's approximate L-moment fit."""
    n, zero, one, two = ordered.size, 0.0, 0.0, 0.0
    for i, x in enumerate(ordered):
        zero += x / n
        one += x * i / (n * (n - 1))
        two += x * i * (i - 1) / (n * (n - 1.0) * (n - 2))
    c = (2 * one - zero) / (3 * two - zero) - math.log(2) / math.log(3)
    shape = min(max(-7.859 * c - 2.9554 * c * c, -0.4), 0.45) + 1e-6
    gamma = math.gamma(1 - shape)
    scale = (2 * one - zero) * shape / (gamma * (2**shape - 1))
    return np.array([zero - scale * (gamma - 1) / shape, np.log(scale), shape])


@kernel
def _height(params: np.ndarray, sample: Sample, penalised: bool) -> float:
    if not LEAST_SHAPE < params[-1] < GREATEST_SHAPE:
        return -np.inf
    return loglike(params, sample) + (penalty(params[-1])[0] if penalised else 0.0)


@kernel
def _climb(
    params: np.ndarray, sample: Sample, free_shape: bool, penalised: bool
) -> tuple[np.ndarray, float, bool]:
    """Levenberg-Marquardt ascent: the end point, its height, and whether it is a summit."""
    size = params.size if free_shape else params.size - 1
    height, damping = _height(params, sample, penalised), 0.0
    for _ in range(500):
        scores, hessian = derivatives(params, sample)
        score = np.zeros(params.size)
        for i in range(len(scores)):
            for j in range(params.size):
                score[j] += sample.weight[i] * scores[i, j]
        if penalised:
            score[-1] += penalty(params[-1])[1]
            hessian[-1, -1] += penalty(params[-1])[2]
        trial, rise = _newton(params, score, hessian, size, 0.0)
        if rise < 1e-10 * (1 + abs(height)):  # so near that one full step lands on it
            last = _height(trial, sample, penalised)
            return (trial, last, True) if np.isfinite(last) else (params, height, False)
        while True:
            trial, rise = _newton(params, score, hessian, size, damping)
            reached = _height(trial, sample, penalised) if np.isfinite(rise) else -np.inf
            if reached > height:
                break
            damping = max(4 * damping, 1e-4)
            if damping > 1e12:
                return params, height, False
        params, height, damping = trial, reached, damping / 10
    return params, height, False


@kernel
def _newton(
    params: np.ndarray, score: np.ndarray, hessian: np.ndarray, size: int, damping: float
) -> tuple[np.ndarray, float]:
    """A damped Newton step in the first ``size`` parameters, and twice the rise it promises.

    The rise is infinite if the damped Hessian is not negative definite. The elimination is
    written out because for three unknowns a call to LAPACK costs more than the whole step.
    """
    matrix, step, trial = -hessian, score.copy(), params.copy()
    for j in range(size):
        matrix[j, j] += damping * abs(matrix[j, j])
    rise = 0.0
    for j in range(size):
        if not matrix[j, j] > 0:
            return trial, np.inf
        rise += step[j] ** 2 / matrix[j, j]
        for i in range(j + 1, size):
            factor = matrix[i, j] / matrix[j, j]
            step[i] -= factor * step[j]
            for k in range(j, size):
                matrix[i, k] -= factor * matrix[j, k]
    for j in range(size - 1, -1, -1):
        for k in range(j + 1, size):
            step[j] -= matrix[j, k] * step[k]
        step[j] /= matrix[j, j]
        trial[j] += step[j]
    return trial, rise
